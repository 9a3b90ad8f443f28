"""Forest plots: of sensitivity and specificity, of two outcomes, and of one with its gaps."""

import textwrap
from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import zip_longest
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import ScaledTranslation
from numpy.typing import NDArray

from filedrawer.checks import check_choice
from filedrawer.errors import DataError
from filedrawer.extensions.unreported.fit import UnreportedFit
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value
from filedrawer.papers.outcomes.result import AbsorbFit
from filedrawer.plot.accuracy import _SIDES, _has_counts, _study_intervals, _table
from filedrawer.plot.outcomes import ratio_ticks, two_names
from filedrawer.plot.style import (
    BLUE,
    GREY,
    ORANGE,
    RED,
    axes,
    fallback_fonts,
    legend_below,
    plain,
    styled,
)
from filedrawer.standard.effects import RATIOS
from filedrawer.standard.result import BivariateFit
from filedrawer.standard.trials.pooling import MODELS, PooledTrials
from filedrawer.standard.trials.results import as_shown
from filedrawer.standard.trials.table import INNOCENT, NO_EVENTS, REPORTED, SUSPECT
from filedrawer.standard.univariate import OUTCOMES, holds_outcomes
from filedrawer.tables import CELLS, check_outcomes, is_log_ratio

_ROW_INCHES, _ROW_FONT = 0.19, 8.5
_MOST_GAPS = 10  # of each kind, that are named
_NO_RESULT = {NO_EVENTS: "no events", SUSPECT: "not reported", INNOCENT: "innocent gap"}


@styled
def forest(
    studies: pd.DataFrame | BivariateFit | AbsorbFit | UnreportedFit | PooledTrials,
    ax: Sequence[Axes] | None = None,
    *,
    sort: str | None = None,
    level: float = 0.95,
    intervals: str = "wald",
    labels: Sequence[str] = ("Outcome 1", "Outcome 2"),
) -> tuple[Axes, ...]:
    """Each study's sensitivity and specificity, side by side, with confidence intervals.

    Intervals from counts are exact (Clopper-Pearson) and use no zero-cell correction.

    Parameters
    ----------
    studies : DataFrame, BivariateFit, AbsorbFit, UnreportedFit or PooledTrials
        A table of studies, or a fit, whose summary is then drawn as a diamond below its studies.
        With two outcomes, the panels show their effects. A result of
        :func:`filedrawer.fit_unreported` has one panel, with the pooled result as reported and if
        the suspect gaps were withheld. A band shows what each of those gaps is supposed to hide,
        for the ten largest. One of :func:`filedrawer.pool_trials` has each result with its weight.
    ax : Axes, one for each panel, optional
        By default, a new figure that grows with the number of studies and the longest label, and
        that also lists each study's TP, FP, FN and TN.
    sort : {"sensitivity", "specificity", "y1", "y2", "y"}, optional
        Put the highest values at the top. By default the table's order is kept.
    level : float
        Confidence level.
    intervals : {"wald", "small_sample"}
        The limits of a summary of sensitivity and specificity.
    labels : pair of str
        Names for ``y1`` and ``y2``.

    Returns
    -------
    tuple of Axes
        One for each panel.

    Examples
    --------
    >>> import filedrawer as fd
    >>> left, right = fd.plot.forest(fd.load("telomerase"), sort="sensitivity")
    >>> (ax,) = fd.plot.forest(fd.fit_unreported(fd.load("topiramate"), "Seizure freedom"))
    """
    if isinstance(studies, UnreportedFit):
        return (_unreported_forest(studies, ax, sort, level),)
    if isinstance(studies, PooledTrials):
        return (_pooled_forest(studies, ax, sort, level),)
    if isinstance(studies, AbsorbFit) or holds_outcomes(studies):
        return _outcome_forest(studies, ax, sort, level, two_names(labels))
    frame = _table(studies)
    values = {side: _study_intervals(frame, side, level) for side in _SIDES}
    order = _order(values, sort)
    fits = {}
    if isinstance(studies, BivariateFit):
        fits["Summary"] = studies.summary(level, intervals=intervals)
    names, rows = _rows(frame["study"].to_numpy()[order], fits)
    counts = _counts(frame.iloc[order]) if ax is None and _has_counts(frame) else {}
    widths = [0.12 + _width("0" * max(2, *map(len, texts))) for texts in counts.values()]
    panels = _forest_axes(ax, names, sum(widths))
    for panel, side in zip(panels, _SIDES, strict=True):
        shown = np.vstack([values[side][order], *(one.loc[[side]] for one in fits.values())])
        _draw_rows(panel, rows, shown, len(frame))
        if fits:
            panel.axvline(shown[-1, 0], color=RED, linewidth=0.8, linestyle="--", zorder=1)
        panel.set(xlim=(-0.03, 1.03), title=f"{side.capitalize()} ({100 * level:g}% CI)")
        panel.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0%", "", "50%", "", "100%"])
        _column(panel, rows, _percentages(shown), "right")
    for j, (name, texts) in enumerate(counts.items()):
        _column(panels[0], np.append(-1.4, rows), [name, *texts], "left", sum(widths[j + 1 :]))
    _column(panels[0], rows, names, "left", sum(widths))
    return panels


