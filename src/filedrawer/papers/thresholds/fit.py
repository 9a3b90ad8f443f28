"""Impute, pool at each threshold, and combine (Ensor et al. 2018, box 1)."""

from collections.abc import Iterable
from dataclasses import replace
from math import ceil
from typing import Literal

import numpy as np
import pandas as pd

from filedrawer.checks import bad_option, check_choice, check_flag
from filedrawer.errors import DataError, FitWarning
from filedrawer.inference.arrays import Array, Mask, Seed
from filedrawer.notes import ForPython, Note, Option, warn
from filedrawer.papers.thresholds.consistency import Direction
from filedrawer.papers.thresholds.grid import (
    Groups,
    ThresholdGrid,
    check_reach,
    format_thresholds,
    lay_out,
)
from filedrawer.papers.thresholds.imputation import fill, spacing_warnings
from filedrawer.papers.thresholds.pooling import Analyses, analyse, free_correlation
from filedrawer.papers.thresholds.result import ThresholdFit, smooth
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.posterior import INTERVALS

METHODS = {
    "none": "no imputation",
    "single": "single imputation",
    "multiple": "multiple imputation",
}


def fit_thresholds(
    studies: pd.DataFrame,
    *,
    imputation: Literal["none", "single", "multiple"] = "multiple",
    m: int | None = None,
    thresholds: Iterable[float] | None = None,
    groups: Groups | None = None,
    positive: Direction | None = None,
    correlated: bool = False,
    monotone: bool = False,
    intervals: str = "wald",
    rng: Seed = None,
) -> ThresholdFit:
    """Pool sensitivity and specificity at each threshold, imputing tables that were not reported.

    Each threshold gets its own binomial GLMM (equation 2). For study i::

        tp_i ~ Binomial(tp_i + fn_i, expit(mu_sens + u_i)),    u_i ~ N(0, tau_sens^2)
        tn_i ~ Binomial(tn_i + fp_i, expit(mu_spec + v_i)),    v_i ~ N(0, tau_spec^2)

    Rubin's rules combine m imputations on the logit scale: the mean of their estimates has the
    variance W + (1 + 1/m) B, where W is their mean variance and B the variance between them.
    A threshold with one study, or with every study at 100% or every study at 0%, gets an exact
    binomial result and a note.

    Parameters
    ----------
    studies : DataFrame
        One row per study and threshold: ``study``, ``threshold``, ``tp``, ``fp``, ``fn``, ``tn``.
    imputation : {"multiple", "single", "none"}
        See `impute_thresholds`. With "none", only reported tables are pooled.
    m : int, optional
        The number of multiple imputations. By default, the largest percentage of the review's
        studies that is imputed at any one threshold, and at least 5.
    thresholds, groups, positive : optional
        Which thresholds to pool, which to treat as one, and whether "high" or "low" values are
        positive, as in `impute_thresholds`.
    correlated : bool
        Whether to estimate the correlation between sensitivity and specificity, at thresholds
        with four studies or more. It is much slower. By default the correlation is 0.
    monotone : bool
        Whether to force the estimates and their limits to move one way as the threshold rises,
        by isotonic regression weighted by the number of studies.
    intervals : {"wald", "small_sample"}
        The paper's limits, or wider ones that allow for how poorly a few studies measure tau.
        Making these monotone only ever widens them.
    rng : int or numpy.random.Generator, optional
        Seed for multiple imputation.

    Returns
    -------
    ThresholdFit
        With a row for each threshold in ``table``, and the method ``best_threshold``.

    Raises
    ------
    DataError
        As for `impute_thresholds`.

    Warns
    -----
    FitWarning
        If a fit does not converge, or the spacing is too unequal for multiple imputation.

    References
    ----------
    Ensor J, Deeks JJ, Martin EC, Riley RD (2018). Meta-analysis of test accuracy studies using
    imputation for partial reporting of multiple thresholds. Research Synthesis Methods 9:100-115.

    Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley. As cited by Ensor et al.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fit_thresholds(fd.load("feno"), imputation="single", thresholds=[20, 35, 50])
    >>> fit.table[["threshold", "n_observed", "n_imputed", "sensitivity"]].round(2)
       threshold  n_observed  n_imputed  sensitivity
    0       20.0          14          4         0.74
    1       35.0           6          7         0.47
    2       50.0           7          3         0.28
    """
    check_choice("imputation", imputation, METHODS)
    check_choice("intervals", intervals, INTERVALS)
    check_flag("correlated", correlated)
    check_flag("monotone", monotone)
    grid = lay_out(studies, thresholds=thresholds, groups=groups, positive=positive)
    if monotone and grid.positive is None:
        raise DataError(
            "No study's counts change between thresholds, so they do not show which way the "
            "results should run. Give "
            + Note(Option("positive", "high"), " or ", Option("positive", "low"), ".")
        )
    imputed = grid.imputable & (imputation != "none")
    notes = [*grid.notes, *check_reach(grid, grid.reported | imputed)]
    m = _number_of_imputations(m, grid, imputation)

    completed = fill(grid, imputation, m, np.random.default_rng(rng))
    fits = analyse(completed)
    if correlated:
        fits = free_correlation(fits, completed)

    n_observed, n_imputed = grid.reported.sum(axis=0), imputed.sum(axis=0)
    n_studies = n_observed + n_imputed
    if imputation != "none" and not imputed.any():
        notes.append("Nothing was imputed: no threshold lies between two that a study reports.")
    notes += _unusual_fits(grid.thresholds, n_studies, fits, correlated)
    cautions = _failures(grid.thresholds, fits)
    if imputation == "multiple":
        cautions += spacing_warnings(grid)
    for caution in cautions:
        warn(caution, FitWarning)

    counts = {"threshold": grid.thresholds, "n_observed": n_observed, "n_imputed": n_imputed}
    columns = counts | _columns(fits, correlated)
    names = ["mu_sens", "mu_spec", "tau_sens", "tau_spec", *(["rho"] if correlated else [])]
    index = pd.MultiIndex.from_product(
        [names, grid.thresholds.tolist()], names=["parameter", "threshold"]
    )
    fit = ThresholdFit(
        title=(
            f"Binomial GLMM at each threshold, {METHODS[imputation]}"
            + (f" (m = {m})" if imputation == "multiple" else "")
            + f": {n_observed.sum()} reported and {n_imputed.sum()} imputed tables"
        ),
        table=pd.DataFrame({k: v for k, v in columns.items() if not k.startswith("mu_")}),
        parameters=pd.Series(np.concatenate([columns[name] for name in names]), index),
        log_likelihood=float(fits.log_likelihood.sum(axis=1).mean()),
        converged=bool(fits.converged.all()),
        notes=(*notes, *cautions),
        imputation=imputation,
        m=m,
        _analyses=fits,
        _grid=grid,
    )
    return restated(fit, monotone, intervals)


