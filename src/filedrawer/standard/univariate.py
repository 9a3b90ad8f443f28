"""One number per study, as the funnel methods need it, and its random-effects analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from filedrawer.checks import check_choice, refusal
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.notes import Option, listing
from filedrawer.standard.few_studies import arm_sizes
from filedrawer.standard.reitsma import to_logits
from filedrawer.standard.trials.results import Results, measure_in_words, take_results
from filedrawer.standard.trials.table import Trials
from filedrawer.tables import CELLS, is_log_ratio, names

#: Each measure's name in words, and its weights on logit sensitivity and logit specificity.
CONTRASTS = {
    "dor": ("log diagnostic odds ratio", (1.0, 1.0)),
    "sensitivity": ("logit sensitivity", (1.0, 0.0)),
    "specificity": ("logit specificity", (0.0, 1.0)),
}
OUTCOMES = ("y1", "y2")


@dataclass(frozen=True)
class Measure:
    """Each study's estimate ``y``, variance ``v`` and, if it is known, effective size."""

    name: str
    y: Array
    v: Array
    size: Array | None
    notes: tuple[str, ...]


def take_measure(frame: pd.DataFrame, measure: str, correction: str) -> Measure:
    """Reduce a checked table to the log diagnostic odds ratio or to one of the logits."""
    check_choice("measure", measure, CONTRASTS)
    name, weights = CONTRASTS[measure]
    data, notes = to_logits(frame, correction)
    contrast, size = np.array(weights), None
    if set(CELLS) <= set(frame.columns):
        diseased, healthy = arm_sizes(frame).T
        effective = 4 * diseased * healthy / (diseased + healthy)
        size = {"dor": effective, "sensitivity": diseased, "specificity": healthy}[measure]
    y, v = with_exact_ties(data.y @ contrast, data.within @ contrast @ contrast)
    return Measure(name, y, v, size, notes)


def _kinds_shown(studies: object) -> Sequence[str]:
    columns = studies.columns if isinstance(studies, pd.DataFrame) else ()
    return names.kinds_shown({role for column in columns for role in names.roles_of(str(column))})


def holds_outcomes(studies: object) -> bool:
    """Tell a table of two outcomes from one of test accuracy, by its headers."""
    return _kinds_shown(studies) == ["outcomes"]


def require_outcome(studies: object) -> None:
    """Refuse a table of trials for which no outcome was named."""
    if not isinstance(studies, pd.DataFrame) or _kinds_shown(studies):
        return
    if {"study", "outcome", "y", "se"} <= set(studies.columns):
        outcomes = Trials(studies).outcomes
        option = Option("outcome", among=tuple(outcomes))
        raise refusal("This is a table of trials. Give ", option, f" one of: {listing(outcomes)}.")


def take_trials(trials: pd.DataFrame, outcome: str) -> tuple[Measure, Results]:
    """One outcome of a table of trials, if it has enough results for a funnel."""
    results = take_results(trials, outcome)
    if len(results.y) < 3:
        raise DataError(f"A funnel needs 3 or more results, and {outcome!r} has {len(results.y)}.")
    n = results.table.n[results.rows]
    size = None if np.isnan(n).any() else n
    name = measure_in_words(results.measure)
    return Measure(name, results.y, results.se**2, size, results.notes), results


def take_outcome(frame: pd.DataFrame, effect: str) -> Measure:
    """One outcome of a checked table, in the studies that report it."""
    check_choice("measure", effect, OUTCOMES)
    y, se = frame.loc[frame[effect].notna(), [effect, f"se{effect[1]}"]].to_numpy(float).T
    name = f"outcome {effect[1]}{' (log ratio)' if is_log_ratio(frame, effect) else ''}"
    return Measure(name, y, se**2, None, ())


def with_exact_ties(y: Array, v: Array) -> tuple[Array, Array]:
    """Ranks must see equal values as ties, whatever rounding error their sums have picked up."""
    return np.round(y, 12), np.array([float(f"{x:.12g}") for x in v])


@dataclass(frozen=True)
class Regression:
    """A weighted regression. The intercept comes first; ``tau2`` is the between-study variance."""

    coefficients: Array
    se: Array
    residuals: Array
    tau2: float
    log_likelihood: float


def least_squares(y: Array, v: Array, x: Array | None = None, tau2: float = 0.0) -> Regression:
    """Regress ``y`` on a constant and perhaps ``x``, taking the variances ``v + tau2`` as known."""
    weight = 1 / (v + tau2)
    total = weight.sum()
    mean = weight @ y / total
    coefficients, variances, residuals = [mean], [1 / total], y - mean
    if x is not None:
        centre = weight @ x / total
        spread = weight @ (x - centre) ** 2
        slope = weight @ ((x - centre) * residuals) / spread
        coefficients = [mean - slope * centre, slope]
        variances = [1 / total + centre**2 / spread, 1 / spread]
        residuals = residuals - slope * (x - centre)
    deviance = np.log(2 * np.pi / weight).sum() + weight @ residuals**2
    return Regression(np.array(coefficients), np.sqrt(variances), residuals, tau2, -deviance / 2)


def random_effects(y: Array, v: Array, x: Array | None = None) -> Regression:
    """The same regression, with the between-study variance estimated by maximum likelihood.

    The likelihood can have several peaks, so all those that a grid brackets are compared.
    """

    def score(tau2: float) -> float:
        weight = 1 / (v + tau2)
        return float(np.sum((weight * least_squares(y, v, x, tau2).residuals) ** 2 - weight))

    # The score is negative once tau2 passes the sum of squares by the largest variance.
    ceiling = np.sum((y - y.mean()) ** 2) + v.max()
    grid = np.append(0, np.geomspace(v.min() / 10, ceiling, 24))
    rising = np.array([score(tau2) > 0 for tau2 in grid])
    brackets = np.flatnonzero(rising[:-1] & ~rising[1:])
    peaks = [brentq(score, grid[j], grid[j + 1], xtol=1e-12 * v.min()) for j in brackets]
    fits = [least_squares(y, v, x, tau2) for tau2 in [0.0, *peaks]]
    return max(fits, key=lambda fit: fit.log_likelihood)
