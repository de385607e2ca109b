"""Word confidences beside the list's word posteriors, in normalised cross-entropy.

That measure is 0 for a constant guess at the share of right words, and 1 for a perfect confidence.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from rescore.core.table import Bools, Floats
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.scored_lists import Decisions
from rescore.rescoring.word_confidence import POSTERIOR, WordConfidence, matches
from rescore.training.config.loading import load_config
from rescore.training.data import TrainingData
from rescore.training.pipeline import Tuning, train
from rescore.tuning.calibration import fit_calibrator, logit
from rescore.tuning.folds import out_of_fold

from .measure import Row, Usage

CONF = Path(__file__).parents[2] / "conf"


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    for name in ("dstc2", "earnings21") if scale == 1 else ():
        start = time.process_time()
        config = load_config(CONF / f"{name}.yaml", data / name, ["objective=wer"])
        _, tuning = train(TrainingData.read(config), config)
        assert tuning
        ours, plain, calibrated = _cross_validated(tuning)
        seconds = time.process_time() - start
        result = f"{ours:.3f}; plain {plain:.3f}; those calibrated {calibrated:.3f}"
        work_done, peer = f"word confidences on {name} dev, five folds", "word posteriors"
        yield Row(work_done, Usage(seconds, seconds, 0), peer, None, result, "higher", ours > plain)


def _cross_validated(tuning: Tuning) -> list[float]:
    """For our confidences, the plain posteriors, and the posteriors after a logistic fit."""
    dev = tuning.lists["dev"]

    def decided(keep: Bools) -> tuple[LabelledLists, Decisions, Bools, Floats]:
        lists = dev.keep_groups(keep)
        decisions = tuning.proposers.held_out_decisions(lists, tuning.rule)
        decisions = tuning.rule.judge(lists.scored, decisions)
        pairs = zip(lists.utterances, decisions.candidates, strict=True)
        right = np.concatenate([matches(said.words, winner.words) for said, winner in pairs])
        return lists, decisions, right, np.concatenate(WordConfidence()(lists.scored, decisions))

    def fit(others: Bools) -> tuple[WordConfidence, WordConfidence]:
        lists, decisions, right, plain = decided(others)
        calibrator = fit_calibrator({POSTERIOR: logit(plain)}, right)
        return WordConfidence.fit(lists, decisions), WordConfidence(calibrator)

    def score(fitted: tuple[WordConfidence, WordConfidence], held_out: Bools) -> Floats:
        lists, decisions, right, plain = decided(held_out)
        ours, calibrated = (np.concatenate(own(lists.scored, decisions)) for own in fitted)
        return np.array([right, ours, plain, calibrated])

    right, *confidences = np.hstack(out_of_fold(dev.folds, fit, score)[0])
    constant = _cross_entropy(np.full(len(right), right.mean()), right)
    return [1 - _cross_entropy(own, right) / constant for own in confidences]


def _cross_entropy(confidences: Floats, right: Floats) -> float:
    return float(-np.log(np.where(right > 0, confidences, 1 - confidences)).mean())
