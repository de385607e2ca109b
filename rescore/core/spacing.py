"""Where one word ends and the next begins."""

from __future__ import annotations

import re

NO_BREAK_SPACES = "\N{NO-BREAK SPACE}\N{FIGURE SPACE}\N{NARROW NO-BREAK SPACE}"
_WORD = re.compile(rf"\S+(?:[{NO_BREAK_SPACES}]+\S+)*")


def split_words(text: str) -> list[str]:
    r"""The words between spaces. As in Kaldi, a no-break space inside a word is part of it.

    >>> split_words("pay 10\xa0000 now\xa0")
    ['pay', '10\xa0000', 'now']
    """
    if text.isascii() or not has_no_break_space(text):
        return text.split()
    return _WORD.findall(text)


def has_no_break_space(text: str) -> bool:
    return "\xa0" in text or "\u2007" in text or "\u202f" in text
