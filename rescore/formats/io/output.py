"""Writes under a temporary name, so that a final name never holds half a result."""

from __future__ import annotations

import errno
import gzip
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from rescore.core.errors import RescoreError


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary path for a file or a folder; it takes the place of `path` if all goes well."""
    final = Path(path).resolve()
    if final.exists() and not (final.is_file() or final.is_dir()):
        yield final  # a device or a pipe must be written to, not replaced
        return
    # The ending is kept because writers choose a format by it.
    temporary = final.with_name(f".partial-{os.urandom(4).hex()}-{final.name}")
    try:
        final.parent.mkdir(parents=True, exist_ok=True)
        yield temporary
        _move_into_place(temporary, final)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise RescoreError(f"cannot write: {error.strerror or error}", path) from error
    finally:
        if temporary.is_dir():
            shutil.rmtree(temporary)
        elif temporary.exists():
            temporary.unlink()


@contextmanager
def writing_text(path: str | Path) -> Iterator[TextIO]:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        yield file


@contextmanager
def writing_result(path: str | None) -> Iterator[TextIO]:
    """Where a command's `-o` sends its text: standard output if that is absent or `-`."""
    if path is None or path == "-":
        with standard_output():
            yield sys.stdout
        return
    with writing_text(path) as file:
        yield file


@contextmanager
def standard_output() -> Iterator[None]:
    """Flushes standard output at the end, and turns a failure to write it into an error."""
    try:
        try:
            yield
        finally:
            if sys.stdout is not None:
                sys.stdout.flush()
    except OSError as error:
        # Files are written through `replacing`, which names them, so this was standard output.
        if error.filename or error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        with suppress(OSError), open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), sys.stdout.fileno())  # or Python would try again at exit
        raise RescoreError(f"cannot write: {error.strerror}", "standard output") from error


@contextmanager
def writing_gzip(path: str | Path) -> Iterator[gzip.GzipFile]:
    """The bytes depend on the content alone: the header holds no name and no time."""
    with (
        replacing(path) as temporary,
        temporary.open("wb") as file,
        gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as zipped,
    ):
        yield zipped


def check_folder(path: Path) -> None:
    """Finds out before long work, not after it, that a folder cannot be written."""
    nearest = next(folder for folder in (path, *path.absolute().parents) if folder.exists())
    if not nearest.is_dir():
        raise RescoreError("this is a file, and a folder is needed for the output", nearest)
    if not os.access(nearest, os.W_OK):
        raise RescoreError("cannot write: permission denied", nearest)


def write_text(path: str | Path, text: str) -> None:
    with writing_text(path) as file:
        file.write(text)


def _move_into_place(temporary: Path, final: Path) -> None:
    if not (temporary.is_dir() and final.is_dir()):
        temporary.replace(final)
        return
    old = final.rename(temporary.with_name(f"{temporary.name}.old"))
    temporary.rename(final)
    shutil.rmtree(old)
