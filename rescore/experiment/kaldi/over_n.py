"""Correct minus incorrect against N, for a trained model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from rescore.core.progress import track
from rescore.evaluation.figures import Figures
from rescore.experiment.conditions import Decisions, of_system
from rescore.formats.lists.options import ListOptions
from rescore.model import Model
from rescore.rescoring.rescorer import Rescorer, batches
from rescore.training.config.schema import Config, Lists, Source, Split
from rescore.training.data import Utterance, lists_of, read_utterances
from rescore.training.scoring import with_meanings
from rescore.training.trial import Trial

COLUMNS = ("N", "correct", "incorrect", "no answer", "score", "WER")


def table_over_n(
    model: Model, nbest: str, text: Path, meaning: Path | None, options: ListOptions
) -> Figures:
    """Each row is what the model answers when it is given only the first N of each list."""
    knowledge = model.rescorer.knowledge
    split = Split(Source(nbest), text, meaning, columns=_as_sources(options))
    config = Config(test=split, lists=_as_section(options), normalise=model.normaliser.settings)
    utterances = with_meanings(read_utterances("test", config), knowledge)
    rows = []
    for n in track(_sizes(max(len(found.hyps) for found in lists_of(utterances))), "Varying N"):
        got = _decisions(model.rescorer, utterances, n)
        rates = got.correct, got.incorrect, got.no_answer, got.score, got.wer
        rows.append((n, *(round(rate, 2) for rate in rates)))
    unit = "meaning" if knowledge.objective == "meaning" else "sentence"
    note = f"Percent of {len(utterances)} utterances, judged by the whole {unit}."
    return Figures("Correct minus incorrect over N", COLUMNS, rows, note, decimals=2)


def _sizes(longest: int) -> list[int]:
    """1, 2, 5, 10, 20, ... and the longest list."""
    steps = (step * 10**power for power in range(len(str(longest))) for step in (1, 2, 5))
    return [*(size for size in steps if size < longest), longest]


def _decisions(rescorer: Rescorer, utterances: Sequence[Utterance], n: int) -> Decisions:
    waiting, parts = iter(utterances), []
    for batch in batches(replace(found, hyps=found.hyps[:n]) for found in lists_of(utterances)):
        sheet, own = rescorer.knowledge.score(batch), list(islice(waiting, len(batch)))
        trial = Trial.judge(sheet, own, rescorer.knowledge, np.zeros(len(batch), np.int64))
        parts.append(of_system(trial, rescorer.system))
    return Decisions.concatenate(parts)


def _as_sources(options: ListOptions) -> dict[str, Source]:
    return {name: Source(str(table)) for name, table in options.columns.items()}


def _as_section(options: ListOptions) -> Lists:
    return Lists(
        format=options.format,
        words=Path(options.words) if options.words else None,
        n=options.n,
        acoustic_scale=options.acoustic_scale,
        encoding=options.encoding,
        allow_commands=options.allow_commands,
    )
