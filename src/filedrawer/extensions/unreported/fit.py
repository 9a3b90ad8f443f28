"""One outcome's random-effects result, as reported and as it would be if its gaps were withheld."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from filedrawer.checks import bad_option, check_choice
from filedrawer.errors import DataError
from filedrawer.extensions.unreported.likelihood import Likelihood, drop_to_limit
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value, interval_table, wald
from filedrawer.inference.result import Panel, Result
from filedrawer.notes import Note, Option, listing
from filedrawer.papers.outcomes.likelihood import impute_standard_errors
from filedrawer.standard.effects import RATIOS
from filedrawer.standard.trials.results import as_shown
from filedrawer.standard.trials.table import INNOCENT, NO_EVENTS, REPORTED, SUSPECT, Trials
from filedrawer.standard.trials.variance import cochran_q, dersimonian_laird, i_squared
from filedrawer.standard.univariate import least_squares

_MOST_STEPS = 20  # so that the time for a tipping point grows in proportion to the trials


def fewest_that_change(changes: Callable[[int], bool], gaps: int) -> int | None:
    """The fewest gaps that change a conclusion. Many gaps are tried in steps."""
    steps = np.linspace(0, gaps, min(gaps, _MOST_STEPS) + 1).round().astype(int)
    for low, high in pairwise(steps.tolist()):
        if changes(high):
            return bisect_left(range(high), True, lo=low + 1, key=changes)
    return None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class UnreportedFit(Result):
    """The result of :func:`filedrawer.fit_unreported`.

    ``parameters`` holds the adjusted ``mu`` and ``tau``, and ``mu_reported`` and ``tau_reported``,
    on the scale of ``y``. ``log_likelihood`` is that of the adjusted fit.

    Attributes
    ----------
    outcome, measure : str
        ``measure`` is empty if the table did not give it.
    studies : DataFrame
        ``study, n, y, se`` and ``status``: "reported", "no events", or for a gap "suspect" or
        "innocent". The suspect trials have imputed standard errors, and come largest first.
    """

    outcome: str
    measure: str
    studies: pd.DataFrame
    _reported: Likelihood
    _adjusted: Likelihood
    _intervals: str

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The rows ``reported`` and ``adjusted``, with their limits. Ratios are given as ratios."""
        reported, adjusted = self._shown(self._pooled(level))
        return interval_table({"reported": reported, "adjusted": adjusted})

    def tipping_point(self, level: float = 0.95) -> int | None:
        """How many suspect trials, largest first, must have withheld a result for a new conclusion.

        The conclusion is whether the interval lies above no effect, lies below it, or includes it.
        The model is fitted again for each number, with the smaller trials' gaps left out. More
        than 20 gaps are added in 20 steps, and the first step that changes it is then searched.

        Returns
        -------
        int or None
            None if no number changes it. That is reassuring only if the reported interval excludes
            no effect, and there are suspect trials to try.
        """
        drop = drop_to_limit(level, self._intervals, len(self._reported.y))
        before, gaps = self._reported.side(drop), self._adjusted.s_gap

        def changes(count: int) -> bool:
            return replace(self._adjusted, s_gap=gaps[:count]).side(drop) != before

        return fewest_that_change(changes, len(gaps))

    def dersimonian_laird(self, level: float = 0.95) -> "pd.Series[float]":
        """The reported trials, pooled as RevMan's inverse-variance random-effects model does.

        With weights w = 1 / s^2 and Cochran's Q of k results,
        tau^2 = max(0, Q - (k - 1)) / (sum w - sum w^2 / sum w).

        Returns
        -------
        Series
            ``estimate``, ``lower`` and ``upper`` as in :meth:`summary`; ``tau2``; and ``i2``, a
            proportion. RevMan's Mantel-Haenszel option finds Q differently, so may differ a little.
        """
        y, v = self._reported.y, self._reported.s**2
        tau2 = dersimonian_laird(cochran_q(y, v, least_squares(y, v).coefficients[0]), v)
        pooled, i2 = least_squares(y, v, tau2=tau2), i_squared(tau2, v)
        limits = self._shown(wald(pooled.coefficients[0], pooled.se[0], critical_value(level)))
        return pd.Series([*limits, tau2, i2], ["estimate", "lower", "upper", "tau2", "i2"])

    def _pooled(self, level: float) -> Array:
        drop = drop_to_limit(level, self._intervals, len(self._reported.y))
        return np.array([self._reported.interval(drop), self._adjusted.interval(drop)])

    def _shown(self, values: Array) -> Array:
        return as_shown(values, self.measure)

    def _panels(self) -> Sequence[Panel]:
        return [Panel(self.title, self.summary(), [*self._verdict(), *self.notes])]

    def _verdict(self) -> Iterator[str]:
        """The tipping point in words. It must not reassure on limits that are too narrow."""
        k, gaps = len(self._reported.y), len(self._adjusted.s_gap)
        if k == 1 or not gaps:
            return
        side, count = (
            self._reported.side(drop_to_limit(0.95, self._intervals, k)),
            self.tipping_point(),
        )
        verdict = (
            f"The reported interval {'excludes' if side else 'includes'} "
            f"{int(self.measure in RATIOS)}. That {'changes if' if count else 'holds even if'} "
            f"{count or gaps} of the {gaps} suspect trials, largest first, withheld a result."
        )
        wider = replace(self, _intervals="small_sample")
        firm = self._reported.side(drop_to_limit(0.95, wider._intervals, k))
        if side and not count and (not firm or wider.tipping_point()):
            verdict += " But it does not hold with limits that allow for having few trials."
        yield verdict


