"""PocketSphinx's `-hyp` file of `words (id score)`, and its `-nbestdir` files of `words score`."""

import math
import re
from collections.abc import Iterator
from itertools import groupby

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import files_of, id_from_name
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.options import ListOptions

PRIORITY = -2  # a row of CSV may end in a number too
ENDINGS = (".hyp", ".match")
_LOG_BASE = math.log(1.0001)
_WITH_ID = re.compile(r"(.*)\((\S+) (-?\d+)\)")
_WITHOUT_ID = re.compile(r"(?:(.*) )?(-?\d+)")
_NOT_WORDS = ("(null)", "<s>", "</s>", "<sil>")


def sniff(sample: Sample) -> bool:
    lines = [" ".join(line.split()) for line in sample.lines]
    if lines and all(map(_WITH_ID.fullmatch, lines)):
        return True
    # Kaldi's tables of numbers look the same, but for their keys.
    has_words = any(re.match(r"(?!\S+-\d+ )\S+ ", line) for line in lines)
    return (
        has_words and all(re.search(r"(^| )(-\d+|0)$", line) for line in lines) and "-" in lines[-1]
    )


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    checker = ListChecker(source)
    for path in files_of(source, ENDINGS):
        checker.path = path
        name, is_empty = id_from_name(path, (*ENDINGS, ".txt")), True
        for id, group in groupby(_entries(path, options, checker), lambda entry: entry[0]):
            _, lines, hyps = zip(*group, strict=True)
            is_empty = False
            yield checker.nbest(id or name, list(hyps), lines[0])
        if is_empty:
            yield checker.nbest(name, [], None)


def _entries(
    path: Source, options: ListOptions, checker: ListChecker
) -> Iterator[tuple[str | None, int, Hypothesis]]:
    for line, written in read_lines(path, options.encoding):
        text = " ".join(written.split())
        if not text:
            continue
        if match := _WITH_ID.fullmatch(text):
            words, id, score = match.groups()
        elif match := _WITHOUT_ID.fullmatch(text):
            words, id, score = match[1] or "", None, match[2]
        else:
            cause = f"expected `words (id score)` or `words score`, not {shorten(text)}"
            raise RescoreError(cause, path, line)
        words = " ".join(word for word in words.split() if word not in _NOT_WORDS)
        scores = {"score": parse_score(score, path, line) * _LOG_BASE}
        yield id, line, checker.hypothesis(words, scores, line)
