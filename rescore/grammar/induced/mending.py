"""Words that a recogniser usually gets wrong inside a slot, which mend values never seen whole."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from rescore.core.nbest import Words
from rescore.grammar.induced.known_values import Utterance

# A rule replaces up to this many words. It must have been right this often, and in this share.
LONGEST, FEWEST_TIMES, LEAST_SHARE = 2, 3, 0.3


class Mended(NamedTuple):
    """`times` is the count of the rarest rule that was used, and `share` the rules' product."""

    words: Words
    times: int
    share: float


@dataclass(frozen=True)
class Mending:
    """`rules` has, by slot and heard phrase, the phrase that was said, its count and its share."""

    rules: Mapping[str, Mapping[str, tuple[str, int, float]]]

    @classmethod
    def learn(cls, utterances: Iterable[Utterance]) -> Mending:
        heard_in: Counter[tuple[str, Words]] = Counter()
        swaps: Counter[tuple[str, Words, Words]] = Counter()
        for transcript, *others in utterances:
            said = {span[2:]: transcript.words[span.start : span.end] for span in transcript.spans}
            hypothesis = others[0] if others else transcript
            for span in hypothesis.spans:
                heard = hypothesis.words[span.start : span.end]
                heard_in.update((span.slot, phrase) for phrase in _phrases(heard))
                swaps.update((span.slot, *swap) for swap in _swaps(heard, said[span[2:]]))
        rules: dict[str, dict[str, tuple[str, int, float]]] = {}
        for (slot, old, new), times in swaps.most_common():
            if times >= FEWEST_TIMES and (share := times / (heard_in[slot, old] + 1)) > LEAST_SHARE:
                rules.setdefault(slot, {}).setdefault(" ".join(old), (" ".join(new), times, share))
        return cls(rules)

    def __call__(self, slot: str, words: Words) -> Mended | None:
        """The words with every rule applied, longer ones first; None if none applies.

        >>> Mending({"date": {"ninth": ("nine", 5, 0.8)}})("date", ("may", "ninth"))
        Mended(words=('may', 'nine'), times=5, share=0.8)
        """
        rules, mended, counts, share = self.rules.get(slot, {}), [], [], 1.0
        at = 0
        while rules and at < len(words):
            for size in range(min(LONGEST, len(words) - at), 0, -1):
                if rule := rules.get(" ".join(words[at : at + size])):
                    mended += rule[0].split(" ")
                    counts.append(rule[1])
                    share *= rule[2]
                    break
            else:
                mended.append(words[at])
            at += size
        return Mended(tuple(mended), min(counts), share) if counts else None


def _phrases(words: Words) -> Iterator[Words]:
    for size in range(1, LONGEST + 1):
        yield from (words[at : at + size] for at in range(len(words) - size + 1))


def _swaps(heard: Words, said: Words) -> Iterator[tuple[Words, Words]]:
    """The differing stretches between matching words; word by word if they are equally long."""
    done = said_done = 0
    for block in Levenshtein.opcodes(heard, said).as_matching_blocks() if heard != said else ():
        old, new = heard[done : block.a], said[said_done : block.b]
        if len(old) == len(new):
            yield from (((one,), (other,)) for one, other in zip(old, new, strict=True))
        elif 0 < len(old) <= LONGEST and 0 < len(new) <= LONGEST:
            yield old, new
        done, said_done = block.a + block.size, block.b + block.size
