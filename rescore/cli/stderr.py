"""Warnings and progress bars, kept off standard output."""

from __future__ import annotations

import logging
import shutil
import sys
import textwrap
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import click

from rescore.core.progress import watched_by

if TYPE_CHECKING:
    from rich.progress import Progress

SECONDS_BEFORE_A_BAR = 0.5


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        message = prefix + record.getMessage()
        if sys.stderr.isatty():
            width = shutil.get_terminal_size().columns
            message = textwrap.fill(message, width, break_long_words=False, break_on_hyphens=False)
        click.echo(message, file=sys.stderr)


class _Bars:
    """A bar for each loop that has run long enough to need one."""

    def __init__(self) -> None:
        self._display: Progress | None = None

    def watch(self, items: Iterable[Any], description: str, total: int | None) -> Iterator[Any]:
        due = time.monotonic() + SECONDS_BEFORE_A_BAR
        task = None
        try:
            for done, item in enumerate(items, 1):
                yield item
                if task is None and time.monotonic() > due:
                    task = self._started().add_task(description, total=total)
                if task is not None and self._display is not None:
                    self._display.update(task, completed=done)
        finally:
            if task is not None and self._display is not None:
                self._display.remove_task(task)
                if not self._display.tasks:
                    self.close()

    def close(self) -> None:
        if self._display is not None:
            self._display.stop()
            self._display = None

    def _started(self) -> Progress:
        if self._display is None:
            from rich.console import Console
            from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

            self._display = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                MofNCompleteColumn(),
                console=Console(file=sys.stderr),
                transient=True,
                redirect_stdout=False,
            )
            self._display.start()
        return self._display


@contextmanager
def messages_on_stderr() -> Iterator[None]:
    logger = logging.getLogger("rescore")
    handler, level, bars = _Messages(), logger.level, _Bars()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with watched_by(bars.watch if sys.stderr.isatty() else None):
            yield
    finally:
        bars.close()
        logger.removeHandler(handler)
        logger.setLevel(level)
