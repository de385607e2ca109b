"""Runs the examples of each page, in order, in an empty folder.

A `console` block with no prompt is what the example before it prints; `...` stands for any text.
"""

import os
import re
import runpy
import subprocess
import sys
from doctest import ELLIPSIS, NORMALIZE_WHITESPACE, OutputChecker
from pathlib import Path

import pytest

import rescore

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FENCE = re.compile(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
RUNNERS = {"sh": ["bash", "-e", "-o", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def has_examples(page):
    return any(kind in RUNNERS and not name for kind, name, _ in FENCE.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    printed = None
    for kind, name, code in FENCE.findall(page.read_text()):
        if name:
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(code)
        elif kind in RUNNERS:
            command, environment = [*RUNNERS[kind], code], os.environ | {"PATH": path}
            done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
            assert done.returncode == 0, f"{code}\n{done.stderr.decode()}"
            printed = done.stdout.decode()
        elif kind == "console" and printed is not None and not code.startswith("$ "):
            assert OutputChecker().check_output(code, printed, ELLIPSIS | NORMALIZE_WHITESPACE), (
                printed
            )


def test_the_command_reference_is_that_of_the_commands():
    made = runpy.run_path(str(ROOT / "scripts/command_reference.py"))
    assert made["PAGE"].read_text() == made["reference"](), "run scripts/command_reference.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", FENCE.sub("", page.read_text())
    ):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]


def test_the_public_api_is_all_there_and_all_listed():
    listed = (ROOT / "docs/python.md").read_text()
    for name in rescore.__all__:
        assert getattr(rescore, name)
        assert f"`{name}" in listed


def test_help_imports_nothing_heavy():
    code = "import sys, rescore.cli as c; c.cli(['-h'], standalone_mode=False); print(*sys.modules)"
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert {"numpy", "numba", "pydantic", "rich"}.isdisjoint(printed.stdout.split())
