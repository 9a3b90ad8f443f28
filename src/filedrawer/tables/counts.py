"""The four cells of each 2x2 table, given directly or with totals."""

import numpy as np

from filedrawer.errors import DataError
from filedrawer.notes import Note, Option
from filedrawer.tables import names
from filedrawer.tables.doubts import withdraw_about_totals
from filedrawer.tables.finishing import leave_out_excluded
from filedrawer.tables.log import Log
from filedrawer.tables.names import CELLS
from filedrawer.tables.numbers import NEAREST, peek, read_numbers, rounded
from filedrawer.tables.rebuild import can_rebuild, rebuilt_counts
from filedrawer.tables.rows import WHEN_READING, Numbers, Rows
from filedrawer.tables.sums import leave_out_sums, table_of

_ARMS = {"diseased": ("tp", "fn"), "healthy": ("tn", "fp")}


def require_counts(rows: Rows) -> None:
    """Refuse a table whose columns cannot give all four cells."""
    absent = _absent(rows)
    if absent and rows.has("sensitivity", "specificity"):
        if not can_rebuild(rows):
            advice = (
                "Counts can be rebuilt from sensitivity and specificity only with the numbers of "
                "people with and without the condition, or with n and the prevalence."
            )
            rows.require(["diseased", "healthy"], advice)
        return
    advice = (
        "A 2x2 table needs tp, fp, fn and tn; or the totals diseased and healthy, with tp and tn "
        "or with sensitivity and specificity."
    )
    totals = [arm for arm, pair in _ARMS.items() if sum(cell in absent for cell in pair) == 1]
    totals = totals if len(totals) == len(absent) else []
    if rows.roles.stacked:  # one column cannot be a cell of several tables
        rows.require(totals, advice)
    rows.require(absent, advice, instead=totals)


def _absent(rows: Rows) -> list[str]:
    """List the cells that have no column, and cannot be found from a total."""
    absent: list[str] = []
    for arm, other in zip(_ARMS, reversed(_ARMS), strict=True):
        lacking = [cell for cell in _ARMS[arm] if not rows.has(cell)]
        other_known = rows.has(other) or rows.has(*_ARMS[other])
        if len(lacking) == 2 or not (rows.has(arm) or (rows.has("n") and other_known)):
            absent += lacking
    return [cell for cell in CELLS if cell in absent]


def read_counts(rows: Rows, log: Log) -> Rows:
    """Read the four cells, and leave out incomplete rows, empty ones and a row of sums."""
    rows = rows.with_figures(_four_cells(rows, log))
    incomplete = np.isnan(_people(rows))
    if incomplete.all():
        log.stop(rows)
        raise DataError(
            f"No row has all four counts: some are missing in {rows.places(incomplete)}. Fill "
            "them in."
        )
    if incomplete.any():  # A total may or may not include the incomplete rows.
        rows = leave_out_sums(rows, log, ask=False)
        incomplete = np.isnan(_people(rows)) & ~rows.excluded()
        rows = log.leave_out(rows, incomplete, "missing", "because a count is missing")
    empty = (_people(rows) == 0) & ~rows.excluded()
    rows = log.leave_out(rows, empty, "zeros", "because all four counts are 0")
    if not len(rows):
        log.stop(rows)
        raise DataError("No row has any people in it." + log.warned() + " Fill in the counts.")
    rows = leave_out_sums(rows, log, ask=True)
    withdraw_about_totals(log)
    rows = leave_out_excluded(rows, log)  # only now, since a total includes them
    if rows.nearest:
        # Four halves with a 0.5 are a continuity correction. Other halves keep their arm's size.
        table = table_of(rows)
        corrected = (table % 1 == 0.5).all(axis=1) & (table.min(axis=1) == 0.5)
        up = {"fn": ~corrected, "fp": ~corrected}
        rows = rows.with_figures(rounded(rows, log, rows.figures, up))
    if not _absent(rows) and not log.has("counts_disagree"):  # once is enough
        _compare_with_reported(rows, log)
    return rows


def leave_out_one_armed(rows: Rows, log: Log) -> Rows:
    """Leave out studies of cases only or of controls only, for a model that needs both."""
    for arm, (right, wrong) in _ARMS.items():
        why = f"of analyses that need both arms, for having no {arm} people"
        rows = log.leave_out(rows, rows.figures[right] + rows.figures[wrong] == 0, "one_arm", why)
    return rows


