"""N-best lists from CSV or TSV: a row for each hypothesis, with id, text and score columns."""

from __future__ import annotations

import logging
import re
from collections import Counter, deque
from collections.abc import Iterator

from rescore.errors import RescoreError
from rescore.formats.csv_rows import Row, Rows
from rescore.formats.files import Source
from rescore.formats.list_checks import ListChecker, clean_id
from rescore.formats.list_options import ListOptions
from rescore.formats.numbers import is_number, parse_cost, parse_score
from rescore.formats.pipes import looking_ahead
from rescore.nbest import Hypothesis, NBestList

logger = logging.getLogger(__name__)

_COST = re.compile(r"[\W_]*costs?$")
_SURELY_A_SCORE = re.compile(r"score|cost|prob|conf|acoustic|graph|^(am|lm|asr)$")


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """Reads twice, because a sorted sheet scatters the rows of an utterance."""
    with looking_ahead(source):
        table = _Table(source, options.encoding)
    waiting: dict[str, list[Row]] = {}
    order: deque[str] = deque()
    for line, cells in table.rows:
        id = cells[table.header.id]
        if id not in waiting:
            order.append(id)
        waiting.setdefault(id, []).append((line, cells))
        while order and len(waiting[order[0]]) == table.sizes[order[0]]:
            yield table.nbest(waiting.pop(order.popleft()))
    if waiting:
        raise RescoreError("the file changed while it was read", source)


class _Table:
    """What a first reading shows: the size of each list, and which columns are scores."""

    def __init__(self, path: Source, encoding: str | None) -> None:
        self._path = path
        self._checker = ListChecker(path)
        self.rows = Rows(path, encoding)
        self.header = self.rows.header
        self.sizes: Counter[str] = Counter()
        others = self.header.others()
        balance = dict.fromkeys(others, 0)  # numbers minus other values
        with_points = set()
        for line, cells in self.rows:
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
            if names.count(names[index]) > 1:
                raise self._named_twice(names[index])
            numeric = numbers > 0 or _SURELY_A_SCORE.search(names[index])
            if not (numeric and self.header.may_be_score(index)):
                logger.warning("%s: the column %r is not used as a score", self._path, names[index])
                continue
            name = _COST.sub("", names[index]) or "score"
            if name in scores:
                raise self._named_twice(name)
            scores[name] = index
        return scores

    def _named_twice(self, name: str) -> RescoreError:
        return RescoreError(f"two columns are named {name!r}", self._path, self.rows.header_line)
