"""Which features of a tree are weighed.

A template lists fields, and each distinct tuple of their values is a feature. A field is a path of
links from a row, then an attribute: `parent.head.word` is the head word of the parent. Saved
models hold their templates, so these lists may change but the meanings of names may not.
"""

# For each kind of row, the templates that apply to it. Commas separate templates.
_TEMPLATES = {
    # A word under its part of speech.
    "tags": """
        label word, label suffix, label ending, label shape, label prefix, label class,
        label before.word, label after.word, label word before.word, label word after.word,
        label before.tag, label before.tag before.before.tag, label word before.tag,
        label word after.tag
    """,
    # A word directly inside a phrase, as in a meaning tree.
    "words": """
        tag word, tag class, tag suffix, tag prefix, tag shape, tag word before.word,
        tag word after.word, tag shape before.word, tag shape after.word,
        tag word parent.parent.label, word parent.parent.label, tag word root.label,
        tag word before.before.word, tag word after.after.word
    """,
    "spans": """
        label, label length, label text, label cased_text, label shapes,
        label first.word, label last.word, label before.word, label after.word,
        label first.suffix, label last.suffix, label first.shape last.shape,
        label before.word first.word, label last.word after.word, label before.word after.word,
        label before.word before.before.word, label after.word after.after.word,
        label before.before.word, label after.after.word, label first.word last.word,
        label first.word first.after.word, label last.word last.before.word,
        label before.word first.shape, label last.shape after.word,
        label before.shape first.shape, label last.shape after.shape, label before.word text,
        before.word first.word, last.word after.word, before.word, first.word, last.word,
        after.word, before.shape first.shape, last.shape after.shape, text,
        before.before.word before.word first.word, last.word after.word after.after.word
    """,
    # A node among its neighbours.
    "nodes": """
        rule, outline, outline parent.label, rule parent.label, label parent.label,
        label parent.label parent.parent.label, label root.label,
        label parent.label left.label, label parent.label right.label,
        label parent.label earlier.label, label earlier.label before.word,
        label parent.label repeated, label parent.label text,
        label parent.label before.word, label parent.label after.word,
        label parent.label first.word, label parent.label last.word, rule head.word,
        label root.label before.word, label root.label last.word,
        label parent.label left.label left.left.label, label earlier.last.word
    """,
    # A child other than the head, where the head is known.
    "arcs": """
        label parent.label side distance, label head.tag parent.head.tag side,
        label head.tag parent.head.tag side distance, label content.word, label parent.head.word,
        label content.word parent.head.word, label content.class parent.head.class side,
        content.word parent.head.word side, label content.word parent.head.tag side,
        label content.tag parent.head.word side, label parent.head.word side distance,
        label content.word parent.label, label parent.label parent.head.word,
        label preposition.word, label preposition.word parent.head.class,
        preposition.word parent.head.word side, label preposition.word content.class,
        label preposition.word parent.head.tag parent.label, preposition.word side distance,
        preposition.word content.class parent.head.class, preposition.word parent.preposition.word,
        label preposition.word content.class parent.head.tag,
        label preposition.word parent.preposition.word parent.head.tag,
        label preposition.word left.label left.preposition.word,
        label content.class left.content.class, label head.tag left.head.tag parent.head.tag,
        label content.class parent.preposition.word, label content.tag parent.parent.head.word,
        label preposition.word parent.head.class parent.parent.head.class,
        label head.tag parent.head.tag head.before.tag parent.head.after.tag,
        label head.tag parent.head.tag head.after.tag parent.head.before.tag,
        label before.tag last.tag after.tag, label before.word parent.head.tag distance
    """,
    # A node without a known head, paired with each word of the sentence.
    "pairs": """
        label other.word place, label other.word other.after.word place,
        label other.prefix
    """,
}

TEMPLATES = {
    kind: [" ".join(template.split()) for template in text.split(",")]
    for kind, text in _TEMPLATES.items()
}
