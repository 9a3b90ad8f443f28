"""Maximise a log-likelihood, and measure its curvature at the top.

`maximise` takes one likelihood. `maximise_batch` takes many small ones: a GLMM's costs little more
for a hundred parameter vectors than for one, so its fits, or its starts, climb side by side.
Curvature comes from `information_from_gradients`, or else from `information_from_values`.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.machine import one_thread

#: A log-likelihood: parameters -> (value, gradient).
Objective = Callable[[Array], tuple[float, Array]]
#: Takes parameters (copies, problems, size) and the numbers of those problems. Returns
#: log-likelihoods (copies, problems) and gradients (copies, problems, size).
BatchObjective = Callable[[Array, NDArray[np.intp]], tuple[Array, Array]]
Bounds = Sequence[tuple[float, float]]

FREE = (-np.inf, np.inf)

#: A climb ends this near to a known peak, in every parameter and in the log-likelihood.
_NEAR = 0.05


@dataclass(frozen=True)
class Maximum:
    """The best point found, and the ``rivals`` at which other climbs came to rest."""

    theta: Array
    value: float
    converged: bool
    rivals: tuple["Maximum", ...] = ()


@one_thread()
def maximise(
    objective: Objective,
    starts: Iterable[Array],
    bounds: Bounds | None = None,
    *,
    flat: float = 1e-3,
) -> Maximum:
    """Climb from every start and keep the highest point.

    It has converged if no feasible direction is steeper than ``flat``, whatever the optimiser's own
    report.
    """
    tops: list[Maximum] = []
    for start in starts:
        with suppress(_AlreadyFound):
            known = [top for top in tops if top.converged]
            tops.append(_climb(objective, start, bounds, flat, known))
    best = max(tops, key=lambda top: top.value)
    for _ in range(4):
        if best.converged:
            break
        # A fresh climb forgets the poor curvature estimate that stalled the last one.
        best = _climb(objective, best.theta, bounds, flat, [])
    return replace(best, rivals=tuple(top for top in tops if top.converged and top is not best))


class _AlreadyFound(Exception):
    """A climb has all but reached a peak that an earlier one found."""


def _climb(
    objective: Objective, start: Array, bounds: Bounds | None, flat: float, known: list[Maximum]
) -> Maximum:
    def descend(theta: Array) -> tuple[float, Array]:
        value, gradient = objective(theta)
        if not np.isfinite(value + gradient.sum()):
            return 1e12, np.ones_like(theta)
        for top in known:
            if 0 <= top.value - value < _NEAR and np.abs(theta - top.theta).max() < _NEAR:
                raise _AlreadyFound
        return -value, -gradient

    options = {"ftol": 1e-14, "gtol": flat / 50, "maxcor": 25, "maxiter": 500}
    with np.errstate(all="ignore"):
        found = minimize(
            descend, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
    step = found.x - found.jac
    if bounds is not None:
        step = np.clip(step, *np.transpose(bounds))
    level = np.abs(step - found.x).max() < flat and found.fun < 1e12
    return Maximum(found.x, -float(found.fun), bool(level))


class BatchMaxima(NamedTuple):
    """Where each climb ended, with the observed information there."""

    parameters: Array
    log_likelihood: Array
    information: Array
    converged: Mask


@one_thread()
def maximise_batch(
    objective: BatchObjective, starts: Array, *, tolerance: float = 1e-11
) -> BatchMaxima:
    """Maximise from each row of ``starts``, until a Newton step would gain under ``tolerance``."""
    x = starts.astype(float)
    active = np.arange(len(x))

    def evaluate(points: Array) -> tuple[Array, Array, Array]:
        return information_from_gradients(lambda copies: objective(copies, active), points)

    value, gradient, information = evaluate(x)
    radius = np.ones(len(x))
    converged = np.zeros(len(x), dtype=bool)
    for _ in range(100):
        step, gain = newton_step(gradient[active], information[active])
        converged[active] = gain < tolerance
        going = ~converged[active] & (radius[active] > 1e-9)
        active, step = active[going], step[going]
        if not active.size:
            break
        length = np.abs(step).max(axis=1)
        allowed = np.minimum(length, radius[active])
        trial = x[active] + step * (allowed / length)[:, None]
        new_value, new_gradient, new_information = evaluate(trial)
        rounding = 1e-8 + 1e-14 * np.abs(new_value)
        better = new_value > value[active] - rounding
        radius[active] = np.where(better, np.clip(2 * allowed, radius[active], 2), allowed / 4)
        moved = active[better]
        x[moved], value[moved] = trial[better], new_value[better]
        gradient[moved], information[moved] = new_gradient[better], new_information[better]
    return BatchMaxima(x, value, information, converged)


def newton_step(gradient: Array, information: Array, flat: float = 1e-5) -> tuple[Array, Array]:
    """Newton's step I^-1 g, turned uphill, and the gain g' I^-1 g / 2 that it promises.

    No direction counts as less curved than ``flat``. Leading axes hold separate problems.
    """
    curvature, axes = np.linalg.eigh(information)
    slope = (gradient[..., None, :] @ axes)[..., 0, :]
    move = slope / np.maximum(np.abs(curvature), flat)
    # A standard deviation of 0 always has slope 0. Where that is a saddle, step off it.
    saddle = curvature < -100 * flat
    move = np.where(saddle, np.copysign(np.maximum(np.abs(move), 0.2), slope), move)
    gain = np.where(saddle.any(axis=-1), np.inf, (slope * move).sum(axis=-1) / 2)
    return (axes @ move[..., None])[..., 0], gain


def information_from_gradients(
    function: Callable[[Array], tuple[Array, Array]], point: Array, width: Array | float = 1e-6
) -> tuple[Array, Array, Array]:
    """Value, gradient and minus the Hessian, by forward differences of the exact gradient.

    ``function`` takes copies of the point along a new first axis: the point itself, and then one
    that has moved by ``width`` in each parameter. Any other leading axes hold separate problems.
    """
    size = point.shape[-1]
    shifts = width * np.eye(size + 1, size, k=-1)
    value, gradient = function(np.moveaxis(point[..., None, :] + shifts, -2, 0))
    information = np.moveaxis(gradient[0] - gradient[1:], 0, -1) / width
    return value[0], gradient[0], (information + information.mT) / 2


def observed_information(objective: Objective, theta: Array) -> Array:
    """Minus the Hessian at one point. The errors of a forward and a backward difference cancel."""

    def each(copies: Array) -> tuple[Array, Array]:
        values, gradients = zip(*map(objective, copies), strict=True)
        return np.array(values), np.array(gradients)

    width = 1e-5 * np.maximum(1, np.abs(theta))
    ahead, behind = (information_from_gradients(each, theta, w)[2] for w in (width, -width))
    return (ahead + behind) / 2


def information_from_values(
    function: Callable[[Array], Array], point: Array, width: float
) -> tuple[float, Array, Array]:
    """Value, gradient and minus the Hessian of a log-likelihood that has no exact gradient.

    ``function`` takes points as rows. A point that borders on impossible ones counts as one.
    """
    size = len(point)
    stencil, i, j = _stencil(size)
    values = function(point + width * stencil)
    if not np.isfinite(values).all():
        return -np.inf, np.zeros(size), np.zeros((size, size))
    ahead, behind = values[1:].reshape(2, -1)
    bend = (2 * values[0] - ahead - behind) / width**2
    information = np.diag(bend[:size])
    information[i, j] = information[j, i] = (bend[size:] - bend[i] - bend[j]) / 2
    return float(values[0]), (ahead - behind)[:size] / (2 * width), information


@cache
def _stencil(size: int) -> tuple[Array, NDArray[np.intp], NDArray[np.intp]]:
    """No move, then a move each way in every parameter and in every pair (i, j) of them."""
    (i, j), single = np.triu_indices(size, k=1), np.eye(size)
    moves = np.vstack([single, single[i] + single[j]])
    return np.vstack([np.zeros(size), moves, -moves]), i, j


def invert_information(information: Array, held: Mask | None = None) -> Array | None:
    """Covariance of the estimates, with the ``held`` parameters taken as known.

    Returns ``None`` where the information on the others is not positive definite.
    """
    free = np.ones(len(information), bool) if held is None else ~held
    block = information[np.ix_(free, free)]
    if not np.isfinite(block).all() or (np.diag(block) <= 0).any():
        return None
    scale = np.sqrt(np.outer(np.diag(block), np.diag(block)))
    if np.linalg.eigvalsh(block / scale)[0] < 1e-8:
        return None
    covariance = np.zeros_like(information)
    covariance[np.ix_(free, free)] = np.linalg.inv(block / scale) / scale
    return covariance
