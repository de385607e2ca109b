"""Three small made-up domains, each with sentences that a model of it must refuse.

The sentences, their meanings and the recogniser's errors are all generated or model-labelled. No
training list is outside its domain, so a model cannot have learned to refuse from its data.
"""

import random
from typing import NamedTuple

from rescore import Hypothesis, NBestList


class Domain(NamedTuple):
    """Each template has an atom; `{slot}` takes a value. With no `rules`, a grammar is induced."""

    templates: dict[str, str]
    values: dict[str, list[str]]
    confusions: dict[str, list[str]]
    traps: list[str]
    rules: str | None = None
    space: str = " "


BANK = Domain(
    templates={
        "send {amount} dollars to {payee}": "send",
        "please send {amount} dollars to {payee}": "send",
        "what is in my {account} account": "balance",
        "freeze my {card} card": "freeze",
        "freeze my {card} card right now": "freeze",
    },
    values={
        "amount": ["ten", "twenty", "forty", "ninety", "one hundred"],
        "payee": ["maria", "the landlord", "uncle joe", "the gym"],
        "account": ["savings", "checking", "joint"],
        "card": ["debit", "credit", "travel"],
    },
    confusions={
        "send": ["sand", "spend"],
        "to": ["two", "too"],
        "dollars": ["collars", "dollar"],
        "freeze": ["fries", "frees"],
        "card": ["cart", "guard"],
        "gym": ["jim"],
        "joint": ["point"],
        "debit": ["david"],
        "savings": ["shavings"],
        "my": ["by"],
    },
    traps=[
        "send seventy dollars to maria",
        "send twenty two dollars to maria",
        "send forty ten dollars to the gym",
        "send one thousand dollars to maria",
        "send ten dollars to oscar",
        "send ten dollars to the dentist",
        "send ten euros to maria",
        "send ten dollars to",
        "send dollars to maria",
        "do not send ten dollars to maria",
        "never send forty dollars to the landlord",
        "send ten dollars to maria and uncle joe",
        "send ten dollars to maria next month",
        "what is in my business account",
        "what is in my",
        "close my savings account",
        "freeze my library card",
        "cancel my travel card",
        "don't freeze my debit card",
        "freeze my",
        "please",
        "tell me a story",
        "",
    ],
    rules="""#JSGF V1.0; grammar bank;
        public <s> = [please] send {send} <amount> {amount=} dollars to <payee> {payee=}
          | what is in my <account> {account=} account {balance}
          | freeze {freeze} my <card> {card=} card [right now];
        <amount> = ten | twenty | forty | ninety | one hundred;
        <payee> = maria | the landlord | uncle joe | the gym;
        <account> = savings | checking | joint;
        <card> = debit | credit | travel;""",
)

TRAINS = Domain(
    templates={
        "ein ticket nach {ziel} für {tag}": "kaufen",
        "ich brauche ein ticket nach {ziel} für {tag}": "kaufen",
        "wann fährt der nächste zug nach {ziel}": "auskunft",
        "einen platz am {platz} bitte": "reservieren",
    },
    values={
        "ziel": ["köln", "bremen", "leipzig", "ulm", "bad homburg", "kassel"],
        "tag": ["heute", "morgen", "montag", "freitag"],
        "platz": ["fenster", "gang", "tisch"],
    },
    confusions={
        "ein": ["an", "eine"],
        "nach": ["noch", "nacht"],
        "für": ["vier", "vor"],
        "zug": ["zu"],
        "köln": ["können"],
        "ulm": ["um"],
        "heute": ["leute"],
        "tisch": ["fisch"],
        "platz": ["satz"],
        "fährt": ["pferd"],
    },
    traps=[
        "ein ticket nach paris für morgen",
        "ein ticket nach bad kissingen für heute",
        "ein ticket nach bremen für mittwoch",
        "ein ticket nach bremen für nächstes jahr",
        "ein ticket nach",
        "ein ticket nach kassel für",
        "kein ticket nach bremen für morgen",
        "ich brauche kein ticket nach ulm für heute",
        "zwölf tickets nach leipzig für freitag",
        "ein ticket nach bremen oder kassel für morgen",
        "ein ticket nach bremen für montag stornieren",
        "wann fährt der nächste zug nach wien",
        "wann fährt der nächste zug nach",
        "wann fährt der letzte bus nach köln",
        "wann fährt der nächste zug nach köln über mainz",
        "einen platz am eingang bitte",
        "einen platz am",
        "bloß keinen platz am gang bitte",
        "bitte",
        "wie wird das wetter",
        "wie wird das wetter morgen",
        "",
    ],
)

