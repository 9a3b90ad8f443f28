"""The first page: a table with the answer, and at most 120 words."""

from collections.abc import Mapping, Sequence

from filedrawer.notes import Note, Option, listing
from filedrawer.report.document.blocks import Section
from filedrawer.report.document.wording import BLANK, NAMES
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.report.messages import for_reader

#: Each cell of a column, under its measure (or "") and the label of its row.
Column = dict[tuple[str, str], str]

MOST_WORDS = 120
NAME_MINIMUMS = Note(
    "For a verdict, give the lowest values that would be of use, with ",
    Option("min_sensitivity"),
    " or ",
    Option("min_specificity"),
    ".",
)
SWAPPED = "[Sensitivity and specificity add up to less than 100%, which is chance. {}]"
_SEE_FURTHER = "See “Further points”."
_MOST_COLUMNS = 4


def table(writer: Writer, caption: str, columns: Mapping[str, Column], footnote: str) -> None:
    """Set the columns side by side, in as many tables as it takes. Empty rows are left out."""
    names, labels = list(columns), max(columns.values(), key=len)
    for start in range(0, len(names), _MOST_COLUMNS):
        shown = names[start : start + _MOST_COLUMNS]
        rows: list[list[str]] = []
        for measure, label in labels:
            cells = [columns[name].get((measure, label), BLANK) for name in shown]
            if set(cells) == {BLANK}:
                continue
            if measure and [NAMES[measure]] not in rows:
                rows.append([NAMES[measure]])
            rows.append([label, *cells])
        writer.table(
            "Continued." if start else caption,
            ["", *shown],
            rows,
            footnote=footnote if shown[-1] == names[-1] else "",
        )


def closing_words(writer: Writer, groups: Sequence[str]) -> list[Section]:
    """End the first page with the sentences that fit. Any others get a section of their own."""
    kept: list[str] = []
    rest: list[str] = []
    room = MOST_WORDS - 4  # The pointer to the rest must fit too.
    for sentence, (rank, names) in sorted(writer.brief.items(), key=lambda item: item[1][0]):
        lead = "In each" if len(names) == len(groups) > 1 else listing(filter(None, names))
        if lead:
            sentence = f"{lead}: " + sentence
        words = len(for_reader(sentence).split())
        if not rest and words <= room:
            kept.append(sentence)
            room -= words
        elif rank < Rank.ADVICE:
            rest.append(sentence)
    if rest:
        kept.append(_SEE_FURTHER)
    if kept:
        first, *others = kept
        writer.front.blocks.append(Note(first, *(" " + sentence for sentence in others)))
    return [Section("Further points", [*rest])] if rest else []
