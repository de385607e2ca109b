"""The forms in which a postmodifier's words enter patterns: base forms, classes and kinds."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from rescore.core.meaning import Classes
from rescore.core.postmodifier import Postmodifier

# Base forms need only be consistent, not real words. Each group is one, then its irregular forms.
_VERBS = """
be am is are was were been being 's 're 'm; have has had having 've 'd; do does did done doing;
go goes went gone going; arise arose arisen; bear bore borne; beat beaten; become became;
begin began begun; bend bent; bind bound; bite bitten; blow blew blown; break broke broken;
bring brought; build built; buy bought; catch caught; choose chose chosen; come came; deal dealt;
die died dying; dig dug; draw drew drawn; drink drank drunk; drive drove driven; eat ate eaten;
fall fell fallen; feed fed feeds feeding; feel felt; fight fought; find found; flee fled;
fly flew flown; forbid forbade forbidden; forget forgot forgotten; free freed;
freeze froze frozen; get got gotten; give gave given;
grow grew grown; hang hung; hear heard; hide hid hidden; hold held; keep kept;
know knew known; lay laid; lead led; leave left; lend lent; lie lied lying lain; light lit;
lose lost; make made; mean meant; meet met; pay paid; repay repaid; ride rode ridden; ring rang;
rise rose risen; run ran; say said; see saw seen; seek sought; sell sold; send sent;
shake shook shaken; shoot shot; show shown; sing sang sung; sink sank sunk; sit sat; sleep slept;
slide slid; speak spoke spoken; spend spent; spin spun; stand stood; steal stole stolen;
stick stuck; strike struck; sweep swept; swim swam swum; take took taken; teach taught;
tear tore torn; tell told; think thought; throw threw thrown; tie tied tying;
understand understood; undertake undertook undertaken; use used using; wake woke woken;
wear wore worn; win won; withdraw withdrew withdrawn; write wrote written
"""
_NOUNS = """
child children; foot feet; half halves; knife knives; life lives; mouse mice; person people;
shelf shelves; tooth teeth; wife wives; news; series; its; his; this; us
"""


def _table(groups: str) -> dict[str, str]:
    return {form: group.split()[0] for group in groups.split(";") for form in group.split()}


_IRREGULAR_VERBS, _IRREGULAR_NOUNS = _table(_VERBS), _table(_NOUNS)


@lru_cache(maxsize=1 << 16)
def noun_base(word: str) -> str:
    """The singular of a lower-case noun, without a final `e`."""
    if word in _IRREGULAR_NOUNS:
        return _stem(_IRREGULAR_NOUNS[word])
    return _stem(_without_s(re.sub("men$", "man", word)))


@lru_cache(maxsize=1 << 16)
def verb_base(word: str) -> str:
    """The stem that all forms of a lower-case verb share: `move` and `moving` give `mov`."""
    if word in _IRREGULAR_VERBS:
        return _stem(_IRREGULAR_VERBS[word])
    word = re.sub("(?<=eed)(ed|ing|s)$", "", word)
    if word.endswith("eed"):  # agreed and agree meet, and so do all the forms of need
        return _stem(word[:-1])
    inflected = re.fullmatch("(.*[aeiouy].*)(?:ed|ing)", word)
    if not inflected:
        return _stem(_without_s(word))
    return _stem(inflected[1])


def _without_s(word: str) -> str:
    return word[:-1] if len(word) > 3 and re.search("[^su']s$", word) else word


def _stem(word: str) -> str:
    """Evens out what endings do to spelling: a lost `e`, `y` to `i`, a doubled consonant."""
    word = re.sub("(?<=..[^e])e$", "", word)
    word = re.sub("(?<=[^aeiou])y$", "i", word)
    return re.sub(r"(?<=..)([b-df-hj-np-tv-z])\1$", r"\1", word)


# Small sets of English nouns and pronouns that attach alike in any domain.
_KINDS = {
    "time": """second minute hour day week weekend month quarter year decade century morning
        afternoon evening night time period season spring summer autumn winter moment while today
        tomorrow yesterday noon midnight date past future end beginning monday tuesday wednesday
        thursday friday saturday sunday january february march april may june july august september
        october november december jan. feb. aug. sept. oct. nov. dec.""",
    "pronoun": "it them him her me us you itself themselves himself herself myself yourself "
    "ourselves",
    "number": "one two three four five six seven eight nine ten eleven twelve twenty hundred "
    "thousand million billion trillion dozen",
    "quantity": "some all any much many more most less few none half each both little lot",
    "indefinite": "something anything nothing everything someone anyone everyone nobody somebody "
    "anybody this that these those",
    "unit": "% percent cent dollar yen point mark franc pound penny pence euro mile foot inch ton "
    "meter",
}
_KIND_OF = {noun_base(word): kind for kind, words in _KINDS.items() for word in words.split()}
_YEAR = re.compile(r"(19|20)\d\d")
_NUMBER = re.compile(r"[.,:/\\-]*\d[\d.,:/\\-]*")
ENDING_LETTERS = 3


class WordForms(NamedTuple):
    """The forms of one case's words: first the paper's four. An absent word's are empty."""

    verb: str
    noun: str
    link: str
    object: str
    verb_word: str
    verb_ending: str
    noun_word: str
    noun_kind: str
    noun_ending: str
    object_word: str
    object_kind: str
    object_ending: str
    repeats: str


