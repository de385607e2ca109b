"""Nothing that tunes or evaluates a reranker is scored by what was fitted on it."""

import numpy as np
import pytest
from treebanks import attachment_treebank, tree

from rescore.core.meaning import Classes
from rescore.core.postmodifier import Postmodifier
from rescore.disambiguation.settings import RerankSettings
from rescore.disambiguation.training import train_reranker
from rescore.experiment.papers import attachment as attachment_tables
from rescore.experiment.papers.preferences import preference_tables
from rescore.experiment.papers.top_n import top_n_tables
from rescore.formats.trees.brackets import format_tree
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.scorers.attachment.attacher import Attacher
from rescore.scorers.attachment.lexical import LexicalModel
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.attachment.training import train_attacher
from rescore.scorers.scorer_set import ScorerSet

# Each sentence has a subject of its own, which serves as its id.
TREES = [
    tree(format_tree(original).replace(f" {original.words[0]})", f" id{number})", 1))
    for number, original in enumerate(attachment_treebank(60))
]
IDS = {t.words[0] for t in TREES}
PLAIN = GrammarSettings(refine=False)
SETTINGS = RerankSettings(k=4, scorers={"collocation": None})
CASES = [Postmodifier(f"v{n}", "noun", "on", "thing", "NV"[n % 2]) for n in range(40)]


@pytest.fixture
def parsed(monkeypatch):
    """For each call of a parser, the ids that its grammar saw and the ids that it parsed."""
    calls, kbest = [], Parser.kbest

    def recording(parser, sentences, *args):
        calls.append((IDS & set(parser.grammar.vocabulary.words), {s[0] for s in sentences}))
        return kbest(parser, sentences, *args)

    monkeypatch.setattr(Parser, "kbest", recording)
    return calls


@pytest.fixture
def scored(monkeypatch):
    """For each call of the scorers, the ids that they were fitted on and those they scored."""
    calls, fitted, fit, score = [], [], ScorerSet.fit, ScorerSet.score

    def ids(groups):
        return {group.candidates[0].words[0] for group in groups}

    def recording_fit(corpus, *args):
        seen = {example.words[0] for example in corpus.examples}
        fitted.append((fit(corpus, *args), seen | ids(c.group for c in corpus.contests)))
        return fitted[-1][0]

    def recording_score(scorers, groups):
        calls.append((next(seen for one, seen in fitted if one is scorers), ids(groups)))
        return score(scorers, groups)

    monkeypatch.setattr(ScorerSet, "fit", recording_fit)
    monkeypatch.setattr(ScorerSet, "score", recording_score)
    return calls


def assert_held_out(calls, everything):
    assert set().union(*(used for _, used in calls)) == everything
    for seen, used in calls:
        assert seen
        assert not seen & used


def test_the_reranker_is_tuned_on_sentences_new_to_its_grammar_and_scorers(parsed, scored):
    assert train_reranker(TREES, PLAIN, Classes(), SETTINGS)
    assert_held_out(parsed, IDS)
    assert_held_out(scored, IDS)
    assert all(seen | used == IDS for seen, used in parsed + scored)


def test_the_five_fold_tables_hold_each_fold_out_of_tuning_too(parsed, scored):
    preference_tables(TREES[:25], PLAIN, Classes(), SETTINGS)
    ids = {t.words[0] for t in TREES[:25]}
    assert_held_out(parsed, ids)
    assert_held_out(scored, ids)
    # Five calls score a test fold, and the others tune without one.
    assert sum(seen | used == ids for seen, used in scored) == 5


def test_only_the_closed_test_of_gpsm_scores_what_it_was_fitted_on(scored):
    top_n_tables(TREES, PLAIN, Classes(), SETTINGS)
    assert_held_out([call for call in scored if call != (IDS, IDS)], IDS)


def test_attachment_weights_are_tuned_on_cases_new_to_the_lexical_model(monkeypatch):
    calls, log_odds = [], LexicalModel.log_odds

    def recording(model, cases):
        calls.append((set(model.verbs.rows), {case.verb for case in cases}))
        return log_odds(model, cases)

    monkeypatch.setattr(LexicalModel, "log_odds", recording)
    train_attacher(CASES, Classes(), KankeiSettings())
    assert_held_out(calls, {case.verb for case in CASES})


def test_the_attachment_tables_cross_validate_without_dev(monkeypatch):
    calls = []

    def recording(attacher, cases):
        seen = {word for pattern in attacher.patterns.rows for word in pattern.split()}
        calls.append((seen, {case.verb for case in cases}))
        return np.zeros(len(cases))

    monkeypatch.setattr(Attacher, "margins", recording)
    attachment_tables.paper_tables(CASES[:15], [], Classes(), KankeiSettings())
    assert_held_out(calls, {case.verb for case in CASES[:15]})
