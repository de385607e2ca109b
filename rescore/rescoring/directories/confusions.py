"""What heard tokens and letters stand for in a directory's entries, learned without transcripts."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from rescore.core.nbest import Words
from rescore.core.sounds import letters, sound_key
from rescore.core.state import State
from rescore.core.table import Floats
from rescore.rescoring.directories.alignment import (
    ALPHABET,
    AS_INITIAL,
    AS_OTHER_LETTER,
    BY_LETTERS,
    IMPOSSIBLE,
    PLAIN,
    SPACE,
    SPELLED,
    SPOKEN,
    UNREAD,
    LetterScores,
    Token,
    align,
    encode,
    position_of,
)
from rescore.rescoring.directories.entries import tokens_of

# What is expected before training, and how many observations each expectation is worth.
WAYS = np.array([[0.55, 0.3, 0.13, 0.02], [0.75, 0.1, 0.05, 0.1]])  # a row for each manner
# Training starts from these, or it would never try a word as the name of a letter that it lacks.
OPEN_WAYS = np.array([[0.5, 0.15, 0.15, 0.2], [0.6, 0.1, 0.1, 0.2]])
# The fates of a letter. A weak one is doubled, or has no place in the sound key.
SAME, SOUND_ALIKE, UNLIKE, INSERTED, DELETED, WEAK_LOST = 0.84, 0.06, 0.04, 0.06, 0.05, 0.3
TOKEN_PRIOR, WAYS_PRIOR, LETTER_PRIOR = 1.0, 20.0, 20.0
CARRIER_COUNT = 10.0
MOST_READINGS = 12
# An entry that scores less than this above reading nothing was not said, and teaches nothing.
LEAST_GAIN = 4.0
# Nothing beyond these is looked at, so that a runaway list costs little more than a usual one.
MOST_HYPOTHESES, MOST_TOKENS, LONGEST_TOKEN = 10, 80, 40
# Stands for a token that another entry has been found in.
TAKEN = ""


class Heard(NamedTuple):
    """The tokens of each hypothesis of a list, and weights that sum to 1."""

    sentences: Sequence[Words]
    weights: Floats

    @classmethod
    def of(cls, sentences: Sequence[Words]) -> Heard:
        """The first hypotheses, weighted by their rank alone, since many lists have no scores."""
        tokens = [tokens_of(words)[:MOST_TOKENS] for words in sentences[:MOST_HYPOTHESES]]
        weights = np.arange(1, len(tokens) + 1) ** -0.5
        return cls(tokens, weights / weights.sum())


@dataclass(frozen=True)
class Observations:
    """Weighted counts of what each token was read as, and of letters between tokens' readings."""

    readings: defaultdict[tuple[str, str], float]
    # By the letter, its position, and whether it was lost.
    gaps: defaultdict[tuple[str, int, bool], float]

    @classmethod
    def sum(cls, parts: Iterable[Observations]) -> Observations:
        total = cls(defaultdict(float), defaultdict(float))
        for part in parts:
            for reading, count in part.readings.items():
                total.readings[reading] += count
            for gap, count in part.gaps.items():
                total.gaps[gap] += count
        return total


