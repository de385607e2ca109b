"""The arguments of every command that takes a configuration."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import Any

import click


def config_options(command: Callable[..., None]) -> Callable[..., None]:
    """Put it under `@click.command`. The function receives the loaded `config`."""

    @click.argument("path", metavar="CONFIG")
    @click.option("--data", metavar="DIR", help="Paths start here, not at CONFIG's folder.")
    @click.option(
        "--set",
        "overrides",
        multiple=True,
        metavar="KEY=VALUE",
        help="Override a key, as in tuning.folds=3. May be repeated.",
    )
    @wraps(command)
    def with_config(path: str, data: str | None, overrides: tuple[str, ...], **rest: Any) -> None:
        from rescore.training.config.loading import load_config

        command(config=load_config(path, data, overrides), **rest)

    return with_config
