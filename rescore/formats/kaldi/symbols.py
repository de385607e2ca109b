"""The symbol table `words.txt`: a word and its integer id on each line."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.formats.kaldi.archive import UTF8, read_as_written

MAX_ID = 2**31 - 1


@dataclass(frozen=True)
class Symbols:
    """The words are as they were written, and `encoding` gives their bytes back."""

    path: str
    words: dict[int, str]
    encoding: str = UTF8

    @classmethod
    def read(cls, path: str | Path, encoding: str | None = None) -> Symbols:
        words: dict[int, str] = {}
        text, encoding = read_as_written(path, encoding)
        for number, line in enumerate(text.split("\n"), 1):
            # Kaldi splits at ASCII white space only, so a word may hold a no-break space.
            fields = line.encode().split()
            if not fields:
                continue
            if len(fields) != 2 or not is_id(fields[1]):
                raise RescoreError(
                    f"a symbol table has a word and its id on each line, not {line[:60]!r}; "
                    "use the words.txt of the lang or graph directory",
                    path,
                    number,
                )
            word, label = fields[0].decode(), int(fields[1])
            if words.setdefault(label, word) != word:
                raise RescoreError(f"{words[label]!r} and {word!r} share id {label}", path, number)
        return cls(str(path), words, encoding)

    def text(self, labels: Iterable[int]) -> str:
        try:
            return " ".join(map(self.words.__getitem__, labels))
        except KeyError as error:
            raise RescoreError(
                f"word id {error.args[0]} is not in {self.path}; "
                "use the words.txt of the graph that decoded this"
            ) from None


def is_id(field: bytes) -> bool:
    return field.isdigit() and len(field) <= len(str(MAX_ID)) and int(field) <= MAX_ID
