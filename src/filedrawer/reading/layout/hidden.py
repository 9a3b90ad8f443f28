"""Rows that a spreadsheet hides: a filter left on by chance, or studies that were dropped."""

from collections.abc import Collection

from filedrawer.notes import listing
from filedrawer.reading.formats.sources import Row
from filedrawer.tables.cells import text_of
from filedrawer.tables.doubts import about_rows
from filedrawer.tables.log import Log
from filedrawer.tables.omissions import Omission, left_out


def ask_of_hidden_rows(body: list[Row], hidden: Collection[int], log: Log) -> list[Row]:
    """Return the rows with the hidden ones, unless the user answers that they do not belong."""
    starts = {row.number: _first_text(row) for row in body if row.number in hidden}
    if not starts:
        return body
    places = [f"{text} (row {number})" for number, text in starts.items()]
    doubt = f"The spreadsheet hides some rows: {listing(places)}. Do they belong in the review?"
    if log.ask("hidden rows", about_rows(doubt, starts), ["keep", "leave out"]) == "keep":
        return body
    omitted = (Omission(text, number, "excluded") for number, text in starts.items())
    log.note(left_out(f"as hidden: {listing(places, None)}.", omitted))
    return [row for row in body if row.number not in starts]


def _first_text(row: Row) -> str:
    return next(filter(None, map(text_of, row.cells)), "")[:60]
