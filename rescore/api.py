"""What the commands do, as functions for programs. Each imports only what it needs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rescore.core.nbest import NBestList, Words
from rescore.core.spacing import split_words

if TYPE_CHECKING:
    from rescore.evaluation.meanings import MeaningCounts
    from rescore.evaluation.wer import ErrorCounts
    from rescore.model import Model
    from rescore.rescoring.result import Result

ConfigSource = str | PathLike[str] | Mapping[str, Any]
Texts = Mapping[str, str | Sequence[str]]


def train(config: ConfigSource) -> Model:
    """Trains a model as `rescore train` does.

    `config` is the path of a YAML file, or a mapping with the same keys, whose paths start at the
    working directory. In a mapping, `nbest` may be `NBestList`s, `text`, `meaning` and `speakers`
    may be mappings by id, and `classes` a mapping from names to values.
    """
    from rescore.training import pipeline
    from rescore.training.config.in_memory import settings_and_data
    from rescore.training.data import TrainingData

    settings, given = settings_and_data(config)
    return pipeline.train(TrainingData.read(settings, given), settings)[0]


def run(config: ConfigSource, output: str | Path, ablation: bool = False) -> dict[str, Any]:
    """Does what `rescore run` does, and returns the content of `report.json`.

    `config` is as for `train`.
    """
    from rescore.experiment.report.files import write_report
    from rescore.experiment.run import run_experiment
    from rescore.training.config.in_memory import settings_and_data

    settings, given = settings_and_data(config)
    return write_report(run_experiment(settings, Path(output), ablation, given), Path(output))


def sweep(config: ConfigSource, output: str | Path) -> dict[str, Any]:
    """Does what `rescore sweep` does, and returns the best point with its results.

    Stored scores are used again only if all the data is in files.
    """
    from rescore.experiment.report.files import refresh_report
    from rescore.experiment.report.sweep_section import SweepSection
    from rescore.experiment.stored_scores import scores_for
    from rescore.training.config.in_memory import settings_and_data

    settings, given = settings_and_data(config)
    section = SweepSection.of(scores_for(settings, Path(output), given), settings)
    return dict(refresh_report(section, settings, Path(output))["sweeps"]["best"])


def explain(model: Model, nbest: NBestList, shows_all: bool = False, width: int = 100) -> str:
    """What `rescore explain` prints for a list, in lines of at most `width` characters."""
    from rescore.experiment.report.terminal import format_explanation
    from rescore.rescoring import explanation

    return format_explanation(explanation.explain(model.rescorer, nbest, shows_all), nbest, width)


def evaluate(references: Texts, answers: Texts | Iterable[Result], **normalise: Any) -> ErrorCounts:
    """Word errors, as `rescore eval` counts them. The keywords are keys of `normalise`.

    >>> evaluate({"u1": "turn left"}, {"u1": "Turn right"}, case="lower").wer
    50.0
    """
    from rescore.core.normalise import Normaliser, NormaliseSettings
    from rescore.evaluation.ids import check_ids
    from rescore.evaluation.wer import count_errors

    if not isinstance(references, Mapping):
        raise TypeError("the references are a mapping from ids to texts, as in {'u1': 'turn left'}")
    heard = answers if isinstance(answers, Mapping) else {own.id: own.text for own in answers}
    missing = check_ids(references, heard, "the references", what="answer")
    normaliser = Normaliser(NormaliseSettings(**normalise))

    def units(text: str | Sequence[str]) -> Words:
        return normaliser.units(normaliser(_items(text)))

    pairs = ((units(said), units(heard.get(id, ""))) for id, said in references.items())
    return count_errors(pairs, len(missing))


def evaluate_meanings(references: Texts, results: Iterable[Result]) -> MeaningCounts:
    """Correct and incorrect meanings, as `rescore eval --meanings` counts them."""
    from rescore.evaluation.ids import check_ids
    from rescore.evaluation.meanings import count_meanings
    from rescore.rescoring.result import Result

    by_id = {result.id: result for result in results}
    check_ids(references, by_id, "the references", what="answer")
    answers = [by_id.get(id, Result.empty(id)) for id in references]
    return count_meanings(
        (frozenset(_items(atoms)) for atoms in references.values()),
        (frozenset(answer.meaning) for answer in answers),
        (answer.accepted for answer in answers),
    )


def combine(systems: Mapping[str, Iterable[NBestList] | Mapping[str, str]]) -> list[NBestList]:
    """Joins several recognisers by id. Each gives its lists, or a text for each id.

    >>> [(h.system, h.text) for h in combine({"a": {"u1": "thai"}, "b": {"u1": "tie"}})[0].hyps]
    [('a', 'thai'), ('b', 'tie')]
    """
    from rescore.core.nbest import Hypothesis
    from rescore.rescoring.combination import join_lists

    def lists_of(own: Iterable[NBestList] | Mapping[str, str]) -> list[NBestList]:
        if isinstance(own, Mapping):
            return [NBestList(id, [Hypothesis(text)]) for id, text in own.items()]
        return list(own)

    return join_lists({name: lists_of(own) for name, own in systems.items()})


def write_lists(path: str | Path, lists: Iterable[NBestList]) -> None:
    """Writes lists as JSON Lines. The file appears only when it is whole."""
    from rescore.formats.io.output import writing_text
    from rescore.formats.lists.jsonl import format_list

    with writing_text(path) as file:
        file.writelines(format_list(nbest) + "\n" for nbest in lists)


def _items(text: str | Sequence[str]) -> Sequence[str]:
    return split_words(text) if isinstance(text, str) else text
