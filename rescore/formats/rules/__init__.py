"""Written rules: NLTK-style grammar text and JSGF."""

from __future__ import annotations

import re
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.rules import RuleSet
from rescore.formats.rules.cfg import read_cfg
from rescore.formats.rules.jsgf import read_jsgf
from rescore.formats.rules.scanner import read_source

JSGF_STATEMENT = re.compile(
    r"^[ \t]*(#JSGF\b|grammar\s+\S+\s*;|import\s*<|(public\s*)?<[^<>\s]+>\s*=)",
    re.MULTILINE | re.IGNORECASE,
)
_OPENING = r"\A(?>(?:\s+|[#;].*)*)"
_SRGS_ADVICE = "write each rule in JSGF as <name> = words; with `public` before the root rule"
# Notations that are only named: a sign of each, and what to do instead.
OTHER_NOTATIONS = (
    (r"\A\s*#ABNF\b", "an SRGS grammar in ABNF", f"{_SRGS_ADVICE}, and <name> for $name"),
    (r"\A\s*<(\?xml|!--|!DOCTYPE|grammar\s+\w)", "XML, such as SRGS", _SRGS_ADVICE),
    (
        _OPENING + r"\[[\w.:-]+\][ \t]*$",
        "Rhasspy's sentences.ini",
        "write each intent in JSGF as public <Intent> = (sentence | sentence) {Intent}; with "
        "{name=} for {name}, and give slot lists under `classes`",
    ),
    (
        r"^nlu:|^##\s*intent:|\"rasa_nlu_data\"",
        "Rasa's training data",
        "it holds examples and no rules, so give the sentences as `train.text` and their intents "
        "and entities as `train.meaning`",
    ),
    (
        r"^(intents|expansion_rules|lists):",
        "a file of hassil templates, as Home Assistant has them",
        "write each intent in JSGF as public <Intent> = (sentence | sentence) {Intent}; with "
        "<name> {name=} for {name} and <*> for a wildcard, and give lists under `classes`",
    ),
    (r"^[ \t]*<?[\w-]+>?[ \t]*::=", "a grammar in BNF", _SRGS_ADVICE),
)


def read_rules(path: str | Path, encoding: str | None = None) -> RuleSet:
    """The rules of a file in either notation; its content tells which.

    `encoding` is for files that are not Unicode and do not declare theirs.
    """
    text = read_source(path, encoding)
    try:
        if JSGF_STATEMENT.search(text):
            return read_jsgf(text, str(path), encoding)
        return read_cfg(text, str(path))
    except RescoreError:
        _refuse_other_notations(text, path)
        raise


def _refuse_other_notations(text: str, path: str | Path) -> None:
    for sign, name, advice in OTHER_NOTATIONS:
        if re.search(sign, text, re.MULTILINE):
            cause = f"this is {name}, and only JSGF and NLTK's notation are read; {advice}"
            raise RescoreError(cause, path) from None
