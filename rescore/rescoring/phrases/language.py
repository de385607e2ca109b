"""The n-gram that tells usual words, which a phrase must not replace lightly, from rare ones."""

from __future__ import annotations

from collections.abc import Sequence

from rescore.core.nbest import Words
from rescore.lm.backoff import BackoffModel
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.lm.vocabulary import MARKS
from rescore.rescoring.phrases.tokens import tokens_of
from rescore.scorers.ngram import NgramScorer
from rescore.scorers.scorer_set import ScorerSet


def language_of(sentences: Sequence[Words]) -> BackoffModel | None:
    """A bigram over the tokens of the sentences, or None if there are none."""
    if not any(sentences):
        return None
    return train_kneser_ney((tokens_of(words, keep_case=True) for words in sentences), order=2)


def language_of_scorers(scorers: ScorerSet) -> BackoffModel | None:
    """The n-gram of a model's scorer `ngram`, if it has one."""
    scorer = scorers.scorers.get("ngram")
    if not isinstance(scorer, NgramScorer):
        return None
    model = scorer.model.models[0]
    words = [(word,) for word in model.vocabulary.words[len(MARKS) :]]
    # In a script without spaces, its words are runs of characters and it knows few of our tokens.
    sample = words[:: len(words) // 100 + 1]
    if 2 * sum(len(tokens_of(word)) > 1 for word in sample) > len(sample):
        return language_of(words)
    return model
