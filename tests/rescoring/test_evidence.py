"""A model answers only what the list gives evidence for."""

from dataclasses import replace
from pathlib import Path

import pytest
import trap_domains

import rescore
from rescore import Hypothesis, Model, NBestList, read_lists
from rescore.formats.references import read_meanings
from rescore.training.config.loading import load_config
from rescore.training.made_up import refusal_counts
from rescore.training.splits import read_split
from rescore.tuning.calibration import Calibrator

CASES = Path(__file__).parents[1] / "cases"
ASSISTANT = CASES / "assistant"
RULES = {"grammar": {"rules": ASSISTANT / "va.gram"}, "classes": ASSISTANT / "classes.yaml"}
DEV = {"nbest": ASSISTANT / "nbest.jsonl", "text": ASSISTANT / "text"}
DEV["meaning"] = ASSISTANT / "meaning"
QUICK = {"tuning": {"folds": 3}}
STARTS = {
    "rules, tuned": (RULES | {"dev": DEV}, 96),
    "rules alone": (RULES, 88),
    "lists, transcripts and meanings": ({"dev": DEV}, 92),
    "no transcripts": ({"dev": DEV | {"text": None}, "classes": RULES["classes"]}, 92),
    "no lists": ({"train": DEV | {"nbest": None}}, 80),
}
ITEMS = ("tea", "milk", "bread")
TRAPS = [
    "",
    "call zoe",
    "call",
    "don't call anna",
    "set a timer for sixty minutes",
    "set a timer for twenty five minutes",
    "set a timer for twenty four minutes",
    "turn on the lights in the cellar",
    "turn on the lights in the",
    "what is the weather",
]


def answer(model, *texts):
    """To hypotheses with a usual score."""
    scores = dict.fromkeys(model.rescorer.scorer.inputs.names, -10.0)
    return model.rescore(NBestList("u", [Hypothesis(text, scores) for text in texts]))


def score(model, lists, meanings):
    results = list(model.rescore_all(lists))
    gains = [1 if set(r.meaning) == set(meanings[r.id]) else -1 for r in results if r.accepted]
    return 100 * sum(gains) / len(results)


@pytest.fixture(scope="module")
def home():
    return rescore.train(CASES / "home/config.yaml")


@pytest.fixture(scope="module")
def assistants():
    return {name: rescore.train(config | QUICK) for name, (config, _) in STARTS.items()}


@pytest.mark.parametrize("start", STARTS)
def test_every_way_to_start_gives_a_model_that_answers_and_refuses(assistants, start):
    model, test = assistants[start], ASSISTANT / "test"
    lists, meanings = read_lists(test / "nbest.jsonl"), read_meanings(test / "meaning")
    assert score(model, lists, meanings) >= STARTS[start][1]
    # Without transcripts, nothing tells a misheard "for" from a "four" that was said.
    traps = [trap for trap in TRAPS if start != "no transcripts" or "four" not in trap]
    assert [trap for trap in traps if answer(model, trap).accepted] == []
    assert answer(model, "Call Anna.").meaning == ("call", "contact=anna")


@pytest.mark.parametrize(
    "heard",
    [
        "turn off the oven",
        "please",
        "turn up the radio",
        "don't turn on the lamp",
        "turn on the lamp in the cellar",
        "turn on the lamp in the",
        "turn on the lamp and the fan",
    ],
)
def test_what_nobody_said_is_rejected(home, heard):
    result = answer(home, heard)
    assert not result.accepted
    assert result.confidence < 0.5


def test_a_full_stop_and_learned_confusions_are_no_obstacle(home):
    for heard in ("turn off the lamp.", "turn of the lamp", "ten off the lamp"):
        result = answer(home, heard)
        assert (result.accepted, result.meaning) == (True, ("device=lamp", "state=off"))


def test_under_strict_a_sentence_outside_the_rules_has_no_meaning():
    folder = CASES / "home"
    grammar = {"rules": folder / "home.gram", "strict": True}
    dev = {"nbest": folder / "nbest.jsonl", "text": folder / "text"}
    model = rescore.train({"grammar": grammar, "dev": dev} | QUICK)
    for heard in ("turn off the oven", "please", "turn up the radio"):
        assert answer(model, heard).meaning == ()


def test_n_limits_all_evidence():
    model = rescore.train(RULES | {"dev": DEV, "n": 1} | QUICK)
    result = answer(model, "what is the weather", "call bob")
    assert not result.accepted
    assert result.confidence == answer(model, "what is the weather", "call frank").confidence


