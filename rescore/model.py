"""A trained model. Its parts are decoded, and their code imported, when they are first used."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from rescore.core.errors import RescoreError
from rescore.core.state import State
from rescore.formats.model_folder import ModelFolder, write_model

if TYPE_CHECKING:
    from rescore.core.meaning import Classes
    from rescore.core.nbest import NBestList
    from rescore.core.normalise import Normaliser
    from rescore.core.table import ScoreTable
    from rescore.core.tree import Parse
    from rescore.disambiguation.reranker import Reranker
    from rescore.formats.lists.options import ListOptions
    from rescore.grammar.grammar import Grammar
    from rescore.grammar.parser import Parser
    from rescore.rescoring.rescorer import Rescorer
    from rescore.rescoring.result import Result
    from rescore.scorers.attachment.attacher import Attacher

Part = TypeVar("Part")

_HOW_TO_TRAIN = {
    "grammar": "has no grammar; train it with transcripts, trees or `grammar.rules`",
    "rescorer": "cannot rescore lists; train it with `nbest` and `text`, meanings or rules",
    "attacher": "cannot place phrases; train it with `train: {attachments: FILE}`",
}


class Model:
    """A trained model, which threads may share.

    `Model.load` reads the whole of a folder that `rescore train` or `Model.save` wrote, so what
    happens to the folder later does not matter.
    """

    def __init__(
        self,
        parts: Mapping[str, State],
        path: Path | None = None,
        classes: Sequence[Classes] = (),
        phrases: tuple[str, ...] = (),
    ) -> None:
        self._parts, self._path, self._classes, self._phrases = parts, path, classes, phrases

    @classmethod
    def load(cls, path: str | Path) -> Model:
        return cls(ModelFolder.open(path), Path(path))

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the saved parts, and builds the rest for itself."""
        return Model, (self._parts, self._path, self._classes, self._phrases)

    def save(self, path: str | Path) -> None:
        """Writes the model as it was trained, without values or phrases that were added."""
        write_model(path, dict(self._parts))

    def with_classes(
        self, classes: str | Path | Mapping[str, Iterable[str]], encoding: str | None = None
    ) -> Model:
        """A model that has these values too, for all lists: a file, or values by class."""
        from rescore.core.meaning import Classes
        from rescore.formats.classes import read_classes

        added = (
            Classes.of_values(classes)
            if isinstance(classes, Mapping)
            else read_classes(classes, encoding)
        )
        return Model(self._parts, self._path, (*self._classes, added), self._phrases)

    def with_phrases(
        self, phrases: str | Path | Iterable[str], encoding: str | None = None
    ) -> Model:
        """A model that expects these phrases in all lists: a file of them, or the phrases."""
        from rescore.formats.classes import read_phrases

        added = read_phrases(phrases, encoding) if isinstance(phrases, str | Path) else phrases
        return Model(self._parts, self._path, self._classes, (*self._phrases, *added))

    def rescore(
        self, nbest: NBestList, alternatives: int = 0, word_confidence: bool = False
    ) -> Result:
        """The answer for one list, with the best `alternatives` and its `words` if asked."""
        return next(self.rescore_all([nbest], alternatives, word_confidence))

    def rescore_all(
        self, lists: Iterable[NBestList], alternatives: int = 0, word_confidence: bool = False
    ) -> Iterator[Result]:
        """A result for each list, in order. It streams, and is much quicker than one at a time."""
        from rescore.rescoring.rescorer import batches

        if isinstance(lists, str | Path):
            raise TypeError("give the lists, as in model.rescore_all(read_lists(path))")
        if alternatives < 0:
            raise ValueError("the number of alternatives cannot be negative")
        rescore = self.rescorer.rescore
        return (
            r for batch in batches(lists) for r in rescore(batch, alternatives, word_confidence)
        )

    def score(self, lists: Iterable[NBestList]) -> ScoreTable:
        """The score table, with a row for each distinct hypothesis."""
        return self.rescorer.scorer(list(lists)).table

    def parse(
        self, sentences: Iterable[Sequence[str]], grammar_only: bool = False
    ) -> list[Parse | None]:
        """The preferred parse of each sentence, given as words or as a string; None if none."""
        if isinstance(sentences, str):
            raise TypeError("give several sentences, as in model.parse([sentence])")
        sentences = self.parser_input(sentences)
        if grammar_only and hasattr(self.grammar, "tagger"):
            return self._untagged_parser.parse(sentences)
        if grammar_only or self.reranker is None:
            return self.parser.parse(sentences)
        return self.reranker.rerank(self.parser, sentences)

    def parser_input(self, sentences: Iterable[Sequence[str]]) -> Iterable[Sequence[str]]:
        """Sentences are normalised if the grammar copies values from them or reads characters."""
        if "normaliser" not in self._parts:
            return sentences
        if not hasattr(self.grammar, "tagger") and self.normaliser.settings.segment == "spaces":
            return sentences
        return [self.normaliser(tuple(s.split() if isinstance(s, str) else s)) for s in sentences]

    def attach(self, phrases: Iterable[Sequence[str]]) -> list[str]:
        """`N` or `V` for each verb, noun, preposition and object."""
        from rescore.core.postmodifier import Postmodifier

        return list(self.attacher.attach([Postmodifier(v, n, p, o) for v, n, p, o in phrases]))

    @property
    def list_options(self) -> ListOptions:
        """How training read its lists: their length, and the acoustic scale for lattices."""
        return self.rescorer.list_options

    @property
    def weights(self) -> Mapping[str, float]:
        """The weight of each score of a hypothesis."""
        return self.rescorer.rule.weights

    @cached_property
    def grammar(self) -> Grammar:
        from rescore.grammar.induced.restore import grammar_from_state

        return self._restore("grammar", grammar_from_state)

    @cached_property
    def parser(self) -> Parser:
        from rescore.grammar.induced.restore import parser_for

        return parser_for(self.grammar)

    @cached_property
    def _untagged_parser(self) -> Parser:
        from rescore.grammar.parser import Parser

        return Parser(self.grammar)

    @cached_property
    def normaliser(self) -> Normaliser:
        from rescore.core.normalise import Normaliser

        return self._restore("normaliser", Normaliser.from_state)

    @cached_property
    def rescorer(self) -> Rescorer:
        from rescore.rescoring.rescorer import Rescorer

        found = self._restore("rescorer", Rescorer.from_state, self.normaliser, lambda: self.parser)
        for classes in self._classes:
            found = found.with_classes(classes)
        return found.with_phrases(self._phrases) if self._phrases else found

    @cached_property
    def reranker(self) -> Reranker | None:
        if "reranker" not in self._parts:
            return None
        from rescore.disambiguation.reranker import Reranker

        return self._restore("reranker", Reranker.from_state)

    @cached_property
    def attacher(self) -> Attacher:
        from rescore.scorers.attachment.attacher import Attacher

        return self._restore("attacher", Attacher.from_state)

    def _restore(self, part: str, from_state: Callable[..., Part], *context: Any) -> Part:
        if part not in self._parts:
            lack = _HOW_TO_TRAIN.get(part, f"is damaged: it has no {part}")
            raise RescoreError(f"the model {lack}", self._path)
        try:
            return from_state(self._parts[part], *context)
        except (KeyError, IndexError, TypeError, ValueError, AttributeError) as error:
            raise RescoreError(f"the model's {part} is damaged: {error!r}", self._path) from error
