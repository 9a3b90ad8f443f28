"""From the analyses of a Cochrane review to outcomes.

RevMan has a row for each trial in each analysis. Each analysis is an outcome, and so is each
subgroup that has no total. Analyses that repeat others are dropped (`repeated_analyses`), the rest
get their measures and effects (`cochrane_effects`), and some gaps are rated (`other_analyses`).
How each was pooled is found last (`cochrane_models`).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.reading.formats.data_rows import OF_SUBGROUP, OVERALL
from filedrawer.reading.trials.cochrane_effects import with_effects
from filedrawer.reading.trials.cochrane_models import Pooling, poolings_in
from filedrawer.reading.trials.names import ARMS
from filedrawer.reading.trials.other_analyses import rate_gaps
from filedrawer.reading.trials.repeated_analyses import without_repeats
from filedrawer.tables.facts import FLAGS
from filedrawer.tables.limits import MOST_ROWS, check_size
from filedrawer.tables.log import Log
from filedrawer.tables.numbers import peek, read_numbers
from filedrawer.tables.rows import Rows

# Our names for RevMan's columns, beside those of the arms.
_EFFECTS = {
    "own": "Mean",  # the effect that RevMan worked out, with ratios as ratios
    "lower": "CI start",
    "upper": "CI end",
    "y": "GIV Mean",  # an effect that the authors typed, for generic inverse variance
    "se": "GIV SE",
}
_EVIDENCE = {
    "o_e": "O-E",
    "variance": "Variance",
    "weight": "Weight",
    "level": "Study CI",
    "pooled_level": "Estimate CI",
    **dict(zip(("overall", "overall_lower", "overall_upper"), OVERALL, strict=True)),
    **dict(zip(("subtotal", "subtotal_lower", "subtotal_upper"), OF_SUBGROUP, strict=True)),
}
_NAMES = {
    "title": "Analysis name",
    "subgroup": "Subgroup",
    "label_t": "Experimental group label",
    "label_c": "Control group label",
}
_SETTINGS = {
    "use": "Applicability",
    "stated": "Effect measure",
    "method": "Statistical method",
    "model": "Analysis model",
    "estimator": "Heterogeneity estimator",
    "intervals": "CI method",
    "swap": "Swap event and non-event",
    "total": "Overall estimates",
    "subtotals": "Subgroup estimates",
}


class Analyses(NamedTuple):
    """The rows that repeat no others, ``study, outcome, risk`` for some gaps, and the poolings."""

    rows: Rows
    ratings: pd.DataFrame
    poolings: dict[str, Pooling]


def holds_analyses(rows: Rows) -> bool:
    """Tell whether a table has the rows of a Cochrane data package."""
    headers = rows.cells.keys()
    return "Analysis number" in headers and ("Analysis name" in headers or "CI start" in headers)


def read_analyses(rows: Rows, log: Log, every_row: Rows) -> Analyses:
    """Read each row's outcome, measure and figures, and rate some of the gaps.

    `every_row` is the file as it was before the user chose among its rows.
    """
    rows = _with_roles_of_effects(rows)
    data = _read_columns(rows, log)
    _explain_columns(rows, log)
    data = _without_surplus(log, _with_outcomes(_with_analyses_named(data)))
    data = without_repeats(log, data)
    pairs = data["outcome"].nunique() * data["study"].nunique()
    check_size(pairs, MOST_ROWS, "pairs of a trial and an outcome")
    data = with_effects(log, data).assign(risk="")
    _note_what_was_not_pooled(log, data)
    _note_subgroups(log, data)
    log.arms = (_shared_label(data["label_t"]), _shared_label(data["label_c"]))
    poolings = poolings_in(data, _with_rows_restored(data, every_row))
    rows = rows.keep(np.isin(np.arange(len(rows)), data.index))
    figures = {name: data[name].to_numpy() for name in ("outcome", "measure", "risk", "y", "se")}
    figures |= {name: data[name].to_numpy() for name in ARMS}
    return Analyses(rows.with_figures(figures), rate_gaps(log, data), poolings)


def _with_roles_of_effects(rows: Rows) -> Rows:
    return rows.with_roles({name: one for name, one in _EFFECTS.items() if one in rows.cells})


def _with_rows_restored(data: pd.DataFrame, every_row: Rows) -> pd.DataFrame:
    """Read again, in full, each analysis that has lost rows and does not state its model."""
    numbers = _numbers(every_row)
    kept = data["number"][data["model"] == ""].value_counts()
    shortened = kept.index[kept < numbers.value_counts().reindex(kept.index)]
    if shortened.empty:
        return data
    rows = _with_roles_of_effects(every_row.keep(numbers.isin(shortened).to_numpy()))
    unheard = Log()
    try:
        whole = _with_outcomes(_with_analyses_named(_read_columns(rows, unheard)))
        return pd.concat([data[~data["number"].isin(shortened)], with_effects(unheard, whole)])
    except DataError:  # The user may have dropped the rows for their faults.
        return data


def _numbers(rows: Rows) -> "pd.Series[str]":
    """Return the full number of each row's analysis, such as 1.2."""
    group = rows.texts("Analysis group" if "Analysis group" in rows.cells else None)
    return (pd.Series(group) + "." + pd.Series(rows.texts("Analysis number"))).str.lstrip(".")


