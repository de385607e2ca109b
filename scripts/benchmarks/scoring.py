"""`rescore eval` against jiwer and the first release, whole processes on the same files."""

from __future__ import annotations

import json
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

from .first_release import COMMIT, first_release
from .measure import RESCORE, Row, measure

UTTERANCES = 200_000
TARGET = 5
TARGET_AGAINST_THE_FIRST_RELEASE = 1.5
# jiwer holds every alignment, so a larger set is given to it in parts of the usual size.
JIWER = f"""
import sys, jiwer
def read(path):
    with open(path, encoding="utf-8") as file:
        return dict(line.rstrip("\\n").partition(" ")[::2] for line in file)
references, hypotheses = map(read, sys.argv[1:])
ids, errors = list(references), 0
for start in range(0, len(ids), {UTTERANCES}):
    part = ids[start : start + {UTTERANCES}]
    result = jiwer.process_words([references[i] for i in part], [hypotheses[i] for i in part])
    errors += result.substitutions + result.deletions + result.insertions
print(errors)
"""


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    ref, hyp, ours_out, peer_out = (work / f"eval.{end}" for end in ("ref", "hyp", "ours", "peer"))
    _write_pairs(data / "librispeech/10best/dev_other/text", ref, hyp, UTTERANCES * scale)
    repeats = 2 if scale == 1 else 1
    ours = measure([*RESCORE, "eval", ref, hyp, "--json"], ours_out, repeats)
    peer = measure([sys.executable, "-c", JIWER, ref, hyp], peer_out, repeats)
    agree = json.loads(ours_out.read_text())["errors"] == int(peer_out.read_text())
    ratio = peer.seconds / ours.seconds
    yield Row(
        f"eval, {UTTERANCES * scale:,} utterances",
        ours,
        "jiwer",
        peer.seconds,
        f"{ratio:.1f} times as fast, {'the same' if agree else 'DIFFERENT'} errors",
        f"{TARGET} times as fast",
        agree and ratio >= TARGET,
    )
    if scale == 1:
        yield _against_the_first_release(ref, hyp, work)


def _against_the_first_release(ref: Path, hyp: Path, work: Path) -> Row:
    """By CPU time. The two take turns, so that a busy moment cannot favour either."""
    commands = {work / "eval.now": RESCORE, work / "eval.first": first_release(work)}
    turns = [
        [measure([*command, "eval", ref, hyp], output) for output, command in commands.items()]
        for _ in range(5)
    ]
    ours, first = (min(runs, key=lambda run: run.cpu_seconds) for runs in zip(*turns, strict=True))
    agree = len({output.read_text() for output in commands}) == 1
    ratio = first.cpu_seconds / ours.cpu_seconds
    return Row(
        f"eval, {UTTERANCES:,} utterances, CPU time",
        replace(ours, seconds=ours.cpu_seconds),
        f"commit {COMMIT}",
        first.cpu_seconds,
        f"{ratio:.2f} times as fast, {'the same' if agree else 'DIFFERENT'} lines",
        f"{TARGET_AGAINST_THE_FIRST_RELEASE} times as fast",
        agree and ratio >= TARGET_AGAINST_THE_FIRST_RELEASE,
    )


def _write_pairs(transcripts: Path, ref: Path, hyp: Path, count: int) -> None:
    """Real transcripts with 15% of their words wrong, at random, so that lines do not repeat."""
    sentences = [line.split()[1:] for line in transcripts.read_text("utf-8").splitlines()]
    vocabulary = [word for sentence in sentences for word in sentence]
    chance = random.Random(0)
    deleted, substituted, inserted = accumulate([0.025, 0.1, 0.025])
    with ref.open("w", encoding="utf-8") as said, hyp.open("w", encoding="utf-8") as heard:
        for number in range(count):
            sentence, words = chance.choice(sentences), []
            for word in sentence:
                draw = chance.random()
                if draw >= substituted:
                    words.append(word)
                if deleted <= draw < inserted:
                    words.append(chance.choice(vocabulary))
            print(f"utt{number:07d}", *sentence, file=said)
            print(f"utt{number:07d}", *words, file=heard)
