"""The likelihood of published counts under probit selection.

This is equation (13) of Zhou, Huang and Hattori (2023) with the GLMM in place of the normal model.
P_i(x, y) is the GLMM's probability of x true positives and y true negatives in study i, and t(x, y)
the test statistic that its authors would compute::

    a(x, y) = Phi(alpha + beta t(x, y))
    b_i     = the sum of a(x, y) P_i(x, y) over every possible table
    log L   = sum_i [log P_i(x_i, y_i) + log a(x_i, y_i) - log b_i],  where sum_i 1 / b_i = N / p

Only b_i takes `shortcuts`. The gradient, which you can pass over, is a function of its own.

``theta`` holds the two means, the Cholesky factor, beta, and the angle of the contrast.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from filedrawer.extensions.binomial.shortcuts import Arm, RandomEffects
from filedrawer.inference import cholesky
from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.machine import keep_freed_memory
from filedrawer.inference.special import log_probit, probit
from filedrawer.papers.publication.likelihood import normal_alpha, solve_alpha
from filedrawer.standard.glmm.likelihood import FACTOR, GlmmModel
from filedrawer.tables import CELLS

GLMM, BETA, ANGLE, SIZES = slice(0, 5), 5, 6, 7


def log_likelihood(log_p: Array, t: Array, alpha: Array, beta: float, b: Array) -> Array:
    """log L, from each study's own log P_i and t, and its b_i. Studies lie along the last axis."""
    log_a = log_ndtr(alpha + beta * t)
    return np.asarray((log_p + log_a - np.log(b)).sum(axis=-1))


class Logits(NamedTuple):
    """The two logits of some tables and their variances, and which arms those tables have."""

    y1: Array
    s1: Array
    y2: Array
    s2: Array
    has_diseased: Mask
    has_healthy: Mask


def logits_of(tp: Array, n1: Array, tn: Array, n0: Array) -> Logits:
    """A table with a zero cell has 0.5 added to each."""
    half = (((tp == 0) | (tp == n1)) & (n1 > 0) | ((tn == 0) | (tn == n0)) & (n0 > 0)) / 2
    (y1, s1), (y2, s2) = _logit_and_variance(tp, n1, half), _logit_and_variance(tn, n0, half)
    return Logits(y1, s1, y2, s2, n1 > 0, n0 > 0)


def t_statistic(logits: Logits, angle: float) -> tuple[Array, Array]:
    """t = c'y / sqrt(c'Sc) for the contrast c = (cos, sin) of ``angle``, and its derivative by it.

    A study with one arm has only that arm's result to be judged on, whatever the contrast.
    """
    y1, s1, y2, s2, has_diseased, has_healthy = logits
    angles = np.where(has_healthy, np.where(has_diseased, angle, np.pi / 2), 0)
    c1, c2 = np.cos(angles), np.sin(angles)
    se = np.sqrt(c1**2 * s1 + c2**2 * s2)
    t = (c1 * y1 + c2 * y2) / se
    slope = (c1 * y2 - c2 * y1 - t * c1 * c2 * (s2 - s1) / se) / se
    return t, slope * (has_diseased & has_healthy)


def _logit_and_variance(right: Array, n: Array, half: Array) -> tuple[Array, Array]:
    added = half + (n == 0)  # An empty arm gets no weight, but must stay finite.
    right, wrong = right + added, n - right + added
    return np.log(right / wrong), 1 / right + 1 / wrong


class Statistics(NamedTuple):
    """For one contrast: each study's own t, and the mean and variance of t in each pair of runs.

    ``slopes`` are the derivatives of those three by the angle.
    """

    t: Array
    mean: Array
    variance: Array
    slopes: tuple[Array, Array, Array]


class Selection(NamedTuple):
    """The selection model at copies of ``theta``: alpha and b, then what the gradient needs."""

    alpha: Array  # (copies, 1)
    b: Array  # (copies, studies)
    b_slope: Array  # by alpha
    step: Array  # alpha's last, taken after the rest was worked out
    effects: RandomEffects
    given_logits: tuple[Array, Array]  # b and its slope, at each pair of true logits
    slopes: Array  # each pair of runs' part in b_slope
    lean: Array  # z / scale there, where a = Phi(z)


