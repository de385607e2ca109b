"""A model on disk: `model.json`, and for each part a JSON file and a folder of NumPy arrays."""

from __future__ import annotations

import io
import json
import math
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from tokenize import TokenError
from typing import Any, TypeVar

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.state import State
from rescore.core.version import VERSION
from rescore.formats.io.output import check_folder, replacing

FORMAT_VERSION = 2
INDEX = "model.json"
# No word holds a space, so these keys cannot clash with a vocabulary's.
ARRAY_KEY = "numpy array"
FLOAT_KEY = "non-finite float"
# For reading a folder while it is being replaced.
ATTEMPTS, PAUSE_SECONDS = 20, 0.02

Decoded = TypeVar("Decoded")


def check_replaceable(path: str | Path) -> None:
    """Refuse a path whose content would be lost if a model were saved there."""
    folder = Path(path)
    check_folder(folder.absolute().parent)
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    try:
        parts, _ = _read_index(folder)
    except RescoreError:
        raise RescoreError("exists and is not a model, so it will not be replaced", path) from None
    ours = {INDEX, *parts, *(f"{part}.json" for part in parts)}
    if others := sorted(entry.name for entry in folder.iterdir() if entry.name not in ours):
        raise RescoreError(f"holds {others[0]!r} beside a model, so it will not be replaced", path)


def write_model(path: str | Path, parts: Mapping[str, State]) -> None:
    check_replaceable(path)
    index = {"format_version": FORMAT_VERSION, "written_by": VERSION, "parts": list(parts)}
    with replacing(path) as folder:
        folder.mkdir()
        for name, state in parts.items():
            arrays: list[np.ndarray] = []
            try:
                text = json.dumps(_without_arrays(state, arrays), ensure_ascii=False)
            except TypeError as error:
                cause = f"a scorer's `to_state` may give only JSON values and arrays: {error}"
                raise RescoreError(cause) from error
            (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")
            for number, array in enumerate(arrays):
                (folder / name).mkdir(exist_ok=True)
                np.save(folder / name / f"{number}.npy", array, allow_pickle=False)
        written = sorted(own for own in folder.rglob("*") if own.is_file())
        sums = {own.relative_to(folder).as_posix(): _checksum(own.read_bytes()) for own in written}
        text = json.dumps(index | {"crc32": sums}, indent=2)
        (folder / INDEX).write_text(text + "\n", encoding="utf-8")


@dataclass(frozen=True)
class ModelFolder(Mapping[str, State]):
    """The bytes of a model's files, all from one version of it. Parts are decoded on use."""

    path: Path
    parts: tuple[str, ...]
    files: Mapping[str, bytes] = field(repr=False)

    @classmethod
    def open(cls, path: str | Path) -> ModelFolder:
        """A new model takes the folder's place by renaming, so the reading then starts again."""
        folder = Path(path)
        for attempt in range(1, ATTEMPTS + 1):
            before = _identity(folder)
            try:
                parts, sums = _read_index(folder)
                files = _read_files(folder, parts, sums)
                if _identity(folder) == before:
                    return cls(folder, parts, files)
            except RescoreError:
                if _identity(folder) == before and (before or attempt > 1):
                    raise
            time.sleep(PAUSE_SECONDS)
        raise RescoreError("the model is being replaced again and again", path)

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)

    def __contains__(self, part: object) -> bool:
        return part in self.parts

    def __getitem__(self, part: str) -> State:
        def restore(value: dict[str, Any]) -> Any:
            if ARRAY_KEY in value:
                return self._decoded(f"{part}/{int(value[ARRAY_KEY])}.npy", _array)
            return float(value[FLOAT_KEY]) if FLOAT_KEY in value else value

        return self._decoded(f"{part}.json", lambda t: dict(json.loads(t, object_hook=restore)))

    def _decoded(self, name: str, decode: Callable[[bytes], Decoded]) -> Decoded:
        if name not in self.files:
            raise RescoreError("the model is damaged: this file is missing", self.path / name)
        try:
            return decode(self.files[name])
        except (ValueError, EOFError, TypeError, SyntaxError, TokenError) as error:
            raise RescoreError(f"the model is damaged: {error}", self.path / name) from error


def _array(content: bytes) -> np.ndarray:
    return np.asarray(np.load(io.BytesIO(content), allow_pickle=False))


def _identity(folder: Path) -> tuple[int, int] | None:
    try:
        status = (folder / INDEX).stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


def _read_index(folder: Path) -> tuple[tuple[str, ...], dict[str, str]]:
    """The names of the parts, and each file's checksum. Format 1 has no checksums."""
    path = folder / INDEX
    if not path.is_file():
        inside = folder / "model"
        advice = f"did you mean {inside}?" if inside.is_dir() else "`rescore train` makes one"
        raise RescoreError(f"not a model: it has no {INDEX}; {advice}", folder)
    try:
        index = json.loads(path.read_bytes())
        version, parts = int(index["format_version"]), tuple(map(str, index["parts"]))
        sums = dict(index["crc32"]) if version == FORMAT_VERSION else {}
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise RescoreError(f"the model is damaged: {error!r}", path) from error
    if version > FORMAT_VERSION:
        cause = f"the model has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise RescoreError(f"{cause}; upgrade rescore", path)
    return parts, sums


def _read_files(folder: Path, parts: tuple[str, ...], sums: dict[str, str]) -> dict[str, bytes]:
    try:
        paths = [p for part in parts for p in (folder / f"{part}.json", *folder.glob(f"{part}/*"))]
        files = {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}
    except OSError as error:
        raise RescoreError(f"the model is damaged: {error.strerror}", error.filename) from error
    for name, expected in sums.items():
        if name not in files or _checksum(files[name]) != expected:
            fault = "does not match its checksum" if name in files else "is missing"
            raise RescoreError(f"the model is damaged: this file {fault}", folder / name)
    return files


def _without_arrays(value: Any, arrays: list[np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        arrays.append(value)
        return {ARRAY_KEY: len(arrays) - 1}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {FLOAT_KEY: repr(value)}
    if isinstance(value, Mapping):
        return {key: _without_arrays(item, arrays) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(item, arrays) for item in value]
    return value
