"""N-best lists from CSV or TSV: a row for each hypothesis, with id, text and score columns."""

from __future__ import annotations

import csv
import re
from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import is_number, parse_cost, parse_score
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import clean_id, clean_text, is_label
from rescore.formats.lists.options import ListOptions

PRIORITY = -1
FILE_HINT = "CSV needs a header with id and text."
_LINES_ABOVE_THE_HEADER = 50
# The first rows show which column is the hypothesis.
_ROWS_TO_JUDGE_BY = 1000
# A column with this share of the text's words is another transcript of the same speech.
_SHARED_WORDS = 0.3
_SEPARATORS = "\t,;|"

# Names in order of preference, in lower case and without spaces or punctuation.
_ID = (
    *("uttid", "utteranceid", "id", "utt", "key", "utterance", "segment", "file", "filename"),
    *("segmentid", "audioid", "audiofilepath", "audio", "path", "wav"),
)
_HYPOTHESIS = (
    *("hypothesis", "hyp", "hyptext", "predtext", "prediction", "pred", "predicted"),
    *("predictedtext", "rectext", "asrtext", "asroutput", "candidate"),
)
# These are the hypothesis in some tables, and the reference in others.
_EITHER = ("text", "transcript", "transcription", "sentence", "words")
_REFERENCE = (
    "reference",
    "ref",
    "reftext",
    "referencetext",
    "groundtruth",
    "truth",
    "gold",
    "target",
)
_RANK = ("rank", "position", "nbest", "hypid", "hypindex")
# Numbers that describe an utterance, and so are no scores.
_NO_SCORES = frozenset(
    {*_ID, *_HYPOTHESIS, *_EITHER, *_RANK, "n", "index", "speaker", "spk", "speakerid", "channel"}
    | {"start", "end", "starttime", "endtime", "offset", "duration"}
)
_LIKE_A_HYPOTHESIS = re.compile(r"hyp|pred|asr|recog|decod|cand|best")
_COST = re.compile(r"[\W_]*costs?$")
_SURELY_A_SCORE = re.compile(r"score|cost|prob|conf|acoustic|graph|^(am|lm|asr)$")
_COMMA_OF_THOUSANDS = re.compile(r"[-+\N{MINUS SIGN}]?[1-9]\d{0,2},\d{3}")
_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")

# A line number, and a cell for each of the header's.
Row = tuple[int, list[str]]


class Header(NamedTuple):
    separator: str
    names: Sequence[str]  # in lower case


def parse_header(line: str, fields: Mapping[str, str] | None = None) -> Header | None:
    """A header names a text and an id, or else a hypothesis and its reference."""
    fields = fields or {}
    for separator in _SEPARATORS:
        names = [cell.strip().lower() for cell in _cells(line, separator)]
        keys = set(map(_squeezed, names))
        hypotheses = keys & {*_HYPOTHESIS, _squeezed(fields.get("text", "hyp"))}
        has_id = keys & {*_ID, _squeezed(fields.get("id", "id"))}
        others = keys & {*_EITHER, *_REFERENCE, _squeezed(fields.get("reference", "ref"))}
        if (has_id and (hypotheses or keys.intersection(_EITHER))) or (
            hypotheses and others - hypotheses
        ):
            return Header(separator, names)
    return None


def sniff(sample: Sample) -> bool:
    """True also for rows that lack a whole header, so that the reader can ask for one."""
    if any(parse_header(line, sample.options.fields) for line in sample.lines):
        return True
    return any(_are_rows([_cells(line, mark) for line in sample.lines]) for mark in _SEPARATORS)


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """Reads twice, because a sorted sheet scatters the rows of an utterance."""
    with looking_ahead(source):
        table = _Table(source, options)
        lists = _Lists(table)
    waiting: dict[str, list[Row]] = {}
    order: deque[str] = deque()
    for id, row in table.rows():
        if id not in waiting:
            order.append(id)
        waiting.setdefault(id, []).append(row)
        while order and len(waiting[order[0]]) == lists.sizes[order[0]]:
            yield lists.nbest(order[0], waiting.pop(order.popleft()))
    if waiting:
        raise RescoreError("the file changed while it was read", source)


