"""The report as one HTML page that needs no network."""

from __future__ import annotations

import base64
import re
from collections.abc import Iterator
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from rescore.core.nbest import Words
from rescore.evaluation.alignment import align
from rescore.evaluation.figures import Figures
from rescore.evaluation.outcomes import Outcomes
from rescore.experiment.report.plots import Plots
from rescore.experiment.report.sweep_section import SweepSection
from rescore.experiment.results import Results
from rescore.experiment.split_results import SplitResults
from rescore.experiment.tables import SAVED
from rescore.rescoring.explanation import describe_edit

# For each split, so that the page stays quick to open.
MOST_UTTERANCES = 5000
# In characters of a table.
PHONE_WIDTH = 52
# Users' words are escaped, so only the template can have written these tags.
_SWEEPS = re.compile(r'<section id="sweeps">.*?</section>', re.DOTALL)


def render_page(results: Results, sweeps: str, confidence_plots: Plots) -> str:
    """`sweeps` is what `render_sweeps` gave, or nothing."""
    listed = [list(_utterances(split)) for split in reversed(results.splits)]
    return _template("report.html").render(
        results=results,
        summary=results.summary,
        sweeps=sweeps,
        confidence_plots=confidence_plots,
        utterances=[entry for entries in listed for entry in entries[:MOST_UTTERANCES]],
        left_out=sum(len(entries[MOST_UTTERANCES:]) for entries in listed),
    )


def render_sweeps(section: SweepSection, plots: Plots, paper: Plots, is_foreign: bool) -> str:
    """`is_foreign` says that the rest of the page may be from other settings or data."""
    template = _template("sweeps.html")
    return template.render(section=section, plots=plots, paper=paper, is_foreign=is_foreign)


def with_sweeps(page: str, sweeps: str) -> str | None:
    """The page with another section on sweeps; None if it has none."""
    return _SWEEPS.sub(lambda _: sweeps.strip(), page, count=1) if _SWEEPS.search(page) else None


def _template(name: str) -> Template:
    loader = PackageLoader("rescore.experiment.report")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    environment.filters["base64"] = lambda png: base64.b64encode(png).decode()
    environment.tests["wide"] = _is_wide
    environment.globals["SAVED"] = SAVED
    return environment.get_template(name)


def _is_wide(figures: Figures) -> bool:
    """On a phone, each row of a wide table has its label on a line of its own."""
    columns = zip(figures.columns, *figures.printed_rows(), strict=True)
    widths = [max(map(len, (*name.split(), *cells))) + 1 for name, *cells in columns]
    has_one_label = all(figures.numeric_columns()[1:2]) or not figures.numeric_columns()[-1]
    return len(widths) > 3 and has_one_label and sum(widths) > PHONE_WIDTH


def _utterances(split: SplitResults) -> Iterator[dict[str, Any]]:
    """Those that differ from the first hypothesis's outcome, or are edited, rejected or wrong."""
    first, final = split.first, split.final
    for at, utterance in enumerate(split.utterances):
        edits, said = (
            final.candidates[at].edits,
            utterance.words if utterance.is_transcribed else None,
        )
        if kind := _kind(split, at) or (edits and "right"):
            yield {
                "split": split.name,
                "id": utterance.id,
                "kind": kind,
                "said": " ".join(said or ()),
                "meant": sorted(utterance.meaning or ()),
                "context": list(utterance.nbest.context if utterance.nbest else ()),
                "confidence": round(float(final.confidence[at]), 2),
                "first": _answer(first, at, said),
                "final": _answer(final, at, said),
                "edits": [describe_edit(edit) for edit in edits],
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


def _answer(outcomes: Outcomes, at: int, reference: Words | None) -> dict[str, Any]:
    candidate = outcomes.candidates[at]
    return {
        "words": align(candidate.words if reference is None else reference, candidate.words),
        "meaning": sorted(outcomes.meanings[at]),
        "tree": candidate.parse and candidate.parse.tree.to_lists(),
    }
