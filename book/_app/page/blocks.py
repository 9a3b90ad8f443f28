"""A block of cells is pasted into the grid: where it goes, and what that does to the ticks."""

import editing
import opening
import subjects
from work import Attempt, Work

from filedrawer.notes import listing
from filedrawer.tables.cells import is_number

Block = list[list[str]]


def pasted(work: Work, line: int, column: int, block: Block) -> tuple[Work, str]:
    """The work with a block pasted at this line and column, and what that changed."""
    if not block:
        return work, ""
    old = work.attempt()
    ticked = editing.with_hidden_rows_unticked(work)
    is_headed = _has_headers(old, block)
    is_at_top = len(block) > 1 and line <= min(old.body, default=line)
    is_whole = is_at_top and column == 0 and len(block[0]) >= _width(old)
    covers_headers = is_whole and line <= old.header_line and not is_headed
    if covers_headers or (is_at_top and _is_a_table(old, block, is_headed)):
        new, notice = opening.from_cells(ticked, block)
    elif is_whole and old.body and not is_headed:
        new, notice = _with_other_rows(ticked, line, block)
    elif is_headed and old.header_line and column < len(old.columns):
        new, notice = _under_their_headers(ticked, line, block)
    else:
        new, notice = _in_place(ticked, line, column, block)
    if new.content == work.content:
        return work, ""
    return new, f"{_what_changed(old, new.attempt())} {notice}".strip()


def _width(table: Attempt) -> int:
    """How many columns it takes to reach the last that has a role."""
    with_roles = [j + 1 for j, one in enumerate(table.columns) if one.role]
    return max(with_roles, default=len(table.columns))


def _alone(block: Block) -> Attempt:
    return opening.table_of(block).attempt()


def _has_headers(old: Attempt, block: Block) -> bool:
    """Most cells of the first row are headers of this table, or names that the reader knows."""
    first = [*filter(None, block[0])] if len(block) > 1 else []
    if not first or any(map(is_number, first)):
        return False
    known = {one.header.casefold() for one in old.columns}
    if len(first) > 1:
        known |= {one.header.casefold() for one in _alone(block).columns if one.role}
    return sum(text.casefold() in known for text in first) > len(first) / 2


def _is_a_table(old: Attempt, block: Block, is_headed: bool) -> bool:
    """It can stand for the whole table, since it names its studies, or there are none to lose."""
    if not old.body:
        return len(block[0]) > 2 and not any(map(is_number, block[0]))
    if not is_headed:
        return False
    own = _alone(block)
    names_studies = any(one.role == "study" for one in own.columns)
    return names_studies and (bool(own.reading) or len(block[0]) >= _width(old))


def _with_other_rows(work: Work, line: int, block: Block) -> tuple[Work, str]:
    """Whole rows, from the first study on, take the place of all the rows."""
    old = work.attempt()
    below = range(line + len(block), max(old.body) + 1)
    blanks = [[""] * len(old.lines.get(at, ())) for at in below]
    new = editing.with_cells(work, line, 0, block + blanks)
    new = new._replace(answers=subjects.of_the_table(new.answers), aside={})
    new, notice = opening.carried(work, new)
    return new, f"{_left_beside(old, new.attempt(), range(len(block[0])))} {notice}".strip()


def _under_their_headers(work: Work, line: int, block: Block) -> tuple[Work, str]:
    """Put each column under the header of the same name or role, or else in a new column."""
    old, (headers, *rows) = work.attempt(), block
    roles = {one.header: one.role for one in _alone(block).columns}
    width, places, new = len(old.columns), {}, work
    for j, header in enumerate(headers):
        if not (header or any(any(row[j : j + 1]) for row in rows)):
            continue
        places[j] = _column_for(old, header, roles.get(header, ""), taken=[*places.values()])
        if places[j] is None:
            new = editing.with_cells(new, old.header_line, width, [[header]])
            places[j], width = width, width + 1
    line, moved = max(line, old.header_line + 1), []
    for at, row in enumerate(rows, start=line):
        cells = (old.lines.get(at, []) + [""] * width)[:width]
        for j, place in places.items():
            cells[place] = row[j] if j < len(row) else ""
        moved.append(cells)
    new, ticks = _following_studies(work, editing.with_cells(new, line, 0, moved))
    beside = _left_beside(old, new.attempt(), [*places.values()])
    return new, " ".join(filter(None, ["Each column went under its own header.", beside, ticks]))


def _column_for(table: Attempt, header: str, role: str, taken: list[int]) -> int | None:
    free = {j: one for j, one in enumerate(table.columns) if j not in taken}
    by_name = [j for j, one in free.items() if one.header.casefold() == header.casefold()]
    by_role = [j for j, one in free.items() if role and one.role == role]
    if by_name:
        return by_name[0]
    return by_role[0] if len(by_role) == 1 else None


def _in_place(work: Work, line: int, column: int, block: Block) -> tuple[Work, str]:
    new, ticks = _following_studies(work, editing.with_cells(work, line, column, block))
    columns = range(column, column + max(map(len, block), default=0))
    return new, f"{_left_beside(work.attempt(), new.attempt(), columns)} {ticks}".strip()


def _following_studies(old: Work, new: Work) -> tuple[Work, str]:
    """Untick the rows in which the studies that were unticked now stand."""
    before, after = old.attempt(), new.attempt()
    found = {}
    for line in old.unticked():
        stays = line in after.body and before.identity(line) == after.identity(line)
        found[line] = line if stays else opening.same_line(before, line, after)
    if all(line == now for line, now in found.items()):
        return new, ""
    return opening.with_ticks(before, new.without_ticks(), found)


def _left_beside(old: Attempt, new: Attempt, columns: range | list[int]) -> str:
    """Warn of cells that were not pasted over, and now stand beside another study."""
    places = []
    for line in sorted(old.body.keys() & new.body.keys()):
        beside = [text for j, text in enumerate(new.body[line]) if j not in columns]
        if any(beside) and old.label(line) and old.label(line) != new.label(line):
            places.append(new.place(line))
    return f"Check the cells that another study left in: {listing(places)}." if places else ""


def _filled(table: Attempt, line: int) -> dict[int, str]:
    return {j: text for j, text in enumerate(table.lines.get(line, ())) if text}


def _what_changed(old: Attempt, new: Attempt) -> str:
    before, after = ({one.label(line): line for line in one.body} for one in (old, new))
    lines = old.lines.keys() | new.lines.keys()
    count = sum(_filled(old, line) != _filled(new, line) for line in lines)
    said = [f"The paste changed {count} {'row' if count == 1 else 'rows'}."]
    if added := [label for label in after if label and label not in before]:
        said.append(f"New: {listing(added)}.")
    if gone := [label for label in before if label and label not in after]:
        said.append(f"No longer in the table: {listing(gone)}.")
    return " ".join(said)
