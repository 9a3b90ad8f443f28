"""Single and multiple imputation of missing 2x2 tables (Ensor et al. 2018, section 2)."""

from collections.abc import Iterable
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import expit

from filedrawer.checks import check_choice
from filedrawer.errors import FitWarning
from filedrawer.inference.arrays import Array, Seed
from filedrawer.notes import ForPython, Note, warn
from filedrawer.papers.thresholds.consistency import Direction
from filedrawer.papers.thresholds.grid import (
    BY_GROUP,
    CountArray,
    Groups,
    ThresholdGrid,
    check_reach,
    format_thresholds,
    lay_out,
)
from filedrawer.tables import CELLS, NOTES

# Spacing is "very unequal" when going by order misplaces a threshold by this share of the range.
# The paper's extreme scenarios exceed it and its moderate ones do not.
_MISPLACEMENT_LIMIT = 0.18


def draw_sequence(start: int, end: int, r: int, rng: np.random.Generator) -> CountArray:
    """Draw r counts that run monotonely from `start` to `end`, every such sequence equally likely.

    With n possible values, the sequences match one to one with the ways to pick r distinct
    numbers out of n + r - 1: sort the pick and subtract its ranks. So none need be listed.
    Each has probability 1 / C(n + r - 1, r). This is step 1 of the MIDC method, section 2.2.1.
    """
    n = abs(end - start) + 1
    steps = np.sort(rng.choice(n + r - 1, size=r, replace=False)) - np.arange(r)
    return start + steps if end >= start else start - steps


def interpolate(below: CountArray, above: CountArray, weight: Array, total: int) -> CountArray:
    """Interpolate the logit between two pairs of counts, and round the result down.

    Equation (1): y = y_below + (y_above - y_below) * weight, where y is a logit and the weight is
    (w - w_below) / (w_above - w_below) for the thresholds w.
    A pair is (tp, fn) or (tn, fp), and gains 0.5 in each cell if one is 0.
    """
    first, last = _logit(below), _logit(above)
    expected = total * expit(first + (last - first) * weight)
    counts: CountArray = np.floor(expected + 1e-8).astype(np.int64)  # 34.999... is 35
    return counts


def _logit(pair: CountArray) -> float:
    right, wrong = pair + 0.5 if 0 in pair else pair
    return float(np.log(right / wrong))


def _ends(below: CountArray, above: CountArray) -> tuple[int, int, int]:
    """Return the counts that a gap starts and ends with, and the total for its tables.

    If the two totals differ, the smaller is used and the ends are drawn in, so that both cells
    of every imputed pair stay between the reported ones.
    """
    (right_0, wrong_0), (right_1, wrong_1) = below.tolist(), above.tolist()
    total = min(right_0 + wrong_0, right_1 + wrong_1)
    least = max(min(right_0, right_1), total - max(wrong_0, wrong_1))
    most = min(max(right_0, right_1), total - min(wrong_0, wrong_1))
    return min(max(right_0, least), most), min(max(right_1, least), most), total


def fill(grid: ThresholdGrid, method: str, m: int, rng: np.random.Generator) -> CountArray:
    """Return m completed copies of the grid's counts, stacked along a new first axis."""
    completed = np.repeat(grid.counts[None], m, axis=0)
    for gap in grid.gaps if method != "none" else []:
        weight = (grid.thresholds[gap.columns] - gap.below) / (gap.above - gap.below)
        for group, (below, above) in enumerate(zip(gap.table_below, gap.table_above, strict=True)):
            start, end, total = _ends(below, above)
            if method == "single":
                right = interpolate(below, above, weight, total)
                right = right.clip(min(start, end), max(start, end))
            else:
                right = np.array([draw_sequence(start, end, len(weight), rng) for _ in range(m)])
            completed[:, gap.study, gap.columns, group, 0] = right
            completed[:, gap.study, gap.columns, group, 1] = total - right
    return completed


