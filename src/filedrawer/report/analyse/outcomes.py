"""The analysis of two outcomes."""

import re
from functools import partial
from math import inf

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.unreported.fit import fit_unreported
from filedrawer.notes import Note, Option
from filedrawer.papers.outcomes.fit import fit_absorb
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import SMALL_SAMPLE
from filedrawer.standard.funnel import funnel_tests
from filedrawer.tables import is_log_ratio
from filedrawer.tables.facts import OUTCOMES
from filedrawer.tables.names import roles_of

_EFFECTS = ("y1", "y2")


def analyse(analysis: Analysis, studies: pd.DataFrame) -> None:
    """Analyse a table with two effects for each study."""
    analysis.used["outcomes"] = analysis.settings.outcomes or _names(analysis, studies)
    analysis.lines.insert(0, "from math import inf")
    analysis.begin("reporting")
    for j, name in enumerate(analysis.used["outcomes"], 1):
        if not analysis.settings.tipping and studies[f"y{j}"].hasnans:
            with analysis.optional_step(f"The gaps in {name}"):
                _test_gaps(analysis, studies, j)
    absorb(analysis, studies, "summary")
    analysis.begin("funnels")
    if (
        max(studies[f"se{j}"].nunique() for j in (1, 2)) < 2
        or studies[[*_EFFECTS]].count().max() < 3
    ):
        analysis.omit("A test of asymmetry needs three studies, whose standard errors differ.")
    else:
        with analysis.optional_step("The tests of asymmetry"):
            analysis.take("funnel", analysis.call("funnel_tests", funnel_tests, studies), "table")


def absorb(analysis: Analysis, studies: pd.DataFrame, adjusted: str) -> None:
    """Fit ABSORB, and keep its adjusted summary under the name `adjusted`."""
    _settle_tipping(analysis, [effect for effect in _EFFECTS if is_log_ratio(studies, effect)])
    analysis.begin("reporting_bias")
    with analysis.optional_step("The ABSORB model"):
        analysis.used["priors"] = priors = analysis.settings.priors or "scaled"
        options = {**analysis.settings.given("likelihood"), "priors": priors, "rng": analysis.seed}
        fit = fit_absorb(studies, progress=analysis.progress_bar, **options)
        analysis.keep("fit", analysis.python_call("fd.fit_absorb", [studies], options), fit)
        analysis.used["likelihood"] = analysis.settings.likelihood or "conditional"
        analysis.keep("unadjusted", "fit.unadjusted.summary()", fit.unadjusted.summary())
        analysis.call(adjusted, fit.summary)
        analysis.call("impact", fit.impact_table)
        analysis.take("converged", fit, "converged")
        analysis.take("diagnostics", fit, "diagnostics")
        analysis.begin("sampler")


def _names(analysis: Analysis, studies: pd.DataFrame) -> list[str]:
    """The names that `pair_outcomes` left, or else what each header says besides "y1" or "RR2"."""
    headers, names = {one.role: one.header for one in analysis.account.columns}, []
    for j, effect in enumerate(_EFFECTS, 1):
        header = headers.get(effect, effect)
        remark = re.search(r"\((?!.*(?:%|\b(?:CI|[ROH]R|S?MD|ln|log)\b))(.+)\)", header)
        usual = remark[1] if remark else f"Outcome {j}"
        names.append(usual if roles_of(header) & {*_EFFECTS} else header)
    return list(studies.attrs.get(OUTCOMES, names))


def _test_gaps(analysis: Analysis, studies: pd.DataFrame, j: int) -> None:
    """ABSORB misses much of the bias of withheld results, so suppose too that there are some."""
    columns = {"study": "study", "n": "n", f"y{j}": "y", f"se{j}": "se"}
    rows = studies[[*columns]].rename(columns=columns).assign(outcome=j)
    code = f"studies[{[*columns]}].rename(columns={columns}).assign(outcome={j})"
    fit = partial(fit_unreported, rows, str(j), intervals=SMALL_SAMPLE)
    _, lower, upper = fit().summary().iloc[0]
    if rows["y"].count() > 2 and lower * upper > 0:
        z = (-inf, 1.645) if lower > 0 else (-1.645, inf)
        call = f"fd.fit_unreported({code}, '{j}', hidden={z}, intervals={SMALL_SAMPLE!r})"
        analysis.keep(f"gaps_to_tip_{j}", f"{call}.tipping_point()", fit(hidden=z).tipping_point())


def _settle_tipping(analysis: Analysis, ratios: list[str]) -> None:
    """The value that matters for each outcome: a ratio if it is one, and by default no effect."""
    given = analysis.settings.tipping
    values = [given[0], given[-1]] if given else [float(effect in ratios) for effect in _EFFECTS]
    for effect, value in zip(_EFFECTS, values, strict=True):
        if effect in ratios and value <= 0:
            cure = Note("give ", Option("tipping"), " as a ratio above 0, such as 0.9.")
            raise DataError(f"{effect} is a ratio, so " + cure)
    analysis.used |= {"tipping": values, "tipping_is_default": not given, "ratio": ratios}
