"""Writes a back-off language model in the ARPA format, as strictly as KenLM wants it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path

from rescore.formats.io.output import writing_gzip, writing_text
from rescore.lm.ngrams import NgramListing, Ngrams

BLOCK_ROWS = 1 << 14


def write_arpa(path: str | Path, listing: NgramListing) -> None:
    """Gzipped if the name ends in `.gz`."""
    if Path(path).suffix == ".gz":
        with writing_gzip(path) as zipped:
            zipped.writelines(text.encode() for text in format_arpa(listing))
    else:
        with writing_text(path) as file:
            file.writelines(format_arpa(listing))


def format_arpa(listing: NgramListing) -> Iterator[str]:
    """The text in pieces, each ending with a newline."""
    vocabulary = listing.vocabulary.words
    yield "\\data\\\n"
    for order, ngrams in enumerate(listing.orders, 1):
        yield f"ngram {order}={len(ngrams.words)}\n"
    for order, ngrams in enumerate(listing.orders, 1):
        yield f"\n\\{order}-grams:\n"
        for start in range(0, len(ngrams.words), BLOCK_ROWS):
            yield "".join(_entries(ngrams, slice(start, start + BLOCK_ROWS), vocabulary))
    yield "\n\\end\\\n"


def _entries(ngrams: Ngrams, rows: slice, vocabulary: list[str]) -> Iterator[str]:
    logprobs = (ngrams.logprobs[rows] / math.log(10)).tolist()
    backoffs = (ngrams.backoffs[rows] / math.log(10)).tolist()
    for logprob, ids, backoff in zip(logprobs, ngrams.words[rows].tolist(), backoffs, strict=True):
        entry = f"{logprob:.7g}\t{' '.join([vocabulary[word] for word in ids])}"
        yield f"{entry}\t{backoff:.7g}\n" if backoff else f"{entry}\n"
