"""A grammar from transcripts and meanings: a bigram over concepts, each a bigram over words."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes, Meaning, Mention, split_atom
from rescore.core.nbest import Words
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.grammar import Grammar
from rescore.grammar.induced.alignment import Sentence, Stretch, align
from rescore.grammar.induced.slots import Normalise
from rescore.grammar.induced.spellings import class_of, learn_spellings
from rescore.grammar.settings import GrammarSettings

logger = logging.getLogger(__name__)

# Names of the grammar's own making hold a space, which no atom or word does.
FILLER = "filler words"
# Aligning is exponential in the atoms that have no spelled value, and cubic in the rest.
MOST_PLAIN_ATOMS, MOST_WORDS = 8, 200
UNSEEN_ENTRY_COUNT = 0.5
JUMBLE_PRIOR = 0.1
# A rare concept would otherwise claim every word that it has never seen.
CONCEPT_UNSEEN = 0.02


class _Example(NamedTuple):
    """`phrases` holds the words behind each of the sentence's tokens."""

    sentence: Sentence
    phrases: Sequence[Words]


def grammar_from_meanings(
    labelled: Iterable[tuple[Words, Meaning]],
    classes: Classes,
    settings: GrammarSettings,
    normalise: Normalise = tuple,
) -> tuple[Grammar, Classes]:
    """The grammar, and the classes with the spellings that were learned on the way."""
    distinct = Counter((words, meaning) for words, meaning in labelled if words)
    sentences = Counter(words for words, _ in distinct.elements())
    classes = learn_spellings(distinct, classes, normalise)
    examples = [_example(*pair, times, classes) for pair, times in distinct.items()]
    examples = [
        example
        for example in examples
        if example.sentence.plain <= MOST_PLAIN_ATOMS and len(example.phrases) <= MOST_WORDS
    ]
    cuts = align([example.sentence for example in examples])
    if not any(cuts):
        raise RescoreError(
            "every transcript has fewer words than atoms; are `text` and `meaning` swapped?"
        )
    used = sum(e.sentence.weight for e, cut in zip(examples, cuts, strict=True) if cut)
    if lost := distinct.total() - int(used):
        cause = "are too long, or too short for their meanings, to train the grammar"
        logger.info("%d of %d transcripts %s.", lost, distinct.total(), cause)
    builder = _Builder(classes, settings)
    for example, cut in zip(examples, cuts, strict=True):
        builder.add(example, cut)
    builder.add_background(sentences)
    return builder.counts.estimate(builder.top), classes


def _example(words: Words, meaning: Meaning, times: int, classes: Classes) -> _Example:
    """The sentence with each labelled value as one token."""
    plain, owned = _find_values(words, meaning, classes)
    concepts = [FILLER, *plain, *dict.fromkeys(f"{name}=" for _, name in owned.values())]
    tokens, phrases, owners = [], [], []
    start = 0
    while start < len(words):
        mention, name = owned.get(start, (None, None))
        end = mention.end if mention else start + 1
        tokens.append(f"class {mention.name}" if mention else words[start])
        owners.append(concepts.index(f"{name}=") if mention else -1)
        phrases.append(words[start:end])
        start = end
    return _Example(Sentence(tokens, concepts, len(plain), owners, times), phrases)


def _find_values(
    words: Words, meaning: Meaning, classes: Classes
) -> tuple[list[str], dict[int, tuple[Mention, str]]]:
    """The atoms that no phrase spells, and by position each mention with its atom's name."""
    atoms = {atom: split_atom(atom) for atom in sorted(meaning)}
    takers: dict[tuple[str, str | None], list[str]] = {}
    for atom, (name, value) in atoms.items():
        takers.setdefault((class_of(name, classes), value), []).append(atom)
    # Only labelled values are looked for, so that a longer phrase of another cannot hide one.
    labelled: dict[str, dict[str, tuple[Words, ...]]] = {}
    for name, value in takers:
        if value is not None and value in classes.phrases.get(name, {}):
            labelled.setdefault(name, {})[value] = classes.phrases[name][value]
    plain, owned = list(atoms), {}
    for mention in Classes(labelled).mentions(words):
        wanting = takers[mention.name, mention.value]
        atom = next((atom for atom in wanting if atom in plain), wanting[-1])
        if mention.start not in owned:
            owned[mention.start] = (mention, atoms[atom][0])
            plain = [other for other in plain if other != atom]
    return plain, owned


