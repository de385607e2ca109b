"""Small files that other tools misread, each with its right value."""

import math
from pathlib import Path

import pytest
from text_samples import SAMPLES, read, texts, write

from rescore.core.errors import RescoreError
from rescore.formats.arpa import read_arpa
from rescore.formats.lists.reading import ListOptions, read_lists, references_in
from rescore.lm.listing import from_listing

CASES = Path(__file__).parents[1] / "cases"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("other-lists/az.json", {"az": ["go home"]}),
        ("other-lists/data.json", {"u1": ["go home"]}),
        ("other-lists/dg.json", {"dg": ["go"]}),
        ("other-lists/g1.json", {"g1": ["go home", "no home"]}),
        ("other-lists/hyporadise.json", {"1": ["go home", "no home"]}),
        ("other-lists/manifest.json", {"1": ["no home"]}),
        ("other-lists/nemo.tsv", {"1": ["go home", "no home"], "2": ["stop", "shop"]}),
        ("other-lists/u1.hyp", {"u1": ["go home", "no home"]}),
        ("other-lists/wenet.txt", {"u1": ["go home", "no home"], "u2": ["stop"]}),
        ("other-lists/wh.json", {"wh": ["Go home."]}),
        ("other-lists/ws.json", {"ws": ["go", "no"]}),
        ("json/example_output.txt", {"example_output": ["turn left"]}),
        ("json/extra_key.json", {"u1": ["turn left", "turn lift"]}),
        ("json/spk_no_alternatives.json", {"spk_no_alternatives": ["turn left"]}),
        ("espnet/no_text", {"u1": ["a b"]}),
        ("espnet/spk", {"u1_spk1": ["a b"], "u1_spk2": ["c"]}),
        ("slf/acscale_only.slf", {"acscale_only": ["left", "lift"]}),
        ("slf/base0_penalty.slf", {"base0_penalty": ["ab", "a b"]}),
        ("slf/ngram_field.slf", {"ngram_field": ["left", "lift"]}),
        ("slf/no_node_lines.slf", {"no_node_lines": ["turn left"]}),
        ("slf/node_scores.slf", {"node_scores": ["left", "lift"]}),
        ("slf/short_version.slf", {"utt7": ["left"]}),
        ("slf/srilm_pause.slf", {"srilm_pause": ["turn left"]}),
        ("srilm/no_header.nbest", {"no_header": ["turn left", "turn lift"]}),
        ("srilm/state_token.nbest", {"state_token": ["turn left"]}),
    ],
)
def test_the_words_and_their_order(name, expected):
    assert texts(CASES / name) == expected


@pytest.mark.parametrize(
    ("name", "scores"),
    [
        ("other-lists/g1.json", [{"confidence": math.log(0.9)}, {}]),
        ("other-lists/ws.json", [{"confidence": math.log(0.9)}, {}]),
        ("other-lists/u1.hyp", [{"score": -0.30998}, {"score": -0.31498}]),
        ("other-lists/wh.json", [{"avg_logprob": -0.2}]),
        (
            "slf/ngram_field.slf",
            [{"acoustic": -101, "graph": -1}, {"acoustic": -100, "graph": -50}],
        ),
        ("srilm/total_differs.nbest", [{"acoustic": -61.437, "lm": -20.479}]),
    ],
)
def test_the_scores(name, scores):
    (hyps,) = read(CASES / name).values()
    assert [found for _, found in hyps] == [pytest.approx(s, rel=1e-4) for s in scores]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("other-lists/data.json", {"u1": "go home"}),
        ("other-lists/hyporadise.json", {"1": "go home"}),
        ("other-lists/manifest.json", {"1": "go home"}),
        ("json/extra_key.json", {"u1": "turn left"}),
        ("other-lists/nemo.tsv", None),
        ("other-lists/az.json", None),
    ],
)
def test_the_references(name, expected):
    assert references_in(CASES / name) == expected


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ((CASES / "other-lists/fl.hyp").read_text(), "flashlight"),
        ((CASES / "other-lists/jul.out").read_text(), "Julius"),
        ((CASES / "other-lists/recogs").read_text(), "icefall"),
        ("T-0\tgo home\nH-0\t-0.5\tgo home\nP-0\t-0.2 -0.3\n", "fairseq.*base 2"),
        ('{"monologues": []}', "Rev"),
    ],
    ids=range(5),
)
def test_a_format_that_is_not_read_is_named(text, name, tmp_path):
    for source in (write(tmp_path, {"f": text}), tmp_path):
        with pytest.raises(RescoreError, match=f"f: this is .*{name}"):
            read(source)


