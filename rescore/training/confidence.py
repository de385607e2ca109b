"""Fits a rule's confidence, and its trust in answers that raise doubts."""

from __future__ import annotations

from dataclasses import replace

from rescore.core.table import Bools
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.evidence import KINDS
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.scored_lists import Decisions
from rescore.tuning.calibration import fit_calibrator

RIGHT_ANSWERS_FOR_HALF_TRUST = 15
# A guess at a value stays under one half however often guesses were right. So does an answer that
# passes over a new word outside written rules, since that word may be a negation.
MOST_TRUST = 0.45


def calibrated(rule: DecisionRule, lists: LabelledLists, decisions: Decisions) -> DecisionRule:
    """The rule with its confidence fitted, and with its trust in answers that raise doubts."""
    right, fitted = lists.outcomes(decisions).right, decisions.offers
    if decisions.doubts:
        rule = replace(rule, trust=_trust(decisions, right & fitted))
    features = {name: values[fitted] for name, values in decisions.features.items()}
    directions = {name: direction_of(name) for name in features}
    return replace(rule, calibrator=fit_calibrator(features, right[fitted], directions))


def direction_of(name: str) -> int:
    """1 for a feature or a meaning's score that is evidence for an answer, and -1 against it."""
    name = name.removeprefix("answer ")
    if name.startswith(("doubt:", "unheard")):
        return -1
    if name == "shape_support":  # it counts the rivals with other values too
        return 0
    is_for = name.startswith(("best ", "tagged", "value_likeness")) or name in (
        "heard",
        "atoms",
        "parse",
    )
    return 1 if is_for or "share" in name or "support" in name else 0


def _trust(decisions: Decisions, right: Bools) -> dict[str, float]:
    """A kind of doubt is forgiven as far as the tuning data has right answers in spite of it."""
    counts = {kind: float(decisions.features[f"doubt: {kind}"] @ right) for kind in KINDS}
    trust = {str(kind): n / (n + RIGHT_ANSWERS_FOR_HALF_TRUST) for kind, n in counts.items()}
    return trust | {kind: min(trust[kind], MOST_TRUST) for kind in ("no evidence", "skipped")}
