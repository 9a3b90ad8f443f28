"""The likelihood of published studies under probit selection, in any dimension.

Equation numbers are those of Zhou, Huang and Hattori (2023). The functions come in the paper's
order, and the gradient, which the paper does not need, comes last.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri

from filedrawer.inference import cholesky
from filedrawer.inference.arrays import Array
from filedrawer.inference.normal import NormalData, core_gradient, normal_terms
from filedrawer.inference.special import LOG_2PI, log_probit, probit


def t_statistics(data: NormalData, c: Array) -> Array:
    """Each study's test statistic for the contrast ``c``: t = c'y / sqrt(c'Sc)."""
    return data.y @ c / np.sqrt(data.within @ c @ c)


def t_distribution(variance: Array, mu: Array, omega: Array, c: Array) -> tuple[Array, Array]:
    """The mean and variance of t before it is seen, where ``variance`` is c'Sc: equation (6)."""
    return c @ mu / np.sqrt(variance), 1 + c @ omega @ c / variance


def log_selection_function(t: Array, alpha: float, beta: float) -> Array:
    """Log chance that a study with this result is published.

    a = Phi(alpha + beta t): equation (8).
    """
    return np.asarray(log_ndtr(alpha + beta * t))


def log_publication_probability(mean_t: Array, var_t: Array, alpha: float, beta: float) -> Array:
    """Log chance that a study of known precision is published, before its result is seen.

    b = Phi((alpha + beta m) / sqrt(1 + beta^2 v)): section 3.1.
    """
    return np.asarray(log_ndtr((alpha + beta * mean_t) / np.sqrt(1 + beta**2 * var_t)))


def solve_alpha(
    publication: Callable[[float], tuple[Array, Array]], p: float, start: float, near: float
) -> float:
    """The alpha at which a share ``p`` of all studies is published: equation (11).

    ``publication(alpha)`` gives each b_i and its derivative, and the harmonic mean of the b_i must
    be ``p``. On the probit scale that mean is nearly linear in alpha, so Newton's method needs few
    steps. A bracket keeps it safe. Once it is ``near``, a last step squares the error.
    """
    target, alpha = ndtri(p), start
    low, high = -np.inf, np.inf
    reach = 1 + abs(start) / 2
    for _ in range(200):
        b, slope = publication(alpha)
        inverse = 1 / np.maximum(b, 1e-100)
        mean = min(len(b) / inverse.sum(), 1)
        z, rise = ndtri(mean), mean**2 / len(b) * (slope @ inverse**2)
        density = math.exp(-(z * z + LOG_2PI) / 2)
        step = (target - z) * density / max(rise, 1e-300) if mean < 1 else -np.inf
        if not abs(target - z) > near:
            return float(alpha + step)
        low, high = (alpha, high) if z < target else (low, alpha)
        alpha += min(max(step, -reach), reach)
        alpha, reach = alpha if low < alpha < high else (low + high) / 2, 2 * reach
    return float(alpha)


def normal_alpha(shift: Array, scale: Array, p: float) -> float:
    """`solve_alpha` where b_i = Phi((alpha + shift_i) / scale_i), as in the normal model."""

    def publication(alpha: float) -> tuple[Array, Array]:
        b, density = probit((alpha + shift) / scale)
        return b, density / scale

    # Some b_i must reach p, and none can be below p / n.
    least = max((ndtri(p) * scale - shift).min(), (ndtri(p / len(shift)) * scale - shift).max())
    return solve_alpha(publication, p, least, 1e-6)


class Selection(NamedTuple):
    """The quantities of the selection model at one value of its parameters."""

    mu: Array
    omega: Array
    c: Array
    beta: float
    variance: Array
    t: Array
    mean_t: Array
    var_t: Array
    alpha: float


@dataclass(frozen=True)
class SelectionLikelihood:
    """Equation (13), for a fixed share ``p`` of published studies.

        log L = log L of the normal model + sum(log a_i) - sum(log b_i)

    ``theta`` holds the means, the Cholesky factor, beta and, where ``contrast`` is ``None``, the
    angle of a contrast between the first two quantities.

    ``absolute_t`` puts abs(t) in the selection function but leaves b one-sided. That is not a
    proper likelihood; it reproduces the tables of the paper on time-dependent SROC curves.
    """

    data: NormalData
    p: float
    contrast: Array | None
    absolute_t: bool = False

    def __call__(self, theta: Array) -> tuple[float, Array]:
        """The log-likelihood and its gradient."""
        at = self.selection(theta)
        normal, by_mu, by_omega = normal_terms(self.data, at.mu, at.omega)
        more_by_mu, more_by_omega, by_rest = self._correction_gradient(at)
        factor = cholesky.unpack(theta, self.data.d)[1]
        by_core = core_gradient(by_mu + more_by_mu, by_omega + more_by_omega, factor)
        return normal + self.correction(at), np.concatenate([by_core, by_rest])

    def selection(self, theta: Array) -> Selection:
        """Unpack ``theta``, and find the alpha that goes with it."""
        d, c = self.data.d, self.contrast
        if c is None:
            c = np.array([math.cos(theta[-1]), math.sin(theta[-1])] + [0.0] * (d - 2))
        mu, factor = cholesky.unpack(theta, d)
        return self.selection_at(mu, factor @ factor.T, c, theta[cholesky.n_core(d)])

    def selection_at(self, mu: Array, omega: Array, c: Array, beta: float) -> Selection:
        """The same from the paper's own parameters."""
        variance, t = self.data.within @ c @ c, t_statistics(self.data, c)
        mean_t, var_t = t_distribution(variance, mu, omega, c)
        alpha = normal_alpha(beta * mean_t, np.sqrt(1 + beta**2 * var_t), self.p)
        return Selection(mu, omega, c, beta, variance, t, mean_t, var_t, alpha)

    def correction(self, at: Selection) -> float:
        """What selection adds to the log-likelihood: sum(log a_i) - sum(log b_i)."""
        log_a = log_selection_function(abs(at.t) if self.absolute_t else at.t, at.alpha, at.beta)
        log_b = log_publication_probability(at.mean_t, at.var_t, at.alpha, at.beta)
        return float((log_a - log_b).sum())

    def _correction_gradient(self, at: Selection) -> tuple[Array, Array, list[float]]:
        """Derivatives of `correction` by mu, by Omega, and by beta and any angle."""
        mu, omega, c, beta, variance, t, mean_t, var_t, alpha = at
        sign, se = np.sign(t) if self.absolute_t else 1.0, np.sqrt(variance)
        scale = np.sqrt(1 + beta**2 * var_t)
        u = (alpha + beta * mean_t) / scale
        slope_a, (log_b, slope_b) = log_probit(alpha + beta * sign * t)[1], log_probit(u)

        # Whatever moves u also moves alpha, because sum(1 / b) must stay at n / p.
        pull = slope_b * np.exp(-log_b)
        by_alpha = (slope_a - slope_b / scale).sum()
        by_u = -slope_b - by_alpha / (pull / scale).sum() * pull
        by_mean = beta * by_u / scale
        by_var = -beta / 2 * by_mean * u / scale
        by_centre, by_spread = (by_mean / se).sum(), (by_var / variance).sum()
        by_rest = [slope_a @ (sign * t) + by_u @ ((mean_t - beta * u * var_t / scale) / scale)]
        if self.contrast is None:
            by_t = beta * sign * slope_a
            through_se = (by_t * t + by_mean * mean_t + 2 * by_var * (var_t - 1)) / variance
            by_c = by_t / se @ self.data.y + by_centre * mu + 2 * by_spread * omega @ c
            by_c -= through_se @ (self.data.within @ c)
            by_rest.append(by_c[1] * c[0] - by_c[0] * c[1])
        return by_centre * c, by_spread * c[:, None] * c, by_rest
