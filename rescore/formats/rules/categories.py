"""A category in NLTK's notation: `NP`, `NP[NUM=?n, +WH]`, `VP/NP`, `S[-INV]/?x`."""

from __future__ import annotations

from rescore.core.rules import NAME, SLASH, Features, Reference, Value, Variable
from rescore.formats.rules.scanner import Scanner

CATEGORY = r"\w(?:[\w^<>$.]|-(?!-*>))*"
VARIABLE = r"\?(\w+)"
# A bracket with a number in it is the rule's probability.
OPENS_FEATURES = r"\[(?!\s*\.?\d[\d.,eE+-]*\s*\])"
FEATURE = r"([+-]?)(\w[\w.-]*)"
ATOM = r"""'([^'\n]*)'|"([^"\n]*)"|(-?\w[\w.-]*)"""
TRUTH = {"+": "True", "-": "False"}


def read_category(scanner: Scanner, wanted: str) -> Reference:
    name = scanner.expect(CATEGORY, wanted)[0]
    line = scanner.line
    return Reference(name, _frozen(_after_name(scanner)), line)


def _after_name(scanner: Scanner) -> dict[str, Value]:
    features = _features(scanner) if scanner.take_attached(OPENS_FEATURES) else {}
    if scanner.take("/"):
        with scanner.nested():
            features[SLASH] = _missing_category(scanner)
    return features


def _missing_category(scanner: Scanner) -> Value:
    """A variable here stands for the name alone, so `VP/?x` always lacks something."""
    variable = scanner.take(VARIABLE)
    wanted = "a category or a ?variable after '/'"
    name = Variable(variable[1]) if variable else scanner.expect(CATEGORY, wanted)[0]
    return _frozen({NAME: name, **_after_name(scanner)})


def _features(scanner: Scanner) -> dict[str, Value]:
    """What follows an opening bracket."""
    features: dict[str, Value] = {}
    with scanner.nested():
        while not scanner.take(r"\]"):
            sign, name = scanner.expect(FEATURE, "a feature such as NUM=sg or +WH").groups()
            if name in features:
                raise scanner.error(f"the feature {name} is given twice")
            if not sign:
                scanner.expect("=", f"'=' after {name} (an optional part needs a space before '[')")
            features[name] = TRUTH[sign] if sign else _value(scanner, name)
            if not scanner.peek(r"\]"):
                scanner.expect(",", "',' or ']' after a feature")
    return features


def _value(scanner: Scanner, name: str) -> Value:
    if variable := scanner.take(VARIABLE):
        return Variable(variable[1])
    if scanner.take(r"\["):
        return _frozen(_features(scanner))
    if scanner.peek(r"[<({]"):
        raise scanner.error(
            f"the value of {name} must be a word, a ?variable or [features]; formulas, sets and "
            "tuples are not read, and meanings are written as {tags}"
        )
    atom = scanner.expect(ATOM, f"a value for {name}")
    text = atom[atom.lastindex or 0]
    if atom[3] and scanner.take_attached(r"\["):
        return _frozen({NAME: text, **_features(scanner)})
    return text


def _frozen(features: dict[str, Value]) -> Features:
    return tuple((name, features[name]) for name in sorted(features))
