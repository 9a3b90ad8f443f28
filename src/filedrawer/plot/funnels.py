"""Funnel plots: plain, contour-enhanced, filled, and Deeks'."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from filedrawer.checks import bad_option, check_choice
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value
from filedrawer.notes import ForPython, Note
from filedrawer.plot.outcomes import ratio_ticks
from filedrawer.plot.style import BLUE, INK, RED, axes, legend_below, plain, styled
from filedrawer.standard.effects import RATIOS
from filedrawer.standard.funnel import Undefined, deeks
from filedrawer.standard.trials.results import measure_in_words
from filedrawer.standard.trim_fill import TrimAndFill, trim_and_fill
from filedrawer.standard.univariate import (
    CONTRASTS,
    Measure,
    holds_outcomes,
    least_squares,
    random_effects,
    require_outcome,
    take_measure,
    take_outcome,
    take_trials,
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
    outcome: str | None = None,
) -> Axes:
    """Each study's estimate against its precision, with the most precise studies at the top.

    Parameters
    ----------
    studies : DataFrame or TrimAndFill
        Three or more studies, or a result of ``trim_and_fill``, which draws its filled funnel.
        A table of two outcomes has the kinds ``"plain"`` and ``"contour"``. Trials, as for
        ``pool_trials``, have ``"filled"`` too. Their default is ``"contour"``, and the fixed-effect
        mean is drawn beside the random-effects one.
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
    outcome : str, optional
        For trials, the name of the outcome. The measure is then the table's own.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.funnel(fd.load("ivd"), kind="deeks")
    >>> ax = fd.plot.funnel(fd.load("magnesium"), outcome="Death")
    """
    if isinstance(studies, TrimAndFill):
        ax = _of_result(studies, ax, kind, measure, outcome)
    elif outcome is not None:
        ax = _of_trials(studies, ax, kind or "contour", measure, outcome)
    else:
        ax = _of_studies(studies, ax, kind or "plain", measure, correction)
    if legend:
        legend_below(ax)
    return ax


def _of_result(
    result: TrimAndFill, ax: Axes | None, kind: str | None, measure: str | None, outcome: str | None
) -> Axes:
    if kind is not None:
        check_choice("kind", kind, _KINDS)
    if kind not in (None, "filled") or measure not in (None, result.measure):
        raise DataError(
            f"This result can only draw its own filled funnel of {result.measure!r}. "
            "For another kind or measure, give the table of studies."
        )
    if outcome not in (None, result._outcome):
        raise bad_option("outcome", outcome, "This result is of another. Give the table of trials.")
    return _filled(result, ax)


def _of_trials(
    trials: pd.DataFrame, ax: Axes | None, kind: str, measure: str | None, outcome: str
) -> Axes:
    check_choice("kind", kind, ("plain", "contour", "filled"))
    data, results = take_trials(trials, outcome)
    if measure not in (None, results.measure):
        raise bad_option("measure", measure, "Trials have their table's measure. Leave it out.")
    if kind == "filled":
        return _filled(trim_and_fill(trials, outcome=outcome), ax)
    ax = _plain(data, kind, ax, mean="Random-effects mean")
    fixed = least_squares(data.y, data.v).coefficients[0]
    ax.axvline(
        fixed, color=RED, linewidth=1, linestyle="--", label="Fixed effect (inverse variance)"
    )
    return _label_effects(ax, results.outcome, results.measure)


def _of_studies(
    studies: pd.DataFrame, ax: Axes | None, kind: str, measure: str | None, correction: str
) -> Axes:
    require_outcome(studies)
    if holds_outcomes(studies):
        check_choice("kind", kind, ("plain", "contour"))
        data = take_outcome(check_outcomes(studies).frame, measure or "y1")
        if len(data.y) < 3:
            raise DataError(f"A funnel needs 3 or more studies, and {data.name} has {len(data.y)}.")
        return _label(_plain(data, kind, ax, mean="Random-effects mean"), data.name.capitalize())
    check_choice("kind", kind, _KINDS)
    measure = measure or "dor"
    if kind == "filled":
        return _filled(trim_and_fill(studies, measure=measure, correction=correction), ax)
    data = take_measure(check_studies(studies, minimum=3, logits=True).frame, measure, correction)
    ax = _deeks(data, _SIZES[measure], ax) if kind == "deeks" else _plain(data, kind, ax)
    return _label(ax, data.name.capitalize())


def _label(ax: Axes, text: str) -> Axes:
    ax.set_xlabel(text)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    return ax


def _label_effects(ax: Axes, outcome: str, measure: str) -> Axes:
    """Name the outcome and its measure. Ratios are drawn as logarithms, but labelled as ratios."""
    _label(ax, textwrap.fill(f"{plain(outcome)}: {measure_in_words(measure)}", 70))
    if measure in RATIOS:
        ratio_ticks(ax)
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


def _plain(data: Measure, kind: str, ax: Axes | None, mean: str = "Pooled, {:.2f}") -> Axes:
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
    shown = [before, after] if result._outcome is None else result.summary()["estimate"].tolist()
    ax.axvline(before, color=INK, linewidth=1, label=f"Pooled, {shown[0]:.2f}")
    ax.axvline(after, color=RED, linestyle="--", label=f"After filling, {shown[1]:.2f}")
    _limits(ax, after, ends)
    if result._outcome is not None:
        return _label_effects(ax, result._outcome, result.measure)
    name = CONTRASTS[result.measure][0] if result.measure in CONTRASTS else f"log {result.measure}"
    return _label(ax, name.capitalize())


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
