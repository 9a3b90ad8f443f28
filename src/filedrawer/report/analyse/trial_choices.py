"""What the user says of a review's outcomes and gaps, with each name given in full."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.notes import Note, Option
from filedrawer.reading.trials.outcomes import UNNAMED, outcomes_named
from filedrawer.report.analyse.run import Run
from filedrawer.report.settings import ReportSettings

#: The first page has room for six outcomes.
MOST_DETAILED = 6
_STANDARD = ["study", "outcome", "n", "y", "se", "measure", "risk"]


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The outcomes to give in detail, what the user says of each, and any pair for ABSORB."""

    detailed: list[str]
    harms: list[str]
    better: Mapping[str, str]
    smallest: Mapping[str, float]
    pair: list[str] | None


def settle(given: ReportSettings, studies: pd.DataFrame) -> Choices:
    """Give the outcomes in each option their full names. A column may mark the harms too."""
    names = studies["outcome"].unique().tolist()
    harms = outcomes_named("harms", given.harms or marked_as_harms(studies), names)
    better = dict.fromkeys(harms, "lower")
    for text, way in (given.better or {}).items():
        better |= dict.fromkeys(outcomes_named("better", [text], names), way)
    smallest: dict[str, float] = {}
    for text, value in (given.smallest_effect or {}).items():
        smallest |= dict.fromkeys(outcomes_named("smallest_effect", [text], names), value)
    detailed = outcomes_named("outcomes", given.outcomes or names[:MOST_DETAILED], names)
    pair = outcomes_named("pair", given.pair, names) if given.pair else None
    if pair is not None and len(pair) != 2:
        raise DataError(Note("Give ", Option("pair"), " two different outcomes."))
    return Choices(detailed=detailed, harms=harms, better=better, smallest=smallest, pair=pair)


def marked_as_harms(studies: pd.DataFrame) -> list[str]:
    """The outcomes that a column marks as harms. Its only words are "benefit" and "harm"."""
    marked = []
    for column in studies.columns.difference(_STANDARD, sort=False):
        kinds = studies[column].dropna().astype(str).str.casefold()
        if set(kinds) <= {"benefit", "harm"}:
            marked += studies["outcome"][kinds.index[kinds == "harm"]].tolist()
    return list(dict.fromkeys(marked))


def with_name(run: Run, studies: pd.DataFrame) -> pd.DataFrame:
    """If the table does not name its one outcome, ``outcomes=`` does."""
    name, *others = run.settings.outcomes or ["*"]
    if others or set(studies["outcome"]) != {UNNAMED} or name.casefold() in ("*", "", "outcome"):
        return studies
    studies = studies.assign(outcome=name)
    run.script.assign("studies", f"studies.assign(outcome={name!r})", studies)
    return studies


def with_rated_gaps(run: Run, studies: pd.DataFrame) -> pd.DataFrame:
    """The table, with the user's ratings of its gaps. Of two ratings, the higher stands."""
    studies = studies.copy()
    run.script.holds("studies", studies)

    def rate(risk: str, outcomes: list[str], column: str, values: list[str]) -> None:
        code = f"studies['outcome'].isin({outcomes!r}) & studies[{column!r}].isin({values!r})"
        run.script.write(f"studies.loc[{code}, 'risk'] = {risk!r}")
        rows = studies["outcome"].isin(outcomes) & studies[column].isin(values)
        studies.loc[rows, "risk"] = risk

    given = run.settings
    for option, risk, rated in (
        ("innocent", "low", given.innocent),
        ("withheld", "high", given.withheld),
    ):
        for text, trials in (rated or {}).items():
            outcomes = outcomes_named(option, [text], studies["outcome"].unique().tolist())
            labels = (one for one in trials if one != "unclear")
            if named := outcomes_named(option, labels, studies["study"].unique().tolist()):
                rate(risk, outcomes, "study", named)
            if "unclear" in trials:
                rate(risk, outcomes, "risk", ["unclear"])
    return studies
