"""From what the clipboard holds to rows of cells.

A word processor's plain text breaks a row wherever a cell has two paragraphs, and runs a footnote's
number into the figure before it. Its HTML does neither, so that comes first.
"""

import csv
import io
import re
from html.parser import HTMLParser

from filedrawer.tables.cells import is_number, text_of
from filedrawer.tables.limits import MOST_BYTES, MOST_CELLS, MOST_COLUMNS, check_size

_RAISED = str.maketrans("0123456789abcdefgh", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ")


def rows_in(text: str, html: str) -> list[list[str]]:
    """The cells of a table in the HTML, or else of the text as its tabs divide it."""
    check_size(max(len(text), len(html)), MOST_BYTES, "bytes")
    rows = _Table(html).rows() or _split(text)
    rows = [[*map(text_of, row)] for row in rows]
    while rows and not any(rows[-1]):
        rows.pop()
    return rows


def _split(text: str) -> list[list[str]]:
    try:  # A spreadsheet quotes a cell of several lines.
        return [*csv.reader(io.StringIO(text, newline=None), delimiter="\t", strict=True)]
    except csv.Error:
        return [line.split("\t") for line in text.splitlines()]


class _Table(HTMLParser):
    """The cells of an HTML table. Each is its pieces of text, and the rows and columns it spans."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.cells: list[list[tuple[list[str], int, int]]] = []
        self.pieces: list[str] = []
        self.depth = 0
        self.marks: list[str] = []  # for each inline element that is open: "sup", "del" or "span"
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        self.depth += tag == "table"
        if tag == "tr" and self.depth < 2:
            self.cells.append([])
        elif tag in ("td", "th") and self.depth < 2 and self.cells:
            spans = (given.get(name, "")[:4] for name in ("rowspan", "colspan"))
            self.pieces, self.marks = [], []
            self.cells[-1].append((self.pieces, *(int(n) if n.isdecimal() else 1 for n in spans)))
        elif tag in ("sup", "del", "span"):
            raised = re.search(r"vertical-align: ?super", given.get("style", ""))
            self.marks.append("sup" if raised else tag)
        elif tag in ("p", "br", "div", "li", "td", "th"):
            self.pieces.append(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "table") and self.depth < 2:
            self.pieces = []
        elif tag in ("sup", "del", "span") and self.marks:
            self.marks.pop()
        self.depth -= tag == "table"

    def handle_data(self, data: str) -> None:
        if "del" not in self.marks:  # a tracked change
            self.pieces.append(data.translate(_RAISED) if "sup" in self.marks else data)

    def rows(self) -> list[list[str]]:
        """A cell that is merged down is repeated in each of its rows, unless it is a header."""
        rows: list[dict[int, str]] = [{} for _ in self.cells]
        size = 0
        for i, cells in enumerate(self.cells):
            has_figures = any(is_number("".join(pieces)) for pieces, _, _ in cells)
            j = 0
            for pieces, down, across in cells:
                while j in rows[i]:
                    j += 1
                text, covered = "".join(pieces), rows[i : i + down]
                check_size(j + across, MOST_COLUMNS, "columns")
                check_size(size := size + len(covered) * across, MOST_CELLS, "cells")
                for row in covered:
                    row |= dict.fromkeys(range(j, j + across), "") | {
                        j: text if has_figures else ""
                    }
                rows[i][j] = text
        return [[row.get(j, "") for j in range(max(row, default=-1) + 1)] for row in rows]
