"""The analysis of trials: each outcome as reported, and as if its gaps were withheld."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from math import inf

import numpy as np
import pandas as pd

from filedrawer.extensions.unreported.fit import UnreportedFit, fit_unreported
from filedrawer.extensions.unreported.table import (
    INNOCENT,
    NO_EVENTS,
    REPORTED,
    SUSPECT,
    Trials,
    pair_outcomes,
)
from filedrawer.notes import code_of
from filedrawer.report.analyse.outcomes import Joint, fit_jointly
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import SMALL_SAMPLE, Interval, ReviewResult, Side, by_label
from filedrawer.report.analyse.trial_choices import Choices, settle, with_innocent_gaps
from filedrawer.report.questions import bears_on, without_excused_gaps
from filedrawer.standard.effects import RATIOS

#: A conclusion needs three trials.
FEWEST_TRIALS = 3
_BETTER = {"higher": Side.ABOVE, "lower": Side.BELOW}


class Hidden(Enum):
    """What a gap is supposed to hide: by default, if a direction is known, and for a harm."""

    NOT_SIGNIFICANT = auto()
    NO_CLEAR_BENEFIT = auto()
    UNFAVOURABLE = auto()


#: The z of a withheld result, by what it is and by the side that is better.
_Z = {
    (Hidden.NOT_SIGNIFICANT, None): (-1.96, 1.96),
    (Hidden.NO_CLEAR_BENEFIT, Side.ABOVE): (-inf, 1.645),
    (Hidden.NO_CLEAR_BENEFIT, Side.BELOW): (-1.645, inf),
    (Hidden.UNFAVOURABLE, Side.ABOVE): (-inf, 0),
    (Hidden.UNFAVOURABLE, Side.BELOW): (0, inf),
}


@dataclass(frozen=True)
class Pooled:
    """One outcome's fit and summary, and its reported trials by two other methods."""

    fit: UnreportedFit
    summary: pd.DataFrame
    classic: "pd.Series[float]"  # by DerSimonian and Laird's method, with tau2 and i2
    profile: "pd.Series[float]"

    @property
    def reported(self) -> Interval:
        """The result of the trials that give one."""
        return by_label(self.summary)["reported"]

    @property
    def adjusted(self) -> Interval | None:
        """The result if every suspect gap was withheld, if that differs."""
        return by_label(self.summary).get("adjusted")

    @property
    def classic_limits(self) -> Interval:
        """RevMan's usual random-effects result."""
        return Interval(*self.classic[["estimate", "lower", "upper"]])


@dataclass(frozen=True)
class Tipping:
    """How many `gaps`, largest first, change a conclusion. None if no number does."""

    gaps: int | None


@dataclass(frozen=True, kw_only=True)
class TrialOutcome:
    """All that was found of one outcome."""

    name: str
    measure: str
    status: Sequence[str]  # of each trial
    share: float  # of the patients, in the trials that report it
    better: Side | None
    is_harm: bool
    in_doubt: bool  # whether it depends on an open question
    pooled: Pooled | None = None
    tipping: Tipping | None = None  # None if it was not tested
    tipping_if_benefit: Tipping | None = None

    @property
    def results(self) -> int:
        """The number of trials with an effect."""
        return self.status.count(REPORTED)

    @property
    def without_events(self) -> int:
        """The number of trials that report it, but with no events to compare."""
        return self.status.count(NO_EVENTS)

    @property
    def reporting(self) -> int:
        """The number of trials that report it, with or without events."""
        return self.results + self.without_events

    @property
    def gaps(self) -> int:
        """The number of trials that may have withheld it."""
        return self.status.count(SUSPECT)

    @property
    def innocent_gaps(self) -> int:
        """The number of trials that lack it for no reason to do with its result."""
        return self.status.count(INNOCENT)

    @property
    def tips_at(self) -> int | None:
        """The number of gaps that change its conclusion, if that was tested and some do."""
        return self.tipping.gaps if self.tipping else None

    @property
    def at_risk(self) -> bool:
        """Whether a result that survives would be lost, were it called a benefit."""
        return bool(self.tipping_if_benefit and self.tipping_if_benefit.gaps)

    @property
    def no_effect(self) -> int:
        """The value that means no effect."""
        return 1 if self.measure in RATIOS else 0

    @property
    def hidden(self) -> Hidden:
        """What its gaps are supposed to hide."""
        if self.is_harm:
            return Hidden.UNFAVOURABLE
        return Hidden.NO_CLEAR_BENEFIT if self.better else Hidden.NOT_SIGNIFICANT

    @property
    def side(self) -> Side:
        """Where the reported interval lies. Too few trials show nothing."""
        if self.pooled is None or self.results < FEWEST_TRIALS:
            return Side.ACROSS
        return self.pooled.reported.side_of(self.no_effect)

    def is_worse(self, side: Side) -> bool:
        """Whether an interval on this side is known to show harm."""
        return self.better is not None and side not in (Side.ACROSS, self.better)


@dataclass(frozen=True, kw_only=True)
class TrialsResult(ReviewResult):
    """Each outcome's results, in the table's order, and ABSORB's for any pair of them."""

    choices: Choices
    outcomes: Sequence[TrialOutcome]
    joint: Joint | None = None

    def named(self, names: Sequence[str]) -> list[TrialOutcome]:
        """Some outcomes, in the order given."""
        by_name = {one.name: one for one in self.outcomes}
        return [by_name[name] for name in names]


