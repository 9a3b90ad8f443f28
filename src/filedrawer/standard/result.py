"""The result shared by every model with bivariate normal random effects."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from filedrawer.checks import bad_option, check_choice, check_df, check_flag, check_proportion
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.cholesky import from_natural_scale
from filedrawer.inference.intervals import critical_value, interval_table, wald
from filedrawer.inference.normal import NormalFit
from filedrawer.inference.result import Panel, Result
from filedrawer.notes import Note, Option
from filedrawer.standard.heterogeneity import (
    StudyLikelihood,
    heterogeneity_table,
    i_squared,
    prediction_df,
    spread_off_the_bounds,
)
from filedrawer.standard.links import LINKS
from filedrawer.standard.measures import Measures
from filedrawer.standard.posterior import INTERVALS
from filedrawer.standard.small_sample import SmallSample
from filedrawer.standard.sroc import CURVE_NAMES, curve_height, ellipse

CORE = ("mu_sens", "mu_spec", "tau_sens", "tau_spec", "rho")


def curve_notes(parameters: "pd.Series[float]", curve: str) -> tuple[str, ...]:
    """Say so when the summary curve is not an ordinary, rising one."""
    tau = parameters[["tau_sens", "tau_spec"]].to_numpy()
    if tau[1] == 0 or (tau[0] == 0 and curve == "hsroc"):
        return (
            Note(
                f"{'Sensitivity' if tau[1] else 'Specificity'} does not vary between studies, so "
                "the data do not give the curve a shape: the curve and its area assume a "
                "symmetric one.",
                code="curve_assumed",
            ),
        )
    if curve == "hsroc" and tau.max() > 10 * tau.min():
        name, shape = (("sensitivity", "flat"), ("specificity", "upright"))[tau.argmin()]
        return (
            Note(
                f"The studies differ so little in {name} that the curve is almost {shape}, and "
                f"its area is little more than the summary {name}.",
                code="curve_extreme",
            ),
        )
    if curve == "sroc" and parameters["rho"] > 0:
        return (
            Note(
                "Sensitivity and specificity rise together across studies, so the regression "
                "curve slopes downwards and its area does not measure accuracy. Use ",
                Option("curve", "hsroc"),
                ".",
                code="curve_falls",
            ),
        )
    if parameters["tau_sens"] == 0 or (curve == "sroc" and parameters["rho"] == 0):
        return (
            Note(
                "The summary curve is flat, so its area equals the summary sensitivity.",
                code="curve_flat",
            ),
        )
    return ()


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BivariateFit(Result, Measures):
    """A summary point and a summary ROC curve.

    Attributes
    ----------
    studies : DataFrame
        The checked table that was fitted.
    covariance : DataFrame
        Covariance of the estimates. A parameter that was taken as known has zeros.
    curve : {"sroc", "hsroc"}
        The curve that ``sroc`` draws and whose area is ``sauc``.
    link : str
        The scale of the means and standard deviations.
    """

    studies: pd.DataFrame
    covariance: pd.DataFrame
    curve: str = "sroc"
    link: str = "logit"
    _likelihood: StudyLikelihood | None = None
    _for_prediction: StudyLikelihood | None = None  # where a truer likelihood than that is known

    @classmethod
    def _from_estimate(
        cls, estimate: NormalFit, *, notes: tuple[str, ...], curve: str, **fields: Any
    ) -> Self:
        """Dress an engine's estimate; ``notes`` are those of the table."""
        return cls(
            parameters=estimate.parameters,
            covariance=estimate.covariance,
            log_likelihood=estimate.log_likelihood,
            converged=estimate.converged,
            notes=notes + estimate.notes + curve_notes(estimate.parameters, curve),
            curve=curve,
            **fields,
        )

    def summary(
        self, level: float = 0.95, *, df: float | None = None, intervals: str = "wald"
    ) -> pd.DataFrame:
        """Sensitivity, specificity and the area under the curve, with confidence intervals.

        Parameters
        ----------
        level : float
            Confidence level.
        df : float, optional
            Use a t distribution with these degrees of freedom instead of the normal.
        intervals : {"wald", "small_sample"}
            Wald's limits match lme4 and Stata's metandi, but take the spread between studies as
            known, so with under ten studies they are much too narrow. ``"small_sample"`` averages
            over every spread that the studies allow, and is never narrower. The estimates are the
            same. It is for the logit link, with no adjustment for selection.

        Examples
        --------
        >>> import filedrawer as fd
        >>> fit = fd.fit_glmm(fd.load("telomerase").head(3))
        >>> fit.summary().round(2).head(1)
                     estimate  lower  upper
        sensitivity      0.82   0.76   0.87
        >>> fit.summary(intervals="small_sample").round(2).head(1)
                     estimate  lower  upper
        sensitivity      0.82   0.66   0.91
        """
        if intervals == "small_sample" and df is not None:
            raise bad_option("df", df, "Small-sample intervals take none. Leave it out.")
        return interval_table(self._with(intervals)._summary_rows(critical_value(level, df)))

    def _with(self, intervals: str) -> Measures:
        check_choice("intervals", intervals, INTERVALS)
        return self if intervals == "wald" else self._small_sample

    @cached_property
    def _small_sample(self) -> SmallSample:
        if self.link != "logit" or tuple(self.parameters.index) != CORE:
            raise DataError(
                "Small-sample intervals and the stress test need the logit link, and a model with "
                "no adjustment for selection. Use fit_glmm, fit_reitsma, or fit_prognosis at p=1."
            )
        core = np.array(self.parameters, np.float64), np.array(self.covariance, np.float64)
        return SmallSample(self, core, self.studies)

    def areas(self, level: float = 0.95, *, classical: bool = False) -> pd.DataFrame:
        """The area under each kind of summary curve, in rows ``hsroc`` and ``sroc``.

        The HSROC curve always rises. The regression curve, ``sroc``, falls if the correlation is
        positive, and its area then says nothing of accuracy.

        Parameters
        ----------
        level : float
            Confidence level.
        classical : bool
            Give the delta method's limits for the HSROC area even where, with a variance near 0,
            they pass what a rising curve of any shape could give.

        Examples
        --------
        >>> import filedrawer as fd
        >>> fd.fit_glmm(fd.load("ivd")).areas().round(3)
               estimate  lower  upper
        hsroc     0.931  0.901  0.952
        sroc      0.897  0.809  0.947
        """
        check_flag("classical", classical)
        critical = critical_value(level)
        return interval_table({c: self._area_limits(c, critical, classical) for c in CURVE_NAMES})

    def sroc(self, fpr: ArrayLike) -> Array:
        """Sensitivity on the summary curve at each false-positive rate (1 - specificity)."""
        rates = np.asarray(fpr, dtype=float)
        if not ((rates >= 0) & (rates <= 1)).all():
            raise DataError("False-positive rates must lie between 0 and 1, such as 0.2 for 20%.")
        return curve_height(rates, *self._line(self._core()[0], self.curve), LINKS[self.link])

    def confidence_region(self, level: float = 0.95, *, df: float | None = None) -> pd.DataFrame:
        """Where the summary point may lie: an outline of ``sensitivity`` and ``specificity``.

        The radius comes from the chi-squared distribution or, given ``df``, from F(2, df).
        Stata's metandi uses the number of studies less 2.
        """
        return self._region(np.zeros((2, 2)), level, df)

    def prediction_region(
        self, level: float = 0.95, *, df: float | None = None, classical: bool = False
    ) -> pd.DataFrame:
        """Where a new study's true accuracy may lie, in the same form.

        With N studies the radius comes from F(2, N - 2), as in Stata's metandi. For `fit_glmm`
        and `fit_reitsma` the between-study covariance is also estimated afresh, with a weak
        penalty that keeps it off its bounds, where the region would collapse to a sliver. That
        estimate is from the counts, if there are any, as observed logits understate the spread.

        Parameters
        ----------
        level : float
            The share of new studies that the region is to hold.
        df : float, optional
            Draw the classical ellipse with a radius from F(2, df). N - 2 gives metandi's.
        classical : bool
            Draw the classical ellipse, which takes the fitted covariance as known and its radius
            from the chi-squared distribution. With few studies it is much too small.
        """
        check_flag("classical", classical)
        if classical or df is not None:
            return self._region(self._fitted_spread(), level, df)
        return self._region(self._cautious_spread, level, prediction_df(self.studies).min())

    def heterogeneity(self, level: float = 0.95) -> pd.DataFrame:
        """How much the studies differ: I-squared, and where a new study's true accuracy may lie.

        Parameters
        ----------
        level : float
            The share of new studies that each prediction interval is to hold.

        Returns
        -------
        DataFrame
            Rows ``sensitivity``, ``specificity`` and ``joint``, with these columns:

            - ``i2``: the share, from 0 to 1, of the variation that is beyond chance. The joint
              value is 0 whenever a variance is 0 or the correlation is -1 or 1, however much the
              studies differ, so read it with the other two. It needs the logit link. Near 100%
              chance alone is large on that scale, so there the intervals say more.
            - ``prediction_lower``, ``prediction_upper``: for the two measures, from Student's t
              on N - 2 degrees of freedom (at least 1) and the spread of `prediction_region`.

            A measure that is 100% or 0% in every study has NaN throughout, as then has ``joint``.

        References
        ----------
        Zhou and Dendukuri (2014), as cited and computed by Nyaga's Stata command metadta.

        Examples
        --------
        >>> import filedrawer as fd
        >>> fd.fit_glmm(fd.load("ivd")).heterogeneity().round(2)
                       i2  prediction_lower  prediction_upper
        sensitivity  0.43              0.47              0.98
        specificity  0.87              0.49              0.98
        joint        0.69               NaN               NaN
        """
        values, covariance = self._core()
        i2 = i_squared(values, self.studies) if self.link == "logit" else np.full(3, np.nan)
        variances = np.diag(covariance[:2, :2] + self._cautious_spread)
        return heterogeneity_table(i2, self._prediction_limits(values[:2], variances, level))

    def _prediction_limits(self, mu: Array, variances: Array, level: float) -> Array:
        critical = [critical_value(level, df) for df in prediction_df(self.studies)]
        limits = [wald(mu[j], np.sqrt(variances[j]), critical[j])[1:] for j in (0, 1)]
        return LINKS[self.link].inverse(np.array(limits))

    def _fitted_spread(self) -> Array:
        *_, tau_sens, tau_spec, rho = self._core()[0]
        shared = rho * tau_sens * tau_spec
        return np.array([[tau_sens**2, shared], [shared, tau_spec**2]])

    @cached_property
    def _cautious_spread(self) -> Array:
        likelihood = self._for_prediction or self._likelihood
        if likelihood is None:
            return self._fitted_spread()
        return spread_off_the_bounds(likelihood, from_natural_scale(self._core()[0]))

    def _core(self) -> tuple[Array, Array]:
        """The five parameters of ``CORE`` and their covariance."""
        at = [self.parameters.index.get_loc(name) for name in CORE]
        rows = np.array([self.covariance.index.get_loc(name) for name in CORE])
        values = self.parameters.to_numpy(float)[np.array(at)]
        return values, self.covariance.to_numpy(float)[np.ix_(rows, rows)]

    def _panels(self) -> Sequence[Panel]:
        """Both areas, by name, stand in the place of ``sauc``."""
        table = self.summary()
        if "sauc" not in table.index:
            return [Panel(self.title, table, self.notes)]
        labels = {curve: f"sauc, {name}" for curve, name in CURVE_NAMES.items()}
        if self._line(self._core()[0], "sroc")[2] > 0:
            labels["sroc"] += " (falls: do not report)"
        table = pd.concat([table[:2], self.areas().rename(labels), table[3:]])
        title = f"{self.title}; summary() and plots use the {CURVE_NAMES[self.curve]}"
        return [Panel(title, table, self.notes)]

    def _region(self, spread: Array, level: float, df: float | None) -> pd.DataFrame:
        values, covariance = self._core()
        level, df = check_proportion("level", level), check_df(df)
        outline = ellipse(values[:2], covariance[:2, :2] + spread, level, df)
        points = LINKS[self.link].inverse(outline)
        return pd.DataFrame(points, columns=["sensitivity", "specificity"])
