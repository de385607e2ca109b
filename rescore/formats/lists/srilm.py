"""SRILM's N-best files: one for each utterance, named after it, in any of the three layouts."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import is_number, parse_score
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.options import ListOptions

ENDINGS = (".score", ".nbest")

_LOG10 = math.log(10)
_BYTELOG = 1024 * math.log(1.0001)
_NOT_WORDS = frozenset({"<s>", "</s>", "-pau-"})
_TIMED_FIELDS = 11  # word ( st: 0.1 et: 0.4 g: -3 a: -90 )

Reading = tuple[list[str], dict[str, float]]


def sniff(sample: Sample) -> bool:
    first = next((line.split() for line in sample.lines if not line.startswith("#")), [""])
    return first[0].lower() in _HEADERS or _has_three_numbers(first)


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
    layout = _plain
    for number, line in read_lines(path, encoding):
        fields = line.split()
        if not fields or fields[0].startswith("#"):
            continue
        if fields[0].lower() in _HEADERS:
            layout = _HEADERS[fields[0].lower()]
            continue
        words, scores = layout(fields, path, number)
        text = " ".join(word for word in words if word not in _NOT_WORDS)
        yield checker.hypothesis(text, scores, number)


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
    return fields[3:], {"acoustic": acoustic * _LOG10, "lm": lm * _LOG10}


def _decipher_1(fields: list[str], path: Source, line: int) -> Reading:
    """`(total) words`, in bytelogs."""
    if not (fields[0].startswith("(") and fields[0].endswith(")")):
        raise RescoreError(f"expected `(score)` first, not {shorten(fields[0])}", path, line)
    return fields[1:], {"score": parse_score(fields[0][1:-1], path, line) * _BYTELOG}


def _decipher_2(fields: list[str], path: Source, line: int) -> Reading:
    """Each word has times and scores. Phones and states lie inside their word's times."""
    rest, scores = _decipher_1(fields, path, line)
    words, lm, word_end = [], 0.0, -math.inf
    for index in range(0, len(rest), _TIMED_FIELDS):
        unit = rest[index : index + _TIMED_FIELDS]
        if [*unit[1:2], *unit[2::2]] != ["(", "st:", "et:", "g:", "a:", ")"]:
            cause = f"expected `word ( st: T et: T g: S a: S )`, not {shorten(' '.join(unit))}"
            raise RescoreError(cause, path, line)
        start, end, grammar = (parse_score(unit[i], path, line, unit[i - 1]) for i in (3, 5, 7))
        if start >= word_end and end > word_end:
            words.append(unit[0])
            lm += grammar * _BYTELOG
            word_end = end
    return words, {"acoustic": scores["score"] - lm, "lm": lm}


_HEADERS = {"nbestlist1.0": _decipher_1, "nbestlist2.0": _decipher_2}
