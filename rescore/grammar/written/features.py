"""Compiles features away: a category for each set of values that the rules can build.

Work goes from the words upward. A network is searched with its variables' values as part of the
state, and a sibling whose features do not fit ends that path. Rules that can never be completed
drop out here too.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, cast

from rescore.core.errors import RescoreError
from rescore.core.rules import SLASH, Features, Reference, Value, Variable
from rescore.grammar.written.network import EDGE, MAX_TRANSITIONS, Network

MAX_DEPTH = 8
# The one exception: a category without a slash lacks nothing, and does not fit one with a slash.
NO_SLASH = "none"


class TooDeep(Exception):
    """Values nest without end, so the grammar is not finite."""


def variables_in(values: Iterable[Value]) -> list[Variable]:
    found: set[Variable] = set()
    for value in values:
        if isinstance(value, Variable):
            found.add(value)
        elif isinstance(value, tuple):
            found.update(variables_in(inner for _, inner in value))
    return sorted(found, key=lambda variable: variable.name)


class Bindings:
    """The values of a rule's variables. As in NLTK, a feature left unsaid unifies with any."""

    def __init__(self, variables: Sequence[Variable], values: Sequence[Value]) -> None:
        self._values = {v: of for v, of in zip(variables, values, strict=True) if v != of}

    def match(self, wanted: Features, found: Features) -> bool:
        """Bind variables so that two categories' features agree; false if they cannot."""
        one, other = (tuple(({SLASH: NO_SLASH} | dict(f)).items()) for f in (wanted, found))
        return self._unify(one, other, 0) is not None

    def resolved(self, values: Iterable[Value], prefix: str) -> tuple[Value, ...]:
        """Variables that are still free are numbered, so that equal results compare equal."""
        free: dict[Variable, Variable] = {}

        def resolve(value: Value, depth: int) -> Value:
            _, value = self._follow(value, depth)
            if isinstance(value, Variable):
                return free.setdefault(value, Variable(f"{prefix}{len(free)}"))
            if isinstance(value, str):
                return value
            return tuple((name, resolve(inner, depth + 1)) for name, inner in value)

        return tuple(resolve(value, 0) for value in values)

    def features(self, written: Features) -> Features:
        """Those of a finished category. No rule can name its free variables."""
        return cast(Features, self.resolved([written], "'")[0])

    def _follow(self, value: Value, depth: int) -> tuple[Variable | None, Value]:
        """The last variable on the way to a value, and the value; a free variable is both."""
        if depth > MAX_DEPTH:
            raise TooDeep
        holder = None
        while isinstance(value, Variable) and value != holder:
            holder, value = value, self._values.get(value, value)
        return holder, value

    def _unify(self, one: Value, other: Value, depth: int) -> Value | None:
        (holder, one), (other_holder, other) = self._follow(one, depth), self._follow(other, depth)
        merged: Value | None
        if isinstance(one, Variable) or one == other:
            merged = other
        elif isinstance(other, Variable):
            merged = one
        elif isinstance(one, tuple) and isinstance(other, tuple):
            merged = self._unify_features(one, other, depth)
        else:
            merged = None
        if merged is None:
            return None
        # One variable keeps the result and the other points to it, so both see later additions.
        keeper = other_holder or holder
        if keeper is None:
            return merged
        if holder is not None:
            self._values[holder] = keeper
        self._values[keeper] = merged
        return keeper

    def _unify_features(self, one: Features, other: Features, depth: int) -> Features | None:
        features = dict(one)
        for name, value in other:
            merged = self._unify(features[name], value, depth + 1) if name in features else value
            if merged is None:
                return None
            features[name] = merged
        return tuple((name, features[name]) for name in sorted(features))


MAX_VARIANTS = 2_000  # of one category
MAX_MATCHES = 200_000  # of a sibling with a variant, for one left-hand side

Values = tuple[Value, ...]


class _State(NamedTuple):
    node: int
    target: str | Reference
    values: Values


def compile_features(
    networks: dict[Reference, Network], lexical: Iterable[str], path: str | None
) -> dict[Reference, Network]:
    """A network for each variant, whose children are words, variants and `lexical` classes."""
    variants: dict[str, dict[Reference, float]] = {name: {Reference(name): 1} for name in lexical}
    searches = [_Search(parent, network, variants, path) for parent, network in networks.items()]
    _find_variants(searches, variants)
    # A variant's weight is that of the rules that build it.
    for search in searches:
        for variant in search.endings:
            variants[variant.name][variant] += search.weight / len(search.endings)
    compiled: dict[Reference, Network] = {}
    size = 0
    for search in searches:
        for variant in search.endings:
            size += search.add_paths(variant, compiled.setdefault(variant, Network()))
            if size > MAX_TRANSITIONS:
                raise search.too_large(f"bring the grammar to over {MAX_TRANSITIONS:,} transitions")
    return compiled


