"""ESPnet2's decoding output: a `Kbest_recog` folder for each rank, perhaps inside job folders."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.folders import PACKED_ENDINGS, entries, is_folder
from rescore.formats.io.messages import shorten
from rescore.formats.io.numbers import parse_score
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import join_pieces
from rescore.formats.lists.options import ListOptions

FOLDER_HINT = "ESPnet's 1best_recog"
_RANK_FOLDER = re.compile(r"([0-9]+)best_recog(_spk[0-9]+)?")
_SPEAKER_FILE = re.compile(r"(?:text|token)(_spk[0-9]+)")
_JOB_FOLDER = re.compile(r"output\.[0-9]+")
# One entry of a dictionary as JSON or Python prints it; a tensor may have commas of its own.
_NAMED_SCORE = re.compile(
    r"""\s*(["'])([^"']+)\1\s*:\s*("[^"]*"|'[^']*'|[\w.]+\([^()]*\)|[^\s,]+)\s*(?:,|$)"""
)
# Later ranks are read whole, to stay under the system's limit on open files.
_STREAMED_RANKS = 50


def sniff(sample: Sample) -> bool:
    return bool(_job_folders(sample.path))


def _job_folders(source: Source) -> list[Path]:
    """The folders that hold rank folders: the source, or its `output.J` or `logdir/output.J`."""
    if _rank_folders(Path(source)):
        return [Path(source)]
    for parent in filter(is_folder, (Path(source), Path(source, "logdir"))):
        jobs = [path for path in entries(parent) if _JOB_FOLDER.fullmatch(path.name)]
        if any(map(_rank_folders, jobs)):
            return jobs
    return []


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    """The total is the column `score`; a `scores` file adds its parts, such as `ctc` and `lm`."""
    jobs = _job_folders(source)
    if not jobs:
        raise RescoreError("found no 1best_recog folder here, or in output.1 and so on", source)
    checker = ListChecker(source)
    for job in jobs:
        for speaker in _speakers(job):
            ranks = _ranks(job, speaker, options)
            checker.path = first = ranks[0].text.path
            spell = _spelling(first, options, checker)
            for line, id, text in ranks[0].text:
                hyps = [ranks[0].hypothesis(id, spell(text), checker)]
                for rank in ranks[1:]:
                    if entry := rank.text.take(id):
                        hyps.append(rank.hypothesis(id, spell(entry[1]), checker))
                checker.path = first
                yield checker.nbest(id + speaker, hyps, line)
            for rank in ranks:
                rank.check_all_used(first)


def _rank_folders(folder: Path) -> list[re.Match[str]]:
    names = [path.name for path in entries(folder)] if is_folder(folder) else []
    return list(filter(None, map(_RANK_FOLDER.fullmatch, names)))


def _speakers(job: Path) -> list[str]:
    """With overlapped speech, `_spk1` and so on end the names of the folders, or of the files."""
    found = [match[2] or "" for match in _rank_folders(job)]
    if is_folder(job / "1best_recog"):
        files = (_SPEAKER_FILE.match(path.name) for path in entries(job / "1best_recog"))
        found = [match[1] for match in files if match] or found
    return list(dict.fromkeys(found)) or [""]


def _ranks(job: Path, speaker: str, options: ListOptions) -> list[_Rank]:
    in_folder = speaker if is_folder(job / f"1best_recog{speaker}") else ""
    count = sum((match[2] or "") == in_folder for match in _rank_folders(job))
    ranks = []
    for rank in range(1, max(count, 1) + 1)[: options.n]:
        folder = job / f"{rank}best_recog{in_folder}"
        if not is_folder(folder):
            raise RescoreError(f"{folder.name} is missing; did the job finish?", job)
        suffix = "" if in_folder else speaker
        ranks.append(_Rank(folder, suffix, options.encoding, rank <= _STREAMED_RANKS))
    return ranks


def _spelling(path: Path, options: ListOptions, checker: ListChecker) -> Callable[[str], str]:
    """How a line of the file becomes words. A model with no tokeniser writes only tokens."""
    if not path.name.startswith("token"):
        return str
    if any("▁" in line or "<space>" in line for _, line in read_lines(path, options.encoding)):
        checker.warn("there is no `text` file, so the tokens are joined into words")
        return lambda tokens: join_pieces("".join(tokens.split()))
    checker.warn("there is no `text` file, so each token is taken as a word")
    return join_pieces


class _Table:
    """`id value` lines, joined by id. Files in the same order need no memory."""

    def __init__(self, path: Path, encoding: str | None, streamed: bool) -> None:
        self.path = path
        lines = read_lines(self.path, encoding)
        self._lines = lines if streamed else iter(list(lines))
        self._passed: dict[str, tuple[int, str]] = {}

    def __iter__(self) -> Iterator[tuple[int, str, str]]:
        for number, line in self._lines:
            if fields := line.split(None, 1):
                yield number, fields[0], fields[1] if len(fields) == 2 else ""

    def take(self, id: str) -> tuple[int, str] | None:
        if id in self._passed:
            return self._passed.pop(id)
        for number, key, value in self:
            if key == id:
                return number, value
            if key in self._passed:
                raise RescoreError(f"utterance {key!r} is here a second time", self.path, number)
            self._passed[key] = (number, value)
        return None

    def need(self, id: str) -> tuple[int, str]:
        entry = self.take(id)
        if entry is None:
            raise RescoreError(f"utterance {id!r} is in the text file but not here", self.path)
        return entry

    def check_all_used(self, master: Path) -> None:
        self.take("")
        for id, (number, _) in self._passed.items():
            cause = f"utterance {id!r} is repeated here, or is missing from {master}"
            raise RescoreError(cause, self.path, number)


class _Rank:
    """The files of one `Kbest_recog` folder."""

    def __init__(self, folder: Path, suffix: str, encoding: str | None, streamed: bool) -> None:
        text, tokens, total, parts = (
            _existing(folder / f"{name}{suffix}") for name in ("text", "token", "score", "scores")
        )
        self.text = _Table(text or tokens or folder / f"text{suffix}", encoding, streamed)
        self._total = _Table(total, encoding, streamed) if total else None
        self._parts = _Table(parts, encoding, streamed) if parts else None

    def hypothesis(self, id: str, text: str, checker: ListChecker) -> Hypothesis:
        scores: dict[str, object] = {}
        checker.path, line = self.text.path, None
        if self._total:
            checker.path = self._total.path
            line, total = self._total.need(id)
            scores["score"] = parse_score(total, checker.path, line)
        else:
            checker.warn(
                "there is no `score` file beside this one, so its hypotheses have no total"
            )
        if self._parts:
            checker.path = self._parts.path
            line, parts = self._parts.need(id)
            scores |= _named_scores(parts, checker.path, line)
        return checker.hypothesis(text, scores, line)

    def check_all_used(self, first_text: Path) -> None:
        self.text.check_all_used(first_text)
        for table in filter(None, (self._total, self._parts)):
            table.check_all_used(self.text.path)


def _named_scores(text: str, path: Path, line: int) -> dict[str, str]:
    inside = text.strip().removeprefix("{").removesuffix("}").rstrip()
    scores, position = {}, 0
    while position < len(inside):
        match = _NAMED_SCORE.match(inside, position)
        if match is None:
            cause = f'expected scores like {{"ctc": -2.0, "lm": -9.5}}, not {shorten(text)}'
            raise RescoreError(cause, path, line)
        scores[match[2]], position = match[3].strip("\"'"), match.end()
    return scores


def _existing(path: Path) -> Path | None:
    paths = (path.with_name(path.name + ending) for ending in ("", *PACKED_ENDINGS))
    return next(filter(Path.exists, paths), None)
