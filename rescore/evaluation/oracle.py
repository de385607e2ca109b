"""The oracle of N-best lists: the error rate if the best hypothesis of each were chosen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from rescore.evaluation.alternatives import closest_reading
from rescore.evaluation.systems import Summary, WordSystem, tokens
from rescore.evaluation.wer import word_errors


def oracle_summary(first: WordSystem, lists: Mapping[str, Sequence[str]]) -> Summary:
    """`first` scores the first hypotheses, and `lists` has the texts of all of them."""
    best = [
        _best(first, id, reference, lists.get(id) or [""])
        for id, reference in zip(first.ids, first.references, strict=True)
    ]
    _, figures = replace(first, hypotheses=best).summary()
    mean = sum(len(lists.get(id, ())) for id in first.ids) / len(first.ids)
    line = (
        f"Oracle: {figures['wer']:.2f}% [ {figures['errors']} / {figures['words']} ] "
        f"with the best of each list; a list has {mean:.1f} hypotheses on average."
    )
    return [line], {"oracle": figures | {"mean_hypotheses": mean}}


def _best(system: WordSystem, id: str, reference: str, texts: Sequence[str]) -> str:
    def tokens_of(text: str) -> Sequence[str]:
        return tokens(system.normaliser, text)

    hypotheses = list(map(tokens_of, texts))
    if id in system.choices:
        readings = (closest_reading(system.choices[id], heard, tokens_of) for heard in hypotheses)
        errors = [word_errors(*pair)[0] for pair in zip(readings, zip(hypotheses), strict=True)]
    else:
        errors = word_errors(tokens_of(reference), hypotheses)
    return texts[errors.index(min(errors))]
