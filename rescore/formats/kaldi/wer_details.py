"""The layouts of `per_utt`, `per_spk` and `ops` in Kaldi's `wer_details` folder."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

GAP = "***"
OPERATIONS = {"C": "correct", "S": "substitution", "I": "insertion", "D": "deletion"}
SPEAKER_COLUMNS = ("#SENT", "#WORD", "Corr", "Sub", "Ins", "Del", "Err", "S.Err")
SPEAKER_WIDTH = 15
# The reference word, the hypothesis word and one of C, S, I and D, for each place.
Alignment = Sequence[tuple[str, str, str]]


def per_utterance(alignments: Mapping[str, Alignment]) -> str:
    lines = []
    for utterance, places in alignments.items():
        for row, name in enumerate(("ref", "hyp", "op ")):
            cells = (_centred(place[row], max(map(len, place))) for place in places)
            lines.append(f"{utterance} {name}  {'  '.join(cells)}\n")
        lines.append(f"{utterance} #csid {' '.join(map(str, _counts(places)))}\n")
    return "".join(lines)


def per_speaker(alignments: Mapping[str, Alignment], speakers: Mapping[str, str]) -> str:
    """An utterance with no speaker is its own, as is Kaldi's custom."""
    groups = defaultdict(list)
    for utterance, places in alignments.items():
        groups[speakers.get(utterance, utterance)].append(places)
    rows: list[tuple[str, str, Sequence[object]]] = [("SPEAKER", "id", SPEAKER_COLUMNS)]
    for speaker, group in [*sorted(groups.items()), ("SUM", list(alignments.values()))]:
        right, *mistakes = _counts([place for places in group for place in places])
        words = right + mistakes[0] + mistakes[2]
        counts = [right, *mistakes, sum(mistakes)]
        wrong = sum(any(place[2] != "C" for place in places) for places in group)
        shares = [*(_share(count, words) for count in counts), _share(wrong, len(group))]
        rows.append((speaker, "raw", [len(group), words, *counts, wrong]))
        rows.append((speaker, "sys", [len(group), words, *shares]))
    width = max(SPEAKER_WIDTH, *(len(row[0]) for row in rows))
    return "".join(
        f"{speaker:{width}} {kind:3} {' '.join(f'{cell:>10}' for cell in cells)}\n"
        for speaker, kind, cells in rows
    )


def operations(alignments: Mapping[str, Alignment]) -> str:
    counts = Counter(place for places in alignments.values() for place in places)
    rows = sorted((OPERATIONS[op], -count, ref, hyp) for (ref, hyp, op), count in counts.items())
    width = max((len(word) for place in counts for word in place), default=0)
    digits = len(str(max(counts.values(), default=0)))
    return "".join(
        f"{name:12}  {ref:>{width}}    {hyp:>{width}}    {-count:{digits}}\n"
        for name, count, ref, hyp in rows
    )


def _counts(places: Alignment) -> list[int]:
    counts = Counter(place[2] for place in places)
    return [counts[operation] for operation in OPERATIONS]


def _centred(word: str, width: int) -> str:
    return (word + " " * ((width - len(word)) // 2)).rjust(width)


def _share(count: int, total: int) -> str:
    return f"{100 * count / total:.2f}" if total else "0.00"
