"""Checks on tables of diagnostic accuracy: one 2x2 table a study, or one a threshold."""

from collections import defaultdict

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.notes import ForPython, Note
from filedrawer.tables import cells
from filedrawer.tables.counts import leave_out_one_armed, read_counts, require_counts
from filedrawer.tables.estimates import warn_of_tiny
from filedrawer.tables.facts import carried_notes
from filedrawer.tables.finishing import Table, finish
from filedrawer.tables.labels import label_rows
from filedrawer.tables.log import Log
from filedrawer.tables.names import CELLS, LOGITS
from filedrawer.tables.numbers import read_numbers
from filedrawer.tables.repeats import note_repeats, tell_apart, without_note_of_repeats
from filedrawer.tables.rows import Column, Rows, rows_of
from filedrawer.tables.side_by_side import unstack

NEEDS_VARIANCES = "The logits of sensitivity and specificity each need a variance."
NEEDS_THRESHOLD = "A threshold analysis needs each 2x2 table's threshold."


def check_studies(
    data: pd.DataFrame, *, minimum: int, logits: bool = False, one_arm: bool = False
) -> Table:
    """Check a table with one row for each study.

    Parameters
    ----------
    data : DataFrame
        Counts under any recognised headers. It is not altered.
    minimum : int
        The fewest studies that the caller's model can use.
    logits : bool
        Whether logits with their variances may stand in for counts.
    one_arm : bool
        Whether the model can use a study of cases only, or of controls only. If not, such a
        study is left out by name.

    Returns
    -------
    Table
        Distinct labels in ``study``; then whole ``tp, fp, fn, tn`` or, if there are no counts,
        ``logit_sens, logit_spec, var_logit_sens, var_logit_spec, cov_sens_spec`` (0 if not
        given); then the other columns.
    """
    rows, earlier = rows_of(data), carried_notes(data)
    log = Log(without_note_of_repeats(earlier))
    told_of_repeats = len(log.notes) < len(earlier)
    if not logits and has_logits(rows):
        raise DataError(
            "This analysis needs the counts tp, fp, fn and tn, but the table has only logits. "
            "Add the counts"
            + Note(ForPython(", or use fit_reitsma or fit_selection, which accept logits"), ".")
        )
    if has_logits(rows):
        rows.require(LOGITS, NEEDS_VARIANCES)
        rows = read_logits(label_rows(rows, log, several_rows=False), log)
    else:
        rows = unstack(rows, log)
        require_counts(rows)
        rows = read_counts(label_rows(rows, log, several_rows=may_repeat_studies(rows)), log)
    log.stop(rows)
    thresholds = has_several_thresholds(rows)
    rows = tell_apart(rows)  # first, so that a row has the same label in every model
    counted = "tp" in rows.figures
    if counted and not one_arm:
        rows = leave_out_one_armed(rows, log)
    if len(rows) < minimum:
        raise DataError(
            f"Too few studies: this analysis needs at least {minimum}, and the table has "
            f"{len(rows)}. Add studies, or report each one's own result." + log.warned()
        )
    for arm, pair in ("diseased", ("tp", "fn")), ("healthy", ("tn", "fp")):
        if counted and len(rows) and not any(rows.figures[cell].any() for cell in pair):
            raise DataError(
                f"No study has any {arm} people: {' and '.join(pair)} are 0 throughout. "
                "Sensitivity and specificity are pooled together, so add studies that have some."
            )
    note_repeats(rows, log, thresholds=thresholds, warn=thresholds and not told_of_repeats)
    return finish(rows, log, with_whole_counts(rows))


def check_thresholds(data: pd.DataFrame, *, one_arm: bool = False) -> Table:
    """Check a table with one row for each study and threshold. See `check_studies` for `one_arm`.

    Returns
    -------
    Table
        ``study, threshold, tp, fp, fn, tn`` and the other columns, in the order of rows given.
        Whether the counts are monotone in the threshold is left to the model.
    """
    rows = rows_of(data)
    log = Log(without_note_of_repeats(carried_notes(data)))
    rows = unstack(rows, log)
    require_counts(rows)
    rows.require(["threshold"], NEEDS_THRESHOLD)
    rows = read_thresholds(label_rows(rows, log, several_rows=True, required=True), log)
    if not one_arm:
        rows = leave_out_one_armed(rows, log)
    refuse_duplicates(rows, log, "threshold")
    log.stop(rows)
    if not len(rows):
        raise DataError("No study is left." + log.warned() + " Add studies with both arms.")
    return finish(rows, log, {"threshold": rows.figures["threshold"], **with_whole_counts(rows)})


