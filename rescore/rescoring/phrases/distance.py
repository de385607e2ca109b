"""An edit distance over Latin letters in which letters that sound alike cost little."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.table import Floats, Ints

# Costs are shares of the cost of an unrelated letter. They follow the usual classes of sounds.
VOWELS = "aeiouy"
SUBSTITUTIONS = {
    0.7: ("bpdtgkcq", "fvszx", "lrnm", "bpfvmw", "dtszjnl", "wuoyj"),
    0.4: (VOWELS, "bp", "dt", "gkcq", "fv", "sczx", "mn", "gj", "vw", "wu", "jiy"),
    0.2: ("iy", "ckq", "sz"),
}
GAPS = {0.8: "rlntds", 0.5: VOWELS + "w", 0.35: "eh"}
DOUBLED = 0.15
# Groups of letters that stand for one sound in most Latin spellings and romanisations.
RESPELLINGS = [
    (re.compile(pattern), sound)
    for pattern, sound in [
        ("ph", "f"),
        ("t?s?ch|sh", "C"),
        ("c(?=[eiy])|z", "s"),
        ("qu", "kw"),
        ("ck|[cq]", "k"),
        ("C", "c"),
        ("x", "ks"),
        ("y", "i"),
        ("(?<=[aeiou])g?h(?![aeiou])", ""),
        ("(?<=[aeiou])[aeiou]+", ""),
    ]
]


def _tables() -> tuple[Floats, Floats]:
    substitutions, gaps = np.ones((128, 128)), np.ones(128)
    for cost, groups in SUBSTITUTIONS.items():
        for group in groups:
            substitutions[np.ix_(list(group.encode()), list(group.encode()))] = cost
    np.fill_diagonal(substitutions, 0.0)
    for cost, group in GAPS.items():
        gaps[list(group.encode())] = cost
    return substitutions, gaps


_TABLES = _tables()


@lru_cache(maxsize=1 << 16)
def respelled(letters: str) -> str:
    """The letters with one spelling for each sound, and a run of vowels as its first.

    >>> respelled("phoenix"), respelled("fonicks")
    ('foniks', 'foniks')
    """
    for pattern, sound in RESPELLINGS:
        letters = pattern.sub(sound, letters)
    return letters


def distances(firsts: Sequence[str], seconds: Sequence[str]) -> Floats:
    """The distance of each pair of strings, which hold small ASCII letters and digits.

    >>> distances(["ravena", "skeptic", "cat"], ["ravenna", "sceptic", "mat"]).tolist()
    [0.15, 0.2, 1.0]
    """
    strings = [string for pair in zip(firsts, seconds, strict=True) for string in pair]
    codes = np.frombuffer("".join(strings).encode("ascii"), dtype=np.uint8)
    return _distances(codes, np.cumsum([0, *map(len, strings)]), *_TABLES)


@kernel
def _distances(codes: np.ndarray, starts: Ints, substitutions: Floats, gaps: Floats) -> Floats:
    skips = np.empty(len(codes))
    for string in range(len(starts) - 1):
        for at in range(starts[string], starts[string + 1]):
            doubled = at > starts[string] and codes[at] == codes[at - 1]
            skips[at] = DOUBLED if doubled else gaps[codes[at]]
    found = np.empty(len(starts) // 2)
    row = np.empty(len(codes) + 1)
    for pair in range(len(found)):
        first, second, end = starts[2 * pair], starts[2 * pair + 1], starts[2 * pair + 2]
        row[0] = 0.0
        for column in range(end - second):
            row[column + 1] = row[column] + skips[second + column]
        for at in range(first, second):
            diagonal = row[0]
            row[0] += skips[at]
            for column in range(end - second):
                swapped = diagonal + substitutions[codes[at], codes[second + column]]
                diagonal = row[column + 1]
                row[column + 1] = min(
                    swapped, diagonal + skips[at], row[column] + skips[second + column]
                )
        found[pair] = row[end - second]
    return found
