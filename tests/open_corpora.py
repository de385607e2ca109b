"""Made-up corpora whose slots take any words. Different seeds give different values."""

import random

from rescore import Hypothesis, NBestList

SYLLABLES = [consonant + vowel for consonant in "bdfgklmnprstvz" for vowel in "aeiou"]
REQUESTS = [
    ("play", "play {song} by {artist}"),
    ("play", "put on {song} please"),
    ("play", "i want to hear something by {artist} on {service}"),
    ("play", "play {song} on {service}"),
    ("route", "take me to {street}"),
    ("route", "how do i get from {origin} to {street} by car"),
    ("stop", "stop the music"),
]
SERVICES = ["radio", "spotify", "groove shark"]
HAN = "安宝滨长城春德东丰福光海和河红湖华花建江金锦康兰乐林龙明南宁平青泉山盛石泰天文西新阳"
PLACES = ["路", "街", "公园", "医院", "大厦", "小区", "广场", "中学", "KTV"]
NAVIGATION = [
    "{操作}到{终点}",
    "我要去{终点}",
    "帮我{操作}去{终点}吧",
    "从{起点}到{终点}怎么走",
    "{终点}在哪里",
    "去{终点}{偏好}",
    "{终点}",
]


def requests(count, seed):
    """Texts and meanings by id."""
    chance = random.Random(seed)

    def name():
        words = (chance.choices(SYLLABLES, k=chance.randint(2, 3)) for _ in range(3))
        return " ".join(map("".join, list(words)[: chance.randint(1, 3)]))

    texts, meanings = {}, {}
    for number in range(count):
        intent, pattern = chance.choice(REQUESTS)
        values = {slot: name() for slot in ("song", "artist", "street", "origin")}
        values["service"] = chance.choice(SERVICES)
        said = [
            f"{s}={v.title().replace(' ', '_')}" for s, v in values.items() if f"{{{s}}}" in pattern
        ]
        texts[f"u{seed}-{number}"] = pattern.format(**values)
        meanings[f"u{seed}-{number}"] = [f"intent={intent}", *said]
    return texts, meanings


def navigation(count, seed):
    """Mandarin without spaces."""
    chance = random.Random(seed)

    def place():
        return "".join(chance.choices(HAN, k=chance.randint(2, 4))) + chance.choice(PLACES)

    texts, meanings = {}, {}
    for number in range(count):
        pattern = chance.choice(NAVIGATION)
        values = {
            "起点": place(),
            "终点": place(),
            "操作": chance.choice(["导航", "规划路线"]),
            "偏好": chance.choice(["不走高速", "避开拥堵"]),
        }
        texts[f"u{seed}-{number}"] = pattern.format(**values)
        meanings[f"u{seed}-{number}"] = [f"{s}={v}" for s, v in values.items() if s in pattern]
    return texts, meanings


def as_list(*texts, id="u"):
    return NBestList(id, [Hypothesis(text) for text in texts])
