"""The probability that each word of an answer is right.

A list's own word posteriors are too sure wherever all its hypotheses share an error. So they are
only some of the features of a logistic model, beside how often each word was right in training.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from itertools import compress, pairwise

import numpy as np
from rapidfuzz.distance import Levenshtein

from rescore.core.candidate import Candidate, Group
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.table import Bools, Floats
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.tuning.calibration import Calibrator, fit_calibrator, logistic, logit
from rescore.tuning.folds import out_of_fold

POSTERIOR = "word posterior"
# A word's own record counts as much as that of all words once it has been seen this often.
SMOOTHING = 4
# Hypotheses past these hold too little to matter, and long lists would take the time.
MOST_HYPOTHESES = 20

# For each word and each pair of neighbours, how often it was right, and how often it was given.
Record = Mapping[str, Sequence[int]]


@dataclass(frozen=True)
class WordConfidence:
    """Untrained, it gives the plain word posteriors."""

    calibrator: Calibrator = field(default_factory=lambda: Calibrator({POSTERIOR: 1.0}))
    record: Record = field(default_factory=dict)

    @classmethod
    def fit(cls, lists: LabelledLists, decisions: Decisions) -> WordConfidence:
        """`decisions` must come from scorers and proposers that have not seen these lists."""
        answers = [winner.words for winner in decisions.candidates]
        right = [matches(u.words, own) for u, own in zip(lists.utterances, answers, strict=True)]
        if not any(answers) or not lists.has_folds:
            return cls()

        def count(keep: Bools) -> Record:
            return _count(compress(answers, keep), compress(right, keep))

        def look_up(record: Record, held_out: Bools) -> list[Floats]:
            return [_record_features(record, words) for words in compress(answers, held_out)]

        parts, order = out_of_fold(lists.folds, count, look_up)
        by_fold = [own for part in parts for own in part]
        features = _features(lists.scored, decisions, [by_fold[at] for at in order])
        calibrator = fit_calibrator(features, np.concatenate(right), directions={POSTERIOR: 1})
        return cls(calibrator, _count(answers, right))

    def __call__(self, scored: ScoredLists, decisions: Decisions) -> list[Floats]:
        """For each list, a confidence for each word of its winner."""
        answers = [winner.words for winner in decisions.candidates]
        records = [_record_features(self.record, words) for words in answers]
        confidences = self.calibrator(_features(scored, decisions, records))
        return np.split(confidences, np.cumsum([len(words) for words in answers])[:-1])

    def to_state(self) -> State:
        return asdict(self)

    @classmethod
    def from_state(cls, state: State) -> WordConfidence:
        return cls(Calibrator(**state["calibrator"]), state["record"])


def matches(other: Words, words: Words) -> Bools:
    """Which of the words the other string has too, when the two are aligned.

    >>> matches(("thai", "food"), ("tie", "food")).tolist()
    [False, True]
    """
    found = np.zeros(len(words), bool)
    for block in Levenshtein.opcodes(other, words).as_matching_blocks():
        found[block.b : block.b + block.size] = True
    return found


def _features(
    scored: ScoredLists, decisions: Decisions, records: Sequence[Floats]
) -> dict[str, Floats]:
    by_list = np.split(decisions.posteriors, scored.table.starts[1:])
    systems = [name for name in scored.table.names if name.startswith("system_")]
    found = [
        _list_features(group, winner, posteriors, systems)
        for group, winner, posteriors in zip(
            scored.groups, decisions.candidates, by_list, strict=True
        )
    ]
    features = {name: np.concatenate([own[name] for own in found]) for name in found[0]}
    lengths = [len(winner.words) for winner in decisions.candidates]
    features["sentence"] = np.repeat(logit(decisions.confidence), lengths)
    for name, values in decisions.features.items():
        if name.endswith("per word"):
            features[name] = np.repeat(values, lengths)
    names = ("word", "left pair", "right pair", "word seen", "pairs seen")
    features |= dict(zip(names, np.concatenate(records).T, strict=True))
    # What training knows of a word matters most where the list is of one mind.
    return features | {"agreed word": logistic(features[POSTERIOR]) * features["word"]}


def _list_features(
    group: Group, winner: Candidate, posteriors: Floats, systems: Sequence[str]
) -> dict[str, Floats]:
    words = winner.words
    likeliest = np.sort(np.argsort(-posteriors, kind="stable")[:MOST_HYPOTHESES])
    rivals = [group.candidates[row] for row in likeliest]
    agrees = np.array([matches(rival.words, words) for rival in rivals], float)

    def share(weights: Floats) -> Floats:
        return np.asarray(weights @ agrees / max(weights.sum(), 1e-12))

    posterior = share(posteriors[likeliest])
    padded = np.pad(posterior, 1, constant_values=1.0)
    votes = share(np.array([max(len(rival.twins), 1) for rival in rivals]))
    own = _recognisers_confidences(group, words)
    features = {
        POSTERIOR: logit(posterior),
        "plain posterior": posterior,
        "votes": votes,
        "all votes": logit(votes),
        "votes by rank": share(1 / (1.0 + likeliest)),
        "first hypothesis": agrees[0],
        "neighbours": np.minimum(padded[:-2], padded[2:]),
        "mean votes": np.full(len(words), votes.mean() if words else 0.0),
        "in no hypothesis": 1.0 * (votes == 0),
        "list size": np.full(len(words), np.log(len(rivals))),
        "sentence length": np.full(len(words), np.log1p(len(words))),
        "word length": np.log([len(word) for word in words]),
        "at the start": 1.0 * (np.arange(len(words)) == 0),
        "at the end": 1.0 * (np.arange(len(words)) == len(words) - 1),
        "recogniser's": np.nan_to_num(logit(own)),
        "has recogniser's": 1.0 * np.isfinite(own),
    }
    return features | {name: share(np.array([r.scores[name] for r in rivals])) for name in systems}


def _recognisers_confidences(group: Group, words: Words) -> Floats:
    """What the recogniser itself says of each word; not a number where it says nothing."""
    found = np.full(len(words), np.nan)
    for rival in group.candidates:
        given = group.request.hyps[rival.source].confidences if rival.source is not None else None
        if given and len(given) == len(rival.words):
            for block in Levenshtein.opcodes(rival.words, words).as_matching_blocks():
                found[block.b : block.b + block.size] = given[block.a : block.a + block.size]
            break
    return np.clip(found, 0, 1)


def _keys(words: Words) -> Iterator[tuple[str, str, str]]:
    """Each word alone, after its left neighbour, and before its right one."""
    pairs = [f"{one} {other}" for one, other in pairwise(("", *words, ""))]
    return zip(
        words, (f"{pair} " for pair in pairs), (f" {pair}" for pair in pairs[1:]), strict=False
    )


def _count(answers: Iterable[Words], right: Iterable[Bools]) -> Record:
    given: Counter[str] = Counter()
    good: Counter[str] = Counter()
    for words, own in zip(answers, right, strict=True):
        for keys, is_right in zip(_keys(words), own.tolist(), strict=True):
            given.update(("", *keys))
            if is_right:
                good.update(("", *keys))
    return {key: (good[key], count) for key, count in given.items() if count > 1}


def _record_features(record: Record, words: Words) -> Floats:
    """For each word: how right it was, how its neighbours change that, and how often it came."""
    right, given = record.get("", (0, 0))
    overall, rows = (right + 1) / (given + 2), []
    for keys in _keys(words):
        (right, given), *pairs = (record.get(key, (0, 0)) for key in keys)
        alone = (right + SMOOTHING * overall) / (given + SMOOTHING)
        beside = [(good + SMOOTHING * alone) / (count + SMOOTHING) for good, count in pairs]
        rows.append((alone, *beside, given, min(count for _, count in pairs)))
    values = np.array(rows, float).reshape(-1, 5)
    return np.hstack((logit(values[:, :3]), np.log1p(values[:, 3:])))
