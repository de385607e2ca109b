"""A JSGF grammar and those that it imports, as one set of rules.

The first file's rules keep their names. An imported rule is named `grammar.rule`.
"""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from rescore.core.errors import RescoreError, suggest
from rescore.core.rules import Choice, Expansion, Marked, Reference, Repeat, Rule, RuleSet, Series
from rescore.formats.io.folders import is_file
from rescore.formats.rules.jsgf_file import JsgfFile, read_jsgf_file
from rescore.formats.rules.source import read_source

SUFFIXES = (".gram", ".jsgf", ".jsg")


def read_jsgf(text: str, path: str) -> RuleSet:
    main = read_jsgf_file(text, path)
    if not main.public:
        raise RescoreError("has no public rule; write `public` before the rule of a sentence", path)
    starts = tuple(main.rules[name][0].parent for name in main.public)
    return RuleSet(tuple(_Linker(main).rules()), starts, path)


class _Linker:
    def __init__(self, main: JsgfFile) -> None:
        self.main = main
        self.files = [main]
        self.by_name = {main.name: main}

    def rules(self) -> list[Rule]:
        linked = []
        for file in self.files:  # grows as imports are met
            imported = self._imports(file)
            for name, rules in file.rules.items():
                parent = replace(rules[0].parent, name=self._full_name(file, name))
                for rule in rules:
                    body = self._linked(rule.body, file, imported)
                    linked.append(replace(rule, parent=parent, body=body))
        return linked

    def _imports(self, file: JsgfFile) -> dict[str, set[str]]:
        """The full names that each short name may stand for."""
        imported: dict[str, set[str]] = {}
        for statement in file.imports:
            grammar, _, rule = statement.name.rpartition(".")
            if not grammar:
                cause = f"write import <{rule}.*> or import <grammar.{rule}>"
                raise RescoreError(cause, file.path, statement.line)
            source = self._grammar(grammar, file, statement.line)
            if source is None:
                cause = f"cannot import {grammar!r}: there is no {grammar}.gram beside this file"
                raise RescoreError(cause, file.path, statement.line)
            for name in source.public if rule == "*" else [rule]:
                full_name = self._public_name(source, name, file, statement.line)
                for short in (name, f"{grammar.rpartition('.')[2]}.{name}"):
                    imported.setdefault(short, set()).add(full_name)
        return imported

    def _linked(self, part: Expansion, file: JsgfFile, imported: dict[str, set[str]]) -> Expansion:
        match part:
            case Reference():
                return replace(part, name=self._resolve(part, file, imported))
            case Series(items):
                return Series(tuple(self._linked(item, file, imported) for item in items))
            case Choice(options, weights):
                return Choice(tuple(self._linked(o, file, imported) for o in options), weights)
            case Repeat(item) | Marked(item):
                return replace(part, item=self._linked(item, file, imported))
        return part

    def _resolve(self, reference: Reference, file: JsgfFile, imported: dict[str, set[str]]) -> str:
        name = reference.name
        grammar, _, rule = name.rpartition(".")
        if name in file.rules:
            return self._full_name(file, name)
        if rule in file.rules and grammar in (file.name, file.name.rpartition(".")[2]):
            return self._full_name(file, rule)
        if name in imported:
            first, *others = sorted(imported[name])
            if others:
                cause = f"<{name}> is imported twice; write <{first}> or <{others[0]}>"
                raise RescoreError(cause, file.path, reference.line)
            return first
        if grammar and (source := self._grammar(grammar, file, reference.line)):
            return self._public_name(source, rule, file, reference.line)
        if file is not self.main and name in self.main.rules:
            cause = f"<{name}> is not defined here; import it from {self.main.name!r}"
            raise RescoreError(cause, file.path, reference.line)
        return name  # it may be a class

    def _public_name(self, source: JsgfFile, rule: str, user: JsgfFile, line: int | None) -> str:
        if rule not in source.public:
            cause = f"{source.path} has no public rule <{rule}>"
            mend = "make it public" if rule in source.rules else suggest(rule, source.rules)
            raise RescoreError(f"{cause}; {mend}", user.path, line)
        return self._full_name(source, rule)

    def _full_name(self, file: JsgfFile, rule: str) -> str:
        return rule if file is self.main else f"{file.name}.{rule}"

    def _grammar(self, name: str, user: JsgfFile, line: int | None) -> JsgfFile | None:
        if name not in self.by_name:
            if not all(part and "/" not in part and "\\" not in part for part in name.split(".")):
                cause = f"{name!r} is not a grammar's name; write it as in com.acme.polite"
                raise RescoreError(cause, user.path, line)
            path = _find(name, user)
            if path is None:
                return None
            self.by_name[name] = replace(read_jsgf_file(read_source(path), str(path)), name=name)
            self.files.append(self.by_name[name])
        return self.by_name[name]


def _find(name: str, user: JsgfFile) -> Path | None:
    """`a.b` is a.b.gram, a/b.gram or b.gram, beside the importing file or its package."""
    folder = Path(user.path).parent
    package = tuple(user.name.split(".")[:-1])
    folders = [folder]
    if package and folder.resolve().parts[-len(package) :] == package:
        folders.append(folder.resolve().parents[len(package) - 1])
    places = [f / stem for stem in (name, name.replace(".", "/")) for f in folders]
    places.append(folder / name.rpartition(".")[2])
    paths = (place.with_name(place.name + suffix) for place in places for suffix in SUFFIXES)
    return next(filter(is_file, paths), None)
