"""The analysis of survival summaries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.papers.prognosis import fit_prognosis, prognosis_logits, scan_prognosis
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse import pooling
from filedrawer.report.analyse.index_test import IndexTest
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import ReviewResult, joined, split_by
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.reitsma import fit_reitsma

_SHARES = [1, 0.9, 0.8, 0.75, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1]


@dataclass(frozen=True, kw_only=True)
class SurvivalResult(ReviewResult):
    """Each marker's results, for an event by `time`."""

    tests: Sequence[IndexTest]
    time: float


def analyse(
    run: Run, studies: pd.DataFrame, on_early: Callable[[SurvivalResult], None]
) -> SurvivalResult:
    """Analyse a table with one row for each study and time: each marker by itself."""
    time = run.settings.time
    if time is None:
        time = float(studies["time"].mode().min())
    if column := column_of_tests(studies):
        run.note([pooling.TESTS_POOLED])
        parts = split_by(run, studies, column)
        runs = [own for own, _ in parts]
        markers = [_one_of_several(own, rows, time) for own, rows in parts]
    else:
        runs, markers = [run], [one_marker(run, studies, time)]
    used = [rows_at(marker, time) for marker in markers if marker.logits]
    result = SurvivalResult(
        studies=studies,
        analysed=joined(used or [studies]),
        questions=run.questions,
        groups=[marker.name for marker in markers if marker.name],
        tests=markers,
        time=time,
    )
    on_early(result)
    markers = [with_selection(own, one, time) for own, one in zip(runs, markers, strict=True)]
    return replace(result, tests=markers)


def rows_at(marker: IndexTest, time: float) -> pd.DataFrame:
    """The rows of the table from which a marker's accuracy at this time was worked out."""
    table = marker.studies
    return table[table["study"].isin(marker.rows["study"]) & np.isclose(table["time"], time)]


def _one_of_several(run: Run, studies: pd.DataFrame, time: float) -> IndexTest:
    with run.optional_step("Summary accuracy"):
        return one_marker(run, studies, time)
    return IndexTest(name=run.group, studies=studies)


def one_marker(run: Run, studies: pd.DataFrame, time: float) -> IndexTest:
    """All that is quick, which is everything but the selection model."""
    run.begin("accuracy")
    options: dict[str, Any] = {"time": time, **run.settings.given("censoring_rate")}
    with run.essential_step("Each study's accuracy"):
        logits = run.call("logits", prognosis_logits, studies, **options)
    run.show("accuracy", logits, "table")
    marker, model = IndexTest(name=run.group, studies=studies, logits=logits), None
    if len(logits.table) < 3:
        run.omit("Pooling needs three studies with values at this time.")
        return marker
    with run.optional_step("The summary ROC model"):
        fit = run.call("fit", fit_prognosis, studies, **options, curve=run.settings.summary_curve)
        model = pooling.summarise(run, fit)
        if len(logits.table) >= ENOUGH_FOR_CORRELATION:
            # This is the same model, in the form that can predict a new study.
            code = f"fd.fit_reitsma({run.script.value(logits.table)}).heterogeneity()"
            spread = run.keep("heterogeneity", code, fit_reitsma(logits.table).heterogeneity())
            model = replace(model, heterogeneity=spread)
    if model is None:
        return marker
    marker = replace(marker, model=model, stress=pooling.stress(run, model.fit))
    run.begin("details")
    return marker


def with_selection(run: Run, marker: IndexTest, time: float) -> IndexTest:
    """Add the selection model, if the marker has a summary."""
    if marker.model is None:
        return marker
    run.begin("selection")
    options: dict[str, Any] = {"time": time, **run.settings.given("censoring_rate", "beta_max")}
    options["curve"] = marker.model.fit.curve
    with run.optional_step("The selection models"):
        scan = run.call("scan", scan_prognosis, marker.studies, p=_SHARES, **options)
        run.show("selection", scan, "table")
        marker = replace(marker, normal_scan=scan)
    return marker
