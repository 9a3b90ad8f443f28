"""The analysis of two outcomes."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf, log

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.unreported.fit import fit_unreported
from filedrawer.notes import Note, Option
from filedrawer.papers.outcomes.fit import fit_absorb
from filedrawer.papers.outcomes.result import AbsorbFit
from filedrawer.reading import Account
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import SMALL_SAMPLE, Interval, ReviewResult, Side, by_label
from filedrawer.standard.funnel import funnel_tests
from filedrawer.tables import is_log_ratio
from filedrawer.tables.facts import OUTCOMES
from filedrawer.tables.names import roles_of


@dataclass(frozen=True)
class Outcome:
    """The first or second of two outcomes. `bar` is the effect that matters, as it is shown."""

    number: int
    name: str
    is_ratio: bool
    bar: float

    @property
    def effect(self) -> str:
        """Its column of effects."""
        return f"y{self.number}"

    @property
    def mean(self) -> str:
        """Its pooled effect, among ABSORB's parameters."""
        return f"mu{self.number}"

    @property
    def line(self) -> float:
        """The bar, on the scale of the fit."""
        return log(self.bar) if self.is_ratio else self.bar


@dataclass(frozen=True)
class Absorb:
    """ABSORB's fit, and its tables."""

    fit: AbsorbFit
    unadjusted: pd.DataFrame
    adjusted: pd.DataFrame
    impact: pd.DataFrame

    def before_and_after(self, parameter: str) -> tuple[Interval, Interval]:
        """A parameter without adjustment, and with it."""
        return by_label(self.unadjusted)[parameter], by_label(self.adjusted)[parameter]

    def distance(self, parameter: str) -> float:
        """The paper's D."""
        return float(self.impact["d"][parameter])


@dataclass(frozen=True)
class Joint:
    """Two outcomes side by side. There is no `absorb` if it could not be fitted."""

    studies: pd.DataFrame
    outcomes: Sequence[Outcome]
    priors: str
    likelihood: str
    absorb: Absorb | None


@dataclass(frozen=True, kw_only=True)
class OutcomesResult(ReviewResult):
    """The joint model, the tests of asymmetry, and how many withheld results undo each effect."""

    joint: Joint
    gaps_to_tip: Mapping[int, int | None]  # by the number of each outcome that was tested
    funnel: pd.DataFrame | None


def analyse(run: Run, studies: pd.DataFrame, account: Account) -> OutcomesResult:
    """Analyse a table with two effects for each study."""
    names = run.settings.outcomes or _names(studies, account)
    run.script.needs("from math import inf")
    run.begin("reporting")
    gaps_to_tip: dict[int, int | None] = {}
    for j, name in enumerate(names, 1):
        if not run.settings.tipping and studies[f"y{j}"].hasnans:
            with run.optional_step(f"The gaps in {name}"):
                gaps_to_tip |= _test_gaps(run, studies, j)
    return OutcomesResult(
        studies=studies,
        analysed=studies,
        questions=run.questions,
        joint=fit_jointly(run, studies, names, "summary"),
        gaps_to_tip=gaps_to_tip,
        funnel=_funnel(run, studies),
    )


def _names(studies: pd.DataFrame, account: Account) -> list[str]:
    """The names that `pair_outcomes` left, or else what each header says besides "y1" or "RR2"."""
    headers, names = {one.role: one.header for one in account.columns}, []
    for j in (1, 2):
        header = headers.get(f"y{j}", f"y{j}")
        remark = re.search(r"\((?!.*(?:%|\b(?:CI|[ROH]R|S?MD|ln|log)\b))(.+)\)", header)
        usual = remark[1] if remark else f"Outcome {j}"
        names.append(usual if roles_of(header) & {"y1", "y2"} else header)
    return list(studies.attrs.get(OUTCOMES, names))


def _test_gaps(run: Run, studies: pd.DataFrame, j: int) -> dict[int, int | None]:
    """ABSORB misses much of the bias of withheld results, so suppose too that there are some."""
    columns = {"study": "study", "n": "n", f"y{j}": "y", f"se{j}": "se"}
    rows = studies[[*columns]].rename(columns=columns).assign(outcome=j)
    code = f"studies[{[*columns]}].rename(columns={columns}).assign(outcome={j})"
    fit = partial(fit_unreported, rows, str(j), intervals=SMALL_SAMPLE)
    reported = by_label(fit().summary())["reported"]
    if rows["y"].count() < 3 or reported.side_of(0) is Side.ACROSS:
        return {}
    z = (-inf, 1.645) if reported.lower > 0 else (-1.645, inf)
    code = f"fd.fit_unreported({code}, '{j}', hidden={z}, intervals={SMALL_SAMPLE!r})"
    tipping = fit(hidden=z).tipping_point()
    return {j: run.keep(f"gaps_to_tip_{j}", f"{code}.tipping_point()", tipping)}


def fit_jointly(run: Run, studies: pd.DataFrame, names: Sequence[str], variable: str) -> Joint:
    """Fit ABSORB. The Python lines call its adjusted summary `variable`."""
    outcomes = [_outcome(run, studies, j, name) for j, name in enumerate(names, 1)]
    priors, absorb = run.settings.priors or "scaled", None
    run.begin("reporting_bias")
    with run.optional_step("The ABSORB model"):
        options = {**run.settings.given("likelihood"), "priors": priors, "rng": run.seed}
        fit = fit_absorb(studies, progress=run.progress_bar, **options)
        run.keep("fit", run.script.call("fd.fit_absorb", [studies], options), fit)
        unadjusted = run.keep("unadjusted", "fit.unadjusted.summary()", fit.unadjusted.summary())
        adjusted = run.call(variable, fit.summary)
        absorb = Absorb(fit, unadjusted, adjusted, run.call("impact", fit.impact_table))
        run.show("converged", fit, "converged")
        run.show("diagnostics", fit, "diagnostics")
        run.begin("sampler")
    return Joint(studies, outcomes, priors, run.settings.likelihood or "conditional", absorb)


def _outcome(run: Run, studies: pd.DataFrame, j: int, name: str) -> Outcome:
    """The effect that matters is the user's, for both outcomes or for each, or else no effect."""
    is_ratio, given = is_log_ratio(studies, f"y{j}"), run.settings.tipping
    if not given:
        return Outcome(j, name, is_ratio, 1.0 if is_ratio else 0.0)
    bar = given[0] if j == 1 else given[-1]
    if is_ratio and bar <= 0:
        cure = Note("give ", Option("tipping"), " as a ratio above 0, such as 0.9.")
        raise DataError(f"y{j} is a ratio, so " + cure)
    return Outcome(j, name, is_ratio, bar)


def _funnel(run: Run, studies: pd.DataFrame) -> pd.DataFrame | None:
    run.begin("funnels")
    varied = studies[["se1", "se2"]].nunique().max() > 1
    if not varied or studies[["y1", "y2"]].count().max() < 3:
        run.omit("A test of asymmetry needs three studies, whose standard errors differ.")
        return None
    with run.optional_step("The tests of asymmetry"):
        tests = run.call("funnel_tests", funnel_tests, studies)
        run.show("funnel", tests, "table")
        return tests.table
    return None
