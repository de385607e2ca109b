import json
import random

import pytest
from made_up_names import LETTER_NAMES, directory, hypotheses, spelled

from rescore.core.meaning import Classes
from rescore.rescoring.directories.confusions import Heard
from rescore.rescoring.directories.entries import Directory
from rescore.rescoring.directories.finder import Finder, Labelled

NAMES = directory()


def indexed(names):
    return Directory(Classes.of_values({"name": names}).phrases["name"])


def heard(*texts):
    return Heard.of([tuple(text.split()) for text in texts])


def best(finder, names, *texts):
    findings = finder.find(heard(*texts), [indexed(names)])
    return [
        finding.rivals[0].entry.value.replace("_", " ")
        for finding in findings
        if finding.probabilities[0] > 0.5
    ]


@pytest.fixture(scope="module")
def trained():
    chance = random.Random(0)
    lists = [Labelled(heard(*hypotheses(n, chance)), [n.replace(" ", "_")]) for n in NAMES[:200]]
    return Finder.fit(indexed(NAMES), lists, carrier_words=())


@pytest.fixture(scope="module")
def untrained():
    return Finder.untrained(indexed(NAMES), carrier_words=["call", "from", "to"])


def test_the_names_of_letters_are_learned_without_transcripts(trained, untrained):
    assert {name: trained.confusions.likeliest(name) for name in LETTER_NAMES.values()} == {
        name: letter for letter, name in LETTER_NAMES.items()
    }
    for name in NAMES[-10:]:
        assert best(trained, NAMES, spelled(name)) == [name]
        assert best(untrained, NAMES, spelled(name)) == []


def test_a_name_that_is_not_listed_is_refused(trained):
    accepted = [name for name in NAMES[-40:] if best(trained, NAMES[:-40], name)]
    assert len(accepted) <= 2


def test_a_part_is_enough_only_if_one_entry_has_it(trained):
    first = NAMES[0].split()[0]
    assert sum(name.startswith(first) for name in NAMES) > 2
    (finding,) = trained.find(heard(first), [indexed(NAMES)])
    assert finding.rivals[0].entry.value.startswith(first)
    assert finding.probabilities[0] < 0.5
    (finding,) = trained.find(heard("wojciechowski"), [indexed([*NAMES, "jan wojciechowski"])])
    assert finding.rivals[0].entry.value == "jan_wojciechowski"
    assert finding.probabilities[0] > 0.9 * finding.listed


def test_evidence_is_pooled_over_the_list(untrained):
    names = [*NAMES, "peter jones", "mary smith", "peter smith"]
    assert best(untrained, names, "meter smith", "peter swift", "peter smyth") == ["peter smith"]


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("call jon smyth", ["john smith"]),
        ("call j o h n s m i t h", ["john smith"]),
        ("call smith john", ["john smith"]),
        ("from jon smyth to lukasz zolc", ["Łukasz Żółć", "john smith"]),
        ("алиса петрова", ["Алиса Петрова"]),
        ("章维明", ["张伟明"]),
        ("王芳", ["王芳"]),
        ("王方", ["王方"]),
        ("call", []),
        ("", []),
        ("a " * 450, []),
    ],
)
def test_without_training(untrained, text, entries):
    names = [*NAMES, "john smith", "Łukasz Żółć", "Алиса Петрова", "张伟明", "王芳", "王方"]
    assert sorted(best(untrained, names, text)) == sorted(entries)


def test_lists_that_are_never_misheard_teach_nothing():
    lists = [Labelled(heard(name), [name.replace(" ", "_")]) for name in NAMES]
    assert not Finder.fit(indexed(NAMES), lists, carrier_words=()).is_trained


def test_it_is_the_same_after_saving(trained):
    state = trained.to_state()
    json.dumps(state, default=lambda array: array.tolist())
    found = [
        f.find(heard(spelled(NAMES[-1])), [indexed(NAMES)])
        for f in (trained, Finder.from_state(state))
    ]
    assert found[0] == found[1]
