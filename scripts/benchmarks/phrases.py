"""One list at a time with 100,000 phrases loaded, beside the same model without phrases."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from pathlib import Path

from .measure import Row, measure

TRAIN_WITHOUT_PHRASES = """
import sys
from dataclasses import replace
from rescore import read_lists, train

lists = [replace(nbest, phrases=()) for nbest in read_lists(f"{sys.argv[1]}/nbest.jsonl.gz")][1::5]
said = dict(line.split(maxsplit=1) for line in open(f"{sys.argv[1]}/text", encoding="utf-8"))
text = {nbest.id: said[nbest.id].strip() for nbest in lists}
train({"objective": "wer", "dev": {"nbest": lists, "text": text}}).save(sys.argv[2])
"""
ONE_AT_A_TIME = """
import random, statistics, sys, time
from dataclasses import replace
from rescore import Model, read_lists

def milliseconds(model):
    times = []
    for nbest in lists:
        start = time.process_time()
        model.rescore(nbest)
        times.append(1000 * (time.process_time() - start))
    return times

lists, chance = list(read_lists(sys.argv[2])), random.Random(0)
words = chance.sample(sorted({phrase for nbest in lists for phrase in nbest.phrases}), 100_000)
longest = int(sys.argv[3])
phrases = [" ".join([word, *chance.sample(words, chance.randrange(longest))]) for word in words]
lists, model = [replace(nbest, phrases=()) for nbest in lists[::10]], Model.load(sys.argv[1])
without, times = milliseconds(model), milliseconds(model.with_phrases(phrases))
slow = statistics.quantiles(times[1:], n=20)[-1]
print(statistics.median(times), slow, times[0] / 1000, sum(without[1:]) / 1000)
"""


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    if scale != 1:
        return
    folder, model = data / "librispeech/phrases/dev", work / "model"
    measure([sys.executable, "-c", TRAIN_WITHOUT_PHRASES, folder, model])
    for longest, kind in ((1, "one word"), (3, "up to three words")):
        command = [sys.executable, "-c", ONE_AT_A_TIME, model, folder / "nbest.jsonl.gz"]
        usage = measure([*command, str(longest)], work / "times")
        median, slow, first, without = map(float, (work / "times").read_text().split())
        result = (
            f"{median:.1f} ms; 95% under {slow:.1f} ms; the first, with indexing, {first:.1f} s"
        )
        name = f"one LibriSpeech list with 100,000 phrases of {kind}"
        yield Row(name, usage, "no phrases", without, result, "25 ms", median < 25)
