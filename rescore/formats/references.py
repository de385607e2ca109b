"""Files with a line for each utterance: transcripts, meanings and speakers."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

from rescore.core.errors import RescoreError
from rescore.core.meaning import Meaning
from rescore.core.nbest import Words
from rescore.formats import trn
from rescore.formats.io.files import Source, read_blocks, read_lines
from rescore.formats.io.messages import repeated_id, shorten
from rescore.formats.io.pipes import is_stream
from rescore.formats.lists.csv import parse_header

logger = logging.getLogger(__name__)

_LINES_THAT_SHOW_THE_FORMAT = 100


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
    return {id: tuple(text.split()) for id, text in texts.items()}


def read_texts(path: Source, encoding: str | None = None) -> Texts:
    is_trn, lines = _recognised(path, encoding)
    if not is_trn:
        return Texts(_by_first_word(lines, path))
    texts = Texts(is_trn=True)
    for number, id, text in trn.read_entries(lines, path):
        if id in texts.by_id:
            raise repeated_id(id, path, number)
        if trn.has_choices(text):
            choices = trn.parse_choices(text, path, number)
            text = trn.first_choice(choices)
            if len(choices) > 1:
                texts.choices[id] = choices
        texts.by_id[id] = text
    return texts


def read_meanings(path: Source, encoding: str | None = None) -> dict[str, Meaning]:
    """`id atom atom ...`; an id alone says that no answer is right."""
    meanings = {}
    for id, text in _by_first_word(read_lines(path, encoding), path).items():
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
    for id, text in _by_first_word(read_lines(path, encoding), path).items():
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
        yield from filter(None, map(tuple, map(str.split, block)))


def line_of(path: Source, id: str, encoding: str | None = None) -> int | None:
    """Where an id stands, for a message. None if it is not there or the path was a pipe."""
    if is_stream(path):
        return None
    is_trn, lines = _recognised(path, encoding)
    if is_trn:
        return next((n for n, found, _ in trn.read_entries(lines, path) if found == id), None)
    return next((n for n, line in lines if line.split(None, 1)[:1] == [id]), None)


def _recognised(path: Source, encoding: str | None) -> tuple[bool, Iterator[tuple[int, str]]]:
    """Whether the file is trn, and its numbered lines."""
    blocks = read_blocks(path, encoding)
    start: list[str] = []
    while len(start) < _LINES_THAT_SHOW_THE_FORMAT and (block := next(blocks, None)):
        start += block
    if start and parse_header(start[0]):
        cause = "this is a table with a header; each line should be an id, a space and the words"
        raise RescoreError(cause, path, 1)
    is_trn = trn.looks_like_trn(start[:_LINES_THAT_SHOW_THE_FORMAT])
    return is_trn, enumerate(chain(start, chain.from_iterable(blocks)), 1)


def _by_first_word(lines: Iterator[tuple[int, str]], path: Source) -> dict[str, str]:
    texts: dict[str, str] = {}
    for number, line in lines:
        if fields := line.split(None, 1):
            if fields[0].startswith('{"'):
                raise RescoreError("this is JSON, and lines of `id words` are needed", path, number)
            if fields[0] in texts:
                raise repeated_id(fields[0], path, number)
            texts[fields[0]] = fields[1] if len(fields) == 2 else ""
    return texts
