"""Numbers for words, looked up in compiled code straight from UTF-8 bytes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.compiled import kernel
from rescore.nbest import Words
from rescore.table import Ints

Bytes = NDArray[np.uint8]
Ids = NDArray[np.int32]

MARKS = ("<unk>", "<s>", "</s>")
UNKNOWN, START, END = range(3)
SPACE, NEWLINE = b" \n"


class Encoded(NamedTuple):
    """Sentence `s` is `ids[offsets[s]:offsets[s + 1]]`, which ends with END."""

    ids: Ids
    offsets: Ints


@dataclass(frozen=True, eq=False)
class Vocabulary:
    """`spellings` holds distinct words, the three marks first, each followed by a newline."""

    spellings: Bytes

    @classmethod
    def of(cls, words: Iterable[str]) -> Vocabulary:
        return cls(as_lines(dict.fromkeys((*MARKS, *words))))

    def __len__(self) -> int:
        return len(self.index[0]) - 1

    @property
    def words(self) -> list[str]:
        return self.spellings.tobytes().decode(errors="replace").split("\n")[:-1]

    @cached_property
    def index(self) -> tuple[Ints, Ids]:
        """Where each word starts, and a hash table of the words' numbers, for `find_word`."""
        starts = np.concatenate(([0], np.flatnonzero(self.spellings == NEWLINE) + 1))
        slots = np.full(4 << len(starts).bit_length(), -1, np.int32)
        _fill_slots(self.spellings, starts, slots)
        return starts, slots

    def encode(self, sentences: Sequence[Words]) -> Encoded:
        text = as_lines(map(" ".join, sentences)) if sentences else np.empty(0, np.uint8)
        ids = np.empty(len(text) + 1, np.int32)
        offsets = np.zeros(len(sentences) + 1, np.int64)
        if not _encode(self.spellings, *self.index, text, ids, offsets):
            raise ValueError("a word holds a line end")
        return Encoded(ids[: offsets[-1]], offsets)


def as_lines(lines: Iterable[str]) -> Bytes:
    return np.frombuffer(bytearray("\n".join(lines) + "\n", "utf-8", "surrogatepass"), np.uint8)


@kernel
def _hash(text: Bytes, start: int, end: int) -> int:
    value = 0
    for at in range(start, end):
        value = (value + text[at]) * 0x2545F4914F6CDD1D
    return value >> 32


@kernel
def _fill_slots(spellings: Bytes, starts: Ints, slots: Ids) -> None:
    mask = len(slots) - 1
    for word in range(len(starts) - 1):
        slot = _hash(spellings, starts[word], starts[word + 1] - 1) & mask
        while slots[slot] >= 0:
            slot = (slot + 1) & mask
        slots[slot] = word


@kernel
def find_word(spellings: Bytes, starts: Ints, slots: Ids, text: Bytes, start: int, end: int) -> int:
    """The number of the word `text[start:end]`, or -1."""
    mask = len(slots) - 1
    slot = _hash(text, start, end) & mask
    while slots[slot] >= 0:
        word = slots[slot]
        shift = starts[word] - start
        if starts[word + 1] - 1 == end + shift:
            at = start
            while at < end and text[at] == spellings[at + shift]:
                at += 1
            if at == end:
                return word
        slot = (slot + 1) & mask
    return -1


@kernel
def _encode(
    spellings: Bytes, starts: Ints, slots: Ids, text: Bytes, ids: Ids, offsets: Ints
) -> bool:
    """Fills `ids` and `offsets`; false if the text has more lines than there is room for."""
    count = sentence = start = 0
    for at in range(len(text)):
        if text[at] != SPACE and text[at] != NEWLINE:
            continue
        if at > start:
            ids[count] = max(find_word(spellings, starts, slots, text, start, at), UNKNOWN)
            count += 1
        start = at + 1
        if text[at] == NEWLINE:
            ids[count] = END
            count += 1
            sentence += 1
            if sentence == len(offsets):
                return False
            offsets[sentence] = count
    return True
