"""The ABSORB priors, and the posterior in coordinates in which it is close to a standard normal.

A sampler is only as fast as its target is round, so three changes of variable are made.

- A parameter with a uniform prior is the normal distribution function of its coordinate.
- ``tau`` is the odds of that function, times a rough estimate of ``tau``.
- ``mu`` is measured from its rough estimate given the other parameters, in standard errors of
  that estimate. This removes the funnel between ``mu`` and ``tau`` and the ridge between ``mu``
  and ``rho``.

The Jacobian of each is included, so none of them changes the posterior.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from filedrawer.checks import bad_option
from filedrawer.inference.arrays import Array
from filedrawer.inference.special import log_probit
from filedrawer.papers.outcomes.likelihood import (
    NAMES,
    Effects,
    Likelihood,
    Parameters,
    log_likelihood,
    propensity,
)


@dataclass(frozen=True, kw_only=True)
class AbsorbPriors:
    """Priors for :func:`fit_absorb`. The defaults are those of Bai et al. (2021), section 3.2.

    The two correlations between the outcomes are uniform on (-1, 1), wherever the covariance
    matrix that they form with ``rho1`` and ``rho2`` is valid.

    Parameters
    ----------
    mu_sd : float or pair of floats
        Standard deviation of the normal prior, centred on zero, of each pooled effect.
        A pair gives one value for each outcome.
    tau_scale : float or pair of floats
        Median of the half-Cauchy prior of each between-study standard deviation. Like
        ``mu_sd``, it is in the units of the outcome.
    gamma0 : (lower, upper)
        Range of the uniform prior of both reporting intercepts.
    gamma1_max : float or pair of floats, optional
        Upper end of the uniform prior, from zero, of each reporting slope. By default it is the
        outcome's largest reported standard error.
    rho1, rho2 : (lower, upper)
        Range of the uniform prior of the correlation between an outcome's result and its being
        reported. ``(-1, 0)`` says that low values, if any, are favoured.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fd.AbsorbPriors(tau_scale=(2, 5), rho1=(-1, 0)).tau_scale
    (2, 5)
    """

    mu_sd: float | tuple[float, float] = 100.0
    tau_scale: float | tuple[float, float] = 1.0
    gamma0: tuple[float, float] = (-2.0, 2.0)
    gamma1_max: float | tuple[float, float] | None = None
    rho1: tuple[float, float] = (-1.0, 1.0)
    rho2: tuple[float, float] = (-1.0, 1.0)

    def __post_init__(self) -> None:
        for name in ("mu_sd", "tau_scale", "gamma1_max"):
            value = getattr(self, name)
            if name == "gamma1_max" and value is None:
                continue
            if not np.all(per_outcome(value) > 0):
                raise bad_option(name, value, "Give a positive number, or one for each outcome.")
        for name, limit in (("gamma0", np.inf), ("rho1", 1), ("rho2", 1)):
            value = getattr(self, name)
            lower, upper = per_outcome(value)[:, 0]
            if not -limit <= lower < upper <= limit:
                within = " between -1 and 1" if limit == 1 else ""
                raise bad_option(name, value, f"Give a range (lower, upper){within}, lowest first.")


def scaled_priors(effects: Effects) -> AbsorbPriors:
    """The paper's priors, in units that each outcome's own data supply.

    The median of tau is the median standard error. The prior of mu stays vague, at 100 times the
    root mean square of the effects and their errors. The other priors need no unit.
    """
    reported = [effects.reported(j) for j in (0, 1)]
    size1, size2 = (float(np.sqrt(np.mean(y**2 + se**2))) for y, se in reported)
    error1, error2 = (float(np.median(se)) for _, se in reported)
    return AbsorbPriors(mu_sd=(100 * size1, 100 * size2), tau_scale=(error1, error2))


def per_outcome(value: object) -> Array:
    """A finite number, or a pair of them, as a column of two. Anything else gives NaN."""
    try:
        pair = np.broadcast_to(np.asarray(value).astype(float, casting="safe"), (2,))
    except (TypeError, ValueError):
        pair = np.full(2, np.nan)
    return np.where(np.isfinite(pair), pair, np.nan)[:, None]


@dataclass(frozen=True)
class Posterior:
    """The posterior of one review. ``likelihood=None`` is the unadjusted model.

    A point has the coordinates of mu (2), tau (2), rho_within and rho_between, followed in the
    adjusted model by those of gamma0 (2), gamma1 (2) and rho (2).
    """

    effects: Effects
    priors: AbsorbPriors
    likelihood: Likelihood | None

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters that are sampled."""
        if self.likelihood:
            return NAMES
        return "mu1", "mu2", "tau1", "tau2", "rho_within", "rho_between"

    def __call__(self, points: Array) -> Array:
        """Log density, up to a constant, of each row of ``points``."""
        # Far out, a correlation rounds to 1 and the covariance is singular: the density is zero.
        with np.errstate(all="ignore"):
            p, log_prior = self.parameters(points)
            density = log_prior + log_likelihood(p, self.effects, self.likelihood)
        return np.where(np.isfinite(density), density, -np.inf)

    def parameters(self, points: Array) -> tuple[Parameters, Array]:
        """The parameters at each row of ``points``, and the log prior density of the row."""
        x = np.ascontiguousarray(points.T)
        uniform = ndtr(x[4:])
        gamma0, gamma1, rho = self._reporting(uniform[2:])
        # The covariance of (y, z) is valid while |rho_within| stays below this.
        room = np.sqrt(np.prod(1 - rho**2, axis=0))
        tau, log_jacobian = self._tau(x[2:4])
        mu = np.empty_like(tau)
        p = Parameters(
            mu, tau, gamma0, gamma1, rho, room * (2 * uniform[0] - 1), 2 * uniform[1] - 1
        )
        for j in (0, 1):
            centre, spread = self._rough_estimate(p, j)
            mu[j] = centre + spread * x[j]
            log_jacobian += np.log(spread)
        log_prior = (
            -np.sum((mu / self._mu_sd) ** 2, axis=0) / 2
            - np.sum(np.log1p((tau / self._tau_scale) ** 2), axis=0)
            - np.sum(x[4:] ** 2, axis=0) / 2
        )
        return p, log_prior + log_jacobian + np.log(room)

    def _reporting(self, uniform: Array) -> tuple[Array, Array, Array]:
        """Stretch six uniform variables over the prior ranges of gamma0, gamma1 and rho."""
        if self.likelihood is None:
            zero = np.zeros((2, uniform.shape[1]))
            return zero, zero, zero
        values = self._ranges[:, :1] + np.diff(self._ranges) * uniform
        return values[0:2], values[2:4], values[4:6]

    @cached_property
    def _ranges(self) -> Array:
        priors = self.priors
        largest = priors.gamma1_max
        if largest is None:
            largest = (self.effects.reported(0)[1].max(), self.effects.reported(1)[1].max())
        slopes = [(0.0, top) for top in per_outcome(largest)[:, 0]]
        return np.array([priors.gamma0, priors.gamma0, *slopes, priors.rho1, priors.rho2])

    @cached_property
    def _mu_sd(self) -> Array:
        return per_outcome(self.priors.mu_sd)

    @cached_property
    def _tau_scale(self) -> Array:
        return per_outcome(self.priors.tau_scale)

    def _tau(self, x: Array) -> tuple[Array, Array]:
        """Between-study standard deviations, and the log Jacobian."""
        above = ndtr(-x)
        log_jacobian = np.sum(-(x**2) / 2 - 2 * np.log(above), axis=0)
        return self._rough_tau * ndtr(x) / above, log_jacobian

    @cached_property
    def _rough_tau(self) -> Array:
        """The most probable log tau of each outcome, taken alone and unadjusted, as tau."""
        best = np.empty((2, 1))
        for j, scale in enumerate(self._tau_scale[:, 0]):
            y, se = self.effects.reported(j)
            tau = np.geomspace(min(se.min(), scale) / 100, np.ptp(y) + se.max(), 200)
            weight = 1 / (tau**2 + se**2)
            precision = weight.sum(axis=0)
            residual = y - (weight * y).sum(axis=0) / precision
            fit = np.sum(np.log(weight) - weight * residual**2, axis=0) - np.log(precision)
            best[j] = tau[np.argmax(fit / 2 + np.log(tau / (scale**2 + tau**2)))]
        return best

    def _rough_estimate(self, p: Parameters, j: int) -> tuple[Array, Array]:
        """Weighted mean of outcome j, less the bias that selection implies, and its error."""
        y, se = self.effects.reported(j)
        weight = 1 / (p.tau[j] ** 2 + se**2)
        if self.likelihood is not None:
            _, mills = log_probit(propensity(p, j, se))
            y = y - p.rho[j] * se * mills
        precision = weight.sum(axis=0) + self._mu_sd[j] ** -2
        return (weight * y).sum(axis=0) / precision, precision**-0.5
