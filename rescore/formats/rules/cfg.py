"""NLTK's text for context-free, probabilistic and feature grammars."""

from __future__ import annotations

from rescore.core.errors import RescoreError
from rescore.core.rules import (
    NAME,
    SLASH,
    Expansion,
    Features,
    Marked,
    Reference,
    Rule,
    RuleSet,
    Value,
    Variable,
)
from rescore.formats.rules.expansions import Alternative, ExpansionReader, phrase
from rescore.formats.rules.scanner import Scanner

CATEGORY = r"\w(?:[\w^<>$.]|-(?!-*>))*"
VARIABLE = r"\?(\w+)"
# A bracket with a number in it is the rule's probability.
OPENS_FEATURES = r"\[(?!\s*\.?\d[\d.,eE+-]*\s*\])"
FEATURE = r"([+-]?)(\w[\w.-]*)"
ATOM = r"""'([^'\n]*)'|"([^"\n]*)"|(-?\w[\w.-]*)"""
TRUTH = {"+": "True", "-": "False"}


def read_category(scanner: Scanner, wanted: str) -> Reference:
    """Such as `NP`, `NP[NUM=?n, +WH]`, `VP/NP` or `S[-INV]/?x`."""
    name = scanner.expect(CATEGORY, wanted)[0]
    line = scanner.line
    return Reference(name, _frozen(_after_name(scanner)), line)


def _after_name(scanner: Scanner) -> dict[str, Value]:
    features = _features(scanner) if scanner.take_attached(OPENS_FEATURES) else {}
    if scanner.take("/"):
        with scanner.nested():
            features[SLASH] = _missing_category(scanner)
    return features


def _missing_category(scanner: Scanner) -> Value:
    """A variable here stands for the name alone, so `VP/?x` always lacks something."""
    variable = scanner.take(VARIABLE)
    wanted = "a category or a ?variable after '/'"
    name = Variable(variable[1]) if variable else scanner.expect(CATEGORY, wanted)[0]
    return _frozen({NAME: name, **_after_name(scanner)})


def _features(scanner: Scanner) -> dict[str, Value]:
    """What follows an opening bracket."""
    features: dict[str, Value] = {}
    with scanner.nested():
        while not scanner.take(r"\]"):
            sign, name = scanner.expect(FEATURE, "a feature such as NUM=sg or +WH").groups()
            if name in features:
                raise scanner.error(f"the feature {name} is given twice")
            if not sign:
                scanner.expect("=", f"'=' after {name} (an optional part needs a space before '[')")
            features[name] = TRUTH[sign] if sign else _value(scanner, name)
            if not scanner.peek(r"\]"):
                scanner.expect(",", "',' or ']' after a feature")
    return features


def _value(scanner: Scanner, name: str) -> Value:
    if variable := scanner.take(VARIABLE):
        return Variable(variable[1])
    if scanner.take(r"\["):
        return _frozen(_features(scanner))
    if scanner.peek(r"[<({]"):
        raise scanner.error(
            f"the value of {name} must be a word, a ?variable or [features]; formulas, sets and "
            "tuples are not read, and meanings are written as {tags}"
        )
    atom = scanner.expect(ATOM, f"a value for {name}")
    text = atom[atom.lastindex or 0]
    if atom[3] and scanner.take_attached(r"\["):
        return _frozen({NAME: text, **_features(scanner)})
    return text


def _frozen(features: dict[str, Value]) -> Features:
    return tuple((name, features[name]) for name in sorted(features))


# Atomic groups, not `*+`, which Python 3.11.2 lets consume part of a failed match.
BETWEEN_RULES = r"(?>(?:\s+|#.*)*)"
# A backslash continues a line, and so does a bar at the start of the next one.
BLANK = rf"(?>(?:[^\S\n]+|#.*|\\[^\S\n]*\n|\n{BETWEEN_RULES}(?=\|))*)"
ARROW = r"-+>|→"
PROBABILITY = r"\[\s*([-+]?\.?\d[\d.,eE+-]*)\s*\]"
QUOTED = r"""'([^'\n]*)'|"([^"\n]*)"|‘([^’\n]*)’|“([^”\n]*)”"""
TAG = r"\{((?>(?:[^{}\\]|\\[\s\S]|\{[^{}]*\})*))\}"
LINE_END = r"\n|\Z"


class _Reader(ExpansionReader):
    ends_series = rf"[|)\]]|{PROBABILITY}|{LINE_END}"
    repeats = r"[*+?]"
    tag = TAG

    def alternative(self) -> Alternative:
        series = self.series()
        probability = self.scanner.take(PROBABILITY)
        return series, self.weight(probability[1]) if probability else None

    def item(self) -> Expansion:
        head = self.scanner.take(r"\^+")
        item = super().item()
        return Marked(item, head=len(head[0])) if head else item

    def symbol(self) -> Expansion:
        if quoted := self.scanner.take(QUOTED):
            return phrase(quoted[0][1:-1])
        if self.scanner.peek("['\"]"):
            raise self.scanner.error('a quote is not closed; write an apostrophe as in "it\'s"')
        if self.scanner.peek(ARROW):
            raise self.scanner.error("a second '->'; put each rule on a line of its own")
        return read_category(self.scanner, "a category, or a word in quotes")


def read_cfg(text: str, path: str) -> RuleSet:
    scanner = Scanner(text, path, BLANK)
    rules: list[Rule] = []
    start = None
    scanner.skip(BETWEEN_RULES)
    while not scanner.peek(r"\Z"):
        if scanner.take("%"):
            scanner.expect(r"start\b", "'start', the only directive")
            start = read_category(scanner, "the start category")
        else:
            parent = read_category(scanner, "a rule such as S -> NP VP")
            scanner.expect(ARROW, f"'->' after {parent.name!r}")
            alternatives = _Reader(scanner).alternatives()
            rules += [Rule(parent, body, weight, path) for body, weight in alternatives]
        scanner.expect(LINE_END, "'|' or the end of the rule")
        scanner.skip(BETWEEN_RULES)
    if not rules:
        raise RescoreError("holds no rules; write one a line, such as S -> NP VP", path)
    return RuleSet(tuple(rules), (start or rules[0].parent,), path)
