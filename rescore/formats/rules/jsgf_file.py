"""The statements of one JSGF file, with names as they were written."""

from __future__ import annotations

from dataclasses import dataclass, field

from rescore.core.rules import EMPTY, VOID, Expansion, Reference, Rule, Word
from rescore.formats.rules.expansions import Alternative, ExpansionReader, phrase, unescaped
from rescore.formats.rules.scanner import Scanner

BLANK = r"(?>(?:\s+|//.*|/\*[\s\S]*?\*/)*)"
HEADER = r"(?i)#JSGF[^;\n]*;?"
RULE_NAME = r"<\s*([^<>\s]+)\s*>"
QUOTED = r'"((?>(?:[^"\\\n]|\\.)*))"'
TOKEN = r'(?:[^\s;=|*+<>()\[\]{}"/]|/(?![/*]))+'
WEIGHT = r"/([^/*\n][^/\n]*)/"
SPECIAL_RULES: dict[str, Expansion] = {"NULL": EMPTY, "VOID": VOID}


@dataclass
class JsgfFile:
    path: str
    name: str = ""
    imports: list[Reference] = field(default_factory=list)
    rules: dict[str, list[Rule]] = field(default_factory=dict)
    public: list[str] = field(default_factory=list)


class _Reader(ExpansionReader):
    ends_series = r"[|)\];]|\Z"
    repeats = r"[*+]"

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
        return Word(scanner.expect(TOKEN, "a word or a <rule>")[0])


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