def _outcome_forest(
    source: Any, ax: Any, sort: str | None, level: float, names: list[str]
) -> tuple[Axes, Axes]:
    if isinstance(source, AbsorbFit):
        frame = source.studies
        fits = {"Unadjusted": source.unadjusted.summary(level), "Adjusted": source.summary(level)}
    else:
        frame, fits = check_outcomes(source).frame, {}
    steps = critical_value(level) * np.array([0, -1, 1])
    values = {y: frame[[y]].to_numpy() + frame[[f"se{y[1]}"]].to_numpy() * steps for y in OUTCOMES}
    order = _order(values, sort)
    labels, rows = _rows(frame["study"].to_numpy()[order], fits)
    panels = _forest_axes(ax, labels, 1.3)
    for j, (panel, y) in enumerate(zip(panels, OUTCOMES, strict=True)):
        shown = np.vstack([values[y][order], *(one.iloc[[j]] for one in fits.values())])
        _draw_rows(panel, rows, shown, len(frame))
        panel.axvline(0, color=GREY, linewidth=1, zorder=1)
        panel.locator_params(axis="x", nbins=4)
        if ratio := is_log_ratio(frame, y):
            ratio_ticks(panel, 4)
            shown = np.exp(shown)
        title = f"{names[j]}{', ratio' if ratio else ''} ({100 * level:g}% CI)"
        panel.set_title(textwrap.fill(title, 28))
        _column(panel, rows, _numbers(shown, "not reported", _decimals(shown), " to "), "right")
    _column(panels[0], rows, labels, "left")
    return panels


