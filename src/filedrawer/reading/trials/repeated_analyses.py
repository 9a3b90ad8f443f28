"""Drop the analyses of a Cochrane review that repeat another, by subgroup or without some trials.

They are no outcomes of their own, and the trials that they omit would pass for gaps. Only names
and results decide, never the order of the analyses.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.notes import Note, listing
from filedrawer.reading.trials.names import ARMS
from filedrawer.tables.log import Log
from filedrawer.tables.names import mentions

_SAYS_SO = "sensitivity analys[ie]s|sub ?group(?:s|ed)?|grouped by"
_BEYOND_CHANCE = 3  # Fewer results than this can be the same in two outcomes by chance.


class _Analysis(NamedTuple):
    name: str  # the title, with its number if another has the same
    title: str
    number: str
    outcomes: tuple[str, ...]
    trials: int
    subgroups: frozenset[str]
    results: frozenset[str]  # each a trial with its figures


def without_repeats(log: Log, data: pd.DataFrame) -> pd.DataFrame:
    """Drop the rows of analyses that are known to repeat another, and ask about doubtful ones."""
    analyses = _analyses_in(data)
    shared = _results_shared(analyses)
    derived = {one: _is_derived(one, list(shared[one])) for one in analyses}

    def precedence(one: _Analysis) -> tuple[bool, int, int, str]:
        return derived[one], -one.trials, len(one.name), one.name

    kept: set[_Analysis] = set()
    repeats: dict[str, str] = {}
    for one in sorted(analyses, key=precedence):
        sources = sorted(kept.intersection(shared[one]), key=precedence)
        source = max(sources, key=shared[one].__getitem__, default=None)
        if source and _is_repeat(log, one, source, shared[one][source], derived[one]):
            repeats[one.name] = f"{one.name!r} repeats {source.name!r}"
        else:
            kept.add(one)
    if repeats:
        why = "Subgroup and sensitivity analyses are not outcomes, and were left out: "
        each = (repeats[one.name] for one in analyses if one.name in repeats)
        log.note(Note(why, listing(each, None), ".", code="repeated_analyses"))
    return data[~data["analysis"].isin(list(repeats))]


def _analyses_in(data: pd.DataFrame) -> list[_Analysis]:
    """A result is a trial's arms or, if it has none, its effect. "No events" is no evidence."""
    has_arms = (data[["events_t", "events_c", "sd_t"]] > 0).any(axis=1)
    has_effect = data["own"].notna() | (data["se"].notna() & (data["y"].fillna(0) != 0))
    arms = _as_text(data[["study", *ARMS]])
    effects = _as_text(data[["study", "own", "upper", "y"]])
    data = data.assign(result=np.select([has_arms, has_effect], [arms, effects], ""))
    return [
        _Analysis(
            name=str(name),
            title=rows["title"].iloc[0].casefold(),
            number=rows["number"].iloc[0],
            outcomes=tuple(dict.fromkeys(rows["outcome"])),
            trials=len(set(rows["study"])),
            subgroups=frozenset(rows["subgroup"]) - {""},
            results=frozenset(rows["result"]) - {""},
        )
        for name, rows in data.groupby("analysis", sort=False)
    ]


def _as_text(columns: pd.DataFrame) -> list[str]:
    return [str(row) for row in columns.fillna(0).to_numpy().tolist()]


def _results_shared(analyses: list[_Analysis]) -> dict[_Analysis, Counter[_Analysis]]:
    """For each analysis, count the results that it has in common with each of the others."""
    holders = defaultdict(list)
    for one in analyses:
        for result in one.results:
            holders[result].append(one)
    return {
        one: Counter(other for result in one.results for other in holders[result] if other != one)
        for one in analyses
    }


def _is_derived(one: _Analysis, others: list[_Analysis]) -> bool:
    """Tell whether its name says so, or it takes another's name and adds subgroups."""
    if mentions(one.name, _SAYS_SO):
        return True
    parents = (other for other in others if one.title.startswith(other.title))
    return any(one.subgroups - parent.subgroups for parent in parents)


def _is_repeat(log: Log, one: _Analysis, source: _Analysis, shared: int, derived: bool) -> bool:
    """Figures alone leave a doubt: death at a month may be part of death at the last visit."""
    if derived:
        return shared > len(one.results) / 2
    if shared < max(len(one.results), _BEYOND_CHANCE):
        return False
    doubt = (
        f"All {shared} results of {one.name!r} are also in {source.name!r}. It may be an outcome "
        "of its own. If it is a repeat, as in a sensitivity analysis, it is left out, since the "
        "trials that it omits are not gaps."
    )
    return log.ask(f"analysis {one.number}", doubt, ["outcome", "repeat"], one.outcomes) == "repeat"
