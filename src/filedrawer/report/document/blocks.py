"""A report as plain data, which any format can render.

A text may be a `Note` that names an option, so a renderer passes it through `Document.spell`.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import NamedTuple

from filedrawer.report.analyse.run import Skipped
from filedrawer.report.messages import for_reader
from filedrawer.report.provenance import Origin
from filedrawer.tables.questions import Question

#: So many of a section's warnings are repeated on the first page.
_MOST_REPEATED = 3
_WIDEST_TEXT = 160  # letters


class TableBlock(NamedTuple):
    """A table of text, whose first column names its rows. A row of one cell spans the table.

    `above` is a second header, over the first, in which equal neighbours are merged.
    """

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    above: Sequence[str] = ()
    footnote: str = ""
    label: str = ""

    @property
    def spans(self) -> list[tuple[str, int]]:
        """Each heading of `above`, with the number of columns that it covers."""
        return [(text, len(list(run))) for text, run in groupby(self.above)]

    @property
    def is_wide(self) -> bool:
        """Whether it has many columns, or four of which the first holds results too."""
        return len(self.header) > (3 if any(self.header[:1]) else 4)

    def text(self) -> str:
        """The table for a terminal. If it is too wide, each cell gets a line under its heading."""
        rows = [[" ".join(cell.split()) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*(r for r in rows if r[1:]), strict=True)]
        if sum(widths) <= _WIDEST_TEXT:
            return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        lines = []
        for row in rows[1:]:
            if len(row) == 1:
                lines.append(row[0])
            else:
                cells = zip(rows[0], row, strict=True)
                lines += [f"  {heading}: {cell}" if heading else cell for heading, cell in cells]
        return "\n".join(lines)


class FigureBlock(NamedTuple):
    """A plot that is not yet drawn. `draw` does what the line `code` does."""

    alt: str
    caption: str
    code: str
    draw: Callable[[], object]
    label: str = ""


class HeadingBlock(NamedTuple):
    """A heading within a section."""

    text: str


class QuotationBlock(NamedTuple):
    """Text for the reader to copy, with the works that it cites."""

    text: str
    references: Sequence[str]


class CodeBlock(NamedTuple):
    """Lines of Python."""

    text: str


#: A ``str`` is a paragraph.
Block = str | TableBlock | FigureBlock | HeadingBlock | QuotationBlock | CodeBlock


@dataclass
class Section:
    """A heading and its blocks, then what was skipped, then the notes (true for a warning)."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    notes: dict[str, bool] = field(default_factory=dict)
    appendix: bool = False


@dataclass(kw_only=True)
class Document:
    """A whole report. Its first section is its first page, and `paragraph` is its draft.

    The open `questions` stand above that page, after `doubt`, which says what waits for them.
    """

    title: str
    subject: str
    origin: Origin | None
    sections: list[Section]
    paragraph: QuotationBlock
    questions: Sequence[Question] = ()
    doubt: str = ""
    spell: Callable[[str], str] = for_reader

    def alerts(self) -> list[str]:
        """The first page's own notes, and then the trouble in other sections, as plain text."""
        first = self.sections[0]
        notes = ["Warning. " + note if warns else note for note, warns in first.notes.items()]
        return notes + [f"Under “{title}”: " + text for _, title, text in self.trouble()]

    def trouble(self) -> list[tuple[int, str, str]]:
        """The later sections' warnings and skipped parts, with each section's place and title."""
        found = []
        for place, section in enumerate(self.numbered()[1:], 1):
            texts = [note for note, is_warning in section.notes.items() if is_warning]
            texts += [f"{one.part} was skipped." for one in section.skipped]
            if len(texts) > _MOST_REPEATED + 1:
                texts[_MOST_REPEATED:] = [f"There are {len(texts) - _MOST_REPEATED} more of these."]
            found += [(place, section.title, text) for text in texts]
        return found

    def numbered(self) -> list[Section]:
        """The sections as printed: appendices last, and a label on each table and figure."""
        seen: Counter[str] = Counter()

        def label(block: Block, series: str) -> Block:
            if not isinstance(block, TableBlock | FigureBlock):
                return block
            name = f"{'Table' if isinstance(block, TableBlock) else 'Figure'} {series}"
            seen[name] += 1
            return block._replace(label=f"{name}{seen[name]}")

        return [
            replace(one, blocks=[label(block, "A" if one.appendix else "") for block in one.blocks])
            for one in sorted(self.sections, key=lambda one: one.appendix)
        ]
