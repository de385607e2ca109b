"""A linear model of each atom's log odds, given the evidence of a whole list.

log odds = common features x (the atom's weights + its name's) + its own features x shared weights

Only frequent atoms have weights of their own. The others work through their name and class.
Training is by AdaGrad, stopped early in place of a penalty. It aims half at each atom alone, and
half at the whole meaning among those of training.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.meaning import Meaning, split_atom
from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints
from rescore.rescoring.meanings.features import Evidence
from rescore.rescoring.meanings.ngram_keys import BIAS, Runs, Singles, Tokens
from rescore.rescoring.meanings.value_sounds import Percentages

FEWEST_OCCURRENCES, MOST_FREQUENT_ATOMS, MOST_FEATURES = 5, 400, 100_000
RATE, FIRST_SQUARE, SMALLEST_SLOPE = 0.1, 0.1, 2e-3
PASSES, FEWEST_STEPS, MOST_PASSES = 5, 10_000, 30
FIRST_NAME_BIAS = -4.0
# The share of the loss that goes to whole meanings, of which so many compete. Chosen on DSTC2.
WHOLE_SHARE, MOST_MEANINGS = 0.5, 1000
# The last own weights are for how much a list sounds like a value: by the mean over hypotheses, by
# the best, and for each tenth of the best. Up to this percentage a likeness says nothing.
SOUND_WEIGHTS, FAINTEST = 8, 50


class Encoded(NamedTuple):
    """Evidence in numbers. A list's atoms are the frequent ones, then any others in question.

    `rows` has each list's common features, -1 where the model lacks one, and `columns` the column
    of each other atom's name. `own` has each list's features of single atoms, with their atoms'
    places beside them. `sounds` are for the frequent atoms, or for none in a format 1 model.
    """

    rows: Runs
    values: Singles
    columns: Runs
    own: Runs
    own_atoms: Ints
    own_values: Singles
    sounds: Percentages


class Targets(NamedTuple):
    """The places of each list's true atoms, and of the frequent atoms of the competing meanings."""

    atoms: Runs
    rivals: Runs
    is_among_rivals: Bools


