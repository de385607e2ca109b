"""NLTK's text for context-free, probabilistic and feature grammars."""

from __future__ import annotations

from rescore.core.errors import RescoreError
from rescore.core.rules import Expansion, Marked, Rule, RuleSet
from rescore.formats.rules.categories import read_category
from rescore.formats.rules.expansions import Alternative, ExpansionReader, phrase
from rescore.formats.rules.scanner import Scanner

# Atomic groups, not `*+`, which Python 3.11.2 lets consume part of a failed match.
BETWEEN_RULES = r"(?>(?:\s+|#.*)*)"
# A backslash continues a line, and so does a bar at the start of the next one.
BLANK = rf"(?>(?:[^\S\n]+|#.*|\\[^\S\n]*\n|\n{BETWEEN_RULES}(?=\|))*)"
ARROW = r"-+>|→"
PROBABILITY = r"\[\s*([-+]?\.?\d[\d.,eE+-]*)\s*\]"
QUOTED = r"""'([^'\n]*)'|"([^"\n]*)"|‘([^’\n]*)’|“([^”\n]*)”"""
LINE_END = r"\n|\Z"


class _Reader(ExpansionReader):
    ends_series = rf"[|)\]]|{PROBABILITY}|{LINE_END}"
    repeats = r"[*+?]"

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
