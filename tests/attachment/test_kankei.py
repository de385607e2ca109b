import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.postmodifier import Postmodifier
from rescore.experiment.papers.attachment import evaluate_attachments, paper_tables
from rescore.formats.model_folder import ModelFolder, write_model
from rescore.formats.trees.attachments import read_attachments
from rescore.scorers.attachment.attacher import Attacher
from rescore.scorers.attachment.patterns import PatternCounts
from rescore.scorers.attachment.settings import AttachmentSettings
from rescore.scorers.attachment.training import train_attacher
from rescore.scorers.attachment.words import FormFinder, noun_base, verb_base

CITIES = Classes({"city": {"elmira": (("elmira",),), "new_york": (("new", "york"),)}})


def cases(*lines):
    return [Postmodifier(*(word.strip("_") for word in line.split())) for line in lines]


def train(examples, classes=CITIES, **settings):
    return train_attacher(examples, classes, AttachmentSettings(**settings))


def margin(lines, asked, **settings):
    return train(cases(*lines), weights="equal", **settings).margins(cases(asked))[0]


def invented(count, seed=0):
    """`of` goes with the noun; otherwise the verb decides, and the rest is noise."""
    rng = random.Random(seed)
    found = []
    for _ in range(count):
        verb, link = rng.choice(["put", "send", "need", "see"]), rng.choice(["of", "in", "on"])
        noun, object_ = ("".join(rng.choices("abcd", k=3)) for _ in range(2))
        site = "V" if link != "of" and verb in ("put", "send") else "N"
        found.append(Postmodifier(verb, noun, link, object_, site))
    return found


@pytest.mark.parametrize(
    ("line", "shared_parts"),
    [
        ("need car in avon", 1),  # need-in
        ("move orange in avon", 1),  # orange-in
        ("move orange in elmira", 2),  # orange-in, orange-in-Elmira
        ("need car in elmira", 2),  # need-in, need-in-Elmira
        ("need orange in avon", 3),  # need-in, orange-in, need-orange-in
        ("move car in elmira", 0),  # a part needs the verb or the noun
        ("need orange at elmira", 0),  # and the preposition
    ],
)
def test_partial_matching_sums_the_papers_five_parts(line, shared_parts):
    assert margin([f"{line} V"], "need orange in elmira") == shared_parts
    assert margin([f"{line} N"], "need orange in elmira") == -shared_parts
    assert margin([f"{line} V"], "need orange in elmira", matching="full") == 0


def test_a_seen_whole_pattern_decides_alone():
    lines = ["need orange in elmira N", *["need orange in avon V"] * 5]
    assert margin(lines, "need orange in elmira") == -1


def test_raw_training_finds_parts_only_in_unambiguous_attachments():
    lines = ["need orange in avon V", "_ orange in elmira N"]
    assert margin(lines, "need orange in elmira", training="raw") == -1
    assert margin(lines, "need orange in elmira") == 3 - 2


def test_adverbs():
    lines = ["move train now _ V", "move car right now V", "_ route there _ N"]
    assert margin(lines, "move train now _") == 1
    assert margin(lines, "move engine now _") == 1
    assert margin(lines, "move engine right now") == 2
    assert margin(lines, "take route there _") == -1


@pytest.mark.parametrize(
    ("seen", "asked"), [("elmira", "York"), ("elmira", "new_york"), ("1,200", "7"), ("Al", "Bo")]
)
def test_word_classes_join_words(seen, asked):
    problem = [f"go car to {seen} V"], f"go car to {asked}"
    assert margin(*problem, matching="full") == 1
    assert margin(*problem, matching="full", word_classes=False) == 0


def test_capitals_mark_no_names_in_text_that_is_all_capitals():
    assert margin(["go car to town V"], "GO CAR TO TOWN", matching="full") == 1


def test_base_forms_join_inflections():
    problem = ["need orange in box V"], "needed oranges in boxes"
    assert margin(*problem) == 1
    assert margin(*problem, base_forms=False) == 0


def test_all_forms_of_a_word_meet_and_other_words_do_not():
    verbs = """move moves moved moving; stop stops stopped stopping; carry carries carried carrying;
        be is were; take took taken takes taking; need needs needed needing; pass passes passed;
        agree agrees agreed agreeing; bring brings brought bringing; use uses used; sell sold;
        go goes going; see sees seeing saw; play plays played; feed fed feeds feeding; add added"""
    nouns = "city cities; box boxes; class classes; child children; woman women; price prices; bus"
    for base, groups in (verb_base, verbs), (noun_base, nouns):
        bases = [{base(word) for word in group.split()} for group in groups.split(";")]
        assert [found for found in bases if len(found) > 1] == []
        assert len(set.union(*bases)) == len(bases)


