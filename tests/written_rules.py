"""Shared by the tests of written rules."""

from itertools import product

from rescore.core.rules import Choice, Marked, Reference, Repeat, Series, Word
from rescore.formats.rules.cfg import read_cfg
from rescore.formats.rules.jsgf import read_jsgf
from rescore.grammar.parser import Parser
from rescore.grammar.written import grammar_from_rules


def rules_of(text):
    return read_jsgf(text, "g.gram") if "public" in text else read_cfg(text, "g.cfg")


def parser_of(text, transcripts=(), strict=True, **options):
    sentences = [transcript.split() for transcript in transcripts]
    return Parser(grammar_from_rules(rules_of(text), sentences, strict, **options))


def parse(parser, sentence):
    return parser.parse([sentence.split()])[0]


def meaning(parser, sentence):
    found = parse(parser, sentence)
    return found and " ".join(sorted(found.meaning))


def all_strings(words, longest):
    return [s for length in range(1, longest + 1) for s in product(words, repeat=length)]


def listed_sentences(rule_set, longest):
    """By brute force, each (words, atoms) that the rules list. Tags must be plain atoms."""
    language = {rule.parent.name: set() for rule in rule_set.rules}

    def joined(lefts, rights):
        return {(a + b, s | t) for a, s in lefts for b, t in rights if len(a + b) <= longest}

    def of(part):
        match part:
            case Word(text):
                return {((text,), frozenset())}
            case Reference(name):
                return language[name]
            case Choice(options):
                return set().union(*map(of, options))
            case Marked(item, tags):
                return {(words, atoms.union(tags)) for words, atoms in of(item)}
            case Series(items):
                found = {((), frozenset())}
                for item in items:
                    found = joined(found, of(item))
                return found
            case Repeat(item):
                found = once = of(item)
                while not (more := joined(found, once)) <= found:
                    found = found | more
                return found

    size = -1
    while size < (size := sum(map(len, language.values()))):
        for rule in rule_set.rules:
            language[rule.parent.name] = language[rule.parent.name] | of(rule.body)
    return {entry for start in rule_set.starts for entry in language[start.name] if entry[0]}
