"""A pretrained network with its tokenizer, which gives the log probability of a text."""

from __future__ import annotations

import io
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from pathlib import Path
from threading import Lock
from typing import Any

import numpy as np
import torch
import transformers

from rescore.core.errors import RescoreError
from rescore.core.table import Floats
from rescore.lm.neural.network import CausalNetwork, Tokens

# The scores that are remembered, at about 200 bytes each.
REMEMBERED_TEXTS = 500_000


class TextModel:
    """Threads may share it. They take turns, since one pass already uses the whole device."""

    def __init__(self, network: CausalNetwork, tokenizer: Any) -> None:
        self.network = network
        self._tokenizer = tokenizer
        self._start = _start_token(tokenizer)
        self._scores: OrderedDict[str, float] = OrderedDict()
        self._lock = Lock()

    @classmethod
    def load(cls, path: str, device: str = "auto", fast: bool = False) -> TextModel:
        """`path` is a folder, a GGUF file or a name. No code that comes with a model is run."""
        place = Path(path)
        options: dict[str, Any] = {"trust_remote_code": False}
        source = path
        if place.suffix.lower() == ".gguf":
            source, options["gguf_file"] = str(place.parent), place.name
        elif place.is_file():
            raise RescoreError("this is no GGUF file; give the model's folder instead", path)
        if not place.exists() and (place.is_absolute() or path.startswith((".", "~"))):
            raise RescoreError("there is no such file or folder", path)
        target = _device(device)
        try:
            with _quietly():
                tokenizer = transformers.AutoTokenizer.from_pretrained(source, **options)
                network, report = transformers.AutoModelForCausalLM.from_pretrained(
                    source, dtype=torch.float32, output_loading_info=True, **options
                )
                if report["missing_keys"]:
                    raise ValueError(f"it has no weights for {min(report['missing_keys'])}")
                return cls(CausalNetwork(network.to(target), fast), tokenizer)
        except Exception as error:  # transformers and its readers have no error type in common
            cause = str(error).strip().partition("\n")[0] or type(error).__name__
            absent = "" if place.exists() else "it is no file or folder, and as a name: "
            raise RescoreError(
                f"cannot load a causal language model: {absent}{cause}", path
            ) from error

    def logprobs(self, texts: Sequence[str]) -> Floats:
        """The log probability of each text as the beginning of a document."""
        with self._lock:
            new = [text for text in dict.fromkeys(texts) if text not in self._scores]
            if new:
                scores = self.network.logprobs(self.tokens(new))
                self._scores.update(zip(new, scores.tolist(), strict=True))
            found = np.array([self._scores[text] for text in texts], dtype=np.float64)
            while len(self._scores) > REMEMBERED_TEXTS:
                self._scores.popitem(last=False)
        return found

    def tokens(self, texts: Sequence[str]) -> list[Tokens]:
        """Each text's tokens, after the one that starts a document."""
        # A word such as `<unk>` is the user's text, and no order to the network.
        encoded = self._tokenizer(
            list(texts), add_special_tokens=False, split_special_tokens=True, verbose=False
        )
        return [(self._start, *tokens) for tokens in encoded["input_ids"]]


def _start_token(tokenizer: Any) -> int:
    """A model without a start mark was trained on documents that follow an end mark."""
    for token in (tokenizer.bos_token_id, tokenizer.eos_token_id, tokenizer.cls_token_id):
        if token is not None:
            return token
    raise ValueError("its tokenizer has no token for the start or the end of a text")


def _device(name: str) -> torch.device:
    if name == "auto":
        has_apple_gpu = torch.backends.mps.is_available()
        name = "cuda" if torch.cuda.is_available() else "mps" if has_apple_gpu else "cpu"
    try:
        return torch.zeros(1, device=name).device
    except Exception as error:  # the type depends on the device and on how PyTorch was built
        cause = str(error).partition("\n")[0]
        raise RescoreError(
            f"the scorer 'neural' cannot use the device {name!r}: {cause}"
        ) from error


@contextmanager
def _quietly() -> Iterator[None]:
    """Transformers draws bars of its own as it loads, also where stderr is a log file."""
    with redirect_stderr(io.StringIO()):
        yield
