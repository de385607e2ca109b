from importlib.resources import files

import pytest

from rescore.formats.lists.reading import read_lists
from rescore.formats.references import read_meanings, read_speakers, read_transcripts
from rescore.formats.rules import read_rules
from rescore.grammar.parser import Parser
from rescore.grammar.written import grammar_from_rules

DEMO = files("rescore.cli") / "demo_data"
SIZES = {"train": 300, "dev": 150, "test": 150}


@pytest.mark.parametrize(("split", "size"), SIZES.items())
def test_the_files_of_a_split_agree(split, size):
    lists = list(read_lists(DEMO / split / "nbest.jsonl.gz"))
    ids = [nbest.id for nbest in lists]
    assert len(set(ids)) == size
    assert list(read_transcripts(DEMO / split / "text")) == ids
    assert list(read_meanings(DEMO / split / "meaning")) == ids
    assert list(read_speakers(DEMO / split / "utt2spk")) == ids
    for nbest in lists:
        totals = [0.1 * hyp.scores["acoustic"] + hyp.scores["graph"] for hyp in nbest.hyps]
        assert totals == pytest.approx(sorted(totals, reverse=True), abs=0.02)
        assert len({hyp.text for hyp in nbest.hyps}) == len(nbest.hyps) > 0


@pytest.mark.parametrize(("name", "read"), [("text", read_transcripts), ("utt2spk", read_speakers)])
def test_no_sentence_and_no_speaker_is_in_two_splits(name, read):
    splits = [set(read(DEMO / split / name).values()) for split in SIZES]
    assert len(set().union(*splits)) == sum(map(len, splits))


@pytest.mark.parametrize("split", SIZES)
def test_the_grammar_gives_the_labelled_meanings_and_leaves_some_sentences_out(split):
    transcripts = read_transcripts(DEMO / split / "text")
    meanings = read_meanings(DEMO / split / "meaning")
    parser = Parser(grammar_from_rules(read_rules(DEMO / "city.gram"), strict=True))
    parses = dict(zip(transcripts, parser.parse(transcripts.values()), strict=True))
    given = {utterance: parse.meaning for utterance, parse in parses.items() if parse}
    assert given == {utterance: meanings[utterance] for utterance in given}
    assert 0.7 < len(given) / len(transcripts) < 0.85
