"""The table of trials: a row for each trial and outcome, and what each row says."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from filedrawer.checks import check_choice
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array, Mask
from filedrawer.notes import Note, listing
from filedrawer.standard.effects import EFFECT_MEASURES, RATIOS, RISKS
from filedrawer.tables.cells import is_missing, text_of
from filedrawer.tables.facts import CREDIT, LOG_RATIO, NOTES, OUTCOMES

REPORTED, NO_EVENTS, SUSPECT, INNOCENT = "reported", "no events", "suspect", "innocent"
_COLUMNS = ("study", "outcome", "n", "y", "se", "measure", "risk")
_NEEDED = {"study", "outcome", "y", "se"}


class Trials:
    """A checked table, held as arrays. See `fit_unreported` for its columns.

    ``status`` and ``patients`` have a row for each of ``studies`` and a column for each of
    ``outcomes``. ``sizes`` is each trial's largest total, which stands in for any that is unknown.
    """

    def __init__(self, trials: pd.DataFrame) -> None:
        names = list(trials.columns) if isinstance(trials, pd.DataFrame) else []
        if absent := [one for one in _COLUMNS if names.count(one) > 1 or one in _NEEDED - {*names}]:
            raise DataError(
                f"A table of trials is a DataFrame with one column each for {', '.join(absent)}. "
                "Give a row for each trial and outcome, with study, outcome, n, y and se."
            )
        if trials.empty:
            raise DataError("The table has no rows. Give one for each trial and outcome.")
        self._cells = {name: np.asarray(trials[name]) for name in _COLUMNS if name in names}
        self.study, self.outcome = self._texts("study"), self._texts("outcome")
        self._refuse((self.study == "") | (self.outcome == ""), "Name the study and the outcome")
        self.n, self.y, self.se = (self._numbers(name) for name in ("n", "y", "se"))
        self.measure, self.risk = (
            self._words("measure", EFFECT_MEASURES),
            self._words("risk", RISKS),
        )
        self._refuse((self.n <= 0) | np.isinf(self.n), "Give an n above 0, or leave it blank")
        self._refuse(np.isinf(self.y), "Give a finite y, or leave y and se blank for a gap")
        self._refuse(np.isnan(self.y) != np.isnan(self.se), "Give both y and se, or neither")
        self._refuse(self.se <= 0, "Give an se above 0, or inf if neither arm had an event")
        row, self.studies = pd.factorize(self.study)
        column, outcomes = pd.factorize(self.outcome)
        self.outcomes: list[str] = outcomes.tolist()
        totals = np.zeros((len(self.studies), len(outcomes)))
        np.add.at(totals, (row, column), np.nan_to_num(self.n))
        self.sizes = np.where(totals.any(axis=1), totals.max(axis=1), np.nan)
        self.patients = np.where(totals > 0, totals, self.sizes[:, None])
        self.status = np.full(totals.shape, SUSPECT, dtype=object)
        # Where a trial has several rows for an outcome, the later of these kinds prevails.
        for status, rows in (
            (INNOCENT, self.risk == "low"),
            (SUSPECT, self.risk != "low"),
            (NO_EVENTS, np.isinf(self.se)),
            (REPORTED, np.isfinite(self.se)),
        ):
            self.status[row[rows], column[rows]] = status

    def rows(self, outcome: str) -> dict[str, NDArray[Any]]:
        """One outcome's ``study, n, y, se, status``, with a row added for each absent trial.

        A trial may have several results, as in RevMan. It is a gap once, and only if it has none.
        """
        check_choice("outcome", text_of(outcome), self.outcomes)
        given = (self.outcome == text_of(outcome)) & ~np.isnan(self.y)
        j = self.outcomes.index(text_of(outcome))
        gaps = np.flatnonzero(np.isin(self.status[:, j], [SUSPECT, INNOCENT]))
        blank = np.full(len(gaps), np.nan)
        columns = {
            "study": (self.study[given], self.studies[gaps]),
            "n": (self.n[given], self.patients[gaps, j]),
            "y": (self.y[given], blank),
            "se": (self.se[given], blank),
            "status": (
                np.where(np.isinf(self.se[given]), NO_EVENTS, REPORTED),
                self.status[gaps, j],
            ),
        }
        return {name: np.concatenate(pair) for name, pair in columns.items()}

    def measure_of(self, outcome: str) -> str:
        """The outcome's one measure, or "" if the table does not say."""
        found = sorted(set(self.measure[self.outcome == text_of(outcome)]) - {""})
        if len(found) > 1:
            raise DataError(
                f"The outcome {outcome!r} mixes the measures {' and '.join(found)}, which cannot "
                "be pooled. Convert them to one, or make them separate outcomes."
            )
        return str(found[0]) if found else ""

    def _texts(self, name: str, lower: bool = False) -> NDArray[Any]:
        codes, cells = pd.factorize(self._cells.get(name, np.full(len(self._cells["y"]), None)))
        texts = [text_of(cell).lower() if lower else text_of(cell) for cell in cells.tolist()]
        return np.array([*texts, ""], dtype=object)[codes]  # A blank has the code -1.

    def _words(self, name: str, known: Collection[str]) -> NDArray[Any]:
        words = self._texts(name, lower=True)
        self._refuse(~np.isin(words, ["", *known]), f"Give {name} as {', '.join(known)} or a blank")
        return words

    def _numbers(self, name: str) -> Array:
        cells = self._cells.get(name, np.full(len(self.study), np.nan))
        numbers = np.asarray(pd.to_numeric(cells, errors="coerce"), dtype=float)
        wrong = np.isnan(numbers) & pd.notna(cells)
        wrong[wrong] = [not is_missing(cell) for cell in cells[wrong]]
        self._refuse(wrong, f"Give {name} as a number, or leave it blank")
        return numbers

    def _refuse(self, wrong: Mask, cure: str) -> None:
        if wrong.any():
            at = np.flatnonzero(wrong)
            places = (f"row {i + 1} ({self.study[i]}, {self.outcome[i]})" for i in at)
            raise DataError(f"{cure}, in {listing(places, 5)}.")


