"""From data and settings to a model."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from rescore.core.columns import PARSE, PARSE_TOTAL
from rescore.core.errors import RescoreError
from rescore.core.state import State
from rescore.core.utterance import lists_of
from rescore.disambiguation.training import train_reranker
from rescore.evaluation.outcomes import Objective
from rescore.grammar.grammar import Grammar
from rescore.model import Model
from rescore.rescoring.decision import DecisionRule
from rescore.rescoring.inputs import Inputs
from rescore.rescoring.labelled_lists import LabelledLists
from rescore.rescoring.list_scorer import ListScorer
from rescore.rescoring.proposers.base import PROPOSERS, ProposerSet
from rescore.rescoring.proposers.phrases import PhraseProposer, PhraseSettings
from rescore.rescoring.rescorer import Rescorer
from rescore.rescoring.scored_lists import ScoredLists
from rescore.rescoring.word_confidence import WordConfidence
from rescore.scorers.attachment.training import train_attacher
from rescore.scorers.base import Corpus, Example
from rescore.scorers.scorer_set import ScorerSet
from rescore.training import checks
from rescore.training.confidence import calibrated
from rescore.training.config.schema import ALWAYS_PROPOSING, Config
from rescore.training.data import TrainingData
from rescore.training.fitting import fit_list_scorer, held_out_scores
from rescore.training.full_system import tune_full_system
from rescore.training.grammars import choose_objective, fit_grammar, grammar_source
from rescore.training.paper_system import tune_paper_system
from rescore.training.proposers import FittedProposers, fit_proposers
from rescore.training.untuned import from_order_alone, from_rules_alone

logger = logging.getLogger(__name__)

# With fewer dev lists than this, the training lists help to tune the weights.
ENOUGH_DEV_LISTS = 2000


@dataclass(frozen=True)
class Tuning:
    """How a rescorer came about, for reports. `lists` are the held-out scores of each split.

    `data` is what was trained on. With no lists to tune on, `tuned_on` is empty.
    """

    data: TrainingData
    scorer: ListScorer
    lists: Mapping[str, LabelledLists]
    tuned_on: Sequence[str]
    rule: DecisionRule
    proposers: FittedProposers
    notes: Sequence[str]

    @property
    def tuning_lists(self) -> LabelledLists:
        return LabelledLists.concatenate([self.lists[name] for name in self.tuned_on])

    def lists_of(self, name: str, data: TrainingData, config: Config) -> LabelledLists:
        """The held-out scores of any split, also of one that training had no need to score."""
        if name in self.lists:
            return self.lists[name]
        columns = self.scorer(lists_of(data.splits[name])[:1]).table.names
        return held_out_scores(name, data, config, self.scorer, columns)


def train(
    data: TrainingData, config: Config, fold_scorers: list[tuple[ListScorer, int]] | None = None
) -> tuple[Model, Tuning | None]:
    """Trains every part of a model that there is data for. The steps stand here in order.

    A report that needs the scorers of each fold gives a list for them as `fold_scorers`.
    """
    # 1. The grammar, with the parts that need no lists.
    source = grammar_source(data, config)
    grammar, classes = fit_grammar(data.for_grammar(), config)
    parts = _parts_without_lists(data, config, grammar, source)
    if source == "meanings" and not data.with_lists:
        data = data.with_sentences_as_lists()
    if not (data.with_lists and data.has_references):
        return _untuned(data, config, grammar, parts)

    # 2. The scorers. One list then shows their columns, so that mistakes need not wait for step 3.
    objective = choose_objective(config, grammar, source)
    logger.info("Objective: %s. Grammar: from %s.", objective, source)
    scorer = fit_list_scorer(data, config, grammar, classes, _untrained(data, config, objective))
    first_list = lists_of(data.splits[data.with_lists[-1]])[:1]
    owners = scorer(first_list).owners
    scorer = replace(scorer, shadowed=tuple(n for n in scorer.inputs.columns if n in owners))
    sample = scorer(first_list)
    checks.check_settings(config, sample.table, objective)
    checks.check_atoms(data.splits[data.fitted_on], scorer)

    # 3. Scores for the lists, from scorers that have not seen them.
    tuned_on = _tuning_splits(data, config)
    lists = {
        name: held_out_scores(name, data, config, scorer, sample.table.names, enough, fold_scorers)
        for name, enough in _lists_needed(data, config, objective, tuned_on).items()
    }
    tuning_lists = LabelledLists.concatenate([lists[name] for name in tuned_on])
    checks.check_lists(data, config, lists, tuning_lists)

    # 4. The decision rule.
    if config.applies_paper_system:
        rule, notes = tune_paper_system(tuning_lists, config), ["The model applies condition D."]
    else:
        rule, notes = tune_full_system(tuning_lists, config)

    # 5. The proposers, which start from the rule's winners.
    all_lists = LabelledLists.concatenate(list(lists.values()))
    wanted = replace(config, proposers=config.proposers_for(objective))
    proposers = fit_proposers(_text_without_lists(data), all_lists, rule, wanted)
    notes += proposers.notes
    logger.info("Weights are tuned on %s. %s", " and ".join(tuned_on), " ".join(notes))

    # 6. The confidence in the answers that then stand, and in each of their words.
    decisions = proposers.held_out_decisions(tuning_lists, rule)
    if not config.applies_paper_system:
        rule = calibrated(rule, tuning_lists, decisions)
    words = WordConfidence()
    if all(utterance.is_transcribed for utterance in tuning_lists.utterances):
        words = WordConfidence.fit(tuning_lists, rule.judge(tuning_lists.scored, decisions))

    needed = _needed(scorer, rule, sample)
    rescorer = Rescorer(needed, rule, proposers.final, data.list_options, words)
    model = Model(parts | {"rescorer": rescorer.to_state()})
    return model, Tuning(data, scorer, lists, tuned_on, rule, proposers, notes)


def _untuned(
    data: TrainingData, config: Config, grammar: Grammar | None, parts: dict[str, State]
) -> tuple[Model, Tuning | None]:
    """A model for which there are no lists with references."""
    names = []
    if grammar and grammar.is_written:
        choose_objective(config, grammar, "rules")
        scorer, rule = from_rules_alone(data, config, grammar)
        note = "There are no lists to tune on, so the first hypothesis that the rules cover wins."
    elif data.with_lists:
        scorer, rule = from_order_alone(data, config)
        note = "There are no transcripts to learn from, so the recogniser's order is kept."
        if config.corrections != "off":
            note = "There are no transcripts to learn from, so the recognisers vote."
            names.append("vote")
    else:
        return Model(parts), None
    logger.info("%s", note)
    wanted = config.proposers_for(scorer.objective)
    names += ["loops"] if "loops" in wanted else []
    untrained = {name: PROPOSERS.find(name)() for name in names}
    if "phrases" in wanted:
        phrases = PhraseProposer.untrained(data.normaliser, scorer.scorers)
        untrained["phrases"] = replace(phrases, edit=(wanted["phrases"] or PhraseSettings()).edit)
    proposers = ProposerSet(untrained)
    rescorer = Rescorer(scorer, rule, proposers, data.list_options)
    model = Model(parts | {"rescorer": rescorer.to_state()})
    return model, Tuning(data, scorer, {}, [], rule, FittedProposers(proposers), [note])


def _parts_without_lists(
    data: TrainingData, config: Config, grammar: Grammar | None, source: str
) -> dict[str, State]:
    if not (grammar or data.attachments or data.with_lists):
        raise RescoreError(
            "there is nothing to train on: give `nbest` and `text` under `train` or `dev`, "
            "or `text`, `trees` or `attachments` under `train`, or `grammar.rules`"
        )
    parts = {"normaliser": data.normaliser.to_state()}
    if grammar:
        parts["grammar"] = grammar.to_state()
    if source == "trees" and (
        reranker := train_reranker(data.trees, config.grammar, data.classes, config.rerank)
    ):
        parts["reranker"] = reranker.to_state()
    if data.attachments:
        attacher = train_attacher(data.attachments, data.classes, config.attachment)
        parts["attacher"] = attacher.to_state()
    return parts


def _untrained(data: TrainingData, config: Config, objective: Objective) -> ListScorer:
    lists = (nbest for utterances in data.splits.values() for nbest in lists_of(utterances))
    duplicates, scorers = config.lists.duplicates, ScorerSet(memory={})
    return ListScorer(
        objective, Inputs.fit(lists), data.normaliser, duplicates, scorers=scorers, n=config.n
    )


def _tuning_splits(data: TrainingData, config: Config) -> list[str]:
    wanted = config.tuning.data
    if wanted == "auto":
        is_enough = len(lists_of(data.splits["dev"])) >= ENOUGH_DEV_LISTS
        return ["dev"] if is_enough else data.with_lists
    names: list[str] = ["train", "dev"] if wanted == "both" else [wanted]
    if lacking := [name for name in names if name not in data.with_lists]:
        raise RescoreError(f"`tuning.data: {wanted}` needs `nbest` under `{lacking[0]}`")
    return names


def _lists_needed(
    data: TrainingData, config: Config, objective: Objective, tuned_on: Sequence[str]
) -> dict[str, int | None]:
    """The splits to score, each with the number of lists that is enough, or None for all.

    Corrections learn from every list. Weights need only so many, and cross-fitting is slow.
    """
    if config.proposers_for(objective).keys() - ALWAYS_PROPOSING:
        return dict.fromkeys(data.with_lists)
    needed: dict[str, int | None] = dict.fromkeys(tuned_on)
    if config.tuning.data == "auto" and "train" in needed:
        needed["train"] = ENOUGH_DEV_LISTS - len(lists_of(data.splits["dev"]))
    return needed


def _text_without_lists(data: TrainingData) -> Corpus:
    examples = [Example(u.words, meaning=u.meaning) for u in data.splits["train"] if not u.nbest]
    return Corpus(examples, classes=data.classes, normalise=data.normaliser)


def _needed(scorer: ListScorer, rule: DecisionRule, sample: ScoredLists) -> ListScorer:
    """Without the parts that have no say in the rule, since those cost the most time."""
    used = rule.columns(sample)
    scorers = scorer.scorers.only({owner for name, owner in sample.owners.items() if name in used})
    grammar = scorer.parser and scorer.parser.grammar
    parses = scorers.scorers or used & {PARSE, PARSE_TOTAL} or (grammar and grammar.gives_meanings)
    return replace(
        scorer,
        scorers=scorers,
        parser=scorer.parser if parses or scorer.objective != "wer" else None,
        pool=scorer.pool if rule.answer_weights is not None else None,
        evidence=scorer.evidence if rule.trust is not None else None,
    )
