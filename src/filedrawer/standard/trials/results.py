"""The results that trials report for one outcome: what is pooled, and what a funnel shows."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array, Mask
from filedrawer.notes import Note, listing
from filedrawer.standard.effects import EFFECT_MEASURES, OF_EVENTS, RATIOS, effect_of_events
from filedrawer.standard.trials.counts import peto_effects
from filedrawer.standard.trials.table import COUNTS, Trials
from filedrawer.tables.cells import text_of


@dataclass(frozen=True, eq=False)
class Results:
    """The effects that carry weight, and their rows in the checked ``table``."""

    outcome: str
    measure: str
    y: Array
    se: Array
    notes: tuple[str, ...]
    table: Trials
    rows: Mask

    @property
    def study(self) -> NDArray[Any]:
        """The trial of each result."""
        return self.table.study[self.rows]

    @property
    def counts(self) -> Array:
        """Four rows: events_t, n_t, events_c and n_c. What a trial does not give is NaN."""
        return self.table.counts(self.rows)[:, self.rows]


def measure_in_words(measure: str) -> str:
    """Such as "odds ratio". A table need not say what its effects are."""
    return EFFECT_MEASURES.get(measure, "effect")


def as_shown(values: Array, measure: str) -> Array:
    """Turn the logarithms of ratios back into ratios."""
    with np.errstate(over="ignore"):
        return np.exp(values) if measure in RATIOS else values


def take_results(
    trials: pd.DataFrame, outcome: str, *, from_counts: bool = False, peto: bool = False
) -> Results:
    """One outcome's y and se. They come from the counts if asked, or if the table has no others."""
    columns = set(trials.columns) if isinstance(trials, pd.DataFrame) else set()
    if columns.issuperset(COUNTS) and columns.isdisjoint(["y", "se"]):
        trials, from_counts = trials.assign(y=np.nan, se=np.nan), True
    table = Trials(trials)
    rows, measure = table.rows_of(outcome), table.measure_of(outcome)
    y, se, notes = table.y, table.se, []
    if from_counts:
        counts = _needed_counts(table, rows, measure)
        if peto:
            measure, (y, se) = "or", peto_effects(counts)
        else:
            if not measure:
                measure = "rr"
                text = "The table has no measure for this outcome, so the risk ratio was used."
                notes.append(Note(text, code="default_measure"))
            y, se = effect_of_events(measure, *counts)
    weighty, silent = rows & np.isfinite(se), rows & np.isinf(se)
    if not weighty.any():
        why = "has no events to compare" if silent.any() else "has no result"
        raise DataError(f"The outcome {outcome!r} {why} in any trial, so there is nothing to pool.")
    notes += _cautions(table, weighty, silent)
    return Results(text_of(outcome), measure, y[weighty], se[weighty], tuple(notes), table, weighty)


def _needed_counts(table: Trials, rows: Mask, measure: str) -> Array:
    """The counts of these rows. No result may be lost for want of them."""
    if measure and measure not in OF_EVENTS:
        raise DataError(
            f"The measure of this outcome is the {measure_in_words(measure)}, which does not come "
            "from counts of events. Give y and se, and use the model 'reml', 'dl' or 'fixed'."
        )
    counts = table.counts(rows)
    table.refuse(
        rows & ~np.isnan(table.y) & np.isnan(counts).any(axis=0),
        "Use the model 'reml', 'dl' or 'fixed', or else give events_t, n_t, events_c and n_c",
    )
    return counts


def _cautions(table: Trials, weighty: Mask, silent: Mask) -> Iterator[Note]:
    reporting = set(table.study[weighty | silent])
    gaps = [study for study in table.studies if study not in reporting]
    if gaps:
        yield Note(f"Left out, for want of a result: {listing(gaps)}.", code="gaps")
    if silent.any():
        names = listing(table.study[silent])
        yield Note(f"Reported, but with no events to compare: {names}.", code="no_events")
    repeated = [study for study, count in Counter(table.study[weighty]).items() if count > 1]
    if repeated:
        text = f"Several results counted as independent: {listing(repeated)}."
        yield Note(text, code="several_rows")
