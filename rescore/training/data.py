"""All that training learns from, read into memory and spelled alike."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

from rescore.core.meaning import Classes, split_atom
from rescore.core.nbest import Hypothesis, NBestList, Words
from rescore.core.normalise import Normaliser
from rescore.core.postmodifier import Postmodifier
from rescore.core.rules import RuleSet, Word, parts_of
from rescore.core.spelling import is_punctuation
from rescore.core.style import Pair, match_style
from rescore.core.table import Ints
from rescore.core.tree import Tree
from rescore.core.utterance import Utterance, lists_of
from rescore.formats.classes import read_classes
from rescore.formats.lists.options import ListOptions
from rescore.formats.rules import read_rules
from rescore.formats.trees.attachments import read_attachments
from rescore.formats.trees.treebank import read_trees
from rescore.rescoring.directories.members import with_placeholders
from rescore.training.config.schema import Config
from rescore.training.lattice_weights import tune_list_options
from rescore.training.splits import normalised, options_for, read_split, spells, transcripts_of
from rescore.tuning.folds import block_folds, speaker_folds

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingData:
    """Transcripts and classes are normalised already.

    `splits` has the utterances of `train` and `dev`, whose lists were read with `list_options`.
    `notes` say what was noticed in the data, for the report.
    """

    splits: Mapping[str, Sequence[Utterance]]
    normaliser: Normaliser = field(default_factory=Normaliser)
    list_options: ListOptions = field(default_factory=ListOptions)
    classes: Classes = field(default_factory=Classes)
    rules: RuleSet | None = None
    trees: Sequence[Tree] = ()
    attachments: Sequence[Postmodifier] = ()
    notes: Sequence[str] = ()

    @classmethod
    def read(cls, config: Config, given: Mapping[str, Any] | None = None) -> TrainingData:
        """`given` has what a program holds in memory, under the keys that would name its files."""
        given, train, encoding = given or {}, config.train, config.lists.encoding
        options = _list_options(config, given)
        splits = {
            name: read_split(name, config.splits[name], options, given.get(name, {}))
            for name in ("train", "dev")
        }
        classes = read_classes(config.classes, encoding) if config.classes else Classes()
        classes = given.get("classes", classes)
        rules = read_rules(config.grammar.rules, encoding) if config.grammar.rules else None
        trees = read_trees(train.trees) if train.trees else ()
        normalise, notes = _normaliser(config, [*chain(*splits.values())], classes, rules, trees)
        said = [normalise(u.words) for own in splits.values() for u in own if u.words]
        said = said or [normalise(words) for words in _words_of(rules)]
        classes = with_placeholders(classes.respelled(normalise).in_case_of(chain(*said)))
        return cls(
            splits={name: normalised(own, normalise, classes) for name, own in splits.items()},
            normaliser=normalise,
            list_options=options,
            classes=classes,
            rules=rules,
            trees=trees,
            attachments=read_attachments(train.attachments) if train.attachments else (),
            notes=notes,
        )

    @property
    def fitted_on(self) -> str:
        """The split that the grammar and the scorers learn from."""
        return "train" if self.splits["train"] or self.trees else "dev"

    @property
    def with_lists(self) -> list[str]:
        return [name for name, utterances in self.splits.items() if lists_of(utterances)]

    @property
    def has_references(self) -> bool:
        utterances = chain(*self.splits.values())
        return any(u.is_transcribed or u.meaning is not None for u in utterances)

    def with_sentences_as_lists(self) -> TrainingData:
        """For tuning where there are no lists: each sentence is a list with no errors."""
        name = "dev" if any(u.meaning for u in self.splits["dev"]) else self.fitted_on
        heard = [
            replace(u, nbest=NBestList(u.id, [Hypothesis(" ".join(u.words))]))
            for u in self.splits[name]
        ]
        note = f"There are no lists, so {name}'s sentences stand in, and confidences will be high."
        return replace(self, splits={**self.splits, name: heard}, notes=[*self.notes, note])

    def for_grammar(self) -> TrainingData:
        """Without the hypotheses that stand in for a transcript and lack a value of a class.

        A grammar would learn what they have instead as a way to say that value.
        """

        def is_sound(utterance: Utterance) -> bool:
            listed = (a for a in utterance.meaning or () if self.classes.filling(split_atom(a)[0]))
            return all(spells(utterance.words, a, self.classes, self.normaliser) for a in listed)

        own = self.splits[self.fitted_on]
        kept = [u for u in own if u.is_transcribed or is_sound(u)] or own
        return replace(self, splits={**self.splits, self.fitted_on: kept})


def folds_of(utterances: Sequence[Utterance], count: int) -> Ints:
    if all(utterance.speaker is None for utterance in utterances):
        return block_folds(len(utterances), count)
    return speaker_folds([utterance.speaker or utterance.id for utterance in utterances], count)


def _list_options(config: Config, given: Mapping[str, Any]) -> ListOptions:
    """For Kaldi's lattices, the LM weight, word penalty and N that suit the dev split.

    The transcripts are read twice for this, so they cannot come from a pipe.
    """
    name = "dev" if config.dev.nbest else "train"
    split, options = config.splits[name], config.lists
    if not split.nbest or not (split.text.is_file() if split.text else name in given):
        return options
    # The style is not known before the lists are drawn, and case must not decide the weight.
    normalise = Normaliser(replace(config.normalise, case="lower"))
    texts = transcripts_of(split, options, given.get(name, {})) or {}
    source = split.nbest, options_for(split, options), {i: normalise(w) for i, w in texts.items()}
    return tune_list_options([source], options, normalise, config.keys_given("lists"))


def _normaliser(
    config: Config,
    utterances: Sequence[Utterance],
    classes: Classes,
    rules: RuleSet | None,
    trees: Sequence[Tree],
) -> tuple[Normaliser, list[str]]:
    """Settings under which lists and transcripts spell alike, and a note if they did not."""
    if trees or not (rules or any(u.nbest or u.meaning for u in utterances)):
        return Normaliser(config.normalise), []  # a treebank's words are the parser's as they stand
    phrases = (phrase for of in classes.phrases.values() for said in of.values() for phrase in said)
    unpaired = (u.words for u in utterances if not (u.nbest and u.is_transcribed))
    texts = chain(unpaired, phrases, _words_of(rules))
    settings, given, notes = config.normalise, config.keys_given("normalise"), []
    sentences = [u.words[-1][-1] for u in utterances if u.meaning and u.words]
    is_written = 2 * sum(map(is_punctuation, sentences)) > len(sentences)
    if (
        is_written
        and config.objective in ("auto", "meaning")
        and not given & {"case", "punctuation"}
    ):
        settings = replace(settings, case="lower", punctuation="strip")
        notes.append("Capitals and punctuation do not change a meaning, so they are ignored.")
    style = match_style(settings, _pairs(utterances), texts, given)
    notes += [style.message] if style.message else []
    for note in notes:
        logger.info("%s", note)
    return Normaliser(style.settings), notes


def _words_of(rules: RuleSet | None) -> list[Words]:
    parts = (part for rule in rules.rules for part in parts_of(rule.body)) if rules else ()
    return [tuple(part.text.split()) for part in parts if isinstance(part, Word)]


def _pairs(utterances: Sequence[Utterance]) -> Iterator[Pair]:
    """Each transcript with the first hypothesis of each recogniser."""
    for utterance in utterances:
        if utterance.nbest and utterance.is_transcribed:
            yield from ((utterance.words, hyp.words) for hyp in utterance.nbest.firsts.values())
