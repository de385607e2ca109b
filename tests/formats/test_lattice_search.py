import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rescore.core import lattice_search
from rescore.core.errors import RescoreError
from rescore.core.lattice_search import LatticeSearch, WordGraph


def build(arcs, start, end):
    sources, targets, labels = (np.array([arc[i] for arc in arcs], np.int64) for i in range(3))
    costs = np.array([arc[3] for arc in arcs], float)
    return WordGraph(start, end, sources, targets, labels), costs


def every_string(arcs, state, end):
    """The reference: each word string's lowest cost, by walking all paths."""
    strings = {(): 0.0} if state == end else {}
    for source, target, label, cost in arcs:
        if source == state and cost < np.inf:
            for rest, rest_cost in every_string(arcs, target, end).items():
                words = (label, *rest) if label else rest
                strings[words] = min(strings.get(words, np.inf), cost + rest_cost)
    return strings


@st.composite
def lattices(draw):
    names = draw(st.permutations(range(draw(st.integers(2, 7)))))
    arcs = []
    for _ in range(draw(st.integers(0, 18))):
        source = draw(st.integers(0, len(names) - 2))
        target = draw(st.integers(source + 1, len(names) - 1))
        cost = draw(st.sampled_from([-2.5, -1, 0, 0, 0.25, 1, 3, 7.5, np.inf]))
        arcs.append((names[source], names[target], draw(st.integers(0, 3)), cost))
    return arcs, names[0], names[-1]


@settings(max_examples=300)
@given(lattices(), st.integers(1, 12))
def test_the_search_equals_brute_force(lattice, n):
    graph, costs = build(*lattice)
    paths = LatticeSearch(graph).best(costs, n)
    expected = every_string(*lattice)
    strings = [tuple(words) for words in paths.labels(graph)]
    assert len(set(strings)) == len(strings)
    assert paths.sums(costs).tolist() == sorted(expected.values())[:n]
    assert paths.sums(costs).tolist() == [expected[words] for words in strings]


def test_the_earlier_arc_wins_a_tie():
    graph, costs = build([(0, 1, 7, 1.0), (0, 1, 5, 1.0), (0, 1, 6, 1.0)], 0, 1)
    assert LatticeSearch(graph).best(costs, 3).labels(graph) == [[7], [5], [6]]


@pytest.mark.parametrize(("labels", "count"), [((1, 2), 50), ((1, 1), 1)])
def test_astronomically_many_equal_paths_take_few_steps(labels, count, monkeypatch):
    monkeypatch.setattr(lattice_search, "MAX_SEARCH_STEPS", 5000)
    graph, costs = build([(s, s + 1, label, 0.1) for s in range(200) for label in labels], 0, 200)
    assert len(LatticeSearch(graph).best(costs, 50)) == count


def test_a_search_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(lattice_search, "MAX_SEARCH_STEPS", 100)
    graph, costs = build([(s, s + 1, label, 0.1) for s in range(200) for label in (1, 2)], 0, 200)
    with pytest.raises(RescoreError, match="limit of 100 steps"):
        LatticeSearch(graph).best(costs, 5)


def test_a_cycle_is_refused():
    graph, _ = build([(0, 1, 1, 1.0), (1, 0, 1, 1.0), (1, 2, 0, 0.0)], 0, 2)
    with pytest.raises(RescoreError, match="cycle"):
        LatticeSearch(graph)
