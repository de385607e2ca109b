"""Seeded lists from a narrow domain, heard by recognisers with errors of their own."""

import random

import rescore
from rescore import Hypothesis, NBestList

CITIES = ["boston", "denver", "saint louis", "washington d c", "dallas", "miami", "oakland"]
HOURS = ["seven", "nine", "ten", "eleven"]
DAYS = ["monday", "tuesday", "friday", "sunday"]
# What the recogniser always writes, so that no list holds the right words.
HABITS = {"saint louis": "st lewis", "d c": "dc", "p m": "pm", "seven": "heaven", "fares": "fairs"}
NOISE = ["the", "a", "and", "of", "in", "it", "is", "on"]
# Quick to train, and nothing but the proposers can mend a word.
PLAIN = {
    "objective": "wer",
    "grammar": {"source": "none"},
    "scorers": dict.fromkeys(["context_ngram", "collocation", "corrective"], False),
    "tuning": {"folds": 2, "method": "log_linear"},
    "proposers": {"corrections": True},
}


def sentence(chance):
    start, goal = chance.sample(CITIES, 2)
    opening = chance.choice(["show me flights", "list the fares", "i need a flight"])
    when = chance.choice([f"on {chance.choice(DAYS)}", f"at {chance.choice(HOURS)} p m", "please"])
    return f"{opening} from {start} to {goal} {when}"


def with_habits(text):
    for said, written in HABITS.items():
        text = text.replace(said, written)
    return text


def noisy(text, chance, rate):
    return " ".join(chance.choice(NOISE) if chance.random() < rate else w for w in text.split())


def split(size, hear, seed=0, say=sentence):
    """A split for `rescore.train`. `hear(text, chance)` gives the hypotheses."""
    chance = random.Random(seed)
    texts = {f"u{seed}-{number}": say(chance) for number in range(size)}
    return {"text": texts, "nbest": [NBestList(id, hear(t, chance)) for id, t in texts.items()]}


def one_best(text, chance):
    return [Hypothesis(noisy(with_habits(text), chance, 0.02))]


def train(dev, **settings):
    return rescore.train(PLAIN | {"dev": dev} | settings)


def answer(model, *texts):
    return model.rescore(NBestList("new", [Hypothesis(text) for text in texts]))
