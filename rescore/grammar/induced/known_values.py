"""The values that training has met, and the phrases that stood for them, said or misheard."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.state import State
from rescore.grammar.induced.slots import Annotated, squeezed

# An utterance is its transcript, and then the hypotheses that were heard for it.
Utterance = Sequence[Annotated]


class Own(NamedTuple):
    """What one training utterance added to the counts: values by (phrase, slot), and atoms.

    It is taken off again while the utterance is learned from. Otherwise every training value
    would be known, and the model would never learn to find a new one.
    """

    phrases: Mapping[tuple[str, str], str]
    values: frozenset[tuple[str, str]]

    @classmethod
    def of(cls, utterance: Utterance) -> Own:
        phrases = {
            (span.text(sentence.words), span.slot): span.value
            for sentence in utterance
            for span in sentence.spans
        }
        return cls(phrases, frozenset((span.slot, span.value) for span in utterance[0].spans))


@dataclass(frozen=True)
class KnownValues:
    """Counts of utterances: by slot and value; by phrase, slot and value; and by phrase.

    Phrases are squeezed. `spellings` has, by slot, the value of each phrase that a transcript or
    a class uses for it. A value of the user's classes counts as met once.
    """

    values: Mapping[str, Mapping[str, int]]
    uses: Mapping[str, Mapping[str, dict[str, int]]]
    seen: Mapping[str, int]
    spellings: Mapping[str, Mapping[str, str]]

    @classmethod
    def count(
        cls, utterances: Sequence[Utterance], owns: Sequence[Own], given: Classes, slots: list[str]
    ) -> KnownValues:
        values: dict[str, Counter[str]] = {slot: Counter() for slot in slots}
        spellings: dict[str, dict[str, str]] = {slot: {} for slot in slots}
        phrases: Counter[tuple[str, str, str]] = Counter()
        for slot in slots:
            for value, said in given.phrases.get(given.filling(slot) or "", {}).items():
                texts = dict.fromkeys((squeezed("".join(p)) for p in said if p), value)
                values[slot][value] += 1
                spellings[slot] |= texts
                phrases.update((text, slot, value) for text in texts)
        seen = Counter(dict.fromkeys((text for text, _, _ in phrases), 1))
        for (transcript, *_), own in zip(utterances, owns, strict=True):
            phrases.update((text, slot, value) for (text, slot), value in own.phrases.items())
            for span in transcript.spans:
                values[span.slot][span.value] += 1
                spellings[span.slot].setdefault(span.text(transcript.words), span.value)
        uses: dict[str, dict[str, dict[str, int]]] = {}
        for (text, slot, value), count in phrases.items():
            uses.setdefault(text, {}).setdefault(slot, {})[value] = count
        known = cls(values, uses, seen, spellings)
        for utterance in utterances:
            found = (text for sentence in utterance for _, _, text in known.find(sentence.words))
            seen.update(list(dict.fromkeys(found)))
        return known

    def find(self, words: Words) -> Iterator[tuple[int, int, str]]:
        """Start, end and squeezed text of each stretch of words that is a known phrase."""
        pieces, uses, longest = [squeezed(word) for word in words], self.uses, self._longest
        for start in range(len(pieces)):
            text = ""
            for end in range(start, len(pieces)):
                text += pieces[end]
                if text in uses:
                    yield start, end + 1, text
                if len(text) >= longest.get(text[:4], 0) and len(text) >= 4:
                    break

    def times_used(self, text: str, slot: str, own: Own | None = None) -> Mapping[str, int]:
        """How often the phrase stood for each value of the slot."""
        counts = self.uses.get(text, {}).get(slot, {})
        if own is None or (text, slot) not in own.phrases:
            return counts
        value = own.phrases[text, slot]
        return {v: n - (v == value) for v, n in counts.items() if n > 1 or v != value}

    def slots_of(self, text: str, own: Own | None = None) -> Iterator[tuple[str, int, bool]]:
        """Each slot that the phrase filled, how often, and whether it spells a value."""
        for slot, count, is_spelling in self._totals[text]:
            if others := count - (own is not None and (text, slot) in own.phrases):
                yield slot, others, is_spelling

    @cached_property
    def _totals(self) -> dict[str, list[tuple[str, int, bool]]]:
        return {
            text: [
                (slot, sum(counts.values()), text in self.spellings[slot])
                for slot, counts in by_slot.items()
            ]
            for text, by_slot in self.uses.items()
        }

    def times_met(self, slot: str, value: str, own: Own | None = None) -> int:
        return self.values[slot].get(value, 0) - (own is not None and (slot, value) in own.values)

    @cached_property
    def _longest(self) -> dict[str, int]:
        """The length of the longest phrase with each beginning."""
        return {text[:4]: len(text) for text in sorted(self.uses, key=len)}

    def to_state(self) -> State:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @classmethod
    def from_state(cls, state: State) -> KnownValues:
        return cls(**state)
