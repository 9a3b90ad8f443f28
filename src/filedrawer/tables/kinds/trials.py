"""Checks on a table of trials, which ends with a row for each trial and outcome."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.checks import check_choice
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.tables import cells
from filedrawer.tables.formats.sources import MOST_ROWS, check_size
from filedrawer.tables.kinds import estimates
from filedrawer.tables.kinds.analyses import holds_analyses, read_analyses
from filedrawer.tables.kinds.effects import (
    MEASURES,
    OF_EVENTS,
    OF_MEANS,
    RATIOS,
    RISKS,
    combine_groups,
    effects_of,
)
from filedrawer.tables.kinds.mapping import check_mapping
from filedrawer.tables.layout import headers
from filedrawer.tables.layout.arms import measure_in, roles_of
from filedrawer.tables.layout.headers import ARM, ARMS
from filedrawer.tables.rows.builder import Mask, Table, TableBuilder
from filedrawer.tables.rows.choosing import choose_comparison, exclude_rows, excluded, settle
from filedrawer.tables.rows.facts import FLAGS
from filedrawer.tables.rows.faults import refusal
from filedrawer.tables.rows.labels import label_rows

_RESULTS = [name for name in ARMS if not name.startswith("n_")]
_CONTROL = "controls?|ctrl|placebo|comparator|sham|usual|standard care|no treatment|wait\\w*"
_NEEDS = (
    "A table of trials needs each arm's events and size (events_t, n_t, events_c, n_c), or its "
    "mean, SD and size (mean_t, sd_t, n_t, and the same with _c), or an effect y with its standard "
    "error se. With a row for each arm, give arm, n, and events or mean and sd."
)
_NETWORK = (
    "Networks of treatments need another tool. Choose one treatment and its control, and give a "
    "row for each trial and outcome, with study, outcome, events_t, n_t, events_c and n_c."
)


class Choices(NamedTuple):
    """The options that only a table of trials has. See `read_trials`."""

    comparison: str = ""
    measure: str = ""
    split: Sequence[str] = ()


def finish_trials(builder: TableBuilder, choices: Choices) -> Table:
    """Check trials, work out their effects, and add a row for each gap."""
    if choices.measure:
        check_choice("measure", choices.measure, MEASURES)
    by_arm = _require_figures(builder)
    several = by_arm or builder.has("outcome")
    label_rows(builder, several_rows=several, required=several)
    if builder.has("comparison") or not by_arm:
        choose_comparison(builder, choices.comparison)
    exclude_rows(builder, {}, whole=True)
    if holds_analyses(builder):
        rows, elsewhere = read_analyses(builder)
    else:
        control = _controls(builder, choices.comparison) if by_arm else None
        rows, elsewhere = _read_rows(builder, control, choices.measure), None
    rows["study"] = builder.labels
    _check_arms(builder, rows, by_arm)
    out = excluded(builder)
    settle(builder, {})
    unwanted, rows = rows[out], rows[~out].reset_index(drop=True)
    _choose_measures(builder, rows, choices.measure)
    rows = _combine(builder, rows, by_arm, choices.split)
    _work_out(builder, rows)
    standard = [
        "outcome",
        "n",
        "y",
        "se",
        "measure",
        "risk",
        *rows[[*ARMS]].dropna(axis=1, how="all"),
    ]
    frame, notes = builder.finish({name: rows[name].to_numpy() for name in standard})
    rated = pd.concat([unwanted[["study", "outcome"]].assign(risk="low"), elsewhere])
    return Table(_with_gaps(frame, rated), notes)


def _require_figures(builder: TableBuilder) -> bool:
    """Refuse a table that lacks a column, and tell whether it has a row for each arm."""
    if any(re.fullmatch(r"(?:n|total|t|treat(?:ment)?)3", headers.key(h)) for h in builder.columns):
        raise refusal("The table has three or more arms side by side. ", _NETWORK, code="network")
    sided = builder.has("events_t") or builder.has("mean_t")
    by_arm = builder.has("arm") and not sided and (builder.has("events") or builder.has("sd"))
    for role in ("events", "mean", "sd", "arm") if not by_arm else ():
        builder.chosen[role] = ""
    for figures in ("events", "n"), ("mean", "sd", "n"):
        roles = figures if by_arm else [f"{name}_{side}" for side in "tc" for name in figures]
        if any(builder.has(role) for role in roles if role[0] != "n"):
            builder.require(roles, _NEEDS)
    if not (by_arm or sided or builder.has("y")):
        builder.require(headers.NEEDED["trials"], _NEEDS, ["y", "se"])
    return by_arm


def _controls(builder: TableBuilder, asked: str) -> Mask:
    """Mark the rows of control arms, and leave out trials that lack a control or a treatment."""
    header = str(builder.find("arm"))
    arms = pd.Series(builder.texts(header))
    builder.refuse((arms == "").to_numpy(), "arm", "but every row needs its arm", "Name it.")
    builder.stop()
    control = arms.map(lambda arm: headers.mentions(arm, _CONTROL))
    if asked and not builder.has("comparison"):
        control = arms.str.casefold() == asked.casefold()
    paired = (control.groupby(builder.labels).transform("nunique") == 2).to_numpy()
    option = Option("comparison", among=tuple(arms.unique()))
    if not paired.any():
        raise refusal("Name the control arm with ", option, f", from: {listing(arms.unique())}.")
    treatments, controls = (listing(arms[paired & rows].unique()) for rows in (~control, control))
    builder.explain(header, Note(f"The control is {controls}. For another, use ", option, "."))
    if arms[paired & ~control].str.casefold().nunique() > 1:
        choice = Note(" To keep only some, use ", Option("where"), ". Networks need another tool.")
        builder.warn(f"These arms were pooled as one treatment: {treatments}." + choice)
    builder.leave_out(~paired, "one_arm", "for want of a control or a treatment arm", {})
    builder.used.add(header)
    return np.asarray(control[paired])


def _read_rows(builder: TableBuilder, control: Mask | None, asked: str) -> pd.DataFrame:
    """Return each row's outcome, measure, risk and figures. An arm's row fills only its side."""
    rows = pd.DataFrame({role: _words(builder, role) for role in ("outcome", "measure", "risk")})
    for role, known in ("measure", MEASURES), ("risk", RISKS):
        typed = rows[role].str.casefold()
        rows[role] = typed.map(measure_in) if role == "measure" else typed.str.removesuffix(" risk")
        odd, option = (
            np.asarray(~rows[role].isin(known) & (typed != "")),
            Option("columns", {role: ""}),
        )
        cure = Note(f"Give {', '.join(known)} or a blank, or ignore the column with ", option, ".")
        builder.refuse(odd, role, "which is not understood", cure)
    if builder.has("outcome"):
        builder.refuse(np.asarray(rows["outcome"] == ""), "outcome", "so it has no name", "Add it.")
    spelt = rows["outcome"].groupby(rows["outcome"].str.casefold()).transform("first")
    rows["outcome"] = spelt.replace("", "Outcome")
    if time := builder.find("time", optional=True):  # the same patients, so never to be combined
        times = pd.Series(builder.texts(time))
        if times.groupby([rows["outcome"], np.array(builder.labels)]).nunique().max() > 1:
            rows["outcome"] += (f" ({time}: " + times + ")").where(times != "", "")
            builder.explain(time, f"Each value of {time!r} was read as an outcome of its own.")
    ends = ["_t", "_c"] if control is None else [""]
    counts = {
        name + end: builder.numbers(name + end, whole=True) for name in ARM[:2] for end in ends
    }
    builder.rounded(counts)
    values = counts | {name + end: builder.numbers(name + end) for name in ARM[2:] for end in ends}
    if control is not None:
        rows[[*ARMS]] = np.column_stack(
            [np.where(here, values[name], np.nan) for here in (~control, control) for name in ARM]
        )
        return rows.assign(y=np.nan, se=np.nan)
    rows = rows.assign(**values, y=np.nan, se=np.nan)
    if builder.find("n", optional=True):
        rows["n"] = builder.numbers("n", whole=True)
    if builder.has("y"):  # Beside arms, the measure that is asked for is theirs.
        _read_effects(builder, rows, "" if rows[_RESULTS].count().any() else asked)
    return rows


def _words(builder: TableBuilder, role: str) -> list[str]:
    header = builder.find(role)
    builder.used.add(header or "")
    texts = builder.texts(header) if header else [""] * len(builder)
    return ["" if cells.is_missing(text) else text for text in texts]


def _read_effects(builder: TableBuilder, rows: pd.DataFrame, asked: str) -> None:
    """Read the rows' own effects, and move those that are typed as ratios to the log scale."""
    typed = estimates.read_limits(builder, estimates.Roles("y", "lower", "upper", "ci"))
    header, errors = str(builder.find("y")), builder.find("se")
    logged = headers.mentions(header, r"ln\w*|log\w*")
    named = measure_in(header) * bool(logged or roles_of(header) or headers.hints_at_ratio(header))
    for outcome, one in rows.groupby("outcome", sort=False):
        own = typed.of_rows(np.asarray(rows["outcome"] == outcome))
        measure = max(one["measure"]) or named or asked or "ratio" * own.show_ratio()
        rows.loc[one.index, "measure"] = one["measure"].replace("", measure)
        if not (measure or logged) and own.lie_round_one():
            lead = f"The effects on {outcome!r} were read as differences, but lie round 1. "
            builder.warn(Note(lead, "Say what they are with ", Option("measure"), "."))
    ratio = np.asarray(rows["measure"].isin(RATIOS)) & (not logged)
    if named not in RATIOS and not (own := typed.of_rows(ratio)).show_ratio(1):
        if headers.key(header) in ("y", "yi", "te") or (np.array(own[1:3]) <= 0).any():
            ratio[:] = False
        elif ratio.any():
            builder.warn(f"Column {header!r} was read as ratios. If it has logarithms, head it y.")
    silent = np.array([text.casefold() == "inf" for text in _words(builder, "se")])
    if errors:  # as a saved table marks a trial with no events
        builder.columns[errors] = np.where(silent, "1", builder.columns[errors])
    y, se = estimates.read_effect(builder, typed, "se", "var", ratio=ratio)
    rows["y"], rows["se"] = y, np.where(silent, np.inf, se)
    check_mapping(builder, {"y": y, "se": se})


