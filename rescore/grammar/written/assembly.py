"""Puts compiled rules into the category-bigram model, and reads its derivations back.

The model has one state for each child of a parent. A child that a network needs at several
nodes, or with tags, is therefore wrapped in a hidden category for each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from itertools import pairwise

from rescore.core.rules import Reference
from rescore.core.tree import Tree
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.written.compiler import CompiledRules
from rescore.grammar.written.names import SENTENCE, family, holds_chains, is_hidden, spelled
from rescore.grammar.written.network import EDGE, NOTHING, Child, Network
from rescore.grammar.written.robust import FRAGMENT, ROOT, STRAY, robust_networks
from rescore.grammar.written.usage import Usage, smoothed

ROOT_LABEL, STRAY_LABEL = "ROOT", "SKIPPED"


class Assembly:
    """The grammar that some rules make, given how the transcripts use them."""

    def __init__(
        self, rules: CompiledRules, usage: Usage, strict: bool, settings: GrammarSettings
    ) -> None:
        self._rules = rules
        self._usage = usage
        self._settings = settings
        self._root = SENTENCE if strict else ROOT
        self._counts = GrammarCounts()
        self._categories: dict[Reference, Category] = {}
        self._wrappers: dict[Hashable, Category] = {}
        # What each name in a derivation stands for.
        self._parents: dict[str, Reference] = {}
        self._children: dict[str, Child] = {}

        added = {} if strict else robust_networks(rules)
        for parent in (*added, *rules.networks):
            self._counts.network(self._new_category(parent))
        self._add_lists()
        if not strict:
            self._add_stray_words()
        for parent, network in (added | rules.networks).items():
            self._add_network(parent, network, skipping=not strict and parent not in added)
        self.grammar = self._counts.estimate(self._categories[self._root], fold_case=True)

    def count(self, derivation: Tree, usage: Usage, times: int) -> None:
        for node in derivation.nodes():
            parent = self._parents.get(node.label)
            if parent == STRAY or parent in self._rules.lists:
                usage.phrases[parent, node.words] += times
            elif parent is not None:
                # Only skipped words have no entry.
                children = [
                    Child(c) if isinstance(c, str) else self._children.get(c.label)
                    for c in node.children
                ]
                usage.add_rule(parent, [child for child in children if child], times)
                if parent != ROOT:
                    usage.skipped_words += times * children.count(None)
                    usage.joints += times * (len(children) - children.count(None) - 1)
                    usage.skips += times * sum(bool(a) and not b for a, b in pairwise(children))

    def needs_robustness(self, derivation: Tree) -> bool:
        return any(self._parents.get(n.label) in (STRAY, FRAGMENT) for n in derivation.nodes())

    def _new_category(self, parent: Reference) -> Category:
        name = self._unused(ROOT_LABEL if parent == self._root else spelled(parent))
        label = (
            STRAY_LABEL if parent == STRAY else None if is_hidden(parent.name) else family(parent)
        )
        last_resort = parent in (STRAY, FRAGMENT) or holds_chains(parent.name)
        category = Category(name, label, skipped=parent == STRAY, last_resort=last_resort)
        self._categories[parent] = category
        self._parents[name] = parent
        self._children[name] = Child(parent)
        return category

    def _unused(self, name: str) -> str:
        return (
            f"{name} #{len(self._counts.categories)}" if name in self._counts.categories else name
        )

    def _usage_for(self, parent: Reference) -> Usage:
        """A uniform lexicon keeps the probabilities that were written."""
        is_fixed = self._settings.lexicon == "uniform" and parent.name in self._rules.lexical
        return Usage() if is_fixed else self._usage

    def _add_lists(self) -> None:
        for parent, phrases in self._rules.lists.items():
            category = self._counts.lexical_class(self._new_category(parent))
            used = self._usage_for(parent).phrases
            counts = [used[parent, phrase.words] for phrase in phrases]
            shares = smoothed([p.weight for p in phrases], counts, self._settings.smoothing)
            for phrase, share in zip(phrases, shares, strict=True):
                self._counts.add_entry(category, phrase.words, phrase.value, share)

    def _add_stray_words(self) -> None:
        category = self._counts.lexical_class(self._new_category(STRAY), unseen=1)
        for (parent, words), count in self._usage.phrases.items():
            if parent == STRAY:
                self._counts.add_entry(category, words, weight=count)

    def _add_network(self, parent: Reference, network: Network, skipping: bool) -> None:
        category, usage = self._categories[parent], self._usage_for(parent)
        symbols: dict[int, Category | str | None] = {EDGE: None}
        copies: Counter[Child] = Counter()
        for node, child in enumerate(network.children):
            symbols[node] = self._symbol(child, copies[child])
            copies[child] += 1
        # A skip remembers what may come next, so nodes that lead to the same nodes share one.
        skips: dict[frozenset[int], int] = {}
        rate, more = self._usage.skip_rate, self._usage.skip_more_rate
        add = self._counts.add_transition
        for node in network.flows:
            row = usage.probabilities(parent, network, node, self._settings.smoothing)
            onward = {target: p for target, p in row.items() if target != EDGE}
            if skipping and onward and node != EDGE:
                skip = self._skip(skips.setdefault(frozenset(onward), len(skips)))
                add(category, symbols[node], skip, rate * sum(onward.values()))
                add(category, skip, skip, more * sum(onward.values()))
                for target, probability in onward.items():
                    add(category, skip, symbols[target], (1 - more) * probability)
                    row[target] *= 1 - rate
            for target, probability in row.items():
                add(category, symbols[node], symbols[target], probability)

    def _skip(self, number: int) -> Category:
        return self._wrapped(self._categories[STRAY], Category("skip"), number)

    def _symbol(self, child: Child, copy: int) -> Category | str:
        target, tags, head, before, after = child
        symbol = target if isinstance(target, str) else self._categories[target]
        name = repr(symbol) if isinstance(symbol, str) else symbol.name
        if tags or head or copy:
            marked = " ".join([name, *(f"{{{tag}}}" for tag in tags), "^" * head]).strip()
            symbol = self._wrapped(symbol, Category(marked, None, tags, head=head), copy)
            self._children[symbol.name] = Child(target, tags, head)
        if before != NOTHING or after != NOTHING:
            # A wrapper apart, or else `name=` would take a value that an empty neighbour offers.
            silent_tags = before.then(after).tags
            around = Category(f"{name} and empties", None, silent_tags, before.gaps, after.gaps)
            symbol = self._wrapped(symbol, around, (before, after))
            self._children[symbol.name] = child
        return symbol

    def _wrapped(self, inner: Category | str, wrapper: Category, kind: Hashable) -> Category:
        key = inner, wrapper.name, kind
        if key not in self._wrappers:
            name = f"{wrapper.name} #{len(self._counts.categories)}"
            self._wrappers[key] = self._counts.network(replace(wrapper, name=name))
            self._counts.add_rule(self._wrappers[key], [inner])
        return self._wrappers[key]
