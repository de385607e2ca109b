"""Rewrites a list in words that the model knows, and puts the real words and values back."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

import numpy as np

from rescore.core.candidate import Group
from rescore.core.meaning import Meaning, split_atom
from rescore.core.nbest import Words
from rescore.core.table import Floats
from rescore.core.tree import Parse, Tree
from rescore.core.units import split_units


class Change(NamedTuple):
    """Puts `words`, a phrase of the class `name`, in place of the tokens from `start` to `end`."""

    start: int
    end: int
    words: Words
    name: str = ""


class Rewritten(NamedTuple):
    """A sentence after some changes, and the words that each of its words stands for.

    `changes` are those that made a difference, with the positions that their words now have.
    """

    words: Words
    origins: Sequence[Words]
    changes: Sequence[Change]

    def spoils(self, parse: Parse) -> bool:
        """Whether a change has ended up in a value that takes any words, such as a message."""
        slots = {split_atom(atom)[0].rpartition(".")[2] for atom in parse.meaning}
        return any(
            (start, end) != wildcard or name not in slots
            for start, end, _, name in self.changes
            for wildcard in parse.wildcards
            if start < wildcard[1] and wildcard[0] < end
        )


class Evidence(NamedTuple):
    """What speaks for one value of a directory at one place in a list."""

    probability: float
    likeness: float


class Place(NamedTuple):
    """Where a list may say an entry of the class `name`. The likeliest value comes first."""

    name: str
    values: Mapping[str, Evidence]


@dataclass(frozen=True, slots=True)
class ResolvedGroup(Group):
    """A list that has been compared with the classes.

    `places` are where it may say an entry of a directory, and `ceilings` the most confidence that
    an answer with each of those values deserves.
    """

    places: Sequence[Place] = ()
    ceilings: Mapping[str, float] = field(default_factory=dict)


def rewrite(words: Words, changes: Sequence[Change]) -> Rewritten:
    """The changes count tokens, which in a script without spaces are less than words.

    >>> rewrite(("call", "jon", "smyth"), [Change(1, 3, ("anna",))])[:2]
    (('call', 'anna'), [('call',), ('jon', 'smyth')])
    """
    pieces = [(at, piece) for at, word in enumerate(words) for piece in _tokens(word)]
    new: list[str] = []
    firsts: list[int] = []  # for each new word, how many of the old ones have begun before it

    def begun(token: int) -> int:
        return pieces[token - 1][0] + 1 if token else 0

    done, made = 0, []
    for start, end, put, name in [*sorted(changes), Change(len(pieces), len(pieces), ())]:
        for _, of_word in groupby(range(done, start), key=lambda token: pieces[token][0]):
            kept = list(of_word)
            new.append("".join(pieces[token][1] for token in kept))
            firsts.append(begun(kept[0]))
        if put != words[begun(start) : begun(end)]:
            made.append(Change(len(new), len(new) + len(put), put, name))
        new += put
        firsts += [begun(end if at else start) for at in range(len(put))]
        done = end
    origins = [words[first:after] for first, after in pairwise([*firsts, len(words)])]
    return Rewritten(tuple(new), origins, made)


def _tokens(word: str) -> Words:
    return split_units([word], "mixed")


def swapped(atoms: Iterable[str], swaps: Mapping[str, str]) -> Iterator[str]:
    """The atoms with some of their values replaced.

    >>> list(swapped(["call", "contact=anna"], {"anna": "Zoe"}))
    ['call', 'contact=Zoe']
    """
    for atom in atoms:
        name, value = split_atom(atom)
        yield f"{name}={swaps[value]}" if value and value in swaps else atom


def restored(parse: Parse | None, sentence: Rewritten, swaps: Mapping[str, str]) -> Parse | None:
    """The parse of a rewritten sentence, with the words that were heard and the real values."""
    if parse is None:
        return None
    origins = iter(sentence.origins)

    def with_origins(tree: Tree) -> Tree:
        children: list[Tree | str] = []
        for child in tree.children:
            children += next(origins, ()) if isinstance(child, str) else [with_origins(child)]
        heads = tree.heads if len(children) == len(tree.children) else ()
        return Tree(tree.label, tuple(children), heads)

    starts = list(accumulate(map(len, sentence.origins), initial=0))
    return replace(
        parse,
        tree=with_origins(parse.tree),
        length=starts[-1],
        meaning=frozenset(swapped(parse.meaning, swaps)),
        skipped=tuple(at for word in parse.skipped for at in range(starts[word], starts[word + 1])),
        fragments=tuple((starts[start], starts[end]) for start, end in parse.fragments),
        wildcards=tuple((starts[start], starts[end]) for start, end in parse.wildcards),
    )


def confidence_ceilings(groups: Sequence[Group], meanings: Iterable[Meaning]) -> Floats:
    """An answer is no surer than that its values were said and are in their directories."""
    ceilings = np.ones(len(groups))
    for at, (group, meaning) in enumerate(zip(groups, meanings, strict=True)):
        if isinstance(group, ResolvedGroup):
            values = (split_atom(atom)[1] or "" for atom in meaning)
            ceilings[at] = min((group.ceilings.get(value, 1.0) for value in values), default=1.0)
    return ceilings
