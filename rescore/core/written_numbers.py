"""From spelled-out numbers back to digits, in the manner of a number that they replace."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import cache

from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser
from rescore.core.number_words import CARDINAL, ORDINAL, YEAR, number_words
from rescore.core.numbers import NUMBER, YEARS

# The numbers that are looked up. Any other stays in words, which is never wrong.
_CARDINALS = (*range(1000), *range(1000, 10_000, 100), *range(10_000, 1_000_001, 5000))
_ORDINALS = range(1, 101)


def in_digits_like(model: str, words: Words, normaliser: Normaliser) -> str | None:
    """The words as a number with the signs or the suffix of one in `model`, if they are one.

    Whatever is returned normalises to the words again.

    >>> from rescore.core.normalise import NormaliseSettings
    >>> normaliser = Normaliser(NormaliseSettings(numbers="en"))
    >>> in_digits_like("$15", ("fifty", "dollars"), normaliser)
    '$50'
    """
    examples = [word for word in model.split() if NUMBER.search(word)]
    if not examples:
        return None
    guesses = [*normaliser.settings.readings]
    if normaliser.settings.numbers != "keep":
        guesses += _guesses(examples, words, normaliser.settings.numbers)
    return next((guess for guess in guesses if normaliser([guess]) == words), None)


def _guesses(examples: list[str], words: Words, language: str) -> Iterator[str]:
    numbers = _numbers_by_letters(language)
    runs = ((start, end) for start in range(len(words)) for end in range(len(words), start, -1))
    for start, end in runs:
        letters = "".join(words[start:end]).lower()
        for digits in numbers.get(letters, ()):
            for example in examples:
                for old in NUMBER.finditer(example):
                    before, after = example[: old.start()], example[old.end() :]
                    yield f"{before}{digits}{after}"
                    if after.isalpha():  # an ordinal's suffix goes with its number
                        yield f"{before}{digits}{letters[-len(after) :]}"
            yield digits


@cache
def _numbers_by_letters(language: str) -> dict[str, list[str]]:
    say = number_words(language).say
    numbers = defaultdict(list)
    for values, style in ((_CARDINALS, CARDINAL), (YEARS, YEAR), (_ORDINALS, ORDINAL)):
        for digits in map(str, values):
            numbers[say(digits, style).replace(" ", "")].append(digits)
    return dict(numbers)
