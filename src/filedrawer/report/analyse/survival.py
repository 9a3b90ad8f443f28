"""The analysis of survival summaries."""

from typing import Any

import pandas as pd

from filedrawer.papers.prognosis import fit_prognosis, prognosis_logits, scan_prognosis
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse import shared
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.reitsma import fit_reitsma

_SHARES = [1, 0.9, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]


def analyse(analysis: Analysis, studies: pd.DataFrame) -> None:
    """Analyse a table with one row for each study and time: each marker by itself."""
    commonest = float(studies["time"].mode().min())
    analysis.used["time"] = commonest if analysis.settings.time is None else analysis.settings.time
    if column := column_of_tests(studies):
        analysis.note([shared.POOLED])
        analysis.defer(_accuracy)
        analysis.defer(_selection)
        for marker in shared.split_by(analysis, studies, column):
            with marker.optional_step("Summary accuracy"):
                _accuracy(marker)
    else:
        _accuracy(analysis)
    analysis.main_result_ready()
    for marker in analysis.each_group():
        _selection(marker)


def _options(analysis: Analysis, *names: str) -> dict[str, Any]:
    return {"time": analysis.used["time"], **analysis.settings.given("censoring_rate", *names)}


def _accuracy(analysis: Analysis) -> None:
    analysis.begin("accuracy")
    studies, curve = analysis["studies"], analysis.settings.curve or "hsroc"
    with analysis.essential_step("Each study's accuracy"):
        logits = analysis.call("logits", prognosis_logits, studies, **_options(analysis))
    each = analysis.take("accuracy", logits, "table")
    if len(each) < 3:
        analysis.omit("Pooling needs three studies with values at this time.")
        return
    with analysis.optional_step("The summary ROC model"):
        fit = analysis.call("fit", fit_prognosis, studies, **_options(analysis), curve=curve)
        shared.keep_estimates(analysis, fit)
        if len(each) >= ENOUGH_FOR_CORRELATION:  # the same model, which can predict a new study
            code = f"fd.fit_reitsma({analysis.python(each)}).heterogeneity()"
            analysis.keep("heterogeneity", code, fit_reitsma(each).heterogeneity())
    if "summary" in analysis:
        shared.stress(analysis)
        analysis.begin("details")


def _selection(analysis: Analysis) -> None:
    if "summary" not in analysis:
        return
    analysis.begin("selection")
    options = _options(analysis, "beta_max") | {"curve": analysis["fit"].curve}
    with analysis.optional_step("The selection models"):
        scan = analysis.call("scan", scan_prognosis, analysis["studies"], p=_SHARES, **options)
        shared.keep_scan(analysis, scan)
