"""From a table of trials, with its gaps, to the pair of outcomes that ABSORB takes."""

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.notes import Note, listing
from filedrawer.standard.effects import RATIOS
from filedrawer.standard.trials.table import REPORTED, SUSPECT, Trials
from filedrawer.tables.cells import text_of
from filedrawer.tables.facts import CREDIT, LOG_RATIO, NOTES, OUTCOMES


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
