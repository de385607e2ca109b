"""A small seeded corpus of restaurant requests, heard by a recogniser that confuses words."""

import json
import random

FOODS = ["thai", "greek", "modern european", "french", "cuban"]
CONFUSIONS = {"thai": "tie", "greek": "creek", "food": "foot", "north": "nought", "phone": "foam"}
CLASSES = "food: [thai, greek, modern european, french, basque]\narea: [north, south]\n"


def request(chance):
    """Words, meaning and context."""
    food, area = chance.choice(FOODS), chance.choice(["north", "south"])
    wants = f"inform.food={food.replace(' ', '_')}"
    return chance.choice(
        [
            (f"i want {food} food", wants, "welcome"),
            (f"{food} food please", wants, "ask.food"),
            (f"{food} food in the {area}", f"{wants} inform.area={area}", "welcome"),
            (f"in the {area} please", f"inform.area={area}", "ask.area"),
            ("what is the phone number", "request.phone", "offer"),
            ("thank you good bye", "bye", "offer"),
            (" ".join(chance.sample(["cough", "dog", "window", "seven", "blue"], 3)), "", "offer"),
        ]
    )


def hypotheses(words, chance):
    words = words.replace("cuban", "cube in")  # a word that the recogniser lacks
    heard = {words: chance.gauss(0, 1)}
    for _ in range(4):
        wrong = [CONFUSIONS.get(w, w) if chance.random() < 0.6 else w for w in words.split()]
        if chance.random() < 0.3:
            wrong.insert(chance.randrange(len(wrong)), chance.choice(["a", "the", "south"]))
        heard.setdefault(" ".join(wrong), chance.gauss(-0.5, 1))
    if len(heard) > 2 and chance.random() < 0.3:
        del heard[words]
    ranked = sorted(heard.items(), key=lambda item: -item[1])
    return [{"text": text, "scores": {"acoustic": round(score, 3)}} for text, score in ranked]


def write_corpus(folder, sizes=(("train", 200), ("dev", 100), ("test", 60))):
    """Returns the path of its configuration."""
    config = "classes: classes.yaml\n"
    for split, size in sizes:
        chance = random.Random(split)
        files = {"nbest.jsonl": [], "text": [], "meaning": [], "utt2spk": []}
        for number in range(size):
            id, (words, meaning, context) = f"{split}{number:03}", request(chance)
            nbest = {"id": id, "context": [context], "hyps": hypotheses(words, chance)}
            files["nbest.jsonl"].append(json.dumps(nbest))
            files["text"].append(f"{id} {words}")
            files["meaning"].append(f"{id} {meaning}")
            files["utt2spk"].append(f"{id} {split}{number % 3}")
        (folder / split).mkdir(parents=True)
        for name, lines in files.items():
            (folder / split / name).write_text("\n".join(lines) + "\n")
        paths = f"nbest: {split}/nbest.jsonl, text: {split}/text, meaning: {split}/meaning"
        config += f"{split}: {{{paths}}}\n"
    (folder / "classes.yaml").write_text(CLASSES)
    (folder / "config.yaml").write_text(config)
    return folder / "config.yaml"


def write_lists(path, lists):
    """From {id: [(text, scores), ...]}."""
    records = (
        {"id": id, "hyps": [{"text": text, "scores": scores} for text, scores in hyps]}
        for id, hyps in lists.items()
    )
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def table_rows(output, title):
    """A table of a run's JSON, as {first cell: {column: cell}}."""
    tables = json.loads((output / "report.json").read_text())["tables"]
    table = next(table for table in tables if table["title"].startswith(title))
    return {
        row[0].split(":")[0]: dict(zip(table["columns"], row, strict=True)) for row in table["rows"]
    }
