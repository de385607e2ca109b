import math
import random
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.lm.kneser_ney import discounts, train_kneser_ney
from rescore.lm.mixture import train_with_text
from rescore.lm.vocabulary import END, UNKNOWN, Vocabulary

sentences = st.lists(st.sampled_from("abcd"), max_size=6).map(tuple)


def plain_kneser_ney(corpus, order):
    """Chen and Goodman's recursion over dictionaries: P(word | history)."""
    seen = Counter()
    for words in corpus:
        tokens = ("<s>", *words, "</s>")
        for end in range(2, len(tokens) + 1):
            seen.update(tokens[start:end] for start in range(max(end - order, 0), end))
    counts = {
        ngram: times
        if len(ngram) == order or ngram[0] == "<s>"
        else sum(other[1:] == ngram for other in seen)
        for ngram, times in seen.items()
    }
    size = len({word for words in corpus for word in words} | {"<unk>", "</s>"})

    def probability(history, word):
        lower = probability(history[1:], word) if history else 1 / size
        after = {ngram[-1]: n for ngram, n in counts.items() if ngram[:-1] == history}
        if not after:
            return lower
        taken = discounts(np.array([n for g, n in counts.items() if len(g) == len(history) + 1]))
        own = after.get(word, 0) - taken[min(after.get(word, 0), 3)]
        freed = sum(taken[min(n, 3)] for n in after.values())
        return (own + freed * lower) / sum(after.values())

    return probability


def next_word_probabilities(model, prefix):
    encoded = model.vocabulary.encode([(*prefix, w) for w in model.vocabulary.words if w != "<s>"])
    return np.exp(model.word_logprobs(encoded)[encoded.offsets[1:] - 2])


def test_a_bigram_worked_by_hand():
    # a, b and </s> follow 1, 1 and 2 distinct words. Discounts free 2 of those 4, for four words.
    unigram = {"a": 0.5 / 4 + 0.125, "b": 0.5 / 4 + 0.125, "</s>": 1 / 4 + 0.125, "<unk>": 0.125}
    a_first = 1 / 2 + 0.5 * unigram["a"]
    b_after_a = 0.5 / 2 + 0.5 * unigram["b"]
    end_after_b = 0.5 + 0.5 * unigram["</s>"]
    model = train_kneser_ney([("a", "b"), ("a",)], 2)
    assert np.exp(model.score([("a", "b"), ("zebra",)])) == pytest.approx(
        [a_first * b_after_a * end_after_b, 0.5 * unigram["<unk>"] * unigram["</s>"]]
    )


def test_discounts_follow_chen_and_goodman():
    counts = np.repeat([0, 1, 2, 3, 4, 9], [7, 100, 50, 20, 10, 3])  # Y = 100 / 200
    assert discounts(counts) == pytest.approx([0, 0.5, 1.4, 2.0])


@pytest.mark.parametrize("counts", [[], [1, 1], [1, 2, 4], [1, 2, *[3] * 50, 4]])
def test_odd_counts_of_counts_get_the_usual_discounts(counts):
    assert discounts(np.array(counts, int)).tolist() == [0, 0.5, 1, 1.5]


@given(st.lists(sentences, max_size=25), st.integers(1, 5), sentences)
def test_equals_the_plain_recursion(corpus, order, words):
    probability = plain_kneser_ney(corpus, order)
    known = {word for sentence in corpus for word in sentence}
    tokens = ("<s>", *(word if word in known else "<unk>" for word in words), "</s>")
    expected = sum(
        math.log(probability(tokens[max(at - order + 1, 0) : at], tokens[at]))
        for at in range(1, len(tokens))
    )
    assert train_kneser_ney(corpus, order).score([words])[0] == pytest.approx(expected, abs=1e-5)


@given(st.lists(sentences, max_size=25), st.integers(1, 5), sentences)
def test_next_words_sum_to_one(corpus, order, prefix):
    model = train_kneser_ney(corpus, order, extra_words=["unseen"])
    assert next_word_probabilities(model, prefix).sum() == pytest.approx(1, abs=1e-5)


def test_an_unknown_word_is_less_likely_than_any_known_one():
    model = train_kneser_ney([("a", "b", "c"), ("a", "a")])
    unknown, *known = next_word_probabilities(model, ("a",))
    assert 0 < unknown < min(known)


def test_sentence_marks_in_the_text_are_not_words():
    marked, plain = train_kneser_ney([("<s>", "a", "</s>")]), train_kneser_ney([("a",)])
    assert marked.score([("a",), ()]).tolist() == plain.score([("a",), ()]).tolist()


def test_a_large_batch_scores_as_its_sentences_alone():
    rng = random.Random(0)
    text = [tuple(str(rng.randrange(90)) for _ in range(rng.randrange(12))) for _ in range(1500)]
    model = train_kneser_ney(text[:1000])
    assert model.score(text).tolist() == [model.score([words])[0] for words in text]


def test_extra_text_adds_words_without_swamping_the_transcripts():
    transcripts = [("lights", "on"), ("lights", "off")] * 10
    text = [("lights", "fade"), ("the", "lamp")] * 5000
    model = train_with_text(transcripts, text, 3)
    asked = [("lights", "on"), ("lights", "fade"), ("lights", "zebra")]
    own, other, unknown = model.score(asked)
    assert own > math.log(0.3) > other > unknown
    words = [(word,) for word in model.models[0].vocabulary.words if word != "<s>"]
    for number in range(2):
        assert model.word_probabilities(number, words)[0][::2].sum() == pytest.approx(1, abs=1e-5)


words = st.text(st.characters(exclude_characters=" \n"), min_size=1, max_size=3)


@given(st.lists(words), st.lists(st.lists(words).map(tuple)))
def test_the_vocabulary_numbers_words_as_a_dictionary_does(known, asked):
    numbers = {word: n for n, word in enumerate(dict.fromkeys(["<unk>", "<s>", "</s>", *known]))}
    asked = [*asked, tuple(known)]
    ids, offsets = Vocabulary.of(known).encode(asked)
    assert [part.tolist() for part in np.split(ids, offsets[1:-1])] == [
        [*(numbers.get(word, UNKNOWN) for word in sentence), END] for sentence in asked
    ]
