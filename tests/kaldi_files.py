"""Plain writers and readers of Kaldi's files, written from the format and not from our code."""

import gzip
import io
import struct
from pathlib import Path

from rescore.formats.lists.reading import ListOptions, read_lists

CASES = Path(__file__).parent / "cases" / "kaldi"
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


def compact_lattices(data):
    """Each key's bytes, and its start and states; a state is (final weight, arcs)."""
    file, lattices = io.BytesIO(data), {}

    def take(form):
        return struct.unpack(form, file.read(struct.calcsize(form)))

    def weight():
        graph, acoustic, count = take("<ffi")
        return graph, acoustic, take(f"<{count}i")

    while file.tell() < len(data):
        key = b"".join(iter(lambda: file.read(1), b" "))
        assert file.read(34).endswith(b"compactlattice44")
        *_, start, count, _ = take("<iiQqqq")
        states = []
        for _ in range(count):
            final, (arcs,) = weight(), take("<q")
            states.append((final, [(take("<ii")[1], weight(), *take("<i")) for _ in range(arcs)]))
        lattices[key] = start, states
    return lattices


def all_paths(state, states):
    """Every path, as a list of (word, graph cost, acoustic cost, ids) that ends with the final."""
    if state < 0:
        return []
    final, arcs = states[state]
    paths = [[(0, *final)]] if final[0] < INFINITY else []
    for word, weight, target in arcs:
        paths += ([(word, *weight), *rest] for rest in all_paths(target, states))
    return paths


def has_path(state, states, path):
    """Whether the lattice has these arcs in a row, whatever their graph costs."""
    final, arcs = states[state]
    word, _, *kept = path[0]
    if len(path) == 1:
        return final[0] < INFINITY and list(final[1:]) == kept
    return any(
        (label, list(weight[1:])) == (word, kept) and has_path(target, states, path[1:])
        for label, weight, target in arcs
    )
