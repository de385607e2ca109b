"""English base forms by rule. Being consistent matters here, and being a real word does not."""

from __future__ import annotations

import re
from functools import lru_cache

# Each group is a base form, then its irregular forms.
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
