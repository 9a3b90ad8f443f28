"""One account of a reading: what each column was taken to be and why, and what that amounts to.

The terminal, the page and the report all print from it, so they cannot disagree.
"""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from filedrawer.notes import code_of, listing
from filedrawer.reading.formats.sources import Sheet
from filedrawer.reading.kinds import OFFERED
from filedrawer.reading.layout.finding import Header
from filedrawer.reading.review import Listed, Stated
from filedrawer.tables import Table, cells
from filedrawer.tables.facts import FACTS, original_labels
from filedrawer.tables.faults import Fault
from filedrawer.tables.log import Log
from filedrawer.tables.names import Kind, roles_of
from filedrawer.tables.questions import Question, open_questions
from filedrawer.tables.rows import Rows

_GROUPS = {"tp": (["tp", "fn"], ["fp", "tn"]), "n_high": (["n_high"], ["n_low"]), "y1": (["n"],)}


class Size(NamedTuple):
    """How much evidence a table holds. As text, it is one line.

    A study's people are counted once, by its largest groups. Where its rows differ in size they
    may or may not overlap, so ``people`` is then `at_least` that. It is 0 if unknown.
    """

    studies: int
    tables: int
    tests: int
    thresholds: int
    people: int
    at_least: bool
    with_several_tests: int
    outcomes: int = 0  # of a table of trials

    def __str__(self) -> str:
        return self.in_words()

    def in_words(self, *, observational: bool = False) -> str:
        """The line of text. Observational studies of a treatment are not called trials."""
        if self.outcomes:
            nouns = ("study", "studies") if observational else ("trial", "trials")
            parts = [_count(self.studies, *nouns)]
            parts.append(_count(self.outcomes, "outcome", "outcomes"))
        else:
            parts = [_count(self.studies, "study", "studies")]
            if self.tables > self.studies:
                where = f" at {self.thresholds:,} thresholds" if self.thresholds > 1 else ""
                parts.append(f"{self.tables:,} tables{where}")
        if self.tests > 1:
            parts.append(f"{self.tests:,} tests")
        if self.people:
            people = _count(self.people, "person", "people")
            parts.append(f"at least {people}" if self.at_least else people)
        line = ", ".join(parts)
        if self.tests > 1:
            which = "both tests" if self.tests == 2 else "more than one test"
            line += f"; {self.with_several_tests or 'none'} of the studies gave {which}"
        return f"{line}."


def _count(number: int, one: str, many: str) -> str:
    return f"{number:,} {one if number == 1 else many}"


def column_of_tests(frame: pd.DataFrame) -> str | None:
    """Return the column that names each row's test, if the table holds more than one test."""
    named = (str(name) for name in frame.columns if "test" in roles_of(str(name)))
    return next((name for name in named if _folded(frame[name]).nunique() > 1), None)


def _folded(column: "pd.Series[str]") -> "pd.Series[str]":
    texts = pd.Series([cells.text_of(cell).casefold() for cell in column], column.index)
    return texts.mask(texts.map(cells.is_missing))


def size_of(frame: pd.DataFrame, *, twins: bool = False) -> Size:
    """Count a checked table, or some of its rows. `twins` counts studies of equal sizes once.

    Among several tests, a row that names none is not analysed, and so is not counted.
    """
    of_trials = list(frame.columns[1:5]) == ["outcome", "n", "y", "se"]
    of_accuracy = not of_trials and ("tp" in frame or "logit_sens" in frame or "n_high" in frame)
    tests = column_of_tests(frame) if of_accuracy else None
    if tests:
        frame = frame[_folded(frame[tests]).notna()]
    study = pd.Series(original_labels(frame), frame.index)
    test = _folded(frame[tests]) if tests else pd.Series("", frame.index)
    groups = next((groups for sign, groups in _GROUPS.items() if sign in frame), ())
    if of_trials:
        frame, groups = frame.assign(n=_patients(frame)), (["n"],)
    sizes = pd.DataFrame({parts[0]: frame[parts].sum(axis=1) for parts in groups}, frame.index)
    largest = sizes.groupby(study).max()
    exact = largest.equals(sizes.groupby(study).min()) and sizes.any(axis=1).all()
    return Size(
        studies=study.nunique(),
        tables=len(frame),
        tests=test.nunique(),
        thresholds=int(frame["threshold"].groupby(test).nunique().sum())
        if "threshold" in frame
        else 0,
        people=int((largest.drop_duplicates() if twins else largest).to_numpy().sum()),
        at_least=twins or not exact,
        with_several_tests=int((test.groupby(study).nunique() > 1).sum()),
        outcomes=frame["outcome"].nunique() if of_trials else 0,
    )


def _patients(trials: pd.DataFrame) -> "pd.Series[float]":
    """Each row's patients. A gap has those of its trial's largest result, if that is known."""
    of_results = trials["n"].where(trials["y"].notna())
    largest = of_results.groupby(trials["study"]).transform("max")
    return of_results.fillna(largest).fillna(trials["n"])


