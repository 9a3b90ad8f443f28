"""The tests of a Cochrane review of accuracy."""

import numpy as np

from filedrawer.errors import DataError
from filedrawer.reading.filters import ask_which, column_named
from filedrawer.reading.formats.cochrane import TABLE_HEADERS
from filedrawer.reading.request import Request
from filedrawer.tables.log import Log
from filedrawer.tables.rows import Rows

_MOST_TESTS = 2  # that are read without asking


def choose_tests(rows: Rows, log: Log, request: Request) -> Rows:
    """In a package or either of its data files, count each table once, and ask which test.

    A data file that is read alone keeps all its tests, unless it is read for a report.
    """
    test = rows.find("test", optional=True)
    if test is None or not rows.cells.keys() >= set(TABLE_HEADERS):
        return rows
    package = test == "test"
    first: dict[tuple[str, ...], int] = {}
    details = (rows.texts(name) for name in TABLE_HEADERS if name != "Study")
    tables = zip(rows.labels, *details, strict=True)
    new = np.array([first.setdefault(table, i) == i for i, table in enumerate(tables)])
    if not new.all() and not package:
        log.note(f"Tables that recur in several analyses were counted once: {sum(~new)} rows.")
    rows = rows.keep(new)
    tests = rows.texts(test)
    filtered = [column_named(rows, name) or "" for name in request.where]
    asked = any(name.casefold().startswith(("test", "analysis")) for name in filtered)
    if (request.kind is None or package) and not asked and len(set(tests)) > _MOST_TESTS:
        raise DataError(
            f"This Cochrane review has {len(set(tests))} tests, which must not be pooled as one. "
            + ask_which("test", tests)
        )
    if package:  # most covariates concern other tests
        for name in rows.cells:
            if not any(rows.texts(name)):
                log.read(name, "")
    return rows
