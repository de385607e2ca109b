"""The best word strings of a pocketsphinx lattice, with acoustic and language scores apart.

Its lattices hold no language scores, so the trigram is applied again here.
"""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

from pocketsphinx import NGramModel

ACOUSTIC_SCALE = 0.1
STRINGS_PER_NODE = 100
LOG_BASE = math.log(1.0001)

Words = tuple[str, ...]
Scores = tuple[float, float]  # acoustic, graph


def best_strings(lattice: Path, model: NGramModel, n: int) -> list[tuple[Words, Scores]]:
    """A beam search in which each node keeps its best distinct prefixes."""

    @cache
    def language(history: Words, word: str) -> float:
        return model.prob([word, *reversed(history)]) * LOG_BASE

    words, links = _read(lattice)
    leaving: dict[str, list[tuple[Words, Scores]]] = {}
    for node in TopologicalSorter({end: list(into) for end, into in links.items()}).static_order():
        arriving: dict[Words, Scores] = {} if node in links else {("<s>",): (0.0, 0.0)}
        for source, score in links.get(node, {}).items():
            for prefix, (acoustic, graph) in leaving[source]:
                if prefix not in arriving or acoustic + score > arriving[prefix][0]:
                    arriving[prefix] = acoustic + score, graph
        if word := words[node]:
            arriving = {
                (*prefix, word): (acoustic, graph + language(prefix[-2:], word))
                for prefix, (acoustic, graph) in arriving.items()
            }
        leaving[node] = heapq.nlargest(STRINGS_PER_NODE, arriving.items(), key=_total)
    # Every path leads to the end of the sentence, so that node comes last.
    return [(tuple(w for w in said if w[0] != "<"), scores) for said, scores in leaving[node][:n]]


def _total(entry: tuple[Words, Scores]) -> float:
    acoustic, graph = entry[1]
    return ACOUSTIC_SCALE * acoustic + graph


def _read(lattice: Path) -> tuple[dict[str, str], dict[str, dict[str, float]]]:
    """Each node's word, empty for a filler, and the scores of the links into each node."""
    words = {}
    links: dict[str, dict[str, float]] = defaultdict(dict)
    for line in lattice.read_text(encoding="utf-8").splitlines():
        if line.startswith(("I=", "J=")):
            fields = dict(field.split("=", 1) for field in line.split())
            if "J" in fields:
                links[fields["E"]][fields["S"]] = float(fields["a"])
            elif fields["W"] == "!SENT_END":
                words[fields["I"]] = "</s>"
            else:
                words[fields["I"]] = "" if fields["W"].startswith("!") else fields["W"]
    return words, links
