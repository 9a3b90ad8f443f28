"""Funnel plots: plain, contour-enhanced, filled, and Deeks'."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from filedrawer.checks import check_choice
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value
from filedrawer.notes import ForPython, Note
from filedrawer.plot.style import BLUE, INK, RED, axes, legend_below, styled
from filedrawer.standard.funnel import Undefined, deeks
from filedrawer.standard.trim_fill import TrimAndFill, trim_and_fill
from filedrawer.standard.univariate import (
    CONTRASTS,
    Measure,
    holds_outcomes,
    random_effects,
    take_measure,
    take_outcome,
)
from filedrawer.tables import check_outcomes, check_studies

_KINDS = ("plain", "contour", "filled", "deeks")
_CONTOURS = (
    (0.99, "0.90", "0.01 < P < 0.05"),
    (0.95, "0.80", "0.05 < P < 0.10"),
    (0.90, "0.68", "P > 0.10"),
)
_SIZES = {
    "dor": "effective sample size",
    "sensitivity": "number with the disease",
    "specificity": "number without the disease",
}


@styled
def funnel(
    studies: pd.DataFrame | TrimAndFill,
    ax: Axes | None = None,
    *,
    kind: str | None = None,
    measure: str | None = None,
    correction: str = "affected",
    legend: bool = True,
) -> Axes:
    """Each study's estimate against its precision, with the most precise studies at the top.

    Parameters
    ----------
    studies : DataFrame or TrimAndFill
        Three or more studies, or a result of ``trim_and_fill``, which draws its filled funnel.
        A table of two outcomes has the kinds ``"plain"`` and ``"contour"``.
    ax : Axes, optional
    kind : {"plain", "contour", "filled", "deeks"}, optional
        ``"plain"``, the default, adds the random-effects mean and the limits that would hold 95%
        of the studies if they differed by chance alone. ``"contour"`` shades the plot by the
        two-sided P value against 0, which is a ratio of 1 or a proportion of 50%.
        ``"filled"`` adds the mirror images of ``trim_and_fill``. ``"deeks"`` puts the study's size
        in place of its standard error, and adds the line of Deeks' test.
    measure : {"dor", "sensitivity", "specificity", "y1", "y2"}, optional
        The log diagnostic odds ratio, which is the default, or one of the logits. For two
        outcomes, ``"y1"``, the default, or ``"y2"``.
    correction : {"affected", "all"}
        The zero-cell rule for a table, as in ``fit_reitsma``.
    legend : bool
        Whether to put a legend below the plot.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.funnel(fd.load("ivd"), kind="deeks")
    """
    outcomes = holds_outcomes(studies)
    if kind is not None:
        check_choice("kind", kind, _KINDS[:2] if outcomes else _KINDS)
    if kind == "filled" and not isinstance(studies, TrimAndFill):
        studies = trim_and_fill(studies, measure=measure or "dor", correction=correction)
    if isinstance(studies, TrimAndFill):
        if kind not in (None, "filled") or measure not in (None, studies.measure):
            raise DataError(
                f"This result can only draw its own filled funnel of {studies.measure!r}. "
                "For another kind or measure, give the table of studies."
            )
        measure = studies.measure
        name = CONTRASTS[measure][0] if measure in CONTRASTS else f"log {measure}"
        ax = _filled(studies, ax)
    elif outcomes:
        data = take_outcome(check_outcomes(studies).frame, measure or "y1")
        if len(data.y) < 3:
            raise DataError(f"A funnel needs 3 or more studies, and {data.name} has {len(data.y)}.")
        name, ax = data.name, _plain(data, kind, ax, mean="Random-effects mean")
    else:
        measure, frame = measure or "dor", check_studies(studies, minimum=3, logits=True).frame
        data = take_measure(frame, measure, correction)
        ax = _deeks(data, _SIZES[measure], ax) if kind == "deeks" else _plain(data, kind, ax)
        name = data.name
    ax.set_xlabel(name.capitalize())
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    if legend:
        legend_below(ax)
    return ax


def _scatter(ax: Axes | None, y: Array, height: Array, label: str) -> tuple[Axes, Array]:
    """Draw the studies on a reversed axis. Returns the Axes and the two ends of that axis."""
    ax = axes(ax, (6.4, 4.6))
    ends = np.array([0, 1.08 * height.max()])
    ax.scatter(y, height, s=_area(len(y)), color=BLUE, alpha=0.75, zorder=3, label="Studies")
    ax.set(ylim=ends[::-1], ylabel=label)
    return ax, ends


def _area(studies: int) -> float:
    return 30 * min(1, math.sqrt(50 / studies))


def _limits(ax: Axes, centre: float, ends: Array) -> None:
    reach = critical_value(0.95) * ends[1]
    x, y = centre + np.array([-reach, 0, reach]), ends[[1, 0, 1]]
    ax.plot(x, y, color="0.5", linestyle=":", label="95% limits of chance")


def _plain(data: Measure, kind: str | None, ax: Axes | None, mean: str = "Pooled, {:.2f}") -> Axes:
    ax, ends = _scatter(ax, data.y, np.sqrt(data.v), "Standard error")
    centre = random_effects(data.y, data.v).coefficients[0]
    ax.axvline(centre, color=INK, linewidth=1, label=mean.format(centre))
    if kind != "contour":
        _limits(ax, centre, ends)
        return ax
    ax.grid(False)
    for level, shade, label in _CONTOURS:
        reach = critical_value(level) * ends
        ax.fill_betweenx(ends, -reach, reach, color=shade, linewidth=0, label=label, zorder=0)
    return ax


def _filled(result: TrimAndFill, ax: Axes | None) -> Axes:
    real, added = result.table[~result.table["filled"]], result.table[result.table["filled"]]
    ax, ends = _scatter(ax, real["estimate"].to_numpy(), real["se"].to_numpy(), "Standard error")
    before, after = result.parameters["mu_observed"], result.parameters["mu"]
    area, label = _area(len(real)), f"Mirror images ({result.added})"
    ax.scatter(added["estimate"], added["se"], area, fc="none", ec=RED, zorder=3, label=label)
    ax.axvline(before, color=INK, linewidth=1, label=f"Pooled, {before:.2f}")
    ax.axvline(after, color=RED, linestyle="--", label=f"After filling, {after:.2f}")
    _limits(ax, after, ends)
    return ax


def _deeks(data: Measure, size_name: str, ax: Axes | None) -> Axes:
    if data.size is None:
        cure = ForPython(" For logits, use kind='plain'.")
        raise DataError(Note("Deeks' plot needs the counts tp, fp, fn and tn.", cure))
    ax, ends = _scatter(ax, data.y, data.size**-0.5, f"1 / √({size_name})")
    try:
        slope, p_value = deeks(data)
    except Undefined as reason:
        ax.plot([], [], " ", label=f"No test: {reason}")
    else:
        shown = "P < 0.001" if p_value < 0.001 else f"P = {p_value:.3f}"
        intercept = np.average(data.y - slope * data.size**-0.5, weights=data.size)
        ax.plot(intercept + slope * ends, ends, color=RED, label=f"Deeks' line, {shown}")
    return ax
