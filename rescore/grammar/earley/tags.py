"""Reads a derivation's meaning from the tags of its categories."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from decimal import MAX_PREC, Decimal, localcontext
from functools import lru_cache
from itertools import groupby

from rescore.core.meaning import Meaning
from rescore.core.nbest import Words
from rescore.core.rules import JOIN, NO_VALUE, NUMBER, SUM, function_of
from rescore.core.units import join_words
from rescore.grammar.earley.batch import Node
from rescore.grammar.grammar import Grammar
from rescore.grammar.open_vocabulary import CLOSING_MARKS

NO_MEANING: Meaning = frozenset()
# The value of a function that could not be worked out. It gives no atom.
FAILED = " "


class TagReader:
    """The tags of one grammar, by kind. `Category` says what each kind gives."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar
        self._categories = categories = grammar.categories
        self._gives_meanings = grammar.gives_meanings
        naming = [[tag for tag in c.tags if not tag.startswith("=")] for c in categories]
        self._slots = [[t for t in tags if t.endswith("=") or function_of(t)] for tags in naming]
        self._atoms = [
            [tag for tag in tags if tag not in slots]
            for tags, slots in zip(naming, self._slots, strict=True)
        ]
        self._value_tags = [next((t for t in c.tags if t[:1] == "="), None) for c in categories]
        self._entry_values = [grammar.values.get(category.name) for category in categories]
        self._skipped = {number for number, c in enumerate(categories) if c.skipped}
        self._wildcards = {number for number, c in enumerate(categories) if c.wildcard}
        self._has_values = bool(grammar.values) or any(self._value_tags)
        self._silent = {
            n for n, c in enumerate(categories) if not (c.tags or self._entry_values[n])
        }

    def meaning(self, nodes: list[Node], words: Words) -> Meaning:
        if not self._gives_meanings:
            return NO_MEANING
        atoms: list[str] = []
        values: list[str | None] = [None] * len(nodes)  # what each node offers to those above
        for top, (category, _, _) in enumerate(nodes):
            if category in self._silent:
                continue
            if self._value_tags[category] or self._entry_values[category]:
                values[top] = self._offered(nodes, top, values, words)
            atoms += self._atoms[category]
            for tag in self._slots[category]:
                if function := function_of(tag):
                    value = apply_function(function, self._operands(tag, nodes, top, values, words))
                else:
                    nearest = _nearest_value(nodes, top, values) if self._has_values else None
                    value = nearest or self._text(tag, nodes, top, words)
                if value not in (FAILED, NO_VALUE):
                    atoms.append(tag.removesuffix(function or "") + value)
        return _shared_meaning(tuple(atoms))

    def _offered(
        self, nodes: list[Node], top: int, values: Sequence[str | None], words: Words
    ) -> str | None:
        category, start, stop = nodes[top]
        if tag := self._value_tags[category]:
            if function := function_of(tag):
                return apply_function(function, self._operands(tag, nodes, top, values, words))
            return tag[1:]
        if entries := self._entry_values[category]:
            return entries.get(words[start:stop]) or entries.get(self._known(words[start:stop]))
        return None

    def _operands(
        self, tag: str, nodes: list[Node], top: int, values: Sequence[str | None], words: Words
    ) -> list[str]:
        """The outermost values below a node, and the words under none, from left to right."""
        _, first, last = nodes[top]
        placed: list[tuple[float, str]] = []
        bare = set(range(first, last))
        for position in range(top - 1, -1, -1):
            number, start, stop = nodes[position]
            if stop <= first:
                break
            category, value = self._categories[number], values[position]
            if start not in bare:
                continue
            if category.values_before or category.values_after:
                placed += [(start - 0.25, offered) for offered in category.values_before]
                placed += [(stop - 0.5, offered) for offered in category.values_after]
            elif value or category.skipped:
                placed.append((start, value or NO_VALUE))
                bare.difference_update(range(start, stop))
        placed += self._as_written(tag, nodes, sorted(bare), words)
        placed.sort(key=lambda pair: pair[0])
        return [operand for _, operand in placed if operand != NO_VALUE]

    def _text(self, tag: str, nodes: list[Node], top: int, words: Words) -> str:
        """A node's words as a value, without the skipped ones."""
        _, start, stop = nodes[top]
        if not (self._skipped or self._grammar.is_written):
            return "_".join(words[start:stop])
        skipped = _positions_under(self._skipped, nodes)
        positions = [n for n in range(start, stop) if n not in skipped] or range(start, stop)
        pieces = [piece for _, piece in self._as_written(tag, nodes, positions, words)]
        # Normalising may have split what was written, or what a wildcard took, into characters.
        is_open = not _positions_under(self._wildcards, nodes).isdisjoint(positions)
        if is_open or tag in self._grammar.written_forms:
            return join_words(pieces, "_")
        return "_".join(pieces)

    def _as_written(
        self, tag: str, nodes: list[Node], positions: Sequence[int], words: Words
    ) -> list[tuple[int, str]]:
        """Some words as the rules write them, each with its position. A wildcard's are as heard."""
        forms = self._grammar.written_forms.get(tag, {})
        pieces: list[tuple[int, str]] = []
        for is_open, run in groupby(
            positions, _positions_under(self._wildcards, nodes).__contains__
        ):
            places = list(run)
            said = tuple(words[n] for n in places)
            if is_open and places[-1] == len(words) - 1:
                said = (*said[:-1], said[-1].rstrip(CLOSING_MARKS) or said[-1])
            if is_open or not self._grammar.is_written:
                pieces += zip(places, said, strict=True)
            else:
                pieces += [
                    (places[n], form) for n, form in _longest_first(self._known(said), forms)
                ]
        return pieces

    def _known(self, words: Words) -> Words:
        """The grammar's spelling of words that may have matched only without case or marks."""
        vocabulary = self._grammar.vocabulary
        return tuple(map(vocabulary.spelling, vocabulary.tokens(words)))


