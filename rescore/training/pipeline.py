"""Trains every part of a model that the configuration has data for."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from rescore.core.columns import PARSE, PARSE_TOTAL
from rescore.core.errors import RescoreError
from rescore.core.nbest import NBestList
from rescore.core.normalise import Normaliser
from rescore.core.state import State
from rescore.core.table import ScoreTable
from rescore.disambiguation.training import train_reranker
from rescore.formats.trees.attachments import read_attachments
from rescore.model import Model
from rescore.rescoring.knowledge import Knowledge
from rescore.rescoring.rescorer import Rescorer
from rescore.rescoring.system import System
from rescore.scorers.attachment.training import train_attacher
from rescore.scorers.panel import Panel
from rescore.training.checks import check_atoms, check_size, count_shared
from rescore.training.config.schema import Config, Rejection
from rescore.training.data import Utterance, folds_of, lists_of, read_utterances
from rescore.training.full_system import FullSystem, tune_full_system
from rescore.training.paper_system import tune_paper_system
from rescore.training.scoring import cross_fit, fit_knowledge, try_knowledge, with_meanings
from rescore.training.sources import Sources
from rescore.training.trial import Trial

logger = logging.getLogger(__name__)

# With fewer dev lists than this, the training lists help to tune the weights.
ENOUGH_DEV_LISTS = 2000


@dataclass(frozen=True)
class ScoredSplit:
    """The utterances are in the trial's order."""

    trial: Trial
    utterances: Sequence[Utterance]


