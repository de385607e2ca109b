"""The values to sweep where the configuration gives none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rescore.columns import PARSE, WORDS
from rescore.decision import Policy
from rescore.judged import JudgedTable
from rescore.tuning.linear import spreads

DEFAULT_STEPS = 21


def default_lengths(judged: JudgedTable) -> Sequence[float]:
    longest = int(judged.table.sizes.max())
    spaced = np.geomspace(1, longest, DEFAULT_STEPS).round().astype(int).tolist()
    return sorted({*range(1, min(longest, 10) + 1), *spaced})


def default_weight(judged: JudgedTable, policy: Policy) -> dict[str, Sequence[float]]:
    """The parse score's weight, from nothing to well past its tuned value."""
    table = judged.table
    name = PARSE if PARSE in table.names else WORDS
    tuned = policy.weights.get(name, 0.0)
    totals = replace(table, names=("",), values=table.totals(policy.weights)[:, None])
    reach = max(2 * abs(tuned), 2 * spreads(totals)[0] / spreads(table.keep_columns([name]))[0])
    return {name: _round_steps(min(2 * tuned, 0), reach)}


def default_thresholds(judged: JudgedTable, policy: Policy) -> Sequence[float]:
    table = judged.table
    totals = policy.totals(table)
    rows = table.best_rows(totals)
    evidence = policy.evidence(table, totals, rows)
    answering = evidence[judged.answers[rows]] if judged.answers[rows].any() else evidence
    return _round_steps(*np.quantile(answering, [0.005, 0.995]))


def _round_steps(low: float, high: float) -> Sequence[float]:
    step = float(f"{(high - low) / DEFAULT_STEPS or 1:.1g}")
    numbers = range(int(np.floor(low / step)), int(np.ceil(high / step)) + 1)
    return [float(f"{number * step:.12g}") for number in numbers]
