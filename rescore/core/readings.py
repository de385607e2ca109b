"""Learns from transcripts which language numbers are spoken in, and how this corpus reads them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from rapidfuzz.distance import Levenshtein

from rescore.core.nbest import Words
from rescore.core.normalise import Normaliser, NormaliseSettings
from rescore.core.number_words import CARDINAL, SIGNS, languages, number_words
from rescore.core.numbers import NUMBER, NumberSpeller, has_digit, shape_of
from rescore.core.units import is_tag, is_unspaced

# A word with digits, and the words that stand in its place on the other side.
Example = tuple[str, Words]

# Numbers by which a language is known. One or two of them can be another language's words.
# A number that stands opposite its digits counts three times: it is in the text as well.
_TELLING_NUMBERS = (*range(21), 21, 25, 30, 40, 45, 50, 60, 70, 80, 90, 100)
_NUMBERS_THAT_SHOW_A_LANGUAGE = 3
# One example can be the recogniser's error, so a reading must explain this many more than the rule.
_EXAMPLES_FOR_A_READING = 2
_LONGEST_READING = 12
_STEM = 2


def with_numbers(
    settings: NormaliseSettings, pairs: Sequence[tuple[Words, Words]], texts: Iterable[Words]
) -> NormaliseSettings:
    """The settings with the language and the readings that fit. Those already set stay.

    `pairs` and `texts` are normalised in all but their numbers. Either side may have the digits.
    """
    examples = [example for pair in dict.fromkeys(pairs) for example in _examples(*pair)]
    if settings.numbers == "keep":
        settings = replace(settings, numbers=_language(examples, texts) or "keep")
    settings = replace(settings, readings=_shape_readings(settings, examples) | settings.readings)
    return replace(settings, readings=_word_readings(settings, examples) | settings.readings)


def _examples(first: Words, second: Words) -> Iterator[Example]:
    """Where one side has a word with digits between two words that the sides agree on."""
    if set(first).isdisjoint(second) or not any(map(_is_written, first + second)):
        return
    blocks = Levenshtein.opcodes(first, second).as_matching_blocks()
    for (i, j, size), (next_i, next_j, _) in pairwise([(0, 0, 0), *map(tuple, blocks)]):
        sides = first[i + size : next_i], second[j + size : next_j]
        for written, said in (sides, sides[::-1]):
            is_spoken = 0 < len(said) <= _LONGEST_READING and not any(map(_is_written, said))
            if len(written) == 1 and _is_written(written[0]) and is_spoken:
                yield written[0].lower(), tuple(word.lower() for word in said)


def _is_written(word: str) -> bool:
    return (has_digit(word) or word in SIGNS) and not is_tag(word)


def _language(examples: Sequence[Example], texts: Iterable[Words]) -> str | None:
    """The one that explains most examples, and failing that has most of its numbers in the text."""
    words = {word.lower() for text in texts for word in text}
    words |= {part for word in words if "-" in word for part in word.split("-")}
    words |= {character for word in words if is_unspaced(word[0]) for character in word}
    whole = Counter((word, _letters(said)) for word, said in examples if word.isdecimal())
    commonest = [example for example, _ in whole.most_common(100)]

    def fit(language: str) -> tuple[int, int]:
        say = number_words(language).say
        explained = sum(_letters([say(digits)]) == said for digits, said in commonest)
        return explained, sum(words.issuperset(number) for number in _telling(language))

    fits = {language: fit(language) for language in languages()}
    # Variants such as `en_IN` come after their language, and the first of equals wins.
    best = max(sorted(fits, key=_by_speakers), key=fits.__getitem__)
    explained, found = fits[best]
    return best if 2 * explained + found >= _NUMBERS_THAT_SHOW_A_LANGUAGE else None


def _by_speakers(language: str) -> tuple[bool, str]:
    """Cantonese and Japanese write small numbers as Mandarin does, which is met most often."""
    return language != "zh", language


@cache
def _telling(language: str) -> list[list[str]]:
    said = (number_words(language).say(str(number)) for number in _TELLING_NUMBERS)
    return [list(text) if is_unspaced(text[0]) else text.split() for text in said]


def _letters(words: Iterable[str]) -> str:
    return "".join(words).replace(" ", "").replace("-", "")


def _shape_readings(settings: NormaliseSettings, examples: Sequence[Example]) -> dict[str, str]:
    """For each shape, such as `{}%`, the template that explains most of its examples."""
    if settings.numbers == "keep" or not examples:
        return {}
    speller, normalise = NumberSpeller(settings.numbers, {}), _in_lower_case(settings)
    by_shape: dict[str, Counter[Example]] = defaultdict(Counter)
    for word, said in examples:
        if has_digit(word):
            by_shape[shape_of(word)][word, normalise(said)] += 1
    readings = {}
    for shape, seen in by_shape.items():
        templates: Counter[str] = Counter()
        for word, said in seen:
            for template in _templates(word, said, speller, normalise):
                templates[template] += seen[word, said]
        by_rule = sum(count for (word, said), count in seen.items() if normalise([word]) == said)
        for template, count in templates.most_common(1):
            if count >= by_rule + _EXAMPLES_FOR_A_READING:
                readings[shape] = template
    return readings


def _templates(
    word: str, said: Words, speller: NumberSpeller, normalise: Callable[[Sequence[str]], Words]
) -> Iterator[str]:
    """The spoken words with a slot for each number, in every style that the last one fits."""
    numbers = NUMBER.findall(word)
    for style in speller.words.styles:
        template, rest = "", f" {' '.join(said)} "
        for at, number in enumerate(numbers, 1):
            its_style = style if at == len(numbers) else CARDINAL
            spoken = " ".join(normalise([speller.say(number, its_style)]))
            before, found, after = rest.partition(f" {spoken} ")
            if not found:
                break
            template, rest = f"{template}{before} {{{its_style}}}", f" {after}"
        else:
            template = " ".join(f"{template}{rest}".split())
            # Words beside a bare number are the recogniser's omissions.
            if not word.isdecimal() or " " not in template:
                yield template


def _word_readings(settings: NormaliseSettings, examples: Sequence[Example]) -> dict[str, str]:
    """Words that are mostly read otherwise than the rules say, such as `80s` or `1000`."""
    normalise = _in_lower_case(settings)
    by_word: dict[str, Counter[Words]] = defaultdict(Counter)
    for word, said in examples:
        by_word[word][normalise(said)] += 1
    # A recogniser that hears `fifty` as `15` has made an error, however often it does so.
    other_numbers = {normalise([str(number)]) for number in range(101)} if by_word else set()
    readings = {}
    for word, seen in by_word.items():
        said, count = seen.most_common(1)[0]
        by_rule = normalise([word])
        is_usual = 2 * count > seen.total() and count >= seen[by_rule] + _EXAMPLES_FOR_A_READING
        if is_usual and said not in other_numbers and _could_be(said, by_rule):
            readings[word] = " ".join(said)
    return readings


def _could_be(said: Words, by_rule: Words) -> bool:
    """Where there is a rule, another reading shares a stem with it, as `eighties` does."""
    if any(map(_is_written, by_rule)):
        return True
    return not {word[:_STEM] for word in said}.isdisjoint(word[:_STEM] for word in by_rule)


def _in_lower_case(settings: NormaliseSettings) -> Callable[[Sequence[str]], Words]:
    return Normaliser(replace(settings, case="lower", map={}, drop=()))
