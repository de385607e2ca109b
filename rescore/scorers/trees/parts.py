"""The sparse features of many trees.

The parses of a sentence have most of their nodes in common. So features belong to parts, a part
being a row as one set of templates sees it, and each distinct part is worked out once.

A template lists fields, and each distinct tuple of their values is a feature. A field is a path of
links from a row, then an attribute: `parent.head.word` is the head word of the parent. Saved
models hold their templates, so the lists may change but the meanings of names may not.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.meaning import Classes
from rescore.core.table import Floats, Ints
from rescore.scorers.trees.forest import HEADED, Forest, plain_word, word_shape
from rescore.scorers.trees.symbols import EDGE, Symbols, joined, symbol

# For each kind of row, the templates that apply to it. Commas separate templates.
_TEMPLATES = {
    # A word under its part of speech.
    "tags": """
        label word, label suffix, label ending, label shape, label prefix, label class,
        label before.word, label after.word, label word before.word, label word after.word,
        label before.tag, label before.tag before.before.tag, label word before.tag,
        label word after.tag
    """,
    # A word directly inside a phrase, as in a meaning tree.
    "words": """
        tag word, tag class, tag suffix, tag prefix, tag shape, tag word before.word,
        tag word after.word, tag shape before.word, tag shape after.word,
        tag word parent.parent.label, word parent.parent.label, tag word root.label,
        tag word before.before.word, tag word after.after.word
    """,
    "spans": """
        label, label length, label text, label cased_text, label shapes,
        label first.word, label last.word, label before.word, label after.word,
        label first.suffix, label last.suffix, label first.shape last.shape,
        label before.word first.word, label last.word after.word, label before.word after.word,
        label before.word before.before.word, label after.word after.after.word,
        label before.before.word, label after.after.word, label first.word last.word,
        label first.word first.after.word, label last.word last.before.word,
        label before.word first.shape, label last.shape after.word,
        label before.shape first.shape, label last.shape after.shape, label before.word text,
        before.word first.word, last.word after.word, before.word, first.word, last.word,
        after.word, before.shape first.shape, last.shape after.shape, text,
        before.before.word before.word first.word, last.word after.word after.after.word
    """,
    # A node among its neighbours.
    "nodes": """
        rule, outline, outline parent.label, rule parent.label, label parent.label,
        label parent.label parent.parent.label, label root.label,
        label parent.label left.label, label parent.label right.label,
        label parent.label earlier.label, label earlier.label before.word,
        label parent.label repeated, label parent.label text,
        label parent.label before.word, label parent.label after.word,
        label parent.label first.word, label parent.label last.word, rule head.word,
        label root.label before.word, label root.label last.word,
        label parent.label left.label left.left.label, label earlier.last.word
    """,
    # A child other than the head, where the head is known.
    "arcs": """
        label parent.label side distance, label head.tag parent.head.tag side,
        label head.tag parent.head.tag side distance, label content.word, label parent.head.word,
        label content.word parent.head.word, label content.class parent.head.class side,
        content.word parent.head.word side, label content.word parent.head.tag side,
        label content.tag parent.head.word side, label parent.head.word side distance,
        label content.word parent.label, label parent.label parent.head.word,
        label preposition.word, label preposition.word parent.head.class,
        preposition.word parent.head.word side, label preposition.word content.class,
        label preposition.word parent.head.tag parent.label, preposition.word side distance,
        preposition.word content.class parent.head.class, preposition.word parent.preposition.word,
        label preposition.word content.class parent.head.tag,
        label preposition.word parent.preposition.word parent.head.tag,
        label preposition.word left.label left.preposition.word,
        label content.class left.content.class, label head.tag left.head.tag parent.head.tag,
        label content.class parent.preposition.word, label content.tag parent.parent.head.word,
        label preposition.word parent.head.class parent.parent.head.class,
        label head.tag parent.head.tag head.before.tag parent.head.after.tag,
        label head.tag parent.head.tag head.after.tag parent.head.before.tag,
        label before.tag last.tag after.tag, label before.word parent.head.tag distance
    """,
    # A node without a known head, paired with each word of the sentence.
    "pairs": """
        label other.word place, label other.word other.after.word place,
        label other.prefix
    """,
}

TEMPLATES = {
    kind: [" ".join(template.split()) for template in text.split(",")]
    for kind, text in _TEMPLATES.items()
}


_SIZE_STEPS = np.array([1, 2, 3, 4, 5, 7, 10, 15, 25])

_LINKS: dict[str, Callable[[Forest], Ints]] = {
    "parent": lambda forest: forest.parent,
    "root": lambda forest: np.flatnonzero(forest.is_root)[forest.tree],
    "left": lambda forest: forest.left_sibling,
    "right": lambda forest: forest.right_sibling,
    "earlier": lambda forest: _earlier_node(forest),
    "first": lambda forest: forest.first_word,
    "last": lambda forest: forest.last_word,
    "before": lambda forest: forest.previous_word,
    "after": lambda forest: forest.next_word,
    "head": lambda forest: forest.head_word,
    "content": lambda forest: forest.content_word,
    "preposition": lambda forest: forest.preposition,
}


class Fields:
    """Works out each link and attribute for all rows of a forest, once and only if asked."""

    def __init__(self, forest: Forest, classes: Classes) -> None:
        self.forest = forest
        self.classes = classes
        self._links: dict[str, Ints] = {}
        self._attributes: dict[str, Symbols] = {}

    def link(self, name: str) -> Ints:
        """With one more entry, so that row -1 leads to row -1."""
        if name not in self._links:
            self._links[name] = np.append(_LINKS[name](self.forest), -1)
        return self._links[name]

    def attribute(self, name: str) -> Symbols:
        """With one more entry, so that row -1 has the value `EDGE`."""
        if name not in self._attributes:
            values = _ATTRIBUTES[name](self).astype(np.uint64, copy=False)
            self._attributes[name] = np.append(values, EDGE)
        return self._attributes[name]

    def of_words(self, describe: Callable[[str], str]) -> Symbols:
        """What `describe` says of each row's last word."""
        described = self.forest.describe_words(lambda words: map(describe, words))
        return described[self.forest.last_word]


