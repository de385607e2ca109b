"""Finds how to draw lists from Kaldi's lattices: the LM weight, the word penalty and N.

The first hypothesis of each list is then what tuned Kaldi would answer, so that is the baseline.
"""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser
from rescore.core.progress import track
from rescore.core.spacing import split_words
from rescore.core.spelling import composed
from rescore.core.table import Floats, Ints
from rescore.evaluation.wer import word_errors
from rescore.formats.kaldi.archive import Record
from rescore.formats.kaldi.lists import has_lattices, is_pipe, lattice_records, lattice_symbols
from rescore.formats.kaldi.symbols import Symbols
from rescore.formats.lists.options import ListOptions

if TYPE_CHECKING:
    from rescore.core.lattice_search import Paths
    from rescore.formats.kaldi.lattice import Lattice

logger = logging.getLogger(__name__)

# Kaldi's scoring tries these ranges. Ours go far enough for acoustic costs that are ten times too
# large or too small, as a chain model's are without `--post-decode-acwt`.
USUAL_LM_WEIGHTS, USUAL_PENALTIES = (7, 17), (0, 1)
LM_WEIGHTS = (
    *(0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.7, 2, 2.5, 3, 3.5),
    *range(4, 26),
    *(26, 28, 30, 33, 36, 40, 45, 50, 60, 70, 80, 100, 120, 140, 170, 200, 250, 300, 400, 500),
)
PENALTIES = (-4, -3, -2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2, 3, 4)
# N is the first of these at which twice as many hypotheses would take no more than this share of
# the first hypotheses' errors off the oracle. The first is large because a dev set may be small.
SIZES, NEGLIGIBLE_SHARE = (100, 200, 400, 800), 0.03
LATTICES_FOR_THE_ORACLE = 300
# Training holds and parses every hypothesis, so N grows only while the lists have fewer words.
MOST_WORDS = 4_000_000


class LabelledSource(NamedTuple):
    """A split's lists, how to read them, and its normalised transcripts by id."""

    nbest: str | Path
    options: ListOptions
    transcripts: Mapping[str, Words]


class _Labelled(NamedTuple):
    """A lattice with what was said."""

    record: Record[Lattice]
    symbols: Symbols
    said: Words
    normaliser: Normaliser

    def errors(self, paths: Paths) -> Ints:
        normaliser, graph = self.normaliser, self.record.value.graph
        texts = (composed(self.symbols.text(labels)) for labels in paths.labels(graph))
        heard = (normaliser.units(normaliser(split_words(text))) for text in texts)
        return np.asarray(word_errors(normaliser.units(self.said), heard))


def tune_list_options(
    sources: Sequence[tuple[str | Path, ListOptions, Mapping[str, Words]]],
    options: ListOptions,
    normaliser: Normaliser,
    fixed: Collection[str] = (),
) -> ListOptions:
    """`options` with the settings that suit the sources, if those are Kaldi's lattices.

    `fixed` names those of `n`, `acoustic_scale` and `word_penalty` that the user has set. A fixed
    scale fixes the penalty too. Joined tables fix all three, because their keys are ranks.
    """
    splits = [LabelledSource(*source) for source in sources]
    if not splits or not all(map(_can_be_tuned_on, splits)):
        return options
    has_columns = any(split.options.columns for split in splits)
    penalties = (options.word_penalty,) if "word_penalty" in fixed else PENALTIES
    own = 1 / options.acoustic_scale, options.word_penalty
    grid = np.array([[(weight, penalty) for weight in LM_WEIGHTS] for penalty in penalties])
    errors, length = _errors_at(np.vstack([*grid, own]), _labelled(splits, normaliser))
    if not length:
        return options  # reading the lists will say why no lattice has a transcript
    best = best_point(grid, errors[:-1].reshape(grid.shape[:2]))
    lm_weight, penalty = np.vstack([*grid])[best].tolist()
    found = (
        f"Kaldi does best with LM weight {lm_weight:g} and word penalty {penalty:g}, "
        f"where the tuning lattices have an error rate of {100 * errors[best] / length:.2f}"
    )
    if not has_columns and "acoustic_scale" not in fixed:
        logger.info("%s. That is the baseline.", found)
        options = replace(options, acoustic_scale=1 / lm_weight, word_penalty=penalty)
    elif errors[best] < errors[-1]:
        logger.warning(
            "%s. But %s, so the baseline is LM weight %g and word penalty %g, with %.2f",
            found,
            "joined tables fix the ranks" if has_columns else "the acoustic scale is given",
            *own,
            100 * errors[-1] / length,
        )
    if has_columns or "n" in fixed:
        return options
    n = _enough_hypotheses(_labelled(splits, normaliser), options)
    affordable = max((size for size in SIZES if size * length <= MOST_WORDS), default=SIZES[0])
    if n > affordable:
        logger.info("The oracle gains up to N = %d; set `lists.n` if you have the memory.", n)
        n = affordable
    logger.info("Each list has up to %d hypotheses.", n)
    return replace(options, n=n, nearby=True)


