"""The sparse features of many trees.

The parses of a sentence have most of their nodes in common. So features belong to parts, a part
being a row as one set of templates sees it, and each distinct part is worked out once.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.meaning import Classes
from rescore.core.table import Floats, Ints
from rescore.scorers.trees.fields import Fields
from rescore.scorers.trees.flat import HEADED
from rescore.scorers.trees.forest import Forest
from rescore.scorers.trees.symbols import Symbols, joined, symbol

Templates = Mapping[str, Sequence[str]]
Indices = NDArray[np.int32]


class Parts(NamedTuple):
    """Tree `t` uses the parts `uses[use_offsets[t]:use_offsets[t + 1]]`; likewise for features."""

    use_offsets: Ints
    uses: Indices
    feature_offsets: Ints
    features: Indices

    def tree_scores(self, weights: NDArray[np.float32]) -> Floats:
        of_parts = _sums(weights[self.features], self.feature_offsets)
        return _sums(of_parts[self.uses], self.use_offsets)


class _Family(NamedTuple):
    """The parts of one kind: which each row uses, and the number of features that each has."""

    rows: Ints
    uses: Ints
    sizes: Ints
    features: Symbols


def find_parts(forest: Forest, classes: Classes, templates: Templates, bits: int) -> Parts:
    """Features are hashed to indices of `bits` bits."""
    fields = Fields(forest, classes)
    families = [
        (_paired_parts if kind == "pairs" else _plain_parts)(fields, rows, templates[kind])
        for kind, rows in _rows_by_kind(forest)
        if kind in templates
    ]
    firsts = _offsets([len(family.sizes) for family in families])
    uses = np.concatenate([f.uses + first for f, first in zip(families, firsts, strict=False)])
    trees = forest.tree[np.concatenate([family.rows for family in families])]
    features = np.concatenate([family.features for family in families])
    return Parts(
        _offsets(np.bincount(trees, minlength=len(forest))),
        uses[np.argsort(trees, kind="stable")].astype(np.int32),
        _offsets(np.concatenate([family.sizes for family in families])),
        (features >> np.uint64(64 - bits)).astype(np.int32),
    )


def _rows_by_kind(forest: Forest) -> Iterator[tuple[str, Ints]]:
    under_head = forest.has(HEADED)[forest.parent] & ~forest.is_root
    # A node over one word is a part of speech in a treebank, but a slot in a meaning tree.
    is_tag = forest.is_tag & under_head
    is_phrase = ~forest.is_word & ~is_tag
    yield "tags", np.flatnonzero(is_tag)
    yield "words", np.flatnonzero(forest.is_word & ~is_tag[forest.parent])
    yield "spans", np.flatnonzero(is_phrase)
    yield "nodes", np.flatnonzero(is_phrase)
    yield "arcs", np.flatnonzero(under_head & (forest.flat.ranks > 0))
    is_wrapper = (forest.head_child(1) < 0) & forest.has(HEADED)[forest.rows - 1]
    yield "pairs", np.flatnonzero(is_phrase & ~forest.has(HEADED) & ~is_wrapper)


def _plain_parts(fields: Fields, rows: Ints, templates: Sequence[str]) -> _Family:
    values = _values(fields, templates, rows)
    _, firsts, uses = np.unique(joined(*values.values()), return_index=True, return_inverse=True)
    features = _features(templates, {name: column[firsts] for name, column in values.items()})
    return _Family(rows, uses, np.full(len(firsts), len(templates)), features)


def _paired_parts(fields: Fields, rows: Ints, templates: Sequence[str]) -> _Family:
    """The templates see a node's label, a word `other`, and the word's `place` beside the node."""
    forest = fields.forest
    roots = fields.link("root")[rows]
    starts, ends = forest.word_number[forest.first_word], forest.word_number[forest.last_word]
    spans = joined(
        forest.labels[rows],
        fields.attribute("cased_text")[roots],
        starts[rows] - starts[roots],
        ends[rows] - starts[roots],
    )
    _, firsts, uses = np.unique(spans, return_index=True, return_inverse=True)
    roots = roots[firsts]
    lengths = ends[roots] - starts[roots] + 1
    nodes = np.repeat(rows[firsts], lengths)
    numbers = np.arange(len(nodes)) + np.repeat(starts[roots] - _offsets(lengths)[:-1], lengths)
    others = np.flatnonzero(forest.is_word)[numbers]
    values = _values(fields, templates, nodes, others)
    return _Family(rows, uses, lengths * len(templates), _features(templates, values))


def _values(
    fields: Fields, templates: Sequence[str], rows: Ints, others: Ints | None = None
) -> dict[str, Symbols]:
    """The values, at the rows, of each field that the templates name."""
    reached: dict[tuple[str, ...], Ints] = {(): rows}
    if others is not None:
        reached["other",] = others
    values = {}
    for name in dict.fromkeys(" ".join(templates).split()):
        *path, attribute = name.split(".")
        if attribute == "place" and others is not None:
            values[name] = joined(others < fields.forest.first_word[rows], others > rows)
        else:
            values[name] = fields.attribute(attribute)[_follow(fields, tuple(path), reached)]
    return values


def _follow(fields: Fields, path: tuple[str, ...], reached: dict[tuple[str, ...], Ints]) -> Ints:
    if path not in reached:
        reached[path] = fields.link(path[-1])[_follow(fields, path[:-1], reached)]
    return reached[path]


def _features(templates: Sequence[str], values: Mapping[str, Symbols]) -> Symbols:
    """Each row's features, one row after another."""
    columns = [
        joined(*(values[name] for name in template.split()), np.uint64(symbol(template)))
        for template in templates
    ]
    return np.column_stack(columns).ravel()


def _offsets(sizes: Ints | Sequence[int]) -> Ints:
    return np.concatenate(([0], np.cumsum(sizes))).astype(np.int64)


def _sums(values: NDArray[np.floating], offsets: Ints) -> Floats:
    """Every part has a feature and every tree a part, so no run is empty."""
    return np.add.reduceat(values, offsets[:-1], dtype=np.float64)
