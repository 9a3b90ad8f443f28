"""From the rows below a header to columns: merged cells, footnotes and rows that have slid."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np

from filedrawer.checks import refusal
from filedrawer.errors import DataError
from filedrawer.notes import Option, code_of, listing
from filedrawer.reading.formats.sources import Row, Sheet
from filedrawer.reading.kinds import FIGURES, roles_of_any_kind
from filedrawer.reading.layout.finding import Header, roles_in
from filedrawer.reading.layout.hidden import ask_of_hidden_rows
from filedrawer.reading.layout.misaligned import TextRows
from filedrawer.reading.layout.titles import header_rows, words_of
from filedrawer.reading.trials import names as of_trials
from filedrawer.tables import cells
from filedrawer.tables.doubts import about_rows
from filedrawer.tables.facts import FACTS
from filedrawer.tables.limits import MOST_CELLS, MOST_COLUMNS, check_size
from filedrawer.tables.log import Log
from filedrawer.tables.names import ACCURACY, distinct, key, kinds_shown, roles_of
from filedrawer.tables.omissions import Omission, left_out
from filedrawer.tables.rows import Origin, Roles, Rows
from filedrawer.tables.side_by_side import tests_among

_FOOTNOTE = re.compile(
    r"```|[*†‡§¶#¹²³ᵃᵇᶜ]|(?:foot)?notes?\b|sources?\b|abbreviations?\b|legend\b|key:|nb\b|"
    r"(?:tp|fp|fn|tn|nr|na|ci|hr|se)(?: ?[=:,]|$)|\(\d+ rows?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|n|%|-|years|months", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"\W{0,3}\d|=\w")  # or as a formula
_OF_A_STUDY = {"n", "diseased", "healthy", "n_high", "n_low", "hr", "ln_hr", "time", "n_t", "n_c"}


class Layout(NamedTuple):
    """Where the table lies in a sheet.

    Attributes
    ----------
    sheet : Sheet
        The sheet, with its merged cells filled and its split labels rejoined.
    names : list of str
        A distinct name for each column. Those in `unnamed` have no header.
    chosen : mapping
        The column that the user named for each role.
    body : list of Row
        The rows that may be studies.
    misaligned : mapping
        By row number, the problem and cure of each row whose cells a stray delimiter has moved.
    """

    sheet: Sheet
    names: list[str]
    unnamed: frozenset[str]
    chosen: Mapping[str, str]
    body: list[Row]
    misaligned: Mapping[int, tuple[str, str]]

    def rows(self) -> Rows:
        """Cut the table out of the sheet."""
        check_size(len(self.body) * len(self.names), MOST_CELLS, "cells")
        grid = np.full((len(self.body), len(self.names)), None, dtype=object)
        for i, row in enumerate(self.body):
            grid[i, : len(row.cells)] = row.cells[: len(self.names)]
        columns = {
            name: column
            for name, column in zip(self.names, grid.T, strict=True)
            if name not in self.unnamed or any(map(cells.text_of, column))
        }
        marks = cells.decimal_marks(chain.from_iterable(row.cells for row in self.body))
        if self.sheet.delimiter == ",":
            marks.add(".")
        numbers, blank = [row.number for row in self.body], [""] * len(self.body)
        return Rows(
            cells=columns,
            origins=[Origin(number, misaligned=self.misaligned.get(number)) for number in numbers],
            roles=Roles(tuple(self.names), roles_of_any_kind, self.chosen, frozenset(self.chosen)),
            labels=blank,
            studies=blank,
            from_file=True,
            decimal=marks.pop() if len(marks) == 1 else None,
        )


def lay_out(sheet: Sheet, header: Header, chosen: Mapping[str, str], log: Log) -> Layout:
    """Name the columns of a sheet, and find the rows that may be studies."""
    above, below = sheet.rows[: header.position + 1], sheet.rows[header.position + 1 :]
    names, unnamed = _column_names(header, below)
    chosen = {role: _match(role, wanted, names) for role, wanted in chosen.items()}
    roles = _roles_of_columns(header, names, chosen)
    figures = [j for j, found in enumerate(roles) if found & _roles_of_figures(header)]
    results = [j for j in figures if not roles[j] & _OF_A_STUDY]
    below = _with_merged_cells_filled(below, sheet, results, names, log)
    form = (names, roles, figures, len(header.names), sheet.delimiter)
    if sheet.delimiter in (",", " ") and figures:
        below = TextRows(below, *form).mended(log)
    body, notes, unclear = _study_rows(below, header, figures, header_rows(sheet, header))
    for note in notes:
        log.note(note)
    for warning in (*unclear, *sheet.warnings):
        if code_of(warning) == "uncalculated":
            log.confirm("formulas", warning)
        else:
            log.warn(warning)
    misaligned: dict[int, tuple[str, str]] = {}
    if sheet.delimiter and figures:
        misaligned = TextRows(body, *form).check(log)
    body = ask_of_hidden_rows(body, sheet.hidden_rows, log)
    return Layout(sheet._replace(rows=above + below), names, unnamed, chosen, body, misaligned)


def _column_names(header: Header, below: list[Row]) -> tuple[list[str], frozenset[str]]:
    """Return a distinct name for every column, and those that stand for no header."""
    named = max((j + 1 for j, name in enumerate(header.names) if name), default=0)
    check_size(named, MOST_COLUMNS, "columns")
    width = min(max((len(row.cells) for row in below), default=0), MOST_COLUMNS)
    facts = {key(name): name for name in FACTS}  # which may be retyped, as "Is simulated"
    padded = [facts.get(key(name), name) for name in header.names]
    padded += [""] * (width - len(header.names))
    names = distinct([name or f"Unnamed: {j}" for j, name in enumerate(padded)])
    return names, frozenset(name for name, typed in zip(names, padded, strict=True) if not typed)


def _roles_of_columns(
    header: Header, names: list[str], chosen: Mapping[str, str]
) -> list[set[str]]:
    """Return the roles that each column could have."""
    roles = {
        name: {role for role in chosen if chosen[role] == name} or set(roles_of(name))
        for name in names
    }
    for own in tests_among(names).values():
        for role, name in own.items():
            roles[name].add(role)
    if header.kinds == ["trials"]:
        for name, role in header.likely.items():
            roles[name].add(role)
        return [found | of_trials.roles_of(name) for name, found in roles.items()]
    return list(roles.values())


def _roles_of_figures(header: Header) -> frozenset[str]:
    """Return the roles whose cells are figures in any row that describes a study."""
    if header.kinds == ["trials"]:
        return frozenset({*of_trials.ARM, *of_trials.ARMS, "y", "se"})
    return FIGURES if kinds_shown(header.roles) else FIGURES | ACCURACY


def _match(role: str, wanted: str, names: list[str]) -> str:
    found = [name for name in names if name == wanted]
    found = found or [name for name in names if name.casefold() == wanted.casefold()]
    if not found and wanted.isdecimal():  # its number, from 1
        found = [name for j, name in enumerate(names, start=1) if str(j) == wanted]
    if len(found) != 1:
        raise refusal(
            Option("columns", {role: wanted}, among=tuple(names)),
            " cannot be used, as no single column has that header. "
            f"Choose from: {listing(map(repr, names), 80)}.",
        )
    return found[0]


def _with_merged_cells_filled(
    typed: list[Row], sheet: Sheet, results: list[int], names: list[str], log: Log
) -> list[Row]:
    """Give each row of a merged block its value, and ask if that is a figure of `results`."""
    if not sheet.merged:
        return typed
    body = [Row(row.number, list(row.cells)) for row in typed]
    numbers = [row.number for row in body]
    shared, filled = [], 0
    in_doubt: list[int] = []
    for rows, columns in sorted(sheet.merged, key=lambda block: (block[0].start, block[1].start)):
        block = range(bisect_left(numbers, rows.start), bisect_left(numbers, rows.stop))
        j = columns.start
        if not block or numbers[block[0]] != rows.start:
            continue
        top = body[block[0]].cells
        if j >= min(len(top), len(names)):
            continue
        for i in block[1:]:
            padding = [None] * (j + 1 - len(body[i].cells))
            filled += 1 + len(padding)
            check_size(filled, MOST_CELLS, "cells")
            body[i].cells.extend(padding)
            body[i].cells[j] = top[j]
        across = j + 1 in columns and j + 1 in results
        if (across or (len(block) > 1 and j in results)) and cells.is_number(top[j]):
            shared.append(f"{cells.text_of(top[j])} under {names[j]!r} in row {rows.start}")
            in_doubt += [numbers[i] for i in block]
    if shared:
        reading = (
            f"A figure is in merged cells: {listing(shared)}. It was used for each of their rows, "
            "in their first column only. If that is wrong, unmerge them and give each its value."
        )
        log.confirm("merged cells", about_rows(reading, in_doubt))
    return body


def _study_rows(
    body: list[Row], header: Header, figures: list[int], headers: list[list[str]]
) -> tuple[list[Row], list[str], list[str]]:
    """Set aside footnotes, units and repeated headers; return the rest, notes and warnings."""

    def figures_of(row: Row) -> Iterator[str]:
        return (cells.text_of(row.cells[j]) for j in figures if j < len(row.cells))

    numeric = [any(map(_STARTS_AS_NUMBER.match, figures_of(row))) for row in body]
    if not any(numeric):
        return body, [], []
    first, last = numeric.index(True), len(body) - 1 - numeric[::-1].index(True)
    kept, footnotes, unclear = [], [], {}
    for i, row in enumerate(body):
        if numeric[i]:
            kept.append(row)
            continue
        texts = [cells.text_of(cell) for cell in row.cells]
        filled = [text for text in texts if text]
        if not filled or words_of(row) in headers:
            continue
        if i < last and header.kinds == ["trials"] and _heads_trials(texts):
            raise _second_table(row)
        if i < last and kinds_shown(roles_in(texts, {})):
            if any(
                roles_of(text) != roles_of(name) and not name.endswith(f": {text}")
                for text, name in zip(texts, header.names, strict=False)
                if text
            ):
                raise _second_table(row)
            continue
        worded = not all(map(cells.is_missing, figures_of(row)))
        quoted = f"{', '.join(filled)[:60]!r} (row {row.number})"
        sentence = i > last and len(filled) == 1 and len(filled[0].split()) > 6
        units = i < first and all(map(_UNIT.fullmatch, filled))
        if units or sentence or (_FOOTNOTE.match(filled[0]) and (i > last or len(filled) == 1)):
            footnotes.append(quoted)
        elif worded and not first < i < last:
            unclear[quoted] = Omission(filled[0], row.number, "text")
        else:
            kept.append(row)  # the checks leave it out, or refuse it, by name
    notes = [f"Read as remarks, not studies: {listing(footnotes)}."] if footnotes else []
    why = f"as text with no figures: {listing(unclear, None)}."
    warnings: list[str] = [left_out(why, unclear.values())] if unclear else []
    return kept, notes, warnings


def _heads_trials(texts: list[str]) -> bool:
    return of_trials.show_trials(frozenset().union(*map(of_trials.roles_of, texts)))


def _second_table(row: Row) -> DataError:
    return DataError(
        f"Row {row.number} starts a second table, with different headers. Put all studies under "
        "one row of headers, or each table on its own sheet."
    )
