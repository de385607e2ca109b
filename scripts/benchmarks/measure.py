"""Times a whole process and records its peak memory."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

RESCORE = (sys.executable, "-m", "rescore")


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
    with stdout.open("wb") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Usage(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
