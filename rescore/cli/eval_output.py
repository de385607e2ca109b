"""What `rescore eval` prints about the systems that it has scored."""

from __future__ import annotations

import re
from collections.abc import Sequence

from rescore.cli.eval_files import Files, Scored
from rescore.evaluation.alignment import operation
from rescore.evaluation.oracle import oracle_summary
from rescore.evaluation.phrases import PhraseCounts, PhraseSet
from rescore.evaluation.systems import (
    MeaningSystem,
    Summary,
    WordSystem,
    compare,
    summarise,
    tokens,
)
from rescore.formats.references import read_speakers

# Control characters, and marks that turn the rest of a line around.
_ACTS_ON_A_TERMINAL = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def summary_of(scored: Scored, interval: bool, oracle: bool) -> Summary:
    parts = [summarise(scored.system, interval)]
    if oracle and isinstance(scored.system, WordSystem):
        parts.append(oracle_summary(scored.system, scored.output.lists))
    if scored.common_phrases or scored.output.phrases:
        parts.append(_phrase_summary(scored))
    lines = [line for some, _ in parts for line in some]
    return lines, {name: value for _, figures in parts for name, value in figures.items()}


def with_comparison(
    scored: Sequence[Scored], summaries: Sequence[Summary], paths: Sequence[str]
) -> Summary:
    (first_lines, first), (second_lines, second) = summaries
    test_lines, test = compare(scored[0].system, scored[1].system)
    lines = [paths[0], *first_lines, "", paths[1], *second_lines, "", *test_lines]
    return lines, {"first": first, "second": second, **test}


def details(scored: Scored, alignments: bool, speakers: str | None, files: Files) -> str:
    """In the layouts of Kaldi's `per_utt` and `per_spk`, each after a blank line."""
    from rescore.formats.kaldi.wer_details import GAP, per_speaker, per_utterance

    system = scored.system
    assert not isinstance(system, MeaningSystem)
    aligned = {
        _shown(id): [(_shown(a or GAP), _shown(b or GAP), operation(a, b)) for a, b in pairs]
        for id, pairs in zip(system.ids, system.alignments(), strict=True)
    }
    tables = []
    if speakers:
        is_held = scored.speakers and speakers == files.ref
        known = scored.speakers if is_held else read_speakers(speakers, files.encoding)
        tables.append(per_speaker(aligned, {_shown(id): _shown(known[id]) for id in known}))
    if alignments:
        tables.append(per_utterance(aligned))
    return "".join(f"\n{table}" for table in tables)


def _phrase_summary(scored: Scored) -> Summary:
    system = scored.system
    assert not isinstance(system, MeaningSystem)

    def as_set(phrases: Sequence[str]) -> PhraseSet:
        return PhraseSet(tokens(system.normaliser, phrase) for phrase in phrases)

    common, counts = as_set(scored.common_phrases), PhraseCounts()
    for id, alignment in zip(system.ids, system.alignments(), strict=True):
        counts.add(alignment, [common, as_set(scored.output.phrases.get(id, ()))])
    return counts.summary()


def _shown(text: str) -> str:
    r"""Escape sequences as text, so that a word cannot clear the screen.

    >>> print(_shown("\x1b[2J"))
    \x1b[2J
    """
    return _ACTS_ON_A_TERMINAL.sub(lambda found: ascii(found[0])[1:-1], text)
