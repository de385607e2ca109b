"""Turns N-best lists into candidates, and gives those all their scores."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rescore.core.candidate import Candidate, Group
from rescore.core.columns import ANSWERS, PARSE, PARSE_TOTAL, RANK, RESERVED, WORDS
from rescore.core.meaning import Classes
from rescore.core.nbest import NBestList
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.core.table import ScoreTable
from rescore.evaluation.outcomes import Objective
from rescore.rescoring.candidates import Duplicates, distinct_candidates
from rescore.rescoring.evidence import EvidenceCheck
from rescore.rescoring.hallucinations import without_hallucinations
from rescore.rescoring.inputs import Inputs
from rescore.rescoring.joins import with_joins
from rescore.rescoring.meanings.pool import Pool
from rescore.rescoring.meanings.table import MeaningTable
from rescore.rescoring.scored_lists import ScoredLists
from rescore.scorers.base import Traits
from rescore.scorers.scorer_set import ScorerSet, traits_of

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser
    from rescore.rescoring.directories.resolver import Directories, Resolver

# The parse score of a hypothesis with no parse: below that of any likely sentence, yet finite.
UNPARSED_SCORE = -20.0
_OWN_TRAITS = {RANK: Traits(in_paper_system=False), PARSE_TOTAL: Traits(sums_over_words=True)}


@dataclass(frozen=True)
class ListScorer:
    """The grammar, the scorers and the pool of meanings, once they are trained.

    `inputs` are the recogniser's scores. Those in `shadowed` share a name with a scorer's
    column, if only with one that training dropped, and so their columns start with `input_`.
    Only the first `n` candidates of a list are evidence for a meaning. With `joins`, hypotheses
    are joined where the rules cover none of them.
    """

    objective: Objective
    inputs: Inputs
    normaliser: Normaliser
    duplicates: Duplicates = "max"
    parser: Parser | None = None
    scorers: ScorerSet = field(default_factory=ScorerSet)
    pool: Pool | None = None
    shadowed: tuple[str, ...] = ()
    directories: Directories | None = None
    evidence: EvidenceCheck | None = None
    n: int | None = None
    joins: bool = False

    def propose(self, lists: Sequence[NBestList]) -> list[Group]:
        """The distinct hypotheses of each list, parsed."""
        found = [
            without_hallucinations(
                distinct_candidates(nbest, self.inputs, self.normaliser, self.duplicates)
            )
            for nbest in lists
        ]
        sentences = [candidate.words for candidates, _ in found for candidate in candidates]
        parses = iter(self.parser.parse(sentences) if self.parser else [None] * len(sentences))
        groups = []
        for nbest, (own, barred) in zip(lists, found, strict=True):
            candidates = [candidate.with_parse(next(parses)) for candidate in own]
            if self.joins and self.parser:
                candidates = with_joins(candidates, self.parser)
            groups.append(Group(nbest.id, candidates, nbest.context, nbest, barred))
        return groups

    def score(self, groups: Sequence[Group]) -> ScoredLists:
        if self.directories or self.pool or any(group.request.classes for group in groups):
            return self.resolver.score(groups, self._score)
        return self._score(groups)

    @cached_property
    def resolver(self) -> Resolver:
        """Rewrites added and misheard values in words that the model knows, and back."""
        from rescore.rescoring.directories.resolver import Directories, Resolver

        learned = self.pool.classes if self.pool else Classes()
        atoms = getattr(self.pool and self.pool.sources.get("prior"), "atoms", {})
        directories = self.directories or Directories(learned)
        return Resolver(directories, self.parser, self.normaliser, learned, atoms, self.n)

    def _score(self, groups: Sequence[Group]) -> ScoredLists:
        candidates = [candidate for group in groups for candidate in group.candidates]
        answers = np.fromiter(map(self._gives_answer, candidates), bool)
        sizes = [len(group.candidates) for group in groups]
        columns: dict[str, ArrayLike] = {
            WORDS: [len(candidate.words) for candidate in candidates],
            RANK: -np.log1p([rank for size in sizes for rank in range(size)]),
        }
        if self.parser:
            columns |= _parse_columns(candidates)
        if self.objective != "wer":
            columns[ANSWERS] = answers
        traits, owners = dict(_OWN_TRAITS), {}
        for owner, own_columns in self.scorers.score_by_scorer(groups).items():
            for own_name, column in own_columns.items():
                # A user's scorer may choose a name that is taken.
                name = f"scorer_{own_name}" if own_name in RESERVED else own_name
                columns[name], owners[name] = column, owner
                traits[name] = traits_of(self.scorers.scorers[owner])
        taken = {*RESERVED, *self.shadowed, *columns}
        recogniser = {
            f"input_{name}" if name in taken else name: [c.scores[name] for c in candidates]
            for name in self.inputs.columns
        }
        table = ScoreTable.from_columns((group.id for group in groups), sizes, recogniser | columns)
        check = self.evidence
        checks = [partial(check.doubts, g.candidates[: self.n]) for g in groups] if check else []
        meanings = self._meanings(groups, table)
        return ScoredLists(table, groups, answers, meanings, traits, owners, checks)

    def _meanings(self, groups: Sequence[Group], table: ScoreTable) -> MeaningTable | None:
        if self.pool is None or self.n is None:
            return self.pool.score(groups) if self.pool else None
        found = self.pool.score([replace(g, candidates=g.candidates[: self.n]) for g in groups])
        # The rows past N have no posterior, so it does not matter which meaning they count for.
        said = np.zeros(len(table.ranks), np.int64)
        said[table.ranks < self.n] = found.said
        return replace(found, said=said)

    def __call__(self, lists: Sequence[NBestList]) -> ScoredLists:
        return self.score(self.propose(lists))

    def _gives_answer(self, candidate: Candidate) -> bool:
        if candidate.source is None:
            return False
        if self.objective == "wer":
            return True
        if self.objective == "meaning":
            return bool(candidate.meaning)
        return bool(candidate.parse if self.parser else candidate.words)

    def to_state(self) -> State:
        """The grammar and the normaliser are parts of the model in their own right."""
        return {
            "objective": self.objective,
            "inputs": asdict(self.inputs),
            "shadowed": list(self.shadowed),
            "duplicates": self.duplicates,
            "parses": self.parser is not None,
            "scorers": self.scorers.to_state(),
            "pool": self.pool and self.pool.to_state(),
            "directories": self.directories and self.directories.to_state(),
            "evidence": self.evidence and self.evidence.to_state(),
            "joins": self.joins,
        }

    @classmethod
    def from_state(
        cls, state: State, normaliser: Normaliser, parser: Callable[[], Parser]
    ) -> ListScorer:
        directories = None
        if state.get("directories"):
            from rescore.rescoring.directories.resolver import Directories

            directories = Directories.from_state(state["directories"])
        pool, evidence = state["pool"] and Pool.from_state(state["pool"]), state.get("evidence")
        classes = pool.classes if pool else directories.classes if directories else Classes()
        return cls(
            state["objective"],
            Inputs(**state["inputs"]),
            normaliser,
            state["duplicates"],
            parser() if state["parses"] else None,
            ScorerSet.from_state(state["scorers"]),
            pool,
            tuple(state["shadowed"]),
            directories,
            EvidenceCheck.from_state(evidence, normaliser, classes) if evidence else None,
            joins=state.get("joins", False),
        )


def _parse_columns(candidates: Sequence[Candidate]) -> dict[str, ArrayLike]:
    lengths = np.array([max(len(candidate.words), 1) for candidate in candidates])
    totals = np.array([c.parse.logprob if c.parse else np.nan for c in candidates])
    totals = np.where(np.isnan(totals), UNPARSED_SCORE * lengths, totals)
    return {PARSE: totals / lengths, PARSE_TOTAL: totals}
