"""Which grammar the data allows, and so which objective applies."""

from __future__ import annotations

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.evaluation.outcomes import Objective
from rescore.grammar.grammar import Grammar
from rescore.grammar.induced.from_meanings import induce_grammar
from rescore.grammar.induced.word_class_bigram import grammar_from_transcripts
from rescore.grammar.treebank import grammar_from_trees
from rescore.grammar.written import grammar_from_rules
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData

_NEEDS = {
    "rules": "`grammar.rules`",
    "trees": "`train.trees`",
    "meanings": "`text` and `meaning` under `train`",
    "transcripts": "`text` under `train`",
}


def grammar_source(data: TrainingData, config: Config) -> str:
    spoken = [utterance for utterance in data.splits[data.fitted_on] if utterance.words]
    at_hand = {
        "rules": data.rules is not None,
        "trees": bool(data.trees),
        "meanings": any(utterance.meaning for utterance in spoken),
        "transcripts": bool(spoken),
        "none": True,
    }
    source = config.grammar.source
    if source == "auto":
        return next(name for name, there in at_hand.items() if there)
    if not at_hand[source]:
        raise RescoreError(f"a grammar from {source} needs {_NEEDS[source]}")
    return source


def fit_grammar(
    data: TrainingData, config: Config, like: Grammar | None = None
) -> tuple[Grammar | None, Classes]:
    """The grammar, and the classes with any spellings that were learned with it.

    A fold's grammar has the same slots open as `like`, the grammar of all the data.
    """
    settings, classes, utterances = config.grammar, data.classes, data.splits[data.fitted_on]
    transcripts = [utterance.words for utterance in utterances]
    match grammar_source(data, config):
        case "rules" if data.rules:
            grammar = grammar_from_rules(
                data.rules, transcripts, settings.strict, classes, settings, data.normaliser
            )
            return grammar, classes
        case "trees":
            return grammar_from_trees(data.trees, settings), classes
        case "meanings":
            open_slots = None if like is None else frozenset(getattr(like, "open_slots", ()))
            return induce_grammar(utterances, classes, settings, data.normaliser, open_slots)
        case "transcripts":
            return grammar_from_transcripts(transcripts, classes, settings), classes
    return None, classes


def choose_objective(config: Config, grammar: Grammar | None, source: str) -> Objective:
    gives_meanings = grammar is not None and grammar.gives_meanings
    if config.objective == "auto":
        return "meaning" if gives_meanings else "wer"
    if config.objective == "meaning" and not gives_meanings:
        raise RescoreError(
            f"the objective 'meaning' needs a grammar that gives meanings, and this one (from "
            f"{source}) gives none. Add `meaning` under `train` with "
            "`grammar.source: meanings`, put tags in the rules, or choose 'sentence' or 'wer'"
        )
    return config.objective
