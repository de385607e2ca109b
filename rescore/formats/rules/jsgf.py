"""A JSGF grammar and those that it imports, as one set of rules.

The first file's rules keep their names. An imported rule is named `grammar.rule`.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from rescore.core.errors import RescoreError, suggest
from rescore.core.rules import (
    EMPTY,
    VOID,
    WILDCARD,
    Choice,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    RuleSet,
    Series,
    Word,
)
from rescore.formats.io.folders import is_file
from rescore.formats.rules.expansions import Alternative, ExpansionReader, phrase, unescaped
from rescore.formats.rules.scanner import Scanner, read_source

BLANK = r"(?>(?:\s+|//.*|/\*[\s\S]*?\*/)*)"
HEADER = r"(?i)#JSGF[^;\n]*;?"
RULE_NAME = r"<\s*([^<>\s]+)\s*>"
QUOTED = r'"((?>(?:[^"\\\n]|\\.)*))"'
TOKEN = r'(?:[^\s;=|*+<>()\[\]{}"/]|/(?![/*]))+'
# A tag ends at the first closing brace that no backslash escapes.
TAG = r"\{((?>(?:[^}\\]|\\[\s\S])*))\}"
WEIGHT = r"/([^/*\n][^/\n]*)/"
SPECIAL_RULES: dict[str, Expansion] = {"NULL": EMPTY, "VOID": VOID, "*": WILDCARD}
# What JSGF reads as a word though it was hardly meant as one, and what to write instead.
DOUBTFUL_WORDS = {
    r"-?\d+\.\.-?\d+(,\d+)?": "is a range in Rhasspy; list the numbers in a rule or a class",
    r"\$[^\W\d].*": "is a slot list in Rhasspy; write <name>, and give its values under `classes`",
    r"(?!\d+(:\d\d)+$).*:.*": "is a substitution in Rhasspy; write a tag, as in two {=2}",
    r".*![^\W\d]+": "is a converter in Rhasspy; there are none here",
    r".*[｜；（）［］｛｝＜＞＝].*": "holds a full-width sign; write JSGF's signs in ASCII",
    r"[“”].*|.*[“”]": 'has a curly quote; write it as "',
}
ANY_DOUBTFUL_WORD = re.compile("|".join(DOUBTFUL_WORDS))


@dataclass
class JsgfFile:
    """The statements of one file, with names as they were written."""

    path: str
    name: str = ""
    imports: list[Reference] = field(default_factory=list)
    rules: dict[str, list[Rule]] = field(default_factory=dict)
    public: list[str] = field(default_factory=list)


class _Reader(ExpansionReader):
    ends_series = r"[|)\];]|\Z"
    repeats = r"[*+]"
    tag = TAG

    def alternative(self) -> Alternative:
        weight = self.scanner.take(WEIGHT)
        value = self.weight(weight[1]) if weight else None
        if self.scanner.peek(self.ends_series):
            raise self.scanner.unexpected("a word or a rule (write <NULL> for nothing)")
        return self.series(), value

    def symbol(self) -> Expansion:
        scanner = self.scanner
        if scanner.peek(rf"(?:public\s*)?{RULE_NAME}\s*="):
            raise scanner.error("a new rule starts here, but the one before it lacks its ';'")
        if name := scanner.take(RULE_NAME):
            return SPECIAL_RULES.get(name[1], Reference(name[1], line=scanner.line))
        if quoted := scanner.take(QUOTED):
            return phrase(unescaped(quoted[1]))
        if scanner.peek(r'"|/\*'):
            raise scanner.error("a quote or a comment opens here and is not closed")
        if scanner.peek("/"):
            raise scanner.error("a weight is written /0.5/, at the start of an alternative")
        word = scanner.expect(TOKEN, "a word or a <rule>")[0]
        if not word.isalpha() and ANY_DOUBTFUL_WORD.fullmatch(word):
            advice = next(a for form, a in DOUBTFUL_WORDS.items() if re.fullmatch(form, word))
            cause = f"{word!r} is read as a word. It {advice}. If it is a word, put it in quotes"
            scanner.warn(cause, kind=advice)
        return Word(word)


def read_jsgf_file(text: str, path: str) -> JsgfFile:
    scanner = Scanner(text, path, BLANK)
    file = JsgfFile(path)
    scanner.take(HEADER)
    while not scanner.peek(r"\Z"):
        if scanner.take(r"(?i)grammar\b"):
            file.name = scanner.expect(r"[^\s;]+", "the grammar's name")[0]
        elif scanner.take(r"(?i)import\b"):
            name = scanner.expect(RULE_NAME, "<grammar.rule> or <grammar.*>")[1]
            file.imports.append(Reference(name, line=scanner.line))
        else:
            _read_rule(scanner, file)
        scanner.expect(";", "';'")
    return file


def _read_rule(scanner: Scanner, file: JsgfFile) -> None:
    public = scanner.take(r"(?i)public\b")
    name = scanner.expect(RULE_NAME, "a rule such as <name> = words;")[1]
    if name in SPECIAL_RULES:
        raise scanner.error(f"<{name}> is built in; give the rule another name")
    if name in file.rules:
        first = file.rules[name][0].parent.line
        raise scanner.error(f"<{name}> is already defined on line {first}; join the two with '|'")
    parent = Reference(name, line=scanner.line)
    scanner.expect("=", f"'=' after <{name}>")
    alternatives = _Reader(scanner).alternatives()
    file.rules[name] = [Rule(parent, body, weight, file.path) for body, weight in alternatives]
    if public:
        file.public.append(name)


SUFFIXES = (".gram", ".jsgf", ".jsg")


def read_jsgf(text: str, path: str, encoding: str | None = None) -> RuleSet:
    main = read_jsgf_file(text, path)
    if not main.public:
        raise RescoreError("has no public rule; write `public` before the rule of a sentence", path)
    starts = tuple(main.rules[name][0].parent for name in main.public)
    return RuleSet(tuple(_Linker(main, encoding).rules()), starts, path)


class _Linker:
    def __init__(self, main: JsgfFile, encoding: str | None) -> None:
        self.encoding = encoding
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
            self.by_name[name] = replace(
                read_jsgf_file(read_source(path, self.encoding), str(path)), name=name
            )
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
