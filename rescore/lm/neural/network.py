"""Log probabilities of token sequences under a causal neural model, computed over prefix trees.

The hypotheses of a list share their beginnings. In a prefix tree each shared token goes through
the network once, with its depth as its position and its ancestors as its attention mask.
"""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import torch

from rescore.core.progress import track
from rescore.core.table import Floats

Tokens = tuple[int, ...]

# Tokens in one pass through the network. Attention costs the square of this, and on a processor
# the matrix products gain no speed beyond a few hundred rows.
CPU_PASS, GPU_PASS = 320, 1024
# How transformers' configurations name the number of positions, and the reach of local attention.
POSITION_KEYS = ("max_position_embeddings", "n_positions", "max_seq_len", "seq_length")
WINDOW_KEYS = ("sliding_window", "window_size", "attention_chunk_size")
# The context of a model that states none. It bounds the memory that one pass takes.
LONGEST_CONTEXT = 2048
# The mean difference in nats a token above which trees are held not to work.
TOLERANCE = 1e-4


@dataclass
class PrefixTree:
    """Token sequences with their shared beginnings stored once.

    A node is a token that the network reads. The last token of a sequence is only predicted.

    >>> tree = PrefixTree()
    >>> tree.add((1, 5, 6, 2)), tree.add((1, 5, 7, 2))
    ([0, 1, 2], [0, 1, 3])
    >>> tree.tokens, tree.depths
    ([1, 5, 6, 7], [0, 1, 2, 2])
    """

    tokens: list[int] = field(default_factory=list)
    parents: list[int] = field(default_factory=list)
    depths: list[int] = field(default_factory=list)
    _children: dict[tuple[int, int], int] = field(default_factory=dict)

    def add(self, sequence: Tokens) -> list[int]:
        """Returns the node that predicts each token after the first."""
        path, parent = [], -1
        for depth, token in enumerate(sequence[:-1]):
            node = self._children.setdefault((parent, token), len(self.tokens))
            if node == len(self.tokens):
                self.tokens.append(token)
                self.parents.append(parent)
                self.depths.append(depth)
            path.append(node)
            parent = node
        return path

    def visible(self) -> np.ndarray:
        """For each node, which nodes it attends to: itself and its ancestors."""
        visible = np.eye(len(self.tokens), dtype=bool)
        for node, parent in enumerate(self.parents):
            if parent >= 0:
                visible[node] |= visible[parent]
        return visible


