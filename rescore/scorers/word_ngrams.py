"""Words and contexts as the names of sparse features."""

from __future__ import annotations

from itertools import pairwise

from rescore.core.nbest import Words


def word_ngrams(words: Words, abstracted: Words) -> list[str]:
    """The distinct n-grams of up to three words, as they stand and with classes put in."""
    ngrams = _ngrams(words)
    if abstracted != words:
        ngrams += _ngrams(abstracted)
    return list(dict.fromkeys(ngrams))


def _ngrams(words: Words) -> list[str]:
    tokens = ["<s>", *words, "</s>"]
    pairs = [f"{one} {other}" for one, other in pairwise(tokens)]
    return tokens + pairs + [f"{one} {pair}" for one, pair in zip(tokens, pairs[1:], strict=False)]
