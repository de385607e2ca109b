"""What both notations share on the right of a rule: brackets, bars, repeats, weights and tags."""

from __future__ import annotations

import math
import re
from abc import ABC, abstractmethod
from dataclasses import replace

from rescore.core.rules import (
    FUNCTIONS,
    NO_VALUE,
    WILDCARD,
    Choice,
    Expansion,
    Marked,
    Repeat,
    Series,
    Word,
    optional,
    within,
)
from rescore.formats.rules.scanner import Scanner

Alternative = tuple[Expansion, float | None]

# A tag that holds the start of a JSGF rule has lost its closing brace.
NEXT_RULE = re.compile(r";\s*(?:public\s*)?<[^<>\s]+>\s*=")
CALL = re.compile(r"\w+\(\)")
# Atoms end at a comma or a semicolon, and before the next `name=`.
BETWEEN_ATOMS = re.compile(r"[,;]|\s+(?=[^\s=]+=)")
MAX_DEPTH = 100


class ExpansionReader(ABC):
    """Recursive descent; each notation says what its symbols and weights look like."""

    ends_series: str
    repeats: str
    tag: str

    def __init__(self, scanner: Scanner) -> None:
        self.scanner = scanner

    @abstractmethod
    def symbol(self) -> Expansion:
        """A word, a quoted phrase or a category."""

    @abstractmethod
    def alternative(self) -> Alternative:
        """A series with its weight."""

    def alternatives(self) -> list[Alternative]:
        found = [self.alternative()]
        line = self.scanner.line
        while self.scanner.take(r"\|"):
            found.append(self.alternative())
        if len({weight is None for _, weight in found}) > 1:
            raise self.scanner.error("give a weight to every alternative or to none", line)
        return found

    def series(self) -> Expansion:
        items = []
        while not self.scanner.peek(self.ends_series):
            items.append(self.with_marks(self.item()))
        return items[0] if len(items) == 1 else Series(tuple(items))

    def item(self) -> Expansion:
        if self.scanner.take(r"\("):
            return self._group("(", ")")
        if self.scanner.take(r"\["):
            return optional(self._group("[", "]"))
        if self.scanner.peek(self.tag):
            raise self.scanner.error("a tag must follow the word or the group that it belongs to")
        if self.scanner.peek(r"\}"):
            raise self.scanner.error("this '}' closes no tag; within a tag, write it as \\}")
        if self.scanner.take(r"<\s*\*\s*>"):
            return replace(WILDCARD, line=self.scanner.line)
        return self.symbol()

    def with_marks(self, item: Expansion) -> Expansion:
        """Apply the repeats and tags that follow an item."""
        while mark := self.scanner.peek(rf"{self.repeats}|\{{"):
            if mark[0] == "{":
                item = self._tagged(item)
            else:
                self.scanner.take(self.repeats)
                item = item if mark[0] == "?" else Repeat(item)
                item = item if mark[0] == "+" else optional(item)
            if _depth(item) > MAX_DEPTH:
                raise self.scanner.error(
                    f"groups, repeats and tags nest more than {MAX_DEPTH} deep; move the inner "
                    "part to a rule of its own"
                )
        return item

    def weight(self, text: str) -> float:
        try:
            weight = float(text.strip().removesuffix("f"))  # JSGF allows Java's 0.5f
        except ValueError:
            weight = math.nan
        if weight != 0 and not 1e-50 <= weight <= 1e50:  # sums and products must stay finite
            cause = f"the weight {text!r} must be a number like 0.5: 0, or from 1e-50 to 1e50"
            raise self.scanner.error(cause)
        return weight

    def _group(self, opening: str, closing: str) -> Expansion:
        line = self.scanner.line
        with self.scanner.nested():
            options, weights = zip(*self.alternatives(), strict=True)
        self.scanner.expect(re.escape(closing), f"{closing!r} for the {opening!r} of line {line}")
        if weights[0] is None:
            return options[0] if len(options) == 1 else Choice(options)
        return Choice(options, weights)

    def _tagged(self, item: Expansion) -> Expansion:
        tags: list[str] = []
        head = 0
        while self.scanner.peek(r"\{"):
            line = self.scanner.line
            text = unescaped(self.scanner.expect(self.tag, "a tag that ends with '}'")[1]).strip()
            if NEXT_RULE.search(text):
                raise self.scanner.error("a tag opens here and lacks its '}'", line)
            if text and not text.strip("^"):
                head = len(text)
            else:
                tags += self._atoms(text)
        return Marked(item, tuple(tags), head) if tags or head else item

    def _atoms(self, text: str) -> list[str]:
        """`city = "new york"` is `city=new_york`."""
        tight = "=".join(" ".join(part.split()) for part in text.split("="))
        atoms = []
        for atom in filter(None, map(str.strip, BETWEEN_ATOMS.split(tight))):
            name, equals, value = atom.partition("=")
            if CALL.fullmatch(value) and value not in FUNCTIONS:
                cause = f"the functions are {', '.join(FUNCTIONS)}, so {value} is read as a value"
                self.scanner.warn(cause)
            if value[:1] in "'\"" and value[:1] == value[-1:]:
                value = NO_VALUE if not name and len(value) == 2 else value[1:-1]
            if not name and not value:
                raise self.scanner.error("a tag needs a name or a value: {name=} or {=value}")
            atoms.append(f"{name}{equals}{value}".replace(" ", "_"))
        return atoms


def phrase(text: str) -> Expansion:
    """Transcripts are split at spaces, so a quoted phrase is too."""
    words = tuple(map(Word, text.split()))
    return words[0] if len(words) == 1 else Series(words)


def unescaped(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text, flags=re.DOTALL)


def _depth(expansion: Expansion) -> int:
    return 1 + max(map(_depth, within(expansion)), default=0)
