"""Leave-one-out influence: how much the summary owes to any single study."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from filedrawer.checks import check_choice
from filedrawer.errors import DataError, DataWarning, FitWarning
from filedrawer.extensions import jackknife
from filedrawer.inference.arrays import Array
from filedrawer.inference.cholesky import from_natural_scale
from filedrawer.inference.intervals import critical_value
from filedrawer.inference.result import Displayed, Panel
from filedrawer.notes import Note, listing, message_of, warn
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.glmm.fit import fit_glmm_with_curve
from filedrawer.standard.glmm.result import GlmmFit
from filedrawer.standard.measures import Measures
from filedrawer.standard.reitsma import fit_reitsma
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import CELLS, original_labels

_FITTERS: dict[str, Callable[..., BivariateFit]] = {
    "glmm": fit_glmm_with_curve,
    "reitsma": fit_reitsma,
}
_SUMMARY_ROWS = ("sensitivity", "specificity", "sauc")
_COLUMNS = [name + end for name in _SUMMARY_ROWS for end in ("", "_lower", "_upper")]

#: The median of chi-squared on 2 degrees of freedom.
INFLUENTIAL = float(2 * np.log(2))

# Fewer studies can give several peaks, so each refit searches afresh.
_ONE_PEAK = 20
# With more studies the refits are approximated, but for at most `_MOST_EXACT` long steps.
_LARGE = 50
_MOST_EXACT = 10
_LONG_STEP = 0.25


@dataclass(frozen=True)
class _Refit(Measures):
    """What a row of the table needs of a fit."""

    curve: str
    link: str
    core: tuple[Array, Array]

    def _core(self) -> tuple[Array, Array]:
        return self.core


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Influence(Displayed):
    """The summary without each study in turn.

    Attributes
    ----------
    table : DataFrame
        A row for each ``study`` left out: ``sensitivity``, ``specificity`` and ``sauc``, each
        with ``_lower`` and ``_upper``; Cook's ``distance``, the squared move of the summary point
        in units of its own covariance; ``influential``, where it moves out of its 50% confidence
        region; and ``converged``. A refit that is impossible has NaN, and a note.
    fit : BivariateFit
        The fit to all the studies.
    level : float
        The level of the intervals.
    notes : tuple of str
    """

    table: pd.DataFrame
    fit: BivariateFit
    level: float
    notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return self.fit.converged and bool(self.table["converged"].all())

    def _panels(self) -> Sequence[Panel]:
        shown = self.table[["study", *_SUMMARY_ROWS, "distance"]]
        title = f"Without each study in turn: {self.fit.title}"
        return [Panel(title, shown, self.notes, index=False)]


def leave_one_out(
    studies: pd.DataFrame, *, model: str = "glmm", level: float = 0.95, **options: Any
) -> Influence:
    """Refit the model without each study in turn.

    Cook's distance is the move of the two summary logits, in units of their covariance V::

        distance_i = (mu_without_i - mu)' V^-1 (mu_without_i - mu)

    Rows with the same study label are left out together. From 20 studies, each refit of the GLMM
    starts from the full fit. Above 50, the refits of either model are approximated by Newton's
    steps from the full fit, but for up to ten studies that move it most, so the time grows in
    proportion to the number of studies. A note then says so.

    Parameters
    ----------
    studies : DataFrame
        Three or more studies.
    model : {"glmm", "reitsma"}
    level : float
        Confidence level.
    **options
        Passed to `fit_glmm` or `fit_reitsma`.

    Returns
    -------
    Influence

    Examples
    --------
    >>> import filedrawer as fd
    >>> table = fd.leave_one_out(fd.load("telomerase")).table
    >>> table.loc[table["distance"].idxmax(), "study"]
    'Ramakumar'
    """
    check_choice("model", model, _FITTERS)
    critical = critical_value(level)
    whole = _FITTERS[model](studies, **options)
    frame, (values, covariance) = whole.studies, whole._core()
    study, labels = pd.Series(original_labels(frame)).factorize()
    if len(labels) < 3:
        raise DataError("Leaving one out needs three or more studies. Compare the two directly.")
    precision = np.linalg.inv(covariance[:2, :2])
    numbers = np.full((len(labels), len(_COLUMNS) + 1), np.nan)
    converged = np.ones(len(labels), bool)
    notes: list[str] = []
    for i, core in enumerate(_from_the_full_fit(whole, study)):
        if core is None:
            try:
                # The table's own warnings were given once above, and failures are gathered below.
                with warnings.catch_warnings(action="ignore", category=DataWarning):
                    warnings.simplefilter("ignore", FitWarning)
                    fit = _FITTERS[model](frame[study != i].reset_index(drop=True), **options)
            except DataError as error:
                why = message_of(error)
                notes.append(Note(f"Without {labels[i]} there is no fit. ", why, code="no_refit"))
                converged[i] = False
                continue
            core, converged[i] = fit._core(), fit.converged
        rows = _Refit(whole.curve, whole.link, core)._summary_rows(critical)
        rows.setdefault("sauc", np.full(3, np.nan))  # A summary of 100% or 0% has no curve.
        move = core[0][:2] - values[:2]
        numbers[i] = *np.concatenate(list(rows.values())), move @ precision @ move

    table = pd.DataFrame(numbers, columns=[*_COLUMNS, "distance"])
    table.insert(0, "study", np.asarray(labels))
    # A study without which nothing can be fitted is as influential as a study can be.
    table["influential"], table["converged"] = ~(table["distance"] <= INFLUENTIAL), converged
    if failed := listing(table["study"][~converged]):
        notes.append(Note(f"No trustworthy fit without: {failed}.", code="not_converged"))
        warn(notes[-1], FitWarning)
    notes += _remarks(table, len(frame))
    return Influence(table=table, fit=whole, level=level, notes=tuple(notes))


def _remarks(table: pd.DataFrame, rows: int) -> Iterator[str]:
    if len(table) > _LARGE:
        text = "With so many studies, the refits that differ little from the full fit are "
        yield Note(text, "approximated from it.", code="approximation")
    if rows == len(table) == ENOUGH_FOR_CORRELATION:
        text = "Each refit has three studies, so it takes the correlation to be 0."
        yield Note(text, code="few_studies")
    if named := listing(table["study"][table["influential"]]):
        text = f"The summary point leaves its 50% confidence region without: {named}."
        yield Note(text, code="influential")
    else:
        text = "No single study moves the summary point out of its 50% confidence region."
        yield Note(text, code="not_influential")


def _from_the_full_fit(
    whole: BivariateFit, study: NDArray[np.intp]
) -> list[tuple[Array, Array] | None]:
    """Parameters and covariance without each study; ``None`` where a fresh search is needed."""
    size, likelihood = study.max() + 1, whole._likelihood
    found: list[tuple[Array, Array] | None] = [None] * size
    if size < _ONE_PEAK or likelihood is None:
        return found
    values, covariance = whole._core()
    theta, exact = from_natural_scale(values), np.arange(size)
    if size > _LARGE:
        cores, lengths, like_ours = jackknife.approximate(likelihood, theta, study)
        for _, moved in cores:  # REML and PQL give the means another covariance
            moved[:2, :2] += covariance[:2, :2] - like_ours[:2, :2]
        longest = np.argsort(-lengths)[:_MOST_EXACT]
        found, exact = list(cores), longest[lengths[longest] > _LONG_STEP]
    climbs = isinstance(whole, GlmmFit) and whole.method == "quadrature"
    full_tables = (whole.studies.filter(CELLS) > 0).all(axis=1).to_numpy()
    for i in exact:
        keep = study != i
        # Enough tables without a zero cell ensure a finite peak, and the same model.
        possible = climbs and full_tables[keep].sum() >= ENOUGH_FOR_CORRELATION
        found[i] = jackknife.refit(likelihood, theta, keep) if possible else None
    return found
