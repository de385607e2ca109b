"""From a list as the recogniser wrote it to the candidates that compete."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList, Words

Duplicates = Literal["max", "sum"]


class Entry(NamedTuple):
    """A distinct word string. `position` is its place in the list, or -1 if that is empty."""

    words: Words
    scores: Mapping[str, float]
    position: int


def distinct_entries(
    nbest: NBestList,
    names: Sequence[str],
    normalise: Callable[[Words], Words],
    duplicates: Duplicates = "max",
) -> list[Entry]:
    """The distinct normalised strings in order of first appearance; never none.

    A hypothesis with a score of minus infinity competes only if all of them have one.
    """
    entries = [
        Entry(normalise(hypothesis.words), hypothesis.scores, position)
        for position, hypothesis in enumerate(nbest.hyps)
    ]
    possible = [entry for entry in entries if _is_possible(entry, names, nbest.id)]
    if not possible:
        possible = _without_hopeless_columns(entries, names)
    twins: dict[Words, list[Entry]] = {}
    for entry in possible:
        twins.setdefault(entry.words, []).append(entry)
    merged = [
        same[0] if len(same) == 1 else _merge(same, names, duplicates) for same in twins.values()
    ]
    return merged or [Entry((), dict.fromkeys(names, 0.0), -1)]


def _is_possible(entry: Entry, names: Sequence[str], id: str) -> bool:
    try:
        values = [entry.scores[name] for name in names]
    except KeyError as error:
        raise RescoreError(
            f"utterance {id!r} has no score {error}: it has {_listed(list(entry.scores))}, "
            f"and the lists that the model is trained on have {_listed(names)}"
        ) from None
    if math.isfinite(sum(values)):
        return True
    if not all(value < math.inf for value in values):
        raise RescoreError(f"utterance {id!r} has a score that is not a number: {entry.scores}")
    return False


def _without_hopeless_columns(entries: list[Entry], names: Sequence[str]) -> list[Entry]:
    hopeless = {name: 0.0 for name in names if any(e.scores[name] == -math.inf for e in entries)}
    return [entry._replace(scores={**entry.scores, **hopeless}) for entry in entries]


def _merge(same: list[Entry], names: Sequence[str], duplicates: Duplicates) -> Entry:
    """The weights are not known yet, so a later entry is better only if no score is worse."""
    best = same[0]
    for entry in same[1:]:
        no_worse = all(entry.scores[name] >= best.scores[name] for name in names)
        if no_worse and entry.scores != best.scores:
            best = entry
    if duplicates == "max" or not names:
        return best
    margins = [sum(entry.scores[name] - best.scores[name] for name in names) for entry in same]
    peak = max(margins)
    extra = peak + math.log(sum(math.exp(margin - peak) for margin in margins))
    return best._replace(scores={**best.scores, names[0]: best.scores[names[0]] + extra})


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(repr, names)) or "none"
