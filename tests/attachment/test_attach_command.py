import pytest


@pytest.fixture
def model(rescore, tmp_path):
    (tmp_path / "train").write_text("1 need oranges in Elmira N\n2 load oranges into cars V\n")
    (tmp_path / "a.yaml").write_text("train: {attachments: train}\n")
    assert rescore("train", tmp_path / "a.yaml", "-o", tmp_path / "model").exit_code == 0
    return tmp_path / "model"


def test_a_site_for_each_line_whatever_its_label(rescore, model, tmp_path):
    (tmp_path / "new").write_text("1 loaded boxes into vans N\n1 want orange in Bath\n")
    assert rescore("attach", model, tmp_path / "new").stdout == "V\nN\n"


def test_standard_input_may_be_empty(rescore, model):
    result = rescore("attach", model, "-", stdin="")
    assert (result.exit_code, result.stdout) == (0, "")


def test_a_bad_line_is_named(rescore, model, tmp_path):
    (tmp_path / "new").write_text("1 load boxes into vans\n2 load boxes\n")
    result = rescore("attach", model, tmp_path / "new")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "new:2: expected" in result.stderr