def _unreported_forest(fit: UnreportedFit, ax: Any, sort: str | None, level: float) -> Axes:
    frame = fit.studies.iloc[_order({"y": fit.studies[["y"]].to_numpy()}, sort)]
    for kind in SUSPECT, INNOCENT:  # One row stands for the smaller gaps.
        rest = frame[frame["status"] == kind].sort_values("n", ascending=False)[_MOST_GAPS:]
        if len(rest) > 1:
            frame = frame.drop(rest.index)
            frame.loc[rest.index[0]] = (
                f"{len(rest)} more trials",
                rest["n"].sum(min_count=1),
                np.nan,
                np.nan,
                kind,
            )
    y, se, status = (frame[[name]].to_numpy() for name in ("y", "se", "status"))
    suspect, names = status[:, 0] == SUSPECT, ["As reported"]
    if suspect.any():
        names.append("If the gaps were withheld")
    sizes = ["" if np.isnan(n) else f" ({n:,.0f})" for n in frame["n"]]
    labels, rows = _rows(frame["study"] + sizes, names)
    each = y + np.where(status == REPORTED, se, np.nan) * critical_value(level) * [0, -1, 1]
    shown = np.vstack([each, fit._pooled(level)[: len(names)]])
    words = [_NO_RESULT.get(one, "") for one in status[:, 0]]
    panel = _one_outcome(fit, ax, level, (labels, rows), shown, words)
    if suspect.any():
        panel.patches[-1].set(facecolor="white", edgecolor=RED, linewidth=1.3)
        ends = np.array(panel.get_xlim())
        ends += np.ptp(ends) * np.array([-1, 1])  # A band with no end runs off the scale.
        bands = np.clip(se[suspect] * fit._adjusted.hidden, *ends).T
        drawn = panel.hlines(rows[: len(frame)][suspect], *bands, label="Supposed, if withheld")
        drawn.set(color=ORANGE, alpha=0.35, linewidth=6, zorder=1)
        legend_below(panel)
    return panel


def _pooled_forest(fit: PooledTrials, ax: Any, sort: str | None, level: float) -> Axes:
    frame = fit.studies.iloc[_order({"y": fit.studies[["y"]].to_numpy()}, sort)]
    weights = [f" ({weight:.1%})" for weight in frame["weight"]]
    model = MODELS[fit.model].partition(" (")[0].capitalize()
    each = frame[["y"]].to_numpy() + frame[["se"]].to_numpy() * critical_value(level) * [0, -1, 1]
    shown = np.vstack([each, fit._interval(level)])
    return _one_outcome(
        fit, ax, level, _rows(frame["study"] + weights, [model]), shown, [""] * len(frame)
    )


def _one_outcome(
    fit: UnreportedFit | PooledTrials,
    ax: Any,
    level: float,
    labelled: tuple[list[str], Array],
    shown: Array,
    words: list[str],
) -> Axes:
    """Draw each trial's interval, or its `words` if it has none, and then the pooled intervals."""
    if np.size(ax) != 1:
        raise DataError("The forest plot of one outcome needs one Axes: ax=plt.subplots()[1].")
    (labels, rows), each, ratio = labelled, shown[: len(words)], fit.measure in RATIOS
    size = (4.8 + max(map(_width, labels)), 1.3 + _ROW_INCHES * len(labels))
    panel = axes(np.ravel(ax)[0], size)
    # Pooled limits from very few trials can be infinite, so they may run off the scale.
    marks = np.r_[0, each.ravel(), shown[:, 0]]
    ends = np.array([np.nanmin(marks), np.nanmax(marks)])
    margin = np.ptp(ends) * np.array([-1, 1])
    ends = np.clip([min(ends[0], shown[-1, 1]), max(ends[1], shown[-1, 2])], *(ends + margin / 2))
    _draw_rows(panel, rows, np.clip(shown, *(ends + 5 * margin)), len(words))
    panel.axvline(0, color=GREY, linewidth=1, zorder=1)
    panel.set(
        xlim=ends + 0.15 * margin, xlabel=f"{fit.measure.upper() or 'Effect'} ({100 * level:g}% CI)"
    )
    panel.set_title(plain(textwrap.fill(fit.outcome, 50)))
    if ratio:
        ratio_ticks(panel, 4)
    texts = _numbers(as_shown(shown, fit.measure), "", 2 if ratio else _decimals(each), " to ")
    pairs = zip_longest(texts, words, fillvalue="")
    _column(panel, rows, [text or word for text, word in pairs], "right")
    _column(panel, rows, labels, "left")
    return panel