def fit_unreported(
    trials: pd.DataFrame,
    outcome: str,
    *,
    hidden: tuple[float, float] = (-1.96, 1.96),
    intervals: str = "profile",
) -> UnreportedFit:
    """Pool one outcome, and ask what it would be if the trials that omit it withheld it.

    Each suspect gap is taken to hide a result whose z = y / se lay in the range ``hidden``. That is
    a supposition, not a finding: the outcome may never have been measured, and then the adjustment
    overshoots. So read the adjusted result beside the reported one, never in its place.

    Both are random-effects fits by maximum likelihood. A gap's variance is 1 / (k n), where
    k = sum(1 / se^2) / sum(n) over the results. Without n, it has their mean precision.

    Parameters
    ----------
    trials : DataFrame
        A row for each trial and outcome, with these columns.

        - ``study``, ``outcome``: names. Several results of one trial for one outcome count as
          independent, as in RevMan, so they must not share patients.
        - ``n``: patients in both arms. If a gap has none, it takes the trial's largest total.
        - ``y``, ``se``: the effect and its standard error, on the log scale for a ratio. Both are
          blank for a **gap**, and a trial with no row for the outcome is a gap too. For a ratio
          with **no events in either arm**, write ``y = 0`` and ``se = inf``: the trial did report,
          so it is no gap, but it has no weight.
        - ``measure``, optional: "rd", "md" or "smd"; or the ratios "rr", "or", "hr" and "ratio".
        - ``risk``, optional: "low" marks a gap as innocent, and leaves it out. With "high",
          "unclear" or a blank, it is suspect.
    outcome : str
        The name of the outcome.
    hidden : pair of float
        By default, results that were not significant. Where higher is better, ``(-inf, 1.645)``
        is anything but a significant benefit. Where higher is worse, ``(0, inf)`` is any sign of
        harm.
    intervals : {"profile", "small_sample"}
        Profile-likelihood limits are the published method, but are too narrow when a few trials
        disagree. ``"small_sample"`` lets twice the log-likelihood of k results fall by
        k log(1 + t^2 / (k - 1)) in place of z^2, with Student's t on k - 1 degrees of freedom.
        That is the exact t interval when trials differ by much more than their standard errors,
        and is cautious otherwise. One result then has no finite limits.

    Returns
    -------
    UnreportedFit

    References
    ----------
    Saracini and Held, "Addressing outcome reporting bias in meta-analysis: a selection model
    perspective", arXiv:2408.05747, who restate Copas, Marson, Williamson and Kirkham, Stat Methods
    Med Res 2019;28:889.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_unreported(fd.load("topiramate"), "Seizure freedom")
    >>> fit.summary().round(2)
              estimate  lower  upper
    reported      3.22   1.27   8.65
    adjusted      2.47   1.10   5.32
    """
    check_choice("intervals", intervals, ("profile", "small_sample"))
    hidden, table = _check_hidden(hidden), Trials(trials)
    rows, measure = table.rows(outcome), table.measure_of(outcome)
    study, n, y, se, status = rows.values()
    seen, suspect = status == REPORTED, status == SUSPECT
    if not seen.any():
        why = "has no events in any trial" if NO_EVENTS in status else "has no result in any trial"
        raise DataError(f"The outcome {outcome!r} {why}, so there is nothing to pool.")
    imputed = impute_standard_errors(np.where(seen, y, np.nan), se, n)[suspect]
    unsized = study[suspect][np.isnan(imputed)]
    se[suspect] = np.nan_to_num(imputed, nan=np.mean(se[seen] ** -2) ** -0.5)
    # The results keep their order. Then come the suspect gaps, largest first, and the innocent.
    order = np.argsort(np.where(np.isnan(y), se, 0), kind="stable")
    reported = Likelihood(y[seen], se[seen], np.empty(0), hidden)
    adjusted = replace(reported, s_gap=np.sort(se[suspect])) if suspect.any() else reported
    scale = f", {measure.upper()}" if measure else ""
    reporting = len(table.studies) - np.isnan(y).sum()
    return UnreportedFit(
        title=f"{outcome}{scale}: reported by {reporting} of {len(table.studies)} trials",
        parameters=pd.Series(
            [*adjusted.peak[:2], *reported.peak[:2]], ["mu", "tau", "mu_reported", "tau_reported"]
        ),
        log_likelihood=adjusted.peak[2],
        converged=True,
        notes=(*_fit_notes(reported, adjusted, intervals), *_table_notes(study, status, unsized)),
        outcome=str(outcome),
        measure=measure,
        studies=pd.DataFrame({name: column[order] for name, column in rows.items()}),
        _reported=reported,
        _adjusted=adjusted,
        _intervals=intervals,
    )


