"""The proposer `corrections`: joins words of several hypotheses, and undoes learned confusions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import ClassVar, Self

import numpy as np
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cpdist

from rescore.core.candidate import Candidate, Edit
from rescore.core.state import State
from rescore.core.table import Bools, Floats, Ints
from rescore.core.units import Units
from rescore.lm.vocabulary import Vocabulary
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.proposers.base import Proposer
from rescore.rescoring.proposers.corrections.cases import Case, commonest_systems, tokens
from rescore.rescoring.proposers.corrections.choice import compatible, with_edits
from rescore.rescoring.proposers.corrections.coding import Codebook, Coded
from rescore.rescoring.proposers.corrections.edit_table import EditTable
from rescore.rescoring.proposers.corrections.evidence import evidence
from rescore.rescoring.proposers.corrections.features import NAMED_WORDS, features
from rescore.rescoring.proposers.corrections.gains import Examples, GainModel
from rescore.rescoring.proposers.corrections.memory import Memory, evenly
from rescore.rescoring.scored_lists import Decisions, ScoredLists
from rescore.scorers.base import Corpus
from rescore.tuning.folds import block_folds, out_of_fold, speaker_folds

# With fewer lists, nothing can be told from chance.
FEWEST_LISTS = 20
# Limits on time and memory: the lists and the further sentences that are counted, and the words
# of the winners whose edits the trees learn from.
MOST_LISTS, MOST_SENTENCES, MOST_WORDS = 50_000, 30_000, 150_000
# With fewer words than this, the trees also learn to edit the next two hypotheses of each list.
ENOUGH_WORDS = 50_000
# The counts for a training list come from the others of so many folds.
FOLDS = 5
# Taken from an edit's gain for each word after its first, since long edits are overrated.
SIZE_PENALTY = 0.05
CASES_AT_A_TIME = 2000


@dataclass(frozen=True)
class CorrectionSettings:
    """An edit is made if it is expected to save more than `least_gain` word errors."""

    least_gain: float = 0.05

    def __post_init__(self) -> None:
        if not 0 <= self.least_gain < np.inf:
            raise ValueError("least_gain must be 0 or more")


@dataclass(frozen=True, eq=False)
class Corrections(Proposer):
    """`systems` are those whose reliability it has learned."""

    Settings: ClassVar[type] = CorrectionSettings

    memory: Memory
    gain_model: GainModel
    systems: Sequence[str]
    units: Units
    least_gain: float

    @classmethod
    def fit(
        cls,
        corpus: Corpus,
        lists: LabelledLists,
        decisions: Decisions,
        settings: CorrectionSettings,
    ) -> Self | None:
        units = lists.units
        heard = Counter(word for own in decisions.candidates for word in tokens(own.words, units))
        codebook = Codebook.of([word for word, _ in heard.most_common(NAMED_WORDS)])
        cases, folds = _training_cases(lists, decisions, codebook)
        if len(cases) < FEWEST_LISTS:
            return None
        sentences = evenly(corpus.examples, MOST_SENTENCES)
        text = [codebook.encode(tokens(example.words, units)) for example in sentences]
        vocabulary, systems = Vocabulary.of(codebook.words), commonest_systems(cases)
        words = sum(len(case.winner) for case in cases)

        def count(keep: Bools) -> Memory:
            return Memory.of(list(compress(cases, keep)), text, vocabulary)

        def examples(memory: Memory, held_out: Bools) -> Examples | None:
            edits = EditTable.of(_lessons(list(compress(cases, held_out)), words), memory, codebook)
            if not len(edits):
                return None
            shares = _true_shares(edits, codebook, units)
            return Examples(edits, features(edits, memory, codebook, systems), shares)

        # Counts that included a list's own transcript would teach the trees to trust them blindly.
        parts = [part for part in out_of_fold(folds, count, examples)[0] if part]
        gain_model = GainModel.fit(parts) if parts else None
        if gain_model is None:
            return None
        memory = count(np.ones(len(cases), bool))
        return cls(memory, gain_model, systems, units, settings.least_gain)

    def propose(self, scored: ScoredLists, decisions: Decisions) -> list[list[Candidate]]:
        codebook = Codebook(self._known_words)
        heard = [at for at, winner in enumerate(decisions.candidates) if winner.source is not None]
        whole = _cases(scored, decisions, heard, codebook, self.units)
        pieces = [(at, p) for at, case in zip(heard, whole, strict=True) for p in case.pieces()]
        promising: list[list[Edit]] = [[] for _ in scored.groups]
        for first in range(0, len(pieces), CASES_AT_A_TIME):
            owners, cases = zip(*pieces[first : first + CASES_AT_A_TIME], strict=True)
            for index, edit in self._promising(cases, codebook):
                promising[owners[index]].append(edit)
        return [
            [with_edits(winner, compatible(edits), self.units)] if edits else []
            for winner, edits in zip(decisions.candidates, promising, strict=True)
        ]

    def _promising(self, cases: Sequence[Case], codebook: Codebook) -> Iterator[tuple[int, Edit]]:
        """The edits that should gain enough, each after the index of its case."""
        edits = EditTable.of(cases, self.memory, codebook)
        if not len(edits):
            return
        columns = features(edits, self.memory, codebook, self.systems)
        shares = self.gain_model.shares(edits, columns)
        gains = shares * edits.sizes - SIZE_PENALTY * (edits.sizes - 1)
        rows = np.flatnonzero(gains > self.least_gain)
        reasons = evidence(rows, edits, columns, self.memory, codebook)
        for row, reason in zip(rows.tolist(), reasons, strict=True):
            owner = int(edits.owners[row])
            start = cases[owner].offset + int(edits.starts[row])
            old, new = codebook.decode(edits.olds[row]), codebook.decode(edits.news[row])
            yield owner, Edit(start, start + len(old), old, new, float(gains[row]), reason)

    @cached_property
    def _known_words(self) -> Codebook:
        return Codebook.of(self.memory.ngram.vocabulary.words)

    def to_state(self) -> State:
        return {
            "memory": self.memory.to_state(),
            "gain_model": self.gain_model.to_state(),
            "systems": list(self.systems),
            "units": self.units,
            "least_gain": self.least_gain,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        memory, model = (
            Memory.from_state(state["memory"]),
            GainModel.from_state(state["gain_model"]),
        )
        return cls(memory, model, state["systems"], state["units"], state["least_gain"])


def _cases(
    scored: ScoredLists,
    decisions: Decisions,
    wanted: Sequence[int],
    codebook: Codebook,
    units: Units,
) -> Iterator[Case]:
    offsets, posteriors = scored.table.offsets.tolist(), decisions.posteriors.tolist()
    for at in wanted:
        own = posteriors[offsets[at] : offsets[at + 1]]
        yield Case.of(scored.groups[at], own, decisions.candidates[at].words, codebook, units)


def _training_cases(
    lists: LabelledLists, decisions: Decisions, codebook: Codebook
) -> tuple[list[Case], Ints]:
    """The cases with their references, and the fold of each."""
    heard = [at for at, winner in enumerate(decisions.candidates) if winner.source is not None]
    heard = evenly(heard, MOST_LISTS)
    cases, speakers = [], []
    whole = _cases(lists.scored, decisions, heard, codebook, lists.units)
    for at, case in zip(heard, whole, strict=True):
        reference = codebook.encode(tokens(lists.utterances[at].words, lists.units))
        pieces = replace(case, reference=reference).pieces()
        cases += pieces
        speakers += [lists.utterances[at].speaker or ""] * len(pieces)
    # With fewer speakers than folds, the counts would be too few to be like those of all the lists.
    if len(set(speakers)) < FOLDS:
        return cases, block_folds(len(cases), FOLDS)
    return cases, speaker_folds(speakers, FOLDS)


def _lessons(cases: list[Case], words: int) -> list[Case]:
    """Of one fold's cases, those that the trees learn from. All the folds have so many `words`."""
    if words >= ENOUGH_WORDS:
        return evenly(cases, len(cases) * MOST_WORDS // words + 1)
    others = [case.won_by(at) for case in cases for at in range(1, min(len(case.hyps), 3))]
    return cases + evenly(others, len(cases) * (ENOUGH_WORDS - words) // max(words, 1))


def _true_shares(edits: EditTable, codebook: Codebook, units: Units) -> Floats:
    """The errors that each edit saves, as a share of the most that it could."""

    def in_units(sentences: Sequence[Coded]) -> Sequence[str]:
        if units != "characters":
            return sentences
        return ["".join(codebook.decode(coded)) for coded in sentences]

    winners, edited = in_units([case.winner for case in edits.cases]), in_units(edits.edited)
    references = in_units([case.reference for case in edits.cases])
    owners, distance = edits.owners.tolist(), Levenshtein.distance
    before = cpdist(winners, references, scorer=distance, dtype=np.int32)[edits.owners]
    after = cpdist(edited, [references[at] for at in owners], scorer=distance, dtype=np.int32)
    sizes = cpdist(edited, [winners[at] for at in owners], scorer=distance, dtype=np.int32)
    return np.asarray((before - after) / np.maximum(sizes, 1))