def references(source: Source, options: ListOptions) -> Iterator[tuple[str, str]]:
    """An utterance's reference may stand in all its rows, or in just one."""
    table = _Table(source, options)
    if table.reference is None:
        return
    found: dict[str, str] = {}
    for name, (line, cells) in table.rows():
        id = clean_id(name, source, line)
        text = clean_text(cells[table.reference], "the reference", source, line)
        if text and found.get(id) and found[id] != text:
            raise RescoreError(f"utterance {id!r} has another reference above", source, line)
        found[id] = found.get(id) or text
    yield from found.items()


def _are_rows(rows: list[list[str]]) -> bool:
    """Half a header, or equal rows of words beside fractions or negative numbers."""
    if rows and len(rows[0]) > 1 and _squeezed(rows[0][0]) in _ID:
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
    return re.sub(r"[\W_]", "", name.lower())


def _unquoted(cell: str) -> str:
    inside = cell[1:-1]
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in inside.replace('""', "")
    return inside.replace('""', '"') if is_quoted else cell


class _Table:
    """The rows of a file, and the position of the column that has each role."""

    def __init__(self, path: Source, options: ListOptions) -> None:
        self.path = path
        self._options = options
        self.header_line, self.header = self._find_header()
        self.names = self.header.names
        self._keys = [_squeezed(name) for name in self.names]
        self.id = self._column("id", _ID)
        self.rank = self._column("rank", _RANK)
        self.context = self._column("context", ("context",))
        self.system = self._column("system", ("system",))
        self._first_rows = [cells for _, cells in islice(self._filled_rows(), _ROWS_TO_JUDGE_BY)]
        self.text, self.reference = self._text_and_reference()
        scores = options.fields.get("scores")
        self.named_scores = scores and [self._named(name) for name in scores.split(",")]

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Each row with its utterance's id. Every call reads the file again."""
        for position, (line, cells) in enumerate(self._filled_rows(), 1):
            id = str(position) if self.id is None else cells[self.id]
            if id.lower().rstrip(":") in _TOTALS and not cells[self.text]:
                raise RescoreError("this row holds the sheet's totals; remove it", self.path, line)
            yield id, (line, cells)

    def others(self) -> list[int]:
        """Columns that have a name and no role; pandas writes its index without a name."""
        taken = (self.id, self.text, self.reference, self.rank, self.context, self.system)
        return [
            index
            for index, name in enumerate(self.names)
            if index not in taken and name and not name.startswith("unnamed:")
        ]

    def error(self, cause: str) -> RescoreError:
        return RescoreError(cause, self.path, self.header_line)

    def _column(self, role: str, usual: Sequence[str]) -> int | None:
        if role in self._options.fields:
            return self._named(self._options.fields[role])
        taken = set(map(_squeezed, self._options.fields.values()))
        return next(
            (self._keys.index(k) for k in usual if k in self._keys and k not in taken), None
        )

    def _named(self, name: str) -> int:
        if _squeezed(name) not in self._keys:
            raise self.error(f"there is no column {name!r}; the header has {shorten(self.names)}")
        return self._keys.index(_squeezed(name))

    def _text_and_reference(self) -> tuple[int, int | None]:
        """A plain name like `text` is the reference if the hypothesis stands beside it."""
        wordy = [
            index
            for index in range(len(self.names))
            if index not in (self.id, self.rank, self.context, self.system)
            and any(row[index] and not is_number(row[index]) for row in self._first_rows)
        ]
        keys = [self._keys[index] for index in wordy]
        hypotheses, either = ([k for k in names if k in keys] for names in (_HYPOTHESIS, _EITHER))
        text = self._column("text", [*hypotheses, *either, *_EITHER, *_HYPOTHESIS])
        if text is None:
            raise self.error(
                "no column is left to be the hypothesis; name it with --field text=NAME"
            )
        fixed = [
            k for k in either if k != self._keys[text] and not self._varies(self._keys.index(k))
        ]
        is_named = "text" in self._options.fields or self._keys[text] in _HYPOTHESIS
        reference = self._column("reference", [*_REFERENCE, *(fixed if is_named else ())])
        if "text" not in self._options.fields and not self._varies(text):
            # A column `hyp` of numbers holds digits that were said, unless it counts the rows.
            named = [index for index, key in enumerate(self._keys) if key in _HYPOTHESIS]
            for other in (*wordy, *filterfalse(self._counts_rows, named)):
                if other not in (text, reference) and self._is_rival(other, text, is_named):
                    raise self.error(
                        f"which column is the hypothesis, {self.names[text]!r} or "
                        f"{self.names[other]!r}? Name it with --field text=NAME, or with "
                        "`lists.fields.text` in a configuration"
                    )
        return text, reference

    def _varies(self, column: int) -> bool:
        """Whether one utterance has two values in the column, as a reference never has."""
        if self.id is None:
            return False
        pairs = {(row[self.id], row[column]) for row in self._first_rows if row[column]}
        return len(pairs) > len({id for id, _ in pairs})

    def _counts_rows(self, column: int) -> bool:
        cells = [row[column] for row in self._first_rows]
        return column == self.rank or {*cells} <= {*map(str, range(len(cells) + 1))}

    def _is_rival(self, other: int, text: int, is_named: bool) -> bool:
        if is_named:
            return self._keys[other] in _HYPOTHESIS
        if self._keys[other] in _EITHER or _LIKE_A_HYPOTHESIS.search(self._keys[other]):
            return not is_label(self.names[other])
        # Each row's words, or its letters where the script has no spaces.
        pairs = [(_tokens(row[text]), _tokens(row[other])) for row in self._first_rows]
        shared = sum(len(ours & theirs) for ours, theirs in pairs)
        return shared > _SHARED_WORDS * sum(len(ours) for ours, _ in pairs)

    def _filled_rows(self) -> Iterator[Row]:
        """Without empty rows, comments and repeated headers."""
        width = max(index for index, name in enumerate(self.names) if name) + 1
        # Editors drop a tab at the end of a line, and with it an empty last cell.
        is_text_last = self._keys[width - 1] in (*_HYPOTHESIS, *_EITHER)
        least = width - (is_text_last or self.header.separator == "\t")
        for line, cells in self._records():
            cells = [cell.strip() for cell in cells]
            is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
            if not any(cells) or is_comment or [*map(str.lower, cells)] == self.names:
                continue
            if any(cells[width:]):
                raise RescoreError(
                    f"the row has more cells than the header's {width}; put quotes round "
                    f"text that holds {self.header.separator!r}, and use decimal points",
                    self.path,
                    line,
                )
            if len(cells) < least:
                cause = f"the row has {len(cells)} of the header's {width} cells"
                raise RescoreError(cause, self.path, line)
            yield line, cells + [""] * (len(self.names) - len(cells))

    def _find_header(self) -> tuple[int, Header]:
        filled = (item for item in read_lines(self.path, self._options.encoding) if item[1].strip())
        start = list(islice(filled, _LINES_ABOVE_THE_HEADER + 1))
        for number, line in start:
            if header := parse_header(line, self._options.fields):
                return number, header
        number, line = start[0] if start else (1, "")
        raise RescoreError(
            "found no header with an id and a text column, like `id,text,score`; the file begins "
            f"{shorten(line)}. Add one, or name the columns with --field id=NAME --field text=NAME",
            self.path,
            number,
        )

    def _records(self) -> Iterator[Row]:
        lines = islice(read_lines(self.path, self._options.encoding), self.header_line, None)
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
            raise RescoreError(cause, self.path, line) from error


