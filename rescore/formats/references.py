"""Files with a line for each utterance: transcripts, meanings and speakers."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, repeat

from rescore.core.errors import RescoreError
from rescore.core.meaning import Meaning
from rescore.core.nbest import Words
from rescore.core.spacing import split_words
from rescore.formats import trn
from rescore.formats.io.files import Source, read_blocks, read_lines
from rescore.formats.io.messages import repeated_id, shorten
from rescore.formats.io.pipes import is_stream
from rescore.formats.lists.csv import parse_header

logger = logging.getLogger(__name__)

_LINES_THAT_SHOW_THE_FORMAT = 100
_SENTENCE_MARK = re.compile(r"(?<!\S)</?[sS]>(?!\S)")


class RepeatedId(RescoreError):
    """Two lines start with the same word, as lines without ids soon do."""


@dataclass(frozen=True)
class Texts:
    """Each id's text, not yet split. Where trn gives `choices`, the text takes the first."""

    by_id: dict[str, str] = field(default_factory=dict)
    choices: dict[str, trn.Choices] = field(default_factory=dict)
    is_trn: bool = False

    def first_choices(self, path: Source) -> dict[str, str]:
        if self.choices:
            message = "%s: %d transcripts have alternatives in braces; the first of each is used"
            logger.warning(message, path, len(self.choices))
        return self.by_id


def read_transcripts(path: Source, encoding: str | None = None) -> dict[str, Words]:
    """Kaldi's `id words` or sclite's `words (id)`."""
    texts = read_texts(path, encoding).first_choices(path)
    return {id: tuple(split_words(text)) for id, text in texts.items()}


def read_texts(path: Source, encoding: str | None = None) -> Texts:
    """Each id's text, without the sentence marks `<s>` and `</s>`."""
    is_trn, blocks = _recognised(path, encoding)
    blocks = map(_without_marks, blocks)
    if not is_trn:
        return Texts(_by_first_word(blocks, path))
    texts = Texts(is_trn=True)
    for number, id, text in trn.read_entries(_numbered(blocks), path):
        if id in texts.by_id:
            raise repeated_id(id, path, number)
        if trn.has_choices(text):
            choices = trn.parse_choices(text, path, number)
            text = trn.first_choice(choices)
            if len(choices) > 1:
                texts.choices[id] = choices
        texts.by_id[id] = text
    return texts


def read_texts_by_line(path: Source, encoding: str | None = None) -> Texts:
    """A text a line, with the line's number for an id. A blank line is an empty text."""
    lines = _numbered(map(_without_marks, read_blocks(path, encoding)))
    return Texts({str(number): line for number, line in lines})


def without_sentence_marks(text: str) -> str:
    """A recogniser's marks for the start and the end of a sentence are not words.

    >>> without_sentence_marks("<s> go home </s>").split()
    ['go', 'home']
    """
    return _SENTENCE_MARK.sub("", text) if ">" in text else text


def read_meanings(path: Source, encoding: str | None = None) -> dict[str, Meaning]:
    """`id atom atom ...`; an id alone says that no answer is right."""
    meanings = {}
    for id, text in _by_first_word(read_blocks(path, encoding), path).items():
        atoms = text.split()
        for atom in atoms:
            if atom.startswith("=") or atom.endswith(("=", ",", ";")):
                raise RescoreError(
                    f"{shorten(atom)} is not an atom; write `name` or `name=value`, "
                    "with only spaces between atoms, "
                    "with no space around `=` and with `_` for a space in the value",
                    path,
                    line_of(path, id, encoding),
                )
        meanings[id] = frozenset(atoms)
    return meanings


def read_speakers(path: Source, encoding: str | None = None) -> dict[str, str]:
    """Kaldi's utt2spk."""
    speakers = {}
    for id, text in _by_first_word(read_blocks(path, encoding), path).items():
        if len(text.split()) != 1:
            cause = f"expected `utterance speaker`, but {shorten(id)} has {shorten(text)} after it"
            raise RescoreError(cause, path, line_of(path, id, encoding))
        speakers[id] = text.strip()
    return speakers


def read_word_map(path: Source, encoding: str | None = None) -> dict[str, str]:
    """`word replacement ...`, or `a phrase => replacement`. A word alone is dropped."""
    replacements = {}
    for number, line in read_lines(path, encoding):
        if not (fields := line.split()):
            continue
        old, arrow, new = (" ".join(part.split()) for part in line.partition("=>"))
        if not arrow:
            old, new = fields[0], " ".join(fields[1:])
        if not old or old in replacements:
            cause = f"{old!r} is mapped a second time" if old else "nothing stands before `=>`"
            raise RescoreError(cause, path, number)
        replacements[old] = new
    return replacements


def read_sentences(path: Source, encoding: str | None = None) -> Iterator[Words]:
    """A sentence a line, with no ids. Blank lines are passed over."""
    for block in read_blocks(path, encoding):
        yield from filter(None, map(tuple, map(split_words, _without_marks(block))))


def line_of(path: Source, id: str, encoding: str | None = None) -> int | None:
    """Where an id stands, for a message. None if it is not there or the path was a pipe."""
    if is_stream(path):
        return None
    is_trn, blocks = _recognised(path, encoding)
    lines = _numbered(blocks)
    if is_trn:
        return next((n for n, found, _ in trn.read_entries(lines, path) if found == id), None)
    return next((n for n, line in lines if line.split(None, 1)[:1] == [id]), None)


def _recognised(path: Source, encoding: str | None) -> tuple[bool, Iterator[list[str]]]:
    """Whether the file is trn, and its blocks of lines."""
    blocks = read_blocks(path, encoding)
    start: list[str] = []
    while len(start) < _LINES_THAT_SHOW_THE_FORMAT and (block := next(blocks, None)):
        start += block
    if start and parse_header(start[0]):
        cause = "this is a table with a header; each line should be an id, a space and the words"
        raise RescoreError(cause, path, 1)
    is_trn = trn.looks_like_trn(start[:_LINES_THAT_SHOW_THE_FORMAT])
    return is_trn, chain([start], blocks)


def _numbered(blocks: Iterator[list[str]]) -> Iterator[tuple[int, str]]:
    return enumerate(chain.from_iterable(blocks), 1)


def _without_marks(lines: list[str]) -> list[str]:
    text = "\n".join(lines)
    return without_sentence_marks(text).split("\n") if ">" in text else lines


def _by_first_word(blocks: Iterator[list[str]], path: Source) -> dict[str, str]:
    texts: dict[str, str] = {}
    done = 0
    for block in blocks:
        size = len(texts)
        rows: list = list(map(str.split, block, repeat(None), repeat(1)))
        entries = rows
        try:
            texts.update(entries)
        except ValueError:  # a blank line, or an id alone
            entries = [row if len(row) == 2 else [row[0], ""] for row in rows if row]
            texts.update(entries)
        if len(texts) < size + len(entries) or (not size and _starts_as_json(texts)):
            _raise_first_fault(rows, set(islice(texts, size)), path, done + 1)
        done += len(block)
    return texts


def _starts_as_json(ids: Iterable[str]) -> bool:
    return any(id.startswith('{"') for id in ids)


def _raise_first_fault(rows: list[list[str]], seen: set[str], path: Source, line: int) -> None:
    for number, row in enumerate(rows, line):
        if _starts_as_json(row[:1]):
            raise RescoreError("this is JSON, and lines of `id words` are needed", path, number)
        if not seen.isdisjoint(row[:1]):
            raise RepeatedId(repeated_id(row[0], path, number).cause, path, number)
        seen.update(row[:1])
