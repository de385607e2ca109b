"""Where the errors are, before and after: by kind, by word, by edit, by speaker and by atom."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from rescore.core.candidate import Edit, differences
from rescore.core.meaning import Meaning, split_atom
from rescore.core.nbest import Words
from rescore.core.units import join_words, split_units
from rescore.evaluation.figures import Cell, Figures
from rescore.evaluation.outcomes import Outcomes
from rescore.evaluation.wer import count_errors, percent, word_errors
from rescore.experiment.split_results import SplitResults
from rescore.experiment.tables import digits_of, measure_of, rate_name

COMMONEST, MOST_ROWS = 15, 200
# A longer stretch of differences is no confusion of words, and seldom comes twice.
LONGEST_CONFUSION = 4
NOTHING = "(nothing)"
_BEFORE_AND_AFTER = ("Before", "After", "Change")


def word_error_kinds(split: SplitResults) -> Figures:
    said = [split_units(utterance.words, split.lists.units) for utterance in split.utterances]
    before, after = (
        count_errors(zip(said, _units(split, of), strict=True)) for of in (split.first, split.final)
    )
    rows = [
        _counts(kind.capitalize(), getattr(before, kind), getattr(after, kind))
        for kind in ("substitutions", "deletions", "insertions")
    ]
    rows.append(_counts("All", before.errors, after.errors))
    note = f"The transcripts have {before.words:,} {_unit_name(split)}."
    return Figures(f"Word errors on {split.name}", ["Kind", *_BEFORE_AND_AFTER], rows, note)


def answer_error_kinds(split: SplitResults) -> Figures:
    before, after = (
        Counter(map(_answer_kind, split.lists.meanings, of.meanings, of.answered))
        for of in (split.first, split.final)
    )
    rows = [_counts(kind, before[kind], after[kind]) for kind in sorted(before | after)]
    note = "Each utterance counts once."
    return Figures(f"Kinds of answer on {split.name}", ["Kind", *_BEFORE_AND_AFTER], rows, note)


def refusals_table(split: str, counts: Mapping[str, tuple[int, int]]) -> Figures:
    rows = [(kind, made, given, percent(given, made)) for kind, (given, made) in counts.items()]
    note = (
        f"Each case is made from an utterance of {split}, and is given to the saved model as the "
        "only hypothesis. None should be accepted."
    )
    return Figures("Made-up cases", ["Case", "Made", "Accepted", "Percent"], rows, note)


def confusions(split: SplitResults) -> Figures:
    said = [utterance.words for utterance in split.utterances]
    before, after = (
        Counter(pair for own in map(_changed, said, _words(of)) for pair in own)
        for of in (split.first, split.final)
    )
    rows = [
        [*map(_text, pair), *_counts("", before[pair], after[pair])[1:]]
        for pair, _ in (before | after).most_common(COMMONEST)
    ]
    columns = ["Said", "Heard", *_BEFORE_AND_AFTER]
    return Figures(f"Commonest confusions on {split.name}", columns, rows)


def corrections(split: SplitResults) -> Figures:
    """Each difference between the first hypothesis and the answer, however it came about."""
    made = (
        (at, first.words, Edit(start, end, first.words[start:end], words[other:last]))
        for at, (first, words) in enumerate(
            zip(split.first.candidates, _words(split.final), strict=True)
        )
        if first.words != words
        for start, end, other, last in differences(first.words, words)
        if max(end - start, last - other) <= LONGEST_CONFUSION
    )
    rows = [row[:-1] for row in _tally(split, made)]
    note = "Each change to the first hypothesis is judged by itself, by the word errors it saves."
    columns = ["Heard", "Became", "Times", "Helped", "Hurt"]
    return Figures(f"Commonest corrections on {split.name}", columns, rows, note)


def edits(split: SplitResults) -> Figures:
    """The changes that proposers made to the chosen hypothesis."""
    made = (
        (at, unedited(candidate.words, candidate.edits), edit)
        for at, candidate in enumerate(split.final.candidates)
        for edit in candidate.edits
    )
    note = "The evidence is that of the first such edit. Each edit is listed with its utterance."
    columns = ["Chosen", "Became", "Times", "Helped", "Hurt", "Evidence"]
    return Figures(f"Commonest edits on {split.name}", columns, _tally(split, made), note)


def unedited(words: Words, made: Sequence[Edit]) -> Words:
    """The words that these edits started from.

    >>> unedited(("thai", "food"), [Edit(0, 2, ("a", "tie"), ("thai",))])
    ('a', 'tie', 'food')
    """
    for edit in made:
        words = (*words[: edit.start], *edit.old, *words[edit.start + len(edit.new) :])
    return words


def by_speaker(split: SplitResults) -> Figures | None:
    places: dict[str, list[int]] = defaultdict(list)
    for at, utterance in enumerate(split.utterances):
        places[utterance.speaker or "(unknown)"].append(at)
    if not 1 < len(places) < len(split.utterances):
        return None
    objective, found = split.objective, []
    for speaker, own in sorted(places.items(), key=lambda item: -len(item[1]))[:MOST_ROWS]:
        parts = (of.subset(np.array(own)) for of in (split.first, split.final))
        before, after = (measure_of(part, objective) for part in parts)
        found.append((speaker, len(own), before, after))
    found.sort(key=lambda row: -row[3] if objective == "wer" else row[3])
    digits = digits_of(objective)
    rows = [(*row, f"{row[3] - row[2]:+z.{digits}f}") for row in found]
    note = f"The {rate_name(split.lists) if objective == 'wer' else 'score'}, with the worst first."
    if len(places) > MOST_ROWS:
        note += f" These are the {MOST_ROWS} of {len(places):,} speakers who say the most."
    columns = ["Speaker", "Utterances", *_BEFORE_AND_AFTER]
    return Figures(f"By speaker on {split.name}", columns, rows, note, digits)


def by_atom(split: SplitResults) -> Figures:
    return _by_part(split, "Atom", lambda atom: atom)


def by_slot(split: SplitResults) -> Figures | None:
    """Atoms together under their names; None if no atom has a value."""
    if not any(split_atom(atom)[1] for meaning in split.lists.meanings for atom in meaning):
        return None
    return _by_part(split, "Slot", lambda atom: split_atom(atom)[0])


def _by_part(split: SplitResults, what: str, key: Callable[[str], str]) -> Figures:
    def count(meanings: Iterable[Meaning]) -> Counter[str]:
        return Counter(key(atom) for meaning in meanings for atom in sorted(meaning))

    references = split.lists.meanings
    said = count(references)
    given = [count(of.meanings) for of in (split.first, split.final)]
    right = [count(references & of.meanings) for of in (split.first, split.final)]
    rows: list[list[Cell]] = []
    for part, _ in (said | given[1]).most_common(MOST_ROWS):
        f1 = [percent(2 * right[at][part], said[part] + given[at][part]) for at in (0, 1)]
        missed, extra = said[part] - right[1][part], given[1][part] - right[1][part]
        rows.append([part, said[part], *f1, missed, extra])
    note = "The best answers count, given or not. Missed and extra are the saved model's."
    if len(said | given[1]) > MOST_ROWS:
        note += f" These are the {MOST_ROWS} commonest."
    columns = [what, "Meant", "F1 before", "F1 after", "Missed", "Extra"]
    return Figures(f"By {what.lower()} on {split.name}", columns, rows, note)


def _answer_kind(meant: Meaning, answer: Meaning, is_given: bool) -> str:
    if not is_given:
        if not meant:
            return "No answer, and none was due"
        return f"No answer, {'though the best was right' if answer == meant else 'and none right'}"
    if answer == meant:
        return "Correct"
    if not meant:
        return "Incorrect: none was due"
    if answer < meant or meant < answer:
        return f"Incorrect: an atom {'missing' if answer < meant else 'too many'}"
    ours, theirs = (sorted(split_atom(atom)[0] for atom in of) for of in (answer, meant))
    return f"Incorrect: {'a wrong value' if ours == theirs else 'other atoms'}"


def _tally(split: SplitResults, made: Iterable[tuple[int, Words, Edit]]) -> list[list[Cell]]:
    """The commonest of some edits, each given with its utterance's place and the words it edits."""
    saved: dict[tuple[Words, Words], list[int]] = defaultdict(list)
    evidence: dict[tuple[Words, Words], str] = {}
    for at, words, edit in made:
        edited = (*words[: edit.start], *edit.new, *words[edit.end :])
        said, *heard = (
            split_units(own, split.lists.units)
            for own in (split.utterances[at].words, words, edited)
        )
        before, after = word_errors(said, heard)
        saved[edit.old, edit.new].append(before - after)
        evidence.setdefault((edit.old, edit.new), edit.evidence)
    rows: list[list[Cell]] = []
    for pair in sorted(saved, key=lambda pair: -len(saved[pair]))[:COMMONEST]:
        helped, hurt = sum(n > 0 for n in saved[pair]), sum(n < 0 for n in saved[pair])
        judged = (helped, hurt) if split.has_wer else (None, None)
        rows.append([*map(_text, pair), len(saved[pair]), *judged, evidence[pair]])
    return rows


def _changed(said: Words, heard: Words) -> Iterator[tuple[Words, Words]]:
    for start, end, other, last in differences(said, heard) if said != heard else ():
        if max(end - start, last - other) <= LONGEST_CONFUSION:
            yield said[start:end], heard[other:last]


def _counts(label: str, before: int, after: int) -> list[Cell]:
    return [label, before, after, f"{after - before:+}" if after != before else "0"]


def _words(outcomes: Outcomes) -> list[Words]:
    return [candidate.words for candidate in outcomes.candidates]


def _units(split: SplitResults, outcomes: Outcomes) -> list[Words]:
    return [split_units(words, split.lists.units) for words in _words(outcomes)]


def _unit_name(split: SplitResults) -> str:
    return "words and characters" if split.lists.units == "mixed" else split.lists.units


def _text(words: Words) -> str:
    return join_words(words[:COMMONEST]) + " ..." * (len(words) > COMMONEST) or NOTHING
