import pytest

from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.style import match_style

DEFAULT = NormaliseSettings()


def matched(*pairs, settings=DEFAULT, **options):
    return match_style(settings, [(a.split(), b.split()) for a, b in pairs], **options)


def agree(match, first, second):
    normalise = Normaliser(match.settings)
    return normalise(first.split()) == normalise(second.split())


@pytest.mark.parametrize("is_reversed", [False, True])
@pytest.mark.parametrize(
    ("spoken", "written", "unseen_spoken", "unseen_written"),
    [
        ("wait twenty minutes", "Wait 20 minutes.", "the third of ninety nine", "The 3rd of 99?"),
        ("WAIT TWENTY MINUTES", "Wait 20 minutes.", "TEN PERCENT", "10%"),
        ("warte zwanzig minuten", "Warte 20 Minuten.", "dreiundvierzig euro", "43 €"),
        ("attends vingt minutes", "Attends 20 minutes !", "soixante-douze", "72"),
        ("espera veinte minutos", "¡Espera 20 minutos!", "ciento cinco", "105"),
        ("жди двадцать минут", "Жди 20 минут.", "сорок два", "42"),
        ("ışık yirmi dakika", "Işık 20 dakika.", "ırmak için kırk", "Irmak İçin 40"),
        ("tunggu dua puluh menit", "Tunggu 20 menit.", "tujuh belas", "17"),
        ("请等二十分钟", "请等20分钟。", "三十五个", "35个"),
    ],
)
def test_written_style_is_matched_whichever_side_has_it(
    spoken, written, unseen_spoken, unseen_written, is_reversed
):
    match = matched((written, spoken) if is_reversed else (spoken, written))
    assert agree(match, spoken, written) and agree(match, unseen_spoken, unseen_written)
    assert f"the {'transcripts' if is_reversed else 'hypotheses'} have" in match.message
    assert "punctuation: strip" in match.message and "digits" in match.message


def test_the_corpus_own_readings_are_learned_and_carry_over_to_other_numbers():
    match = matched(
        ("up five per cent", "up 5%"),
        ("up ten per cent", "up 10%"),
        ("room one hundred and two", "room 102"),
        ("room two hundred and six", "room 206"),
        ("at six o'clock", "at 6:00"),
        ("by two o'clock", "by 2:00"),
        ("the eighties", "the 80s"),
        ("an eighties song", "an 80s song"),
    )
    assert agree(match, "seven per cent nine hundred and one", "7% 901")
    assert agree(match, "nine o'clock eighties", "9:00 80s")


def test_a_recognisers_errors_are_not_learned_as_readings():
    right = [(f"go {word} now", f"go {n} now") for n, word in enumerate(["zero", "one", "two"])]
    wrong = [(f"{word} fifty", f"{word} 15") for word in "abcd"]
    wrong += [(f"{word} sweaty", f"{word} 3d") for word in "abcd"]
    assert matched(*right, *wrong).settings.readings == {}


def test_a_loop_of_digits_does_not_hide_that_spelling_them_helps():
    match = matched(("wait twenty days", "wait 20 days"), ("three wells", "3" + " 000" * 100))
    assert match.differences.keys() == {"numbers"}


def test_numbers_with_hyphens_match_digits():
    match = matched(("a well-known forty-five", "a well-known 45"))
    assert match.settings.hyphens == "keep" and agree(match, "twenty-two", "22")


def test_a_language_without_rules_learns_whole_numbers():
    match = matched(("oka ఇరవై", "oka 20"), ("inko ఇరవై", "inko 20"))
    assert match.settings.numbers == "keep" and agree(match, "ఇరవై", "20")


def test_hyphens_and_apostrophes_follow_the_transcripts():
    match = matched(("i dont want well known food", "I don't want well-known food."))
    assert agree(match, "its old fashioned", "It's old-fashioned")
    assert agree(matched(("de l eau", "De l'eau.")), "j ai", "J'ai")


def test_plain_text_says_nothing_and_is_ready_for_written_text():
    match = matched(("one two three don't", "one to three don't"))
    assert match.message == ""
    assert Normaliser(match.settings)(["Don't,", "12!"]) == ("don't", "twelve")


def test_a_style_that_both_sides_share_is_left_alone():
    match = matched(("Call Bob at 5, then.", "Call Rob at 5, then."), ("It's 2-D.", "It's 2-D."))
    assert (match.settings, match.message) == (DEFAULT, "")


def test_names_with_capitals_do_not_hide_the_capitals_of_sentences():
    assert matched(("call Bob", "Call Bob"), ("ask Ann", "Ask Ann")).settings.case == "lower"


def test_what_the_user_set_wins():
    pair = "wait twenty minutes", "Wait 20 minutes"
    match = matched(pair, settings=NormaliseSettings(case="upper"), explicit={"numbers"})
    assert (match.settings.case, match.settings.numbers) == ("upper", "keep")
    assert matched(pair, explicit={"case"}).settings.case == "keep"
    assert matched(("打开灯", "打开门"), explicit={"segment"}).settings.segment == "spaces"


def test_a_grammars_words_are_enough():
    texts = [["call"], ["Zoe"], ["two"], ["five"], ["forty", "five"]]
    assert agree(match_style(DEFAULT, texts=texts), "Zoe forty five", "zoe 45.")
    assert match_style(DEFAULT, texts=[["打开"], ["灯"]]).settings.segment == "characters"
    assert match_style(DEFAULT, texts=[["go"], ["to"]]).settings.numbers == "keep"


@pytest.mark.parametrize(
    ("said", "heard", "segment"),
    [
        ("打开灯", "打开门", "characters"),
        ("電気をつけて", "電気をつけた", "characters"),
        ("打开 客厅 的 灯", "打开客厅的灯", "characters"),
        ("打开 客厅 的 灯", "打 开 客 厅 的 灯", "characters"),
        ("打开 wifi", "打开wifi", "characters"),
        ("打开 客厅 的 灯", "打开 客厅 的 门", "spaces"),
        ("불 켜 줘", "불 꺼 줘", "spaces"),
    ],
)
def test_unsegmented_text_is_noticed(said, heard, segment):
    match = matched((said, heard))
    assert match.settings.segment == segment
    assert ("without spaces" in match.message) == (segment == "characters")
