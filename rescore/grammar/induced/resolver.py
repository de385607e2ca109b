"""Decides which value the words of a span stand for: themselves, or a value misheard.

It is a log-linear model over these choices and one more, that the value is none of them.
"""

from __future__ import annotations

import math
import random
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from rescore.core.nbest import Words
from rescore.core.sounds import SoundIndex, letters, likeness
from rescore.core.state import State
from rescore.core.table import Floats, ScoreTable
from rescore.grammar.induced.known_values import KnownValues, Own, Utterance
from rescore.grammar.induced.mending import Mending
from rescore.grammar.induced.slots import Annotated, squeezed
from rescore.grammar.induced.writing import Writing
from rescore.tuning.gradient import log_linear_loss, minimise

# So many known values, at least this like the words, are considered, and so many confusions.
NEAREST, LEAST_LIKENESS, CONFUSIONS = 4, 0.5, 4
# The model has few weights, so a sample of the utterances is enough to fit it.
MOST_UTTERANCES = 2500
LEAST_PROBABILITY = 0.01
# Without hypotheses to learn from, so many of the training sentences get a slip in one value.
SLIPS = 0.3

# The features of known values, of copied words and of mended words begin at these places.
_KNOWN, _COPIED, _MENDED, _FEATURES = 0, 14, 22, 27
PENALTY = 0.3

Evidence = Literal["words", "likeness", "confusion"]


class Choice(NamedTuple):
    """A value for a span, and why. `times` is how often the words stood for it in training."""

    value: str
    probability: float
    evidence: Evidence
    likeness: float
    times: int
    is_known: bool


class Query(NamedTuple):
    """A span of a sentence. A training sentence has `own` counts, which are left out."""

    words: Words
    start: int
    end: int
    slot: str
    own: Own | None = None


class _Doubts(NamedTuple):
    """Minus the log probability of hearing rightly: a span, its worst word, and the others."""

    inside: float
    worst: float
    around: float


