"""Makes up cases that a model should refuse, and counts how many it accepts.

Held-out data says little about this, since nearly all of it deserves an answer.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from random import Random
from typing import NamedTuple

from rescore.core.meaning import Classes, atom_names, split_atom
from rescore.core.nbest import Hypothesis, NBestList, Words
from rescore.core.utterance import Utterance
from rescore.rescoring.evidence import spans_of, spellings_of
from rescore.rescoring.rescorer import Rescorer

UNKNOWN_VALUE, VALUE_CUT_OFF = "a value that does not exist", "the value cut off"
NONSENSE, SILENCE = "words of no language", "an empty hypothesis"
SENTENCES = 200


class _Case(NamedTuple):
    """`slot` is the one whose value was changed, and `value` the word that it was changed to."""

    kind: str
    words: Words
    slot: str | None = None
    value: str = ""


def refusal_counts(
    rescorer: Rescorer, utterances: Sequence[Utterance]
) -> dict[str, tuple[int, int]]:
    """For each kind of case, how many were accepted and how many were made.

    Each is made from a transcript, and is the only hypothesis of its list. A slot that takes any
    words has no value that does not exist, so that kind is made only for the others.
    """
    random, scorer = Random(0), rescorer.scorer
    spoken = [u for u in utterances if u.words and u.nbest and u.nbest.hyps]
    sample = random.sample(spoken, min(SENTENCES, len(spoken)))
    open_slots = getattr(scorer.parser and scorer.parser.grammar, "open_slots", ())
    classes = scorer.evidence.classes if scorer.evidence else Classes()
    cases, lists = [], []
    for utterance in sample:
        assert utterance.nbest
        for case in _cases(utterance, classes, rescorer, random):
            hyp = Hypothesis(" ".join(case.words), utterance.nbest.hyps[0].scores)
            if case.kind != UNKNOWN_VALUE or case.slot not in open_slots:
                cases.append(case)
                lists.append(NBestList(utterance.id, [hyp], utterance.nbest.context))
    counts: dict[str, tuple[int, int]] = {}
    for case, result in zip(cases, rescorer.rescore(lists), strict=True):
        is_wrong = result.accepted
        if case.kind == VALUE_CUT_OFF:
            # The shorter sentence may have a meaning of its own.
            is_wrong = is_wrong and case.slot in atom_names(result.meaning)
        elif case.kind == UNKNOWN_VALUE and case.value in " ".join(result.meaning).lower():
            continue  # a wildcard has taken the new word, as it should
        accepted, made = counts.get(case.kind, (0, 0))
        counts[case.kind] = accepted + is_wrong, made + 1
    return counts


def _cases(
    utterance: Utterance, classes: Classes, rescorer: Rescorer, random: Random
) -> Iterator[_Case]:
    words = utterance.words
    yield _Case(NONSENSE, tuple(_nonsense(random) for _ in words[:6]))
    yield _Case(SILENCE, ())
    places = [
        (start, end, split_atom(atom)[0])
        for atom in sorted(utterance.meaning or ())
        for start, end in spans_of(spellings_of(atom, classes, rescorer.scorer.normaliser), words)
    ]
    if places:
        start, end, slot = random.choice(places)
        if sum(place[2] == slot for place in places) == 1:
            value = _nonsense(random)
            yield _Case(UNKNOWN_VALUE, (*words[:start], value, *words[end:]), slot, value)
            yield _Case(VALUE_CUT_OFF, words[:start], slot)


def _nonsense(random: Random) -> str:
    return "".join(random.choice("bdfgjkvxz") + random.choice("aeiou") for _ in range(4))
