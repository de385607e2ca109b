"""WeNet's `decoder_main --output_nbest`: `wav KEY`, then a `candidate SCORE TEXT` for each."""

from collections.abc import Iterator

from rescore.core.errors import RescoreError
from rescore.core.nbest import Hypothesis, NBestList
from rescore.formats.io.files import Source, read_lines
from rescore.formats.io.messages import shorten
from rescore.formats.lists.base import ListChecker, Sample
from rescore.formats.lists.checks import join_pieces
from rescore.formats.lists.options import ListOptions


def sniff(sample: Sample) -> bool:
    rows = [line.split() for line in sample.lines[:2]]
    begins = bool(rows) and len(rows[0]) == 2 and rows[0][0] == "wav"
    return begins and rows[-1][0] in ("wav", "candidate")


def read(source: Source, options: ListOptions) -> Iterator[NBestList]:
    checker = ListChecker(source)
    key, start = None, 0
    hyps: list[Hypothesis] = []
    for line, text in read_lines(source, options.encoding):
        match text.split():
            case []:
                pass
            case ["wav", next_key]:
                if key is not None:
                    yield checker.nbest(key, hyps, start)
                key, start, hyps = next_key, line, []
            case ["candidate", score, *words] if key is not None:
                hyps.append(
                    checker.hypothesis(join_pieces(" ".join(words)), {"score": score}, line)
                )
                checker.check_size(len(hyps), line)
            case _:
                cause = f"expected `wav KEY` and then `candidate SCORE TEXT`, not {shorten(text)}"
                raise RescoreError(cause, source, line)
    if key is not None:
        yield checker.nbest(key, hyps, start)
