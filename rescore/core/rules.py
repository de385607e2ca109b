"""Written rules, as every notation for them is read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Variable:
    """`?name`: the same value wherever it stands in one rule."""

    name: str


# Pairs of a feature and its value, sorted by feature. A value may itself hold features.
Features = tuple[tuple[str, "Value"], ...]
Value = str | Variable | Features
# Notation gives no feature these names: they hold a category's name and what follows its slash.
NAME, SLASH = "*name*", "*slash*"


@dataclass(frozen=True, slots=True)
class Word:
    text: str


@dataclass(frozen=True, slots=True)
class Reference:
    """A category, or a class of values. `S/NP` is `S` with the feature SLASH."""

    name: str
    features: Features = ()
    line: int | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True)
class Series:
    items: tuple[Expansion, ...]


@dataclass(frozen=True, slots=True)
class Choice:
    """One of the options. `weights` is empty where none were written."""

    options: tuple[Expansion, ...]
    weights: tuple[float, ...] = ()


@dataclass(frozen=True, slots=True)
class Repeat:
    """The item once or more."""

    item: Expansion


@dataclass(frozen=True, slots=True)
class Marked:
    """An item with tags for its meaning, or with a rank among its rule's heads (1 is first)."""

    item: Expansion
    tags: tuple[str, ...] = ()
    head: int = 0


Expansion = Word | Reference | Series | Choice | Repeat | Marked
EMPTY = Series(())
VOID = Choice(())
# One or more words of any kind. The space keeps the name apart from every written one.
WILDCARD = Reference("wildcard words")

# In place of a tag's value, these make one value of all those within the tagged phrase.
SUM, PRODUCT, JOIN = FUNCTIONS = "sum()", "product()", "join()"
# The value of words that a function is to pass over.
NO_VALUE = '""'
NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?")


def function_of(tag: str) -> str | None:
    """`sum()` for the tags `n=sum()` and `=sum()`."""
    value = tag.partition("=")[2]
    return value if value in FUNCTIONS else None


def optional(item: Expansion) -> Expansion:
    return Choice((item, EMPTY))


def within(expansion: Expansion) -> tuple[Expansion, ...]:
    """The parts directly inside an expansion."""
    match expansion:
        case Series(parts) | Choice(parts):
            return parts
        case Repeat(item) | Marked(item):
            return (item,)
    return ()


def parts_of(expansion: Expansion) -> Iterator[Expansion]:
    """The expansion and everything within it."""
    yield expansion
    for part in within(expansion):
        yield from parts_of(part)


@dataclass(frozen=True, slots=True)
class Rule:
    """One alternative for a category. `weight` is None where none was written."""

    parent: Reference
    body: Expansion
    weight: float | None = None
    path: str | None = field(default=None, compare=False)

    def references(self) -> Iterator[Reference]:
        return (part for part in parts_of(self.body) if isinstance(part, Reference))


@dataclass(frozen=True, slots=True)
class RuleSet:
    """Rules, and the categories of which a whole sentence may be one."""

    rules: tuple[Rule, ...]
    starts: tuple[Reference, ...]
    path: str | None = field(default=None, compare=False)


def by_name(rules: Iterable[Rule]) -> dict[str, list[Rule]]:
    grouped: dict[str, list[Rule]] = {}
    for rule in rules:
        grouped.setdefault(rule.parent.name, []).append(rule)
    return grouped


def names_below(names: Iterable[str], rules: Mapping[str, Sequence[Rule]]) -> dict[str, None]:
    """These names and all that their rules lead to, in order."""
    found = dict.fromkeys(names)
    waiting = list(found)
    for name in waiting:
        for reference in (r for rule in rules.get(name, ()) for r in rule.references()):
            if reference.name not in found:
                found[reference.name] = None
                waiting.append(reference.name)
    return found
