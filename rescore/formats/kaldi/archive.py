"""The records of an archive or a script file, whatever their values are."""

from __future__ import annotations

import codecs
import logging
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Generic, TypeVar

from rescore.core.errors import RescoreError
from rescore.core.spelling import composed
from rescore.formats.io import limits
from rescore.formats.io.decoding import decode
from rescore.formats.io.files import open_binary
from rescore.formats.kaldi.specifier import Specifier, split_offset
from rescore.formats.lists.options import ListOptions

UTF8 = "utf-8"
CHUNK_BYTES = 1 << 18
MAX_KEY_BYTES = 4096
MAX_RECORD_BYTES = 1 << 30

_BYTE_ORDER_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_SPACE = re.compile(rb"\s*")
_KEY = re.compile(rb"[^\x00-\x20\x7f]*")


Value = TypeVar("Value")

logger = logging.getLogger(__name__)


class Stream:
    """Buffered bytes that may mix text and binary.

    `line` is the number of the line being read; it is None once binary data has passed.
    `encoding` is UTF-8 until some text proves not to be, and from then on it is `fallback`.
    """

    def __init__(self, file: IO[bytes], name: str, fallback: str | None = None) -> None:
        self.name = name
        self.encoding = UTF8
        self._fallback = fallback
        self.line: int | None = 1
        self._file = file
        self._chunks = self._as_kaldi_writes(_chunks_of(file))
        self._buffer = b""
        self._position = 0
        self._read_up_to = 0

    def error(self, cause: str) -> RescoreError:
        """A fault in what was read last."""
        return RescoreError(cause, self.name, self.line)

    def seek(self, offset: int) -> None:
        self.line = None
        self._position = offset - (self._read_up_to - len(self._buffer))
        if not 0 <= self._position < len(self._buffer):
            self._file.seek(offset)
            self._chunks = _chunks_of(self._file)
            self._buffer, self._position, self._read_up_to = b"", 0, offset
        if not self.peek(1):
            raise self.error(f"the file ends before byte {offset}; it was cut short")

    def ahead(self, size: int) -> memoryview:
        """All buffered bytes, which are at least `size` unless the stream ends first."""
        if size > MAX_RECORD_BYTES:
            raise self.error(
                f"a record claims more than the limit of {MAX_RECORD_BYTES:,} bytes; "
                "the archive is probably damaged"
            )
        missing = size - len(self._buffer) + self._position
        if missing > 0:
            chunks = [self._buffer[self._position :]]
            while missing > 0 and (chunk := next(self._chunks, b"")):
                chunks.append(chunk)
                missing -= len(chunk)
                self._read_up_to += len(chunk)
            self._buffer, self._position = b"".join(chunks), 0
        return memoryview(self._buffer)[self._position :]

    def peek(self, size: int) -> bytes:
        if self._position + size > len(self._buffer):
            self.ahead(size)
        return self._buffer[self._position : self._position + size]

    def take(self, size: int) -> bytes:
        """Exactly so many bytes of binary data."""
        self.line = None
        data = self.peek(size)
        if len(data) < size:
            raise self.error("the archive ends in the middle of a record; it was cut short")
        self._position += size
        return data

    def rest_of_line(self) -> bytes:
        """The text up to the line end, which stays unread so that `line` is still this line."""
        while (end := self._buffer.find(b"\n", self._position)) < 0:
            held = len(self._buffer) - self._position
            if held > limits.LINE_CHARACTERS:
                raise self.error(
                    f"the line is longer than the limit of {limits.LINE_CHARACTERS:,} bytes"
                )
            if len(self.ahead(2 * held + 1)) == held:
                end = len(self._buffer)
                break
        text, self._position = self._buffer[self._position : end], end
        return text

    def next_line(self) -> bytes | None:
        """The line after the one just read; None if the stream ends first."""
        if len(self.peek(2)) < 2:
            return None
        self._pass(self._position + 1)
        return self.rest_of_line()

    def next_key(self) -> str | None:
        """The key of the next record, and past the space after it; None at the end."""
        while self.peek(1).isspace():
            self._pass(self._end_of(_SPACE))
        if not self.peek(MAX_KEY_BYTES + 1):
            return None
        end = self._end_of(_KEY)
        key, after = self._buffer[self._position : end], self._buffer[end : end + 1]
        if len(key) > MAX_KEY_BYTES or not (after.isspace() or not after):
            raise self.error("no key begins here; the file is damaged, or is not a Kaldi archive")
        self._position = end + (after in (b" ", b"\t"))
        return self.decode(key.removeprefix(codecs.BOM_UTF8))

    def decode(self, data: bytes) -> str:
        try:
            return data.decode(self.encoding)
        except UnicodeDecodeError:
            if self._fall_back():
                return self.decode(data)
            raise self.error(
                f"{data[:40]!r} is not {self.encoding.upper()}; give --encoding, or mend a "
                "damaged archive"
            ) from None

    def _fall_back(self) -> bool:
        if self._fallback is None:
            return False
        self.encoding, self._fallback = checked_encoding(self._fallback), None
        return True

    def _as_kaldi_writes(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        """Text that an editor has saved in its own way becomes UTF-8 with plain line ends."""
        head = next(chunks, b"")
        chunks = chain([head], chunks)
        is_text = b"\0" not in head
        is_marked = head.startswith(_BYTE_ORDER_MARKS) or b"\0" in head[:2]
        if is_marked or (is_text and (b"\r" in head or b"\x1a" in head)):
            chunks = (text.encode() for text in decode(chunks, self.name, self._fallback))
        elif is_text and not is_utf8(head):
            self._fall_back()  # now, since a short key in another encoding may pass for UTF-8
        yield from chunks

    def _end_of(self, pattern: re.Pattern[bytes]) -> int:
        match = pattern.match(self._buffer, self._position)
        return match.end() if match else self._position

    def _pass(self, end: int) -> None:
        if self.line is not None:
            self.line += self._buffer.count(b"\n", self._position, end)
        self._position = end


def _chunks_of(file: IO[bytes]) -> Iterator[bytes]:
    return iter(lambda: file.read(CHUNK_BYTES), b"")


def read_as_written(path: str | Path, fallback: str | None = None) -> tuple[str, str]:
    """A file's text with its accents as they stand, and the encoding to write its words in."""
    with open_binary(path) as file:
        chunks = _chunks_of(file)
        data = b"".join(islice(chunks, limits.DOCUMENT_CHARACTERS // CHUNK_BYTES))
        if next(chunks, None):
            raise RescoreError(f"the file has over {limits.DOCUMENT_CHARACTERS:,} bytes", path)
    text = "".join(decode(iter([data]), path, fallback))
    is_unicode = is_utf8(data) or b"\0" in data
    return text, fallback if fallback and not is_unicode else UTF8


def is_utf8(head: bytes) -> bool:
    """Whether the start of a file is UTF-8; it may end in the middle of a character."""
    try:
        codecs.getincrementaldecoder(UTF8)().decode(head)
    except UnicodeDecodeError:
        return False
    return True


def checked_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        cause = f"unknown encoding {name!r}; try a name like cp1252, latin-1 or gb18030"
        raise RescoreError(cause) from None
    return name


@dataclass(slots=True)
class Record(Generic[Value]):
    """The key is as it was written, and `encoding` gives its bytes back."""

    key: str
    value: Value
    path: str
    line: int | None
    encoding: str = UTF8

    def error(self, cause: str) -> RescoreError:
        return RescoreError(f"{self.key!r}: {cause}", self.path, self.line)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Errors inside, which know no file, get this record's place and key."""
        try:
            yield
        except RescoreError as error:
            raise self.error(error.cause) from None


def read_records(
    specifier: Specifier, read_value: Callable[[Stream], Value], options: ListOptions
) -> Iterator[Record[Value]]:
    """`read_value` is given the stream just past each key.

    A command in the specifier is the user's own and runs. One inside a script file is data, and
    runs only if that is allowed.
    """
    if specifier.is_script:
        with _open(specifier, options.encoding) as script:
            yield from _script_records(script, read_value, specifier.permissive, options)
        return
    key = None
    try:
        with _open(specifier, options.encoding) as stream:
            while (key := stream.next_key()) is not None:
                yield _record(key, stream, read_value)
    except RescoreError as error:
        if not specifier.permissive or key is None:
            raise
        logger.warning("%s; the rest is skipped, as the option `p` asks", error)


def _record(key: str, stream: Stream, read_value: Callable[[Stream], Value]) -> Record[Value]:
    line = stream.line
    try:
        value = read_value(stream)
    except RescoreError as error:
        raise RescoreError(f"{key!r}: {error.cause}", stream.name, error.line) from None
    return Record(key, value, stream.name, stream.line and line, stream.encoding)


def _script_records(
    script: Stream, read_value: Callable[[Stream], Value], permissive: bool, options: ListOptions
) -> Iterator[Record[Value]]:
    with _Locations(options.encoding) as locations:
        while (key := script.next_key()) is not None:
            location = script.decode(script.rest_of_line()).strip()
            if location.endswith("|") and not options.allow_commands:
                raise script.error(
                    f"the line for {key!r} would run the command {location!r}; "
                    "if you trust the file, pass --allow-commands"
                )
            try:
                value = locations.read(location, read_value)
            except RescoreError as error:
                failure = script.error(f"{key!r}: {error}")
                if not permissive:
                    raise failure from None
                logger.warning("%s; it is skipped, as the option `p` asks", failure)
            else:
                yield Record(key, value, script.name, script.line, script.encoding)


class _Locations(ExitStack):
    """Reads the places that a script file names, keeping the latest archive open."""

    def __init__(self, encoding: str | None) -> None:
        super().__init__()
        self._encoding = encoding
        self._archive: Stream | None = None

    def read(self, location: str, read_value: Callable[[Stream], Value]) -> Value:
        if not location or "\0" in location:
            raise RescoreError("a line of a script file is `key file` or `key file:offset`")
        if location.endswith("|"):
            with _command_output(location, self._encoding) as stream:
                return read_value(stream)
        path, offset = split_offset(location)
        try:
            if self._archive is None or self._archive.name != path:
                self.close()
                self._archive = None
                file = self.enter_context(Path(path).open("rb"))  # noqa: SIM115
                self._archive = Stream(file, path, self._encoding)
            self._archive.seek(offset)
            return read_value(self._archive)
        except OSError as error:
            raise RescoreError(
                f"{error.strerror}; as in Kaldi, paths in a script file start at the working "
                "directory",
                path,
            ) from None


@contextmanager
def _open(specifier: Specifier, encoding: str | None) -> Iterator[Stream]:
    if specifier.is_command:
        with _command_output(specifier.target, encoding) as stream:
            yield stream
    else:
        path, offset = split_offset(specifier.target)
        with open_binary(path) as file:
            stream = Stream(file, path, encoding)
            if offset:
                stream.seek(offset)
            yield stream


@contextmanager
def _command_output(command: str, encoding: str | None = None) -> Iterator[Stream]:
    with subprocess.Popen(command.removesuffix("|"), shell=True, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        try:
            yield Stream(process.stdout, command, encoding)
        except RescoreError:
            # If the output ran out, a failed command explains more than its half-written record.
            if process.stdout.read(1) or not process.wait():
                raise
    if process.returncode:
        raise RescoreError(f"the command failed with status {process.returncode}", command)


class KeyedTable(Generic[Value]):
    """A table that is looked up by key while it streams, in any order.

    Only records that are passed over on the way to a key stay in memory.
    """

    def __init__(
        self, specifier: Specifier, read_value: Callable[[Stream], Value], options: ListOptions
    ) -> None:
        self._name = specifier.target
        self._records = read_records(specifier, read_value, options)
        self._passed: dict[str, Record[Value]] = {}

    def pop(self, key: str, wanted_by: str) -> Value:
        key = composed(key)
        if key in self._passed:
            return self._passed.pop(key).value
        for record in self._records:
            if composed(record.key) == key:
                return record.value
            self._keep(record)
        other = next(iter(self._passed), None)
        raise RescoreError(
            f"no entry for {key!r}, which is in {wanted_by}"
            + (f"; this table has keys like {other!r}" if other else ""),
            self._name,
        )

    def unused(self) -> list[Record[Value]]:
        """Reads to the end, so that damage or a failed command there is noticed too."""
        for record in self._records:
            self._keep(record)
        return list(self._passed.values())

    def _keep(self, record: Record[Value]) -> None:
        if self._passed.setdefault(composed(record.key), record) is not record:
            raise record.error("the key is repeated")
