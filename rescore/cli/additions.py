"""The options that add phrases and class values to a trained model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from rescore.model import Model


def additions(command: Callable[..., None]) -> Callable[..., None]:
    """Put it under `@click.command`. The function receives the paths as `phrases` and `classes`."""
    phrases = "Phrases that are likely in every list, one a line. May be repeated."
    classes = "More values for the model's classes, in YAML. May be repeated."
    command = click.option("--classes", multiple=True, metavar="FILE", help=classes)(command)
    return click.option("--phrases", multiple=True, metavar="FILE", help=phrases)(command)


def with_additions(
    model: Model, phrases: Sequence[str], classes: Sequence[str], encoding: str | None
) -> Model:
    for path in phrases:
        model = model.with_phrases(path, encoding)
    for path in classes:
        model = model.with_classes(path, encoding)
    return model