def _find_variants(searches: list[_Search], variants: dict[str, dict[Reference, float]]) -> None:
    """Search each network again whenever a category that it uses gains a variant."""
    users: dict[str, dict[_Search, None]] = {}
    for search in searches:
        for category in search.network.categories():
            users.setdefault(category.name, {})[search] = None
    queue, waiting = deque(reversed(searches)), set(searches)
    while queue:
        search = queue.popleft()
        waiting.remove(search)
        search.run()
        known = variants.setdefault(search.parent.name, {})
        if new := [variant for variant in search.endings if variant not in known]:
            known |= dict.fromkeys(new, 0.0)
            if len(known) > MAX_VARIANTS:
                raise search.too_large(f"have over {MAX_VARIANTS:,} combinations")
            idle = [user for user in users.get(search.parent.name, ()) if user not in waiting]
            queue += idle
            waiting.update(idle)


class _Search:
    """The paths through the network of one left-hand side."""

    def __init__(
        self,
        parent: Reference,
        network: Network,
        variants: dict[str, dict[Reference, float]],
        path: str | None,
    ) -> None:
        self.parent = parent
        self.network = network
        self.weight = sum(network.flows.get(EDGE, {}).values())
        self.endings: dict[Reference, list[_State]] = {}
        self._variants = variants
        self._path = path
        self._variables = variables_in(c.features for c in (parent, *network.categories()))
        self._start = _State(EDGE, "", tuple(self._variables))
        self._sources: dict[_State, list[_State]] = {}
        self._matches: dict[tuple[Values, Reference, Reference], Values | None] = {}

    def run(self) -> None:
        try:
            self._explore()
        except TooDeep:
            raise self.too_large(f"nest more than {MAX_DEPTH} deep") from None

    def add_paths(self, variant: Reference, result: Network) -> int:
        """Add the paths that end in a variant. Returns the number of transitions."""
        following: dict[_State, dict[int, list[_State]]] = {s: {} for s in self.endings[variant]}
        waiting = list(following)
        for state in waiting:
            for source in self._sources[state]:
                if source not in following:
                    waiting.append(source)
                following.setdefault(source, {}).setdefault(state.node, []).append(state)
        nodes = {self._start: EDGE}
        for state in sorted(following, key=lambda state: state.node):
            if state != self._start:
                child = self.network.children[state.node]._replace(target=state.target)
                nodes[state] = result.add_node(child)
        share = 1 / len(self.endings)
        for source, by_node in following.items():
            for node, states in by_node.items():
                weights = [self._weight_of(state.target) for state in states]
                flow = share * self.network.flows[source.node][node] / sum(weights)
                for state, weight in zip(states, weights, strict=True):
                    result.add_flow(nodes[source], nodes[state], flow * weight)
        for state in self.endings[variant]:
            result.add_flow(nodes[state], EDGE, share * self.network.flows[state.node][EDGE])
        return sum(len(self._sources[state]) for state in following)

    def too_large(self, problem: str) -> RescoreError:
        name = self.parent.name.partition(" ")[0]
        cause = f"the features of {name} {problem}; use fewer features, each with a few values"
        return RescoreError(cause, self._path, self.parent.line)

    def _explore(self) -> None:
        self._sources, self.endings = {self._start: []}, {}
        waiting, size = [self._start], 0
        for source in waiting:
            for node in self.network.flows.get(source.node, ()):
                if node == EDGE:
                    features = Bindings(self._variables, source.values).features(
                        self.parent.features
                    )
                    variant = Reference(self.parent.name, features)
                    self.endings.setdefault(variant, []).append(source)
                    continue
                for state in self._steps(node, source.values):
                    if state not in self._sources:
                        waiting.append(state)
                    self._sources.setdefault(state, []).append(source)
                    size += 1
            if size > MAX_TRANSITIONS or len(self._matches) > MAX_MATCHES:
                raise self.too_large("can be combined in too many ways")

    def _steps(self, node: int, values: Values) -> Iterator[_State]:
        wanted = self.network.children[node].target
        if isinstance(wanted, str):
            yield _State(node, wanted, values)
            return
        for variant in self._variants.get(wanted.name, ()):
            after = self._match(values, wanted, variant)
            if after is not None:
                yield _State(node, variant, after)

    def _match(self, values: Values, wanted: Reference, variant: Reference) -> Values | None:
        if not wanted.features and not variant.features:
            return values
        key = values, wanted, variant
        if key not in self._matches:
            bindings = Bindings(self._variables, values)
            fits = bindings.match(wanted.features, variant.features)
            self._matches[key] = bindings.resolved(self._variables, "#") if fits else None
        return self._matches[key]

    def _weight_of(self, target: str | Reference) -> float:
        return 1.0 if isinstance(target, str) else self._variants[target.name][target]