@dataclass(frozen=True)
class AtomModel:
    """`weights` has a row per common feature, and a column per frequent atom and then per name.

    The rows go by `keys`, which are made of `tokens`. The first of the `names` is empty, and
    serves all atoms that take no value.
    """

    frequent: Sequence[str]
    names: Sequence[str]
    tokens: Mapping[str, int]
    keys: Ints
    own_features: Mapping[str, int]
    weights: Singles
    own_weights: Singles

    @property
    def uses_sounds(self) -> bool:
        return len(self.own_weights) > len(self.own_features)

    def __call__(self, evidence: Evidence, sounds: Percentages) -> list[dict[str, float]]:
        """The log odds of the atoms in question, for each list."""
        others, encoded = self.encode(evidence, sounds, self._rows(evidence.keys))
        odds = _all_log_odds(self.weights, self.own_weights, self._columns_of_frequent, encoded)
        ends = np.arange(len(others) + 1) * len(self.frequent) + encoded.columns.starts
        flat = odds.tolist()
        return [
            dict(zip([*self.frequent, *own], flat[start:end], strict=True))
            for own, (start, end) in zip(others, pairwise(ends.tolist()), strict=True)
        ]

    def new_tokens(self) -> Tokens:
        """The model's tokens in a copy, to which a request may add its own."""
        tokens = Tokens(())
        tokens.update(self.tokens)
        return tokens

    def encode(
        self, evidence: Evidence, sounds: Percentages, rows: Ints
    ) -> tuple[list[list[str]], Encoded]:
        """Also gives each list's atoms that are not frequent."""
        slots, known = self._slots, self.own_features
        others, own, own_starts = [], list[tuple[int, int, float]](), [0]
        for of_atoms in evidence.of_atoms:
            rare = numbered([atom for atom in of_atoms if atom not in slots])
            for atom, features in of_atoms.items():
                place = slots[atom] if atom in slots else len(slots) + rare[atom]
                own += [(known[f], place, value) for f, value in features.items() if f in known]
            others.append(list(rare))
            own_starts.append(len(own))
        numbers, places, values = zip(*own, strict=True) if own else ((), (), ())
        return others, Encoded(
            Runs(rows.astype(np.int32), evidence.starts),
            evidence.values,
            Runs.of([list(map(self._name_column, atoms)) for atoms in others]),
            Runs(np.array(numbers, np.int64), np.array(own_starts)),
            np.array(places, np.int64),
            np.array(values, np.float32),
            sounds,
        )

    def _rows(self, keys: Ints) -> Ints:
        order, ordered = self._index
        places = np.minimum(np.searchsorted(ordered, keys), len(order) - 1)
        return np.where(ordered[places] == keys, order[places], -1)

    @cached_property
    def _index(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.keys)
        return order, self.keys[order]

    @cached_property
    def _slots(self) -> dict[str, int]:
        return numbered(self.frequent)

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: column for column, name in enumerate(self.names, len(self.frequent))}

    @cached_property
    def _columns_of_frequent(self) -> Ints:
        return np.array([self._name_column(atom) for atom in self.frequent], np.int64)

    def _name_column(self, atom: str) -> int:
        name, value = split_atom(atom)
        return self._columns.get("" if value is None else name, len(self.frequent))

    def to_state(self) -> State:
        return {
            "frequent": list(self.frequent),
            "names": list(self.names),
            "tokens": list(self.tokens),
            "keys": self.keys,
            "own_features": list(self.own_features),
            "weights": self.weights,
            "own_weights": self.own_weights,
        }

    @classmethod
    def from_state(cls, state: State) -> AtomModel:
        if "keys" in state:
            tokens, keys = Tokens(state["tokens"]), state["keys"]
        else:  # Format 1 has the features by name.
            tokens = Tokens()
            keys = np.array(list(map(tokens.key, state["features"])), np.int64)
        frequent, names, own = state["frequent"], state["names"], numbered(state["own_features"])
        weights, own_weights = state["weights"], state["own_weights"]
        extra = len(own_weights) - len(own)
        # The kernels check no index.
        if weights.shape != (len(keys), len(frequent) + len(names)) or extra not in (
            0,
            SOUND_WEIGHTS,
        ):
            raise ValueError("the atoms' weights do not fit their features")
        return cls(frequent, names, dict(tokens), keys, own, weights, own_weights)


def numbered(names: Iterable[str], first: int = 0) -> dict[str, int]:
    return {name: number for number, name in enumerate(names, first)}


def train_atoms(
    describe: Callable[[Tokens, Sequence[str]], Iterable[tuple[Evidence, Percentages]]],
    meanings: Sequence[Meaning],
    most_features: int = MOST_FEATURES,
) -> AtomModel:
    """`describe` is given the frequent atoms, and describes the lists of `meanings` in batches."""
    counts = Counter(atom for meaning in meanings for atom in sorted(meaning))
    frequent = [
        atom
        for atom, count in counts.most_common(MOST_FREQUENT_ATOMS)
        if count >= FEWEST_OCCURRENCES or "=" not in atom
    ]
    names = sorted({"", *(name for name, value in map(split_atom, counts) if value is not None)})
    tokens, own_features, nothing = Tokens(), dict[str, int](), np.zeros(0, np.float32)
    coder = AtomModel(frequent, names, tokens, np.zeros(0, int), own_features, nothing, nothing)
    # A batch numbers its own keys at first, which takes half the memory that they would.
    batches, distinct, others = [], [], []
    for evidence, sounds in describe(tokens, frequent):
        for feature in (f for of in evidence.of_atoms for own in of.values() for f in own):
            own_features.setdefault(feature, len(own_features))
        keys, rows = np.unique(evidence.keys, return_inverse=True)
        own_others, encoded = coder.encode(evidence, sounds, rows)
        batches.append(encoded)
        distinct.append(keys)
        others += own_others
    keys = _commonest(distinct, batches, tokens.key(f"\t{BIAS}"))[:most_features]
    # Each frequent atom starts at about its own frequency.
    weights = np.zeros((len(keys), len(frequent) + len(names)), np.float32)
    shares = np.array([counts[atom] for atom in frequent]) / len(meanings)
    weights[0] = [*(np.log(shares) - FIRST_NAME_BIAS - 1), *[FIRST_NAME_BIAS] * len(names)]
    own_weights = np.zeros(len(own_features) + SOUND_WEIGHTS, np.float32)
    model = AtomModel(frequent, names, dict(tokens), keys, own_features, weights, own_weights)
    for encoded, own_keys in zip(batches, distinct, strict=True):
        encoded.rows.items[:] = model._rows(own_keys)[encoded.rows.items]
    places = (model._slots | numbered(own, len(frequent)) for own in others)
    right = [sorted(of[a] for a in m if a in of) for of, m in zip(places, meanings, strict=True)]
    _descend(model, _joined(batches), right)
    return model