def best_point(grid: Floats, errors: Ints) -> int:
    """The flat index of the (LM weight, penalty) with the fewest errors.

    A few lists can favour any extreme, so a point pays an error for each step that it lies beyond
    the usual ranges: half a doubling of the weight, or half a unit of penalty. Of equal points, the
    one with the best neighbours wins, since it is furthest from a slope; and then the one nearest
    to (10, 0).

    >>> grid = np.array([[(weight, 0) for weight in (10, 15, 17, 19, 21, 100)]])
    >>> best_point(grid, np.array([[9, 6, 4, 4, 4, 3]]))
    4
    """
    doublings, penalties = np.log2(grid[..., 0]), grid[..., 1]
    beyond = np.floor(2 * np.abs(doublings - np.clip(doublings, *np.log2(USUAL_LM_WEIGHTS))))
    beyond += np.floor(2 * np.abs(penalties - np.clip(penalties, *USUAL_PENALTIES)))
    around = np.lib.stride_tricks.sliding_window_view(np.pad(errors, 1, "edge"), (3, 3))
    distance = np.abs(doublings - np.log2(10)) + np.abs(penalties)
    keys = distance, around.sum(axis=(2, 3)), errors + beyond
    return int(np.lexsort([key.ravel() for key in keys])[0])


def _can_be_tuned_on(split: LabelledSource) -> bool:
    if not is_pipe(split.nbest):
        return has_lattices(split.nbest, split.options)
    if split.options.words:
        cause = "a pipe can be read only once, so the LM weight of its lattices is not tuned"
        logger.warning("%s: %s", split.nbest, cause)
    return False


def _labelled(splits: Sequence[LabelledSource], normaliser: Normaliser) -> Iterator[_Labelled]:
    for nbest, options, transcripts in splits:
        symbols = lattice_symbols(nbest, options)
        for record in lattice_records(nbest, options):
            if (said := transcripts.get(composed(record.key))) is not None:
                yield _Labelled(record, symbols, said, normaliser)


def _errors_at(points: Floats, lattices: Iterator[_Labelled]) -> tuple[Ints, int]:
    """The errors of the best paths at each point, and the length of the references.

    An empty lattice counts as deletions, as it does in the reports.
    """
    errors, length = np.zeros(len(points), np.int64), 0
    for lattice in track(lattices, "Tuning the LM weight"):
        with lattice.record.blamed():
            paths, chosen = lattice.record.value.best_at(points)
            errors += lattice.errors(paths)[chosen]
        length += len(lattice.normaliser.units(lattice.said))
    return errors, length


def _enough_hypotheses(lattices: Iterator[_Labelled], options: ListOptions) -> int:
    sizes = np.array([1, *SIZES])
    oracle = np.zeros(len(sizes), np.int64)
    for lattice in islice(lattices, LATTICES_FOR_THE_ORACLE):
        with lattice.record.blamed():
            errors = lattice.errors(lattice.record.value.best_paths(replace(options, n=SIZES[-1])))
        if len(errors):
            oracle += np.minimum.accumulate(errors)[np.minimum(sizes, len(errors)) - 1]
    negligible = max(NEGLIGIBLE_SHARE * oracle[0], 1)
    saved = -np.diff(oracle[1:])
    return next((n for n, more in zip(SIZES, saved, strict=False) if more <= negligible), SIZES[-1])
