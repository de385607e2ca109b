"""Checks that the list holds evidence for an answer, and that the answer accounts for the words.

A calibrator learns from tuning data, which seldom has the cases to refuse, and so it is sure of
anything. These checks do not depend on having seen such cases.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import chain
from typing import Literal, get_args

from rescore.core.candidate import Candidate, differences
from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser
from rescore.core.sounds import likeness
from rescore.core.state import State

Kind = Literal["no evidence", "likeness", "skipped", "unknown", "conflict", "shape", "cut", "added"]
# For each kind of doubt that an answer raises, the cause in words.
Doubts = dict[Kind, str]
KINDS: tuple[Kind, ...] = get_args(Kind)

# The mean likeness in letters and sound from which words count as a value misheard. Different
# words of one kind, such as "sixteen" and "fifteen", stay under it. From the second figure, as
# between "harbor in" and "harbor inn", they count as the value itself.
LEAST_LIKENESS, SAME_WORDS = 0.75, 0.9
LONGEST_CONFUSION = 3


@dataclass(frozen=True)
class EvidenceCheck:
    """What training knows of values and words.

    `labels` are atoms, or names of atoms, whose values are not spoken, such as intents.
    `searched` names the slots of large classes, whose search limits the confidence by itself.
    `confusions` has, for an atom, words that the recogniser gave in place of its value. `harmless`
    words may be passed over: by written rules if `has_rules`, and else as a grammar's filler.
    `mishearings` has, for a word, those that it stood for, and `bigrams` the transcripts' pairs
    with these. No transcript ends with a word of `never_last`. `shapes` are those of the training
    meanings. With `rules_only`, no word may be passed over.
    """

    normaliser: Normaliser
    classes: Classes
    has_rules: bool
    rules_only: bool = False
    labels: frozenset[str] = frozenset()
    searched: frozenset[str] = frozenset()
    confusions: Mapping[str, Sequence[str]] = field(default_factory=dict)
    harmless: frozenset[str] = frozenset()
    mishearings: Mapping[str, Sequence[str]] = field(default_factory=dict)
    bigrams: frozenset[str] = frozenset()
    never_last: frozenset[str] = frozenset()
    shapes: frozenset[str] = frozenset()

    def doubts(self, candidates: Sequence[Candidate], meaning: Meaning) -> Doubts:
        """The reasons not to act on a meaning, given the candidates that may speak for it."""
        agreeing = [c for c in candidates if c.parse and c.parse.meaning == meaning]
        if self.has_rules and any(c.parse and c.parse.is_covered for c in agreeing):
            return self._added_words(candidates, agreeing)
        if self.rules_only:
            return {"no evidence": "the rules cover no hypothesis"}
        if not any(candidate.words for candidate in candidates):
            return {"no evidence": "nothing was heard"}
        doubts: Doubts = {}
        explained: set[str] = set()
        if not self.has_rules:  # a parse by rules itself says which words are a value's
            explained.update(*(words for atom in meaning for words in self._spellings(atom)))
        for atom in () if agreeing else sorted(meaning):
            if not self._is_parsed(atom, candidates):
                doubts |= self._value_doubts(atom, candidates, explained)
        if not agreeing and (consistent := [c for c in candidates if self._fits(c, meaning)]):
            most = max(len(candidate.meaning & meaning) for candidate in consistent)
            agreeing = [c for c in consistent if len(c.meaning & meaning) == most and c.words]
        if not agreeing:
            doubts["conflict"] = "every hypothesis has a value that the answer lacks"
        doubts |= self._added_words(candidates, agreeing)
        left = [self._unexplained(candidate, explained) for candidate in agreeing or candidates]
        shortest = min(left, key=len)
        fewest = " ".join(shortest)
        if fewest and self.has_rules:
            doubts["skipped"] = f"the rules pass over {fewest!r}"
        elif fewest:
            doubts["unknown"] = f"training never saw {fewest!r}"
        if all(self._is_cut_short(candidate) for candidate in agreeing or candidates):
            doubts["cut"] = "the sentence seems to be cut short"
        if self.shapes and (own := shape_with_labels(meaning, self.labels)) not in self.shapes:
            doubts["shape"] = f"no training meaning consists of {own!r}"
        return doubts

    def _added_words(
        self, candidates: Sequence[Candidate], agreeing: Sequence[Candidate]
    ) -> Doubts:
        """A lower hypothesis that merely lacks a word, such as a negation, does not excuse it."""
        if not agreeing or not self._unexplained(candidates[0], set()):
            return {}
        covered = [c for c in agreeing if c.parse and c.parse.is_covered] or agreeing
        plainest = min(covered, key=lambda candidate: len(self._unexplained(candidate, set())))
        added = [self._additions(plainest.words, candidate.words) for candidate in candidates]
        speaking = [at for at, c in enumerate(candidates) if added[at] or c in agreeing]
        # As in the recogniser's order, the k-th hypothesis counts 1 / k.
        balance = sum((1 if added[at] else -1) / (at + 1) for at in speaking)
        if added[0] and balance > 0:
            return {"added": f"the recogniser's best guesses also have {' '.join(added[0])!r}"}
        return {}

    def _additions(self, plain: Words, words: Words) -> list[str]:
        places = (range(c, d) for a, b, c, d in differences(plain, words) if a == b)
        return [
            words[at]
            for at in chain(*places)
            if words[at] not in self.harmless and not self._is_misheard(words, at)
        ]

    def _is_parsed(self, atom: str, candidates: Sequence[Candidate]) -> bool:
        parses = (candidate.parse for candidate in candidates if candidate.parse)
        return any(atom in p.meaning or atom in getattr(p, "values", ()) for p in parses)

    def _needs_evidence(self, atom: str) -> bool:
        name, value = split_atom(atom)
        return (
            value is not None and name not in self.searched and self.labels.isdisjoint((name, atom))
        )

    def _fits(self, candidate: Candidate, meaning: Meaning) -> bool:
        return not any(map(self._needs_evidence, candidate.meaning - meaning))

    def _value_doubts(
        self, atom: str, candidates: Sequence[Candidate], explained: set[str]
    ) -> Doubts:
        """Adds the words that stand for the value to `explained`."""
        if not self._needs_evidence(atom):
            return {}
        spellings = [" ".join(words) for words in self._spellings(atom)]
        longest = max([LONGEST_CONFUSION, *(spelling.count(" ") + 2 for spelling in spellings)])
        heard = dict.fromkeys(text for c in candidates for text in stretches(c.words, longest))
        known = [text for text in (*spellings, *self.confusions.get(atom, ())) if text in heard]
        if known:
            explained.update(*map(str.split, known))
            return {}
        pairs = ((text, spelling) for spelling in spellings for text in heard)
        like, text = max(((_likeness(*pair), pair[0]) for pair in pairs), default=(0.0, ""))
        if like < LEAST_LIKENESS:
            return {"no evidence": f"nothing in the list is like {atom}"}
        explained.update(text.split())
        return {"likeness": f"{text!r} only resembles {atom}"} if like < SAME_WORDS else {}

    def _unexplained(self, candidate: Candidate, explained: set[str]) -> list[str]:
        words, parse = candidate.words, candidate.parse
        places: Sequence[int] = range(len(words))
        if parse and self.has_rules:
            places = parse.skipped
        elif parse and parse.wildcards:
            places = [at for at in places if not any(a <= at < b for a, b in parse.wildcards)]
        return [
            words[at]
            for at in places
            if words[at] not in self.harmless
            and words[at] not in explained
            and not self._is_misheard(words, at)
        ]

    def _is_misheard(self, words: Words, at: int) -> bool:
        """Whether the word is known to stand for one that would fit beside a neighbour."""
        left, right = ("", *words)[at], (*words, "")[at + 1]
        meant = self.mishearings.get(words[at], ())
        pairs = (pair for word in meant for pair in (f"{left} {word}", f"{word} {right}"))
        return not self.bigrams.isdisjoint(pairs)

    def _is_cut_short(self, candidate: Candidate) -> bool:
        wildcards = candidate.parse.wildcards if candidate.parse else ()
        is_in_value = any(end == len(candidate.words) for _, end in wildcards)
        return not is_in_value and not self.never_last.isdisjoint(candidate.words[-1:])

    @cached_property
    def _spellings(self) -> Callable[[str], list[Words]]:
        return lru_cache(1 << 14)(lambda atom: spellings_of(atom, self.classes, self.normaliser))

    def to_state(self) -> State:
        """The classes and the normaliser are saved with the parts that own them."""
        sets = ("labels", "searched", "harmless", "bigrams", "never_last", "shapes")
        state: State = {"has_rules": self.has_rules, "rules_only": self.rules_only}
        return (
            state
            | {"confusions": self.confusions, "mishearings": self.mishearings}
            | {n: sorted(vars(self)[n]) for n in sets}
        )

    @classmethod
    def from_state(cls, state: State, normaliser: Normaliser, classes: Classes) -> EvidenceCheck:
        sets: State = {key: frozenset(own) for key, own in state.items() if isinstance(own, list)}
        return cls(normaliser, classes, **state | sets)


def shape_with_labels(meaning: Meaning, labels: frozenset[str]) -> str:
    """The meaning without its spoken values.

    >>> shape_with_labels(frozenset({"intent=order", "item=tea"}), frozenset({"intent"}))
    'intent=order item'
    """
    names = ((split_atom(atom)[0], atom) for atom in meaning)
    return " ".join(sorted(atom if name in labels else name for name, atom in names))


def spellings_of(atom: str, classes: Classes, normalise: Normaliser) -> list[Words]:
    """The ways to say an atom's value: as it is written, and as its class has it."""
    name, value = split_atom(atom)
    if not value:
        return []
    filling = classes.filling(name)
    listed = (
        classes.phrases[own].get(value, ()) for own in ([filling] if filling else classes.phrases)
    )
    return list(dict.fromkeys(filter(None, [normalise(value.split("_")), *chain(*listed)])))


def spans_of(spellings: Sequence[Words], words: Words) -> list[tuple[int, int]]:
    """The start and the end of each place where the words have one of the spellings."""
    return [
        (start, start + len(spelling))
        for spelling in spellings
        for start in range(len(words))
        if words[start : start + len(spelling)] == spelling
    ]


def stretches(words: Words, longest: int) -> Iterator[str]:
    """Every run of up to so many words, as text."""
    for start in range(len(words)):
        for end in range(start + 1, min(start + longest, len(words)) + 1):
            yield " ".join(words[start:end])


def _likeness(text: str, spelling: str) -> float:
    """Strings of very different lengths cannot be alike, and are many."""
    shorter, longer = sorted((len(text), len(spelling)))
    return likeness(text, spelling).mean if 2 * shorter >= longer else 0.0
