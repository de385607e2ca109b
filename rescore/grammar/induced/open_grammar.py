"""A grammar whose slots take any words, and the parser that chooses among its parses.

The root is one frame, a frame is a bigram over words and slots, and a slot is a bigram over words.
So a parse is a frame and some spans, which is what the tagger weighs.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

from rescore.core.meaning import Classes, Meaning
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.core.tree import Parse, Tree
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.grammar import FIXED_STATES, OTHER, START, UNIGRAM, Grammar
from rescore.grammar.induced.known_values import KnownValues, Own
from rescore.grammar.induced.resolver import Choice, Evidence, Query, Resolver
from rescore.grammar.induced.slots import Annotated, Normalise, project
from rescore.grammar.induced.tagger import Analysis, Tagger
from rescore.grammar.induced.writing import Writing
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings

# A sentence that is repeated in training is learned from this many times at most.
MOST_REPEATS = 3
SENTENCES_AT_A_TIME = 2000
# How many analyses of a sentence are given values, and how many meanings each may lead to.
MOST_ANALYSES, MOST_MEANINGS = 10, 6
# How much a closed slot keeps for words that it has not seen, beside an open slot's 1.
CLOSED_UNSEEN = 0.02
# The weight of the networks' log probability beside the tagger's. Chosen on SLURP and Snips.
NETWORKS_WEIGHT = 0.15
# The chance that a meaning is right without a closed slot whose words are like none of its values.
NO_VALUE = 1e-3


class Value(NamedTuple):
    """Why `words[start:end]` may stand for a value.

    `evidence` is "words" if they spell it, "likeness" if they sound like it, and "confusion" if
    they stood for it in training, `times` times. `is_known` if training has met the value.
    """

    start: int
    end: int
    evidence: Evidence
    likeness: float
    times: int
    is_known: bool


@dataclass(frozen=True, slots=True)
class TaggedParse(Parse):
    """The likeliest parse, with the probabilities of the sentence's other readings.

    `meanings` has whole meanings, `shapes` has frames with their slots as `name=`, and `atoms`
    single atoms. `values` gives the evidence for every value among them.
    """

    meanings: Mapping[Meaning, float] = field(default_factory=dict, compare=False, repr=False)
    shapes: Mapping[Meaning, float] = field(default_factory=dict, compare=False, repr=False)
    atoms: Mapping[str, float] = field(default_factory=dict, compare=False, repr=False)
    values: Mapping[str, Value] = field(default_factory=dict, compare=False, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class OpenGrammar(Grammar):
    """The networks, with the tagger that chooses a parse and the resolver that gives it values."""

    tagger: Tagger
    resolver: Resolver

    @property
    def open_slots(self) -> frozenset[str]:
        return self.resolver.open_slots

    @classmethod
    def of(cls, networks: Grammar, tagger: Tagger, resolver: Resolver) -> OpenGrammar:
        parts = {part.name: getattr(networks, part.name) for part in fields(Grammar)}
        return cls(**parts, tagger=tagger, resolver=resolver)

    def to_state(self) -> State:
        return super().to_state() | {
            "known_values": self.resolver.known.to_state(),
            "tagger": self.tagger.to_state(),
            "resolver": self.resolver.to_state(),
        }

    @classmethod
    def from_state(cls, state: State) -> OpenGrammar:
        known = KnownValues.from_state(state["known_values"])
        tagger = Tagger.from_state(state["tagger"], known)
        return cls.of(
            Grammar.from_state(state), tagger, Resolver.from_state(state["resolver"], known)
        )


def fit_open_grammar(
    transcripts: Sequence[Annotated],
    heard: Sequence[Words],
    open_slots: frozenset[str],
    classes: Classes,
    settings: GrammarSettings,
    normalise: Normalise = tuple,
) -> OpenGrammar:
    """`heard` has the recogniser's first hypothesis for each transcript, or no words."""
    pairs = Counter(zip(transcripts, heard, strict=True))
    utterances = [
        [said, project(said, words)] if words and words != said.words else [said]
        for (said, words), times in pairs.items()
        for _ in range(min(times, MOST_REPEATS))
    ]
    # Slots that occur together get neighbouring weights, which makes them quicker to fetch.
    in_order = sorted(transcripts, key=lambda transcript: sorted(transcript.frame))
    slots = list(dict.fromkeys(span.slot for transcript in in_order for span in transcript.spans))
    owns = [Own.of(utterance) for utterance in utterances]
    known = KnownValues.count(utterances, owns, classes, slots)
    tagger = Tagger.fit(utterances, owns, known)
    networks = _networks(Counter(transcripts), tagger, open_slots, classes, settings)
    writing = Writing.learn(transcripts, normalise)
    resolver = Resolver.fit(utterances, owns, known, open_slots, writing)
    return OpenGrammar.of(networks, tagger, resolver)


