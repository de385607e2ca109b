"""Finds the mistakes in a set of rules that no one line shows."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches

from rescore.core.errors import RescoreError
from rescore.core.rules import Reference, Rule, RuleSet

logger = logging.getLogger(__name__)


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


def check_rules(rule_set: RuleSet, class_names: Collection[str]) -> None:
    rules = by_name(rule_set.rules)
    known = {*rules, *class_names}
    for start in rule_set.starts:
        _check_defined(start, known, rule_set.path)
    for name in names_below((start.name for start in rule_set.starts), rules):
        for rule in rules.get(name, ()):
            for reference in rule.references():
                _check_defined(reference, known, rule.path)
            if (rule.weight is None) != (rules[name][0].weight is None):
                cause = f"give a probability to every rule of {name} or to none"
                raise RescoreError(cause, rule.path, rule.parent.line)


def warn_of_idle_rules(rule_set: RuleSet, used: Collection[str]) -> None:
    """An imported grammar is expected to hold more than is needed."""
    idle = [
        rules[0].parent
        for name, rules in by_name(rule_set.rules).items()
        if name not in used and rules[0].path == rule_set.path
    ]
    if idle:
        names = ", ".join(parent.name for parent in idle[:5])
        more = f" and {len(idle) - 5} more" if len(idle) > 5 else ""
        cause = (
            f"no sentence can use {names}{more}: no rule leads there from the start, "
            "or no rule there can be completed"
        )
        logger.warning("%s", RescoreError(cause, rule_set.path, idle[0].line))


def _check_defined(reference: Reference, known: Collection[str], path: str | None) -> None:
    if reference.name in known:
        return
    folded = {name.lower(): name for name in sorted(known)}
    close = get_close_matches(reference.name.lower(), folded, n=1, cutoff=0.75)
    mend = (
        f"did you mean {folded[close[0]]!r}?"
        if close
        else "define it, list it among the classes, or if it is a word put it in quotes"
    )
    raise RescoreError(f"{reference.name!r} has no rule; {mend}", path, reference.line)
