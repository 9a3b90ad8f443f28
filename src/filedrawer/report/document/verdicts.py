"""The words for every verdict. `analyse.verdicts` decides them."""

from collections.abc import Sequence

from filedrawer.report.analyse.index_test import IndexTest
from filedrawer.report.analyse.outcomes import Absorb, Outcome
from filedrawer.report.analyse.shared import Side
from filedrawer.report.analyse.verdicts import Minimum, at_low_risk, threats_to
from filedrawer.report.document.wording import (
    NAMES,
    NO_ANSWER,
    as_typed,
    count,
    in_prose,
    outcome_name,
    unpadded,
)

MEANING = (
    "A minimum is met if the lower 95% limit reaches it, not met if the upper limit does not, and "
    "otherwise uncertain."
)
_IN_DOUBT = "Not judged: a question is open"
MINIMUMS = {
    Minimum.MET: "Met",
    Minimum.UNCERTAIN: "Uncertain",
    Minimum.NOT_MET: "Not met",
    Minimum.NO_ANSWER: NO_ANSWER,
    Minimum.IN_DOUBT: _IN_DOUBT,
    Minimum.ONE_STUDY: "Uncertain: one study",
    Minimum.REPEATED_ROWS: "Not judged: rows repeat studies",
    Minimum.ABSENT_COULD_UNDO: "Uncertain: the absent studies could undo it",
    Minimum.UNPUBLISHED_NOT_TESTED: "Met, if no study is unpublished",
}
_NOT_MET = {Minimum.NOT_MET: "fell short of", Minimum.UNCERTAIN: "was not shown to reach"}
_SIDES = {Side.ABOVE: "lay above", Side.BELOW: "lay below", Side.ACROSS: "included"}
#: A 95% limit has 2.7 times the Monte Carlo error of the mean, and may be out by twice its own.
_LIMIT_DOUBT = 2 * 2.7
#: The top of the band that Bai et al. call "probably no impact".
_SMALL_D = 0.2
_MOST_NAMED = 8


def minimum_in_brief(test: IndexTest, measure: str, least: float, verdict: Minimum) -> str:
    """A verdict on a summary point, for a cell."""
    if verdict is not Minimum.MET:
        return MINIMUMS[verdict]
    threats, asides = threats_to(test, measure, least), []
    if test.cut_offs_differ:
        asides.append("the cut-offs differ")
    if test.at_high_risk:
        alone = at_low_risk(test, measure, least)
        if alone in (Minimum.UNCERTAIN, Minimum.NOT_MET):
            asides.append("studies at low risk of bias do not show it")
        elif alone is not Minimum.MET:  # They are too few to judge.
            asides.append("it rests on studies at high risk of bias")
    if len(threats.needed) > 1:
        asides.append("it hangs on any one of several studies")
    elif threats.needed:
        asides.append("it hangs on one study")
    if threats.new_study:
        asides.append("a new study may fall short")
    return f"{MINIMUMS[verdict]}, but {in_prose(asides)}" if asides else MINIMUMS[verdict]


def missing_to_undo(test: IndexTest, measure: str, least: float) -> str:
    """The number of missing studies that would undo a minimum that is met, for a cell."""
    threats = threats_to(test, measure, least)
    if threats.missing is not None:
        return f"{threats.missing:,}"
    return "More than nine in ten" if threats.tested else NO_ANSWER


def minimum_in_full(test: IndexTest, measure: str, least: float, verdict: Minimum) -> str:
    """The same verdict as a sentence."""
    name, bar = NAMES[measure], f"the minimum of {as_typed(measure, least)}"
    if verdict is not Minimum.MET:
        return f"{name} {_NOT_MET.get(verdict, 'could not be judged against')} {bar}."
    threats = threats_to(test, measure, least)
    found = f"{name} met {bar} in the published studies"
    if threats.missing:
        missing = count(threats.missing, "missing study", "missing studies")
        found += f"; {missing}, less favourable than the {test.distinct:,} found, would undo that"
    elif threats.tested and threats.missing is None:
        found += "; only a loss of more than nine studies in ten would undo that"
    elif 0 < test.results[measure].estimate < 1:  # A bound has a sentence of its own.
        found += "; the effect of missing studies on that could not be tested"
    sentences = [f"{found}."]
    if threats.needed:
        sentences.append(f"Leaving out {_any_one_of(threats.needed)} made it uncertain.")
        if threats.tried < test.distinct:
            sentences.append(f"Only the {threats.tried} studies that help most were tried.")
    return " ".join(sentences)


def _any_one_of(studies: Sequence[str]) -> str:
    if len(studies) > _MOST_NAMED:
        return f"any one of {len(studies)} studies"
    return f"any one of {in_prose(studies)}" if len(studies) > 1 else studies[0]


def adjustment(outcome: Outcome, absorb: Absorb, *, is_chosen: bool) -> str:
    """Whether ABSORB changes an outcome's conclusion, against a value that `is_chosen` or none."""
    name, bar = outcome_name(outcome), unpadded(outcome.bar)
    bar = f"the chosen value of {bar}" if is_chosen else f"{bar} (no effect)"
    before, after = absorb.before_and_after(outcome.mean)
    was, now = before.side_of(outcome.line), after.side_of(outcome.line)
    if was is now:
        found = f"For {name}, the interval {_SIDES[was]} {bar}, adjusted or not."
    else:
        found = f"The conclusion on {name} changed: its interval {_SIDES[was]} {bar} before "
        found += f"adjustment, and {_SIDES[now]} it after."
        if absorb.distance(outcome.mean) <= _SMALL_D:
            found += " The shift is small, but a limit lay near that value."
    for which, fit, limits in (
        ("unadjusted", absorb.fit.unadjusted, before),
        ("adjusted", absorb.fit, after),
    ):
        doubt = _LIMIT_DOUBT * fit.diagnostics["mc_error"][outcome.mean]
        if min(abs(limits.lower - outcome.line), abs(limits.upper - outcome.line)) < doubt:
            found += f" The {which} interval ends so near it that another seed could cross it."
    return found
