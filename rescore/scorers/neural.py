"""The log probability of the words under a causal neural language model, with the extra `neural`.

A saved model keeps where the network is, not its weights.
"""

from __future__ import annotations

import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from threading import Lock
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from rescore.core.errors import RescoreError
from rescore.core.state import State
from rescore.lm.neural.prose import as_prose
from rescore.scorers.base import Columns, Corpus, Group, Scorer, Traits, sentences_of

if TYPE_CHECKING:
    from rescore.lm.neural.text_model import TextModel

Precision = Literal["exact", "fast"]
Style = Literal["sentence", "keep"]

# Names another place for the network of a saved model, as on another machine.
PATH_VARIABLE = "RESCORE_NEURAL_PATH"
# A network whose score for this text differs by more is not the one that weights were tuned for.
FINGERPRINT_TEXT, FINGERPRINT_TOLERANCE = "1, 2, 3, 5, 8, 13: a b c.", 1.0

_loading = Lock()


@dataclass(frozen=True)
class NeuralSettings:
    """`path` is a model's folder, its name on the Hugging Face hub, or a GGUF file.

    `style: sentence` writes plain words as prose before scoring them. `device` is PyTorch's name
    for one, and `auto` takes a GPU if there is one.
    """

    path: Path | str = ""
    precision: Precision = "exact"
    style: Style = "sentence"
    device: str = "auto"


@dataclass(frozen=True)
class NeuralScorer(Scorer):
    Settings: ClassVar[type] = NeuralSettings
    traits: ClassVar[Traits] = Traits(learns=False, sums_over_words=True, is_large=True)

    settings: NeuralSettings
    model: TextModel

    @classmethod
    def fit(cls, corpus: Corpus, settings: NeuralSettings) -> Self:
        if not settings.path:
            raise RescoreError(
                "the scorer 'neural' needs the setting `path`: a model's folder, name or GGUF file"
            )
        return cls(settings, _shared_model(settings.path, settings))

    def score(self, groups: Sequence[Group]) -> Columns:
        write = as_prose if self.settings.style == "sentence" else " ".join
        return {"neural": self.model.logprobs([write(words) for words in sentences_of(groups)])}

    def to_state(self) -> State:
        return {
            "path": _located(self.settings.path),
            "precision": self.settings.precision,
            "style": self.settings.style,
            "fingerprint": round(_fingerprint(self.model), 2),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        """The device is chosen anew, since the model may be applied on another machine."""
        path = os.environ.get(PATH_VARIABLE) or state["path"]
        if Path(path).is_absolute() and not Path(path).exists():
            raise RescoreError(
                f"the model's neural network is not here; set {PATH_VARIABLE} to where it is", path
            )
        settings = NeuralSettings(path, precision=state["precision"], style=state["style"])
        model = _shared_model(path, settings)
        if abs(_fingerprint(model) - state["fingerprint"]) > FINGERPRINT_TOLERANCE:
            logging.getLogger(__name__).warning(
                "%s does not score as the network that the model was trained with; train again",
                path,
            )
        return cls(settings, model)


def _fingerprint(model: TextModel) -> float:
    return float(model.logprobs([FINGERPRINT_TEXT])[0])


def _located(path: Path | str) -> str:
    """A file or a folder by its whole path, and a name as it is."""
    local = Path(path).expanduser()
    return str(local.absolute()) if local.exists() else str(path)


def _shared_model(path: Path | str, settings: NeuralSettings) -> TextModel:
    needed = ["torch", "transformers"]
    if str(path).lower().endswith(".gguf"):
        needed += ["gguf", "accelerate"]
    if missing := [package for package in needed if find_spec(package) is None]:
        raise RescoreError(
            f"the scorer 'neural' needs {' and '.join(missing)}; install the extra rescore[neural] "
            "with `pip install '.[neural]'` in rescore's folder"
        )
    with _loading:
        return _load(_located(path), settings.device, settings.precision)


@lru_cache(maxsize=1)
def _load(path: str, device: str, precision: Precision) -> TextModel:
    """Remembered, so that training and the model that it returns share one copy."""
    from rescore.lm.neural.text_model import TextModel

    return TextModel.load(path, device=device, fast=precision == "fast")
