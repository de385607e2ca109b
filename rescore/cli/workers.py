"""Rescoring in several processes, since most of the work holds Python's global lock."""

from __future__ import annotations

import gc
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from rescore.core.nbest import NBestList
from rescore.model import Model
from rescore.rescoring.rescorer import batches
from rescore.rescoring.result import Result
from rescore.scorers.scorer_set import traits_of

# A worker takes a second or two to load the model and to fill its caches. So workers start only
# after this much CPU time, which few inputs outlast, and only if so many batches are left then.
SECONDS_ALONE, FEWEST_BATCHES = 8.0, 2
# In a worker, its copy of the model.
_model: Model


def rescore_in_workers(
    model: Model, lists: Iterable[NBestList], jobs: int, alternatives: int, word_confidence: bool
) -> Iterator[Result]:
    """As `model.rescore_all`. A long input is shared among workers, each with its own model."""
    waiting, asked = batches(lists), (alternatives, word_confidence)
    is_large = any(traits_of(s).is_large for s in model.rescorer.scorer.scorers.scorers.values())
    start = time.process_time()
    for batch in waiting:
        yield from model.rescorer.rescore(batch, *asked)
        if jobs > 1 and not is_large and time.process_time() - start >= SECONDS_ALONE:
            break
    first = list(islice(waiting, FEWEST_BATCHES))
    if len(first) < FEWEST_BATCHES:
        yield from model.rescore_all(chain.from_iterable(first), *asked)
        return
    from concurrent.futures import Future, ProcessPoolExecutor
    from multiprocessing import get_context

    # Not forked, because the threads of the parser or of a user's scorer would not survive that.
    workers = ProcessPoolExecutor(jobs, get_context("spawn"), _prepare, (model, gc.get_threshold()))
    running: deque[Future[list[Result]]] = deque()
    try:
        running += [workers.submit(_rescore, batch, *asked) for batch in first[1:]]
        yield from model.rescorer.rescore(first[0], *asked)  # while the workers start
        for batch in waiting:
            running.append(workers.submit(_rescore, batch, *asked))
            if len(running) > 2 * jobs:
                yield from running.popleft().result()
        while running:
            yield from running.popleft().result()
    finally:
        workers.shutdown(cancel_futures=True)


def _prepare(model: Model, thresholds: tuple[int, int, int]) -> None:
    global _model
    _model = model
    gc.set_threshold(*thresholds)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent stops the workers
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    from multiprocessing import parent_process

    if parent := parent_process():
        parent.join()
        os._exit(1)


def _rescore(batch: list[NBestList], alternatives: int, word_confidence: bool) -> list[Result]:
    return _model.rescorer.rescore(batch, alternatives, word_confidence)
