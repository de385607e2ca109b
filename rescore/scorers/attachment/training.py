"""Counts the patterns and learns their weights from evidence that leaves each example out."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.postmodifier import Postmodifier, Site
from rescore.core.table import Floats, Ints
from rescore.scorers.attachment.attacher import Attacher, evidence
from rescore.scorers.attachment.lexical import LexicalModel
from rescore.scorers.attachment.patterns import PatternCounts
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.attachment.words import FormFinder, WordForms
from rescore.tuning.folds import block_folds, out_of_fold
from rescore.tuning.methods import fit_weights
from rescore.tuning.settings import TuningSettings

# Neighbours come from one document and repeat its phrases, so they are left out together.
BLOCKS = 200
LEXICAL_FOLDS = 4
# With fewer ambiguous examples there is nothing to learn weights from, and they stay equal.
FEWEST_TO_LEARN = 20
TUNING = {
    "learned": TuningSettings("log_linear", l2=30.0),
    "hill_climb": TuningSettings("hill_climb"),
}


def train_attacher(
    examples: Sequence[Postmodifier], classes: Classes, settings: KankeiSettings
) -> Attacher:
    """Unambiguous examples add to the counts; the weights come from the ambiguous ones."""
    if not examples or any(example.site is None for example in examples):
        raise RescoreError("training needs attachments, each labelled N or V")
    ambiguous = np.array([example.is_ambiguous for example in examples])
    if settings.weights != "equal" and ambiguous.sum() < FEWEST_TO_LEARN:
        logging.getLogger(__name__).info(
            "Only %d attachments are ambiguous, so the patterns get equal weights", ambiguous.sum()
        )
        settings = replace(settings, weights="equal")
    finder = FormFinder.of(classes, settings.base_forms, settings.word_classes)
    forms = [finder.forms(example) for example in examples]
    to_verb = np.array([example.site == "V" for example in examples], np.int64)
    patterns, left_out = PatternCounts.fit(
        forms, to_verb, settings, block_folds(len(forms), BLOCKS)
    )
    forms, to_verb = list(compress(forms, ambiguous)), to_verb[ambiguous]
    default = _default(settings, to_verb)
    if settings.weights == "equal":
        weights = dict.fromkeys(patterns.templates, 1.0)
        return Attacher(finder, patterns, False, None, weights, default)

    lexical, log_odds = None, None
    if settings.goes_beyond_the_paper:
        lexical, log_odds = LexicalModel.fit(forms, to_verb), _cross_fitted(forms, to_verb)
    smoothed = settings.weights == "learned"
    table = evidence(patterns.templates, left_out[ambiguous], smoothed, log_odds)
    gains = np.column_stack((1.0 - to_verb, to_verb)).ravel()
    weights = fit_weights(table, gains, TUNING[settings.weights])
    return Attacher(finder, patterns, smoothed, lexical, weights, default)


def _default(settings: KankeiSettings, to_verb: Ints) -> Site:
    if settings.default != "commoner":
        return settings.default
    return "V" if 2 * to_verb.sum() > len(to_verb) else "N"


def _cross_fitted(forms: Sequence[WordForms], to_verb: Ints) -> Floats:
    parts, order = out_of_fold(
        block_folds(len(forms), LEXICAL_FOLDS),
        fit=lambda others: LexicalModel.fit(list(compress(forms, others)), to_verb[others]),
        score=lambda model, held_out: model.log_odds(list(compress(forms, held_out))),
        description="Weighing attachment patterns",
    )
    return np.concatenate(parts)[order]