def test_the_advice_for_flashlight_works(tmp_path):
    dump = "id|score|am|lm|wer|text\n" + (CASES / "other-lists/fl.hyp").read_text()
    best = ("go home", {"score": 17.5, "am": 21.2, "lm": -4.3})
    assert read(write(tmp_path, {"f": dump}))["u1"][0] == best


def test_nemos_manifest_divides_its_beams_and_gives_the_references(tmp_path):
    entries = "".join(f'{{"audio_filepath": "{n}.wav", "text": "{n}"}}\n' for n in "ab")
    beams = write(
        tmp_path, {"beams.tsv": "go\t-1.5\n\t-1.0\nup\t-3.5\nop\t-3.0\n", "m.json": entries}
    )
    manifest = tmp_path / "m.json"
    assert (
        texts(tmp_path) == texts(beams, manifest=manifest) == {"1": ["go", ""], "2": ["up", "op"]}
    )
    options = ListOptions(fields={"id": "audio_filepath"})
    assert references_in(tmp_path, options) == {"a.wav": "a", "b.wav": "b"}
    for unsure in (beams, manifest):
        with pytest.raises(RescoreError, match="--manifest"):
            read(unsure)
    manifest.write_text(entries * 3)
    with pytest.raises(RescoreError, match="4 lines do not divide among the 6"):
        read(tmp_path)


def test_espnet1s_word_tokens_keep_their_spaces(tmp_path):
    output = """{"rec_text": "nohome<eos>", "rec_token": "no home <eos>",
        "text": "go on", "token": "go on"}"""
    assert texts(write(tmp_path, {"f": f'{{"utts": {{"u": {{"output": [{output}]}}}}}}'})) == {
        "u": ["no home"]
    }


@pytest.mark.parametrize("tokens", ["▁go ▁ho me", "g o <space> h o m e"])
def test_espnet2s_tokens_are_joined_where_there_is_no_text(tokens, tmp_path):
    write(tmp_path, {"1best_recog/token_spk1": f"u {tokens}\n"})
    assert read(tmp_path) == {"u_spk1": [("go home", {})]}


def test_a_label_in_mlm_json_is_no_score(tmp_path):
    path = write(
        tmp_path, {"f": SAMPLES["mlm-json"]["lists"].replace('"score"', '"wer": 0, "score"')}
    )
    assert read(path)["u2"] == [("stop", {"score": -0.5})]


def test_a_word_that_looks_like_a_state_stays_in_srilm(tmp_path):
    path = write(tmp_path, {"u": "(-9) b-2 ( st: 0.0 et: 0.2 g: -4 a: -5 )\n"})
    (nbest,) = read_lists(path)
    assert (nbest.hyps[0].text, nbest.hyps[0].times) == ("b-2", ((0.0, 0.2),))


@pytest.mark.parametrize(
    ("nodes", "times"),
    [
        ("I=0 t=0 W=!NULL\nI=1 t=0.5 W=go\nI=2 t=0.7 W=</s>", (0.0, 0.5)),
        ("I=0 t=0 W=<s>\nI=1 t=0.5 W=go\nI=2 t=0.7 W=</s>", (0.5, 0.7)),
    ],
    ids=["htk marks ends", "sphinx marks starts"],
)
def test_a_lattices_word_times(nodes, times, tmp_path):
    (nbest,) = read_lists(write(tmp_path, {"u": f"N=3 L=2\n{nodes}\nJ=0 S=0 E=1\nJ=1 S=1 E=2\n"}))
    assert nbest.hyps[0].times == (times,)


