"""One selection model over many values of p, and the point at which a conclusion tips."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.checks import check_choice, check_proportion
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.result import Displayed, Panel
from filedrawer.notes import Note, Option
from filedrawer.papers.publication.result import SelectionFit
from filedrawer.papers.publication.tipping import count_text, find_tipping_point

DEFAULT_P = (1.0, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1)
SCANNED = ("sauc", "sensitivity", "specificity")
_SELECTED_ON = {
    "estimate": "the estimated contrast",
    "dor": "the diagnostic odds ratio",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "hazard_ratio": "the hazard ratio",
}

#: Fits one model: (contrast's name, p, ``_theta`` of neighbouring fits) -> fit.
Refit = Callable[[str, float, Sequence[Array]], SelectionFit]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Scan(Displayed):
    """A sensitivity analysis over the share of studies that were published.

    Attributes
    ----------
    table : DataFrame
        One row per ``contrast`` and ``p``: the expected number ``unpublished``; ``sauc``,
        ``sensitivity`` and ``specificity``, each with ``_lower`` and ``_upper`` 95% limits;
        ``beta`` (blank at p = 1, where nothing is selected); and ``converged``.
    fits : dict
        The ``SelectionFit`` of each row, under the key ``(contrast, p)``.
    notes : tuple of str
        The notes of the fits, each once, with the rows that it concerns.
    """

    title: str
    table: pd.DataFrame
    fits: Mapping[tuple[str, float], SelectionFit]
    notes: tuple[str, ...]
    _refit: Refit = field(repr=False)
    _tips: dict[tuple[str, float, str, float], dict[str, Any]] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return all(fit.converged for fit in self.fits.values())

    def tipping_point(
        self, below: float, *, measure: str = "sauc", level: float = 0.95
    ) -> pd.DataFrame:
        """How many unpublished studies it takes to push a lower confidence limit below a value.

        The first scanned p at which the limit is below the value is refined to a whole number of
        studies, with new fits. A dip between two scanned values is not seen. The
        statement says if the limit comes back, or if the fit changes peak on the way.

        Parameters
        ----------
        below : float
            The value that would change the review's conclusion.
        measure : {"sauc", "sensitivity", "specificity"}
        level : float
            Confidence level of the interval.

        Returns
        -------
        DataFrame
            For each contrast: whether it ``tips``, the number ``unpublished``, its ``p`` and the
            ``lower`` limit there (blank where it does not tip); a ``statement`` in words; and
            whether the fit ``changes_peak`` on the way.

        Examples
        --------
        >>> import filedrawer as fd
        >>> scan = fd.scan_selection(fd.load("ivd"), p=[1, 0.7, 0.4], contrasts=["dor"])
        >>> print(scan.tipping_point(0.75).loc["dor", "statement"])
        The lower 95% limit of the SAUC falls below 0.75 with 20 unpublished studies (38% of all
        studies).
        """
        below = check_proportion("below", below)
        self._check_measure(measure)
        names = list(dict.fromkeys(name for name, _ in self.fits))
        rows = [self._tip(name, below, measure, level) for name in names]
        columns = ["tips", "unpublished", "p", "lower", "statement", "changes_peak"]
        table = pd.DataFrame(rows, pd.Index(names, name="contrast"), columns)
        return table.astype({"unpublished": "Int64"})

    def _check_measure(self, measure: str) -> None:
        check_choice("measure", measure, SCANNED)
        if self.table[measure].isna().all():
            reason = "A measure is on its bound in every study, so there is no curve and no area. "
            raise DataError(Note(reason, "Use ", Option("measure"), " to choose another."))

    def _tip(self, name: str, below: float, measure: str, level: float = 0.95) -> dict[str, Any]:
        """One contrast's tipping point. It takes new fits, so it is kept for the plot."""
        if (key := (name, below, measure, level)) not in self._tips:
            path = [fit for (contrast, _), fit in self.fits.items() if contrast == name]
            path = path if path[0].p == 1 else [self._refit(name, 1.0, []), *path]
            self._tips[key] = find_tipping_point(path, partial(self._refit, name), *key[1:])
        return self._tips[key]

    def _brief(self) -> pd.DataFrame:
        columns = ["contrast", "p", "unpublished", "sauc", "sauc_lower", "sauc_upper"]
        shown = self.table[[*columns, "sensitivity", "specificity"]]
        return shown.assign(
            p=shown["p"].map("{:g}".format), unpublished=shown["unpublished"].map(count_text)
        )

    def _panels(self) -> Sequence[Panel]:
        return [Panel(self.title, self._brief(), self.notes, index=False)]


def run_scan(
    title: str, refit: Refit, contrasts: Sequence[str], p: float | Iterable[float] | None
) -> Scan:
    """Fit every contrast at every p, from the largest p down, each fit starting the next."""
    given = DEFAULT_P if p is None else p
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    shares = {round(check_proportion("p", value, allow_one=True), 12) for value in values}
    if not shares or not contrasts:
        raise DataError("There is nothing to scan. Give at least one p and one contrast.")
    fits = {}
    for name in contrasts:
        near: list[Array] = []
        for share in sorted(shares, reverse=True):
            fit = fits[name, share] = refit(name, share, near)
            near = [fit._theta]
    table = pd.DataFrame([_row(name, fit) for (name, _), fit in fits.items()])
    return Scan(title=title, table=table, fits=fits, notes=_gather_notes(fits), _refit=refit)


def _row(name: str, fit: SelectionFit) -> dict[str, Any]:
    row: dict[str, Any] = {"contrast": name, "p": fit.p, "unpublished": fit.unpublished}
    for measure, limits in zip(SCANNED, fit.summary().reindex(SCANNED).to_numpy(), strict=True):
        row[measure], row[f"{measure}_lower"], row[f"{measure}_upper"] = limits
    return {**row, "beta": fit.parameters.get("beta", np.nan), "converged": fit.converged}


def _gather_notes(fits: Mapping[tuple[str, float], SelectionFit]) -> tuple[str, ...]:
    places: dict[str, dict[str, list[float]]] = {}
    for (name, share), fit in fits.items():
        for note in dict.fromkeys(fit.notes):
            places.setdefault(note, {}).setdefault(name, []).append(share)
    notes = []
    for note, rows in places.items():
        everywhere = sum(map(len, rows.values())) == len(fits)
        notes.append(note if everywhere else Note(note, f" (Applies to {_rows_in_words(rows)}.)"))
    return tuple(notes)


def _rows_in_words(rows: Mapping[str, Sequence[float]]) -> str:
    """Name some contrasts, each with its shares published. Those with the same go together."""
    contrasts: dict[str, list[str]] = {}
    for name, shares in rows.items():
        percentages = _any_of([f"{100 * share:g}%" for share in shares])
        contrasts.setdefault(percentages, []).append(_SELECTED_ON.get(name, f"the weights {name}"))
    return "; and to ".join(
        f"selection on {_any_of(names)}, with {percentages} published"
        for percentages, names in contrasts.items()
    )


def _any_of(words: Sequence[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last
