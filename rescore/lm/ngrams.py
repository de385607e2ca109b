"""A back-off language model as plain lists of n-grams, the way that files hold it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rescore.lm.vocabulary import Ids, Vocabulary

Logs = NDArray[np.float32]

# What stands for the log of zero: the -99 of ARPA files, in natural logs.
LOG_ZERO = -99 * float(np.log(10))


@dataclass(frozen=True, eq=False)
class Ngrams:
    """The n-grams of one order: a row of word numbers each, oldest first, and natural logs."""

    words: Ids
    logprobs: Logs
    backoffs: Logs


@dataclass(frozen=True, eq=False)
class NgramListing:
    """`orders[0]` has every word of the vocabulary."""

    vocabulary: Vocabulary
    orders: Sequence[Ngrams]
