"""Draws the demo's sentences and their meanings from domain.yaml."""

from __future__ import annotations

import random
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from rapidfuzz.distance import Levenshtein

# The splits take turns, so that none is left with the wordings that the others did not want.
TURNS = ("train", "dev", "train", "test")
COVERED, PER_PARAPHRASE = 456, 3
COURTESY_RATE = 0.12

CHOICE = re.compile(r"\(([^()\[\]]*)\)|\[([^()\[\]]*)\]")
SLOT = re.compile(r"<(?:(\w+):)?(\w+)>")


@dataclass(frozen=True)
class Sentence:
    split: str
    words: tuple[str, ...]
    meaning: tuple[str, ...] = ()
    # The words with every name masked.
    frame: tuple[str, ...] = ()


class Writer:
    def __init__(self, domain: dict[str, Any], seed: int) -> None:
        self.domain = domain
        self.random = random.Random(seed)
        self.written: list[Sentence] = []

    def add(self, split: str, wordings: list[str]) -> None:
        """Draw until a sentence is no near-copy of an earlier one."""
        for _ in range(1000):
            sentence = self._fill(split, self._choose(self.random.choice(wordings)))
            values = [atom.partition("=")[2] for atom in sentence.meaning if "=" in atom]
            names_one_place_twice = len(set(values)) < len(values)
            if not names_one_place_twice and not any(_alike(sentence, s) for s in self.written):
                self.written.append(sentence)
                return
        raise SystemExit(f"no new sentence can be drawn from {wordings}")

    def with_courtesies(self, sentence: Sentence) -> Sentence:
        def sometimes(key: str) -> list[str]:
            wanted = self.random.random() < COURTESY_RATE
            return self.random.choice(self.domain[key]).split() if wanted else []

        words = (*sometimes("openings"), *sentence.words, *sometimes("closings"))
        return Sentence(sentence.split, words, sentence.meaning, sentence.frame)

    def _choose(self, wording: str) -> str:
        """Settle every choice and phrase, leaving the names open."""

        def option(match: re.Match[str]) -> str:
            skipped = match[2] is not None and self.random.random() < 0.5
            return "" if skipped else self.random.choice((match[1] or match[2]).split("|"))

        def phrase(match: re.Match[str]) -> str:
            if match[1]:
                return match[0]
            return self._choose(self.random.choice(self.domain["phrases"][match[2]]))

        while CHOICE.search(wording):
            wording = CHOICE.sub(option, wording)
        return SLOT.sub(phrase, wording)

    def _fill(self, split: str, wording: str) -> Sentence:
        words, atoms, frame = [], [], []
        for token in wording.split():
            if token.startswith("+"):
                atoms.append(token[1:])
            elif slot := SLOT.fullmatch(token):
                value, spellings = self.random.choice(list(self.domain["names"][slot[2]].items()))
                atoms.append(f"{slot[1]}={value}")
                words += self.random.choice(spellings).split()
                frame.append("_")
            else:
                words.append(token)
                frame.append(token)
        return Sentence(split, tuple(words), tuple(sorted(atoms)), tuple(frame))


def _alike(one: Sentence, other: Sentence) -> bool:
    """Across splits, a change of names or of one word does not make a new sentence."""
    if one.split == other.split:
        return one.words == other.words
    return one.frame == other.frame or Levenshtein.distance(one.words, other.words) < 2


def draw_sentences(seed: int) -> list[Sentence]:
    domain = yaml.safe_load(Path(__file__).with_name("domain.yaml").read_text(encoding="utf-8"))
    writer = Writer(domain, seed)
    for number, wording in enumerate(domain["paraphrases"]):
        for _ in range(PER_PARAPHRASE):
            writer.add(TURNS[number % len(TURNS)], [wording])
    for number, wording in enumerate(domain["outside"]):
        writer.add(TURNS[number % len(TURNS)], [wording])
    for number in range(COVERED):
        writer.add(TURNS[number % len(TURNS)], domain["covered"])
    writer.random.shuffle(writer.written)
    return [writer.with_courtesies(sentence) for sentence in writer.written]
