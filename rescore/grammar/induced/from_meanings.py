"""Induces a grammar from sentences and their meanings, with open slots if the values need them."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from rescore.core.meaning import Classes, Meaning, split_atom
from rescore.core.nbest import Words
from rescore.core.utterance import Utterance
from rescore.grammar.grammar import Grammar
from rescore.grammar.induced.concepts import MOST_WORDS, grammar_from_meanings
from rescore.grammar.induced.slots import (
    Annotated,
    Normalise,
    Slots,
    find_slots,
    locate,
    settle,
    with_misheard_values,
)
from rescore.grammar.induced.spellings import class_of, learn_spellings
from rescore.grammar.settings import GrammarSettings

logger = logging.getLogger(__name__)

Labelled = Sequence[tuple[Words, Meaning]]


def induce_grammar(
    utterances: Sequence[Utterance],
    classes: Classes,
    settings: GrammarSettings,
    normalise: Normalise = tuple,
    open_slots: frozenset[str] | None = None,
) -> tuple[Grammar, Classes]:
    """The grammar, and the classes with the values and spellings of the closed slots added.

    A fold is given the `open_slots` of the whole data, so that it stands for the same model.
    """
    usable = [u for u in utterances if 0 < len(u.words) <= MOST_WORDS]
    labelled = [(u.words, u.meaning or frozenset()) for u in usable]
    located = _locate(labelled, classes, normalise)
    slots = find_slots(located, classes)
    if open_slots is not None:
        said = open_slots & {span.slot for sentence in located for span in sentence.spans}
        slots = Slots(slots.spelled | said, said)
    if not slots.open:
        everything = ((u.words, u.meaning or frozenset()) for u in utterances)
        return grammar_from_meanings(everything, classes, settings, normalise)
    from rescore.grammar.induced.open_grammar import fit_open_grammar

    logger.info("These slots take any words: %s.", ", ".join(sorted(slots.open)))
    if lost := sum(len(u.words) > MOST_WORDS for u in utterances):
        logger.info(
            "%d of %d transcripts are too long to train the grammar.", lost, len(utterances)
        )
    # Spellings must be learned from what was said, so the misheard values are put right first.
    if not all(utterance.is_transcribed for utterance in usable):
        located = with_misheard_values(located, slots, normalise)
        labelled = [(one.words, pair[1]) for one, pair in zip(located, labelled, strict=True)]
    if spellings := _other_spellings(labelled, located, slots, classes, normalise):
        located = _locate(labelled, spellings, normalise)
        slots = replace(slots, spelled=slots.spelled | find_slots(located, classes).spelled)
    transcripts = settle(located, slots)
    heard = [normalise(u.nbest.hyps[0].words) if u.nbest and u.nbest.hyps else () for u in usable]
    heard = [words if len(words) <= MOST_WORDS else () for words in heard]
    grammar = fit_open_grammar(transcripts, heard, slots.open, classes, settings, normalise)
    return grammar, _with_closed_values(classes, transcripts, slots)


def _locate(labelled: Labelled, classes: Classes, normalise: Normalise) -> list[Annotated]:
    located = {pair: locate(*pair, classes, normalise) for pair in dict.fromkeys(labelled)}
    return [located[pair] for pair in labelled]


def _other_spellings(
    labelled: Labelled,
    located: Sequence[Annotated],
    slots: Slots,
    classes: Classes,
    normalise: Normalise,
) -> Classes | None:
    """The classes with phrases for the values of closed slots that are not said as written."""
    unspelled = Counter(split_atom(atom)[0] for one in located for atom in one.frame if "=" in atom)
    # A name that is unspelled in most sentences is a label, like `intent`.
    wanting = {n for n, count in unspelled.items() if count < len(located) / 2} - slots.open
    if not wanting:
        return None
    examples = Counter(
        (words, frozenset(atom for atom in meaning if split_atom(atom)[0] in wanting))
        for words, meaning in labelled
    )
    return learn_spellings(examples, classes, normalise)


def _with_closed_values(given: Classes, transcripts: Sequence[Annotated], slots: Slots) -> Classes:
    phrases = {name: dict(values) for name, values in given.phrases.items()}
    for words, _, spans in dict.fromkeys(transcripts):
        for start, end, slot, value in spans:
            if slot not in slots.open:
                values = phrases.setdefault(class_of(slot, given), {})
                if words[start:end] not in values.get(value, ()):
                    values[value] = (*values.get(value, ()), words[start:end])
    return Classes(phrases)
