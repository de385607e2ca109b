"""Makes the built-in weights of the phrase proposer.

    python scripts/phrase_weights.py DATA

DATA is the folder of public corpora that the tests use. Their training lists, and LibriSpeech's
dev_clean, are given made-up phrase lists: the rare words of the transcript among others that were
not said. Of the LibriSpeech lists that come with phrases, only the phrases that nobody says are
used, so those lists can measure the result.
"""

from __future__ import annotations

import argparse
import json
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from rapidfuzz.distance import Levenshtein

from rescore import NBestList, read_lists
from rescore.core.nbest import Words
from rescore.lm.kneser_ney import train_kneser_ney
from rescore.rescoring.phrases import judge
from rescore.rescoring.phrases.judge import Case, Lesson, look_alike, taught
from rescore.rescoring.phrases.listing import PhraseList
from rescore.rescoring.phrases.matches import Heard
from rescore.rescoring.phrases.network import Network


class Source(NamedTuple):
    """`draws` lists are drawn from a corpus. A word under `rare` of its text may be a phrase."""

    lists: str
    text: str
    draws: int
    rare: float = 6e-5


SOURCES = [
    Source("librispeech/10best/dev_clean/decode", "librispeech/10best/dev_clean/text", 5400),
    Source("earnings21/train/nbest.jsonl.gz", "earnings21/train/text", 2500),
    Source("commonvoice/train/nbest.jsonl.gz", "commonvoice/train/text", 2000),
    Source("dstc2/train/nbest.jsonl", "dstc2/train/text", 2000, rare=2e-3),
    Source("snips/train/nbest.jsonl.gz", "snips/train/text", 1500),
]
LIST_LENGTHS = (3, 10, 30, 100, 100, 100, 300)
LONG_LISTS = (3000, 30_000)
UNITS, L2, STEPS = 12, 10.0, 200


class Spoken(NamedTuple):
    heard: Heard
    reference: Words


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    said, unsaid = all_lessons(parser.parse_args().data)
    features = np.concatenate([lesson.features for lesson in said if lesson.matches])
    network = taught(Network.untrained(features, UNITS), said + unsaid, l2=L2, steps=STEPS)
    save(network)


def save(network: Network) -> None:
    state = {name: values.round(4).tolist() for name, values in network.to_state().items()}
    path = Path(judge.__file__).with_name(judge.BUILT_IN)
    path.write_text(json.dumps({"network": state}) + "\n", "utf-8")


def all_lessons(data: Path) -> tuple[list[Lesson], list[Lesson]]:
    """Lessons whose lists have the rare words that were said, and lessons whose lists do not."""
    random, others = Random(0), unsaid_words(data)
    long_lists = [PhraseList(random.sample(others, length)) for length in LONG_LISTS]
    said, unsaid = [], []
    for source in SOURCES:
        for is_said, lesson in lessons(data, source, others, long_lists, random):
            (said if is_said else unsaid).append(lesson)
    return said, unsaid


def lessons(
    data: Path, source: Source, others: Sequence[str], long_lists: list[PhraseList], random: Random
) -> Iterator[tuple[bool, Lesson]]:
    corpus = read_corpus(data / source.lists, data / source.text)
    counts = Counter(word for spoken in corpus for word in spoken.reference)
    most = max(1, source.rare * counts.total())
    rare = {word for word, count in counts.items() if count <= most and len(word) > 2}
    usual = [word for word, _ in counts.most_common(1000) if word not in rare]
    # Each half has the n-grams of the other half, of a little of it, of another domain, and none.
    foreign = train_kneser_ney(read_text(data / "slurp/train/text").values(), order=2)
    middle, languages = len(corpus) // 2, []
    for half in (corpus[middle:], corpus[:middle]):
        text = [spoken.reference for spoken in half]
        whole, little = (train_kneser_ney(part, order=2) for part in (text, text[:100]))
        languages.append([whole] * 5 + [little, foreign, None])
    elsewhere = {
        longest: sorted({p for s in corpus for p in phrases_in(s.reference, rare, longest, random)})
        for longest in (1, 3)
    }
    order = random.sample(range(len(corpus)), len(corpus))
    for draw in range(source.draws):
        at = order[draw % len(corpus)]
        heard, reference = corpus[at]
        longest, length = random.choice([1, 1, 1, 3]), random.choice(LIST_LENGTHS)
        phrases = random.sample(elsewhere[longest], min(length // 3, len(elsewhere[longest]) // 8))
        phrases += random.sample(others, length - len(phrases))
        is_said = random.random() < 0.7
        if is_said:
            phrases += phrases_in(reference, rare, longest, random)
        elif random.random() < 0.3:
            words = usual[: random.choice([100, 300])]
            phrases = [like for word in words if (like := look_alike(word, random)) not in counts]
        lists = [PhraseList(phrases)]
        if random.random() < 0.08:
            lists.append(random.choice(long_lists))
        language = random.choice(languages[at >= middle])
        yield is_said, Lesson.of(Case(heard, lists, language), reference)


def phrases_in(reference: Words, rare: set[str], longest: int, random: Random) -> list[str]:
    """Each rare word, among up to `longest` words."""
    phrases = []
    for at, word in enumerate(reference):
        if word in rare:
            length = random.randint(1, longest)
            start = max(0, at - random.randrange(length))
            phrases.append(" ".join(reference[start : start + length]))
    return phrases


def unsaid_words(data: Path) -> list[str]:
    folder = data / "librispeech/phrases/dev"
    said = {word for words in read_text(folder / "text").values() for word in words}
    listed = {phrase for nbest in read_lists(folder / "nbest.jsonl.gz") for phrase in nbest.phrases}
    return sorted(listed - said)


def read_text(path: Path) -> dict[str, Words]:
    lines = map(str.split, path.read_text("utf-8").splitlines())
    return {id: tuple(map(str.lower, words)) for id, *words in lines}


def read_corpus(lists: Path, text: Path) -> list[Spoken]:
    references = read_text(text)
    return [Spoken(heard(nbest), references[nbest.id]) for nbest in read_lists(lists) if nbest.hyps]


def heard(nbest: NBestList) -> Heard:
    """With posteriors from the recogniser's scores, or else from how near the others each is."""
    strings = [tuple(map(str.lower, hyp.words)) for hyp in nbest.hyps]
    scores = np.array([sum(hyp.scores.values()) for hyp in nbest.hyps], dtype=np.float64)
    if not scores.any():
        scores = -np.mean([[Levenshtein.distance(a, b) for a in strings] for b in strings], axis=0)
    shares: Counter[Words] = Counter()
    for words, score in zip(strings, np.exp(scores - scores.max()), strict=True):
        shares[words] += score
    posteriors = np.array(list(shares.values())) / shares.total()
    return Heard.of(max(shares, key=shares.__getitem__), list(shares), posteriors)


if __name__ == "__main__":
    main()
