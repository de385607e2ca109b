"""The compiled and vectorised parts of corrections, each against a plain version."""

import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Levenshtein
from sklearn.ensemble import HistGradientBoostingRegressor

from rescore.core.candidate import Candidate, Edit, blocks
from rescore.core.units import split_units
from rescore.rescoring.proposers.corrections import neighbours
from rescore.rescoring.proposers.corrections.cases import Case
from rescore.rescoring.proposers.corrections.choice import compatible, with_edits
from rescore.rescoring.proposers.corrections.coding import Sentences, joint_keys
from rescore.rescoring.proposers.corrections.confusions import Confusions, in_context
from rescore.rescoring.proposers.corrections.differences import changes, places
from rescore.rescoring.proposers.corrections.tally import Tally
from rescore.tuning.boosting import BoostingSettings, fit_trees

coded = st.text("abcd", max_size=9)


def case(heard, said=""):
    return Case([heard], [1.0], [1.0], reference=said)


def test_trees_predict_as_scikit_learn_does():
    features = np.random.default_rng(0).normal(size=(900, 5)).round(1).astype(np.float32)
    targets = np.sin(features[:, 0] * 2.0) + features[:, 1] * (features[:, 2] > 0)
    settings = BoostingSettings(max_iter=20, max_features=0.6)
    peer = HistGradientBoostingRegressor(**vars(settings), early_stopping=False, random_state=0)
    expected = peer.fit(features[:700], targets[:700]).predict(features)
    assert fit_trees(features[:700], targets[:700], settings)(features) == pytest.approx(expected)


@given(
    st.lists(st.tuples(st.integers(-9, 9) | st.integers(-(2**63), 2**63 - 1), st.integers(0, 9)))
)
def test_a_tally_sums_like_a_counter(pairs):
    expected = Counter()
    for key, value in pairs:
        expected[key] += value
    keys = np.array([key for key, _ in pairs], np.int64)
    tally, asked = Tally.of(keys, [value for _, value in pairs]), [*expected, 0, 12345]
    assert tally[np.array(asked, np.int64)][0].tolist() == [expected[key] for key in asked]


@given(st.lists(coded))
def test_sentences_have_equal_keys_only_if_they_are_equal(sentences):
    keys = Sentences(sentences).whole_keys().tolist()
    assert len(set(keys)) == len(set(sentences)) == len(set(zip(keys, sentences, strict=True)))


def test_keys_are_those_that_saved_models_hold():
    keys = Sentences(["ab"]).whole_keys()
    assert [*keys.tolist(), *joint_keys(keys, 7, -1).tolist()] == [
        2591879880899611263,
        -6142396972131268535,
    ]


@given(coded, coded)
def test_the_blocks_lead_to_the_other_sentence_at_the_least_cost(one, other):
    edited, cost = one, 0
    for start, end, first, last in reversed(blocks(one, other)):
        edited = edited[:start] + other[first:last] + edited[end:]
        cost += max(end - start, last - first)
    assert (edited, cost) == (other, Levenshtein.distance(one, other))


@given(coded, coded)
def test_cutting_at_matching_places_costs_no_error(one, other):
    gaps, distance = places(one, other), Levenshtein.distance
    assert len(gaps) == len(one) + 1 and gaps == sorted(gaps)
    for cut in range(1, len(one)):
        at = gaps[cut]
        assert distance(one[:cut], other[:at]) + distance(one[cut:], other[at:]) == distance(
            one, other
        )


def test_a_loop_is_never_put_in_but_can_be_taken_out():
    assert changes("ab", "a" + "x" * 50 + "b") == []
    assert changes("a" + "x" * 50 + "b", "ab") == [(1, 51, "")]


@given(st.text("abc", min_size=61, max_size=200), st.text("abc", max_size=200))
def test_the_pieces_of_a_long_case_add_up_to_it(heard, said):
    pieces = Case([heard, said[::-1]], [1, 0], [1, 0], reference=said).pieces()
    assert "".join(piece.reference for piece in pieces) == said
    assert "".join(piece.hyps[1] for piece in pieces) == said[::-1]
    assert "".join(heard[p.offset :][: len(p.winner)] for p in pieces) == heard
    assert max(len(piece.winner) for piece in pieces) <= 45


def test_confusions_are_counted_in_each_context():
    pairs = [("axb", "ayb"), ("axb", "ayb"), ("axc", "axc"), ("axc", "axc"), ("dxb", "dzb")]
    confusions = Confusions.count([case(*pair) for pair in pairs])
    heard = Sentences(["axb"])
    olds = in_context(heard, heard.starts + 1, heard.starts + 2)
    counts, _ = confusions.look_up(olds, Sentences(["y"]).whole_keys())
    # Anywhere, after a, before b, and between the two.
    assert counts.seen.ravel().tolist() == [5, 4, 3, 2]
    assert counts.right.ravel().tolist() == [2, 2, 0, 0]
    assert counts.confused.ravel().tolist() == [2, 2, 2, 2]
    assert [set(own) for own in confusions.suggest(Sentences(["qq", "qx"]))] == [
        set(),
        {(1, 2, "y"), (1, 2, "z")},
    ]


@given(st.lists(coded, min_size=1, max_size=15, unique=True), coded)
def test_neighbours_are_weighed_by_their_cosine(known, query):
    def terms(words):
        return Counter([*words, *map("".join, zip(f"#{words}", f"{words}#", strict=True))])

    lists_with = Counter(term for words in known for term in terms(words))

    def vector(words):
        rarity = {t: math.log((len(known) + 2) / (lists_with[t] + 1)) for t in terms(words)}
        squares = {term: count * rarity[term] for term, count in terms(words).items()}
        return defaultdict(
            float, {t: (s / sum(squares.values())) ** 0.5 for t, s in squares.items()}
        )

    cosines = {w: sum(v * vector(query)[term] for term, v in vector(w).items()) for w in known}
    expected = {
        w: c**neighbours.SHARPNESS for w, c in cosines.items() if c > neighbours.LEAST_SIMILARITY
    }
    (found,), _ = neighbours.Neighbours.index([case(w, w) for w in known]).find([case(query)])
    assert found == pytest.approx(expected, abs=1e-4)


def test_edits_that_touch_are_both_made_only_if_both_are_sure():
    first = Edit(0, 1, ("heaven",), ("seven",), 0.9)
    sure, unsure = (Edit(1, 2, ("pm",), ("p", "m"), gain) for gain in (0.8, 0.1))
    assert compatible([first, sure]) == [first, sure]
    assert compatible([first, unsure]) == [first]


@given(st.lists(st.text("北京天", min_size=1, max_size=3), min_size=1, max_size=4), st.data())
def test_edits_of_characters_become_edits_of_words(words, data):
    characters = split_units(words, "mixed")
    start = data.draw(st.integers(0, len(characters)))
    end = data.draw(st.integers(start, len(characters)))
    new = tuple(data.draw(st.text("上海", max_size=2)))
    edit = Edit(start, end, characters[start:end], new, 1.0)
    edited = with_edits(Candidate(tuple(words)), [edit], "characters")
    assert split_units(edited.words, "mixed") == (*characters[:start], *new, *characters[end:])
    assert all(own.old == tuple(words[own.start : own.end]) for own in edited.edits)