def restated(fit: ThresholdFit, monotone: bool, intervals: str) -> ThresholdFit:
    """What these two options would have given, with no refit."""
    free = fit._analyses.intervals(0.95, intervals)
    direction = fit._grid.positive if monotone else None
    limits = smooth(free, fit._n_studies, direction, intervals)
    return replace(
        fit,
        table=fit.table.assign(**_accuracy_columns(limits)),
        notes=(*fit.notes, *([_monotone_note(free[0], limits[0])] if monotone else [])),
        _monotone=direction,
        _intervals=intervals,
    )


def _number_of_imputations(m: int | None, grid: ThresholdGrid, imputation: str) -> int:
    if m is not None and (not isinstance(m, int | np.integer) or m < 2):
        raise bad_option("m", m, "Give a whole number of at least 2, or None.")
    if imputation != "multiple":
        return 1
    if m is None:
        return max(5, ceil(100 * grid.imputable.sum(axis=0).max() / len(grid.studies)))
    return int(m)


def _accuracy_columns(intervals: Array) -> dict[str, np.ndarray]:
    return {
        measure + suffix: intervals[which, :, group]
        for group, measure in enumerate(MEASURES)
        for which, suffix in enumerate(("", "_lower", "_upper"))
    }


def _columns(fits: Analyses, correlated: bool) -> dict[str, np.ndarray]:
    """Every result as a column with one entry per threshold."""
    columns = _accuracy_columns(fits.intervals(0.95))
    columns["converged"] = np.asarray(fits.converged.all(axis=(0, 2)))
    logit = fits.combined()
    infinite = fits.exact & ((fits.right[0] == 0) | (fits.wrong[0] == 0))
    pairs = {
        "mu": np.where(infinite, np.nan, logit.estimate),
        "se": np.where(infinite, np.nan, logit.se),
        "tau": fits.tau.mean(axis=0),
        "df": logit.df,
        "fmi": logit.fmi,
        "exact": fits.exact,
    }
    for name, pair in pairs.items():
        columns[f"{name}_sens"], columns[f"{name}_spec"] = pair.T
    if correlated:
        columns["rho"] = pd.DataFrame(fits.rho).mean().to_numpy()
    return columns


