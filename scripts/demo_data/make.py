"""Makes the demo's lists: python scripts/demo_data/make.py rescore/cli/demo_data WORK

It needs flite and sox on PATH and `pip install pocketsphinx`, and takes about ten CPU minutes.
Lattices are kept in WORK, so a second run only searches them.
"""

from __future__ import annotations

import argparse
import gzip
import json
import zlib
from collections import defaultdict
from pathlib import Path

import numpy as np
from lattices import best_strings
from pocketsphinx import Decoder
from sentences import Sentence, draw_sentences
from speech import add_noise, decode, speak

SEED = 1991
N = 30
VOICES = ("awb", "kal16", "rms", "slt")
# A speaker is a voice at a speed, and belongs to one split.
SPEEDS = {"train": (0.94, 1.0, 1.06), "dev": (0.97,), "test": (1.03,)}
SNR_DB = (32, 42)


def make_split(
    split: str, sentences: list[Sentence], decoder: Decoder, work: Path
) -> dict[str, list[str]]:
    """The lines of each of the split's files."""
    speakers = [(voice, speed) for speed in SPEEDS[split] for voice in VOICES]
    files = defaultdict(list)
    for number, sentence in enumerate(sentences):
        voice, speed = speakers[number % len(speakers)]
        speaker = f"{voice}_{round(100 * speed):03}"
        utterance = f"{speaker}_u{number:03}"
        text = " ".join(sentence.words)
        checksum = zlib.crc32(f"{SEED} {SNR_DB} {utterance} {text}".encode())
        lattice = work / f"{utterance}_{checksum:08x}.slf"
        if not lattice.exists():
            random = np.random.default_rng(checksum)
            noisy = add_noise(speak(text, voice, speed), random.uniform(*SNR_DB), random)
            decode(decoder, noisy, lattice)
        hyps = [
            {"text": " ".join(words), "scores": {"acoustic": round(a, 2), "graph": round(g, 2)}}
            for words, (a, g) in best_strings(lattice, decoder.get_lm(), N)
        ]
        files["nbest.jsonl.gz"].append(json.dumps({"id": utterance, "hyps": hyps}))
        files["text"].append(f"{utterance} {text}")
        files["meaning"].append(" ".join([utterance, *sentence.meaning]))
        files["utt2spk"].append(f"{utterance} {speaker}")
    return files


def main() -> None:
    arguments = argparse.ArgumentParser(description=__doc__)
    arguments.add_argument("output", type=Path)
    arguments.add_argument("work", type=Path)
    options = arguments.parse_args()
    options.work.mkdir(parents=True, exist_ok=True)
    sentences = draw_sentences(SEED)
    decoder = Decoder(loglevel="ERROR")
    for split in SPEEDS:
        files = make_split(split, [s for s in sentences if s.split == split], decoder, options.work)
        (options.output / split).mkdir(parents=True, exist_ok=True)
        for name, lines in files.items():
            content = "".join(f"{line}\n" for line in sorted(lines)).encode()
            packed = gzip.compress(content, mtime=0) if name.endswith(".gz") else content
            (options.output / split / name).write_bytes(packed)


if __name__ == "__main__":
    main()
