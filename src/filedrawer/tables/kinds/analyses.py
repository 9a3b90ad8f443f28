"""From the analyses of a Cochrane review to outcomes.

RevMan's rows fill unused cells with 0, give the measure only through each row's own effect, and
repeat an outcome in subgroup and sensitivity analyses. All that is undone here, in the builder.
"""

import numpy as np
import pandas as pd

from filedrawer.notes import Note, listing
from filedrawer.tables.kinds.effects import OF_EVENTS, OF_MEANS, RATIOS, effects_of
from filedrawer.tables.kinds.estimates import Z_95
from filedrawer.tables.kinds.rivals import rate_gaps
from filedrawer.tables.layout.arms import measure_in
from filedrawer.tables.layout.headers import ARMS, mentions
from filedrawer.tables.rows.builder import TableBuilder
from filedrawer.tables.rows.facts import FLAGS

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


def holds_analyses(builder: TableBuilder) -> bool:
    """Tell whether a table has the rows of a Cochrane data package."""
    return {"Analysis number", "Analysis name"} <= builder.columns.keys()


def read_analyses(builder: TableBuilder) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return each row's outcome, measure, risk and figures, and the ratings of some gaps.

    Rows that repeat others are dropped.
    """
    for role in ("arm", "y", "se", "var", "lower", "upper", "ci", "events", "mean", "sd"):
        builder.chosen[role] = ""
    rows = pd.DataFrame({role: builder.numbers(role, whole=role not in _MEANS) for role in ARMS})
    for name, header in _OWN.items():
        builder.chosen[name] = header * (header in builder.columns)
        rows[name] = builder.numbers(name)
    weighed = "Weight" in builder.columns
    rows["weight"] = builder.peek("Weight", whole=False) if weighed else np.nan
    for name, header in _TEXTS.items():
        rows[name] = builder.texts(header) if header in builder.columns else ""
    builder.stop()
    if builder.chosen.pop("own"):
        builder.explain("Mean", "RevMan's own effects, in 'Mean', show each analysis's measure.")
    builder.reasons |= dict.fromkeys([*_TEXTS.values(), "Weight"], "It lays out the analyses.")
    builder.used.update(builder.columns.keys() - FLAGS)
    number = (rows["group"] + "." + rows["number"]).str.lstrip(".")
    rows = rows.assign(study=builder.labels, number=number, measure="", risk="")
    rows[["n_t", "n_c", "se"]] = rows[["n_t", "n_c", "se"]].replace(0, np.nan)
    namesakes = rows.groupby("outcome")["number"].transform("nunique") > 1
    rows["outcome"] += (" (analysis " + rows["number"] + ")").where(namesakes, "")
    rows = pd.concat(_settle(builder, one.copy()) for _, one in rows.groupby("number", sort=False))
    rows = _without_repeats(builder, rows.sort_index())
    parts = rows["use"] == "SUBGROUP_ONLY"
    apart = parts.groupby(rows["number"]).transform("all") | _has_no_total(rows)
    if (parts & ~apart).any():
        names = listing(rows["study"][parts & ~apart].unique())
        builder.note(f"Rows that count only in a subgroup were left out, for: {names}.")
    rows["analysis"] = rows["outcome"]
    rows["outcome"] += (": " + rows["subgroup"]).where(apart & (rows["subgroup"] != ""), "")
    rows = rows[apart | ~parts]
    builder.keep(np.isin(np.arange(len(builder)), rows.index))
    elsewhere = rate_gaps(builder, rows, rows[apart.loc[rows.index]])
    return rows[["outcome", "measure", "risk", "y", "se", *ARMS]].reset_index(drop=True), elsewhere


def _has_no_total(rows: pd.DataFrame) -> "pd.Series[bool]":
    """Mark analyses with subtotals only, whose weights add up to 100 in each subgroup, or to 0."""
    counted = rows.assign(weight=rows["weight"].mask(rows["use"] == "SUBGROUP_ONLY"))
    analyses = counted.groupby("number")
    total = analyses["weight"].transform("sum", min_count=1)
    return (analyses["subgroup"].transform("nunique") > 1) & ((total == 0) | (total > 150))


def _settle(builder: TableBuilder, rows: pd.DataFrame) -> pd.DataFrame:
    """Find one analysis's measure. Keep its arms if they give its effects, or else the effects."""
    stated, means = measure_in(rows["stated"].iloc[0]), (rows["sd_t"] > 0).any()
    rows[_EVENTS if means else _MEANS] = np.nan
    rows.loc[rows["n_t"].isna() | rows["n_c"].isna(), _EVENTS + _MEANS] = np.nan
    own = rows["own"].where(rows["lower"] < rows["upper"])
    measures = sorted(OF_MEANS if means else OF_EVENTS, key=lambda one: one != stated)
    for measure in measures if own.count() else ():
        y = effects_of(measure, rows)[0]
        agrees = np.isclose(np.exp(y) if measure in RATIOS else y, own, 1e-4, 1e-6)
        if agrees.sum() > own.count() / 2:
            if odd := listing(rows["study"][own.notna() & ~agrees]):
                where = f"In {rows['outcome'].iloc[0]!r}, the arms of {odd}"
                builder.warn(f"{where} do not give the effect in 'Mean'. The arms were used.")
            return rows.assign(measure=measure, y=np.nan, se=np.nan)
    counted = bool((rows[_EVENTS] > 0).any(axis=None))
    if not own.count() and (means or counted or rows["se"].isna().all()):
        return rows.assign(measure=stated * (stated in measures), y=np.nan, se=np.nan)
    # Generic inverse variance, O-E and variance, Peto's odds ratio, or events that were swapped.
    limits = rows[["lower", "own", "upper"]][own.notna()]
    logs = np.log(limits.where(limits > 0))
    ratio = abs(logs.dot([1, -2, 1])).sum(skipna=False) < abs(limits.dot([1, -2, 1])).sum() / 10
    ratio = ratio if own.count() else stated in RATIOS
    lower, y, upper = (pd.DataFrame(logs if ratio else limits).reindex(rows.index).to_numpy()).T
    generic = rows["se"].notna() & (not counted and not means)  # or else these cells are stale
    typed = generic & (rows["y"].fillna(0) != 0) & ~(ratio & np.isclose(rows["y"], own))
    rows["y"] = rows["y"].where(typed, y)
    rows["se"] = rows["se"].where(generic, (upper - lower) / (2 * Z_95)).where(rows["y"].notna())
    silent = rows["y"].isna() & rows["events_t"].notna() & counted
    rows["y"], rows["se"] = rows["y"].mask(silent, 0), rows["se"].mask(silent, np.inf)
    rows[_EVENTS + _MEANS] = np.nan
    return rows.assign(measure=stated if (stated in RATIOS) == ratio else "ratio" * bool(ratio))


def _without_repeats(builder: TableBuilder, rows: pd.DataFrame) -> pd.DataFrame:
    """Drop each analysis that mostly repeats an earlier one. What it omits would pass for gaps."""
    kept: list[tuple[str, set[str], set[str]]] = []
    repeats: dict[str, str] = {}
    for outcome, one in rows.groupby("outcome", sort=False):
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
        builder.note(Note(why, listing(repeats.values(), None), ".", code="repeated_analyses"))
    return rows[~rows["outcome"].isin(list(repeats))]
