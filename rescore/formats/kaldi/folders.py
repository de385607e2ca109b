"""What Kaldi's scripts call the files in a decode directory and in a folder of N-best tables."""

from __future__ import annotations

import logging
import re
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.formats.io.files import read_lines, read_text
from rescore.formats.kaldi.specifier import Specifier

ENDINGS = ("", ".ark", ".ark.gz", ".txt", ".txt.gz", ".gz", ".scp")
# Each table's file names, from nbest-to-linear's manual and from the rescoring scripts.
TABLE_NAMES = {
    "words_text": ("words_text",),
    "words": ("words",),
    "ali": ("ali",),
    "acoustic": ("ac_cost", "acwt"),
    "graph": ("lm_cost", "lmwt.withlm", "lmwt.nolm"),
    "old_lm": ("lmwt.lmonly",),
    "rnn_lm": ("lmwt.rnn",),
    "nn_lm": ("lmwt.nn.sum",),
}
RANKED_KEY = re.compile(r".+-[0-9]+")
_LATTICE_FILE = r"lat\.([0-9]+)(?:\.gz)?"

logger = logging.getLogger(__name__)


def lattice_path(folder: Path, job: int) -> Path:
    return folder / f"lat.{job}.gz"


def lattice_files(folder: Path) -> list[Path]:
    """The archives of a decode directory, in order of job. `num_jobs` says which must be there."""
    found = _numbered(folder, _LATTICE_FILE)
    if not found:
        raise RescoreError("no lat.1.gz here; is this a decode directory?", folder)
    if not (folder / "num_jobs").exists():
        return list(found.values())
    text = read_text(folder / "num_jobs").strip()
    if not re.fullmatch(r"[1-9][0-9]{0,5}", text):
        raise RescoreError(
            f"expected the number of jobs, not {text[:40]!r}", folder / "num_jobs", 1
        )
    jobs = range(1, int(text) + 1)
    if missing := [job for job in jobs if job not in found]:
        raise RescoreError(
            f"missing, although num_jobs is {text}; did that job finish?",
            lattice_path(folder, missing[0]),
        )
    for job in sorted(found.keys() - jobs):
        logger.warning("%s: left out, because num_jobs is %s", found[job], text)
    return [found[job] for job in jobs]


def holds_lattices(folder: Path) -> bool:
    return bool(_numbered(folder, _LATTICE_FILE))


def table_folders(folder: Path) -> list[Path]:
    """The folder itself if it has a table of words, or else its `archives.N` folders."""
    if _find(folder, "words_text") or _find(folder, "words"):
        return [folder]
    return list(_numbered(folder, r"archives\.([0-9]+)").values())


def tables_in(folder: Path) -> dict[str, Specifier]:
    found = {name: path for name in TABLE_NAMES if (path := _find(folder, name))}
    if "words_text" in found:
        found.pop("words", None)
    elif "words" not in found:
        raise RescoreError("no table `words_text` or `words` here", folder)
    for name in ("acoustic", "graph"):
        if name not in found:
            names = " or ".join(TABLE_NAMES[name])
            logger.warning("%s: no %s here, so the lists have no %s score", folder, names, name)
    for path in sorted(folder.glob("?*.cost")):
        found.setdefault(path.stem, path)
    return {name: Specifier(str(path), path.suffix == ".scp") for name, path in found.items()}


def symbol_table_in(folder: Path) -> Path | None:
    path = folder / "words.txt"
    return path if path.is_file() and _is_symbol_table(path) else None


def _find(folder: Path, table: str) -> Path | None:
    paths = (folder / (stem + ending) for stem in TABLE_NAMES[table] for ending in ENDINGS)
    return next((p for p in paths if p.is_file() and not _is_symbol_table(p)), None)


def _is_symbol_table(path: Path) -> bool:
    """A table of hypotheses may be named words.txt too; it has ranks in its keys."""
    if path.name != "words.txt":
        return False
    key = next((line.split()[0] for _, line in read_lines(path, "latin-1") if line.strip()), "")
    return not RANKED_KEY.fullmatch(key)


def _numbered(folder: Path, pattern: str) -> dict[int, Path]:
    try:
        matches = [(re.fullmatch(pattern, path.name), path) for path in folder.iterdir()]
    except OSError as error:
        raise RescoreError(f"cannot read the folder: {error.strerror}", folder) from None
    return dict(sorted((int(match[1]), path) for match, path in matches if match))
