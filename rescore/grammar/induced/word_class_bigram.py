"""A grammar from transcripts alone: a bigram over induced word classes and the user's own."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.grammar.category import Category
from rescore.grammar.counts import GrammarCounts
from rescore.grammar.grammar import Grammar
from rescore.grammar.settings import GrammarSettings
from rescore.lm.word_classes import induce_word_classes

FEWEST_CLASSES, MOST_CLASSES = 4, 100
UNSEEN_COUNT = 0.5


def grammar_from_transcripts(
    transcripts: Iterable[Words], classes: Classes, settings: GrammarSettings
) -> Grammar:
    sentences = Counter(words for words in transcripts if words)
    if not sentences:
        raise RescoreError("the transcripts hold no words to learn a grammar from")
    # About ten words of text for each pair of classes.
    size = sum(len(words) * times for words, times in sentences.items())
    count = min(max(math.isqrt(size // 10), FEWEST_CLASSES), MOST_CLASSES)
    induced = induce_word_classes(map(classes.abstract, sentences.elements()), count)

    counts, uniform = GrammarCounts(), settings.lexicon == "uniform"
    root = counts.network(Category("the root", "ROOT"), settings.smoothing)
    # The last class holds the rare words, and so stands in for unknown ones.
    numbered = {
        number: counts.lexical_class(
            Category(f"induced {number}", f"C{number}"), uniform, unseen=number == count - 1
        )
        for number in sorted({*induced.values(), count - 1})
    }
    counts.add_entry(numbered[count - 1], ["<unk>"], weight=UNSEEN_COUNT)
    counts.add_rule(root, [numbered[count - 1]], UNSEEN_COUNT)
    given = {}
    for name, values in classes.phrases.items():
        given[name] = counts.lexical_class(Category(f"class {name}", name), uniform)
        counts.add_rule(root, [given[name]], UNSEEN_COUNT)
        for phrase in (phrase for phrases in values.values() for phrase in phrases if phrase):
            counts.add_entry(given[name], phrase, weight=UNSEEN_COUNT)

    for words, times in sentences.items():
        mentions = {mention.start: mention for mention in reversed(list(classes.mentions(words)))}
        children, start = [], 0
        while start < len(words):
            mention = mentions.get(start)
            end = mention.end if mention else start + 1
            children.append(given[mention.name] if mention else numbered[induced[words[start]]])
            counts.add_entry(children[-1], words[start:end], weight=times)
            start = end
        counts.add_rule(root, children, times)
    return counts.estimate(root)
