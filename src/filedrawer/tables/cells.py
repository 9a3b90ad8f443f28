"""From what was typed in a cell to a number, a piece of text or a blank."""

import datetime
import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

import pandas as pd

_MISSING = frozenset(
    {"", "-", "--", "---", ".", "..", "...", "\u2026", "?", "nr", "n/r", "n.r.", "na", "n/a"}
    | {"n.a.", "#n/a", "<na>", "nan", "nd", "n.d.", "null", "missing", "unknown"}
    | {"not reported", "not available", "not stated", "not applicable", "unreported"}
    | {"n/d", "k.a.", "k. a.", "keine angabe", "no informado", "não informado", "non rapporté"}
    | {"未报告", "未报道", "未提及", "不详"}
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013\u2014"), "-")
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_FOOTNOTE_MARKS = "*†‡§¶¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ"

_PLAIN = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = re.compile(
    r"([+-]?[1-9]\d{0,2}([ ,.'\u2019])(?:\d{2,3}\2)*\d{3})(?:(?!\2)[.,](\d+))?",
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")  # 1,234: a thousand and more, or about one?
_LONGEST_NUMBER = 40


class Ambiguous(ValueError):
    """A number such as 1,234 in a table that does not show which mark is its decimal one."""


def text_of(cell: object) -> str:
    """Return a cell as text, without stray spaces. An empty cell gives an empty string."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFC", cell.translate(_INVISIBLE))
        return " ".join(cell.split())
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float):
        return "" if math.isnan(cell) else f"{cell:.15g}"
    return str(cell).removesuffix(" 00:00:00") if isinstance(cell, datetime.date) else str(cell)


def as_texts(given: object) -> list[str]:
    """Return one value, or each of several, as text."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [text_of(given)]
    return list(map(text_of, given))


def is_missing(cell: object) -> bool:
    """Tell whether a cell is blank, or says so with a word such as NR."""
    return bare(text_of(cell)).casefold() in _MISSING


def bare(text: str) -> str:
    """Strip what spreadsheets and journals put round a number."""
    if text.isdecimal():
        return text
    text = text.translate(_DASHES).rstrip(_FOOTNOTE_MARKS).strip().translate(_FULL_WIDTH)
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text.removeprefix("'").replace("\u00b7", ".")


def decimal_marks(cells: Iterable[object]) -> set[str]:
    """Collect the decimal marks of those cells that can be read in only one way."""
    marks: set[str] = set()
    for cell in {cell for cell in cells if isinstance(cell, str)}:
        if len(cell) > _LONGEST_NUMBER or cell.isdecimal():
            continue
        text = bare(text_of(cell)).removesuffix("%").strip()
        if _PLAIN.fullmatch(text) and not _EITHER.fullmatch(text):
            marks.update(mark for mark in ".," if mark in text[:-1])
    return marks


def ambiguous_mark(cell: object) -> str | None:
    """Return the mark in a cell such as 1,234 or 1.234, which can be read in two ways."""
    found = isinstance(cell, str) and _EITHER.fullmatch(bare(text_of(cell)))
    return found[1] if found else None


def number_of(cell: object, decimal: str | None = ".", *, percent: bool = False) -> float:
    """Read a cell as a number; NaN if it is missing.

    Parameters
    ----------
    cell : object
        A number, or text.
    decimal : {".", ",", None}
        The table's decimal mark, if known. It matters only to forms such as 1,234.
    percent : bool
        Whether to accept a per cent sign. The number before it is returned as it stands.

    Raises
    ------
    ValueError
        If the cell is not a number; `Ambiguous` if it could be either of two.
    """
    if isinstance(cell, numbers.Real | Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = bare(text_of(cell))
    if text.casefold() in _MISSING:
        return math.nan
    if len(text) > _LONGEST_NUMBER:
        raise ValueError(text)
    if percent:
        text = text.removesuffix("%").strip()
    if either := _EITHER.fullmatch(text):
        if decimal is None:
            raise Ambiguous(text)
        return float(text.replace(either[1], "." if either[1] == decimal else ""))
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    raise ValueError(text)


def is_number(cell: object) -> bool:
    """Tell whether a cell holds a number, however it is spelled."""
    try:
        return not math.isnan(number_of(cell, percent=True))
    except ValueError:
        return False


_SIGNED = r"[+-]?(?:\d+(?:[.,]\d+)?|\.\d+)"
_LIMITS = (
    rf"(?:95 ?% ?CI[:,]? ?)?({_SIGNED})(?: ?(?:to|;|-) ?|, |(?<=\.\d),|(?<=\.\d\d),|"
    rf"(?<=\.\d\d\d),)({_SIGNED})"
)
_INTERVAL = re.compile(rf"(?:({_SIGNED}) ?(?=[(\[]))?[(\[]? ?{_LIMITS} ?[)\]]?", re.IGNORECASE)


def split_interval(cell: object) -> tuple[str, str, str] | None:
    """Split "1.5 (1.1 to 2.0)" or "1.1-2.0" into estimate (maybe blank), lower and upper."""
    text = bare(text_of(cell))
    found = len(text) <= 3 * _LONGEST_NUMBER and _INTERVAL.fullmatch(text)
    if not found or is_number(text):
        return None
    estimate, lower, upper = (part or "" for part in found.groups())
    if lower.startswith("-") and upper[0] != "-" and f"{lower} -{upper}" in text:
        return None  # in "-1.3 -0.1", the second dash may be a minus sign or the word "to"
    return estimate, lower, upper
