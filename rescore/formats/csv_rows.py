"""The rows below the header of a CSV or TSV file, as people and spreadsheets save them."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from itertools import islice

from rescore.errors import RescoreError
from rescore.formats.csv_header import LINES_ABOVE_THE_HEADER, Header, parse_header
from rescore.formats.files import Source, read_lines
from rescore.formats.messages import shorten

# A line number, and a cell for each of the header's.
Row = tuple[int, list[str]]

_TOTALS = ("total", "totals", "grand total", "sum", "average", "mean")


class Rows:
    """Each iteration reads the file again, passing over empty rows, comments and headers."""

    def __init__(self, path: Source, encoding: str | None) -> None:
        self._path = path
        self._encoding = encoding
        self.header_line, self.header = self._find_header()

    def __iter__(self) -> Iterator[Row]:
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
        start = list(islice(filled, LINES_ABOVE_THE_HEADER + 1))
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


def _unquoted(cell: str) -> str:
    inside = cell[1:-1]
    is_quoted = len(cell) > 1 and cell[0] == cell[-1] == '"' and '"' not in inside.replace('""', "")
    return inside.replace('""', '"') if is_quoted else cell