def apply_function(function: str, operands: Sequence[str]) -> str:
    """One value for several.

    >>> [apply_function(function, ["20", "0.50"]) for function in ("sum()", "product()", "join()")]
    ['20.5', '10', '200.50']
    """
    if not operands:
        return NO_VALUE
    if function == JOIN:
        return FAILED if FAILED in operands else "".join(operands)
    if not all(map(NUMBER.fullmatch, operands)):
        return FAILED
    with localcontext(prec=MAX_PREC):
        numbers = list(map(Decimal, operands))
        return f"{Decimal(sum(numbers) if function == SUM else math.prod(numbers)).normalize():f}"


@lru_cache(1 << 12)
def _shared_meaning(atoms: tuple[str, ...]) -> Meaning:
    """Many parses have one meaning, which is then stored and hashed once."""
    return frozenset(atoms)


def _nearest_value(nodes: list[Node], top: int, values: Sequence[str | None]) -> str | None:
    """The value fewest levels below a node, and of those the leftmost."""
    nearest, least = None, len(nodes)
    above: list[int] = []  # where the ancestors start
    for position in range(top, -1, -1):
        _, start, stop = nodes[position]
        if stop <= nodes[top][1]:
            break
        while above and stop <= above[-1]:
            above.pop()
        value = values[position]
        if value and value != NO_VALUE and len(above) <= least:
            nearest, least = value, len(above)
        above.append(start)
    return nearest


def _positions_under(categories: set[int], nodes: list[Node]) -> set[int]:
    return {n for category, i, j in nodes if category in categories for n in range(i, j)}


def _longest_first(words: Words, forms: Mapping[Words, str]) -> list[tuple[int, str]]:
    """Each longest phrase's start and its form, from left to right. Other words stay."""
    found, start = [], 0
    while start < len(words):
        stops = range(len(words), start, -1) if forms else ()
        stop = next((stop for stop in stops if words[start:stop] in forms), start + 1)
        found.append((start, forms.get(words[start:stop], words[start])))
        start = stop
    return found
