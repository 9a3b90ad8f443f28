"""The steps for a file of 2x2 tables, with one threshold for each study or with several."""

from functools import partial

from filedrawer.errors import DataError
from filedrawer.reading.accuracy.cochrane import choose_tests
from filedrawer.reading.accuracy.double_counting import ask_between_studies, ask_within_studies
from filedrawer.reading.accuracy.roles_from_figures import (
    doubt_tests,
    infer_roles,
    withdraw_settled_roles,
)
from filedrawer.reading.accuracy.same_people import people_of
from filedrawer.reading.accuracy.which_test import ask_of_spellings, ask_of_unnamed
from filedrawer.reading.chosen_columns import check_chosen_columns
from filedrawer.reading.filters import column_named, settle_exclusions
from filedrawer.reading.labelling import labelled
from filedrawer.reading.repeated_labels import was_asked
from filedrawer.reading.request import Request
from filedrawer.tables import cells
from filedrawer.tables.counts import read_counts, require_counts
from filedrawer.tables.doubts import withdraw
from filedrawer.tables.finishing import Table, finish, leave_out_excluded
from filedrawer.tables.log import Log
from filedrawer.tables.names import LOGITS, Kind, roles_of
from filedrawer.tables.numbers import AMBIGUOUS, decimal_of, peek_at_role, typed
from filedrawer.tables.repeats import ask_of_groups, note_repeats, tell_apart
from filedrawer.tables.rows import Column, Rows
from filedrawer.tables.studies import (
    NEEDS_THRESHOLD,
    NEEDS_VARIANCES,
    has_logits,
    has_several_thresholds,
    may_repeat_studies,
    read_logits,
    read_thresholds,
    refuse_duplicates,
    with_whole_counts,
)


def check_accuracy(rows: Rows, log: Log, request: Request) -> tuple[Kind, Table]:
    """Check 2x2 tables. Unless a kind was asked for, they may prove to be at several thresholds."""
    if has_logits(rows) and request.kind != "thresholds":
        rows.require(LOGITS, NEEDS_VARIANCES)
        rows = leave_out_excluded(labelled(rows, log, request, several_rows=False), log)
        rows = ask_of_unnamed(rows, log, request)
        return "studies", _finish_studies(read_logits(rows, log), log, request)
    require_counts(rows)
    if request.kind is None:  # only a report analyses each test apart
        rows = doubt_tests(rows, log)
    rows = ask_of_spellings(infer_roles(rows, log), log)
    if request.kind == "thresholds":
        rows.require(["threshold"], NEEDS_THRESHOLD)
        withdraw(log, "side by side")
        rows = labelled(rows, log, request, several_rows=True, required=True)
    else:
        rows = labelled(rows, log, request, several_rows=may_repeat_studies(rows))
        rows = choose_tests(rows, log, request)
    withdraw_settled_roles(rows, log, request)
    rows = ask_of_unnamed(rows, log, request)
    if has_several_thresholds(rows, numeric=True):
        rows = ask_of_groups(rows, log, people_of(partial(peek_at_role, rows)))
    several = request.kind is None and has_several_thresholds(rows, numeric=True)
    if several or request.kind == "thresholds":
        return "thresholds", _finish_thresholds(read_thresholds(rows, log), log)
    return "studies", _finish_studies(read_counts(rows, log), log, request)


def _finish_thresholds(rows: Rows, log: Log) -> Table:
    # A file may hold several tests, for its user to separate; a model takes one at a time.
    refuse_duplicates(rows, log, "threshold", within=rows.find("test", optional=True))
    rows = settle_exclusions(rows, log)
    if not len(rows):
        raise DataError("No study is left." + log.warned() + " Add studies with both arms.")
    check_chosen_columns(rows, log)
    ask_between_studies(rows, log)
    standard = {"threshold": rows.figures["threshold"], **with_whole_counts(rows)}
    return finish(rows, log, standard | _column_of_tests(rows, log))


def _finish_studies(rows: Rows, log: Log, request: Request) -> Table:
    """Tell repeated labels apart, unless they are those of a study's several thresholds."""
    several = has_several_thresholds(rows)
    header = rows.find("threshold", optional=True)
    if not several:
        rows = tell_apart(rows)
    elif header:
        _refuse_doubtful_marks(rows, log, header)
    rows = settle_exclusions(rows, log)
    check_chosen_columns(rows, log)
    ask_between_studies(rows, log)
    apart = [rows.find("test", optional=True), column_named(rows, request.subgroup)]
    if several and request.kind:  # A report that was left to choose would pool such rows.
        apart.append(header)
    rows = ask_within_studies(rows, log, [name for name in apart if name])
    if not several:
        note_repeats(rows, log, warn=not was_asked(log))  # which says more
    standard = with_whole_counts(rows)
    if header and (several or "threshold" in rows.roles.settled):
        log.read(header, "threshold")
        standard["threshold"] = typed(rows, log, header)
    return finish(rows, log, standard | _column_of_tests(rows, log))


def _column_of_tests(rows: Rows, log: Log) -> dict[str, Column]:
    """Repeat a column of tests under the standard name, if its own header would not show it."""
    header = rows.roles.settled.get("test")
    return {"test": typed(rows, log, header)} if header and "test" not in roles_of(header) else {}


def _refuse_doubtful_marks(rows: Rows, log: Log, header: str) -> None:
    """Beside 50, a threshold of "1.000" could be the higher or the lower."""
    texts = rows.texts(header)
    if decimal_of(rows, log, header) is None and any(text.isdecimal() for text in texts):
        for i, text in enumerate(texts):
            if cells.ambiguous_mark(text) and text.endswith("0"):
                log.faulty_cell(rows, i, header, *AMBIGUOUS)
