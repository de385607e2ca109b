"""What the model says of one utterance."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from rescore.core.nbest import NBestList
from rescore.formats.answers import format_json, format_text
from rescore.rescoring.sheet import Sheet
from rescore.rescoring.system import Choices, Verdicts

_PRINTED = ("id", "text", "meaning", "accepted", "confidence", "rank", "score", "confirm")


@dataclass(frozen=True, slots=True)
class Result:
    """`text` and `meaning` are filled in even when the answer is not accepted.

    `rank` is the hypothesis's place in the input list, from 1, and `score` its combined score;
    both are None for an empty list. `confirm` says that the user should be asked. `totals` has a
    combined score for each input hypothesis, highest for the chosen one, and minus infinity for
    those that did not compete.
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

    def line(self, jsonl: bool = False) -> str:
        """The result as `rescore apply` prints it."""
        if not jsonl:
            return format_text(self.id, self.text, self.accepted)
        return format_json({name: getattr(self, name) for name in _PRINTED})


def results(
    lists: Sequence[NBestList], sheet: Sheet, choices: Choices, verdicts: Verdicts
) -> Iterator[Result]:
    offsets, positions = sheet.table.offsets.tolist(), sheet.positions.tolist()
    row_totals = choices.totals.tolist()
    chosen = zip(
        choices.rows.tolist(), choices.meanings, *(v.tolist() for v in verdicts), strict=True
    )
    for group, (row, meaning, confidence, accepted, confirm) in enumerate(chosen):
        nbest = lists[group]
        if not nbest.hyps:
            yield Result(nbest.id, "", (), False, 0.0, None, None)
            continue
        totals = [-float("inf")] * len(nbest.hyps)
        for rival in range(offsets[group], offsets[group + 1]):
            totals[positions[rival]] = row_totals[rival]
        position = positions[row]
        # Minimum risk and pooling can prefer a hypothesis that does not have the highest total.
        if max(totals) > totals[position]:
            totals[position] = max(totals) + 1e-3
        text, atoms = " ".join(nbest.hyps[position].words), tuple(sorted(meaning))
        rank, score = position + 1, row_totals[row]
        yield Result(
            nbest.id, text, atoms, accepted, confidence, rank, score, confirm, tuple(totals)
        )
