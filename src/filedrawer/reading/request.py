"""What the user asks of a reading, checked before the file is opened."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from filedrawer.checks import refusal
from filedrawer.notes import Option
from filedrawer.reading.trials import names as of_trials
from filedrawer.tables.cells import as_texts, text_of
from filedrawer.tables.names import ROLES, Kind


class Request(NamedTuple):
    """The arguments of the public readers, each in one form. A blank asks for the default."""

    kind: Kind | None
    sheet: str | int | None
    columns: Mapping[str, str]  # the header for each role, or a blank if no column has it
    where: Mapping[str, Sequence[str]]
    exclude: Sequence[str]
    nearest: bool
    ratio: str | Sequence[str]
    comparison: str
    measure: str | Mapping[str, str]  # for all outcomes, or by a part of the name of each
    split: Sequence[str]
    answers: Mapping[str, str]  # under each key in lower case
    subgroup: str  # the column whose groups a report is to analyse apart

    @property
    def chosen(self) -> dict[str, str]:
        """The roles that the user gave to a column."""
        return {role: header for role, header in self.columns.items() if header}


def checked_columns(columns: Mapping[str, str | int] | None, kind: Kind | None) -> dict[str, str]:
    """Check ``columns=``, and return it as {role: header} whichever way round it was given."""
    if columns is None:
        return {}
    option, example = Option("columns"), Option("columns", {"tp": "your header"})
    if not isinstance(columns, Mapping):
        raise refusal(option, " must be a dictionary, such as ", example, ".")
    chosen = {text_of(role): text_of(header) for role, header in columns.items()}
    known = ROLES | of_trials.ROLES
    if not chosen.keys() <= (known if kind == "trials" else ROLES).keys():
        turned = {header: role for role, header in chosen.items()}
        lowered = {role.lower(): header for role, header in chosen.items()}
        roles = ROLES if lowered.keys() <= known.keys() else known  # {"se": "sensitivity"}
        chosen = turned if turned.keys() <= roles.keys() else lowered
    if unknown := [role for role in chosen if role not in known]:
        fault = f" has the unknown name {unknown[0]!r}. Write it as "
        raise refusal(option, fault, example, f", with names from: {', '.join(known)}.")
    if len({header or role for role, header in chosen.items()}) < len(columns):
        raise refusal(option, " uses one name or header twice. Give each its own column.")
    return chosen


def checked_filter(where: Mapping[str, object] | None) -> dict[str, Sequence[str]]:
    """Check ``where=``, and give each header a list of values as text."""
    if not isinstance(where, Mapping | None):
        example = Option("where", {"test": "CRP"})
        raise refusal(Option("where"), " must be a dictionary, such as ", example, ".")
    return {str(name): as_texts(given) for name, given in (where or {}).items()}


def checked_answers(answers: Mapping[str, object] | None) -> dict[str, str]:
    """Check ``answers=``, and return it as text, with its keys in lower case."""
    if not isinstance(answers, Mapping | None):
        example = Option("answers", {"control": "Usual care"})
        raise refusal(Option("answers"), " must be a dictionary, such as ", example, ".")
    return {text_of(key).casefold(): text_of(choice) for key, choice in (answers or {}).items()}


def checked_measure(measure: object) -> str | dict[str, str]:
    """Return ``measure=`` as text, with each measure in lower case."""
    if isinstance(measure, Mapping):
        return {text_of(outcome): text_of(one).lower() for outcome, one in measure.items()}
    return text_of(measure).lower()


def refuse_options_of_other_kinds(request: Request, kind: Kind) -> None:
    """Refuse an option that means nothing for this kind of table."""
    for name in ("comparison", "measure", "split"):
        if kind != "trials" and (value := getattr(request, name)):
            raise refusal(Option(name, value), " applies only to a table of trials. Leave it out.")
    if kind != "outcomes" and request.ratio:
        raise refusal(Option("ratio"), " applies only to a table of two outcomes. Leave it out.")
