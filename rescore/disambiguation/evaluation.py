"""How well the grammar and the reranker parse a held-out treebank."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from rescore.core.progress import track
from rescore.core.table import Bools
from rescore.core.tree import Parse, Tree
from rescore.dependencies import is_dependency_tree, tokens_from_tree
from rescore.disambiguation.constituents import overlap
from rescore.disambiguation.reranker import SENTENCES_AT_A_TIME, Reranker, parse_group
from rescore.evaluation.figures import Cell, Figures
from rescore.evaluation.significance import sign_test

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

GRAMMAR, RERANKED = "Grammar alone", "Reranked"
SIGN_TEST_COLUMNS = ("First", "Second", "Only first right", "Only second right", "SDs", "p")


def evaluate_trees(
    parser: Parser, reranker: Reranker | None, trees: Sequence[Tree], split_name: str
) -> list[Figures]:
    """Exact trees and labelled brackets; for dependency trees also attachment accuracy."""
    choices: dict[str, list[Parse | None]] = {}
    in_list = 0
    for start in track(range(0, len(trees), SENTENCES_AT_A_TIME), f"Parsing {split_name}"):
        some = trees[start : start + SENTENCES_AT_A_TIME]
        lists = _lists(parser, reranker, some)
        for name, ranked in lists.items():
            choices.setdefault(name, []).extend(parses[0] if parses else None for parses in ranked)
        in_list += sum(
            t in (p.tree for p in ps) for t, ps in zip(some, lists[GRAMMAR], strict=True)
        )
    exact = {name: _exact(parses, trees) for name, parses in choices.items()}
    measures = {name: dict(_measures(parses, trees)) for name, parses in choices.items()}
    columns = ["Choice", "Exact trees", *measures[GRAMMAR]]
    rows: list[list[Cell]] = [
        [name, 100 * float(exact[name].mean()), *measures[name].values()] for name in choices
    ]
    if reranker is not None:
        blanks = [None] * len(measures[GRAMMAR])
        rows.append([f"Best of {reranker.k}", 100 * in_list / len(trees), *blanks])
    note = (
        f"{len(trees)} sentences, {choices[GRAMMAR].count(None)} without a parse. "
        "The grammar, the scorers and the weights come from the training trees alone."
    )
    figures = [Figures(f"Trees: {split_name}", columns, rows, note)]
    if reranker is not None:
        test = sign_test_row(GRAMMAR, RERANKED, exact[GRAMMAR], exact[RERANKED])
        figures.append(
            Figures(f"Sign test on exact trees: {split_name}", SIGN_TEST_COLUMNS, [test])
        )
    return figures


def sign_test_row(first: str, second: str, first_right: Bools, second_right: Bools) -> list[Cell]:
    test = sign_test(
        int((first_right > second_right).sum()), int((second_right > first_right).sum())
    )
    return [first, second, test.plus, test.minus, test.z, f"{test.p:.2g}"]


def _lists(
    parser: Parser, reranker: Reranker | None, trees: Sequence[Tree]
) -> dict[str, list[list[Parse]]]:
    sentences = [tree.words for tree in trees]
    if reranker is None:
        return {GRAMMAR: [[parse] if parse else [] for parse in parser.parse(sentences)]}
    lists = reranker.candidates(parser, sentences)
    return {GRAMMAR: lists, RERANKED: reranker.order(lists)}


def _exact(parses: Sequence[Parse | None], trees: Sequence[Tree]) -> Bools:
    return np.array([p is not None and p.tree == t for p, t in zip(parses, trees, strict=True)])


def _measures(parses: Sequence[Parse | None], trees: Sequence[Tree]) -> Iterator[tuple[str, float]]:
    yield "Bracket F1", bracket_f1(parses, trees)
    if any(map(is_dependency_tree, trees)):
        yield from zip(("Heads", "Heads and relations"), attachment(parses, trees), strict=True)


def bracket_f1(parses: Sequence[Parse | None], trees: Sequence[Tree]) -> float:
    """Over labelled constituents, which leave out the tags if every word has one of its own."""
    has_bare_words = any(
        len(node.children) > 1 and any(isinstance(child, str) for child in node.children)
        for tree in trees
        for node in tree.nodes()
    )
    pairs = zip(parses, trees, strict=True)
    # A sentence without a parse is compared with itself, to count the constituents it lacks.
    groups = [parse_group([parse or Parse(tree, 0, 0)]) for parse, tree in pairs]
    shared, extra, missing = overlap(groups, trees, with_tags=has_bare_words)
    parsed = np.array([parse is not None for parse in parses])
    found, wanted = (shared + extra)[parsed].sum(), (shared + missing).sum()
    return float(200 * shared[parsed].sum() / (found + wanted))


def attachment(parses: Sequence[Parse | None], trees: Sequence[Tree]) -> tuple[float, float]:
    """The percentages of all words with the right governor, and with the right relation too."""
    words = heads = labelled = 0
    for parse, tree in zip(parses, trees, strict=True):
        wanted = tokens_from_tree(tree)
        words += len(wanted)
        for found, right in zip(
            tokens_from_tree(parse.tree) if parse else (), wanted, strict=False
        ):
            heads += found.governor == right.governor
            labelled += (found.governor, found.relation) == (right.governor, right.relation)
    return 100 * heads / words, 100 * labelled / words
