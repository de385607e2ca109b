"""A slow, plain parser to check the compiled one against, and random grammars to do it on."""

import math
import random
from functools import cache

from rescore.core.tree import Tree
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.grammar import FIXED_STATES, OTHER, START, UNIGRAM

WORDS = ("a", "b", "c")


def random_grammar(seed, cycles=False):
    """Left recursion, bare words, phrases, smoothing and unseen words all turn up."""
    chance = random.Random(seed)
    counts = GrammarCounts()
    parents = [
        counts.network(Category(name, name), chance.choice([0, 0, 0.5]), chance.choice([0, 0, 1]))
        if cycles or name == "S"
        else counts.network(Category(name, name))
        for name in "SAB"
    ]
    lexical = counts.lexical_class(Category("L", "L"), chance.random() < 0.5, chance.choice([0, 1]))
    for _ in range(3):
        counts.add_entry(lexical, chance.choices(WORDS, k=chance.choice([1, 1, 2])))
    for number, parent in enumerate(parents):
        # Without cycles, only a later parent can come first.
        firsts = [*(parents if cycles else parents[number + 1 :]), lexical, *WORDS]
        others = [*(parents if cycles else parents[1:]), lexical, *WORDS]
        counts.add_rule(parent, [chance.choice([lexical, *WORDS])], 4)
        for _ in range(3):
            rest = chance.choices(others, k=chance.choice([0, 1, 1, 2]))
            counts.add_rule(parent, [chance.choice(firsts), *rest], chance.uniform(0.2, 2))
    return counts.estimate(parents[0])


class Networks:
    """A grammar's probabilities, looked up one at a time as its docstring defines them."""

    def __init__(self, grammar):
        self.grammar = grammar
        self.count = len(grammar.categories)
        self.arcs = {(s, symbol): (t, logp) for s, symbol, t, logp, _ in grammar.arcs.tolist()}
        self.states = grammar.states.tolist()

    def follow(self, state, symbol):
        if (state, symbol) in self.arcs:
            return self.arcs[state, symbol]
        parent, _, backoff = self.states[state]
        target, logp = FIXED_STATES * parent + OTHER, -math.inf
        if symbol >= self.count:
            shape = self.grammar.vocabulary.token_shapes[symbol - self.count]
            logp = self.grammar.unseen[parent, shape]
        target, logp = self.arcs.get((FIXED_STATES * parent + UNIGRAM, symbol), (target, logp))
        return target, backoff + logp

    def end(self, state):
        return self.states[state][1]


def all_derivations(grammar, words, least=-1e9):
    """Every (log probability, tree) above `least`, best first; with cycles it must be modest."""
    networks = Networks(grammar)
    symbols = [networks.count + token for token in grammar.vocabulary.tokens(words)]

    def phrases(category, i, j, floor):
        for logp, children in finish(FIXED_STATES * category + START, i, j, floor):
            yield logp, Tree(grammar.categories[category].name, children)

    def finish(state, i, j, floor):
        if floor > 0:
            return
        if i == j:
            if networks.end(state) >= floor:
                yield networks.end(state), ()
            return
        target, logp = networks.follow(state, symbols[i])
        for rest, children in finish(target, i + 1, j, floor - logp):
            yield logp + rest, (words[i], *children)
        for child in range(networks.count):
            target, logp = networks.follow(state, child)
            for middle in range(i + 1, j + 1):
                for rest, children in finish(target, middle, j, floor - logp):
                    for inside, tree in phrases(child, i, middle, floor - logp - rest):
                        yield logp + rest + inside, (tree, *children)

    return sorted(phrases(grammar.root, 0, len(words), least), key=lambda found: -found[0])


def total_probability(grammar, words):
    """The inside algorithm, going round unary cycles until nothing changes."""
    networks = Networks(grammar)
    symbols = [networks.count + token for token in grammar.vocabulary.tokens(words)]
    categories = range(networks.count)

    def finish(state, i, j, whole):
        if i == j:
            return math.exp(networks.end(state))
        target, logp = networks.follow(state, symbols[i])
        total = math.exp(logp) * finish_later(target, i + 1, j)
        for child in categories:
            target, logp = networks.follow(state, child)
            for middle in range(i + 1, j + 1):
                below = whole[child] if middle == j else inside(i, middle)[child]
                total += math.exp(logp) * below * finish_later(target, middle, j)
        return total

    @cache
    def finish_later(state, i, j):
        return finish(state, i, j, inside(i, j) if i < j else None)

    @cache
    def inside(i, j):
        old, new = None, [0.0] * networks.count
        while new != old:
            old, new = new, [finish(FIXED_STATES * c + START, i, j, new) for c in categories]
        return new

    return inside(0, len(words))[grammar.root]
