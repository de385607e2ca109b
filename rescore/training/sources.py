"""What the user has to train from, and so which grammar and objective apply."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.normalise import Normaliser
from rescore.core.rules import RuleSet
from rescore.core.tree import Tree
from rescore.evaluation.judged import Objective
from rescore.formats.classes import read_classes
from rescore.formats.rules import read_rules
from rescore.formats.trees.treebank import read_trees
from rescore.grammar.grammar import Grammar
from rescore.grammar.induced.concepts import grammar_from_meanings
from rescore.grammar.induced.word_class_bigram import grammar_from_transcripts
from rescore.grammar.treebank import grammar_from_trees
from rescore.grammar.written import grammar_from_rules
from rescore.training.config.schema import Config
from rescore.training.data import Utterance

_NEEDS = {
    "rules": "`grammar.rules`",
    "trees": "`train.trees`",
    "meanings": "`text` and `meaning` under `train`",
    "transcripts": "`text` under `train`",
}


@dataclass(frozen=True)
class Sources:
    """`utterances` are those that the scorers are fitted on."""

    config: Config
    utterances: Sequence[Utterance]
    trees: Sequence[Tree]
    rules: RuleSet | None
    classes: Classes

    @classmethod
    def read(cls, config: Config, utterances: Sequence[Utterance]) -> Sources:
        trees = read_trees(config.train.trees) if config.train.trees else []
        rules = read_rules(config.grammar.rules) if config.grammar.rules else None
        classes = read_classes(config.classes) if config.classes else Classes()
        return cls(config, utterances, trees, rules, _normalised(classes, config))

    def without(self, held_out: Sequence[Utterance]) -> Sources:
        """Leaves out the utterances, and for each one a tree of its words if there is one."""
        ids, sentences = {u.id for u in held_out}, Counter(u.words for u in held_out)
        normalise, trees = Normaliser(self.config.normalise), []
        for tree in self.trees:
            sentences[words := normalise(tree.words)] -= 1
            if sentences[words] < 0:
                trees.append(tree)
        kept = [utterance for utterance in self.utterances if utterance.id not in ids]
        return replace(self, utterances=kept, trees=trees or self.trees)

    @cached_property
    def grammar_source(self) -> str:
        spoken = [utterance for utterance in self.utterances if utterance.words]
        at_hand = {
            "rules": self.rules is not None,
            "trees": bool(self.trees),
            "meanings": any(utterance.meaning for utterance in spoken),
            "transcripts": bool(spoken),
            "none": True,
        }
        source = self.config.grammar.source
        if source == "auto":
            return next(name for name, there in at_hand.items() if there)
        if not at_hand[source]:
            raise RescoreError(f"a grammar from {source} needs {_NEEDS[source]}")
        return source

    @cached_property
    def grammar_and_classes(self) -> tuple[Grammar | None, Classes]:
        """The classes include any spellings that were learned with the grammar."""
        settings, classes = self.config.grammar, self.classes
        transcripts = [utterance.words for utterance in self.utterances]
        match self.grammar_source:
            case "rules" if self.rules:
                rules, strict = self.rules, settings.strict
                return grammar_from_rules(rules, transcripts, strict, classes, settings), classes
            case "trees":
                return grammar_from_trees(self.trees, settings), classes
            case "meanings":
                labelled = ((u.words, u.meaning or frozenset()) for u in self.utterances)
                return grammar_from_meanings(labelled, classes, settings)
            case "transcripts":
                return grammar_from_transcripts(transcripts, classes, settings), classes
        return None, classes

    @property
    def grammar(self) -> Grammar | None:
        return self.grammar_and_classes[0]

    def objective(self) -> Objective:
        gives_meanings = self.grammar is not None and self.grammar.gives_meanings
        if self.config.objective == "auto":
            return "meaning" if gives_meanings else "wer"
        if self.config.objective == "meaning" and not gives_meanings:
            raise RescoreError(
                f"the objective 'meaning' needs a grammar that gives meanings, and this one (from "
                f"{self.grammar_source}) gives none. Add `meaning` under `train` with "
                "`grammar.source: meanings`, put tags in the rules, or choose 'sentence' or 'wer'"
            )
        return self.config.objective


def _normalised(classes: Classes, config: Config) -> Classes:
    normalise = Normaliser(config.normalise)
    return Classes(
        {
            name: {value: tuple(filter(None, map(normalise, said))) for value, said in of.items()}
            for name, of in classes.phrases.items()
        }
    )
