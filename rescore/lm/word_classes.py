"""Word classes from plain text, by the exchange algorithm (Kneser and Ney 1993).

Each word in turn moves to the class that most raises the likelihood of a class bigram model.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from rescore.core.compiled import kernel
from rescore.core.nbest import Words
from rescore.core.table import Ints

MOST_ROUNDS = 8


def induce_word_classes(sentences: Iterable[Words], count: int) -> dict[str, int]:
    """A class below `count` for every word. Words seen once say too little: they share the last."""
    distinct = Counter(sentences)
    frequencies: Counter[str] = Counter()
    for words, times in distinct.items():
        for word in words:
            frequencies[word] += times
    movable = [word for word, times in frequencies.most_common() if times > 1]
    # The last two ids and classes stand for the rare words and for the sentence boundary.
    ids = {word: number for number, word in enumerate(movable)}
    rare, boundary = len(ids), len(ids) + 1
    pairs: Counter[tuple[int, int]] = Counter()
    for words, times in distinct.items():
        for pair in pairwise([boundary, *(ids.get(word, rare) for word in words), boundary]):
            pairs[pair] += times
    # The commonest words start alone, and all the others together.
    start = np.minimum(np.arange(len(ids)), max(count - 2, 0))
    classes = np.concatenate((start, [count - 1, count]))
    if len(ids) >= count > 2:
        _exchange_until_stable(pairs, classes, count)
    return {word: int(classes[ids.get(word, rare)]) for word in frequencies}


def _exchange_until_stable(pairs: Counter[tuple[int, int]], classes: Ints, count: int) -> None:
    left, right = np.array(list(pairs), dtype=np.int64).T
    times = np.fromiter(pairs.values(), np.int64)
    joint = np.zeros((count + 1, count + 1), np.int64)
    np.add.at(joint, (classes[left], classes[right]), times)
    numbers = np.arange(times.sum() + 1)
    n_log_n = numbers * np.log(np.maximum(numbers, 1))
    after = _neighbours(left, right, times, len(classes))
    before = _neighbours(right, left, times, len(classes))
    scratch = np.zeros((2, count + 1), np.int64)
    for _ in range(MOST_ROUNDS):
        if not _exchange(*after, *before, classes, joint, joint.sum(axis=1), n_log_n, scratch):
            break


def _neighbours(words: Ints, others: Ints, times: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    order = np.argsort(words, kind="stable")
    return np.searchsorted(words[order], np.arange(size + 1)), others[order], times[order]


@kernel
def _exchange(
    after_offsets: Ints,
    after_words: Ints,
    after_times: Ints,
    before_offsets: Ints,
    before_words: Ints,
    before_times: Ints,
    classes: Ints,
    joint: Ints,
    sizes: Ints,
    n_log_n: np.ndarray,
    scratch: Ints,
) -> int:
    """One round over the words. The likelihood is sum f(joint) - 2 sum f(sizes), f = n ln n."""
    after, before = scratch[0], scratch[1]
    moves = 0
    for word in range(len(classes) - 2):
        total = repeats = 0
        for edge in range(after_offsets[word], after_offsets[word + 1]):
            total += after_times[edge]
            if after_words[edge] == word:
                repeats += after_times[edge]
            else:
                after[classes[after_words[edge]]] += after_times[edge]
        for edge in range(before_offsets[word], before_offsets[word + 1]):
            if before_words[edge] != word:
                before[classes[before_words[edge]]] += before_times[edge]

        old = classes[word]
        for other in range(len(sizes)):
            joint[old, other] -= after[other]
            joint[other, old] -= before[other]
        joint[old, old] -= repeats
        sizes[old] -= total

        best, best_gain = old, -np.inf
        for new in range(len(sizes) - 2):
            inside = joint[new, new]
            gain = n_log_n[inside + after[new] + before[new] + repeats] - n_log_n[inside]
            gain -= 2 * (n_log_n[sizes[new] + total] - n_log_n[sizes[new]])
            for other in range(len(sizes)):
                if other != new and after[other]:
                    gain += n_log_n[joint[new, other] + after[other]] - n_log_n[joint[new, other]]
                if other != new and before[other]:
                    gain += n_log_n[joint[other, new] + before[other]] - n_log_n[joint[other, new]]
            if gain + 1e-6 * (new == old) > best_gain:
                best, best_gain = new, gain + 1e-6 * (new == old)

        for other in range(len(sizes)):
            joint[best, other] += after[other]
            joint[other, best] += before[other]
            after[other] = before[other] = 0
        joint[best, best] += repeats
        sizes[best] += total
        classes[word] = best
        moves += best != old
    return moves
