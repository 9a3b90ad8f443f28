"""The stress test: what if the missing studies were the least favourable ones?

The published studies are then a bell with its lower tail cut off, and their mean is too high by a
known multiple of their spread. A selection model asks which account fits best, and cannot see this.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from filedrawer.checks import bad_option, check_choice, check_numbers, check_proportion
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value
from filedrawer.inference.result import Displayed, Panel
from filedrawer.notes import Note
from filedrawer.papers.thresholds.fit import restated
from filedrawer.papers.thresholds.grid import ThresholdGrid
from filedrawer.papers.thresholds.result import ThresholdFit
from filedrawer.standard.glmm.batch import fit_batch
from filedrawer.standard.glmm.fit import fit_glmm
from filedrawer.standard.glmm.observations import BinomialCounts, NormalLogits
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.posterior import Measure, measure_of, posterior
from filedrawer.standard.reitsma import fit_reitsma
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import check_studies

#: A tipping point is sought until nine studies in ten are missing.
MOST_MISSING = 9


def lower_tail_cut(p: float) -> tuple[float, float]:
    """The mean, lambda, and the standard deviation of the highest share p of a standard normal.

    lambda = phi(z) / p and sd = sqrt(1 - z lambda - lambda^2), where z = Phi^-1(p).
    """
    if p == 1:
        return 0.0, 1.0
    z = ndtri(p)
    lam = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / p
    return lam, np.sqrt(1 - z * lam - lam**2)


def copas_jackson_bound(p: float, tau: float, variances: Array) -> float:
    """How much too high a pooled estimate is, if the lowest share 1 - p of studies is missing.

    bound = lambda * sum(1 / s_i) / sum(1 / s_i^2), where s_i^2 = tau^2 + v_i.
    """
    s = np.sqrt(tau**2 + variances)
    return float(lower_tail_cut(p)[0] * np.sum(1 / s) / np.sum(1 / s**2))


def shift(p: float, tau: float, variances: Array) -> float:
    """The bound divided by sd, since the cut has also narrowed the spread that we see."""
    return copas_jackson_bound(p, tau, variances) / lower_tail_cut(p)[1]


class _Published(NamedTuple):
    """One measure in the published studies: its mean logit and its spread, each with limits."""

    mu: Array
    tau: Array
    measure: Measure

    def stressed(self, p: float) -> Array:
        """The estimate and its lower limit. A measure of 100% or 0% has no spread to go by."""
        (mu, lower, _), (tau, _, widest) = self.mu, self.tau
        if p == 1:
            return np.asarray(expit([mu, lower]))
        if not np.isfinite(mu):
            return np.full(2, np.nan)
        if isinstance(self.measure, NormalLogits):
            variances = 1 / self.measure.precisions
        else:
            variances = 1 / (self.measure.totals * expit(mu) * expit(-mu))
        fall, greatest = shift(p, tau, variances), shift(p, widest, variances)
        # The cut narrows the standard error as it does the spread, and tau may be larger.
        margin = np.hypot((mu - lower) / lower_tail_cut(p)[1], greatest - fall)
        return np.asarray(expit([mu - fall, mu - fall - margin]))


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class StressTest(Displayed):
    """Accuracy in the scenario that the missing studies were the least favourable ones.

    Attributes
    ----------
    table : DataFrame
        A row for each share ``p`` published: the number ``unpublished``, and ``sensitivity`` and
        ``specificity``, each with a ``_lower`` 95% limit. Each measure has a scenario of its own.
        For thresholds there is a row for each ``threshold``, and ``unpublished`` counts the
        studies that have no table there. NaN marks what has no answer.
    notes : tuple of str
    """

    table: pd.DataFrame
    notes: tuple[str, ...]
    _studies: int
    _published: Mapping[str, _Published]

    def tipping_point(self, below: float, *, measure: str = "sensitivity") -> "pd.Series[Any]":
        """The fewest missing studies that take a lower 95% limit below a value.

        Parameters
        ----------
        below : float
            The lowest value at which the test would still be of use.
        measure : {"sensitivity", "specificity"}

        Returns
        -------
        Series
            Whether it ``tips`` before nine studies in ten are missing; the number ``unpublished``,
            its ``p`` and the ``lower`` limit there; and a ``statement`` in words. ``tips`` is
            ``None`` if the limit is above the value and the stress test has no answer.

        Examples
        --------
        >>> import filedrawer as fd
        >>> print(fd.stress_test(fd.load("ivd")).tipping_point(0.7)["statement"])
        The lower 95% limit of sensitivity falls below 0.7 with 6 missing studies, if the least
        favourable went missing.
        """
        below, n = check_proportion("below", below), self._studies
        check_choice("measure", measure, MEASURES)
        self._refuse_thresholds()

        def lower(missing: int) -> float:
            return float(self._published[measure].stressed(n / (n + missing))[1])

        subject = f"The lower 95% limit of {measure}"
        counts = range(MOST_MISSING * n + 1)
        m = 0 if lower(0) < below else bisect_left(counts, True, key=lambda m: lower(m) < below)
        row: dict[str, Any] = dict.fromkeys(["tips", "unpublished", "p", "lower"])
        if m in counts:
            row = {"tips": True, "unpublished": m, "p": n / (n + m), "lower": lower(m)}
            found = f"falls below {below:g} with {m} missing stud{'y' if m == 1 else 'ies'}"
            found += ", if the least favourable went missing"
            found = found if m else f"is below {below:g} even with no missing studies"
        elif np.isnan(lower(1)):
            found = "cannot be stress-tested, as the measure is on its bound"
        else:
            row["tips"], found = False, f"stays above {below:g} up to {counts[-1]} missing studies"
        return pd.Series(row | {"statement": f"{subject} {found}."}, dtype=object)

    def _refuse_thresholds(self) -> None:
        if not self._published:
            raise DataError("At each threshold the number of absent studies is known: see table.")

    def _panels(self) -> Sequence[Panel]:
        title = f"If the least favourable studies were missing, beside these {self._studies}"
        return [Panel(title, self.table, self.notes, index=False)]


def stress_test(
    studies: pd.DataFrame | BivariateFit | ThresholdFit, *, p: float | Iterable[float] | None = None
) -> StressTest:
    """Pool accuracy, supposing that the missing studies were the least favourable ones.

    If only the highest share p of studies was published, each measure's pooled logit mu falls by::

        shift = lambda / sqrt(1 - z lambda - lambda^2) * sum(1 / s_i) / sum(1 / s_i^2)

        z = Phi^-1(p),   lambda = phi(z) / p,   s_i^2 = tau^2 + 1 / (n_i q (1 - q)),   q = expit(mu)

    Logits bring their own variances in place of the last term. Without the square root this is the
    bound of Copas and Jackson. The root, which undoes the narrowing of the spread by the same cut,
    is ours, so **the result is a scenario and no proven bound**. The lower limit starts from that
    of ``summary(intervals="small_sample")``, and allows for the doubt about tau. There is no
    answer for an area, or for a measure that is 100% in every study.

    Parameters
    ----------
    studies : DataFrame, or a fit
        Two or more studies, as counts or as logits. Or the result of `fit_glmm`, `fit_reitsma`,
        `fit_prognosis` at p = 1, or `fit_thresholds`.
    p : float or sequence of float, optional
        The shares published, which are assumptions; by default 1, 0.75 and 0.5. Thresholds take
        none: there the share of studies that have a table, reported or imputed, is known, and
        the result is no lower than the absent studies' tables at other thresholds allow.

    Returns
    -------
    StressTest

    References
    ----------
    Copas and Jackson (2004). A bound for publication bias based on the fraction of unpublished
    studies. Biometrics 60, 146-153. We have not read it: the bound is as given in the code of Zhou,
    Huang and Hattori (Biometrics 2024;80:ujae080), who bound the area too.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fd.stress_test(fd.load("ivd"), p=[1, 0.75, 0.5]).table.iloc[:, :4].round(3)
          p  unpublished  sensitivity  sensitivity_lower
    0  1.00          0.0        0.862              0.801
    1  0.75         11.0        0.761              0.619
    2  0.50         33.0        0.572              0.327
    """
    if isinstance(studies, ThresholdFit):
        if p is not None:
            raise bad_option("p", p, "At each threshold the share is known. Leave it out.")
        return _at_each_threshold(studies)
    given = check_numbers("p", p) or (1, 0.75, 0.5)
    shares = [check_proportion("p", share, allow_one=True) for share in given]
    if not isinstance(studies, BivariateFit):
        frame = check_studies(studies, minimum=2, logits=True, one_arm=True).frame
        studies = fit_glmm(frame) if "tp" in frame else fit_reitsma(frame)
    n, limits = len(studies.studies), studies._small_sample.parameter_limits(critical_value(0.95))
    published = {
        name: _Published(limits[j], limits[2 + j], measure_of(studies.studies, j))
        for j, name in enumerate(MEASURES)
    }
    notes = [
        Note(
            f"{name.capitalize()} is on its bound in every study, so the stress test has no answer "
            "for it. Missing studies may well have differed.",
            code="no_stress",
        )
        for name, one in published.items()
        if not np.isfinite(one.mu[0])
    ]
    table = pd.DataFrame([_row(published, share, n * (1 - share) / share) for share in shares])
    return StressTest(table=table, notes=(*studies.notes, *notes), _studies=n, _published=published)


def _row(published: Mapping[str, _Published], p: float, unpublished: float) -> dict[str, float]:
    row = {"p": p, "unpublished": round(unpublished, 9)}
    for name in MEASURES:
        values = published[name].stressed(p) if name in published else (np.nan, np.nan)
        row[name], row[f"{name}_lower"] = values
    return row


def _at_each_threshold(fit: ThresholdFit) -> StressTest:
    analyses, n, rows = fit._analyses, len(fit._grid.studies), []
    pooled = restated(fit, bool(fit._monotone), "small_sample").table
    for t, row in enumerate(pooled.to_dict("records")):
        published = {}
        for j, name in enumerate(MEASURES):
            if (t, j) in analyses.posteriors:
                mu = logit([row[name + end] for end in ("", "_lower", "_upper")])
                tau = analyses.posteriors[t, j].tau_limits(row[f"tau_{name[:4]}"], 0.95)
                published[name] = _Published(mu, tau, analyses.measure(t, j))
        present = row["n_observed"] + row["n_imputed"]
        stressed = _row(published, present / n, n - present)
        rows.append({"threshold": row["threshold"], **stressed})
    note = "There is no answer at a threshold with one study, or for a measure at 100% or 0%."
    table = pd.DataFrame(rows)
    for j, name in enumerate(MEASURES):
        columns = [name, f"{name}_lower"]
        raised = _not_below_the_counts(table[columns].to_numpy(), fit._grid, j)
        table[columns] = np.minimum(raised, pooled[columns])
    return StressTest(table=table, notes=(note,), _studies=n, _published={})


def _not_below_the_counts(stressed: Array, grid: ThresholdGrid, j: int) -> Array:
    """Raise each estimate and limit to those of all the studies, with the fewest right possible.

    A study that found 30 cases at a stricter threshold found at least 30 at this one. A study that
    reported no stricter one may have found none.
    """
    tables = grid.tables
    stricter = {"high": 1, "low": -1, None: 0}[grid.positive]
    if j == 0:
        right, wrong = "tp", "fn"
    else:  # A threshold that is stricter for the diseased is laxer for the healthy.
        right, wrong = "tn", "fp"
        stricter = -stricter
    steps = tables[["threshold"]].to_numpy(float) - grid.thresholds
    known = tables[[right]].to_numpy(float) * ((steps == 0) | (stricter * steps > 0))
    fewest = pd.DataFrame(known).groupby(tables["study"]).max().to_numpy().T
    totals = (tables[right] + tables[wrong]).groupby(tables["study"]).max().to_numpy(float)
    fewest, totals = fewest[:, totals > 0], totals[totals > 0]
    fits = fit_batch(fewest, np.broadcast_to(totals, fewest.shape))
    limits = fits.mu[:, None] + critical_value(0.95) * np.outer(fits.se, [0, -1, 1])
    for t in np.flatnonzero(expit(limits[:, 1]) > stressed[:, 1]):  # Widening only lowers a limit.
        limits[t] = posterior(BinomialCounts(fewest[t], totals)).widen(limits[t], 0.95)
    return np.where(expit(limits[:, :2]) > stressed, expit(limits[:, :2]), stressed)
