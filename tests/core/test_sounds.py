import random
from collections import Counter
from difflib import SequenceMatcher

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.sounds import SMALLEST_INDEXED, SoundIndex, _grams, letters, likeness, sound_key


def made_up_words(count, seed=0):
    chance = random.Random(seed)
    syllables = [c + v for c in "bdfgklmnprstvz" for v in "aeiou"]
    return list(dict.fromkeys("".join(chance.choices(syllables, k=5)) for _ in range(count)))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Zoë", "zoe"),
        ("cafe\N{COMBINING ACUTE ACCENT}", "café"),
        ("j o h n", "John"),
        ("Łódź", "lodz"),
        ("ＡＢＣ", "abc"),
        ("张伟", "章维"),
        ("トウキョウ", "とうきょう"),
        ("Иван", "ivan"),
    ],
)
def test_case_accents_spaces_and_script_do_not_count(one, other):
    assert likeness(one, other) == (1, 1)


def test_sound_forgives_what_letters_do_not():
    alike, unlike = likeness("catherine", "kathryn"), likeness("catherine", "rosalind")
    assert unlike.sound < alike.letters < alike.sound


def test_digits_are_kept_apart():
    assert sound_key("1100") == "1100"
    assert likeness("?", "?") == (0, 0)


@given(st.text(), st.text())
def test_likeness_is_symmetric_and_bounded(one, other):
    assert likeness(one, other) == likeness(other, one)
    assert all(0 <= share <= 1 for share in likeness(one, other))
    assert set(letters(one)) <= set("abcdefghijklmnopqrstuvwxyz0123456789")
    # difflib's blocks are common to both strings, though they need not be the most there are.
    if letters(one):
        ratio = SequenceMatcher(None, letters(one), letters(other)).ratio()
        assert likeness(one, other).letters >= ratio - 1e-9


@given(st.lists(st.text(max_size=8), max_size=8), st.text(max_size=8))
def test_a_small_index_is_exact(strings, text):
    found = SoundIndex(strings).nearest([text], limit=3)[0]
    means = sorted((likeness(text, string).mean for string in strings), reverse=True)
    assert [alike for _, alike in found] == pytest.approx([m for m in means[:3] if m > 0])


def test_a_large_index_finds_what_comparing_with_all_finds():
    strings, chance = made_up_words(5 * SMALLEST_INDEXED), random.Random(1)
    misheard = []
    for word in strings[:30]:
        at = chance.randrange(len(word))
        misheard.append(f"{word[:at]} {chance.choice('aeiokts')}{word[at + 1 :]}")
    for text, found in zip(misheard, SoundIndex(strings).nearest(misheard, limit=1), strict=True):
        assert found[0][1] == pytest.approx(max(likeness(text, s).mean for s in strings))


def test_the_shortlist_agrees_with_plain_counting():
    strings, texts = made_up_words(200), ["", *made_up_words(5, seed=2)]

    def grams(text):
        return _grams([text], [sound_key(text)])[0].tolist()

    def share(text, string):
        shared = sum(n for gram, n in Counter(grams(text)).items() if gram in grams(string))
        return shared / (len(grams(string)) + 0.5 * len(grams(text)))

    for text, row in zip(texts, SoundIndex(strings).shortlist(texts, 4, whole=0.5), strict=True):
        best = sorted(filter(None, (share(text, string) for string in strings)), reverse=True)
        assert np.allclose([share(text, strings[at]) for at in row if at >= 0], best[:4])
        assert (row >= 0).sum() == len(best[:4])


def test_matches_say_which_words():
    index = SoundIndex([*made_up_words(2 * SMALLEST_INDEXED), "ravenna"])
    best = index.matches(["we", "flew", "to", "raven", "a", "today"])[0]
    assert (best.start, best.end, best.entry) == (3, 5, len(index) - 1)
