"""The records of an archive or a script file, whatever their values are."""

from __future__ import annotations

import logging
import re
import subprocess
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

from rescore.core.errors import RescoreError
from rescore.formats.io.files import open_binary
from rescore.formats.kaldi.specifier import Specifier
from rescore.formats.kaldi.stream import Stream
from rescore.formats.lists.options import ListOptions

Value = TypeVar("Value")
_OFFSET = re.compile(r"(.+):([0-9]{1,18})")

logger = logging.getLogger(__name__)


@dataclass(slots=True)
class Record(Generic[Value]):
    key: str
    value: Value
    path: str
    line: int | None

    def error(self, cause: str) -> RescoreError:
        return RescoreError(f"{self.key!r}: {cause}", self.path, self.line)


def read_records(
    specifier: Specifier, read_value: Callable[[Stream], Value], options: ListOptions
) -> Iterator[Record[Value]]:
    """`read_value` is given the stream just past each key.

    A command in the specifier is the user's own and runs. One inside a script file is data, and
    runs only if that is allowed.
    """
    if specifier.is_script:
        with _open(specifier, options.encoding) as script:
            yield from _script_records(
                script, read_value, specifier.permissive, options.allow_commands
            )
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
    return Record(key, value, stream.name, stream.line and line)


def _script_records(
    script: Stream, read_value: Callable[[Stream], Value], permissive: bool, allow_commands: bool
) -> Iterator[Record[Value]]:
    with _Locations() as locations:
        while (key := script.next_key()) is not None:
            location = script.decode(script.rest_of_line()).strip()
            if location.endswith("|") and not allow_commands:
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
                yield Record(key, value, script.name, script.line)


class _Locations(ExitStack):
    """Reads the places that a script file names, keeping the latest archive open."""

    _archive: Stream | None = None

    def read(self, location: str, read_value: Callable[[Stream], Value]) -> Value:
        if not location or "\0" in location:
            raise RescoreError("a line of a script file is `key file` or `key file:offset`")
        if location.endswith("|"):
            with _command_output(location) as stream:
                return read_value(stream)
        match = _OFFSET.fullmatch(location)
        path, offset = (match[1], int(match[2])) if match else (location, 0)
        try:
            if self._archive is None or self._archive.name != path:
                self.close()
                self._archive = None
                file = self.enter_context(Path(path).open("rb"))  # noqa: SIM115
                self._archive = Stream(file, path)
            self._archive.seek(offset)
            if not self._archive.peek(1):
                raise RescoreError(f"the file ends before byte {offset}; it was cut short", path)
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
        with open_binary(specifier.target) as file:
            yield Stream(file, specifier.target, encoding)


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
