import html
import json
import os
import re
import shlex
import shutil
import subprocess

import pytest
from small_corpus import table_rows, write_lists

MARKUP = "</script><img/src=x/onerror=document.title='run'> <unk> =1+1 $x$ [/bold]"
# Uses the page as a reader would, and leaves what it saw in the title.
READER = """<script>
const seen = {title: document.title, all: byId("count").textContent};
function choose(id, value) {
  byId(id).value = value;
  byId(id).dispatchEvent(new Event("input"));
}
choose("kind", "fixed");
seen.kinds = [...new Set([...document.querySelectorAll(".kind")].map((node) => node.textContent))];
choose("search", SEARCH);
seen.found = [...document.querySelectorAll("article")].map((node) => node.textContent);
seen.trees = document.querySelectorAll("article svg text").length;
seen.images = [...document.images].map((image) => image.src.slice(0, 5));
document.title = JSON.stringify(seen);
</script>"""


def read_in_browser(page, search, folder):
    copy = folder / "page.html"
    copy.write_text(page.read_text() + READER.replace("SEARCH", json.dumps(search)))
    return title_in_browser(copy, folder)


def title_in_browser(page, folder):
    browser = shutil.which("chromium") or pytest.skip("Chromium is not installed")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", *quiet]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [
        browser,
        *flags,
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
        page.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    return json.loads(html.unescape(re.findall("<title>(.*?)</title>", dom)[-1]))


def test_the_page_filters_searches_and_draws_trees(finished_run, tmp_path):
    seen = read_in_browser(finished_run / "report.html", "GREEK", tmp_path)
    assert seen["kinds"] == ["fixed"]
    assert seen["found"]
    assert all("greek" in entry for entry in seen["found"])
    assert seen["trees"] > 0
    assert seen["images"] == ["data:"] * 9


def test_users_words_stay_text_everywhere(rescore, tmp_path):
    name = "=$\\bad{$<b>"
    hyps = [("no", {name: 0}), (MARKUP, {name: 1})]
    lists = write_lists(tmp_path / "lists.jsonl", {f"<i>{n}": hyps for n in range(6)})
    (tmp_path / "text").write_text("".join(f"<i>{n} {MARKUP}\n" for n in range(6)))
    config = f"dev: {{nbest: lists.jsonl, text: text}}\nsweep: {{weights: {{'{name}': [0, 1]}}}}"
    (tmp_path / "c.yaml").write_text(config)
    assert name in rescore("run", tmp_path / "c.yaml", "-o", tmp_path / "out").stdout
    assert MARKUP in rescore("explain", tmp_path / "out/model", lists, "<i>0").stdout
    assert "<b>" not in (tmp_path / "out/report.html").read_text()
    seen = read_in_browser(tmp_path / "out/report.html", "<unk>", tmp_path)
    assert seen["title"] == "rescore report"
    assert [MARKUP in entry for entry in seen["found"]] == [True] * 6
    assert set(seen["images"]) == {"data:"}


def test_the_json_has_the_pages_figures_and_a_signature(finished_run):
    figures = json.loads((finished_run / "report.json").read_text())
    page = (finished_run / "report.html").read_text()
    assert re.fullmatch(r"rescore:[\d.]+\|objective:meaning\|settings:\w{10}", figures["signature"])
    assert figures["signature"] in page
    assert f">{table_rows(finished_run, 'dev:')['A']['WER']:.1f}<" in page
    assert set(figures["sweeps"]["curves"]) == {"n", "weight.parse", "threshold"}


def test_the_page_fits_a_phone(finished_run, tmp_path):
    page = (finished_run / "report.html").read_text()
    (tmp_path / "frame.html").write_text(
        f'<iframe width="390" srcdoc="{html.escape(page)}" onload="document.title = JSON.stringify('
        'this.contentDocument.documentElement.scrollWidth)"></iframe><title></title>'
    )
    assert 300 < title_in_browser(tmp_path / "frame.html", tmp_path) <= 390


def test_the_demo_leads_with_its_result_and_shows_the_papers_steps(rescore, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    result = rescore("demo", "-o", tmp_path)
    scores = {name: row["Score"] for name, row in table_rows(tmp_path, "test:").items()}
    assert scores["A"] < scores["C"] < min(scores["D"], scores["Full"])
    lines = result.stdout.splitlines()
    assert lines[0] == f"On test, the score rose from {scores['A']:.1f} to {scores['Full']:.1f}."
    assert max(map(len, lines)) <= 80
    suggested = shlex.split(result.stderr.splitlines()[-1].partition("or: rescore")[2])
    assert rescore(*suggested).stdout.startswith("Accepted")
