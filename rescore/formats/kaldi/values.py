"""The values of Kaldi's tables, each of which says for itself whether it is text or binary."""

from __future__ import annotations

import math
import struct

from rescore.formats.io.numbers import is_number, parse_score
from rescore.formats.kaldi.archive import Stream
from rescore.formats.kaldi.symbols import is_id

BINARY_MARK = b"\0B"
FST_MAGIC = b"\xd6\xfd\xb2\x7e"
FST_VERSION = 2
# After the two type names: version, flags, properties, start state, state count and arc count.
FST_HEADER = struct.Struct("<iiQqqq")
MAX_VECTOR_LENGTH = 10_000_000
SNIFF_BYTES = 4096

_SIZED_INT = struct.Struct("<Bi")
_FLOATS = {b"\x04": struct.Struct("<f"), b"\x08": struct.Struct("<d")}


def is_lattice(stream: Stream) -> bool:
    """Whether the value ahead is a lattice, which in text begins like an empty word string."""
    head = stream.peek(SNIFF_BYTES)
    first, *others = (line.split() for line in head.split(b"\n"))
    if first:
        return head.startswith(FST_MAGIC)
    for fields in others:
        if len(fields) > 1 or (fields and fields[0].isdigit()):
            return fields[0].isdigit() or fields[1].startswith(FST_MAGIC)
    return len(others) > 1 and not others[0]


def read_words(stream: Stream) -> str | list[int]:
    """Binary ids, or a line of text, which may hold ids or words."""
    if stream.peek(2) == BINARY_MARK:
        return _read_binary_vector(stream)
    if stream.peek(4) == FST_MAGIC:
        raise stream.error("this is a lattice, not a table of words")
    line = stream.rest_of_line()
    if b"\0" in line:
        raise stream.error("a line of words holds binary data; the file is damaged")
    return stream.decode(b" ".join(line.split()))  # Kaldi splits at ASCII white space only


def read_ids(stream: Stream) -> list[int]:
    value = read_words(stream)
    ids = parse_ids(value)
    if ids is None:
        raise stream.error(f"expected whole numbers, not {value[:60]!r}")
    return ids


def parse_ids(value: str | list[int]) -> list[int] | None:
    if isinstance(value, list):
        return value
    fields = value.encode().split()
    return list(map(int, fields)) if all(map(is_id, fields)) else None


def read_cost(stream: Stream) -> float:
    """A cost. Infinity is legal, and loses."""
    binary = stream.peek(2) == BINARY_MARK
    cost = _read_binary_float(stream) if binary else _read_text_float(stream)
    if math.isnan(cost) or cost == -math.inf:
        raise stream.error(f"the cost is {cost}; mend whatever computed it")
    return cost


def _read_binary_vector(stream: Stream) -> list[int]:
    size, length = _SIZED_INT.unpack(stream.take(2 + _SIZED_INT.size)[2:])
    if size != 4 or not 0 <= length <= MAX_VECTOR_LENGTH:
        raise stream.error(
            f"expected a binary vector of at most {MAX_VECTOR_LENGTH:,} integers; "
            "this is another kind of table, or is damaged"
        )
    data = stream.take(length * _SIZED_INT.size)
    if data[:: _SIZED_INT.size].strip(b"\x04"):
        raise stream.error("the binary vector is damaged")
    return [value for _, value in _SIZED_INT.iter_unpack(data)]


def _read_binary_float(stream: Stream) -> float:
    form = _FLOATS.get(stream.take(3)[2:])
    if form is None:
        raise stream.error("expected one binary cost; this is another kind of table, or is damaged")
    return form.unpack(stream.take(form.size))[0]


def _read_text_float(stream: Stream) -> float:
    text = stream.decode(stream.rest_of_line()).strip()
    if text.startswith("[") and text.endswith("]"):  # a vector of one, as kaldiio writes costs
        text = text[1:-1].strip()
    if text.lower().removeprefix("+") in ("inf", "infinity"):
        return math.inf
    if len(text.split()) > 1 and all(map(is_number, text.split())):
        raise stream.error("expected one cost, not several; if they are of single words, sum them")
    return parse_score(text, stream.name, stream.line, "the cost")
