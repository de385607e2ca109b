"""The steps of normalising that look at characters: case, invisible marks and punctuation."""

from __future__ import annotations

import re
import unicodedata
from typing import Literal

from rescore.core.spacing import NO_BREAK_SPACES
from rescore.core.units import is_tag, is_unspaced

Case = Literal["keep", "lower", "lower-turkic", "upper"]

# Marks of direction, the soft hyphen and spaces of no width. They are never spoken or seen.
_INVISIBLE = re.compile("[\xad\u061c\u200b\u200e\u200f\u202a-\u202e\u2060\u2066-\u2069\ufeff]")
# These shape the letters of Persian and Indic words, so they go only at a word's edge.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_LOOSE_JOINERS = re.compile(rf"(?<!\S)[{_JOINERS}]+|[{_JOINERS}]+(?!\S)")
# Unicode calls these punctuation, but they are read aloud.
_SIGNS = "%‰‱٪％#＃&＆@§"
# Between letters these are part of the word: `don't`, `age-old`, Catalan's `l·l`, Hebrew's marks.
_INSIDE_WORDS = "'-._:/·־׳״" + NO_BREAK_SPACES
_AROUND_TAGS = '.,;:!?…()"“”«»。，、！？'
_INSIDE_NUMBERS = ",٫٬"
PLAIN_FORMS = str.maketrans({"’": "'", "‐": "-", "‑": "-", "−": "-"})
_APOSTROPHE = re.compile("['’ʼ]")
_HYPHEN = re.compile(r"(?<=\S)[-‐‑]|[-‐‑](?!\d)")
_DOTTED_I = "\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}"


def composed(text: str) -> str:
    """The form in which ids and words are compared: Unicode's NFC."""
    return text if text.isascii() else unicodedata.normalize("NFC", text)


def visible(text: str) -> str:
    r"""The text in NFC, without the marks that take no room.

    >>> visible("\u200fgo ho\xadme")
    'go home'
    """
    if text.isascii():
        return text
    if not text.isprintable():
        text = _LOOSE_JOINERS.sub("", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", text)


def in_case(text: str, case: Case) -> str:
    """A dotted capital I is a plain i. In Turkish and Azeri, a plain capital I has no dot.

    >>> in_case("İzmir", "lower"), in_case("Işık", "lower-turkic")
    ('izmir', 'ışık')
    """
    if case == "keep":
        return text
    if case == "lower-turkic":
        text = text.replace("I", "ı")
    if text.isascii():
        return text.upper() if case == "upper" else text.lower()
    text = text.replace(_DOTTED_I, "i").replace("i\N{COMBINING DOT ABOVE}", "i")
    return unicodedata.normalize("NFC", text.upper() if case == "upper" else text.lower())


def without_punctuation(word: str) -> str:
    """The word with a space for each mark. Tags, signs and marks inside a word stay.

    >>> [without_punctuation(word).strip() for word in ["(-5)", "50%,", "c#.", "[noise].", "3.5"]]
    ['-5', '50%', 'c#', '[noise]', '3.5']
    """
    tag = word.strip(_AROUND_TAGS)
    if is_tag(tag):
        return tag
    word = word.translate(PLAIN_FORMS)
    triples = zip(f" {word}", word, f"{word[1:]} ", strict=False)
    return "".join(c if _stays(before, c, after) else " " for before, c, after in triples)


def is_punctuation(character: str) -> bool:
    return unicodedata.category(character)[0] == "P" and character not in _SIGNS


def with_apostrophes_as(replacement: str, word: str) -> str:
    return word if is_tag(word) else _APOSTROPHE.sub(replacement, word)


def without_hyphens(word: str) -> str:
    """The word with a space for each hyphen. A minus sign stays, also in unspaced text.

    >>> without_hyphens("age-old"), without_hyphens("-5"), without_hyphens("到-20")
    ('age old', '-5', '到-20')
    """

    def spaced(hyphen: re.Match[str]) -> str:
        before, after = word[: hyphen.start()][-1:], word[hyphen.end() :][:1]
        return hyphen[0] if before and is_unspaced(before) and after.isdigit() else " "

    return word if is_tag(word) else _HYPHEN.sub(spaced, word)


def format_1_words(text: str, case: Case, strip: bool) -> list[str]:
    """The words as models of format 1 spell them. What those models learned depends on it."""
    if case != "keep":
        text = text.upper() if case == "upper" else text.lower()
    text = unicodedata.normalize("NFC", text)
    return " ".join(map(_format_1_stripped, text.split())).split() if strip else text.split()


def _stays(before: str, character: str, after: str) -> bool:
    if not (is_punctuation(character) or character.isspace()):
        return True
    if character in _INSIDE_WORDS and _is_in_word(before) and _is_in_word(after):
        return True
    if character in _INSIDE_NUMBERS:
        return before.isdigit() and after.isdigit()
    starts_a_number = after.isdigit() or unicodedata.category(after) == "Sc"
    if character == "-":
        return starts_a_number and before != "-" and not _is_in_word(before)
    return character == "." and after.isdigit() and before in " (-"


def _is_in_word(character: str) -> bool:
    """Vowel signs count, though Unicode does not call them letters."""
    is_letter = unicodedata.category(character)[0] in "LMN" or character in _JOINERS
    return is_letter and not is_unspaced(character)


def _format_1_stripped(word: str) -> str:
    tag = word.rstrip(".,;:!?")
    if is_tag(tag):
        return tag
    word = word.replace("’", "'")
    kept = []
    for before, character, after in zip(f" {word}", word, f"{word[1:]} ", strict=False):
        joins = character in "'-._:/" and before.isalnum() and after.isalnum()
        in_number = character == "," and before.isdigit() and after.isdigit()
        is_mark = unicodedata.category(character).startswith("P")
        kept.append(" " if is_mark and not (joins or in_number) else character)
    return "".join(kept)