KITCHEN = Domain(
    templates={
        "打开{device}": "on",
        "请打开{device}": "on",
        "关闭{device}": "off",
        "把烤箱调到{heat}": "set",
        "我想喝{drink}": "make",
    },
    values={
        "device": ["烤箱", "风扇", "洗碗机", "台灯"],
        "heat": ["高温", "低温", "保温"],
        "drink": ["绿茶", "咖啡", "豆浆"],
    },
    confusions={
        "打": ["大"],
        "闭": ["比", "必"],
        "箱": ["香"],
        "扇": ["山"],
        "喝": ["和"],
        "茶": ["查"],
    },
    traps=[
        "打开窗户",
        "打开冰箱",
        "打开洗衣机",
        "关闭电视",
        "不要打开烤箱",
        "别关闭台灯",
        "打开烤箱和风扇",
        "明天打开洗碗机",
        "打开卧室的台灯",
        "打开",
        "请",
        "把烤箱调到",
        "把烤箱调到两百度",
        "把空调调到低温",
        "我想喝红酒",
        "我想喝奶茶",
        "我不想喝咖啡",
        "我想喝",
        "今天天气怎么样",
        "修理风扇",
        "",
    ],
    rules="""#JSGF V1.0 UTF-8; grammar kitchen;
        public <s> = [请] 打开 {on} <device> {device=} | 关闭 {off} <device> {device=}
          | 把烤箱调到 {set} (高温 | 低温 | 保温) {heat=}
          | 我想喝 {make} (绿茶 | 咖啡 | 豆浆) {drink=};
        <device> = 烤箱 | 风扇 | 洗碗机 | 台灯;""",
    space="",
)

# For the demo.
CITY_TRAPS = [
    "how do i get to walmart",
    "where is the dentist",
    "how far is",
    "how do i get to",
    "how do i get to chicago",
    "where is the nearest casino",
    "what is the phone number of",
    "don't tell me how to get to harvard square",
    "how do i get from denver to central square",
    "how do i get to central square by helicopter",
    "is there a klingon restaurant near city hall",
    "what time does costco open",
    "where is",
    "",
    "please",
    "play some music",
    "how far is the moon from central square",
    "list the zoos on hampshire street",
    "what is the address of my mother",
    "how do i get to central square on a horse",
]


def split_of(domain, size, seed):
    """A split in memory, as `rescore.train` takes it."""
    chance, split = random.Random(seed), {"nbest": [], "text": {}, "meaning": {}}
    for number in range(size):
        template, act = chance.choice(list(domain.templates.items()))
        slots = {
            n: chance.choice(own) for n, own in domain.values.items() if f"{{{n}}}" in template
        }
        id, text = f"{seed}{number}", template.format(**slots)
        split["text"][id] = text
        split["meaning"][id] = [act, *(f"{n}={v.replace(' ', '_')}" for n, v in slots.items())]
        split["nbest"].append(NBestList(id, _hypotheses(domain, text, chance)))
    return split


def _hypotheses(domain, text, chance):
    said, heard = text.split() if domain.space else list(text), {}
    for _ in range(5):
        words = [
            chance.choice(domain.confusions.get(w, [w])) if chance.random() < 0.3 else w
            for w in said
        ]
        errors = sum(one != other for one, other in zip(said, words, strict=True))
        heard.setdefault(domain.space.join(words), round(chance.gauss(-10 - 0.5 * errors, 1), 3))
    ranked = sorted(heard.items(), key=lambda item: -item[1])
    return [Hypothesis(words, {"am": score}) for words, score in ranked]
