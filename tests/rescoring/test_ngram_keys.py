"""The compiled features of a list against the plain ones, whose names format 1 saved."""

import math
from collections import defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.candidate import Candidate, Group
from rescore.core.meaning import Classes, atom_names
from rescore.rescoring.meanings.features import Describer
from rescore.rescoring.meanings.ngram_keys import Tokens
from rescore.scorers.word_ngrams import word_ngrams

CLASSES = Classes({"food": {"thai": (("thai",),), "fast_food": (("fast", "food"),)}})
SENTENCES = st.lists(st.sampled_from(["a", "b", "thai", "fast", "food"]), max_size=7).map(tuple)
CONTEXTS = st.lists(st.sampled_from(["ask.food", "offer.food=thai", "hello"]), max_size=2)


def plain_features(sentences, posteriors, context):
    masses = defaultdict(float)
    for words, posterior in zip(sentences, posteriors, strict=True):
        tokens = CLASSES.abstract(words)
        apart = {f"{one} _ {far}" for at, one in enumerate(tokens, 2) for far in tokens[at:][:3]}
        for ngram in (*word_ngrams(words, tokens), *apart):
            masses[ngram] += posterior
    scale = math.sqrt(3) / sum(masses.values()) ** 0.25
    common = {ngram: scale * math.sqrt(mass) for ngram, mass in masses.items()}
    if context:
        names = atom_names(context)
        situation = "|".join(names)
        common |= {f"{situation}\t{w}": value / 2 for w, value in common.items() if " " not in w}
        common |= {f"\t{atom}": 1.0 for atom in (*context, *names, situation)}
    return common | {"\t\tbias": 1.0}


@given(st.lists(st.tuples(st.lists(SENTENCES, min_size=1, max_size=4), CONTEXTS), min_size=1))
def test_the_compiled_features_are_the_named_ones(lists):
    groups = [Group("u", list(map(Candidate, said)), context) for said, context in lists]
    posteriors = [[1 / (2 + rank) for rank in range(len(said))] for said, _ in lists]
    tokens = Tokens()
    keys, values, starts, _ = Describer(CLASSES, ["food"])(groups, posteriors, tokens)
    for number, (said, context) in enumerate(lists):
        plain = plain_features(said, posteriors[number], context)
        own = slice(starts[number], starts[number + 1])
        assert len(keys[own]) == len(plain)
        assert dict(zip(keys[own].tolist(), values[own].tolist(), strict=True)) == pytest.approx(
            {tokens.key(name): value for name, value in plain.items()}
        )
