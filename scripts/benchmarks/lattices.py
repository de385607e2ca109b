"""100-best lists from real lattices, against `gzip -6` of the same bytes.

Kaldi's `lattice-to-nbest | nbest-to-linear` takes about 29 times as long as that gzip.
"""

from __future__ import annotations

import gzip
from collections.abc import Iterator
from pathlib import Path

from .measure import RESCORE, Row, measure

COPIES = 20
REQUIRED, AIM = 5.8, 2.9


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    corpus = data / "kaldi" / "public" / "indonesian"
    lattices = gzip.decompress((corpus / "decode" / "lat.1.gz").read_bytes())
    plain, zipped = work / "lattices.ark", work / "lattices.gz"
    with plain.open("wb") as file:  # in pieces: a child's peak memory starts from its parent's
        file.writelines([lattices] * COPIES * scale)
    peer = measure(["gzip", "-6", "-c", plain], stdout=zipped, repeats=3)

    convert = [*RESCORE, "convert", "-n", "100", "--words", corpus / "words.txt"]
    measure([*convert, corpus / "decode"])  # compiles the kernels
    ours = measure([*convert, zipped], repeats=3)
    ratio = ours.seconds / peer.seconds
    yield Row(
        f"convert -n 100, Indonesian lattices x {COPIES * scale}",
        ours,
        "gzip -6",
        peer.seconds,
        f"{ratio:.1f} times as long",
        f"at most {REQUIRED} (aim {AIM})",
        ratio <= REQUIRED,
    )
