"""The analysis of 2x2 tables at several thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.covariates import find_column
from filedrawer.extensions.stress import StressTest, stress_test
from filedrawer.notes import Note, Option
from filedrawer.papers.thresholds import MEASURES, ThresholdFit, fit_thresholds
from filedrawer.papers.thresholds.fit import restated
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import (
    SMALL_SAMPLE,
    Interval,
    ReviewResult,
    Stressed,
    joined,
    split_by,
    with_limits,
)

_MOST_GROUPS = 20
_QUOTED = 3


@dataclass(frozen=True, kw_only=True)
class AtThreshold:
    """One threshold's pooled result, and the numbers of studies and cases behind it."""

    threshold: float
    reported: int
    imputed: int
    absent: int
    cases: int  # people with the condition, in the reported tables
    pooled: Mapping[str, Interval]
    stressed: Mapping[str, Stressed]  # if the absent studies did worse

    @property
    def youden(self) -> float:
        """Sensitivity + specificity − 1."""
        return sum(one.estimate for one in self.pooled.values()) - 1

    def wrong_results(self, measure: str, prevalence: float, per: int) -> Interval:
        """Of so many people tested, those missed (for sensitivity) or else falsely alarmed."""
        people = per * (prevalence if measure == "sensitivity" else 1 - prevalence)
        right = self.pooled[measure]
        return Interval(*(people * (1 - x) for x in (right.estimate, right.upper, right.lower)))


@dataclass(frozen=True)
class Ranked:
    """A fit with Wald limits, and its ranking of the thresholds."""

    fit: ThresholdFit
    ranking: pd.DataFrame


@dataclass(frozen=True, kw_only=True)
class Curves:
    """One test at each threshold. `pooled` is the headline, with any imputed tables."""

    studies: pd.DataFrame
    reported: Ranked
    imputed: Ranked | None
    pooled: ThresholdFit
    stress: StressTest
    chosen: Sequence[float]  # the thresholds that the user asked for, perhaps of another test

    @property
    def positive(self) -> str | None:
        """The side of a threshold that is positive, "high" or "low", if the counts show it."""
        return self.pooled._grid.positive

    @cached_property
    def rows(self) -> list[AtThreshold]:
        """Every threshold, from the lowest."""
        cases = (self.studies["tp"] + self.studies["fn"]).groupby(self.studies["threshold"]).sum()
        tables = (one.table.to_dict("records") for one in (self.pooled, self.stress))
        return [
            AtThreshold(
                threshold=row["threshold"],
                reported=row["n_observed"],
                imputed=row["n_imputed"],
                absent=round(stress["unpublished"]),
                cases=cases[row["threshold"]],
                pooled={name: with_limits(row, name) for name in MEASURES},
                stressed={m: Stressed(stress[m], stress[f"{m}_lower"]) for m in MEASURES},
            )
            for row, stress in zip(*tables, strict=True)
        ]

    @property
    def has_chosen(self) -> bool:
        """Whether this test has a threshold that the user asked for."""
        return any(np.isclose(row.threshold, self.chosen, atol=0).any() for row in self.rows)

    @property
    def quoted(self) -> list[AtThreshold]:
        """The user's thresholds, or else a few that are chosen by evidence, and not by result."""
        if self.has_chosen:
            return [
                row for row in self.rows if np.isclose(row.threshold, self.chosen, atol=0).any()
            ]
        shared = [row for row in self.rows if row.reported > 1]
        shared.sort(key=lambda row: (-row.reported, -row.imputed))
        return sorted(shared[:_QUOTED], key=lambda row: row.threshold)


@dataclass(frozen=True)
class ThresholdsTest:
    """One test or group. It has no `curves` if its tables could not be pooled."""

    name: str
    studies: pd.DataFrame
    curves: Curves | None


