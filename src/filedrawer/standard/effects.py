"""From the two arms of a trial to an effect and its standard error, by RevMan's formulas.

The functions take arrays with an entry for each trial, and trust them: checking is the reader's
job. Treatment comes first, and ratios are returned as natural logarithms. Two results are special:

- NaN for both is a **gap**: a figure that the effect needs is missing.
- An effect of 0 with an infinite standard error is a trial that **did report, but has no weight**,
  as when neither arm had an event. RevMan prints "Not estimable".
"""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from filedrawer.checks import check_choice

Array: TypeAlias = NDArray[np.float64]

OF_EVENTS, OF_MEANS = ("rr", "or", "rd"), ("md", "smd")
#: The measures that are held as logarithms. "ratio" is any other one, such as a ratio of rates.
RATIOS = ("rr", "or", "hr", "ratio")
EFFECT_MEASURES = {
    "rr": "risk ratio",
    "or": "odds ratio",
    "rd": "risk difference",
    "md": "mean difference",
    "smd": "standardised mean difference",
    "hr": "hazard ratio",
    "ratio": "ratio",
}
#: The ratings of the risk that a gap hides a result.
RISKS = ("low", "high", "unclear")


def effects_of(measure: str, arms: pd.DataFrame) -> tuple[Array, Array]:
    """Each row's effect and standard error, from columns such as ``events_t`` and ``sd_c``."""
    names = ("events", "n") if measure in OF_EVENTS else ("mean", "sd", "n")
    figures = (arms[f"{name}_{side}"].to_numpy(float) for side in "tc" for name in names)
    with np.errstate(invalid="ignore"):
        return (effect_of_events if measure in OF_EVENTS else effect_of_means)(measure, *figures)


def corrected_cells(events_t: Array, n_t: Array, events_c: Array, n_c: Array) -> Array:
    """The cells a, b, c and d as rows, with 0.5 added to all four of a trial that has a 0."""
    cells = np.array([events_t, n_t - events_t, events_c, n_c - events_c], dtype=float)
    return np.asarray(cells + 0.5 * (cells == 0).any(axis=0))


def effect_of_events(
    measure: str, events_t: Array, n_t: Array, events_c: Array, n_c: Array
) -> tuple[Array, Array]:
    """The log risk ratio, log odds ratio or risk difference, and its standard error.

    With a of n1 events on treatment and c of n2 on control, and b and d without one::

        rr   log((a / n1) / (c / n2))   variance 1/a - 1/n1 + 1/c - 1/n2
        or   log(a d / (b c))           variance 1/a + 1/b + 1/c + 1/d
        rd   a / n1 - c / n2            variance a b / n1^3 + c d / n2^3

    A trial with an empty cell has 0.5 added to all four, except in the risk difference itself.
    If every patient had the event, the risk ratio stays 1, and the odds ratio has no weight.
    """
    check_choice("measure", measure, OF_EVENTS)
    a, b, c, d = corrected_cells(events_t, n_t, events_c, n_c)
    n1, n2 = a + b, c + d
    if measure == "rd":
        return events_t / n_t - events_c / n_c, np.sqrt(a * b / n1**3 + c * d / n2**3)
    silent, full = events_t + events_c == 0, events_t + events_c == n_t + n_c
    if measure == "rr":
        y, variance = np.log(a / n1 / (c / n2)), 1 / a - 1 / n1 + 1 / c - 1 / n2
    else:
        y, variance = np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d
        silent |= full
    silent &= ~np.isnan(y)
    return np.where(silent | full, 0, y), np.where(silent, np.inf, np.sqrt(variance))


def effect_of_means(
    measure: str, mean_t: Array, sd_t: Array, n_t: Array, mean_c: Array, sd_c: Array, n_c: Array
) -> tuple[Array, Array]:
    """The mean difference or Hedges' g, and its standard error.

    With N = n1 + n2 patients, and s the pooled standard deviation::

        md    m1 - m2                              variance s1^2 / n1 + s2^2 / n2
        smd   g = (1 - 3 / (4N - 9)) (m1 - m2) / s   variance N / (n1 n2) + g^2 / (2 (N - 3.94))

    metafor has the exact factor in g, and 2N in its variance. A standard deviation of 0 is how
    RevMan's files show one that was not given, so it makes a gap.
    """
    check_choice("measure", measure, OF_MEANS)
    usable = (sd_t > 0) & (sd_c > 0) & (n_t + n_c >= 4)
    y, n = np.where(usable, mean_t - mean_c, np.nan), np.where(usable, n_t + n_c, np.nan)
    if measure == "md":
        return y, np.where(np.isnan(y), np.nan, np.sqrt(sd_t**2 / n_t + sd_c**2 / n_c))
    s = np.sqrt(((n_t - 1) * sd_t**2 + (n_c - 1) * sd_c**2) / (n - 2))
    g = (1 - 3 / (4 * n - 9)) * y / s
    return g, np.sqrt(n / (n_t * n_c) + g**2 / (2 * (n - 3.94)))


def combine_groups(groups: Array, *, split: bool = False) -> Array:
    """One arm, from the rows that a trial with several arms has for it.

    Call it once for treatment and once for control. The mean and standard deviation are those of
    all the patients together.

    Parameters
    ----------
    groups : array
        A row for each group: n, events, mean and standard deviation, NaN where they do not apply.
    split : bool
        Identical rows are taken for one shared group, and counted once. But reviewers often divide
        a shared group between its rows, and equal halves look just the same. Say so with ``split``,
        and every row counts. Wrongly left out, it costs precision; wrongly given, it invents some.
    """
    if not split:
        groups = groups[np.unique(np.nan_to_num(groups, nan=-1), axis=0, return_index=True)[1]]
    if len(groups) == 1:
        return np.array(groups[0], dtype=float)
    n, events, mean, sd = groups.T
    centre = n @ mean / n.sum()
    squares = (n - 1) @ np.where(sd > 0, sd, np.nan) ** 2 + n @ (mean - centre) ** 2
    return np.array([n.sum(), events.sum(), centre, np.sqrt(squares / (n.sum() - 1))])
