"""From a list as the recogniser wrote it to the candidates that compete."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from rescore.core.candidate import Candidate, share_time
from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList, Times
from rescore.core.normalise import Normaliser

Duplicates = Literal["max", "sum"]


def distinct_candidates(
    nbest: NBestList, names: Sequence[str], normalise: Normaliser, duplicates: Duplicates = "max"
) -> list[Candidate]:
    """The distinct normalised strings in order of first appearance; never none.

    `names` are the scores that count. A hypothesis with a score of minus infinity competes only if
    all of them have one.
    """
    candidates = [
        Candidate(normalise(hyp.words), None, hyp.scores, source, times=_times(hyp, normalise))
        for source, hyp in enumerate(nbest.hyps)
    ]
    possible = [candidate for candidate in candidates if _is_possible(candidate, names, nbest.id)]
    twins: dict[Sequence[str], list[Candidate]] = {}
    for candidate in possible or _without_hopeless_scores(candidates, names):
        twins.setdefault(candidate.words, []).append(candidate)
    merged = [
        same[0] if len(same) == 1 else _merge(same, names, duplicates) for same in twins.values()
    ]
    return merged or [Candidate((), None, dict.fromkeys(names, 0.0), source=None)]


def _times(hyp: Hypothesis, normalise: Normaliser) -> Times | None:
    """Normalised words that come from the same words share their time."""
    if not hyp.times:
        return None
    counts = Counter(normalise.spans(hyp.words))
    return tuple(t for span, count in counts.items() for t in share_time(hyp.times, *span, count))


def _is_possible(candidate: Candidate, names: Sequence[str], id: str) -> bool:
    scores = candidate.scores
    try:
        values = [scores[name] for name in names]
    except KeyError as error:
        raise RescoreError(
            f"utterance {id!r} has no score {error}: it has {_listed(list(scores))}, "
            f"and the lists that the model is trained on have {_listed(names)}"
        ) from None
    if math.isfinite(sum(values)):
        return True
    if not all(value < math.inf for value in values):
        raise RescoreError(f"utterance {id!r} has a score that is not a number: {scores}")
    return False


def _without_hopeless_scores(candidates: list[Candidate], names: Sequence[str]) -> list[Candidate]:
    hopeless = {n: 0.0 for n in names if any(c.scores[n] == -math.inf for c in candidates)}
    return [replace(candidate, scores={**candidate.scores, **hopeless}) for candidate in candidates]


def _merge(same: list[Candidate], names: Sequence[str], duplicates: Duplicates) -> Candidate:
    """The weights are not known yet, so a later twin is better only if no score is worse."""
    best = same[0]
    for twin in same[1:]:
        no_worse = all(twin.scores[name] >= best.scores[name] for name in names)
        if no_worse and twin.scores != best.scores:
            best = twin
    if duplicates == "max" or not names:
        return best
    margins = [sum(twin.scores[name] - best.scores[name] for name in names) for twin in same]
    peak = max(margins)
    extra = peak + math.log(sum(math.exp(margin - peak) for margin in margins))
    return replace(best, scores={**best.scores, names[0]: best.scores[names[0]] + extra})


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names)) or "none"
