"""A line on what each score is, for the report and for explanations."""

from __future__ import annotations

import inspect

from rescore.core.columns import WORDS
from rescore.rescoring.scored_lists import ScoredLists
from rescore.scorers.scorer_set import SCORERS

# By the name of a column, or else by that of its scorer.
_OF_HYPOTHESES = {
    "words": "the number of words",
    "rank": "the place in the recogniser's list",
    "parse": "the grammar's probability per word",
    "parse_total": "the grammar's probability of the sentence",
    "answers": "whether the hypothesis gives an answer",
    "agreement": "agreement among the recognisers",
    "arpa": "the probability under an ARPA language model",
    "attachment": "how likely the attachments of phrases are",
    "class_ngram": "an n-gram model over word classes",
    "collocation": "how well the words of the parse go together",
    "constructs": "how often the parse has this construct",
    "context_ngram": "an n-gram model given the dialogue context",
    "context_parse": "how well the parse fits the dialogue context",
    "corrective": "what the recogniser's past errors teach",
    "gpsm": "how likely the parse's rules and heads are",
    "in_rules": "whether the written rules cover the sentence",
    "neural": "the probability under a neural language model",
    "ngram": "an n-gram model of the training text",
    "rule_cost": "how often the parse's rules were right",
    "tree_features": "learned features of the parse",
    "unknown_words": "having few words that training never saw",
}
_OF_MEANINGS = {
    "atoms": "how likely just these atoms are, given the list",
    "own_atoms": "how likely each of its atoms is",
    "support": "the share of the rescored list that has it",
    "log_support": "the log of the rescored list's support",
    "shape_support": "the support for its slots, with any values",
    "heard": "whether any hypothesis has it",
    "recogniser_support": "the share of the recogniser's list that has it",
    "atom_support": "the recogniser's support for its atoms",
    "unheard_atoms": "its atoms that no hypothesis has",
    "unheard_values": "its values that no hypothesis has",
    "shape_prior": "how common its slots are in training",
    "context_prior": "how common its slots are in this context",
    "meaning_count": "how common it is in training",
    "value_counts": "how common its values are in training",
    "size": "the number of its atoms",
    "values": "the number of its values",
    "repeated_names": "slots that it fills twice",
    "empty": "whether it is no answer at all",
    "tagged": "its probability under the slot tagger",
    "tagged_shape": "the tagger's probability of its slots",
    "tagged_frame": "the tagger's probability of its closed atoms",
    "tagged_values": "the tagger's support for its open values",
    "tagged_peaks": "the best hypothesis's support for its open values",
    "tagged_absent": "the tagger's doubt of the values that it lacks",
    "new_values": "its values that training never saw",
    "misheard_values": "its values that were heard as other words",
    "value_likeness": "how like the heard words its values are",
    "value_words": "the length of its open values",
    "directory": "how well its values match directory entries",
    "directory_odds": "the odds of its least sure directory entry",
    "directory_lead": "that entry's lead over the next best",
    "directory_likeness": "how like the heard words that entry is",
}


def describe_score(name: str, scored: ScoredLists) -> str:
    """What a column of the hypotheses' table is. A user's scorer speaks by its docstring."""
    own = scored.table.names[: scored.table.names.index(WORDS)]
    if name in own:
        if name.startswith("system_"):
            return "whether this recogniser gave it"
        if name.endswith("_absent") and name.removesuffix("_absent") in own:
            return f"whether the hypothesis lacks {name.removesuffix('_absent')}"
        return "a score from the recogniser"
    owner = scored.owners.get(name, name)
    if owner in _OF_HYPOTHESES:
        return _OF_HYPOTHESES[owner]
    summary = inspect.cleandoc(SCORERS.find(owner).__doc__ or "").partition("\n")[0]
    return summary.rstrip(".") or f"a score from {owner}"


def describe_meaning_score(name: str) -> str:
    """What a column of the meanings' table says of a meaning."""
    return _OF_MEANINGS.get(name, "")
