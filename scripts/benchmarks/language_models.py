"""ARPA models: the speed of scoring N-best lists beside KenLM's, and the memory of a large one.

The large model has ten million n-grams at either scale; `scale` multiplies the lists.
"""

from __future__ import annotations

import resource
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator
from importlib.util import find_spec
from itertools import chain, islice
from multiprocessing import Process
from pathlib import Path

import numpy as np

from rescore.formats.arpa_output import write_arpa
from rescore.formats.lists import read_lists
from rescore.formats.references import read_transcripts
from rescore.lm.kneser_ney import estimate, train_kneser_ney
from rescore.lm.listing import to_listing
from rescore.scorers.arpa import ArpaScorer, ArpaSettings
from rescore.scorers.base import Candidate, Corpus, Group
from rescore.vocabulary import END, MARKS, Encoded, Vocabulary

from .measure import Row, Usage, measure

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
    """Each side starts from the form that it likes: words for us, whole strings for KenLM."""
    lists = list(read_lists(source)) * scale
    groups = [Group(nbest.id, [Candidate(hyp.words) for hyp in nbest.hyps]) for nbest in lists]
    scorer = ArpaScorer.fit(Corpus(), ArpaSettings((path,)))
    batches = [groups[at : at + LISTS_AT_ONCE] for at in range(0, len(groups), LISTS_AT_ONCE)]
    ours = _fastest(lambda: [scorer.score(batch) for batch in batches])
    work, peer = f"ARPA scoring of {name}", "KenLM, a sentence at a time"
    if not find_spec("kenlm"):
        return Row(work, ours, peer, None, "KenLM is not installed", "as fast", None)
    import kenlm

    config = kenlm.Config()
    config.show_progress, config.arpa_complain = False, kenlm.ARPALoadComplain.NONE
    score = kenlm.Model(str(path), config).score
    theirs = _fastest(lambda: [score(hyp.text) for nbest in lists for hyp in nbest.hyps])
    ratio = theirs.cpu_seconds / ours.cpu_seconds
    return Row(
        work, ours, peer, theirs.seconds, f"{ratio:.1f} times as fast", "as fast", ratio >= 1
    )


def _fastest(run: Callable[[], object], repeats: int = 5) -> Usage:
    usages = []
    for _ in range(repeats):
        wall, cpu = time.perf_counter(), time.process_time()
        run()
        seconds = time.perf_counter() - wall, time.process_time() - cpu
        usages.append(Usage(*seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024))
    return min(usages, key=lambda usage: usage.cpu_seconds)
