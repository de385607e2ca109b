"""Which edits are made together, and how they are written as edits of a candidate's words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rescore.core.candidate import Candidate, Edit
from rescore.core.units import Units, join_words
from rescore.rescoring.proposers.corrections.cases import tokens

# Edits that are at most so many words apart may be two ways to mend one error.
NEAR = 2
# Edits that touch are both made only if each is expected to save this many errors.
SURE = 0.4


def compatible(edits: Sequence[Edit]) -> list[Edit]:
    """From the highest gain down, the edits that can stand beside those before them.

    >>> late, early = Edit(1, 1, (), ("uh",), 0.5), Edit(0, 0, (), ("uh",), 0.3)
    >>> compatible([early, late]) == [late]
    True
    """
    chosen: list[Edit] = []
    around: dict[int, list[Edit]] = {}
    for edit in sorted(edits, key=lambda edit: -edit.gain):
        gaps = range(edit.start - NEAR, edit.end + NEAR + 1)
        if not any(_clash(edit, other) for gap in gaps for other in around.get(gap, ())):
            chosen.append(edit)
            for gap in range(edit.start, edit.end + 1):
                around.setdefault(gap, []).append(edit)
    return chosen


def _clash(one: Edit, other: Edit) -> bool:
    """Whether the gains of two near edits, each predicted without the other, cannot be added."""
    apart = max(one.start - other.end, other.start - one.end)
    if apart < 0 or set(one.new) & set(other.new) or set(one.old) & set(other.old):
        return True
    only_substitutions = one.old and one.new and other.old and other.new
    return apart == 0 and not (only_substitutions and min(one.gain, other.gain) >= SURE)


def with_edits(candidate: Candidate, edits: Sequence[Edit], units: Units) -> Candidate:
    """The candidate after edits that count in its `tokens`.

    >>> edit = Edit(1, 2, ("京",), ("方",), gain=1.0)
    >>> with_edits(Candidate(("北京", "天气")), [edit], "characters").words
    ('北方', '天气')
    """
    if tokens(candidate.words, units) == candidate.words:
        return candidate.edited(edits)
    for edit in sorted(edits, key=lambda edit: (edit.start, edit.end), reverse=True):
        candidate = candidate.edited([_of_whole_words(candidate, edit, units)])
    return replace(candidate, gain=sum(edit.gain for edit in edits))


def _of_whole_words(candidate: Candidate, edit: Edit, units: Units) -> Edit:
    parts = [(at, part) for at, w in enumerate(candidate.words) for part in tokens((w,), units)]
    # New characters join the word before them, or at the very start the word after.
    first = edit.start if edit.old else max(edit.start - 1, 0)
    start, end = parts[first][0], parts[max(edit.end - 1, first)][0] + 1
    before = [part for at, part in parts[: edit.start] if at >= start]
    after = [part for at, part in parts[edit.end :] if at < end]
    new = tuple(join_words([*before, *edit.new, *after]).split())
    return replace(edit, start=start, end=end, old=candidate.words[start:end], new=new)
