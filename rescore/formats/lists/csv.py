"""N-best lists from CSV or TSV: a row for each hypothesis, with id, text and score columns."""

from __future__ import annotations

import csv
import logging
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import is_number, parse_cost, parse_score
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_id
from rescore.formats.lists.options import ListOptions

logger = logging.getLogger(__name__)

PRIORITY = -1
FILE_HINT = "CSV needs a header with id and text."
_LINES_ABOVE_THE_HEADER = 50
_SEPARATORS = "\t,;|"
# In order of preference, in lower case and without spaces or punctuation.
_ID = ("uttid", "utteranceid", "id", "utt", "key", "utterance", "segment", "file", "filename")
_TEXT = ("text", "hypothesis", "hyp", "transcript", "transcription", "sentence", "words")
_RANK = ("rank", "position", "nbest", "hypid", "hypindex")
# Numbers that are no scores. Some are worked out from the reference, and would give it away.
_NO_SCORES = frozenset(
    {*_ID, *_TEXT, *_RANK, "n", "index", "speaker", "spk", "channel", "start", "end", "duration"}
    | {"ref", "reference", "label", "correct", "errors", "edits", "wer", "cer", "oracle"}
)
_COST = re.compile(r"[\W_]*costs?$")
_SURELY_A_SCORE = re.compile(r"score|cost|prob|conf|acoustic|graph|^(am|lm|asr)$")
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")

# A line number, and a cell for each of the header's.
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Header:
    """`names` are in lower case. The other fields are positions among them."""

    separator: str
    names: Sequence[str]
    id: int
    text: int
    rank: int | None
    context: int | None

    def others(self) -> list[int]:
        """Columns that have a name and no role yet; pandas writes its index without a name."""
        taken = (self.id, self.text, self.rank, self.context)
        return [
            index
            for index, name in enumerate(self.names)
            if index not in taken and name and not name.startswith("unnamed:")
        ]


def parse_header(line: str) -> Header | None:
    for separator in _SEPARATORS:
        names = [cell.strip().lower() for cell in _cells(line, separator)]
        keys = [_squeezed(name) for name in names]
        id, text, rank, context = (
            next((keys.index(name) for name in role if name in keys), None)
            for role in (_ID, _TEXT, _RANK, ("context",))
        )
        if id is not None and text is not None:
            return Header(separator, names, id, text, rank, context)
    return None


def sniff(sample: Sample) -> bool:
    """True also for rows that lack a whole header, so that the reader can ask for one."""
    tables = [[_cells(line, mark) for line in sample.lines] for mark in _SEPARATORS]
    return any(map(parse_header, sample.lines)) or any(map(_are_rows, tables))


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """Reads twice, because a sorted sheet scatters the rows of an utterance."""
    with looking_ahead(source):
        table = _Table(source, options.encoding)
    waiting: dict[str, list[Row]] = {}
    order: deque[str] = deque()
    for line, cells in table.rows():
        id = cells[table.header.id]
        if id not in waiting:
            order.append(id)
        waiting.setdefault(id, []).append((line, cells))
        while order and len(waiting[order[0]]) == table.sizes[order[0]]:
            yield table.nbest(waiting.pop(order.popleft()))
    if waiting:
        raise RescoreError("the file changed while it was read", source)


def _are_rows(rows: list[list[str]]) -> bool:
    """Half a header, or equal rows of words beside fractions or negative numbers."""
    if rows and len(rows[0]) > 1 and _squeezed(rows[0][0].lower()) in _ID:
        return True
    if not rows or len({len(row) for row in rows}) > 1:
        return False
    last = rows[-1][1:]
    has_words = any(any(map(str.isalpha, cell)) and not is_number(cell) for cell in last)
    return has_words and any(is_number(cell) and not cell.strip().isdigit() for cell in last)


def _cells(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name)


def _unquoted(cell: str) -> str:
    inside = cell[1:-1]
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in inside.replace('""', "")
    return inside.replace('""', '"') if is_quoted else cell


