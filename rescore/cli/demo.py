"""`rescore demo`."""

from __future__ import annotations

import shlex
from pathlib import Path

import click

from rescore.cli.run import run_and_report

DATA = Path(__file__).parent / "demo_data"


@click.command()
@click.option("-o", "--output", default="exp/demo", show_default=True, metavar="DIR")
def command(output: str) -> None:
    """Run the whole job on bundled data.

    Synthetic speech about finding one's way round a city, decoded by a real recogniser. The data
    and its configuration are copied to DIR/data, to try things on.
    """
    from rescore.formats.io.output import replacing
    from rescore.training.config.loading import load_config

    folder = Path(output)
    for file in sorted(path for path in DATA.rglob("*") if path.is_file()):
        copy = folder / "data" / file.relative_to(DATA)
        if not copy.exists():  # the user may have edited it
            with replacing(copy) as temporary:
                temporary.write_bytes(file.read_bytes())
    results = run_and_report(load_config(DATA / "demo.yaml"), folder, is_brief=True)
    paths = [str(folder / "model"), str(folder / "data" / "test" / "nbest.jsonl.gz")]
    click.echo(f"Now try: {shlex.join(['rescore', 'apply', *paths])}", err=True)
    if results.summary.example:
        explain = ["rescore", "explain", *paths, results.summary.example.id]
        click.echo(f"     or: {shlex.join(explain)}", err=True)
