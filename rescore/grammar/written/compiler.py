"""From written rules to networks that have no features and no empty paths."""

from __future__ import annotations

from dataclasses import dataclass

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.rules import Reference, Rule, RuleSet
from rescore.grammar.written.checks import by_name, check_rules, names_below, warn_of_idle_rules
from rescore.grammar.written.empties import without_empties
from rescore.grammar.written.groups import without_groups
from rescore.grammar.written.names import SENTENCE
from rescore.grammar.written.network import Network, reachable_from
from rescore.grammar.written.phrases import Phrase, phrases_of_class, phrases_of_rules
from rescore.grammar.written.pooling import meaningful_names, pool_rules
from rescore.grammar.written.variants import compile_features

# A longer list is stored as a tree of prefixes. That is quick, but no word is skipped in a phrase.
MOST_PHRASES_IN_A_NETWORK = 200


@dataclass(frozen=True)
class CompiledRules:
    """`lists` holds the classes and the long lists of phrases, which need no network.

    `lexical` names the categories that only list phrases, and `meaningful` those that give atoms.
    """

    networks: dict[Reference, Network]
    lists: dict[Reference, list[Phrase]]
    lexical: set[str]
    meaningful: set[str]

    def words(self) -> list[str]:
        children = (child for network in self.networks.values() for child in network.children)
        listed = (word for of in self.lists.values() for phrase in of for word in phrase.words)
        return [*(child.target for child in children if isinstance(child.target, str)), *listed]


def compile_rules(rule_set: RuleSet, classes: Classes) -> CompiledRules:
    check_rules(rule_set, classes.phrases)
    written = by_name([*(Rule(SENTENCE, start) for start in rule_set.starts), *rule_set.rules])
    needed = names_below([SENTENCE.name], written)
    flat = by_name(without_groups(r for name in needed for r in written.get(name, ())))

    of_classes = {name: phrases_of_class(classes, name) for name in needed if name not in written}
    of_rules = {name: phrases_of_rules(written.get(name, rules)) for name, rules in flat.items()}
    lexical = {name: phrases for name, phrases in (of_classes | of_rules).items() if phrases}
    lists = {name: of for name, of in lexical.items() if name not in flat or _is_long(flat[name])}

    meaningful = meaningful_names(flat)
    kept = names_below([SENTENCE.name], {name: flat[name] for name in flat if name not in lists})
    rules = [rule for name in kept if name not in lists for rule in flat.get(name, ())]
    variants = compile_features(pool_rules(rules, meaningful), lists, rule_set.path)
    variants = _of_sentences(variants, rule_set)
    networks = _of_sentences(without_empties(variants), rule_set)

    used = {category.name for network in variants.values() for category in network.categories()}
    warn_of_idle_rules(rule_set, used)
    return CompiledRules(
        {parent: network.simplified() for parent, network in networks.items()},
        {Reference(name): phrases for name, phrases in lists.items() if name in used},
        set(lexical),
        meaningful,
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
