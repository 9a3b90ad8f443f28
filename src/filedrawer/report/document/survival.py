"""The sections on survival summaries."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from filedrawer.notes import Note, Option, code_of
from filedrawer.report.analyse.index_test import IndexTest
from filedrawer.report.analyse.survival import SurvivalResult, rows_at
from filedrawer.report.document import details, missing, one_study, summary
from filedrawer.report.document.wording import count, in_prose, unpadded
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.funnel import FEW_STUDIES


def write(writer: Writer, result: SurvivalResult) -> None:
    """Write every section, and then the first page."""
    writer.read_back(one_study.survival(result.analysed))
    topics: dict[str, Callable[[Writer, IndexTest], None]] = {
        "accuracy": partial(_accuracy, at=result.time),
        "stress": missing.stress,
        "selection": _selection,
        "details": details.write,
    }
    writer.sections(topics, {marker.name: marker for marker in result.tests})
    writer.turn_to_first_page()
    reported, time = result.studies["time"].unique(), unpadded(result.time)
    summary.first_page(writer, result.tests, f"Accuracy for an event by time {time}.")
    if writer.settings.time is None and len(reported) > 1:
        others = in_prose(unpadded(other) for other in sorted(reported))
        chosen = f"Of the times {others}, most studies report {time}. Choose another with "
        writer.tell(Note(chosen, Option("time"), "."))
        writer.methods.append(
            f"[The software chose time {time}, as most studies report it. Use your protocol's.]"
        )


def _accuracy(writer: Writer, marker: IndexTest, at: float) -> None:
    writer.heading("The studies")
    writer.bring_forward("left_out")
    time = unpadded(at)
    if marker.logits is None:
        writer.conclude(f"There were no results at time {time}.", Rank.ALARM)
        return
    writer.say(
        "Sensitivity is the share with a high marker among patients who have the event by time "
        f"{time}. Specificity is the share with a low marker among those who do not."
    )
    writer.methods.append(
        f"We derived sensitivity and specificity for an event by time {time} [give the unit] from "
        "each study's survival estimates (Hattori and Zhou 2016)."
    )
    notes = marker.logits.notes
    writer.methods += [note for note in notes if code_of(note) == "variances_computed"]
    if model := marker.pooled:
        writer.methods.append(
            "We pooled their logits with a bivariate normal random-effects model."
        )
        rows = rows_at(marker, at)
        rows = rows[rows["study"].isin(model.fit.studies["study"])]
        swap = "If a high marker protects, swap the groups and invert the hazard ratios."
        summary.describe(writer, marker, model, _size(rows, len(model.fit.studies)), swap)
        _no_events(writer, rows, zero_variance="zero_variance" in map(code_of, notes))
        details.area(writer, model)
    else:
        writer.conclude(
            f"The results of {count(len(marker.rows))} could not be pooled.", Rank.ALARM
        )
    summary.forest(writer, marker)
    writer.drop_notes(*details.CURVE_NOTES)


def _selection(writer: Writer, marker: IndexTest) -> None:
    missing.selection(writer, marker)
    writer.say("Published studies whose curves could not be used count as missing too.")
    if marker.rows["ln_hr"].count() >= FEW_STUDIES:
        writer.figure(
            "Funnel plot of the log hazard ratios",
            "The studies' hazard ratios, with any mirror images that trim-and-fill adds. "
            "Differences in cut-off can make this funnel lopsided too.",
            "hazard_ratio_funnel",
            marker.rows,
        )


def _no_events(writer: Writer, rows: pd.DataFrame, *, zero_variance: bool) -> None:
    """Say what the reader must know if some group's survival is 100%."""
    groups = (rows.reindex(columns=["surv_high", "surv_low"]) == 1).sum(axis=1)
    if not groups.any():
        return
    found = (
        f"In {count(int((groups > 0).sum()))} a group had no events by this time, and was given "
        "half an event, which pulls sensitivity towards 50%."
    )
    if both := int((groups == 2).sum()):
        found += (
            f" In {both} of them neither group had any, so the sensitivity shown there, near 50%, "
            "is no finding. [Consider a later time.]"
        )
    if zero_variance:
        found += " [A variance of 0 was used as supplied, which can bias these results.]"
    writer.conclude(found)


def _size(rows: pd.DataFrame, pooled: int) -> str:
    """The studies that were pooled, with their patients and events if the table has them."""
    patients = rows.reindex(columns=["n_high", "n_low"]).to_numpy(float)
    survival = rows.reindex(columns=["surv_high", "surv_low"]).to_numpy(float)
    events = (patients * (1 - survival)).sum()
    if len(rows) != pooled or np.isnan(events):
        return count(pooled)
    return (
        f"{count(pooled)} ({patients.sum():,.0f} patients, an estimated {events:,.0f} with the "
        "event)"
    )
