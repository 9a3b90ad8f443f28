"""Plots of outcome reporting and of ABSORB fits."""

import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import FuncFormatter, Locator, LogLocator, MaxNLocator
from scipy.ndimage import gaussian_filter

from filedrawer.checks import bad_option, check_choice
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value
from filedrawer.notes import Note, Option
from filedrawer.papers.outcomes.result import MEANS, AbsorbFit, PosteriorFit
from filedrawer.papers.outcomes.sampler import THIN
from filedrawer.plot.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALETTE,
    axes,
    legend_below,
    plain,
    styled,
)
from filedrawer.standard.trials.table import INNOCENT, NO_EVENTS, REPORTED, SUSPECT, Trials
from filedrawer.tables import check_outcomes
from filedrawer.tables.cells import as_texts

_LOOK = {"Unadjusted": (ORANGE, "--"), "Adjusted": (BLUE, "-")}
_LABELS = ("Outcome 1", "Outcome 2")
_MOST_NAMED = 25
_NARROWEST_NAMED = 0.025  # of the width of a matrix
# Each kind of cell: its name, fill, edge and hatching.
_CELLS = {
    REPORTED: ("Reported", BLUE, "white", None),
    NO_EVENTS: ("Reported: no events", "#8fc3e3", "white", None),
    SUSPECT: ("Not reported", "#fdf0d8", ORANGE, None),
    INNOCENT: ("Not reported: innocent", "white", "#aaaaaa", "////"),
}


@styled
def reporting(
    outcomes: pd.DataFrame,
    *,
    labels: Sequence[str] = _LABELS,
    ax: Axes | None = None,
) -> Axes:
    """Who reported what: a mark for each study and outcome, from the smallest study to the largest.

    Up to 25 studies have a row each, by name. More are drawn as a strip, along a scale of sizes.

    A table of trials is drawn as a matrix, with a row for each outcome. Each trial's column is as
    wide as its number of patients, from the largest down, and is named if there is room. Gaps are
    pale, and hatched if their ``risk`` is low.

    Parameters
    ----------
    outcomes : DataFrame
        As for :func:`filedrawer.fit_absorb` or :func:`filedrawer.fit_unreported`. Studies of
        unknown size come last.
    labels : pair of str
        Names for ``y1`` and ``y2``. For a table of trials, the outcomes to draw: by default all.
    ax : Axes, optional

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.reporting(fd.load("back_pain"), labels=("Function", "Pain"))
    >>> ax = fd.plot.reporting(fd.load("topiramate"))
    """
    if isinstance(outcomes, pd.DataFrame) and {"outcome", "y"} <= set(outcomes.columns):
        trials = Trials(outcomes)
        return _matrix(trials, trials.outcomes if labels is _LABELS else as_texts(labels), ax)
    names = two_names(labels)
    table = check_outcomes(outcomes).frame.sort_values("n", kind="stable")
    z = table[["y1", "y2"]].to_numpy(float) / table[["se1", "se2"]].to_numpy(float)
    limit = critical_value(0.95)
    kinds = {
        "Significantly up": (z > limit, "^", BLUE, BLUE),
        "Significantly down": (z < -limit, "v", ORANGE, ORANGE),
        "Not significant": (np.abs(z) <= limit, "o", GREY, GREY),
        "Not reported": (np.isnan(z), "o", "white", GREY),
    }
    named = len(table) <= _MOST_NAMED
    ax = axes(ax, (5.6, 1.5 + 0.24 * len(table)) if named else (6.8, 2.5))
    for kind, (mask, marker, face, edge) in kinds.items():
        study, outcome = np.nonzero(mask)
        x, y = (outcome, study) if named else (study, outcome)
        size = 70 if named else 1800 / len(table)
        ax.scatter(x, y, size, face, marker=marker, edgecolors=edge, label=kind)
    counts = np.sum(~np.isnan(z), axis=0)
    heads = [f"{name}\n{count} of {len(table)}" for name, count in zip(names, counts, strict=True)]
    sizes = ["?" if np.isnan(n) else f"{n:.0f}" for n in table["n"]]
    if named:
        rows = [f"{plain(name)} ({n})" for name, n in zip(table["study"], sizes, strict=True)]
        ax.set_yticks(range(len(table)), rows)
        ax.set_xticks([0, 1], heads)
        ax.xaxis.tick_top()
        ax.set(xlim=(-0.6, 1.6), ylim=(len(table) - 0.4, -0.6), ylabel="Study (participants)")
    else:
        ticks = np.linspace(0, len(table) - 1, 7).round().astype(int)
        ax.set_xticks(ticks, [sizes[at] for at in ticks])
        ax.set_yticks([0, 1], heads)
        ax.set(xlim=(-1, len(table)), ylim=(1.6, -0.6))
        ax.set_xlabel("Participants, from the smallest study to the largest")
    ax.grid(False)
    legend_below(ax)
    return ax


