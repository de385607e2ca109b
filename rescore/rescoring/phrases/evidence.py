"""The evidence for each match, as numbers that mean the same in every language."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Indel, Levenshtein, Postfix, Prefix
from rapidfuzz.process import cpdist

from rescore.core.nbest import Words
from rescore.core.sounds import sound_key
from rescore.core.table import Floats
from rescore.lm.backoff import BackoffModel
from rescore.lm.vocabulary import UNKNOWN
from rescore.rescoring.phrases.distance import distances, respelled
from rescore.rescoring.phrases.listing import PhraseList
from rescore.rescoring.phrases.matches import Heard, Match, letters_of

# With no language model, every word counts as unknown and as this likely.
UNKNOWN_LOGPROB = -7.0
RARE_LOGPROB = -8.0
# A match within this distance for each letter counts towards `crowding`.
NEAR_SHARE = 0.25
# The places of two columns that are also read by themselves.
DISTANCE, CROWDING = 0, 5


def evidence(
    heard: Heard,
    matches: Sequence[Match],
    lists: Sequence[PhraseList],
    language: BackoffModel | None,
) -> dict[str, Floats]:
    """Named columns with a value for each match. Saved networks depend on their order."""
    columns = _of_the_sounds(heard, matches)
    columns |= _of_the_hypotheses(heard, matches)
    columns |= _of_the_words(heard, matches, lists, language)
    return columns


class Usualness(NamedTuple):
    """For each token and then the sentence's end: two log probabilities, and whether it is new."""

    in_context: list[float]
    alone: list[float]
    unknown: list[bool]


def usualness(tokens: Words, language: BackoffModel | None) -> Usualness:
    if language is None:
        logprobs = [UNKNOWN_LOGPROB] * (len(tokens) + 1)
        return Usualness(logprobs, logprobs, [True] * len(logprobs))
    encoded = language.vocabulary.encode([tokens])
    return Usualness(
        in_context=np.maximum(language.word_logprobs(encoded), -15).tolist(),
        alone=np.maximum(language.logprobs[encoded.ids], -13).tolist(),
        unknown=(encoded.ids == UNKNOWN).tolist(),
    )


def _spelled(tokens: Words) -> str:
    return "".join(map(letters_of, tokens))


def _of_the_sounds(heard: Heard, matches: Sequence[Match]) -> dict[str, Floats]:
    """How near the phrase is to what the winner, and the other hypotheses, have in its place."""
    phrases = [_spelled(match.phrase.tokens) for match in matches]
    olds = [_spelled(heard.winner[match.start : match.end]) for match in matches]
    facing = {
        place: [_spelled(aligned.facing(*place)) for aligned in heard.aligned]
        for place in {(match.start, match.end) for match in matches}
    }
    others = distances(
        [text for match in matches for text in facing[match.start, match.end]],
        [phrase for phrase in phrases for _ in heard.aligned],
    ).reshape(len(matches), -1)
    distance = distances(olds, phrases)
    length = np.array([max(len(phrase), 1) for phrase in phrases])
    old_length = np.array([len(old) for old in olds])
    sounds = list(map(sound_key, olds)), list(map(sound_key, phrases))
    respellings = list(map(respelled, olds)), list(map(respelled, phrases))
    common_start = cpdist(olds, phrases, scorer=Prefix.similarity)
    # How much nearer the nearest rival is, among the matches that would change the same tokens.
    starts, ends = np.array([(match.start, match.end) for match in matches]).T
    overlap = (starts[:, None] < ends) & (starts < ends[:, None])
    np.fill_diagonal(overlap, False)
    share = distance / length
    rival = np.where(overlap, share, 0.6).min(axis=1)
    # Where phrases are near many words of the sentence, being near one says little.
    near = (share < NEAR_SHARE) & (ends - starts == 1)
    elsewhere = len(heard.winner) - (ends - starts)
    crowded = np.unique(starts[near])
    crowding = ((crowded < starts[:, None]) | (crowded >= ends[:, None])).sum(axis=1)
    return {
        "distance": np.minimum(distance, 6),
        "distance_share": np.minimum(share, 1),
        "least_distance_share": np.minimum(np.minimum(others.min(axis=1), distance) / length, 1),
        "mean_distance_share": np.minimum(others.mean(axis=1) / length, 1),
        "rival_lead": np.clip(share - rival, 0, 0.5),
        "crowding": np.log((crowding + 0.5) / (elsewhere + 5)),
        "respelled_distance": np.minimum(distances(*respellings), 6),
        "letter_likeness": cpdist(olds, phrases, scorer=Indel.normalized_similarity),
        "sound_likeness": cpdist(*sounds, scorer=Indel.normalized_similarity),
        "same_sound": np.array([a == b for a, b in zip(*sounds, strict=True)]),
        "same_letters": distance == 0,
        "length": np.log(np.minimum(length, 20)),
        "shorter": np.clip(1 - length / np.maximum(old_length, 1), 0, 1),
        "same_start": np.minimum(common_start, 3),
        "same_end": np.minimum(cpdist(olds, phrases, scorer=Postfix.similarity), 3),
        "sound_distance": np.minimum(cpdist(*sounds, scorer=Levenshtein.distance), 5),
        "sound_length": np.log1p(np.minimum(list(map(len, sounds[1])), 16)),
        "cuts_ending": (common_start == length) & (old_length > length),
        "adds_ending": (common_start == old_length) & (old_length < length),
    }


