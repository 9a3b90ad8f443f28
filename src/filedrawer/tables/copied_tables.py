"""A copy of the figures beside the originals, which must not pass for a second test."""

import re
from collections.abc import Mapping

from filedrawer.notes import listing
from filedrawer.tables.log import Log
from filedrawer.tables.names import ACCURACY, CELLS
from filedrawer.tables.rows import Rows

Tests = dict[str, dict[str, str]]  # each test's headers, by role
_Figures = set[tuple[int, tuple[str, ...]]]  # each row that has any, with its position
_UNTITLED = re.compile(r"Test \d+")  # the tag of headers that were simply repeated


def _figures_of(rows: Rows, headers: Mapping[str, str | None]) -> _Figures:
    columns = (rows.texts(headers.get(role)) for role in (*CELLS, *sorted(ACCURACY)))
    return {(i, row) for i, row in enumerate(zip(*columns, strict=True)) if any(row)}


def is_copy(rows: Rows, own: Mapping[str, str], other: Mapping[str, str | None]) -> bool:
    """Tell whether the figures under some headers add nothing to those under the others."""
    return _figures_of(rows, own) <= _figures_of(rows, other)


def without_copies(rows: Rows, log: Log, tests: Tests) -> Tests:
    """Drop a table that repeats another. Ask if it has a name of its own, or differs a little."""
    figures = {tag: _figures_of(rows, own) for tag, own in tests.items()}
    originals: list[str] = []
    copies = {}
    for tag in sorted(tests, key=lambda tag: -len(figures[tag])):
        alike = (o for o in originals if len(figures[tag] & figures[o]) > len(figures[o]) / 2)
        if original := next(alike, None):
            copies[tag] = original
        else:
            originals.append(tag)
    exact = all(figures[tag] <= figures[original] for tag, original in copies.items())
    if not exact or any("test" in tests[tag] or not _UNTITLED.fullmatch(tag) for tag in copies):
        each = listing(f"{tag!r} repeats {original!r}" for tag, original in copies.items())
        extent = "every row" if exact else "most rows"
        doubt = f"Tables side by side have the same figures in {extent}: {each}. Is one a copy?"
        choices = ["count once", "keep all"] if exact else ["keep all", "count once"]
        if log.ask("copied tables", doubt, choices) == "keep all":
            return tests
    for tag in copies:
        for header in tests[tag].values():
            log.read(header, "")
            log.explain(header, "A second copy of the same figures was not analysed.")
    return {tag: own for tag, own in tests.items() if tag not in copies}
