"""A prepositional phrase or an adverb, with the verb and the noun that it could attach to."""

from __future__ import annotations

from typing import Literal, NamedTuple

Site = Literal["N", "V"]


class Postmodifier(NamedTuple):
    """`link` and `object` are a preposition and the head of its object, or one or two adverbs.

    A word that is absent is empty. `site` is the right attachment, where it is known.
    """

    verb: str
    noun: str
    link: str
    object: str = ""
    site: Site | None = None

    @property
    def is_ambiguous(self) -> bool:
        return bool(self.verb and self.noun)
