"""Joins the lists of several recognisers by id, and votes on them without a model."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from rescore.core.candidate import Group
from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList, Words

logger = logging.getLogger(__name__)


def join_lists(systems: Mapping[str, Sequence[NBestList]]) -> list[NBestList]:
    """A list for every id that any system has, in the order in which the ids first come.

    >>> from rescore.core.nbest import Hypothesis
    >>> one, other = (NBestList("u1", [Hypothesis(text)]) for text in ("thai", "tie"))
    >>> [(hyp.system, hyp.text) for hyp in join_lists({"a": [one], "b": [other]})[0].hyps]
    [('a', 'thai'), ('b', 'tie')]
    """
    by_id: dict[str, dict[str, NBestList]] = {}
    for name, lists in systems.items():
        for nbest in _named(lists, name):
            if name in by_id.setdefault(nbest.id, {}):
                raise RescoreError(f"{name} has the utterance {nbest.id!r} twice")
            by_id[nbest.id][name] = nbest
    for name in systems:
        _check_coverage(name, by_id)
    return [_joined(id, list(parts.values())) for id, parts in by_id.items()]


def vote(lists: Sequence[NBestList]) -> Iterator[tuple[str, str]]:
    """The id and the voted text of each list, written in the style of its first hypothesis."""
    from rescore.core.normalise import Normaliser, NormaliseSettings
    from rescore.core.restyle import restyle
    from rescore.core.style import match_style
    from rescore.rescoring.candidates import distinct_candidates
    from rescore.rescoring.inputs import Inputs
    from rescore.rescoring.proposers.vote import Vote

    # Recognisers that differ only in capitals, punctuation or digits should vote together.
    settings = NormaliseSettings(case="lower", punctuation="strip", segment="characters")
    pairs: dict[str | None, list[tuple[Words, Words]]] = {}
    for nbest in lists:
        for name, hyp in nbest.firsts.items():
            if hyp is not nbest.hyps[0]:
                pairs.setdefault(name, []).append((nbest.hyps[0].words, hyp.words))
    for own in pairs.values():
        settings = match_style(settings, own).settings
    normaliser = Normaliser(settings)
    for nbest in lists:
        candidates = distinct_candidates(nbest, Inputs(), normaliser)
        voted = Vote().voted(Group(nbest.id, candidates, request=nbest), candidates[0])
        if voted.source is None:
            yield nbest.id, ""
            continue
        edits = [(edit.start, edit.end, edit.new) for edit in voted.edits]
        others = (hyp.words for hyp in nbest.hyps)
        yield nbest.id, restyle(nbest.hyps[voted.source].words, normaliser, edits, others).text


def _named(lists: Sequence[NBestList], name: str) -> Iterator[NBestList]:
    """Lists that were combined before keep their systems apart, as `NAME/SYSTEM`."""
    has_several = len({hyp.system for nbest in lists for hyp in nbest.hyps}) > 1
    for nbest in lists:
        names = (f"{name}/{h.system}" if has_several and h.system else name for h in nbest.hyps)
        hyps = [replace(hyp, system=own) for hyp, own in zip(nbest.hyps, names, strict=True)]
        yield replace(nbest, hyps=hyps)


def _check_coverage(name: str, by_id: Mapping[str, Mapping[str, NBestList]]) -> None:
    lacking = [id for id, parts in by_id.items() if name not in parts]
    own = [id for id, parts in by_id.items() if name in parts]
    if not lacking:
        return
    message = f"{name} lacks {len(lacking):,} of {len(by_id):,} utterances, such as {lacking[0]!r}"
    if own and all(len(by_id[id]) == 1 for id in own):
        message += f", and no other system has any of its ids, such as {own[0]!r}"
    logger.warning("%s; their lists have the other systems only", message)


def _joined(id: str, parts: Sequence[NBestList]) -> NBestList:
    classes: dict[str, tuple[str, ...]] = {}
    for name, values in chain.from_iterable(part.classes.items() for part in parts):
        classes[name] = tuple(dict.fromkeys((*classes.get(name, ()), *values)))
    return NBestList(
        id=id,
        hyps=[hyp for part in parts for hyp in part.hyps],
        context=tuple(dict.fromkeys(atom for part in parts for atom in part.context)),
        phrases=tuple(dict.fromkeys(phrase for part in parts for phrase in part.phrases)),
        classes=classes,
        segment=next((part.segment for part in parts if part.segment), None),
    )
