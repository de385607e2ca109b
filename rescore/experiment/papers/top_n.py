"""Chang, Luo and Su's top-N rates, on closed tests and by rotation."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from rescore.core.meaning import Classes
from rescore.core.table import Floats
from rescore.core.tree import Tree
from rescore.disambiguation.evaluation import GRAMMAR
from rescore.disambiguation.reranker import GRAMMAR_COLUMN
from rescore.disambiguation.settings import RerankSettings
from rescore.disambiguation.training import ParseLists, cross_parse
from rescore.evaluation.figures import Cell, Figures
from rescore.experiment.papers.ties import top_n_credit
from rescore.grammar.settings import GrammarSettings
from rescore.scorers.base import Corpus
from rescore.scorers.gpsm import LEXICAL, SEMANTIC, SYNTACTIC, GpsmSettings
from rescore.scorers.scorer_set import ScorerSet
from rescore.tuning.folds import block_folds, out_of_fold

ROTATIONS = 10
TOP = (1, 2, 3, 4, 5)
# For each mode of the model, the rows that it gives, each a sum of columns.
MODES: Mapping[GpsmSettings, Mapping[str, Sequence[str]]] = {
    GpsmSettings(left=0, right=0, heads=0): {
        GRAMMAR: [GRAMMAR_COLUMN],
        "Syntactic L0R0": [SYNTACTIC],
    },
    GpsmSettings(heads=0, step="shift"): {"Syntactic L2R1, by shift": [SYNTACTIC]},
    GpsmSettings(heads=1): {"Syntactic L2R1": [SYNTACTIC], "Semantic L2R1+A1": [SEMANTIC]},
    GpsmSettings(heads=2): {
        "Semantic L2R1+A2": [SEMANTIC],
        "Lexical and syntactic": [LEXICAL, SYNTACTIC],
        "All three, L2R1+A2": [LEXICAL, SYNTACTIC, SEMANTIC],
    },
}


def top_n_tables(
    trees: Sequence[Tree],
    grammar_settings: GrammarSettings,
    classes: Classes,
    settings: RerankSettings,
) -> list[Figures]:
    lists = cross_parse(trees, block_folds(len(trees), ROTATIONS), grammar_settings, settings)
    covered = int(lists.exact().sum())
    closed = dict(_hits(lists.corpus(classes), lists))
    parts, _ = out_of_fold(
        lists.folds,
        fit=lambda others: lists.keep(others).corpus(classes),
        score=lambda corpus, held_out: dict(_hits(corpus, lists.keep(held_out))),
        description="Rotating GPSM",
    )
    rotated = {name: np.sum([part[name] for part in parts if part], axis=0) for name in closed}
    note = (
        f"Of {len(trees)} training sentences, the {covered} whose right tree is among the "
        f"{settings.k} best parses of a grammar from the other nine tenths. GPSM was fitted on "
    )
    return [
        _figures("GPSM, closed test", closed, covered, note + "these very sentences."),
        _figures("GPSM, open test by rotation", rotated, covered, note + "those nine tenths."),
    ]


def _hits(corpus: Corpus, lists: ParseLists) -> Iterator[tuple[str, Floats]]:
    """For each row of the table, how many right trees are in the top 1, the top 2, and so on."""
    right = lists.exact()
    for mode, rows in MODES.items() if lists.contests else ():
        table = lists.table(ScorerSet.fit(corpus, {"gpsm": mode}))
        for name, columns in rows.items():
            totals = table.totals(dict.fromkeys(columns, 1.0))
            yield name, np.array([top_n_credit(table, totals, right, n).sum() for n in TOP])


def _figures(title: str, hits: Mapping[str, Floats], covered: int, note: str) -> Figures:
    rows: list[list[Cell]] = [
        [name, *(100 * counts / max(covered, 1)).tolist()] for name, counts in hits.items()
    ]
    return Figures(title, ("Score", *(f"Top {n}" for n in TOP)), rows, note)
