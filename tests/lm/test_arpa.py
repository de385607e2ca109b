import gzip
import math
import random
import re
from itertools import chain

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rescore.core.errors import RescoreError
from rescore.formats.arpa import read_arpa, scan_lines
from rescore.formats.arpa_output import write_arpa
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.lm.listing import from_listing, to_listing
from rescore.lm.vocabulary import Vocabulary, as_lines

LN_10 = math.log(10)
CLEAN = """\\data\\
ngram 1=5
ngram 2=3

\\1-grams:
-2\t<unk>
-99\t<s>\t-0.5
-0.7\t</s>
-1.0\tgo\t-0.25
-1.5\tcafé

\\2-grams:
-0.1\t<s> go
-0.2\tgo café
-0.3\t<unk> </s>

\\end\\
"""
SENTENCES = [("go", "café"), ("café", "go"), ("zebra",), ()]
BY_HAND = np.array([-0.1 - 0.2 - 0.7, -0.5 - 1.5 - 1 - 0.25 - 0.7, -0.5 - 2 - 0.3, -0.5 - 0.7])


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "lm.arpa"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return from_listing(read_arpa(path))

    return load


def plain_score(entries, order, words):
    """Backing off in a dictionary from n-gram to (log probability, back-off weight)."""

    def logprob(history, word):
        if (*history, word) in entries:
            return entries[*history, word][0]
        return entries.get(history, (0, 0))[1] + logprob(history[1:], word)

    tokens = ("<s>", *(word if (word,) in entries else "<unk>" for word in words), "</s>")
    return sum(
        logprob(tokens[max(at - order + 1, 0) : at], tokens[at]) for at in range(1, len(tokens))
    )


def test_logs_become_natural(load, caplog):
    assert load(CLEAN).score(SENTENCES) == pytest.approx(BY_HAND * LN_10)
    assert not caplog.text


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CLEAN.encode()),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\t", "  ").replace("\n", " \n"),
        CLEAN.replace("\n\n", "\n").rstrip(),
        CLEAN.replace("ngram 1=", "ngram  1 =  "),
        CLEAN.replace("<unk>", "<UNK>"),
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace("-99", "-inf").replace("-0.25", "-2.5E-01"),
        CLEAN.replace("go café", "go café\t-3"),
        CLEAN.replace("2=3", "2=3\nngram 3=0"),
        CLEAN.replace("2=3", "2=3\nngram 3=0").replace("\\end", "\\3-grams:\n\\end"),
        "Made by some tool, with 1 ngram\n\n" + CLEAN,
    ],
    ids=range(14),
)
def test_files_as_tools_and_editors_save_them(load, content):
    assert load(content).score(SENTENCES) == pytest.approx(BY_HAND * LN_10)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("\\data\\", "data", None, "not an ARPA model"),
        ("\\data\\", "mmap lm http\0\xff", None, "binary KenLM"),
        ("\\end\\\n", "", 16, "cut short"),
        ("\\end\\\n", "\\end\\\n\\data\\", 18, "one model"),
        ("ngram 2=3", "ngram two", 3, "expected a count"),
        ("ngram 2=3", "ngram 2=3\nngram 3=9", 18, "3-grams"),
        ("\\2-grams", "\\3-grams", 12, "2-grams"),
        ("-1.5", "-1,5", 10, "'-1,5'"),
        ("-0.2\t", "nan\t", 14, "'nan'"),
        ("go café", "go home", 14, "'home' is not among"),
        ("go café", "go", 14, "a 2-gram"),
        ("-0.7\t</s>\n", "", 11, "lack </s>"),
    ],
)
def test_faults_are_named_with_their_line(load, old, new, line, cause):
    with pytest.raises(RescoreError, match=cause) as caught:
        load(CLEAN.replace(old, new))
    assert caught.value.line == line


@pytest.mark.parametrize(
    ("old", "new", "warning", "first_score"),
    [
        ("2=3", "2=999999999999999", "promises", -1.0),
        ("-0.1\t", "0.01\t", "above 0", -0.9),
        ("-0.3\t<unk> </s>", "-5\t<s> go", "repeated", -1.0),
        ("-2\t<unk>", "-2\tother", "no <unk>", -1.0),
    ],
)
def test_harmless_faults_get_a_warning(load, caplog, old, new, warning, first_score):
    assert load(CLEAN.replace(old, new)).score(SENTENCES)[0] == pytest.approx(first_score * LN_10)
    assert warning in caplog.text


def test_a_word_may_hold_an_unusual_blank(load):
    assert "a\u3000b" in load(CLEAN.replace("café", "a\u3000b")).vocabulary.words


@given(st.integers(0, len(CLEAN)), st.integers(0, 9), st.binary(max_size=4))
def test_damage_gives_only_our_own_error(load, at, length, junk):
    content = CLEAN.encode()
    try:
        model = load(content[:at] + junk + content[at + length :])
    except RescoreError:
        return
    assert np.isfinite(model.score(SENTENCES)).all()


