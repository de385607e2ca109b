"""Tables of attachment accuracy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, compress, product

from rescore.core.meaning import Classes
from rescore.core.postmodifier import Postmodifier, Site
from rescore.core.progress import track
from rescore.evaluation.figures import Cell, Figures
from rescore.scorers.attachment.attacher import Attacher
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.attachment.training import train_attacher
from rescore.tuning.folds import block_folds, out_of_fold

LINKS_SHOWN = 8
FOLDS = 5
SITES: tuple[Site, Site] = ("N", "V")
RATES = ("Decided by default", "Right by default", "Accuracy")

# The right site, the attacher's preference (None for a tie), and its default guess.
Outcome = tuple[Site | None, Site | None, Site]


def evaluate_attachments(
    attacher: Attacher, examples: Sequence[Postmodifier], split_name: str
) -> list[Figures]:
    """Accuracy on the ambiguous examples, in all and for the commonest prepositions."""
    cases = [example for example in examples if example.is_ambiguous]
    outcomes = _outcomes(attacher, cases)
    parts = {"all": outcomes}
    for link, _ in Counter(case.link.lower() for case in cases).most_common(LINKS_SHOWN):
        parts[f"'{link}'"] = list(compress(outcomes, (c.link.lower() == link for c in cases)))
    rows = [
        [name, len(part), _percent([site == guess for site, _, guess in part]), *_rates(part)]
        for name, part in parts.items()
    ]
    columns = ("Phrases", "Cases", f"Always {attacher.default}", *RATES)
    left_out = len(examples) - len(cases)
    note = f"{left_out} unambiguous examples are not counted." if left_out else ""
    return [Figures(f"Attachment on {split_name}", columns, rows, note)]


def paper_tables(
    train: Sequence[Postmodifier],
    dev: Sequence[Postmodifier],
    classes: Classes,
    settings: KankeiSettings,
) -> list[Figures]:
    """The paper's settings with equal weights, then the ways to learn weights.

    Without `dev`, the figures come from cross-validation on `train`.
    """
    note = "Trained on train, tested on dev." if dev else f"{FOLDS}-fold cross-validation on train."
    grid = list(product((True, False), ("comprehensive", "raw"), ("partial", "full")))
    equal: list[list[Cell]] = []
    for word_classes, training, matching in track(grid, "Trying KANKEI's settings"):
        chosen = KankeiSettings("equal", matching, training, word_classes, settings.base_forms)  # type: ignore[arg-type]
        outcomes = _held_out(train, dev, classes, chosen)
        for guess in SITES:
            rates = _rates([(site, preferred, guess) for site, preferred, _ in outcomes])
            equal.append(["yes" if word_classes else "no", training, matching, guess, *rates])
    variants = {
        "equal, without base forms": replace(settings, weights="equal", base_forms=False),
        "equal": replace(settings, weights="equal"),
        "hill_climb": replace(settings, weights="hill_climb"),
        "learned": replace(settings, weights="learned"),
    }
    weighted = [
        [name, *_rates(_held_out(train, dev, classes, chosen))]
        for name, chosen in track(variants.items(), "Trying weights")
    ]
    choices = ("Word classes", "Training", "Matching", "Default")
    return [
        Figures("KANKEI's settings, with equal weights", (*choices, *RATES), equal, note),
        Figures("KANKEI's pattern weights", ("Weights", *RATES), weighted, note),
    ]


def _held_out(
    train: Sequence[Postmodifier],
    dev: Sequence[Postmodifier],
    classes: Classes,
    settings: KankeiSettings,
) -> list[Outcome]:
    if dev:
        return _outcomes(train_attacher(train, classes, settings), dev)
    parts, _ = out_of_fold(
        block_folds(len(train), FOLDS),
        fit=lambda others: train_attacher(list(compress(train, others)), classes, settings),
        score=lambda attacher, held_out: _outcomes(attacher, list(compress(train, held_out))),
    )
    return list(chain(*parts))


def _outcomes(attacher: Attacher, examples: Sequence[Postmodifier]) -> list[Outcome]:
    pairs = zip(examples, attacher.preferences(examples), strict=True)
    return [(case.site, found, attacher.default) for case, found in pairs if case.is_ambiguous]


def _rates(outcomes: Sequence[Outcome]) -> list[Cell]:
    return [
        _percent([preferred is None for _, preferred, _ in outcomes]),
        _percent([preferred is None and site == guess for site, preferred, guess in outcomes]),
        _percent([site == (preferred or guess) for site, preferred, guess in outcomes]),
    ]


def _percent(marks: Sequence[bool]) -> float | None:
    return 100 * sum(marks) / len(marks) if marks else None
