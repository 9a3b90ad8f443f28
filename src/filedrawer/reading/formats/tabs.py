"""Which of a workbook's sheets the user means by ``sheet=``."""

from numbers import Integral
from typing import NamedTuple

from filedrawer.checks import refusal
from filedrawer.notes import Option, listing


class Tab(NamedTuple):
    """A sheet's name, and whether it is hidden or holds only a chart."""

    name: str
    hidden: bool = False
    chart: bool = False


def tabs_asked(tabs: list[Tab], sheet: str | int | None) -> list[Tab]:
    """Return every worksheet, the one that is named, or those that a number may mean.

    A number counts the visible tabs from 1. To a program, an integer is also a position among
    all worksheets from 0, and that meaning comes first.
    """
    worksheets = [tab for tab in tabs if not tab.chart]
    if sheet is None:
        return worksheets
    text = str(sheet).strip().casefold()
    found = []
    if isinstance(sheet, str):
        if named := [tab for tab in worksheets if tab.name.strip().casefold() == text]:
            return named[:1]
    elif isinstance(sheet, Integral) and 0 <= sheet < len(worksheets):
        found.append(worksheets[sheet])
    visible = [tab for tab in tabs if not tab.hidden]
    found += [tab for k, tab in enumerate(visible, start=1) if str(k) == text and not tab.chart]
    if not found:
        names = tuple(tab.name for tab in worksheets)
        raise refusal(
            f"The workbook has no sheet {sheet!r}. Its sheets are: "
            f"{listing(map(repr, names), 30)}. Give one of these names as ",
            Option("sheet", among=names),
            ".",
        )
    return list(dict.fromkeys(found))
