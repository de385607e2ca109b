"""A linear model of each atom's log odds, given the evidence of a whole list.

log odds = common features x (the atom's weights + its name's) + its own features x shared weights

Only frequent atoms have weights of their own. The others work through their name and class.
Training is by AdaGrad, stopped early in place of a penalty.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.meaning import Meaning, split_atom
from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.rescoring.meanings.features import BIAS, Evidence

Singles = NDArray[np.float32]


class Encoded(NamedTuple):
    """Evidence in numbers. `atoms` are the model's frequent ones, then any others in question."""

    atoms: Sequence[str]
    name_columns: Ints
    features: Ints
    values: Singles
    own_atoms: Ints
    own_features: Ints
    own_values: Singles


@dataclass(frozen=True)
class AtomModel:
    """`weights` has a row per common feature, and a column per frequent atom and then per name.

    The first of the `names` is empty, and serves all atoms that take no value.
    """

    frequent: Sequence[str]
    names: Sequence[str]
    features: Mapping[str, int]
    own_features: Mapping[str, int]
    weights: Singles
    own_weights: Singles

    def __call__(self, evidence: Evidence) -> dict[str, float]:
        encoded = self.encode(evidence)
        return dict(zip(encoded.atoms, self.log_odds(encoded).tolist(), strict=True))

    def encode(self, evidence: Evidence) -> Encoded:
        slots, known = self._slots, self.own_features
        others = [atom for atom in evidence.of_atoms if atom not in slots]
        places = {atom: len(slots) + number for number, atom in enumerate(others)}
        own = [
            (slots[atom] if atom in slots else places[atom], known[feature], value)
            for atom, features in evidence.of_atoms.items()
            for feature, value in features.items()
            if feature in known
        ]
        own_atoms, own_features, own_values = zip(*own, strict=True) if own else ((), (), ())
        rows = np.fromiter(map(self.features.get, evidence.common, repeat(-1)), np.int64)
        values = np.fromiter(evidence.common.values(), np.float32, len(rows))
        return Encoded(
            [*self.frequent, *others],
            np.array([*self._frequent_name_columns, *map(self._name_column, others)], np.int64),
            rows[rows >= 0],
            values[rows >= 0],
            np.array(own_atoms, np.int64),
            np.array(own_features, np.int64),
            np.array(own_values, np.float32),
        )

    def log_odds(self, encoded: Encoded) -> Floats:
        columns = encoded.values @ self.weights[encoded.features]
        own = encoded.own_values * self.own_weights[encoded.own_features]
        log_odds = columns[encoded.name_columns].astype(np.float64)
        log_odds += np.bincount(encoded.own_atoms, own, len(log_odds))
        log_odds[: len(self.frequent)] += columns[: len(self.frequent)]
        return log_odds

    @cached_property
    def _slots(self) -> dict[str, int]:
        return {atom: slot for slot, atom in enumerate(self.frequent)}

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names, len(self.frequent))}

    @cached_property
    def _frequent_name_columns(self) -> list[int]:
        return [self._name_column(atom) for atom in self.frequent]

    def _name_column(self, atom: str) -> int:
        name, value = split_atom(atom)
        return self._columns.get("" if value is None else name, len(self.frequent))

    def to_state(self) -> State:
        return {
            "frequent": list(self.frequent),
            "names": list(self.names),
            "features": list(self.features),
            "own_features": list(self.own_features),
            "weights": self.weights,
            "own_weights": self.own_weights,
        }

    @classmethod
    def from_state(cls, state: State) -> AtomModel:
        features: State = {key: numbered(state[key]) for key in ("features", "own_features")}
        return cls(**state | features)


def numbered(names: Sequence[str]) -> dict[str, int]:
    return dict(zip(names, range(len(names)), strict=True))


FEWEST_OCCURRENCES, MOST_FREQUENT_ATOMS, MOST_FEATURES = 5, 400, 100_000
RATE, FIRST_SQUARE, SMALLEST_SLOPE = 0.1, 0.1, 2e-3
PASSES, FEWEST_STEPS, MOST_PASSES = 5, 10_000, 30
FIRST_NAME_BIAS = -4.0


def train_atoms(examples: Sequence[tuple[Evidence, Meaning]]) -> AtomModel:
    model = _untrained(examples)
    encoded = [model.encode(evidence) for evidence, _ in examples]
    targets = [
        np.array([atom in meaning for atom in numbers.atoms])
        for numbers, (_, meaning) in zip(encoded, examples, strict=True)
    ]
    squares = np.full_like(model.weights, FIRST_SQUARE)
    own_weights, one = model.own_weights.reshape(-1, 1), np.ones(1)
    own_squares = np.full_like(own_weights, FIRST_SQUARE)
    random = np.random.default_rng(0)
    for _ in range(min(max(PASSES, FEWEST_STEPS // len(examples)), MOST_PASSES)):
        for index in random.permutation(len(examples)).tolist():
            numbers = encoded[index]
            slopes = np.exp(-np.logaddexp(0, -model.log_odds(numbers))) - targets[index]
            by_column = np.bincount(numbers.name_columns, slopes, model.weights.shape[1])
            by_column[: len(model.frequent)] = slopes[: len(model.frequent)]
            step(model.weights, squares, numbers.features, numbers.values, by_column.astype(float))
            own_slopes = (slopes[numbers.own_atoms] * numbers.own_values).astype(np.float32)
            step(own_weights, own_squares, numbers.own_features, own_slopes, one)
    return model


@kernel
def step(weights: Singles, squares: Singles, rows: Ints, values: Singles, slopes: Floats) -> None:
    """AdaGrad on the gradient `values` x `slopes`. Nearly all atoms are already right."""
    for column in range(len(slopes)):
        if abs(slopes[column]) > SMALLEST_SLOPE:
            for at in range(len(rows)):
                gradient = values[at] * slopes[column]
                squares[rows[at], column] += gradient * gradient
                weights[rows[at], column] -= RATE * gradient / math.sqrt(squares[rows[at], column])


def _untrained(examples: Sequence[tuple[Evidence, Meaning]]) -> AtomModel:
    """Each frequent atom starts at about its own frequency."""
    atoms = Counter(atom for _, meaning in examples for atom in sorted(meaning))
    frequent = [
        atom
        for atom, count in atoms.most_common(MOST_FREQUENT_ATOMS)
        if count >= FEWEST_OCCURRENCES or "=" not in atom
    ]
    names = sorted({"", *(name for name, value in map(split_atom, atoms) if value is not None)})
    counts = Counter(chain.from_iterable(evidence.common for evidence, _ in examples))
    kept = [feature for feature, count in counts.most_common(MOST_FEATURES) if count > 1]
    features = numbered(list(dict.fromkeys([BIAS, *kept])))
    own = (f for evidence, _ in examples for of_atom in evidence.of_atoms.values() for f in of_atom)
    own_features = numbered(list(dict.fromkeys(own)))
    weights = np.zeros((len(features), len(frequent) + len(names)), np.float32)
    shares = np.array([atoms[atom] for atom in frequent]) / len(examples)
    weights[0] = [*(np.log(shares) - FIRST_NAME_BIAS - 1), *[FIRST_NAME_BIAS] * len(names)]
    own_weights = np.zeros(len(own_features), np.float32)
    return AtomModel(frequent, names, features, own_features, weights, own_weights)
