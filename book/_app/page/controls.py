"""What the page calls each option, and the description of a control that asks for one."""

from collections.abc import Iterable, Mapping
from typing import Any

from answers import Answer, option_of

from filedrawer.notes import Option, parts_of, spell
from filedrawer.report.options import OPTIONS

Question = dict[str, Any]

#: What each option is called on the page.
TITLES = {name: spec.title for name, spec in OPTIONS.items()}
_IN_THE_GRID = {"columns": "the menus above the columns", "exclude": "the ticks beside the rows"}


def in_words(message: str) -> str:
    """A message, with each choice called what the page calls it. It may be read in a download."""

    def called(option: Option) -> str:
        name = "exclude" if option.name == "where" and not option.among else option.name
        if name in _IN_THE_GRID:
            return f"{_IN_THE_GRID[name]} of your table"
        if name == "answers" and isinstance(option.value, Mapping):
            return f"the menu “{TITLES[name]}: {next(iter(option.value))}”"
        example = f" set to {option.value!r}" if name == "encoding" and option.value else ""
        return f"the option “{TITLES.get(name, name)}”{example}"

    text = spell(message, called)
    opens_with_option = isinstance(next(iter(parts_of(message)), ""), Option)
    return text[0].upper() + text[1:] if opens_with_option else text


def ask(
    name: str,
    question: str,
    choices: Mapping[str, str] | list[str] | None = None,
    *,
    place: str = "reading",
    help: str = "",
    default: Answer = "",
) -> Question:
    """A menu if `choices` is a dictionary, ticks if it is a list, and otherwise a box.

    Its `place` is "top" or "reading", above or below the grid, or else "main" or "more".
    """
    option = option_of(name)
    control = "text"  # A browser's box for numbers turns "2,5" into 25.
    if choices is not None:
        control = "ticks" if isinstance(choices, list) else "menu"
        choices = {one: one for one in choices} if isinstance(choices, list) else choices
    return {
        "name": name,
        "label": f"{TITLES[option]}: {question}",
        "help": help,
        "place": place,
        "control": control,
        "default": default,
        "choices": [*(choices or {}).items()],
    }


def menu(values: Iterable[object], blank: str = "Choose…") -> dict[str, str]:
    return {"": blank} | {str(value): str(value) for value in values}
