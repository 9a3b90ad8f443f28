"""Another table arrives. The answers stay, as far as they can be meant for it."""

from collections import defaultdict
from itertools import groupby, pairwise

import doubts
import questions
from answers import answers_of, for_reading, option_of, options_of, without
from controls import TITLES
from editing import OWN_NAME, written
from work import Attempt, Work

from filedrawer.errors import DataError
from filedrawer.notes import listing
from filedrawer.report.options import divide
from filedrawer.report.review import Review, unpack
from filedrawer.tables import omissions

_OF_THE_FILE = ("sheet", "encoding")
_IDENTITY = ("study", "year", "test", "threshold", "time", "comparison", "outcome", "arm")
_UNDO = "“Undo” goes back."


def from_file(old: Work, name: str, content: bytes) -> tuple[Work, str]:
    """The work with this file as its table, and what to say of the answers."""
    if review := unpack(content):
        work, notice = _from_review(review)
        if old.answers:
            notice = f"The answers are now those of {name}. {_UNDO} {notice}"
        return work, notice
    new = Work(name, content, {n: old.answers[n] for n in _OF_THE_FILE if n in old.answers})
    if new.answers and not _is_same_review(old.attempt(), new.attempt()):
        new = Work(name, content)
    if new.attempt().sheet is None and not questions.offered([new.attempt().refusal]):
        raise DataError(f"{name} was not opened. " + new.attempt().refusal)
    return carried(old, new)


def from_cells(old: Work, rows: list[list[str]]) -> tuple[Work, str]:
    """The work with these cells as its table, and what to say of the answers."""
    lines = dict(enumerate(rows, start=1))
    return carried(old, written(Work(OWN_NAME), lines, max(map(len, rows))))


def carried(old: Work, new: Work) -> tuple[Work, str]:
    """Give a new table the old one's answers. Those on how to read it need much the same table."""
    before, lost, found = old.attempt(), [], {}
    rows, excluded = (
        {before.row(line): line for line in before.body},
        old.answers.get("exclude", []),
    )
    unticked = [rows[name] for name in excluded if name in rows]
    by_name = old.answering({"exclude": [name for name in excluded if name not in rows]})
    how = without(for_reading(by_name.answers), *_OF_THE_FILE)
    new = new.answering(without(old.answers, *for_reading(old.answers)))
    if _is_same_review(before, new.attempt()):
        new = new.answering(without(how, *doubts.answered(old)))
        lost = [TITLES["answers"]] if doubts.answered(old) else []
        found = {line: _same_line(before, line, new.attempt()) for line in unticked}
    else:
        lost = [*dict.fromkeys(TITLES[option_of(name)] for name in how)]
    after, lines = new.attempt(), [*filter(None, found.values())]
    gone = [before.place(line) for line in unticked if not found.get(line)]
    new = new.answering({"exclude": [*new.answers.get("exclude", ()), *map(after.row, lines)]})
    said = []
    if after.reading and without(new.answers, *_OF_THE_FILE):
        said.append("Your answers were kept.")
    if lines:
        said.append(f"Still unticked: {listing(map(after.place, lines))}.")
    if gone:
        said.append(f"Unticked before, but not found here: {listing(gone)}.")
    if lost:
        said.append(f"As this is another table, these start afresh: {listing(lost)}.")
    if gone or lost:
        said.append(_UNDO)
    return new, " ".join(said)


def _is_same_review(old: Attempt, new: Attempt) -> bool:
    """Many pairs of cells are still side by side, whatever was added or mended."""
    before, after = (
        {pair for cells in one.body.values() for pair in pairwise(filter(None, cells))}
        for one in (old, new)
    )
    return len(before & after) > min(len(before), len(after)) / 3


def _same_line(old: Attempt, line: int, new: Attempt) -> int | None:
    """Find a row by all its cells, or else by those that name it. It must be the only such."""

    def whole(table: Attempt, at: int) -> list[str]:
        return [*filter(None, table.lines[at])]

    def named(table: Attempt, at: int) -> list[str]:
        return sorted(table.texts(at, *_IDENTITY))

    for key in whole, named:
        wanted = key(old, line)
        before, after = ([at for at in one.body if key(one, at) == wanted] for one in (old, new))
        if wanted and len(before) == len(after) and (key is whole or len(after) == 1):
            return after[before.index(line)]
    return None


def _from_review(review: Review) -> tuple[Work, str]:
    """The work that was saved, and a sentence on any answer that the page has no place for."""
    work, beyond = Work(review.name, review.content, {}, review.credit, review.warnings), []
    how, wanted = divide(review.options)
    for options in how, review.unused, wanted:
        reading = options is wanted and work.attempt().reading
        for title, names in groupby(sorted(options, key=_title), _title):
            some = {name: options[name] for name in names}
            try:
                answers = answers_of(some, reading.kind if reading else "")
                fits = title and options_of(answers) == some
            except (AttributeError, IndexError, TypeError, ValueError):
                fits = False
            if not fits:
                beyond += some
                continue
            for name in answers.keys() & work.answers.keys():  # Part of a list may be unused.
                if isinstance(answers[name], list):
                    answers[name] += work.answers[name]
            work = work.answering(answers)
    notice = "This page has no place for these saved options, so they are not used: "
    return _by_rows(work), f"{notice}{listing(beyond)}." if beyond else ""


def _title(option: str) -> str:
    return TITLES.get(option, "")


def _by_rows(work: Work) -> Work:
    """Untick the row of each study that is excluded by name, and has only that row."""
    reading, rows = work.attempt().reading, defaultdict(set)
    for one in omissions(reading.notes) if reading else ():
        rows[one.study].add(f"row {one.row}")
    names = work.answers.get("exclude", [])
    by_rows = work.answering({"exclude": [min(rows[n]) if len(rows[n]) == 1 else n for n in names]})
    return by_rows if by_rows.reads_as(work) else work
