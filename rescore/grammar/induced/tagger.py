"""Finds the frame of a sentence, and the spans that say its values, from their surroundings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from rescore.core.meaning import Meaning
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Ints
from rescore.grammar.induced import semi_crf
from rescore.grammar.induced.frames import FrameModel
from rescore.grammar.induced.known_values import KnownValues, Own, Utterance
from rescore.grammar.induced.semi_crf import Layout, Sentences, Singles
from rescore.grammar.induced.sentence_features import TEMPLATES, WORD, Describer, hashed
from rescore.grammar.induced.slots import Annotated

# AdaGrad's settings. These and the two below were chosen on SLURP and Snips.
RATE, FIRST_SQUARE, PASSES = 0.08, 0.1, 4
# Training hides this share of the words, and more of the rare ones, so that their surroundings
# must do the work. For the same reason some sentences are shown no known values.
HIDDEN_WORDS, HIDDEN_MARKS = 0.1, 0.2
# A new value may be this much longer than any in training, as a factor.
LONGER = 1.3
# A frame with fewer sentences has not shown all its slots, and may have those of related frames.
FEW_SENTENCES = 30
# Analyses less likely than this are not reported.
FLOOR = 0.005


class Analysis(NamedTuple):
    """`spans` are (start, end, slot). `probability` is that of frame and spans together."""

    frame: Meaning
    spans: tuple[tuple[int, int, str], ...]
    probability: float


@dataclass(frozen=True)
class Tagger:
    """A classifier for the frame, and a semi-Markov CRF for the spans given the frame."""

    describe: Describer
    frames: FrameModel
    layout: Layout
    weights: Singles

    @classmethod
    def fit(
        cls, utterances: Sequence[Utterance], owns: Sequence[Own], known: KnownValues
    ) -> Tagger:
        counts = Counter(
            word for u in utterances for word in dict.fromkeys(w for s in u for w in s.words)
        )
        describe = Describer(known, counts)
        sentences = [sentence for utterance in utterances for sentence in utterance]
        own_of_each = [own for u, own in zip(utterances, owns, strict=True) for _ in u]
        encoded, bags = describe([sentence.words for sentence in sentences], own_of_each)
        frames = {frame: n for n, frame in enumerate(dict.fromkeys(s.frame for s in sentences))}
        right_frames = np.array([frames[sentence.frame] for sentence in sentences])
        slots = {slot: number for number, slot in enumerate(known.values)}
        right = np.array([(s.start, s.end, slots[s.slot]) for one in sentences for s in one.spans])
        layout = _layout(list(frames), right_frames, sentences, right, len(slots))
        word_counts = np.array([counts[word] for sentence in sentences for word in sentence.words])
        right_starts = np.cumsum([0, *(len(sentence.spans) for sentence in sentences)])
        weights, random = semi_crf.table_for(len(sentences)), np.random.default_rng(0)
        squares = np.full_like(weights, FIRST_SQUARE)
        for order, rate in semi_crf.schedule(len(sentences), PASSES, RATE, random):
            shown = _partly_hidden(encoded, word_counts, len(slots), random)
            semi_crf.train_pass(
                weights, squares, layout, shown, right_frames, right, right_starts, order, rate
            )
        return cls(describe, FrameModel.fit(list(frames), bags, right_frames), layout, weights)

    def __call__(self, sentences: Sequence[Words], floor: float = FLOOR) -> list[list[Analysis]]:
        """The analyses of each sentence, likeliest first. There is at least one."""
        if not sentences:
            return []
        encoded, bags = self.describe(sentences)
        shares = self.frames(bags)
        numbers, frames = np.nonzero((shares >= floor) | (shares == shares.max(1, keepdims=True)))
        shares = shares[numbers, frames]
        owners, given_frame, sizes, flat = semi_crf.analyses(
            self.weights, self.layout, encoded, numbers.copy(), frames.copy(), floor / shares
        )
        names = list(self.describe.known.values)
        spans = zip(flat[::3], flat[1::3], map(names.__getitem__, flat[2::3]), strict=True)
        found: list[list[Analysis]] = [[] for _ in sentences]
        probabilities = (shares[owners] * given_frame).tolist()
        for number, frame, size, probability in zip(
            numbers[owners].tolist(), frames[owners].tolist(), sizes, probabilities, strict=True
        ):
            own = tuple(islice(spans, size))
            found[number].append(Analysis(self.frames.frames[frame], own, probability))
        return [sorted(own, key=lambda analysis: -analysis.probability) for own in found]

    def to_state(self) -> State:
        return {
            "counts": self.describe.counts,
            "frames": self.frames.to_state(),
            "allowed": self.layout.allowed,
            "longest": self.layout.longest,
            "weights": self.weights,
        }

    @classmethod
    def from_state(cls, state: State, known: KnownValues) -> Tagger:
        frames, layout = (
            FrameModel.from_state(state["frames"]),
            Layout(TEMPLATES, state["allowed"], state["longest"]),
        )
        # The kernels check no index.
        slots, weights = len(known.values), state["weights"]
        shapes = layout.allowed.shape, layout.longest.shape
        if shapes != ((len(frames.frames), slots), (slots,)) or len(weights) <= slots + 2:
            raise ValueError("the tagger's arrays do not fit one another")
        return cls(Describer(known, state["counts"]), frames, layout, weights)


def _layout(
    frames: Sequence[Meaning],
    right_frames: Ints,
    sentences: Sequence[Annotated],
    right: Ints,
    slots: int,
) -> Layout:
    """`right` has a row (start, end, slot) for each span of the sentences."""
    seen = np.zeros((len(frames), slots), bool)
    seen[np.repeat(right_frames, [len(s.spans) for s in sentences]), right[:, 2]] = True
    allowed = seen.copy()
    for rare in np.flatnonzero(np.bincount(right_frames) < FEW_SENTENCES).tolist():
        related = [not frames[rare].isdisjoint(frame) for frame in frames]
        allowed[rare] |= seen[related].any(axis=0)
    longest = np.ones(slots, np.int64)
    np.maximum.at(longest, right[:, 2], right[:, 1] - right[:, 0])
    return Layout(TEMPLATES, allowed, (LONGER * longest + 2).astype(np.int64))


def _partly_hidden(
    sentences: Sentences, word_counts: Ints, slots: int, random: np.random.Generator
) -> Sentences:
    attributes, marks = sentences.attributes.copy(), sentences.marks.copy()
    hidden = random.random(len(attributes)) < HIDDEN_WORDS + 1 / (1 + word_counts)
    attributes[hidden, WORD] = hashed(None)
    sizes = np.diff(sentences.mark_starts)
    marks[np.repeat(random.random(len(sizes)) < HIDDEN_MARKS, sizes), 2] = slots  # no such slot
    return sentences._replace(attributes=attributes, marks=marks)
