"""A format is one file, and detecting one stays light."""

import subprocess
import sys
import textwrap

from text_samples import SAMPLES, read, write

from rescore.formats import lists
from rescore.formats.lists import base


def test_the_example_in_the_guide_is_a_whole_format(tmp_path, monkeypatch):
    example = textwrap.dedent(base.__doc__.partition("this file's own:")[2])
    imports = "from rescore.formats.lists.base import *\n"
    write(tmp_path, {"formats/my_guesses.py": imports + example})
    monkeypatch.setattr(lists, "__path__", [*lists.__path__, str(tmp_path / "formats")])
    path = write(tmp_path, {"lists": '{"name": "u1", "guesses": [["go", -1]]}'})
    assert read(path) == read(path, format="my-guesses") == {"u1": [("go", {"asr": -1})]}


def test_reading_json_lines_imports_nothing_heavy(tmp_path):
    program = (
        "import sys, rescore; list(rescore.read_lists(sys.argv[1])); "
        "print({'numpy', 'numba', 'yaml'} & sys.modules.keys())"
    )
    command = [sys.executable, "-c", program, write(tmp_path, SAMPLES["jsonl"])]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "set()\n"
