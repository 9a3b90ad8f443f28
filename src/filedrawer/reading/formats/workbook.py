"""Excel workbooks: the cells of their sheets."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from html import unescape
from typing import Any
from xml.etree import ElementTree

from filedrawer.errors import DataError
from filedrawer.notes import Note, listing
from filedrawer.reading.formats.sources import SAVE_AS, Row, Sheet, gather_rows, trimmed
from filedrawer.reading.formats.tabs import Tab, tabs_asked
from filedrawer.tables import limits
from filedrawer.tables.limits import check_size
from filedrawer.tables.log import RECALCULATE

_FILLED_CELL = re.compile(rb"</(?:\w+:)?(?:v|is)>")
_FILLED_ROW = re.compile(rb"</c>\s*</row>")
# openpyxl's streaming reader shows none of these. A formula that gives "" is of type "str".
_HIDDEN_ROW = re.compile(rb'<row (?=[^<>]*hidden="(?:1|true)")[^<>]*?\br="(\d{1,7})"')
_MERGED = re.compile(rb'<(?:\w+:)?mergeCell ref="([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})"')
_FORMULA = re.compile(
    rb'<(?:\w+:)?c (?=[^<>]*?\br="([A-Z]{1,3})(\d{1,7})")([^<>]*)>\s*'
    rb"<(?:\w+:)?f\b[^<>]*>(?:([^<]*)</(?:\w+:)?f>)?\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_CALCULATE_ON_LOAD = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")  # a control character, such as a line break


def read_workbook(content: bytes, archive: zipfile.ZipFile, sheet: str | int | None) -> list[Sheet]:
    """Return the sheets that `sheet` may mean.

    A formula gives its saved value or, if it has none, its own text: it is not a blank.
    """
    import openpyxl

    _check_parts(archive)
    with warnings.catch_warnings():
        # These concern styles and drop-down lists, which matter only when saving.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        book = openpyxl.load_workbook(
            io.BytesIO(content), read_only=True, data_only=True, keep_links=False
        )
        try:
            return list(_sheets(book, archive, sheet))
        finally:
            book.close()


def _check_parts(archive: zipfile.ZipFile) -> None:
    """Refuse what is too large before any of it is parsed."""
    filled = 0
    for part in archive.infolist():
        with archive.open(part) as file:
            xml = file.read(part.file_size)
        if b"<!ENTITY" in xml.replace(b"\x00", b"") and "media/" not in part.filename:
            raise DataError(f"The workbook defines XML entities, which can be huge. {SAVE_AS}")
        if "worksheets/" in part.filename:
            filled += len(_FILLED_CELL.findall(xml))
            check_size(filled, limits.MOST_CELLS, "cells")
            check_size(len(_FILLED_ROW.findall(xml)), limits.MOST_ROWS, "rows")


def _contents(archive: zipfile.ZipFile) -> tuple[dict[Tab, str], bool]:
    """Return each tab's part of the archive, and whether formulas await calculation."""
    path = next(name for name in archive.namelist() if name.endswith("workbook.xml"))
    folder, xml = path.removesuffix("workbook.xml"), archive.read(path)
    links = ElementTree.fromstring(archive.read(f"{folder}_rels/workbook.xml.rels"))
    by_id = {link.get("Id"): link.attrib for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(xml).iterfind("{*}sheets/{*}sheet"):
        link = by_id.get(next((v for name, v in sheet.items() if name.endswith("}id")), None))
        if link:
            hidden = sheet.get("state", "visible") != "visible"
            tab = Tab(sheet.attrib["name"], hidden, chart="chartsheet" in link["Type"])
            parts[tab] = link["Target"][1:] if link["Target"][0] == "/" else folder + link["Target"]
    return parts, bool(_CALCULATE_ON_LOAD.search(xml))


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])) - 1


def _formulas(xml: bytes, pending: bool) -> tuple[dict[int, dict[int, str]], tuple[str, ...]]:
    """Return the formulas that were never worked out, by row and position, and any warning.

    Some programs store no value for a formula. Others store 0, and mark the workbook `pending`.
    """
    formulas = _FORMULA.findall(xml)
    zeros = [(letters + row).decode() for letters, row, *_, value in formulas if value == b"0"]
    only_zeros = all(value in (b"", b"0") for *_, value in formulas)
    unsaved: dict[int, dict[int, str]] = {}
    for letters, row, attributes, text, value in formulas:
        if (pending and only_zeros and value) or not (value or b't="str"' in attributes):
            unsaved.setdefault(int(row), {})[_position(letters)] = f"={unescape(text.decode())}"
    if len(zeros) > (0 if pending else 1) and pending != only_zeros:
        doubt = f"The formulas in {listing(zeros)} give 0, and may never have been calculated."
        return unsaved, (Note(f"{doubt} If 0 is wrong: {RECALCULATE}", code="uncalculated"),)
    return unsaved, ()


def _sheets(book: Any, archive: zipfile.ZipFile, sheet: str | int | None) -> Iterator[Sheet]:
    size = visited = 0

    def rows_of(worksheet: Any, formulas: dict[int, dict[int, str]]) -> Iterator[Row]:
        nonlocal visited
        worksheet.reset_dimensions()  # the size that a sheet declares is often wrong
        for number, values in enumerate(worksheet.iter_rows(values_only=True), start=1):
            visited += 1 + len(values)
            check_size(visited, 10 * limits.MOST_CELLS, "cells, counting blank ones")
            if number in formulas:
                values = [formulas[number].get(j, value) for j, value in enumerate(values)]
            if values.count(None) < len(values) and (cells := trimmed(list(values))):
                yield Row(number, [_ESCAPE.sub(" ", c) if isinstance(c, str) else c for c in cells])

    parts, pending = _contents(archive)
    for tab in tabs_asked([tab for tab in parts if tab.name in book.sheetnames], sheet):
        xml = archive.read(parts[tab])
        formulas, doubts = _formulas(xml, pending)
        rows = gather_rows(rows_of(book[tab.name], formulas), size)
        size += sum(len(row.cells) for row in rows)
        yield Sheet(
            rows,
            tab.name,
            hidden=tab.hidden,
            hidden_rows=frozenset(map(int, _HIDDEN_ROW.findall(xml))),
            merged=tuple(
                (range(int(top), int(bottom) + 1), range(_position(left), _position(right) + 1))
                for left, top, right, bottom in _MERGED.findall(xml)
            ),
            warnings=doubts,
        )
