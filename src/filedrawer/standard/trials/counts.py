"""Pooling counts of events: the methods of Mantel and Haenszel, and of Peto.

``counts`` has four rows, events_t, n_t, events_c and n_c, and a column for each trial. In the
formulas a trial has a of n1 events on treatment and c of n2 on control, b and d patients without
one, and N patients in all.
"""

import numpy as np

from filedrawer.inference.arrays import Array
from filedrawer.standard.effects import corrected_cells, effect_of_events


def mantel_haenszel(measure: str, counts: Array) -> tuple[float, float, Array]:
    """The pooled log ratio or difference, its standard error, and each trial's weight.

    As in RevMan, a trial with an empty cell has 0.5 added to all four.
    """
    if measure == "rd":
        return _risk_difference(counts)
    if measure == "rr":
        return _risk_ratio(counts)
    return _odds_ratio(counts)


def _odds_ratio(counts: Array) -> tuple[float, float, Array]:
    """sum(R) / sum(S), where R = a d / N and S = b c / N, which is the weight."""
    a, b, c, d = corrected_cells(*counts)
    N = a + b + c + d
    R, S, P, Q = a * d / N, b * c / N, (a + d) / N, (b + c) / N
    variance = (
        P @ R / R.sum() ** 2 + (P @ S + Q @ R) / (R.sum() * S.sum()) + Q @ S / S.sum() ** 2
    ) / 2
    return np.log(R.sum() / S.sum()), np.sqrt(variance), S


def _risk_ratio(counts: Array) -> tuple[float, float, Array]:
    """sum(R) / sum(S), where S = c n1 / N is the weight, and R is S times the trial's own ratio.

    So R = a n2 / N, except that RevMan keeps a ratio of exactly 1 if everybody had the event.
    """
    a, b, c, d = corrected_cells(*counts)
    n1, n2, N = a + b, c + d, a + b + c + d
    S = c * n1 / N
    R = S * np.exp(effect_of_events("rr", *counts)[0])
    variance = np.sum((n1 * n2 * (a + c) - a * c * N) / N**2) / (R.sum() * S.sum())
    return np.log(R.sum() / S.sum()), np.sqrt(variance), S


def _risk_difference(counts: Array) -> tuple[float, float, Array]:
    """The mean of the trials' own differences, with the weights w = n1 n2 / N."""
    _, n1, _, n2 = counts
    y, se = effect_of_events("rd", *counts)
    w = n1 * n2 / (n1 + n2)
    return w @ y / w.sum(), np.sqrt(w**2 @ se**2) / w.sum(), w


def peto_effects(counts: Array) -> tuple[Array, Array]:
    """Peto's log odds ratio, (a - E) / V, and its standard error, 1 / sqrt(V).

    With no effect, a has the mean E = n1 (a + c) / N and the variance
    V = n1 n2 (a + c) (b + d) / (N^2 (N - 1)). An empty cell needs no correction. If nobody or
    everybody had the event, V is 0, and the trial has no weight.
    """
    a, n1, c, n2 = counts
    N, events = n1 + n2, a + c
    E, V = n1 * events / N, n1 * n2 * events * (N - events) / (N**2 * (N - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(V == 0, 0, (a - E) / V), 1 / np.sqrt(V)
