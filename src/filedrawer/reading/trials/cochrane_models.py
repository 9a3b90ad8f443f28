"""How a Cochrane review pooled each outcome: by its settings or, failing those, by its weights."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.reading.review import Stated
from filedrawer.reading.trials.cochrane_effects import as_revman_counted
from filedrawer.reading.trials.names import ARMS
from filedrawer.standard.effects import OF_EVENTS, OF_MEANS, effects_of
from filedrawer.standard.trials.pooling import RANDOM_EFFECTS, WITHOUT_COUNTS, pool_trials
from filedrawer.standard.trials.table import COUNTS

# Of the models that fit the weights, the first is taken. Random effects come before a fixed one,
# whose limits are never wider, and RevMan's usual methods come before its others.
_FOR_COUNTS = ("mh_random", "dl", "reml", "mh", "fixed")
_FOR_EFFECTS = ("dl", "reml", "fixed")
_LEAST_TOLERANCE = 0.001  # in percentage points of weight, as typed effects are rounded too


class Pooling(NamedTuple):
    """How the review pooled an outcome, and in which measure."""

    stated: Stated
    measure: str


def poolings_in(data: pd.DataFrame, reviewed: pd.DataFrame) -> dict[str, Pooling]:
    """Return the pooling of each outcome in `data` that the review pooled in a known way.

    `reviewed` has the same analyses with all their rows, for the weights depend on every one.
    """
    unstated = reviewed[reviewed["model"] == ""].groupby("number")
    by_weights = {number: _model_of_weights(rows) for number, rows in unstated}
    found = {}
    for outcome, rows in data.groupby("outcome", sort=False):
        first = rows.iloc[0]
        if not (scope := _scope(first)):
            continue
        if model := _model_of_settings(first):
            hksj = model in RANDOM_EFFECTS and first["intervals"] == "hksj"
            stated = Stated(model, "hksj" if hksj else "wald", "settings", _stored(rows, scope))
        elif (model := by_weights.get(first["number"], "")) and rows["weight"].sum() > 0:
            stated = Stated(model, None, "weights", _stored(rows, scope))
        else:
            continue
        found[str(outcome)] = Pooling(stated, first["measure"])
    return found


def suited_to(table: pd.DataFrame, poolings: dict[str, Pooling]) -> dict[str, Stated]:
    """Suit each pooling to the finished table, which may have another measure, or lack counts."""
    suited = {}
    results = table.dropna(subset="y").reindex(columns=["outcome", "se", "measure", *COUNTS])
    for outcome, rows in results.groupby("outcome", sort=False):
        if outcome not in poolings or np.isinf(rows["se"]).all():
            continue
        stated, measure = poolings[str(outcome)]
        if rows["measure"].fillna("").iloc[0] != measure:
            model = "mh" if stated.model == "peto" else stated.model  # Peto's gives only odds.
            stated = stated._replace(model=model, result=None)
        if rows[list(COUNTS)].isna().to_numpy().any():
            stated = stated._replace(model=WITHOUT_COUNTS.get(stated.model, stated.model))
        suited[str(outcome)] = stated
    return suited


# The settings


def _scope(row: "pd.Series[str]") -> str:
    """Tell whether an outcome's result is "overall" or a "subtotal". It may have neither."""
    if row["total"] != "false" and not row["apart"]:
        return "overall"
    return "subtotal" if row["subgroup"] and row["subtotals"] != "false" else ""


def _model_of_settings(row: "pd.Series[str]") -> str:
    """Return the model that the settings name, or a blank."""
    by_mantel_haenszel = row["method"].startswith(("mh", "m-h", "mantel"))
    if row["model"].startswith("fixed"):
        if row["peto"]:
            return "peto"
        return "mh" if by_mantel_haenszel else "fixed"
    if row["model"].startswith("random"):
        if row["estimator"] == "reml":
            return "reml"
        if row["estimator"] in ("dl", "", "#n/a"):  # Older versions have no other.
            return "mh_random" if by_mantel_haenszel else "dl"
    return ""


def _stored(rows: pd.DataFrame, scope: str) -> tuple[float, float, float] | None:
    """Return RevMan's result, if it has 95% limits and is surely of the table's events."""
    first = rows.iloc[0]
    level = first["level"] if np.isnan(first["pooled_level"]) else first["pooled_level"]
    contradicted = first["swap"] == "true" and not first["swapped"]
    if level != 95 or first["turned"] or contradicted:
        return None
    results = rows[[scope, f"{scope}_lower", f"{scope}_upper"]].to_numpy()
    estimate, lower, upper = results[0].tolist()
    # Subgroups of one name are one outcome, but have a result each.
    return (estimate, lower, upper) if lower < upper and (results == results[0]).all() else None


# The weights


def _model_of_weights(analysis: pd.DataFrame) -> str:
    """Return the model that gives the weights in all of an analysis's outcomes, or a blank."""
    in_subgroups = analysis["use"] != "overall_only"
    if in_subgroups.any():  # RevMan takes tau^2 from the rows that its subgroups show.
        analysis = analysis[in_subgroups]
    analysis = _with_every_effect(as_revman_counted(analysis))
    outcomes = [rows for _, rows in analysis.groupby("outcome") if rows["weight"].sum() > 0]
    models: tuple[str, ...] = _FOR_COUNTS if analysis["events_t"].count() else _FOR_EFFECTS
    if analysis["peto"].iloc[0]:
        models = ("peto", "fixed")
    tolerance = max(_last_digit(analysis["weight"]), _LEAST_TOLERANCE)
    for model in models if outcomes else ():
        if all(_misfit(rows, model) <= tolerance for rows in outcomes):
            return model
    return ""


def _with_every_effect(analysis: pd.DataFrame) -> pd.DataFrame:
    """Make a table of trials in which each row is a trial, as it is to RevMan."""
    columns = ["outcome", "measure", "y", "se", "weight", "peto", "use", "apart", *ARMS]
    table = analysis[columns].assign(study=analysis.index)
    if (measure := table["measure"].iloc[0]) in (*OF_EVENTS, *OF_MEANS):
        y, se = effects_of(measure, table)
        given = table["y"].notna()
        table = table.assign(y=table["y"].where(given, y), se=table["se"].where(given, se))
    return table


def _last_digit(weights: "pd.Series[float]") -> float:
    """Return the step to which the weights were rounded, such as 0.1."""
    given = weights.dropna().to_numpy()
    decimals = (places for places in (1, 2) if (given == given.round(places)).all())
    return 10.0 ** -next(decimals, 6)


def _misfit(rows: pd.DataFrame, model: str) -> float:
    """Return the largest difference between a model's weights and RevMan's, as percentages."""
    try:
        with np.errstate(all="ignore"):
            ours = pool_trials(rows, rows["outcome"].iloc[0], model=model).studies
    except (DataError, ValueError):  # A row lacks the counts that are needed, or is absurd.
        return np.inf
    weights = pd.Series(100 * ours["weight"].to_numpy(), ours["study"].astype(int))
    weights, theirs = weights.reindex(rows.index, fill_value=0), rows["weight"].fillna(0)
    in_total = (rows["use"] != "subgroup_only") | rows["apart"]
    if not in_total.all():  # The others count towards tau^2, but have weights of another kind.
        weights, theirs = weights[in_total], theirs[in_total]
        weights *= theirs.sum() / (weights.sum() or 1)
    return float((weights - theirs).abs().max(skipna=False))