def impute_thresholds(
    studies: pd.DataFrame,
    *,
    method: Literal["single", "multiple"] = "single",
    thresholds: Iterable[float] | None = None,
    groups: Groups | None = None,
    positive: Direction | None = None,
    rng: Seed = None,
) -> pd.DataFrame:
    """Fill in the 2x2 tables that a study left out between two thresholds that it reports.

    Single imputation gives a threshold w between the reported w0 and w1 the logit (equation 1)::

        y = y0 + (y1 - y0) (w - w0) / (w1 - w0)

    for sensitivity and for specificity. Multiple imputation draws the r missing counts of a gap
    from all C(n + r - 1, r) monotone sequences of its n possible values (section 2.2.1).

    Parameters
    ----------
    studies : DataFrame
        One row per study and threshold: ``study``, ``threshold``, ``tp``, ``fp``, ``fn``, ``tn``.
    method : {"single", "multiple"}
        "single" interpolates logit sensitivity and logit specificity in the threshold's value
        and rounds ``tp`` and ``tn`` down. "multiple" makes one random draw from all the
        sequences of counts that the reported tables allow (the MIDC method).
    thresholds : sequence of float, optional
        The thresholds of interest; by default, all that any study reports. Tables at other
        thresholds are not returned, but still bound the gaps.
    groups : mapping, optional
        Near-equal thresholds to treat as one: ``{20: [19.5, 20.1]}`` relabels 19.5 and 20.1 as
        20. A study with several in one group keeps the table nearest to the label.
    positive : {"high", "low"}, optional
        Which values of the marker are positive. By default this is read from the counts.
    rng : int or numpy.random.Generator, optional
        Seed for ``method="multiple"``.

    Returns
    -------
    DataFrame
        Reported and imputed tables by study and threshold, told apart by the column ``imputed``.
        Any other column is copied to a study's imputed rows if it is constant in that study.
        ``.attrs["notes"]`` holds sentences on anything that needed a decision.

    Raises
    ------
    DataError
        If a study's counts are not monotone, its totals differ by more than 10% (and by more
        than two patients), or no study reports or bounds a chosen threshold.

    Warns
    -----
    FitWarning
        If the thresholds are too unequally spaced for ``method="multiple"``.

    See Also
    --------
    fit_thresholds : Imputes many times and pools. Use it for inference.

    References
    ----------
    Ensor J, Deeks JJ, Martin EC, Riley RD (2018). Meta-analysis of test accuracy studies using
    imputation for partial reporting of multiple thresholds. Research Synthesis Methods 9:100-115.

    Examples
    --------
    >>> import pandas as pd
    >>> import filedrawer as fd
    >>> study = pd.DataFrame(
    ...     {"study": "A", "threshold": [1, 5], "tp": [35, 30], "fp": [51, 42],
    ...      "fn": [4, 9], "tn": [95, 104]}
    ... )
    >>> fd.impute_thresholds(study, thresholds=[1, 3, 5])
      study  threshold  tp  fp  fn   tn  imputed
    0     A        1.0  35  51   4   95    False
    1     A        3.0  32  47   7   99     True
    2     A        5.0  30  42   9  104    False
    """
    check_choice("method", method, ("single", "multiple"))
    grid = lay_out(studies, thresholds=thresholds, groups=groups, positive=positive)
    available = grid.reported | grid.imputable
    notes = [*grid.notes, *check_reach(grid, available)]
    for caution in spacing_warnings(grid) if method == "multiple" else []:
        warn(caution, FitWarning)
        notes.append(caution)
    counts = fill(grid, method, 1, np.random.default_rng(rng))[0]

    rows, columns = np.nonzero(available)
    tables = pd.DataFrame(counts[available].reshape(-1, 4), columns=BY_GROUP)[list(CELLS)]
    tables.insert(0, "threshold", grid.thresholds[columns])
    tables.insert(0, "study", [grid.studies[row] for row in rows])
    tables = _carry_columns(tables.assign(imputed=grid.imputable[available]), grid.tables)
    tables.attrs[NOTES] = tuple(notes)
    return tables


def _carry_columns(completed: pd.DataFrame, reported: pd.DataFrame) -> pd.DataFrame:
    """Bring the user's other columns along, filling those that describe a whole study."""
    others = [name for name in reported.columns if name not in completed]
    keys = ["study", "threshold"]
    completed = completed.merge(reported[keys + others], on=keys, how="left")
    for name in others:
        by_study = reported.groupby("study")[name]
        constant = by_study.first()[by_study.nunique(dropna=False) == 1]
        completed[name] = completed[name].mask(
            completed["imputed"], completed["study"].map(constant)
        )
    return completed


def misplacement(grid: ThresholdGrid) -> Array:
    """How far multiple imputation misplaces each threshold, as a share of the range imputed in.

    On average the j-th of r missing thresholds gets the counts that lie j / (r + 1) of the way
    across its gap, whatever its value. This is the distance from that point to the threshold's
    value, averaged over the studies imputed there. It is 0 for equally spaced thresholds.
    """
    distance = np.zeros(len(grid.thresholds))
    for gap in grid.gaps:
        values = grid.thresholds[gap.columns]
        by_order = np.linspace(gap.below, gap.above, len(values) + 2)[1:-1]
        distance[gap.columns] += by_order - values
    if grid.gaps:
        span = max(gap.above for gap in grid.gaps) - min(gap.below for gap in grid.gaps)
        distance /= span * np.maximum(grid.imputable.sum(axis=0), 1)
    return np.abs(distance)


def spacing_warnings(grid: ThresholdGrid) -> list[str]:
    """Return a sentence if the spacing is too unequal for multiple imputation, else nothing."""
    misplaced = grid.thresholds[misplacement(grid) > _MISPLACEMENT_LIMIT]
    if not misplaced.size:
        return []
    cure = " Choose evenly spaced ones with thresholds=, or merge near-equal ones with groups=."
    return [
        f"The thresholds are very unequally spaced around {format_thresholds(misplaced)}. Multiple "
        "imputation uses their order, not their distance, so results there may be biased."
        + Note(ForPython(cure), code="unequal_spacing")
    ]
