import math
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.rescoring.directories import alignment as a
from rescore.rescoring.directories.confusions import Confusions, Heard, Observations
from rescore.rescoring.directories.entries import Directory

FREQUENCIES = Directory({"abba": [("abba", "cab")]}).frequencies
SEEN = Observations({("bee", "b"): 3.0, ("ab", "ba"): 1.0, ("c", ""): 2.0}, {})
CONFUSIONS = Confusions.estimate(SEEN, FREQUENCIES)


def plain_score(tokens, spelling, scores):
    """The best of all ways to share the entry out among the tokens."""
    entry = a.encode(spelling)
    size = len(entry)

    def lost(manner, j):
        if entry[j] == a.SPACE:
            return a.RUN_TOGETHER
        return scores.deleted[manner, a.position_of(entry, j), entry[j]]

    @cache
    def by_letters(token, i, start, j):
        word, ways = token.codes, [0.0 if (i, j) == (0, start) else -math.inf]
        if j > start and (i or entry[j - 1] != a.SPACE):
            ways.append(by_letters(token, i, start, j - 1) + lost(token.manner, j - 1))
        if i:
            extra = scores.inserted[token.manner, a.position_of(word, i - 1), word[i - 1]]
            ways.append(by_letters(token, i - 1, start, j) + extra)
        if i and j > start:
            pair = scores.substituted[token.manner, word[i - 1], entry[j - 1]]
            ways.append(by_letters(token, i - 1, start, j - 1) + pair)
        return max(ways)

    def read(token, start, end):
        word, piece = token.codes, entry[start:end]
        ways = [token.ways[a.BY_LETTERS] + by_letters(token, len(word), start, end)]
        learned = zip(token.readings, token.reading_scores, strict=True)
        ways += [score for reading, score in learned if reading == piece]
        if not piece:
            ways.append(token.ways[a.UNREAD] + a.INTERRUPTED * (0 < end < size))
            if end and len(word) > 2 and word[0] == entry[end - 1]:
                ways.append(a.ECHO)
        elif len(piece) == 1 and piece[0] != a.SPACE:
            ways.append(token.ways[a.AS_OTHER_LETTER])
            if piece[0] == word[0]:
                ways.append(token.ways[a.AS_INITIAL] + scores.rarity[word[0]])
        return max(ways)

    @cache
    def best(count, j):
        ways = [0.0 if (count, j) == (0, 0) else -math.inf]
        if count:
            ways += [best(count - 1, i) + read(tokens[count - 1], i, j) for i in range(j + 1)]
        if j:
            is_space = entry[j - 1] == a.SPACE
            ways.append(best(count, j - 1) + (0.0 if is_space else lost(a.SPELLED, j - 1)))
            if j == size or entry[j] == a.SPACE:
                ways.append(best(count, spelling.rfind(" ", 0, j) + 1) + a.SKIPPED_WORD)
        if j == size:
            ways += [best(count, stop) + a.CUT_SHORT for stop in range(1, size)]
        return max(ways)

    return best(len(tokens), size)


WORDS = st.text("abc", min_size=1, max_size=4)
SENTENCES = st.lists(st.lists(WORDS | st.just("bee"), max_size=4), min_size=1, max_size=3)


@given(SENTENCES, st.lists(st.lists(WORDS, min_size=1, max_size=3).map(" ".join), max_size=3))
def test_the_kernel_agrees_with_the_plain_search(sentences, entries):
    tokens = [[CONFUSIONS.token(word) for word in words] for words in sentences]
    scores, _ = a.align(tokens, entries, CONFUSIONS.scores)
    for row, sentence in zip(scores, tokens, strict=True):
        plain = [plain_score(sentence, entry, CONFUSIONS.scores) for entry in entries]
        assert row.tolist() == pytest.approx(plain)


@pytest.mark.parametrize(
    ("heard", "read"),
    [
        ("please call jon smyth now", ["", "", "john", "smith", ""]),
        ("j oh n smith", ["j", "oh", "n", "smith"]),
        ("juliet oscar hotel november smith", ["j", "o", "h", "n", "smith"]),
        ("smith", ["smith"]),
    ],
)
def test_what_each_token_is_read_as(heard, read):
    confusions = CONFUSIONS.with_carrier_words(["please", "call", "now"])
    seen = confusions.observe(Heard.of([tuple(heard.split())]), ["john smith"])
    assert list(seen.readings) == list(zip(heard.split(), read, strict=True))
