"""CoNLL-U dependency treebanks, read as trees."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from conllu.exceptions import ParseException
from conllu.parser import parse_id_value, parse_int_value

from rescore.core.errors import RescoreError
from rescore.core.tree import Tree
from rescore.dependencies import (
    LIFTED,
    NO_GOVERNOR,
    Token,
    tokens_from_tree,
    tree_from_tokens,
)
from rescore.formats.io.files import read_lines
from rescore.formats.io.limits import NESTING

MAX_WORDS = 1000
COLUMNS = 10

Lines = list[tuple[int, str]]


def read_conllu(path: str | Path) -> list[Tree]:
    """A tree for each sentence; ranges such as `1-2` and empty nodes such as `1.1` are no words."""
    trees = []
    lifted = lost = 0
    for lines in _sentences(path):
        tokens = _tokens(lines, path)
        trees.append(tree_from_tokens(tokens))
        if any(LIFTED in node.label for node in trees[-1].nodes()):
            lifted += 1
            lost += tokens_from_tree(trees[-1]) != tokens
    if lifted:
        logging.getLogger(__name__).warning(
            f"{path}: {lifted} of {len(trees)} sentences have crossing arcs, which were lifted; "
            f"the labels restore them in all but {lost}"
        )
    return trees


def _sentences(path: str | Path) -> Iterator[Lines]:
    for is_text, block in groupby(read_lines(path), key=lambda line: bool(line[1].strip())):
        lines = [(number, text) for number, text in block if not text.lstrip().startswith("#")]
        if is_text and lines:
            yield lines


def _tokens(lines: Lines, path: str | Path) -> list[Token]:
    tokens: list[Token] = []
    numbers = []
    for number, text in lines:
        try:
            token = _token(text, len(tokens) + 1)
        except (ParseException, ValueError) as error:
            raise RescoreError(str(error), path, number) from error
        if token is not None:
            tokens.append(token)
            numbers.append(number)
    if len(tokens) > MAX_WORDS:
        raise RescoreError(f"a sentence may have {MAX_WORDS} words; split it", path, lines[0][0])
    roots = sum(token.governor == NO_GOVERNOR for token in tokens)
    if roots != 1:
        cause = f"the sentence has {roots} words with head 0; it needs exactly one"
        raise RescoreError(cause, path, lines[0][0])
    for token, number in zip(tokens, numbers, strict=True):
        if not NO_GOVERNOR <= token.governor < len(tokens):
            cause = f"the head is {token.governor + 1}, but the sentence has {len(tokens)} words"
            raise RescoreError(cause, path, number)
    for position, number in enumerate(numbers):
        if not _reaches_root(tokens, position):
            cause = f"the heads above this word form a cycle, or are over {NESTING} deep"
            raise RescoreError(cause, path, number)
    return tokens


def _token(text: str, expected_id: int) -> Token | None:
    fields = [field.strip() for field in text.strip().split("\t" if "\t" in text else None)]
    # The last two columns are not used, and some tools leave them out.
    if not COLUMNS - 2 <= len(fields) <= COLUMNS:
        raise ValueError(f"expected {COLUMNS} columns separated by tabs, found {len(fields)}")
    name, form, _, universal_tag, own_tag, _, head, relation = fields[:8]
    word_id = parse_id_value(name)
    if isinstance(word_id, tuple):
        return None
    if word_id != expected_id:
        raise ValueError(
            f"expected word {expected_id}, found {name!r}; a blank line must end each sentence"
        )
    governor = parse_int_value(head)
    if governor is None:
        raise ValueError("the word has no head; training needs sentences that have been parsed")
    tag = own_tag if universal_tag == "_" else universal_tag
    if not (form and tag and relation):
        raise ValueError("a column is empty; write _ for a missing value")
    return Token(re.sub(r"\s", "_", form), _label(tag), governor - 1, _label(relation))


def _label(text: str) -> str:
    """Without spaces, and without the marks that the conversion adds."""
    return re.sub(r"[\s<>^]", "_", text)


def _reaches_root(tokens: list[Token], position: int) -> bool:
    for _ in range(NESTING):
        position = tokens[position].governor
        if position == NO_GOVERNOR:
            return True
    return False
