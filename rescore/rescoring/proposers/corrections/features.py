"""What is known of each edit, as named columns for the trees.

A change in a score is divided by the edit's size, so that long and short edits can be compared.
Saved models hold trees over these columns: a new one needs a new name.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from rapidfuzz.distance import Indel
from rapidfuzz.process import cpdist

from rescore.core.table import Floats
from rescore.rescoring.proposers.corrections.coding import (
    Codebook,
    Sentences,
    gaps_and_words,
    ranges,
)
from rescore.rescoring.proposers.corrections.confusions import (
    CONTEXTS,
    Counts,
    anywhere,
    in_context,
)
from rescore.rescoring.proposers.corrections.edit_table import (
    POSTERIORS,
    SIMILARITY,
    SPELLED,
    VOTES,
    EditTable,
)
from rescore.rescoring.proposers.corrections.memory import Memory

Columns = dict[str, np.ndarray]

# A share in a context is smoothed towards that in a wider one, as if by so many more occurrences.
SMOOTHING = 2
# The share of the time that unseen words are taken to be right.
USUALLY_RIGHT = 0.7
# So many of the lowest codes, which are those of the commonest words, are shown to the trees.
NAMED_WORDS = 32
SYSTEM = "system "


def features(
    edits: EditTable, memory: Memory, codebook: Codebook, systems: Sequence[str]
) -> Columns:
    columns = _shape(edits, codebook) | _support(edits)
    columns |= _systems(edits, systems, columns["votes saved"])
    columns |= _confusions(edits, memory) | _language(edits, memory)
    columns |= _rivals(edits, columns)
    return {name: np.asarray(column, np.float32) for name, column in columns.items()}


def _shape(edits: EditTable, codebook: Codebook) -> Columns:
    old, new, winners = edits.old_words, edits.new_words, edits.winners
    length, (starts, ends) = winners.lengths[edits.owners], edits.places
    old_letters, new_letters = codebook.spell(edits.olds), codebook.spell(edits.news)

    def repeats(words: Sentences) -> np.ndarray:
        as_next = words.codes[words.starts] == winners.codes[ends]
        as_last = words.codes[words.ends - 1] == winners.codes[starts - 1]
        return np.asarray((as_next | as_last) & (words.lengths > 0), int)

    return {
        "origin": edits.origins,
        "size": edits.sizes,
        "old words": old.lengths,
        "new words": new.lengths,
        "growth": new.lengths - old.lengths,
        "length": length,
        "words before": np.minimum(edits.starts, 3),
        "words after": np.minimum(length - edits.ends, 3),
        "first old": np.minimum(old.codes[old.starts], NAMED_WORDS),
        "first new": np.minimum(new.codes[new.starts], NAMED_WORDS),
        "repeats": repeats(new) - repeats(old),
        "old letters": np.array(list(map(len, old_letters))),
        "new letters": np.array(list(map(len, new_letters))),
        "likeness": cpdist(old_letters, new_letters, scorer=Indel.normalized_similarity),
    }


def _support(edits: EditTable) -> Columns:
    """What the other hypotheses and the neighbours' transcripts say."""
    owners, saved = edits.owners, (edits.saved / edits.sizes[:, None]).astype(np.float32)
    columns = {"posterior": edits.weights[POSTERIORS, owners, 0], "cosine": edits.cosines[owners]}
    for name, way in {"posteriors": POSTERIORS, "votes": VOTES, "neighbours": SIMILARITY}.items():
        weights = edits.weights[way, owners]
        columns[f"{name} saved"] = (weights * saved).sum(1)
        columns[f"{name} for"] = (weights * (saved == 1)).sum(1)
        columns[f"{name} against"] = (weights * (saved == -1)).sum(1)
        spread = (edits.weights[way] * edits.distances).sum(1) / (edits.winners.lengths + 1)
        columns[f"{name} spread"] = spread[owners]
        if way != SIMILARITY:
            in_letters = (weights[:, :SPELLED] * edits.letters_saved).sum(1)
            columns[f"{name} letters"] = in_letters / edits.sizes
    return columns


def _systems(edits: EditTable, systems: Sequence[str], of_all: Floats) -> Columns:
    """What each system says. One that is missing is taken to say what the others do on average."""
    columns, rows = {}, np.arange(len(edits))
    most_letters = 1 + np.abs(edits.letters_saved[:, 0])
    for name in systems:
        hyps = np.array([case.systems.get(name, -1) for case in edits.cases])[edits.owners]
        saved = np.where(hyps >= 0, edits.saved[rows, hyps] / edits.sizes, of_all)
        in_letters = edits.letters_saved[rows, hyps % SPELLED] / most_letters
        columns[SYSTEM + name] = saved
        columns[f"letters of {name}"] = np.where((hyps >= 0) & (hyps < SPELLED), in_letters, saved)
    return columns


