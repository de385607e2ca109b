"""How much of a split the model has already seen, and whether it still counts as held out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from rescore.core.nbest import Words
from rescore.core.utterance import Utterance
from rescore.formats.references import read_sentences
from rescore.training.config.schema import Config
from rescore.training.data import TrainingData

# People repeat sentences, so a source is flagged only if it leaves far fewer of them new than its
# own repeats predict, and if enough new ones were to be expected.
NEW_SHARE_OF_EXPECTED, FEWEST_EXPECTED = 0.25, 5


@dataclass(frozen=True)
class Overlap:
    """`seen` is the share of transcripts that stand in a training source. `leaks` are phrases."""

    seen: float
    leaks: Sequence[str]


def overlap(name: str, data: TrainingData, config: Config) -> Overlap:
    utterances, leaks = data.splits[name], []
    sentences = [u.words for u in utterances if u.words and u.is_transcribed]
    for other in ("train", "dev") if name == "test" else (data.fitted_on,):
        if other != name and (shared := _count_shared(data.splits[other], utterances)):
            leaks.append(f"{shared} utterances of {name} are also in {other}")
    seen: set[Words] = set()
    for source, counts in _sources(name, data, config):
        own = [words for words in sentences if words in counts]
        seen.update(own)
        # By Good and Turing, a sentence is new as often as the source has one only once.
        expected = len(sentences) * sum(n == 1 for n in counts.values()) / max(counts.total(), 1)
        is_too_few = len(sentences) - len(own) < NEW_SHARE_OF_EXPECTED * expected
        if is_too_few and expected >= FEWEST_EXPECTED and not leaks:
            leaks.append(f"{len(own)} of the {len(sentences)} sentences of {name} are in {source}")
    return Overlap(sum(words in seen for words in sentences) / max(len(sentences), 1), leaks)


def _count_shared(fitted: Sequence[Utterance], others: Sequence[Utterance]) -> int:
    """Those with the same words, and the same id or the same scored list."""

    def keys(utterance: Utterance) -> Iterator[object]:
        yield utterance.id, utterance.words
        hyps = utterance.nbest.hyps[:3] if utterance.nbest else ()
        if len({value for hyp in hyps for value in hyp.scores.values() if value % 1}) > 2:
            yield utterance.words, *((hyp.text, *hyp.scores.values()) for hyp in hyps)

    known = {key for utterance in fitted for key in keys(utterance)}
    return sum(any(key in known for key in keys(utterance)) for utterance in others)


def _sources(name: str, data: TrainingData, config: Config) -> Iterator[tuple[str, Counter[Words]]]:
    if name != data.fitted_on:
        yield f"`{data.fitted_on}.text`", Counter(u.words for u in data.splits[data.fitted_on])
    if data.trees and name != data.fitted_on:
        yield "`train.trees`", Counter(data.normaliser(tree.words) for tree in data.trees)
    for scorer, settings in config.scorers.items():
        paths = getattr(settings, "text", None)
        for path in paths if isinstance(paths, tuple) else ():
            if getattr(path, "is_file", bool)():
                yield (
                    f"`scorers.{scorer}.text`",
                    Counter(map(data.normaliser, read_sentences(path, config.lists.encoding))),
                )
