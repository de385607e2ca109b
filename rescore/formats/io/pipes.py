"""Standard input and named pipes, whose start can be looked at without using it up."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rescore.core.errors import RescoreError

STANDARD_INPUT = "-"


def is_stream(path: str | Path) -> bool:
    """Whether the path can be read only once."""
    try:
        return str(path) == STANDARD_INPUT or Path(path).is_fifo() or Path(path).is_char_device()
    except (OSError, ValueError):
        return False


def open_stream(path: str | Path) -> io.BufferedReader:
    tape = _tape_of(str(path))
    if not tape.recording:
        del _tapes[str(path)]
    return io.BufferedReader(_Playback(tape), 1 << 16)


@contextmanager
def looking_ahead(path: str | Path) -> Iterator[None]:
    """Lets a pipe be opened many times, and once more afterwards, always from its start."""
    if not is_stream(path):
        yield
        return
    tape = _tape_of(str(path))
    was_recording, tape.recording = tape.recording, True
    try:
        yield
    except BaseException:
        _tapes.pop(str(path), tape).close()
        raise
    finally:
        tape.recording = was_recording


class _Tape:
    """A pipe, and what was read from it while recording."""

    def __init__(self, name: str) -> None:
        self.recording = False
        self.standard_input = sys.stdin
        self._name = name
        self._recorded = bytearray()
        self._pipe: Any = None

    def read(self, position: int, size: int) -> bytes:
        if position < len(self._recorded):
            return bytes(self._recorded[position : position + size])
        self._pipe = self._pipe or self._opened()
        data = self._pipe.read1(size)
        if position == 0 and len(data) == 1:  # too little to recognise gzip by
            data += self._pipe.read(1)
        if self.recording:
            self._recorded += data
        return data

    def close(self) -> None:
        if self._pipe and self._name != STANDARD_INPUT:
            self._pipe.close()

    def _opened(self) -> Any:
        if self._name != STANDARD_INPUT:
            return Path(self._name).open("rb")
        if self.standard_input is None:
            raise RescoreError("standard input is closed", self._name)
        return self.standard_input.buffer


class _Playback(io.RawIOBase):
    """One reading of a tape from its start."""

    def __init__(self, tape: _Tape) -> None:
        self._tape = tape
        self._position = 0
        self._is_last = not tape.recording

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._tape.read(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if self._is_last:
            self._tape.close()
        super().close()


_tapes: dict[str, _Tape] = {}


def _tape_of(name: str) -> _Tape:
    # A program that calls us may have put another stream in the place of standard input.
    if name not in _tapes or _tapes[name].standard_input is not sys.stdin:
        _tapes[name] = _Tape(name)
    return _tapes[name]