def test_pocketsphinxs_lattices_are_ranked_by_their_posteriors(data, caplog):
    import jiwer

    folder = data / "formats/pocketsphinx"
    lines = (line.split() for line in (folder / "ref.trn").read_text().splitlines())
    said = {words[-1].strip("()"): " ".join(words[1:-2]) for words in lines}
    lists = read(folder / "slf")
    assert jiwer.wer([said[id] for id in lists], [hyps[0][0] for hyps in lists.values()]) < 0.365
    assert all(sum(math.exp(s["posterior"]) for _, s in hyps) <= 1 for hyps in lists.values())
    assert caplog.text.count("language model's scores are absent") == 1


def test_pocketsphinxs_hypothesis_file(data):
    lists = read(data / "formats/pocketsphinx/test-lm.match")
    score = pytest.approx({"score": -11423 * math.log(1.0001)})
    expected = [("he was not an illness those young man", score)]
    assert lists["sense_and_sensibility_01_austen_64kb-0880"] == expected


def test_ctm_gives_a_timed_hypothesis_for_each_channel(tmp_path):
    lines = ";; by hand\n1 1 2 0.5 home 0.5\n1 1 0 1.5 go 1.0\nb A 0.1 0.2 up\nb B 0 0.1 <eps>\n"
    one, left, right = read_lists(write(tmp_path, {"f": lines}))
    assert [one.id, left.id, right.id] == ["1", "b_A", "b_B"]
    (hyp,) = one.hyps
    assert (hyp.text, hyp.times, hyp.confidences) == ("go home", ((0, 1.5), (2, 2.5)), (1, 0.5))
    assert (hyp.scores, left.segment) == ({"confidence": math.log(0.75)}, ("b", "A", 0.1, 0.3))
    assert right.hyps[0].text == ""


def test_sclites_ctm_loses_its_tags_and_alternations(data):
    lists = texts(data / "formats/ctm_stm/lvc_hyp.ctm")
    assert lists["2347_A"][0].startswith("THEY PRIDE ABOUT A;S FAR")
    assert "DO IT HOME" in lists["2347_B"][0]


@pytest.mark.parametrize(
    ("name", "sentence", "log10"),
    [("both_unks.arpa", "zzz", -2.0), ("unk_inside_word.arpa", "go x<UNK>", -1.2)],
)
def test_arpas_unknown_word_is_read_as_kenlm_does(name, sentence, log10):
    model = from_listing(read_arpa(CASES / "arpa" / name))
    assert model.score([tuple(sentence.split())]) == pytest.approx([log10 * math.log(10)])


def test_irstlms_own_format_is_refused():
    with pytest.raises(RescoreError, match=r"iarpa:1: .*compile-lm"):
        read_arpa(CASES / "arpa/irstlm.iarpa")


def test_arpa_takes_an_encoding(tmp_path):
    text = (CASES / "arpa/both_unks.arpa").read_text().replace("go", "café")
    assert (
        "café"
        in read_arpa(write(tmp_path, {"f": text.encode("latin-1")}), "latin-1").vocabulary.words
    )


def test_nemos_beams_take_decimal_commas_and_name_a_bad_score(tmp_path):
    beams = "go\t-1,5\nno\t-2,25\nso\t{}\n"
    hyps = read(write(tmp_path, {"f": beams.format("-3")}))["1"]
    assert [scores["score"] for _, scores in hyps] == [-1.5, -2.25, -3]
    with pytest.raises(RescoreError, match="f:3: score is 'n/a'"):
        read(write(tmp_path, {"f": beams.format("n/a")}))
