"""A sheet of scores beside the references: what systems are tuned and measured on."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rescore.core.table import Bools, Ints, ScoreTable
from rescore.evaluation.judged import JudgedTable, Objective
from rescore.evaluation.wer import word_errors
from rescore.rescoring.knowledge import Knowledge
from rescore.rescoring.sheet import Sheet, objects
from rescore.rescoring.system import Choices
from rescore.training.data import Utterance


@dataclass(frozen=True)
class Trial:
    """`meanings` and `folds` have an entry for each group."""

    objective: Objective
    sheet: Sheet
    judged: JudgedTable
    meanings: np.ndarray
    folds: Ints

    @classmethod
    def judge(
        cls, sheet: Sheet, utterances: Sequence[Utterance], knowledge: Knowledge, folds: Ints
    ) -> Trial:
        units, table = knowledge.normaliser.units, sheet.table
        references = [units(utterance.words) for utterance in utterances]
        groups = np.split(sheet.candidates, table.starts[1:])
        errors = np.concatenate(
            [
                word_errors(reference, (units(candidate.words) for candidate in candidates))
                for reference, candidates in zip(references, groups, strict=True)
            ]
        )
        meanings = objects(utterance.meaning or frozenset() for utterance in utterances)
        if knowledge.objective == "meaning":
            said = objects(c.meaning for c in sheet.candidates)
            correct = sheet.answers & (said == meanings[table.groups])
        else:
            correct = errors == 0
        lengths = np.array([len(reference) for reference in references])
        judged = JudgedTable(table, sheet.answers, correct, errors, lengths)
        return cls(knowledge.objective, sheet, judged, meanings, folds)

    def __len__(self) -> int:
        return len(self.folds)

    @property
    def table(self) -> ScoreTable:
        return self.sheet.table

    def is_right(self, choices: Choices) -> Bools:
        if self.objective == "meaning":
            return choices.meanings.astype(bool) & (choices.meanings == self.meanings)
        return self.judged.correct[choices.rows]

    def keep_groups(self, keep: Bools) -> Trial:
        sheet, judged = self.sheet.keep_groups(keep), self.judged.keep_groups(keep)
        return Trial(self.objective, sheet, judged, self.meanings[keep], self.folds[keep])

    def with_columns(self, names: Sequence[str]) -> Trial:
        """Exactly these columns; one that is lacking is zero, and so has no say."""
        table = self.table
        columns = {name: table.column(name) if name in table.names else 0.0 for name in names}
        table = ScoreTable.from_columns(table.ids, table.sizes.tolist(), columns)
        sheet, judged = replace(self.sheet, table=table), replace(self.judged, table=table)
        return replace(self, sheet=sheet, judged=judged)

    @classmethod
    def concatenate(cls, trials: Sequence[Trial]) -> Trial:
        return cls(
            trials[0].objective,
            Sheet.concatenate([trial.sheet for trial in trials]),
            JudgedTable.concatenate([trial.judged for trial in trials]),
            np.concatenate([trial.meanings for trial in trials]),
            np.concatenate([trial.folds for trial in trials]),
        )
