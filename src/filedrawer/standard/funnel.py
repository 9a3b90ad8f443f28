"""Tests for asymmetry of the funnel plot: Deeks', Egger's, Peters' and Begg's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.result import Displayed, Panel, readable_p_values
from filedrawer.notes import Note
from filedrawer.standard.effects import OF_EVENTS
from filedrawer.standard.trials.results import Results
from filedrawer.standard.univariate import (
    CONTRASTS,
    OUTCOMES,
    Measure,
    holds_outcomes,
    least_squares,
    random_effects,
    require_outcome,
    take_measure,
    take_outcome,
    take_trials,
)
from filedrawer.tables import check_outcomes, check_studies

#: Below this many studies the tests have too little power to be worth reporting.
FEW_STUDIES = 10
#: Even with more they have little, so a report reads them at this level.
ASYMMETRY_LEVEL = 0.1

_NEGATIVE_SLOPE = Note(
    "Deeks' slope for the odds ratio is negative: smaller studies report lower accuracy, which is "
    "the opposite of what publication bias would be expected to do.",
    code="negative_slope",
)
_MEANING = Note(
    "A small P value shows asymmetry, which has other causes than publication bias; a large one "
    "does not rule publication bias out.",
    code="asymmetry_meaning",
)


class Undefined(Exception):
    """A test has no answer for these data. The message says why."""


def _must_vary(values: Array, what: str) -> None:
    if np.ptp(values) <= 1e-9 * np.abs(values).max():
        raise Undefined(f"every study has the same {what}")


def _slope_test(y: Array, v: Array, x: Array | None = None) -> tuple[float, float]:
    """The t test for the slope of ``y`` on ``x``, with variances proportional to ``v``.

    By default ``x`` is sqrt(``v``).
    """
    line, df = least_squares(y, v, np.sqrt(v) if x is None else x), len(y) - 2
    if np.abs(line.residuals).max() <= 1e-9 * min(1, np.abs(y).max() + np.sqrt(v.max())):
        raise Undefined("the studies lie exactly on a line")
    se = line.se[1] * np.sqrt(np.sum(line.residuals**2 / v) / df)
    slope = line.coefficients[1]
    return slope, 2 * stdtr(df, -abs(slope) / se)


def deeks(measure: Measure) -> tuple[float, float]:
    """Regress on 1 / sqrt(effective sample size), which does not depend on the result."""
    if measure.size is None:
        raise Undefined("it needs the counts tp, fp, fn and tn")
    _must_vary(measure.size, "size")
    return _slope_test(measure.y, 1 / measure.size)


def _egger(measure: Measure) -> tuple[float, float]:
    """Regress on the standard error."""
    _must_vary(measure.v, "standard error")
    return _slope_test(measure.y, measure.v)


def _egger_random(measure: Measure) -> tuple[float, float]:
    """Regress on the standard error, with a between-study variance added to each study's own."""
    _must_vary(measure.v, "standard error")
    line = random_effects(measure.y, measure.v, np.sqrt(measure.v))
    slope = line.coefficients[1]
    return slope, 2 * ndtr(-abs(slope) / line.se[1])


def _peters(counts: Array, measure: Measure) -> tuple[float, float]:
    """Regress on 1 / n, with the variances 1 / events + 1 / non-events of both arms together."""
    events_t, n_t, events_c, n_c = counts
    n, events = n_t + n_c, events_t + events_c
    used = (events > 0) & (events < n)
    if used.sum() < 3:
        raise Undefined("fewer than 3 trials have patients both with and without an event")
    n, events = n[used], events[used]
    _must_vary(n, "size")
    return _slope_test(measure.y[used], 1 / events + 1 / (n - events), 1 / n)


def _begg(measure: Measure) -> tuple[float, float]:
    """Kendall's rank correlation between the standardised estimates and their variances."""
    from scipy.stats import kendalltau

    y, v = measure.y, measure.v
    _must_vary(v, "standard error")
    _must_vary(y, "estimate")
    common = least_squares(y, v)
    standardised = common.residuals / np.sqrt(v - common.se[0] ** 2)
    untied = len(set(standardised)) == len(set(v)) == len(y)
    # R's exact distribution also ends at 170 studies, where the normal one is as good.
    method = "exact" if untied and len(y) <= 170 else "asymptotic"
    tau, p_value = kendalltau(standardised, v, method=method)
    return tau, p_value


