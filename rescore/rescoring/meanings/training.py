"""Fits the pool on lists and transcripts whose meanings are known."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from rescore.core.meaning import Meaning, split_atom
from rescore.core.progress import track
from rescore.core.table import ScoreTable
from rescore.rescoring.meanings.atom_training import train_atoms
from rescore.rescoring.meanings.features import Describer
from rescore.rescoring.meanings.pool import Pool, RecogniserPosterior
from rescore.rescoring.meanings.prior import MeaningPrior
from rescore.scorers.base import Candidate, Contest, Corpus, Group
from rescore.tuning.gradient import log_linear_weights

# A posterior flatter than the truth lets the lower hypotheses be heard.
FLATTENING = 0.35


def fit_pool(corpus: Corpus, meanings: Sequence[Meaning], inputs: Sequence[str]) -> Pool | None:
    """`meanings` are those of the corpus's contests. None if no example has a meaning."""
    labelled = [(e.words, e.meaning, e.context) for e in corpus.examples if e.meaning is not None]
    atoms = sorted({atom for _, meaning, _ in labelled for atom in meaning})
    if not atoms:
        return None
    names = dict.fromkeys(name for name, value in map(split_atom, atoms) if value is not None)
    describe = Describer(corpus.classes, names)
    posterior = _fit_posterior(corpus.contests, inputs)
    groups = track([contest.group for contest in corpus.contests], "Pooling lists")
    examples = [
        (describe(group, posterior(group)), meaning)
        for group, meaning in zip(groups, meanings, strict=True)
    ]
    # Each distinct transcript is one more list, from a recogniser that makes no errors.
    distinct = dict.fromkeys((words, meaning, tuple(ctx)) for words, meaning, ctx in labelled)
    examples += [
        (describe(Group("", [Candidate(words)], context), [1.0]), meaning)
        for words, meaning, context in distinct
    ]
    prior = MeaningPrior.fit((meaning, context) for _, meaning, context in labelled)
    return Pool(posterior, describe, train_atoms(examples), prior)


def _fit_posterior(contests: Sequence[Contest], inputs: Sequence[str]) -> RecogniserPosterior:
    if not contests:
        return RecogniserPosterior({}, 1.0)
    groups = [contest.group.candidates for contest in contests]
    columns = {name: [c.scores[name] for group in groups for c in group] for name in inputs}
    ranks = -np.log1p([rank for group in groups for rank in range(len(group))])
    sizes = [len(group) for group in groups]
    table = ScoreTable.from_columns([""] * len(groups), sizes, {**columns, " rank": ranks})
    gains = np.concatenate([contest.training_scores for contest in contests])
    *weights, rank_weight = (FLATTENING * log_linear_weights(table, gains)).tolist()
    return RecogniserPosterior(dict(zip(inputs, weights, strict=True)), rank_weight)