def _people(rows: Rows) -> Numbers:
    return np.asarray(table_of(rows).sum(axis=1))


def _four_cells(rows: Rows, log: Log) -> dict[str, Numbers]:
    """Read the counts from their own columns, from totals, or from sensitivity and specificity."""
    counts = {cell: read_numbers(rows, log, cell, whole=True) for cell in CELLS}
    only_accuracy = bool(_absent(rows))
    if not only_accuracy and not rows.has(*CELLS):
        counts = _subtracted_from_totals(rows, log, counts)
    blank = np.isnan(sum(counts.values())) & log.sound(rows)
    if only_accuracy or (blank.any() and can_rebuild(rows, blank)):
        if only_accuracy or rows.nearest:
            return rebuilt_counts(rows, log, counts, blank)
        if rows.from_file:
            log.note(
                "To rebuild missing counts from sensitivity and specificity, use " + NEAREST + "."
            )
    return counts


def _subtracted_from_totals(rows: Rows, log: Log, typed: dict[str, Numbers]) -> dict[str, Numbers]:
    counts = dict(typed)

    def size(arm: str) -> Numbers:
        right, wrong = _ARMS[arm]
        if rows.has(right, wrong):
            return counts[right] + counts[wrong]
        return read_numbers(rows, log, arm, whole=True, keep=True)

    for arm, other in zip(_ARMS, reversed(_ARMS), strict=True):
        if rows.has(*_ARMS[arm]):
            continue
        given, absent = sorted(_ARMS[arm], key=rows.has, reverse=True)
        if rows.has(arm):
            total, source = size(arm), repr(rows.find(arm))
        else:
            total = read_numbers(rows, log, "n", whole=True, keep=True) - size(other)
            source = f"{rows.find('n')!r} less the {other}"
        counts[absent] = total - counts[given]
        log.faulty_cells(
            rows,
            counts[absent] < 0,
            given,
            f"which is more than its total, {source}",
            "Correct either.",
        )
        found = f"{absent} was found by subtracting {given} from the number {arm}, {source}."
        log.explain(rows.find(arm) or rows.find("n"), found)
    return counts


def _compare_with_reported(rows: Rows, log: Log) -> None:
    """Warn where totals or accuracy in other columns contradict the counts. Ask if most do."""
    counts = rows.figures
    diseased, healthy = counts["tp"] + counts["fn"], counts["tn"] + counts["fp"]
    expected = {"n": diseased + healthy, "diseased": diseased, "healthy": healthy}
    if rows.from_file:
        with np.errstate(invalid="ignore"):  # an empty arm has no accuracy to compare
            expected["sensitivity"] = counts["tp"] / diseased
            expected["specificity"] = counts["tn"] / healthy
    mostly = []
    for role, value in expected.items():
        header = rows.find(role, optional=True)
        # A loose name, such as "SE", may mean something else.
        if header is None or not (role in rows.roles.settled or names.is_usual(header, role)):
            continue
        accuracy = role in ("sensitivity", "specificity")
        # These columns are only a cross-check, so text in them is no reason to stop.
        reported = peek(rows, header, whole=not accuracy)
        log.read(header, role, keep=True)
        differs = np.abs(reported - value) > (0.0101 if accuracy else 0.5)
        differs &= ~(accuracy & (np.abs(reported / 100 - value) <= 0.0101))
        if not differs.any():
            continue
        fact = (
            f"The four counts were used, but they disagree with column {header!r} in "
            f"{rows.places(differs)}."
        )
        # A few rows are slips, and n may include people with unclear results.
        if role != "n" and differs.sum() > max(1, np.isfinite(reported).sum() / 2):
            mostly.append(fact)
        else:
            log.warn(Note(f"{fact} Check these rows.", code="counts_disagree"))
    if mostly:
        cure = "So many suggest that two headers are swapped. If so, name the columns with "
        reading = Note(f"{' '.join(mostly)} {cure}", Option("columns"), WHEN_READING, ".")
        log.confirm("counts disagree", Note(reading, code="counts_disagree"))
