"""KANKEI's preference for the attachments in a parse.

For each prepositional phrase or adverb that could attach to a verb or to a noun, the parse gets
the margin by which KANKEI prefers the site that the parse chose.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from rescore.core.postmodifier import Postmodifier
from rescore.core.state import State
from rescore.core.tree import Tree
from rescore.grammar.heads import category, head_list
from rescore.scorers.attachment.attacher import Attacher
from rescore.scorers.attachment.settings import KankeiSettings
from rescore.scorers.attachment.training import train_attacher
from rescore.scorers.base import Columns, Corpus, Group, Scorer

NOUN, VERB, ADVERB, PREPOSITIONAL, CASE = "noun", "verb", "adverb", "prepositional", "case"
# Penn's labels, Universal Dependencies', and those of textbook grammars. A phrase's label counts
# for the bare words in it.
_LABELS = {
    NOUN: "NN NNS NNP NNPS PRP CD NP NX NML N NOUN PROPN PRON NUM Noun Nom",
    VERB: "VB VBD VBG VBN VBP VBZ VP V VERB Verb",
    ADVERB: "RB RBR RBS ADVP ADV Adv",
    PREPOSITIONAL: "PP",
    CASE: "case",
}
_ROLES = {label: role for role, labels in _LABELS.items() for label in labels.split()}


class _Phrase(NamedTuple):
    """`role` is the head word's. `last_noun` heads the largest noun phrase that ends the phrase.
    `modifier` is the link and the object, if the phrase can be a postmodifier."""

    word: str
    role: str | None
    last_noun: str = ""
    modifier: tuple[str, str] | None = None


def postmodifiers(tree: Tree) -> list[Postmodifier]:
    """Each one that follows the verb or noun it attaches to, with its rival if it has one.

    A verb's rival is the noun phrase just before the postmodifier; a noun's is the nearest verb
    that stands before it and above it.
    """
    found: list[Postmodifier] = []
    _visit(tree, "", found)
    return found


def _visit(node: Tree, verb_above: str, found: list[Postmodifier]) -> _Phrase:
    if not node.children:
        return _Phrase("", None)
    place = head_list(node)[0] if len(node.children) > 1 else 0
    parts: list[_Phrase] = []
    for position, child in enumerate(node.children):
        if isinstance(child, str):
            part = _word(child, _role(node.label) if position == place else None)
        else:
            part = _visit(child, verb_above if position >= place else "", found)
        if position == place and part.role == VERB:
            verb_above = part.word
        if position > place and part.modifier:
            head = parts[place]
            if head.role == VERB:
                found.append(Postmodifier(head.word, parts[-1].last_noun, *part.modifier, "V"))
            elif head.role == NOUN:
                found.append(Postmodifier(verb_above, head.word, *part.modifier, "N"))
        parts.append(part)
    head = parts[place]
    last_noun = head.word if head.role == NOUN else parts[-1].last_noun
    return _Phrase(head.word, head.role, last_noun, _modifier(node, parts, place))


def _word(word: str, role: str | None) -> _Phrase:
    return _Phrase(word, role, word if role == NOUN else "", (word, "") if role == ADVERB else None)


def _modifier(node: Tree, parts: Sequence[_Phrase], place: int) -> tuple[str, str] | None:
    head = parts[place]
    if _role(node.label) == PREPOSITIONAL and head.word and place + 1 < len(parts):
        inner = parts[place + 1]  # in `from under the bed`, the object is that of `under`
        object_ = inner.modifier[1] if inner.modifier and inner.role is None else inner.word
        return head.modifier or (head.word, object_)
    # In a dependency tree the object is the head, and the preposition hangs from it.
    for child, part in zip(node.children[:place], parts, strict=False):
        if not isinstance(child, str) and _role(child.label) == CASE:
            return part.word, head.word
    if head.role == ADVERB and place and parts[place - 1].role == ADVERB:
        return parts[place - 1].word, head.word
    return head.modifier


@lru_cache(maxsize=1 << 12)
def _role(label: str) -> str | None:
    return _ROLES.get(category(label))


@dataclass(frozen=True)
class AttachmentScorer(Scorer):
    Settings = KankeiSettings

    attacher: Attacher

    @classmethod
    def fit(cls, corpus: Corpus, settings: KankeiSettings) -> Self | None:
        trees = (example.tree for example in corpus.examples if example.tree)
        examples = [case for tree in trees for case in postmodifiers(tree)]
        if not any(case.is_ambiguous for case in examples):
            return None
        return cls(train_attacher(examples, corpus.classes, settings))

    def score(self, groups: Sequence[Group]) -> Columns:
        parses = [candidate.parse for group in groups for candidate in group.candidates]
        found = [
            [case for case in postmodifiers(parse.tree) if case.is_ambiguous] if parse else []
            for parse in parses
        ]
        distinct = list(dict.fromkeys(case for cases in found for case in cases))
        signs = np.array([1 if case.site == "V" else -1 for case in distinct])
        values = dict(
            zip(distinct, (signs * self.attacher.margins(distinct)).tolist(), strict=True)
        )
        return {"attachment": np.array([sum(map(values.__getitem__, c), 0.0) for c in found])}

    def to_state(self) -> State:
        return self.attacher.to_state()

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Attacher.from_state(state))