def _of_the_hypotheses(heard: Heard, matches: Sequence[Match]) -> dict[str, Floats]:
    """How sure the recogniser is of the words that would go, and whether it heard the phrase."""
    kept = np.array([aligned.kept for aligned in heard.aligned])
    weights = heard.posteriors[: len(kept)] / heard.posteriors[: len(kept)].sum()
    dissent = np.array([~kept[:, match.changed].all(axis=1) for match in matches])
    held = np.array([heard.posteriors[list(match.holders)].sum() for match in matches])
    is_held = np.array([bool(match.holders) for match in matches])
    return {
        "held": is_held,
        "held_posterior": is_held * np.log(held + 1e-4),
        "doubt": np.log1p(100 * dissent @ weights),
        "dissenters": dissent.mean(axis=1),
        "disputed": dissent.any(axis=1),
        "variety": np.log(
            [len({a.facing(m.start, m.end) for a in heard.aligned}) for m in matches]
        ),
        "few_hypotheses": np.full(len(matches), 1 / len(kept)),
        "sentence_doubt": np.full(len(matches), np.log1p(100 * (1 - weights[0]))),
    }


def _of_the_words(
    heard: Heard,
    matches: Sequence[Match],
    lists: Sequence[PhraseList],
    language: BackoffModel | None,
) -> dict[str, Floats]:
    """How usual the words are that would go, and whether the list fits this utterance."""
    in_context, alone, unknown = usualness(heard.cased, language)
    olds = [slice(match.changed.start, match.changed.stop) for match in matches]
    # A usual word is in a list by chance, but a rare one shows that the list is about this speech.
    rare = [
        is_unknown or logprob < RARE_LOGPROB
        for is_unknown, logprob in zip(unknown, alone, strict=False)
    ]
    standing = [
        (start, end)
        for phrases in lists
        for start, end, _ in phrases.occurrences(heard.winner)
        if any(rare[start:end])
    ]
    columns = {
        "others_heard": [any(b <= m.start or m.end <= a for a, b in standing) for m in matches],
        "old_logprob": [max(sum(in_context[old]), -30) for old in olds],
        "rarest_old": [min(alone[old], default=-4) for old in olds],
        "commonest_old": [max(alone[old], default=-4) for old in olds],
        "next_word_fit": [min(in_context[old.stop] - alone[old.stop], 5) for old in olds],
        "old_unknown": [any(unknown[old]) for old in olds],
        "old_tokens": [min(len(match.changed), 4) for match in matches],
        "new_tokens": [min(len(match.new), 4) for match in matches],
        "kept_tokens": [min(match.end - match.start - len(match.changed), 2) for match in matches],
        "one_sided": [not match.changed or not match.new for match in matches],
        "covers": [match.covers for match in matches],
    }
    return {name: np.array(values, dtype=np.float64) for name, values in columns.items()}
