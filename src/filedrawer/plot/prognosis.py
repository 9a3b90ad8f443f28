"""Plots of prognosis studies: one study's survival curves, and a funnel of hazard ratios."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from filedrawer.errors import DataError, DataWarning
from filedrawer.notes import warn
from filedrawer.papers.prognosis.extraction import named
from filedrawer.plot.funnels import funnel
from filedrawer.plot.style import BLUE, INK, RED, axes, plain, styled
from filedrawer.standard.trim_fill import fill_funnel
from filedrawer.tables import check_survival

_GROUPS = (("low", BLUE, "o-"), ("high", RED, "s--"))


@styled
def survival_curves(
    survival: pd.DataFrame, ax: Axes | None = None, *, study: object, time: float | None = None
) -> Axes:
    """The Kaplan-Meier values extracted from one study, to compare with its own figure.

    Parameters
    ----------
    survival : DataFrame
        One row per study and time, as from ``read_survival``.
    ax : Axes, optional
    study : str
        The study's label.
    time : float, optional
        Mark this time with a vertical line.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.survival_curves(fd.load("ki67_curves"), study="Caly", time=3)
    """
    frame = check_survival(survival).frame
    if "surv_high" not in frame:
        raise DataError("Logits have no curves to draw. Give a table with surv_high and surv_low.")
    rows = frame[frame["study"] == str(study)].sort_values("time")
    if rows.empty:
        raise DataError(
            f"There is no study {study!r}. Choose from {named(frame['study'].unique())}."
        )
    ax = axes(ax)
    for group, colour, line in _GROUPS:
        label = f"{group.capitalize()} marker, {rows[f'n_{group}'].iloc[0]} patients"
        points = np.r_[0, rows["time"]], np.r_[1, rows[f"surv_{group}"]]
        ax.plot(*points, line, color=colour, markersize=3.5, label=label)
    if time is not None:
        ax.axvline(time, color=INK, linestyle=":", linewidth=1)
    ax.set(xlabel="Time", ylabel="Survival", ylim=(0, 1.03), title=plain(study))
    ax.legend(loc="lower left")
    return ax


@styled
def hazard_ratio_funnel(
    studies: pd.DataFrame, ax: Axes | None = None, *, side: str = "left", legend: bool = True
) -> Axes:
    """A funnel plot of ln HR with the mirror images of ``trim_and_fill``.

    A hazard ratio depends on the cut-off, so draw one funnel for each band of similar cut-offs.

    Parameters
    ----------
    studies : DataFrame
        Three or more studies with ``study``, ``ln_hr`` and ``se_ln_hr``. A study that repeats them
        on a row for each time, as in the result of ``read_survival``, is drawn once.
    ax : Axes, optional
    side : {"left", "right", "auto"}
        Where to look for missing studies. Left is low hazard ratios.
    legend : bool
        Whether to put a legend below the plot.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ratios = fd.load("ki67_hazard_ratios")
    >>> ax = fd.plot.hazard_ratio_funnel(ratios[ratios["cutoff_group"] == "0.1"])
    """
    rows = _hazard_ratios(studies)
    y, v = rows["ln_hr"].to_numpy(), rows["se_ln_hr"].to_numpy() ** 2
    filled = fill_funnel(rows.index, y, v, measure="hazard ratio", side=side)
    return funnel(filled, ax, legend=legend)


def _hazard_ratios(studies: pd.DataFrame) -> pd.DataFrame:
    """The different hazard ratios of a table, with their standard errors, as numbers."""
    columns = ["study", "ln_hr", "se_ln_hr"]
    if not isinstance(studies, pd.DataFrame) or not set(columns) <= set(studies.columns):
        raise DataError(
            "The funnel needs a table with the columns study, ln_hr and se_ln_hr. "
            "read_survival makes them from a hazard ratio and its interval."
        )
    rows = studies[columns].drop_duplicates()
    given = rows[rows["ln_hr"].notna()]
    if len(absent := rows["study"][~rows["study"].isin(given["study"])]):
        warn(f"Left out for lack of a hazard ratio: {named(absent)}.", DataWarning)
    estimates = given[["ln_hr", "se_ln_hr"]]
    numbers: pd.DataFrame = estimates.apply(pd.to_numeric, errors="coerce").astype(float)
    if (bad := ~np.isfinite(numbers.to_numpy()).all(axis=1) | (numbers["se_ln_hr"] <= 0)).any():
        where = named(given["study"][bad])
        raise DataError(
            f"In {where}, ln_hr must be a number and se_ln_hr a number above 0. Correct them."
        )
    if len(numbers) < 3:
        raise DataError(f"The funnel needs at least 3 hazard ratios, and there are {len(numbers)}.")
    return numbers
