"""Runs the examples in docstrings."""

import doctest
from importlib import import_module
from pathlib import Path

import pytest

import rescore

PACKAGE = Path(rescore.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if "    >>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_give_their_output(name):
    if name.startswith("rescore.lm.neural."):
        pytest.importorskip("transformers")
    failed, attempted = doctest.testmod(import_module(name))
    assert attempted and not failed