def _tokens(text: str) -> set[str]:
    return set(re.findall(r"[\u0e00-\u0eff\u3040-\u9fff]|\w+", text.lower()))


class _Lists:
    """Makes lists of a table's rows. A first reading finds their sizes and the scores' columns."""

    def __init__(self, table: _Table) -> None:
        self._table = table
        self._checker = ListChecker(table.path)
        self.sizes: Counter[str] = Counter()
        kinds: dict[int, Counter[str]] = {
            i: Counter() for i in table.named_scores or table.others()
        }
        for id, (line, cells) in table.rows():
            self.sizes[id] += 1
            self._checker.check_size(self.sizes[id], line)
            for index, counts in kinds.items():
                counts[_kind(cells[index])] += 1
        if table.id is None:
            self._checker.warn("there is no id column, so each row is an utterance: 1, 2 and so on")
        if table.reference is not None:
            text, reference = table.names[table.text], table.names[table.reference]
            if _squeezed(reference) in _EITHER:
                self._checker.warn(
                    f"{text!r} is taken as the hypothesis, and {reference!r} as the reference"
                )
        self._scores = self._score_columns(kinds)
        found = sum((kinds[index] for index in self._scores.values()), Counter[str]())
        self._decimal_comma = self._has_decimal_commas(found)

    def nbest(self, name: str, rows: list[Row]) -> NBestList:
        table, line = self._table, rows[0][0]
        id = clean_id(name, table.path, line)
        if (rank := table.rank) is not None:
            rows.sort(key=lambda row: parse_score(row[1][rank], table.path, row[0], "the rank"))
        context: list[str] = []
        if table.context is not None:
            context = next(filter(None, (cells[table.context].split() for _, cells in rows)), [])
        hyps = [self._hypothesis(*row) for row in rows]
        return self._checker.nbest(id, hyps, line, tuple(context))

    def _hypothesis(self, line: int, cells: list[str]) -> Hypothesis:
        table = self._table
        scores: dict[str, float | None] = {}
        for name, index in self._scores.items():
            cell, written = cells[index], table.names[index]
            if self._decimal_comma and cell.count(",") == 1:
                cell = cell.replace(",", ".")
            parse = parse_cost if _COST.search(written) else parse_score
            scores[name] = (
                parse(cell, table.path, line, f"the column {written!r}") if cell else None
            )
        system = None if table.system is None else cells[table.system] or None
        return self._checker.hypothesis(cells[table.text], scores, line, system=system)

    def _score_columns(self, kinds: dict[int, Counter[str]]) -> dict[str, int]:
        """By name; a cost is negated, so its name loses the word."""
        scores = {}
        for index, counts in kinds.items():
            written = self._table.names[index]
            name = _COST.sub("", written) or "score"
            is_numeric = counts.total() - counts["empty"] > 2 * counts["words"]
            if self._table.names.count(written) > 1 or name in scores:
                raise self._table.error(f"two columns are named {name!r}")
            if self._table.named_scores:
                scores[name] = index
            elif is_label(written):
                self._checker.warn(
                    f"the column {written!r} is not used as a score, as it seems to come from the "
                    "reference; --field scores=A,B names the scores"
                )
            elif _squeezed(written) not in _NO_SCORES and (
                is_numeric or _SURELY_A_SCORE.search(written)
            ):
                scores[name] = index
            else:
                self._checker.warn(f"the column {written!r} is not used as a score")
        return scores

    def _has_decimal_commas(self, found: Counter[str]) -> bool:
        separator = self._table.header.separator
        if separator == "," or found["point"]:
            return False
        if found["comma"] or not found["either comma"]:
            return True
        # Spreadsheets separate by semicolons just where the comma is the decimal mark.
        if separator != ";" and found["whole"]:
            return False
        self._checker.warn("the comma in scores like 1,234 is taken as a decimal mark")
        return True


def _kind(cell: str) -> str:
    if not cell:
        return "empty"
    if not is_number(cell):
        return "words"
    if "." in cell:
        return "point"
    if "," not in cell:
        return "whole"
    return "either comma" if _COMMA_OF_THOUSANDS.fullmatch(cell) else "comma"
