"""Spells out words that hold digits, so that `$25` and `twenty five dollars` compare equal."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping

from rescore.core.number_words import (
    CARDINAL,
    DIGITS,
    SIGNS,
    YEAR,
    NumberWords,
    number_words,
)
from rescore.core.spacing import NO_BREAK_SPACES
from rescore.core.spelling import is_punctuation
from rescore.core.units import is_tag

# Four digits in this range are taken for a year, unless a sign is with them.
YEARS = range(1100, 2100)
# The zeros of `10:00` are not a number: they are silent, or a word such as `o'clock`.
_ON_THE_HOUR = ":00"
NUMBER = re.compile(rf"(?!(?<=\d:)00(?!\d))(?<!\d)\d+(?:[.,٫٬{NO_BREAK_SPACES}]\d+)*")
_SEPARATOR = re.compile(r"(\D)")
_SLOT = re.compile(r"\{([\w-]+)\}")
_HAS_DIGIT = re.compile(r"\d").search
_THOUSANDS = re.compile(r"\d{1,3}(?:(\D)\d{2,3})*\D\d{3}")


def has_digit(text: str) -> bool:
    return _HAS_DIGIT(text) is not None


def shape_of(word: str) -> str:
    """The word with `{}` for each number, or a name for a year or a code that stands alone.

    >>> [shape_of(word) for word in ["$2.50", "10:30", "10:00", "1984", "007"]]
    ['${}', '{}:{}', '{}:00', '{year}', '{code}']
    """
    if word.isdecimal():
        return {YEAR: "{year}", DIGITS: "{code}"}.get(_usual_style(word), "{}")
    return NUMBER.sub("{}", word)


class NumberSpeller:
    """Gives the spoken form of a word in lower case. Without a language it has only `readings`.

    A reading is for one word, as in `1000: a thousand`, or for all words of one shape, as in
    `{}%: "{cardinal} per cent"`, where each slot names the style of the next number.

    >>> spell = NumberSpeller("en", {"{}%": "{cardinal} per cent"})
    >>> [spell(word) for word in ["$25", "21st", "-2.5", "5%"]]
    ['twenty five dollars', 'twenty first', 'minus two point five', 'five per cent']
    """

    def __init__(self, language: str | None, readings: Mapping[str, str]) -> None:
        self.language = language
        self._readings = {word.lower(): said for word, said in readings.items()}

    @property
    def words(self) -> NumberWords:
        """Loaded when the first number is met."""
        assert self.language is not None
        return number_words(self.language)

    def __call__(self, word: str) -> str:
        """A word that is no number comes back as it is."""
        if is_tag(word):
            return word
        if (known := self._readings.get(word.lower())) is not None:
            return known
        if self.language is None:
            return word
        if word in SIGNS:
            return " ".join(self.words.with_sign(word, 2))
        if not has_digit(word):
            return self._without_hyphens(word)
        start, end = 0, len(word)
        while is_punctuation(word[start]) and word[start] not in "-.":
            start += 1
        while is_punctuation(word[end - 1]):
            end -= 1
        inner = word[start:end].lower()
        template = self._readings.get(inner) or self._readings.get(shape_of(inner))
        said = self.filled(template, inner) if template else self._unaided(inner)
        return word[:start] + said.strip() + word[end:]

    def filled(self, template: str, word: str) -> str:
        numbers = iter(NUMBER.findall(word))
        return _SLOT.sub(lambda slot: self.say(next(numbers, ""), slot[1]), template)

    def say(self, number: str, style: str) -> str:
        """Digits, perhaps with marks between thousands and before decimals."""
        if not number:
            return ""
        whole, decimals = self._split_decimals(number)
        if whole is None:  # a date or a version, such as 1.2.3
            return " ".join(self.say(part, style) for part in re.findall(r"\d+", number))
        if not decimals:
            return self.words.say(whole, style)
        return f"{self.words.say(whole)} {self.words.point} {self.words.say(decimals, DIGITS)}"

    def continues(self, number: str, word: str) -> bool:
        """Whether the word is the next three digits of a number that is written as `10 000`."""
        if not (re.match(r"\d{3}(?!\d)", word) and re.fullmatch(r"\D?\d{1,3}(\xa0\d{3})*", number)):
            return False
        return self.language is not None and self.words.separators[1].isspace()

    def _unaided(self, word: str) -> str:
        if word.isdecimal():
            return self.words.say(word, _usual_style(word))
        if ordinal := self._ordinal(word):
            return ordinal
        numbers = NUMBER.findall(word)
        before = after = ""
        for sign in filter(word.__contains__, SIGNS):
            word = word.replace(sign, " ")
            whole, decimals = self._split_decimals(numbers[-1])
            count = float(f"{(whole or '2')[-9:]}.{decimals or 0}")
            before, after = self.words.with_sign(sign, int(count) if count.is_integer() else count)
        if word.startswith("-"):
            before, word = f"{self.words.minus} {before}", word[1:]
        if word.startswith("."):
            return f"{before} {self._unaided_decimals(word[1:])} {after}"
        may_be_year = not (before or after) and len(numbers) == 1
        between = [part.replace(_ON_THE_HOUR, " ") for part in NUMBER.split(word)]
        said = [_letters(between[0])]
        for number, letters in zip(NUMBER.findall(word), between[1:], strict=True):
            style = _usual_style(number) if may_be_year or _is_code(number) else CARDINAL
            said += [self.say(number, style), _letters(letters)]
        return " ".join(" ".join([before, *said, after]).split())

    def _unaided_decimals(self, digits: str) -> str:
        said = NUMBER.sub(lambda number: f" {self.say(number[0], DIGITS)} ", digits)
        return f"{self.words.point} {said}"

    def _ordinal(self, word: str) -> str | None:
        """A suffix marks an ordinal if the ordinal ends in it: `21st`, `1er`, `2º`, `3-й`."""
        match = re.fullmatch(r"(\d+)[-:.']?([^\W\d]+)", word)
        if match is None:
            return None
        suffix = unicodedata.normalize("NFKC", match[2])
        if len(suffix) == 1 and suffix.isascii() and suffix not in "aeo":  # `5h` and `3d` are not
            return None
        forms = (self.words.say(match[1], style) for style in self.words.ordinal_styles)
        return next((said for said in forms if said.endswith(suffix)), None)

    def _split_decimals(self, number: str) -> tuple[str | None, str]:
        """The whole part, or None if the marks make no sense, and the decimals."""
        if number.isdecimal():
            return number, ""
        *_, last_mark, last = _SEPARATOR.split(number)
        head = number[: -len(last) - 1]
        is_decimal_mark = last_mark in (self.words.separators[0], "٫") and last_mark not in head
        if _THOUSANDS.fullmatch(number) and not is_decimal_mark and int(number[0]):
            return _SEPARATOR.sub("", number), ""
        if head.isdecimal() or (_THOUSANDS.fullmatch(head) and last_mark not in head):
            return _SEPARATOR.sub("", head), last
        return None, ""

    def _without_hyphens(self, word: str) -> str:
        """`twenty-five` is two words, as `25` is."""
        if "-" not in word:
            return word
        parts = word.split("-")
        is_number = self.words.vocabulary.issuperset(part.lower() for part in parts)
        return " ".join(parts) if is_number else word


def _usual_style(digits: str) -> str:
    if _is_code(digits):
        return DIGITS
    return YEAR if len(digits) == 4 and digits.isdecimal() and int(digits) in YEARS else CARDINAL


def _is_code(number: str) -> bool:
    return len(number) > 1 and number.isdecimal() and int(number[0]) == 0


def _letters(text: str) -> str:
    """What stands beside a number, without the marks that joined it on."""
    return "".join(" " if is_punctuation(c) else c for c in text)