def _check_arms(builder: TableBuilder, rows: pd.DataFrame, by_arm: bool) -> None:
    for side in "tc":
        n, events, _, sd = (rows[f"{name}_{side}"].to_numpy() for name in ARM)
        end = "" if by_arm else f"_{side}"
        builder.refuse(n == 0, f"n{end}", "but an arm needs patients", "Correct it or blank it.")
        builder.refuse(events > n, f"events{end}", "which is more than its arm has", "Correct it.")
        builder.refuse(sd < 0, f"sd{end}", "but an SD cannot be negative", "Correct it.")
    builder.stop()


def _choose_measures(builder: TableBuilder, rows: pd.DataFrame, asked: str) -> None:
    """Give each outcome one measure: the user's if its arms allow, the file's, or the default."""
    defaults: dict[str, list[str]] = {}
    for outcome, one in rows.groupby("outcome", sort=False):
        events, means = (one[[f"{x}_t", f"{x}_c"]].notna().any(axis=1) for x in ("events", "mean"))
        possible = OF_EVENTS if events.any() else OF_MEANS if means.any() else ()
        own, armed = one["y"].notna(), events | means
        measure, *rivals = sorted(set(one["measure"]) - {""}) or [""]
        if asked in possible and asked != measure and armed[own].all():
            measure, rivals, own = asked, [], own & False
            rows.loc[one.index, ["y", "se"]] = np.nan
        elif possible and not (measure or own.any()):
            measure = possible[0]
            defaults.setdefault(measure, []).append(str(outcome))
        unfit = (armed & ~own).any() and (measure not in possible or (events.any() and means.any()))
        if rivals or unfit:
            raise DataError(
                f"The results of {outcome!r} do not share one measure. Give all as events, or all "
                "as means, or all as effects of one kind, named in a column 'measure'."
            )
        rows.loc[one.index, "measure"] = measure
    if asked and asked not in set(rows["measure"]):
        raise refusal(Option("measure", asked), " suits none of the outcomes. Leave it out.")
    for measure, outcomes in defaults.items():
        other = Option("measure", "or" if measure == "rr" else "smd")
        advice = "For odds ratios" if measure == "rr" else "If the trials' scales differ"
        sentence = f"The file names no measure for {listing(outcomes)}, so the default was used: "
        sentence += f"the {MEASURES[measure]}. {advice}, use "
        (builder.note if measure == "rr" else builder.warn)(Note(sentence, other, "."))


