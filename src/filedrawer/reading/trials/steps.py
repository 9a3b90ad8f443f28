"""Checks on a table of trials, which ends with a row for each trial and outcome."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from filedrawer.checks import check_choice, refusal
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.reading.chosen_columns import check_chosen_columns
from filedrawer.reading.filters import choose_comparison, settle_exclusions
from filedrawer.reading.kinds import NEEDED
from filedrawer.reading.labelling import labelled
from filedrawer.reading.request import Request
from filedrawer.reading.trials.cochrane import holds_analyses, read_analyses
from filedrawer.reading.trials.names import ARM, ARMS, measure_in, roles_of
from filedrawer.standard.effects import (
    EFFECT_MEASURES,
    OF_EVENTS,
    OF_MEANS,
    RATIOS,
    RISKS,
    combine_groups,
    effects_of,
)
from filedrawer.tables import cells, estimates, names
from filedrawer.tables.facts import FLAGS
from filedrawer.tables.finishing import Table, finish, leave_out_excluded
from filedrawer.tables.limits import MOST_ROWS, check_size
from filedrawer.tables.log import Log
from filedrawer.tables.numbers import read_numbers, rounded
from filedrawer.tables.rows import Column, Rows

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


def check_trials(rows: Rows, log: Log, request: Request) -> Table:
    """Check trials, work out their effects, and add a row for each gap."""
    if request.measure:
        check_choice("measure", request.measure, EFFECT_MEASURES)
    rows, by_arm = _require_figures(rows, log)
    several = by_arm or rows.has("outcome")
    rows = labelled(rows, log, request, several_rows=several, required=several)
    if rows.has("comparison") or not by_arm:
        rows = choose_comparison(rows, log, request.comparison)
    rows = leave_out_excluded(rows, log, whole_studies=True)
    elsewhere = None
    if holds_analyses(rows):
        rows, elsewhere = read_analyses(rows, log)
    else:
        if by_arm:
            rows = _mark_controls(rows, log, request.comparison)
        rows = _read_rows(rows, log, request.measure)
    _check_arms(rows, log, by_arm)
    unwanted = _data_of(rows)[rows.excluded()]
    rows = _choose_measures(settle_exclusions(rows, log), log, request.measure)
    rows = _work_out(_combine(rows, log, by_arm, request.split), log)
    arms = [name for name in ARMS if not np.isnan(rows.figures[name]).all()]
    standard = ["outcome", "n", "y", "se", "measure", "risk", *arms]
    frame, notes = finish(rows, log, {name: rows.figures[name] for name in standard})
    rated = pd.concat([unwanted[["study", "outcome"]].assign(risk="low"), elsewhere])
    return Table(_with_gaps(frame, rated), notes)


def _data_of(rows: Rows) -> pd.DataFrame:
    return pd.DataFrame({**rows.figures, "study": rows.labels})


def _figures_of(data: pd.DataFrame) -> dict[str, Column]:
    return {str(name): data[name].to_numpy() for name in data if name != "study"}


def _require_figures(rows: Rows, log: Log) -> tuple[Rows, bool]:
    """Refuse a table that lacks a column, and tell whether it has a row for each arm."""
    if any(re.fullmatch(r"(?:n|total|t|treat(?:ment)?)3", names.key(h)) for h in rows.cells):
        raise refusal("The table has three or more arms side by side. ", _NETWORK, code="network")
    sided = rows.has("events_t") or rows.has("mean_t")
    by_arm = rows.has("arm") and not sided and (rows.has("events") or rows.has("sd"))
    if not by_arm:
        for role in ("events", "mean", "sd", "arm"):
            for header in rows.candidates(role):
                log.read(header, "", keep=True)
            rows = rows.with_roles({role: ""})
    for figures in ("events", "n"), ("mean", "sd", "n"):
        roles = figures if by_arm else [f"{name}_{side}" for side in "tc" for name in figures]
        if any(rows.has(role) for role in roles if role[0] != "n"):
            rows.require(roles, _NEEDS)
    if not (by_arm or sided or rows.has("y")):
        rows.require(NEEDED["trials"], _NEEDS, ["y", "se"])
    return rows, by_arm


def _mark_controls(rows: Rows, log: Log, asked: str) -> Rows:
    """Mark the rows of control arms, and leave out trials that lack a control or a treatment."""
    header = str(rows.find("arm"))
    arms = pd.Series(rows.texts(header))
    log.faulty_cells(
        rows, (arms == "").to_numpy(), "arm", "but every row needs its arm", "Name it."
    )
    log.stop(rows)
    control = arms.map(lambda arm: names.mentions(arm, _CONTROL))
    if asked and not rows.has("comparison"):
        control = arms.str.casefold() == asked.casefold()
    paired = (control.groupby(list(rows.labels)).transform("nunique") == 2).to_numpy()
    option = Option("comparison", among=tuple(arms.unique()))
    if not paired.any():
        raise refusal("Name the control arm with ", option, f", from: {listing(arms.unique())}.")
    treatments, controls = (listing(arms[paired & data].unique()) for data in (~control, control))
    log.explain(header, Note(f"The control is {controls}. For another, use ", option, "."))
    if arms[paired & ~control].str.casefold().nunique() > 1:
        choice = Note(" To keep only some, use ", Option("where"), ". Networks need another tool.")
        log.warn(f"These arms were pooled as one treatment: {treatments}." + choice)
    log.read(header, "arm")
    rows = rows.with_figures({"control": control.to_numpy()})
    return log.leave_out(rows, ~paired, "one_arm", "for want of a control or a treatment arm")


def _read_rows(rows: Rows, log: Log, asked: str) -> Rows:
    """Return each row's outcome, measure, risk and figures. An arm's row fills only its side."""
    data = pd.DataFrame({role: _words(rows, log, role) for role in ("outcome", "measure", "risk")})
    for role, known in ("measure", EFFECT_MEASURES), ("risk", RISKS):
        typed = data[role].str.casefold()
        data[role] = typed.map(measure_in) if role == "measure" else typed.str.removesuffix(" risk")
        odd, option = (
            np.asarray(~data[role].isin(known) & (typed != "")),
            Option("columns", {role: ""}),
        )
        cure = Note(f"Give {', '.join(known)} or a blank, or ignore the column with ", option, ".")
        log.faulty_cells(rows, odd, role, "which is not understood", cure)
    if rows.has("outcome"):
        log.faulty_cells(
            rows, np.asarray(data["outcome"] == ""), "outcome", "so it has no name", "Add it."
        )
    spelt = data["outcome"].groupby(data["outcome"].str.casefold()).transform("first")
    data["outcome"] = spelt.replace("", "Outcome")
    if time := rows.find("time", optional=True):  # the same patients, so never to be combined
        times = pd.Series(rows.texts(time))
        if times.groupby([data["outcome"], np.array(rows.labels)]).nunique().max() > 1:
            data["outcome"] += (f" ({time}: " + times + ")").where(times != "", "")
            log.explain(time, f"Each value of {time!r} was read as an outcome of its own.")
    control = rows.figures.get("control")
    ends = ["_t", "_c"] if control is None else [""]
    counts = {
        name + end: read_numbers(rows, log, name + end, whole=True)
        for name in ARM[:2]
        for end in ends
    }
    counts = rounded(rows, log, counts)
    values = counts | {
        name + end: read_numbers(rows, log, name + end) for name in ARM[2:] for end in ends
    }
    if control is not None:
        data[[*ARMS]] = np.column_stack(
            [np.where(here, values[name], np.nan) for here in (~control, control) for name in ARM]
        )
        return rows.with_figures(_figures_of(data.assign(y=np.nan, se=np.nan)))
    data = data.assign(**values, y=np.nan, se=np.nan)
    if rows.find("n", optional=True):
        data["n"] = read_numbers(rows, log, "n", whole=True)
    rows = rows.with_figures(_figures_of(data))
    if rows.has("y"):  # Beside arms, the measure that is asked for is theirs.
        return _read_effects(rows, log, "" if data[_RESULTS].count().any() else asked)
    return rows


def _words(rows: Rows, log: Log, role: str) -> list[str]:
    header = rows.find(role)
    if header:
        log.read(header, role)
    texts = rows.texts(header)
    return ["" if cells.is_missing(text) else text for text in texts]


def _read_effects(rows: Rows, log: Log, asked: str) -> Rows:
    """Read the rows' own effects, and move those that are typed as ratios to the log scale."""
    roles, data = estimates.EstimateRoles("y", "lower", "upper", "ci"), _data_of(rows)
    rows = estimates.split_intervals(rows, log, roles)
    typed = estimates.read_limits(rows, log, roles)
    header, errors = str(rows.find("y")), rows.find("se")
    logged = names.mentions(header, r"ln\w*|log\w*")
    named = measure_in(header) * bool(logged or roles_of(header) or names.hints_at_ratio(header))
    for outcome, one in data.groupby("outcome", sort=False):
        own = typed.of_rows(np.asarray(data["outcome"] == outcome))
        measure = max(one["measure"]) or named or asked or "ratio" * own.show_ratio()
        data.loc[one.index, "measure"] = one["measure"].replace("", measure)
        if not (measure or logged) and own.lie_round_one():
            lead = f"The effects on {outcome!r} were read as differences, but lie round 1. "
            log.warn(Note(lead, "Say what they are with ", Option("measure"), "."))
    ratio = np.asarray(data["measure"].isin(RATIOS)) & (not logged)
    if named not in RATIOS and not (own := typed.of_rows(ratio)).show_ratio(1):
        if names.key(header) in ("y", "yi", "te") or (np.array(own[1:3]) <= 0).any():
            ratio[:] = False
        elif ratio.any():
            log.warn(f"Column {header!r} was read as ratios. If it has logarithms, head it y.")
    silent = np.array([text.casefold() == "inf" for text in _words(rows, log, "se")])
    if errors:  # as a saved table marks a trial with no events
        rows = rows.with_cells({errors: np.where(silent, "1", rows.cells[errors])})
    y, se = estimates.read_effect(rows, log, typed, "se", "var", ratio=ratio)
    data["y"], data["se"] = y, np.where(silent, np.inf, se)
    check_chosen_columns(rows.with_figures({"y": y, "se": se}), log)
    return rows.with_figures(_figures_of(data))


