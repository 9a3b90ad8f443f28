"""From a document to a zip of its figures and tables, one file for each."""

import csv
import io
import re
from collections.abc import Callable

from filedrawer.report.document.blocks import Document, FigureBlock, TableBlock
from filedrawer.report.figures import Picture
from filedrawer.report.files import zipped
from filedrawer.report.templates import printable

_NUMBER = r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?%?"
_INTERVAL = re.compile(rf"{_NUMBER} \({_NUMBER} to {_NUMBER}\)|{_NUMBER} to {_NUMBER}")
_FORMULA = re.compile(r"\s*[-=+@－＝＋＠]")


def render(document: Document, draw: Callable[[FigureBlock], Picture]) -> bytes:
    """The content of a .zip file.

    Its ``captions.txt`` has the first page's words, and then says what each file shows.
    """
    members: dict[str, str | bytes] = {}
    captions = [document.title, *([document.origin.text] if document.origin else [])]
    if document.questions:
        captions += [document.doubt, *document.questions]
    captions += [block for block in document.sections[0].blocks if isinstance(block, str)]
    captions += document.alerts()
    for section in document.numbered():
        for block in section.blocks:
            if not isinstance(block, TableBlock | FigureBlock):
                continue
            stem = block.label.lower().replace(" ", "-")
            if isinstance(block, TableBlock):
                members[f"{stem}.csv"], remark = _csv(block, document.spell), block.footnote
            elif (picture := draw(block)).failure:
                remark = "Figure not drawn. " + picture.failure
            else:
                members |= {f"{stem}.svg": picture.svg, f"{stem}.png": picture.png}
                remark = ""
            captions.append(f"{block.label} ({section.title}). " + block.caption + " " + remark)
    text = "".join(f"{document.spell(caption).strip()}\n\n" for caption in captions)
    return zipped({"captions.txt": printable(text), **members})


def _csv(table: TableBlock, spell: Callable[[str], str]) -> str:
    """One header row and rows of equal length. The byte-order mark tells Excel that it is UTF-8."""
    above = table.above or [""] * len(table.header)
    header = [": ".join(filter(None, pair)) for pair in zip(above, table.header, strict=True)]
    file = io.StringIO()
    csv.writer(file).writerows(
        [*map(_inert, map(spell, row)), *[""] * (len(header) - len(row))]
        for row in [header, *table.rows]
    )
    return "\ufeff" + file.getvalue()


def _inert(cell: str) -> str:
    """A cell that no spreadsheet takes for a formula. A negative number is left as it is."""
    cell = printable(cell)
    if not _FORMULA.match(cell) or re.fullmatch(_NUMBER, cell):
        return cell
    return cell.replace("-", "−") if _INTERVAL.fullmatch(cell) else f"'{cell}"
