"""Find the maximum of the probit selection likelihood, in any dimension."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from filedrawer.inference import cholesky
from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.intervals import critical_value
from filedrawer.inference.normal import NormalData, NormalFit, finish
from filedrawer.inference.optimise import (
    FREE,
    Maximum,
    invert_information,
    maximise,
    observed_information,
)
from filedrawer.notes import ForPython, Note
from filedrawer.papers.publication.likelihood import SelectionLikelihood
from filedrawer.standard.funnel import FEW_STUDIES

_BOUNDS_HELD = Note(
    "The intervals take the selection parameters that are on a bound as known.",
    code="held_as_known",
)
_SECOND_PEAK = Note(
    "The likelihood has a second peak, almost as high, whose means lie outside these intervals. "
    "The result is less certain than they suggest.",
    code="second_peak",
)


def rough_guide_notes(n: int, p: float) -> tuple[str, ...]:
    """A caution for an adjustment that rests on few studies."""
    text = f"{n} studies say little about selection: read this as a rough guide."
    return (Note(text, code="rough_guide"),) if p < 1 and n < FEW_STUDIES else ()


def fit_probit_selection(
    data: NormalData,
    unadjusted: NormalFit,
    *,
    p: float,
    contrast: Array | None,
    beta_max: float,
    absolute_t: bool = False,
    near: Sequence[Array] = (),
) -> NormalFit:
    """Maximise the likelihood of the published studies, given the share ``p`` published.

    Parameters
    ----------
    unadjusted : NormalFit
        ``fit_normal(data)``: the answer at p = 1, and the centre of the starting points.
    contrast : array or None
        ``None`` estimates a contrast between the first two quantities.
    near : sequence of arrays
        More starting points: the ``theta`` of fits at neighbouring values of p.
    """
    if p == 1:
        return unadjusted
    d, core = data.d, cholesky.n_core(data.d)
    likelihood = SelectionLikelihood(data, p, contrast, absolute_t)
    extra, limits = ["beta"], [(0.0, beta_max)]
    if contrast is None:
        extra.append("angle")
        limits.append((0.0, np.pi / 2))
    starts = [np.append(unadjusted.theta, tail) for tail in _tails(contrast is None, beta_max)]
    starts += [theta for theta in near if len(theta) == core + len(limits)]
    bounds = [FREE] * core + limits
    top = maximise(likelihood, [cholesky.off_the_bounds(theta, d) for theta in starts], bounds)
    theta, held = cholesky.settle_on_bounds(likelihood, top.theta, d)
    information = observed_information(likelihood, theta)

    notes = bound_notes(theta[core:], beta_max)
    bounded = (theta[:, None] == np.array(bounds)).any(axis=1)
    if theta[core] == 0:
        held[core + 1 :] = True
    # The paper counts a bounded beta as free. That is kept wherever the information allows it.
    if bounded.any() and (held.any() or invert_information(information) is None):
        held |= bounded
        notes.append(_BOUNDS_HELD)
    if _has_rival(top, information, held, d):
        notes.append(_SECOND_PEAK)

    top = replace(top, theta=theta)
    estimate = finish(top, information, held, data.labels, extra=extra, notes=notes)
    parameters = {**estimate.parameters.to_dict(), "alpha": likelihood.selection(theta).alpha}
    return replace(estimate, parameters=pd.Series(parameters))


def bound_notes(selection: Array, beta_max: float) -> list[str]:
    """A sentence for each bound that beta, or the angle of an estimated contrast, has reached."""
    beta, *angle = selection
    if beta == 0:
        text = (
            "The steepness of selection is estimated as 0, its lower bound: the data show no sign "
            "of this kind of selection, so the missing studies are taken to resemble the published "
            "ones."
        )
        return [Note(text, code="no_selection")]
    notes: list[str] = []
    if beta == beta_max:
        text = (
            f"The steepness of selection is on its upper bound of {beta_max:g}, and the data would "
            "accept more. Raise that bound"
        )
        advice = Note(ForPython(", beta_max,"), " to see how much the result depends on it.")
        notes.append(Note(text, advice, code="steepest_selection"))
    if angle in ([0], [np.pi / 2]):
        side = "sensitivity" if angle == [0] else "specificity"
        text = f"The estimated contrast is on its bound: all the weight falls on {side}."
        notes.append(Note(text, code="contrast_on_bound"))
    return notes


def _has_rival(top: Maximum, information: Array, held: Mask, d: int) -> bool:
    """Whether a peak that the data do not reject lies outside the means' 95% Wald intervals."""
    covariance = invert_information(information, held)
    if covariance is None:
        return False
    z = critical_value(0.95)
    reach = z * np.sqrt(np.diag(covariance)[:d])
    return any(
        2 * (top.value - rival.value) < z**2 and (abs(rival.theta - top.theta)[:d] > reach).any()
        for rival in top.rivals
    )


def _tails(estimated: bool, beta_max: float) -> list[list[float]]:
    """Starting values of beta and the angle. Faint, gentle and steep selection are rival peaks."""
    faint, gentle, middle = min(0.01, beta_max / 8), min(0.3, beta_max / 4), min(1.0, beta_max / 2)
    if not estimated:
        return [[gentle], [middle], [beta_max], [faint]]
    tails = [[gentle, 1 / 4], [middle, 0], [middle, 1 / 2], [beta_max, 1 / 6], [beta_max, 1 / 3]]
    return [[beta, np.pi * turn] for beta, turn in [*tails, [faint, 1 / 4]]]
