import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.number_words import languages
from rescore.core.restyle import restyle
from rescore.core.spacing import split_words


def normalised(text, **options):
    return " ".join(Normaliser(NormaliseSettings(**options))(split_words(text)))


def written(language="en", **options):
    segment = "characters" if language in ("zh", "ja") else "spaces"
    options = {"case": "lower", "segment": segment} | options
    return Normaliser(NormaliseSettings(punctuation="strip", numbers=language, **options))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-5 (−5) -$5 .5 +3", "-5 -5 -$5 .5 +3"),
        ("50%, %50 50 % 5‰", "50% %50 50 % 5‰"),
        ("c#. c++, at&t a@b.org #1", "c# c++ at&t a@b.org #1"),
        ("well - no--yes 5-10", "well no yes 5-10"),
        ("कभी-कभी, हाँ।", "कभी-कभी हाँ"),
        ("don’t col·lecció צה״ל age‑old", "don't col·lecció צה״ל age-old"),
        ("打开灯，好.吗", "打开灯 好 吗"),
        ("oui\xa0! «\u202fnon\u202f» 10\xa0000", "oui non 10\xa0000"),
        ("[noise], <unk>.", "[noise] <unk>"),
    ],
)
def test_stripping_leaves_what_is_spoken(text, expected):
    assert normalised(text, punctuation="strip") == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("İzmir I\u0307zmir i\u0307zmir", {"case": "lower"}, "izmir izmir izmir"),
        ("İZMİR izmir", {"case": "upper"}, "IZMIR IZMIR"),
        ("Işık İyi", {"case": "lower-turkic"}, "ışık iyi"),
        ("\u200fשלום\u200f \u200e \u202bgo\u202c ho\xadme", {}, "שלום go home"),
        ("می\u200cروم\u200c", {}, "می\u200cروم"),
        ("don't l’eau", {"apostrophes": "drop"}, "dont leau"),
        ("l’eau", {"apostrophes": "split"}, "l eau"),
        ("well-known -5 5-10", {"hyphens": "split"}, "well known -5 5 10"),
        ("打开wifi吧 <unk>", {"segment": "characters"}, "打 开 wifi 吧 <unk>"),
        ("嗯打开灯", {"segment": "characters", "map": {"打开": "开"}, "drop": ("嗯",)}, "开 灯"),
        ("打开灯", {"units": "characters"}, "打开灯"),
    ],
)
def test_each_step(text, options, expected):
    assert normalised(text, **options) == expected


@pytest.mark.parametrize(
    ("language", "text", "expected"),
    [
        ("en", "45, forty-five", "forty five forty five"),
        ("en", "1984 1,984", "nineteen eighty four one thousand nine hundred eighty four"),
        ("en", "21st 2nd 3d 5h", "twenty first second three d five h"),
        (
            "en",
            "$1 £20 50% -2.5°",
            "one dollar twenty pounds fifty percent minus two point five degrees",
        ),
        ("en", "10:30 7:00 007 mp3", "ten thirty seven zero zero seven mp three"),
        ("en", "100 200", "one hundred two hundred"),
        ("de", "2,5 1.000 21 €", "zwei komma fünf eintausend einundzwanzig euro"),
        ("fr", "1er 10 000 50 %", "premier dix mille cinquante pour cent"),
        ("es", "2ª 31", "segunda treinta y uno"),
        ("ru", "3-й 2% 5%", "третий два процента пять процентов"),
        ("tr", "%50", "yüzde elli"),
        ("id", "25", "dua puluh lima"),
        ("hi", "२५", "पच्चीस"),
        ("zh", "2019年105个", "二 零 一 九 年 一 百 零 五 个"),
    ],
)
def test_numbers_are_spelled_out(language, text, expected):
    assert " ".join(written(language)(text.split())) == expected


def test_every_language_spells_awkward_numbers():
    words = ["0", "21", "1905", "2.5", "-3", "$5", "5%", "3e", "1" * 12, "9" * 5000, "%"]
    for language in languages():
        said = written(language)(words)
        assert len(said) >= 5000 + len(words) - 1, language


def test_an_unknown_language_is_refused():
    with pytest.raises(ValueError, match="'english'; choose from"):
        NormaliseSettings(numbers="english")


def test_a_model_of_format_1_keeps_its_spelling():
    state = {"case": "lower", "punctuation": "strip", "map": {}, "drop": [], "units": "mixed"}
    old = Normaliser.from_state(state)
    again = Normaliser.from_state(json.loads(json.dumps(old.to_state())))
    assert old(["50%", "C#", "打开"]) == again(["50%", "C#", "打开"]) == ("50", "c", "打开")
    assert old.units(["打开"]) == ("打", "开")


def test_a_saved_normaliser_spells_the_same():
    first = written(readings={"{}%": "{cardinal} per cent"}, drop=("uh",))
    second = Normaliser.from_state(json.loads(json.dumps(first.to_state())))
    assert second(["Uh,", "5%."]) == ("five", "per", "cent")


