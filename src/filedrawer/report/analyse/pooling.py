"""The steps that reviews of 2x2 tables and of survival share."""

import pandas as pd

from filedrawer.extensions.stress import stress_test
from filedrawer.notes import Note
from filedrawer.report.analyse.index_test import Model, Stress
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.shared import SMALL_SAMPLE
from filedrawer.standard.result import BivariateFit

TESTS_POOLED = Note(
    "In the JSON, the results outside “tests” and the comparison pool all the tests together. "
    "Do not report them.",
    code="tests_pooled",
)


def summarise(run: Run, fit: BivariateFit, *, area: bool = True) -> Model:
    """The main fit's summary, with the report's limits and with Wald's."""

    def summary(name: str, **options: str) -> pd.DataFrame:
        code = run.script.call(run.script.function(fit.summary), [], options)
        table = fit.summary(intervals=options.get("intervals", "wald"))
        if not area:
            code, table = f"{code}.head(2)", table.head(2)
        return run.keep(name, code, table)

    ours, wald = summary("summary", intervals=SMALL_SAMPLE), summary("summary_wald")
    for name in ("parameters", "log_likelihood", "converged"):
        run.show(name, fit, name)
    return Model(fit=fit, summary=ours, summary_wald=wald)


def stress(run: Run, fit: BivariateFit) -> Stress | None:
    """Suppose that whole studies are missing: about a quarter of all, and then half."""
    run.begin("stress")
    n = len(fit.studies)
    total = n + max(round(n / 3), 1)
    with run.optional_step("The stress test"):
        code = f"fd.stress_test({run.script.value(fit)}, p=[1, {n} / {total}, 1 / 2])"
        test = run.keep("stress", code, stress_test(fit, p=[1, n / total, 1 / 2]))
        run.show("stress_test", test, "table")
        minimums = run.settings.point_minimums()
        points = {m: test.tipping_point(x, measure=m) for m, x in minimums.items()}
        if points:
            call = f"{run.script.value(test)}.tipping_point(x, measure=m)"
            code = f"{{m: {call} for m, x in {minimums!r}.items()}}"
            run.keep("stress_tipping_points", code, points)
        return Stress(test, points)
    return None