class Confusions:
    """`readings` gives for a token how often it stood for which letters; `""` is for none.

    `ways` has the probabilities of the ways to read a token otherwise, for each manner.
    """

    def __init__(
        self, readings: Mapping[str, Mapping[str, float]], ways: Floats, scores: LetterScores
    ) -> None:
        self.readings, self.ways, self.scores = readings, ways, scores
        self._rarity = dict(zip(ALPHABET, scores.rarity.tolist(), strict=True))
        self.token = lru_cache(1 << 15)(self._token)
        self.likeliest = lru_cache(1 << 15)(self._likeliest)

    @classmethod
    def expected(cls, frequencies: Floats, ways: Floats = WAYS) -> Confusions:
        """The confusions before any training."""
        return cls({}, ways, _letter_scores(Observations.sum([]), frequencies))

    @classmethod
    def estimate(cls, seen: Observations, frequencies: Floats) -> Confusions:
        """`frequencies` are those of the letters of `ALPHABET` in the directory."""
        readings: dict[str, dict[str, float]] = defaultdict(dict)
        for (token, reading), count in sorted(seen.readings.items(), key=lambda item: -item[1]):
            if len(readings[token]) < MOST_READINGS or not reading:
                readings[token][reading] = round(float(count), 3)
        ways = WAYS * WAYS_PRIOR
        for (token, reading), count in seen.readings.items():
            # A reading that is seen often says nothing more about the unseen ones.
            ways[_manner(token), _way(token, reading)] += min(count, 1.0)
        ways /= ways.sum(axis=1, keepdims=True)
        return cls(dict(readings), ways, _letter_scores(seen, frequencies))

    def with_carrier_words(self, words: Iterable[str]) -> Confusions:
        """Takes these tokens to stand beside entries, unless training has seen them otherwise."""
        # A word of one letter must still be free to be that letter.
        carriers = {
            token: {"": CARRIER_COUNT if len(letters(token)) > 1 else TOKEN_PRIOR / 4}
            for token in sorted(words)
        }
        return Confusions(carriers | dict(self.readings), self.ways, self.scores)

    def observe(self, heard: Heard, entries: Sequence[str]) -> Observations:
        """Aligns a list with the spellings of the value that it means, if it means one."""
        seen = Observations.sum([])
        if not entries:
            for tokens, weight in zip(*heard, strict=True):
                for token in tokens:
                    seen.readings[token, ""] += weight
            return seen
        sentences = [[self.token(token) for token in tokens] for tokens in heard.sentences]
        scores, pieces = align(sentences, entries, self.scores)
        for at, (tokens, weight) in enumerate(zip(*heard, strict=True)):
            best = int(scores[at].argmax())
            if scores[at, best] - unread_score(sentences[at]) < LEAST_GAIN:
                continue
            entry, done = entries[best], 0
            for token, (start, end) in zip(tokens, pieces[at, best].tolist(), strict=False):
                seen.readings[token, entry[start:end]] += weight
                if end > start and (end - start == 1 or _manner(token) == SPELLED):
                    # A longer gap is a part that was not said.
                    for j in range(done if start - done <= 2 else start, end):
                        seen.gaps[entry[j], position_of(encode(entry), j), j < start] += weight
                done = max(done, end) if end > start else done
        return seen

    def _token(self, token: str) -> Token:
        if token == TAKEN:
            return Token(encode(" "), SPOKEN, (IMPOSSIBLE, 0.0, IMPOSSIBLE, IMPOSSIBLE), (), ())
        counts, manner = self.readings.get(token, {}), _manner(token)
        total = sum(counts.values()) + TOKEN_PRIOR
        unread = counts.get("", 0.0) / total
        # Letters that happen to fit would otherwise draw a word such as `call` into the entry.
        ways = (self.ways[manner] * TOKEN_PRIOR / total * (1 - unread)).tolist()
        ways[UNREAD] += unread
        spelled, scores = letters(token)[:LONGEST_TOKEN], {}
        for reading, count in counts.items():
            if reading and count:
                # Of two spellings of a word, the longer must not gain by its length.
                telling = spelled if min(len(reading), len(spelled)) > 2 else reading
                scores[encode(reading)] = math.log(count / total) + self.rarity(telling)
        codes, log_ways = encode(spelled or " "), tuple(map(math.log, ways))
        return Token(codes, manner, log_ways, tuple(scores), tuple(scores.values()))

    def rarity(self, spelling: str) -> float:
        """Minus the log probability of the letters if they are drawn at random."""
        return sum(map(self._rarity.__getitem__, spelling))

    def _likeliest(self, token: str) -> str:
        """The one letter that the token usually stands for, or none; else the token itself."""
        counts = self.readings.get(token, {})
        reading = max(counts, key=counts.__getitem__, default="")
        is_usual = counts.get(reading, 0.0) > TOKEN_PRIOR / 2 and len(reading) <= 1
        return reading if is_usual and reading != letters(token) else token

    def to_state(self) -> State:
        return {"readings": self.readings, "ways": self.ways, "letters": self.scores._asdict()}

    @classmethod
    def from_state(cls, state: State) -> Confusions:
        scores, size = LetterScores(**state["letters"]), len(ALPHABET)
        # The kernel checks no index.
        shapes = [(2, size, size), (2, 3, size), (2, 3, size), (size,)]
        if [table.shape for table in scores] != shapes:
            raise ValueError("the tables of letters have the wrong sizes")
        return cls(state["readings"], state["ways"], scores)


