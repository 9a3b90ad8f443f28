"""Text files: their encoding, their delimiter and their rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from filedrawer.checks import refusal
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.reading.formats import sources
from filedrawer.reading.formats.sources import SAVE_AS, Row, Sheet, gather_rows
from filedrawer.tables import limits
from filedrawer.tables.cells import is_number
from filedrawer.tables.limits import check_size

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = "utf-8 cp1252 cp1250 cp1251 cp1253 cp1254 cp1256 mac_roman gb18030 big5 cp932 cp949"
_CHINESE = re.compile("[真假][阳陽阴陰]|作者|研究|年份|文[献獻]|敏感|特[异異]")
_DELIMITERS = ",;\t| "
_SAMPLE = 50_000  # characters in which to look for the header


def read_text(content: bytes | str, encoding: str | None, score: Callable[[Row], int]) -> Sheet:
    """Split text with the delimiter under which some row makes the best header by `score`."""
    text, warnings = _decode(content, encoding) if isinstance(content, bytes) else (content, ())
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text and len(re.findall("[\x01-\x08\x0e-\x19]", text[:_SAMPLE])) > 2:
        raise DataError(f"The file is neither text nor a workbook. {SAVE_AS}")
    text = text.replace("\x00", "")  # padding left by database exports
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = max(_DELIMITERS, key=lambda mark: _merit(text[:_SAMPLE], mark, score))
    check_size(text.count(delimiter), limits.MOST_CELLS * 5, "delimiters")
    rows = gather_rows(_rows(text, delimiter))
    _refuse_open_quote(text, rows, delimiter)
    return Sheet(rows, delimiter=delimiter, warnings=warnings)


def _decode(content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    """Return a file's text, and a warning if its encoding had to be assumed."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) / 5:  # UTF-16 with no mark
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return content.decode(encoding or "utf-8"), ()
    except UnicodeDecodeError as error:
        if encoding:
            raise refusal(
                f"The file is not valid {encoding} at byte {error.start}. "
                "Name the right code page with ",
                Option("encoding", among=_possible(content)),
                f", or save it again. {SAVE_AS}",
            ) from None
    except (LookupError, ValueError):
        raise refusal(
            Option("encoding", encoding, among=_possible(content)),
            " is unknown. Use a name such as 'utf-8' or 'cp1251'.",
        ) from None
    text, assumed = _decode_legacy(content)
    example = re.search(r'[^,;\t\r\n"]{0,20}[^\x00-\x7f][^,;\t\r\n"]{0,20}', text)
    warning = Note(
        f"The file is not UTF-8, and was read as {assumed} Windows text. If "
        f"{example[0] if example else ''!r} looks wrong, name its code page, as in ",
        Option("encoding", "cp1250", among=_possible(content)),
        " or 'gbk', or save it as CSV UTF-8.",
    )
    return text, (warning,)


def _possible(content: bytes) -> tuple[str, ...]:
    """List the common code pages in which the start of a file is valid."""
    found = []
    for name in _CODE_PAGES.split():
        with suppress(UnicodeDecodeError):
            codecs.getincrementaldecoder(name)().decode(content[:_SAMPLE])
            found.append(name)
    return tuple(found)


def _decode_legacy(content: bytes) -> tuple[str, str]:
    """Assume a code page. A file does not say which it is in, but digits are alike in all."""
    start = content[:_SAMPLE]
    for name in "gb18030", "big5":
        if name in _possible(start) and _CHINESE.search(start.decode(name, errors="ignore")):
            return content.decode(name, errors="replace"), "Chinese"
    accented = sum(byte > 127 for byte in start)
    # Western names have the odd accented letter; Cyrillic ones consist of nothing else.
    words = re.findall(rb"(?<![\x80-\xff])[\xc0-\xff][\xe0-\xff]{2,}", start)
    if sum(map(len, words)) > 0.7 * accented:
        return content.decode("cp1251", errors="replace"), "Cyrillic"
    if len(start.decode("utf-8", errors="ignore").encode()) > len(start) - accented / 2:
        # Mostly UTF-8, with a few bytes pasted in from elsewhere.
        text = content.decode("utf-8", errors="surrogateescape")
        strays = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return text.translate(strays), "a mixture of UTF-8 and Western European"
    return content.decode("cp1252", errors="replace"), "Western European"


def _rows(text: str, delimiter: str) -> Iterator[Row]:
    # Spaces are kept where they do no harm, since one after a comma can show that it is no divider.
    skip = delimiter == " " or bool(re.search(f'(?m)(?:^|{re.escape(delimiter)}) +"', text))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=skip)
    last = 0
    try:
        for number, cells in enumerate(reader, start=1):
            check_size(number, limits.MOST_ROWS_WITH_BLANKS, "rows, counting blank ones")
            if "".join(cells).strip():
                last = number
                yield Row(number, list(cells))
    except csv.Error:
        raise DataError(
            f"A cell after row {last} is far too long. Look for a quotation mark that is never "
            "closed."
        ) from None


def _merit(sample: str, delimiter: str, score: Callable[[Row], int]) -> tuple[int, int]:
    rows = list(islice(_rows(sample, delimiter), sources.HEADER_ROWS))
    best = max(map(score, rows), default=0)
    if delimiter == " ":  # the last resort: any title can be split into words
        return (best if not re.search("[,;\t|]", sample) else -1), 0
    return best, sum(len(row.cells) > 1 for row in rows)


def _refuse_open_quote(text: str, rows: list[Row], delimiter: str) -> None:
    """Refuse a stray quotation mark that has swallowed the rows after it."""
    if '"' not in text:
        return
    try:
        for _ in csv.reader(
            io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True
        ):
            pass
        closed = True
    except csv.Error:
        closed = False

    def swallows(cell: str, row: Row) -> bool:
        """A second stray mark closes the first, but what lies between still looks like rows."""
        if "\n" not in cell or delimiter not in cell:
            return False
        figures = sum(map(is_number, re.split(f"[\n{re.escape(delimiter)}]", cell)))
        whole_row = cell.count(delimiter) >= len(row.cells) - 1 and figures >= 2
        return not closed or whole_row or figures >= max(4, sum(map(is_number, row.cells)))

    if stray := [str(row.number) for row in rows if any(swallows(str(c), row) for c in row.cells)]:
        raise DataError(
            f"A quotation mark in row {listing(stray)} is not closed on its own line, so the rows "
            "after it run together. Remove every quotation mark that is not one of a pair round "
            "a cell."
        )
