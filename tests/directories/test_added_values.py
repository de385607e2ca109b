import json
import random
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_names import directory

import rescore
from rescore import Hypothesis, Model, NBestList, RescoreError
from rescore.core.meaning import Classes
from rescore.core.units import split_units
from rescore.rescoring.directories.rewriting import Change, rewrite

RULES = """#JSGF V1.0;
grammar phone;
public <command> = [please] call {call} <contact> {contact=} [now]
    | (ring | dial) {call} <contact> {contact=} | light the <room> {room=};
<room> = kitchen | hall | garden;
"""
CONTACTS = ["anna", "bob", "carla", "david", "peter smith"]


def split(contacts, own_classes=False):
    chance, lists, texts, meanings = random.Random(0), [], {}, {}
    for number in range(120):
        id, contact, room = f"u{number}", chance.choice(contacts), chance.choice(["hall", "garden"])
        frame = chance.choice(["call {}", "please call {} now", "ring {}", None])
        texts[id] = frame.format(contact) if frame else f"light the {room}"
        meanings[id] = (
            ["call", f"contact={contact.replace(' ', '_')}"] if frame else [f"room={room}"]
        )
        heard = [texts[id], texts[id][1:], texts[id].rpartition(" ")[0]]
        hyps = [Hypothesis(text, {"am": chance.gauss(-at, 1)}) for at, text in enumerate(heard)]
        hyps.sort(key=lambda hyp: -hyp.scores["am"])
        lists.append(NBestList(id, hyps, classes={"contact": [contact]} if own_classes else {}))
    return {"nbest": lists, "text": texts, "meaning": meanings}


def trained(folder, kind, contacts=CONTACTS, data=None):
    (folder / "rules.gram").write_text(RULES)
    (folder / "classes.yaml").write_text(json.dumps({"contact": contacts}))
    config = {"classes": str(folder / "classes.yaml"), "tuning": {"folds": 2}}
    if kind != "induced":
        config["grammar"] = {"rules": str(folder / "rules.gram")}
    if kind != "rules alone":
        config["train"] = data or split(CONTACTS)
    rescore.train(config).save(folder / "model")
    return folder / "model"


@pytest.fixture(scope="module", params=["written", "induced", "rules alone"])
def folder(request, tmp_path_factory):
    return trained(tmp_path_factory.mktemp("phone"), request.param, [*CONTACTS, "Émile"])


@pytest.fixture(scope="module")
def model(folder):
    return Model.load(folder)


def answer(model, text, **classes):
    return model.rescore(NBestList("u", [Hypothesis(text, {"am": -1.0})], classes=classes))


def accepted(model, text, **classes):
    result = answer(model, text, **classes)
    return " ".join(result.meaning) if result.accepted else None


@pytest.mark.parametrize(
    ("text", "values", "meaning"),
    [
        ("call zoe", ["Zoe"], "call contact=Zoe"),
        ("call ZOE", ["Zoe"], "call contact=Zoe"),
        ("please call mary jane now", ["Mary", "Mary Jane", "Now"], "call contact=Mary_Jane"),
        ("call peter smith", ["Peter"], "call contact=peter_smith"),
        ("call anna", ["Anna"], "call contact=Anna"),
        ("call hall", ["Hall"], "call contact=Hall"),
        ("light the hall", ["Hall", "The"], "room=hall"),
        ("call z o e", ["Zoe"], "call contact=Zoe"),
        ("call jon smyth", ["John Smith"], "call contact=John_Smith"),
        ("call 张伟", ["张伟"], "call contact=张伟"),
        ("call joe", ["Zoe"], None),
        ("call", ["Zoe"], None),
    ],
)
def test_values_for_one_request(model, text, values, meaning):
    assert accepted(model, text, contact=values) == meaning


def test_an_added_value_is_as_sure_as_a_trained_one(model):
    added = answer(model, "call zoe", contact=["Zoe"])
    assert added.text == "call zoe"
    assert added.confidence >= min(answer(model, f"call {c}").confidence for c in CONTACTS)
    assert answer(model, "call zoey", contact=["Zoe"]).confidence <= added.confidence


def test_case_is_ignored_and_the_value_keeps_its_own(model):
    assert accepted(model, "call émile") == accepted(model, "call Émile") == "call contact=Émile"
    assert accepted(model, "call Anna") == "call contact=anna"


def test_added_and_known_values_compete(model):
    for known in CONTACTS:
        for texts in (["call zoe", f"call {known}"], [f"call {known}", "call zoe"]):
            hyps = [Hypothesis(text, {"am": -8.0 * at}) for at, text in enumerate(texts)]
            result = model.rescore(NBestList("u", hyps, classes={"contact": ["zoe"]}))
            assert result.text == texts[0]
            assert result.meaning[1] == "contact=" + texts[0][5:].replace(" ", "_")


def test_a_rule_that_lists_words_takes_values_too(model):
    assert accepted(model, "light the attic", room=["attic"]) == "room=attic"


