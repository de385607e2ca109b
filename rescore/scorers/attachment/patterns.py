"""Patterns of head words, and how often each went with a noun or a verb attachment."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.state import State
from rescore.core.table import Ints
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.attachment.words import WordForms

# A template names the forms that make a pattern.
WHOLE = "verb-noun-link-object"
PAPER_PARTS = ("verb-link", "noun-link", "verb-noun-link", "verb-link-object", "noun-link-object")
FURTHER_PARTS = (
    "link",
    "link-object",
    "verb",
    "noun",
    "object",
    "verb-noun",
    "noun_kind-link",
    "noun_ending-link",
    "link-object_kind",
    "verb-link-object_kind",
    "noun-link-object_kind",
)


def templates_for(settings: KankeiSettings) -> tuple[str, ...]:
    if settings.matching == "full":
        return (WHOLE,)
    return WHOLE, *PAPER_PARTS, *(FURTHER_PARTS if settings.goes_beyond_the_paper else ())


def patterns(template: str, cases: Sequence[WordForms]) -> list[str | None]:
    """Each case's pattern, or None where it lacks a word of the template.

    The whole pattern is all the words that a case has, so that of an unambiguous attachment is
    the same as a part of an ambiguous one.
    """
    names = template.split("-")
    places = [WordForms._fields.index(name) for name in names]
    found: list[str | None] = []
    for forms in cases:
        words = [forms[place] for place in places]
        if all(words):
            found.append(" ".join([template, *words]))
        elif template == WHOLE:
            present = "-".join(name for name, word in zip(names, words, strict=True) if word)
            found.append(" ".join([present, *filter(None, words)]))
        else:
            found.append(None)
    return found


@dataclass(frozen=True, eq=False)
class PatternCounts:
    """The paper's two tables: `counts` has a row per pattern, of noun and of verb attachments.

    Its last row is zeros, for the patterns that were never seen.
    """

    templates: Sequence[str]
    rows: Mapping[str, int]
    counts: Ints

    @classmethod
    def fit(
        cls, cases: Sequence[WordForms], to_verb: Ints, settings: KankeiSettings, blocks: Ints
    ) -> tuple[PatternCounts, Ints]:
        """The tables, and what `look_up` would give each case had its block been left out."""
        templates = templates_for(settings)
        by_template = [patterns(template, cases) for template in templates]
        recorded = by_template[:1] if settings.training == "raw" else by_template
        distinct = dict.fromkeys(pattern for found in recorded for pattern in found if pattern)
        rows = {pattern: row for row, pattern in enumerate(distinct)}
        places = _places(rows, by_template)
        counted = places < len(rows)
        counted[:, 1:] &= (places[:, 1:] != places[:, :1]) & (settings.training != "raw")
        sites = np.broadcast_to(to_verb[:, None], places.shape)

        def tally(keys: Ints, size: int) -> Ints:
            return np.bincount((2 * keys + sites)[counted], minlength=2 * size).reshape(-1, 2)

        _, in_block = np.unique(blocks[:, None] * (len(rows) + 1) + places, return_inverse=True)
        in_block = in_block.reshape(places.shape)
        counts = tally(places, len(rows) + 1)
        return cls(templates, rows, counts), counts[places] - tally(in_block, places.size)[in_block]

    def look_up(self, cases: Sequence[WordForms]) -> Ints:
        """For each case and each template, the noun count and the verb count."""
        by_template = [patterns(template, cases) for template in self.templates]
        return self.counts[_places(self.rows, by_template)]

    def to_state(self) -> State:
        counts = self.counts.astype(np.int32)
        return {"templates": list(self.templates), "patterns": list(self.rows), "counts": counts}

    @classmethod
    def from_state(cls, state: State) -> PatternCounts:
        rows = {pattern: row for row, pattern in enumerate(state["patterns"])}
        return cls(tuple(state["templates"]), rows, state["counts"].astype(np.int64))


def _places(rows: Mapping[str, int], by_template: Sequence[Sequence[str | None]]) -> Ints:
    unseen = len(rows)
    places = [[rows.get(pattern or "", unseen) for pattern in found] for found in by_template]
    return np.array(places, np.int64).T
