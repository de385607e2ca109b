"""A model of a domain's transcripts, helped by other text without being swamped by it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain

from rescore.core.nbest import Words
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.lm.mixture import Mixture

HELD_OUT_PARTS = 5
ROUNDS = 30


def train_with_text(
    transcripts: Sequence[Words],
    text: Iterable[Words] | None,
    order: int,
    extra_words: Sequence[str] = (),
) -> Mixture:
    """A model of each source, with the weights that best predict held-out transcripts."""
    if text is None or len(transcripts) < HELD_OUT_PARTS:
        return Mixture(
            [train_kneser_ney(chain(transcripts, text or ()), order, extra_words)], [1.0]
        )
    general = train_kneser_ney(text, order, chain(extra_words, *transcripts))
    # The last ones, since neighbours tend to share a speaker or a document.
    kept = len(transcripts) - len(transcripts) // HELD_OUT_PARTS
    trial = Mixture([general, train_kneser_ney(transcripts[:kept], order)], [0.5, 0.5])
    share = _first_share(trial, transcripts[kept:])
    return Mixture([general, train_kneser_ney(transcripts, order)], [share, 1 - share])


def _first_share(pair: Mixture, held_out: Sequence[Words]) -> float:
    """Expectation maximisation, with one imagined word for each model to keep it in play."""
    first, second = (pair.word_probabilities(number, held_out)[0] for number in (0, 1))
    share = pair.weights[0]
    for _ in range(ROUNDS):
        credit = share * first / (share * first + (1 - share) * second)
        share = (float(credit.sum()) + 1) / (len(credit) + 2)
    return share