def test_nothing_passes_between_requests_or_threads(model):
    names = directory(40)
    requests = [(name, [own]) for name in names for own in (name, "Zoe")]

    def ask(request):
        return accepted(model, f"call {request[0]}", contact=request[1])

    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(ask, requests))
    assert found[::2] == [f"call contact={name.replace(' ', '_')}" for name in names]
    assert found[1::2] == [None] * len(names)
    lists = [
        NBestList("u", [Hypothesis("call zoe", {"am": 0})], classes=own)
        for own in ({"contact": ["Zoe"]}, {})
    ]
    assert [result.accepted for result in model.rescore_all(lists)] == [True, False]


def test_values_for_all_lists(model, folder, rescore, tmp_path):
    (tmp_path / "more.yaml").write_text("contact: {Zoe: [zoe, my sister], bob: [bobby]}")
    more = model.with_classes(tmp_path / "more.yaml")
    assert accepted(more, "call my sister") == "call contact=Zoe"
    assert accepted(more, "call bobby") == "call contact=bob"
    assert accepted(more, "call yan", contact=["Yan"]) == "call contact=Yan"
    assert accepted(model, "call zoe") is None
    line = json.dumps({"id": "u", "hyps": [{"text": "call zoe", "scores": {"am": 0}}]})
    (tmp_path / "lists.jsonl").write_text(line)
    done = rescore(
        "apply", folder, tmp_path / "lists.jsonl", "--jsonl", "--classes", tmp_path / "more.yaml"
    )
    assert json.loads(done.stdout)["meaning"] == ["call", "contact=Zoe"]


def test_a_stand_in_never_ends_up_in_an_open_value(tmp_path):
    (tmp_path / "rules.gram").write_text(
        "#JSGF V1.0; grammar g;\n"
        "public <s> = tell <contact> {contact=} that <*> {message=} | play <*> {song=};"
    )
    (tmp_path / "classes.yaml").write_text("contact: [anna, bob]")
    rules, classes = str(tmp_path / "rules.gram"), str(tmp_path / "classes.yaml")
    model = rescore.train({"grammar": {"rules": rules}, "classes": classes})
    for text, meaning in [
        ("tell zoe that zoe is late", "contact=zoe message=zoe_is_late"),
        ("tell bob that zoe is late", "contact=bob message=zoe_is_late"),
        ("play zoe", "song=zoe"),
        ("play zoey", "song=zoey"),
    ]:
        assert accepted(model, text, contact=["zoe"]) == meaning


def test_mistakes_are_named(model):
    with pytest.raises(RescoreError, match=r"'u' adds .* 'contat'.*did you mean 'contact'"):
        answer(model, "call zoe", contat=["Zoe"])
    with pytest.raises(RescoreError, match="the class 'contat', which the model lacks"):
        answer(model.with_classes({"contat": ["Zoe"]}), "call zoe")
    with pytest.raises((RescoreError, TypeError), match=r"list|sequence"):
        answer(model, "call zoe", contact="Zoe")


@pytest.mark.parametrize("kind", ["written", "induced", "rules alone"])
def test_a_class_may_be_empty_until_requests_fill_it(kind, tmp_path):
    model = Model.load(trained(tmp_path, kind, [], split(directory(60), own_classes=True)))
    assert accepted(model, "call zoe", contact=["Zoe"]) == "call contact=Zoe"
    # So many different values make an induced grammar's slot open to any words.
    assert accepted(model, "call zoe") == ("call contact=zoe" if kind == "induced" else None)


@pytest.mark.parametrize("name", ["rules", "meanings"])
def test_a_model_of_the_first_release_takes_values(name):
    model = Model.load(Path(__file__).parent.parent / "saved/format-1" / name)
    known, added = (
        model.rescore(NBestList("u", [Hypothesis(text, {"acoustic": 0.0})], classes=classes))
        for text, classes in [("thai food", {}), ("welsh food", {"food": ["Welsh"]})]
    )
    assert (added.meaning, added.accepted) == (("inform.food=Welsh",), True)
    assert added.confidence == pytest.approx(known.confidence, abs=0.02)


@given(st.lists(st.sampled_from(["a", "bc", "北京", "x北"]), min_size=1, max_size=5), st.data())
def test_rewriting_accounts_for_every_word(words, data):
    tokens = split_units(words, "mixed")
    start = data.draw(st.integers(0, len(tokens) - 1))
    end = data.draw(st.integers(start + 1, len(tokens)))
    new, origins, _ = rewrite(tuple(words), [Change(start, end, ("p", "q"))])
    assert split_units(new, "mixed") == (*tokens[:start], "p", "q", *tokens[end:])
    assert len(origins) == len(new)
    assert [word for own in origins for word in own] == words


@given(st.lists(st.lists(st.sampled_from("abc"), min_size=1, max_size=3)), st.text("abc"))
def test_mentions_are_the_longest_from_the_left(phrases, words):
    classes, found, start = Classes.of_values({"x": map(" ".join, phrases)}), [], 0
    while start < len(words):
        longest = max((len(p) for p in phrases if words.startswith("".join(p), start)), default=0)
        found += [(start, start + longest)] if longest else []
        start += longest or 1
    assert [mention[:2] for mention in classes.mentions(tuple(words))] == found