def _read_columns(rows: Rows, log: Log) -> pd.DataFrame:
    """Return every column under our name for it. One that the file lacks is blank."""

    def found(header: str) -> str | None:
        return header if header in rows.cells else None

    log.read("Mean", "")
    data = pd.DataFrame({"study": rows.labels, "number": _numbers(rows)})
    for role in ARMS:
        data[role] = read_numbers(rows, log, role, whole=role.startswith(("n_", "events_")))
    for name, header in _EFFECTS.items():
        data[name] = read_numbers(rows, log, name) if found(header) else np.nan
    log.stop(rows)
    for name, header in _EVIDENCE.items():
        data[name] = peek(rows, found(header))
    for name, header in _NAMES.items():
        data[name] = rows.texts(found(header))
    for name, header in _SETTINGS.items():
        data[name] = [text.casefold() for text in rows.texts(found(header))]
    # RevMan fills unused cells with 0, and gives limits of 0 to an effect that is not estimable.
    never_zero = ["n_t", "n_c", "se", "variance"]
    data[never_zero] = data[never_zero].replace(0, np.nan)
    data.loc[~(data["lower"] < data["upper"]), ["own", "lower", "upper"]] = np.nan
    return data


def _explain_columns(rows: Rows, log: Log) -> None:
    if "Mean" in rows.cells:
        log.explain("Mean", "RevMan's own effects, in 'Mean', show each analysis's measure.")
    for header in ("Analysis group", "Analysis number", *(_NAMES | _SETTINGS | _EVIDENCE).values()):
        log.reasons[header] = "It lays out the analyses."
    for header in ("O-E", "Variance"):
        log.reasons[header] = "It is used where it gives RevMan's own effects."
    log.read("Analysis name", "outcome")
    log.read("Effect measure", "measure")
    for header in rows.cells.keys() - FLAGS:
        log.read(header, "")


def _with_analyses_named(data: pd.DataFrame) -> pd.DataFrame:
    """Give each analysis a name that no other has."""
    number = data["number"]
    titles: dict[str, str] = {}  # Each may be typed only once.
    for one, typed in zip(number, data["title"], strict=True):
        if typed and titles.setdefault(one, typed).casefold() != typed.casefold():
            raise DataError(
                f"Analysis {one!r} is named both {titles[one]!r} and {typed!r}. Give each "
                "analysis one name, and an 'Analysis group' and 'Analysis number' of its own."
            )
    title = number.map(lambda one: titles.get(one, f"Analysis {one}"))
    return data.assign(title=title, analysis=_told_apart(title, number))


def _told_apart(names: "pd.Series[str]", numbers: "pd.Series[str]") -> "pd.Series[str]":
    """Add the analysis's number to names that are the same, or differ only in letter case."""
    shared = numbers.groupby(names.str.casefold()).transform("nunique") > 1
    return names.mask(shared, names + " (analysis " + numbers + ")")


def _with_outcomes(data: pd.DataFrame) -> pd.DataFrame:
    """Make an outcome of each analysis or, if its subgroups stand ``apart``, of each of those."""
    subgroup = data["subgroup"].groupby([data["number"], data["subgroup"].str.casefold()])
    data = data.assign(subgroup=subgroup.transform("min"))
    not_in_total = data["use"] == "subgroup_only"
    apart = not_in_total.groupby(data["number"]).transform("all") | _has_only_subgroups(data)
    named_apart = data["analysis"] + ": " + data["subgroup"]
    outcome = data["analysis"].mask(apart & (data["subgroup"] != ""), named_apart)
    return data.assign(outcome=_told_apart(outcome, data["number"]), apart=apart)


def _without_surplus(log: Log, data: pd.DataFrame) -> pd.DataFrame:
    """Beside a total, drop the rows that count only in a subgroup."""
    surplus = (data["use"] == "subgroup_only") & ~data["apart"]
    if names := listing(data["study"][surplus].unique()):
        log.note(f"Rows that count only in a subgroup were left out, for: {names}.")
    return data[~surplus]


def _has_only_subgroups(data: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the analyses that have several subgroups and no total.

    With no settings, the weights show it: they add up to 100 in each subgroup, or else to 0.
    """
    weights = data["weight"].mask(data["use"] == "subgroup_only")
    weight = weights.groupby(data["number"]).transform("sum", min_count=1)
    shown = (data["total"] == "") & ((weight == 0) | (weight > 150))
    several = data.groupby("number")["subgroup"].transform("nunique") > 1
    return several & ((data["total"] == "false") | shown)


def _note_what_was_not_pooled(log: Log, data: pd.DataFrame) -> None:
    """Name the outcomes of several trials for which the review has no pooled result."""
    has_subtotal = (data["subtotals"] != "false") & (data["subgroup"] != "")
    stated = (data["total"] == "false") & ~has_subtotal
    weight = data.groupby("outcome")["weight"].transform("sum", min_count=1)
    shown = (data["total"] == "") & (weight == 0) & data["own"].notna()
    trials = data[stated | shown].groupby("outcome", sort=False)["study"].nunique()
    if names := listing(trials.index[trials > 1], None):
        fact = f"The review's authors did not pool the trials of: {names}. "
        advice = "Read their reasons before you use a pooled result."
        log.note(Note(fact, advice, code="not_pooled"))


def _note_subgroups(log: Log, data: pd.DataFrame) -> None:
    """A total may hide subgroups in which the treatment does nothing."""
    subgroups = data[~data["apart"]].groupby("outcome", sort=False)["subgroup"].nunique()
    if names := listing((f"{name} ({k})" for name, k in subgroups[subgroups > 1].items()), 3):
        fact = f"These results are totals over the review's subgroups, which may differ: {names}. "
        advice = Note("To analyse one, filter on 'Subgroup' with ", Option("where"), ".")
        log.note(Note(fact, advice, code="subgroups_pooled"))


def _shared_label(labels: "pd.Series[str]") -> str:
    """Return an arm's label if every analysis has the same one, or else a blank."""
    if labels.str.casefold().nunique() > 1 or labels.iloc[0] == "[Not identical]":
        return ""
    return str(labels.min())
