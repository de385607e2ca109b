"""Trains the probabilities of written rules by parsing transcripts."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Sequence

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.progress import track
from rescore.core.rules import RuleSet
from rescore.grammar.grammar import Grammar
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.written.assembly import Assembly, Usage
from rescore.grammar.written.compiler import compile_rules
from rescore.grammar.written.spelling import Normalise, Respeller

MAX_ROUNDS = 4
SENTENCES_AT_ONCE = 1000

logger = logging.getLogger(__name__)


def grammar_from_rules(
    rules: RuleSet,
    transcripts: Iterable[Sequence[str]] = (),
    strict: bool = False,
    classes: Classes | None = None,
    settings: GrammarSettings | None = None,
    normalise: Normalise | None = None,
) -> Grammar:
    """The grammar of some rules, with probabilities trained on any transcripts.

    With `strict`, a sentence outside the rules has no parse; otherwise every sentence has one.
    `normalise` is what the transcripts, the classes and all later sentences have been through. The
    rules' words go through it too, and values keep the form in which they were written.

    Each round counts the best parse of each transcript under the last round's probabilities.
    """
    settings = settings or GrammarSettings()
    compiled = compile_rules(rules, classes or Classes(), strict, normalise)
    words = compiled.words()
    # The parser ignores case and punctuation where it has to, so the counts must too.
    sentences = Counter(map(Respeller(words), filter(None, transcripts)))
    usage = Usage()
    assembly = Assembly(compiled, usage, strict, settings)
    if not sentences:
        return assembly.grammar
    for _ in track(range(MAX_ROUNDS), "Training the rules"):
        earlier, (usage, uncovered) = usage, _parse_and_count(assembly, sentences)
        if usage == earlier:
            break
        assembly = Assembly(compiled, usage, strict, settings)
    _report_coverage(sentences, uncovered, set(words))
    return assembly.grammar


def _parse_and_count(assembly: Assembly, sentences: Counter[Words]) -> tuple[Usage, list[Words]]:
    """What the best parses use, and the sentences that the rules do not cover."""
    from rescore.grammar.parser import Parser  # only training needs numba

    parser, usage, uncovered = Parser(assembly.grammar), Usage(), []
    distinct = sorted(sentences)
    for first in range(0, len(distinct), SENTENCES_AT_ONCE):
        batch = distinct[first : first + SENTENCES_AT_ONCE]
        for words, tree in zip(batch, parser.derivations(batch), strict=True):
            if tree:
                assembly.count(tree, usage, sentences[words])
            if not tree or assembly.skips_or_fragments(tree):
                uncovered.append(words)
    return usage, uncovered


def _report_coverage(sentences: Counter[Words], uncovered: list[Words], known: set[str]) -> None:
    total = sentences.total()
    covered = total - sum(sentences[words] for words in uncovered)
    message = f"the rules cover {covered:,} of {total:,} transcripts ({covered / total:.1%})"
    unknown: Counter[str] = Counter()
    for words in uncovered:
        for word in words:
            unknown[word] += sentences[words] * (word not in known)
    if commonest := (+unknown).most_common(5):
        message += "; they lack " + ", ".join(f"{word!r} ({count})" for word, count in commonest)
    if uncovered:
        message += (
            f"; a sentence outside them: {' '.join(max(uncovered, key=sentences.__getitem__))!r}"
        )
    logger.log(logging.WARNING if 2 * covered < total else logging.INFO, "%s", message)
