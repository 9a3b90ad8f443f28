"""Tables that stand one above another, and titles over runs of rows."""

from filedrawer.reading.formats.sources import Row, Sheet
from filedrawer.reading.layout.finding import Header
from filedrawer.tables import cells
from filedrawer.tables.labels import has_year


def header_rows(sheet: Sheet, header: Header) -> list[list[str]]:
    """The words of each row of headers, by which a repeat of that row is known."""
    rows = sheet.rows[max(header.position - 1, 0) : header.position + 1]
    return [words for words in map(words_of, rows) if len(words) > 1]


def words_of(row: Row) -> list[str]:
    """The cells of a row that are filled, in lower case."""
    return [text.casefold() for text in map(cells.text_of, row.cells) if text]


def titles_of(sheet: Sheet, header: Header) -> dict[int, str]:
    """Return the title over each row, by its number. With one title or none, there are none.

    A title is a row with one cell, which is no citation. If the first rows have no title, such a
    row further down is only a remark, unless the headers are repeated below it.
    """
    headers = header_rows(sheet, header)
    titles: dict[int, str] = {}
    tables: list[str] = []
    title, starts_table = "", True
    for position, row in enumerate(sheet.rows):
        words = words_of(row)
        if len(words) == 1 and not has_year(words[0]):
            title = next(filter(None, map(cells.text_of, row.cells)))
        elif words in headers:
            starts_table = True
        elif words and position > header.position:
            if starts_table or (title and tables[0]):
                tables.append(title)
            titles[row.number] = tables[-1] or f"Table {len(tables)}"
            title, starts_table = "", False
    return titles if len(set(titles.values())) > 1 else {}
