"""Finding names in a directory: against matching by letters alone, and among 100,000 values."""

from __future__ import annotations

import json
import random
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import yaml

from .measure import RESCORE, Row, measure

VALUES, TARGET_SCORE, TARGET_MS, TARGET_TRAINING_SECONDS = 100_000, 68, 25, 120
# Compares letters with the first five hypotheses, half by the best likeness and half by the mean.
# It rejects on that likeness plus its lead, weighted and cut as suits the very same lists best.
PEER = """
import gzip, json, sys
import numpy as np, yaml
from rapidfuzz import fuzz, process
def letters(text):
    return "".join(filter(str.isalnum, text.lower()))
names = yaml.safe_load(open(sys.argv[1]))["name"]
spelled, rows = list(map(letters, names)), []
meanings = dict(line.split() for line in open(sys.argv[3]))
for nbest in map(json.loads, gzip.open(sys.argv[2])):
    heard = [letters(hyp["text"]) for hyp in nbest["hyps"][:5]] or [""]
    alike = process.cdist(heard, spelled, scorer=fuzz.ratio)
    alike = (alike.max(axis=0) + alike.mean(axis=0)) / 2
    best, second = np.argpartition(-alike, (0, 1))[:2]
    is_right = meanings[nbest["id"]] == "name=" + names[best].replace(" ", "_")
    rows.append((alike[best], alike[best] - alike[second], 1 if is_right else -1))
likeness, lead, gain = np.array(rows).T
kept = (likeness + weight * lead >= least for weight in (1, 2, 3, 5, 8) for least in range(50, 200))
print(100 * max(gain[keep].sum() for keep in kept) / len(gain))
"""
ONE_AT_A_TIME = """
import sys, time
import numpy as np, rescore
model, lists = rescore.Model.load(sys.argv[1]), list(rescore.read_lists(sys.argv[2]))
if sys.argv[3:]:
    model = model.with_classes(sys.argv[3])
model.rescore(lists[0])
times = []
for nbest in lists[1:501]:
    start = time.process_time()
    model.rescore(nbest)
    times.append(1000 * (time.process_time() - start))
print(np.mean(times), np.quantile(times, 0.95))
"""


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    if scale != 1:
        return
    names, out = data / "names", work / "out"
    lists, meanings = names / "dev/nbest.jsonl.gz", names / "dev/meaning"
    measure([*RESCORE, "train", _config(names, names / "classes.yaml", work), "-o", work / "small"])
    ours = measure([*RESCORE, "apply", work / "small", lists, "--jsonl"], out)
    score = _score(out, meanings)
    peer = measure([sys.executable, "-c", PEER, names / "classes.yaml", lists, meanings], out)
    result = f"score {score:.1f} against {float(out.read_text()):.1f}"
    target, met = f"score {TARGET_SCORE}", score >= TARGET_SCORE
    yield Row("apply, names", ours, "letter matching", peer.seconds, result, target, met)

    large = _write_directory(names / "classes.yaml", work / "large.yaml")
    ours = measure([*RESCORE, "train", _config(names, large, work), "-o", work / "large"])
    result, target = f"{ours.cpu_seconds:.0f} CPU seconds", f"{TARGET_TRAINING_SECONDS} seconds"
    met = ours.cpu_seconds <= TARGET_TRAINING_SECONDS
    yield Row(f"train, {VALUES:,} names", ours, "", None, result, target, met)
    for how, model, added in (("trained", "large", []), ("added", "small", [large])):
        ours = measure([sys.executable, "-c", ONE_AT_A_TIME, work / model, lists, *added], out)
        mean, slow = map(float, out.read_text().split())
        result = f"{mean:.1f} ms on average, 95% under {slow:.1f} ms"
        work_done, one = f"one list, {VALUES:,} names {how}", replace(ours, seconds=mean / 1000)
        yield Row(work_done, one, "", None, result, f"{TARGET_MS} ms", slow < TARGET_MS)


def _config(names: Path, classes: Path, work: Path) -> Path:
    train = {"nbest": str(names / "train/nbest.jsonl.gz"), "meaning": str(names / "train/meaning")}
    (work / "names.yaml").write_text(json.dumps({"classes": str(classes), "train": train}))
    return work / "names.yaml"


def _score(answers: Path, meanings: Path) -> float:
    right = {id: atoms for id, *atoms in map(str.split, meanings.read_text().splitlines())}
    results = map(json.loads, answers.read_text().splitlines())
    gains = [1 if r["meaning"] == right[r["id"]] else -1 for r in results if r["accepted"]]
    return 100 * sum(gains) / len(right)


def _write_directory(classes: Path, path: Path) -> Path:
    """The real entries among others, whose surnames are halves of two real ones."""
    names, chance = yaml.safe_load(classes.read_text())["name"], random.Random(0)
    entries = dict.fromkeys(names)
    while len(entries) < VALUES:
        (first, *_), (*_, one), (*_, other) = map(str.split, chance.choices(names, k=3))
        entries[f"{first} {one[: len(one) // 2 + 1]}{other[len(other) // 2 :]}"] = None
    path.write_text(json.dumps({"name": sorted(entries)}, indent=1))
    return path
