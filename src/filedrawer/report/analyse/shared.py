"""What the analyses of every kind of table have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import pandas as pd

from filedrawer.notes import listing
from filedrawer.report.analyse.run import Run
from filedrawer.tables import cells, left_out
from filedrawer.tables.questions import Question

SMALL_SAMPLE = "small_sample"


class Side(Enum):
    """Where an interval lies, against a value such as no effect."""

    BELOW = auto()
    ACROSS = auto()
    ABOVE = auto()


class Interval(NamedTuple):
    """An estimate with its 95% limits."""

    estimate: float
    lower: float
    upper: float

    def side_of(self, value: float) -> Side:
        """Where the limits lie, against a value."""
        if self.lower > value:
            return Side.ABOVE
        return Side.BELOW if self.upper < value else Side.ACROSS


class Stressed(NamedTuple):
    """An estimate in the stress test, which has only a lower limit. Both may be NaN."""

    estimate: float
    lower: float


@dataclass(frozen=True, kw_only=True)
class ReviewResult:
    """What the result of every kind of table has.

    Attributes
    ----------
    studies, analysed : DataFrame
        The table as it was read, and those of its rows that are behind the first page.
    questions : sequence of Question
        Those still open.
    groups : sequence of str
        The tests or groups that were each analysed alone, if any.
    subgroup : str or None
        The column that divides or compares the rows.
    """

    studies: pd.DataFrame
    analysed: pd.DataFrame
    questions: Sequence[Question]
    groups: Sequence[str] = ()
    subgroup: str | None = None


def by_label(table: pd.DataFrame) -> dict[Any, Interval]:
    """The rows of a table with columns estimate, lower and upper, by their labels."""
    rows = table.to_numpy(float).tolist()
    return {label: Interval(*row) for label, row in zip(table.index, rows, strict=True)}


def with_limits(row: Mapping[Any, Any], measure: str) -> Interval:
    """The estimate and limits of a measure, from a row of a tidy table."""
    return Interval(row[measure], row[f"{measure}_lower"], row[f"{measure}_upper"])


def people_tested(prevalences: Sequence[float]) -> int:
    """Below one case in 1,000 people, whole numbers need a larger crowd."""
    return 1000 if all(0.001 <= share <= 0.999 for share in prevalences) else 1_000_000


def split_by(run: Run, studies: pd.DataFrame, by: str) -> list[tuple[Run, pd.DataFrame]]:
    """A run for each value of a column, with its rows. Rows of none are noted."""
    spellings: dict[str, list[object]] = {}
    missing = studies[by].astype(object).map(cells.is_missing).to_numpy(bool)
    for value in studies[by][~missing].unique().tolist():
        spellings.setdefault(cells.text_of(value).casefold(), []).append(value)
    if missing.any():
        names = listing(studies["study"][missing].unique(), None)
        run.note([left_out(f"as {by!r} is missing: rows of {names}.")], warning=True)
    if not spellings:
        return []
    runs = run.of_groups([cells.text_of(values[0]) for values in spellings.values()])
    parts = []
    for own, values in zip(runs, spellings.values(), strict=True):
        code = f"studies[studies[{by!r}].isin({values!r})]"
        parts.append((own, own.keep("studies", code, studies[studies[by].isin(values)])))
    return parts


def joined(parts: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """The rows of several groups, in the order of the table."""
    return pd.concat(parts).sort_index()
