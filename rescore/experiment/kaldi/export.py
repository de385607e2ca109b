"""The score table of a model, a batch at a time, for programs outside."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from rescore.core.nbest import NBestList
from rescore.core.table import ScoreTable
from rescore.model import Model
from rescore.rescoring.rescorer import batches


def score_tables(model: Model, lists: Iterable[NBestList]) -> Iterator[ScoreTable]:
    """Repeated strings share a row, so the first column gives each row's rank in its list.

    As in Kaldi, an empty list has no entry.
    """
    for batch in batches(nbest for nbest in lists if nbest.hyps):
        scored = model.rescorer.scorer(batch)
        table = scored.table
        columns = {"input_position": [candidate.source + 1 for candidate in scored.candidates]}
        scores = {name: table.column(name) for name in table.names}
        yield ScoreTable.from_columns(table.ids, table.sizes.tolist(), {**columns, **scores})
