"""The ways in which a sentence can be changed towards another."""

from __future__ import annotations

from functools import lru_cache

from rescore.core.candidate import blocks
from rescore.rescoring.proposers.corrections.coding import Coded

# The words from a start to an end are replaced by others. Either side may be empty.
Change = tuple[int, int, Coded]
# A start and an end in one sentence, and then in the other.
Block = tuple[int, int, int, int]

# More words than this are never put in at once, which keeps a recogniser's loops out.
LONGEST = 6


def changes(one: Coded, other: Coded) -> list[Change]:
    """Each block as a whole, word by word, and joined with the blocks that closely follow.

    >>> changes("abcd", "axyd")
    [(1, 3, 'xy'), (1, 2, 'x'), (2, 3, 'y')]
    """
    if one == other:
        return []
    found = []
    differing = blocks(one, other)
    for index, (start, end, first, last) in enumerate(differing):
        if last - first <= LONGEST:
            found.append((start, end, other[first:last]))
        for part in _parts(end - start, last - first):
            new = other[first + part[2] : first + part[3]]
            found.append((start + part[0], start + part[1], new))
        for _, far_end, _, far_last in differing[index + 1 : index + 3]:
            if max(far_end - start, far_last - first) <= LONGEST:
                found.append((start, far_end, other[first:far_last]))
    return list(dict.fromkeys(found))


def places(one: Coded, other: Coded) -> list[int]:
    """For each gap between the words of one sentence, the gap in the other that goes with it.

    >>> places("abcd", "axycd")
    [0, 1, 3, 4, 5]
    """
    found = [0]
    for start, end, first, last in [*blocks(one, other), (len(one),) * 2 + (len(other),) * 2]:
        found += range(first - start + len(found), first + 1)
        found += (min(first + step, last) for step in range(1, end - start + 1))
        found[-1] = last if end else 0
    found[-1] = len(other)
    return found


@lru_cache(maxsize=1024)
def _parts(old: int, new: int) -> tuple[Block, ...]:
    """The smaller blocks within a block of these sizes.

    The words are paired from the left and from the right. Those left over stand alone, or go with
    the first or the last pair.
    """
    if max(old, new) > LONGEST:
        return ()
    pairs = min(old, new)
    from_left = [(at, at + 1, at, at + 1) for at in range(pairs)]
    if old != new:
        from_left.append((0, old - pairs, 0, new - pairs))
        from_left.append((0, 1, 0, 0) if old > new else (0, 0, 0, 1))
    if old != new and pairs:
        from_left.append((0, old - pairs + 1, 0, new - pairs + 1))
    from_right = [(old - end, old - at, new - last, new - to) for at, end, to, last in from_left]
    return tuple(part for part in dict.fromkeys(from_left + from_right) if part != (0, old, 0, new))
