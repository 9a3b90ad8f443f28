"""The last step of every check: from rows to a DataFrame."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.checks import refusal
from filedrawer.errors import DataWarning
from filedrawer.notes import Option, listing, warn
from filedrawer.tables.facts import FLAGS, NOTES, ROW_OF_STUDY
from filedrawer.tables.log import Log
from filedrawer.tables.numbers import typed
from filedrawer.tables.rows import Column, Rows

SET_ASIDE = "_original"  # ends the name of a column that must not be taken for a standard one


class Table(NamedTuple):
    """A table that has passed its checks.

    Attributes
    ----------
    frame : DataFrame
        The standard columns first, then the others, with rows numbered from 0.
    notes : tuple of str
        What was left out, converted or found doubtful since the table was first read.
    """

    frame: pd.DataFrame
    notes: tuple[str, ...]


def leave_out_excluded(rows: Rows, log: Log, *, whole_studies: bool = False) -> Rows:
    """Leave out the rows that the user named or, for now, only the `whole_studies`."""
    if not rows.exclusions.asked:
        return rows
    excluded = rows.excluded()
    if excluded.any() and excluded.all():
        raise refusal(Option("exclude"), " leaves no study. Name fewer.")
    if whole_studies:
        excluded &= np.array([label.casefold() in rows.exclusions.asked for label in rows.labels])
    return log.leave_out(rows, excluded, "excluded", "as you asked")


def finish(
    rows: Rows, log: Log, standard: Mapping[str, Column], facts: Mapping[str, bool] = {}
) -> Table:
    """Build the table (labels, standard columns, the rest, facts) and issue its warnings."""
    log.stop(rows)
    result: dict[str, Column] = {"study": list(rows.labels), **standard}
    for header, column in rows.cells.items():
        if header in FLAGS:
            result[header] = rows.flags(header)
        elif header not in log.replaced:
            name = header + SET_ASIDE if header in rows.roles.aside else header
            while name in result:
                name += SET_ASIDE
            result[name] = typed(rows, log, header) if rows.from_file else column
    if list(rows.studies) != list(rows.labels):
        result[ROW_OF_STUDY] = list(rows.studies)
    frame = pd.DataFrame({**result, **facts}, copy=True)
    asked = {question.key.casefold() for question in log.questions}
    if unused := [repr(key) for key in log.answers or () if key not in asked]:
        log.note(
            f"These answers were not used, as nothing of the kind was asked: {listing(unused)}."
        )
    notes = tuple(log.notes)
    if notes:
        frame.attrs[NOTES] = notes
    for sentence in log.warnings:
        warn(sentence, DataWarning)
    return Table(frame, notes)
