"""A directory of made-up names, and a recogniser that hears letters as words of no language."""

import random

_SYLLABLES = [consonant + vowel for consonant in "bdgklmnprstv" for vowel in "aeiou"]
# No letter's name starts with it or holds it, so nothing but training can tell what they mean.
LETTER_NAMES = dict(
    zip(
        "bdgklmnprstvaeiou",
        (f"{a}{b}{c}" for a in "wxz" for b in "yj" for c in "cfh"),
        strict=False,
    )
)


def directory(size=400, seed=0):
    chance = random.Random(seed)
    words = list(dict.fromkeys("".join(chance.choices(_SYLLABLES, k=3)) for _ in range(300)))
    names = (f"{chance.choice(words[:60])} {chance.choice(words[60:])}" for _ in range(2 * size))
    return list(dict.fromkeys(names))[:size]


def spelled(name):
    return " ".join(LETTER_NAMES[letter] for letter in name.replace(" ", ""))


def misheard(name, chance):
    at = chance.choice([at for at, letter in enumerate(name) if letter in "aeiou"])
    return name[:at] + chance.choice("aeiouy".replace(name[at], "")) + name[at + 1 :]


def hypotheses(name, chance):
    """Said clearly, misheard, spelled by letters, or half of it by the letters' names."""
    first, last = name.split()
    return chance.choice(
        [
            [name, misheard(name, chance)],
            [misheard(name, chance), misheard(name, chance)],
            [" ".join(first + last)],
            [f"{first} {spelled(last)}"],
        ]
    )