def _matrix(table: Trials, outcomes: Sequence[str], ax: Axes | None) -> Axes:
    for name in outcomes:
        check_choice("labels", name, table.outcomes)
    order = np.argsort(-table.sizes, kind="stable")
    status = table.status[order][:, [table.outcomes.index(name) for name in outcomes]]
    sizes = table.sizes[order]
    widths = np.nan_to_num(sizes, nan=np.nanmin(sizes) if np.isfinite(sizes[0]) else 1)
    widths /= widths.sum()
    starts = widths.cumsum() - widths
    named = np.flatnonzero(widths >= _NARROWEST_NAMED)
    heads = [plain(textwrap.shorten(table.studies[i], 24, placeholder="…")) for i in order[named]]
    rows = [plain(_two_lines(name)) for name in outcomes]
    height = len(rows) * (0.29 if any("\n" in row for row in rows) else 0.22)
    ax = axes(ax, (6.6, 0.7 + height + 0.06 * max(map(len, heads), default=0)))
    for kind, (label, fill, edge, hatch) in _CELLS.items():
        trial, row = np.nonzero(status == kind)
        x = starts[trial, None] + widths[trial, None] * np.array([0, 1, 1, 0])
        y = row[:, None] + 0.4 * np.array([-1, -1, 1, 1])
        if len(trial):
            cells = PolyCollection(list(np.dstack([x, y])), label=label, hatch=hatch)
            cells.set(facecolor=fill, edgecolor=edge, linewidth=np.minimum(0.6, 50 * widths[trial]))
            ax.add_collection(cells)
    ax.xaxis.tick_top()
    ax.set_xticks((starts + widths / 2)[named], heads, size=7, rotation=90)
    ax.set_yticks(range(len(rows)), rows, size=8)
    ax.tick_params(length=0)
    ax.set(xlim=(-0.005, 1.005), ylim=(len(rows) - 0.5, -0.5), frame_on=False)
    ax.grid(False)
    ax.legend(loc="upper right", bbox_to_anchor=(1, 0), ncols=4, fontsize=8, columnspacing=1)
    return ax


def _two_lines(name: str) -> str:
    """A long name loses its middle, since outcomes often differ only at the end."""
    return textwrap.fill(name if len(name) <= 72 else f"{name[:38]}…{name[-30:]}", 42)