class _Builder:
    """Declares each category when it is first met, and counts the aligned examples."""

    def __init__(self, classes: Classes, settings: GrammarSettings) -> None:
        self._classes = classes
        self._settings = settings
        self.counts = GrammarCounts()
        self.top = self.counts.network(Category("the root", "ROOT"))
        self.root = self.counts.network(Category("the concepts"), settings.smoothing)
        # One of each keeps the grammar able to pass over any word, anywhere.
        filler = self._words(Category(FILLER, "filler"))
        self.counts.add_rule(self.root, [filler])
        self.counts.add_rule(filler, ["<unk>"])

    def add_background(self, sentences: Counter[Words]) -> None:
        """Lets the whole sentence be words in no order, with no meaning.

        A jumble fits this better than any chain of concepts, and so gives no answer.
        """
        word = self.counts.lexical_class(Category("any word"), unseen=1)
        jumble = self.counts.network(Category("jumbled words", "filler"))
        for words, times in sentences.items():
            self.counts.add_rule(jumble, [word] * len(words), times)
            for each in words:
                self.counts.add_entry(word, [each], weight=times)
        self.counts.add_rule(self.top, [self.root], 1 - JUMBLE_PRIOR)
        self.counts.add_rule(self.top, [jumble], JUMBLE_PRIOR)

    def add(self, example: _Example, cut: Sequence[Stretch]) -> None:
        if cut:
            children = [self._add_stretch(example, stretch) for stretch in cut]
            self.counts.add_rule(self.root, children, example.sentence.weight)

    def _add_stretch(self, example: _Example, stretch: Stretch) -> Category:
        sentence, weight = example.sentence, example.sentence.weight
        name, tokens = sentence.concepts[stretch.concept], sentence.tokens
        if stretch.concept <= sentence.plain:
            concept = self._words(Category(name, name, (name,)))
            self.counts.add_rule(concept, tokens[stretch.start : stretch.end], weight)
            return concept
        # The words before and after the value are networks apart, so that it comes exactly once.
        concept = self._valued(name)
        at = sentence.owners.index(stretch.concept, stretch.start)
        values = self._class(class_of(name[:-1], self._classes))
        self.counts.add_entry(values, example.phrases[at], weight=weight)
        before = self._side(f"before {name}", tokens[stretch.start : at], weight)
        after = self._side(f"after {name}", tokens[at + 1 : stretch.end], weight)
        self.counts.add_rule(concept, [*before, values, *after], weight)
        return concept

    def _side(self, name: str, words: Sequence[str], weight: float) -> list[Category]:
        if not words:
            return []
        side = self._words(Category(name))
        self.counts.add_rule(side, words, weight)
        return [side]

    def _words(self, category: Category) -> Category:
        known = self.counts.categories.get(category.name)
        unseen = CONCEPT_UNSEEN if category.tags else 1.0
        return known or self.counts.network(category, self._settings.smoothing, unseen)

    def _valued(self, name: str) -> Category:
        if name not in self.counts.categories:
            concept = self.counts.network(Category(name, name[:-1], (name,)))
            self.counts.add_rule(concept, [self._class(class_of(name[:-1], self._classes))], 0.5)
        return self.counts.categories[name]

    def _class(self, name: str) -> Category:
        if f"class {name}" not in self.counts.categories:
            uniform = self._settings.lexicon == "uniform"
            category = self.counts.lexical_class(Category(f"class {name}", name), uniform)
            for value, phrases in self._classes.phrases[name].items():
                for phrase in filter(None, phrases):
                    self.counts.add_entry(category, phrase, value, UNSEEN_ENTRY_COUNT)
        return self.counts.categories[f"class {name}"]
