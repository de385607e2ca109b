"""sclite's transcripts: `words (id)`, with `;;` comments and `{ one / other / @ }` alternatives."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from rescore.core.errors import RescoreError
from rescore.core.spacing import split_words
from rescore.formats.io import limits
from rescore.formats.io.files import Source

# Runs of words, and alternations whose branches are such sequences again.
Choices = list["str | list[Choices]"]

# Sphinx puts the path's score after the id.
_ID_AT_END = re.compile(r"\(\s*([^\s()]+)(?:\s+[-+]?\d[\d.]*(?:[eE][-+]?\d+)?)?\s*\)$")
_NO_WORD = "@"


def looks_like_trn(lines: Iterable[str]) -> bool:
    """Most lines end in ids in brackets, which differ as a closing `(laughter)` would not."""
    texts = [text for line in lines if (text := line.strip()) and not text.startswith(";;")]
    ids = [match[1] for text in texts if (match := _ID_AT_END.search(text))]
    first_words = {text.split(None, 1)[0] for text in texts}
    if len(first_words) == len(texts) > 0:  # these could be Kaldi's ids
        numbered = all(any(map(str.isdigit, word)) for word in first_words)
        if numbered or len(set(ids)) < len(ids):
            return len(set(ids)) == len(texts) and all(any(map(str.isdigit, id)) for id in ids)
    return len(ids) * 2 > len(texts)


def read_entries(lines: Iterable[tuple[int, str]], path: Source) -> Iterator[tuple[int, str, str]]:
    """Line number, id and text."""
    for number, line in lines:
        text = line.strip()
        if not text or text.startswith(";;"):
            continue
        match = _ID_AT_END.search(text)
        if match is None:
            cause = "the line does not end in `(id)`, as the others of this trn file do"
            raise RescoreError(cause, path, number)
        yield number, match[1], text[: match.start()]


def has_choices(text: str) -> bool:
    return "{" in text or _NO_WORD in text


def parse_choices(text: str, path: Source, line: int) -> Choices:
    sequence: Choices = []
    enclosing: list[tuple[Choices, list[Choices]]] = []
    for piece in re.split(r"([{}])", text):
        if piece == "{":
            if len(enclosing) == limits.NESTING:
                raise RescoreError(f"braces are nested over {limits.NESTING} deep", path, line)
            branches: list[Choices] = [[]]
            sequence.append(branches)
            enclosing.append((sequence, branches))
            sequence = branches[0]
        elif piece == "}":
            if not enclosing:
                raise RescoreError("a `}` has no `{` before it", path, line)
            sequence = enclosing.pop()[0]
        else:
            for index, run in enumerate(piece.split("/") if enclosing else [piece]):
                if index:
                    sequence = []
                    enclosing[-1][1].append(sequence)
                sequence.append(" ".join(word for word in split_words(run) if word != _NO_WORD))
    if enclosing:
        raise RescoreError("a `{` is not closed", path, line)
    return sequence


def first_choice(choices: Choices) -> str:
    runs = (part if isinstance(part, str) else first_choice(part[0]) for part in choices)
    return " ".join(filter(None, runs))
