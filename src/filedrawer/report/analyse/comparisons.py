"""Subgroups, a quantity, or one test against another."""

from typing import Any

import pandas as pd

from filedrawer.extensions.groups import compare_groups
from filedrawer.extensions.regression import meta_regression
from filedrawer.notes import code_of
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import SMALL_SAMPLE
from filedrawer.standard.few_studies import arm_sizes
from filedrawer.standard.glmm.boundary import why_no_maximum
from filedrawer.tables import original_labels

#: A column of numbers with more distinct values than this is a quantity, not codes for groups.
MOST_CODES = 5
#: Two tests are compared within studies if this many gave both.
_ENOUGH_PAIRS = 3
_NO_COUNTS = "A comparison needs counts, from three or more tables."


def by_covariate(analysis: Analysis, by: str) -> None:
    """Compare the groups that a column names, or regress on it."""
    studies = analysis["studies"]
    numeric = pd.api.types.is_numeric_dtype(studies[by]) and by != column_of_tests(studies)
    quantity = numeric and studies[by].nunique() > MOST_CODES
    analysis.begin("regression" if quantity else "groups")
    if "tp" not in studies or len(studies) < 3:
        analysis.omit(_NO_COUNTS)
    elif quantity:
        with analysis.optional_step("The meta-regression"):
            result = analysis.call(
                "regression", meta_regression, studies, by, model=_model(studies)
            )
            analysis.call("coefficients", result.coefficients)
            analysis.take("regression_tests", result, "tests")
    else:
        with analysis.optional_step("The comparison of groups"):
            groups = _compare(analysis, studies, by, "comparison", "", "group_tests")
            labels = [name for rows in groups for name in set(original_labels(rows))]
            if 1 < len(set(labels)) < len(labels):
                _compare(analysis, studies, by, "paired", "paired_", "paired_tests", paired=True)


def against_reference(analysis: Analysis, column: str) -> None:
    """Compare each test with the one that has most studies: within studies, if enough gave both."""
    labels = {one.group: set(original_labels(one["studies"])) for one in analysis.each_group()}
    pooled = [
        one for one in analysis.each_group() if len(labels[one.group]) > 1 and "summary" in one
    ]
    if len(pooled) < 2:
        return
    reference = max(pooled, key=lambda one: len(labels[one.group]))
    studies, analysis.used["reference"] = analysis["studies"], reference.group
    study = pd.Series(original_labels(studies), studies.index)
    for test in (one for one in pooled if one is not reference):
        test.begin("versus")
        if "tp" not in studies:
            test.omit(_NO_COUNTS)
            continue
        both = labels[test.group] & labels[reference.group]
        rows, paired = test["studies"].index.union(reference["studies"].index), False
        if len(both) >= _ENOUGH_PAIRS:
            rows, paired = rows[study[rows].isin(both)], True
        pair = studies if len(rows) == len(studies) else studies.loc[rows]
        if pair is not studies:
            test.keep("versus_studies", f"studies.loc[{rows.tolist()}]", pair)
        with test.optional_step(f"The comparison with {reference.group}"):
            options = {"paired": paired, "reference": reference.group}
            _compare(test, pair, column, "versus", "versus_", "versus_tests", **options)
        _move_notes(analysis, f"{test.group} against {reference.group}: ")


def _move_notes(analysis: Analysis, lead: str) -> None:
    """Put the last stage's notes under both tests' names, since either may be their cause.

    The note on repeated rows is dropped. Each test's own fit has named its own such studies.
    """
    stage = analysis.stages[-1]
    notes, stage.notes = stage.notes, {}
    analysis.begin("versus")
    for note, warning in notes.items():
        if code_of(note) != "repeats_independent":
            analysis.note([lead + note], warning=warning)


def _compare(
    analysis: Analysis,
    rows: pd.DataFrame,
    by: str,
    name: str,
    lead: str,
    tests: str,
    **options: Any,
) -> list[pd.DataFrame]:
    result = analysis.call(name, compare_groups, rows, by, model=_model(rows), **options)
    analysis.call(f"{lead}groups", result.summary, intervals=SMALL_SAMPLE)
    analysis.call(f"{lead}differences", result.differences, intervals=SMALL_SAMPLE)
    analysis.take(tests, result, "tests")
    return [*result.groups.values()]


def _model(studies: pd.DataFrame) -> str:
    """The binomial model has no finite estimate to compare if every row is on the bound."""
    on_bound = why_no_maximum(studies[["tp", "tn"]].to_numpy(float), arm_sizes(studies))
    return "reitsma" if on_bound else "glmm"
