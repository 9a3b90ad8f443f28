"""Pooled results at every threshold, and the choice of the best one."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from numbers import Real

import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression

from filedrawer.checks import bad_option
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.result import Panel, Result
from filedrawer.notes import Note, Option
from filedrawer.papers.thresholds.consistency import Direction
from filedrawer.papers.thresholds.grid import ThresholdGrid
from filedrawer.papers.thresholds.pooling import Analyses
from filedrawer.standard.measures import MEASURES


def make_monotone(accuracy: Array, weights: Array, positive: Direction) -> Array:
    """Return the nearest monotone sensitivities and specificities, by weighted least squares.

    Neighbours that are in the wrong order are replaced by their weighted mean until none is
    left. This never reverses the order of two curves, so applied to an estimate and its limits
    it keeps the estimate between them; and limits that enclose a monotone truth at every
    threshold still do so afterwards.

    Parameters
    ----------
    accuracy : ndarray, shape (thresholds, 2)
        Sensitivity and specificity, in order of threshold.
    weights : ndarray, shape (thresholds,)
        The number of studies at each threshold. Inverse variances would favour thresholds with
        one study, whose variance leaves out the differences between studies.
    positive : {"high", "low"}
        Where high is positive, sensitivity falls and specificity rises.
    """
    rises = (positive == "low", positive == "high")
    return np.column_stack(
        [
            isotonic_regression(accuracy[:, j], weights=weights, increasing=rises[j]).x
            for j in (0, 1)
        ]
    )


def constrain(curves: Array, n_studies: Array, direction: Direction | None) -> Array:
    """Make each of a stack of curves monotone, or leave them alone if no direction is given."""
    if direction is None:
        return curves
    return np.array([make_monotone(curve, n_studies, direction) for curve in curves])


def smooth(free: Array, n_studies: Array, direction: Direction | None, intervals: str) -> Array:
    """Monotone estimates and limits. A small-sample interval also keeps all that it held before."""
    limits = constrain(free, n_studies, direction)
    if intervals == "wald":
        return limits
    return np.array([limits[0], np.fmin(limits[1], free[1]), np.fmax(limits[2], free[2])])


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ThresholdFit(Result):
    """The result of `fit_thresholds`.

    Attributes
    ----------
    table : DataFrame
        One row per ``threshold``, with ``n_observed`` and ``n_imputed`` studies; ``sensitivity``
        and ``specificity``, each with 95% limits in ``_lower`` and ``_upper``; and ``converged``.
        Then, for ``_sens`` and ``_spec`` in turn: ``se``, the standard error of the pooled
        logit; ``tau``, the between-study standard deviation; ``df`` and ``fmi``, Rubin's degrees
        of freedom and fraction of missing information; and ``exact``, true where the result is
        an exact binomial one. With ``correlated=True`` there is also ``rho``.
    parameters : Series
        ``mu_sens``, ``mu_spec``, ``tau_sens``, ``tau_spec`` and any ``rho``, by threshold, as
        means over the imputations. ``monotone=True`` does not alter them.
    log_likelihood : float
        Summed over thresholds and averaged over imputations. Thresholds share patients, so it
        cannot be used for a test.
    imputation : {"none", "single", "multiple"}
    m : int
        The number of completed data sets: 1 unless the imputation is multiple.
    """

    table: pd.DataFrame
    imputation: str
    m: int
    _analyses: Analyses
    _grid: ThresholdGrid
    _monotone: Direction | None = None
    _intervals: str = "wald"

    @property
    def _n_studies(self) -> Array:
        return (self.table["n_observed"] + self.table["n_imputed"]).to_numpy(dtype=float)

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """Pooled sensitivity and specificity with their limits, by measure and threshold."""
        free = self._analyses.intervals(level, self._intervals)
        limits = smooth(free, self._n_studies, self._monotone, self._intervals)
        index = pd.MultiIndex.from_product(
            [list(MEASURES), self.table["threshold"].tolist()], names=["measure", "threshold"]
        )
        return pd.DataFrame(limits.T.reshape(-1, 3), index, ["estimate", "lower", "upper"])

    def best_threshold(
        self, *, weight: float = 0.5, min_studies: int | None = None
    ) -> pd.DataFrame:
        """Rank the thresholds by a weighted Youden index, best first.

        The index is ``2 * (weight * sensitivity + (1 - weight) * specificity) - 1``.

        Parameters
        ----------
        weight : float
            The weight on sensitivity, from 0 to 1. At 0.5 this is the usual Youden index.
        min_studies : int, optional
            Thresholds with fewer studies, observed and imputed together, do not compete. By
            default, half of the most that any threshold has: otherwise one or two unusual
            studies at an outlying threshold tend to win.

        Returns
        -------
        DataFrame
            ``threshold``, ``youden``, ``sensitivity``, ``specificity``, ``n_studies`` and
            ``wins``: the share of imputations in which the threshold is best, with ties shared.
            ``wins`` shows the doubt due to missing tables alone, not that due to sampling.

        Examples
        --------
        >>> import filedrawer as fd
        >>> fit = fd.fit_thresholds(fd.load("feno"), thresholds=[10, 20, 30], m=5, rng=1)
        >>> float(fit.best_threshold(weight=0.9)["threshold"].iloc[0])
        10.0
        """
        if not (isinstance(weight, Real) and 0 <= weight <= 1):
            raise bad_option("weight", weight, "Give a number from 0 to 1.")
        n_studies = self._n_studies
        if min_studies is None:
            min_studies = ceil(n_studies.max() / 2)
        if not (isinstance(min_studies, Real) and min_studies <= n_studies.max()):
            raise DataError(
                Note(
                    "No threshold has ",
                    Option("min_studies", min_studies),
                    f" studies. Give a number up to {n_studies.max():g}.",
                )
            )
        competes = n_studies >= min_studies
        weights = 2 * np.array([weight, 1 - weight])
        curves = constrain(self._analyses.by_imputation(), n_studies, self._monotone)
        scores = curves[:, competes] @ weights
        best = scores >= scores.max(axis=1, keepdims=True) - 1e-10
        ranking = self.table.loc[competes, ["threshold", *MEASURES]].assign(
            n_studies=n_studies[competes].astype(int),
            wins=(best / best.sum(axis=1, keepdims=True)).mean(axis=0),
        )
        ranking.insert(1, "youden", ranking[list(MEASURES)].to_numpy() @ weights - 1)
        return ranking.sort_values("youden", ascending=False, kind="stable", ignore_index=True)

    def _brief(self) -> pd.DataFrame:
        brief = self.table[["threshold", "n_observed", "n_imputed"]].copy()
        brief["threshold"] = brief["threshold"].map("{:g}".format)
        for name in MEASURES:
            triples = self.table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
            brief[f"{name} (95% CI)"] = ["{:.3f} ({:.3f} to {:.3f})".format(*t) for t in triples]
        return brief

    def _panels(self) -> Sequence[Panel]:
        return [Panel(self.title, self._brief(), self.notes, index=False)]