def _networks(
    transcripts: Counter[Annotated],
    tagger: Tagger,
    open_slots: frozenset[str],
    classes: Classes,
    settings: GrammarSettings,
) -> Grammar:
    counts = GrammarCounts()
    root = counts.network(Category("the root", "ROOT"))
    # The tagger may choose what was never counted, so these networks must be smoothed.
    smoothing = settings.smoothing or 1e-3
    slots = {}
    for slot in tagger.describe.known.values:
        category = Category(f"{slot}=", slot, (f"{slot}=",))
        slots[slot] = counts.network(
            category, smoothing, 1 if slot in open_slots else CLOSED_UNSEEN
        )
        for phrases in classes.phrases.get(classes.filling(slot) or "", {}).values():
            for phrase in filter(None, phrases):
                counts.add_rule(category, phrase, 0.5)
    frames = {}
    for frame, allowed in zip(tagger.frames.frames, tagger.layout.allowed, strict=True):
        category = Category(_name(frame), _label(frame), tuple(sorted(frame)))
        frames[frame] = counts.network(category, smoothing, 1.0)
        for child, is_allowed in zip(slots.values(), allowed, strict=True):
            counts.add_transition(category, None, child, 0.01 * is_allowed)
    for (words, frame, spans), times in transcripts.items():
        children: list[Category | str] = list(words)
        for start, end, name, _ in reversed(spans):
            counts.add_rule(slots[name], words[start:end], times)
            children[start:end] = [slots[name]]
        counts.add_rule(frames[frame], children, times)
        counts.add_rule(root, [frames[frame]], times)
    return counts.estimate(root)


def _name(frame: Meaning) -> str:
    return " ".join(["frame", *sorted(frame)])


def _label(frame: Meaning) -> str | None:
    return "+".join(sorted(frame)) or None


