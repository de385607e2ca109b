"""How to write a scorer: what it is given, and what it gives back.

A scorer is a class in a file of its own in this folder, and goes by the file's name. The
candidates of a group are the hypotheses of an utterance or the parses of a sentence; a scorer need
not know which.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike

from rescore.core.candidate import Candidate as Candidate
from rescore.core.candidate import Group as Group
from rescore.core.meaning import Classes, Meaning
from rescore.core.nbest import Words
from rescore.core.plugins import NoSettings as NoSettings
from rescore.core.state import State
from rescore.core.tree import Tree

Columns = Mapping[str, ArrayLike]


@dataclass(frozen=True, slots=True)
class Example:
    """A right answer: a transcript, with the treebank's tree or else the grammar's parse of it."""

    words: Words
    tree: Tree | None = None
    meaning: Meaning | None = None
    context: Sequence[str] = ()


@dataclass(frozen=True, slots=True)
class Contest:
    """A training list, with how good each candidate is: its training score, higher is better."""

    group: Group
    training_scores: Sequence[float]


@dataclass(frozen=True)
class Corpus:
    """All that a scorer may learn from. Any part may be empty.

    Where there is a contest for each example, they are in the same order.
    The words here are normalised already; `normalise` and `encoding` are for a scorer's own files.
    `open_slots` names the atoms whose value may be any words, and `directories` the classes so
    large that their entries are found by letters and sound.
    """

    examples: Sequence[Example] = ()
    contests: Sequence[Contest] = ()
    classes: Classes = field(default_factory=Classes)
    normalise: Callable[[Words], Words] = tuple
    open_slots: frozenset[str] = frozenset()
    directories: Sequence[str] = ()
    encoding: str | None = None


@dataclass(frozen=True)
class Traits:
    """What training needs to know of a scorer."""

    # If false, it is fitted once, not for each fold, and training asks it once for each list.
    learns: bool = True
    # Its columns add up over the words, so that per word they tell how familiar a sentence is.
    sums_over_words: bool = False
    # Conditions C and D, which follow the papers, may give it a weight.
    in_paper_system: bool = True
    # Its column is minus the number of unknown words, which tells speech from another domain.
    counts_unknown_words: bool = False
    # It is too large for a second copy, so `apply` stays in one process.
    is_large: bool = False


class Scorer:
    """A source of scores. Subclassing is optional, and gives the defaults.

    `Settings` is a dataclass of the keys that it takes from YAML. Once fitted, it may be called
    from several threads.
    """

    Settings: ClassVar[type] = NoSettings
    traits: ClassVar[Traits] = Traits()

    @classmethod
    def fit(cls, corpus: Corpus, settings: Any) -> Self | None:
        """A trained scorer, or None if the corpus lacks what it learns from."""
        return cls()

    def score(self, groups: Sequence[Group]) -> Columns:
        """For each of its columns, a finite value per candidate of all the groups in order."""
        raise NotImplementedError

    def to_state(self) -> State:
        """What to save: JSON values and NumPy arrays, in dictionaries and lists."""
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(**state)


def sentences_of(groups: Sequence[Group]) -> list[Words]:
    return [candidate.words for group in groups for candidate in group.candidates]
