"""What the user says of a review's outcomes and gaps, with each name given in full."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.report.analyse.run import Run
from filedrawer.report.settings import ReportSettings

#: The first page has room for six outcomes.
MOST_DETAILED = 6
_STANDARD = ["study", "outcome", "n", "y", "se", "measure", "risk"]


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The outcomes to give in detail, the harms, the better directions, and any pair for ABSORB."""

    detailed: list[str]
    harms: list[str]
    better: Mapping[str, str]
    pair: list[str] | None


def settle(given: ReportSettings, studies: pd.DataFrame) -> Choices:
    """Give the outcomes in each option their full names. A column may mark the harms too."""
    names = studies["outcome"].unique().tolist()
    harms = _named("harms", given.harms or marked_as_harms(studies), names)
    better = dict.fromkeys(harms, "lower")
    for text, way in (given.better or {}).items():
        better |= dict.fromkeys(_named("better", [text], names), way)
    detailed = _named("outcomes", given.outcomes or names[:MOST_DETAILED], names)
    pair = _named("pair", given.pair, names) if given.pair else None
    if pair is not None and len(pair) != 2:
        raise DataError(Note("Give ", Option("pair"), " two different outcomes."))
    return Choices(detailed=detailed, harms=harms, better=better, pair=pair)


def marked_as_harms(studies: pd.DataFrame) -> list[str]:
    """The outcomes that a column marks as harms. Its only words are "benefit" and "harm"."""
    marked = []
    for column in studies.columns.difference(_STANDARD, sort=False):
        kinds = studies[column].dropna().astype(str).str.casefold()
        if set(kinds) <= {"benefit", "harm"}:
            marked += studies["outcome"][kinds.index[kinds == "harm"]].tolist()
    return list(dict.fromkeys(marked))


def with_innocent_gaps(run: Run, studies: pd.DataFrame) -> pd.DataFrame:
    """The table, with a low risk for the gaps that the user called innocent."""
    studies = studies.copy()
    run.script.holds("studies", studies)

    def excuse(outcomes: list[str], column: str, values: list[str]) -> None:
        rows = f"studies['outcome'].isin({outcomes!r}) & studies[{column!r}].isin({values!r})"
        run.script.write(f"studies.loc[{rows}, 'risk'] = 'low'")
        studies.loc[studies["outcome"].isin(outcomes) & studies[column].isin(values), "risk"] = (
            "low"
        )

    for text, trials in (run.settings.innocent or {}).items():
        outcomes = _named("innocent", [text], studies["outcome"].unique().tolist())
        labels = (one for one in trials if one != "unclear")
        if named := _named("innocent", labels, studies["study"].unique().tolist()):
            excuse(outcomes, "study", named)
        if "unclear" in trials:
            excuse(outcomes, "risk", ["unclear"])
    return studies


def _named(option: str, wanted: Iterable[str], names: Sequence[str]) -> list[str]:
    """The names that the user means: in any letter case, by a part that fits one, or all by "*"."""
    found: list[str] = []
    for text in map(str.casefold, wanted):
        fitting = [name for name in names if name.casefold() == text]
        fitting = fitting or [name for name in names if text in name.casefold()]
        if text != "*" and len(fitting) != 1:
            fault = f"{text!r} fits {'several names' if fitting else 'no name'}. For "
            offer = f", choose from: {listing(fitting or names, 100)}."
            raise DataError(Note(fault, Option(option, among=tuple(names)), offer))
        found += names if text == "*" else fitting
    return list(dict.fromkeys(found))
