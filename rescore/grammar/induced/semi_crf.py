"""A semi-Markov conditional random field over hashed features (Sarawagi and Cohen 2004).

An analysis marks some spans of a sentence with slots. A span scores by the features of its first
word, of its last, of each word inside, and of the span as a whole, and by the slot before it. The
other words score nothing. Each feature has a row in one table of weights: a weight for any slot,
then one for each slot. Rows overlap, which is what makes the table small.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rescore.core.compiled import kernel
from rescore.core.table import Floats, Ints

Singles = NDArray[np.float32]

FIRST, INSIDE, LAST = range(3)
# A template that has this as its attribute leaves it out.
UNUSED = -1
# The value of every attribute beyond the ends of the sentence.
EDGE = 2
LONGEST_SCORED_LENGTH = 8
# Nearly all weights are already right, and skipping their steps makes training quick.
SMALLEST_SLOPE = 5e-3
LARGEST_SCORE = 30.0
# In training, each false span and each missed one multiply an analysis's odds. Chosen on SLURP.
FALSE_SPAN_ODDS, MISSED_SPAN_ODDS = 4.0, 6.0
WEIGHTS_PER_SENTENCE, FEWEST_STEPS, MOST_PASSES = 256, 30_000, 30


class Sentences(NamedTuple):
    """Sentences in flat arrays. Sentence i has the rows from `starts[i]` to `starts[i + 1]`.

    `attributes` has a row of hashes for each word. `marks` has a row (start, end, slot, hash) for
    each feature of a whole span, found by `mark_starts`; slot -1 stands for every slot.
    """

    attributes: Ints
    starts: Ints
    marks: Ints
    mark_starts: Ints


class Layout(NamedTuple):
    """What the weights mean.

    A row of `templates` is a role, a hash, whether the frame takes part, and pairs of an attribute
    and an offset from the word. `allowed[frame, slot]` says if the frame may have the slot, and
    `longest[slot]` is its greatest length.
    """

    templates: Ints
    allowed: NDArray[np.bool_]
    longest: Ints


class _Lattice(NamedTuple):
    """One sentence under one frame. Labels number the frame's own `slots`.

    A state is the last slot so far (0 for none, else its label + 1), twice: first for where a
    plain word or nothing went before, then for where the slot has just ended. `spans` are odds by
    start, length - 1 and label, and `moves` by state and label. `ahead[position, state]` sums the
    odds of all ways to finish; `plain` scales each word so that these stay near 1.
    """

    slots: Ints
    rows: Ints
    spans: Floats
    moves: Floats
    plain: Floats
    ahead: Floats


def table_for(sentences: int) -> Singles:
    """Weights of zero, enough of them for the features of so many training sentences."""
    return np.zeros(min(max(WEIGHTS_PER_SENTENCE * sentences, 1 << 14), 1 << 21), np.float32)


def schedule(
    sentences: int, passes: int, rate: float, random: np.random.Generator
) -> Iterator[tuple[Ints, float]]:
    """The sentences' order in each pass, and a falling rate. Few sentences get more passes."""
    passes = min(max(passes, FEWEST_STEPS // sentences), MOST_PASSES)
    for done in range(passes):
        yield random.permutation(sentences), rate * (1 - 0.9 * done / passes)


@kernel
def mix(one: int, other: int) -> int:
    """A hash of two hashes."""
    mixed = (one * 0x2545F4914F6CDD1D + other + 1) * 0x1E3779B97F4A7C15
    return (mixed ^ (mixed >> 29)) & 0x3FFFFFFFFFFFFFFF


@kernel
def _row(weights: Singles, layout: Layout, feature: int) -> int:
    return (feature >> 8 & 0xFFFFFFFF) * (len(weights) - len(layout.longest) - 2) >> 32


@kernel
def _feature_rows(weights: Singles, layout: Layout, attributes: Ints, frame: int) -> Ints:
    size, templates = len(attributes), layout.templates
    rows = np.empty((size, len(templates)), np.int64)
    for at in range(size):
        for number in range(len(templates)):
            feature = mix(templates[number, 1], frame if templates[number, 2] else -1)
            for column in range(3, templates.shape[1], 2):
                attribute, other = templates[number, column], at + templates[number, column + 1]
                if attribute != UNUSED:
                    value = attributes[other, attribute] if 0 <= other < size else EDGE
                    feature = mix(feature, value)
            rows[at, number] = _row(weights, layout, feature)
    return rows


@kernel
def _move_row(weights: Singles, layout: Layout, slots: Ints, state: int) -> int:
    """The row of a state. Its weight for any slot is that of ending the sentence there."""
    label = state % (len(slots) + 1) - 1
    slot = slots[label] if label >= 0 else -1
    return _row(weights, layout, mix(mix(-1, slot), state // (len(slots) + 1)))


@kernel
def _length_row(weights: Singles, layout: Layout, length: int) -> int:
    return _row(weights, layout, mix(-2, min(length, LONGEST_SCORED_LENGTH)))


@kernel
def _odds(score: float) -> float:
    return math.exp(max(min(score, LARGEST_SCORE), -LARGEST_SCORE))


@kernel
def _lattice(
    weights: Singles, layout: Layout, attributes: Ints, marks: Ints, frame: int
) -> _Lattice:
    slots = np.nonzero(layout.allowed[frame])[0]
    size, count = len(attributes), len(slots)
    rows = _feature_rows(weights, layout, attributes, frame)
    words = np.zeros((size, 3, count))
    for at in range(size):
        for number in range(rows.shape[1]):
            row, role = rows[at, number], layout.templates[number, 0]
            for label in range(count):
                words[at, role, label] += weights[row] + weights[row + 1 + slots[label]]
        for role in range(3):
            for label in range(count):
                words[at, role, label] = _odds(words[at, role, label])
    longest = min(size, layout.longest.max())
    spans = np.zeros((size, longest, count))
    for label in range(count):
        for length in range(min(longest, layout.longest[slots[label]])):
            row = _length_row(weights, layout, length)
            odds = _odds(weights[row] + weights[row + 1 + slots[label]])
            for start in range(size - length):
                spans[start, length, label] = odds
        for start in range(size):
            odds = words[start, FIRST, label]
            for length in range(min(longest, layout.longest[slots[label]], size - start)):
                odds = min(odds * words[start + length, INSIDE, label], 1e100)
                spans[start, length, label] *= odds * words[start + length, LAST, label]
    for number in range(len(marks)):
        start, length = marks[number, 0], marks[number, 1] - marks[number, 0] - 1
        row = _row(weights, layout, marks[number, 3])
        for label in range(count if length < longest else 0):
            if marks[number, 2] < 0 or marks[number, 2] == slots[label]:
                spans[start, length, label] *= _odds(weights[row] + weights[row + 1 + slots[label]])
    moves = np.empty((2 * count + 2, count))
    ahead = np.zeros((size + 1, 2 * count + 2))
    for state in range(len(moves)):
        row = _move_row(weights, layout, slots, state)
        ahead[size, state] = _odds(weights[row])
        for label in range(count):
            moves[state, label] = _odds(weights[row + 1 + slots[label]])
    return _Lattice(slots, rows, spans, moves, np.ones(size), ahead)


@kernel
def _handicap(lattice: _Lattice, right: Ints) -> None:
    """Favours the wrong analyses, so that the right one learns to win by a margin.

    This is softmax-margin training (Gimpel and Smith 2010).
    """
    size, longest, count = lattice.spans.shape
    for start in range(size):
        for length in range(longest):
            for label in range(count):
                lattice.spans[start, length, label] *= FALSE_SPAN_ODDS
    for number in range(len(right)):
        start, end = right[number, 0], right[number, 1]
        label = np.sum(lattice.slots < right[number, 2])
        lattice.spans[start, end - start - 1, label] /= FALSE_SPAN_ODDS * MISSED_SPAN_ODDS


@kernel
def _look_ahead(lattice: _Lattice) -> None:
    """Fills `ahead`, and scales `plain` and `spans` so that the whole sentence has odds 1."""
    _, _, spans, moves, plain, ahead = lattice
    size, longest, count = spans.shape
    opening = np.empty(count)
    for start in range(size - 1, -1, -1):
        opening[:] = 0.0
        scale = 1.0
        for length in range(min(longest, size - start)):
            scale *= plain[start + length]
            for label in range(count):
                spans[start, length, label] *= scale
                after = ahead[start + length + 1, count + 2 + label]
                opening[label] += spans[start, length, label] * after
        for state in range(len(moves)):
            total = ahead[start + 1, state % (count + 1)]
            for label in range(count):
                total += moves[state, label] * opening[label]
            ahead[start, state] = total
        plain[start] = scale = 1 / ahead[start, 0]
        for state in range(len(moves)):
            ahead[start, state] *= scale
        for length in range(min(longest, size - start)):
            for label in range(count):
                spans[start, length, label] *= scale


@kernel
def _marginals(lattice: _Lattice) -> tuple[Floats, Floats]:
    """The probability of each span, and the expected count of each move; the last is ending."""
    _, _, spans, moves, plain, ahead = lattice
    size, longest, count = spans.shape
    behind = np.zeros(ahead.shape)
    behind[0, 0] = 1.0
    of_spans, of_moves = np.zeros(spans.shape), np.zeros((len(moves), count + 1))
    arriving, opening = np.empty(count), np.empty(count)
    for start in range(size):
        arriving[:] = 0.0
        opening[:] = 0.0
        for state in range(len(moves)):
            behind[start + 1, state % (count + 1)] += behind[start, state] * plain[start]
            for label in range(count):
                arriving[label] += behind[start, state] * moves[state, label]
        for length in range(min(longest, size - start)):
            for label in range(count):
                end, state = start + length + 1, count + 2 + label
                behind[end, state] += arriving[label] * spans[start, length, label]
                onward = spans[start, length, label] * ahead[end, state]
                opening[label] += onward
                of_spans[start, length, label] = arriving[label] * onward
        for state in range(len(moves)):
            for label in range(count):
                onward = moves[state, label] * opening[label]
                of_moves[state, label] += behind[start, state] * onward
    for state in range(len(moves)):
        of_moves[state, count] = behind[size, state] * ahead[size, state]
    return of_spans, of_moves


@kernel
def step(weights: Singles, squares: Singles, at: int, slope: float, rate: float) -> None:
    """One step of AdaGrad on one weight."""
    squares[at] += slope * slope
    weights[at] -= rate * slope / math.sqrt(squares[at])


@kernel
def _step_row(
    weights: Singles, squares: Singles, row: int, slots: Ints, slopes: Floats, rate: float
) -> None:
    total = 0.0
    for label in range(len(slots)):
        total += slopes[label]
        if abs(slopes[label]) > SMALLEST_SLOPE:
            step(weights, squares, row + 1 + slots[label], slopes[label], rate)
    if abs(total) > SMALLEST_SLOPE:
        step(weights, squares, row, total, rate)


@kernel
def _learn(
    weights: Singles,
    squares: Singles,
    layout: Layout,
    lattice: _Lattice,
    marks: Ints,
    right: Ints,
    rate: float,
) -> None:
    """A step towards the analysis `right`, which has a row (start, end, slot) for each span."""
    slots = lattice.slots
    size, longest, count = lattice.spans.shape
    of_spans, of_moves = _marginals(lattice)
    last, reached = 0, 0
    for number in range(len(right)):
        start, end = right[number, 0], right[number, 1]
        label = np.sum(slots < right[number, 2])
        of_spans[start, end - start - 1, label] -= 1
        of_moves[last + (count + 1) * (last > 0 and reached == start), label] -= 1
        last, reached = label + 1, end
    of_moves[last + (count + 1) * (last > 0 and reached == size), count] -= 1
    of_words, of_lengths = np.zeros((size, 3, count)), np.zeros((longest, count))
    for start in range(size):
        for label in range(count):
            covering = 0.0
            for length in range(min(longest, size - start) - 1, -1, -1):
                slope = of_spans[start, length, label]
                covering += slope
                of_lengths[length, label] += slope
                of_words[start + length, INSIDE, label] += covering
                of_words[start + length, LAST, label] += slope
            of_words[start, FIRST, label] = covering
    for at in range(size):
        for role in range(3):
            slopes, steepest = of_words[at, role], 0.0
            for label in range(count):
                steepest = max(steepest, abs(slopes[label]))
            for number in range(len(layout.templates) if steepest > SMALLEST_SLOPE else 0):
                if layout.templates[number, 0] == role:
                    _step_row(weights, squares, lattice.rows[at, number], slots, slopes, rate)
    for length in range(longest):
        row = _length_row(weights, layout, length)
        _step_row(weights, squares, row, slots, of_lengths[length], rate)
    slopes = np.empty(count)
    for number in range(len(marks)):
        start, length = marks[number, 0], marks[number, 1] - marks[number, 0] - 1
        if length < longest:
            for label in range(count):
                applies = marks[number, 2] < 0 or marks[number, 2] == slots[label]
                slopes[label] = of_spans[start, length, label] * applies
            row = _row(weights, layout, marks[number, 3])
            _step_row(weights, squares, row, slots, slopes, rate)
    for state in range(len(of_moves)):
        row = _move_row(weights, layout, slots, state)
        for label in range(count + 1):
            if abs(of_moves[state, label]) > SMALLEST_SLOPE:
                at = row + 1 + slots[label] if label < count else row
                step(weights, squares, at, of_moves[state, label], rate)


@kernel
def train_pass(
    weights: Singles,
    squares: Singles,
    layout: Layout,
    sentences: Sentences,
    frames: Ints,
    right: Ints,
    right_starts: Ints,
    order: Ints,
    rate: float,
) -> None:
    """Learns from the sentences in `order`. Their spans must be allowed, and in order."""
    for number in order:
        attributes = sentences.attributes[sentences.starts[number] : sentences.starts[number + 1]]
        marks = sentences.marks[sentences.mark_starts[number] : sentences.mark_starts[number + 1]]
        lattice = _lattice(weights, layout, attributes, marks, frames[number])
        own = right[right_starts[number] : right_starts[number + 1]]
        _handicap(lattice, own)
        _look_ahead(lattice)
        _learn(weights, squares, layout, lattice, marks, own, rate)


@kernel
def analyses(
    weights: Singles,
    layout: Layout,
    sentences: Sentences,
    numbers: Ints,
    frames: Ints,
    floors: Floats,
) -> tuple[list[int], list[float], list[int], list[int]]:
    """The analyses of each sentence in `numbers`, under the frame beside it.

    These are all whose probability reaches the floor, and at least one. Returns for each the
    position of its sentence in `numbers`, its probability and its number of spans; and then
    start, end and slot of all the spans in one list.
    """
    owners, probabilities, sizes, found = [0][:0], [0.0][:0], [0][:0], [0][:0]
    for owner in range(len(numbers)):
        number, floor = numbers[owner], floors[owner]
        attributes = sentences.attributes[sentences.starts[number] : sentences.starts[number + 1]]
        marks = sentences.marks[sentences.mark_starts[number] : sentences.mark_starts[number + 1]]
        lattice = _lattice(weights, layout, attributes, marks, frames[owner])
        _look_ahead(lattice)
        slots, _, spans, moves, plain, ahead = lattice
        size, longest, count = spans.shape
        path = np.empty((size + 1, 3), np.int64)
        # Position, state, spans so far, where the last began (or -1), odds so far.
        stack, is_first = [(0, 0, 0, -1, 1.0)], True
        while stack:
            at, state, depth, began, odds = stack.pop()
            if not is_first and odds * ahead[at, state] < floor:
                continue
            if began >= 0:
                path[depth - 1, 0], path[depth - 1, 1] = began, at
                path[depth - 1, 2] = slots[state - count - 2]
            if at == size:
                owners.append(owner)
                probabilities.append(odds * ahead[at, state])
                sizes.append(depth)
                for span in range(depth):
                    for column in range(3):
                        found.append(path[span, column])
                is_first = False
                continue
            # The likeliest step goes on top, and is followed however unlikely it is.
            best = (at + 1, state % (count + 1), depth, -1, odds * plain[at])
            most = best[4] * ahead[best[0], best[1]]
            for length in range(min(longest, size - at)):
                for label in range(count):
                    onward = odds * moves[state, label] * spans[at, length, label]
                    other = (at + length + 1, count + 2 + label, depth + 1, at, onward)
                    mass = onward * ahead[other[0], other[1]]
                    if mass > most:
                        best, other, most, mass = other, best, mass, most
                    if mass >= floor:
                        stack.append(other)
            stack.append(best)
    return owners, probabilities, sizes, found
