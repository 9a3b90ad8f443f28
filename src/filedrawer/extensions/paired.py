"""The bivariate model for several rows a study, whose gap may vary from study to study.

Row r of study i has the linear predictor X_ir b + L z_i + S e_ir. The effects z_i are shared by the
study's rows, as in `likelihood`. Each row's e_ir is its own, and S = diag(s_sens, s_spec). In
lme4's terms that is (0 + sens + spec | study) + (0 + sens + spec || study:row).

``theta`` is that of `likelihood`, followed by s_sens and s_spec. A study of R rows has 2 + 2 R
random effects, too many for a grid, so the integral is Laplace's, as in lme4.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from filedrawer.inference import cholesky
from filedrawer.inference.arrays import Array
from filedrawer.inference.quadrature import integrate
from filedrawer.standard.glmm.likelihood import (
    CROSS,
    FACTOR,
    GlmmModel,
    Solution,
    as_least_squares,
    climb,
    settle,
    starting_points,
)
from filedrawer.standard.glmm.observations import NormalLogits


@dataclass(frozen=True)
class PairedModel(GlmmModel):
    """A `GlmmModel` in which every row also has effects of its own."""

    def scores(self, theta: Array, points: int) -> tuple[Array, Array]:
        """As in `GlmmModel`. Studies with equally many rows are integrated together."""
        lead, coefficients = theta.shape[:-1], np.delete(theta[..., :-2], FACTOR, axis=-1)
        shared = np.zeros((*lead, 1, 2, 2))
        shared[..., 0, cholesky.triangle(2)] = theta[..., FACTOR]
        present = self.data.approximate()[1].sum(axis=(2, 3)) > 0
        lengths = present.shape[1] - present[:, ::-1].argmax(axis=1)
        values = np.zeros((*lead, len(lengths)))
        gradients = np.zeros((*values.shape, theta.shape[-1]))
        for rows in np.unique(lengths):
            # The rows go side by side, as one row of 2 R outcomes with the factor (L, S).
            at, width = np.flatnonzero(lengths == rows), 2 * rows
            columns = {
                field.name: getattr(self.data, field.name)[at, :rows].reshape(-1, 1, width, 1)
                for field in fields(self.data)[:2]
            }
            design = self.design[at, :rows].reshape(len(at), width, -1)
            own = np.tile(theta[..., None, None, -2:], rows) * np.eye(width)
            factor = np.concatenate([np.tile(shared, (rows, 1)), own], axis=-1)
            offset = np.einsum("njp,...p->...nj", design, coefficients)[..., None, :, None]
            part = integrate(replace(self.data, **columns), offset, factor, points)

            slopes = np.einsum("njp,...nj->...np", design, part.by_offset[..., 0, :, 0])
            by_row = (*lead, len(at), rows, 2)
            by_shared = part.by_factor[..., :2].reshape(*by_row, 2).sum(axis=-3)
            by_own = np.diagonal(part.by_factor[..., 2:], axis1=-2, axis2=-1).reshape(by_row)
            parts = [slopes[..., :2], by_shared[..., cholesky.triangle(2)], slopes[..., 2:]]
            gradients[..., at, :] = np.concatenate([*parts, by_own.sum(axis=-2)], axis=-1)
            values[..., at] = part.log_likelihood
        return values, gradients


@dataclass(frozen=True, kw_only=True)
class PairedSolution(Solution):
    """A `Solution`, whose information allows for ``tau_within``: s_sens and s_spec."""

    tau_within: Array


def maximise_paired(model: PairedModel, *, correlated: bool) -> PairedSolution:
    """Climb from the spread lying mostly between studies, and from its lying within them."""
    first = starting_points(model, correlated)[0]
    spread = np.array([first[2], np.hypot(*first[3:5])])
    starts = np.array([np.r_[first, 0.4 * spread], np.r_[first, spread]])
    starts[1, FACTOR] *= 0.5, -0.5, 0.5
    free = np.ones(starts.shape[1], dtype=bool)
    free[CROSS] = correlated
    top, best = climb(model, starts, free, 1, retry=correlated)

    theta, held = settle(lambda x: model.log_likelihood(x, 1), top.parameters[best], free)
    information = top.information[best]
    if np.abs(theta - top.parameters[best]).max() > 1e-3:
        information = climb(model, theta[None], ~held, 1)[0].information[0]
    if isinstance(model.data, NormalLogits):
        information = as_least_squares(information[:-2, :-2])
    else:
        link, own = information[:-2, -2:], information[-2:, -2:]
        information = information[:-2, :-2] - link @ np.linalg.pinv(own, hermitian=True) @ link.T
    value = float(top.log_likelihood[best] + model.constants().sum())
    within = np.abs(theta[-2:])
    within[within <= 1e-4] = 0
    converged = bool(top.converged[best])
    return PairedSolution(
        theta[:-2], information, held[:-2], value, converged, 1, tau_within=within
    )
