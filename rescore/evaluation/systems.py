"""A system's output beside the references, and the figures and lines that report on it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any, ClassVar

from rescore.core.meaning import Meaning
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.spacing import split_words
from rescore.core.spelling import visible
from rescore.evaluation.alignment import Pair, align
from rescore.evaluation.alternatives import closest_reading
from rescore.evaluation.sclite import align_as_sclite
from rescore.evaluation.wer import ErrorCounts, Tokens, count_errors, count_operations, word_errors

# Lines to print, and the same figures by name.
Summary = tuple[list[str], dict[str, Any]]
# With fewer, loading NumPy costs more than it saves.
_UTTERANCES_WORTH_BULK = 40_000
# A text that may be too long to align must have its words for the message.
_LONGEST_IN_BULK = 50_000


@dataclass(frozen=True)
class WordSystem:
    """Texts in the order of `ids`. `choices` has the references that allow alternatives."""

    measure: ClassVar[str] = "error rate"
    higher_is_better: ClassVar[bool] = False

    ids: Sequence[str]
    references: Sequence[str]
    hypotheses: Sequence[str]
    choices: Mapping[str, Sequence[Any]]
    normaliser: Normaliser
    missing: int

    def pairs(self) -> Iterator[tuple[Tokens, Tokens]]:
        """Split only as they are used, which keeps memory small."""
        tokens_of = self.tokens_of
        pairs = zip(map(tokens_of, self.references), map(tokens_of, self.hypotheses), strict=True)
        if not self.choices:
            return pairs
        return (
            (
                closest_reading(self.choices[id], heard, tokens_of) if id in self.choices else said,
                heard,
            )
            for id, (said, heard) in zip(self.ids, pairs, strict=True)
        )

    def alignments(self) -> Iterable[list[Pair]]:
        return (align(said, heard) for said, heard in self.pairs())

    def counts(self) -> ErrorCounts:
        if not self._suits_bulk():
            return count_errors(self.pairs(), self.missing)
        from rescore.evaluation.bulk import count_errors_in_bulk

        return count_errors_in_bulk(self.references, self.hypotheses, self.missing)

    def summary(self) -> Summary:
        return _summary(self.counts())

    def statistics(self) -> list[tuple[int, int]]:
        """Each utterance's share of the numerator and of the denominator."""
        return [(word_errors(said, [heard])[0], len(said)) for said, heard in self.pairs()]

    def _suits_bulk(self) -> bool:
        if self.normaliser.settings != NormaliseSettings() or self.choices:
            return False
        longest = max(map(len, self.references), default=0)
        return len(self.ids) >= _UTTERANCES_WORTH_BULK and longest <= _LONGEST_IN_BULK

    @cached_property
    def tokens_of(self) -> Callable[[str], Tokens]:
        """Splits a text of these into what errors are counted in, by the quickest way."""
        if self.normaliser.settings != NormaliseSettings():
            return partial(tokens, self.normaliser)
        if not self.choices and all(map(str.isascii, chain(self.references, self.hypotheses))):
            return str.split
        return lambda text: split_words(visible(text))


@dataclass(frozen=True)
class TimedSystem:
    """The segments of an STM file and the words of a CTM file that fall in them.

    Both sides may have alternatives, and they are aligned with sclite's costs.
    """

    measure: ClassVar[str] = "error rate"
    higher_is_better: ClassVar[bool] = False

    ids: Sequence[str]
    references: Sequence[Sequence[Any]]
    hypotheses: Sequence[Sequence[Any]]
    normaliser: Normaliser
    missing: int

    def alignments(self) -> Iterable[list[Pair]]:
        return self._alignments

    def summary(self) -> Summary:
        return _summary(count_operations(self._alignments, self.missing))

    def statistics(self) -> list[tuple[int, int]]:
        counts = (count_operations([pairs]) for pairs in self._alignments)
        return [(each.errors, each.words) for each in counts]

    @cached_property
    def _alignments(self) -> list[list[Pair]]:
        sides = zip(self.references, self.hypotheses, strict=True)
        return [align_as_sclite(*side, partial(tokens, self.normaliser)) for side in sides]


def tokens(normaliser: Normaliser, text: str) -> Tokens:
    return normaliser.units(normaliser(split_words(text)))


def _summary(counts: ErrorCounts) -> Summary:
    rates = {"wer": counts.wer, "ser": counts.ser, "errors": counts.errors}
    return counts.lines(), rates | asdict(counts)


@dataclass(frozen=True)
class MeaningSystem:
    measure: ClassVar[str] = "score"
    higher_is_better: ClassVar[bool] = True

    references: Sequence[Meaning]
    answers: Sequence[Meaning]
    accepted: Sequence[bool]
    missing: int

    def summary(self) -> Summary:
        from rescore.evaluation.meanings import count_meanings  # it loads NumPy

        counts = count_meanings(self.references, self.answers, self.accepted)
        lines = [
            f"%SCORE {counts.score:.2f} [ {counts.correct} correct, {counts.incorrect} incorrect, "
            f"{counts.no_answer} no answer ]" + (" [PARTIAL]" if self.missing else ""),
            f"%ACC {counts.accuracy:.2f} [ {counts.exact} / {counts.with_meaning} ]",
            f"%F1 {counts.f1:.2f} [ precision {counts.precision:.2f}, recall {counts.recall:.2f} ]",
            f"Scored {counts.utterances} sentences, {self.missing} not present in hyp.",
        ]
        names = ("score", "accuracy", "f1", "precision", "recall", "no_answer")
        rates = {name: getattr(counts, name) for name in names}
        return lines, rates | asdict(counts) | {"missing": self.missing}

    def statistics(self) -> list[tuple[int, int]]:
        from rescore.evaluation.meanings import gain

        return [(value, 1) for value in map(gain, self.references, self.answers, self.accepted)]


System = WordSystem | TimedSystem | MeaningSystem


def summarise(system: System, with_interval: bool) -> Summary:
    lines, figures = system.summary()
    if not with_interval:
        return lines, figures
    from rescore.evaluation.significance import confidence_interval  # NumPy is slow to load

    numerators, denominators = zip(*system.statistics(), strict=True)
    _, low, high = (100 * rate for rate in confidence_interval(numerators, denominators))
    line = f"95% interval of the {system.measure}: {low:.2f} to {high:.2f}"
    return [*lines, line], figures | {"interval": [low, high]}


def compare(first: System, second: System) -> Summary:
    """By the paired bootstrap and the sign test, over the same utterances."""
    from rescore.evaluation.significance import paired_bootstrap, sign_test

    before, sizes = zip(*first.statistics(), strict=True)
    after, second_sizes = zip(*second.statistics(), strict=True)
    bootstrap = paired_bootstrap(before, after, sizes, second_sizes)
    change, low, high = (100 * rate for rate in bootstrap.difference)
    rose, fell = (sum(map(order, after, before)) for order in (int.__gt__, int.__lt__))
    signs = sign_test(rose, fell) if first.higher_is_better else sign_test(fell, rose)
    lines = [
        f"Change in the {first.measure}: {change:+.2f}, 95% interval {low:+.2f} to {high:+.2f}",
        f"Paired bootstrap: p = {bootstrap.p:.2g}",
        f"Sign test: the second is better on {signs.plus} utterances and worse on {signs.minus}, "
        f"p = {signs.p:.2g}",
    ]
    figures = {"change": change, "interval": [low, high], "bootstrap_p": bootstrap.p}
    return lines, figures | {"better": signs.plus, "worse": signs.minus, "sign_test_p": signs.p}
