"""Trees in Penn's round brackets or TOP's square ones."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from rescore.core.errors import RescoreError
from rescore.core.tree import Tree
from rescore.formats.io.files import Source, read_lines

MAX_DEPTH = 200
TRACE = "-NONE-"
OUTER_LABEL = "ROOT"
_CLOSING = {"(": ")", "[": "]"}
_TREE_START = re.compile(r"\(|\[[^\s\]]+(\s|$)")
_COMMENTS = ("#", "*x*", ";;")
_LINES_OF_TITLE = 5
_PENN_TOKEN = re.compile(r"[()]|[^\s()]+")
_COINDEX = re.compile(r"(?<=[^-=])([-=]\d+)+$")


def read_brackets(path: Source) -> list[Tree]:
    """The trees of a file; the first bracket tells the format.

    A tree may span lines. Traces go, with the nodes that hold nothing else and the numbers that
    point to them. An outer bracket with no label goes too. Of tab-separated lines that end in a
    tree, as in TOP's release, only the tree is read.
    """
    lines = ((number, line.strip()) for number, line in read_lines(path) if line.strip())
    number, line = _first_tree(lines, path)
    in_columns = not _TREE_START.match(_unquoted(line))
    texts = (
        (number, _unquoted(line.rpartition("\t")[2].strip() if in_columns else line))
        for number, line in chain([(number, line)], lines)
    )
    first = next(texts)
    return list(_trees(chain([first], texts), first[1][0], path))


def format_tree(tree: Tree) -> str:
    """One line in Penn's format, where round brackets in words are -LRB- and -RRB-."""
    parts = [_escaped(c) if isinstance(c, str) else format_tree(c) for c in tree.children]
    return f"({' '.join([_escaped(tree.label), *parts])})"


def _escaped(text: str) -> str:
    return text.replace("(", "-LRB-").replace(")", "-RRB-")


def _first_tree(lines: Iterator[tuple[int, str]], path: Source) -> tuple[int, str]:
    """Passes over comments, and with a warning over a title or a row of column names."""
    title: list[tuple[int, str]] = []
    for number, line in lines:
        if line.startswith(_COMMENTS):
            continue
        if any(_TREE_START.match(_unquoted(text)) for text in (line, line.rpartition("\t")[2])):
            for place, text in title:
                logging.getLogger(__name__).warning(f"{path}:{place}: skipped {text[:40]!r}")
            return number, line
        title.append((number, line))
        if len(title) > _LINES_OF_TITLE:
            break
    if not title:
        raise RescoreError("has no trees", path)
    cause = f"expected a tree such as (S (NP ...)) or [IN:ASK ... ], but found {title[0][1][:40]!r}"
    raise RescoreError(cause, path, title[0][0])


def _unquoted(text: str) -> str:
    """A spreadsheet puts quotes round a cell that holds a comma or a quote."""
    is_quoted = text.startswith(('"[', '"(')) and text.endswith('"')
    return text[1:-1].replace('""', '"') if is_quoted else text.strip()


def _top_tokens(line: str) -> Iterator[str]:
    """Brackets that pair up inside a word, as in `[noise]`, belong to the word."""
    for text in line.split():
        surplus = text.count("]") - text.count("[")
        if surplus < 0 and text.startswith("["):
            yield "["
            text = text[1:]
        closed = min(max(surplus, 0), len(text) - len(text.rstrip("]")))
        if closed < len(text):
            yield text[: len(text) - closed]
        yield from "]" * closed


@dataclass
class _OpenNode:
    line: int
    label: str | None = None
    children: list[Tree | str] = field(default_factory=list)
    had_trace: bool = False


def _trees(lines: Iterable[tuple[int, str]], opening: str, path: Source) -> Iterator[Tree]:
    closing, stack = _CLOSING[opening], list[_OpenNode]()
    for number, line in lines:
        if not stack and line.startswith(_COMMENTS):
            continue
        for token in _PENN_TOKEN.findall(line) if opening == "(" else _top_tokens(line):
            if token == opening:
                if len(stack) == MAX_DEPTH:
                    cause = f"brackets nest more than {MAX_DEPTH} deep; is a {closing!r} missing?"
                    raise RescoreError(cause, path, stack[0].line)
                stack.append(_OpenNode(number))
            elif not stack:
                cause = f"{token!r} is outside any tree; check the brackets before it"
                raise RescoreError(cause, path, number)
            elif token == closing:
                node = stack.pop()
                tree = _close(node, stack[-1] if stack else None, path)
                if tree and not stack:
                    yield _without_indices(tree) if node.had_trace else tree
            elif stack[-1].label is None and not stack[-1].children:
                stack[-1].label = token
            else:
                stack[-1].children.append(token)
    if stack:
        cause = f"the tree that starts here never ends; it lacks {len(stack)} {closing!r}"
        raise RescoreError(cause, path, stack[0].line)


def _close(node: _OpenNode, parent: _OpenNode | None, path: Source) -> Tree | None:
    """The finished node, which joins its parent; None if it held only traces."""
    is_trace = node.label == TRACE or (node.had_trace and not node.children)
    if parent:
        parent.had_trace |= is_trace or node.had_trace
        if is_trace:
            return None
    if is_trace or not node.children:
        raise RescoreError(f"the node {node.label or '()'} has no words", path, node.line)
    if node.label is None and parent:
        cause = "a bracket inside a tree has no label; is the tree before it closed?"
        raise RescoreError(cause, path, node.line)
    if node.label is None and len(node.children) == 1 and isinstance(node.children[0], Tree):
        return node.children[0]
    tree = Tree(node.label or OUTER_LABEL, tuple(node.children))
    if parent:
        parent.children.append(tree)
    return tree


def _without_indices(tree: Tree) -> Tree:
    children = tuple(c if isinstance(c, str) else _without_indices(c) for c in tree.children)
    return Tree(_COINDEX.sub("", tree.label), children)