@dataclass(frozen=True)
class FormFinder:
    """Finds word forms. `class_of` holds the user's classes; numbers and names have their own."""

    base_forms: bool
    word_classes: bool
    class_of: Mapping[str, str]

    @classmethod
    def of(cls, classes: Classes, base_forms: bool, word_classes: bool) -> FormFinder:
        members = [
            (phrase, name)
            for name, values in classes.phrases.items()
            for phrases in values.values()
            for phrase in filter(None, phrases)
        ]
        # A longer phrase is also known by its head, which is its last word.
        spellings = [("_".join(p), name) for p, name in members] + [(p[-1], n) for p, n in members]
        class_of: dict[str, str] = {}
        for word, name in spellings if word_classes else ():
            class_of.setdefault(noun_base(word.lower()) if base_forms else word.lower(), name)
        return cls(base_forms, word_classes, class_of)

    def forms(self, case: Postmodifier) -> WordForms:
        verb = case.verb.lower()
        # In text that is all capitals, they mark no names.
        nouns = (word.lower() if case.link.isupper() else word for word in (case.noun, case.object))
        (noun, *of_noun), (object_, *of_object) = map(self._noun_forms, nouns)
        ending = next((end for end in ("ing", "ed", "s") if verb.endswith(end)), "none")
        return WordForms(
            verb_base(verb) if self.base_forms else verb,
            noun,
            case.link.lower(),
            object_,
            verb,
            ending if verb else "",
            *of_noun,
            *of_object,
            "yes" if noun == object_ else "no",
        )  # type: ignore[call-arg]

    def _noun_forms(self, word: str) -> tuple[str, str, str, str]:
        """The form for the paper's pattern, the word itself, its kind and its ending."""
        lower = word.lower()
        base = noun_base(lower) if self.base_forms else lower
        if not word or not self.word_classes:
            return base, lower, "", base[-ENDING_LETTERS:]
        if name := self.class_of.get(base) or _numeric_class(word):
            return f"<{name}>", lower, name, f"<{name}>"
        form = "<name>" if word[0].isupper() else base
        return form, lower, _KIND_OF.get(noun_base(lower)) or _shape(word), base[-ENDING_LETTERS:]


def _numeric_class(word: str) -> str | None:
    return "year" if _YEAR.fullmatch(word) else "number" if _NUMBER.fullmatch(word) else None


def _shape(word: str) -> str:
    if word[0].isupper():
        return "name"
    return "compound" if "-" in word else "plural" if word.endswith("s") else "plain"
