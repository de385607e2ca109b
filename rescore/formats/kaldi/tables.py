"""N-best lists from the tables of `nbest-to-linear`, whose keys are `utterance-rank`."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise
from pathlib import Path
from statistics import fmean

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.limits import HYPOTHESES_IN_A_LIST
from rescore.formats.kaldi.archive import KeyedTable, Record, read_records
from rescore.formats.kaldi.specifier import Specifier
from rescore.formats.kaldi.symbols import Symbols, is_id
from rescore.formats.kaldi.values import parse_ids, read_cost, read_ids, read_words
from rescore.formats.lists.options import ListOptions

WORDS, WORDS_TEXT, ALIGNMENTS = "words", "words_text", "ali"
RECORDS_TO_TELL_IDS = 100
# Neighbours in a list share most of their letters, unless they are short. Unrelated sentences of
# one language share about a quarter.
LEAST_LIKENESS, TELLING_BYTES = 0.4, 20
_SCORE = re.compile(r"(\w+[=:]|tensor)?[(\[]?[-+]?[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?[)\]]?")
_LOCATION = re.compile(r"\S*[./][^\s:]+:[0-9]+")
WordRecord = Record[str | list[int]]

logger = logging.getLogger(__name__)


def lists_from_tables(
    tables: Mapping[str, Specifier], symbols: Symbols | None, options: ListOptions
) -> Iterator[NBestList]:
    """One table is named `words` or `words_text`, one may be `ali`, and the rest hold costs."""
    if (WORDS in tables) == (WORDS_TEXT in tables):
        raise RescoreError(
            "name exactly one table `words` or `words_text`, as in "
            "'words=ark:words graph=ark:lm_cost acoustic=ark:ac_cost'"
        )
    name = WORDS if WORDS in tables else WORDS_TEXT
    records = read_records(tables[name], read_words, options)
    if name == WORDS:
        records = spelled(records, symbols)
    if len(tables) == 1:
        records = doubted(records, is_named=True)
    return group_ranks(_hypotheses(records, tables, options))


def spelled(records: Iterator[WordRecord], symbols: Symbols | None) -> Iterator[WordRecord]:
    """Turns ids into words. A table holds ids if its first records hold nothing else."""
    head = list(islice(records, RECORDS_TO_TELL_IDS))
    if head and all(_LOCATION.fullmatch(str(record.value)) for record in head):
        raise head[0].error("this looks like a script file; put `scp:` before its name")
    if any(parse_ids(record.value) is None for record in head):
        yield from chain(head, records)
        return
    for record in chain(head, records):
        ids = parse_ids(record.value)
        if ids is None:
            raise record.error("words follow lines of word ids; if all are words, see `words_text`")
        if ids and symbols is None:
            raise record.error(
                "these are word ids: give words.txt with --words. If the words themselves are "
                "numbers, name the table `words_text`"
            )
        with record.blamed():
            record.value = symbols.text(filter(None, ids)) if symbols else ""
        yield record


def doubted(records: Iterator[WordRecord], is_named: bool) -> Iterator[WordRecord]:
    """Checks that a table of words alone is one, since other files have keys like `x-1` too.

    Where the user has named it a table of words, a doubt is only a warning.
    """
    head = list(islice(records, RECORDS_TO_TELL_IDS))
    for find in (_scores_among_words, _transcripts):
        cause, is_sure = find(head)
        if is_sure and not is_named:
            raise head[0].error(f"{cause}. If it is a table of words, name the file `words_text`")
        if cause:
            logger.warning("%s", head[0].error(f"read as `utterance-rank words`, but {cause}"))
    yield from chain(head, records)


def _scores_among_words(head: Sequence[WordRecord]) -> tuple[str | None, bool]:
    """Why the lines seem to hold scores, if they do, and whether that is sure."""
    lines = [str(record.value).split() for record in head]
    if not lines or not all(lines) or all(word.isdigit() for line in lines for word in line):
        return None, False
    for place, side in ((0, "begins"), (-1, "ends")):
        fields = [line[place] for line in lines]
        if not all(map(_SCORE.fullmatch, fields)):
            continue
        is_sure = not all(map(str.isdigit, fields))
        if is_sure or len(set(fields)) > 1:
            return (
                f"every line {side} with a number such as {fields[0]!r}, which looks like a score; "
                "put scores in a table of their own, or use CSV with the header id,score,text"
            ), is_sure
    return None, False


def _transcripts(head: Sequence[WordRecord]) -> tuple[str | None, bool]:
    """Why the lines seem to be different utterances, if they do, and whether that is sure."""
    from rapidfuzz.distance import Levenshtein

    keys = [record.key.rpartition("-") for record in head]
    pairs = [
        (str(one.value), str(other.value))
        for (one, one_key), (other, other_key) in pairwise(zip(head, keys, strict=True))
        if one_key[0] == other_key[0]
    ]
    is_padded = any(len(rank) > 1 and rank.startswith("0") for *_, rank in keys)
    telling = [pair for pair in pairs if is_padded or len(pair[0].encode()) >= TELLING_BYTES]
    likenesses = [Levenshtein.normalized_similarity(*pair) for pair in telling]
    differ = bool(likenesses) and fmean(likenesses) < LEAST_LIKENESS
    if differ or (is_padded and not pairs) or (head and Path(head[0].path).name == "text"):
        cause = "this looks like transcripts, one for each utterance, and not like N-best lists"
        return cause, differ and is_padded
    return None, False


def text_of(record: WordRecord) -> str:
    if isinstance(record.value, list):
        raise record.error("binary word ids stand where words were expected; name them `words`")
    return record.value


def group_ranks(entries: Iterable[tuple[WordRecord, Hypothesis]]) -> Iterator[NBestList]:
    """Gathers adjacent entries, in order of rank.

    Sorting puts the keys of `a-1` between `a-1` and `a-2`, which belong to `a`. So a list stays
    open while the keys begin with its id.
    """
    opened: dict[str, dict[int, Hypothesis]] = {}
    closed: set[str] = set()
    gapped: list[str] = []

    def close(utterance: str) -> NBestList:
        ranked = opened.pop(utterance)
        closed.add(utterance)
        if not gapped and (min(ranked), max(ranked)) != (1, len(ranked)):
            gapped.append(utterance)
            logger.warning(
                "the ranks of %r do not run from 1 without a gap, so they are numbered afresh; "
                "keys are read as `utterance-rank`",
                utterance,
            )
        return NBestList(utterance, [ranked[rank] for rank in sorted(ranked)])

    for record, hypothesis in entries:
        utterance, rank = _split_key(record)
        while opened and not record.key.startswith((oldest := next(iter(opened))) + "-"):
            yield close(oldest)
        if utterance in closed:
            raise record.error(f"the entries of {utterance!r} are not adjacent; sort the table")
        ranked = opened.setdefault(utterance, {})
        if ranked.setdefault(rank, hypothesis) is not hypothesis:
            raise record.error("the key is repeated")
        if len(ranked) > HYPOTHESES_IN_A_LIST:
            raise record.error(f"the list has over {HYPOTHESES_IN_A_LIST:,} hypotheses")
    yield from map(close, list(opened))


def _split_key(record: WordRecord) -> tuple[str, int]:
    utterance, _, rank = record.key.rpartition("-")
    if not utterance or not is_id(rank.encode()):
        raise record.error("a key in an N-best table is `utterance-rank`, such as 'call7-1'")
    return utterance, int(rank)


def _hypotheses(
    records: Iterable[WordRecord], tables: Mapping[str, Specifier], options: ListOptions
) -> Iterator[tuple[WordRecord, Hypothesis]]:
    costs = {
        name: KeyedTable(specifier, read_cost, options)
        for name, specifier in tables.items()
        if name not in (WORDS, WORDS_TEXT, ALIGNMENTS)
    }
    alignments = None
    if options.alignments and ALIGNMENTS in tables:
        alignments = KeyedTable(tables[ALIGNMENTS], read_ids, options)
    for record in records:
        scores = {name: 0.0 - table.pop(record.key, record.path) for name, table in costs.items()}
        alignment = alignments.pop(record.key, record.path) if alignments else None
        yield record, Hypothesis(text_of(record), scores, alignment)
    words = tables.get(WORDS) or tables[WORDS_TEXT]
    for table in costs.values():
        if (unused := table.unused()) and not words.permissive:
            raise unused[0].error(f"{words.target} lacks this key, or it is repeated here")
