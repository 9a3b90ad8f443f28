"""From the analyses of a Cochrane review to outcomes.

RevMan's rows fill unused cells with 0, give the measure only through each row's own effect, and
repeat an outcome in subgroup and sensitivity analyses. All that is undone here.
"""

import numpy as np
import pandas as pd

from filedrawer.notes import Note, listing
from filedrawer.reading.trials.names import ARMS, measure_in
from filedrawer.reading.trials.other_analyses import rate_gaps
from filedrawer.standard.effects import OF_EVENTS, OF_MEANS, RATIOS, effects_of
from filedrawer.tables.estimates import Z_95
from filedrawer.tables.facts import FLAGS
from filedrawer.tables.log import Log
from filedrawer.tables.names import mentions
from filedrawer.tables.numbers import peek, read_numbers
from filedrawer.tables.rows import Rows

_TEXTS = {
    "group": "Analysis group",
    "number": "Analysis number",
    "outcome": "Analysis name",
    "subgroup": "Subgroup",
    "use": "Applicability",
    "stated": "Effect measure",
}
_OWN = {"own": "Mean", "lower": "CI start", "upper": "CI end", "y": "GIV Mean", "se": "GIV SE"}
_EVENTS, _MEANS = ["events_t", "events_c"], ["mean_t", "sd_t", "mean_c", "sd_c"]


def holds_analyses(rows: Rows) -> bool:
    """Tell whether a table has the rows of a Cochrane data package."""
    return {"Analysis number", "Analysis name"} <= rows.cells.keys()


def read_analyses(rows: Rows, log: Log) -> tuple[Rows, pd.DataFrame]:
    """Read each row's outcome, measure, risk and figures, and rate some of the gaps.

    Rows that repeat others are dropped.
    """
    rows = rows.with_roles({name: header for name, header in _OWN.items() if header in rows.cells})
    log.read_as["Mean"] = ""
    data = pd.DataFrame(
        {role: read_numbers(rows, log, role, whole=role not in _MEANS) for role in ARMS}
    )
    for name, header in _OWN.items():
        data[name] = read_numbers(rows, log, name) if header in rows.cells else np.nan
    data["weight"] = peek(rows, "Weight" if "Weight" in rows.cells else None)
    for name, header in _TEXTS.items():
        data[name] = rows.texts(header if header in rows.cells else None)
    log.stop(rows)
    if "Mean" in rows.cells:
        log.explain("Mean", "RevMan's own effects, in 'Mean', show each analysis's measure.")
    log.reasons |= dict.fromkeys([*_TEXTS.values(), "Weight"], "It lays out the analyses.")
    log.read("Analysis name", "outcome")
    log.read("Effect measure", "measure")
    for header in rows.cells.keys() - FLAGS:
        log.read(header, "")
    number = (data["group"] + "." + data["number"]).str.lstrip(".")
    data = data.assign(study=rows.labels, number=number, measure="", risk="")
    data[["n_t", "n_c", "se"]] = data[["n_t", "n_c", "se"]].replace(0, np.nan)
    namesakes = data.groupby("outcome")["number"].transform("nunique") > 1
    data["outcome"] += (" (analysis " + data["number"] + ")").where(namesakes, "")
    data = pd.concat(_settle(log, one.copy()) for _, one in data.groupby("number", sort=False))
    data = _without_repeats(log, data.sort_index())
    parts = data["use"] == "SUBGROUP_ONLY"
    apart = parts.groupby(data["number"]).transform("all") | _has_no_total(data)
    if (parts & ~apart).any():
        names = listing(data["study"][parts & ~apart].unique())
        log.note(f"Rows that count only in a subgroup were left out, for: {names}.")
    data["analysis"] = data["outcome"]
    data["outcome"] += (": " + data["subgroup"]).where(apart & (data["subgroup"] != ""), "")
    data = data[apart | ~parts]
    rows = rows.keep(np.isin(np.arange(len(rows)), data.index))
    elsewhere = rate_gaps(log, data, data[apart.loc[data.index]])
    read = ("outcome", "measure", "risk", "y", "se", *ARMS)
    return rows.with_figures({name: data[name].to_numpy() for name in read}), elsewhere