class CausalNetwork:
    """A causal model of transformers. `takes_trees` says whether it honours a tree's mask.

    If `fast`, its matrix products are taken in 16 bits. The sums between its layers keep 32,
    which loses far less than running all of it in 16.
    """

    def __init__(self, network: Any, fast: bool = False) -> None:
        self.network = network.eval()
        self.fast = False
        config = network.config.get_text_config()
        self.context = _smallest(config, POSITION_KEYS, LONGEST_CONTEXT)
        # A mask of our own would replace a model's local attention, so a tree stays within it.
        self.window = _smallest(config, WINDOW_KEYS, self.context)
        self.pass_size = min(CPU_PASS if network.device.type == "cpu" else GPU_PASS, self.window)
        # Tried at full precision, where rounding cannot hide a misread tree.
        self.takes_trees = self._trees_agree_with_batches()
        if fast:
            self.fast = True
            for layer in network.modules():
                if type(layer) is torch.nn.Linear:
                    layer.weight = torch.nn.Parameter(layer.weight.detach().bfloat16())

    def logprobs(self, sequences: Sequence[Tokens]) -> Floats:
        """The log probability of each sequence, given its first token."""
        pieces = [list(self._pieces(sequence)) for sequence in sequences]
        distinct = {piece for parts in pieces for piece, _ in parts}
        in_trees = {piece for piece in distinct if self.takes_trees and len(piece) <= self.window}
        passes = [(self._score_tree, some) for some in _trees(sorted(in_trees), self.pass_size)]
        passes += [
            (self._score_batch, some) for some in _batches(distinct - in_trees, self.pass_size)
        ]
        by_token: dict[Tokens, Floats] = {}
        for score, some in track(passes, "Scoring with the neural model"):
            by_token.update(zip(some, score(some), strict=True))
        return np.array(
            [sum(by_token[piece][known:].sum() for piece, known in parts) for parts in pieces],
            dtype=np.float64,
        )

    def _pieces(self, sequence: Tokens) -> Iterator[tuple[Tokens, int]]:
        """Stretches that fit the context, each with how many predictions the one before made."""
        overlap, start = self.context // 2, 0
        if len(sequence) > 1:
            yield sequence[: self.context], 0
        while start + self.context < len(sequence):
            start += self.context - overlap
            yield sequence[start : start + self.context], overlap - 1

    def _score_tree(self, sequences: Sequence[Tokens]) -> list[Floats]:
        tree = PrefixTree()
        paths = [tree.add(sequence) for sequence in sequences]
        device = self.network.device
        dtype = torch.bfloat16 if self.fast else torch.float32
        hidden = torch.from_numpy(~tree.visible()).to(device)
        mask = torch.zeros(hidden.shape, dtype=dtype, device=device)
        return self._predict(
            sequences,
            paths,
            input_ids=torch.tensor([tree.tokens], device=device),
            position_ids=torch.tensor([tree.depths], device=device),
            attention_mask=mask.masked_fill(hidden, torch.finfo(dtype).min)[None, None],
        )

    def _score_batch(self, sequences: Sequence[Tokens]) -> list[Floats]:
        """Padding goes on the right, where no token of a causal model can see it."""
        width = max(map(len, sequences)) - 1
        rows = [(*sequence[:-1], *sequence[-1:] * width)[:width] for sequence in sequences]
        paths = [
            range(row * width, row * width + len(sequence) - 1)
            for row, sequence in enumerate(sequences)
        ]
        tokens = torch.tensor(rows, device=self.network.device)
        return self._predict(
            sequences, paths, input_ids=tokens, attention_mask=torch.ones_like(tokens)
        )

    def _predict(
        self, sequences: Sequence[Tokens], paths: Sequence[Sequence[int]], **inputs: torch.Tensor
    ) -> list[Floats]:
        """Each token's log probability, where `paths` has the outputs that predict them."""
        nodes = [node for path in paths for node in path]
        targets = [token for sequence in sequences for token in sequence[1:]]
        precision = torch.autocast(self.network.device.type, torch.bfloat16, enabled=self.fast)
        with torch.inference_mode(), precision:
            logits = self.network(**inputs, use_cache=False).logits.flatten(end_dim=-2)
            # A few rows at a time stay in the processor's cache.
            totals = torch.cat([rows.float().logsumexp(dim=-1) for rows in logits.split(16)])
            logprobs = (logits[nodes, targets].float() - totals[nodes]).cpu().numpy()
        return np.split(logprobs.astype(np.float64), np.cumsum([len(path) for path in paths])[:-1])

    def _trees_agree_with_batches(self) -> bool:
        """Recurrent models, and those that take positions from the layout, misread a tree.

        Some of them raise an error and some only give other numbers, so this tries a small tree.
        """
        size = self.network.get_input_embeddings().num_embeddings
        tokens = np.random.default_rng(0).integers(size, size=(3, min(12, self.window)))
        tokens[:, :2] = tokens[0, :2]
        probe = [tuple(row) for row in tokens.tolist()]
        expected = np.concatenate(self._score_batch(probe))
        try:
            found = np.concatenate(self._score_tree(probe))
        except Exception as error:  # each architecture refuses in a way of its own
            logging.getLogger(__name__).debug("the model takes no prefix trees: %s", error)
            return False
        return bool(np.abs(found - expected).mean() < TOLERANCE)


def _smallest(config: Any, keys: Sequence[str], ceiling: int) -> int:
    values = [getattr(config, key, None) for key in keys]
    return min([ceiling, *(value for value in values if isinstance(value, int) and value > 1)])


def _trees(sequences: Sequence[Tokens], size: int) -> Iterator[list[Tokens]]:
    """Runs of the sorted sequences whose tree has at most `size` nodes, or a single longer one."""
    run: list[Tokens] = []
    tree = PrefixTree()
    for sequence in sequences:
        tree.add(sequence)
        if run and len(tree.tokens) > size:
            yield run
            run, tree = [], PrefixTree()
            tree.add(sequence)
        run.append(sequence)
    if run:
        yield run


def _batches(sequences: set[Tokens], size: int) -> Iterator[list[Tokens]]:
    """Sequences of like length that make at most `size` tokens when padded."""
    batch: list[Tokens] = []
    for sequence in sorted(sequences, key=lambda sequence: (len(sequence), sequence)):
        if batch and (len(batch) + 1) * len(sequence) > size:
            yield batch
            batch = []
        batch.append(sequence)
    if batch:
        yield batch