@styled
def posterior(
    fit: AbsorbFit,
    parameter: str = "mu1",
    *,
    label: str | None = None,
    ratio: bool = False,
    truth: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The posterior of a parameter before and after adjustment, with 95% intervals shaded.

    Parameters
    ----------
    fit : result of :func:`filedrawer.fit_absorb`
    parameter : str
        Any name in ``fit.parameters``. Those of the reporting model have no unadjusted curve.
    label : str, optional
        For the horizontal axis.
    ratio : bool
        The effect is a log ratio: label the axis with the ratio itself.
    truth : float, optional
        A value to mark, on the scale of the table.
    ax : Axes, optional

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_absorb(fd.load("back_pain"), effective_draws=100, progress=False, rng=1)
    >>> ax = fd.plot.posterior(fit, "mu1", label="Function")
    """
    fits = _both(fit)
    check_choice("parameter", parameter, list(fit.parameters.index))
    ax = axes(ax, (5.6, 3.6))
    for name, one in fits.items():
        if parameter in one.parameters:
            x = one.draws[parameter].to_numpy()
            grid, density = _curve(x)
            colour, dashes = _LOOK[name]
            ax.plot(grid, density, dashes, color=colour, label=name)
            lower, upper = np.quantile(x, [0.025, 0.975])
            inside = (grid >= lower) & (grid <= upper)
            ax.fill_between(grid[inside], density[inside], color=colour, alpha=0.15, linewidth=0)
    if parameter in MEANS:
        ax.set_title(f"D = {fit.impact[parameter]:.2f}")
    ax.set(ylabel="Posterior density", yticks=[], ylim=(0, 1.1 * ax.get_ylim()[1]))
    _effect_axis(ax, parameter, label, ratio, truth)
    legend_below(ax)
    return ax


@styled
def joint_posterior(
    fit: AbsorbFit, *, labels: Sequence[str] = ("mu1", "mu2"), ax: Axes | None = None
) -> Axes:
    """Contours that hold 50% and 95% of the posterior of both effects, before and after adjustment.

    Parameters
    ----------
    fit : result of :func:`filedrawer.fit_absorb`
    labels : pair of str
        For the two axes, which are on the scale of the table.
    ax : Axes, optional

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_absorb(fd.load("back_pain"), effective_draws=100, progress=False, rng=1)
    >>> ax = fd.plot.joint_posterior(fit, labels=("Function", "Pain"))
    """
    fits, names = _both(fit), two_names(labels)
    ax = axes(ax, (5.2, 4.2))
    for name, one in fits.items():
        points = one.draws[MEANS].to_numpy()
        # Smooth along the cloud's own axes, or a narrow diagonal ridge would be blurred.
        centre, factor = points.mean(axis=0), np.linalg.cholesky(np.cov(points.T))
        round_points = np.linalg.solve(factor, (points - centre).T).T
        counts, (edges, _) = np.histogramdd(round_points, 160, [(-4.5, 4.5)] * 2)
        mass = gaussian_filter(counts / len(points), 1.4 * len(points) ** (-1 / 6) * 160 / 9)
        order = np.argsort(-mass, axis=None)
        levels = np.interp([0.95, 0.5], counts.flat[order].cumsum() / len(points), mass.flat[order])
        middles = (edges[1:] + edges[:-1]) / 2
        x, y = np.tensordot(factor, np.meshgrid(middles, middles, indexing="ij"), 1)
        colour, dashes = _LOOK[name]
        ax.contour(centre[0] + x, centre[1] + y, mass, levels, colors=colour, linestyles=dashes)
        ax.plot(*centre, dashes, marker="o", color=colour, label=name)
    ax.axvline(0, color=GREY, linewidth=1)
    ax.axhline(0, color=GREY, linewidth=1)
    title = f"50% and 95% regions; joint D = {fit.impact['joint']:.2f}"
    ax.set(xlabel=names[0], ylabel=names[1], title=title)
    ax.legend()
    return ax


@styled
def credible_intervals(
    fits: AbsorbFit | Mapping[str, AbsorbFit],
    parameter: str = "mu1",
    *,
    level: float = 0.95,
    label: str | None = None,
    ratio: bool = False,
    truth: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Posterior means and credible intervals, before and after adjustment.

    Parameters
    ----------
    fits : result of :func:`filedrawer.fit_absorb`, or a mapping from names to several
    parameter : {"mu1", "mu2", "tau1", "tau2"}
    level : float
    label, ratio, truth, ax
        As for :func:`posterior`.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_absorb(fd.load("back_pain"), effective_draws=100, progress=False, rng=1)
    >>> ax = fd.plot.credible_intervals({"Back pain": fit}, "mu2")
    """
    check_choice("parameter", parameter, [*MEANS, "tau1", "tau2"])
    named = dict(fits) if isinstance(fits, Mapping) else {"": fits}
    if not named:
        raise DataError("There is no fit to draw. Give at least one result of fit_absorb.")
    pairs = [_both(fit) for fit in named.values()]
    ax = axes(ax, (5.6, 1.5 + 0.7 * len(named)))
    for name, offset, marker in (("Unadjusted", -0.15, "s"), ("Adjusted", 0.15, "o")):
        mean, lower, upper = np.transpose([p[name].summary(level).loc[parameter] for p in pairs])
        rows = np.arange(len(pairs)) + offset
        ax.hlines(rows, lower, upper, color=_LOOK[name][0], linewidth=2)
        ax.plot(mean, rows, marker, color=_LOOK[name][0], label=name)
    ax.set_yticks(range(len(named)), map(plain, named))
    ax.set_ylim(len(named) - 0.5, -0.5)
    ax.grid(False, axis="y")
    _effect_axis(ax, parameter, label, ratio, truth)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)
    return ax


