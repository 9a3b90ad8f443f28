"""The analysis of 2x2 tables: of one test, or of each of several and then their comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.extensions.covariates import find_column
from filedrawer.extensions.influence import leave_one_out
from filedrawer.extensions.quadas import has_quadas, quadas_ratings
from filedrawer.extensions.selection import scan_selection
from filedrawer.papers.publication.scan import DEFAULT_P, Scan
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse import comparisons, pooling
from filedrawer.report.analyse.index_test import (
    Findings,
    IndexTest,
    Model,
    risks_of_bias,
    with_both_arms,
)
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import (
    SMALL_SAMPLE,
    ReviewResult,
    joined,
    people_tested,
    split_by,
)
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.funnel import FunnelTests, regression_tests
from filedrawer.standard.glmm.fit import fit_glmm
from filedrawer.standard.measures import usual_prevalences
from filedrawer.standard.reitsma import fit_reitsma
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import check_studies, original_labels

#: The shares published. Each costs four slow fits, so the last is only for a tipping point.
SHARES = [1.0, 0.75, 0.5, 0.25]
#: With more studies than this, a minimum is judged again only without those that help it most.
_MOST_OMITTED, _HELPFUL = 50, 10


@dataclass(frozen=True, kw_only=True)
class StudiesResult(ReviewResult):
    """Each test's results. They share the `prevalences`, so that they can be compared."""

    tests: Sequence[IndexTest]
    prevalences: Sequence[float]
    reference: str | None  # the test with which the others are compared


def analyse(
    run: Run, studies: pd.DataFrame, on_early: Callable[[StudiesResult], None]
) -> StudiesResult:
    """Analyse a table with one row for each study, or for each study and test."""
    with run.essential_step("Checking the studies"):
        run.note(check_studies(studies, minimum=2, logits=True, one_arm=True).notes)
        column, named = column_of_tests(studies), run.settings.subgroup
        by = column if named is None else find_column(studies, named)
    prevalences, reference = _prevalences(run, studies), None
    if column is None:
        runs, tests = [run], [one_test(run, studies, by, prevalences)]
    else:
        run.note([pooling.TESTS_POOLED])
        parts, within = split_by(run, studies, column), None if by == column else by
        runs = [own for own, _ in parts]
        tests = [_one_of_several(own, rows, within, prevalences) for own, rows in parts]
        if by == column:
            reference, tests = comparisons.against_reference(runs, tests, studies, column)
    result = StudiesResult(
        studies=studies,
        analysed=joined([test.studies for test in tests]),
        questions=run.questions,
        groups=[test.name for test in tests if test.name],
        subgroup=by,
        tests=tests,
        prevalences=prevalences,
        reference=reference,
    )
    on_early(result)
    tests = [_with_selection(own, test) for own, test in zip(runs, tests, strict=True)]
    return replace(result, tests=tests)


def _prevalences(run: Run, studies: pd.DataFrame) -> list[float]:
    shares = run.settings.prevalence or []
    if not shares and "tp" in studies and with_both_arms(studies):
        shares = usual_prevalences(studies)
    return list(dict.fromkeys(shares))


def _one_of_several(
    run: Run, studies: pd.DataFrame, by: str | None, prevalences: Sequence[float]
) -> IndexTest:
    """A test that cannot be pooled must not cost the others their report."""
    if len(studies) == 1 or not with_both_arms(studies):
        run.begin("accuracy")
    else:
        with run.optional_step("Summary accuracy"):
            return one_test(run, studies, by, prevalences)
    return IndexTest(name=run.group, studies=studies)


def one_test(
    run: Run, studies: pd.DataFrame, by: str | None, prevalences: Sequence[float]
) -> IndexTest:
    """All that is quick, which is everything but the selection models."""
    model = _pool(run, studies)
    test = IndexTest(name=run.group, studies=studies, model=model)
    test = _with_findings(run, test, model, prevalences)
    if by:
        test = comparisons.with_covariate(run, test, by)
    test = _with_influence(run, test, model)
    test = replace(
        _with_quadas(run, test, model),
        stress=pooling.stress(run, model.fit),
        asymmetry=_asymmetry(run, studies, model),
    )
    return _with_parameters(run, test, model)