def _at(thresholds: Array, where: Mask | np.bool_, sentence: str) -> list[str]:
    """The sentence with the thresholds that it applies to, or nothing if there are none."""
    plural = "s" if where.sum() > 1 else ""
    return (
        [f"At threshold{plural} {format_thresholds(thresholds[where])}, " + sentence]
        if where.any()
        else []
    )


def _unusual_fits(
    thresholds: Array, n_studies: Array, fits: Analyses, correlated: bool
) -> list[str]:
    """Say where a result does not come from an ordinary fit of the GLMM."""
    alone, exact = n_studies == 1, fits.exact.all(axis=1)
    notes = _at(
        thresholds,
        alone & exact,
        "there is one study. The interval is its exact binomial one, which allows for no "
        "differences between studies, and tau is undefined.",
    )
    notes += _at(
        thresholds,
        alone & ~exact,
        "there is one study, and it is imputed. The interval allows for no differences between "
        "studies, and tau is undefined.",
    )
    one_sided = ((fits.right == 0) | (fits.wrong == 0)).any(axis=0)
    for group, measure in enumerate(MEASURES):
        for cell, value in ((fits.wrong, "100%"), (fits.right, "0%")):
            notes += _at(
                thresholds,
                fits.exact[:, group] & (cell[0, :, group] == 0),
                f"{measure} is {value} in every study. The interval is the exact binomial one "
                "of the summed counts; the logit, its standard error and tau are undefined.",
            )
        notes += _at(
            thresholds,
            (one_sided & ~fits.exact)[:, group],
            f"some imputations put {measure} at 100% or 0% in every study. Their logit comes "
            "from the summed counts, with 0.5 added to each cell.",
        )
        notes += _at(
            thresholds,
            (fits.tau[..., group] < 1e-6).all(axis=0),
            f"tau for {measure} is estimated as 0, so the interval may be too narrow.",
        )
    if correlated:
        notes += _at(
            thresholds,
            np.isnan(fits.rho).any(axis=0),
            f"the correlation is fixed at 0 in one or more fits: it needs {ENOUGH_FOR_CORRELATION} "
            "studies, not all at 100% or 0%. Where it is never estimated, rho is undefined.",
        )
        notes += _at(
            thresholds,
            (np.abs(fits.rho) > 0.99).any(axis=0),
            "the correlation reaches -1 or 1 in one or more fits: the studies say little about it.",
        )
    return notes


def _failures(thresholds: Array, fits: Analyses) -> list[str]:
    """Say where a fit did not converge."""
    return _at(
        thresholds,
        ~fits.converged.all(axis=(0, 2)),
        "a fit did not converge and the result cannot be trusted. This happens when every study "
        "is at either 0% or 100%."
        + Note(ForPython(" Leave it out with thresholds=."), code="not_converged"),
    )


def _monotone_note(before: Array, after: Array) -> str:
    """Say how far the estimates moved to become monotone."""
    moved = np.abs(after - before).max(axis=1)
    return Note(
        f"Results were made monotone, which moved the estimates at {(moved > 1e-12).sum()} of "
        f"{len(moved)} thresholds, by at most {100 * moved.max():.1f} percentage points. Standard "
        "errors and parameters are those before the change.",
        code="monotone",
    )
