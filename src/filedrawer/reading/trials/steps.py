"""The order of the work on a table of trials, which ends with a row for each trial and outcome."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.reading.filters import choose_comparison, settle_exclusions
from filedrawer.reading.labelling import labelled
from filedrawer.reading.request import Request
from filedrawer.reading.review import Stated
from filedrawer.reading.trials.cells_of_arms import read_arm, read_total
from filedrawer.reading.trials.cochrane import holds_analyses, read_analyses
from filedrawer.reading.trials.cochrane_models import suited_to
from filedrawer.reading.trials.columns import NEEDS, set_aside, settle_columns
from filedrawer.reading.trials.combining import combine_arms, data_of, query_several_effects
from filedrawer.reading.trials.controls import sort_arms
from filedrawer.reading.trials.designs import has_observational_studies
from filedrawer.reading.trials.effects import read_effects
from filedrawer.reading.trials.gaps import (
    check_number_of_pairs,
    gaps_made_by,
    query_gaps,
    with_gaps,
)
from filedrawer.reading.trials.measures import (
    asked_of_effects,
    choose_measures,
    with_measures_asked,
    work_out,
)
from filedrawer.reading.trials.names import ARM, ARMS
from filedrawer.reading.trials.other_rows import leave_out_remarks, leave_out_sums
from filedrawer.reading.trials.outcomes import find_outcomes, read_reasons, read_words
from filedrawer.reading.trials.twins import join_twin_outcomes, join_twins
from filedrawer.tables.finishing import Table, finish, leave_out_excluded
from filedrawer.tables.log import Log
from filedrawer.tables.rows import Rows


class CheckedTrials(NamedTuple):
    """A table of trials, and the parts of its `Account` that no other kind of table has."""

    table: Table
    pooled: Mapping[str, Stated]
    excluded: frozenset[tuple[str, str]]
    observational: bool


def check_trials(
    rows: Rows, log: Log, request: Request, titles: Mapping[int, str]
) -> CheckedTrials:
    """Check trials, work out their effects, and add a row for each gap.

    `titles` has the title over each row, by its number, if the rows stand under several.
    """
    from_revman, elsewhere = holds_analyses(rows), None
    if from_revman:
        rows = set_aside(rows, log, ("arm", "events", "mean", "sd"))
        rows, elsewhere, poolings = read_analyses(_wanted_rows(rows, log, request), log, rows)
        rows = with_measures_asked(rows, request.measure)
        check_number_of_pairs(rows)
        _check_arms(rows, log)
    else:
        rows = _read_own_table(rows, log, request, titles)
    unwanted = data_of(rows)[rows.excluded()]
    rows = choose_measures(settle_exclusions(rows, log), log)
    rows = work_out(combine_arms(rows, log, request.split, known_as_arms=from_revman), log)
    if np.isnan(rows.figures["y"]).all():
        raise DataError(f"No trial has a result.{log.warned()} {NEEDS}")
    query_several_effects(rows, log)
    rows = query_gaps(rows, log)
    arms = [name for name in ARMS if not np.isnan(rows.figures[name]).all()]
    standard = ["outcome", "n", "y", "se", "measure", "risk", *arms]
    if "reason" in rows.figures:
        standard.append("reason")
    frame, notes = finish(rows, log, {name: rows.figures[name] for name in standard})
    rated = pd.concat([unwanted[["study", "outcome"]].assign(risk="low"), elsewhere])
    frame = with_gaps(frame, rated)
    return CheckedTrials(
        Table(frame, notes),
        pooled=suited_to(frame, poolings) if from_revman else {},
        excluded=gaps_made_by(unwanted, frame),
        observational=has_observational_studies(rows),
    )


def _wanted_rows(rows: Rows, log: Log, request: Request, *, titled: bool = False) -> Rows:
    """Label the rows, and keep those of the user's choice of comparison and trials."""
    several = rows.has("arm") or rows.has("outcome")
    rows = labelled(rows, log, request, several_rows=several and not titled, required=several)
    if rows.has("comparison") or not rows.has("arm"):
        rows = choose_comparison(rows, log, request.comparison)
    return leave_out_excluded(rows, log, whole_studies=True)


def _read_own_table(rows: Rows, log: Log, request: Request, titles: Mapping[int, str]) -> Rows:
    """Read a reviewer's own table, in which no format defines what a column or a row is."""
    rows = find_outcomes(settle_columns(rows, log), log, titles)
    rows = _wanted_rows(rows, log, request, titled=bool(titles) and not rows.has("arm"))
    rows = read_reasons(read_words(leave_out_remarks(rows, log, titles), log), log)
    check_number_of_pairs(rows)
    rows = _read_figures(with_measures_asked(rows, request.measure), log)
    _check_arms(rows, log)
    rows = join_twin_outcomes(join_twins(leave_out_sums(rows, log), log), log)
    return sort_arms(rows, log, request) if rows.has("arm") else rows


def _read_figures(rows: Rows, log: Log) -> Rows:
    """Read the arms and any effects. An arm's own row counts as the treatment's for now."""
    blank = np.full(len(rows), np.nan)
    rows = rows.with_figures(dict.fromkeys((*ARMS, "n", "y", "se"), blank))
    if rows.has("arm"):
        arm = read_arm(rows, log, "")
        return rows.with_figures({f"{name}_t": values for name, values in arm.items()})
    for end in ("_t", "_c"):
        arm = read_arm(rows, log, end)
        rows = rows.with_figures({name + end: values for name, values in arm.items()})
    in_arms = rows.figures["n_t"] + rows.figures["n_c"]
    rows = rows.with_figures({"n": read_total(rows, log, in_arms)})
    if not rows.has("y"):
        return rows
    return read_effects(rows, log, asked_of_effects(rows))


def _check_arms(rows: Rows, log: Log) -> None:
    for side in "tc":
        n, events, _, sd = (rows.figures[f"{name}_{side}"] for name in ARM)
        end = "" if rows.has("arm") else f"_{side}"
        log.faulty_cells(
            rows, n == 0, f"n{end}", "but an arm needs patients", "Correct it or blank it."
        )
        log.faulty_cells(
            rows, events > n, f"events{end}", "which is more than its arm has", "Correct it."
        )
        log.faulty_cells(rows, sd < 0, f"sd{end}", "but an SD cannot be negative", "Correct it.")
    log.stop(rows)
