"""Measures speed and memory, each beside its peer in the same run.

    python scripts/benchmark.py DATA [--only NAME ...] [--scales 1 10]

DATA is the folder of public corpora that the tests use. The peers come with the extras `test` and
`peers`. Run it on an idle machine.
"""

from __future__ import annotations

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.measure import Row

# Every file of that folder that has a function `rows` is a benchmark.
NAMES = [
    path.stem
    for path in sorted(Path(__file__).with_name("benchmarks").glob("*.py"))
    if "\ndef rows(" in path.read_text(encoding="utf-8")
]
HEADER = ("Scale", "Work", "Seconds", "Peak MB", "Peer", "Its seconds", "Result", "Target", "Met")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--only", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--scales", nargs="+", type=int, choices=(1, 10), default=(1, 10))
    arguments = parser.parse_args()
    print_line(HEADER)
    print_line(("---",) * len(HEADER))
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as work:
            for scale in arguments.scales:
                rows = import_module(f"benchmarks.{name}").rows
                for row in rows(arguments.data.resolve(), Path(work), scale):
                    print_line((str(scale), *cells(row)))


def cells(row: Row) -> tuple[str, ...]:
    theirs = "" if row.peer_seconds is None else f"{row.peer_seconds:.2f}"
    met = {True: "yes", False: "NO", None: ""}[row.met]
    ours = f"{row.ours.seconds:.2f}", f"{row.ours.peak_mb:.0f}"
    return row.work, *ours, row.peer, theirs, row.result, row.target, met


def print_line(line: tuple[str, ...]) -> None:
    print("|", " | ".join(line), "|", flush=True)


if __name__ == "__main__":
    main()
