"""Learns what counts as evidence for a value, and which words may be passed over."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import pairwise, product

from rescore.core.candidate import Candidate, differences
from rescore.core.meaning import Meaning, atom_names, split_atom
from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser
from rescore.rescoring.evidence import (
    LONGEST_CONFUSION,
    EvidenceCheck,
    shape_with_labels,
    spans_of,
    spellings_of,
    stretches,
)
from rescore.scorers.base import Corpus, Example

# A value is a label if under this share of its transcripts have its words.
SPELLED_SHARE = 0.5
# Words count for a value, or as harmless, if that holds in this share of the lists that have them.
LEAST_SHARE = 0.25
# Lower hypotheses repeat the confusions of these.
HYPOTHESES_COMPARED = 4
# A word that was said this often, and never last, shows that a sentence was cut short.
OFTEN = 20

Spellings = Callable[[str], Sequence[Words]]


def fit_evidence(
    corpus: Corpus, normaliser: Normaliser, has_rules: bool, rules_only: bool
) -> EvidenceCheck:
    spellings = cache(lambda atom: spellings_of(atom, corpus.classes, normaliser))
    meanings = [example.meaning for example in corpus.examples if example.meaning]
    names = atom_names({atom for meaning in meanings for atom in meaning})
    searched = frozenset(n for n in names if corpus.classes.filling(n) in corpus.directories)
    labels = frozenset[str]() if has_rules else _labels(corpus, spellings) - searched
    errors = _Errors(corpus, spellings)
    meant = {word for words in errors.mishearings.values() for word in words}
    sentences = Counter(example.words for example in corpus.examples)
    pairs = {pair for words in sentences for pair in pairwise(("", *words, ""))}
    counts = Counter(word for words in sentences.elements() for word in words)
    # What is said with a meaning, and spells none of its values, the model has learned from.
    harmless = errors.insertions | _beside_values(corpus, spellings, has_rules)
    return EvidenceCheck(
        normaliser=normaliser,
        classes=corpus.classes,
        has_rules=has_rules,
        rules_only=rules_only,
        labels=labels,
        searched=searched,
        confusions=errors.confusions,
        harmless=frozenset(harmless),
        mishearings=errors.mishearings,
        bigrams=frozenset(" ".join(pair) for pair in pairs if not meant.isdisjoint(pair)),
        never_last=frozenset(w for w, n in counts.items() if n >= OFTEN and (w, "") not in pairs)
        - _value_words(meanings, spellings),
        shapes=frozenset(shape_with_labels(meaning, labels) for meaning in set(meanings)),
    )


def _labels(corpus: Corpus, spellings: Spellings) -> frozenset[str]:
    """Atoms that are seldom spelled out, and names of which that is true of most uses."""
    said: Counter[str] = Counter()
    spelled: Counter[str] = Counter()
    for (words, meaning), count in Counter((e.words, e.meaning) for e in corpus.examples).items():
        for atom in meaning or ():
            name, value = split_atom(atom)
            if value is not None:
                said.update({atom: count, name: count})
                if _places(words, spellings(atom)):
                    spelled.update({atom: count, name: count})
    return frozenset(key for key in said if spelled[key] < SPELLED_SHARE * said[key])


def _value_words(meanings: Iterable[Meaning], spellings: Spellings) -> set[str]:
    atoms = {atom for meaning in meanings for atom in meaning}
    return {word for atom in atoms for words in spellings(atom) for word in words}


def _beside_values(corpus: Corpus, spellings: Spellings, has_rules: bool) -> set[str]:
    free: set[str] = set()
    for words, meaning in {(example.words, example.meaning) for example in corpus.examples}:
        if meaning or not has_rules:
            free |= set(words) - _value_words([meaning or frozenset()], spellings)
    return free


class _Errors:
    """What the recogniser gave in place of values, in place of other words, and in addition."""

    def __init__(self, corpus: Corpus, spellings: Spellings) -> None:
        of_values: Counter[tuple[str, str]] = Counter()
        misheard: Counter[tuple[str, str]] = Counter()
        inserted: Counter[str] = Counter()
        tops = [contest.group.candidates[:HYPOTHESES_COMPARED] for contest in corpus.contests]
        for top, example in zip(tops, corpus.examples, strict=False):
            if example.meaning:
                own_values, own_misheard, own_inserted = _compare(example, top, spellings)
                of_values.update(own_values)
                misheard.update(own_misheard)
                inserted.update(own_inserted)
        texts = {text for _, text in of_values} | inserted.keys()
        heard: Counter[str] = Counter()
        for top in tops:
            heard.update({t for c in top for t in stretches(c.words, LONGEST_CONFUSION)} & texts)
        self.insertions = {w for w, count in inserted.items() if count >= LEAST_SHARE * heard[w]}
        self.confusions = _grouped(
            p for p, n in of_values.items() if n >= LEAST_SHARE * heard[p[1]]
        )
        self.mishearings = _grouped(misheard)


def _compare(
    example: Example, candidates: Sequence[Candidate], spellings: Spellings
) -> tuple[set[tuple[str, str]], set[tuple[str, str]], set[str]]:
    """(atom, words heard for it), (word heard, word said) outside the values, and words added."""
    said, meaning = example.words, example.meaning or frozenset()
    places = {atom: _places(said, spellings(atom)) for atom in meaning if split_atom(atom)[1]}
    of_values, misheard, inserted = set[tuple[str, str]](), set[tuple[str, str]](), set[str]()
    for candidate in candidates:
        for start, end, first, last in differences(said, candidate.words):
            heard, gap = candidate.words[first:last], range(start, end)
            touched = [atom for atom, own in places.items() if not own.isdisjoint(gap)]
            # A value that is not spelled, as a rule's tag, may have stood anywhere.
            lost = [a for a, own in places.items() if not own and a not in candidate.meaning]
            if heard and gap and len(heard) <= LONGEST_CONFUSION:
                of_values.update((atom, " ".join(heard)) for atom in (*touched, *lost))
            if not gap:
                inserted.update(heard)
            elif not touched and not lost:
                misheard.update(product(heard, said[start:end]))
    return of_values, misheard, inserted


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key, value in sorted(pairs):
        groups[key].append(value)
    return dict(groups)


def _places(words: Words, spellings: Sequence[Words]) -> set[int]:
    return {at for start, end in spans_of(spellings, words) for at in range(start, end)}
