"""What the model says of one utterance."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from rescore.core.candidate import Edit
from rescore.core.nbest import Times
from rescore.formats.answers import format_json, format_text
from rescore.rescoring.scored_lists import Decisions, ScoredLists

_PRINTED = ("id", "text", "meaning", "accepted", "confidence", "rank", "score", "confirm")


@dataclass(frozen=True, slots=True)
class Result:
    """`text` and `meaning` are filled in even when the answer is not accepted.

    `rank` is the hypothesis's place in the input list, from 1, and `score` its combined score;
    both are None for an empty list. `confirm` says that the user should be asked. `totals` has a
    combined score for each input hypothesis, highest for the chosen one, and minus infinity for
    those that did not compete. `edits` lead from the hypothesis to `text`, and `times` are those
    of its words, if the recogniser gave any.
    """

    id: str
    text: str
    meaning: tuple[str, ...]
    accepted: bool
    confidence: float
    rank: int | None
    score: float | None
    confirm: bool = False
    totals: tuple[float, ...] = field(default=(), repr=False)
    edits: tuple[Edit, ...] = ()
    times: Times | None = field(default=None, repr=False)

    @classmethod
    def empty(cls, id: str) -> Result:
        """The result for a list with no hypotheses."""
        return cls(id, text="", meaning=(), accepted=False, confidence=0.0, rank=None, score=None)

    def line(self, jsonl: bool = False) -> str:
        """The result as `rescore apply` prints it."""
        if not jsonl:
            return format_text(self.id, self.text, self.accepted)
        return format_json({name: getattr(self, name) for name in _PRINTED})


def results(scored: ScoredLists, decisions: Decisions) -> Iterator[Result]:
    offsets, row_totals = scored.table.offsets.tolist(), decisions.totals.tolist()
    rows, confidences = decisions.rows.tolist(), decisions.confidence.tolist()
    for at, (group, winner) in enumerate(zip(scored.groups, decisions.candidates, strict=True)):
        if winner.source is None:
            yield Result.empty(group.id)
            continue
        hyp, totals = group.request.hyps[winner.source], [-math.inf] * len(group.request.hyps)
        for row, rival in enumerate(group.candidates, offsets[at]):
            totals[rival.source or 0] = row_totals[row]
        # Minimum risk and pooling can prefer a hypothesis that does not have the highest total.
        if max(totals) > totals[winner.source]:
            totals[winner.source] = max(totals) + 1e-3
        yield Result(
            id=group.id,
            text=" ".join(winner.words if winner.edits else hyp.words),
            meaning=tuple(sorted(decisions.meanings[at])),
            accepted=bool(decisions.accepted[at]),
            confidence=confidences[at],
            rank=winner.source + 1,
            score=row_totals[rows[at]],
            confirm=bool(decisions.confirm[at]),
            totals=tuple(totals),
            edits=winner.edits,
            times=winner.times if winner.edits else hyp.times,
        )
