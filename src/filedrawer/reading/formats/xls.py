"""Workbooks in the format of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from typing import Any

from filedrawer.errors import DataError
from filedrawer.reading.formats.sources import SAVE_AS, Row, Sheet, gather_rows, trimmed
from filedrawer.reading.formats.tabs import Tab, tabs_asked
from filedrawer.tables import limits
from filedrawer.tables.limits import check_size

SIGNATURE = b"\xd0\xcf\x11\xe0"


def read_xls(content: bytes, sheet: str | int | None) -> list[Sheet]:
    """Return the sheets that `sheet` may mean."""
    import xlrd

    try:
        with xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,  # for merged cells and hidden rows
            on_demand=True,
            ragged_rows=True,
        ) as book:
            tabs, sheets, size = [], {}, 0
            for name in book.sheet_names():  # only a sheet that is loaded says if it is hidden
                page = book.sheet_by_name(name)
                size += sum(map(page.row_len, range(page.nrows)))
                check_size(size, 10 * limits.MOST_CELLS, "cells, counting blank ones")
                tabs.append(Tab(name, hidden=bool(page.visibility)))
                sheets[name] = page
            return list(_sheets([sheets[tab.name] for tab in tabs_asked(tabs, sheet)], book))
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in its parser
        raise DataError(
            "The file is a damaged .xls workbook, a workbook with a password, or another kind of "
            f"Office document. {SAVE_AS}"
        ) from error


def _sheets(pages: list[Any], book: Any) -> Iterator[Sheet]:
    size = 0
    for page in pages:
        rows = gather_rows(_rows(page, book.datemode), size)
        size += sum(len(row.cells) for row in rows)
        yield Sheet(
            rows,
            page.name,
            hidden=bool(page.visibility),
            hidden_rows=frozenset(i + 1 for i, row in page.rowinfo_map.items() if row.hidden),
            merged=tuple(
                (range(top + 1, bottom + 1), range(left, right))
                for top, bottom, left, right in page.merged_cells
            ),
        )


def _rows(page: Any, datemode: int) -> Iterator[Row]:
    import xlrd

    def cell(kind: int, value: Any) -> object:
        """Dates, truth values and errors are all stored as numbers, which they are not."""
        if kind == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(value, datemode)
        if kind == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(value, "#ERROR")
        return bool(value) if kind == xlrd.XL_CELL_BOOLEAN else value

    for i in range(page.nrows):
        if cells := trimmed(list(map(cell, page.row_types(i), page.row_values(i)))):
            yield Row(i + 1, cells)
