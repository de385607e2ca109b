"""The first release, unpacked from the history, as a peer to measure speed against."""

from __future__ import annotations

import subprocess
import sys
from pathlib import Path

COMMIT = "01ac724"
REPOSITORY = Path(__file__).resolve().parents[2]
# The folder goes first on the path, ahead of the working directory and the installed package.
_RUN = "import sys; sys.path.insert(0, sys.argv.pop(1)); from rescore.cli import main; main()"


def first_release(work: Path) -> tuple[str, ...]:
    """The command that stands for `rescore` at that commit. It is unpacked once, under `work`."""
    folder = (work / f"rescore-{COMMIT}").resolve()
    if not (folder / "rescore").is_dir():
        archive = subprocess.run(
            ["git", "-C", REPOSITORY, "archive", COMMIT, "rescore"], capture_output=True
        )
        if archive.returncode:
            raise RuntimeError(
                f"commit {COMMIT} is needed, and a shallow clone lacks it; try "
                f"`git fetch --unshallow`:\n{archive.stderr.decode(errors='replace')}"
            )
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return (sys.executable, "-c", _RUN, str(folder))
