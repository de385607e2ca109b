"""Formats that are not read. Each is named when it is met, with what to do instead."""

import re

from rescore.core.errors import RescoreError
from rescore.formats.lists.base import Sample

_AS_CSV = "Write a CSV with the header `id,text,score` and a row for each hypothesis"
_AS_TEXT = (
    "Write `id words` lines, which `rescore eval` scores and `rescore combine` makes lists of"
)
_AS_JSON_LINES = 'Write JSON Lines like {"id": "u1", "hyps": [{"text": "go home"}]}'
_NUMBER = r"-?(?:[\d.]+(?:e[-+]?\d+)?|inf)"

# A line that gives the format away, its name, and the advice.
_BY_LINE = (
    (
        rf"H-\d+\t{_NUMBER}(\t|$)|.* \| INFO \| fairseq",
        "fairseq's output",
        f"{_AS_CSV}, from its `H-` lines. Their scores are in base 2: multiply them by 0.693",
    ),
    (
        r"(sentence1|pass1_best|input speechfile): |<RECOGOUT>|STAT: (include config|jconf)",
        "the output of Julius",
        f"{_AS_CSV}, from its `sentence` and `score` lines",
    ),
    (
        rf"\S+( \| {_NUMBER}){{4}} \|",
        "flashlight's beam dump",
        "Put the header `id|score|am|lm|wer|text` above it, and it is read as CSV",
    ),
    (r"\S+:\s(ref|hyp)=", "icefall's `recogs`, which has one hypothesis an utterance", _AS_TEXT),
    (r"\S+ \|\|\| .* \|\|\| ", "an N-best list of Moses", _AS_CSV),
    (r"#!MLF!#", "HTK's master label file", "Give the lattices that `HVite -z lat` writes"),
    (r"WEBVTT|[\d:,.]{9,} --> \d", "a file of subtitles", "Give the recogniser's JSON"),
    (r"\\data\\$", "an ARPA language model", "Name it as `path` of the `arpa` scorer"),
)
# Keys of the first JSON object.
_BY_KEYS = (
    ({"audio_url", "acoustic_model"}, "AssemblyAI's JSON"),
    ({"monologues"}, "Rev's JSON"),
    ({"format", "job", "results"}, "Speechmatics' JSON"),
)


def refuse_if_foreign(sample: Sample) -> None:
    for keys, name in _BY_KEYS:
        if keys <= sample.record.keys():
            raise _refusal(name, _AS_JSON_LINES, sample)
    # A header may have been put above it, as advised.
    if sample.lines and not re.match(r"(?i)\s*(utt\w*|id)\s*[|,;\t]", sample.lines[0]):
        for pattern, name, advice in _BY_LINE:
            if any(re.match(pattern, line[:1000]) for line in sample.lines):
                raise _refusal(name, advice, sample)


def _refusal(name: str, advice: str, sample: Sample) -> RescoreError:
    return RescoreError(f"this is {name}, and is not read as lists. {advice}", sample.path)
