"""Reads a configuration: overrides, ranges, scorers' own settings, and paths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError
from rescore.core.plugins import Plugins
from rescore.formats.io.pipes import STANDARD_INPUT
from rescore.formats.io.yaml_file import line_of_key, parse_yaml, read_yaml
from rescore.formats.kaldi.specifier import is_specifier
from rescore.formats.lists.options import ListOptions
from rescore.rescoring.proposers.base import PROPOSERS
from rescore.scorers.scorer_set import SCORERS
from rescore.training.config.schema import Config, Range, Source, Split
from rescore.training.config.validation import Keys, Validator, keys_at

_OFF, _ON = ("off", "false", "no"), ("on", "true", "yes", "null", "~", "")


def load_config(
    path: str | Path, data: str | Path | None = None, overrides: Iterable[str] = ()
) -> Config:
    """Paths are relative to `data`, or else to the file. An override is `key.key=value`."""
    values = read_yaml(path)
    if not isinstance(values, dict):
        raise RescoreError("a configuration is a set of `key: value` lines", path)
    overridden = {_override(values, text): text for text in overrides}

    def complain(cause: str, keys: Keys) -> RescoreError:
        for changed, text in overridden.items():
            if keys and keys[: len(changed)] == changed[: len(keys)]:
                return RescoreError(cause, f"--set {text}")
        return RescoreError(cause, path, line_of_key(path, keys))

    base = Path(path).parent if data is None else Path(data)
    if not base.is_dir():
        raise RescoreError("no such folder", base)
    return _typed(values, Validator(complain), base)


def config_from(values: Mapping[str, Any]) -> Config:
    """From a program's mapping, whose paths start at the working directory."""
    return _typed(_as_in_yaml(values), Validator(lambda cause, _: RescoreError(cause)), Path())


def _as_in_yaml(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _as_in_yaml(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_as_in_yaml(item) for item in value]
    if isinstance(value, bool):
        return "on" if value else "off"
    return "" if value is None else str(value)


def _typed(values: dict[str, Any], validate: Validator, base: Path) -> Config:
    values = _without_empty(values)
    _expand_ranges(values.get("sweep"), validate)
    _type_plugins(values, SCORERS, Config().scorers, ("scorers",), validate)
    _type_plugins(values, PROPOSERS, Config().proposers, ("proposers",), validate)
    rerank = values.get("rerank")
    _type_plugins(rerank, SCORERS, Config().rerank.scorers, ("rerank", "scorers"), validate)
    if (switch := str(values.get("corrections")).lower()) in (*_OFF, *_ON):
        values["corrections"] = "off" if switch in _OFF else "on"
    config: Config = _resolved(validate(Config, values), base)
    sections = {name: keys for name, keys in values.items() if isinstance(keys, dict)}
    given = tuple(f"{name}.{key}" for name, keys in sections.items() for key in keys)
    object.__setattr__(config, "given", given)
    return config


def _override(values: dict[str, Any], text: str) -> Keys:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise RescoreError(f"write --set key=value, not {text!r}")
    *sections, last = key.strip().split(".")
    for section in sections:
        # A copy, since YAML's aliases let two sections be one object.
        inner = values.get(section)
        values[section] = values = dict(inner) if isinstance(inner, dict) else {}
    # Anything but a list or a section is taken as typed, so that a path needs no quoting.
    is_yaml = value.lstrip().startswith(("[", "{", '"', "'"))
    values[last] = parse_yaml(value, f"--set {text}") if is_yaml else value.strip()
    return (*sections, last)


def _without_empty(values: dict[str, Any], keys: Keys = ()) -> dict[str, Any]:
    """A key with no value takes its default. In these sections the key itself says something."""
    if keys[-1:] in (("scorers",), ("proposers",)) or keys in (
        ("normalise", "map"),
        ("normalise", "readings"),
    ):
        return values
    known = keys_at(Config, keys) or values
    return {
        key: _without_empty(value, (*keys, key)) if isinstance(value, dict) else value
        for key, value in values.items()
        if value not in ("", "~", "null") or key not in known
    }


def _expand_ranges(sweep: Any, validate: Validator) -> None:
    if not isinstance(sweep, dict):
        return
    weights = sweep.get("weights")
    axes = [(sweep, ("sweep", "n")), (sweep, ("sweep", "threshold"))]
    if isinstance(weights, dict):
        axes += [(weights, ("sweep", "weights", name)) for name in weights]  # type: ignore[misc]
    for section, keys in axes:
        if isinstance(section.get(keys[-1]), dict):
            section[keys[-1]] = list(validate(Range, section[keys[-1]], keys).values())


def _type_plugins(
    section: Any, plugins: Plugins, defaults: Mapping[str, Any], keys: Keys, validate: Validator
) -> None:
    """A list names all that are wanted; a mapping adds to the defaults, or turns one `off`."""
    if not isinstance(section, dict) or keys[-1] not in section:
        return
    given = section[keys[-1]]
    if isinstance(given, str):
        given = [] if given.lower() in (*_OFF, "none") else [given]
    if isinstance(given, list):
        if not all(isinstance(name, str) for name in given):
            raise validate.complain("write `name: {settings}` lines, or a list of names", keys)
        given, defaults = dict.fromkeys(given, ""), {}
    section[keys[-1]] = chosen = dict(defaults)
    for name, settings in given.items():
        try:
            kind = plugins.find(name)
        except RescoreError as error:
            raise validate.complain(error.cause, (*keys, name)) from error
        switch = settings.lower() if isinstance(settings, str) else None
        if switch in _OFF:
            chosen.pop(name, None)
        else:
            chosen[name] = validate(kind.Settings, {} if switch in _ON else settings, (*keys, name))


def _resolved(value: Any, base: Path) -> Any:
    if isinstance(value, Split | ListOptions):
        columns = {name: _source(Source(str(t)), base) for name, t in value.columns.items()}
        words, manifest = (Path(path) if path else None for path in (value.words, value.manifest))
        value = replace(value, columns=columns, words=words, manifest=manifest)
    if isinstance(value, Split) and value.nbest:
        value = replace(value, nbest=_source(value.nbest, base))
    if isinstance(value, Path):
        return base / value.expanduser()
    if is_dataclass(value) and not isinstance(value, type):
        parts = {f.name: _resolved(getattr(value, f.name), base) for f in fields(value) if f.init}
        # Such a field is a path if there is a file of that name, and else a name to look up.
        for name in (f.name for f in fields(value) if f.type in ("Path | str", Path | str)):
            given = getattr(value, name)
            path = base / Path(given).expanduser()
            parts[name] = path if given and path.exists() else str(given)
        return replace(value, **parts)
    if isinstance(value, dict):
        return {key: _resolved(item, base) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return type(value)(_resolved(item, base) for item in value)
    return value


def _source(source: Source, base: Path) -> Source:
    """A specifier stays as it is: as in Kaldi, its paths start at the working directory."""
    if source == STANDARD_INPUT or is_specifier(source):
        return source
    return Source(str(base / Path(source).expanduser()))
