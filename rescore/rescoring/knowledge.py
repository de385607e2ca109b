"""The trained knowledge sources, and how they turn lists into a sheet of scores."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rescore.core.columns import ANSWERS, PARSE, PARSE_TOTAL, RANK, RESERVED, WORDS
from rescore.core.nbest import NBestList
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.core.table import ScoreTable
from rescore.evaluation.judged import Objective
from rescore.rescoring.candidates import Duplicates, distinct_entries
from rescore.rescoring.meanings.pool import Pool
from rescore.rescoring.sheet import Sheet, objects
from rescore.scorers.base import Candidate, Group
from rescore.scorers.panel import Panel

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

# The parse score of a hypothesis with no parse: below that of any likely sentence, yet finite.
UNPARSED_SCORE = -20.0


@dataclass(frozen=True)
class Knowledge:
    """`inputs` names the recogniser's scores that the lists must have.

    Those in `shadowed` share a name with a scorer's column, if only with one that training dropped.
    """

    objective: Objective
    inputs: tuple[str, ...]
    normaliser: Normaliser
    duplicates: Duplicates = "max"
    parser: Parser | None = None
    panel: Panel = field(default_factory=lambda: Panel({}))
    pool: Pool | None = None
    shadowed: tuple[str, ...] = ()

    def score(self, lists: Sequence[NBestList]) -> Sheet:
        return self.sheet(*self.analyse(lists))

    def analyse(self, lists: Sequence[NBestList]) -> tuple[list[Group], list[int]]:
        """The parsed candidates of each list, and each candidate's place in its list."""
        entries = [
            distinct_entries(nbest, self.inputs, self.normaliser, self.duplicates)
            for nbest in lists
        ]
        sentences = [entry.words for of_list in entries for entry in of_list]
        parses = iter(self.parser.parse(sentences) if self.parser else [None] * len(sentences))
        groups = [
            Group(
                nbest.id, [Candidate(e.words, next(parses), e.scores) for e in own], nbest.context
            )
            for nbest, own in zip(lists, entries, strict=True)
        ]
        return groups, [entry.position for of_list in entries for entry in of_list]

    def sheet(self, groups: Sequence[Group], positions: Iterable[int]) -> Sheet:
        candidates = [candidate for group in groups for candidate in group.candidates]
        places = np.fromiter(positions, np.int64)
        answers = (places >= 0) & np.fromiter(map(self._gives_answer, candidates), bool)
        sizes = [len(group.candidates) for group in groups]
        own: dict[str, ArrayLike] = {
            WORDS: [len(candidate.words) for candidate in candidates],
            RANK: -np.log1p([rank for size in sizes for rank in range(size)]),
        }
        if self.parser:
            own |= _parse_columns(candidates)
        if self.objective != "wer":
            own[ANSWERS] = answers
        own |= {_column_name(name): column for name, column in self.panel.score(groups).items()}
        taken = {*RESERVED, *self.shadowed, *own}
        recogniser = {
            f"input_{name}" if name in taken else name: [c.scores[name] for c in candidates]
            for name in self.inputs
        }
        table = ScoreTable.from_columns((group.id for group in groups), sizes, recogniser | own)
        pooled = self.pool.answers(groups) if self.pool else None
        return Sheet(table, objects(candidates), places, answers, pooled)

    def columns_by_scorer(self) -> dict[str, list[str]]:
        scored = self.panel.score_by_scorer(self.analyse([NBestList("", ())])[0])
        return {name: [_column_name(column) for column in of] for name, of in scored.items()}

    def _gives_answer(self, candidate: Candidate) -> bool:
        if self.objective == "wer":
            return True
        if self.objective == "meaning":
            return bool(candidate.meaning)
        return bool(candidate.parse if self.parser else candidate.words)

    def to_state(self) -> State:
        """The grammar and the normaliser are parts of the model in their own right."""
        return {
            "objective": self.objective,
            "inputs": list(self.inputs),
            "shadowed": list(self.shadowed),
            "duplicates": self.duplicates,
            "parses": self.parser is not None,
            "scorers": self.panel.to_state(),
            "pool": self.pool and self.pool.to_state(),
        }

    @classmethod
    def from_state(
        cls, state: State, normaliser: Normaliser, parser: Callable[[], Parser]
    ) -> Knowledge:
        return cls(
            state["objective"],
            tuple(state["inputs"]),
            normaliser,
            state["duplicates"],
            parser() if state["parses"] else None,
            Panel.from_state(state["scorers"]),
            state["pool"] and Pool.from_state(state["pool"]),
            tuple(state["shadowed"]),
        )


def _column_name(name: str) -> str:
    """A user's scorer may choose a name that is taken."""
    return f"scorer_{name}" if name in RESERVED else name


def _parse_columns(candidates: Sequence[Candidate]) -> dict[str, ArrayLike]:
    lengths = np.array([max(len(candidate.words), 1) for candidate in candidates])
    totals = np.array([c.parse.logprob if c.parse else np.nan for c in candidates])
    totals = np.where(np.isnan(totals), UNPARSED_SCORE * lengths, totals)
    return {PARSE: totals / lengths, PARSE_TOTAL: totals}
