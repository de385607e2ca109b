"""Why an edit was made, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from rescore.core.table import Ints
from rescore.core.units import join_words
from rescore.rescoring.proposers.corrections.coding import Codebook
from rescore.rescoring.proposers.corrections.confusions import Counts, in_context
from rescore.rescoring.proposers.corrections.edit_table import EditTable
from rescore.rescoring.proposers.corrections.features import Columns
from rescore.rescoring.proposers.corrections.memory import Memory

# What is too slight to mention: a confusion's share of its words' occurrences, a share of the
# neighbours' weight, and a factor in the n-gram's probability.
RARE_CONFUSION, TELLING_SHARE, TELLING_FACTOR = 0.05, 0.25, 2


def evidence(
    rows: Ints, edits: EditTable, columns: Columns, memory: Memory, codebook: Codebook
) -> Iterator[str]:
    """A sentence for each of the rows."""
    starts, ends = edits.places
    olds = in_context(edits.winners, starts[rows], ends[rows])
    winners, likely = memory.confusions.look_up(olds, edits.new_words.whole_keys()[rows])
    for at, row in enumerate(rows.tolist()):
        counts = (Counts(*(part[:, at] for part in own)) for own in (winners, likely))
        reasons = [
            _of_the_list(row, edits, columns),
            _of_confusions(row, edits, codebook, *counts),
            _of_transcripts(row, edits, columns),
        ]
        yield "; ".join(filter(None, reasons)) or "edits like this saved errors in training"


def having(systems: Sequence[str]) -> str:
    """That these systems have an edit.

    >>> having(["a", "b", "c"])
    'a, b and c have it'
    """
    *others, last = systems
    return f"{', '.join(others)} and {last} have it" if others else f"{last} has it"


def _of_the_list(row: int, edits: EditTable, columns: Columns) -> str:
    case = edits.cases[edits.owners[row]]
    has_it = edits.saved[row, : len(case.hyps)] == edits.sizes[row]
    systems = [name for name, at in case.systems.items() if has_it[at]]
    if systems and len(case.systems) > 1:
        return having(systems)
    if not has_it.any():
        return ""
    who = "1 other hypothesis has" if has_it.sum() == 1 else f"{has_it.sum()} other hypotheses have"
    return f"{who} it, with {columns['posteriors for'][row]:.0%} of the posterior"


def _of_confusions(
    row: int, edits: EditTable, codebook: Codebook, winners: Counts, likely: Counts
) -> str:
    """The context that speaks most for the edit; in winners, if it was seen in one."""
    counts = winners if winners.confused.any() else likely
    if not counts.confused.any():
        return ""
    context = int(np.argmax(counts.confused / (counts.seen + 1)))
    confused, seen = counts.confused[context], max(counts.seen[context], counts.confused[context])
    if confused < RARE_CONFUSION * seen:
        return ""
    often = f"{confused:.0f} of {seen:.0f} times" if seen > 1 else "the one time that it was seen"
    if counts is likely:
        often = f"{confused / seen:.0%} of the time"

    def quoted(coded: str) -> str:
        return f'"{join_words(codebook.decode(coded))}"' if coded else ""

    words, start, end = edits.cases[edits.owners[row]].winner, edits.starts[row], edits.ends[row]
    left = f" after {quoted(words[start - 1])}" if start else " at the start"
    right = f" before {quoted(words[end])}" if end < len(words) else " at the end"
    where = ("", left, right, f"{left} and{right}")[context]
    old, new = quoted(edits.olds[row]), quoted(edits.news[row])
    if not old:
        return f"in training, {new} was missing{where} {often}"
    return f"in training, {old}{where} {f'stood for {new}' if new else 'was not said'} {often}"


def _of_transcripts(row: int, edits: EditTable, columns: Columns) -> str:
    if (share := columns["neighbours for"][row]) >= TELLING_SHARE:
        return f"{share:.0%} of the most similar training transcripts have it"
    if columns["ngram"][row] * edits.sizes[row] >= np.log(TELLING_FACTOR):
        return "it reads more like the training transcripts"
    return ""
