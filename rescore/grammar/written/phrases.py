"""Lexical classes: categories that only list words and fixed phrases."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.rules import Expansion, Marked, Rule, Series, Word


class Phrase(NamedTuple):
    words: Words
    value: str | None
    weight: float


def phrases_of_rules(rules: Sequence[Rule]) -> list[Phrase] | None:
    """None unless each rule is some words, with at most a tag `=value` at their end."""
    phrases = []
    for rule in rules:
        items, value = _in_series(rule.body), None
        match items[-1:]:
            case [Marked(item, (tag,), 0)] if tag.startswith("="):
                items, value = items[:-1] + _in_series(item), tag[1:]
        words = tuple(item.text for item in items if isinstance(item, Word))
        if not words or len(words) < len(items):
            return None
        phrases.append(Phrase(words, value, 1.0 if rule.weight is None else rule.weight))
    return [phrase for phrase in phrases if phrase.weight]


def phrases_of_class(classes: Classes, name: str) -> list[Phrase]:
    spellings = classes.phrases[name].items()
    return [Phrase(words, value, 1.0) for value, of in spellings for words in of if words]


def _in_series(part: Expansion) -> tuple[Expansion, ...]:
    return part.items if isinstance(part, Series) else (part,)
