"""Notices that hypotheses and transcripts are written differently, and finds matching settings."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from itertools import chain
from random import Random
from typing import Any

from rapidfuzz.distance import LCSseq, Levenshtein

from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.numbers import has_digit
from rescore.core.readings import with_numbers
from rescore.core.spelling import in_case
from rescore.core.units import is_unspaced

Pair = tuple[Sequence[str], Sequence[str]]

# Style shows in far fewer. Digits are rarer than capitals, so pairs with them are drawn besides.
PAIRS_THAT_SHOW_STYLE = 2000
# Marks are one side's if it has this many times as many, or one more in every fourth utterance.
_ONE_SIDED_RATIO = 3
_ONE_SIDED_SURPLUS = 0.25
# Transcripts are changed only for a gain of this share of their words.
_GAIN_WORTH_A_CHANGE = 0.001
# Two sides are segmented alike if their words' mean lengths are within this factor.
_ALIKE_IN_LENGTH = 1.25
# A few quoted words in another script do not make it the text's script.
_SHARE_THAT_SHOWS_A_SCRIPT = 0.1
# Words of Chinese and Japanese have under 2 characters on average, and of Thai about 4.
_LONGEST_MEAN_WORD = {"ideographs": 4, "letters": 9}

_FEATURES = {
    "case": "capitals",
    "punctuation": "punctuation",
    "apostrophes": "apostrophes",
    "hyphens": "hyphens",
    "numbers": "digits",
}
_ONE_IS_UPPER = "the transcripts and the hypotheses differ in case"
_UNSEGMENTED = "the text is written without spaces between its words"


@dataclass(frozen=True)
class StyleMatch:
    """Settings under which both sides spell alike.

    `differences` says for each key that was needed why it was. A key that changes none of the
    words seen is set without an entry: it lets a model take written text later.
    """

    settings: NormaliseSettings
    differences: dict[str, str]

    @property
    def message(self) -> str:
        """A sentence for the user, or nothing if the two sides were alike."""
        if not self.differences:
            return ""
        keys = ", ".join(f"{key}: {getattr(self.settings, key)}" for key in self.differences)
        return (
            f"{self.cause[0].upper()}{self.cause[1:]}, so all text is compared under "
            f"`normalise: {{{keys}}}`; set these keys to choose otherwise."
        )

    @property
    def cause(self) -> str:
        features: dict[str, list[str]] = {}
        for key, difference in self.differences.items():
            features.setdefault(difference, []).append(_FEATURES.get(key, ""))
        return "; ".join(text.format(_listed(names)) for text, names in features.items())


def match_style(
    settings: NormaliseSettings,
    pairs: Iterable[Pair] = (),
    texts: Iterable[Sequence[str]] = (),
    explicit: Collection[str] = (),
) -> StyleMatch:
    """Settings that match `pairs` of a transcript's words and a hypothesis's words.

    `texts` have no partner: a grammar's words, class values, transcripts without lists. With these
    alone, any recogniser may come, so case and punctuation are evened out. The keys in `explicit`,
    and any that differ from their defaults, stay as they are.

    >>> pairs = [("wait ten or twenty five".split(), "Wait 10 or 25.".split())]
    >>> print(match_style(NormaliseSettings(), pairs).cause)
    only the hypotheses have capitals, punctuation and digits
    """
    default = NormaliseSettings()
    changed = (f.name for f in fields(default) if vars(settings)[f.name] != vars(default)[f.name])
    matcher = _Matcher(settings, list(pairs), list(texts), {*explicit, *changed})
    matcher.match_segmentation()
    matcher.match("case", matcher.cases())
    # Whoever says what is to become of punctuation has spoken for hyphens and apostrophes too.
    if "punctuation" not in matcher.explicit:
        matcher.match("punctuation", ["strip"])
        matcher.match("apostrophes", ["drop", "split"])
        matcher.match("hyphens", ["split"])
    matcher.match_numbers()
    return matcher.result()


class _Matcher:
    """Tries one step of normalising after another, and keeps those that are called for."""

    def __init__(
        self,
        settings: NormaliseSettings,
        pairs: list[Pair],
        texts: Sequence[Sequence[str]],
        explicit: set[str],
    ) -> None:
        self.settings, self.explicit = settings, explicit
        # How the sides differ for each key, and the keys whose step was seen to pay.
        self.suspected: dict[str, str] = {}
        self.confirmed: set[str] = set()
        self.pairs, self.count = _sample(pairs), len(pairs)
        self.said = Counter(chain.from_iterable(said for said, _ in pairs))
        self.heard = Counter(chain.from_iterable(heard for _, heard in pairs))
        self.unpaired = Counter(chain.from_iterable(texts))

    def result(self) -> StyleMatch:
        """A step may pay only beside a later one, as stripping `25.` does once it is spelled."""
        differences = {}
        for key, wording in self.suspected.items():
            without = replace(self.settings, **{key: getattr(NormaliseSettings(), key)})
            if key in self.confirmed or self._gain(without, self.settings) > 0:
                differences[key] = wording
        return StyleMatch(self.settings, differences)

    def cases(self) -> list[str]:
        """The case of the side that has only one comes first."""
        said, heard = (self.said, self.heard) if self.pairs else (self.unpaired, self.unpaired)
        if _case_of(said) == "upper" or (_case_of(said), _case_of(heard)) == (None, "upper"):
            return ["upper"]
        is_turkic = any("ı" in word for word in chain(self.said, self.heard, self.unpaired))
        return ["lower-turkic", "lower"] if is_turkic else ["lower"]

    def match(self, key: str, values: Sequence[Any]) -> None:
        if key in self.explicit:
            return
        trials = [replace(self.settings, **{key: value}) for value in values]
        if len(trials) > 1:
            trials.sort(key=lambda trial: -self._gain(self.settings, trial))
        self._consider(key, trials[0])

    def match_segmentation(self) -> None:
        if "segment" in self.explicit or self.settings.segment != "spaces":
            return
        if "units" in self.explicit and self.settings.units == "words":
            return
        if self.pairs:
            needed = needs_characters(*zip(*self.pairs, strict=True))
        else:  # characters fit a recogniser whether it segments or not
            unspaced = sum(n for word, n in self.unpaired.items() if _unspaced_characters(word))
            needed = unspaced > _SHARE_THAT_SHOWS_A_SCRIPT * self.unpaired.total()
        if needed:
            self.settings = replace(self.settings, segment="characters")
            self.suspected["segment"] = _UNSEGMENTED
            self.confirmed.add("segment")

    def match_numbers(self) -> None:
        if "numbers" in self.explicit and self.settings.numbers == "keep":
            return
        normalise = Normaliser(replace(self.settings, numbers="keep", readings={}))
        pairs = [(normalise(said), normalise(heard)) for said, heard in self.pairs]
        trial = with_numbers(self.settings, pairs, [*chain(*pairs), normalise(list(self.unpaired))])
        if "readings" in self.explicit:
            trial = replace(trial, readings=self.settings.readings)
        if "numbers" in self.explicit:
            self.settings = trial
        elif trial != self.settings:
            self._consider("numbers", trial)

    def _consider(self, key: str, trial: NormaliseSettings) -> None:
        """Takes a step that leaves the transcripts as they are, or that evens out one side."""
        before, after = Normaliser(self.settings), Normaliser(trial)

        def is_changed(word: str) -> bool:
            if word.isalpha() and (key != "case" or in_case(word, trial.case) == word):
                return False
            return before([word]) != after([word])

        if not self.pairs:
            if key not in ("apostrophes", "hyphens") or not _count(self.unpaired, is_changed):
                self.settings = trial
            return
        # Spelling numbers changes `forty-five` too, but only digits show the written style.
        is_marked = has_digit if key == "numbers" else is_changed
        said, heard = _count(self.said, is_marked), _count(self.heard, is_marked)
        if self._is_one_sided(said, heard):
            side = "transcripts" if said > heard else "hypotheses"
            wording = "the {} have more {{}}" if said and heard else "only the {} have {{}}"
            is_upper = key == "case" and trial.case == "upper"
            self.suspected[key] = _ONE_IS_UPPER if is_upper else wording.format(side)
            if self._pays(key, trial, changes_transcripts=said > 0):
                self.confirmed.add(key)
        if key in self.confirmed or not _count(self.said, is_changed):
            self.settings = trial

    def _is_one_sided(self, said: int, heard: int) -> bool:
        fewer, more = sorted((said, heard))
        has_surplus = more - fewer >= _ONE_SIDED_SURPLUS * self.count
        return more > 0 and (more >= _ONE_SIDED_RATIO * fewer or has_surplus)

    def _pays(self, key: str, trial: NormaliseSettings, changes_transcripts: bool) -> bool:
        # Marks that are still to be stripped would hide what folding case gains.
        ahead: dict[str, Any] = {"punctuation": "strip"} if key == "case" else {}
        gain = self._gain(replace(self.settings, **ahead), replace(trial, **ahead))
        words = sum(len(said) for said, _ in self.pairs)
        return gain > (_GAIN_WORTH_A_CHANGE * words if changes_transcripts else 0)

    def _gain(self, before: NormaliseSettings, after: NormaliseSettings) -> int:
        """The fall in errors or in the shorter side's unmatched words, whichever is more in a pair.

        Errors alone would mislead, since one loop of digits spells out to hundreds of them.
        """

        def unmatched(pair: list[Words]) -> int:
            return min(map(len, pair)) - LCSseq.similarity(*pair)

        distance = Levenshtein.distance
        return sum(
            max(distance(*old) - distance(*new), unmatched(old) - unmatched(new))
            for old, new in zip(self._tokens(before), self._tokens(after), strict=True)
        )

    def _tokens(self, settings: NormaliseSettings) -> list[list[Words]]:
        normalise = Normaliser(settings)
        return [[normalise.units(normalise(words)) for words in pair] for pair in self.pairs]


def needs_characters(said: Sequence[Sequence[str]], heard: Sequence[Sequence[str]]) -> bool:
    """Whether a script without spaces is unsegmented on one side, or segmented unlike the other."""
    lengths = []
    for texts in (said, heard):
        runs = [[n for word in text if (n := _unspaced_characters(word))] for text in texts]
        runs = [of_text for of_text in runs if of_text]
        if len(runs) <= _SHARE_THAT_SHOWS_A_SCRIPT * len(texts):
            return False
        mean = sum(map(sum, runs)) / sum(map(len, runs))
        long_enough = [of_text for of_text in runs if sum(of_text) > 1]
        if 2 * sum(len(of_text) == 1 for of_text in long_enough) > len(long_enough):
            return True
        has_ideographs = any(max(word) >= "\u3000" for text in texts for word in text)
        if mean > _LONGEST_MEAN_WORD["ideographs" if has_ideographs else "letters"]:
            return True
        lengths.append(mean)
    return max(lengths) > _ALIKE_IN_LENGTH * min(lengths)


def _unspaced_characters(word: str) -> int:
    return 0 if word.isascii() else sum(map(is_unspaced, word))


def _sample(pairs: list[Pair]) -> list[tuple[Words, Words]]:
    if len(pairs) > PAIRS_THAT_SHOW_STYLE:
        with_digits = [at for at, pair in enumerate(pairs) if has_digit("".join(chain(*pair)))]
        chosen = {*_spread(range(len(pairs))), *_spread(with_digits)}
        pairs = [pairs[at] for at in sorted(chosen)]
    return [(tuple(said), tuple(heard)) for said, heard in pairs]


def _spread(places: Sequence[int]) -> Sequence[int]:
    """At random, since pairs may come in turns from several recognisers."""
    if len(places) <= PAIRS_THAT_SHOW_STYLE:
        return places
    return Random(0).sample(places, PAIRS_THAT_SHOW_STYLE)


def _count(words: Counter[str], test: Callable[[str], bool]) -> int:
    return sum(count for word, count in words.items() if test(word))


def _case_of(words: Counter[str]) -> str | None:
    """`upper` or `lower` if all words are so, but for a few tags and slips."""
    cased = {word: count for word, count in words.items() if word.lower() != word.upper()}
    for name, test in (("lower", str.islower), ("upper", str.isupper)):
        if sum(count for word, count in cased.items() if test(word)) >= 0.95 * sum(cased.values()):
            return name
    return None


def _listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else names[0]