@pytest.mark.parametrize(("default", "guess"), [("commoner", "V"), ("N", "N")])
def test_a_tie_takes_the_default_and_its_share_is_reported(default, guess):
    attacher = train(cases("put box on car V", "_ a of b N", "_ a of b N"), default=default)
    asked = cases(
        "put box on car V", "put toy on bed N", "see x by y V", "see x at y V", "_ a by b N"
    )
    assert attacher.attach(asked) == ["V", "V", guess, guess, "N"]
    (figures,) = evaluate_attachments(attacher, asked, "dev")
    assert figures.rows[0][1:] == ([4, 75, 50, 50, 75] if guess == "V" else [4, 25, 50, 0, 25])


@pytest.mark.parametrize("training", ["comprehensive", "raw"])
def test_left_out_counts_equal_counting_without_the_block(training):
    examples = invented(60) + cases("_ aaa in bbb N", "put _ in bbb V", "put aaa in _ V") * 4
    random.Random(0).shuffle(examples)
    settings, finder = AttachmentSettings(training=training), FormFinder.of(Classes(), True, True)
    forms = [finder.forms(example) for example in examples]
    to_verb = np.array([example.site == "V" for example in examples], int)
    blocks = np.arange(len(forms)) // 24
    _, left_out = PatternCounts.fit(forms, to_verb, settings, blocks)
    others, _ = PatternCounts.fit(forms[24:], to_verb[24:], settings, blocks[24:])
    assert left_out[:24].tolist() == others.look_up(forms[:24]).tolist()


@pytest.mark.parametrize("weights", ["learned", "hill_climb", "equal"])
def test_learns_a_rule_and_survives_saving_and_batching(weights, tmp_path):
    attacher, asked = train(invented(300), weights=weights), invented(60, seed=1)
    right = np.mean([site == c.site for site, c in zip(attacher.attach(asked), asked, strict=True)])
    assert right >= (0.95 if weights == "equal" else 1)
    write_model(tmp_path / "model", {"part": attacher.to_state()})
    loaded = Attacher.from_state(ModelFolder.open(tmp_path / "model")["part"])
    assert loaded.margins(asked).tolist() == [attacher.margins([case])[0] for case in asked]
    assert loaded.attach([]) == []


@pytest.mark.parametrize("weights", ["learned", "hill_climb"])
@pytest.mark.parametrize("site", ["N", "V"])
def test_one_example_repeated(weights, site):
    attacher = train(cases(f"put box on car {site}") * 30, weights=weights)
    assert attacher.attach(cases("put box on car", "see x by y")) == [site, site]


def test_paper_tables_by_cross_validation():
    settings, weights = paper_tables(invented(100), [], Classes(), AttachmentSettings())
    accuracy = {tuple(row[:4]): row[-1] for row in settings.rows}
    assert len(accuracy) == 16
    assert accuracy["no", "comprehensive", "partial", "N"] > accuracy["no", "raw", "full", "N"] + 20
    assert weights.rows[-1][-1] > 90


def test_accuracy_on_ppattach(data):
    examples, dev = (read_attachments(data / "ppattach" / split) for split in ("train", "dev"))
    (figures,) = evaluate_attachments(train(examples, Classes()), dev, "dev")
    assert figures.rows[0][-1] >= 86


def test_reading(tmp_path):
    (tmp_path / "f").write_text("1 put box on car v\r\n\n1\t_ box here _\n")
    assert read_attachments(tmp_path / "f", False) == cases("put box on car V", "_ box here _")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("2 put box on car", "5 fields"),
        ("2 put box on car VP", "must be N or V"),
        ("2 _ _ on car N", "a verb or a noun"),
        ("2 _ box on car V", "absent"),
    ],
)
def test_bad_lines(tmp_path, line, cause):
    (tmp_path / "f").write_text(f"1 put box on car V\n{line}\n")
    with pytest.raises(RescoreError, match=f":2: .*{cause}"):
        read_attachments(tmp_path / "f")


def test_labelled_lines_without_ids_are_not_misread(tmp_path):
    (tmp_path / "f").write_text("put box on car V\nsee end of road N\n")
    with pytest.raises(RescoreError, match="lack a field"):
        read_attachments(tmp_path / "f", labelled=False)


@given(st.lists(st.text(st.characters(categories="LNPS"), min_size=1), min_size=4, max_size=4))
def test_any_words_get_an_answer(words):
    assert train([Postmodifier(*words, "V")]).attach([Postmodifier(*words)]) == ["V"]
