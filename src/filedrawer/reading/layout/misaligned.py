"""Rows of a text file in which a delimiter without quotation marks has moved the later cells.

A row that is too long shows it. One that would have stopped short does not, so other signs are
weighed: a year among the counts, a number among the remarks, a space after just one comma.
"""

import re
from collections import Counter
from functools import cached_property
from statistics import median

from filedrawer.notes import listing
from filedrawer.reading.formats.sources import Row
from filedrawer.reading.kinds import FIGURES
from filedrawer.tables.cells import is_missing, is_number, number_of, text_of
from filedrawer.tables.doubts import about_rows
from filedrawer.tables.log import Log

_YEAR = re.compile(r"(?:19[5-9]\d|20[0-3]\d)[a-z]?")
_REMARKS = re.compile("note|comment|remark", re.IGNORECASE)
_THOUSANDS = re.compile(r"(?:^|,)[1-9]\d{0,2},\d{3}(?=,|$)")


def _numbers_in(column: dict[int, str]) -> dict[int, str]:
    numbers = set(filter(is_number, set(column.values())))
    return {k: text for k, text in column.items() if text in numbers}


class TextRows:
    """The rows of a text file under `names`, of which the first `width` are in its header row.

    `figures` has the positions of the columns of figures.
    """

    def __init__(
        self,
        body: list[Row],
        names: list[str],
        roles: list[set[str]],
        figures: list[int],
        width: int,
        mark: str,
    ) -> None:
        self.body = body
        self.names = names
        self.roles = roles
        self.width = width
        self.mark = mark
        self.first, self.after = figures[0], figures[-1] + 1
        lengths = Counter(len(row.cells) for row in body)
        self.usual = max(lengths, key=lambda size: (lengths[size], size == width), default=width)

    def _column(self, j: int) -> dict[int, str]:
        """The cells of a column that are not missing, by row number."""
        texts = {row.number: text_of(row.cells[j]) for row in self.body if len(row.cells) > j}
        missing = set(filter(is_missing, set(texts.values())))
        return {k: text for k, text in texts.items() if text not in missing}

    def _stray_years(self, j: int) -> tuple[set[int], bool]:
        """Rows with a year in a column of far smaller things, and whether others show it so."""
        column = self._column(j) if j < self.width and "year" not in self.roles[j] else {}
        dated = {number for number, text in column.items() if _YEAR.fullmatch(text)}
        others = [text for number, text in column.items() if dated and number not in dated]
        sizes = [number_of(text, percent=True) for text in others if is_number(text)]
        unlikely = median(sizes) < 500 if sizes else bool(others or j == self.first)
        return dated if unlikely else set(), bool(others) and max(sizes, default=0) < 500

    @cached_property
    def _spilt(self) -> set[int]:
        """Rows with a number in the column after the figures, if that is a column of text."""
        if self.after >= self.width or self.roles[self.after]:
            return set()
        column = self._column(self.after)
        numbers = _numbers_in(column).keys()
        words = sum(text[0].isalpha() for text in column.values())
        for_text = words == len(column) - len(numbers) >= len(numbers)
        return set(numbers) if for_text or _REMARKS.search(self.names[self.after]) else set()

    def _spaced(self, row: Row) -> int:
        """The position of a cell, before any figure, that follows text and a lone ", "; or 0."""
        spaces = [str(cell).startswith(" ") for cell in row.cells[: self.first + 3]]
        j = spaces.index(True) if True in spaces else 0
        lone = 0 < j <= self.first and len(spaces) > j + 1 and not any(spaces[j + 1 :])
        return j if lone and not is_number(row.cells[j - 1]) and text_of(row.cells[j]) else 0

    def mended(self, log: Log) -> list[Row]:
        """Rejoin text such as "Lee, 2004" where two signs agree, unless the user says not to."""
        labels = [j + 1 for j in range(min(self.first, self.width - 1)) if "study" in self.roles[j]]
        years = {j: self._stray_years(j) for j in {*labels, self.first}}
        body, mended = [], {}
        for row in self.body:
            size = len(row.cells)
            slid = size > self.width or row.number in self._spilt
            if j := self._spaced(row):
                tail, role = text_of(row.cells[j]), self.roles[j]
                word = tail[0].isalpha() and not is_missing(tail) and role & {"year", *FIGURES}
                year = _YEAR.fullmatch(tail) and "year" not in role
                split = bool(slid or word or year or row.number in years[self.first][0])
            elif j := next((j for j in labels if row.number in years[j][0]), 0):
                dated, shown = years[j]
                label = text_of(row.cells[j - 1])
                every = len(dated) == len(self.body) > 2 and size == self.width
                bare = label and not re.search(r"\d", label) and "study" not in self.roles[j]
                split = bool(bare) and (slid or every or (shown and size > self.usual))
            if j and split:
                head, tail = map(text_of, row.cells[j - 1 : j + 1])
                label = f"{head}{self.mark.strip()} {tail}"
                cells = [*row.cells[: j - 1], label, *row.cells[j + 1 :]]
                row = Row(row.number, cells + [""] * (min(self.usual, self.width) - len(cells)))
                mended[row.number] = f"{label!r} (row {row.number})"
            body.append(row)
        if not mended:
            return body
        doubt = (
            f"These seem to be labels that contain {self.mark!r}, though they have no quotation "
            f"marks: {listing(mended.values())}. Is each one cell or two?"
        )
        answer = log.ask("split labels", about_rows(doubt, mended), ["one cell", "two cells"])
        return body if answer == "one cell" else self.body

    def check(self, log: Log) -> dict[int, tuple[str, str]]:
        """Return the problem and cure of each row that has slid, and ask about those that may."""
        quote = f"Put quotation marks round any label or number that contains {self.mark!r}"
        # A row can slide unseen only if it could have stopped short.
        room = self.mark in ", " and self.after < self.width
        dated, shown = self._stray_years(self.first) if room and self.first else (set(), False)
        outliers = self._outliers() if room else set()
        faults, odd = {}, []
        for row in self.body:
            size, number = len(row.cells), row.number
            figures = ",".join(map(str, row.cells[self.first : self.after + 1]))
            split = room and self.mark == "," and _THOUSANDS.search(figures)
            if any(map(text_of, row.cells[self.width :])):
                problem = f"there are {size} cells, but {self.width} headers"
                faults[number] = problem, f"{quote}, and give every column a header."
            elif split and number in self._spilt:
                problem = f"a number has slid under {self.names[self.after]!r}, which is for text"
                faults[number] = problem, f"{quote}. If the row is right, add a word to that cell."
            elif number in dated and shown and not self._has_year(row):
                problem = f"a year seems to have slid under {self.names[self.first]!r}"
                faults[number] = problem, f"{quote}. If it is no year, type .0 after it."
            elif (
                number in self._spilt
                or (split and number in outliers)
                or (number in dated and not self._has_year(row))
                or (room and self._spaced(row))
                # Where most rows stop short, a full one may add a remark, but not a number.
                or size not in (1, self.usual, self.width)
                or any(map(is_number, row.cells[self.usual :]))
            ):
                odd.append(number)
        if odd:
            reading = (
                "Some rows have more or fewer cells than the others, or a cell that seems out of "
                f"place (row {listing(map(str, odd))}). Their cells were read in order from the "
                f"left. {quote}."
            )
            log.confirm("odd rows", about_rows(reading, odd, may_have_slid=True))
        return faults

    def _has_year(self, row: Row) -> bool:
        return any(_YEAR.search(str(cell)) for cell in row.cells[: self.first])

    def _outliers(self) -> set[int]:
        """Rows whose cell after the figures is like the end of "1,060", and unlike its column."""
        column = _numbers_in(self._column(self.after))
        ends = {k for k, text in column.items() if re.fullmatch(r"\d{3}", text)}
        rest = [number_of(text, percent=True) for k, text in column.items() if k not in ends]
        alone = len(ends) == 1 and len(rest) > 1
        return {k for k in ends if alone and not 99 < int(column[k]) < 2 * max(rest)}
