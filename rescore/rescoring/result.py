"""What the model says of one utterance."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any

from rescore.core.candidate import Edit
from rescore.core.nbest import Segment, Times
from rescore.formats.answers import format_json, format_text
from rescore.formats.ctm_output import format_ctm

_PRINTED = ("id", "text", "meaning", "accepted", "confidence", "rank", "score", "confirm")


@dataclass(frozen=True, slots=True)
class Alternative:
    """One of the best candidates. `probability` is its share of the rescored list."""

    text: str
    meaning: tuple[str, ...]
    probability: float


@dataclass(frozen=True, slots=True)
class Word:
    """A word of the answer, with the probability that it is right, and its times in seconds."""

    word: str
    confidence: float
    start: float | None = None
    end: float | None = None


@dataclass(frozen=True, slots=True)
class Result:
    """The answer for one list. `text` and `meaning` are filled in even if it is not accepted.

    `rank` is the place in the input list, from 1, of the hypothesis that the text came from, and
    `score` its combined score; both are None for an empty list. `edits` lead from that hypothesis
    to the text. `confirm` says that the user should be asked. `totals` has the combined score of
    each input hypothesis, and minus infinity for those that did not compete. `times` are those of
    the text's words, if the recogniser gave any. `alternatives` and `words` are None unless they
    were asked for.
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
    alternatives: tuple[Alternative, ...] | None = field(default=None, repr=False)
    words: tuple[Word, ...] | None = field(default=None, repr=False)

    @classmethod
    def empty(cls, id: str) -> Result:
        """The result for a list with no hypotheses."""
        return cls(id, text="", meaning=(), accepted=False, confidence=0.0, rank=None, score=None)

    def line(self, jsonl: bool = False) -> str:
        """The result as `rescore apply` prints it."""
        if not jsonl:
            return format_text(self.id, self.text, self.accepted)
        fields = {name: getattr(self, name) for name in _PRINTED}
        fields["edits"] = [_edit_fields(edit) for edit in self.edits]
        if self.alternatives is not None:
            fields["alternatives"] = [asdict(alternative) for alternative in self.alternatives]
        if self.words is not None:
            fields["words"] = [
                {key: value for key, value in asdict(word).items() if value is not None}
                for word in self.words
            ]
        return format_json(fields)

    def ctm(self, segment: Segment | None = None) -> str:
        """The words as `apply --ctm` prints them. `segment` is that of the list."""
        if self.words is None:
            raise ValueError("CTM needs a result from `rescore(..., word_confidence=True)`")
        entries = [(own.word, own.confidence, own.start, own.end) for own in self.words]
        return format_ctm(self.id, segment, entries)


def _edit_fields(edit: Edit) -> dict[str, Any]:
    return {
        "start": int(edit.start),
        "end": int(edit.end),
        "old": " ".join(edit.old),
        "new": " ".join(edit.new),
        "gain": round(float(edit.gain), 4),
        "evidence": edit.evidence,
    }