@styled
def trace(fit: PosteriorFit, parameter: str = "mu1", *, ax: Axes | None = None) -> Axes:
    """The sampler's path after warm-up: three walkers (thin) and the mean (thick) of each ensemble.

    In a good run the thin lines cross all the time, and the thick ones are level and together.

    Parameters
    ----------
    fit : result of :func:`filedrawer.fit_absorb`, or its ``unadjusted``
    parameter : str
        Any name in ``fit.parameters``.
    ax : Axes, optional

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_absorb(fd.load("back_pain"), effective_draws=100, progress=False, rng=1)
    >>> ax = fd.plot.trace(fit, "rho1")
    """
    if not isinstance(fit, PosteriorFit):
        raise DataError(f"trace draws a result of fit_absorb, not a {type(fit).__name__}.")
    names = list(fit.parameters.index)
    check_choice("parameter", parameter, names)
    ax = axes(ax, (6.4, 3.6))
    for number, paths in enumerate(fit._draws[names.index(parameter)]):
        steps, colour = THIN * np.arange(1, len(paths) + 1), PALETTE[number]
        ax.plot(steps, paths[:, :3], color=colour, linewidth=0.6, alpha=0.5)
        ax.plot(steps, paths.mean(axis=1), color=colour, zorder=3, label=f"{number + 1}")
    r_hat, ess = fit.diagnostics.loc[parameter].to_numpy()[:2]
    ax.set(xlabel="Step", ylabel=parameter, title=f"R-hat {r_hat:.3f}; {ess:,.0f} effective draws")
    legend_below(ax, title="Ensemble")
    return ax


def _both(fit: object) -> dict[str, PosteriorFit]:
    if not isinstance(fit, AbsorbFit):
        raise DataError(f"This plot draws a result of fit_absorb, not a {type(fit).__name__}.")
    return {"Unadjusted": fit.unadjusted, "Adjusted": fit}


def two_names(labels: Sequence[str]) -> list[str]:
    """The names of two outcomes, safe to draw."""
    if isinstance(labels, str) or len(labels) != 2:
        raise bad_option("labels", labels, "Give two names, one for each outcome.")
    return [plain(label) for label in labels]


def _curve(x: Array) -> tuple[Array, Array]:
    """A smooth density. It is reflected at its ends, so that it does not droop next to a bound."""
    counts, edges = np.histogram(x, 400, tuple(np.quantile(x, [0.001, 0.999])))
    step = edges[1] - edges[0]
    spread = np.ptp(np.quantile(x, [0.25, 0.75])) / 1.349
    smooth = gaussian_filter(counts / (len(x) * step), 1.3 * spread * len(x) ** -0.2 / step)
    return edges[:-1] + step / 2, smooth


def _effect_axis(
    ax: Axes, parameter: str, label: str | None, ratio: bool, truth: float | None
) -> None:
    """Mark no effect and the truth, and label the axis."""
    if parameter in MEANS:
        ax.axvline(0, color=GREY, linewidth=1)
    elif ratio:
        raise DataError(
            Note(Option("ratio", True), f" suits mu1 and mu2, but {parameter} is not a log ratio.")
        )
    if truth is not None:
        ax.axvline(truth, color=INK, linestyle=":", label="Truth")
    ax.set_xlabel(plain(label or (f"exp({parameter})" if ratio else parameter)))
    if ratio:
        ratio_ticks(ax)


def ratio_ticks(ax: Axes, most: int = 6) -> None:
    """Label an axis of log ratios with the ratios themselves."""
    low, high = np.exp(ax.get_xlim())
    locator: Locator = MaxNLocator(most, steps=[1, 2, 5, 10])
    if high / low > 5:
        locator = LogLocator(
            subs=(1, 2, 5) if high / low < 10 ** (most / 2) else (1,), numticks=2 * most
        )
    ticks = np.asarray(locator.tick_values(low, high))
    ax.set_xticks(np.log(ticks[(ticks >= low) & (ticks <= high)]))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{np.exp(x):.4g}"))
