"""The steps for a file of survival summaries."""

from filedrawer.reading.chosen_columns import check_chosen_columns, with_variance_as_such
from filedrawer.reading.filters import ask_which, settle_exclusions
from filedrawer.reading.labelling import labelled
from filedrawer.reading.request import Request
from filedrawer.tables.finishing import Table, leave_out_excluded
from filedrawer.tables.log import Log
from filedrawer.tables.rows import Rows
from filedrawer.tables.survival import (
    finish_survival,
    has_several_times,
    read_summaries,
    require_survival,
)


def check_survival_file(rows: Rows, log: Log, request: Request) -> Table:
    """Check survival summaries, as `check_survival` does, within the user's choices."""
    require_survival(rows)
    rows = with_variance_as_such(rows, log, "se_ln_hr", "var_ln_hr")
    rows = labelled(rows, log, request, several_rows=True, required=has_several_times(rows))
    rows = leave_out_excluded(rows, log, whole_studies=True)
    test, advice = rows.find("test", optional=True), ""
    if test and len(set(rows.texts(test))) > 1:
        advice = " " + ask_which(test, rows.texts(test))
    rows = settle_exclusions(read_summaries(rows, log, advice), log)
    check_chosen_columns(rows, log)
    return finish_survival(rows, log)
