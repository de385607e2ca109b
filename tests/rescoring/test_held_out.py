"""Whatever is called held out must be scored by something that was not fitted on it."""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore import Hypothesis, NBestList
from rescore.core.candidate import Edit
from rescore.core.table import ScoreTable
from rescore.core.utterance import Utterance
from rescore.experiment import conditions
from rescore.rescoring.proposers.base import Proposer
from rescore.scorers import corrective
from rescore.scorers.base import Candidate, Contest, Corpus, Example, Group, Scorer, Traits
from rescore.training.config.schema import Config, GrammarSection
from rescore.training.data import TrainingData
from rescore.training.pipeline import train
from rescore.tuning import methods
from rescore.tuning.folds import out_of_fold
from rescore.tuning.settings import TuningSettings

# Speakers take turns, so folds of neighbouring lines would split each of them.
SPEAKERS = {f"u{number}": f"s{number % 7}" for number in range(42)}
CALLS = []


@dataclass
class Spy(Scorer):
    """Each transcript is its utterance's id and one more word."""

    seen: list

    @classmethod
    def fit(cls, corpus, settings):
        CALLS.append(("fit", cls.__name__))
        return cls([example.words[0] for example in corpus.examples])

    def score(self, groups):
        CALLS.append((type(self).__name__, self.seen, [group.id for group in groups]))
        return {type(self).__name__: [len(self.seen) for g in groups for _ in g.candidates]}


class Fixed(Spy):
    traits = Traits(learns=False)


@dataclass
class Memoriser(Proposer):
    """It would mend every list that it has seen, and `tie` in any other."""

    seen: list

    @classmethod
    def fit(cls, corpus, lists, decisions, settings):
        return cls(list(lists.table.ids))

    def propose(self, scored, decisions):
        CALLS.append(("Memoriser", self.seen, list(scored.table.ids)))
        edit = Edit(1, 2, ("tie",), ("thai",), gain=1, evidence="always")
        return [[c.edited([edit])] if c.words[1] == "tie" else [] for c in decisions.candidates]


@pytest.fixture
def trained(monkeypatch):
    monkeypatch.setitem(sys.modules, "spies", sys.modules[__name__])
    CALLS.clear()
    times = ((0.0, 1.0), (1.0, 2.0))
    dev = [
        Utterance(id, (id, "thai"), None, speaker, NBestList(id, hyps))
        for id, speaker in SPEAKERS.items()
        for hyps in [[Hypothesis(f"{id} tie", times=times), Hypothesis("no way")]]
    ]
    config = Config(
        grammar=GrammarSection(source="none"),
        scorers={"spies:Spy": None, "spies:Fixed": None},
        proposers={"spies:Memoriser": None},
    )
    return *train(TrainingData({"train": [], "dev": dev}), config), config


def calls_of(name):
    return [call[1:] for call in CALLS if call[0] == name]


def assert_speakers_apart(pairs):
    assert sorted(id for _, scored in pairs for id in scored) == sorted(SPEAKERS)
    for fitted, scored in pairs:
        assert {SPEAKERS[id] for id in fitted}.isdisjoint(SPEAKERS[id] for id in scored)
        assert len(fitted) + len(scored) == len(SPEAKERS)


@given(st.lists(st.integers(0, 4), min_size=1), st.sampled_from([1, 2]))
def test_out_of_fold_fits_on_the_other_folds_and_restores_the_order(folds, threads):
    folds, ids = np.array(folds), np.arange(len(folds))
    parts, order = out_of_fold(
        folds, lambda others: set(ids[others]), lambda seen, own: [(i, seen) for i in ids[own]],
        threads=threads,
    )  # fmt: skip
    found = [pair for part in parts for pair in part]
    assert [found[at] for at in order] == [(i, set(ids[folds != folds[i]])) for i in ids]


def test_cross_fitting_keeps_a_speaker_from_the_scorers_of_their_lists(trained):
    lists = trained[1].lists["dev"]
    assert_speakers_apart([call for call in calls_of("Spy") if len(call[0]) < len(SPEAKERS)])
    assert lists.table.column("Spy").max() < len(SPEAKERS)


def test_a_scorer_that_learns_nothing_is_fitted_once_and_sees_each_list_once(trained):
    assert calls_of("fit").count(("Fixed",)) == 1
    assert sorted(id for _, scored in calls_of("Fixed") for id in scored) == sorted(SPEAKERS)


def test_cross_validation_tunes_without_the_fold_that_it_measures(trained, monkeypatch):
    _, tuning, config = trained
    tuned_on, pairs, measure = {}, [], conditions.conditions

    def recording(tune):
        def recorded(lists, config):
            tuned_on[tune] = lists.table.ids
            return tune(lists, config)

        return recorded

    def measuring(lists, *rest):
        pairs.append((*tuned_on.values(), lists.table.ids))
        return measure(lists, *rest)

    for name in ("tune_full_system", "tune_paper_system"):
        monkeypatch.setattr(conditions, name, recording(getattr(conditions, name)))
    monkeypatch.setattr(conditions, "conditions", measuring)
    CALLS.clear()
    conditions.cross_validated_conditions(tuning.tuning_lists, config, tuning.proposers)
    for system in (0, 1):
        assert_speakers_apart([(pair[system], pair[2]) for pair in pairs])
    assert calls_of("Memoriser")
    assert all(set(seen).isdisjoint(scored) for seen, scored in calls_of("Memoriser"))


def test_a_proposer_that_gains_edits_the_answer_and_keeps_its_times(trained):
    hyp = Hypothesis("new tie", times=((0.0, 1.0), (1.5, 2.0)))
    result = trained[0].rescore(NBestList("new", [hyp]))
    assert (result.text, result.rank, result.times) == ("new thai", 1, hyp.times)
    assert [(edit.old, edit.new) for edit in result.edits] == [(("tie",), ("thai",))]


def test_held_out_totals_come_from_weights_of_the_other_folds(monkeypatch):
    table, fits = ScoreTable.from_columns("abcdef", [2] * 6, {"one": 1.0}), []

    def fit_weights(seen, *_):
        fits.append(set(seen.ids))
        return {"one": fits.index(set(seen.ids))}

    monkeypatch.setattr(methods, "fit_weights", fit_weights)
    folds = np.array([2, 0, 1, 2, 0, 1])
    totals = methods.held_out_totals(table, np.zeros(12), TuningSettings(), folds)
    for id, fold, number in zip(table.ids, folds, totals[table.starts], strict=True):
        assert id not in fits[int(number)]
        assert fits[int(number)] == set(np.array(table.ids)[folds != fold])


def test_the_corrective_scorers_ngram_has_not_seen_the_transcripts_it_scores(monkeypatch):
    monkeypatch.setattr(corrective, "NgramScorer", Spy)
    CALLS.clear()
    group = Group("", [Candidate(("tie",)), Candidate(("thai",))])
    contests = [Contest(replace(group, id=id), [-1, 0]) for id in SPEAKERS]
    corpus = Corpus([Example((id, "thai")) for id in SPEAKERS], contests)
    corrective.CorrectiveScorer.fit(corpus, corrective.CorrectiveSettings())
    assert [id for _, scored in calls_of("Spy") for id in scored] == list(SPEAKERS)
    assert all(set(seen).isdisjoint(scored) for seen, scored in calls_of("Spy"))
