"""One study in words, so that its reviewer can see a misreading that no rule would catch."""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from filedrawer.reading import column_of_tests
from filedrawer.report.document.wording import in_prose, percent, ratio, significant, unpadded
from filedrawer.standard.effects import EFFECT_MEASURES, RATIOS
from filedrawer.tables import cells, is_log_ratio

Row = Mapping[Any, Any]

_POSITIVE = {
    "high": " Values above a threshold are taken to be positive.",
    "low": " Values below a threshold are taken to be positive.",
}


def _first(rows: pd.DataFrame, telling: "pd.Series[bool]") -> Row:
    """The first of the rows in which a misreading would show or, failing that, the first row."""
    return (rows[telling] if telling.any() else rows).head(1).to_dict("records")[0]


def _study(row: Row, group: str = "") -> str:
    """A row's study, with its group. A bare number would not read as a label."""
    label = f"Study {row['study']}" if str(row["study"]).isdecimal() else str(row["study"])
    return f"{label} ({group})" if group else label


def _named(rows: pd.DataFrame, row: Row) -> str:
    """A row's study, with its test if there are several."""
    column = column_of_tests(rows)
    return _study(row, cells.text_of(row[column]) if column else "")


def _logits(row: Row) -> str:
    sensitivity, specificity = (percent(expit(row[name])) for name in ("logit_sens", "logit_spec"))
    return f"sensitivity was {sensitivity} and specificity {specificity}"


def _counts(row: Row) -> str:
    return (
        f"the test was positive in {row['tp']:,.0f} of {row['tp'] + row['fn']:,.0f} people with "
        f"the condition, and in {row['fp']:,.0f} of {row['fp'] + row['tn']:,.0f} without it"
    )


def _first_table(rows: pd.DataFrame) -> Row:
    both_groups = (rows["tp"] + rows["fn"] > 0) & (rows["fp"] + rows["tn"] > 0)
    return _first(rows, both_groups & (rows["fp"] != rows["fn"]))


def accuracy(rows: pd.DataFrame) -> str:
    """A 2x2 table, or a pair of logits."""
    if "tp" in rows:
        row = _first_table(rows)
        return f"{_named(rows, row)}: {_counts(row)}."
    row = _first(rows, rows["logit_sens"] != rows["logit_spec"])
    return f"{_named(rows, row)}: {_logits(row)}."


def threshold(rows: pd.DataFrame, positive: str | None, group: str) -> str:
    """One table at its threshold, and the side of it that is `positive`, if the counts show it."""
    row = _first_table(rows)
    found = f"{_study(row, group)}: at a threshold of {unpadded(row['threshold'])}, {_counts(row)}."
    return found + _POSITIVE.get(positive or "", "")


def survival(rows: pd.DataFrame) -> str:
    """The survival of a study's two groups, and their hazard ratio."""
    columns = ["surv_high", "surv_low", "n_high", "n_low"]
    figures = rows.reindex(columns=columns)
    complete = figures.notna().all(axis=1)
    row = _first(rows, complete & (figures["surv_high"] != figures["surv_low"]))
    if any(isnan(row.get(name, np.nan)) for name in columns):
        found = _logits(row)
    else:
        found = (
            f"{percent(row['surv_high'])} of {row['n_high']:,.0f} patients with a high marker were "
            f"free of the event, and {percent(row['surv_low'])} of {row['n_low']:,.0f} with a "
            "low one"
        )
    found = f"{_named(rows, row)}: at time {unpadded(row['time'])}, {found}."
    if not isnan(row.get("ln_hr", np.nan)):
        found += f" The hazard ratio of high against low was {ratio(row['ln_hr'])}."
    return found + " A high marker is taken to predict the event."


def _effect(y: float, se: float, *, is_ratio: bool) -> str:
    form = ratio if is_ratio else significant
    return f"{form(y)} (95% CI {form(y - 1.959964 * se)} to {form(y + 1.959964 * se)})"


def two_outcomes(rows: pd.DataFrame, names: list[str]) -> str:
    """A study's effect on each outcome."""
    row, parts = _first(rows, rows["y1"].notna() & rows["y2"].notna()), []
    for j, name in enumerate(names, 1):
        y, se, is_ratio = row[f"y{j}"], row[f"se{j}"], is_log_ratio(rows, f"y{j}")
        effect = "not reported" if isnan(y) else _effect(y, se, is_ratio=is_ratio)
        parts.append(f"the {'ratio' if is_ratio else 'effect'} for “{name}” was {effect}")
    return f"{_study(row)}: {in_prose(parts)}. Neither direction is taken to be better."


def trial(
    rows: pd.DataFrame, detailed: list[str], arms: tuple[str, str], better: Mapping[str, str]
) -> str:
    """A trial's result for one of the `detailed` outcomes, with both arms and the better way."""
    results = rows[rows["y"].notna()]
    row = _first(results, results["outcome"].isin(detailed) & (results["y"] != 0))
    treatment = f"“{arms[0]}”" if arms[0] else "the treatment"
    control = f"“{arms[1]}”" if arms[1] else "the control"

    def has(*figures: str) -> bool:
        return not any(isnan(row.get(f"{x}_{arm}", np.nan)) for x in figures for arm in "tc")

    if has("events", "n"):
        found = (
            f"{row['events_t']:,.0f} of {row['n_t']:,.0f} had the event with {treatment}, and "
            f"{row['events_c']:,.0f} of {row['n_c']:,.0f} with {control}"
        )
    elif has("mean", "sd", "n"):
        first, second = (
            f"{row[f'mean_{arm}']:.4g} (SD {row[f'sd_{arm}']:.4g}) in {row[f'n_{arm}']:,.0f} people"
            for arm in "tc"
        )
        found = f"the mean was {first} with {treatment}, and {second} with {control}"
    else:
        effect = _effect(row["y"], row["se"], is_ratio=row["measure"] in RATIOS)
        measure = EFFECT_MEASURES.get(row["measure"], "effect")
        found = f"the {measure} for {treatment} against {control} was {effect}"
    way = better.get(row["outcome"], "neither direction").capitalize()
    return f"{_study(row)}, on “{row['outcome']}”: {found}. {way} is taken to be better."
