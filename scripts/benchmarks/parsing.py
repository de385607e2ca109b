"""The parser: TOP against NLTK, shared prefixes in 100-best lists, and long sentences of GUM."""

from __future__ import annotations

import json
import math
import resource
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import nltk

from rescore.core.meaning import Classes
from rescore.core.nbest import Words
from rescore.core.tree import Tree
from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.reading import read_lists
from rescore.formats.references import read_transcripts
from rescore.formats.trees.brackets import read_brackets
from rescore.grammar.grammar import Grammar
from rescore.grammar.induced.word_class_bigram import grammar_from_transcripts
from rescore.grammar.parser import Parser
from rescore.grammar.settings import GrammarSettings
from rescore.grammar.treebank import grammar_from_trees
from rescore.model import Model

from .measure import RESCORE, Row, Usage, measure

NLTK_SAMPLE = 12
TIMES_NLTK = 5000
TIMES_ONE_AT_A_TIME = 3
TRAINING_SECONDS = 120
LONG_SENTENCES_A_SECOND = 5


def rows(data: Path, work: Path, scale: int) -> Iterator[Row]:
    yield _top(data / "top", work, scale)
    documents = [read_brackets(path) for path in sorted((data / "gum").glob("*.ptb"))]
    yield from _gum(documents, scale)

    gum = grammar_from_trees(tree for trees in documents for tree in trees)
    lattices = sorted((data / "formats" / "htk_slf").iterdir())
    lists = [words for path in lattices for words in _hundred_best(path, ListOptions(n=100))]
    yield _shared_prefixes("English, GUM grammar", gum, lists * scale)

    corpus = data / "kaldi" / "public" / "indonesian"
    transcripts = read_transcripts(corpus / "text").values()
    flat = grammar_from_transcripts(transcripts, Classes(), GrammarSettings())
    lists = _hundred_best(corpus / "decode", ListOptions(n=100, words=corpus / "words.txt"))
    yield _shared_prefixes("Indonesian, word classes", flat, lists * scale)


def _top(corpus: Path, work: Path, scale: int) -> Row:
    train, dev = read_brackets(corpus / "train.trees"), read_brackets(corpus / "dev.trees")
    grammar, model = grammar_from_trees(train), work / "top-grammar"
    Model({"grammar": grammar.to_state()}).save(model)
    # Equal sentences are parsed only once, so the larger input is not made of copies.
    sentences = [tree.words for tree in dev]
    sentences += [words[n:] + words[:n] for n in range(1, scale) for words in sentences]
    text, output = work / "top.txt", work / "top.jsonl"
    text.write_text("".join(" ".join(words) + "\n" for words in sentences), encoding="utf-8")
    command = [*RESCORE, "parse", model, text, "--grammar-only", "--jsonl"]
    ours = measure(command, stdout=output, repeats=4)  # the first run may have to compile

    found = [json.loads(line)["tree"] for line in output.read_bytes().splitlines()]
    exact = [
        parses[0].tree.to_lists() for parses in Parser(grammar).kbest(sentences[: len(dev)], 1)
    ]
    right, right_unpruned = (
        sum(tree == gold.to_lists() for tree, gold in zip(trees, dev, strict=False)) / len(dev)
        for trees in (found, exact)
    )
    peer_seconds = _nltk_seconds_a_sentence(train, sentences) * len(sentences)
    ratio = peer_seconds / ours.seconds
    return Row(
        f"parse --grammar-only, {len(sentences):,} TOP sentences",
        ours,
        f"NLTK's ViterbiParser, from {NLTK_SAMPLE} sentences",
        peer_seconds,
        f"{ratio:,.0f} times as fast; {right:.2%} right, {right_unpruned:.2%} with no beam",
        f"{TIMES_NLTK:,} times, accuracy unchanged",
        ratio >= TIMES_NLTK and right >= right_unpruned - 0.001,
    )


def _nltk_seconds_a_sentence(train: list[Tree], sentences: list[Words]) -> float:
    """Over sentences spread evenly by length, with the treebank's plain PCFG."""
    counts = Counter(word for tree in train for word in tree.words)

    def known(word: str) -> str:
        return word if counts[word] > 1 else "<unk>"

    def convert(tree: Tree) -> nltk.Tree:
        children = [known(c) if isinstance(c, str) else convert(c) for c in tree.children]
        return nltk.Tree(tree.label, children)

    rules = [rule for tree in train for rule in nltk.Tree("ROOT", [convert(tree)]).productions()]
    parser = nltk.ViterbiParser(nltk.induce_pcfg(nltk.Nonterminal("ROOT"), rules))
    parser._max_time = None  # newer releases give up after five seconds
    step = math.ceil(len(sentences) / NLTK_SAMPLE)
    sample = sorted(sentences, key=len)[step // 2 :: step]
    usage = _timed(lambda: [list(parser.parse(list(map(known, words)))) for words in sample])
    return usage.seconds / len(sample)


def _gum(documents: list[list[Tree]], scale: int) -> Iterator[Row]:
    trees = [tree for document in documents for tree in document] * scale
    training = _timed(lambda: grammar_from_trees(trees))
    yield Row(
        f"train a grammar, {len(trees):,} GUM trees",
        training,
        "",
        None,
        f"{training.seconds:.1f} s",
        f"under {TRAINING_SECONDS} s",
        training.seconds < TRAINING_SECONDS,
    )
    seen = [tree for number, trees in enumerate(documents) if number % 4 for tree in trees]
    unseen = [tree.words for trees in documents[::4] for tree in trees]
    sentences = [words[:30] for words in unseen if len(words) >= 30][: 20 * scale]
    parser = Parser(grammar_from_trees(seen))
    parser.parse(sentences[:1])
    for name, work in (
        ("parse", lambda: parser.parse(sentences)),
        ("exact 50 best of", lambda: parser.kbest(sentences, 50)),
    ):
        usage = _timed(work)
        rate = len(sentences) / usage.seconds
        yield Row(
            f"{name} {len(sentences)} held-out GUM sentences of 30 words",
            usage,
            "",
            None,
            f"{rate:.0f} a second",
            f"{LONG_SENTENCES_A_SECOND} a second",
            rate >= LONG_SENTENCES_A_SECOND,
        )


def _hundred_best(path: Path, options: ListOptions) -> list[list[Words]]:
    lists = ([hyp.words for hyp in nbest.hyps] for nbest in read_lists(path, options))
    return [sentences for sentences in lists if len(set(sentences)) == 100]


def _shared_prefixes(name: str, grammar: Grammar, lists: Sequence[list[Words]]) -> Row:
    parser = Parser(grammar)
    ours = _timed(lambda: [parser.parse(sentences) for sentences in lists], repeats=9)
    peer = _timed(
        lambda: [[parser.parse([w]) for w in sentences] for sentences in lists], repeats=9
    )
    ratio = peer.seconds / ours.seconds
    return Row(
        f"parse {len(lists)} 100-best lists, {name}",
        ours,
        "one string at a time",
        peer.seconds,
        f"{ratio:.1f} times as fast",
        f"{TIMES_ONE_AT_A_TIME} times",
        ratio >= TIMES_ONE_AT_A_TIME,
    )


def _timed(work: Callable[[], object], repeats: int = 1) -> Usage:
    """The fastest of some runs in this process, whose peak memory so far is reported."""
    runs = []
    for _ in range(repeats):
        start, cpu_start = time.perf_counter(), time.process_time()
        work()
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        runs.append(Usage(seconds, cpu_seconds, peak_mb))
    return min(runs, key=lambda usage: usage.seconds)
