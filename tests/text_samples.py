"""The same two lists in every text format, and ways to read them."""

import json

from rescore.formats.lists.options import ListOptions
from rescore.formats.lists.reading import read_lists

TEXTS = {"u1": ["go to the café", "no to the café", ""], "u2": ["stop"]}
SCORES = {"u1": [-1.5, -2.25, -30.5], "u2": [-0.5]}
ROWS = [(id, *pair) for id in TEXTS for pair in zip(TEXTS[id], SCORES[id], strict=True)]


def _pairs(id):
    return [(text, score) for owner, text, score in ROWS if owner == id]


def _json_lines(records, indent=None):
    return "".join(json.dumps(item, ensure_ascii=False, indent=indent) + "\n" for item in records)


def _slf(id):
    links = []
    nodes = 2
    for text, score in _pairs(id):
        words = text.split() or ["!NULL"]
        path = [0, *range(nodes, nodes + len(words) - 1), 1]
        nodes += len(words) - 1
        for index, word in enumerate(words):
            acoustic = 0 if index else score
            links.append(f"S={path[index]} E={path[index + 1]} W={word} a={acoustic} l=0")
    lines = ["VERSION=1.0", f"UTTERANCE={id}", f"N={nodes} L={len(links)}"]
    lines += [f"I={node}" for node in range(nodes)]
    return "\n".join([*lines, *(f"J={j} {link}" for j, link in enumerate(links)), ""])


# For each format, its files. The source to read is `lists`.
SAMPLES = {
    "jsonl": (
        {
            "lists": _json_lines(
                {"id": id, "hyps": [{"text": t, "scores": {"asr": s}} for t, s in _pairs(id)]}
                for id in TEXTS
            )
        }
    ),
    "csv": ({"lists": "id,text,score\n" + "".join(f"{i},{t},{s}\n" for i, t, s in ROWS)}),
    "mlm-json": (
        {
            "lists": _json_lines(
                [
                    {
                        id: {"ref": "go"}
                        | {
                            f"hyp_{k}": {"score": s, "text": t}
                            for k, (t, s) in enumerate(_pairs(id), 1)
                        }
                        for id in TEXTS
                    }
                ],
                indent=2,
            )
        }
    ),
    "vosk": (
        {
            f"lists/{id}.json": _json_lines(
                [{"alternatives": [{"confidence": s, "text": f" {t}"} for t, s in _pairs(id)]}], 2
            )
            for id in TEXTS
        }
    ),
    "srilm": (
        {
            f"lists/{id}.score": "".join(
                f"{s} 0 {len(t.split())} <s> {t} </s>\n" for t, s in _pairs(id)
            )
            for id in TEXTS
        }
    ),
    "wenet": {
        "lists": "".join(
            f"wav {id}\n" + "".join(f"candidate {s} {t}\n" for t, s in _pairs(id)) for id in TEXTS
        )
    },
    "hyporadise": {
        "lists": _json_lines(
            [[{"id": id, "input": TEXTS[id], "score": SCORES[id], "output": "go"} for id in TEXTS]],
            2,
        )
    },
    "espnet1": {
        "lists": _json_lines(
            [
                {
                    "utts": {
                        id: {
                            "output": [
                                {"rec_text": f"{t}<eos>", "score": s, "text": "go"}
                                for t, s in _pairs(id)
                            ]
                        }
                        for id in TEXTS
                    }
                }
            ],
            2,
        )
    },
    "nemo": {
        "lists": _json_lines(
            {"id": id, "audio_filepath": f"{id}.wav", "text": "go", "beams": _pairs(id)}
            for id in TEXTS
        )
    },
    "slf": ({"lists": "".join(map(_slf, TEXTS))}),
    "espnet": (
        {
            f"lists/{rank + 1}best_recog/{name}": "".join(
                f"{id} {layout.format(*_pairs(id)[rank])}\n"
                for id in TEXTS
                if rank < len(TEXTS[id])
            )
            for rank in range(3)
            for name, layout in [
                ("text", "{0}"),
                ("score", "tensor({1})"),
                ("scores", "{{'ctc': {1}}}"),
            ]
        }
    ),
}


def write(folder, files):
    """Writes text or bytes under each name, and returns the first path."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / next(iter(files))


def read(source, **options):
    """`{id: [(text, scores)]}`."""
    return {
        nbest.id: [(hyp.text, dict(hyp.scores)) for hyp in nbest.hyps]
        for nbest in read_lists(source, ListOptions(**options))
    }


def texts(source, **options):
    return {id: [text for text, _ in hyps] for id, hyps in read(source, **options).items()}
