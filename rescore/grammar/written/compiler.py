"""From written rules to networks that have no features and no empty paths."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import chain
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.rules import (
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
    by_name,
    function_of,
    names_below,
)
from rescore.grammar.written.empties import without_empties
from rescore.grammar.written.features import compile_features, variables_in
from rescore.grammar.written.network import (
    SENTENCE,
    WILDCARD_WORD,
    Network,
    group_name,
    reachable_from,
)
from rescore.grammar.written.pooling import meaningful_names, pool_rules
from rescore.grammar.written.spelling import (
    Normalise,
    classes_as_the_rules_spell,
    normalised,
    written_forms,
)
from rescore.grammar.written.values import check_values

logger = logging.getLogger(__name__)


def _check_rules(rule_set: RuleSet, class_names: Collection[str]) -> None:
    rules = by_name(rule_set.rules)
    known = {*rules, *class_names, WILDCARD.name}
    for start in rule_set.starts:
        _check_defined(start, known, rule_set.path)
    for name in names_below((start.name for start in rule_set.starts), rules):
        for rule in rules.get(name, ()):
            for reference in rule.references():
                _check_defined(reference, known, rule.path)
            if (rule.weight is None) != (rules[name][0].weight is None):
                cause = f"give a probability to every rule of {name} or to none"
                raise RescoreError(cause, rule.path, rule.parent.line)


def _warn_of_unused_rules(rule_set: RuleSet, used: Collection[str]) -> None:
    """Only the main file's, since an imported grammar is expected to hold more than is needed."""
    unused = [
        rules[0].parent
        for name, rules in by_name(rule_set.rules).items()
        if name not in used and rules[0].path == rule_set.path
    ]
    if unused:
        names = ", ".join(parent.name for parent in unused[:5])
        more = f" and {len(unused) - 5} more" if len(unused) > 5 else ""
        cause = (
            f"no sentence can use {names}{more}: no rule leads there from the start, "
            "or no rule there can be completed"
        )
        logger.warning("%s", RescoreError(cause, rule_set.path, unused[0].line))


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


# Two choices side by side need a transition for each pair of options, unless they are categories.
MOST_INLINE_OPTIONS = 16


def without_groups(rules: Iterable[Rule]) -> list[Rule]:
    """Makes each tagged group and long choice a hidden category, so only symbols carry tags."""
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
            case [Marked(item, (tag,), 0)] if tag.startswith("=") and not function_of(tag):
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


# A longer list is stored as a tree of prefixes. That is quick, but no word is skipped in a phrase.
MOST_PHRASES_IN_A_NETWORK = 200


@dataclass(frozen=True)
class CompiledRules:
    """A network for each category, or for a class or a long list of phrases, just the list.

    `lexical` names the categories that only list phrases, and `meaningful` those that give atoms.
    """

    networks: dict[Reference, Network]
    lists: dict[Reference, list[Phrase]]
    lexical: set[str]
    meaningful: set[str]
    written_forms: dict[str, dict[Words, str]]

    def words(self) -> list[str]:
        children = (child for network in self.networks.values() for child in network.children)
        listed = (word for of in self.lists.values() for phrase in of for word in phrase.words)
        return [*(child.target for child in children if isinstance(child.target, str)), *listed]


def compile_rules(
    rule_set: RuleSet, classes: Classes, strict: bool, normalise: Normalise | None
) -> CompiledRules:
    _check_rules(rule_set, classes.phrases)
    starts = [Rule(SENTENCE, start) for start in rule_set.starts]
    written = by_name([*starts, *rule_set.rules, Rule(WILDCARD, Repeat(WILDCARD_WORD))])
    needed = names_below([SENTENCE.name], written)
    written = {name: written[name] for name in needed if name in written}
    class_names = [name for name in needed if name in classes.phrases and name not in written]
    check_values(written, {name: classes.phrases[name] for name in class_names})
    forms = written_forms(written, normalise) if normalise else {}
    if normalise:
        written = {name: normalised(rules, normalise) for name, rules in written.items()}
    flat = by_name(without_groups(chain(*written.values())))

    classes = classes_as_the_rules_spell(classes, class_names, chain(*written.values()))
    of_classes = {name: phrases_of_class(classes, name) for name in class_names}
    of_rules = {name: phrases_of_rules(written.get(name, rules)) for name, rules in flat.items()}
    lexical = {name: phrases for name, phrases in (of_classes | of_rules).items() if phrases}
    lists = {name: of for name, of in lexical.items() if name not in flat or _is_long(flat[name])}
    lists[WILDCARD_WORD.name] = []  # it lists nothing, and takes any word

    meaningful = meaningful_names(flat)
    kept = names_below([SENTENCE.name], {name: flat[name] for name in flat if name not in lists})
    rules = [rule for name in kept if name not in lists for rule in flat.get(name, ())]
    variants = compile_features(pool_rules(rules, meaningful, strict), lists, rule_set.path)
    variants = _of_sentences(variants, rule_set)
    networks = _of_sentences(without_empties(variants), rule_set)

    used = {category.name for network in variants.values() for category in network.categories()}
    _warn_of_unused_rules(rule_set, used)
    return CompiledRules(
        {parent: network.simplified() for parent, network in networks.items()},
        {Reference(name): phrases for name, phrases in lists.items() if name in used},
        set(lexical),
        meaningful,
        forms,
    )


def _is_long(rules: list[Rule]) -> bool:
    return len(rules) > MOST_PHRASES_IN_A_NETWORK and not any(r.parent.features for r in rules)


def _of_sentences(networks: dict[Reference, Network], rules: RuleSet) -> dict[Reference, Network]:
    """The networks that some sentence needs."""
    if SENTENCE not in networks:
        raise RescoreError(
            f"the rules allow no sentence: {rules.starts[0].name} never comes down to words; "
            "look for a recursion with no way out, or for features that never agree",
            rules.path,
            rules.starts[0].line,
        )
    return reachable_from(SENTENCE, networks)
