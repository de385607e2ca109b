"""Finds the tags that would give a wrong value: part of one, or a sum of words."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence

from rescore.core.errors import RescoreError
from rescore.core.rules import (
    JOIN,
    NO_VALUE,
    NUMBER,
    WILDCARD,
    Choice,
    Expansion,
    Marked,
    Reference,
    Repeat,
    Rule,
    Series,
    Word,
    function_of,
    parts_of,
    within,
)

Rules = Mapping[str, Sequence[Rule]]
# The values of each class.
ClassValues = Mapping[str, Collection[str]]
SEVERAL = 2


def check_values(rules: Rules, classes: ClassValues) -> None:
    """Refuses arithmetic on what is no number, and warns where `name=` would drop a value."""
    tagged = [
        (rule, part, tag)
        for of_name in rules.values()
        for rule in of_name
        for part in parts_of(rule.body)
        if isinstance(part, Marked)
        for tag in part.tags
        if tag.endswith("=") or function_of(tag)
    ]
    counts = _value_counts(rules, classes) if tagged else {}
    warned = set()
    for rule, part, tag in tagged:
        if function_of(tag) not in (None, JOIN):
            for operand in _operands(part.item, rules, classes):
                if operand != NO_VALUE and not NUMBER.fullmatch(operand):
                    cause = (
                        f"{{{tag}}} needs numbers, and {operand!r} within it is none; give it a "
                        f"value such as {{=5}}, or {{={NO_VALUE}}} if it does not count"
                    )
                    raise RescoreError(cause, rule.path, rule.parent.line)
        elif tag.endswith("=") and tag not in warned and _count(part, counts) == SEVERAL:
            warned.add(tag)
            cause = (
                f"the phrase under {{{tag}}} can hold several values, and only one of them is "
                f"taken. Write {{{tag}sum()}} to add them, or {{{tag}join()}} to join them"
            )
            warning = RescoreError(cause, rule.path, rule.parent.line)
            logging.getLogger(__name__).warning("%s", warning)


def _own_value(part: Expansion) -> str | None:
    tags = part.tags if isinstance(part, Marked) else ()
    return next((tag[1:] for tag in tags if tag.startswith("=")), None)


def _value_counts(rules: Rules, classes: ClassValues) -> dict[str, int]:
    """For each category, the most values that it can offer side by side: 0, 1 or SEVERAL."""
    users: dict[str, list[Rule]] = {}
    waiting = [rule for of_name in rules.values() for rule in of_name]
    for rule in waiting:
        for reference in rule.references():
            users.setdefault(reference.name, []).append(rule)
    counts = dict.fromkeys(classes, 1)
    while waiting:
        rule = waiting.pop()
        name, count = rule.parent.name, _count(rule.body, counts)
        if count > counts.get(name, 0):
            counts[name] = count
            waiting += users.get(name, ())
    return counts


def _count(part: Expansion, counts: Mapping[str, int]) -> int:
    if value := _own_value(part):
        return 0 if value == NO_VALUE else 1
    match part:
        case Reference(name):
            return counts.get(name, 0)
        case Series(items):
            return min(sum(_count(item, counts) for item in items), SEVERAL)
        case Choice(options):
            return max((_count(option, counts) for option in options), default=0)
        case Repeat(item):
            return SEVERAL if _count(item, counts) else 0
        case Marked(item):
            return _count(item, counts)
    return 0


def _operands(top: Expansion, rules: Rules, classes: ClassValues) -> Iterator[str]:
    """The outermost values within a phrase, and the words under none, but no function's result."""
    waiting, seen = [top], set()
    for part in waiting:
        if value := _own_value(part):
            if not function_of(f"={value}"):
                yield value
        elif isinstance(part, Word):
            yield part.text
        elif part == WILDCARD:
            yield "<*>"
        elif not isinstance(part, Reference):
            waiting += within(part)
        elif part.name not in seen:
            seen.add(part.name)
            yield from classes.get(part.name, ())
            waiting += [rule.body for rule in rules.get(part.name, ())]
