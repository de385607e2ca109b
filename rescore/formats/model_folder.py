"""A model on disk: `model.json`, and for each part a JSON file and a folder of NumPy arrays."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.state import State
from rescore.core.version import VERSION
from rescore.formats.io.output import check_folder, replacing

FORMAT_VERSION = 1
INDEX = "model.json"
# No word holds a space, so these keys cannot clash with a vocabulary's.
ARRAY_KEY = "numpy array"
FLOAT_KEY = "non-finite float"


def check_replaceable(path: str | Path) -> None:
    """Refuse a path whose content would be lost if a model were saved there."""
    folder = Path(path)
    check_folder(folder.absolute().parent)
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return
    try:
        parts = ModelFolder.open(folder).parts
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
        (folder / INDEX).write_text(json.dumps(index, indent=2) + "\n", encoding="utf-8")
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


@dataclass(frozen=True)
class ModelFolder(Mapping[str, State]):
    """Reads a part only when it is asked for."""

    path: Path
    parts: tuple[str, ...]

    @classmethod
    def open(cls, path: str | Path) -> ModelFolder:
        index_path = Path(path) / INDEX
        if not index_path.is_file():
            inside = Path(path) / "model"
            advice = f"did you mean {inside}?" if inside.is_dir() else "`rescore train` makes one"
            raise RescoreError(f"not a model: it has no {INDEX}; {advice}", path)
        try:
            index = json.loads(index_path.read_bytes())
            version, parts = int(index["format_version"]), tuple(map(str, index["parts"]))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise RescoreError(f"the model is damaged: {error!r}", index_path) from error
        if version > FORMAT_VERSION:
            raise RescoreError(
                f"the model has format {version}, and this release reads up to {FORMAT_VERSION}; "
                "upgrade rescore",
                index_path,
            )
        return cls(Path(path), parts)

    def __iter__(self) -> Iterator[str]:
        return iter(self.parts)

    def __len__(self) -> int:
        return len(self.parts)

    def __contains__(self, part: object) -> bool:
        return part in self.parts

    def __getitem__(self, part: str) -> State:
        def restore(value: dict[str, Any]) -> Any:
            if ARRAY_KEY in value:
                array_path = self.path / part / f"{int(value[ARRAY_KEY])}.npy"
                return np.load(array_path, allow_pickle=False)
            return float(value[FLOAT_KEY]) if FLOAT_KEY in value else value

        path = self.path / f"{part}.json"
        try:
            return dict(json.loads(path.read_bytes(), object_hook=restore))
        except (OSError, ValueError, EOFError, TypeError) as error:
            raise RescoreError(f"the model is damaged: {error}", path) from error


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
