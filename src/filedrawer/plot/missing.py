"""The plot of the stress test."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from filedrawer.errors import DataError
from filedrawer.extensions.stress import StressTest
from filedrawer.plot.accuracy import checked_minimums
from filedrawer.plot.style import BLUE, ORANGE, axes, legend_below, styled

_COLOURS = {"sensitivity": BLUE, "specificity": ORANGE}


@styled
def stress(
    result: StressTest, ax: Axes | None = None, *, minimums: Mapping[str, float] | None = None
) -> Axes:
    """Accuracy as more studies are supposed missing, if they were the least favourable ones.

    Each solid line is an estimate, and each dotted one its lower 95% limit.

    Parameters
    ----------
    result : StressTest
        From `stress_test`. The plot runs to its largest number of missing studies.
    ax : Axes, optional
    minimums : dict, optional
        Such as ``{"sensitivity": 0.8}``. Each is a dashed line, with a dot at its tipping point.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.stress(fd.stress_test(fd.load("ivd")), minimums={"sensitivity": 0.7})
    """
    if not isinstance(result, StressTest):
        raise DataError(f"A {type(result).__name__} cannot be drawn here. Use stress_test.")
    result._refuse_thresholds()
    ax, n, most = axes(ax, (6.4, 3.4)), result._studies, max(result.table["unpublished"].max(), 1)
    missing, named = np.unique(np.linspace(0, most, 101).round()), checked_minimums(minimums)
    for name, colour in _COLOURS.items():
        estimate, lower = np.transpose(
            [result._published[name].stressed(n / (n + m)) for m in missing]
        )
        if np.isnan(estimate).any():
            named.pop(name, None)
            continue
        ax.plot(missing, estimate, color=colour, linewidth=2, label=name.capitalize())
        ax.plot(missing, lower, ":", color=colour, label="Its lower 95% limit")
        tip = result.tipping_point(named[name], measure=name) if name in named else None
        if tip is not None and tip["tips"] and tip["unpublished"] <= most:
            ax.plot(tip["unpublished"], tip["lower"], "o", color=colour, clip_on=False)
    minimum_lines(ax, named)
    ax.set(xlim=(0, most), xlabel=f"Missing studies, beside the {n} at hand")
    ax.set_ylim(max(ax.get_ylim()[0], 0), min(ax.get_ylim()[1], 1.005))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(ax, ncols=3 if named else 2)
    return ax


def minimum_lines(ax: Axes, minimums: Mapping[str, float] | None) -> None:
    """On an axis of percentages, a dashed line for each minimum, in its measure's colour."""
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    for name, value in checked_minimums(minimums).items():
        ax.axhline(value, color=_COLOURS[name], linestyle="--", label=f"Minimum {name}")
