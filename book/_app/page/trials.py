"""What the page asks about a review of trials."""

from collections.abc import Iterable, Iterator

import pandas as pd
from answers import WAYS, Answers
from controls import Question, ask, menu
from work import Attempt, Work

from filedrawer.report.analyse.trial_choices import MOST_DETAILED, marked_as_harms
from filedrawer.standard.effects import EFFECT_MEASURES, OF_EVENTS, OF_MEANS
from filedrawer.standard.trials.table import SUSPECT, Trials

_HARM = "A harm is a side effect, which trials tend to leave out when it tells against them."
_INNOCENT = (
    "These trials gave no result for it. Tick one only if you know that this had nothing to do "
    "with its result, as when it did not measure the outcome."
)
_WITHHELD = "Tick a trial if you have reason to think that it measured this harm and left it out."
_SMALLEST = "The smallest effect that would matter: 0.9 for a ratio of 0.9, or 2 for two points."
ALL_UNCLEAR = "innocent:*"
_UNCLEAR = (
    "In a Cochrane file these are trials of another subgroup or analysis. Tick this if those are "
    "other treatments or kinds of trial, but not if they are times, scales or outcomes."
)


def about_comparison(attempt: Attempt, labels: Iterable[str]) -> Question:
    """A comparison that has only a number is known by its first outcome."""
    if not any(one.role == "comparison" for one in attempt.columns):
        return ask("comparison", "which arm is the control?", menu(labels), place="top")
    choices = menu(labels)
    for line in reversed(attempt.body):
        match attempt.texts(line, "comparison"), attempt.texts(line, "outcome"):
            case [label], [outcome] if label.isdecimal() and label in choices:
                choices[label] = f"{label} (first outcome: {outcome})"
    return ask("comparison", "which one?", choices, place="top")


def about_measure(frame: pd.DataFrame) -> Question:
    """The measures that the arms can give or, with no arms, what the table's effects may be."""
    possible = []
    if "events_t" in frame:
        possible += OF_EVENTS
    if "mean_t" in frame:
        possible += OF_MEANS
    choices = {one: EFFECT_MEASURES[one].capitalize() for one in possible or EFFECT_MEASURES}
    return ask("measure", "which one?", {"": "The table's own, or else the usual one"} | choices)


def about_outcomes(frame: pd.DataFrame, answers: Answers) -> Iterator[Question]:
    """The outcomes that are given in detail come first. The others are under "More options"."""
    table = Trials(frame)
    names, harms = table.outcomes, marked_as_harms(frame)
    detailed = [one for one in names if one in answers.get("outcomes", ())] or names[:MOST_DETAILED]
    help = "At least one goes on the first page, with a forest plot. The report lists the rest too."
    yield ask("outcomes", "which in detail?", names, place="main", help=help, default=detailed)
    if (frame["risk"] == "unclear").any():
        question = ask(ALL_UNCLEAR, "all those rated “unclear”", [], place="main", help=_UNCLEAR)
        yield question | {"choices": [("unclear", "They are innocent")]}
    for j, name in enumerate(names):
        place = "main" if name in detailed else "more"
        if name in harms:
            ways = {way: text for way, text in WAYS.items() if way.startswith("harm")}
            help, default = "Your table marks it as a harm.", "harm"
        else:
            ways, default = {"": "Not said"} | WAYS, ""
            help = _HARM if name == detailed[0] else ""
        yield ask(f"better:{name}", name, ways, place=place, help=help, default=default)
        yield ask(f"smallest_effect:{name}", name, place="more", help=_SMALLEST)
        if gaps := sorted(table.studies[table.status[:, j] == SUSPECT]):
            yield ask(f"innocent:{name}", name, gaps, place=place, help=_INNOCENT)
            if name in harms or str(answers.get(f"better:{name}")).startswith("harm"):
                yield ask(f"withheld:{name}", name, gaps, place=place, help=_WITHHELD)
    for j, which in enumerate(["first", "second"] if names[1:] else [], start=1):
        help = "Name two outcomes to fit them jointly with ABSORB." if j == 1 else ""
        yield ask(f"pair:{j}", f"the {which} outcome", menu(names, "None"), place="more", help=help)


def without_stale_excuse(old: Work, new: Work) -> tuple[Work, str]:
    """The tick for all unclear gaps names none, so it must not pass to others than it was for."""
    ticked = old.answers.get(ALL_UNCLEAR, ())
    is_kept = "unclear" in ticked and "unclear" in new.answers.get(ALL_UNCLEAR, ())
    if not is_kept or _unclear_gaps(new) <= _unclear_gaps(old):
        return new, ""
    rest = [one for one in ticked if one != "unclear"]
    notice = "Other gaps are now rated “unclear”, so “They are innocent” is no longer ticked."
    return new.answering({ALL_UNCLEAR: rest}), notice


def _unclear_gaps(work: Work) -> set[tuple[str, str]]:
    reading = work.attempt().reading
    if not reading or reading.kind != "trials":
        return set()
    gaps = reading.frame[reading.frame["risk"] == "unclear"]
    return set(zip(gaps["study"], gaps["outcome"], strict=True))
