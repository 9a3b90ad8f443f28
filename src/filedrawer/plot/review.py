"""Plots of subgroups, of each study's influence, and of QUADAS ratings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from filedrawer.checks import check_proportion
from filedrawer.errors import DataError
from filedrawer.extensions.groups import GroupComparison
from filedrawer.extensions.influence import Influence
from filedrawer.extensions.quadas import QuadasRatings, quadas_ratings
from filedrawer.plot.accuracy import _draw_studies, _roc_points
from filedrawer.plot.forests import _column, _forest_axes, _numbers
from filedrawer.plot.style import (
    BLUE,
    GREEN,
    INK,
    PALETTE,
    RED,
    YELLOW,
    axes,
    in_percent,
    legend_below,
    plain,
    roc_axes,
    styled,
)

# A sign as well as a colour, so that a rating survives printing in grey.
_RATINGS = {
    "low": (GREEN, "+", "white"),
    "unclear": (YELLOW, "?", INK),
    "insufficient information": (YELLOW, "?", INK),
    "high": (RED, "−", "white"),
    "not rated": ("#dddddd", "", INK),
}
_MARKERS = "Dso^vP*"


@styled
def groups(comparison: GroupComparison, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Each group's studies in ROC space, with its summary point and confidence region.

    For each group's own curve, use ``sroc(comparison.fits)``.

    Parameters
    ----------
    comparison : GroupComparison
        The result of `compare_groups`.
    ax : Axes, optional
    level : float
        The level of the regions.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> studies = fd.load("telomerase").assign(half=["first"] * 5 + ["second"] * 5)
    >>> ax = fd.plot.groups(fd.compare_groups(studies, "half"))
    """
    _require(comparison, GroupComparison, "compare_groups")
    summary = comparison.summary(check_proportion("level", level))["estimate"].to_numpy()
    ax = roc_axes(ax)
    for g, (name, frame) in enumerate(comparison.groups.items()):
        color = PALETTE[g % len(PALETTE)]
        _draw_studies(ax, frame, _roc_points(frame), color, None)
        region = comparison._region(g, level)
        few = len(comparison.groups) <= 4  # more filled regions would hide one another
        ax.fill(1 - region[:, 1], region[:, 0], color=color, fill=few, alpha=0.25 if few else 0.8)
        ax.plot(
            1 - summary[2 * g + 1],
            summary[2 * g],
            _MARKERS[g % len(_MARKERS)],
            color=color,
            markeredgecolor=INK,
            markersize=8,
            zorder=4,
            label=f"{plain(name)} ({len(frame)})",
        )
    in_percent(ax)
    legend_below(ax, title="Group (studies)")
    ax.set_title(f"Summary points with {100 * level:g}% confidence regions")
    return ax


@styled
def influence(result: Influence, ax: Sequence[Axes] | None = None) -> tuple[Axes, Axes]:
    """Summary sensitivity and specificity without each study, against those of all the studies.

    Influential studies are red, with a star after their label.

    Parameters
    ----------
    result : Influence
        The result of `leave_one_out`.
    ax : pair of Axes, optional

    Returns
    -------
    tuple of two Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> left, right = fd.plot.influence(fd.leave_one_out(fd.load("telomerase"), model="reitsma"))
    """
    _require(result, Influence, "leave_one_out")
    table, whole = result.table, result.fit.summary(result.level)
    flagged = np.append(table["influential"].to_numpy(bool), False)
    labels = [*map(plain, table["study"]), "All studies"]
    labels = [f"{label} *" if flag else label for label, flag in zip(labels, flagged, strict=True)]
    rows = np.append(np.arange(len(table)), len(table) + 0.5)
    colors = [*np.where(flagged[:-1], RED, BLUE), INK]
    panels = _forest_axes(ax, labels)
    for panel, side in zip(panels, ("sensitivity", "specificity"), strict=True):
        overall = whole.loc[[side]].to_numpy(float)
        shown = np.vstack([table[[side, f"{side}_lower", f"{side}_upper"]].to_numpy(), overall])
        panel.axvspan(*overall[0, 1:], color=INK, alpha=0.07, linewidth=0)
        panel.axvline(overall[0, 0], color=INK, linewidth=0.8, linestyle="--")
        panel.hlines(rows, shown[:, 1], shown[:, 2], colors=colors, linewidth=1.2)
        panel.scatter(shown[:, 0], rows, c=colors, marker="s", s=20, zorder=3)
        panel.set(ylim=(rows[-1] + 0.8, -0.8), yticks=[], xlabel=f"Summary {side}")
        panel.locator_params(axis="x", nbins=4)
        panel.spines["left"].set_visible(False)
        _column(panel, rows, _numbers(shown, "no fit"), "right")
    _column(panels[0], rows, labels, "left")
    panels[0].set_title(f"Without each study ({100 * result.level:g}% CI)")
    panels[1].set_title("* influential" if flagged.any() else "", color=RED)
    return panels


