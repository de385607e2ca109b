"""A weight for each single pattern, and for what the words resemble: evidence that counts miss.

The log odds of a verb attachment are the sum of the patterns' weights, plus a linear function of
the three words' vectors, of which each common preposition has its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.scorers.attachment.patterns import FURTHER_PARTS, PAPER_PARTS, WHOLE, patterns
from rescore.scorers.attachment.words import WordForms
from rescore.tuning.gradient import minimise
from rescore.tuning.sparse import SparseWeights

DIMENSIONS = 30
POWER_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class WordVectors:
    """Word vectors from the training cases alone. The last row is zeros, for unknown words."""

    rows: Mapping[str, int]
    vectors: NDArray[np.float32]

    @classmethod
    def fit(cls, pairs: Iterable[tuple[str, str]]) -> WordVectors:
        """The leading singular vectors of the positive mutual information of (word, context).

        A rare word's vector is short, since little is known of it.
        """
        from scipy.sparse import csr_array

        counts = Counter(pairs)
        rows: dict[str, int] = {}
        columns: dict[str, int] = {}
        row = np.array([rows.setdefault(word, len(rows)) for word, _ in counts])
        column = np.array([columns.setdefault(context, len(columns)) for _, context in counts])
        damped = np.log1p(list(counts.values()))
        of_word, of_context = np.bincount(row, damped), np.bincount(column, damped) ** 0.75
        information = np.log(damped * of_context.sum() / of_word[row] / of_context[column])
        values = np.maximum(information, 0) * np.sqrt(damped)
        lengths = np.sqrt(np.bincount(row, values**2)) + 1e-9
        values *= (of_word / (of_word + 3) / lengths)[row]
        found = _leading_directions(csr_array((values, (row, column))))
        found *= (of_word / (of_word + 2) / (np.linalg.norm(found, axis=1) + 1e-6))[:, None]
        vectors = np.zeros((len(rows) + 1, DIMENSIONS), np.float32)
        vectors[:-1, : found.shape[1]] = found
        return cls(rows, vectors)

    def look_up(self, words: Sequence[str]) -> Floats:
        return self.vectors[[self.rows.get(word, -1) for word in words]].astype(np.float64)

    def to_state(self) -> State:
        return {"words": list(self.rows), "vectors": self.vectors}

    @classmethod
    def from_state(cls, state: State) -> WordVectors:
        return cls({word: row for row, word in enumerate(state["words"])}, state["vectors"])


def _leading_directions(matrix: Any) -> Floats:
    """By subspace iteration, which unlike ARPACK takes a matrix of any size and rank."""
    basis = np.random.default_rng(0).standard_normal((matrix.shape[0], 2 * DIMENSIONS))
    for _ in range(POWER_ROUNDS):
        basis, _ = np.linalg.qr(matrix @ (matrix.T @ basis))
    projected = matrix.T @ basis
    squares, turn = np.linalg.eigh(projected.T @ projected)
    return (basis @ turn * np.maximum(squares, 0) ** 0.25)[:, ::-1][:, :DIMENSIONS]


TEMPLATES = (
    WHOLE,
    *PAPER_PARTS,
    *FURTHER_PARTS,
    "noun_kind",
    "noun_ending",
    "noun_word",
    "verb_word",
    "repeats",
    "noun_kind-link-object_kind",
    "noun_kind-link-object",
    "verb-link-noun_kind",
    "link-object_ending",
    "link-object_word",
    "noun_word-link",
    "verb_word-link",
    "verb_ending-link",
)
COMMON_LINKS = 14
VECTOR_SCALE = 0.7
L2 = 3.0
STEPS = 50


@dataclass(frozen=True, eq=False)
class LexicalModel:
    """A logistic regression on patterns and word vectors.

    `directions` holds the vectors' weights: a row for each of `links`, and a last for all others.
    """

    templates: Sequence[str]
    weights: SparseWeights
    verbs: WordVectors
    nouns: WordVectors
    links: Sequence[str]
    directions: Floats

    @classmethod
    def fit(cls, cases: Sequence[WordForms], to_verb: Ints) -> LexicalModel:
        from scipy.sparse import hstack

        verbs = WordVectors.fit(pair for forms in cases for pair in _verb_contexts(forms))
        nouns = WordVectors.fit(pair for forms in cases for pair in _noun_contexts(forms))
        links = [link for link, _ in Counter(v.link for v in cases).most_common(COMMON_LINKS)]
        vectors = VECTOR_SCALE * _vectors(cases, verbs, nouns)
        names, indicators = _indicators(cases)
        crossed = _shared_and_by_link(vectors, _link_rows(cases, links), len(links) + 1)
        features = hstack([indicators, crossed], format="csr")

        def criterion(margins: Floats) -> tuple[float, Floats]:
            normalisers = np.logaddexp(0, margins)
            loss = float((normalisers - to_verb * margins).sum())
            return loss, np.exp(margins - normalisers) - to_verb

        fitted = minimise(features, criterion, L2, np.zeros(features.shape[1]), STEPS)
        rounded = fitted[: len(names)].astype(np.float32).tolist()  # as they will be saved
        blocks = VECTOR_SCALE * fitted[len(names) :].reshape(-1, vectors.shape[1])
        weights = SparseWeights(dict(zip(names, rounded, strict=True)))
        return cls(TEMPLATES, weights, verbs, nouns, links, blocks[0] + blocks[1:])

    def log_odds(self, cases: Sequence[WordForms]) -> Floats:
        by_case = zip(*(patterns(template, cases) for template in self.templates), strict=True)
        of_patterns = np.array([self.weights(filter(None, found)) for found in by_case])
        directions = self.directions[_link_rows(cases, self.links)]
        return of_patterns + (_vectors(cases, self.verbs, self.nouns) * directions).sum(axis=1)

    def to_state(self) -> State:
        return {
            "templates": list(self.templates),
            "weights": self.weights.to_state(),
            "verbs": self.verbs.to_state(),
            "nouns": self.nouns.to_state(),
            "links": list(self.links),
            "directions": self.directions,
        }

    @classmethod
    def from_state(cls, state: State) -> LexicalModel:
        return cls(
            state["templates"],
            SparseWeights.from_state(state["weights"]),
            WordVectors.from_state(state["verbs"]),
            WordVectors.from_state(state["nouns"]),
            state["links"],
            state["directions"],
        )


def _verb_contexts(forms: WordForms) -> Iterator[tuple[str, str]]:
    verb, noun, link, object_ = forms[:4]
    for context in f"_ {noun}", f"_ . {link}", f"_ . . {object_}", f"_ . {link} {object_}":
        yield verb, context


def _noun_contexts(forms: WordForms) -> Iterator[tuple[str, str]]:
    verb, noun, link, object_ = forms[:4]
    for context in f"{verb} _", f". _ {link}", f". _ . {object_}", f". _ {link} {object_}":
        yield noun, context
    for context in f"{verb} . . _", f". {noun} . _", f". . {link} _", f"{verb} . {link} _":
        yield object_, context


def _vectors(cases: Sequence[WordForms], verbs: WordVectors, nouns: WordVectors) -> Floats:
    return np.hstack(
        [
            verbs.look_up([forms.verb for forms in cases]),
            nouns.look_up([forms.noun for forms in cases]),
            nouns.look_up([forms.object for forms in cases]),
        ]
    )


def _link_rows(cases: Sequence[WordForms], links: Sequence[str]) -> Ints:
    rows = {link: row for row, link in enumerate(links)}
    return np.array([rows.get(forms.link, len(links)) for forms in cases], np.int64)


def _indicators(cases: Sequence[WordForms]) -> tuple[list[str], Any]:
    """The patterns that were seen at least twice, and a matrix that marks them in each case."""
    from scipy.sparse import csr_array

    found = [pattern or "" for template in TEMPLATES for pattern in patterns(template, cases)]
    names = [pattern for pattern, times in Counter(found).items() if pattern and times > 1]
    numbers = {pattern: number for number, pattern in enumerate(names)}
    columns = np.array([numbers.get(pattern, -1) for pattern in found])
    kept = np.flatnonzero(columns >= 0)
    places = kept % len(cases), columns[kept]
    return names, csr_array((np.ones(len(kept)), places), shape=(len(cases), len(names)))


def _shared_and_by_link(vectors: Floats, link_rows: Ints, links: int) -> Any:
    """Each case's vector in a first block of columns, and again in the block of its link."""
    from scipy.sparse import csr_array

    cases, width = vectors.shape
    blocks = np.column_stack((np.zeros(cases, np.int64), link_rows + 1))
    columns = (blocks[:, :, None] * width + np.arange(width)).ravel()
    layout = np.tile(vectors, 2).ravel(), columns, np.arange(cases + 1) * 2 * width
    return csr_array(layout, shape=(cases, (links + 1) * width))
