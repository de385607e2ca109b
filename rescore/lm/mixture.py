"""Back-off models interpolated word by word."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel, sentence_totals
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
