"""The data that a configuration names, read into memory."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import NBestList, Words
from rescore.core.normalise import Normaliser
from rescore.core.postmodifier import Postmodifier
from rescore.core.progress import track
from rescore.core.rules import RuleSet
from rescore.core.table import Ints
from rescore.core.tree import Tree
from rescore.core.utterance import Utterance, lists_of
from rescore.evaluation.ids import check_ids, warn_of_case
from rescore.formats.classes import read_classes
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.reading import read_lists
from rescore.formats.references import line_of, read_meanings, read_speakers, read_transcripts
from rescore.formats.rules import read_rules
from rescore.formats.trees.attachments import read_attachments
from rescore.formats.trees.treebank import read_trees
from rescore.training.config.schema import Config, Split
from rescore.tuning.folds import block_folds, speaker_folds


@dataclass(frozen=True)
class TrainingData:
    """All that training learns from. Transcripts and classes are normalised already.

    `splits` has the utterances of `train` and `dev`, whose lists were read with `list_options`.
    """

    splits: Mapping[str, Sequence[Utterance]]
    normaliser: Normaliser = field(default_factory=Normaliser)
    list_options: ListOptions = field(default_factory=ListOptions)
    classes: Classes = field(default_factory=Classes)
    rules: RuleSet | None = None
    trees: Sequence[Tree] = ()
    attachments: Sequence[Postmodifier] = ()

    @classmethod
    def read(cls, config: Config) -> TrainingData:
        normalise, train = Normaliser(config.normalise), config.train
        splits = {
            name: read_utterances(name, config.splits[name], config.lists, normalise)
            for name in ("train", "dev")
        }
        classes = read_classes(config.classes) if config.classes else Classes()
        return cls(
            splits=splits,
            normaliser=normalise,
            list_options=config.lists,
            classes=_normalised(classes, normalise),
            rules=read_rules(config.grammar.rules) if config.grammar.rules else None,
            trees=read_trees(train.trees) if train.trees else (),
            attachments=read_attachments(train.attachments) if train.attachments else (),
        )

    @property
    def fitted_on(self) -> str:
        """The split that the grammar and the scorers learn from."""
        return "train" if self.splits["train"] or self.trees else "dev"

    @property
    def with_lists(self) -> list[str]:
        return [name for name, utterances in self.splits.items() if lists_of(utterances)]


def read_utterances(
    name: str, split: Split, options: ListOptions, normalise: Normaliser
) -> list[Utterance]:
    """In the order of the transcripts; none if the split has no transcripts."""
    encoding = options.encoding
    if split.text is None:
        if split.meaning or (split.nbest and name != "test"):
            raise RescoreError(f"`{name}` needs `text`, the file of what was really said")
        return []
    texts = {id: normalise(words) for id, words in read_transcripts(split.text, encoding).items()}
    if not texts:
        raise RescoreError("there are no utterances here", split.text)
    lists = _lists(split, options, texts, normalise) if split.nbest else {}
    meanings = read_meanings(split.meaning, encoding) if split.meaning else {}
    if split.meaning and (lacking := next((id for id in texts if id not in meanings), None)):
        raise RescoreError(
            f"utterance {lacking!r} is not in {split.meaning}; "
            "where no answer is right, give the id alone there",
            split.text,
            line_of(split.text, lacking, encoding),
        )
    speakers = _speakers(split.speakers, split.text, encoding)
    return [
        Utterance(id, words, meanings.get(id), speakers.get(id), lists.get(id))
        for id, words in texts.items()
    ]


def options_for(split: Split, options: ListOptions) -> ListOptions:
    columns = {**options.columns, **split.columns}
    return replace(options, words=split.words or options.words, columns=columns)


def folds_of(utterances: Sequence[Utterance], count: int) -> Ints:
    if all(utterance.speaker is None for utterance in utterances):
        return block_folds(len(utterances), count)
    return speaker_folds([utterance.speaker or utterance.id for utterance in utterances], count)


def _lists(
    split: Split, options: ListOptions, texts: dict[str, Words], normalise: Normaliser
) -> dict[str, NBestList]:
    """A list for every transcript; an empty one where the recogniser gave none."""
    assert split.nbest and split.text
    found = list(track(read_lists(split.nbest, options_for(split, options)), "Reading lists"))
    find_line = partial(line_of, split.text, encoding=options.encoding)
    missing = check_ids(texts, [nbest.id for nbest in found], split.text, find_line)
    if not any(nbest.hyps for nbest in found):
        raise RescoreError("every list is empty", split.nbest)
    firsts = (normalise(nbest.hyps[0].words) for nbest in found if nbest.hyps)
    warn_of_case(texts.values(), firsts, "set `normalise: {case: lower}` to fold it")
    return {nbest.id: nbest for nbest in found} | {id: NBestList(id, ()) for id in missing}


def _speakers(named: Path | None, text: Path, encoding: str | None) -> dict[str, str]:
    """A Kaldi data directory keeps `utt2spk` beside `text`."""
    beside = text.with_name("utt2spk")
    path = named or (beside if beside.is_file() else None)
    return read_speakers(path, encoding) if path else {}


def _normalised(classes: Classes, normalise: Normaliser) -> Classes:
    return Classes(
        {
            name: {value: tuple(filter(None, map(normalise, said))) for value, said in of.items()}
            for name, of in classes.phrases.items()
        }
    )
