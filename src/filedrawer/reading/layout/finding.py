"""Finding a table's sheet and its headers, among other sheets, titles and blank rows."""

from collections.abc import Iterator, Mapping
from itertools import zip_longest
from typing import NamedTuple

from filedrawer.checks import refusal
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.reading.formats.sources import HEADER_ROWS, Row, Sheet
from filedrawer.reading.layout.blocks import name_blocks
from filedrawer.reading.trials import likely
from filedrawer.reading.trials import names as of_trials
from filedrawer.tables import cells
from filedrawer.tables.limits import MOST_COLUMNS
from filedrawer.tables.names import ACCURACY, CELLS, Kind, distinct, kinds_shown, roles_of
from filedrawer.tables.side_by_side import tests_among

_NOT_OF_TRIALS = {"tp", "fp", "fn", "tn", "specificity", "n_high", "surv_high", "y1", "y2"}


class Header(NamedTuple):
    """A sheet's headers, the position in its rows of the last header row, and their roles.

    In a sheet with no headers, columns are called "1", "2" and so on, and `first` is its first row.
    If only a guess shows that they head trials, `likely` has the role of each header in that guess.
    """

    names: list[str]
    position: int
    roles: set[str]
    first: list[str] = []
    likely: Mapping[str, str] = {}

    @property
    def kinds(self) -> list[Kind]:
        """The kinds of table that it could head. Accuracy can stand in for counts."""
        if self.roles >= ACCURACY:
            return kinds_shown(self.roles) or ["studies"]
        of_a_trial = self.likely or of_trials.show_trials(self.roles)
        return kinds_shown(self.roles) or (["trials"] if of_a_trial else [])


def require_headers(header: Header, chosen: Mapping[str, str]) -> None:
    """Refuse a sheet with no headers, unless the user has numbered its columns."""
    if not header.first or (header.kinds and set(chosen.values()) <= set(header.names)):
        return
    numbered = [
        name for name, cell in zip(header.names, header.first, strict=False) if cell.isdecimal()
    ]
    example = dict(
        zip(CELLS, numbered if len(numbered) == len(CELLS) else ["its number"] * 4, strict=True)
    )
    raise refusal(
        f"The file has no header row: it starts with a study ({', '.join(header.first)[:80]}). "
        "Add one, or say which column is which by its number from the left, as in ",
        Option("columns", example, among=tuple(header.names)),
        ". Check the order, since programs differ.",
        code="no_headers",
    )


def find_table(
    sheets: list[Sheet], kind: Kind | None, chosen: Mapping[str, str], asked: str | int | None
) -> tuple[Sheet, Header]:
    """Find the table of the kind wanted, or of any kind, or else the sheet that comes nearest."""
    found = [(sheet, _find_header(sheet, kind, chosen)) for sheet in sheets if sheet.rows]
    if not found:
        raise DataError("The file or sheet is empty. Give a row of headers, then the studies.")
    tables = [pair for pair in found if _shows(pair[1].kinds, kind)]
    # Prefer sheets that have rows below their headers, then counts, then those the user can see.
    tables = [pair for pair in tables if len(pair[0].rows) > pair[1].position + 1] or tables
    tables = [pair for pair in tables if kinds_shown(pair[1].roles)] or tables
    if asked is not None and len(tables) > 1:
        (sheet, header), (tab, _) = tables
        warning = Note(
            f"Sheet {sheet.name!r} was read, which is at position {asked} counting from 0. For "
            f"tab {asked} as a spreadsheet shows them, use ",
            Option("sheet", tab.name, among=(sheet.name, tab.name)),
            ". A sheet's name leaves no doubt.",
        )
        return sheet._replace(warnings=(*sheet.warnings, warning)), header
    tables = [pair for pair in tables if not pair[0].hidden] or tables
    if len(tables) > 1:
        names = tuple(sheet.name for sheet, _ in tables)
        raise refusal(
            f"More than one sheet holds a table: {listing(map(repr, names))}. ",
            "Choose one, as in ",
            Option("sheet", names[0], among=names),
            ".",
        )
    return max(tables or found, key=lambda pair: (len(pair[1].roles), len(pair[1].names)))


def roles_in(names: list[object] | list[str], chosen: Mapping[str, str]) -> set[str]:
    """Return the roles that a row would supply if it were the header."""
    texts = [cells.text_of(name) for name in names[:MOST_COLUMNS]]
    known = {text.casefold() for text in distinct(texts)} if chosen else set()
    known |= {str(j) for j, text in enumerate(texts, start=1) if chosen and text}
    words = [text for text in texts if text and not text.isdecimal()]
    named = {role for role, header in chosen.items() if header.casefold() in known}
    return named.union(*map(roles_of, words), *tests_among(words).values())