def _check_arms(rows: Rows, log: Log, by_arm: bool) -> None:
    for side in "tc":
        n, events, _, sd = (rows.figures[f"{name}_{side}"] for name in ARM)
        end = "" if by_arm else f"_{side}"
        log.faulty_cells(
            rows, n == 0, f"n{end}", "but an arm needs patients", "Correct it or blank it."
        )
        log.faulty_cells(
            rows, events > n, f"events{end}", "which is more than its arm has", "Correct it."
        )
        log.faulty_cells(rows, sd < 0, f"sd{end}", "but an SD cannot be negative", "Correct it.")
    log.stop(rows)


def _choose_measures(rows: Rows, log: Log, asked: str) -> Rows:
    """Give each outcome one measure: the user's if its arms allow, the file's, or the default."""
    data = _data_of(rows)
    defaults: dict[str, list[str]] = {}
    for outcome, one in data.groupby("outcome", sort=False):
        events, means = (one[[f"{x}_t", f"{x}_c"]].notna().any(axis=1) for x in ("events", "mean"))
        possible = OF_EVENTS if events.any() else OF_MEANS if means.any() else ()
        own, armed = one["y"].notna(), events | means
        measure, *rivals = sorted(set(one["measure"]) - {""}) or [""]
        if asked in possible and asked != measure and armed[own].all():
            measure, rivals, own = asked, [], own & False
            data.loc[one.index, ["y", "se"]] = np.nan
        elif possible and not (measure or own.any()):
            measure = possible[0]
            defaults.setdefault(measure, []).append(str(outcome))
        unfit = (armed & ~own).any() and (measure not in possible or (events.any() and means.any()))
        if rivals or unfit:
            raise DataError(
                f"The results of {outcome!r} do not share one measure. Give all as events, or all "
                "as means, or all as effects of one kind, named in a column 'measure'."
            )
        data.loc[one.index, "measure"] = measure
    if asked and asked not in set(data["measure"]):
        raise refusal(Option("measure", asked), " suits none of the outcomes. Leave it out.")
    for measure, outcomes in defaults.items():
        other = Option("measure", "or" if measure == "rr" else "smd")
        advice = "For odds ratios" if measure == "rr" else "If the trials' scales differ"
        sentence = f"The file names no measure for {listing(outcomes)}, so the default was used: "
        sentence += f"the {EFFECT_MEASURES[measure]}. {advice}, use "
        (log.note if measure == "rr" else log.warn)(Note(sentence, other, "."))
    return rows.with_figures(_figures_of(data))


