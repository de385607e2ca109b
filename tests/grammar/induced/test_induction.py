import random
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_corpus import request

from rescore.core.meaning import Classes
from rescore.formats.classes import read_classes
from rescore.formats.references import read_meanings, read_transcripts
from rescore.grammar.induced.alignment import CONTINUE, ENTER, LEAVE, best_cut
from rescore.grammar.induced.concepts import grammar_from_meanings
from rescore.grammar.induced.spellings import learn_spellings
from rescore.grammar.induced.word_class_bigram import grammar_from_transcripts
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings


def labelled(*pairs):
    return [(tuple(words.split()), frozenset(meaning.split())) for words, meaning in pairs]


def parser_of(examples, classes=None):
    return Parser(grammar_from_meanings(examples, classes or Classes(), GrammarSettings())[0])


@pytest.fixture(scope="module")
def examples():
    chance = random.Random(0)
    return labelled(*(request(chance)[:2] for _ in range(200)))


def cut_score(cut, words, root, plain, owners):
    concepts = [concept for concept, _, _ in cut]
    for concept, start, end in cut:
        if [o for o in owners[start:end] if o >= 0] != [concept] * (concept > plain):
            return -np.inf
    if not set(concepts) >= set(range(1, plain + 1)):
        return -np.inf
    return sum(root[pair] for pair in pairwise([-1, *concepts, -1])) + sum(
        words[ENTER, c, start]
        + words[CONTINUE, c, start + 1 : end].sum()
        + words[LEAVE, c, end - 1]
        for c, start, end in cut
    )


@given(st.lists(st.sampled_from([-1, -1, 3]), min_size=1, max_size=4), st.integers(0, 999))
def test_the_best_cut_equals_brute_force(owners, seed):
    random, size = np.random.default_rng(seed), len(owners)
    problem = random.normal(size=(3, 4, size)), random.normal(size=(5, 5)), 2, owners
    cuts = [
        [(c, *span) for c, span in zip(concepts, pairwise([0, *inner, size]), strict=True)]
        for count in range(size)
        for inner in combinations(range(1, size), count)
        for concepts in product(range(4), repeat=count + 1)
    ]
    best = max(cut_score(cut, *problem) for cut in cuts)
    assert cut_score(best_cut(*problem), *problem) == pytest.approx(best)


def test_concepts_combine_in_ways_that_training_never_showed(examples):
    (parse,) = parser_of(examples).parse(["i want modern european food in the north please"])
    assert parse.meaning == {"inform.food=modern_european", "inform.area=north"}


def test_a_value_absent_from_training_works_through_its_class(examples):
    classes = Classes({"food": {"basque": (("basque",),)}})
    assert parser_of(examples, classes).parse(["basque food"])[0].meaning == {"inform.food=basque"}


def test_unknown_words_parse_with_no_meaning_and_a_low_score(examples):
    strange, usual = parser_of(examples).parse(["lamp on", "thank you good bye"])
    assert strange.meaning == frozenset()
    assert -np.inf < strange.score < usual.score - 2


def test_spellings_that_the_classes_lack_are_learned():
    examples = labelled(
        ("in the center", "area=centre"),
        ("somewhere downtown", "area=centre"),
        ("downtown please", "area=centre"),
        ("in the north", "area=north"),
        ("somewhere north please", "area=north"),
    )
    given = Classes({"area": {"centre": (("centre",),)}})
    assert learn_spellings(dict.fromkeys(examples, 1), given).phrases["area"] == {
        "centre": (("centre",), ("center",), ("downtown",)),
        "north": (("north",),),
    }


def test_a_slip_in_the_labels_does_not_steal_another_values_phrase():
    given = Classes({"food": {v: ((v,),) for v in ("australasian", "australian")}})
    slip = dict.fromkeys(labelled(("australian food", "food=australasian")), 1)
    assert ("australian",) not in learn_spellings(slip, given).phrases["food"]["australasian"]


def test_transcripts_alone_give_a_grammar_that_prefers_their_order(examples):
    classes = Classes({"food": {"x": (("thai",), ("north", "african"))}})
    grammar = grammar_from_transcripts((w for w, _ in examples), classes, GrammarSettings())
    sentences = ["i want north african food", "food want north african i", "lamp on"]
    usual, jumbled, unknown = Parser(grammar).parse(sentences)
    assert usual.logprob > jumbled.logprob + 5
    assert ["food", "north", "african"] in usual.tree.to_lists()
    assert np.isfinite(unknown.logprob)
    assert not grammar.gives_meanings


@pytest.mark.parametrize("with_classes", [True, False])
def test_dstc2_transcripts_get_their_meanings(data, with_classes):
    def read(split):
        meanings = read_meanings(data / "dstc2" / split / "meaning")
        texts = read_transcripts(data / "dstc2" / split / "text")
        return [(words, meanings[id]) for id, words in texts.items()]

    classes = read_classes(data / "dstc2/classes.yaml") if with_classes else None
    dev = read("dev")
    parses = parser_of(read("train"), classes).parse(words for words, _ in dev)
    found = [parse.meaning if parse else frozenset() for parse in parses]
    assert np.mean([ours == theirs for ours, (_, theirs) in zip(found, dev, strict=True)]) >= 0.94
