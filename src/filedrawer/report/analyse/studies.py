"""The analysis of 2x2 tables: of one test, or of each of several and then their comparison."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.covariates import find_column
from filedrawer.extensions.influence import leave_one_out
from filedrawer.extensions.quadas import has_quadas, quadas_ratings
from filedrawer.extensions.selection import scan_selection
from filedrawer.papers.publication.scan import DEFAULT_P
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse import comparisons, shared
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import SMALL_SAMPLE
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION, arm_sizes
from filedrawer.standard.funnel import funnel_tests, regression_tests
from filedrawer.standard.glmm.boundary import PerfectFit
from filedrawer.standard.glmm.fit import fit_glmm
from filedrawer.standard.glmm.result import GlmmFit
from filedrawer.standard.measures import HSROC, MEASURES, usual_prevalences
from filedrawer.standard.reitsma import fit_reitsma
from filedrawer.tables import check_studies, original_labels

#: The shares published. Each costs four slow fits, so the last is only for a tipping point.
_SHARES = [1.0, 0.75, 0.5, 0.25]
_HELPFUL = 4
_LIMITS = ("", "_lower", "_upper")


def analyse(analysis: Analysis, studies: pd.DataFrame) -> None:
    """Analyse a table with one row for each study, or for each study and test."""
    with analysis.essential_step("Checking the studies"):
        analysis.note(check_studies(studies, minimum=2, logits=True, one_arm=True).notes)
        tests, named = column_of_tests(studies), analysis.settings.subgroup
        by = analysis.used["subgroup"] = tests if named is None else find_column(studies, named)
    analysis.used["curve"] = analysis.settings.curve or "hsroc"
    if "tp" in studies and with_both_arms(studies):  # Tests share these, so as to be compared.
        analysis.used.setdefault("prevalence", usual_prevalences(studies))
    if tests:
        analysis.note([shared.POOLED])
        analysis.defer(lambda pooled: _accuracy(pooled, by))
        analysis.defer(_normal_selection)
        for test in shared.split_by(analysis, studies, tests):
            if len(test["studies"]) == 1 or not with_both_arms(test["studies"]):
                test.begin("accuracy")
                continue
            with test.optional_step("Summary accuracy"):
                _accuracy(test, None if by == tests else by)
        if by == tests:
            comparisons.against_reference(analysis, tests)
    else:
        _accuracy(analysis, by)
    analysis.main_result_ready()
    for test in analysis.each_group():
        if "summary" in test:
            _selection(test)


def people_tested(prevalences: list[float]) -> int:
    """Below one case in 1,000 people, whole numbers need a larger crowd."""
    return 1000 if all(0.001 <= share <= 0.999 for share in prevalences) else 1_000_000


def with_both_arms(studies: pd.DataFrame) -> int:
    """The number of rows that give a sensitivity and a specificity."""
    return int(arm_sizes(studies).all(axis=1).sum()) if "tp" in studies else len(studies)


def _accuracy(analysis: Analysis, by: str | None) -> None:
    """All that is quick, which is everything but the selection models."""
    studies = analysis["studies"]
    _pool(analysis, studies)
    _findings(analysis)
    if by:
        comparisons.by_covariate(analysis, by)
    _influence(analysis, studies)
    if has_quadas(studies):
        analysis.begin("quadas")
        with analysis.optional_step("The QUADAS ratings"):
            analysis.call("quadas", analysis.call("ratings", quadas_ratings, studies).summary)
    shared.stress(analysis)
    _funnel(analysis, studies)
    _revman(analysis)


def _model(analysis: Analysis) -> str:
    return "glmm" if isinstance(analysis["fit"], GlmmFit) else "reitsma"


def _on_bound(analysis: Analysis) -> bool:
    return isinstance(analysis["fit"], PerfectFit)


def _both_on_bound(analysis: Analysis) -> bool:
    return bool(analysis["summary"]["estimate"].isin([0, 1]).all())


def _pool(analysis: Analysis, studies: pd.DataFrame) -> None:
    """Fit the GLMM or, for logits and where it has no answer, the Reitsma model."""
    analysis.begin("accuracy")
    if "tp" in studies:
        with analysis.optional_step("The binomial GLMM"):
            analysis.call("fit", fit_glmm, studies, curve=analysis.used["curve"])
    with analysis.essential_step("The summary"):
        if "fit" not in analysis:
            analysis.call("fit", fit_reitsma, studies, curve=analysis.used["curve"])
        enough = with_both_arms(studies) >= ENOUGH_FOR_CORRELATION
        shared.keep_estimates(analysis, analysis["fit"], area=enough)
    analysis.used.setdefault("model", _model(analysis))
    with analysis.optional_step("Heterogeneity"):
        analysis.call("heterogeneity", analysis["fit"].heterogeneity)
    if _on_bound(analysis):
        analysis.defer(_keys_on_the_bound)


def _findings(analysis: Analysis) -> None:
    analysis.begin("findings")
    fit = analysis["fit"]
    with analysis.optional_step("Likelihood ratios"):
        analysis.call("ratios", fit.measures, intervals=SMALL_SAMPLE)
        if not _on_bound(analysis):
            analysis.call("ratios_wald", fit.measures)
    if "prevalence" not in analysis.used:
        return
    with analysis.optional_step("The summary-of-findings table"):
        shares = analysis.used["prevalence"] = list(dict.fromkeys(analysis.used["prevalence"]))
        per = people_tested(shares)
        analysis.call("findings", fit.findings, shares, per=per, intervals=SMALL_SAMPLE)
        values = f"{analysis.python(fit)}.measures(prevalence=p, intervals={SMALL_SAMPLE!r})"
        analysis.keep(
            "predictive",
            f"{{p: {values}.tail(2) for p in {shares!r}}}",
            {p: fit.measures(prevalence=p, intervals=SMALL_SAMPLE).tail(2) for p in shares},
        )


def _influence(analysis: Analysis, studies: pd.DataFrame) -> None:
    analysis.begin("influence")
    if len(set(original_labels(studies))) < 3 or _on_bound(analysis):
        analysis.keep("influence", "[]", [])
        return
    options: dict[str, Any] = {"model": _model(analysis), "curve": analysis.used["curve"]}
    with analysis.optional_step("Leaving out each study in turn"):
        refits = analysis.call("refits", leave_one_out, studies, **options)
        table = analysis.take("influence", refits, "table")
        # A minimum that is met is judged again without each of the studies that help it most.
        named, lower = shared.point_minimums(analysis), analysis["summary"]["lower"]
        met = [measure for measure, least in named.items() if lower[measure] >= least]
        helpful = [s for m in met for s in table.nsmallest(_HELPFUL, f"{m}_lower")["study"]]
        labels = np.array(original_labels(studies))
        if rows := {s: studies.index[labels == s].tolist() for s in helpful}:
            fit = fit_glmm if _model(analysis) == "glmm" else fit_reitsma
            code = f"fd.{fit.__name__}({analysis.python(studies)}.drop(index=i))"
            analysis.keep(
                "without",
                f"{{s: {code}.summary(intervals={SMALL_SAMPLE!r}) for s, i in {rows!r}.items()}}",
                {
                    s: fit(studies.drop(index=i)).summary(intervals=SMALL_SAMPLE)
                    for s, i in rows.items()
                },
            )


def _funnel(analysis: Analysis, studies: pd.DataFrame) -> None:
    analysis.begin("funnel")
    if with_both_arms(studies) >= 3 and not _both_on_bound(analysis):
        with analysis.optional_step("The funnel plot and its tests"):
            code = analysis.python_call("fd.funnel_tests", [studies], {})
            analysis.keep("asymmetry", code, regression_tests(studies))
            analysis.defer(_every_funnel_test)


def _every_funnel_test(analysis: Analysis) -> None:
    code = f"{analysis.variable('asymmetry')}.table"
    analysis.keep("funnel", code, funnel_tests(analysis["studies"]).table)


def _revman(analysis: Analysis) -> None:
    analysis.begin("details")
    fit = analysis["fit"]
    if _on_bound(analysis):
        analysis.omit("There are no parameters for RevMan when a measure is 100% or 0% throughout.")
        return
    with analysis.optional_step("The parameters for RevMan"):
        analysis.call("revman", fit.revman)
        one_is_zero = (fit.parameters[["tau_sens", "tau_spec"]] == 0).sum() == 1
        if "sauc" in analysis["summary"].index and not one_is_zero:
            analysis.call("hsroc", fit.hsroc_parameters)


def _keys_on_the_bound(analysis: Analysis) -> None:
    """For the JSON: what a finite logit would give, with ``None`` where there is no value."""
    fit, summary = analysis["fit"], analysis["summary"]
    revman = fit._small_sample.revman()
    for measure, side in zip(MEASURES, ("Se", "Sp"), strict=True):
        if summary["estimate"][measure] in (0, 1):
            revman[revman.index.str.contains(f"logit{side}|Co")] = np.nan
    labels, influence = pd.Series(original_labels(fit.studies)), []
    for label in labels.unique() if labels.nunique() > 2 else ():
        row = dict.fromkeys(name + end for name in (*MEASURES, "sauc") for end in _LIMITS)
        with suppress(DataError):
            refit = fit_glmm(fit.studies[labels != label]).summary().head(2)
            row |= dict(zip(row, refit.to_numpy().ravel().tolist(), strict=False))
        verdict = {
            "distance": None,
            "influential": None,
            "converged": bool(row["sensitivity"] is not None),
        }
        influence.append({"study": label, **row, **verdict})
    blank = dict.fromkeys(summary.columns)
    kept: dict[str, object] = {
        "summary": summary.to_dict("index") | {"sauc": blank},
        "influence": influence,
        "revman": {key: x if np.isfinite(x) else None for key, x in revman.items()},
        "hsroc": dict.fromkeys(HSROC, blank),
    }
    if _both_on_bound(analysis) and with_both_arms(fit.studies) >= 3:
        tests = funnel_tests(fit.studies).table.to_dict("records")
        kept["funnel"] = [
            {k: x if isinstance(x, str) else None for k, x in t.items()} for t in tests
        ]
    for name, value in kept.items():
        analysis.keep(name, repr(value), value)


def _scan(analysis: Analysis, name: str, **options: Any) -> Any:
    options |= {"curve": analysis.used["curve"], **analysis.settings.given("beta_max")}
    return analysis.call(name, scan_selection, analysis["studies"], **options)


def _selection(analysis: Analysis) -> None:
    """Extend the main model, whichever that is, so that the selection model starts from it."""
    if len(analysis["studies"]) < ENOUGH_FOR_CORRELATION:
        return
    if _both_on_bound(analysis):
        analysis.defer(_normal_selection)
        return
    analysis.begin("selection")
    with analysis.optional_step("The selection models"):
        if _model(analysis) == "reitsma":
            shares = sorted({*DEFAULT_P, *_SHARES}, reverse=True)
            shared.keep_scan(analysis, _scan(analysis, "scan", p=shares))
            return
        _binomial_selection(analysis, _SHARES[:-1])
        if analysis.settings.minimums():
            analysis.defer(_binomial_tipping_points)
    if analysis.settings.normal_model:
        _normal_selection(analysis)
    else:
        analysis.defer(_normal_selection)


def _binomial_selection(analysis: Analysis, shares: list[float]) -> None:
    scan = _scan(analysis, "binomial_scan", p=shares, model="binomial")
    analysis.take("binomial_selection", scan, "table")


def _binomial_tipping_points(analysis: Analysis) -> None:
    _binomial_selection(analysis, _SHARES)
    shared.keep_tipping_points(analysis, analysis["binomial_scan"])


def _normal_selection(analysis: Analysis) -> None:
    if with_both_arms(analysis["studies"]) >= ENOUGH_FOR_CORRELATION:
        analysis.begin("normal_selection")
        with analysis.optional_step("The normal selection model"):
            analysis.take("selection", _scan(analysis, "scan"), "table")
            analysis.defer(shared.default_tipping_point)
