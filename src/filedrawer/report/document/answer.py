"""The first page: a table with the answer, and at most 120 words."""

from collections.abc import Mapping, Sequence
from math import isnan
from typing import Any

from filedrawer.notes import Note, Option, listing
from filedrawer.report.document.blocks import Section
from filedrawer.report.document.wording import BLANK, NAMES, percent
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.report.messages import for_reader

#: Each cell of a column, under its measure (or "") and the label of its row.
Column = dict[tuple[str, str], str]

MOST_WORDS = 120
MET, UNCERTAIN, NOT_MET = "Met", "Uncertain", "Not met"
NO_ANSWER = "No answer"
WAITING = "Not judged: a question is open"
VERDICTS = (
    "A minimum is met if the lower 95% limit reaches it, not met if the upper limit does not, and "
    "otherwise uncertain. "
)
NAME_MINIMUMS = Note(
    "For a verdict, give the lowest values that would be of use, with ",
    Option("min_sensitivity"),
    " or ",
    Option("min_specificity"),
    ".",
)
SWAPPED = "[Sensitivity and specificity add up to less than 100%, which is chance. {}]"
_MOST_COLUMNS = 4


def verdict(limits: Sequence[float], least: float) -> str:
    """Whether an estimate's limits show that it reaches a minimum."""
    return MET if limits[1] >= least else NOT_MET if limits[2] < least else UNCERTAIN


def stressed(row: Mapping[Any, Any], measure: str, label: str = "lower limit") -> str:
    """A measure in a row of the stress test."""
    if isnan(row[measure]):
        return NO_ANSWER
    return f"{percent(row[measure])} ({label} {percent(row[f'{measure}_lower'])})"


def table(writer: Writer, caption: str, columns: Mapping[str, Column], footnote: str) -> None:
    """Set the columns side by side, in as many tables as it takes. Empty rows are left out."""
    names, labels = list(columns), max(columns.values(), key=len)
    for start in range(0, len(names), _MOST_COLUMNS):
        shown, rows = names[start : start + _MOST_COLUMNS], []
        for key in labels:
            cells = [columns[name].get(key, BLANK) for name in shown]
            if set(cells) != {BLANK}:
                heading = [NAMES[key[0]]] if key[0] else None
                rows += [heading] if heading and heading not in rows else []
                rows.append([key[1], *cells])
        last = start + _MOST_COLUMNS >= len(names)
        writer.table(
            "Continued." if start else caption, ["", *shown], rows, footnote=footnote * last
        )


def closing_words(writer: Writer) -> list[Section]:
    """End the first page with the sentences that fit. Any others get a section of their own."""
    groups, words = writer.analysis.used.get("groups", ()), Note()
    rest: list[str] = []
    for sentence, (rank, names) in sorted(writer.brief.items(), key=lambda item: item[1][0]):
        lead = "In each" if len(names) == len(groups) > 1 else listing(filter(None, names))
        sentence = f"{lead}: " + sentence if lead else sentence
        if not rest and len(for_reader(words + " " + sentence).split()) <= MOST_WORDS - 4:
            words += " " * bool(words) + sentence
        elif rank < Rank.ADVICE:
            rest.append(sentence)
    if words or rest:
        writer.front.blocks.append(words + " See “Further points”." * bool(rest))
    return [Section("Further points", [*rest])] if rest else []
