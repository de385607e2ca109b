"""Rescorers for users who have nothing to tune on: written rules alone, or several recognisers.

The scale of a recogniser's scores is unknown without data, so these go by its order alone.
"""

from __future__ import annotations

from dataclasses import replace

from rescore.core.columns import PARSE, RANK
from rescore.evaluation.outcomes import Objective
from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser
from rescore.rescoring.decision import MEANING_SHARE, SHARE, DecisionRule
from rescore.rescoring.directories.resolver import Directories
from rescore.rescoring.evidence import EvidenceCheck
from rescore.rescoring.inputs import Inputs
from rescore.rescoring.list_scorer import ListScorer
from rescore.scorers.base import Corpus
from rescore.scorers.scorer_set import ScorerSet
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData
from rescore.training.full_system import ORDER_SCALE, break_even
from rescore.tuning.calibration import Calibrator

# The first hypothesis that the rules cover wins, unless a later one parses far better.
RULES_ALONE = {"in_rules": 10.0, RANK: 1.0, PARSE: 0.2}
# By these, the first hypothesis gets 0.94 with no rival and 0.67 with an equal one, and the tenth
# with no rival 0.84. They are a judgement, and were fitted on nothing.
SHARE_WEIGHT, RANK_WEIGHT, BIAS = 0.3, 0.5, 0.7


def from_rules_alone(
    data: TrainingData, config: Config, grammar: Grammar
) -> tuple[ListScorer, DecisionRule]:
    """Refuses whatever the rules do not cover, unless the objective is `wer`."""
    objective: Objective = "meaning" if grammar.gives_meanings else "sentence"
    objective = objective if config.objective == "auto" else config.objective
    check = EvidenceCheck(data.normaliser, data.classes, has_rules=True, rules_only=True)
    scorer = ListScorer(
        objective,
        Inputs(),
        data.normaliser,
        parser=Parser(grammar),
        scorers=ScorerSet.fit(Corpus(), {"in_rules": None}),
        directories=Directories.fit(data.classes, grammar, []) if data.classes else None,
        evidence=None if objective == "wer" else check,
        n=config.n,
        joins=config.corrections != "off" and config.n is None,
    )
    by_meaning = objective == "meaning"
    features = (MEANING_SHARE, f"best {RANK}") if by_meaning else (SHARE, RANK)
    rule = DecisionRule(
        RULES_ALONE,
        n=config.n,
        scale=ORDER_SCALE,
        calibrator=Calibrator(dict(zip(features, (SHARE_WEIGHT, RANK_WEIGHT), strict=True)), BIAS),
        by_meaning=by_meaning,
        trust={},
    )
    if objective == "wer":
        return scorer, rule
    rejection = config.rejection
    return scorer, replace(
        rule, accept_from=break_even(rejection.wrong_cost), confirm=rejection.confirm
    )


def from_order_alone(data: TrainingData, config: Config) -> tuple[ListScorer, DecisionRule]:
    """Leaves the choice to a proposer that lets the recognisers vote."""
    calibrator = Calibrator({SHARE: SHARE_WEIGHT})
    rule = DecisionRule({RANK: 1.0}, n=config.n, scale=ORDER_SCALE, calibrator=calibrator)
    return ListScorer("wer", Inputs(), data.normaliser), rule