def _check_hidden(hidden: object) -> tuple[float, float]:
    ends = list(hidden) if isinstance(hidden, tuple | list | np.ndarray) else []
    if len(ends) == 2 and all(isinstance(end, Real) for end in ends):
        a, b = map(float, ends)
        if a < b and min(abs(a), abs(b)) <= 10:
            return a, b
    cure = "Give a lower and a higher z, at least one between -10 and 10, such as (-1.96, 1.96)."
    raise bad_option("hidden", hidden, cure)


def _fit_notes(reported: Likelihood, adjusted: Likelihood, intervals: str) -> Iterator[Note]:
    k, (a, b) = len(reported.y), adjusted.hidden
    if adjusted is reported:
        yield Note(
            "No gap is suspect, so nothing was adjusted. Trials missing from the table, and "
            "results picked from several analyses, are beyond this check.",
            code="no_gaps",
        )
    else:
        yield Note(
            f"The adjusted row supposes that each suspect gap hides a result with z from {a:g} to "
            f"{b:g}. If the outcome was simply not measured, it overshoots. Any narrowing of its "
            "limits comes from that supposition, and is not evidence.",
            code="supposition",
        )
    if k == 1:
        yield Note(
            "One result cannot show how much trials differ. Both rows take tau to be 0, so neither "
            "supports a conclusion about trials in general.",
            code="one_trial",
        )
        return
    if k <= 10 and intervals == "profile":
        yield Note(
            f"Profile limits from {k} results are often too narrow. Draw conclusions with ",
            Option("intervals", "small_sample"),
            ".",
            code="few_trials",
        )
    if min(reported.peak[1], adjusted.peak[1]) == 0:
        yield Note(
            "The between-trial standard deviation tau is estimated at 0, in one row or both. "
            "That does not show that the trials agree, and the limits allow for larger values.",
            code="tau_at_zero",
        )


def _table_notes(
    study: NDArray[Any], status: NDArray[Any], unsized: NDArray[Any]
) -> Iterator[Note]:
    repeated = [name for name, count in Counter(study).items() if count > 1]
    for code, names, text in (
        ("no_events", study[status == NO_EVENTS], "Reported, but with no events to compare"),
        ("innocent", study[status == INNOCENT], "Gaps left out for their low risk"),
        ("blank_size", unsized, "Gaps given the results' mean precision, for want of sizes n"),
        ("several_rows", repeated, "Several results counted as independent"),
    ):
        if len(names):
            yield Note(f"{text}: {listing(names)}.", code=code)
