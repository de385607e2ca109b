"""From a list as the recogniser wrote it to the candidates that compete."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from rescore.core.candidate import Candidate, share_time
from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList, Times, Words
from rescore.core.normalise import Normaliser
from rescore.rescoring.inputs import Inputs

Duplicates = Literal["max", "sum"]


def distinct_candidates(
    nbest: NBestList, inputs: Inputs, normalise: Normaliser, duplicates: Duplicates = "max"
) -> list[Candidate]:
    """The distinct normalised strings in order of first appearance; never none.

    A hypothesis with a score of minus infinity competes only if all of them have one.
    """
    hyps, names = nbest.hyps, inputs.names
    if not hyps:
        return [Candidate((), None, dict.fromkeys(inputs.columns, 0.0), source=None)]
    possible = [at for at, hyp in enumerate(hyps) if _is_possible(hyp, names, nbest.id)]
    if not possible:
        hyps, possible = _without_hopeless_scores(hyps), list(range(len(hyps)))
    places: dict[Words, list[int]] = {}
    for at in possible:
        places.setdefault(normalise.of_text(hyps[at].text), []).append(at)
    twins = [[hyps[at] for at in own] for own in places.values()]
    for (words, own), same in zip(places.items(), twins, strict=True):
        if len(same) > 1:
            best = _best_twin(same, names, words)
            own.insert(0, own.pop(best))
            same.insert(0, same.pop(best))
            if duplicates == "sum" and names:
                same[0] = _summed(same, names)
    return [
        Candidate(
            words,
            None,
            scores,
            own[0],
            times=_times(hyps[own[0]], normalise),
            twins=tuple(sorted(own)) if len(own) > 1 else (),
        )
        for (words, own), scores in zip(places.items(), inputs.scores(twins, nbest.id), strict=True)
    ]


def _times(hyp: Hypothesis, normalise: Normaliser) -> Times | None:
    """Normalised words that come from the same words share their time."""
    if not hyp.times:
        return None
    counts = Counter(normalise.spans(hyp.words))
    return tuple(t for span, count in counts.items() for t in share_time(hyp.times, *span, count))


def _is_possible(hyp: Hypothesis, names: Sequence[str], id: str) -> bool:
    try:
        if math.isfinite(sum(hyp.scores.values())):
            return True
    except TypeError:
        pass
    values = [hyp.scores[name] for name in names if name in hyp.scores]
    if not all(hasattr(value, "__float__") and value < math.inf for value in values):
        raise RescoreError(f"utterance {id!r} has a score that is not a number: {hyp.scores}")
    return -math.inf not in values


def _without_hopeless_scores(hyps: Sequence[Hypothesis]) -> list[Hypothesis]:
    hopeless = {name: 0.0 for hyp in hyps for name, v in hyp.scores.items() if v == -math.inf}
    return [replace(hyp, scores={**hyp.scores, **hopeless}) for hyp in hyps]


def _best_twin(same: Sequence[Hypothesis], names: Sequence[str], words: Words) -> int:
    """The weights are not known yet, so a later twin is better only if no score is worse.

    Among recognisers, one that spells as the transcripts do is preferred.
    """
    if len({hyp.system for hyp in same}) > 1:
        plain = next((hyp for hyp in same if hyp.words == words), same[0])
        rivals = [at for at, hyp in enumerate(same) if hyp.system == plain.system]
    else:
        rivals = list(range(len(same)))
    best = rivals[0]
    for at in rivals[1:]:
        ours, theirs = ([same[i].scores.get(n, -math.inf) for n in names] for i in (at, best))
        if ours != theirs and all(a >= b for a, b in zip(ours, theirs, strict=True)):
            best = at
    return best


def _summed(same: Sequence[Hypothesis], names: Sequence[str]) -> Hypothesis:
    """The first twin, with the probability of them all in its main score."""
    best = same[0].scores
    if names[0] not in best:
        return same[0]
    alike = [hyp.scores for hyp in same if hyp.scores.keys() == best.keys()]
    margins = [sum(own[name] - best[name] for name in names if name in best) for own in alike]
    peak = max(margins)
    extra = peak + math.log(sum(math.exp(margin - peak) for margin in margins))
    return replace(same[0], scores={**best, names[0]: best[names[0]] + extra})
