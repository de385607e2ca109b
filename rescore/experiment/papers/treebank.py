"""All the tables that a treebank can give."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from rescore.core.errors import RescoreError
from rescore.core.meaning import Classes
from rescore.core.tree import Tree
from rescore.disambiguation.settings import RerankSettings
from rescore.evaluation.figures import Figures
from rescore.experiment.papers.preferences import preference_tables
from rescore.experiment.papers.top_n import top_n_tables
from rescore.grammar.settings import GrammarSettings

FEWEST_TREES = 20
# The tables train some thirty rerankers. Alshawi and Carter had 4,092 sentences.
MOST_TREES = 5000


def paper_tables(
    trees: Sequence[Tree],
    grammar_settings: GrammarSettings,
    classes: Classes,
    settings: RerankSettings,
) -> list[Figures]:
    """Cross-validated on the trees within `max_words`, or an even sample if there are very many."""
    usable = [tree for tree in trees if len(tree.words) <= settings.max_words]
    if len(usable) < FEWEST_TREES:
        raise RescoreError(
            f"rerank.paper_tables needs {FEWEST_TREES} training trees of up to "
            f"{settings.max_words} words, and there are {len(usable)}"
        )
    count = min(len(usable), MOST_TREES)
    sample = [usable[n * len(usable) // count] for n in range(count)]
    # Every sentence of the sample counts, so none may be left unparsed to save work.
    settings = replace(settings, training_words=count * settings.max_words)
    return [
        *preference_tables(sample, grammar_settings, classes, settings),
        *top_n_tables(sample, grammar_settings, classes, settings),
    ]
