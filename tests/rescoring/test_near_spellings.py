"""Leaving out spellings by their length loses no value that a word is nearly like."""

from hypothesis import example, given
from hypothesis import strategies as st
from rapidfuzz import fuzz

from rescore.core.meaning import Classes
from rescore.rescoring.meanings.features import NEARLY, Describer

WORDS = st.text("ab", min_size=1, max_size=9)


@given(WORDS, WORDS)
@example("aaaaa", "aaaaaab")
@example("aaaaaab", "aaaaa")
def test_a_value_is_suggested_exactly_if_it_is_alike(word, value):
    describer = Describer(Classes.of_values({"food": [value]}), ["food"])
    found = [own for _, own, _ in describer._near_values(word)]
    assert found == ([value] if fuzz.ratio(word, value, score_cutoff=NEARLY) else [])
