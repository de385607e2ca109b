"""Open values on SLURP and Snips, beside a CRF tagger with an SVM for the intent."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .first_release import COMMIT, first_release
from .measure import RESCORE, Row, measure

PEER = (sys.executable, "-c", f"from {__name__} import peer; peer()")
# Accuracy and F1.
SLURP_TARGETS = 56, 73.5
SNIPS_TARGETS = {"lists": 26, "transcripts": 83}
TRAINING_TARGET = 2


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    if scale == 1:
        yield _slurp(data / "slurp", work)
        yield from _snips(data / "snips", work)


def _slurp(corpus: Path, work: Path) -> Row:
    """The weights are tuned on dev, so the figures are those of the report's cross-validation."""
    config = _configuration(corpus, work)
    ours = measure([*RESCORE, "run", config, "-o", work / "slurp"])
    tables = json.loads((work / "slurp/report.json").read_text("utf-8"))["tables"]
    table = next(table for table in tables if "F1" in table["columns"])
    row = next(row for row in table["rows"] if row[0].startswith("Full"))
    accuracy, f1 = (row[table["columns"].index(name)] for name in ("Accuracy", "F1"))
    seconds, (theirs,) = _peer_figures(corpus, [corpus / "dev/nbest.jsonl.gz"], work)
    return Row(
        "SLURP, train and test",
        ours,
        "CRF and SVM",
        seconds,
        f"accuracy {accuracy:.1f}, F1 {f1:.1f}; the peer {theirs[0]:.1f}, {theirs[1]:.1f}",
        "{}, {}".format(*SLURP_TARGETS),
        accuracy >= SLURP_TARGETS[0] and f1 >= SLURP_TARGETS[1],
    )


def _snips(corpus: Path, work: Path) -> Iterator[Row]:
    """The model that is applied to dev is trained and tuned on train alone."""
    config, model = _configuration(corpus, work), work / "snips"
    now, first = (
        measure([*command, "train", config, "-o", model])
        for command in (RESCORE, first_release(work))
    )
    ratio, target = first.cpu_seconds / now.cpu_seconds, f"{TRAINING_TARGET} times as fast"
    cpu, result = replace(now, seconds=now.cpu_seconds), f"{ratio:.1f} times as fast"
    met = ratio >= TRAINING_TARGET
    yield Row("train on Snips, CPU time", cpu, COMMIT, first.cpu_seconds, result, target, met)

    measure([*RESCORE, "train", config, "--set", "tuning.data=train", "-o", model])
    inputs = {"lists": corpus / "dev/nbest.jsonl.gz", "transcripts": work / "transcripts.jsonl"}
    with inputs["transcripts"].open("w", encoding="utf-8") as file:
        for id, words in _keyed(corpus / "dev/text").items():
            hypothesis = {"text": " ".join(words), "scores": {"asr": 0}}
            print(json.dumps({"id": id, "hyps": [hypothesis]}), file=file)
    seconds, of_peer = _peer_figures(corpus, list(inputs.values()), work)
    for (name, lists), theirs in zip(inputs.items(), of_peer, strict=True):
        ours = measure([*RESCORE, "apply", model, lists, "--jsonl"], work / "answers")
        results = map(json.loads, (work / "answers").read_text("utf-8").splitlines())
        accuracy, _ = _figures(corpus, {result["id"]: result["meaning"] for result in results})
        result = f"accuracy {accuracy:.1f}; the peer, which includes training, {theirs[0]:.1f}"
        least = SNIPS_TARGETS[name]
        met = accuracy >= least
        yield Row(f"Snips from {name}", ours, "CRF and SVM", seconds, result, str(least), met)


def _configuration(corpus: Path, work: Path) -> Path:
    files = {"nbest": "nbest.jsonl.gz", "text": "text", "meaning": "meaning", "speakers": "utt2spk"}
    splits = {
        split: {key: str(path) for key in files if (path := corpus / split / files[key]).exists()}
        for split in ("train", "dev")
    }
    path = work / f"{corpus.name}.yaml"
    path.write_text(json.dumps(splits), "utf-8")
    return path


def _keyed(path: Path) -> dict[str, list[str]]:
    return {id: rest for id, *rest in map(str.split, path.read_text("utf-8").splitlines())}