def _confusions(edits: EditTable, memory: Memory) -> Columns:
    """How often the old words were right in training, and how often they stood for the new."""
    news = edits.new_words.whole_keys()
    winners, likely = memory.confusions.look_up(in_context(edits.winners, *edits.places), news)
    columns = _shares("winners", winners, ("anywhere", "both")) | _shares("all", likely, CONTEXTS)
    for at, context in enumerate(CONTEXTS):
        columns[f"confusions {context}"] = _magnitude(2 * likely.confused[at])
    _, seen, _, right = memory.confusions.spans[anywhere(news)]
    return columns | {
        "seen anywhere": _magnitude(likely.seen[0]),
        "seen both": _magnitude(likely.seen[-1]),
        "new right": (right + SMOOTHING * USUALLY_RIGHT) / (seen + SMOOTHING),
    }


def _shares(name: str, counts: Counts, contexts: Sequence[str]) -> Columns:
    confused = _smoothed(counts.confused, counts.seen, 0.0)
    right = _smoothed(counts.right, counts.seen, USUALLY_RIGHT)
    columns = {
        f"{name} lead": confused["both"] - right["both"],
        f"{name} odds": confused["anywhere"] / (confused["anywhere"] + right["anywhere"]),
    }
    for context in contexts:
        columns[f"{name} confused {context}"] = confused[context]
        columns[f"{name} right {context}"] = right[context]
    return columns


def _smoothed(counts: np.ndarray, seen: np.ndarray, prior: float) -> Columns:
    def share(context: int, wider: ArrayLike) -> np.ndarray:
        return np.asarray(counts[context] + np.multiply(SMOOTHING, wider)) / (
            seen[context] + SMOOTHING
        )

    overall = share(0, prior)
    left, right = share(1, overall), share(2, overall)
    return dict(zip(CONTEXTS, (overall, left, right, share(3, (left + right) / 2)), strict=True))


def _language(edits: EditTable, memory: Memory) -> Columns:
    """How much more the edited sentence is like the transcripts."""
    old, new, winners, counts = edits.old_words, edits.new_words, edits.winners, memory.word_counts
    edited, before = Sentences(edits.edited), memory.logprobs(winners)
    change = memory.logprobs(edited) - before[edits.owners]
    unigrams = np.log((counts + 0.5) / counts.sum())
    of_words_alone = new.reduce(np.add, unigrams) - old.reduce(np.add, unigrams)
    return {
        "ngram": change / edits.sizes,
        "ngram in context": (change - of_words_alone) / edits.sizes,
        "ngram of winner": (before / (winners.lengths + 1))[edits.owners],
        "rarest old": _magnitude(old.reduce(np.minimum, counts)),
        "rarest new": _magnitude(new.reduce(np.minimum, counts)),
        "old sentence": _magnitude(memory.sentences[winners.whole_keys()][0])[edits.owners],
        "new sentence": _magnitude(memory.sentences[edited.whole_keys()][0]),
    }


def _rivals(edits: EditTable, columns: Columns) -> Columns:
    """How an edit compares with the best that the list offers for its words, and beside them."""
    low, high = gaps_and_words(*edits.places)
    rows, covered = ranges(low, high)
    firsts = np.searchsorted(rows, np.arange(len(edits)))

    def best(values: np.ndarray) -> np.ndarray:
        highest = np.zeros(2 * len(edits.winners.codes) + 1, values.dtype)
        np.maximum.at(highest, covered, values[rows])
        return highest

    votes, posteriors = columns["votes for"], columns["posteriors for"]
    ngram = columns["ngram"] * edits.sizes
    disputed = best(votes)
    return {
        "votes behind": votes - np.maximum.reduceat(disputed[covered], firsts),
        "posteriors behind": posteriors - np.maximum.reduceat(best(posteriors)[covered], firsts),
        "ngram behind": ngram - np.maximum.reduceat(best(ngram * (votes > 0))[covered], firsts),
        "disputed before": np.maximum(disputed[low - 1], disputed[low - 2]),
        "disputed after": np.maximum(disputed[high], disputed[high + 1]),
    }


def _magnitude(counts: np.ndarray) -> np.ndarray:
    """Exact counts would let the trees tell words and folds apart, and learn them by heart."""
    return np.asarray(np.floor(np.log2(1 + counts)))
