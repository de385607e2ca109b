"""SRILM's N-best files: one for each utterance, named after it, in any of the three layouts."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import is_number, parse_score
from rescore.formats.lists.base import ListChecker, Sample, Word
from rescore.formats.lists.options import ListOptions

ENDINGS = (".score", ".nbest")

_LOG10 = math.log(10)
_BYTELOG = 1024 * math.log(1.0001)
_NOT_WORDS = frozenset({"<s>", "</s>", "-pau-"})
_TIMED_FIELDS = 11  # word ( st: 0.1 et: 0.4 g: -3 a: -90 )
_TOTAL = re.compile(r"\(-?[0-9.]+\)")
_STATE = re.compile(r".+-[0-9]")

Reading = tuple[list[Word], dict[str, float]]


def sniff(sample: Sample) -> bool:
    first = next((line.split() for line in sample.lines if not line.startswith("#")), [""])
    return (
        first[0].lower() in _HEADERS
        or bool(_TOTAL.fullmatch(first[0]))
        or _has_three_numbers(first)
    )


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    checker = ListChecker(source)
    for path in files_of(source, ENDINGS):
        checker.path = path
        hyps = []
        for hyp in _hypotheses(path, options.encoding, checker):
            hyps.append(hyp)
            checker.check_size(len(hyps), None)
        yield checker.nbest(id_from_name(path, (*ENDINGS, ".txt")), hyps, None)


def _hypotheses(path: Source, encoding: str | None, checker: ListChecker) -> Iterator[Hypothesis]:
    layout = None
    for number, line in read_lines(path, encoding):
        fields = line.split()
        if not fields or fields[0].startswith("#"):
            continue
        if fields[0].lower() in _HEADERS:
            layout = _HEADERS[fields[0].lower()]
            continue
        found, scores = (layout or _layout_of(fields))(fields, path, number)
        words = [word for word in found if word.text not in _NOT_WORDS]
        yield checker.hypothesis(" ".join(word.text for word in words), scores, number, words)


def _layout_of(fields: list[str]) -> Callable[[list[str], Source, int], Reading]:
    """For a file without a header."""
    if not fields[0].startswith("("):
        return _plain
    return _decipher_2 if fields[2:4] == ["(", "st:"] else _decipher_1


def _has_three_numbers(fields: list[str]) -> bool:
    return (
        len(fields) >= 3 and is_number(fields[0]) and is_number(fields[1]) and fields[2].isdigit()
    )


def _plain(fields: list[str], path: Source, line: int) -> Reading:
    """`acoustic lm count words`, in log10."""
    if len(fields) < 3 or not fields[2].isdigit():
        cause = f"expected `acoustic lm count words`, not {shorten(' '.join(fields))}"
        raise RescoreError(cause, path, line)
    acoustic = parse_score(fields[0], path, line, "the acoustic score")
    lm = parse_score(fields[1], path, line, "the language model's score")
    return [*map(Word, fields[3:])], {"acoustic": acoustic * _LOG10, "lm": lm * _LOG10}


def _decipher_1(fields: list[str], path: Source, line: int) -> Reading:
    """`(total) words`, in bytelogs."""
    if not (fields[0].startswith("(") and fields[0].endswith(")")):
        raise RescoreError(f"expected `(score)` first, not {shorten(fields[0])}", path, line)
    total = parse_score(fields[0][1:-1], path, line)
    return [*map(Word, fields[1:])], {"score": total * _BYTELOG}


def _decipher_2(fields: list[str], path: Source, line: int) -> Reading:
    """Each word has times and scores. Phones and states lie inside their word's times.

    The total is not used: it holds the decoder's weights and penalties too.
    """
    _decipher_1(fields[:1], path, line)
    units: list[tuple[str, list[float]]] = []
    for index in range(1, len(fields), _TIMED_FIELDS):
        unit = fields[index : index + _TIMED_FIELDS]
        if [*unit[1:2], *unit[2::2]] != ["(", "st:", "et:", "g:", "a:", ")"]:
            cause = f"expected `word ( st: T et: T g: S a: S )`, not {shorten(' '.join(unit))}"
            raise RescoreError(cause, path, line)
        numbers = [parse_score(unit[i], path, line, unit[i - 1]) for i in (3, 5, 7, 9)]
        units.append((unit[0], numbers))
    words, scores, word_end = [], {"acoustic": 0.0, "lm": 0.0}, -math.inf
    for index, (text, (start, end, lm, acoustic)) in enumerate(units, 1):
        # Decipher can put a state like `t-0` after its word's end. Unlike a word such as `b-2`,
        # it has no `g:`, or runs into what follows.
        overlaps = any(after[0] < end < after[1] for _, after in units[index : index + 1])
        is_state = _STATE.fullmatch(text) and (overlaps or not lm)
        if start >= word_end and end > word_end and not is_state:
            words.append(Word(text, start, end))
            scores["acoustic"] += acoustic * _BYTELOG
            scores["lm"] += lm * _BYTELOG
            word_end = end
    return words, scores


_HEADERS = {"nbestlist1.0": _decipher_1, "nbestlist2.0": _decipher_2}
