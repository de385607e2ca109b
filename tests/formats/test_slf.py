import math
from functools import cache

import pytest
from text_samples import read, texts, write

from rescore.core.errors import RescoreError

# "one" has (acoustic, graph) costs of (1, 9), and "two" has (2, 1).
FORK = """VERSION=1.0
N=4 L=4
I=0 W=!NULL
I=1 W=one
I=2 W=two(2)
I=3 W=</s>
J=0 S=0 E=1 a=-1 l=-9
J=1 S=0 E=2 a=-2 l=-1
J=2 S=1 E=3
J=3 S=2 E=3
"""


def all_strings(path):
    """The best total of each string of a lattice with words on its links, by trying every path."""
    rows = [line.split() for line in path.read_text().splitlines() if line.startswith("J=")]
    links = [dict(field.split("=") for field in row) for row in rows]

    @cache
    def onward(node):
        best = {}
        for link in (link for link in links if link["S"] == node):
            word = () if link["W"].startswith("!") else (link["W"],)
            score = float(link["a"]) + 12.3 * float(link["l"]) + 0.7 * len(word)
            for words, rest in onward(link["E"]).items():
                best[word + words] = max(best.get(word + words, -math.inf), score + rest)
        return best or {(): 0.0}

    return {" ".join(words): total for words, total in onward("0").items()}


def test_a_real_lattice_equals_brute_force(data):
    path = data / "formats/htk_slf/theanolm_lattice.slf"
    expected = all_strings(path)
    hyps = read(path, n=100)["utterance_123"]
    found = {t: s["acoustic"] + 12.3 * s["graph"] + 0.7 * len(t.split()) for t, s in hyps}
    assert found == pytest.approx(expected)
    assert list(found) == sorted(expected, key=expected.get, reverse=True)


@pytest.mark.parametrize(
    ("folder", "count"), [("formats/htk_slf", 4), ("kaldi/source/pocketsphinx", 2)]
)
def test_real_folders_give_distinct_strings_without_markers(folder, count, data):
    lists = texts(data / folder)
    assert len(lists) == count
    for hyps in lists.values():
        assert len(set(hyps)) == len(hyps) == 10
        assert not any(mark in text for text in hyps for mark in ("!", "<s>", "</s>"))


@pytest.mark.parametrize(
    ("header", "scale", "order"),
    [("", 1, "two one"), ("", 10, "one two"), ("lmscale=0.1", 1, "one two")],
)
def test_the_headers_weights_or_the_acoustic_scale_rank_paths(header, scale, order, tmp_path):
    path = write(tmp_path, {"u.slf": f"{header}\n{FORK}"})
    assert texts(path, acoustic_scale=scale) == {"u": order.split()}


def test_the_base_of_the_logs_is_heeded(tmp_path):
    _, scores = read(write(tmp_path, {"u": f"base=10\n{FORK}"}))["u"][0]
    assert scores == pytest.approx({"acoustic": -4.6052, "graph": -2.3026}, abs=1e-4)
    _, scores = read(write(tmp_path, {"u": f"base=0\n{FORK.replace('=-', '=0.')}"}))["u"][0]
    assert scores == pytest.approx({"acoustic": math.log(0.1), "graph": math.log(0.9)})


def test_escapes_quotes_and_long_names(tmp_path):
    text = FORK.replace("W=one", r'WORD="caf\303\251"').replace("two(2)", r"\'em")
    assert texts(write(tmp_path, {"u": text.replace(" l=", " language=")})) == {
        "u": ["'em", "café"]
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("J=3 S=2 E=3\n", "", "u:2: the header says 4 links, but 3 follow"),
        ("N=4", "N=99999999999", "u:2: the lattice has over"),
        ("S=2 E=3", "S=2 E=7", "u:10: there is no node 7"),
        ("S=2 E=3", "S=2 E=2", "u:1: the lattice has a cycle"),
        ("S=2 E=3", "S=1 E=3", "u:1: 2 nodes could be the end"),
        ("I=3", "I=3 L=digits", "u:6: sub-lattices"),
    ],
)
def test_a_bad_lattice_is_named(old, new, message, tmp_path):
    with pytest.raises(RescoreError, match=message):
        read(write(tmp_path, {"u": FORK.replace(old, new)}))


def test_an_empty_lattice_is_an_empty_list(tmp_path, caplog):
    assert read(write(tmp_path, {"u": "VERSION=1.0\nN=0 L=0\n"})) == {"u": []}
    assert "no hypothesis" in caplog.text
