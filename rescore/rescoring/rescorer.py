"""The part of a model that rescores lists."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rescore.core.nbest import NBestList
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.formats.lists.options import ListOptions
from rescore.rescoring.knowledge import Knowledge
from rescore.rescoring.result import Result, results
from rescore.rescoring.system import System

if TYPE_CHECKING:
    from rescore.grammar.parser import Parser

# Enough to share prefixes and to keep both cores busy, and few enough to keep memory flat.
HYPOTHESES_AT_A_TIME = 5000


@dataclass(frozen=True)
class Rescorer:
    """`n` and `acoustic_scale` are how the training lists were read, so that others match them."""

    knowledge: Knowledge
    system: System
    n: int | None = None
    acoustic_scale: float = ListOptions.acoustic_scale

    def rescore(self, lists: Sequence[NBestList]) -> list[Result]:
        if not lists:
            return []
        sheet = self.knowledge.score(lists)
        choices = self.system.choose(sheet)
        return list(results(lists, sheet, choices, self.system.judge(sheet.table, choices)))

    def to_state(self) -> State:
        return {
            "knowledge": self.knowledge.to_state(),
            "system": self.system.to_state(),
            "n": self.n,
            "acoustic_scale": self.acoustic_scale,
        }

    @classmethod
    def from_state(
        cls, state: State, normaliser: Normaliser, parser: Callable[[], Parser]
    ) -> Rescorer:
        knowledge = Knowledge.from_state(state["knowledge"], normaliser, parser)
        system = System.from_state(state["system"])
        return cls(knowledge, system, state["n"], state["acoustic_scale"])


def batches(lists: Iterable[NBestList]) -> Iterator[list[NBestList]]:
    batch, size = [], 0
    for nbest in lists:
        batch.append(nbest)
        size += len(nbest.hyps) + 1
        if size >= HYPOTHESES_AT_A_TIME:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
