import os
import subprocess
import sys
from pathlib import Path

RECIPE = Path(__file__).parents[2] / "recipes/dstc2"


def convert(release, output):
    command = [sys.executable, RECIPE / "convert.py", release, output]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_official_layout_converts_to_the_published_files(data, tmp_path):
    assert "test: not in the release" in convert(data / "dstc2/raw-sample", tmp_path).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["classes.yaml", "dev"]
    assert (tmp_path / "classes.yaml").read_text() == (data / "dstc2/classes.yaml").read_text()
    for name in ("nbest.jsonl", "text", "meaning", "utt2spk"):
        expected = (data / "dstc2/dev" / name).read_text().splitlines()[:23]
        assert (tmp_path / "dev" / name).read_text().splitlines() == expected


def test_a_folder_that_is_no_release_is_named(tmp_path):
    result = convert(tmp_path, tmp_path / "out")
    assert result.returncode == 2 and "ontology_dstc2.json" in result.stderr


def test_a_conversion_that_fails_does_not_look_finished(tmp_path):
    config = tmp_path / "scripts/config"
    config.mkdir(parents=True)
    (config / "ontology_dstc2.json").write_text('{"informable": {"food": ["thai"]}}')
    (config / "dstc2_dev.flist").write_text("call\n")
    (tmp_path / "data/call").mkdir(parents=True)
    result = convert(tmp_path, tmp_path / "out")
    assert result.returncode == 2 and "log.json" in result.stderr
    assert not (tmp_path / "out/classes.yaml").exists()


def test_the_script_runs_the_splits_that_the_release_has(data, tmp_path):
    echo = tmp_path / "rescore"
    echo.write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    echo.chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    out = tmp_path / "my results"
    command = [RECIPE / "run.sh", data / "dstc2/raw-sample", out]
    printed = subprocess.check_output(command, env=os.environ | {"PATH": path}, text=True)
    arguments = printed.splitlines()
    assert arguments[2:6] == ["--data", str(out / "data"), "-o", str(out)]
    assert "test=" in arguments and "dev=" not in arguments
    assert (out / "data/dev/nbest.jsonl").exists()
