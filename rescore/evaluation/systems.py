"""A system's output beside the references, and the figures and lines that report on it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

from rescore.core.meaning import Meaning
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.evaluation.alternatives import closest_reading
from rescore.evaluation.meanings import count_meanings, gain
from rescore.evaluation.wer import Tokens, count_errors, word_errors

# Lines to print, and the same figures by name.
Summary = tuple[list[str], dict[str, Any]]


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
        tokens_of = str.split if self.normaliser.settings == NormaliseSettings() else self._tokens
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

    def summary(self) -> Summary:
        counts = count_errors(self.pairs(), self.missing)
        rates = {"wer": counts.wer, "ser": counts.ser, "errors": counts.errors}
        return counts.lines(), rates | asdict(counts)

    def statistics(self) -> list[tuple[int, int]]:
        """Each utterance's share of the numerator and of the denominator."""
        return [(word_errors(said, [heard])[0], len(said)) for said, heard in self.pairs()]

    def _tokens(self, text: str) -> Tokens:
        return self.normaliser.units(self.normaliser(text.split()))


@dataclass(frozen=True)
class MeaningSystem:
    measure: ClassVar[str] = "score"
    higher_is_better: ClassVar[bool] = True

    references: Sequence[Meaning]
    answers: Sequence[Meaning]
    accepted: Sequence[bool]
    missing: int

    def summary(self) -> Summary:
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
        return [(value, 1) for value in map(gain, self.references, self.answers, self.accepted)]


System = WordSystem | MeaningSystem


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
