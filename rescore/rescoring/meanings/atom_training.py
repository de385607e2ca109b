"""Trains the atoms' logistic models by AdaGrad, stopped early in place of a penalty."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.meaning import Meaning, split_atom
from rescore.core.table import Floats, Ints
from rescore.rescoring.meanings.atoms import AtomModel, Singles, numbered
from rescore.rescoring.meanings.features import BIAS, Evidence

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
