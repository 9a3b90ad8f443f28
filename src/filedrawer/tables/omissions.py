"""Rows that are not analysed: the note that names them, and the same facts as data."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from filedrawer.notes import Note

Reason = Literal[
    "excluded", "missing", "zeros", "one_arm", "total", "text", "label_only", "blank_filter"
]


class Omission(NamedTuple):
    """A row that was left out: its label, its number in the file or DataFrame, and why."""

    study: str
    row: int
    reason: Reason


class _LeftOut(Note):
    rows: tuple[Omission, ...] = ()


def left_out(why: str, rows: Iterable[Omission] = ()) -> Note:
    """The note on rows that are not analysed."""
    note = _LeftOut("Left out ", why, code="left_out")
    note.rows = tuple(rows)
    return note


def omissions(notes: Iterable[str]) -> list[Omission]:
    """List the rows that these notes say were left out of a table."""
    return [row for note in notes if isinstance(note, _LeftOut) for row in note.rows]