@styled
def quadas(
    studies: pd.DataFrame | QuadasRatings, ax: Axes | None = None, *, by_study: bool = True
) -> Axes:
    """QUADAS-2 or QUADAS-3 ratings: a sign for each study and domain, or the shares of each rating.

    Parameters
    ----------
    studies : DataFrame or QuadasRatings
        A table with ratings, as `quadas_ratings` describes.
    ax : Axes, optional
    by_study : bool
        If false, draw a stacked bar for each domain.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> studies = fd.load("telomerase").assign(rob_PS=["low"] * 7 + ["high"] * 3)  # made up
    >>> ax = fd.plot.quadas(studies, by_study=False)
    """
    ratings = studies if isinstance(studies, QuadasRatings) else quadas_ratings(studies)
    aspects, domains = (ratings.table.columns.get_level_values(j).tolist() for j in (0, 1))
    # A gap separates risk of bias from applicability.
    places = [k if aspect == aspects[0] else k + 0.9 for k, aspect in enumerate(aspects)]
    if by_study:
        longest = max(len(plain(label)) for label in ratings.table.index)
        size = (2.2 + 0.07 * longest + 0.75 * len(domains), 1.5 + 0.25 * len(ratings.table))
        ax = axes(ax, size)
        _draw_signs(ax, ratings.table, places)
        ax.set_xticks(places, ["\n".join(d.rsplit(" ", 1)) for d in domains], size=8.5)
    else:
        ax = axes(ax, (7.0, 1.3 + 0.36 * len(domains)))
        _draw_shares(ax, ratings.summary(), places)
        ax.set_yticks(places, domains)
    for aspect in dict.fromkeys(aspects):
        own = np.array(places)[np.array(aspects) == aspect]
        if by_study:
            spot, across = (own.mean(), 1.0), ("data", "axes fraction")
            offset, align = (0, 30), "center"
        else:
            spot, across = (0.0, own[0] - 0.42), ("axes fraction", "data")
            offset, align = (0, 2), "left"
        ax.annotate(
            aspect, spot, offset, across, "offset points", ha=align, weight="bold", size=9.5
        )
    ax.grid(False)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    legend = ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    for text in legend.get_texts():
        text.set_text(text.get_text().replace(" information", "\ninformation"))
    return ax


def _draw_signs(ax: Axes, table: pd.DataFrame, places: Sequence[float]) -> None:
    for rating, (color, sign, ink) in _RATINGS.items():
        rows, columns = np.nonzero(table.to_numpy() == rating)
        if rows.size:
            x = np.take(places, columns)
            ax.scatter(x, rows, s=170, color=color, label=f"{rating.capitalize()} {sign}".strip())
            for across, down in zip(x, rows.tolist(), strict=True):
                ax.text(across, down, sign, color=ink, ha="center", va="center_baseline", size=9.5)
    ax.set_yticks(range(len(table)), [plain(label) for label in table.index], size=8.5)
    ax.set(xlim=(-0.5, places[-1] + 0.5), ylim=(len(table) - 0.4, -0.7))
    ax.xaxis.tick_top()


def _draw_shares(ax: Axes, counts: pd.DataFrame, places: Sequence[float]) -> None:
    left, total = np.zeros(len(counts)), counts.iloc[0].sum()
    for rating in counts.columns:
        (color, _, ink), numbers = _RATINGS[rating], counts[rating].to_numpy()
        bars = ax.barh(places, numbers / total, left=left, color=color, label=rating.capitalize())
        texts = [str(number) if number / total > 0.03 else "" for number in numbers]
        ax.bar_label(bars, texts, label_type="center", color=ink, size=8.5)
        left = left + numbers / total
    ax.set(xlim=(0, 1), ylim=(places[-1] + 0.6, -1.1), xlabel=f"Share of {total} studies")
    ax.xaxis.set_major_formatter(PercentFormatter(1))


def _require(result: object, kind: type, source: str) -> None:
    if not isinstance(result, kind):
        raise DataError(
            f"A {type(result).__name__} cannot be drawn here. Give the result of {source}."
        )
