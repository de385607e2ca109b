"""Unification of features, as in NLTK: what one side leaves unsaid fits anything."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import cast

from rescore.core.rules import SLASH, Features, Value, Variable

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