def _figures(corpus: Path, answers: Mapping[str, Sequence[str]]) -> tuple[float, float]:
    from rescore.evaluation.meanings import count_meanings

    references = _keyed(corpus / "dev/meaning")
    given = (frozenset(answers[id]) for id in references)
    counts = count_meanings(map(frozenset, references.values()), given)
    return counts.accuracy, counts.f1


def _peer_figures(
    corpus: Path, inputs: Sequence[Path], work: Path
) -> tuple[float, list[tuple[float, float]]]:
    path = f"PYTHONPATH={Path(__file__).parents[1]}:{Path(__file__).parents[2]}"
    usage = measure(["env", path, *PEER, corpus / "train", work / "crf", *inputs], work / "peer")
    answers = map(json.loads, (work / "peer").read_text("utf-8").splitlines())
    return usage.seconds, [_figures(corpus, own) for own in answers]


def peer() -> None:
    """Trains on a split's transcripts, and prints the answers for each file's first hypotheses."""
    import pycrfsuite
    from sklearn.feature_extraction.text import TfidfVectorizer
    from sklearn.pipeline import make_pipeline, make_union
    from sklearn.svm import LinearSVC

    from rescore import read_lists

    split, crf, *inputs = map(Path, sys.argv[1:])
    texts, meanings = _keyed(split / "text"), _keyed(split / "meaning")
    intents = [next(atom for atom in meanings[id] if atom.startswith("intent=")) for id in texts]
    ngrams = make_union(
        TfidfVectorizer(ngram_range=(1, 2), token_pattern=r"\S+"),
        TfidfVectorizer(ngram_range=(2, 5), analyzer="char_wb"),
    )
    svm = make_pipeline(ngrams, LinearSVC()).fit(list(map(" ".join, texts.values())), intents)
    trainer = pycrfsuite.Trainer("ap", {"max_iterations": 10}, verbose=False)
    for (id, words), intent in zip(texts.items(), intents, strict=True):
        trainer.append(_features(words, intent), _tags(words, set(meanings[id]) - {intent}))
    trainer.train(str(crf))
    tagger = pycrfsuite.Tagger()
    tagger.open(str(crf))
    for path in inputs:
        heard = {nbest.id: nbest.hyps[0].words if nbest.hyps else () for nbest in read_lists(path)}
        guesses = svm.predict(list(map(" ".join, heard.values()))).tolist()
        answers = {
            id: [intent, *_atoms(words, tagger.tag(_features(words, intent)))]
            for (id, words), intent in zip(heard.items(), guesses, strict=True)
        }
        print(json.dumps(answers))


def _features(words: Sequence[str], intent: str) -> list[dict[str, Any]]:
    """Three neighbours on either side, pairs, affixes and the intent."""
    padded = ["<s>"] * 3 + list(words) + ["</s>"] * 3
    return [
        {f"w{offset}": padded[at + offset] for offset in range(-3, 4)}
        | {"left": f"{padded[at - 1]} {word}", "right": f"{word} {padded[at + 1]}"}
        | {"prefix": word[:3], "suffix": word[-3:], "intent": intent, "own": f"{intent} {word}"}
        for at, word in enumerate(words, 3)
    ]


def _tags(words: Sequence[str], atoms: set[str]) -> list[str]:
    tags = ["O"] * len(words)
    for atom in sorted(atoms, key=lambda atom: (-len(atom.partition("=")[2]), atom)):
        slot, _, value = atom.partition("=")
        size = value.count("_") + 1
        for at in range(len(words)):
            if "_".join(words[at : at + size]) == value and set(tags[at : at + size]) == {"O"}:
                tags[at : at + size] = [f"B{slot}", *[f"I{slot}"] * (size - 1)]
                break
    return tags


def _atoms(words: Sequence[str], tags: Sequence[str]) -> list[str]:
    atoms: list[str] = []
    for word, before, tag in zip(words, ["O", *tags], tags, strict=False):
        if tag[0] == "I" and before[1:] == tag[1:]:
            atoms[-1] += f"_{word}"
        elif tag != "O":
            atoms.append(f"{tag[1:]}={word}")
    return atoms
