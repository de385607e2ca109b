import math
import random
from collections import Counter
from itertools import combinations, pairwise

from rescore.lm.word_classes import induce_word_classes


def likelihood(sentences, classes):
    pairs = Counter(p for s in sentences for p in pairwise(["", *map(classes.get, s), ""]))
    sizes = Counter(left for left, _ in pairs.elements())
    return sum(n * math.log(n) for n in pairs.values()) - 2 * sum(
        n * math.log(n) for n in sizes.values()
    )


def test_words_that_fill_different_places_get_different_classes():
    places = [["find", "show"], ["a", "the", "some"], ["bank", "hotel", "park"]]
    choose = random.Random(0).choice
    sentences = [tuple(map(choose, places)) for _ in range(200)] + [("hapax",)]
    classes = induce_word_classes(sentences, 6)
    used = [{classes[word] for word in place} for place in places]
    assert all(not one & other for one, other in combinations(used, 2))
    assert classes["hapax"] == 5


def test_no_single_move_raises_the_likelihood():
    chance = random.Random(1)
    sentences = [tuple(chance.choices("abcdefgh", k=chance.randint(0, 5))) for _ in range(60)]
    classes = induce_word_classes(sentences, 4)
    reached = likelihood(sentences, classes)
    for word in classes:
        for other in range(3):
            assert likelihood(sentences, classes | {word: other}) <= reached + 1e-5


def test_tiny_corpora():
    assert induce_word_classes([], 8) == {}
    assert induce_word_classes([("go", "go", "on")], 8) == {"go": 0, "on": 7}
