"""Converts the official DSTC2 release (Henderson, Thomson and Williams 2014) to rescore's files.

Each split gets nbest.jsonl, text, meaning and utt2spk; the ontology becomes classes.yaml.
Only the standard library is needed.
"""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

SPLITS = ("train", "dev", "test")
FILES = ("nbest.jsonl", "text", "meaning", "utt2spk")
# Lists and transcripts spell differently, and a rescorer should gain nothing from learning that.
SPELLINGS = {"goodbye": "good bye", "centre": "center", "ok": "okay", "postcode": "post code"}
NOISES = {"noise", "sil", "unintelligible", "cough", "breathing", "inaudible"}
FILLERS = {"uh", "um", "ah", "oh", "mm", "er", "hmm", "uhm", "umm", "erm"}
# The system's other values, such as names and telephone numbers, say nothing of the reply.
CONTEXT_SLOTS = {"food", "area", "pricerange"}


def normalised(text: str) -> str:
    words = text.lower().replace("'", "").split()
    kept = (w for w in words if "_" not in w and w not in NOISES and w not in FILLERS)
    return " ".join(SPELLINGS.get(word, word) for word in kept)


def atom_value(value: object) -> str:
    return "_".join(str(value).split())


def atoms(acts: list[dict[str, Any]], slots_with_values: set[str] | None = None) -> list[str]:
    """`act`, `request.slot` or `act.slot=value`, sorted."""
    found = set()
    for act in acts:
        if not act["slots"]:
            found.add(act["act"])
        for slot, value in act["slots"]:
            if slot == "slot":
                found.add(f"{act['act']}.{value}")
            elif slots_with_values is None or slot in slots_with_values:
                found.add(f"{act['act']}.{slot}={atom_value(value)}")
            else:
                found.add(f"{act['act']}.{slot}")
    return sorted(found)


def turns(call: Path) -> Iterator[tuple[str, str, str, str]]:
    """A line for each of FILES. The lists are the batch recogniser's."""
    log, label = read_json(call / "log.json"), read_json(call / "label.json")
    for logged, labelled in zip(log["turns"], label["turns"], strict=True):
        id = f"{log['session-id']}-{logged['turn-index']:02d}"
        context = atoms(logged["output"]["dialog-acts"], CONTEXT_SLOTS)
        hyps = [
            {"text": normalised(hyp["asr-hyp"]), "scores": {"asr": hyp["score"]}}
            for hyp in logged["input"]["batch"]["asr-hyps"]
        ]
        yield (
            json.dumps({"id": id, "context": context, "hyps": hyps}),
            f"{id} {normalised(labelled['transcription'])}".rstrip(),
            " ".join([id, *atoms(labelled["semantics"]["json"])]),
            f"{id} {log['caller-id']}",
        )


def calls_of(release: Path, split: str) -> list[Path]:
    """None are found if the release lacks the split: its archives come one by one."""
    listing = release / "scripts" / "config" / f"dstc2_{split}.flist"
    names = listing.read_text(encoding="utf-8").split() if listing.exists() else []
    calls = [release / "data" / name for name in names]
    return calls if any(call.is_dir() for call in calls) else []


def write_whole(path: Path, text: str) -> None:
    temporary = path.with_name(f".partial-{path.name}")
    temporary.write_text(text, encoding="utf-8")
    temporary.replace(path)


def write_split(calls: list[Path], folder: Path) -> int:
    rows = [row for call in calls for row in turns(call)]
    folder.mkdir(parents=True, exist_ok=True)
    for index, name in enumerate(FILES):
        write_whole(folder / name, "".join(f"{row[index]}\n" for row in rows))
    return len(rows)


def classes(ontology: dict[str, Any]) -> str:
    """JSON's strings and lists are YAML too."""
    lines = []
    for name, values in ontology["informable"].items():
        lines.append(f"{name}:\n")
        lines += [f"  {json.dumps(atom_value(v))}: {json.dumps([normalised(v)])}\n" for v in values]
    return "".join(lines)


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_text(encoding="utf-8"))
    except ValueError as error:
        raise OSError(f"{path} is not valid JSON: {error}") from error


def convert(release: Path, output: Path) -> None:
    ontology = read_json(release / "scripts" / "config" / "ontology_dstc2.json")
    output.mkdir(parents=True, exist_ok=True)
    for split in SPLITS:
        if calls := calls_of(release, split):
            print(f"{split}: {write_split(calls, output / split)} turns", file=sys.stderr)
        else:
            print(f"{split}: not in the release, skipped", file=sys.stderr)
    # Last, because run.sh takes a folder that has this file for a finished conversion.
    write_whole(output / "classes.yaml", classes(ontology))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the folder that holds data/ and scripts/")
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    try:
        convert(arguments.release, arguments.output)
    except OSError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
