"""The files that `steps/score_kaldi.sh` leaves in a decode directory."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rescore.core.spacing import split_words
from rescore.formats.answers import format_text
from rescore.formats.io.output import replacing, write_text
from rescore.formats.kaldi import wer_details
from rescore.formats.kaldi.archive import UTF8

_WER_FILE = re.compile(r"wer_([0-9]+)_([-+.0-9eE]+)")
_DETAILS = ("per_utt", "per_spk", "ops", "wer_bootci", "lmwt", "wip")
_SUMMARIES = ("best_wer", "test_filt.txt", *(f"wer_details/{name}" for name in _DETAILS))


class GridPoint(NamedTuple):
    """The word insertion penalty is text, because file names spell it as the user did."""

    lm_weight: int
    penalty: str


@dataclass(frozen=True)
class ScoreFiles:
    """Words and ids are written in `encoding`, which is that of the decode."""

    decode: Path
    encoding: str = UTF8

    @property
    def folder(self) -> Path:
        return self.decode / "scoring_kaldi"

    def remove(self, lattices_changed: bool = False) -> None:
        """Removes word error rates that could be taken for those of new lattices or a new grid.

        What other programs wrote stays, such as `best_cer`. So do compute-wer's own results, for
        as long as they describe the lattices.
        """
        for path in self.decode.glob("wer_*"):
            match = _WER_FILE.fullmatch(path.name)
            if match and path.is_file() and (lattices_changed or not _is_kaldis(path)):
                path.unlink()
                self._paths_file(GridPoint(int(match[1]), match[2])).unlink(missing_ok=True)
        for name in (*_SUMMARIES, "over_n.csv") if lattices_changed else _SUMMARIES:
            (self.folder / name).unlink(missing_ok=True)

    def write_references(self, references: Mapping[str, str]) -> None:
        self._write(self.folder / "test_filt.txt", format_texts(references))

    def write_point(self, point: GridPoint, texts: Mapping[str, str], lines: Sequence[str]) -> None:
        hypotheses = self._paths_file(point)
        # int2sym.pl ends each line with a space.
        self._write(hypotheses, format_texts(texts).replace("\n", " \n"))
        # compute-wer echoes its command first. A full path might hold the letters WER.
        command = f"rescore eval scoring_kaldi/test_filt.txt {hypotheses.relative_to(self.decode)}"
        write_text(self._wer_path(point), "\n".join([command, *lines]) + "\n")

    def write_details(
        self,
        alignments: Mapping[str, wer_details.Alignment],
        speakers: Mapping[str, str],
        interval: Sequence[float],
    ) -> None:
        """`interval` is the error rate and its two bounds, as fractions."""
        details = self.folder / "wer_details"
        self._write(details / "per_utt", wer_details.per_utterance(alignments))
        self._write(details / "per_spk", wer_details.per_speaker(alignments, speakers))
        self._write(details / "ops", wer_details.operations(alignments))
        rate, low, high = (f"{100 * value:.2f}" for value in interval)
        line = f"Set1: %WER {rate} 95% Conf Interval [ {low}, {high} ]\n"
        write_text(details / "wer_bootci", line)

    def write_best(self, point: GridPoint, wer_line: str) -> str:
        write_text(self.folder / "wer_details" / "lmwt", f"{point.lm_weight}\n")
        write_text(self.folder / "wer_details" / "wip", f"{point.penalty}\n")
        line = f"{wer_line} {self._wer_path(point)}"
        write_text(self.folder / "best_wer", line + "\n")
        return line

    def _wer_path(self, point: GridPoint) -> Path:
        return self.decode / f"wer_{point.lm_weight}_{point.penalty}"

    def _paths_file(self, point: GridPoint) -> Path:
        return self.folder / f"penalty_{point.penalty}" / f"{point.lm_weight}.txt"

    def _write(self, path: Path, text: str) -> None:
        with replacing(path) as temporary:
            temporary.write_bytes(encoded(text, self.encoding))


def _is_kaldis(wer_file: Path) -> bool:
    with wer_file.open("rb") as file:
        return b"compute-wer" in file.readline(4096)


def encoded(text: str, encoding: str) -> bytes:
    """A character that the encoding lacks is spelled as an escape, and so matches no word."""
    return text.encode(encoding, "backslashreplace")


def format_texts(texts: Mapping[str, str]) -> str:
    return "".join(format_text(id, text, accepted=True) for id, text in texts.items())


def parse_texts(content: str) -> dict[str, str]:
    lines = filter(None, map(split_words, content.split("\n")))
    return {id: " ".join(words) for id, *words in lines}