def _commonest(distinct: Sequence[Ints], batches: Sequence[Encoded], bias: int) -> Ints:
    """The bias, and then the commonest keys that more than one list has."""
    keys, places = np.unique(np.concatenate(distinct), return_inverse=True)
    counts = np.bincount(places, np.concatenate([np.bincount(b.rows.items) for b in batches]))
    counts[keys == bias] = np.inf
    order = np.argsort(-counts, kind="stable")
    return keys[order[counts[order] > 1]]


def _joined(batches: Sequence[Encoded]) -> Encoded:
    def runs(parts: Sequence[Runs]) -> Runs:
        sizes = np.concatenate([[0], *(np.diff(part.starts) for part in parts)])
        return Runs(np.concatenate([part.items for part in parts]), np.cumsum(sizes))

    rows, values, columns, own, *others = zip(*batches, strict=True)
    join = np.concatenate
    return Encoded(runs(rows), join(values), runs(columns), runs(own), *map(join, others))


def _descend(model: AtomModel, lists: Encoded, right: Sequence[Sequence[int]]) -> None:
    """`right` has the places of each list's true atoms."""
    weights, own_weights, size = model.weights, model.own_weights, len(right)
    wholes = [tuple(place for place in own if place < len(model.frequent)) for own in right]
    rivals = dict(Counter(wholes).most_common(MOST_MEANINGS))
    targets = Targets(
        Runs.of(right), Runs.of(list(rivals)), np.array([w in rivals for w in wholes])
    )
    squares = np.full_like(weights, FIRST_SQUARE), np.full_like(own_weights, FIRST_SQUARE)
    random = np.random.default_rng(0)
    for _ in range(min(max(PASSES, FEWEST_STEPS // size), MOST_PASSES)):
        order = random.permutation(size)
        _train_pass(
            weights, own_weights, *squares, model._columns_of_frequent, lists, targets, order
        )


@kernel
def _log_odds(
    weights: Singles, own_weights: Singles, of_frequent: Ints, lists: Encoded, number: int
) -> Floats:
    sums = np.zeros(weights.shape[1], np.float32)
    for at in range(lists.rows.starts[number], lists.rows.starts[number + 1]):
        if lists.rows.items[at] >= 0:
            row, value = weights[lists.rows.items[at]], lists.values[at]
            for column in range(len(sums)):
                sums[column] += value * row[column]
    others = lists.columns.items[lists.columns.starts[number] : lists.columns.starts[number + 1]]
    odds = np.empty(len(of_frequent) + len(others))
    for atom in range(len(of_frequent)):
        odds[atom] = float(sums[atom]) + sums[of_frequent[atom]]
    for atom in range(len(others)):
        odds[len(of_frequent) + atom] = sums[others[atom]]
    for at in range(lists.own.starts[number], lists.own.starts[number + 1]):
        odds[lists.own_atoms[at]] += lists.own_values[at] * own_weights[lists.own.items[at]]
    for atom in range(lists.sounds.shape[1]):
        if lists.sounds[number, atom, 1] > FAINTEST:
            for row, value in _sound_features(lists.sounds, number, atom):
                odds[atom] += value * own_weights[row]
    return odds


@kernel
def _sound_features(sounds: Percentages, number: int, atom: int) -> Sequence[tuple[int, float]]:
    """Rows of the own weights, counted from their end, with the features' values."""
    mean, best = sounds[number, atom, 0] / 100, sounds[number, atom, 1] / 100
    tenth = (sounds[number, atom, 1] - FAINTEST) // 10
    return (-1, 4 * max(mean - 0.45, 0.0)), (-2, 4 * (best - 0.5)), (-3 - min(int(tenth), 5), 1.0)


@kernel
def _expected(odds: Floats, frequent: int, rivals: Runs, whole_share: float) -> Floats:
    """Each atom's probability: alone, mixed with that under a softmax over the rival meanings."""
    expected = np.empty(len(odds))
    for atom in range(len(odds)):
        share = 1 - whole_share if atom < frequent else 1.0
        expected[atom] = share / (1 + math.exp(min(-odds[atom], 100.0)))
    if whole_share:
        totals, peak, mass = np.zeros(len(rivals.starts) - 1), -np.inf, 0.0
        for rival in range(len(totals)):
            for at in range(rivals.starts[rival], rivals.starts[rival + 1]):
                totals[rival] += odds[rivals.items[at]]
            peak = max(peak, totals[rival])
        for rival in range(len(totals)):
            totals[rival] = math.exp(totals[rival] - peak) if totals[rival] > peak - 15 else 0.0
            mass += totals[rival]
        for rival in range(len(totals)):
            for at in range(rivals.starts[rival], rivals.starts[rival + 1]):
                expected[rivals.items[at]] += whole_share * totals[rival] / mass
    return expected


@kernel
def _all_log_odds(
    weights: Singles, own_weights: Singles, of_frequent: Ints, lists: Encoded
) -> Floats:
    count, used = len(lists.rows.starts) - 1, 0
    found = np.empty(count * len(of_frequent) + len(lists.columns.items))
    for number in range(count):
        for odds in _log_odds(weights, own_weights, of_frequent, lists, number):
            found[used] = odds
            used += 1
    return found


@kernel
def _train_pass(
    weights: Singles,
    own_weights: Singles,
    squares: Singles,
    own_squares: Singles,
    of_frequent: Ints,
    lists: Encoded,
    targets: Targets,
    order: Ints,
) -> None:
    right = targets.atoms
    for number in order:
        odds = _log_odds(weights, own_weights, of_frequent, lists, number)
        whole_share = WHOLE_SHARE * targets.is_among_rivals[number]
        slopes = _expected(odds, len(of_frequent), targets.rivals, whole_share)
        for atom in right.items[right.starts[number] : right.starts[number + 1]]:
            slopes[atom] -= 1
        by_column = np.zeros(weights.shape[1])
        for atom in range(len(of_frequent)):
            by_column[atom] = slopes[atom]
            by_column[of_frequent[atom]] += slopes[atom]
        first = lists.columns.starts[number]
        for atom in range(len(slopes) - len(of_frequent)):
            by_column[lists.columns.items[first + atom]] += slopes[len(of_frequent) + atom]
        start, end = lists.rows.starts[number], lists.rows.starts[number + 1]
        step(weights, squares, lists.rows.items[start:end], lists.values[start:end], by_column)
        for at in range(lists.own.starts[number], lists.own.starts[number + 1]):
            gradient = lists.own_values[at] * slopes[lists.own_atoms[at]]
            _own_step(own_weights, own_squares, lists.own.items[at], gradient)
        for atom in range(lists.sounds.shape[1]):
            if lists.sounds[number, atom, 1] > FAINTEST:
                for row, value in _sound_features(lists.sounds, number, atom):
                    _own_step(own_weights, own_squares, row, value * slopes[atom])


@kernel
def _own_step(weights: Singles, squares: Singles, row: int, gradient: float) -> None:
    squares[row] += gradient * gradient
    weights[row] -= RATE * gradient / math.sqrt(squares[row])


@kernel
def step(weights: Singles, squares: Singles, rows: Ints, values: Singles, slopes: Floats) -> None:
    """AdaGrad on the gradient `values` x `slopes`. Nearly all atoms are already right."""
    wrong = [column for column in range(len(slopes)) if abs(slopes[column]) > SMALLEST_SLOPE]
    for at in range(len(rows)):
        if rows[at] >= 0:
            for column in wrong:
                gradient = values[at] * slopes[column]
                squares[rows[at], column] += gradient * gradient
                weights[rows[at], column] -= RATE * gradient / math.sqrt(squares[rows[at], column])
