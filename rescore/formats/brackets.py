"""Trees in Penn's round brackets or TOP's square ones."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain

from rescore.errors import RescoreError
from rescore.formats.files import Source, read_lines
from rescore.tree import Tree

MAX_DEPTH = 200
TRACE = "-NONE-"
OUTER_LABEL = "ROOT"
# In Penn's format a square bracket is a word; in TOP's a round one is, and a word may hold either.
_TOKENS = {
    "(": re.compile(r"[()]|[^\s()]+"),
    "[": re.compile(r"\[(?=[^\s\]])|\](?=\]*(?:\s|$))|\S+?(?=\]*(?:\s|$))"),
}
_CLOSING = {"(": ")", "[": "]"}
_COINDEX = re.compile(r"(?<=[^-=])([-=]\d+)+$")


def read_brackets(path: Source) -> list[Tree]:
    """The trees of a file; the first bracket tells the format.

    A tree may span lines. Traces go, with the nodes that hold nothing else and the numbers that
    point to them. An outer bracket with no label goes too. Of tab-separated lines that end in a
    tree, as in TOP's release, only the tree is read.
    """
    lines = _tree_lines(read_lines(path))
    first = next(lines, None)
    if first is None:
        raise RescoreError("has no trees", path)
    opening = first[1][0]
    if opening not in _CLOSING:
        raise RescoreError(
            f"expected a tree such as (S (NP ...)) or [IN:ASK ... ], but found {first[1][:40]!r}",
            path,
            first[0],
        )
    return list(_trees(chain([first], lines), opening, path))


def format_tree(tree: Tree) -> str:
    """One line in Penn's format, where round brackets in words are -LRB- and -RRB-."""
    parts = [_escaped(c) if isinstance(c, str) else format_tree(c) for c in tree.children]
    return f"({' '.join([_escaped(tree.label), *parts])})"


def _escaped(text: str) -> str:
    return text.replace("(", "-LRB-").replace(")", "-RRB-")


def _tree_lines(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Without blank lines, the comments before the first tree, and other columns."""
    in_columns = None
    for number, line in lines:
        text = line.strip()
        if not text or (in_columns is None and text.startswith(("#", "*x*", ";;"))):
            continue
        last = text.rpartition("\t")[2].strip()
        if in_columns is None:
            in_columns = text[0] not in _CLOSING and last[0] in _CLOSING
        yield number, last if in_columns else text


@dataclass
class _OpenNode:
    line: int
    label: str | None = None
    children: list[Tree | str] = field(default_factory=list)
    had_trace: bool = False


def _trees(lines: Iterable[tuple[int, str]], opening: str, path: Source) -> Iterator[Tree]:
    closing, stack = _CLOSING[opening], list[_OpenNode]()
    for number, line in lines:
        for token in _TOKENS[opening].findall(line):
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