class Training:
    """Each step runs when its result is first needed, so a sweep tunes only condition D."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.utterances = {name: read_utterances(name, config) for name in ("train", "dev")}
        has_train = self.utterances["train"] or config.train.trees
        self.fitted_on = "train" if has_train else "dev"
        self.sources = Sources.read(config, self.utterances[self.fitted_on])
        self.with_lists = [name for name, found in self.utterances.items() if lists_of(found)]
        self._scored: dict[str, ScoredSplit] = {}

    def read(self, name: str) -> None:
        """Reads a split that is only to be reported on."""
        self.utterances[name] = read_utterances(name, self.config)

    def model(self) -> Model:
        config, sources = self.config, self.sources
        parts: dict[str, State] = {"normaliser": Normaliser(config.normalise).to_state()}
        if sources.grammar:
            parts["grammar"] = sources.grammar.to_state()
        if sources.grammar_source == "trees":
            found = train_reranker(sources.trees, config.grammar, sources.classes, config.rerank)
            parts |= {"reranker": found.to_state()} if found else {}
        if config.train.attachments:
            examples = read_attachments(config.train.attachments)
            attacher = train_attacher(examples, sources.classes, config.attachment)
            parts["attacher"] = attacher.to_state()
        if self.with_lists:
            parts["rescorer"] = self._rescorer().to_state()
        if len(parts) == 1:
            raise RescoreError(
                "there is nothing to train on: give `nbest` and `text` under `train` or `dev`, "
                "or `text`, `trees` or `attachments` under `train`, or `grammar.rules`"
            )
        return Model(parts)

    @cached_property
    def knowledge(self) -> Knowledge:
        if not self.with_lists:
            raise RescoreError("this needs `nbest` and `text` under `train` or `dev`")
        lists = (nbest for name in self.with_lists for nbest in lists_of(self.utterances[name]))
        inputs = next((tuple(nbest.hyps[0].scores) for nbest in lists if nbest.hyps), ())
        config, objective = self.config, self.sources.objective()
        logger.info("Objective: %s. Grammar: from %s.", objective, self.sources.grammar_source)
        plain = Knowledge(objective, inputs, Normaliser(config.normalise), config.lists.duplicates)
        knowledge = fit_knowledge(self.sources, plain)
        # A misspelt name should not have to wait for the cross-fitting.
        _columns(knowledge).check_names([*config.weights, *config.sweep.weights])
        check_atoms(self.sources.utterances, knowledge)
        if objective == "wer" and config.rejection != Rejection():
            logger.warning("`rejection` has no effect, because the objective 'wer' never rejects")
        return knowledge

    @cached_property
    def tuned_on(self) -> list[str]:
        wanted = self.config.tuning.data
        if wanted == "auto":
            is_enough = len(lists_of(self.utterances["dev"])) >= ENOUGH_DEV_LISTS
            return ["dev"] if is_enough else self.with_lists
        names: list[str] = ["train", "dev"] if wanted == "both" else [wanted]
        if lacking := [name for name in names if name not in self.with_lists]:
            raise RescoreError(f"`tuning.data: {wanted}` needs `nbest` under `{lacking[0]}`")
        return names

    def shared(self, name: str) -> int:
        """How many utterances of another split the scorers are fitted on."""
        others = self.utterances[name] if name != self.fitted_on else []
        return count_shared(self.sources.utterances, others)

    def scored(self, name: str) -> ScoredSplit:
        """A split's lists, with scores from scorers that were not fitted on them."""
        if name not in self._scored:
            found = self.utterances[name]
            folds, knowledge = folds_of(found, self.config.tuning.folds), self.knowledge
            if name == self.fitted_on and len(np.unique(folds)) > 1:
                trial, found = cross_fit(self.sources, knowledge, folds, _columns(knowledge).names)
            else:
                if shared := self.shared(name):
                    cause = f"{shared} utterances of {name} are also in {self.fitted_on}"
                    logger.warning("%s, so the scorers will be trusted too much", cause)
                found = with_meanings(found, knowledge)
                trial = try_knowledge(knowledge, found, folds)
            self._scored[name] = ScoredSplit(trial, found)
            _report_coverage(name, trial)
        return self._scored[name]

    @cached_property
    def tuning_trial(self) -> Trial:
        check_size(sum(len(self.utterances[name]) for name in self.tuned_on))
        return Trial.concatenate([self.scored(name).trial for name in self.tuned_on])

    @cached_property
    def paper_system(self) -> System:
        return tune_paper_system(self.tuning_trial, self.config)

    @cached_property
    def full_system(self) -> FullSystem:
        return tune_full_system(self.tuning_trial, self.config)

    def _rescorer(self) -> Rescorer:
        if self.config.applies_paper_system:
            system, notes = self.paper_system, ["The model applies condition D."]
        else:
            system, notes = self.full_system.system, self.full_system.notes
        logger.info("Weights are tuned on %s. %s", " and ".join(self.tuned_on), " ".join(notes))
        knowledge, lists = _needed(self.knowledge, system), self.config.lists
        return Rescorer(knowledge, system, lists.n, lists.acoustic_scale)


def _columns(knowledge: Knowledge) -> ScoreTable:
    return knowledge.score([NBestList("", ())]).table


def _needed(knowledge: Knowledge, system: System) -> Knowledge:
    """Without the parts that have no say in the system, since those cost the most time."""
    if system.answer_weights is None:
        knowledge = replace(knowledge, pool=None)
    used = system.columns
    scorers = {
        name: knowledge.panel.scorers[name]
        for name, columns in knowledge.columns_by_scorer().items()
        if used.intersection(columns)
    }
    grammar = knowledge.parser and knowledge.parser.grammar
    parses = scorers or used & {PARSE, PARSE_TOTAL} or (grammar and grammar.gives_meanings)
    parser = knowledge.parser if parses or knowledge.objective != "wer" else None
    return replace(knowledge, panel=Panel(scorers), parser=parser)


def _report_coverage(name: str, trial: Trial) -> None:
    spoken = [candidate for candidate in trial.sheet.candidates if candidate.words]
    if PARSE in trial.table.names and (lost := sum(c.parse is None for c in spoken)):
        share = 100 - 100 * lost / len(spoken)
        logger.info("The grammar parses %.1f%% of the hypotheses of %s.", share, name)
