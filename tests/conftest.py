import os
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import HealthCheck, settings
from small_corpus import write_corpus

from rescore.cli import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public corpora and Kaldi-written fixtures."""
    folder = os.environ.get("RESCORE_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("RESCORE_TEST_DATA does not name a folder")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def rescore():
    """Runs a command in this process and returns click's result."""

    def run(*arguments, stdin=None):
        words = [str(argument) for argument in arguments]
        return CliRunner().invoke(cli, words, input=stdin, catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def corpus(tmp_path_factory):
    """The configuration of a small made-up corpus."""
    return write_corpus(tmp_path_factory.mktemp("corpus"))


@pytest.fixture(scope="session")
def finished_run(rescore, corpus, tmp_path_factory):
    """The output folder of `rescore run` on that corpus."""
    output = tmp_path_factory.mktemp("run")
    result = rescore("run", corpus, "-o", output)
    assert result.exit_code == 0, result.output
    return output
