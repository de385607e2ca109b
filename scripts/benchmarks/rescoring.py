"""Training, applying and sweeping on DSTC2, start-up, and the demo."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from .first_release import COMMIT, first_release
from .measure import RESCORE, Row, Usage, measure

Arguments = list[str | Path]

CONFIG = Path(__file__).parents[2] / "conf/dstc2.yaml"
LISTS, MOST_MB = 11_677, 2000
# As ratios of CPU time to the first release's.
APPLY_TARGET, TRAINING_TARGET = 1.5, 1.5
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
    source, model = data / "dstc2", work / "model"
    larger = _repeated(source, work / f"data{scale}", scale)
    # Of the two turns, the first also fills the compiler's cache.
    ours, first = _in_turns(work, lambda end: _train(source, work / f"model{end}"), turns=2)
    if scale == 1:
        ratio = ours.cpu_seconds / first.cpu_seconds
        met = ours.seconds < 180 and ours.peak_mb < MOST_MB
        yield Row(f"train on DSTC2, {LISTS:,} lists", ours, "", None, "", "3 minutes, 2 GB", met)
        result, target = f"{ratio:.2f} times as long", f"at most {TRAINING_TARGET} times"
        yield _cpu_row("train on DSTC2", ours, first, result, target, ratio <= TRAINING_TARGET)
        yield _apply_beside_the_first_release(source / "dev/nbest.jsonl", work)
    else:
        yield _train_on_more(larger, work, scale, ours)
    yield _apply(model, source / "dev/nbest.jsonl", larger / "many.jsonl", scale)
    if scale == 1:
        yield from _latency(model, source / "dev/nbest.jsonl", work)
        yield from _sweeps(source, work)
        fresh = ["env", f"NUMBA_CACHE_DIR={work / 'cache'}", f"MPLCONFIGDIR={work / 'fonts'}"]
        demo = measure([*fresh, *RESCORE, "demo", "-o", work / "demo"])
        yield Row("demo, with first compilation", demo, "", None, "", "60 s", demo.seconds < 60)


def _train(corpus: Path, model: Path) -> Arguments:
    return ["train", CONFIG, "--data", corpus, "-o", model]


def _in_turns(work: Path, arguments: Callable[[str], Arguments], turns: int) -> list[Usage]:
    """Our run and the first release's of least CPU time. By turns, a busy moment favours neither.

    `arguments` is given an ending that tells the two releases' models apart.
    """
    commands = {"": RESCORE, "-first": first_release(work)}
    runs = [
        [measure([*command, *arguments(end)]) for end, command in commands.items()]
        for _ in range(turns)
    ]
    return [min(own, key=lambda run: run.cpu_seconds) for own in zip(*runs, strict=True)]


def _cpu_row(work: str, ours: Usage, first: Usage, result: str, target: str, met: bool) -> Row:
    usage = replace(ours, seconds=ours.cpu_seconds)
    peer = f"commit {COMMIT}, {first.peak_mb:.0f} MB"
    return Row(f"{work}, CPU time", usage, peer, first.cpu_seconds, result, target, met)


def _apply_beside_the_first_release(lists: Path, work: Path) -> Row:
    """Each release applies the model that it trained, with its own defaults."""
    ours, first = _in_turns(
        work, lambda end: ["apply", work / f"model{end}", lists, "--jsonl"], turns=3
    )
    ratio = first.cpu_seconds / ours.cpu_seconds
    result, target = f"{ratio:.2f} times as fast", f"{APPLY_TARGET} times as fast"
    return _cpu_row("apply on DSTC2 dev", ours, first, result, target, ratio >= APPLY_TARGET)


def _train_on_more(corpus: Path, work: Path, scale: int, once: Usage) -> Row:
    """`once` is our training on the corpus as it stands."""
    ours, first = _in_turns(work, lambda end: _train(corpus, work / f"larger{end}"), turns=1)
    growth = ours.cpu_seconds / once.cpu_seconds
    result = (
        f"{ours.cpu_seconds / first.cpu_seconds:.2f} times as long; "
        f"{growth:.1f} times our time on {LISTS:,}"
    )
    met = ours.peak_mb < MOST_MB and growth <= scale
    name = f"train on DSTC2, {LISTS * scale:,} lists"
    return _cpu_row(name, ours, first, result, "2 GB, linear time", met)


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