@pytest.mark.parametrize("seed", range(20))
def test_any_set_of_ngrams_scores_as_plain_backing_off(load, seed):
    """Random n-grams mostly lack their histories and suffixes, as after harsh pruning."""
    rng = random.Random(seed)
    words, order = ["<unk>", "<s>", "</s>", "a", "b"], rng.randint(1, 5)
    ngrams = {(word,) for word in words}
    for length in range(2, order + 1):
        ngrams |= {tuple(rng.choices(words, k=length)) for _ in range(rng.randrange(4**length))}
    entries = {ngram: (-rng.random(), rng.uniform(-1, 0.3)) for ngram in sorted(ngrams)}
    text = "\\data\\\n"
    for length in range(1, order + 1):
        lines = [f"{p} {' '.join(n)} {b}\n" for n, (p, b) in entries.items() if len(n) == length]
        text += f"\\{length}-grams:\n" + "".join(rng.sample(lines, len(lines)))
    sentences = [tuple(rng.choices("abz", k=rng.randrange(9))) for _ in range(60)]
    expected = [plain_score(entries, order, words) * LN_10 for words in sentences]
    assert load(text + "\\end\\").score(sentences) == pytest.approx(expected, abs=1e-4)


@given(st.text("-.e0123456789", min_size=1, max_size=8) | st.floats(-99, 0).map(repr))
def test_the_fast_path_reads_a_number_as_python_does_or_gives_up(number):
    vocabulary = Vocabulary.of(["go"])
    words, logs = np.zeros((1, 2), np.int32), np.zeros((1, 2))
    text = as_lines([f"{number}\t<s> go -1.5e-05"])
    if scan_lines(vocabulary.slots, text, words, logs):
        assert logs[0] == pytest.approx([float(number), -1.5e-05], rel=1e-12)
        assert words.tolist() == [[1, 3]]
    else:
        assert not re.fullmatch(r"-?\d+\.\d+", number)


def random_text(count):
    rng = random.Random(0)
    words = [f"wörd{n}" for n in range(300)]
    odds = [1 / rank for rank in range(1, 301)]
    return [tuple(rng.choices(words, odds, k=rng.randrange(12))) for _ in range(count)]


@pytest.mark.parametrize(("name", "order"), [("a.arpa", 1), ("a.arpa", 3), ("a.arpa.gz", 5)])
def test_a_written_model_reads_back(tmp_path, name, order):
    text = random_text(2200)
    model = train_kneser_ney(text[:2000], order)
    write_arpa(tmp_path / name, to_listing(model))
    again = from_listing(read_arpa(tmp_path / name))
    assert again.score(text) == pytest.approx(model.score(text), abs=1e-4)


def test_a_fault_deep_in_a_large_file_has_the_right_line(tmp_path, load):
    write_arpa(tmp_path / "a.arpa", to_listing(train_kneser_ney(random_text(2000))))
    lines = (tmp_path / "a.arpa").read_text(encoding="utf-8").split("\n")
    lines[9000] += " 1 2"
    with pytest.raises(RescoreError) as caught:
        load("\n".join(lines))
    assert caught.value.line == 9001


@pytest.mark.parametrize("training", [random_text(500), [("yes",)], [()]])
def test_kenlm_reads_what_we_write(tmp_path, training):
    kenlm = pytest.importorskip("kenlm")
    model = train_kneser_ney(training, 4)
    write_arpa(tmp_path / "a.arpa", to_listing(model))
    peer = kenlm.Model(str(tmp_path / "a.arpa"))
    sentences = [("yes",), *random_text(700)]
    expected = [peer.score(" ".join(words)) * LN_10 for words in sentences]
    assert model.score(sentences) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["test.arpa", "test_nounk.arpa", "turtle.lm"])
def test_scores_equal_kenlms_on_real_files(data, tmp_path, name):
    kenlm = pytest.importorskip("kenlm")
    path = data / "formats/arpa" / name
    # KenLM takes neither a preamble nor spaces between the fields.
    write_arpa(tmp_path / "strict.arpa", read_arpa(path))
    peer = kenlm.Model(str(tmp_path / "strict.arpa" if name == "turtle.lm" else path))
    listing, rng = read_arpa(path), random.Random(0)
    words = listing.vocabulary.words
    pieces = [[words[i] for i in row] for order in listing.orders for row in order.words]
    sentences = [tuple(chain(*rng.choices([*pieces, ["zebra"]], k=4))) for _ in range(2000)]
    expected = [peer.score(" ".join(words)) * LN_10 for words in sentences]
    assert from_listing(listing).score(sentences) == pytest.approx(expected, rel=1e-5)
