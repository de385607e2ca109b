"""Numbers for words, looked up in compiled code straight from UTF-8 bytes.

As in KenLM, a word is known by a 64-bit hash of its spelling. Hashes are never saved.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.nbest import Words
from rescore.core.table import Ints

Bytes = NDArray[np.uint8]
Ids = NDArray[np.int32]

MARKS = ("<unk>", "<s>", "</s>")
UNKNOWN, START, END = range(3)
SPACE, NEWLINE = b" \n"
EMPTY_HASH = 0x6A09E667F3BCC908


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
        return self._size

    @property
    def words(self) -> list[str]:
        return self.spellings.tobytes().decode(errors="replace").split("\n")[:-1]

    @cached_property
    def _size(self) -> int:
        return int(np.count_nonzero(self.spellings == NEWLINE))

    @cached_property
    def slots(self) -> Ints:
        """A hash table for `find_word`: each row is a word's hash and its number, or -1."""
        slots = np.full((2 << len(self).bit_length(), 2), -1, np.int64)
        _fill_slots(self.spellings, slots)
        return slots

    def encode(self, sentences: Sequence[Words]) -> Encoded:
        text = as_lines(map(" ".join, sentences)) if sentences else np.empty(0, np.uint8)
        ids = np.empty(len(text) + 1, np.int32)
        offsets = np.zeros(len(sentences) + 1, np.int64)
        if not _encode(self.slots, text, ids, offsets):
            raise ValueError("a word holds a line end")
        return Encoded(ids[: offsets[-1]], offsets)


def as_lines(lines: Iterable[str]) -> Bytes:
    return np.frombuffer(bytearray("\n".join(lines) + "\n", "utf-8", "surrogatepass"), np.uint8)


@kernel
def extend_hash(value: int, byte: int) -> int:
    # Unsigned, since the compiler assumes that signed products never overflow.
    product = (np.uint64(value) ^ np.uint64(byte)) * np.uint64(0x2545F4914F6CDD1D)
    return np.int64(product)  # type: ignore[return-value]


@kernel
def _slot(slots: Ints, value: int) -> int:
    """The row that holds the hash, or the free one where it belongs."""
    mask = len(slots) - 1
    slot = (value >> 32) & mask
    while slots[slot, 0] != value and slots[slot, 1] >= 0:
        slot = (slot + 1) & mask
    return slot


@kernel
def find_word(slots: Ints, value: int) -> int:
    """The number of the word with this hash, or -1."""
    return slots[_slot(slots, value), 1]


@kernel
def _fill_slots(spellings: Bytes, slots: Ints) -> None:
    word, value = 0, EMPTY_HASH
    for byte in spellings:
        if byte != NEWLINE:
            value = extend_hash(value, byte)
            continue
        slot = _slot(slots, value)
        slots[slot, 0], slots[slot, 1] = value, word
        word, value = word + 1, EMPTY_HASH


@kernel
def _encode(slots: Ints, text: Bytes, ids: Ids, offsets: Ints) -> bool:
    """Fills `ids` and `offsets`; false if the text has more lines than there is room for."""
    count, sentence, value = 0, 0, EMPTY_HASH
    for byte in text:
        if byte != SPACE and byte != NEWLINE:
            value = extend_hash(value, byte)
            continue
        if value != EMPTY_HASH:
            ids[count] = max(find_word(slots, value), UNKNOWN)
            count, value = count + 1, EMPTY_HASH
        if byte == NEWLINE:
            ids[count] = END
            count, sentence = count + 1, sentence + 1
            if sentence == len(offsets):
                return False
            offsets[sentence] = count
    return True