@dataclass(frozen=True, kw_only=True)
class ThresholdsResult(ReviewResult):
    """Each test's results. At least one has curves."""

    tests: Sequence[ThresholdsTest]

    @property
    def curves(self) -> dict[str, Curves]:
        """Those of the tests that have any, by name."""
        return {test.name: test.curves for test in self.tests if test.curves}


def analyse(run: Run, studies: pd.DataFrame) -> ThresholdsResult:
    """Analyse a table with one row for each study and threshold."""
    _check_chosen(run.settings.thresholds or [], studies)
    by = _dividing_column(run, studies)
    if by is None:
        tests = [ThresholdsTest("", studies, _curves(run, studies))]
    else:
        tests = _each_group(run, studies, by)
    return ThresholdsResult(
        studies=studies,
        analysed=joined([test.studies for test in tests if test.curves]),
        questions=run.questions,
        groups=[test.name for test in tests if test.name],
        subgroup=by,
        tests=tests,
    )


def _check_chosen(chosen: Sequence[float], studies: pd.DataFrame) -> None:
    reported = sorted(studies["threshold"].unique())
    for one in chosen:
        if not np.isclose(one, reported, atol=0).any():
            offered = ", ".join(f"{threshold:.10g}" for threshold in reported)
            fault = f"No study reports a threshold of {one:.10g}. For "
            raise DataError(Note(fault, Option("thresholds"), f", choose from: {offered}."))


def _dividing_column(run: Run, studies: pd.DataFrame) -> str | None:
    tests = column_of_tests(studies)
    if run.settings.subgroup is None:
        return tests
    by = find_column(studies, run.settings.subgroup)
    if tests not in (None, by):
        raise DataError(
            f"Column {tests!r} names more than one test, and their thresholds cannot be pooled."
            + Note(" Keep one test with ", Option("where"), ", or leave out ")
            + Note(Option("subgroup"), ".")
        )
    return by


def _each_group(run: Run, studies: pd.DataFrame, by: str) -> list[ThresholdsTest]:
    parts, tests = split_by(run, studies, by), []
    if not 0 < len(parts) <= _MOST_GROUPS:
        raise DataError(
            f"{by!r} has {len(parts)} different values, and a report takes 1 to {_MOST_GROUPS}."
            + Note(" Keep some with ", Option("where"), ", or choose another column.")
        )
    for own, rows in parts:
        curves = None
        with own.optional_step(f"The analysis of {own.group}"):
            curves = _curves(own, rows)
        tests.append(ThresholdsTest(own.group, rows, curves))
    if not any(test.curves for test in tests):
        first, *others = (one.reason for stage in run.stages for one in stage.skipped)
        raise DataError(Note(first, *(" " + reason for reason in others)))
    return tests


def _curves(run: Run, studies: pd.DataFrame) -> Curves:
    run.begin("reported")
    with run.essential_step("Pooling the reported tables"):
        fit = run.call("fit", fit_thresholds, studies, imputation="none")
    reported, imputed = _ranked(run, fit, "reported"), None
    run.begin("imputed")
    with run.optional_step("Multiple imputation"):
        fit = run.call("imputed_fit", fit_thresholds, studies, rng=run.seed)
        imputed = _ranked(run, fit, "imputed")
    run.begin("curves")
    with run.essential_step("The curves"):
        fit = (imputed or reported).fit
        pooled = run.call("curves", restated, fit, monotone=False, intervals=SMALL_SAMPLE)
        run.show("pooled", pooled, "table")
        stress = run.call("stress", stress_test, pooled)
        run.show("pooled_stress_test", stress, "table")
    run.begin("missing")
    return Curves(
        studies=studies,
        reported=reported,
        imputed=imputed,
        pooled=pooled,
        stress=stress,
        chosen=run.settings.thresholds or [],
    )


def _ranked(run: Run, fit: ThresholdFit, name: str) -> Ranked:
    run.show(name, fit, "table")
    return Ranked(fit, run.call(f"best_{name}", fit.best_threshold))
