"""The analysis of 2x2 tables at several thresholds."""

from functools import partial
from typing import Any

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.covariates import find_column
from filedrawer.extensions.stress import stress_test
from filedrawer.notes import Note, Option
from filedrawer.papers.thresholds import fit_thresholds
from filedrawer.papers.thresholds.fit import restated
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import SMALL_SAMPLE, settle_tipping, split_by

_MOST_GROUPS = 20


def analyse(analysis: Analysis, studies: pd.DataFrame) -> None:
    """Analyse a table with one row for each study and threshold."""
    by = column_of_tests(studies)
    if analysis.settings.subgroup is not None:
        tests, by = by, find_column(studies, analysis.settings.subgroup)
        if tests not in (None, by):
            raise DataError(
                f"Column {tests!r} names more than one test, and their thresholds cannot be pooled."
                + Note(" Keep one test with ", Option("where"), ", or leave out ")
                + Note(Option("subgroup"), ".")
            )
    if by is None:
        _one_test(analysis, studies)
        return
    groups = split_by(analysis, studies, by)
    if not 0 < len(groups) <= _MOST_GROUPS:
        raise DataError(
            f"{by!r} has {len(groups)} different values, and a report takes 1 to {_MOST_GROUPS}."
            + Note(" Keep some with ", Option("where"), ", or choose another column.")
        )
    analysis.used["subgroup"] = by
    for group in groups:
        with group.optional_step(f"The analysis of {group.group}"):
            _one_test(group, group["studies"])
    if not any("best_reported" in group for group in groups):
        first, *others = (one.reason for stage in analysis.stages for one in stage.skipped)
        raise DataError(Note(first, *(" " + reason for reason in others)))


def _one_test(analysis: Analysis, studies: pd.DataFrame) -> None:
    analysis.begin("reported")
    options: dict[str, Any] = {"imputation": "none"}
    with analysis.essential_step("Pooling the reported tables"):
        fit = analysis.call("fit", fit_thresholds, studies, **options)
    analysis.take("reported", fit, "table")
    analysis.call("best_reported", fit.best_threshold)
    analysis.begin("imputed")
    with analysis.optional_step("Multiple imputation"):
        fit = analysis.call("imputed_fit", fit_thresholds, studies, rng=analysis.seed)
        options = {"rng": analysis.seed}
        analysis.take("imputed", fit, "table")
        analysis.call("best_imputed", fit.best_threshold)
        analysis.defer(_clearing)
    analysis.begin("curves")
    with analysis.essential_step("The curves"):
        code = analysis.python_call(
            "fd.fit_thresholds", [studies], options | {"intervals": SMALL_SAMPLE}
        )
        curves = analysis.keep("curves", code, restated(fit, False, SMALL_SAMPLE))
        analysis.take("pooled", curves, "table")
        analysis.take("pooled_stress_test", analysis.call("stress", stress_test, curves), "table")
    analysis.defer(partial(_smoothed, options=options))
    analysis.begin("missing")


def _smoothed(analysis: Analysis, options: dict[str, Any]) -> None:
    """For the JSON: the curves made monotone, if the counts show which way they should run."""
    fit = analysis["curves"]
    options = options | {"monotone": bool(fit._grid.positive), "intervals": SMALL_SAMPLE}
    code = analysis.python_call("fd.fit_thresholds", [analysis["studies"]], options)
    smooth = analysis.keep("smooth", code, restated(fit, options["monotone"], SMALL_SAMPLE))
    analysis.take("monotone", smooth, "table")
    analysis.take("stress_test", analysis.call("smooth_stress", stress_test, smooth), "table")


def _clearing(analysis: Analysis) -> None:
    """For the JSON: the thresholds whose Wald limits reach a value that has a default."""
    measure, value = settle_tipping(analysis, "sensitivity")
    clears = f"{measure}_lower >= {value!r}"
    for name in ("reported", "imputed"):
        analysis.keep(
            f"clears_{name}",
            f"{analysis.variable(name)}.query({clears!r})['threshold'].tolist()",
            analysis[name].query(clears)["threshold"].tolist(),
        )