def _earlier_node(forest: Forest) -> Ints:
    """The nearest sibling to the left that is not a bare word."""
    latest = np.maximum.accumulate(np.where(forest.is_word, -1, forest.rows))
    found = np.where(forest.left_sibling >= 0, latest[forest.left_sibling], -1)
    return np.where(forest.parent[found] == forest.parent, found, -1)


def _over_span(forest: Forest, values: Symbols) -> Symbols:
    """A symbol for the values of each row's words, by summing over pairs of neighbours."""
    pairs = joined(values[forest.previous_word], values)
    sums = np.cumsum(np.where(forest.is_word, pairs, np.uint64(0)))
    return joined(values[forest.first_word], sums[forest.last_word] - sums[forest.first_word])


def _outline(forest: Forest) -> Symbols:
    """A node's label with those of its labelled children, in any order."""
    rows = forest.children[~forest.is_word[forest.children]]
    sums = np.zeros(len(forest.rows), np.uint64)
    np.add.at(sums, forest.parent[rows], joined(forest.labels[rows]))
    return joined(forest.labels, sums)


def _size(forest: Forest, first: Ints, last: Ints) -> Ints:
    distances = np.abs(forest.word_number[last] - forest.word_number[first])
    return np.searchsorted(_SIZE_STEPS, distances, side="right")


_ATTRIBUTES: dict[str, Callable[[Fields], np.ndarray]] = {
    "label": lambda f: f.forest.labels,
    "tag": lambda f: f.forest.tags,
    "word": lambda f: f.of_words(plain_word),
    "class": lambda f: f.forest.word_classes(f.classes)[f.forest.last_word],
    "shape": lambda f: f.of_words(word_shape),
    "prefix": lambda f: f.of_words(lambda word: plain_word(word)[:4]),
    "suffix": lambda f: f.of_words(lambda word: plain_word(word)[-3:]),
    "ending": lambda f: f.of_words(lambda word: plain_word(word)[-1:]),
    "text": lambda f: _over_span(f.forest, f.attribute("word")[:-1]),
    "cased_text": lambda f: _over_span(f.forest, f.of_words(str)),
    "shapes": lambda f: _over_span(f.forest, f.attribute("shape")[:-1]),
    "rule": lambda f: f.forest.rules(f.forest.labels),
    "outline": lambda f: _outline(f.forest),
    "repeated": lambda f: f.forest.is_repeated,
    "length": lambda f: _size(f.forest, f.forest.first_word, f.forest.last_word),
    "distance": lambda f: _size(f.forest, f.forest.head_word, f.forest.head_word[f.forest.parent]),
    "side": lambda f: f.forest.rows > f.forest.head_word[f.forest.parent],
}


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
