"""Results, sweeps and explanations for the terminal."""

from __future__ import annotations

import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from rich import box
from rich.cells import cell_len
from rich.console import Console, JustifyMethod
from rich.table import Table
from rich.text import Text

from rescore.core.tree import Tree
from rescore.evaluation.figures import Figures

if TYPE_CHECKING:
    from rescore.core.nbest import NBestList
    from rescore.experiment.report.sweep_section import SweepSection
    from rescore.experiment.results import Results
    from rescore.experiment.summary import Summary
    from rescore.rescoring.explanation import Explanation

# Where output is not a terminal no table needs to wrap, and logs stay easy to search.
UNLIMITED_WIDTH = 10_000
NOTE_WIDTH = 100
# The first column of a wide table wraps down to this before the table is cut into parts.
LEAST_LABEL_WIDTH = 18
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def print_results(results: Results, is_brief: bool = False) -> None:
    """The summary, then the main tables; if it `is_brief`, only the last split's conditions."""
    console = _console()
    _print_summary(console, results.summary)
    tables = [table.shown for table in results.tables if table.printed]
    if is_brief:
        tables = [t for t in tables if t.title.startswith(f"{results.splits[-1].name}:")][:1]
    _print_tables(console, tables)
    _print_paragraph(console, results.signature, "dim")


def print_sweep(section: SweepSection) -> None:
    console = _console()
    _print_paragraph(console, section.verdict, "bold")
    console.print()
    _print_tables(console, [section.table])


def print_explanation(explanation: Explanation, nbest: NBestList) -> None:
    """It keeps to the terminal's width even through a pipe, which mostly leads to a pager."""
    _print_explanation(Console(file=sys.stdout), explanation, nbest)


def format_explanation(explanation: Explanation, nbest: NBestList, width: int) -> str:
    text = io.StringIO()
    plain = Console(file=text, width=width, color_system=None, force_jupyter=False)
    _print_explanation(plain, explanation, nbest)
    return text.getvalue()


def _print_explanation(console: Console, explanation: Explanation, nbest: NBestList) -> None:
    result = explanation.result
    _print_paragraph(console, explanation.verdict, "bold")
    console.print()
    items = [("Utterance", nbest.id), ("Context", " ".join(nbest.context)), ("Text", result.text)]
    items += [("Meaning", " ".join(result.meaning)), *(("Edit", e) for e in explanation.edits)]
    for label, text in items:
        if text:
            _print_paragraph(console, text, lead=f"{label}: ")
    if explanation.reasons:
        console.print()
        for reason in explanation.reasons:
            _print_paragraph(console, reason, lead="- ")
        console.print()
    _print_tables(console, explanation.tables)
    if explanation.tree:
        console.print(_text("Parse", "bold"))
        for line in tree_lines(explanation.tree):
            console.print(_text(line))


def print_tables(tables: Iterable[Figures]) -> None:
    _print_tables(_console(), tables)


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


def _print_summary(console: Console, summary: Summary) -> None:
    if summary.headline:
        _print_paragraph(console, summary.headline, "bold")
    for warning in summary.warnings:
        _print_paragraph(console, warning, "bold yellow", lead="Warning: ")
    if summary.headline or summary.warnings:
        console.print()
    _print_tables(console, [summary.figures] if summary.figures else [])
    for finding in (*summary.findings, *summary.notes):
        _print_paragraph(console, finding, lead="- ")
    if summary.example:
        _print_paragraph(console, f"For example, in {summary.example.id}:", lead="- ")
        _print_paragraph(console, summary.example.before, lead="    before  ")
        _print_paragraph(console, summary.example.after, lead="    after   ")
    if summary.findings or summary.notes or summary.example:
        console.print()
    if summary.model:
        console.print(_text("The saved model", "bold"))
        _print_paragraph(console, " ".join(summary.model))
        console.print()


def _print_tables(console: Console, tables: Iterable[Figures]) -> None:
    for figures in tables:
        _print_paragraph(console, figures.title, "bold")
        for part in _fitting(figures, console.width):
            console.print(_table(part))
        if figures.note:
            _print_paragraph(console, figures.note, "dim")
        console.print()


def _print_paragraph(console: Console, text: str, style: str = "", lead: str = "") -> None:
    """Wrapped, with the lines after the first indented as far as `lead` is long."""
    width = max(min(console.width, NOTE_WIDTH) - len(lead), 1)
    for at, line in enumerate(_text(text).wrap(console, width, overflow="fold")):
        console.print(Text((" " * len(lead) if at else lead) + line.plain.rstrip(), style))


def _console() -> Console:
    has_width = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    return Console(file=sys.stdout, width=None if has_width else UNLIMITED_WIDTH)


def _text(text: str, style: str = "") -> Text:
    """Users' words are neither markup nor commands to the terminal."""
    return Text(_CONTROL.sub(lambda found: repr(found[0])[1:-1], text), style)


def _table(figures: Figures) -> Table:
    """Where it is too wide, words wrap and numbers stay whole."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name, is_numeric in zip(figures.columns, figures.numeric_columns(), strict=True):
        justify: JustifyMethod = "right" if is_numeric else "left"
        table.add_column(_text(name), justify=justify, overflow="fold", no_wrap=is_numeric)
    for row in figures.printed_rows():
        table.add_row(*map(_text, row))
    return table


def _fitting(figures: Figures, width: int) -> Iterator[Figures]:
    """A table that is too wide even with its words wrapped comes in parts, each with its labels."""
    cells = [figures.columns, *figures.printed_rows()]
    widths = [max(map(cell_len, column)) + 2 for column in zip(*cells, strict=True)]
    for at, is_numeric in enumerate(figures.numeric_columns()):
        if not is_numeric:
            widths[at] = min(widths[at], LEAST_LABEL_WIDTH + 2)
    parts: list[list[int]] = [[0]]
    for column in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[at] for at in (*parts[-1], column)) - 2 > width:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        rows = [[row[at] for at in part] for row in figures.rows]
        yield replace(figures, columns=[figures.columns[at] for at in part], rows=rows)
