"""An n-gram conditioned on the atoms that describe an utterance's situation."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rescore.core.meaning import atom_names
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.lm.mixture import Mixture

Context = Sequence[str]

GENERAL_WEIGHT = 0.05
# A cue that was seen this often has half of its full weight.
HALF_TRUSTED = 300
FEWEST_SENTENCES = 5
MOST_CUES = 500


def cues(context: Context) -> list[str]:
    """A context's features: each atom, each atom's name, and all the names together."""
    names = atom_names(context)
    return sorted({*context, *names, " ".join(names)})


@dataclass(frozen=True)
class ContextualModel:
    """A model of all the sentences, interpolated with a model of the sentences of each cue.

    A cue with n of the N sentences weighs n / (n + 300) x (1 - n / N): a rare cue is unreliable,
    and one that is always there says nothing. Unknown cues take no part.
    """

    mixture: Mixture
    model_of_cue: Mapping[str, int]

    @classmethod
    def fit(
        cls,
        sentences: Sequence[Words],
        contexts: Sequence[Context],
        order: int,
        extra_words: Sequence[str] = (),
    ) -> ContextualModel:
        rows = _rows_by_cue(contexts)
        telling = [cue for cue in rows if FEWEST_SENTENCES <= len(rows[cue]) < len(sentences)]
        kept = sorted(telling, key=lambda cue: (-len(rows[cue]), cue))[:MOST_CUES]
        models, weights = [train_kneser_ney(sentences, order, extra_words)], [GENERAL_WEIGHT]
        for cue in kept:
            seen = len(rows[cue])
            models.append(train_kneser_ney((sentences[row] for row in rows[cue]), order))
            weights.append(seen / (seen + HALF_TRUSTED) * (1 - seen / len(sentences)))
        return cls(Mixture(models, weights), _numbered(kept))

    def score(self, sentences: Sequence[Words], contexts: Sequence[Context]) -> Floats:
        rows_by_model = {
            self.model_of_cue[cue]: rows
            for cue, rows in _rows_by_cue(contexts).items()
            if cue in self.model_of_cue
        }
        return self.mixture.score(sentences, rows_by_model)

    def to_state(self) -> State:
        return {"cues": list(self.model_of_cue), "mixture": self.mixture.to_state()}

    @classmethod
    def from_state(cls, state: State) -> ContextualModel:
        return cls(Mixture.from_state(state["mixture"]), _numbered(state["cues"]))


def _numbered(kept: Sequence[str]) -> dict[str, int]:
    return {cue: number for number, cue in enumerate(kept, 1)}


def _rows_by_cue(contexts: Sequence[Context]) -> dict[str, list[int]]:
    rows_by_context = defaultdict(list)
    for row, context in enumerate(contexts):
        rows_by_context[tuple(context)].append(row)
    rows_by_cue: dict[str, list[int]] = defaultdict(list)
    for context, rows in rows_by_context.items():
        for cue in cues(context) if context else ():
            rows_by_cue[cue] += rows
    return rows_by_cue
