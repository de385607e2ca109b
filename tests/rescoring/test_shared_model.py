import shutil
from concurrent.futures import ThreadPoolExecutor

from rescore import Model, read_lists
from rescore.formats.model_folder import ModelFolder, write_model


def test_a_loaded_model_outlives_its_folder(corpus, finished_run, tmp_path):
    lists = list(read_lists(corpus.parent / "test/nbest.jsonl"))
    model = Model.load(shutil.copytree(finished_run / "model", tmp_path / "model"))
    write_model(tmp_path / "model", {"grammar": {}, "rescorer": {}})
    expected = Model.load(finished_run / "model").rescore_all(lists)
    assert list(model.rescore_all(lists)) == list(expected)


def test_a_folder_that_is_being_replaced_is_never_read_as_a_mixture(tmp_path):
    def write(number):
        write_model(tmp_path / "m", {name: {"number": number} for name in "abcdefgh"})

    write(0)
    with ThreadPoolExecutor(1) as writer:
        writes = [writer.submit(write, number) for number in range(1, 15)]
        while not writes[-1].done():
            folder = ModelFolder.open(tmp_path / "m")
            assert len({state["number"] for state in folder.values()}) == 1


def test_threads_that_share_a_fresh_model_get_the_answers_of_one(corpus, finished_run):
    lists = list(read_lists(corpus.parent / "dev/nbest.jsonl"))
    expected = list(Model.load(finished_run / "model").rescore_all(lists))
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(Model.load(finished_run / "model").rescore, lists)) == expected
