import jiwer
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rescore.core.errors import RescoreError
from rescore.evaluation.alignment import align, align_with_operations
from rescore.evaluation.wer import count_errors, word_errors
from rescore.formats.references import read_transcripts

sentences = st.lists(st.sampled_from(["a", "i", "go", "no"]), max_size=9)


def compute_wer_split(reference, hypothesis):
    """The whole table: the diagonal only if strictly best, then a deletion if strictly better."""
    row = [(i, 0, i, 0) for i in range(len(reference) + 1)]
    for j, heard in enumerate(hypothesis, 1):
        new = [(j, j, 0, 0)]
        for i, said in enumerate(reference, 1):
            wrong = said != heard
            diagonal = (row[i - 1][0] + wrong, *row[i - 1][1:3], row[i - 1][3] + wrong)
            deletion = (new[-1][0] + 1, new[-1][1], new[-1][2] + 1, new[-1][3])
            insertion = (row[i][0] + 1, row[i][1] + 1, *row[i][2:])
            new.append(min(insertion, deletion, diagonal, key=lambda cell: cell[0]))
        row = new
    return row[-1][1:]


@settings(max_examples=400)
@given(sentences, sentences)
def test_the_split_follows_compute_wers_rule(reference, hypothesis):
    counts = count_errors([(reference, hypothesis)])
    split = (counts.insertions, counts.deletions, counts.substitutions)
    assert split == compute_wer_split(reference, hypothesis)


@settings(max_examples=200)
@given(sentences, sentences)
def test_an_alignment_spells_both_sides_at_the_least_cost(reference, hypothesis):
    pairs = align(reference, hypothesis)
    assert [said for said, _ in pairs if said] == reference
    assert [heard for _, heard in pairs if heard] == hypothesis
    operations = [place[2] for place in align_with_operations(reference, hypothesis, "*")]
    assert [len(operations) - operations.count("C")] == word_errors(reference, [hypothesis])


def test_alignments_equal_align_texts(data):
    folder = data / "kaldi/expected/wer"
    references = read_transcripts(folder / "ref.txt")
    hypotheses = read_transcripts(folder / "hyp_complete.txt")
    for line in (folder / "complete.align.txt").read_text().splitlines():
        id, _, expected = line.strip().partition(" ")
        pairs = align(references[id], hypotheses[id])
        assert " ; ".join(f"{a or '***'} {b or '***'}" for a, b in pairs) == expected


@given(st.lists(st.tuples(sentences.filter(bool), sentences), min_size=1, max_size=5))
def test_the_rate_equals_jiwers(pairs):
    expected = jiwer.wer([" ".join(r) for r, _ in pairs], [" ".join(h) for _, h in pairs])
    assert count_errors(pairs).wer == pytest.approx(100 * expected)


def test_one_letter_words_are_words():
    assert word_errors(("a",), [("i",), ("a",), (), ("a", "a")]) == [1, 0, 1, 1]


def test_no_reference_words_is_no_crash():
    assert count_errors([((), ("uh",))]).lines()[0] == "%WER inf [ 1 / 0, 1 ins, 0 del, 0 sub ]"
    assert count_errors([]).wer == 0


def test_an_utterance_too_long_for_the_table_is_refused():
    words = [f"w{index % 999}" for index in range(51_000)]
    with pytest.raises(RescoreError, match="too long to align"):
        count_errors([(["a", "b", *words], ["b", "a", *words])])