def _combine(
    builder: TableBuilder, rows: pd.DataFrame, by_arm: bool, split: Sequence[str]
) -> pd.DataFrame:
    """Join the arms that a trial has for one outcome. Effects that were given cannot be joined."""
    halves, keys = set(map(str.casefold, split)), ["outcome", "study"]
    if unknown := listing(sorted(halves - set(map(str.casefold, builder.named)))):
        raise refusal(f"No trial is labelled {unknown}. Check ", Option("split"), ".")
    whole = ~np.isnan(effects_of("rd", rows)[0]) | ~np.isnan(effects_of("md", rows)[0])
    joinable = rows[(whole | by_arm) & rows["y"].isna()]
    figures, kept = rows[list(ARMS)].to_numpy(copy=True), np.ones(len(rows), bool)
    joined, shared = {}, {}
    for _, one in joinable[joinable.duplicated(keys, keep=False)].groupby(keys, sort=False):
        at, study, spread = one.index.to_numpy(), one["study"].iloc[0], one["sd_t"] + one["sd_c"]
        if one["measure"].iloc[0] == "smd" and spread.max() > 2 * spread.min():
            continue  # These may be on different scales.
        every = by_arm or study.casefold() in halves
        for side in slice(0, 4), slice(4, 8):
            groups = pd.DataFrame(figures[at, side]).dropna(how="all")
            if len(groups):
                figures[at[0], side] = combine_groups(groups.to_numpy(), split=every)
            if len(groups) > 1:
                joined[study] = True
            if not by_arm and groups.duplicated().any():
                shared[study] = every
        rows.loc[at[0], "risk"], kept[at[1:]] = max(one["risk"]), False
    if joined:
        lead = f"Rows for one outcome were combined as a trial's arms: {listing(joined, 50)}. "
        cure = "If they are the same patients measured twice, exclude all but one."
        builder.warn(Note(lead, cure, code="arms_combined"))
    if shared:
        each = (f"{study} ({'each time' if every else 'once'})" for study, every in shared.items())
        lead = f"An arm that is the same in several rows was counted: {listing(each, 50)}. "
        cure = Note(
            "If it was divided between them, name the trial in ",
            Option("split", among=(*shared,)),
            ".",
        )
        (builder.note if all(shared.values()) else builder.warn)(lead + cure)
    rows[list(ARMS)] = figures
    builder.keep(kept)
    return rows[kept].reset_index(drop=True)


