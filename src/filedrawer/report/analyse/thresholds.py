"""The analysis of 2x2 tables at several thresholds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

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
    def quoted(self) -> list[AtThreshold]:
        """The few thresholds that are quoted. They are chosen by evidence, and not by result."""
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
        options: dict[str, Any] = {"rng": run.seed} if imputed else {"imputation": "none"}
        code = run.script.call(
            "fd.fit_thresholds", [studies], options | {"intervals": SMALL_SAMPLE}
        )
        pooled = run.keep("curves", code, restated((imputed or reported).fit, False, SMALL_SAMPLE))
        run.show("pooled", pooled, "table")
        stress = run.call("stress", stress_test, pooled)
        run.show("pooled_stress_test", stress, "table")
    run.begin("missing")
    return Curves(studies=studies, reported=reported, imputed=imputed, pooled=pooled, stress=stress)


def _ranked(run: Run, fit: ThresholdFit, name: str) -> Ranked:
    run.show(name, fit, "table")
    return Ranked(fit, run.call(f"best_{name}", fit.best_threshold))