def _decimals(intervals: Array) -> int:
    """Enough to show two figures of a typical interval's upper arm."""
    return max(0, 1 - int(np.log10(np.nanmedian(intervals[:, 2] - intervals[:, 0])) // 1))


def _order(values: dict[str, Array], sort: str | None) -> NDArray[np.intp]:
    if sort is None:
        return np.arange(len(next(iter(values.values()))))
    check_choice("sort", sort, values)
    return np.argsort(-values[sort][:, 0], kind="stable")


def _rows(studies: Collection[object], summaries: Collection[str]) -> tuple[list[str], Array]:
    """The label and the place of each row. A gap sets the summaries apart."""
    rows = np.arange(len(studies) + len(summaries), dtype=float)
    rows[len(studies) :] += 0.5
    return [*map(plain, studies), *summaries], rows


def _draw_rows(ax: Axes, rows: Array, intervals: Array, n: int) -> None:
    """A square on a line for each of the first `n` intervals, and a diamond for each other."""
    ax.hlines(rows[:n], intervals[:n, 1], intervals[:n, 2], color=BLUE, linewidth=1.2)
    ax.plot(intervals[:n, 0], rows[:n], "s", color=BLUE, markersize=4.5)
    for row, pooled in zip(rows[n:], intervals[n:], strict=True):
        ax.fill(pooled[[1, 0, 2, 0]], row + np.array([0, 0.45, 0, -0.45]), color=RED)
    ax.set(ylim=(rows[-1] + 0.8, -0.8), yticks=[])
    ax.tick_params(labeltop=n > 40)
    ax.spines["left"].set_visible(False)


def _counts(frame: pd.DataFrame) -> dict[str, list[str]]:
    """Each cell's heading and its column of text."""
    columns = frame[list(CELLS)].to_numpy(float, na_value=np.nan).T
    return {
        cell.upper(): ["–" if np.isnan(n) else f"{round(n, 1):.10g}" for n in column]
        for cell, column in zip(CELLS, columns, strict=True)
    }


def _numbers(intervals: Array, otherwise: str, decimals: int = 2, to: str = "–") -> list[str]:
    return [
        otherwise if np.isnan(x) else f"{x:z.{decimals}f} ({a:z.{decimals}f}{to}{b:z.{decimals}f})"
        for x, a, b in intervals
    ]


def _percentages(intervals: Array) -> list[str]:
    return [text.replace(" (", "% (") for text in _numbers(100 * intervals, "not estimable", 0)]


@lru_cache(maxsize=1024)
def _width(text: str) -> float:
    """The width in inches of a row's text."""
    font = FontProperties(family=["DejaVu Sans", *fallback_fonts(text)], size=_ROW_FONT)
    measure = text_to_path.get_text_width_height_descent
    return max((measure(line, font, False)[0] for line in text.splitlines()), default=0) / 72


def _forest_axes(ax: Any, labels: list[str], extra: float = 0) -> tuple[Axes, Axes]:
    if ax is None:
        size = (6.0 + extra + max(map(_width, labels)), 1.0 + _ROW_INCHES * len(labels))
        ax = plt.subplots(1, 2, figsize=size)[1]
    if np.shape(ax) != (2,):
        raise DataError("A paired forest plot needs two Axes: ax=plt.subplots(1, 2)[1].")
    return ax[0], ax[1]


def _column(ax: Axes, rows: Array, texts: Sequence[str], side: str, gap: float = 0) -> None:
    """A column of text, `gap` inches off one side of a panel and no larger than its rows allow."""
    size = min(_ROW_FONT, 1.1 * 72 * ax.bbox.height / ax.figure.dpi / len(rows))
    x, shift, align = (0, -0.1 - gap, "right") if side == "left" else (1, 0.05 + gap, "left")
    place = ax.get_yaxis_transform() + ScaledTranslation(shift, 0, ax.figure.dpi_scale_trans)
    widest = max(
        texts if side == "left" else sorted(dict.fromkeys(texts), key=len)[-4:], key=_width
    )
    for row, text in zip(rows, texts, strict=False):
        written = ax.text(x, row, text, transform=place, ha=align, va="center", size=size)
        written.set_in_layout(text is widest)  # Measuring every row would double the time.