def analyse(
    run: Run, studies: pd.DataFrame, on_early: Callable[[TrialsResult], None]
) -> TrialsResult:
    """Analyse a table with a row for each trial and outcome."""
    choices = settle(run.settings, studies)
    studies = with_innocent_gaps(run, studies)
    run = replace(run, questions=without_excused_gaps(run.questions, studies))
    run.script.needs("from math import inf")
    run.begin("outcomes")
    outcomes, fits = _described(run, studies, choices), {}
    for j, one in enumerate(outcomes, 1):
        if one.results:
            with run.optional_step(f"Pooling {one.name}"):
                fits[one.name] = _fit(run, studies, one, f"fit_{j}")
    with run.essential_step("The tipping points"):
        pooled = _pooled(run, studies, list(fits.values()))
        outcomes = [_tested(studies, replace(one, pooled=pooled.get(one.name))) for one in outcomes]
        _write_tipping_points(run, outcomes)
    run.begin("details")
    result = TrialsResult(
        studies=studies,
        analysed=studies,
        questions=run.questions,
        choices=choices,
        outcomes=outcomes,
    )
    if choices.pair is None:
        return result
    on_early(result)
    pair = run.call("pair", pair_outcomes, studies, *choices.pair)
    return replace(result, joint=fit_jointly(run, pair, choices.pair, "adjusted"))


def _described(run: Run, studies: pd.DataFrame, choices: Choices) -> list[TrialOutcome]:
    """Each outcome, with all that is known of it before any fit."""
    table, outcomes = Trials(studies), []
    for j, name in enumerate(table.outcomes):
        status, patients = table.status[:, j], table.patients[:, j]
        outcome = TrialOutcome(
            name=name,
            measure=table.measure_of(name),
            status=status.tolist(),
            share=float(patients[np.isin(status, [REPORTED, NO_EVENTS])].sum() / patients.sum()),
            better=_BETTER.get(choices.better.get(name, "")),
            is_harm=name in choices.harms,
            in_doubt=any(bears_on(one, name, table.outcomes) for one in run.questions),
        )
        outcomes.append(outcome)
    return outcomes


def _fit(run: Run, studies: pd.DataFrame, outcome: TrialOutcome, variable: str) -> UnreportedFit:
    """Fit one outcome. Too few trials are not adjusted, and widened limits would be useless."""
    name, hidden = outcome.name, _Z[outcome.hidden, outcome.better]
    rows, code, intervals = studies, "studies", SMALL_SAMPLE
    if outcome.results < FEWEST_TRIALS:
        rows = studies[(studies["outcome"] == name) & studies["y"].notna()]
        code = f"studies[(studies['outcome'] == {name!r}) & studies['y'].notna()]"
        intervals = "profile"
    code = f"fd.fit_unreported({code}, {name!r}, hidden={hidden}, intervals={intervals!r})"
    fit = fit_unreported(rows, name, hidden=hidden, intervals=intervals)
    notes = tuple(note for note in fit.notes if code_of(note) != "few_trials")
    return run.keep(variable, code, replace(fit, notes=notes))


def _pooled(run: Run, studies: pd.DataFrame, fits: list[UnreportedFit]) -> dict[str, Pooled]:
    """Each fit's results, under its outcome's name."""
    run.keep("fits", f"tuple([{', '.join(map(run.script.value, fits))}])", tuple(fits))
    summary = run.keep(
        "summary",
        "{fit.outcome: fit.summary().drop_duplicates() for fit in fits}",
        {fit.outcome: fit.summary().drop_duplicates() for fit in fits},
    )
    classic = run.keep(
        "dersimonian_laird",
        "{fit.outcome: fit.dersimonian_laird() for fit in fits}",
        {fit.outcome: fit.dersimonian_laird() for fit in fits},
    )
    profile = run.keep(
        "summary_profile",
        "{fit.outcome: fd.fit_unreported(studies, fit.outcome).summary().iloc[0] for fit in fits}",
        {fit.outcome: fit_unreported(studies, fit.outcome).summary().iloc[0] for fit in fits},
    )
    return {
        fit.outcome: Pooled(fit, summary[fit.outcome], classic[fit.outcome], profile[fit.outcome])
        for fit in fits
    }


def _tested(studies: pd.DataFrame, outcome: TrialOutcome) -> TrialOutcome:
    """Test a clear result that its gaps could undo, or a harm that they could reveal."""
    pooled, side = outcome.pooled, outcome.side
    if pooled is None or outcome.results < FEWEST_TRIALS or not outcome.gaps:
        return outcome
    if side is Side.ACROSS:
        adjusted = (pooled.adjusted or pooled.reported).side_of(outcome.no_effect)
        if not (outcome.is_harm and outcome.is_worse(adjusted)):
            return outcome
    elif outcome.is_worse(side):
        return outcome
    outcome = replace(outcome, tipping=Tipping(pooled.fit.tipping_point()))
    if outcome.better is None and outcome.tips_at is None:  # It might not hold if it is a benefit.
        harsher = fit_unreported(
            studies, outcome.name, hidden=_as_benefit(outcome), intervals=SMALL_SAMPLE
        )
        outcome = replace(outcome, tipping_if_benefit=Tipping(harsher.tipping_point()))
    return outcome


def _as_benefit(outcome: TrialOutcome) -> tuple[float, float]:
    return _Z[Hidden.NO_CLEAR_BENEFIT, outcome.side]


def _write_tipping_points(run: Run, outcomes: list[TrialOutcome]) -> None:
    tested = [one.name for one in outcomes if one.tipping]
    code = f"{{fit.outcome: fit.tipping_point() for fit in fits if fit.outcome in {tested}}}"
    run.script.write(f"tipping_points = {code}")
    harsher = {one.name: _as_benefit(one) for one in outcomes if one.tipping_if_benefit}
    call = f"fd.fit_unreported(studies, name, hidden=z, intervals={SMALL_SAMPLE!r}).tipping_point()"
    code = f"{{name: {call} for name, z in {harsher}.items()}}"
    run.script.write(f"tipping_points_if_benefit = {code}")
