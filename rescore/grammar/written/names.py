"""Names of the categories that the compiler adds. They hold a space, as no written name does."""

from __future__ import annotations

from rescore.core.rules import NAME, SLASH, Reference, Value, Variable

SENTENCE = Reference("any sentence")
_CHAINS = " chains"


def is_hidden(name: str) -> bool:
    return " " in name


def group_name(parent: str, number: int) -> str:
    return f"{parent.partition(' ')[0]} group {number}"


def chains_name(name: str) -> str:
    return name + _CHAINS


def holds_chains(name: str) -> bool:
    return name.endswith(_CHAINS)


def missing_from(category: Reference) -> str | None:
    """`NP` for `VP/NP`."""
    slash = dict(category.features).get(SLASH)
    if not isinstance(slash, tuple):
        return None
    name = dict(slash)[NAME]
    return name if isinstance(name, str) else "?"


def family(category: Reference) -> str:
    """The name without features. Trees show it, and a family's variants share their counts."""
    missing = missing_from(category)
    return f"{category.name}/{missing}" if missing else category.name


def spelled(value: Reference | Value) -> str:
    """In the notation of the rules."""
    if isinstance(value, str):
        return value
    if isinstance(value, Variable):
        return f"?{value.name}"
    features = dict(value.features if isinstance(value, Reference) else value)
    name = spelled(value.name if isinstance(value, Reference) else features.pop(NAME, ""))
    slash = f"/{spelled(features.pop(SLASH))}" if SLASH in features else ""
    listed = ",".join(f"{feature}={spelled(of)}" for feature, of in features.items())
    return f"{name}[{listed}]{slash}" if listed or not name else name + slash
