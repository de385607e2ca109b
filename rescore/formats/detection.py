"""Tells the format of a source of N-best lists from its content."""

from __future__ import annotations

from rescore.formats import espnet
from rescore.formats.files import Source


def detect_format(source: Source, encoding: str | None = None) -> str:
    if str(source) == "-" or str(source).endswith((".jsonl", ".jsonl.gz")):
        return "jsonl"
    if espnet.job_folders(source):
        return "espnet"
    from rescore.formats.kaldi.lists import detect

    return detect(source) or "jsonl"
