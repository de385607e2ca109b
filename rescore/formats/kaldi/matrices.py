"""The score table as Kaldi matrices. This is the only module that imports kaldiio."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.table import ScoreTable
from rescore.formats.io.output import replacing, write_text
from rescore.formats.kaldi.writers import checked_key


def write_matrices(prefix: str | Path, tables: Iterable[ScoreTable]) -> None:
    """`PREFIX.ark` and `PREFIX.scp`, a matrix for each utterance and a row for each hypothesis.

    `PREFIX.columns` names the columns, one on each line.
    """
    try:
        import kaldiio
    except ImportError as error:
        raise RescoreError("writing matrices needs the package kaldiio; install it") from error

    index: list[str] = []
    names: tuple[str, ...] = ()
    with replacing(f"{prefix}.ark") as temporary, temporary.open("wb") as archive:
        for table in tables:
            names = names or table.names
            matrices = np.split(table.keep_columns(names).values, table.offsets[1:-1])
            for key, matrix in zip(map(checked_key, table.ids), matrices, strict=True):
                # kaldiio's own index would name the temporary file.
                index.append(f"{key} {prefix}.ark:{archive.tell() + len(key.encode()) + 1}\n")
                kaldiio.save_ark(archive, {key: matrix.astype(np.float32)})
    write_text(f"{prefix}.scp", "".join(index))
    write_text(f"{prefix}.columns", "".join(f"{name}\n" for name in names))