class _Table:
    """What a first reading shows: the size of each list, and which columns are scores."""

    def __init__(self, path: Source, encoding: str | None) -> None:
        self._path = path
        self._checker = ListChecker(path)
        self._encoding = encoding
        self.header_line, self.header = self._find_header()
        self.sizes: Counter[str] = Counter()
        others = self.header.others()
        balance = dict.fromkeys(others, 0)  # numbers minus other values
        with_points = set()
        for line, cells in self.rows():
            self.sizes[cells[self.header.id]] += 1
            self._checker.check_size(self.sizes[cells[self.header.id]], line)
            for index in others:
                balance[index] += 1 if is_number(cells[index]) else -1 if cells[index] else 0
                if "." in cells[index]:
                    with_points.add(index)
        self._scores = self._score_columns(balance)
        # Spreadsheets separate by semicolons just where the comma is the decimal mark.
        self._decimal_comma = self.header.separator == ";" and with_points.isdisjoint(
            self._scores.values()
        )

    def rows(self) -> Iterator[Row]:
        """Reads the file again, passing over empty rows, comments and headers."""
        width = len(self.header.names)
        last_named = max(i for i, name in enumerate(self.header.names) if name)
        for line, cells in self._records():
            cells = [cell.strip() for cell in cells]
            is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
            if not any(cells) or is_comment or [*map(str.lower, cells)] == self.header.names:
                continue
            if any(cells[last_named + 1 :]):
                raise RescoreError(
                    f"the row has more cells than the header's {last_named + 1}; put quotes round "
                    f"text that holds {self.header.separator!r}, and use decimal points",
                    self._path,
                    line,
                )
            if len(cells) < last_named + (last_named != self.header.text):
                cause = f"the row has {len(cells)} of the header's {last_named + 1} cells"
                raise RescoreError(cause, self._path, line)
            cells += [""] * (width - len(cells))
            if cells[self.header.id].lower().rstrip(":") in _TOTALS and not cells[self.header.text]:
                raise RescoreError("this row holds the sheet's totals; remove it", self._path, line)
            yield line, cells

    def _find_header(self) -> tuple[int, Header]:
        filled = (item for item in read_lines(self._path, self._encoding) if item[1].strip())
        start = list(islice(filled, _LINES_ABOVE_THE_HEADER + 1))
        for number, line in start:
            if header := parse_header(line):
                return number, header
        number, line = start[0] if start else (1, "")
        cause = "found no header with an id and a text column, like `id,text,score`"
        raise RescoreError(f"{cause}; the file begins {shorten(line)}", self._path, number)

    def _records(self) -> Iterator[Row]:
        lines = islice(read_lines(self._path, self._encoding), self.header_line, None)
        if self.header.separator == "\t":  # programs write TSV without quoting, spreadsheets with
            yield from ((number, [*map(_unquoted, line.split("\t"))]) for number, line in lines)
            return
        reader = csv.reader(
            (f"{line.rstrip()}\n" for _, line in lines),
            delimiter=self.header.separator,
            skipinitialspace=True,
            strict=True,
        )
        line = self.header_line + 1
        try:
            for cells in reader:
                yield line, cells
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            cause = f"the row is not valid CSV ({error}); is a quote left open?"
            raise RescoreError(cause, self._path, line) from error

    def nbest(self, rows: list[Row]) -> NBestList:
        header, (line, first) = self.header, rows[0]
        id = clean_id(first[header.id], self._path, line)
        if (rank := header.rank) is not None:
            rows.sort(key=lambda row: parse_score(row[1][rank], self._path, row[0], "the rank"))
        context: list[str] = []
        if header.context is not None:
            context = next(filter(None, (cells[header.context].split() for _, cells in rows)), [])
        hyps = [self._hypothesis(*row) for row in rows]
        return self._checker.nbest(id, hyps, line, tuple(context))

    def _hypothesis(self, line: int, cells: list[str]) -> Hypothesis:
        scores = {}
        for name, index in self._scores.items():
            cell, written = cells[index], self.header.names[index]
            if self._decimal_comma and cell.count(",") == 1:
                cell = cell.replace(",", ".")
            parse = parse_cost if _COST.search(written) else parse_score
            scores[name] = parse(cell, self._path, line, f"the column {written!r}")
        return self._checker.hypothesis(cells[self.header.text], scores, line)

    def _score_columns(self, balance: dict[int, int]) -> dict[str, int]:
        """By name; a cost is negated, so its name loses the word."""
        names, scores = self.header.names, {}
        for index, numbers in balance.items():
            name = _COST.sub("", names[index]) or "score"
            numeric = numbers > 0 or _SURELY_A_SCORE.search(names[index])
            is_score = numeric and _squeezed(names[index]) not in _NO_SCORES
            if names.count(names[index]) > 1 or (is_score and name in scores):
                raise RescoreError(f"two columns are named {name!r}", self._path, self.header_line)
            if is_score:
                scores[name] = index
            else:
                logger.warning("%s: the column %r is not used as a score", self._path, names[index])
        return scores
