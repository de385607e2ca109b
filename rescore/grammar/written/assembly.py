"""Puts compiled rules into the category-bigram model, and reads its derivations back.

The model has one state for each child of a parent. A child that a network needs at several
nodes, or with tags, is therefore wrapped in a hidden category for each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from rescore.core.nbest import Words
from rescore.core.rules import WILDCARD, Reference
from rescore.core.tree import Tree
from rescore.grammar.category import FRAGMENT_NAME, Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.open_vocabulary import OpenVocabulary
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.written.compiler import CompiledRules
from rescore.grammar.written.network import (
    EDGE,
    NO_EMPTIES,
    SENTENCE,
    WILDCARD_WORD,
    Child,
    Network,
    family,
    holds_chains,
    is_hidden,
    missing_from,
    spelled,
)

# What is assumed of skipping before any transcript is seen, and how many cases that is worth.
SKIP_RATE, SKIP_CASES = 0.02, 50
SKIP_MORE_RATE, SKIP_MORE_CASES = 0.3, 10


@dataclass
class Usage:
    """Counts of what the transcripts' parses use.

    Pairs of siblings are counted without their features, so all variants of a category share them.
    """

    pairs: Counter[tuple[str, Hashable, Hashable]] = field(default_factory=Counter)
    # The same, with the second sibling's features kept.
    variants: Counter[tuple[str, Hashable, Child | None]] = field(default_factory=Counter)
    phrases: Counter[tuple[Reference, Words]] = field(default_factory=Counter)
    junctions: int = 0  # places between two siblings
    skips: int = 0  # those at which words were skipped
    skipped_words: int = 0

    @property
    def skip_rate(self) -> float:
        return (self.skips + SKIP_RATE * SKIP_CASES) / (self.junctions + SKIP_CASES)

    @property
    def skip_more_rate(self) -> float:
        more = self.skipped_words - self.skips + SKIP_MORE_RATE * SKIP_MORE_CASES
        return more / (self.skipped_words + SKIP_MORE_CASES)

    def add_rule(self, parent: Reference, children: Sequence[Child], times: int) -> None:
        for previous, child in pairwise([None, *children, None]):
            self.pairs[family(parent), _pooled(previous), _pooled(child)] += times
            self.variants[family(parent), _pooled(previous), child] += times

    def probabilities(
        self, parent: Reference, network: Network, node: int, smoothing: float
    ) -> dict[int, float]:
        """For each node that may come next, P(its sibling) times P(its features | the sibling)."""

        def child(node: int) -> Child | None:
            return None if node == EDGE else network.children[node]

        context = family(parent), _pooled(child(node))
        groups: dict[Hashable, dict[int, float]] = {}
        for target, flow in network.flows[node].items():
            groups.setdefault(_pooled(child(target)), {})[target] = flow
        shares = smoothed(
            [sum(group.values()) for group in groups.values()],
            [self.pairs[*context, sibling] for sibling in groups],
            smoothing,
        )
        row: dict[int, float] = {}
        for group, share in zip(groups.values(), shares, strict=True):
            counts = [self.variants[*context, child(target)] for target in group]
            parts = smoothed(list(group.values()), counts, max(smoothing, 1))
            row |= {target: share * part for target, part in zip(group, parts, strict=True)}
        return row


def smoothed(weights: Sequence[float], counts: Sequence[int], smoothing: float) -> list[float]:
    """The written weights are worth `smoothing` observations for each of the choices."""
    assumed = smoothing * len(weights) if any(counts) else 1.0
    written, total = sum(weights), sum(counts) + assumed
    return [(n + assumed * w / written) / total for w, n in zip(weights, counts, strict=True)]


def _pooled(child: Child | None) -> Hashable:
    if child is None:
        return None
    target = child.target
    return target if isinstance(target, str) else (family(target),), child.tags


ROOT = Reference("any words")
FRAGMENT = Reference(FRAGMENT_NAME)
SKIPPED_WORD = Reference("stray word")


def robust_networks(rules: CompiledRules) -> dict[Reference, Network]:
    """A root that is either a sentence, or fragments and skipped words in any order."""
    root = Network()
    root.add_alternative(Child(SENTENCE), 0.8)
    pieces = [root.add_node(Child(FRAGMENT)), root.add_node(Child(SKIPPED_WORD))]
    for piece in pieces:
        root.add_flow(EDGE, piece, 0.1)
        for following in (*pieces, EDGE):
            root.add_flow(piece, following, 0.1)
    return {ROOT: root, FRAGMENT: _fragments(rules)}


def _fragments(rules: CompiledRules) -> Network:
    """The choice of categories that may be fragments: in a grammar with tags, those with some."""
    categories = [
        category
        for category in (*rules.networks, *rules.lists)
        if not is_hidden(category.name) and not missing_from(category)
        if category.name in rules.meaningful or not rules.meaningful
        # A wildcard is known only by its surroundings. Alone, it would claim any stray words.
        if WILDCARD not in rules.networks
        or WILDCARD not in _standing_alone(category, rules.networks)
    ]
    starts = set(rules.networks[SENTENCE].categories())
    network = Network()
    network.add_alternative(Child(SENTENCE), 1.0)
    for category in categories:
        if category not in starts:
            network.add_alternative(Child(category), 1 / len(categories))
    if not rules.meaningful:
        return network
    # Being likelier, the bare category wins over every guess at its role.
    for category in _with_several_roles(categories, rules.networks):
        network.add_alternative(Child(category), 2 / len(categories))
    return network


def _with_several_roles(
    fragments: list[Reference], networks: dict[Reference, Network]
) -> list[Reference]:
    """Those that fragments tag in conflicting ways, as a city may be an origin or a destination."""
    roles: dict[Reference, set[frozenset[str]]] = {}
    for fragment in fragments:
        for category, tags in _standing_alone(fragment, networks).items():
            roles.setdefault(category, set()).add(tags)
    settled = _standing_alone(SENTENCE, networks)
    return [
        category
        for category, tag_sets in roles.items()
        if frozenset().union(*tag_sets) not in tag_sets and category not in settled
    ]


def _standing_alone(
    top: Reference, networks: dict[Reference, Network]
) -> dict[Reference, frozenset[str]]:
    """The categories that can be the whole of `top`, each with the tags that it then gets."""
    found = {top: frozenset[str]()}
    waiting = [top]
    for parent in waiting:
        network = networks.get(parent, Network())
        for node in network.flows.get(EDGE, ()):
            target, tags = network.children[node][:2]
            if EDGE in network.flows[node] and not isinstance(target, str) and target not in found:
                found[target] = found[parent].union(tags)
                waiting.append(target)
    return found


ROOT_LABEL = "ROOT"
ADDED_LABELS = {SKIPPED_WORD: "SKIPPED", WILDCARD: "WILDCARD"}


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
            self._add_any_word(SKIPPED_WORD)
        for parent, network in (added | rules.networks).items():
            skipping = not strict and parent not in added and parent != WILDCARD
            self._add_network(parent, network, skipping)
        grammar = self._counts.estimate(self._categories[self._root])
        known = grammar.vocabulary
        loose = OpenVocabulary(
            known.words, known.shapes, known.word_shapes, fold_case=True, fold_marks=True
        )
        self.grammar = replace(grammar, vocabulary=loose, written_forms=rules.written_forms)

    def count(self, derivation: Tree, usage: Usage, times: int) -> None:
        for node in derivation.nodes():
            parent = self._parents.get(node.label)
            if parent == SKIPPED_WORD or parent in self._rules.lists:
                usage.phrases[parent, node.words] += times
            elif parent is not None:
                # Only skipped words have no entry.
                children = [
                    Child(c) if isinstance(c, str) else self._children.get(c.label)
                    for c in node.children
                ]
                usage.add_rule(parent, [child for child in children if child], times)
                if parent not in (ROOT, WILDCARD):
                    usage.skipped_words += times * children.count(None)
                    usage.junctions += times * (len(children) - children.count(None) - 1)
                    usage.skips += times * sum(bool(a) and not b for a, b in pairwise(children))

    def skips_or_fragments(self, derivation: Tree) -> bool:
        return any(
            self._parents.get(n.label) in (SKIPPED_WORD, FRAGMENT) for n in derivation.nodes()
        )

    def _new_category(self, parent: Reference) -> Category:
        name = self._unused(ROOT_LABEL if parent == self._root else spelled(parent))
        category = Category(
            name,
            label=ADDED_LABELS.get(parent) if is_hidden(parent.name) else family(parent),
            skipped=parent == SKIPPED_WORD,
            last_resort=parent in (SKIPPED_WORD, FRAGMENT) or holds_chains(parent.name),
            wildcard=parent == WILDCARD,
        )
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
            if parent == WILDCARD_WORD:
                self._add_any_word(parent)
                continue
            category = self._counts.lexical_class(self._new_category(parent))
            used = self._usage_for(parent).phrases
            counts = [used[parent, phrase.words] for phrase in phrases]
            shares = smoothed([p.weight for p in phrases], counts, self._settings.smoothing)
            for phrase, share in zip(phrases, shares, strict=True):
                self._counts.add_entry(category, phrase.words, phrase.value, share)

    def _add_any_word(self, parent: Reference) -> None:
        """A class that takes any word, and is likelier to take those that it took in training."""
        category = self._counts.lexical_class(self._new_category(parent), unseen=1)
        for (user, words), count in self._usage.phrases.items():
            if user == parent:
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
        return self._wrapped(self._categories[SKIPPED_WORD], Category("skip"), number)

    def _symbol(self, child: Child, copy: int) -> Category | str:
        target, tags, head, before, after = child
        symbol = target if isinstance(target, str) else self._categories[target]
        name = repr(symbol) if isinstance(symbol, str) else symbol.name
        if tags or head or copy:
            marked = " ".join([name, *(f"{{{tag}}}" for tag in tags), "^" * head]).strip()
            symbol = self._wrapped(symbol, Category(marked, None, tags, head=head), copy)
            self._children[symbol.name] = Child(target, tags, head)
        if before != NO_EMPTIES or after != NO_EMPTIES:
            # A wrapper apart, or else `name=` would take a value that an empty neighbour offers.
            around = Category(
                f"{name} and empties",
                tags=before.then(after).tags,
                before=before.gaps,
                after=after.gaps,
                values_before=tuple(tag[1:] for tag in before.tags if tag.startswith("=")),
                values_after=tuple(tag[1:] for tag in after.tags if tag.startswith("=")),
            )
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
