"""The `rescore` command. Each subcommand's module imports heavy packages only when it runs."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from importlib import import_module
from typing import Any

import click

from rescore.cli.stderr import messages_on_stderr
from rescore.core.errors import RescoreError
from rescore.core.version import VERSION
from rescore.formats.io.output import standard_output

COMMANDS = (
    "demo",
    "run",
    "train",
    "sweep",
    "apply",
    "explain",
    "eval",
    "convert",
    "combine",
    "parse",
    "attach",
    "grammar",
    "kaldi",
)
USER_ERROR = 2


class Commands(click.Group):
    """Finds each command as `command` in the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"rescore.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with messages_on_stderr(), standard_output():
                return super().invoke(ctx)
        except RescoreError as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(USER_ERROR)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, prog_name="rescore")
def cli() -> None:
    """Rescore a speech recogniser's N-best lists. Start with `rescore demo`."""


def main() -> None:
    # The matrices are narrow, so BLAS threads only spin, and they would fight parallel jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Lists and trees hold no cycles, so frequent collections, and one at exit, only cost time.
    gc.set_threshold(1_000_000, 10, 10)
    atexit.register(gc.freeze)
    # Kaldi recipes set LC_ALL=C, and words must come out whole all the same.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    cli(prog_name="rescore")
