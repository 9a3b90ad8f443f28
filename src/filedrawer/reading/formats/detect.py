"""Which format a file is in, by its content and never by its name."""

import io
import zipfile
import zlib
from collections.abc import Callable

from filedrawer.checks import bad_option, refusal
from filedrawer.errors import DataError
from filedrawer.notes import Option, listing
from filedrawer.reading.formats import cochrane, revman, stata, xls
from filedrawer.reading.formats.data_rows import as_from_revman
from filedrawer.reading.formats.delimited import read_text
from filedrawer.reading.formats.sources import SAVE_AS, Row, Sheet
from filedrawer.reading.formats.workbook import read_workbook
from filedrawer.tables.limits import MOST_UNPACKED_BYTES, check_size

_MOST_PARTS = 5_000
_FROM_R = "In R, load it and save the table with write.csv(table, 'review.csv')."
_UNREADABLE = {
    (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"): ("an R data file", _FROM_R),
    (b"BZh91AY", b"\xfd7zXZ\0"): (
        "a compressed archive or R data file",
        f"Unpack an archive. {_FROM_R}",
    ),
    (b"$FL2", b"$FL3"): (
        "an SPSS data set",
        "In SPSS, choose File, Save As, and the type 'Comma delimited' or 'Excel'.",
    ),
    (bytes(12) + b"\xc2\xea\x81\x60", b"HEADER RECORD*******LIB"): (
        "a SAS data set",
        "In SAS, save it as CSV with PROC EXPORT.",
    ),
    (b"\x1f\x8b",): ("a compressed archive", "Unpack it."),
    (b"%PDF",): ("a PDF", SAVE_AS),
    (b"\x89PNG", b"\xff\xd8\xff"): ("a picture", SAVE_AS),
    (b"{\\rtf",): ("a word-processor document", SAVE_AS),
    (b"<?xml",): ("XML", SAVE_AS),
    (b"<!doctype", b"<!DOCTYPE", b"<html"): ("a web page", SAVE_AS),
}


def sheets_of(
    content: bytes | str, sheet: str | int | None, encoding: str | None, score: Callable[[Row], int]
) -> list[Sheet]:
    """Hand a file to its format. `score` rates a row as a header, to find a text's delimiter."""
    if not isinstance(encoding, str | None):
        raise bad_option("encoding", encoding, "Give a name such as 'utf-8' or 'cp1251'.")
    return [as_from_revman(one) for one in _read_format(content, sheet, encoding, score)]


def _read_format(
    content: bytes | str, sheet: str | int | None, encoding: str | None, score: Callable[[Row], int]
) -> list[Sheet]:
    start = content[:1000] if isinstance(content, bytes) else b""
    if isinstance(content, bytes) and revman.SIGNATURE in start.replace(b"\0", b"")[:200]:
        _refuse_sheet(sheet)
        return [revman.read_review(content)]
    _refuse_unreadable(start)
    if isinstance(content, bytes) and start.startswith(b"PK\x03\x04"):
        return _read_archive(content, sheet, lambda part: read_text(part, encoding, score))
    if isinstance(content, bytes) and start.startswith(xls.SIGNATURE):
        return xls.read_xls(content, sheet)
    _refuse_sheet(sheet)
    if isinstance(content, bytes) and stata.SIGNATURE.match(start):
        return [stata.read_stata(content)]
    return [read_text(content, encoding, score)]


def _refuse_sheet(sheet: str | int | None) -> None:
    if sheet not in (None, 0, 1, "1"):
        raise refusal(
            f"The file has no sheets, so there is no {sheet!r}. Omit ", Option("sheet"), "."
        )


def _refuse_unreadable(start: bytes) -> None:
    try:  # R compresses its files
        inside = zlib.decompressobj(wbits=31).decompress(start, 16)
    except zlib.error:
        inside = b""
    for signatures, (name, cure) in _UNREADABLE.items():
        if start.startswith(signatures) or inside.startswith(signatures):
            raise DataError(f"The file is {name}, which cannot be read. {cure}")


def _read_archive(
    content: bytes, sheet: str | int | None, read: Callable[[bytes], Sheet], inner: bool = False
) -> list[Sheet]:
    """Read a workbook or a Cochrane data package in memory. A package may be in a second zip."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            parts = archive.infolist()
            check_size(len(parts), _MOST_PARTS, "parts in a workbook or archive")
            # No more is ever unpacked than a part declares, so the declared sizes can be trusted.
            unpacked = sum(part.file_size for part in parts)
            check_size(unpacked, MOST_UNPACKED_BYTES, "bytes once it is unpacked")
            if {part.compress_type for part in parts} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise DataError(f"The file is compressed in an unusual way. {SAVE_AS}")
            if any(part.filename.endswith("workbook.xml") for part in parts):
                return read_workbook(content, archive, sheet)
            names = [name for name in archive.namelist() if "__MACOSX" not in name]
            zips = [name for name in names if name.lower().endswith(".zip")]
            if zips and not any(
                name.lower().endswith(("-rows.csv", "-data.csv")) for name in names
            ):
                if inner or len(zips) > 1:
                    raise DataError(f"The archive holds {listing(zips)}. Unpack it, and give one.")
                with archive.open(zips[0]) as file:
                    unzipped = file.read(archive.getinfo(zips[0]).file_size)
                return _read_archive(unzipped, sheet, read, inner=True)
            package = cochrane.read_package(archive, read)
    except DataError:
        raise
    except Exception as error:  # a damaged archive can fail in the zip, XML or Excel layer
        raise DataError(
            f"The workbook or archive is damaged ({type(error).__name__}). Download it again, or "
            f"open it in a spreadsheet. {SAVE_AS}"
        ) from error
    _refuse_sheet(sheet)
    return [package]
