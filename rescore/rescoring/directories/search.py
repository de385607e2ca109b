"""Finds the entries that a list may have said, and describes the evidence for each."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel

from rescore.core.sounds import letters, sound_key
from rescore.core.table import Bools, Floats
from rescore.rescoring.directories.alignment import UNREAD, align
from rescore.rescoring.directories.confusions import Confusions, Heard, unread_score
from rescore.rescoring.directories.entries import Directory, Entry

# The first hypotheses ask the index, each as it stands and as training has learned to read it.
ASKING, SHORTLISTED = 4, 20
# The entries that align best are also tried with their last word first, and then described.
REORDERING, DESCRIBED = 16, 6
REORDERED = -3.0
# Strangers are made from the best entries, each with one word changed for another that was heard.
VARIED, OTHER_WORDS = 2, 5
# Alignments take letters as independent, which makes their scores about twice too sure.
FLATTENING = 0.5
# Scores become features in units of `SCALE` nats, and beyond `BOUND` they are all the same.
SCALE, BOUND = 10.0, 30.0


class Features(NamedTuple):
    """The evidence for an entry. More is better in each, and means are over the hypotheses."""

    gain: float  # the mean score of its alignment, against reading none of the tokens
    share: float  # the log of its mean share among the entries
    fit: float  # the best score of its alignment, against that of a perfect one
    neighbours: float  # the mean log probability that the tokens beside it are no part of it
    stranger: float  # how far it falls behind a name that is made of the directory's words
    sound: float  # the best likeness in sound
    written: float  # the best likeness as written, which tells homophones apart
    exact: float  # the root of the share of hypotheses that have it exactly
    words_heard: float  # the root of the share of hypotheses that have its least heard word
    in_order: float  # minus the share that have its last word first


class Rival(NamedTuple):
    """For each hypothesis, `spans` has the tokens read as the entry, and `gains` how well."""

    entry: Entry
    features: Features
    spans: Sequence[tuple[int, int]]
    gains: Sequence[float]


class Search:
    """One list against some directories, from which the `hidden` values are left out."""

    def __init__(
        self,
        heard: Heard,
        directories: Sequence[Directory],
        confusions: Confusions,
        hidden: Collection[str] = (),
    ) -> None:
        self._heard, self._directories = heard, directories
        self._confusions, self._hidden = confusions, hidden
        self._tokens = {token: confusions.token(token) for s in heard.sentences for token in s}
        self._sentences = [[self._tokens[token] for token in s] for s in heard.sentences]
        self._unread = np.array([unread_score(sentence) for sentence in self._sentences])
        self._read_as = ["".join(map(confusions.likeliest, s)) for s in heard.sentences]
        gone = (entry for of in directories for value in hidden for entry in of.entries_of(value))
        self._hidden_words = Counter(token for entry in gone for token in entry.tokens)

    def rivals(self) -> list[Rival]:
        """The values that align best with the list, each by its best entry, the best first."""
        entries = self._shortlist()
        if not entries:
            return []
        gains, pieces, reordered = self._aligned(entries)
        weights = self._heard.weights
        odds = np.exp(FLATTENING * (gains - np.maximum(gains.max(axis=1, keepdims=True), 0)))
        shares = np.log(weights @ (odds / np.maximum(odds.sum(axis=1, keepdims=True), 1)) + 1e-6)
        chosen: dict[str, int] = {}
        for at in np.argsort(-FLATTENING * (weights @ gains) - shares, kind="stable").tolist():
            chosen.setdefault(entries[at].value, at)
            if len(chosen) == DESCRIBED:
                break
        best = list(chosen.values())
        stranger = self._stranger([entries[at] for at in best[:VARIED]], entries)
        return [
            self._described(
                entries[at], gains[:, at], pieces[:, at], reordered[:, at], shares[at], stranger
            )
            for at in best
        ]

    def _has(self, word: str) -> bool:
        return sum(of.vocabulary[word] for of in self._directories) > self._hidden_words[word]

    def _shortlist(self) -> list[Entry]:
        texts = [*map("".join, self._heard.sentences[:ASKING]), *self._read_as[:ASKING]]
        texts = list(dict.fromkeys(texts))
        found = (entry for of in self._directories for entry in of.shortlist(texts, SHORTLISTED))
        return [entry for entry in found if entry.spelling and entry.value not in self._hidden]

    def _gains(self, spellings: Sequence[str]) -> tuple[Floats, np.ndarray]:
        scores, pieces = align(self._sentences, spellings, self._confusions.scores)
        return scores - self._unread[:, None], pieces

    def _aligned(self, entries: Sequence[Entry]) -> tuple[Floats, np.ndarray, Bools]:
        """For each hypothesis and entry the gain, the pieces, and whether it is reordered."""
        gains, pieces = self._gains([entry.spelling for entry in entries])
        reordered = np.zeros(gains.shape, bool)
        best = np.argsort(-(self._heard.weights @ gains), kind="stable")[:REORDERING].tolist()
        if others := {at: spelling for at in best if (spelling := entries[at].reordered())}:
            columns = list(others)
            other_gains, other_pieces = self._gains(list(others.values()))
            reordered[:, columns] = better = other_gains + REORDERED > gains[:, columns]
            gains[:, columns] = np.where(better, other_gains + REORDERED, gains[:, columns])
            pieces[:, columns] = np.where(better[..., None, None], other_pieces, pieces[:, columns])
        return gains, pieces, reordered

    def _stranger(self, varied: Sequence[Entry], known: Sequence[Entry]) -> float:
        """The mean gain of the best name that is made of the directory's words but is not in it."""
        texts = list(dict.fromkeys(self._read_as[:VARIED]))
        found = (word for of in self._directories for word in of.words_within(texts, OTHER_WORDS))
        words = [letters(word) for word in found if self._has(word)]
        strangers = {
            " ".join([*parts[:at], word, *parts[at + 1 :]])
            for parts in (entry.spelling.split() for entry in varied)
            for at in range(len(parts))
            for word in words
        }
        strangers -= {entry.spelling for entry in known}
        if not strangers:
            return -math.inf
        return float((self._heard.weights @ self._gains(sorted(strangers))[0]).max())

    def _described(
        self,
        entry: Entry,
        gains: Floats,
        pieces: np.ndarray,
        reordered: Bools,
        share: float,
        stranger: float,
    ) -> Rival:
        own, written = entry.spelling.replace(" ", ""), "".join(entry.tokens)
        perfect = self._confusions.rarity(own)
        own_sound, similarity = sound_key(own), Indel.normalized_similarity
        is_read = (pieces[..., 1] > pieces[..., 0]).tolist()
        rows, spans = [], []
        for tokens, gain, read in zip(self._heard.sentences, gains.tolist(), is_read, strict=True):
            used = [at for at in range(len(tokens)) if read[at]]
            start, end = (used[0], used[-1] + 1) if used else (0, 0)
            spans.append((start, end))
            span = "".join(tokens[start:end])
            if span != written:
                span = "".join(map(self._confusions.likeliest, tokens[start:end]))
            beside = tokens[max(start - 1, 0) : start] + tokens[end : end + 1]
            rows.append(
                (
                    gain,
                    gain + sum(self._tokens[tokens[at]].ways[UNREAD] for at in used) - perfect,
                    sum(self._tokens[token].ways[UNREAD] for token in beside),
                    similarity(sound_key(span), own_sound),
                    similarity(span, written),
                    span == written,
                    *(token in tokens or span == written for token in entry.tokens),
                )
            )
        table, weights = np.array(rows), self._heard.weights
        gain, _, neighbours, _, _, exact, *words_heard = (weights @ table).tolist()
        _, fit, _, sound, likeness, *_ = table.max(axis=0).tolist()
        features = Features(
            gain=_bounded(gain),
            share=float(share),
            fit=_bounded(fit),
            neighbours=_bounded(neighbours),
            stranger=_bounded(min(gain - stranger, 0.0)),
            sound=sound,
            written=likeness,
            exact=math.sqrt(exact),
            words_heard=math.sqrt(min(words_heard)),
            in_order=-float(weights @ reordered),
        )
        return Rival(entry, features, spans, gains.tolist())


def _bounded(score: float) -> float:
    return min(max(score, -BOUND), BOUND) / SCALE
