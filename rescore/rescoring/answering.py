"""From decisions on normalised words to results in the spelling of the input."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from rapidfuzz.distance import Levenshtein

from rescore.core.candidate import Candidate, Group, share_time
from rescore.core.nbest import Hypothesis, NBestList, Times
from rescore.core.normalise import Normaliser
from rescore.core.spacing import split_words
from rescore.core.table import Floats
from rescore.rescoring.result import Alternative, Result, Word
from rescore.rescoring.scored_lists import Decisions, ScoredLists


def results(
    scored: ScoredLists,
    decisions: Decisions,
    normaliser: Normaliser,
    alternatives: int = 0,
    word_confidences: Sequence[Floats] | None = None,
) -> Iterator[Result]:
    """`word_confidences` has one for each normalised word of each winner."""
    offsets, row_totals = scored.table.offsets.tolist(), decisions.totals.tolist()
    rows, confidences = decisions.rows.tolist(), decisions.confidence.tolist()
    for at, (group, winner) in enumerate(zip(scored.groups, decisions.candidates, strict=True)):
        result = Result.empty(group.id)
        if winner.source is not None:
            totals = [-math.inf] * len(group.request.hyps)
            for row, rival in enumerate(group.candidates, offsets[at]):
                if not rival.edits:
                    totals[rival.source or 0] = row_totals[row]
            text, times = _written(winner, group.request, normaliser)
            result = Result(
                id=group.id,
                text=text,
                meaning=tuple(sorted(decisions.meanings[at])),
                accepted=bool(decisions.accepted[at]),
                confidence=confidences[at],
                rank=winner.source + 1,
                score=row_totals[rows[at]],
                confirm=bool(decisions.confirm[at]),
                totals=tuple(totals),
                edits=winner.edits,
                times=times,
            )
        if alternatives:
            posteriors = decisions.posteriors[offsets[at] : offsets[at + 1]]
            ranked = _alternatives(result, winner, group, posteriors)
            result = replace(result, alternatives=ranked[:alternatives])
        if word_confidences is not None:
            result = replace(result, words=_words(result, word_confidences[at], normaliser))
        yield result


def _written(
    winner: Candidate, request: NBestList, normaliser: Normaliser
) -> tuple[str, Times | None]:
    """The winner's text in the style of its hypothesis, and the times of that text's words."""
    hyp = request.hyps[winner.source or 0]
    times = hyp.times or _borrowed_times(hyp, request, normaliser)
    if not winner.edits:
        return " ".join(hyp.words), times
    from rescore.core.restyle import restyle

    given = [split_words(edit.written) for edit in winner.edits if edit.written]
    edits = [(edit.start, edit.end, edit.new) for edit in winner.edits]
    others = [*given, *(other.words for other in request.hyps)]
    text, sources = restyle(hyp.words, normaliser, edits, others)
    return text, _shared(times, sources) if times else None


def _borrowed_times(hyp: Hypothesis, request: NBestList, normaliser: Normaliser) -> Times | None:
    """Many services time only their first hypothesis, so the others are aligned with it."""
    timed = next((other for other in request.hyps if other.times), None)
    if timed is None or timed.times is None:
        return None
    ours, theirs = ([normaliser([word]) for word in own.words] for own in (hyp, timed))
    return tuple(
        time
        for _, start, end, first, last in Levenshtein.opcodes(theirs, ours).as_list()
        for time in share_time(timed.times, start, end, last - first)
    )


def _shared(times: Times, sources: Sequence[tuple[int, int]]) -> Times:
    """Neighbours that stand for the same words share their time."""
    runs = ((span, len(list(run))) for span, run in groupby(sources))
    return tuple(time for span, count in runs for time in share_time(times, *span, count))


def _alternatives(
    result: Result, winner: Candidate, group: Group, posteriors: Floats
) -> tuple[Alternative, ...]:
    if winner.source is None:
        return ()
    shares = {c.words: share for c, share in zip(group.candidates, posteriors, strict=True)}
    chosen = shares.pop(winner.words, 0.0)
    if winner.gain > 0:
        # A proposal has no score of its own. Each error that it should save counts as one nat.
        chosen = max(chosen, posteriors.max() * math.exp(min(winner.gain, 10)))
    total = chosen + sum(shares.values())
    others = [
        Alternative(
            " ".join(group.request.hyps[rival.source or 0].words),
            tuple(sorted(rival.meaning)),
            float(shares[rival.words] / total),
        )
        for rival in group.candidates
        if rival.words in shares
        and not rival.edits
        and result.totals[rival.source or 0] > -math.inf
    ]
    first = Alternative(result.text, result.meaning, float(chosen / total))
    return (first, *sorted(others, key=lambda other: -other.probability))


def _words(result: Result, confidences: Floats, normaliser: Normaliser) -> tuple[Word, ...]:
    """A written word is as sure as the least sure of the normalised words that it stands for."""
    written = split_words(result.text)
    lowest = np.full(len(written), np.inf)
    spans = normaliser.spans(written)
    if len(spans) == len(confidences):
        for (start, end), confidence in zip(spans, confidences, strict=True):
            lowest[start:end] = np.minimum(lowest[start:end], confidence)
    lowest[np.isinf(lowest)] = confidences.mean() if len(confidences) else result.confidence
    times = result.times or [(None, None)] * len(written)
    return tuple(
        Word(word, round(confidence, 6), start, end)
        for word, confidence, (start, end) in zip(written, lowest.tolist(), times, strict=True)
    )