def test_spans_follow_words_that_split_and_join():
    assert written("fr").spans(["!", "10", "000", "a,b"]) == [(1, 3), (1, 3), (3, 4), (3, 4)]


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        (" Said a timer, Bob!", [(0, 1, "set")], "Set a timer, Bob!"),
        ("Call Bob.", [(1, 2, "rob")], "Call Rob."),
        ("Um, turn on.", [(0, 1, "")], "Turn on."),
        ("Go home, now.", [(2, 3, "")], "Go home."),
        ("Go. Now.", [(1, 2, "")], "Go."),
        ("Go (now) home", [(1, 2, "")], "Go home"),
        ("Turn on.", [(0, 0, "please"), (2, 2, "now")], "Please turn on now."),
        ("I go.", [(0, 0, "so")], "So I go."),
        ("Yes, know, no.", [(0, 2, "yeah no")], "Yeah, no, no."),
        ("GO HOME", [(1, 2, "to rome")], "GO TO ROME"),
        ("go home", [(1, 2, "to rome")], "go to rome"),
        ("Wait 45 minutes.", [(2, 3, "six")], "Wait 46 minutes."),
        ("Wait 15 minutes.", [(1, 2, "a few")], "Wait a few minutes."),
        ("The 21st, at $15.", [(2, 3, "second"), (4, 5, "fifty")], "The 22nd, at $50."),
        ("In 1984.", [(2, 3, "ninety")], "In 1994."),
        ("Cafe\u0301 is open", [(2, 3, "shut")], "Cafe\u0301 is shut"),
        ("", [(0, 0, "go")], "go"),
    ],
)
def test_an_edit_keeps_the_style(text, edits, expected):
    edits = [(start, end, new.split()) for start, end, new in edits]
    assert restyle(text.split(), written(), edits).text == expected


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        ("打开灯。", [(2, 3, "大 门")], "打开大门。"),
        ("打开WiFi吧", [(0, 0, "请"), (3, 4, "")], "请打开WiFi"),
        ("定时20分钟", [(2, 3, "三")], "定时30分钟"),
        ("打 开 灯", [(3, 3, "吧")], "打 开 灯 吧"),
    ],
)
def test_unsegmented_text_gets_no_spaces(text, edits, expected):
    edits = [(start, end, new.split()) for start, end, new in edits]
    assert restyle(text.split(), written("zh"), edits).text == expected


def test_new_words_are_spelled_as_other_hypotheses_spell_them():
    others = [["Call", "McKay", "at", "5."], ["Call", "pop."]]
    edits = [(1, 2, ["mckay"]), (3, 4, ["five"])]
    assert (
        restyle(["Call", "me", "at", "fine."], written(), edits, others).text == "Call McKay at 5."
    )
    assert restyle(["Call", "Bob."], written(), [(1, 2, ["pop"])], others).text == "Call pop."


def test_each_word_knows_the_raw_words_that_it_stands_for():
    edits = [(0, 1, []), (2, 4, ["today"]), (5, 5, ["all"])]
    result = restyle(["Um,", "so", "to", "day", "we", "go."], written(), edits)
    assert result == ("So today we all go.", [(1, 2), (2, 4), (4, 5), (5, 5), (5, 6)])


RAW = (
    "Go home, I 45 $5. (now) well-known uh, don't 打开 灯。 WiFi开 ... İzmir -3 [noise] Bob! 10:30"
)
NEW = ["go", "five", "forty", "dollars", "门", "uh-huh", "[noise]"]
NORMALISERS = [
    Normaliser(),
    Normaliser(NormaliseSettings("lower", map={"go home,": "leave"}, drop=("uh,",))),
    written(segment="characters"),
    written(segment="characters", hyphens="split", apostrophes="drop", drop=("uh",), case="upper"),
]


@settings(max_examples=600)
@given(st.lists(st.sampled_from(RAW.split()), max_size=6), st.sampled_from(NORMALISERS), st.data())
def test_edited_text_normalises_to_the_edited_words(raw, normalise, data):
    words = normalise(raw)
    assert len(normalise.spans(raw)) == len(words)
    assert restyle(raw, normalise, []).text == " ".join(raw)
    cuts = sorted(data.draw(st.lists(st.integers(0, len(words)), max_size=6)))
    new = st.lists(st.sampled_from(NEW), max_size=2).map(normalise)
    edits = [(a, b, data.draw(new)) for a, b in zip(cuts[::2], cuts[1::2], strict=False)]
    expected = list(words)
    for start, end, replacement in reversed(edits):
        expected[start:end] = replacement
    text, sources = restyle(raw, normalise, edits)
    assert normalise(text.split()) == normalise(expected)  # an edit may complete a mapped phrase
    assert len(sources) == len(text.split())
    assert all(0 <= start <= end <= len(raw) for start, end in sources)


@given(st.lists(st.text("0159.,:-%$a \xa0'٣", min_size=1, max_size=8), max_size=4), st.data())
def test_any_word_with_digits_is_normalised_and_has_spans(raw, data):
    language = data.draw(st.sampled_from(["en", "fr", "zh"]))
    for normalise in (written(language), Normaliser(NormaliseSettings(numbers=language))):
        assert len(normalise(raw)) == len(normalise.spans(raw))
