"""The forms in which a postmodifier's words enter patterns: base forms, classes and kinds."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from rescore.core.meaning import Classes
from rescore.core.postmodifier import Postmodifier
from rescore.scorers.attachment.base_forms import noun_base, verb_base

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


class Views(NamedTuple):
    """The first four are the paper's pattern. A view of an absent word is empty."""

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
class Viewer:
    """`class_of` holds the user's classes. Numbers, years and names are classes too."""

    base_forms: bool
    word_classes: bool
    class_of: Mapping[str, str]

    @classmethod
    def of(cls, classes: Classes, base_forms: bool, word_classes: bool) -> Viewer:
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

    def views(self, case: Postmodifier) -> Views:
        verb = case.verb.lower()
        # In text that is all capitals, they mark no names.
        nouns = (word.lower() if case.link.isupper() else word for word in (case.noun, case.object))
        (noun, *of_noun), (object_, *of_object) = map(self._noun_views, nouns)
        ending = next((end for end in ("ing", "ed", "s") if verb.endswith(end)), "none")
        return Views(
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

    def _noun_views(self, word: str) -> tuple[str, str, str, str]:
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