def _work_out(builder: TableBuilder, rows: pd.DataFrame) -> None:
    """Fill in each effect from its arms, and name the rows that have too little for one."""
    for measure in (*OF_EVENTS, *OF_MEANS):
        at = (rows["measure"] == measure) & rows["y"].isna()
        rows.loc[at, "y"], rows.loc[at, "se"] = effects_of(measure, rows[at])
    rows["n"] = (rows["n_t"] + rows["n_c"]).fillna(rows.get("n", np.nan))
    some = rows[_RESULTS].notna().any(axis=1)
    if (partial := (some & rows["y"].isna()).to_numpy()).any():
        places = builder.places(partial, None)
        builder.warn(f"For want of a figure, or with an SD of 0, these count as gaps: {places}.")
    if rows["y"].isna().all():
        raise DataError(f"No trial has a result.{builder.warned()} {_NEEDS}")
    results = rows[rows["y"].notna()]
    if again := listing(results["study"][results.duplicated(["outcome", "study"])].unique(), 50):
        sentence = f"Several effects of one trial on one outcome count as independent: {again}. "
        sentence += "If they share patients, the intervals are too narrow."
        builder.warn(Note(sentence, code="several_rows"))


def _with_gaps(frame: pd.DataFrame, rated: pd.DataFrame) -> pd.DataFrame:
    """Add the absent pairs of trial and outcome. `rated` has the risk of some of them."""
    outcomes, studies = (frame[[name]].drop_duplicates() for name in ("outcome", "study"))
    check_size(len(outcomes) * len(studies), MOST_ROWS, "pairs of a trial and an outcome")
    whole, keys = outcomes.merge(studies, "cross").merge(frame, "left"), ["study", "outcome"]
    risks = whole[keys].merge(rated.drop_duplicates(keys), "left")["risk"]
    whole["measure"] = whole.groupby("outcome")["measure"].transform("first").replace("", None)
    whole["risk"] = whole["risk"].mask(risks.notna() & whole["y"].isna(), risks)
    whole["risk"] = pd.Series([risk or np.nan for risk in whole["risk"]], dtype=object)
    totals = whole.groupby(keys)["n"].sum(min_count=1).groupby("study").max()
    whole["n"] = whole["n"].fillna(whole["study"].map(totals).mask(whole.duplicated(keys)))
    for flag in set(FLAGS) & set(frame):
        whole[flag] = whole["study"].isin(frame["study"][frame[flag]])
    whole.insert(0, "study", whole.pop("study"))
    whole.attrs = frame.attrs
    return whole
