"""Correct minus incorrect against N, for a trained model."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from rescore.core.progress import track
from rescore.core.utterance import Utterance, lists_of
from rescore.evaluation.figures import Figures
from rescore.evaluation.outcomes import Outcomes
from rescore.formats.lists.options import ListOptions
from rescore.model import Model
from rescore.rescoring.proposers.base import with_winners
from rescore.rescoring.rescorer import Rescorer, batches
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.training.config.schema import Source, Split
from rescore.training.fitting import score_utterances, with_meanings
from rescore.training.splits import read_utterances

COLUMNS = ("N", "correct", "incorrect", "no answer", "score", "WER")


def table_over_n(
    model: Model, nbest: str, text: Path, meaning: Path | None, options: ListOptions
) -> Figures:
    """Each row is what the model answers when it is given only the first N of each list.

    The row for N = 1 is the baseline, so the model's edits are left out of it.
    """
    scorer, split = model.rescorer.scorer, Split(Source(nbest), text, meaning)
    utterances = with_meanings(read_utterances("test", split, options, model.normaliser), scorer)
    rows = []
    for n in track(_sizes(max(len(found.hyps) for found in lists_of(utterances))), "Varying N"):
        got = _outcomes(model.rescorer, utterances, n)
        rates = got.correct, got.incorrect, got.no_answer, got.score, got.wer
        rows.append((n, *(round(rate, 2) for rate in rates)))
    unit = "meaning" if scorer.objective == "meaning" else "sentence"
    note = f"Percent of {len(utterances)} utterances, judged by the whole {unit}."
    note += " N = 1 is the first hypothesis, unedited."
    return Figures("Correct minus incorrect over N", COLUMNS, rows, note, decimals=2)


def _sizes(longest: int) -> list[int]:
    """1, 2, 5, 10, 20, ... and the longest list."""
    steps = (step * 10**power for power in range(len(str(longest))) for step in (1, 2, 5))
    return [*(size for size in steps if size < longest), longest]


def _outcomes(rescorer: Rescorer, utterances: Sequence[Utterance], n: int) -> Outcomes:
    waiting, parts = iter(utterances), []
    for batch in batches(lists_of(utterances)):
        own = [
            replace(utterance, nbest=nbest.first(n))
            for nbest, utterance in zip(batch, waiting, strict=False)
        ]
        lists = score_utterances(rescorer.scorer, own)
        decisions = rescorer.decide(lists.scored) if n > 1 else _unedited(rescorer, lists.scored)
        parts.append(lists.outcomes(decisions))
    return Outcomes.concatenate(parts)


def _unedited(rescorer: Rescorer, scored: ScoredLists) -> Decisions:
    chosen = rescorer.rule.choose(scored)
    return rescorer.rule.judge(scored, with_winners(scored, chosen, list(chosen.candidates)))
