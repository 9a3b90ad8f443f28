"""Cochrane's rows of trials, put back as RevMan spells them.

R saves "Analysis name" as "Analysis.name", and other programs change its letter case. RevMan Web
itself writes "<" in a name as "&lt;".
"""

import html
import re

from filedrawer.reading.formats.sources import HEADER_ROWS, Row, Sheet
from filedrawer.tables.limits import MOST_COLUMNS
from filedrawer.tables.names import LONGEST_HEADER, key

#: The settings of an analysis that a package keeps in a file of their own.
SETTINGS = (
    "Analysis group name",
    "Effect measure",
    "Statistical method",
    "Analysis model",
    "Heterogeneity estimator",
    "CI method",
    "Swap event and non-event",
    "Study CI",
    "Estimate CI",
    "Overall estimates",
    "Subgroup estimates",
    "Experimental group label",
    "Control group label",
)
#: Our headers for RevMan's pooled results, with their limits, beside each row that went into them.
OVERALL = ("Overall result", "Overall result from", "Overall result to")
OF_SUBGROUP = ("Subgroup result", "Subgroup result from", "Subgroup result to")
_HEADERS = (
    *("Analysis group", "Analysis number", "Analysis name", "Subgroup", "Applicability", "Study"),
    *("GIV Mean", "GIV SE", "O-E", "Variance", "Weight", "Mean", "CI start", "CI end"),
    *SETTINGS,
    *OVERALL,
    *OF_SUBGROUP,
)
_SPELLINGS = {key(header): header for header in _HEADERS}
_SPELLINGS[key("CI/PI level")] = "Study CI"  # as later packages call it
_BYTE_ORDER_MARK = re.compile(r"^(?:ï\.\.|ï»¿|X\.U\.FEFF\.)")  # as R leaves it in the first header
_ENTITY = re.compile(r"&#?\w{1,30};")


def spelled(header: str) -> str:
    """Return RevMan's spelling of one of its headers. Any other is left as it is."""
    return _SPELLINGS.get(key(_BYTE_ORDER_MARK.sub("", header[:LONGEST_HEADER])), header)


def as_from_revman(sheet: Sheet) -> Sheet:
    """Respell the headers of Cochrane's rows, and decode their text. Other sheets are unchanged."""
    for position, row in enumerate(sheet.rows[:HEADER_ROWS]):
        if _heads_analyses(row):
            headers = [spelled(cell) if isinstance(cell, str) else cell for cell in row.cells]
            body = [Row(n, [*map(_decoded, cells)]) for n, cells in sheet.rows[position + 1 :]]
            return sheet._replace(rows=[*sheet.rows[:position], Row(row.number, headers), *body])
    return sheet


def _heads_analyses(row: Row) -> bool:
    texts = [cell for cell in row.cells[:MOST_COLUMNS] if isinstance(cell, str)]
    named = {spelled(text) for text in texts if "analysis" in text.casefold()}
    of_accuracy = "tp" in map(str.casefold, texts)
    return named >= {"Analysis number", "Analysis name"} and not of_accuracy


def _decoded(cell: object) -> object:
    if isinstance(cell, str) and "&" in cell:
        return _ENTITY.sub(lambda entity: html.unescape(entity[0]), cell)
    return cell
