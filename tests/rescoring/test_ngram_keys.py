"""The compiled features of a list against plain ones, with the names that format 1 saved."""

import math
from collections import defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rapidfuzz.distance import Indel

from rescore.core.candidate import Candidate, Group
from rescore.core.meaning import Classes, atom_names
from rescore.core.sounds import letters, sound_key
from rescore.rescoring.meanings.features import Describer
from rescore.rescoring.meanings.ngram_keys import Tokens
from rescore.rescoring.meanings.value_sounds import ValueSounds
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


@given(st.lists(SENTENCES, min_size=1, max_size=3))
def test_a_list_sounds_as_like_a_value_as_its_best_word_or_pair(said):
    def best(words, value):
        stretches = (words[at : at + size] for at in range(len(words)) for size in (1, 2))
        return max((plain_likeness(stretch, value) for stretch in stretches), default=0)

    def plain_likeness(words, value):
        pairs = (("".join(map(key, words)), key(value)) for key in (letters, sound_key))
        return 50 * sum(Indel.normalized_similarity(*pair) for pair in pairs)

    sounds = ValueSounds(["bye", "food=thai", "food=fast_food"], CLASSES)
    (found,) = sounds([Group("u", list(map(Candidate, said)))], [[1 / len(said)] * len(said)])
    assert found[0].tolist() == [0, 0]
    for own, value in zip(found[1:], ["thai", "fastfood"], strict=True):
        plain = [best(words, value) for words in said]
        assert own.tolist() == pytest.approx([sum(plain) / len(said), max(plain)], abs=1.1)
