"""From a path or an upload to its content, and the sheets of cells that every format yields."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import IO, NamedTuple

from filedrawer.errors import DataError
from filedrawer.reading.review import Listed
from filedrawer.tables import limits
from filedrawer.tables.limits import MOST_BYTES, check_size

Source = str | os.PathLike[str] | IO[bytes] | IO[str] | bytes | bytearray | memoryview

HEADER_ROWS = 100  # how far down the headers may be


class Row(NamedTuple):
    """A row that is not blank, with the number a spreadsheet would show beside it."""

    number: int
    cells: list[object]


class Sheet(NamedTuple):
    """The rows of a worksheet, or of a text file, which has a `delimiter` and no `name`.

    A format's whole job is to make these. ``warnings`` says what it had to assume.
    ``merged`` has the row numbers and the positions of each block of merged cells.
    ``listed`` has the studies that a Cochrane file names and gives no row.
    """

    rows: list[Row]
    name: str = ""
    delimiter: str = ""
    hidden: bool = False
    hidden_rows: frozenset[int] = frozenset()
    merged: tuple[tuple[range, range], ...] = ()
    warnings: tuple[str, ...] = ()
    listed: Listed = Listed()


SAVE_AS = "Save the table as CSV or as an .xlsx workbook with no password."
NO_FILE = (
    "Expected a path or an open file, not {}. A DataFrame needs no reading: pass it straight to "
    "the model."
)


def trimmed(cells: list[object]) -> list[object]:
    """Drop the blank cells from the end of a row."""
    while cells and (cells[-1] is None or not str(cells[-1]).strip()):
        cells.pop()
    return cells


def gather_rows(rows: Iterable[Row], cells_before: int = 0) -> list[Row]:
    """Collect the rows that a format yields, and stop as soon as they exceed a limit."""
    gathered, size = [], cells_before
    for row in rows:
        gathered.append(row)
        size += len(row.cells)
        check_size(len(gathered), limits.MOST_ROWS, "rows")
        check_size(size, limits.MOST_CELLS, "cells")
    return gathered


def content_of(source: Source) -> bytes | str:
    """Return what a source holds, without ever reading far beyond the size limit."""
    content: bytes | str
    if isinstance(source, str | os.PathLike):
        content = _read_path(source)
    elif isinstance(source, bytes | bytearray | memoryview):
        content = bytes(memoryview(source)[: MOST_BYTES + 1])
    elif hasattr(source, "read") and hasattr(source, "seekable"):
        content = _read_stream(source)
    else:
        raise DataError(NO_FILE.format(type(source).__name__))
    check_size(len(content), MOST_BYTES, "bytes")
    return content


def _read_path(path: str | os.PathLike[str]) -> bytes:
    name = os.fspath(path)
    if "://" in name:
        raise DataError(f"{name} is a web address. Download the file, and give its path.")
    if os.path.isdir(os.path.expanduser(name)):
        raise DataError(f"{name!r} is a folder. Give a file in it, or a data package as its zip.")
    try:
        with Path(os.path.expanduser(name)).open("rb") as file:
            return file.read(MOST_BYTES + 1)
    except FileNotFoundError:
        raise DataError(
            f"There is no file {name!r}. Check the name, or give its full path."
        ) from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise DataError(
            f"{name!r} cannot be opened ({reason}). Give the path of a CSV file or a workbook, and "
            "close any program that has locked it."
        ) from None


def _read_stream(stream: IO[bytes] | IO[str]) -> bytes | str:
    """Read from the start, so that a notebook cell can be run twice on one upload."""
    try:
        if stream.seekable():
            stream.seek(0)
        return stream.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise DataError(
            f"The file cannot be read ({error}). Give its path, or open it with mode 'rb'."
        ) from None