def unread_score(sentence: Sequence[Token]) -> float:
    """The score of a sentence that holds no entry."""
    return sum(token.ways[UNREAD] for token in sentence)


def _manner(token: str) -> int:
    return SPELLED if len(letters(token)) <= 2 else SPOKEN


def _way(token: str, reading: str) -> int:
    spelled = letters(token)
    if not reading:
        return UNREAD
    if len(reading) > 1 or reading == spelled:
        return BY_LETTERS
    return AS_INITIAL if spelled.startswith(reading) else AS_OTHER_LETTER


def _letter_scores(seen: Observations, frequencies: Floats) -> LetterScores:
    size = len(ALPHABET)
    pairs = np.zeros((2, size, size))
    # The last index is 1 for a letter that has no partner on the other side.
    heard, meant = np.zeros((2, 3, size, 2)), np.zeros((2, 3, size, 2))
    for (token, reading), count in seen.readings.items():
        if _way(token, reading) != BY_LETTERS and len(letters(token)) != len(reading):
            continue
        manner, weight = _manner(token), min(count, 1.0) if len(reading) > 2 else count**0.5
        word, piece = encode(letters(token)), encode(reading.replace(" ", ""))
        heard_alone, meant_alone = np.zeros(len(word), int), np.zeros(len(piece), int)
        for kind, i, i_end, j, j_end in Levenshtein.opcodes(word, piece).as_list():
            heard_alone[i:i_end], meant_alone[j:j_end] = kind == "delete", kind == "insert"
            for one, other in zip(word[i:i_end], piece[j:j_end], strict=False):
                pairs[manner, one, other] += weight
        _tally(heard[manner], word, heard_alone.tolist(), weight)
        _tally(meant[manner], piece, meant_alone.tolist(), weight)
    for (letter, position, lost), count in seen.gaps.items():
        meant[SPELLED, position, ALPHABET.index(letter), int(lost)] += count

    pairs += LETTER_PRIOR * _expected_pairs(frequencies)
    inserted, deleted = _share_alone(heard, INSERTED), _share_alone(meant, DELETED)
    kept = 1 - inserted[:, PLAIN, :, None]
    substituted = np.log(kept * pairs / pairs.sum(axis=2, keepdims=True) / frequencies)
    substituted[:, :, SPACE] = IMPOSSIBLE
    rarity = -np.log(frequencies)
    rarity[SPACE] = 0.0
    return LetterScores(substituted, np.log(inserted), np.log(deleted), rarity)


def _tally(counts: Floats, codes: bytes, alone: list[int], weight: float) -> None:
    for at in range(len(codes)):
        # Of a doubled letter it is the second that counts as lost.
        if alone[at : at + 2] == [1, 0] and codes[at] == codes[at + 1]:
            alone[at : at + 2] = 0, 1
        counts[position_of(codes, at), codes[at], alone[at]] += weight


def _share_alone(tally: Floats, expected: float) -> Floats:
    """Each letter's share, smoothed toward that of all letters, and that toward the expected."""
    prior = np.array([expected, WEAK_LOST, 2 * expected])[:, None]
    pooled = tally.sum(axis=2, keepdims=True)
    prior = (pooled[..., 1] + LETTER_PRIOR * prior) / (pooled.sum(axis=3) + LETTER_PRIOR)
    is_silent = np.array([letter.isalpha() and not sound_key(letter) for letter in ALPHABET])
    prior = np.where(is_silent, np.maximum(prior, WEAK_LOST), prior)
    return np.asarray((tally[..., 1] + LETTER_PRIOR * prior) / (tally.sum(axis=3) + LETTER_PRIOR))


def _expected_pairs(frequencies: Floats) -> Floats:
    """For each heard letter, the probability of each letter of the entry."""
    keys = np.array([sound_key(letter)[:1] for letter in ALPHABET])
    alike = (keys[:, None] == keys) * frequencies
    alike /= alike.sum(axis=1, keepdims=True)
    expected = SAME * np.eye(len(ALPHABET)) + SOUND_ALIKE * alike + UNLIKE * frequencies
    return np.asarray(expected / expected.sum(axis=1, keepdims=True))
