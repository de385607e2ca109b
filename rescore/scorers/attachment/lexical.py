"""A weight for each single pattern, and for what the words resemble: evidence that counts miss.

The log odds of a verb attachment are the sum of the patterns' weights, plus a linear function of
the three words' vectors, of which each common preposition has its own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rescore.core.state import State
from rescore.core.table import Floats, Ints
from rescore.scorers.attachment.patterns import FURTHER_PARTS, PAPER_PARTS, WHOLE, patterns
from rescore.scorers.attachment.vectors import WordVectors
from rescore.scorers.attachment.words import Views
from rescore.tuning.gradient import minimise
from rescore.tuning.sparse import SparseWeights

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
    """`directions` has a row for each of `links`, and a last one for all other links."""

    templates: Sequence[str]
    weights: SparseWeights
    verbs: WordVectors
    nouns: WordVectors
    links: Sequence[str]
    directions: Floats

    @classmethod
    def fit(cls, cases: Sequence[Views], to_verb: Ints) -> LexicalModel:
        from scipy.sparse import hstack

        verbs = WordVectors.fit(pair for views in cases for pair in _verb_company(views))
        nouns = WordVectors.fit(pair for views in cases for pair in _noun_company(views))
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

    def log_odds(self, cases: Sequence[Views]) -> Floats:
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


def _verb_company(views: Views) -> Iterator[tuple[str, str]]:
    verb, noun, link, object_ = views[:4]
    for context in f"_ {noun}", f"_ . {link}", f"_ . . {object_}", f"_ . {link} {object_}":
        yield verb, context


def _noun_company(views: Views) -> Iterator[tuple[str, str]]:
    verb, noun, link, object_ = views[:4]
    for context in f"{verb} _", f". _ {link}", f". _ . {object_}", f". _ {link} {object_}":
        yield noun, context
    for context in f"{verb} . . _", f". {noun} . _", f". . {link} _", f"{verb} . {link} _":
        yield object_, context


def _vectors(cases: Sequence[Views], verbs: WordVectors, nouns: WordVectors) -> Floats:
    return np.hstack(
        [
            verbs.look_up([views.verb for views in cases]),
            nouns.look_up([views.noun for views in cases]),
            nouns.look_up([views.object for views in cases]),
        ]
    )


def _link_rows(cases: Sequence[Views], links: Sequence[str]) -> Ints:
    rows = {link: row for row, link in enumerate(links)}
    return np.array([rows.get(views.link, len(links)) for views in cases], np.int64)


def _indicators(cases: Sequence[Views]) -> tuple[list[str], Any]:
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