def _pool(run: Run, studies: pd.DataFrame) -> Model:
    """Fit the GLMM or, for logits and where it has no answer, the Reitsma model."""
    run.begin("accuracy")
    fit: BivariateFit | None = None
    if "tp" in studies:
        with run.optional_step("The binomial GLMM"):
            fit = run.call("fit", fit_glmm, studies, curve=run.settings.summary_curve)
    with run.essential_step("The summary"):
        if fit is None:
            fit = run.call("fit", fit_reitsma, studies, curve=run.settings.summary_curve)
        model = pooling.summarise(run, fit, area=with_both_arms(studies) >= ENOUGH_FOR_CORRELATION)
    with run.optional_step("Heterogeneity"):
        model = replace(model, heterogeneity=run.call("heterogeneity", fit.heterogeneity))
    return model


def _with_findings(
    run: Run, test: IndexTest, model: Model, prevalences: Sequence[float]
) -> IndexTest:
    run.begin("findings")
    fit = model.fit
    with run.optional_step("Likelihood ratios"):
        test = replace(test, ratios=run.call("ratios", fit.measures, intervals=SMALL_SAMPLE))
        if not model.on_bound:
            test = replace(test, ratios_wald=run.call("ratios_wald", fit.measures))
    if prevalences:
        with run.optional_step("The summary-of-findings table"):
            test = replace(test, findings=_findings(run, fit, list(prevalences)))
    return test


def _findings(run: Run, fit: BivariateFit, shares: list[float]) -> Findings:
    per = people_tested(shares)
    people = run.call("findings", fit.findings, shares, per=per, intervals=SMALL_SAMPLE)
    values = f"{run.script.value(fit)}.measures(prevalence=p, intervals={SMALL_SAMPLE!r})"
    predictive = run.keep(
        "predictive",
        f"{{p: {values}.tail(2) for p in {shares!r}}}",
        {p: fit.measures(prevalence=p, intervals=SMALL_SAMPLE).tail(2) for p in shares},
    )
    return Findings(per, people, predictive)


def _with_influence(run: Run, test: IndexTest, model: Model) -> IndexTest:
    run.begin("influence")
    if test.distinct < 3 or model.on_bound:
        return test
    studies, curve = test.studies, run.settings.summary_curve
    with run.optional_step("Leaving out each study in turn"):
        refits = run.call("refits", leave_one_out, studies, model=model.name, curve=curve)
        run.show("influence", refits, "table")
        test = replace(test, influence=refits)
        # A minimum that is met is judged again without each study.
        minimums = run.settings.point_minimums()
        met = [name for name, least in minimums.items() if model.estimates[name].lower >= least]
        tried = test.distinct if test.distinct <= _MOST_OMITTED else _HELPFUL
        helpful = [s for m in met for s in refits.table.sort_values(f"{m}_lower")["study"][:tried]]
        test = replace(test, without=_without(run, studies, model, helpful))
    return test


def rows_by_study(studies: pd.DataFrame, names: Sequence[str]) -> dict[str, list[Any]]:
    """The index of each named study's rows."""
    labels = np.array(original_labels(studies))
    return {name: studies.index[labels == name].tolist() for name in names}


