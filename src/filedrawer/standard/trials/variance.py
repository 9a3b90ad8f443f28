"""The variance between trials, tau^2, from effects ``y`` with variances ``v`` of their own."""

import numpy as np
from scipy.optimize import brentq

from filedrawer.inference.arrays import Array


def cochran_q(y: Array, v: Array, centre: float) -> float:
    """Q = sum((y - centre)^2 / v), which is about k - 1 if k trials differ by chance alone."""
    return float(np.sum((y - centre) ** 2 / v))


def typical_variance(v: Array) -> float:
    """s^2 = (k - 1) / (sum w - sum w^2 / sum w), where w = 1 / v. It needs two trials."""
    w = 1 / v
    return float((len(v) - 1) / (w.sum() - w @ w / w.sum()))


def dersimonian_laird(q: float, v: Array) -> float:
    """The tau^2 at which Q is as expected: (Q / (k - 1) - 1) s^2, or 0 if that is negative."""
    if len(v) == 1:
        return 0.0
    return max(q / (len(v) - 1) - 1, 0.0) * typical_variance(v)


def i_squared(tau2: float, v: Array) -> float:
    """The share of the spread that is not chance: tau^2 / (tau^2 + s^2)."""
    return tau2 / (tau2 + typical_variance(v)) if tau2 > 0 else 0.0


def reml(y: Array, v: Array) -> float:
    """The tau^2 that maximises the restricted likelihood.

    With w = 1 / (v + tau^2), and r the distance of each y from their weighted mean::

        2 log L = sum(log w) - log(sum w) - sum(w r^2)

    It can have several peaks, so all those that a grid brackets are compared.
    """
    if len(y) == 1:
        return 0.0

    def height(tau2: float) -> float:
        w = 1 / (v + tau2)
        r = y - w @ y / w.sum()
        return float(np.log(w).sum() - np.log(w.sum()) - w @ r**2)

    def slope(tau2: float | Array) -> Array:
        w = 1 / np.add.outer(v, tau2)  # A grid of tau2 gives a column for each.
        total = w.sum(axis=0)
        r = np.subtract.outer(y, y @ w / total)
        return np.asarray((w**2 * (r**2 + 1 / total)).sum(axis=0) - total)

    # The slope is negative once tau2 passes the sum of squares by the largest variance.
    ceiling = np.sum((y - y.mean()) ** 2) + v.max()
    grid = np.append(0, np.geomspace(v.min() / 10, ceiling, 48))
    rising = slope(grid) > 0
    brackets = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = [brentq(slope, grid[j], grid[j + 1], xtol=1e-10 * v.min()) for j in brackets]
    return float(max([0.0, *peaks], key=height))
