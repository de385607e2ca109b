"""What a report opens with: the result, the model in plain words, and any warning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from rescore.core.columns import RANK
from rescore.core.units import join_words
from rescore.evaluation.figures import Cell, Figures
from rescore.evaluation.outcomes import Outcomes
from rescore.experiment.conditions import FIRST_ONLY, FULL
from rescore.experiment.influence import Influence
from rescore.experiment.split_results import SplitResults
from rescore.experiment.tables import change, digits_of, measure_of, rate_name
from rescore.rescoring.rescorer import Rescorer
from rescore.training.pipeline import Tuning

# So many scores are named, of those with at least this percentage of the influence.
SCORES_NAMED, LEAST_INFLUENCE = 3, 10
LONGEST_EXAMPLE = 14
_PROPOSERS = {
    "corrections": "It then corrects single words, from the rest of the list and from confusions "
    "that it learned.",
    "vote": "The recognisers then vote on each word.",
}


@dataclass(frozen=True)
class Change:
    """A measure before and after rescoring, and the 95% interval of the difference."""

    split: str
    measure: str
    utterances: int
    before: float
    after: float
    low: float
    high: float
    is_held_out: bool


@dataclass(frozen=True)
class Example:
    """An utterance that the model put right."""

    id: str
    before: str
    after: str


@dataclass(frozen=True)
class Summary:
    """`findings` go with the `figures`. `model` says what the saved model does."""

    headline: str = ""
    change: Change | None = None
    figures: Figures | None = None
    findings: Sequence[str] = ()
    example: Example | None = None
    model: Sequence[str] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


def summarise(split: SplitResults, refusals: Mapping[str, tuple[int, int]]) -> Summary:
    """The result on one split. `refusals` are the made-up cases accepted and made, by kind."""
    objective, digits = split.objective, digits_of(split.objective)
    _, low, high = change(split.final, split.first, objective)
    before, after = (measure_of(of, objective) for of in (split.first, split.final))
    measure = rate_name(split.lists) if objective == "wer" else "score"
    found = Change(split.name, measure, len(split.lists), before, after, low, high, not split.leaks)
    was, now = f"{before:z.{digits}f}", f"{after:z.{digits}f}"
    moved = f"{'rose' if after > before else 'fell'} from {was} to {now}"
    headline = f"On {split.name}, the {measure} {f'stayed at {now}' if was == now else moved}."
    return Summary(
        headline=headline + " NOT HELD OUT." * bool(split.leaks),
        change=found,
        figures=_before_and_after(split),
        findings=list(_findings(split, found, refusals)),
        example=_example(split),
    )


def leak_warnings(splits: Sequence[SplitResults]) -> list[str]:
    return [
        f"The figures on {split.name} are NOT HELD OUT, and flatter the model: {leak}."
        for split in splits
        for leak in split.leaks
    ]


def describe_model(
    rescorer: Rescorer, tuning: Tuning, influences: Sequence[Influence], is_paper: bool
) -> Iterator[str]:
    """What the saved model does with a list, step by step. `influences` are of its hypotheses."""
    rule, objective = rescorer.rule, rescorer.scorer.objective
    if not tuning.tuned_on:
        yield from tuning.notes
    elif is_paper:
        yield "It applies condition D, the paper's simple rule, and not the full system."
    leading = [own for own in influences[:SCORES_NAMED] if own.share >= LEAST_INFLUENCE]
    among = f"the first {rule.n} hypotheses" if rule.n else "the hypotheses"
    if tuning.tuned_on and {name for name, weight in rule.weights.items() if weight} == {RANK}:
        yield "It keeps the recogniser's order, since no other gained on held-out data."
    elif tuning.tuned_on and leading:
        *others, last = (f"{own.name} ({own.description})" for own in leading)
        yield f"It ranks {among} mostly by {', '.join(others)}{' and ' * bool(others)}{last}."
    if rule.minimum_risk:
        yield "It takes the one with the fewest expected errors."
    if rule.answer_weights:
        yield "It chooses the meaning on the evidence of the whole list."
    if tuning.tuned_on:
        steps = [_PROPOSERS[name] for name in rescorer.proposers.proposers if name in _PROPOSERS]
        yield from steps or tuning.proposers.notes
    if objective == "wer":
        return
    needs = ["the list holds evidence for it"] if rescorer.scorer.evidence else []
    if rule.rejects:
        needs.append(f"its {rule.measure} measure is at least {rule.threshold:.3g}")
    if rule.accept_from:
        needs.append(f"its confidence is at least {rule.accept_from:.2f}")
    yield f"It gives an answer only if {' and '.join(needs)}." if needs else "It rejects nothing."
    if rule.confirm:
        yield "From {:g} to {:g} it asks the user to confirm.".format(*rule.confirm)


def _before_and_after(split: SplitResults) -> Figures:
    first, final, digits = split.first, split.final, digits_of(split.objective)

    def row(label: str, before: float, after: float, span: Sequence[float] = ()) -> list[Cell]:
        interval = " to ".join(f"{bound:z.{digits}f}" for bound in span)
        return [label, before, after, f"{after - before:+z.{digits}f}", interval or None]

    rate = row(rate_name(split.lists), first.wer, final.wer, change(final, first, "wer")[1:])
    if split.objective == "wer":
        rows = [rate, row("Sentences right", first.correct, final.correct)]
        note = "Figures are percentages."
    else:
        rows = [
            row("Score", first.score, final.score, change(final, first, split.objective)[1:]),
            row("Correct", first.correct, final.correct),
            row("Incorrect", first.incorrect, final.incorrect),
            row("No answer", first.no_answer, final.no_answer),
            *([rate] if split.has_wer else []),
        ]
        note = "Figures are percentages, and the score is correct minus incorrect."
    how = "cross-validated" if split.as_tuned else "held out"
    count = f"{len(split.lists):,} utterance{'s' * (len(split.lists) > 1)}"
    title = f"Result on {split.name}: {count}, {'NOT HELD OUT' if split.leaks else how}"
    note = f"Before is {split.baseline}, and after is the saved model. {note}"
    return Figures(title, ["", "Before", "After", "Change", "95% interval"], rows, note, digits)


def _findings(
    split: SplitResults, found: Change, refusals: Mapping[str, tuple[int, int]]
) -> Iterator[str]:
    objective, final = split.objective, split.final
    sign = -1 if objective == "wer" else 1

    def printed(outcomes: Outcomes) -> str:
        return f"{measure_of(outcomes, objective):z.{digits_of(objective)}f}"

    if found.before != found.after and found.low <= 0 <= found.high:
        yield "The interval includes 0, so this change could be chance."
    elif sign * (found.after - found.before) < 0:
        yield "The model does WORSE than the first hypothesis here."
    if split.recognisers:
        name, best = max(split.recognisers.items(), key=lambda own: own[1].gains(objective).sum())
        yield f"The best single recogniser is {name}, with a {found.measure} of {printed(best)}."
    if FIRST_ONLY in split.systems and split.saved == FULL:
        alone, gain = split.systems[FIRST_ONLY], sign * (found.after - found.before)
        owed = sign * (found.after - measure_of(alone, objective))
        line = f"Given only the first hypothesis, the same system has a {found.measure} of "
        if 0 < owed <= gain:
            line += f"{printed(alone)}, so {owed / gain:.0%} of the gain is owed to the list."
        else:
            line += f"{printed(alone)}{', so the list adds nothing' if owed <= 0 else ''}."
        yield line
    if edited := sum(bool(candidate.edits) for candidate in final.candidates):
        yield f"It edits the words of {edited:,} of the {len(final):,} answers."
    if refusals:
        accepted, made = map(sum, zip(*refusals.values(), strict=True))
        yield f"It accepts {accepted:,} of {made:,} made-up cases that it should refuse."
    if split.overlap.seen:
        yield f"{split.overlap.seen:.1%} of these sentences are also in the training text."


def _example(split: SplitResults) -> Example | None:
    """The first short utterance whose words are put right; its answer was wrong before."""
    first, final = split.first, split.final
    was_wrong = first.answered & ~first.right
    is_mended = was_wrong & final.answered & final.right & (final.word_errors < first.word_errors)

    def answer(outcomes: Outcomes, at: int) -> str:
        meaning = " ".join(sorted(outcomes.meanings[at])) if split.objective == "meaning" else ""
        return join_words(outcomes.candidates[at].words) + (f"  [{meaning}]" if meaning else "")

    for at in is_mended.nonzero()[0].tolist():
        if len(first.candidates[at].words) <= LONGEST_EXAMPLE:
            return Example(split.utterances[at].id, answer(first, at), answer(final, at))
    return None
