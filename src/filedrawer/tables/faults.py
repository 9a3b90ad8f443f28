"""The faults of a table's rows, gathered so that one refusal can list them all."""

from collections.abc import Sequence
from typing import NamedTuple

from filedrawer.notes import Note, Option, listing

MOST_LISTED = 200  # rows with one kind of fault


class Fault(NamedTuple):
    """What is wrong with a row. Faults with the same problem and cure are one kind."""

    study: str
    row: int
    part: str  # what ``exclude=`` calls this row, or this one of its tables
    header: str
    found: str
    problem: str
    cure: str

    @property
    def place(self) -> str:
        """The study and the row, for a message."""
        return f"{self.study} ({self.part})" if self.study else self.part


def describe_faults(faults: Sequence[Fault], sound: Sequence[str], excluded: Sequence[str]) -> Note:
    """Word each kind of fault on a line of its own, and offer to do without the faulty rows.

    `sound` has the studies that have a good row. Those lose only their bad ones.
    """
    kinds: dict[tuple[str, str], list[Fault]] = {}
    for fault in faults:
        kinds.setdefault((fault.problem, fault.cure), []).append(fault)
    lines = []
    for first, *others in kinds.values():
        line = Note(f"In {first.place}, {first.found}{first.problem}. ", first.cure)
        places: dict[str, list[str]] = {}
        for fault in others:
            places.setdefault(fault.place, []).append(repr(fault.header))
        if any(fault.header != first.header for fault in others):
            places = {f"{place} in {', '.join(names)}": names for place, names in places.items()}
        lines.append(
            line + f" The same goes for {listing(places, MOST_LISTED)}." if others else line
        )
    kept = set(sound)
    faulty = list(dict.fromkeys(one.part if one.study in kept else one.study for one in faults))
    if kept and len(faulty) <= MOST_LISTED:
        option = Option("exclude", [*excluded, *faulty], tuple(dict.fromkeys([*faulty, *sound])))
        them = "these" if len(faulty) > 1 else "it"
        lines.append(Note(f"To go on without {them}, use ", option, "."))
    return Note(lines[0], *("\n" + line for line in lines[1:]), code="bad_rows")
