"""The files that `steps/score_kaldi.sh` leaves in a decode directory."""

from __future__ import annotations

import re
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from rescore.formats.answers import format_text
from rescore.formats.io.output import write_text
from rescore.formats.kaldi import wer_details

_WER_FILE = re.compile(r"wer_[0-9]+_[-+.0-9eE]+")


class GridPoint(NamedTuple):
    """The word insertion penalty is text, because file names spell it as the user did."""

    lm_weight: int
    penalty: str


@dataclass(frozen=True)
class ScoreFiles:
    decode: Path

    @property
    def folder(self) -> Path:
        return self.decode / "scoring_kaldi"

    def remove(self) -> None:
        """Old results must not be taken for those of new lattices, or of a new grid."""
        shutil.rmtree(self.folder, ignore_errors=True)
        for path in self.decode.glob("wer_*"):
            if _WER_FILE.fullmatch(path.name):
                path.unlink(missing_ok=True)

    def write_references(self, references: Mapping[str, str]) -> None:
        write_text(self.folder / "test_filt.txt", format_texts(references))

    def write_point(self, point: GridPoint, texts: Mapping[str, str], lines: Sequence[str]) -> None:
        hypotheses = self.folder / f"penalty_{point.penalty}" / f"{point.lm_weight}.txt"
        # int2sym.pl ends each line with a space.
        write_text(hypotheses, format_texts(texts).replace("\n", " \n"))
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
        write_text(details / "per_utt", wer_details.per_utterance(alignments))
        write_text(details / "per_spk", wer_details.per_speaker(alignments, speakers))
        write_text(details / "ops", wer_details.operations(alignments))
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


def format_texts(texts: Mapping[str, str]) -> str:
    return "".join(format_text(id, text, accepted=True) for id, text in texts.items())


def parse_texts(content: str) -> dict[str, str]:
    lines = filter(None, map(str.split, content.split("\n")))
    return {id: " ".join(words) for id, *words in lines}
