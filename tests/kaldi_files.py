"""Plain writers and readers of Kaldi's files, written from the format and not from our code."""

import gzip
import struct

from rescore.formats.lists.reading import ListOptions, read_lists

WORDS = "<eps> 0\ngo 1\nstop 2\nleft 3\ncafé 4\n"
INFINITY = float("inf")


def read(source, **options):
    return list(read_lists(source, ListOptions(**options)))


def plain(lists):
    return {n.id: [(hyp.text, dict(hyp.scores)) for hyp in n.hyps] for n in lists}


def text_table(path):
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return {key: values for key, *values in map(str.split, data.decode().splitlines())}


def kaldi_lists(folder, words):
    """The text tables of nbest-to-linear, as (text, graph cost, acoustic cost) by utterance."""
    symbols = {label: word for word, (label,) in text_table(words).items()}
    graph, acoustic = text_table(folder / "lm_cost.txt"), text_table(folder / "ac_cost.txt")
    lists = {}
    for key, labels in text_table(folder / "words.txt").items():
        entry = " ".join(map(symbols.get, labels)), float(*graph[key]), float(*acoustic[key])
        lists.setdefault(key.rsplit("-", 1)[0], []).append(entry)
    return lists


def binary_vector(key, values):
    items = b"".join(struct.pack("<Bi", 4, value) for value in (len(values), *values))
    return key.encode() + b" \0B" + items


def binary_cost(key, cost, code="f"):
    return key.encode() + b" \0B" + struct.pack(f"<B{code}", struct.calcsize(code), cost)


def binary_lattice(key, states, compact=True, double=False, start=0, count=None):
    """A state is (final costs or None, arcs); an arc is (target, word, costs, transition-id)."""

    def weight(costs, *ids):
        tail = struct.pack(f"<i{len(ids)}i", len(ids), *ids) if compact else b""
        return struct.pack("<2d" if double else "<2f", *costs) + tail

    arc_type = "lattice8" if double else "lattice4"
    names = ("vector", f"compact{arc_type}4" if compact else arc_type)
    data = bytearray(key.encode() + b" \xd6\xfd\xb2\x7e")
    data += b"".join(struct.pack("<i", len(name)) + name.encode() for name in names)
    data += struct.pack("<iiQqqq", 2, 0, 3, start, count or len(states), 0)
    for final, arcs in states:
        data += weight(final or (INFINITY, INFINITY)) + struct.pack("<q", len(arcs))
        for target, word, costs, transition in arcs:
            data += struct.pack("<ii", word if compact else transition, word)
            data += weight(costs, transition) + struct.pack("<i", target)
    return bytes(data)


def damage(data, edits, cut):
    damaged = bytearray(data)
    for place, value in edits:
        damaged[place % len(data)] = value
    return bytes(damaged[: len(data) - cut % len(data)])
