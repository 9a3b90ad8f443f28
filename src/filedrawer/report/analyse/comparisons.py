"""Subgroups, a quantity, or one test against another."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from filedrawer.extensions.groups import compare_groups
from filedrawer.extensions.regression import meta_regression
from filedrawer.notes import code_of
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse.index_test import Comparison, IndexTest, Versus
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import SMALL_SAMPLE
from filedrawer.standard.few_studies import arm_sizes
from filedrawer.standard.glmm.boundary import why_no_maximum
from filedrawer.tables import original_labels

#: A column of numbers with more distinct values than this is a quantity, not codes for groups.
MOST_CODES = 5
#: Two tests are compared within studies if this many gave both.
_ENOUGH_PAIRS = 3
_NO_COUNTS = "A comparison needs counts, from three or more tables."


def with_covariate(run: Run, test: IndexTest, by: str) -> IndexTest:
    """Compare the groups that a column names, or regress on it."""
    studies = test.studies
    numeric = pd.api.types.is_numeric_dtype(studies[by]) and by != column_of_tests(studies)
    quantity = numeric and studies[by].nunique() > MOST_CODES
    run.begin("regression" if quantity else "groups")
    if "tp" not in studies or len(studies) < 3:
        run.omit(_NO_COUNTS)
    elif quantity:
        with run.optional_step("The meta-regression"):
            fit = run.call("regression", meta_regression, studies, by, model=_model(studies))
            run.call("coefficients", fit.coefficients)
            run.show("regression_tests", fit, "tests")
            test = replace(test, regression=fit)
    else:
        with run.optional_step("The comparison of groups"):
            apart = _compare(run, studies, by)
            test = replace(test, subgroups=apart)
            labels = [s for rows in apart.fit.groups.values() for s in set(original_labels(rows))]
            if 1 < len(set(labels)) < len(labels):
                paired = _compare(run, studies, by, "paired", paired=True)
                test = replace(test, paired_subgroups=paired)
    return test


def against_reference(
    runs: Sequence[Run], tests: list[IndexTest], studies: pd.DataFrame, column: str
) -> tuple[str | None, list[IndexTest]]:
    """Compare each test with the one that has most studies. Returns its name, and the tests."""
    pooled = [test for test in tests if test.pooled]
    if len(pooled) < 2:
        return None, tests
    reference, compared = max(pooled, key=lambda test: test.distinct), []
    for run, test in zip(runs, tests, strict=True):
        if test.pooled and test is not reference:
            test = replace(test, versus=_versus(run, test, reference, studies, column))
        compared.append(test)
    return reference.name, compared


def _versus(
    run: Run, test: IndexTest, reference: IndexTest, studies: pd.DataFrame, column: str
) -> Versus | None:
    """Compare two tests: within studies, if enough gave both."""
    stage, found = run.begin("versus"), None
    if "tp" not in studies:
        run.omit(_NO_COUNTS)
        return None
    both = set(original_labels(test.studies)) & set(original_labels(reference.studies))
    paired = len(both) >= _ENOUGH_PAIRS
    index = test.studies.index.union(reference.studies.index)
    if paired:
        index = index[pd.Series(original_labels(studies), studies.index)[index].isin(both)]
    rows = None
    if len(index) < len(studies):
        rows = run.keep("versus_studies", f"studies.loc[{index.tolist()}]", studies.loc[index])
    with run.optional_step(f"The comparison with {reference.name}"):
        pair = studies if rows is None else rows
        options = {"paired": paired, "reference": reference.name}
        found = Versus(reference.name, _compare(run, pair, column, "versus", **options), rows)
    # Either test may be the cause of a note. Each one's own fit has named its repeated rows.
    stage.about = f"{test.name} against {reference.name}"
    stage.notes = {n: x for n, x in stage.notes.items() if code_of(n) != "repeats_independent"}
    return found


def _compare(run: Run, rows: pd.DataFrame, by: str, name: str = "", **options: Any) -> Comparison:
    """Compare groups. The variables of the Python lines start with any `name`."""
    lead = f"{name}_" if name else ""
    fit = run.call(name or "comparison", compare_groups, rows, by, model=_model(rows), **options)
    groups = run.call(f"{lead}groups", fit.summary, intervals=SMALL_SAMPLE)
    differences = run.call(f"{lead}differences", fit.differences, intervals=SMALL_SAMPLE)
    run.show(f"{name or 'group'}_tests", fit, "tests")
    return Comparison(fit, groups, differences)


def _model(studies: pd.DataFrame) -> str:
    """The binomial model has no finite estimate to compare if every row is on the bound."""
    on_bound = why_no_maximum(studies[["tp", "tn"]].to_numpy(float), arm_sizes(studies))
    return "reitsma" if on_bound else "glmm"