@dataclass(frozen=True)
class Resolver:
    """`trust` has for each word how often it was said, and how often it was only heard."""

    known: KnownValues
    open_slots: frozenset[str]
    writing: Writing
    mending: Mending
    trust: Mapping[str, tuple[int, int]]
    weights: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def fit(
        cls,
        utterances: Sequence[Utterance],
        owns: Sequence[Own],
        known: KnownValues,
        open_slots: frozenset[str],
        writing: Writing,
    ) -> Resolver:
        chance, has_errors = random.Random(0), any(len(u) > 1 for u in utterances)
        trust = _trust(utterances) if has_errors else {}
        resolver = cls(known, open_slots, writing, Mending.learn(utterances), trust)
        queries, right, transcripts = [], [], []
        for at in chance.sample(range(len(owns)), min(len(owns), MOST_UTTERANCES)):
            transcript = utterances[at][0]
            sentences = list(utterances[at])
            if not has_errors and transcript.spans and chance.random() < SLIPS:
                sentences.append(_with_slip(transcript, chance))
            for one in sentences:
                queries += [Query(one.words, *span[:3], owns[at]) for span in one.spans]
                right += [span.value for span in one.spans]
                transcripts += [transcript.words] * len(one.spans)
        choices, table = resolver._table(queries, transcripts)
        gains = []
        for own, value in zip(choices, right, strict=True):
            hits = [squeezed(choice.value) == squeezed(value) for choice in own]
            gains += [*hits, not any(hits)]
        loss = log_linear_loss(table, np.array(gains, np.float64))
        weights = minimise(table.values, loss, PENALTY, np.zeros(_FEATURES), steps=100)
        return replace(resolver, weights=weights)

    def __call__(self, queries: Sequence[Query]) -> list[list[Choice]]:
        """The likely values of each span, likeliest first. There may be none."""
        if not queries:
            return []
        choices, table = self._table(queries, [None] * len(queries))
        shares = table.posteriors(table.values @ self.weights).tolist()
        found = []
        for own, start in zip(choices, table.starts.tolist(), strict=True):
            scored = [Choice(c[0], shares[at], *c[2:]) for at, c in enumerate(own, start)]
            scored.sort(key=lambda choice: -choice.probability)
            likely = [choice for choice in scored if choice.probability > LEAST_PROBABILITY]
            found.append(likely or [choice for choice in scored if choice.evidence == "words"])
        return found

    def _table(
        self, queries: Sequence[Query], transcripts: Sequence[Words | None]
    ) -> tuple[list[list[Choice]], ScoreTable]:
        """Each span's choices, and their features followed by a row for none of them."""
        texts = [squeezed("".join(q.words[q.start : q.end])) for q in queries]
        nearest = self._nearest(zip((query.slot for query in queries), texts, strict=True))
        choices, rows, trusts = [], list[float](), {}
        for query, text, transcript in zip(queries, texts, transcripts, strict=True):
            if (key := (query.words, transcript)) not in trusts:
                trusts[key] = self._trusts(*key)
            inside = trusts[key][query.start : query.end]
            around = min(max(sum(inside) - sum(trusts[key]), 0.0), 4.0)
            doubts = _Doubts(-sum(inside), -min(inside), around)
            is_speech = self._is_speech(query)
            alike = nearest[query.slot, text] if is_speech else {}
            own = list(self._known_choices(query, text, alike, doubts))
            is_known = bool(own) and own[0][0].evidence == "words"
            if query.slot in self.open_slots and not is_known and is_speech:
                own += self._new_choices(query, text, doubts)
            choices.append([choice for choice, _ in own])
            for _, row in own:
                rows += row
            rows += _row(0)
        values = np.array(rows, np.float64).reshape(-1, _FEATURES)
        offsets = np.cumsum([0, *(len(own) + 1 for own in choices)])
        names = tuple(map(str, range(_FEATURES)))
        return choices, ScoreTable(("",) * len(queries), offsets, names, values)

    def _known_choices(
        self, query: Query, text: str, nearest: Mapping[str, float], doubts: _Doubts
    ) -> Iterator[tuple[Choice, Sequence[float]]]:
        """The value that the words spell, those that they stood for, and those like them."""
        known, slot, own = self.known, query.slot, query.own
        used, spelled = known.times_used(text, slot, own), known.spellings[slot].get(text)
        total, (log_size, log_novelty) = sum(used.values()), self._sizes[slot]
        confused = sorted(used, key=used.__getitem__, reverse=True)[:CONFUSIONS]
        length = math.log(len(letters(text)) or 1)
        values = dict.fromkeys([*([spelled] if spelled else []), *confused, *nearest])
        counts = {value: met for value in values if (met := known.times_met(slot, value, own))}
        best = 1.0 if spelled in counts else max((nearest.get(v, 0) for v in counts), default=0)
        for value, met in counts.items():
            times = used.get(value, 0)
            common = 1.0, times / (total + 1), math.log(met)
            if value == spelled:
                yield Choice(value, 0.0, "words", 1.0, times, True), _row(_KNOWN, *common, 1.0)
                continue
            like = nearest.get(value, LEAST_LIKENESS - 0.1)
            alike = 5 * (like - 1), 10 * (like - 1) ** 2, 2 * (like - 0.7) * length, like >= best
            before = times > 0, math.log1p(times), log_size, log_novelty
            row = _row(_KNOWN, *common, 0.0, *alike, *before, min(doubts.inside, 3), doubts.around)
            yield Choice(value, 0.0, "confusion" if times else "likeness", like, times, True), row

    def _new_choices(
        self, query: Query, text: str, doubts: _Doubts
    ) -> Iterator[tuple[Choice, Sequence[float]]]:
        """The words as they stand, and as they would be mended."""
        slot, words = query.slot, query.words[query.start : query.end]
        misheard = sum(self.known.times_used(text, slot, query.own).values())
        common = 1.0, self._sizes[slot][1], math.log1p(misheard), len(words)
        around = doubts.around, math.sqrt(doubts.around)
        row = _row(_COPIED, *common, min(doubts.inside, 6), doubts.worst, *around)
        yield Choice(self.writing.write(slot, words), 0.0, "words", 1.0, 0, False), row
        if mended := self.mending(slot, words):
            new = squeezed("".join(mended.words))
            listed = self.known.spellings[slot].get(new, "")
            is_known = self.known.times_met(slot, listed, query.own) > 0
            value = listed if is_known else self.writing.write(slot, mended.words)
            like, left = likeness(text, new).mean, -sum(self._trusts(mended.words, None))
            row = _row(_MENDED, 1.0, math.log(mended.share), is_known, min(left, 6), around[1])
            yield Choice(value, 0.0, "confusion", like, mended.times, is_known), row

    def _is_speech(self, query: Query) -> bool:
        """Recognisers mark what they missed with the likes of `<unk>`, which no value holds."""
        words, start, end = query[:3]
        if words[start - 1 : start] == ("<",) or words[end : end + 1] == (">",):
            return False
        initials = self._initials
        return all(word[0].isalnum() or word[0] in initials for word in words[start:end])

    @cached_property
    def _initials(self) -> set[str]:
        values = (value for of_slot in self.known.values.values() for value in of_slot)
        return {word[:1] for value in values for word in value.split("_")} - set("<[")

    def _trusts(self, words: Words, transcript: Words | None) -> list[float]:
        """The log probability that each word is right. A training word leaves itself out."""
        trusts = []
        for word in words:
            right, wrong = self.trust.get(word, (0, 0))
            if transcript is not None and word in transcript:
                right = max(right - 1, 0)
            elif transcript is not None:
                wrong = max(wrong - 1, 0)
            trusts.append(math.log((right + 1) / (right + wrong + 1.2)))
        return trusts

    def _nearest(
        self, wanted: Iterable[tuple[str, str]]
    ) -> dict[tuple[str, str], dict[str, float]]:
        """For each slot and text, the likenesses of the nearest known values, best first."""
        by_slot = defaultdict(list)
        for slot, text in dict.fromkeys(wanted):
            by_slot[slot].append(text)
        found: dict[tuple[str, str], dict[str, float]] = {}
        for slot, texts in by_slot.items():
            index, values = self._indexes[slot]
            nearest = index.nearest(texts, NEAREST, LEAST_LIKENESS)
            for text, entries in zip(texts, nearest, strict=True):
                own = found[slot, text] = {}
                for entry, like in entries:
                    own.setdefault(values[entry], like)
        return found

    @cached_property
    def _indexes(self) -> dict[str, tuple[SoundIndex, list[str]]]:
        spellings = self.known.spellings
        return {slot: (SoundIndex(list(of)), list(of.values())) for slot, of in spellings.items()}

    @cached_property
    def _sizes(self) -> dict[str, tuple[float, float]]:
        """For each slot, the logs of its count and of the share of values that were met once."""
        sizes = {}
        for slot, counts in self.known.values.items():
            total, once = sum(counts.values()), list(counts.values()).count(1)
            sizes[slot] = math.log(total), math.log((once + 0.5) / (total + 1))
        return sizes

    def to_state(self) -> State:
        return {
            "open_slots": sorted(self.open_slots),
            "writing": self.writing.to_state(),
            "mending": self.mending.rules,
            "trust": self.trust,
            "weights": self.weights,
        }

    @classmethod
    def from_state(cls, state: State, known: KnownValues) -> Resolver:
        open_slots, writing = frozenset(state["open_slots"]), Writing(**state["writing"])
        mending = Mending(state["mending"])
        return cls(known, open_slots, writing, mending, state["trust"], state["weights"])


def _row(first: int, *features: float) -> Sequence[float]:
    return (0.0,) * first + features + (0.0,) * (_FEATURES - first - len(features))


def _trust(utterances: Sequence[Utterance]) -> dict[str, tuple[int, int]]:
    """For each word, in how many utterances it was said, and in how many only heard."""
    right: Counter[str] = Counter()
    wrong: Counter[str] = Counter()
    for transcript, *heard in utterances:
        right.update(list(dict.fromkeys(transcript.words)))
        wrong.update(list({w: 0 for one in heard for w in one.words if w not in transcript.words}))
    return {word: (right[word], wrong[word]) for word in right | wrong}


def _with_slip(sentence: Annotated, chance: random.Random) -> Annotated:
    """The sentence with one or two characters of a value replaced by others, or lost."""
    span, words = chance.choice(sentence.spans), list(sentence.words)
    for _ in range(chance.randint(1, 2)):
        at = chance.randrange(span.start, span.end)
        place, other = chance.randrange(len(words[at])), chance.choice("".join(words))
        kept = words[at][:place], words[at][place + 1 :]
        words[at] = other.join(kept) if chance.random() < 0.7 else "".join(kept) or other
    return sentence._replace(words=tuple(words))
