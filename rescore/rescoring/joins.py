"""Joins the words of several hypotheses into a sentence that written rules cover.

Each hypothesis of a list may have one error, in a place where another is right. A model with no
training has no other way to get past that.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise
from typing import TYPE_CHECKING

from rescore.core.candidate import Candidate, Edit, differences

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

# These keep the sentences to parse under a thousand.
HYPOTHESES_EDITED, EDITS_TRIED, MOST_EDITS = 3, 12, 3


def with_joins(candidates: list[Candidate], parser: Parser) -> list[Candidate]:
    """If the rules cover no candidate, adds a join for each meaning that the fewest edits give."""
    if any(candidate.parse and candidate.parse.is_covered for candidate in candidates):
        return candidates
    edits = [(base, _edits(base, candidates)) for base in candidates[:HYPOTHESES_EDITED]]
    for count in range(1, MOST_EDITS + 1):
        joins = [base.edited(some) for base, own in edits for some in _apart(own, count)]
        by_meaning: dict[object, Candidate] = {}
        for join, parse in zip(joins, parser.parse(join.words for join in joins), strict=True):
            if parse and parse.is_covered:
                by_meaning.setdefault(parse.meaning, join.with_parse(parse))
        if by_meaning:
            return [*candidates, *by_meaning.values()]
    return candidates


def _edits(base: Candidate, candidates: Sequence[Candidate]) -> list[Edit]:
    """What the others have in place of its words. Dropping a word is not among these."""
    edits: dict[tuple[object, ...], Edit] = {}
    for other in candidates:
        evidence = f"hypothesis {(other.source or 0) + 1} has this, and the rules need it"
        for start, end, first, last in differences(base.words, other.words):
            old, new = base.words[start:end], other.words[first:last]
            if new:
                edits.setdefault((start, end, new), Edit(start, end, old, new, evidence=evidence))
    return list(edits.values())[:EDITS_TRIED]


def _apart(edits: Sequence[Edit], count: int) -> Iterator[Sequence[Edit]]:
    for some in combinations(sorted(edits, key=lambda edit: (edit.start, edit.end)), count):
        if all(one.end <= other.start != one.start for one, other in pairwise(some)):
            yield some
