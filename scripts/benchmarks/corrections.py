"""Word error rates with corrections, and several recognisers against NIST's ROVER.

The rates of `rescore run` are cross-validated. ROVER comes with Debian's sctk, and its rows are
left without a peer where that is not installed.
"""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from rescore.core.nbest import Words
from rescore.evaluation.wer import count_errors
from rescore.formats.lists.reading import read_lists
from rescore.formats.references import read_transcripts

from .measure import RESCORE, Row, Usage, measure

# The highest word error rate that will do, and the aim.
TARGETS = {
    "dstc2": (26.0, 24.5),
    "earnings21": (9.1, 8.3),
    "commonvoice": (15.0, 14.0),
    "librispeech/30best": (3.49, 3.49),
}
Texts = Mapping[str, Words]


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    if scale > 1:
        return
    for corpus in ("earnings21", "commonvoice"):
        yield from _votes(data / corpus, work)
    for corpus, (required, aim) in TARGETS.items():
        usage, first, ours = _cross_validated(data / corpus, work)
        result, target = f"WER {ours:.2f} against {first:.2f}", f"at most {required} (aim {aim})"
        met = round(ours, 2) <= required
        yield Row(f"run, {corpus} dev", usage, "first hypothesis", None, result, target, met)


def _cross_validated(corpus: Path, work: Path) -> tuple[Usage, float, float]:
    """The word error rates of the first hypothesis and of the full system."""
    config: dict[str, object] = {"objective": "wer"}
    for split in ("train", "dev"):
        if folder := next(corpus.glob(f"{split}*"), None):
            lists = next(folder.glob("nbest.*"), folder / "decode")
            config[split] = {"nbest": str(lists), "text": str(folder / "text")}
    (work / "config.yaml").write_text(json.dumps(config), encoding="utf-8")
    usage = measure([*RESCORE, "run", work / "config.yaml", "-o", work / corpus.name])
    tables = json.loads((work / corpus.name / "report.json").read_text(encoding="utf-8"))["tables"]
    table = next(table for table in tables if table["title"].startswith("dev"))
    rates = {row[0]: row[table["columns"].index("WER")] for row in table["rows"]}
    full = next(rate for name, rate in rates.items() if name.startswith("Full"))
    return usage, next(iter(rates.values())), full


def _votes(corpus: Path, work: Path) -> Iterator[Row]:
    """Both voters get the systems in the order of their rates on train."""
    train, said = _systems(corpus / "train"), read_transcripts(corpus / "train" / "text")
    ranked = sorted(train, key=lambda name: _wer(said, train[name]))
    dev, said = _systems(corpus / "dev"), read_transcripts(corpus / "dev" / "text")
    for names in (ranked[:3], ranked):
        for name in names:
            lines = (" ".join([id, *words]) + "\n" for id, words in dev[name].items())
            (work / f"{name}.txt").write_text("".join(lines), encoding="utf-8")
        systems = [f"{name}={work / name}.txt" for name in names]
        usage = measure([*RESCORE, "combine", "--vote", *systems], stdout=work / "voted")
        ours = _wer(said, read_transcripts(work / "voted"))
        what = f"combine --vote, {len(names)} systems of {corpus.name} dev"
        if not shutil.which("sctk"):
            yield Row(what, usage, "sctk is not installed", None, f"WER {ours:.2f}", "", None)
            continue
        peer, voted = _rover([dev[name] for name in names], list(said), work)
        theirs = _wer(said, voted)
        result = f"WER {ours:.2f} against {theirs:.2f}"
        yield Row(what, usage, "sctk rover", peer.seconds, result, "no higher", ours <= theirs)


def _systems(split: Path) -> dict[str, dict[str, Words]]:
    systems: dict[str, dict[str, Words]] = {}
    for nbest in read_lists(split / "nbest.jsonl.gz"):
        for hyp in nbest.hyps:
            systems.setdefault(hyp.system or "", {})[nbest.id] = hyp.words
    return systems


def _rover(systems: Sequence[Texts], ids: Sequence[str], work: Path) -> tuple[Usage, Texts]:
    """ROVER reads CTM, in sorted order. Each utterance is one second long, and `@` is no word."""
    command: list[str | Path] = ["sctk", "rover", "-m", "meth1", "-f", "0", "-o", work / "out.ctm"]
    for index, texts in enumerate(systems):
        with (work / f"{index}.ctm").open("w", encoding="utf-8") as file:
            for number, id in enumerate(ids):
                words = texts.get(id) or ("@",)
                for at, word in enumerate(words):
                    times = f"{at / len(words):.4f} {1 / len(words):.4f}"
                    print(f"u{number:06}", "A", times, word, 1.0, file=file)
        command += ["-h", work / f"{index}.ctm", "ctm"]
    usage, voted = measure(command), dict.fromkeys(ids, ())
    for line in (work / "out.ctm").read_text(encoding="utf-8").splitlines():
        recording, _, _, _, word, *_ = line.split()
        if word != "@":
            voted[ids[int(recording[1:])]] += (word,)
    return usage, voted


def _wer(said: Texts, heard: Texts) -> float:
    return count_errors((words, heard.get(id, ())) for id, words in said.items()).wer
