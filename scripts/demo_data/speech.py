"""Speaks a sentence with flite, adds noise, and has pocketsphinx write its lattice."""

from __future__ import annotations

import subprocess
import tempfile
from pathlib import Path

import numpy as np
from pocketsphinx import Decoder

RATE = 16000


def speak(text: str, voice: str, speed: float) -> np.ndarray:
    """Playing a voice faster or slower shifts its pitch and formants, as for another speaker."""
    with tempfile.TemporaryDirectory() as folder:
        wave = Path(folder) / "speech.wav"
        subprocess.run(["flite", "-voice", voice, "-t", text, "-o", wave], check=True)
        raw = ["-t", "raw", "-e", "signed", "-b", "16", "-L", "-r", str(RATE), "-"]
        command = ["sox", "-V1", "--no-dither", str(wave), *raw, "speed", str(speed)]
        samples = subprocess.run(command, check=True, capture_output=True).stdout
    return np.frombuffer(samples, "<i2").astype(float)


def add_noise(samples: np.ndarray, snr_db: float, random: np.random.Generator) -> np.ndarray:
    level = np.sqrt(np.mean(samples**2)) / 10 ** (snr_db / 20)
    return samples + random.normal(0, level, len(samples))


def decode(decoder: Decoder, samples: np.ndarray, lattice: Path) -> None:
    decoder.reinit_feat()  # or else the scores depend on what the decoder heard before
    decoder.start_utt()
    decoder.process_raw(samples.clip(-32768, 32767).astype("<i2").tobytes(), full_utt=True)
    decoder.end_utt()
    decoder.hyp()  # the best-path search fills in the lattice's scores
    partial = lattice.with_suffix(".partial")
    decoder.get_lattice().write_htk(str(partial))
    partial.replace(lattice)
