"""Brings the saved rescorer of a format 1 model up to date."""

from __future__ import annotations

from collections import Counter

from rescore.core.meaning import split_atom
from rescore.core.state import State

# Such a model has no record of how answers with doubts fared. Written rules are taken at their
# word, and an induced grammar's calibrator is trusted wherever a value has evidence.
_TRUST_WITH_RULES = {"likeness": 1.0, "added": 1.0, "skipped": 0.3, "conflict": 0.3, "shape": 0.3}
_TRUST_WITHOUT = dict.fromkeys(("likeness", "added", "unknown", "conflict", "shape"), 1.0)


def upgraded(state: State, has_rules: bool) -> State:
    scorer, system = dict(state["knowledge"]), dict(state["system"])
    rule = system.pop("policy") | system
    rule["max_oov_rate"] = rule.pop("strangest")
    scorer["inputs"] = {"names": scorer["inputs"]}
    is_full_system = rule["accept_from"] > 0 or rule["answer_weights"] is not None
    if scorer["objective"] == "meaning" and is_full_system:
        scorer["evidence"] = _evidence(scorer, has_rules)
        rule["trust"] = _TRUST_WITH_RULES if has_rules else _TRUST_WITHOUT
    return {
        "scorer": scorer,
        "rule": rule,
        "proposers": {"loops": {}},
        "list_options": {"n": state["n"], "acoustic_scale": state["acoustic_scale"]},
    }


def _evidence(scorer: State, has_rules: bool) -> State:
    """What can be told from the words and the meanings that the model has kept."""
    known = set(scorer["scorers"].get("unknown_words", {}).get("known", ()))
    prior = scorer["pool"]["prior"] if scorer["pool"] else {"atoms": {}, "shapes": {}}
    classes = scorer["pool"]["classes"] if scorer["pool"] else {}
    spelled: Counter[str] = Counter()
    of_values: set[str] = set()
    for atom, count in prior["atoms"].items():
        name, value = split_atom(atom)
        if value is not None:
            is_listed = any(value in values for values in classes.values())
            is_known = is_listed or known.issuperset(value.split("_"))
            spelled[name] += count if is_known else -count
            of_values.update(value.split("_"))
    return {
        "has_rules": has_rules,
        "labels": [] if has_rules else [name for name, balance in spelled.items() if balance < 0],
        "harmless": sorted(known - of_values if has_rules else known),
        "shapes": sorted({shape for counts in prior["shapes"].values() for shape in counts}),
    }
