"""A configuration from a program, which may hold data in place of paths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.training.config.loading import config_from, load_config
from rescore.training.config.schema import Config

_IN_MEMORY = {"nbest": Iterable, "text": Mapping, "meaning": Mapping, "speakers": Mapping}


def settings_and_data(
    config: str | PathLike[str] | Mapping[str, Any],
) -> tuple[Config, dict[str, Any]]:
    """The configuration, and apart from it the data that it holds in place of paths."""
    if isinstance(config, str | PathLike):
        return load_config(Path(config)), {}
    if not isinstance(config, Mapping):
        raise TypeError(f"the configuration is a path or a mapping, not {type(config).__name__}")
    values, given = dict(config), dict[str, Any]()
    for name in ("train", "dev", "test"):
        if isinstance(values.get(name), Mapping):
            values[name] = split = dict(values[name])
            held = {key: split.pop(key) for key in _IN_MEMORY if _is_data(split.get(key))}
            for key, data in held.items():
                if not isinstance(data, _IN_MEMORY[key]):
                    kind = "NBestLists" if key == "nbest" else "a mapping by id"
                    cause = f"must be a path or {kind}, not {type(data).__name__}"
                    raise RescoreError(f"{name}.{key} {cause}")
            given |= {name: held} if held else {}
    if isinstance(values.get("classes"), Mapping):
        given["classes"] = Classes.of_values(values.pop("classes"))
    return config_from(values), given


def _is_data(value: object) -> bool:
    return value is not None and not isinstance(value, str | PathLike)