def _combine(rows: Rows, log: Log, by_arm: bool, split: Sequence[str]) -> Rows:
    """Join the arms that a trial has for one outcome. Effects that were given cannot be joined."""
    data = _data_of(rows)
    halves, keys = set(map(str.casefold, split)), ["outcome", "study"]
    if unknown := listing(sorted(halves - set(map(str.casefold, rows.exclusions.known)))):
        raise refusal(f"No trial is labelled {unknown}. Check ", Option("split"), ".")
    whole = ~np.isnan(effects_of("rd", data)[0]) | ~np.isnan(effects_of("md", data)[0])
    joinable = data[(whole | by_arm) & data["y"].isna()]
    figures, kept = data[list(ARMS)].to_numpy(copy=True), np.ones(len(data), bool)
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
        data.loc[at[0], "risk"], kept[at[1:]] = max(one["risk"]), False
    if joined:
        lead = f"Rows for one outcome were combined as a trial's arms: {listing(joined, 50)}. "
        cure = "If they are the same patients measured twice, exclude all but one."
        log.warn(Note(lead, cure, code="arms_combined"))
    if shared:
        each = (f"{study} ({'each time' if every else 'once'})" for study, every in shared.items())
        lead = f"An arm that is the same in several rows was counted: {listing(each, 50)}. "
        cure = Note(
            "If it was divided between them, name the trial in ",
            Option("split", among=(*shared,)),
            ".",
        )
        (log.note if all(shared.values()) else log.warn)(lead + cure)
    data[list(ARMS)] = figures
    return rows.with_figures(_figures_of(data)).keep(kept)


def _work_out(rows: Rows, log: Log) -> Rows:
    """Fill in each effect from its arms, and name the rows that have too little for one."""
    data = _data_of(rows)
    for measure in (*OF_EVENTS, *OF_MEANS):
        at = (data["measure"] == measure) & data["y"].isna()
        data.loc[at, "y"], data.loc[at, "se"] = effects_of(measure, data[at])
    data["n"] = (data["n_t"] + data["n_c"]).fillna(data.get("n", np.nan))
    some = data[_RESULTS].notna().any(axis=1)
    if (partial := (some & data["y"].isna()).to_numpy()).any():
        places = rows.places(partial, None)
        log.warn(f"For want of a figure, or with an SD of 0, these count as gaps: {places}.")
    if data["y"].isna().all():
        raise DataError(f"No trial has a result.{log.warned()} {_NEEDS}")
    results = data[data["y"].notna()]
    if again := listing(results["study"][results.duplicated(["outcome", "study"])].unique(), 50):
        sentence = f"Several effects of one trial on one outcome count as independent: {again}. "
        sentence += "If they share patients, the intervals are too narrow."
        log.confirm("several effects", Note(sentence, code="several_rows"))
    return rows.with_figures(_figures_of(data))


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