def pair_outcomes(trials: pd.DataFrame, first: str, second: str) -> pd.DataFrame:
    """Two outcomes of a table of trials, side by side, as :func:`fit_absorb` takes them.

    ABSORB knows only results and blanks. So a trial with no events, and an innocent gap, are blank
    too, which its default likelihood ignores and ``likelihood="full"`` counts as unreported. A
    trial with neither a result nor a suspect gap is left out. Several results of one trial for one
    outcome are averaged, by their inverse variances. ``attrs["notes"]`` names all such trials.

    Parameters
    ----------
    trials : DataFrame
        As for :func:`fit_unreported`.
    first, second : str
        The names of the outcomes that become ``y1`` and ``y2``.

    Returns
    -------
    DataFrame
        A row for each trial: ``study``, its largest total ``n``, and ``y1, se1, y2, se2``. The
        columns ``y1_is_log_ratio`` and ``y2_is_log_ratio`` mark ratios.

    Examples
    --------
    >>> import filedrawer as fd
    >>> pair = fd.pair_outcomes(fd.load("topiramate"), "Seizures halved", "Seizure freedom")
    >>> pair[["study", "n", "y1", "y2"]].head(2).round(2)
                   study     n    y1    y2
    0  Ben-Menachem 1996  56.0  3.22   NaN
    1      Elterman 1999  86.0  0.67  0.79
    """
    table = Trials(trials)
    if text_of(first) == text_of(second):
        raise DataError(f"Both outcomes are {first!r}. Name two of: {listing(table.outcomes)}.")
    pair = pd.DataFrame({"n": table.sizes}, index=pd.Index(table.studies, name="study"))
    kept, notes = np.zeros(len(pair), dtype=bool), []
    for j, outcome in enumerate((first, second), 1):
        rows = pd.DataFrame(table.rows(outcome)).set_index("study")
        seen = rows[rows["status"] == REPORTED]
        weight = (seen["se"] ** -2).groupby("study").sum()
        pair[f"y{j}"] = (seen["y"] / seen["se"] ** 2).groupby("study").sum() / weight
        pair[f"se{j}"] = weight**-0.5
        if table.measure_of(outcome) in RATIOS:
            pair[LOG_RATIO[f"y{j}"]] = True
        usable = rows.index[rows["status"].isin([REPORTED, SUSPECT])]
        kept |= pair.index.isin(usable)
        for code, fate, names in (
            ("blank", "is left out, for no events or a low risk,", pair.index.drop(usable)),
            ("averaged", "is the average of several rows", seen.index[seen.index.duplicated()]),
        ):
            if len(names):
                named = listing(names.unique(), None)
                notes.append(Note(f"Outcome {j} ({outcome}) {fate} in {named}.", code=code))
    pair = pair[kept].reset_index()
    pair.attrs = {NOTES: tuple(notes), OUTCOMES: (text_of(first), text_of(second))}
    pair.attrs |= {k: v for k, v in trials.attrs.items() if k == CREDIT}
    return pair
