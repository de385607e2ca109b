"""Times a whole process and records its peak memory."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

RESCORE = (sys.executable, "-m", "rescore")
# A child's peak memory starts at its parent's, so a small process stands between.
LAUNCHER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(sys.argv[2], sys.argv[2:], os.environ), 0)
figures = time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
print(*figures, file=open(sys.argv[1], "w"), flush=True)
sys.exit(status != 0)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Row:
    """One line of the benchmark's table. `met` is None where there is no target."""

    work: str
    ours: Usage
    peer: str
    peer_seconds: float | None
    result: str
    target: str
    met: bool | None


def measure(command: Sequence[str | Path], stdout: Path | None = None, repeats: int = 1) -> Usage:
    """The fastest of some runs of a command, which must succeed."""
    runs = [_run_once(command, stdout or Path(os.devnull)) for _ in range(repeats)]
    return min(runs, key=lambda usage: usage.seconds)


def _run_once(command: Sequence[str | Path], stdout: Path) -> Usage:
    with stdout.open("wb") as output, tempfile.NamedTemporaryFile("r") as report:
        launcher = [sys.executable, "-S", "-c", LAUNCHER, report.name, *command]
        done = subprocess.run(launcher, stdout=output, stderr=subprocess.PIPE, text=True)
        if done.returncode:
            raise RuntimeError(f"{command} failed:\n{done.stderr}")
        return Usage(*map(float, report.read().split()))
