"""ARPA models: the speed of scoring N-best lists beside KenLM's, and the memory of a large one.

The large model has ten million n-grams at either scale; `scale` multiplies the lists.
"""

from __future__ import annotations

import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from itertools import chain, islice
from multiprocessing import Process
from pathlib import Path
from typing import TypeVar

import numpy as np

from rescore.core.nbest import NBestList
from rescore.formats.arpa_output import write_arpa
from rescore.formats.lists.reading import read_lists
from rescore.formats.references import read_transcripts
from rescore.lm.kneser_ney import estimate, train_kneser_ney
from rescore.lm.listing import to_listing
from rescore.lm.vocabulary import END, MARKS, Encoded, Vocabulary
from rescore.scorers.arpa import ArpaScorer, ArpaSettings
from rescore.scorers.base import Candidate, Corpus, Group

from .measure import Row, Usage, measure

Batch = TypeVar("Batch")

REPEATS = 5
LISTS_AT_ONCE = 256
LARGE_VOCABULARY = 200_000
LARGE_TOKENS = 4_150_000
READ = (
    "import sys; from rescore.formats.arpa import read_arpa; "
    "from rescore.lm.listing import from_listing; "
    "from_listing(read_arpa(sys.argv[1])).score([('a',)])"
)
READ_WITH_KENLM = (
    "import sys, kenlm; config = kenlm.Config(); config.show_progress = False; "
    "config.arpa_complain = kenlm.ARPALoadComplain.NONE; kenlm.Model(sys.argv[1], config)"
)


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    small, large = work / "dstc2.arpa", work / "large.arpa"
    transcripts = read_transcripts(data / "dstc2/train/text").values()
    write_arpa(small, to_listing(train_kneser_ney(transcripts, 4)))
    speech = data / "librispeech/30best/dev_other/decode"
    if not large.exists():
        # In a process of its own, since a child's peak memory starts from its parent's.
        maker = Process(target=_write_large_model, args=(large, speech))
        maker.start()
        maker.join()
    yield _reading(large)
    yield _scoring("DSTC2 10-best lists", small, data / "dstc2/dev/nbest.jsonl", scale)
    yield _scoring("LibriSpeech 30-best lists, large model", large, speech, scale)


def _write_large_model(path: Path, speech: Path) -> None:
    """A 4-gram of random words with Zipf's frequencies, and of each list's first hypothesis."""
    real = [nbest.hyps[0].words for nbest in read_lists(speech)]
    common = [word for word, _ in Counter(chain(*real)).most_common()]
    vocabulary = Vocabulary.of([*common, *(f"word{n}" for n in range(LARGE_VOCABULARY))])
    odds = 1 / np.arange(1, len(vocabulary) - len(MARKS) + 1)
    ids = np.random.default_rng(0).choice(len(odds), LARGE_TOKENS, p=odds / odds.sum()) + len(MARKS)
    ids[19::20] = END
    ids = np.concatenate((ids, vocabulary.encode(real).ids), dtype=np.int32)
    offsets = np.concatenate(([0], np.flatnonzero(ids == END) + 1))
    write_arpa(path, to_listing(estimate(vocabulary, Encoded(ids, offsets), 4)))


def _reading(path: Path) -> Row:
    with path.open(encoding="utf-8") as file:
        count = sum(int(line.partition("=")[2]) for line in islice(file, 1, 5))
    ours = measure([sys.executable, "-c", READ, path])
    peer = measure([sys.executable, "-c", READ_WITH_KENLM, path]) if find_spec("kenlm") else None
    return Row(
        f"Reading an ARPA file of {count / 1e6:.1f} million n-grams",
        ours,
        "KenLM",
        peer.seconds if peer else None,
        f"{ours.peak_mb:.0f} MB at the peak",
        "under 1 GB",
        ours.peak_mb < 1000,
    )


def _scoring(name: str, path: Path, source: Path, scale: int) -> Row:
    """Both sides start from the candidates' words, as any scorer does.

    KenLM is also timed on strings that were joined beforehand, which spares it that work.
    """
    lists = list(read_lists(source)) * scale
    scorer = ArpaScorer.fit(Corpus(), ArpaSettings((path,)))
    work, peer = f"ARPA scoring of {name}", "KenLM, a sentence at a time"
    ours = _fastest(lists, _groups, scorer.score)
    if not find_spec("kenlm"):
        return Row(work, ours, peer, None, "KenLM is not installed", "as fast", None)
    import kenlm

    config = kenlm.Config()
    config.show_progress, config.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    score = kenlm.Model(str(path), config).score
    theirs = _fastest(
        lists,
        _groups,
        lambda batch: [score(" ".join(c.words)) for g in batch for c in g.candidates],
    )
    spared = _fastest(lists, _texts, lambda batch: [score(text) for text in batch])
    ratio, spared_ratio = (usage.cpu_seconds / ours.cpu_seconds for usage in (theirs, spared))
    result = f"{ratio:.1f} times as fast ({spared_ratio:.1f} if KenLM gets ready strings)"
    return Row(work, ours, peer, theirs.seconds, result, "as fast", ratio >= 1)


def _groups(lists: Sequence[NBestList]) -> list[Group]:
    return [Group(nbest.id, [Candidate(hyp.words) for hyp in nbest.hyps]) for nbest in lists]


def _texts(lists: Sequence[NBestList]) -> list[str]:
    return [" ".join(hyp.words) for nbest in lists for hyp in nbest.hyps]


def _fastest(
    lists: Sequence[NBestList],
    prepare: Callable[[Sequence[NBestList]], Batch],
    score: Callable[[Batch], object],
) -> Usage:
    """The time to score a stream of batches, each made just before, as `apply` makes them."""
    runs = []
    for _ in range(REPEATS):
        wall = cpu = 0.0
        for at in range(0, len(lists), LISTS_AT_ONCE):
            batch = prepare(lists[at : at + LISTS_AT_ONCE])
            wall, cpu = wall - time.perf_counter(), cpu - time.process_time()
            score(batch)
            wall, cpu = wall + time.perf_counter(), cpu + time.process_time()
        runs.append((cpu, wall))
    cpu, wall = min(runs)
    return Usage(wall, cpu, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