def test_a_grammar_alone_joins_hypotheses_that_each_have_an_error(assistants):
    result = answer(assistants["rules alone"], "cold bob now", "call bob know")
    assert (result.text, result.accepted, result.rank) == ("call bob now", True, 1)
    assert [(edit.old, edit.new) for edit in result.edits] == [(("cold",), ("call",))]


@pytest.mark.parametrize("start", ["rules, tuned", "rules alone", "no transcripts"])
def test_raising_the_scores_of_an_answers_hypotheses_never_lowers_its_confidence(assistants, start):
    model = assistants[start]
    lists = list(read_lists(ASSISTANT / "test/nbest.jsonl"))[:80]
    for nbest, before in zip(lists, model.rescore_all(lists), strict=True):
        hyps = list(nbest.hyps)
        best = hyps[before.rank - 1]
        if before.accepted and model.parse([best.text])[0].meaning == set(before.meaning):
            hyps[before.rank - 1] = replace(best, scores={"am": best.scores["am"] + 2})
            after = model.rescore(replace(nbest, hyps=hyps))
            assert after.meaning == before.meaning
            assert after.confidence >= before.confidence - 0.01


def test_a_rival_lowers_the_confidence_and_a_supporter_does_not(assistants):
    model = assistants["rules, tuned"]
    divided = answer(model, "call bob", "call frank").confidence
    supported = answer(model, "call bob", "call frank", "please call bob")
    assert supported.meaning == ("call", "contact=bob")
    assert divided <= supported.confidence
    assert divided < answer(model, "call bob").confidence


@pytest.mark.parametrize("name", ["BANK", "TRAINS", "KITCHEN"])
def test_at_most_one_trap_in_twenty_is_accepted_in_other_domains(name, tmp_path):
    domain = getattr(trap_domains, name)
    config = {"dev": trap_domains.split_of(domain, 250, "dev")}
    if domain.rules:
        (tmp_path / "rules.gram").write_text(domain.rules, encoding="utf-8")
        config["grammar"] = {"rules": tmp_path / "rules.gram"}
    model, test = rescore.train(config), trap_domains.split_of(domain, 100, "test")
    accepted = [trap for trap in domain.traps if answer(model, trap).accepted]
    assert len(accepted) <= len(domain.traps) / 20, accepted
    assert score(model, test["nbest"], test["meaning"]) >= 92


def test_made_up_cases_are_counted_and_refused(assistants):
    config = load_config(ASSISTANT / "config.yaml")
    utterances = read_split("dev", config.dev, config.lists, {})[:60]
    rescorer = assistants["rules, tuned"].rescorer
    counts = refusal_counts(rescorer, utterances)
    assert [accepted for accepted, made in counts.values() if made > 40] == [0, 0, 0, 0]
    credulous = replace(rescorer.rule, trust=None, calibrator=Calibrator(bias=5.0))
    unchecked = replace(rescorer, rule=credulous)
    assert sum(accepted for accepted, _ in refusal_counts(unchecked, utterances).values()) > 100


@pytest.mark.parametrize("name", ["meanings", "rules"])
def test_a_model_of_the_first_release_no_longer_invents_values(name):
    model = Model.load(Path(__file__).parents[1] / "saved/format-1" / name)
    for heard in ("", "i want klingon food", "i want food", "klingon food please"):
        result = answer(model, heard)
        assert not result.accepted or not any("=" in atom for atom in result.meaning)


def test_the_demo_accepts_at_most_one_trap_in_twenty():
    model = rescore.train(Path(rescore.__file__).parent / "cli/demo_data/demo.yaml")
    assert answer(model, "how do i get to central square").accepted
    assert sum(answer(model, trap).accepted for trap in trap_domains.CITY_TRAPS) <= 1
    for trap in trap_domains.CITY_TRAPS[:3]:
        assert not answer(model, trap).accepted


@pytest.mark.parametrize("start", ["rules, tuned", "rules alone", "no lists"])
def test_a_lower_hypothesis_that_lacks_a_negation_does_not_excuse_it(assistants, start):
    assert not answer(assistants[start], "don't call bob", "call bob").accepted
    assert answer(assistants[start], "call bob", "don't call bob").accepted


def test_an_intent_needs_its_slots_whatever_the_punctuation():
    said = {f"Order {n} {item}.": f"act=buy n={n} item={item}" for n in "234" for item in ITEMS}
    said |= {f"Cancel {item}.": f"act=drop item={item}" for item in ITEMS}
    pairs = {f"u{number}": pair for number, pair in enumerate(list(said.items()) * 6)}
    text, meaning = ({id: pair[at] for id, pair in pairs.items()} for at in (0, 1))
    model = rescore.train({"train": {"text": text, "meaning": meaning}} | QUICK)
    assert answer(model, "cancel tea!").accepted
    assert not answer(model, "Order tea.").accepted
