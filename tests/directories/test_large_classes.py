import json
import random

import pytest
from made_up_names import directory, hypotheses, spelled

import rescore
from rescore import Hypothesis, Model, NBestList

NAMES = directory()
LISTED, STRANGERS = NAMES[:300], NAMES[300:340]
RULES = """#JSGF V1.0;
grammar phone;
public <command> = call {call} <contact> {contact=} | stop {stop}
    | connect {connect} <contact> {from=} with <contact> {to=};
"""


def value(name):
    return name.replace(" ", "_")


def calls(with_text):
    chance, split = random.Random(0), {"nbest": [], "text": {}, "meaning": {}}
    for number, name in enumerate(LISTED[:160]):
        id, texts = f"u{number}", [f"call {heard}" for heard in hypotheses(name, chance)]
        split["text"][id], split["meaning"][id] = f"call {name}", ["call", f"contact={value(name)}"]
        if number % 8 == 0:
            texts, split["text"][id], split["meaning"][id] = ["stop", "top"], "stop", ["stop"]
        split["nbest"].append(NBestList(id, [Hypothesis(text) for text in texts]))
    return split if with_text else {key: split[key] for key in ("nbest", "meaning")}


def trained(folder, rules, **settings):
    (folder / "rules.gram").write_text(RULES)
    (folder / "classes.yaml").write_text(json.dumps({"contact": LISTED}))
    config = {"classes": str(folder / "classes.yaml"), "tuning": {"folds": 2}} | settings
    if rules:
        config["grammar"] = {"rules": str(folder / "rules.gram")}
    rescore.train(config).save(folder / "model")
    return Model.load(folder / "model")


@pytest.fixture(scope="module", params=["written", "induced without transcripts"])
def model(request, tmp_path_factory):
    is_written = request.param == "written"
    return trained(tmp_path_factory.mktemp("calls"), is_written, train=calls(with_text=is_written))


def accepted(model, *texts, **classes):
    result = model.rescore(NBestList("u", [Hypothesis(text) for text in texts], classes=classes))
    return " ".join(result.meaning) if result.accepted else None


def test_entries_that_training_never_heard_are_found(model):
    chance, names = random.Random(1), LISTED[-40:]
    found = [accepted(model, *(f"call {text}" for text in hypotheses(n, chance))) for n in names]
    wanted = [f"call contact={value(name)}" for name in names]
    assert sum(one == other for one, other in zip(found, wanted, strict=True)) >= 38
    assert accepted(model, f"call {spelled(names[0])}") == wanted[0]
    assert accepted(model, "stop") == "stop"


def test_strangers_and_parts_are_refused(model):
    assert sum(accepted(model, f"call {name}") is not None for name in STRANGERS) <= 2
    for text in ("", "call", f"call {LISTED[0].split()[0]}", "call wxqj qqq"):
        assert accepted(model, text) is None


def test_an_added_entry_is_found_as_the_others_are(model):
    name = STRANGERS[0]
    for text in (name, spelled(name)):
        assert accepted(model, f"call {text}", contact=[name]) == f"call contact={value(name)}"
        assert accepted(model, f"call {text}") is None


def test_rules_alone_find_misheard_entries(tmp_path):
    model, (one, other) = trained(tmp_path, rules=True), LISTED[:2]
    assert accepted(model, f"call {one[:-1]}y") == f"call contact={value(one)}"
    both = accepted(model, f"connect {one[:-1]}y with {' '.join(other)}")
    assert both == f"connect from={value(one)} to={value(other)}"
    assert sum(accepted(model, f"call {name}") is not None for name in STRANGERS) <= 2


def test_n_limits_the_evidence(tmp_path):
    model = trained(tmp_path, rules=True, n=1)
    assert accepted(model, f"call {LISTED[0].split()[0]}", f"call {LISTED[0]}") is None


def test_unsegmented_chinese_with_homophones(tmp_path):
    names = [a + b + c for a in "张王李赵陈刘" for b in "伟芳明建小海" for c in "华国东丽军涛"]
    homophones, chance = (
        str.maketrans("张王李陈伟芳明建东丽军", "章网里晨维方名见冬力君"),
        random.Random(0),
    )
    chance.shuffle(names)
    frames = {"给{}打电话": "call", "发短信给{}": "text"}
    split = {"nbest": [], "meaning": {}}
    for number, name in enumerate(names[:100]):
        frame = chance.choice(list(frames))
        text = frame.format(name.translate(homophones) if number % 2 else name)
        split["nbest"].append(NBestList(f"u{number}", [Hypothesis(text)]))
        split["meaning"][f"u{number}"] = [frames[frame], f"contact={name}"]
    (tmp_path / "names.yaml").write_text(json.dumps({"contact": names}))
    model = trained(tmp_path, rules=False, train=split, classes=str(tmp_path / "names.yaml"))
    for name in names[-10:]:
        assert accepted(model, f"给{name.translate(homophones)}打电话") == f"call contact={name}"
    assert accepted(model, "给欧阳修打电话") is None
    assert accepted(model, "给欧阳修打电话", contact=["欧阳修"]) == "call contact=欧阳修"
