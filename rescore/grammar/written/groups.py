"""Flattens rules: a tagged group or a long choice becomes a hidden category of its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from rescore.core.rules import Choice, Expansion, Marked, Reference, Repeat, Rule, Series, Word
from rescore.grammar.written.names import group_name
from rescore.grammar.written.unification import variables_in

# Two choices side by side need a transition for each pair of options, unless they are categories.
MOST_INLINE_OPTIONS = 16


def without_groups(rules: Iterable[Rule]) -> list[Rule]:
    """In the result, only single words and categories carry tags and head marks."""
    flattener = _Flattener()
    for rule in rules:
        flattener.add(rule)
    return flattener.rules


class _Flattener:
    def __init__(self) -> None:
        self.rules: list[Rule] = []
        self._groups: dict[Expansion, Reference] = {}

    def add(self, rule: Rule) -> None:
        flat = replace(rule, body=self._flat(rule.body, rule))
        self.rules.append(flat)

    def _flat(self, part: Expansion, rule: Rule) -> Expansion:
        match part:
            case Series(items):
                return Series(tuple(self._flat(item, rule) for item in items))
            case Choice(options) if len(options) > MOST_INLINE_OPTIONS:
                return self._group(part, rule)
            case Choice(options, weights):
                return Choice(tuple(self._flat(option, rule) for option in options), weights)
            case Repeat(item):
                return Repeat(self._flat(item, rule))
            case Marked(item) if not isinstance(item, Word | Reference):
                return replace(part, item=self._group(item, rule))
        return part

    def _group(self, body: Expansion, rule: Rule) -> Reference:
        if body not in self._groups:
            # The group shares its variables with the rule around it by having them as features.
            references = replace(rule, body=body).references()
            variables = variables_in(reference.features for reference in references)
            features = tuple((variable.name, variable) for variable in variables)
            name = group_name(rule.parent.name, len(self._groups) + 1)
            group = self._groups[body] = Reference(name, features, rule.parent.line)
            choice = body if isinstance(body, Choice) and body.options else Choice((body,))
            for number, option in enumerate(choice.options):
                weight = choice.weights[number] if choice.weights else None
                self.add(Rule(group, option, weight, rule.path))
        return self._groups[body]
