"""The result of the binomial GLMM."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import (
    critical_value,
    delta_se,
    interval_table,
    proportion_interval,
)
from filedrawer.inference.optimise import FREE, maximise
from filedrawer.notes import Note, Option
from filedrawer.standard.glmm.likelihood import GlmmModel
from filedrawer.standard.heterogeneity import StudyLikelihood
from filedrawer.standard.links import LINKS
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import CELLS

_Z = np.linspace(-8, 8, 641)
_NORMAL = np.exp(-(_Z**2) / 2) / np.exp(-(_Z**2) / 2).sum()


def mean_accuracy(mu: float, tau: float, link: str) -> float:
    """E[link^-1(mu + tau Z)] for a standard normal Z: the mean accuracy across studies."""
    return float(LINKS[link].inverse(mu + tau * _Z) @ _NORMAL)


def study_likelihood(
    studies: pd.DataFrame, link: str, correlated: bool, points: int
) -> StudyLikelihood:
    """The binomial model of a checked table."""
    tp, fp, fn, tn = (studies[cell].to_numpy(float) for cell in CELLS)
    model = GlmmModel.from_counts(tp, fp, fn, tn, link)
    return StudyLikelihood(partial(model.scores, points=points), correlated)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GlmmFit(BivariateFit):
    """A binomial GLMM. It has all that a Reitsma fit has, and the members below.

    Attributes
    ----------
    method : {"quadrature", "pql"}
        How it was fitted.
    correlated : bool
        Whether the correlation was estimated.
    points : int
        Quadrature points in each dimension behind ``log_likelihood``.
    """

    method: str
    correlated: bool
    points: int

    def mean_accuracy(self, level: float = 0.95, *, df: float | None = None) -> pd.DataFrame:
        """Sensitivity and specificity averaged over studies, with intervals.

        ``summary`` describes the median study. The mean lies nearer to 50%, and is what the
        copula models estimate.

        Examples
        --------
        >>> import filedrawer as fd
        >>> fd.fit_glmm(fd.load("telomerase")).mean_accuracy().round(2)
                     estimate  lower  upper
        sensitivity      0.76   0.69   0.82
        specificity      0.82   0.65   0.92
        """
        critical, (values, covariance) = critical_value(level, df), self._core()

        def mean(x: Array, j: int) -> float:
            return mean_accuracy(x[j], x[2 + j], self.link)

        rows = {}
        for j, name in enumerate(MEASURES):
            se = delta_se(partial(mean, j=j), values, covariance)
            rows[name] = proportion_interval(mean(values, j), se, critical)
        return interval_table(rows)

    def correlation(self, level: float = 0.95) -> pd.DataFrame:
        """The between-study correlation ``rho``, with a profile-likelihood interval.

        Unlike an interval from a standard error, this one exists when the estimate is -1 or 1.

        Examples
        --------
        >>> import filedrawer as fd
        >>> fd.fit_glmm(fd.load("telomerase")).correlation().round(2)
             estimate  lower  upper
        rho      -1.0   -1.0  -0.55
        """
        if self.method == "pql" or not self.correlated:
            raise DataError(
                Note(
                    "This interval needs a likelihood with a free correlation: four or more "
                    "studies, not all at 100%, fitted with ",
                    Option("method", "quadrature"),
                    " and ",
                    Option("correlated", True),
                    ".",
                )
            )
        floor = self.log_likelihood - critical_value(level) ** 2 / 2
        tp, fp, fn, tn = (self.studies[cell].to_numpy() for cell in CELLS)
        model = GlmmModel.from_counts(tp, fp, fn, tn, self.link)
        values = self._core()[0]
        start = np.r_[values[:2], np.maximum(values[2:4], 0.1)]

        def excess(rho: float) -> float:
            embed = np.eye(5, 4)
            embed[3:, 3] = rho, np.sqrt(1 - rho**2)

            def objective(x: Array) -> tuple[float, Array]:
                value, gradient = model.log_likelihood(embed @ x, self.points)
                return value, gradient @ embed

            return (
                maximise(objective, [start], [FREE, FREE, (0, np.inf), (0, np.inf)]).value - floor
            )

        rho = values[4]
        limits = [e if excess(e) >= 0 else brentq(excess, rho, e, xtol=1e-4) for e in (-1.0, 1.0)]
        return interval_table({"rho": [rho, *limits]})
