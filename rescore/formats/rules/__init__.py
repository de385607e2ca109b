"""Written rules: NLTK-style grammar text and JSGF."""

from __future__ import annotations

import re
from pathlib import Path

from rescore.core.rules import RuleSet
from rescore.formats.rules.cfg import read_cfg
from rescore.formats.rules.jsgf import read_jsgf
from rescore.formats.rules.scanner import read_source

JSGF_STATEMENT = re.compile(
    r"^[ \t]*(#JSGF\b|grammar\s+\S+\s*;|import\s*<|(public\s*)?<[^<>\s]+>\s*=)",
    re.MULTILINE | re.IGNORECASE,
)


def read_rules(path: str | Path) -> RuleSet:
    """The rules of a file in either notation; its content tells which."""
    text = read_source(path)
    reader = read_jsgf if JSGF_STATEMENT.search(text) else read_cfg
    return reader(text, str(path))