def _without(
    run: Run, studies: pd.DataFrame, model: Model, names: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """The summary without each of these studies."""
    rows = rows_by_study(studies, names)
    if not rows:
        return {}
    fit = fit_glmm if model.name == "glmm" else fit_reitsma
    code = f"{run.script.function(fit)}({run.script.value(studies)}.drop(index=i))"
    return run.keep(
        "without",
        f"{{s: {code}.summary(intervals={SMALL_SAMPLE!r}) for s, i in {rows!r}.items()}}",
        {s: fit(studies.drop(index=i)).summary(intervals=SMALL_SAMPLE) for s, i in rows.items()},
    )


def _with_quadas(run: Run, test: IndexTest, model: Model) -> IndexTest:
    if not has_quadas(test.studies):
        return test
    run.begin("quadas")
    with run.optional_step("The QUADAS ratings"):
        ratings = run.call("ratings", quadas_ratings, test.studies)
        run.call("quadas", ratings.summary)
        test = replace(test, quadas=ratings)
    if test.quadas and test.at_high_risk:
        risks = risks_of_bias(test.quadas)
        run.begin("low_risk")
        with run.optional_step("The studies at low risk of bias"):
            low = risks.index[(risks == "low").all(axis=1)].tolist()
            test = replace(test, low_risk=_among(run, test.studies, low, model))
    return test


def _among(run: Run, studies: pd.DataFrame, labels: list[str], model: Model) -> IndexTest:
    """The summary of the studies, or of the rows of a study, that have these labels."""
    chosen = studies["study"].isin(labels) | np.isin(original_labels(studies), labels)
    if not chosen.any():
        return IndexTest(name=run.group, studies=studies[chosen])
    index = studies.index[chosen].tolist()
    rows = run.keep("low_risk", f"{run.script.value(studies)}.loc[{index}]", studies.loc[index])
    subset = IndexTest(name=run.group, studies=rows)
    if subset.distinct < 2 or not with_both_arms(rows):
        return subset
    fit = run.call("low_risk_fit", fit_glmm if model.name == "glmm" else fit_reitsma, rows)
    code = f"{run.script.value(fit)}.summary(intervals={SMALL_SAMPLE!r}).head(2)"
    summary = run.keep("low_risk_summary", code, fit.summary(intervals=SMALL_SAMPLE).head(2))
    return replace(
        subset, model=Model(fit=fit, summary=summary, summary_wald=fit.summary().head(2))
    )


def _asymmetry(run: Run, studies: pd.DataFrame, model: Model) -> FunnelTests | None:
    run.begin("funnel")
    if with_both_arms(studies) >= 3 and not model.both_on_bound:
        with run.optional_step("The funnel plot and its tests"):
            return run.call("asymmetry", regression_tests, studies)
    return None


def _with_parameters(run: Run, test: IndexTest, model: Model) -> IndexTest:
    run.begin("details")
    fit = model.fit
    if model.on_bound:
        run.omit("There are no parameters for RevMan when a measure is 100% or 0% throughout.")
        return test
    with run.optional_step("The parameters for RevMan"):
        test = replace(test, revman=run.call("revman", fit.revman))
        one_is_zero = (fit.parameters["tau_sens"] == 0) != (fit.parameters["tau_spec"] == 0)
        if "sauc" in model.estimates and not one_is_zero:
            test = replace(test, hsroc=run.call("hsroc", fit.hsroc_parameters))
    return test


def _with_selection(run: Run, test: IndexTest) -> IndexTest:
    """Extend the main model, whichever that is, so that the selection model starts from it."""
    model, studies = test.model, test.studies
    if model is None or len(studies) < ENOUGH_FOR_CORRELATION or model.both_on_bound:
        return test
    run.begin("selection")
    with run.optional_step("The selection models"):
        if model.name == "reitsma":
            shares = sorted({*DEFAULT_P, *SHARES}, reverse=True)
            return replace(test, normal_scan=_scan(run, studies, "scan", "selection", p=shares))
        test = replace(test, binomial_scan=binomial_scan(run, studies, SHARES[:-1]))
    if run.settings.normal_model:
        test = replace(test, normal_scan=normal_scan(run, studies))
    return test


def _scan(run: Run, studies: pd.DataFrame, name: str, table: str, **options: Any) -> Scan:
    options |= {"curve": run.settings.summary_curve, **run.settings.given("beta_max")}
    scan = run.call(name, scan_selection, studies, **options)
    run.show(table, scan, "table")
    return scan


def binomial_scan(run: Run, studies: pd.DataFrame, shares: list[float]) -> Scan:
    """The selection model on the counts, for these shares published."""
    return _scan(run, studies, "binomial_scan", "binomial_selection", p=shares, model="binomial")


def normal_scan(run: Run, studies: pd.DataFrame) -> Scan | None:
    """The paper's own selection model, on the logits."""
    if with_both_arms(studies) >= ENOUGH_FOR_CORRELATION:
        run.begin("normal_selection")
        with run.optional_step("The normal selection model"):
            return _scan(run, studies, "scan", "selection")
    return None