class BinomialLikelihood:
    """A review's counts, ready for the likelihood at any p. ``centre`` is the GLMM's ``theta``.

    A first axis of ``theta`` holds *copies*: a point, and then any that lie a hair away from it in
    the GLMM's parameters, for the curvature. They share one search for alpha.
    """

    def __init__(self, frame: pd.DataFrame, centre: Array) -> None:
        keep_freed_memory()
        tp, fp, fn, tn = (frame[cell].to_numpy(float) for cell in CELLS)
        self._glmm = GlmmModel.from_counts(tp, fp, fn, tn)
        self._constants, self._observed = (
            self._glmm.constants(),
            logits_of(tp, tp + fn, tn, tn + fp),
        )
        mu_sens, mu_spec, tau_sens, tau_spec, _ = cholesky.natural_scale(centre, 2)[0]
        self._arms = Arm(tp + fn, mu_sens, tau_sens), Arm(tn + fp, mu_spec, tau_spec)
        self._possible = _possible_tables(*self._arms)
        self._recent: dict[float, Statistics] = {}

    def __call__(self, theta: Array, p: float, points: int) -> tuple[Array, Array]:
        """log L and its gradient, by ``points`` of quadrature, at (copies, problems, 7) values."""
        log_p, by_glmm = self._glmm.by_study(theta[..., GLMM], points)
        value, gradient = np.empty(theta.shape[:2]), np.empty((*theta.shape[:2], 8))
        for k, (beta, angle) in enumerate(theta[0, :, BETA:]):
            at, known = self.selection(theta[:, k], p), self.statistics(angle)
            log_own = log_p[:, k] + self._constants
            value[:, k] = log_likelihood(log_own, known.t, at.alpha, beta, at.b)
            gradient[:, k] = _selection_gradient(theta[:, k], known, at)
        gradient[..., GLMM] += by_glmm
        return value, gradient

    def at(self, theta: Array, p: float, points: int) -> tuple[float, Array]:
        """The same at one value."""
        value, gradient = self(theta[None, None], p, points)
        return float(value[0, 0]), gradient[0, 0, :SIZES]

    def statistics(self, angle: float) -> Statistics:
        """t of every table, observed and possible. A survey keeps coming back to a few angles."""
        if angle not in self._recent:
            if len(self._recent) > 5:
                self._recent.popitem()
            own, own_slope = t_statistic(self._observed, angle)
            t, slope = (x.reshape(4, len(own), -1) for x in t_statistic(self._possible, angle))
            mean = t.mean(axis=0)
            off = t - mean
            slopes = own_slope, slope.mean(axis=0), 2 * (off * slope).mean(axis=0)
            self._recent[angle] = Statistics(own, mean, (off**2).mean(axis=0), slopes)
        return self._recent[angle]

    def selection(self, theta: Array, p: float) -> Selection:
        """Find alpha and b for (copies, 7) values.

        Within a pair of runs t has a mean m and a variance v, so that, as in the normal model,
        a = Phi((alpha + beta m) / sqrt(1 + beta^2 v)).
        """
        beta, factor = theta[0, BETA], _factors(theta)
        _, m, v, _ = self.statistics(theta[0, ANGLE])
        effects = RandomEffects(*self._arms, theta[:, :2], factor @ factor.mT)
        chances, shift, scale = effects.table_chances(), beta * m, np.sqrt(1 + beta**2 * v)

        def publication(alpha: float) -> tuple[Array, Array]:
            a, density = probit(((alpha + shift) / scale).clip(-9, 9))
            return np.vecdot(chances, a), np.vecdot(chances, density / scale)

        # The search starts from the alpha that would do if each study's t were normal.
        centre = np.vecdot(chances, shift)
        spread = np.sqrt(np.maximum(np.vecdot(chances, scale**2 + shift**2) - centre**2, 1))
        alpha = solve_alpha(publication, p, normal_alpha(centre, spread, p), near=0.02)

        z = ((alpha + shift) / scale).clip(-9, 9)
        a, density = probit(z)
        given = effects.given_logits(a), effects.given_logits(density / scale)
        b, slope = np.maximum(effects.weights @ given[0].T, 1e-12), effects.weights @ given[1].T

        # Each copy takes its own last step of Newton's method, too short to need a afresh.
        excess, fall = (1 / b).sum(axis=1) - len(m) / p, (slope / b**2).sum(axis=1) + 1e-100
        step, slopes, lean = (excess / fall)[:, None], chances * density / scale, z / scale
        b, slope = np.maximum(b + step * slope, 1e-12), slope - step * np.vecdot(slopes, lean)
        return Selection(alpha + step, b, slope, step, effects, given, slopes, lean)


def _possible_tables(diseased: Arm, healthy: Arm) -> Logits:
    """The four tables that stand for each pair of runs: (2, 2, studies, runs, runs)."""
    n1, n0 = diseased.totals[:, None, None], healthy.totals[:, None, None]
    tp, tn = diseased.right[:, None, :, :, None], healthy.right[None, :, :, None, :]
    return logits_of(tp, n1, tn, n0)


def _selection_gradient(theta: Array, known: Statistics, at: Selection) -> Array:
    """Derivatives of sum(log a_i) - sum(log b_i), by each entry of ``theta`` and by `SIZES`.

    That is 1 / p, in units of the standard error of the mean of the 1 / b_i. alpha is set as if
    that mean were exactly 1 / p, but the studies' sizes are a sample too.
    """
    alpha, b, b_slope, step, effects, (given, given_slope), slopes, lean = at
    (t, m, v, (t_slope, m_slope, v_slope)), beta = known, theta[0, BETA]
    by_t = log_probit(alpha + beta * t)[1]

    # Whatever moves b also moves alpha, because sum(1 / b) must stay at N / p.
    by_total = (b_slope / b - by_t).sum(axis=1) / ((b_slope / b**2).sum(axis=1) + 1e-100)
    by_b = -1 / b + by_total[:, None] / b**2
    by_mu, by_omega = effects.gradient(by_b @ given + step * by_b @ given_slope)
    by_factor = 2 * (by_omega @ _factors(theta))[:, cholesky.triangle(2)]
    by_beta = by_t @ t + by_b @ np.vecdot(slopes, m - beta * lean * v)
    by_angle = by_t @ t_slope + by_b @ np.vecdot(slopes, m_slope - beta / 2 * lean * v_slope)
    by_sizes = by_total * np.std(1 / b[0], ddof=1) * np.sqrt(len(t))
    return np.column_stack([by_mu, by_factor, by_beta, beta * by_angle, by_sizes])


def _factors(theta: Array) -> Array:
    factors = np.zeros((len(theta), 2, 2))
    factors[:, cholesky.triangle(2)] = theta[:, FACTOR]
    return factors
