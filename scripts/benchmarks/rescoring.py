"""Training, applying and sweeping on DSTC2, start-up, and the demo."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from .measure import RESCORE, Row, measure

CONFIG = Path(__file__).parents[2] / "conf/dstc2.yaml"
ONE_AT_A_TIME = """
import statistics, sys, time
from rescore import Model, read_lists
model, times = Model.load(sys.argv[1]), []
for nbest, _ in zip(read_lists(sys.argv[2]), range(1000)):
    start = time.perf_counter()
    model.rescore(nbest)
    times.append(1000 * (time.perf_counter() - start))
print(statistics.median(times), statistics.quantiles(times[1:], n=100)[-1])
"""
# The second is the worst case: every point has weights of its own.
GRIDS = {
    "N, weight and threshold": "{n: {from: 1, to: 10}, weights: {parse: {from: 1, to: 40}}, "
    "threshold: {from: -6, to: 0, step: 0.25}}",
    "two weights": "{weights: {parse: {from: 1, to: 100}, ngram: {from: 0.01, to: 1, step: 0.01}}}",
}


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    source, model = data / "dstc2", work / "model1"
    larger = _repeated(source, work / f"data{scale}", scale)
    training = measure([*RESCORE, "train", CONFIG, "--data", larger, "-o", work / f"model{scale}"])
    met = training.seconds < 180 and training.peak_mb < 2000
    target = ("3 minutes, 2 GB", met) if scale == 1 else ("", None)
    yield Row(f"train on DSTC2, {11_677 * scale:,} lists", training, "", None, "", *target)
    if not model.exists():
        measure([*RESCORE, "train", CONFIG, "--data", source, "-o", model])
    yield _apply(model, source / "dev/nbest.jsonl", larger / "many.jsonl", scale)
    if scale == 1:
        yield from _latency(model, source / "dev/nbest.jsonl", work)
        yield from _sweeps(source, work)
        fresh = ["env", f"NUMBA_CACHE_DIR={work / 'cache'}", f"MPLCONFIGDIR={work / 'fonts'}"]
        demo = measure([*fresh, *RESCORE, "demo", "-o", work / "demo"])
        yield Row("demo, with first compilation", demo, "", None, "", "60 s", demo.seconds < 60)


def _apply(model: Path, lists: Path, many: Path, scale: int) -> Row:
    count = len(lists.read_text("utf-8").splitlines()) * scale
    many.write_text(lists.read_text("utf-8") * scale, "utf-8")
    usage = measure([*RESCORE, "apply", model, many, "--jsonl"], repeats=2)
    rate = count / usage.seconds
    work = f"apply, full DSTC2 model, {count:,} lists"
    return Row(work, usage, "", None, f"{rate:,.0f} lists a second", "500", rate >= 500)


def _latency(model: Path, lists: Path, work: Path) -> Iterator[Row]:
    usage = measure([sys.executable, "-c", ONE_AT_A_TIME, model, lists], work / "times")
    median, slow = map(float, (work / "times").read_text().split())
    result = f"{median:.1f} ms; 99% under {slow:.1f} ms"
    yield Row("one list in memory, 1,000 times", usage, "", None, result, "10 ms", median < 10)
    (work / "one.jsonl").write_text(lists.read_text("utf-8").splitlines()[0], "utf-8")
    one = measure([*RESCORE, "apply", model, work / "one.jsonl"], repeats=3)
    yield Row("apply on one list", one, "", None, "", "1.5 s", one.seconds < 1.5)
    usage = measure([*RESCORE, "--help"], repeats=3)
    yield Row("--help", usage, "", None, "", "0.3 s", usage.seconds < 0.3)


def _sweeps(source: Path, work: Path) -> Iterator[Row]:
    command = [*RESCORE, "sweep", CONFIG, "--data", source, "-o", work / "sweep"]
    measure(command)
    for name, grid in GRIDS.items():
        usage = measure([*command, "--set", f"sweep={grid}"])
        yield Row(
            f"sweep of 10,000 points: {name}", usage, "", None, "", "seconds", usage.seconds < 20
        )


def _repeated(source: Path, folder: Path, times: int) -> Path:
    """The corpus with its training split repeated under new ids."""
    (folder / "train").mkdir(parents=True)
    for name in ("dev", "classes.yaml"):
        (folder / name).symlink_to(source / name)
    for name in ("nbest.jsonl", "text", "meaning", "utt2spk"):
        lines = (source / "train" / name).read_text("utf-8").splitlines()
        with (folder / "train" / name).open("w", encoding="utf-8") as file:
            file.writelines(f"{_renamed(line, copy)}\n" for copy in range(times) for line in lines)
    return folder


def _renamed(line: str, copy: int) -> str:
    if not line.startswith("{"):
        return f"{copy}-{line}"
    record = json.loads(line)
    return json.dumps(record | {"id": f"{copy}-{record['id']}"})
