import json

from rescore import Hypothesis, Model, NBestList, explain, run, sweep


def test_a_program_runs_sweeps_and_explains_with_data_in_memory(tmp_path):
    lists = [
        NBestList(f"u{n}", [Hypothesis(f"tie w{n}"), Hypothesis(f"thai w{n}")]) for n in range(20)
    ]
    dev = {"nbest": lists[:15], "text": {f"u{n}": f"thai w{n}" for n in range(15)}}
    test = {"nbest": lists[15:], "text": {f"u{n}": f"thai w{n}" for n in range(15, 20)}}
    config = {"dev": dev, "test": test, "corrections": "off", "scorers": ["ngram"]}
    report = run(config, tmp_path)
    assert report == json.loads((tmp_path / "report.json").read_text())
    assert report["summary"]["headline"] == "On test, the WER fell from 50.00 to 0.00."
    assert (tmp_path / "test/text.rescored").read_text().startswith("u15 thai w15")
    assert "Text: thai w0" in explain(Model.load(tmp_path / "model"), lists[0])
    dev["text"] = {f"u{n}": f"tie w{n}" for n in range(15)}
    best = sweep(config | {"sweep": {"n": [1]}}, tmp_path)
    assert (best["n"], best["wer"]) == (1, 0)
