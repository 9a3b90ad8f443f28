"""A report's numbers. The module for each kind of table turns it into a frozen, typed result.

Read `run` first: every step goes through a `Run`, which keeps its notes and its line of Python.
"""

from collections.abc import Callable

from filedrawer.report.analyse import outcomes, studies, survival, thresholds, trials
from filedrawer.report.analyse.run import Run
from filedrawer.report.reading import Reading

AnyResult = (
    studies.StudiesResult
    | survival.SurvivalResult
    | thresholds.ThresholdsResult
    | outcomes.OutcomesResult
    | trials.TrialsResult
)


def analyse(run: Run, reading: Reading, on_early: Callable[[AnyResult], None]) -> AnyResult:
    """Analyse a table. Before any slow analysis of bias, `on_early` is given the result so far."""
    table = reading.frame
    match reading.kind:
        case "studies":
            return studies.analyse(run, table, on_early)
        case "survival":
            return survival.analyse(run, table, on_early)
        case "thresholds":
            return thresholds.analyse(run, table)
        case "outcomes":
            return outcomes.analyse(run, table, reading.account)
        case "trials":
            return trials.analyse(run, table, reading.account, on_early)
