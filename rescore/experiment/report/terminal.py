"""Tables and trees for the terminal."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from rescore.core.tree import Tree
from rescore.evaluation.figures import Figures

# Where output is not a terminal nothing needs to wrap, and logs stay easy to search.
UNLIMITED_WIDTH = 10_000
NOTE_WIDTH = 100
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def print_tables(tables: Iterable[Figures]) -> None:
    console = _console()
    for figures in tables:
        console.print(_text(figures.title, "bold"))
        for part in _fitting(figures, console.width):
            console.print(_table(part))
        if figures.note:
            console.print(_text(figures.note, "dim"), width=min(console.width, NOTE_WIDTH))
        console.print()


def print_lines(lines: Iterable[str]) -> None:
    console = _console()
    for line in lines:
        console.print(_text(line))


def tree_lines(tree: Tree | str, first: str = "", rest: str = "") -> Iterator[str]:
    if isinstance(tree, str):
        yield first + tree
    elif all(isinstance(child, str) for child in tree.children):
        yield f"{first}{tree.label}: {' '.join(tree.words)}"
    else:
        yield first + tree.label
        for place, child in enumerate(tree.children, 1):
            branch, stem = ("└─ ", "   ") if place == len(tree.children) else ("├─ ", "│  ")
            yield from tree_lines(child, rest + branch, rest + stem)


def _console() -> Console:
    return Console(file=sys.stdout, width=None if sys.stdout.isatty() else UNLIMITED_WIDTH)


def _text(text: str, style: str = "") -> Text:
    """Users' words are neither markup nor commands to the terminal."""
    return Text(_CONTROL.sub(lambda found: repr(found[0])[1:-1], text), style)


def _table(figures: Figures) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_numeric in zip(figures.columns, figures.numeric_columns(), strict=True):
        table.add_column(_text(name), justify="right" if is_numeric else "left", overflow="fold")
    for row in figures.printed_rows():
        table.add_row(*map(_text, row))
    return table


def _fitting(figures: Figures, width: int) -> Iterator[Figures]:
    """A wide table of numbers comes in parts, each with the first column."""
    cells = [figures.columns, *figures.printed_rows()]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*cells, strict=True)]
    if not all(figures.numeric_columns()[1:]) or sum(widths) <= width:
        yield figures
        return
    parts: list[list[int]] = [[0]]
    for column in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[at] for at in (*parts[-1], column)) > width:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        rows = [[row[at] for at in part] for row in figures.rows]
        yield replace(figures, columns=[figures.columns[at] for at in part], rows=rows)
