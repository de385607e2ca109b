import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.candidate import Candidate, Edit
from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import Hypothesis, NBestList
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.rescoring.candidates import distinct_candidates
from rescore.rescoring.inputs import Inputs
from rescore.tuning.folds import block_folds, speaker_folds


def entries(pairs, rule="max"):
    nbest = NBestList("u", [Hypothesis(text, {"s": score}) for text, score in pairs])
    found = distinct_candidates(nbest, Inputs(["s"]), Normaliser(), rule)
    return [(" ".join(entry.words), entry.scores["s"], entry.source) for entry in found]


def test_the_same_words_twice_count_by_the_stated_rule():
    pairs = [("go", -1.1), ("go", -1), ("no", -0.9)]
    assert entries(pairs) == [("go", -1, 1), ("no", -0.9, 2)]
    assert entries(pairs, "sum")[0][1] == pytest.approx(math.log(math.exp(-1) + math.exp(-1.1)))


def test_of_twins_that_each_win_a_column_the_first_stays():
    hyps = [Hypothesis("go", {"a": -9, "g": -1}), Hypothesis("go", {"a": -1, "g": -2})]
    assert [
        e.source for e in distinct_candidates(NBestList("u", hyps), Inputs("ag"), Normaliser())
    ] == [0]


def test_minus_infinity_loses_unless_all_have_it():
    assert entries([("a", -math.inf), ("b", -900)]) == [("b", -900, 1)]
    assert entries([("a", -math.inf), ("b", -math.inf)]) == [("a", 0, 0), ("b", 0, 1)]


def test_an_empty_list_has_one_empty_entry():
    assert entries([]) == [("", 0, None)]


@pytest.mark.parametrize("score", [math.nan, math.inf])
def test_a_score_that_is_no_number_is_refused(score):
    with pytest.raises(RescoreError, match="'u' has a score that is not a number"):
        entries([("a", score)])


def test_a_missing_score_is_named():
    with pytest.raises(
        RescoreError, match=r"no score 'lm': it has 's', and the lists that .* have 'lm'"
    ):
        distinct_candidates(
            NBestList("u", [Hypothesis("a", {"s": 0})]), Inputs(["lm"]), Normaliser()
        )


def test_folds_keep_speakers_whole():
    speakers = list("aaaabbbccdde")
    folds = speaker_folds(speakers, 3).tolist()
    assert len(set(zip(speakers, folds, strict=True))) == 5
    assert sorted(map(folds.count, range(3))) == [4, 4, 4]
    assert speaker_folds(list("aaaa"), 2).tolist() == block_folds(4, 2).tolist() == [0, 0, 1, 1]


def test_classes_take_the_longest_phrase_and_fill_dotted_names():
    classes = Classes({"food": {"na": (("north", "african"),)}, "area": {"n": (("north",),)}})
    assert classes.abstract(("north", "african", "in", "north")) == ("<food>", "in", "<area>")
    assert [classes.filling(name) for name in ("food", "a.b.food", "seafood")] == [
        "food",
        "food",
        None,
    ]


def test_times_follow_the_words_through_normalising():
    settings = NormaliseSettings(map={"good bye": "goodbye", "gonna": "going to"}, drop=("uh",))
    hyp = Hypothesis("uh gonna good bye", times=((0, 1), (1, 2), (3, 4), (4, 5)))
    (candidate,) = distinct_candidates(NBestList("u", [hyp]), Inputs(), Normaliser(settings))
    assert candidate.words == ("going", "to", "goodbye")
    assert candidate.times == ((1, 1.5), (1.5, 2), (3, 5))


@given(st.data())
def test_edits_of_edits_still_lead_from_the_hypothesis_to_the_words(data):
    said = st.lists(st.sampled_from("abc"), max_size=4).map(tuple)
    first = candidate = Candidate(data.draw(said))
    for _ in range(4):
        start, end = sorted(data.draw(st.integers(0, len(candidate.words))) for _ in range(2))
        candidate = candidate.edited(
            [Edit(start, end, candidate.words[start:end], data.draw(said))]
        )
        words = list(first.words)
        for edit in reversed(candidate.edits):
            assert first.words[edit.start : edit.end] == edit.old
            words[edit.start : edit.end] = edit.new
        assert tuple(words) == candidate.words
