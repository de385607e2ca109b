"""Writes the command reference from the commands: python scripts/command_reference.py"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import click

from rescore.cli import cli

PAGE = Path(__file__).parents[1] / "docs" / "commands.md"
HEAD = """# Commands

This is what each command prints for `--help`. Results go to standard output, and progress and
warnings to standard error. A mistake in the input exits with status 2, and names the file, the line
and the cause. `scripts/command_reference.py` makes this page.
"""


def reference() -> str:
    root = click.Context(cli, info_name="rescore", terminal_width=96, **cli.context_settings)
    return HEAD + "".join(_sections(root))


def _sections(context: click.Context) -> Iterator[str]:
    yield f"\n## {context.command_path}\n\n```text\n{context.get_help()}\n```\n"
    if isinstance(group := context.command, click.Group):
        for name in group.list_commands(context):
            if command := group.get_command(context, name):
                yield from _sections(click.Context(command, context, name))


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
