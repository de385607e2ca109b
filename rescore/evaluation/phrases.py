"""Word errors inside and outside listed phrases: the B-WER and U-WER of Le et al. 2021."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rescore.evaluation.alignment import Pair
from rescore.evaluation.wer import Tokens, percent


class PhraseSet:
    """Phrases as tokens, ready to be found in a text."""

    def __init__(self, phrases: Iterable[Tokens]) -> None:
        self._phrases = {tuple(phrase) for phrase in phrases if phrase}
        self._lengths = {len(phrase) for phrase in self._phrases}

    def places(self, words: Tokens) -> list[range]:
        runs = (range(at, at + n) for n in self._lengths for at in range(len(words) - n + 1))
        return [run for run in runs if tuple(words[run.start : run.stop]) in self._phrases]


@dataclass
class PhraseCounts:
    """The references' words and the errors, inside the phrases and outside them.

    A substitution or a deletion goes where the reference's word is. An insertion is inside if it
    is part of a phrase in the hypothesis, or breaks up one in the reference.

    >>> counts = PhraseCounts()
    >>> counts.add([("to", "to"), ("ravenna", "raven"), (None, "a")], [PhraseSet([["ravenna"]])])
    >>> counts
    PhraseCounts(words_inside=1, errors_inside=1, words_outside=1, errors_outside=1)
    """

    words_inside: int = 0
    errors_inside: int = 0
    words_outside: int = 0
    errors_outside: int = 0

    def add(self, alignment: Sequence[Pair], phrase_sets: Sequence[PhraseSet]) -> None:
        inside: set[int] = set()
        for side in (0, 1):
            places = [at for at, pair in enumerate(alignment) if pair[side] is not None]
            words = [pair[side] or "" for pair in alignment if pair[side] is not None]
            for run in (run for phrases in phrase_sets for run in phrases.places(words)):
                covered = range(places[run[0]], places[run[-1]] + 1)
                inside.update(at for at in covered if side == 0 or alignment[at][0] is None)
        for at, (said, heard) in enumerate(alignment):
            if at in inside:
                self.words_inside += said is not None
                self.errors_inside += said != heard
            else:
                self.words_outside += said is not None
                self.errors_outside += said != heard

    def summary(self) -> tuple[list[str], dict[str, dict[str, float]]]:
        """Lines to print, and the same figures by name."""
        lines, figures = [], {}
        for where, errors, words in (
            ("inside", self.errors_inside, self.words_inside),
            ("outside", self.errors_outside, self.words_outside),
        ):
            rate = percent(errors, words)
            lines.append(f"Errors {where} the phrases: {rate:.2f}% [ {errors} / {words} ]")
            figures[f"{where}_phrases"] = {"wer": rate, "errors": errors, "words": words}
        return lines, figures