class OpenParser(Parser):
    """Orders the parses by the tagger. Their log probabilities are still the networks'."""

    grammar: OpenGrammar

    def parse(self, sentences: Iterable[Sequence[str]]) -> list[Parse | None]:
        return [parses[0] if parses else None for parses in self.kbest(sentences, 1)]

    def kbest(
        self, sentences: Iterable[Sequence[str]], k: int, beam: float = math.inf
    ) -> list[list[Parse]]:
        """Up to k parses of each sentence, without those that are very unlikely."""
        if k < 1:
            raise ValueError("k must be at least 1")
        wanted = [tuple(s.split() if isinstance(s, str) else s) for s in sentences]
        distinct = list(dict.fromkeys(filter(None, wanted)))
        parses: dict[Words, list[Parse]] = {}
        for start in range(0, len(distinct), SENTENCES_AT_A_TIME):
            parses |= self._kbest(distinct[start : start + SENTENCES_AT_A_TIME], k)
        return [list(parses.get(words, ())) for words in wanted]

    def _kbest(self, distinct: Sequence[Words], k: int) -> dict[Words, list[Parse]]:
        analyses = [own[: max(k, MOST_ANALYSES)] for own in self.grammar.tagger(distinct)]
        spans = [list(dict.fromkeys(s for one in own for s in one.spans)) for own in analyses]
        queries = [Query(w, *span) for w, own in zip(distinct, spans, strict=True) for span in own]
        choices = iter(self.grammar.resolver(queries))
        return {
            words: self._ranked(words, own, {span: next(choices) for span in own_spans}, k)
            for words, own, own_spans in zip(distinct, analyses, spans, strict=True)
        }

    def _ranked(
        self,
        words: Words,
        analyses: Sequence[Analysis],
        choices: Mapping[tuple[int, int, str], Sequence[Choice]],
        k: int,
    ) -> list[Parse]:
        options, values = {}, dict[str, Value]()
        for (start, end, slot), own in choices.items():
            options[start, end, slot] = [(f"{slot}={c.value}", c.probability) for c in own]
            for choice in own:
                values.setdefault(f"{slot}={choice.value}", Value(start, end, *choice[2:]))
        logprobs = self._logprobs(words, analyses)
        meanings: dict[Meaning, float] = defaultdict(float)
        shapes: dict[Meaning, float] = defaultdict(float)
        atoms: dict[str, float] = defaultdict(float)
        firsts = []
        for analysis in _reweighed(analyses, logprobs):
            frame, spans, probability = analysis
            shapes[frame.union([f"{span[2]}=" for span in spans])] += probability
            for atom in sorted(frame):
                atoms[atom] += probability
            for span in spans:
                for atom, share in options[span]:
                    atoms[atom] += probability * share
            readings = _readings(analysis, [options[span] for span in spans])
            firsts.append(readings[0][0])
            for meaning, share in readings:
                meanings[meaning] += share
        rows = zip(firsts, analyses, logprobs, strict=True)
        ranked = sorted(rows, key=lambda row: -meanings[row[0]])
        return [
            TaggedParse(
                _tree(words, analysis),
                logprob,
                len(words),
                meaning,
                wildcards=tuple(s[:2] for s in analysis.spans if s[2] in self.grammar.open_slots),
                meanings=meanings,
                shapes=shapes,
                atoms=atoms,
                values=values,
            )
            for meaning, analysis, logprob in ranked[:k]
        ]

    def _logprobs(self, words: Words, analyses: Sequence[Analysis]) -> list[float]:
        numbers = self._numbers
        symbols = [len(numbers) + token for token in self.grammar.vocabulary.tokens(words)]
        of_spans: dict[tuple[int, int, str], float] = {}
        logprobs = []
        for frame, spans, _ in analyses:
            (parent, total), children = self._frames[frame], list(symbols)
            for span in reversed(spans):
                start, end, slot = span[0], span[1], numbers[f"{span[2]}="]
                if span not in of_spans:
                    of_spans[span] = self._walk(slot, symbols[start:end])
                total += of_spans[span]
                children[start:end] = [slot]
            logprobs.append(total + self._walk(parent, children))
        return logprobs

    @cached_property
    def _frames(self) -> dict[Meaning, tuple[int, float]]:
        """Each frame's category and its log probability."""
        numbers = {f: self._numbers[_name(f)] for f in self.grammar.tagger.frames.frames}
        return {f: (n, self._walk(self.grammar.root, [n])) for f, n in numbers.items()}

    def _walk(self, parent: int, symbols: Sequence[int]) -> float:
        """The log probability of a parent's children, as `Grammar` defines it."""
        grammar, arcs, (ends, backoffs) = self.grammar, self._arcs, self._states
        state, unigram = FIXED_STATES * parent + START, FIXED_STATES * parent + UNIGRAM
        total = 0.0
        for symbol in symbols:
            if (arc := arcs.get((state, symbol))) is None:
                total += backoffs[state]
                arc = arcs.get((unigram, symbol))
            if arc is None:
                shape = grammar.vocabulary.token_shapes[symbol - len(grammar.categories)]
                arc = FIXED_STATES * parent + OTHER, float(grammar.unseen[parent, shape])
            state, total = arc[0], total + arc[1]
        return total + ends[state]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {category.name: number for number, category in enumerate(self.grammar.categories)}

    @cached_property
    def _arcs(self) -> dict[tuple[int, int], tuple[int, float]]:
        rows = self.grammar.arcs[["source", "symbol", "target", "logp"]].tolist()
        return {(source, symbol): (target, logp) for source, symbol, target, logp in rows}

    @cached_property
    def _states(self) -> tuple[list[float], list[float]]:
        return self.grammar.states["end"].tolist(), self.grammar.states["backoff"].tolist()


def _reweighed(analyses: Sequence[Analysis], logprobs: Sequence[float]) -> Sequence[Analysis]:
    """The networks' say moves probability among the analyses, and leaves their sum as it is."""
    if len(analyses) == 1:
        return analyses
    peak, mass = max(logprobs), sum(analysis.probability for analysis in analyses)
    odds = [
        analysis.probability * math.exp(NETWORKS_WEIGHT * (logprob - peak))
        for analysis, logprob in zip(analyses, logprobs, strict=True)
    ]
    scale = mass / sum(odds)
    return [Analysis(a.frame, a.spans, scale * own) for a, own in zip(analyses, odds, strict=True)]


def _readings(
    analysis: Analysis, options: Sequence[Sequence[tuple[str, float]]]
) -> list[tuple[Meaning, float]]:
    """The likeliest meanings of an analysis, given the atoms that each span may stand for."""
    readings = [(analysis.frame, analysis.probability)]
    for own in options:
        if not own:
            readings = [(meaning, share * NO_VALUE) for meaning, share in readings]
            continue
        readings = [(m | {atom}, p * share) for m, p in readings for atom, share in own]
        if len(own) > 1:
            readings = sorted(readings, key=itemgetter(1), reverse=True)[:MOST_MEANINGS]
    return readings


def _tree(words: Words, analysis: Analysis) -> Tree:
    children: list[Tree | str] = list(words)
    for start, end, slot in reversed(analysis.spans):
        children[start:end] = [Tree(slot, words[start:end])]
    label = _label(analysis.frame)
    return Tree("ROOT", (Tree(label, tuple(children)),) if label else tuple(children))