def _find_header(sheet: Sheet, kind: Kind | None, chosen: Mapping[str, str]) -> Header:
    """Return the first header that shows the kind wanted, or else the nearest miss."""
    best, headless = Header([], 0, set()), None
    titles_only = True
    for header in _possible_headers(sheet.rows, chosen):
        own = [cells.text_of(cell) for cell in sheet.rows[header.position].cells[:MOST_COLUMNS]]
        if _is_study(own):
            if titles_only:
                width = min(max(len(row.cells) for row in sheet.rows), MOST_COLUMNS + 1)
                names = [str(j + 1) for j in range(width)]
                headless = Header(names, header.position - 1, set(chosen), own)
        elif _shows(kinds_shown(header.roles), kind) and not _is_legend(header, sheet):
            return header
        else:
            best = max(best, header, key=lambda one: (len(one.roles), min(len(one.names), 2)))
        titles_only &= sum(map(bool, own)) < 3
    if kind == "trials" or not (best.kinds or best.roles & _NOT_OF_TRIALS):
        best = next(_headers_of_trials(sheet.rows, chosen, guess=kind in (None, "trials")), best)
    return best if best.kinds or headless is None else headless


def _headers_of_trials(rows: list[Row], chosen: Mapping[str, str], guess: bool) -> Iterator[Header]:
    """Yield each row that heads trials, alone or under titles such as "Control"; then guesses."""
    above: list[str] = []
    others = []
    for position, row in enumerate(rows[:HEADER_ROWS]):
        own = [cells.text_of(cell) for cell in row.cells[: MOST_COLUMNS + 1]]
        for names in () if _is_study(own) else (own, _join(above, own)):
            roles = (roles_in(names, chosen) & chosen.keys()).union(*map(of_trials.roles_of, names))
            if of_trials.show_trials(roles) or "y" in roles & chosen.keys():
                yield Header(names, position, roles | ({"ci"} if "y" in roles else set()))
            others.append(Header(names, position, roles))
        above = [] if any(map(cells.is_number, own)) else own
    for header in others if guess else ():
        for found in likely.guesses(header.names)[:1]:
            yield header._replace(likely={name: role for role, name in found.columns.items()})


def _is_study(texts: list[str]) -> bool:
    """Tell a row of figures from headers, which may be the 0, 1, 2 that pandas writes."""
    numbers = [text for text in texts if cells.is_number(text)]
    counting = numbers == [str(j) for j in range(len(numbers))]
    return len(numbers) >= 3 and not counting and not kinds_shown(roles_in(texts, {}))


def _shows(shown: list[Kind], kind: Kind | None) -> bool:
    """Tell whether the kind wanted is among those shown; any kind, if None."""
    return kind in shown if kind else bool(shown)


def _is_legend(header: Header, sheet: Sheet) -> bool:
    """Spot a title such as "Counts: TP, FP, FN, TN", which has the real header below it."""
    below = sheet.rows[header.position + 1 : header.position + 2]
    return any(kinds_shown(roles_in(row.cells, {})) for row in below)


def _possible_headers(rows: list[Row], chosen: Mapping[str, str]) -> Iterator[Header]:
    """Yield each row as a header, joined to the row below if that adds to what it names."""
    texts = [
        [cells.text_of(cell) for cell in row.cells[: MOST_COLUMNS + 1]]
        for row in rows[:HEADER_ROWS]
    ]
    for position, names in enumerate(texts):
        above = texts[position - 1] if position else []
        if sum(map(bool, above)) > 1:  # a header merged down over two rows, such as "Study"
            names = [name or over for name, over in zip_longest(names, above, fillvalue="")]
        if not chosen.keys() & {*CELLS, *ACCURACY}:
            names = name_blocks(names, above)
        header = Header(names, position, roles_in(names, chosen))
        below = texts[position + 1] if position + 1 < len(texts) else []
        if not all(map(cells.is_missing, below)) and not any(map(cells.is_number, below)):
            joined = _join(names, below)
            roles = roles_in(joined, chosen)
            # "TP", merged across the names of two tests, adds no role but doubles the table.
            more = roles > header.roles or (tests_among(joined) and not tests_among(names))
            if more and not Header(below, 0, roles_in(below, chosen)).kinds:
                header = Header(joined, position + 1, roles)
        yield header


def _join(upper: list[str], lower: list[str]) -> list[str]:
    """Read "Outcome 1", merged across "MD" and "SE", as "Outcome 1 MD" and "Outcome 1 SE"."""
    group, joined = "", []
    for over, name in zip_longest(upper, lower, fillvalue=""):
        group = over or (group if name else "")
        joined.append(f"{group} {name}".strip())
    return joined
