import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from kaldi_files import all_paths, binary_lattice, compact_lattices, has_path

from rescore.formats.kaldi.lists import lattice_records
from rescore.formats.kaldi.writers import lattice_bytes
from rescore.formats.lists.options import ListOptions


def rewritten(source, n):
    """Each lattice's n best paths, with the graph costs unchanged."""
    parts = []
    for record in lattice_records(source, ListOptions()):
        paths = record.value.best_paths(ListOptions(n=n))
        parts += record.key.encode(), b" ", lattice_bytes(record.value, paths, [0] * len(paths))
    return b"".join(parts)


def test_a_written_lattice_has_the_bytes_that_kaldi_writes(data):
    """Only the properties differ: Kaldi stores some that it happens to know."""
    source = data / "kaldi/forms/edge.compact.ark"
    archives = rewritten(source, 10), source.read_bytes()
    for key, after in ((b"edge-01-empty ", b"edge-02"), (b"edge-03-onestate ", b"edge-04")):
        ours, theirs = (archive.partition(key)[2].partition(after)[0] for archive in archives)
        assert ours[:42] + ours[50:] == theirs[:42] + theirs[50:]


@pytest.mark.parametrize("name", ["decode/lat.1.gz", "public/indonesian/halves/B/decode/lat.1.gz"])
def test_every_written_path_is_one_of_the_input_arc_for_arc(data, name):
    source = data / "kaldi" / name
    before = compact_lattices(gzip.decompress(source.read_bytes()))
    after = compact_lattices(rewritten(source, 20))
    assert list(after) == list(before)
    sizes = [len(all_paths(*lattice)) for lattice in after.values()]
    assert max(sizes) == 20
    for key, lattice in after.items():
        assert all(has_path(*before[key], path) for path in all_paths(*lattice))


def test_frame_arcs_are_joined_so_that_words_begin_at_their_frames(data):
    def starts(path):
        frames = np.cumsum([0, *(len(ids) for *_, ids in path)])
        return [(word, frame) for (word, *_), frame in zip(path, frames, strict=False) if word]

    compact, expanded = (
        compact_lattices(rewritten(data / "kaldi" / name, 1))
        for name in ("decode/lat.1.gz", "forms/noncompact.1.ark.gz")
    )
    for key, lattice in compact.items():
        assert list(map(starts, all_paths(*expanded[key]))) == list(
            map(starts, all_paths(*lattice))
        )
    assert len(expanded[b"awb-nav-001"][1]) < 20


COSTS = st.tuples(st.integers(-80, 80), st.integers(-80, 80))
# The step to the target, the word, the costs and a transition-id.
ARCS = st.lists(
    st.tuples(st.integers(1, 2), st.integers(0, 3), COSTS, st.integers(1, 9)), max_size=3
)


@given(st.lists(st.tuples(st.none() | COSTS, ARCS), min_size=1, max_size=6), st.integers(1, 9))
def test_each_path_gets_its_own_change_and_no_path_is_added(tmp_path, shape, n):
    states = [
        (final, [(state + step, *arc) for step, *arc in arcs if state + step < len(shape)])
        for state, (final, arcs) in enumerate(shape)
    ]
    (tmp_path / "lat").write_bytes(binary_lattice("u", states))
    (record,) = lattice_records(tmp_path / "lat", ListOptions())
    lattice, paths = record.value, record.value.best_paths(ListOptions(n=n))
    changes = 1000.0 * np.arange(len(paths))
    start, written = compact_lattices(b"u " + lattice_bytes(lattice, paths, changes))[b"u"]
    found = all_paths(start, written)
    graph_costs = paths.sums(lattice.costs)[:, 0] + changes
    assert sorted(
        ([arc[0] for arc in path if arc[0]], sum(arc[1] for arc in path)) for path in found
    ) == sorted(zip(paths.labels(lattice.graph), graph_costs, strict=True))
    before = compact_lattices(binary_lattice("u", states))[b"u"]
    assert all(has_path(*before, path) for path in found)
    assert all(arc[-1] > state for state, (_, arcs) in enumerate(written) for arc in arcs)


@given(st.lists(st.tuples(st.none() | COSTS, ARCS), min_size=1, max_size=6))
def test_the_best_path_at_each_point_is_the_cheapest_of_all(tmp_path, shape):
    states = [
        (final, [(state + step, *arc) for step, *arc in arcs if state + step < len(shape)])
        for state, (final, arcs) in enumerate(shape)
    ]
    (tmp_path / "lat").write_bytes(binary_lattice("u", states))
    (record,) = lattice_records(tmp_path / "lat", ListOptions())
    lattice, points = record.value, [(1, 0), (1, 0), (10, 30), (0.2, -40), (1, 0)]
    paths, chosen = lattice.best_at(points)
    every = all_paths(*compact_lattices(binary_lattice("u", states))[b"u"])
    for (weight, penalty), path in zip(points, chosen, strict=True):
        arcs = paths[path]
        graph, acoustic = lattice.costs[arcs].sum(axis=0)
        cost = graph + acoustic / weight + penalty * np.count_nonzero(lattice.graph.labels[arcs])
        costs = (sum(g + a / weight + penalty * bool(w) for w, g, a, _ in way) for way in every)
        assert cost == pytest.approx(min(costs, default=0))
