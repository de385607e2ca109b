"""Tells grammars with open slots from the others, and loads the tagger's code only for those."""

from __future__ import annotations

from rescore.core.state import State
from rescore.grammar.grammar import Grammar
from rescore.grammar.parser import Parser


def grammar_from_state(state: State) -> Grammar:
    if "tagger" not in state:
        return Grammar.from_state(state)
    from rescore.grammar.induced.open_grammar import OpenGrammar

    return OpenGrammar.from_state(state)


def parser_for(grammar: Grammar) -> Parser:
    if not hasattr(grammar, "tagger"):
        return Parser(grammar)
    from rescore.grammar.induced.open_grammar import OpenParser

    return OpenParser(grammar)
