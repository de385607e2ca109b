"""Checks that references and hypotheses are about the same utterances, and spelled alike."""

from __future__ import annotations

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from rescore.core.errors import RescoreError

logger = logging.getLogger(__name__)

Text = TypeVar("Text")

_RANK_SUFFIX = re.compile(r"-\d+$")
_EXTENSION = re.compile(r"\.\w{2,4}$")
_UTTERANCES_SAMPLED = 500
_ID_JOINED_TO_A_WORD = re.compile(r"""[^,;|]+[,;|]["']?[^\W\d]""")
_SHARED_START, _FEW = 3, 4


def check_ids(
    references: Collection[str],
    found: Collection[str],
    path: str | Path,
    line_of: Callable[[str], int | None] = lambda id: None,
    what: str = "N-best list",
    consequence: str | None = "counted as no answer and as deletions",
) -> list[str]:
    """The ids of the references in `path` that are not among `found`.

    A few missing or extra ids get a warning. Ids that are named differently get an error, and so
    does any missing id if there is no `consequence` to warn of.
    """
    if not references:
        raise RescoreError("there are no utterances here", path)
    present = found if isinstance(found, Mapping) else set(found)
    if len(present) < len(found):
        repeated = Counter(found).most_common(1)[0][0]
        raise RescoreError(
            f"utterance {repeated!r} has more than one {what}", path, line_of(repeated)
        )
    if list(references) == list(found):
        return []
    missing = [id for id in references if id not in present]
    extra = []
    if len(references) - len(missing) < len(present):
        known = set(references)
        extra = [id for id in found if id not in known]
    none_match = len(missing) == len(references)
    if twins := _twins(missing, extra, none_match):
        id, other, hint = twins
        cause = f"utterance {id!r} has no {what}, but there is one for {other!r}; {hint}"
        raise RescoreError(cause, path, line_of(id))
    if none_match:
        raise RescoreError(_no_match(missing[0], extra, what), path, line_of(missing[0]))
    if missing and consequence is None:
        raise RescoreError(f"utterance {missing[0]!r} has no {what}", path, line_of(missing[0]))
    if missing:
        counts = f"{len(missing)} of {len(references)} utterances"
        logger.warning("%s: no %s for %s (%s); %s", path, what, counts, _some(missing), consequence)
    if extra:
        counts = f"{len(extra)} of {len(found)} utterances"
        logger.warning("%s: no reference for %s (%s); left out", path, counts, _some(extra))
    return missing


def doubt_about_ids(texts: Mapping[str, str]) -> str | None:
    """Why the first words of a file's lines do not seem to be ids, if they do not.

    >>> doubt_about_ids({"go": "home", "turn": "left"})
    "the lines start with words such as 'go', which do not look like ids"
    >>> doubt_about_ids({"spk1-001": "go home"})
    """
    ids = list(islice(texts, _UTTERANCES_SAMPLED))
    joined = [id for id in ids if _ID_JOINED_TO_A_WORD.match(id)]
    if 2 * len(joined) > len(ids):
        return f"in {joined[0]!r} an id seems to be joined to the first word; put a space between"
    words = [id for id in ids if _is_a_word(id)]
    # Names that are made by a program share a start, or are all of one length.
    is_made = len(ids) > 1 and len({id[:_SHARED_START] for id in ids}) == 1 and ids[0].isascii()
    is_made = is_made or (len(ids) > _FEW and len(set(map(len, ids))) == 1 and ids[0].isascii())
    if 2 * len(words) > len(ids) and any(len(word) > 1 for word in words) and not is_made:
        return f"the lines start with words such as {words[0]!r}, which do not look like ids"
    return None


def in_case_of(references: Collection[str], texts: Mapping[str, Text]) -> dict[str, Text]:
    """The texts, with an id respelled where only its case keeps it from a reference."""
    unmatched = {id.casefold(): id for id in references if id not in texts}
    return {
        id if id in references else unmatched.pop(id.casefold(), id): text
        for id, text in texts.items()
    }


def warn_of_case(
    references: Iterable[Sequence[str]], hypotheses: Iterable[Sequence[str]], remedy: str
) -> None:
    """Warns when folding case would let many more of the references' words be matched."""
    said, heard = (
        Counter(chain.from_iterable(islice(texts, _UTTERANCES_SAMPLED)))
        for texts in (references, hypotheses)
    )
    folded = {word.casefold(): word for word in heard}
    unmatched = [word for word in said if word not in heard and word.casefold() in folded]
    if sum(said[word] for word in unmatched) * 5 > said.total():
        word = max(unmatched, key=said.__getitem__)
        logger.warning(
            "the references and the hypotheses differ in case (%r against %r), "
            "which counts as errors; %s",
            word,
            folded[word.casefold()],
            remedy,
        )


def _twins(missing: list[str], extra: list[str], none_match: bool) -> tuple[str, str, str] | None:
    """A reference id and an unmatched id that are plainly the same utterance, and the cause."""
    spellings: list[tuple[Callable[[str], str], Callable[[str], str], str]] = [
        (_without_rank, str, "was a rank suffix removed from an id that had none?"),
        (str, _without_rank, "is the rank suffix still on the ids?"),
        (str.casefold, str.casefold, "they differ in case"),
    ]
    if none_match:
        spellings.append((_file_stem, _file_stem, "they differ in a folder or a file ending"))
    for of_reference, of_found, hint in spellings:
        others = {of_found(id): id for id in reversed(extra)}
        for id in missing:
            if of_reference(id) in others:
                return id, others[of_reference(id)], hint
    return None


def _no_match(id: str, extra: list[str], what: str) -> str:
    if not extra:
        return f"utterance {id!r} has no {what}, and no other has one"
    return (
        f"no id matches: the first here is {id!r}, and the first {what} is for {extra[0]!r}. "
        "Does each line start with an utterance id and a space, and are both of the same data?"
    )


def _is_a_word(id: str) -> bool:
    """Letters, perhaps with the marks of a sentence, but none of those that ids are built with."""
    word = id.rstrip(".")
    return all(unicodedata.category(c)[0] in "LMP" and c not in "-_./:#@" for c in word)


def _without_rank(id: str) -> str:
    return _RANK_SUFFIX.sub("", id)


def _file_stem(id: str) -> str:
    return _EXTENSION.sub("", id.rpartition("/")[2])


def _some(ids: list[str]) -> str:
    return ", ".join(map(repr, ids[:3])) + (", ..." if len(ids) > 3 else "")
