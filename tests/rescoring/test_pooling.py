import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.table import ScoreTable
from rescore.core.tree import Parse, Tree
from rescore.rescoring.meanings.atom_model import RATE, SMALLEST_SLOPE, step
from rescore.rescoring.meanings.atoms import PROPOSALS, proposals
from rescore.rescoring.minimum_risk import expected_errors
from rescore.rescoring.scored_lists import ScoredLists
from rescore.scorers.base import Candidate, Contest, Corpus, Example, Group
from rescore.scorers.context_parse import SMOOTHING, ContextParseScorer
from rescore.scorers.corrective import CorrectiveScorer, CorrectiveSettings


@given(st.lists(st.integers(-50, 50), max_size=6))
def test_proposals_are_the_likeliest_sets_of_atoms(values):
    odds = {f"a{number}": value for number, value in enumerate(values)}
    every = [sum(c) for size in range(7) for c in combinations(values, size)]
    found = [sum(odds[atom] for atom in meaning) for meaning in proposals(odds)]
    assert found == sorted(every, reverse=True)[:PROPOSALS]


def test_the_step_is_adagrad():
    weights, squares = np.zeros((3, 2), np.float32), np.ones((3, 2), np.float32)
    values, slopes = np.array([1, 2], np.float32), np.array([0.5, SMALLEST_SLOPE / 2])
    step(weights, squares, np.array([2, 0]), values, slopes)
    expected = [[-RATE / math.sqrt(2), 0], [0, 0], [-RATE * 0.5 / math.sqrt(1.25), 0]]
    assert weights == pytest.approx(np.array(expected))


def test_minimum_risk_can_prefer_a_hypothesis_that_is_not_the_likeliest():
    texts, posteriors = ["x y", "a b", "a c", "z"], np.array([0.4, 0.35, 0.25, 1.0])
    table = ScoreTable.from_columns("uv", [3, 1], {})
    scored = ScoredLists(table, [Group("", [Candidate(tuple(t.split())) for t in texts])], None)
    assert expected_errors(scored, posteriors) == pytest.approx([1.2, 1.05, 1.15, 0])
    scored.candidates[0] = Candidate(("xxx", "y"))
    assert expected_errors(scored, posteriors, "characters")[0] == pytest.approx(2.4)


def test_the_context_conditions_the_roots_network():
    food, area = (Tree("ROOT", (Tree(label, ("x",)),)) for label in ("food", "area"))
    examples = [Example(("x",), food, context=["ask.food=a"])] * 30
    examples += [Example(("x",), area, context=["ask.area"])] * 10
    scorer = ContextParseScorer.fit(Corpus(examples), None)
    rows = [Candidate(("x",), Parse(tree, 0, 1)) for tree in (food, area)]
    groups = [Group("u", rows, ["ask.food=b"]), Group("v", rows, ["never seen"])]
    ratios = np.exp(scorer.score(groups)["context_parse"])
    conditioned = (30 + SMOOTHING * 0.75) / (30 + SMOOTHING)
    assert ratios == pytest.approx([conditioned / 0.75, (1 - conditioned) / 0.25, 1, 1])
    assert ContextParseScorer.fit(Corpus([Example(("x",), food)]), None) is None


def test_the_corrective_scorer_learns_a_confusion_in_any_position():
    def group(*texts):
        return Group("u", [Candidate(tuple(text.split())) for text in texts])

    contests = [
        Contest(group("tie food", "thai food"), [-1, 0]),
        Contest(group("thai food", "tie food"), [0, -1]),
    ] * 5
    scorer = CorrectiveScorer.fit(Corpus(contests=contests), CorrectiveSettings())
    wrong, right = scorer.score([group("some tie please", "some thai please")])["corrective"]
    assert right > 0 > wrong
