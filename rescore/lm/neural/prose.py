"""Writes a recogniser's plain words as the prose that a pretrained model has read."""

from __future__ import annotations

import unicodedata

from rescore.core.nbest import Words
from rescore.core.units import join_words

# The full stops of scripts that have their own, by how Unicode's character names begin.
FULL_STOPS = {"CJK": "。", "HIRAGANA": "。", "KATAKANA": "。", "DEVANAGARI": "।", "BENGALI": "।"}


def as_prose(words: Words) -> str:
    """The words as a sentence, with a capital and a full stop where they have none.

    The full stop also lets the model say whether the sentence is complete.

    >>> as_prose(("TO", "THE", "SEA")), as_prose(("To", "Rome?")), as_prose(("北", "京"))
    ('To the sea.', 'To Rome?', '北京。')
    """
    text = join_words(words)
    if text.islower() or text.isupper():
        text = text.capitalize()
    if text and unicodedata.category(text[-1]) == "Po" and text[-1] not in "'%":
        return text
    script = unicodedata.name(text[-1], "").partition(" ")[0] if text else ""
    return text + FULL_STOPS.get(script, ".")