class Column(NamedTuple):
    """A column of the sheet. Its role is a key of ``columns=``, or blank if it has none."""

    header: str
    role: str
    reason: str


class Account(NamedTuple):
    """How a sheet was read or, if it was refused, how far the reading got.

    Attributes
    ----------
    sheet : Sheet
        Its name and all its rows, after any merged cells were filled and labels rejoined.
    header_row : int
        The number of the last row of headers, or 0 if there is none.
    columns : tuple of Column
        One for each column of the sheet, from the left.
    roles : tuple of str
        The roles on offer for this kind of table.
    faults : tuple of Fault
        What is wrong, each with its ``row`` and, if it concerns one cell, its ``header``.
    table : Table or None
        What was read.
    questions : tuple of Question
        Those still open.
    left_out : tuple of str
        A note for each group of rows that is not analysed, with the reason.
    arms : pair of str
        For trials, what the file calls the treatment and the control. Each may be blank.
    pooled : mapping
        For each outcome of a Cochrane file whose model is known, how the review pooled it.
    listed : Listed
        The studies that a Cochrane file names but does not analyse.
    excluded : frozenset
        The pairs of a trial and an outcome that are gaps only because the user excluded the result.
    filtered : int
        The number of rows that ``where=`` dropped.
    observational : bool
        Whether a column of a table of trials says that some of its studies were not randomised.
    """

    sheet: Sheet
    header_row: int
    columns: tuple[Column, ...]
    roles: tuple[str, ...]
    faults: tuple[Fault, ...]
    table: Table | None
    questions: tuple[Question, ...]
    left_out: tuple[str, ...]
    arms: tuple[str, str]
    pooled: Mapping[str, Stated] = {}
    listed: Listed = Listed()
    excluded: frozenset[tuple[str, str]] = frozenset()
    filtered: int = 0
    observational: bool = False

    @property
    def size(self) -> Size | None:
        """The numbers of studies, tables, tests and people."""
        if self.table is None:
            return None
        return size_of(self.table.frame, twins="same_totals" in map(code_of, self.table.notes))

    @property
    def sentence(self) -> str:
        """The size in one line."""
        size = self.size
        if size is None:
            return "Nothing was read."
        return size.in_words(observational=self.observational)

    @property
    def ignored(self) -> list[str]:
        """The columns with no role. They are kept, and may serve as groups or ratings."""
        return [one.header for one in self.columns if not (one.role or one.reason)]

    @property
    def cells(self) -> dict[int, list[str]]:
        """The text of each row below the headers, by its number, with a cell for each column."""
        width = len(self.columns)
        rows = (row for row in self.sheet.rows if row.number > self.header_row)
        return {n: ([*map(cells.text_of, row)] + [""] * width)[:width] for n, row in rows}

    def lines(self) -> list[str]:
        """The whole account, as plain text."""
        taken = (f"{one.header!r} as {one.role}" for one in self.columns if one.role)
        reasons = (one.reason for one in self.columns if code_of(one.reason) == "column")
        lines = [self.sentence, f"Read {listing(taken, 40)}.", *dict.fromkeys(reasons)]
        if self.ignored:
            lines.append(f"Other columns: {listing(map(repr, self.ignored), 30)}.")
        return lines


def account_of(
    sheet: Sheet, header: Header, rows: Rows, log: Log, kind: Kind, table: Table | None = None
) -> Account:
    """Give the account of a reading, from the rows as they were cut out and from the log."""
    # "SE" beside four counts, or a second column of names, could have a role but has none.
    roles = dict(log.read_as)
    for role in OFFERED[kind]:
        found = rows.candidates(role)
        if table is None or (role in ("test", "threshold") and len(found) == 1):
            roles = dict.fromkeys(found, role) | roles

    def column(own: str) -> Column:
        name = rows.roles.stacked.get(own, own)
        role = roles.get(name, "")
        if reason := log.reasons.get(own) or log.reasons.get(name):
            return Column(own, role, reason)
        if role:
            chosen = role in rows.roles.given
            return Column(own, role, "You chose it." if chosen else "By its header.")
        if name not in rows.cells:
            return Column(own, "", "It is empty.")
        return Column(own, "", "It marks rows." if name in FACTS else "")

    return Account(
        sheet,
        0 if header.first else sheet.rows[header.position].number,
        tuple(map(column, rows.roles.headers)),
        OFFERED[kind],
        tuple(log.every_fault()),
        table,
        tuple(open_questions(log.notes)),
        tuple(note for note in log.notes if code_of(note) == "left_out"),
        log.arms,
        listed=sheet.listed,
        filtered=log.filtered,
    )


def account_in(error: BaseException) -> Account | None:
    """Return the account that a reader left on its refusal, if it had found a sheet."""
    account: Account | None = vars(error).get("account")
    return account
