"""Trees from a file or a folder, in brackets or CoNLL-U."""

from __future__ import annotations

import logging
import re
from contextlib import closing
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.tree import Tree
from rescore.formats.io.files import read_lines
from rescore.formats.io.pipes import looking_ahead
from rescore.formats.trees.brackets import read_brackets
from rescore.formats.trees.conllu import read_conllu

_TREE_SUFFIXES = {".ptb", ".mrg", ".prd", ".tree", ".trees", ".conll", ".conllu"}
# CoNLL-U is known by the line of a first word, which may follow a title.
_LINES_TO_SEARCH = 50
_FIRST_WORD = re.compile(r"1(-\d+)?(\t[^\t]*){7}|1(-\d+)?( +\S+){7,9}\s*$")
# A damaged first sentence should still get the messages of the right reader.
_NUMBERED_WITHOUT_BRACKETS = re.compile(r"\d[^(\[]*$")


def read_trees(path: str | Path) -> list[Tree]:
    """A folder's files are read in order of name, with those of the folders inside it."""
    trees = _read_folder(Path(path)) if Path(path).is_dir() else _read_file(path)
    if not trees:
        raise RescoreError("there are no trees here; expected brackets or CoNLL-U", path)
    return trees


def _read_file(path: str | Path) -> list[Tree]:
    with looking_ahead(path):
        lines = _first_lines(path)
    if any(map(_FIRST_WORD.match, lines)) or any(map(_NUMBERED_WITHOUT_BRACKETS.match, lines[:1])):
        return read_conllu(path)
    return read_brackets(path)


def _read_folder(folder: Path) -> list[Tree]:
    trees, skipped = [], []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder)
        if not path.is_file() or any(part.startswith(".") for part in name.parts):
            continue
        if _holds_trees(path):
            trees += _read_file(path)
        else:
            skipped.append(str(name))
    if skipped:
        names = ", ".join(skipped[:5]) + (f" and {len(skipped) - 5} more" if skipped[5:] else "")
        logging.getLogger(__name__).warning(f"{folder}: no trees in {names}; skipped")
    return trees


def _holds_trees(path: Path) -> bool:
    if _TREE_SUFFIXES.intersection(suffix.lower() for suffix in path.suffixes):
        return True
    try:
        lines = _first_lines(path)
    except RescoreError:  # not text
        return False
    return bool(lines) and (lines[0][0] in "([" or any(map(_FIRST_WORD.match, lines)))


def _first_lines(path: str | Path) -> list[str]:
    found = []
    with closing(read_lines(path)) as lines:  # type: ignore[type-var]
        for _, text in lines:
            if text.strip() and not text.lstrip().startswith("#"):
                found.append(text.strip())
            if len(found) == _LINES_TO_SEARCH:
                break
    return found
