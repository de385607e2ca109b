"""Back-off models interpolated word by word, such as a domain's model and a general one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel, sentence_totals
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.lm.vocabulary import UNKNOWN, Encoded


@dataclass(frozen=True, eq=False)
class Mixture:
    """P(w | h) is the weighted mean over the models that take part in a sentence.

    The first model always takes part, and its vocabulary holds those of all the others.
    """

    models: Sequence[BackoffModel]
    weights: Sequence[float]

    def score(
        self, sentences: Sequence[Words], rows_by_model: Mapping[int, Sequence[int]] | None = None
    ) -> Floats:
        """The log probability of each sentence. `rows_by_model` names the sentences in which each
        further model takes part; without it, all do everywhere."""
        if rows_by_model is None:
            rows_by_model = dict.fromkeys(range(1, len(self.models)), range(len(sentences)))
        probabilities, whole = self.word_probabilities(0, sentences)
        probabilities *= self.weights[0]
        weights = np.full(len(probabilities), self.weights[0])
        for number, rows in sorted(rows_by_model.items()):
            own, part = self.word_probabilities(number, [sentences[row] for row in rows])
            shifts = whole.offsets[rows] - part.offsets[:-1]
            places = np.arange(len(own)) + np.repeat(shifts, part.offsets[1:] - part.offsets[:-1])
            probabilities[places] += self.weights[number] * own
            weights[places] += self.weights[number]
        return sentence_totals(np.log(probabilities / weights), whole)

    def word_probabilities(self, number: int, sentences: Sequence[Words]) -> tuple[Floats, Encoded]:
        """Under one model. The words that only other models know share in its `<unk>`."""
        model = self.models[number]
        encoded = model.vocabulary.encode(sentences)
        probabilities = np.exp(model.word_logprobs(encoded))
        sharers = len(self.models[0].vocabulary) - len(model.vocabulary) + 1
        probabilities[encoded.ids == UNKNOWN] /= sharers
        return probabilities, encoded

    def to_state(self) -> State:
        """The models' arrays end to end, since hundreds of small files would be slow to load."""
        states = [model.to_state() for model in self.models]
        return {
            "weights": list(self.weights),
            "sizes": {name: [len(state[name]) for state in states] for name in states[0]},
            "arrays": {name: np.concatenate([s[name] for s in states]) for name in states[0]},
        }

    @classmethod
    def from_state(cls, state: State) -> Mixture:
        pieces = {
            name: np.split(array, np.cumsum(state["sizes"][name])[:-1])
            for name, array in state["arrays"].items()
        }
        models = [
            BackoffModel.from_state({name: arrays[number] for name, arrays in pieces.items()})
            for number in range(len(state["weights"]))
        ]
        return cls(models, state["weights"])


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
