"""The report as one HTML page that needs no network."""

from __future__ import annotations

import base64
from collections.abc import Iterator, Mapping
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from rescore.core.nbest import Words
from rescore.evaluation.alignment import align
from rescore.evaluation.outcomes import Outcomes
from rescore.experiment.results import Results, SplitResults

# For each split, so that the page stays quick to open.
MOST_UTTERANCES = 5000
_DESCRIPTIONS = {
    "n": "Results against N",
    "threshold": "Results against the rejection threshold",
    "heatmap": "Heat map of N by weight",
    "reliability": "Confidence against accuracy",
    "risk_coverage": "Risk against coverage",
}


def render_page(
    results: Results, sweep_plots: Mapping[str, bytes], confidence_plots: Mapping[str, bytes]
) -> str:
    loader = PackageLoader("rescore.experiment.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    listed = [list(_utterances(split)) for split in reversed(results.splits)]
    return environment.get_template("report.html").render(
        results=results,
        sweep_plots=_embedded(sweep_plots),
        confidence_plots=_embedded(confidence_plots),
        utterances=[entry for entries in listed for entry in entries[:MOST_UTTERANCES]],
        left_out=sum(len(entries[MOST_UTTERANCES:]) for entries in listed),
    )


def _embedded(plots: Mapping[str, bytes]) -> list[tuple[str, str]]:
    return [
        (_DESCRIPTIONS.get(name, "Results against a weight"), base64.b64encode(png).decode())
        for name, png in plots.items()
    ]


def _utterances(split: SplitResults) -> Iterator[dict[str, Any]]:
    """Those that differ from the first hypothesis's outcome, or are rejected, or still wrong."""
    first, final = split.first, split.final
    for at, utterance in enumerate(split.utterances):
        if kind := _kind(split, at):
            yield {
                "split": split.name,
                "id": utterance.id,
                "kind": kind,
                "said": " ".join(utterance.words),
                "meant": sorted(utterance.meaning or ()),
                "context": list(utterance.nbest.context if utterance.nbest else ()),
                "confidence": round(float(final.confidence[at]), 2),
                "first": _answer(first, at, utterance.words),
                "final": _answer(final, at, utterance.words),
            }


def _kind(split: SplitResults, at: int) -> str | None:
    first, final = split.first, split.final
    if split.objective == "wer":
        change = final.word_errors[at] - first.word_errors[at]
        unchanged = "wrong" if final.word_errors[at] else None
        return "fixed" if change < 0 else "broken" if change > 0 else unchanged
    if not final.answered[at]:
        return "rejected"
    was_correct = first.answered[at] and first.right[at]
    if final.right[at]:
        return None if was_correct else "fixed"
    return "broken" if was_correct else "wrong"


def _answer(outcomes: Outcomes, at: int, reference: Words) -> dict[str, Any]:
    candidate = outcomes.candidates[at]
    return {
        "words": align(reference, candidate.words),
        "meaning": sorted(outcomes.meanings[at]),
        "tree": candidate.parse and candidate.parse.tree.to_lists(),
    }
