"""The category-bigram grammar: a weighted network for each category, in flat arrays."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.grammar.category import FRAGMENT_NAME, Category
from rescore.grammar.open_vocabulary import OpenVocabulary

# Category c owns state 3c + START, where its network begins; 3c + UNIGRAM, to which its other
# states back off; and 3c + OTHER, which follows a word that has no state of its own.
START, UNIGRAM, OTHER = range(3)
FIXED_STATES = 3
ROUNDING = 1e-12

STATE = np.dtype([("parent", "<i4"), ("end", "<f8"), ("backoff", "<f8")], align=True)
ARC = np.dtype(
    [("source", "<i4"), ("symbol", "<i4"), ("target", "<i4"), ("logp", "<f8"), ("own", "<f8")],
    align=True,
)


@dataclass(frozen=True, eq=False)
class Grammar:
    """Made by `GrammarCounts.estimate`. All weights are natural logs of probabilities.

    A symbol is a category's number, or the number of categories plus a word's token. `arcs` are
    sorted by source and symbol. An arc's `logp` is its whole probability, and `own` the part that
    does not come from backing off. A symbol with no arc gets the state's `backoff` times its
    probability in the unigram state; a word with no arc there gets `unseen[parent, shape]`.
    Start states have an arc for every category that can come first, and never end.

    `values` gives, by class name, the value of each phrase that has one. `beam` is how far below
    the best analysis of a prefix the search for the one best parse looks. `written_forms` gives,
    by tag, how the rules below that tag wrote the phrases that normalising changed.
    """

    categories: Sequence[Category]
    root: int
    vocabulary: OpenVocabulary
    states: np.ndarray
    arcs: np.ndarray
    unseen: np.ndarray
    values: Mapping[str, Mapping[Words, str]]
    beam: float = np.inf
    written_forms: Mapping[str, Mapping[Words, str]] = field(default_factory=dict)

    @property
    def is_written(self) -> bool:
        """Whether it comes from written rules, whose words alone are matched without marks."""
        return self.vocabulary.fold_marks

    @property
    def gives_meanings(self) -> bool:
        return any(not tag.startswith("=") for c in self.categories for tag in c.tags)

    def to_state(self) -> State:
        return {
            "categories": [category.to_state() for category in self.categories],
            "root": self.root,
            "vocabulary": self.vocabulary.to_state(),
            "states": _columns(self.states),
            "arcs": _columns(self.arcs),
            "unseen": self.unseen,
            "values": _as_lists(self.values),
            "beam": self.beam,
            "written_forms": _as_lists(self.written_forms),
        }

    @classmethod
    def from_state(cls, state: State) -> Grammar:
        categories = [Category.from_state(category) for category in state["categories"]]
        # Format 1 does not say whether the rules were written, but only those have fragments.
        is_written = any(category.name == FRAGMENT_NAME for category in categories)
        grammar = cls(
            categories,
            state["root"],
            OpenVocabulary.from_state({"fold_marks": is_written, **state["vocabulary"]}),
            records(STATE, **state["states"]),
            records(ARC, **state["arcs"]),
            state["unseen"],
            _from_lists(state["values"]),
            state["beam"],
            _from_lists(state.get("written_forms", {})),
        )
        if not grammar._is_sound():
            raise ValueError("its arrays do not fit one another")
        return grammar

    def _is_sound(self) -> bool:
        """The kernels check no index, so a damaged model must be caught before they run."""
        count, states, arcs = len(self.categories), self.states, self.arcs
        vocabulary = self.vocabulary
        indices = [
            (np.array([self.root]), count),
            (states["parent"], count),
            (arcs["source"], len(states)),
            (arcs["target"], len(states)),
            (arcs["symbol"], count + len(vocabulary.words)),
            (vocabulary.word_shapes, len(vocabulary.shapes)),
        ]
        return bool(
            all(((column >= 0) & (column < limit)).all() for column, limit in indices)
            and len(states) >= FIXED_STATES * count
            and len(vocabulary.word_shapes) == len(vocabulary.words)
            and self.unseen.shape == (count, len(vocabulary.shapes))
            and (np.diff(arcs["source"]) >= 0).all()
            and (states["parent"][arcs["source"]] == states["parent"][arcs["target"]]).all()
            and (arcs["logp"] < ROUNDING).all()
            and (states["end"] < ROUNDING).all()
        )


def records(dtype: np.dtype, **columns: np.ndarray) -> np.ndarray:
    rows = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, column in columns.items():
        rows[name] = column
    return rows


def _as_lists(tables: Mapping[str, Mapping[Words, str]]) -> State:
    return {
        name: [[list(words), text] for words, text in of.items()] for name, of in tables.items()
    }


def _from_lists(state: State) -> dict[str, dict[Words, str]]:
    return {name: {tuple(words): text for words, text in of} for name, of in state.items()}


def _columns(rows: np.ndarray) -> dict[str, np.ndarray]:
    return {name: rows[name].copy() for name in rows.dtype.names or ()}