def _has_no_total(data: pd.DataFrame) -> "pd.Series[bool]":
    """Mark analyses with subtotals only, whose weights add up to 100 in each subgroup, or to 0."""
    counted = data.assign(weight=data["weight"].mask(data["use"] == "SUBGROUP_ONLY"))
    analyses = counted.groupby("number")
    total = analyses["weight"].transform("sum", min_count=1)
    return (analyses["subgroup"].transform("nunique") > 1) & ((total == 0) | (total > 150))


def _settle(log: Log, data: pd.DataFrame) -> pd.DataFrame:
    """Find one analysis's measure. Keep its arms if they give its effects, or else the effects."""
    stated, means = measure_in(data["stated"].iloc[0]), (data["sd_t"] > 0).any()
    data[_EVENTS if means else _MEANS] = np.nan
    data.loc[data["n_t"].isna() | data["n_c"].isna(), _EVENTS + _MEANS] = np.nan
    own = data["own"].where(data["lower"] < data["upper"])
    measures = sorted(OF_MEANS if means else OF_EVENTS, key=lambda one: one != stated)
    for measure in measures if own.count() else ():
        y = effects_of(measure, data)[0]
        agrees = np.isclose(np.exp(y) if measure in RATIOS else y, own, 1e-4, 1e-6)
        if agrees.sum() > own.count() / 2:
            if odd := listing(data["study"][own.notna() & ~agrees]):
                where = f"In {data['outcome'].iloc[0]!r}, the arms of {odd}"
                log.warn(f"{where} do not give the effect in 'Mean'. The arms were used.")
            return data.assign(measure=measure, y=np.nan, se=np.nan)
    counted = bool((data[_EVENTS] > 0).any(axis=None))
    if not own.count() and (means or counted or data["se"].isna().all()):
        return data.assign(measure=stated * (stated in measures), y=np.nan, se=np.nan)
    # Generic inverse variance, O-E and variance, Peto's odds ratio, or events that were swapped.
    limits = data[["lower", "own", "upper"]][own.notna()]
    logs = np.log(limits.where(limits > 0))
    ratio = abs(logs.dot([1, -2, 1])).sum(skipna=False) < abs(limits.dot([1, -2, 1])).sum() / 10
    ratio = ratio if own.count() else stated in RATIOS
    lower, y, upper = (pd.DataFrame(logs if ratio else limits).reindex(data.index).to_numpy()).T
    generic = data["se"].notna() & (not counted and not means)  # or else these cells are stale
    typed = generic & (data["y"].fillna(0) != 0) & ~(ratio & np.isclose(data["y"], own))
    data["y"] = data["y"].where(typed, y)
    data["se"] = data["se"].where(generic, (upper - lower) / (2 * Z_95)).where(data["y"].notna())
    silent = data["y"].isna() & data["events_t"].notna() & counted
    data["y"], data["se"] = data["y"].mask(silent, 0), data["se"].mask(silent, np.inf)
    data[_EVENTS + _MEANS] = np.nan
    return data.assign(measure=stated if (stated in RATIOS) == ratio else "ratio" * bool(ratio))


def _without_repeats(log: Log, data: pd.DataFrame) -> pd.DataFrame:
    """Drop each analysis that mostly repeats an earlier one. What it omits would pass for gaps."""
    kept: list[tuple[str, set[str], set[str]]] = []
    repeats: dict[str, str] = {}
    for outcome, one in data.groupby("outcome", sort=False):
        told = one[(one[[*_EVENTS, "sd_t"]] > 0).any(axis=1) | np.isfinite(one["se"])]
        results = set(map(str, told[["study", "y", "se", *ARMS]].to_numpy().tolist()))
        subgroups = set(one["subgroup"]) - {""}
        for earlier, its_results, its_subgroups in kept:
            recut = mentions(str(outcome), "sensitivity|subgroup\\w*") or subgroups - its_subgroups
            shared = len(results & its_results)
            if (recut and shared > len(results) / 2) or shared == len(results) > 2:
                repeats[str(outcome)] = f"{outcome!r} repeats {earlier!r}"
                break
        else:
            kept.append((str(outcome), results, subgroups))
    if repeats:
        why = "Subgroup and sensitivity analyses are not outcomes, and were left out: "
        log.note(Note(why, listing(repeats.values(), None), ".", code="repeated_analyses"))
    return data[~data["outcome"].isin(list(repeats))]
