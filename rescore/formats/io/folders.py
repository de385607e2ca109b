"""The files of a folder, for the formats that keep an utterance in each."""

from __future__ import annotations

import os
import re
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.formats.io.files import Source

PACKED_ENDINGS = (".gz", ".bz2", ".xz")
_NOT_DATA = {"thumbs.db", "desktop.ini", "readme", "license"}


def entries(folder: Source) -> list[Path]:
    """In natural order (`2` before `10`), without what file managers and editors leave about."""
    try:
        found = list(Path(folder).iterdir())
    except OSError as error:
        raise RescoreError(f"cannot read the folder: {error.strerror}", folder) from error
    return sorted(filter(_is_data, found), key=_natural_order)


# Unlike Path's, these never raise: a specifier or an import can be too long for a file name.
is_file = os.path.isfile
is_folder = os.path.isdir
exists = os.path.exists


def files_of(source: Source, endings: tuple[str, ...] = ()) -> list[Source]:
    """The source itself, or the files in it: those with one of the endings, if there are any."""
    if not is_folder(source):
        return [source]
    files = [path for path in entries(source) if path.is_file()]
    return [*([path for path in files if ending(path) in endings] or files)]


def ending(path: Source) -> str:
    """`.slf` for `a.SLF.gz`."""
    return Path(_unpacked_name(path)).suffix.lower()


def id_from_name(path: Source, endings: tuple[str, ...]) -> str:
    """The file's name without `.gz` and a known ending; other dots are part of the id."""
    name = _unpacked_name(path)
    return "_".join((Path(name).stem if ending(name) in endings else name).split())


def _unpacked_name(path: Source) -> str:
    return Path(path).stem if Path(path).suffix.lower() in PACKED_ENDINGS else Path(path).name


def _is_data(path: Path) -> bool:
    name = path.name.lower()
    return not (name.startswith(".") or name.endswith("~") or {name, path.stem.lower()} & _NOT_DATA)


def _natural_order(path: Path) -> tuple[list[str | int], str]:
    parts = re.split(r"([0-9]+)", path.name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], path.name
