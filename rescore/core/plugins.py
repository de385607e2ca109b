"""Finds a scorer or a proposer by its file's name, its entry point or its import path."""

from __future__ import annotations

import pkgutil
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from rescore.core.errors import RescoreError, suggest


@dataclass(frozen=True)
class NoSettings:
    """The `Settings` of a scorer or a proposer that takes none."""


@dataclass(frozen=True)
class Plugins:
    """Classes that have all the `members`. Each is imported only when it is asked for.

    A built-in one is the file `NAME.py` in `package`, or `NAME/<noun>.py` if it needs a folder.
    """

    noun: str
    package: str
    members: tuple[str, ...]

    def find(self, name: str) -> Any:
        if ":" in name:
            return self._imported(name, name)
        if found := self._built_in(name):
            return found
        from importlib.metadata import entry_points

        installed = {point.name: point.value for point in entry_points(group=self._group)}
        if name not in installed:
            known = [*filter(self._built_in, self._files()), *installed]
            raise RescoreError(f"no {self.noun} is named {name!r}; {suggest(name, known)}")
        return self._imported(name, installed[name])

    @property
    def _group(self) -> str:
        return f"rescore.{self.noun}s"

    def _files(self, *folder: str) -> dict[str, bool]:
        """Each module's name, and whether it is a folder."""
        path = import_module(".".join([self.package, *folder])).__path__
        return {module.name: module.ispkg for module in pkgutil.iter_modules(path)}

    def _built_in(self, name: str) -> Any:
        files = self._files()
        if (
            name == "base"
            or name not in files
            or (files[name] and self.noun not in self._files(name))
        ):
            return None
        module = import_module(f"{self.package}.{name}" + (f".{self.noun}" if files[name] else ""))
        classes = (value for value in vars(module).values() if isinstance(value, type))
        own = (kind for kind in classes if kind.__module__ == module.__name__)
        return next((kind for kind in own if not self._lacking(kind)), None)

    def _imported(self, name: str, path: str) -> Any:
        module, _, attribute = path.partition(":")
        try:
            found = getattr(import_module(module), attribute)
        except (ImportError, AttributeError, ValueError) as error:
            cause = f"cannot load the {self.noun} {name!r}: {error}"
            if isinstance(error, ImportError):
                cause += "; install it, or put its folder on PYTHONPATH"
            raise RescoreError(cause) from error
        if lacking := self._lacking(found):
            raise RescoreError(f"{name!r} is not a {self.noun}: it has no {lacking[0]!r}")
        return found

    def _lacking(self, kind: object) -> list[str]:
        return [member for member in self.members if not hasattr(kind, member)]