Test = Callable[[Measure], tuple[float, float]]
_TESTS: dict[str, Test] = {
    "deeks": deeks,
    "egger": _egger,
    "egger_random": _egger_random,
    "begg": _begg,
}
#: The tests that may be recommended for trials, in words.
TEST_NAMES = {
    "egger": "Egger's test",
    "egger_size": "Egger's test on sample size",
    "peters": "Peters' test",
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FunnelTests(Displayed):
    """Tests for funnel-plot asymmetry.

    Attributes
    ----------
    title : str
    table : DataFrame
        One row per ``measure`` and ``test``. ``estimate`` is the slope or, for Begg's test,
        Kendall's tau: it is positive when less precise studies report higher accuracy, or
        higher effects. ``p_value`` is two-sided.
    notes : tuple of str
        Corrections, cautions, and the reason for any test that is left out.
    recommended : str or None
        For trials, the test that suits the effect measure. It is None with fewer than ten results,
        if that test has no answer, and for other tables.
    """

    title: str
    table: pd.DataFrame
    notes: tuple[str, ...]
    recommended: str | None = None

    def summary(self) -> pd.DataFrame:
        """The table, indexed by measure and test: ``summary().loc["dor", "deeks"]`` is one row."""
        return self.table.set_index(["measure", "test"]).sort_index()

    def _panels(self) -> Sequence[Panel]:
        return [Panel(self.title, readable_p_values(self.table), self.notes, index=False)]


def funnel_tests(
    studies: pd.DataFrame, *, correction: str = "affected", outcome: str | None = None
) -> FunnelTests:
    """Test for funnel-plot asymmetry in the log diagnostic odds ratio and in both logits.

    For a table of two outcomes, the measures are ``y1`` and ``y2``. Each is tested in the studies
    that report it, as Bai et al. (2021, section 2) do, and Deeks' test does not apply.

    The regression tests fit ``y = a + b x`` to each study's estimate ``y``, and test ``b = 0``.

    ``deeks``
        Regression on 1 / sqrt(size), weighted by size. For the odds ratio the size is the
        effective sample size 4 n1 n0 / (n1 + n0) of Deeks et al. (2005). For sensitivity it is the
        number with the disease, and for specificity the number without. This is the test to
        report, on the odds ratio: in accuracy studies the others reject too often.
    ``egger``
        The classical regression on the standard error: metafor's ``regtest(model="lm")``.
    ``egger_random``
        The same in a random-effects model fitted by maximum likelihood: metafor's ``regtest()``.
    ``begg``
        The rank correlation test: metafor's ``ranktest()``.

    For trials, name the ``outcome``, which also labels the rows. Egger's two tests are made, but
    not Begg's, which has less power. In some measures the standard error depends on the effect, so
    that Egger's test finds asymmetry where there is none. One of these is then added, and
    ``recommended``:

    ``peters``
        For events, given the counts: regression on 1 / n, weighted by events x non-events / n.
    ``egger_size``
        For a standardised mean difference, given ``n``: regression on 1 / sqrt(n), weighted by n.

    Parameters
    ----------
    studies : DataFrame
        Three or more studies, as counts, as logits with variances, or with two outcomes as for
        `fit_absorb`. Deeks' test needs counts. Or trials, as for `pool_trials`.
    correction : {"affected", "all"}
        The zero-cell rule, as in ``fit_reitsma``. Sizes are counted before the correction.
    outcome : str, optional
        For trials, the name of the outcome.

    Returns
    -------
    FunnelTests

    References
    ----------
    Deeks, Macaskill and Irwig (2005), Egger et al. (1997) and Begg and Mazumdar (1994), as cited
    by Zhou, Huang and Hattori (2023). Peters et al. (JAMA 2006;295:676), as documented for
    ``metabias`` in the R package meta.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fd.funnel_tests(fd.load("ivd")).table.head(2).round(3)
      measure   test  estimate  p_value
    0     dor  deeks    -7.857    0.169
    1     dor  egger     0.472    0.523
    >>> fd.funnel_tests(fd.load("magnesium"), outcome="Death").recommended
    'peters'
    """
    if outcome is not None:
        return _test_trials(studies, outcome)
    require_outcome(studies)
    if holds_outcomes(studies):
        return _test_outcomes(studies)
    return _test_accuracy(studies, correction, _TESTS)


def regression_tests(studies: pd.DataFrame) -> FunnelTests:
    """`funnel_tests` without Begg's, whose import of scipy.stats is a fifth of a small report."""
    tests = {name: test for name, test in _TESTS.items() if test is not _begg}
    return _test_accuracy(studies, "affected", tests)


def _test_accuracy(
    studies: pd.DataFrame, correction: str, tests: Mapping[str, Test]
) -> FunnelTests:
    checked = check_studies(studies, minimum=3, logits=True)
    measures = {key: take_measure(checked.frame, key, correction) for key in CONTRASTS}
    n, (rows, undefined) = len(checked.frame), _run(tests, measures)
    if not rows:
        raise DataError(
            "Every study has the same size and standard errors, so there is no funnel to test. "
            "Check that one row was not copied down the table."
        )
    notes = [*checked.notes, *measures["dor"].notes, *undefined]
    if any(row[:2] == ("dor", "deeks") and row[2] < 0 for row in rows):
        notes.append(_NEGATIVE_SLOPE)
    if n < FEW_STUDIES:
        notes.append(_low_power(f"{n} studies"))
    advice = " For accuracy studies, report Deeks' test on the diagnostic odds ratio."
    return _result(f"{n} studies", rows, [*notes, _MEANING + advice])


def _test_outcomes(outcomes: pd.DataFrame) -> FunnelTests:
    checked = check_outcomes(outcomes)
    measures = {key: take_outcome(checked.frame, key) for key in OUTCOMES}
    tests = {name: test for name, test in _TESTS.items() if test is not deeks}
    rows, undefined = _run(tests, measures)
    if not rows:
        raise DataError(
            "There is no funnel to test: that needs an outcome from 3 or more studies whose "
            "standard errors differ."
        )
    sizes = {f"{len(one.y)} studies of {key}": len(one.y) for key, one in measures.items()}
    few = [size for size, n in sizes.items() if 3 <= n < FEW_STUDIES]
    notes = [*checked.notes, *undefined, *map(_low_power, few), _MEANING]
    return _result(" and ".join(sizes), rows, notes)


def _test_trials(trials: pd.DataFrame, outcome: str) -> FunnelTests:
    measure, results = take_trials(trials, outcome)
    name, test = _suited_test(measure, results)
    tests = {name: test, "egger": _egger, "egger_random": _egger_random}
    k, (rows, undefined) = len(measure.y), _run(tests, {results.outcome: measure})
    if not rows:
        raise DataError(
            f"Every result for {outcome!r} has the same standard error, so there is no funnel to "
            "test. Check that one row was not copied down the table."
        )
    notes, recommended = [*results.notes, *undefined], None
    if k < FEW_STUDIES:
        notes.append(_low_power(f"{k} results"))
    elif name in [row[1] for row in rows]:
        recommended = name
        notes.append(Note(f"Report {TEST_NAMES[name]} ({name}).", code="recommended_test"))
    if name == "egger" and results.measure in (*OF_EVENTS, "smd"):
        needed = "n" if results.measure == "smd" else "events_t, n_t, events_c and n_c"
        text = (
            f"The standard error of the {measure.name} depends on its value, so Egger's test may "
            f"find asymmetry where there is none. For a better test, give every trial's {needed}."
        )
        notes.append(Note(text, code="egger_unsuited"))
    return replace(_result(f"{k} results", rows, [*notes, _MEANING]), recommended=recommended)


def _suited_test(measure: Measure, results: Results) -> tuple[str, Test]:
    """A test that is not misled by a tie between an effect and its own standard error."""
    if results.measure in (*OF_EVENTS, "") and not np.isnan(results.counts).any():
        return "peters", partial(_peters, results.counts)
    if results.measure == "smd" and measure.size is not None:
        return "egger_size", deeks  # The same regression, on the number of patients.
    return "egger", _egger


def _result(studies: str, rows: Sequence[object], notes: Sequence[str]) -> FunnelTests:
    table = pd.DataFrame(rows, columns=["measure", "test", "estimate", "p_value"])
    return FunnelTests(title=f"Funnel-plot asymmetry, {studies}", table=table, notes=tuple(notes))


def _run(
    tests: Mapping[str, Test], measures: Mapping[str, Measure]
) -> tuple[list[tuple[str, str, float, float]], list[str]]:
    """Each test's row for each measure, and a note for each reason that some have none."""
    rows = []
    left_out: dict[str, list[str]] = {}
    for key, measure in measures.items():
        for name, test in tests.items():
            try:
                if len(measure.y) < 3:
                    raise Undefined("fewer than 3 studies report it")
                rows.append((key, name, *test(measure)))
            except Undefined as reason:
                left_out.setdefault(str(reason), []).append(f"{name} on {measure.name}")
    return rows, [
        Note(f"Left out, because {why}: {', '.join(which)}.", code="test_undefined")
        for why, which in left_out.items()
    ]


def _low_power(studies: str) -> str:
    text = f"With only {studies}, these tests are unlikely to detect any asymmetry."
    return Note(text, code="low_power")
