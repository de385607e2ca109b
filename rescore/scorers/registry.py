"""Finds a scorer by its name, its entry point or its import path."""

from __future__ import annotations

from importlib import import_module
from typing import cast

from rescore.core.errors import RescoreError, suggest
from rescore.scorers.base import Scorer

ENTRY_POINT_GROUP = "rescore.scorers"

# Named by path so that a model imports only the scorers that it uses.
BUILT_IN = {
    "arpa": "rescore.scorers.arpa:ArpaScorer",
    "attachment": "rescore.scorers.attachment.scorer:AttachmentScorer",
    "class_ngram": "rescore.scorers.class_ngram:ClassNgramScorer",
    "collocation": "rescore.scorers.collocation:CollocationScorer",
    "constructs": "rescore.scorers.constructs:ConstructScorer",
    "context_ngram": "rescore.scorers.context_ngram:ContextNgramScorer",
    "context_parse": "rescore.scorers.context_parse:ContextParseScorer",
    "corrective": "rescore.scorers.corrective:CorrectiveScorer",
    "gpsm": "rescore.scorers.gpsm:GpsmScorer",
    "ngram": "rescore.scorers.ngram:NgramScorer",
    "rule_cost": "rescore.scorers.rule_cost:RuleCostScorer",
    "tree_features": "rescore.scorers.tree_features:TreeFeatureScorer",
    "unknown_words": "rescore.scorers.unknown_words:UnknownWordScorer",
}


def find_scorer(name: str) -> type[Scorer]:
    module, _, attribute = _import_path(name).partition(":")
    try:
        found = getattr(import_module(module), attribute)
    except (ImportError, AttributeError, ValueError) as error:
        advice = "; install it, or put its folder on PYTHONPATH" * isinstance(error, ImportError)
        raise RescoreError(f"cannot load the scorer {name!r}: {error}{advice}") from error
    for member in ("Settings", "fit", "score", "to_state", "from_state"):
        if not hasattr(found, member):
            raise RescoreError(f"{name!r} is not a scorer: it has no {member!r}")
    return cast(type[Scorer], found)


def _import_path(name: str) -> str:
    if name in BUILT_IN or ":" in name:
        return BUILT_IN.get(name, name)
    from importlib.metadata import entry_points

    installed = {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}
    if name not in installed:
        raise RescoreError(f"no scorer is named {name!r}; {suggest(name, BUILT_IN | installed)}")
    return installed[name]
