"""Learns what counts as evidence for a value, and which words may be passed over."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from rapidfuzz.distance import Levenshtein

from rescore.core.meaning import Meaning, split_atom
from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser
from rescore.rescoring.evidence import LONGEST_CONFUSION, EvidenceCheck, spellings_of, stretches
from rescore.rescoring.meanings.prior import shape
from rescore.scorers.base import Corpus

# A value is a label if under this share of its transcripts have its words.
SPELLED_SHARE = 0.5
# Words count for a value, or as harmless, if that holds in this share of the lists that have them.
LEAST_SHARE = 0.25
# Lower hypotheses repeat the confusions of these.
HYPOTHESES_COMPARED = 3

Spellings = Callable[[str], Sequence[Words]]


def fit_evidence(
    corpus: Corpus, normaliser: Normaliser, has_rules: bool, rules_only: bool
) -> EvidenceCheck:
    spellings = cache(lambda atom: spellings_of(atom, corpus.classes, normaliser))
    meanings = [example.meaning for example in corpus.examples if example.meaning]
    atoms = {atom for meaning in meanings for atom in meaning}
    vocabulary = frozenset().union(*(example.words for example in corpus.examples))
    of_values = {word for atom in atoms for words in spellings(atom) for word in words}
    # What is said with a meaning has had its chance to be learned from.
    harmless = set().union(*(e.words for e in corpus.examples if e.meaning or not has_rules))
    harmless |= _harmless_in_hypotheses(corpus, has_rules)
    if has_rules:
        harmless -= of_values - _beside_other_values(corpus, spellings)
    else:
        values = (said for of in corpus.classes.phrases.values() for said in of.values())
        harmless.update(*(phrase for said in values for phrase in said))
    # The search of a large class bounds the confidence in its entries by itself.
    names = {split_atom(atom)[0] for atom in atoms}
    searched = frozenset(n for n in names if corpus.classes.filling(n) in corpus.directories)
    return EvidenceCheck(
        normaliser=normaliser,
        classes=corpus.classes,
        has_rules=has_rules,
        rules_only=rules_only,
        labels=searched if has_rules else searched | _labels(corpus, spellings),
        confusions=_confusions(corpus, spellings),
        harmless=frozenset(harmless),
        vocabulary=vocabulary if has_rules else frozenset(),
        shapes=frozenset(map(shape, meanings)),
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


def _beside_other_values(corpus: Corpus, spellings: Spellings) -> set[str]:
    """Words that transcripts have although they spell none of their values, as "the" or "on"."""
    free: set[str] = set()
    for words, meaning in {(e.words, e.meaning) for e in corpus.examples if e.meaning}:
        spelled = {word for atom in meaning for own in spellings(atom) for word in own}
        free.update(word for word in words if word not in spelled)
    return free


def _harmless_in_hypotheses(corpus: Corpus, has_rules: bool) -> set[str]:
    """Words that the recogniser added or misheard without changing the meaning."""
    right: Counter[str] = Counter()
    seen: Counter[str] = Counter()
    for contest, example in zip(corpus.contests, corpus.examples, strict=False):
        own_right, own_seen = set[str](), set[str]()
        for candidate in contest.group.candidates:
            if parse := candidate.parse:
                words = (
                    [candidate.words[at] for at in parse.skipped] if has_rules else candidate.words
                )
                own_seen.update(words)
                if example.meaning and parse.meaning == example.meaning:
                    own_right.update(words)
        right.update(own_right)
        seen.update(own_seen)
    return {word for word, count in right.items() if count >= LEAST_SHARE * seen[word]}


def _confusions(corpus: Corpus, spellings: Spellings) -> dict[str, list[str]]:
    found: Counter[tuple[str, str]] = Counter()
    tops = [contest.group.candidates[:HYPOTHESES_COMPARED] for contest in corpus.contests]
    for top, example in zip(tops, corpus.examples, strict=False):
        found.update(
            {
                pair
                for candidate in top
                if (lost := (example.meaning or frozenset()) - candidate.meaning)
                for pair in _in_place_of(lost, example.words, candidate.words, spellings)
            }
        )
    texts = {text for _, text in found}
    heard: Counter[str] = Counter()
    for top in tops:
        heard.update({t for c in top for t in stretches(c.words, LONGEST_CONFUSION)} & texts)
    confusions = defaultdict(list)
    for (atom, text), count in sorted(found.items()):
        if count >= LEAST_SHARE * heard[text]:
            confusions[atom].append(text)
    return dict(confusions)


def _in_place_of(
    atoms: Meaning, said: Words, heard: Words, spellings: Spellings
) -> Iterator[tuple[str, str]]:
    """For each value, the words that were heard where it was said."""
    valued = [atom for atom in atoms if split_atom(atom)[1]]
    if not valued:
        return
    blocks = Levenshtein.opcodes(said, heard).as_matching_blocks()
    said_at = heard_at = 0
    for block in blocks:
        text, gap = " ".join(heard[heard_at : block.b]), range(said_at, block.a)
        for atom in valued if text and gap else ():
            places = _places(said, spellings(atom))
            # A value that is not spelled, as a rule's tag, may have stood anywhere.
            if block.b - heard_at <= LONGEST_CONFUSION and (not places or places.intersection(gap)):
                yield atom, text
        said_at, heard_at = block.a + block.size, block.b + block.size


def _places(words: Words, spellings: Sequence[Words]) -> set[int]:
    return {
        at
        for spelling in spellings
        for start in range(len(words))
        if words[start : start + len(spelling)] == spelling
        for at in range(start, start + len(spelling))
    }