def read_thresholds(rows: Rows, log: Log) -> Rows:
    """Read each row's counts and its threshold. A study's rows share its label."""
    rows = read_counts(rows.with_labels(rows.studies), log)
    rows = rows.with_figures({"threshold": read_numbers(rows, log, "threshold")})
    missing = np.isnan(rows.figures["threshold"])
    if missing.all():
        problem = "but every table needs its threshold"
        log.faulty_cells(rows, missing, "threshold", problem, "Fill it in.")
    return log.leave_out(rows, missing, "missing", "because the threshold is missing")


def may_repeat_studies(rows: Rows) -> bool:
    """Tell whether a study may have several 2x2 tables: one for each test or threshold."""
    return rows.has("threshold") or rows.has("test")


def has_logits(rows: Rows) -> bool:
    """Tell whether a table gives logits in place of counts."""
    return not any(map(rows.has, CELLS)) and any(map(rows.has, LOGITS))


def has_several_thresholds(rows: Rows, *, numeric: bool = False) -> bool:
    """Tell whether any study reports one test at more than one threshold."""
    studies = rows.studies
    if len(set(studies)) == len(studies):
        return False
    header, test = (rows.find(role, optional=True) for role in ("threshold", "test"))
    if header is None:
        return False
    tests = rows.texts(test)
    reported = defaultdict(set)
    for study, name, threshold in zip(studies, tests, rows.texts(header), strict=True):
        if cells.is_number(threshold) if numeric else not cells.is_missing(threshold):
            reported[study, name].add(threshold)
    return any(len(thresholds) > 1 for thresholds in reported.values())


def refuse_duplicates(
    rows: Rows, log: Log, name: str, *, within: str | None = None, advice: str = ""
) -> None:
    """Refuse two rows of a study at one threshold or time, unless column `within` differs."""
    first: dict[tuple[str, str, float], int] = {}
    values, groups = rows.figures[name], rows.texts(within)
    cure = (
        "Remove one row. If they are different tests, analyse one test at a time; if different "
        "groups of people, give each its own label." + advice
    )
    for i, (study, value) in enumerate(zip(rows.labels, values.tolist(), strict=True)):
        if (j := first.setdefault((study, groups[i].casefold(), value), i)) != i:
            log.faulty_row(
                rows,
                i,
                f"there is a duplicated {name}: {value:g} is in rows {rows.origins[j].row} and "
                f"{rows.origins[i].row}",
                cure,
            )


def read_logits(rows: Rows, log: Log) -> Rows:
    """Read the logits and their covariance matrix, and leave out the rows that lack any."""
    values = {name: read_numbers(rows, log, name) for name in LOGITS}
    given = rows.has("cov_sens_spec")
    values["cov_sens_spec"] = (
        read_numbers(rows, log, "cov_sens_spec") if given else np.zeros(len(rows))
    )
    missing = np.isnan(sum(values.values()))
    if missing.all():
        log.stop(rows)
        raise DataError(f"No row is complete. Fill in {', '.join(values)} for each study.")
    why = "because a logit, variance or covariance is missing"
    rows = log.leave_out(rows.with_figures(values), missing, "missing", why)
    values = dict(rows.figures)
    for name in "var_logit_sens", "var_logit_spec":
        log.faulty_cells(
            rows, values[name] <= 0, name, "but a variance must be above 0", "Correct it."
        )
        warn_of_tiny(rows, log, np.sqrt(np.abs(values[name])), name)
    log.faulty_cells(
        rows,
        values["cov_sens_spec"] ** 2 >= values["var_logit_sens"] * values["var_logit_spec"],
        "cov_sens_spec",
        "which implies a correlation of 1 or more in size",
        "Give the covariance of the two logits, not their correlation.",
    )
    return rows


def with_whole_counts(rows: Rows) -> dict[str, Column]:
    """Return the figures, with the four cells as integers."""
    return {name: x.astype(np.int64) if name in CELLS else x for name, x in rows.figures.items()}
