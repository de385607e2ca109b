"""What a language calls its numbers and their signs, from the Unicode Consortium's CLDR."""

from __future__ import annotations

import re
from functools import cache, cached_property

from rescore.core.spelling import in_case, visible

CARDINAL, YEAR, ORDINAL, DIGITS = "cardinal", "year", "ordinal", "digits"
# Longer runs of digits are codes, and are read one by one.
LONGEST_NUMBER = 12
_UNITS = {"%": "concentr-percent", "％": "concentr-percent", "٪": "concentr-percent"}
_UNITS |= {"‰": "concentr-permille", "°": "angle-degree"}
# CLDR names a currency with its country. What two of one name have in common is the bare name.
_CURRENCIES = {
    "$": ("USD", "CAD"),
    "£": ("GBP", "EGP"),
    "€": ("EUR", "EUR"),
    "¥": ("JPY", "JPY"),
    "₹": ("INR", "PKR"),
    "₽": ("RUB", "BYN"),
    "₩": ("KRW", "KPW"),
}
SIGNS = "".join([*_UNITS, *_CURRENCIES])


@cache
def languages() -> tuple[str, ...]:
    from unicode_rbnf import RbnfEngine

    return tuple(RbnfEngine.get_supported_languages())


@cache
def number_words(language: str) -> NumberWords:
    return NumberWords(language)


class NumberWords:
    """One language's numbers, in lower case and with spaces for hyphens.

    A style is one of the four above, or one of the language's rule sets in CLDR.

    >>> german = number_words("de")
    >>> german.say("21"), german.say("1984", YEAR), german.say("1", "cardinal-feminine")
    ('einundzwanzig', 'neunzehnhundertvierundachtzig', 'eine')
    """

    def __init__(self, language: str) -> None:
        from unicode_rbnf import RbnfEngine

        self.language = language
        self._engine = RbnfEngine.for_language(language)
        public = [name for name, rules in self._engine.rulesets.items() if not rules.is_private]
        names = [name.removeprefix("spellout-") for name in public if name.startswith("spellout-")]
        self.styles = tuple(dict.fromkeys([CARDINAL, YEAR, ORDINAL, DIGITS, *names]))
        self.ordinal_styles = sorted((n for n in names if n.startswith(ORDINAL)), key=_plainest)
        self._rule_sets = {name: name for name in names}
        self._rule_sets.setdefault(CARDINAL, "numbering")
        self._rule_sets.setdefault(ORDINAL, next(iter(self.ordinal_styles), "numbering"))
        self._rule_sets[YEAR] = "numbering-year"

    def say(self, digits: str, style: str = CARDINAL) -> str:
        """A whole number. Where the style has no rule for it, the cardinal stands in."""
        if style == DIGITS or len(digits) > LONGEST_NUMBER:
            return " ".join(self._by_rule(digit, CARDINAL) or digit for digit in digits)
        if style == YEAR and self._reads_years_by_digit:
            return "".join(self._by_rule(digit, CARDINAL) for digit in digits)
        return self._by_rule(digits, style) or self._by_rule(digits, CARDINAL) or digits

    def with_sign(self, sign: str, count: float) -> tuple[str, str]:
        """The words before and after a number that has this sign. It stays where it has no name."""
        from babel.numbers import get_currency_name
        from babel.units import format_unit

        if self._locale is None:
            return "", sign
        if sign in _UNITS:
            text = format_unit(count, _UNITS[sign], length="long", locale=self._locale)
            parts = re.split(r"\d(?:.*\d)?", _plain(text), maxsplit=1)
            return (parts[0], parts[1]) if len(parts) == 2 else ("", sign)
        name, other = (
            _plain(get_currency_name(code, count, self._locale)).split()
            for code in _CURRENCIES[sign]
        )
        return "", " ".join([word for word in name if word in other] or name)

    @cached_property
    def minus(self) -> str:
        return self._by_rule("-2", CARDINAL).replace(self.say("2"), "").strip() or "-"

    @cached_property
    def point(self) -> str:
        """The word between a whole number and its decimals, if the language has one."""
        for style in self._rule_sets:
            said, two, five = (self._by_rule(number, style) for number in ("2.5", "2", "5"))
            if said.startswith(two) and said.endswith(five):
                word = said[len(two) : -len(five)].strip()
                if word and word[0].isalpha():
                    return word
        words = self._by_rule("2.5", CARDINAL).split()
        return words[1] if len(words) == 3 else ""

    @cached_property
    def separators(self) -> tuple[str, str]:
        """The decimal mark, and the mark between thousands."""
        from babel.numbers import get_decimal_symbol, get_group_symbol

        if self._locale is None:
            return ".", ","
        return get_decimal_symbol(self._locale), get_group_symbol(self._locale)

    @cached_property
    def vocabulary(self) -> frozenset[str]:
        """The words that numbers up to a hundred are made of, with a thousand and a million."""
        numbers = [*map(str, range(101)), "1000", "1000000"]
        said = (self.say(number, style) for number in numbers for style in (CARDINAL, ORDINAL))
        return frozenset(" ".join(said).split())

    @cached_property
    def _locale(self) -> str | None:
        from babel.localedata import exists

        return self.language if exists(self.language) else None

    @cached_property
    def _reads_years_by_digit(self) -> bool:
        """Chinese and Japanese do, and the rule engine loses the zeros of such years."""
        by_digit = "".join(self._by_rule(digit, CARDINAL) for digit in "1984")
        return self._by_rule("1984", YEAR) == by_digit

    def _by_rule(self, number: str, style: str) -> str:
        from unicode_rbnf.engine import RbnfError

        rules = f"spellout-{self._rule_sets.get(style, style)}"
        try:
            return _plain("".join(self._engine.iter_format_number(number, rules)))
        except (RbnfError, RecursionError):
            return ""


def _plain(text: str) -> str:
    return " ".join(in_case(visible(text), "lower").replace("-", " ").split())


def _plainest(style: str) -> tuple[bool, int]:
    return not style.endswith((ORDINAL, "masculine")), len(style)
