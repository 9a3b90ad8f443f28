"""The sections on survival summaries."""

import numpy as np
import pandas as pd

from filedrawer.notes import Note, Option, code_of
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.document import contents, details, missing, one_study, summary, support
from filedrawer.report.document.wording import count, in_prose, unpadded
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.funnel import FEW_STUDIES


def read_back(analysis: Analysis, rows: pd.DataFrame) -> str:
    """One study in words."""
    return one_study.survival(rows)


def first_page(writer: Writer, analysis: Analysis) -> None:
    """The summary points, and the time if the software chose it."""
    summary.first_page(writer, analysis)
    reported, time = analysis["studies"]["time"].unique(), unpadded(analysis.used["time"])
    if analysis.settings.time is None and len(reported) > 1:
        others = in_prose(unpadded(other) for other in sorted(reported))
        chosen = f"Of the times {others}, most studies report {time}. Choose another with "
        writer.tell(Note(chosen, Option("time"), "."))
        writer.methods.append(
            f"[The software chose time {time}, as most studies report it. Use your protocol's.]"
        )


def _accuracy(writer: Writer, analysis: Analysis) -> None:
    writer.heading("The studies")
    contents.bring_forward(writer, "left_out")
    time = unpadded(analysis.used["time"])
    if "accuracy" not in analysis:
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
    writer.methods += [n for n in analysis["logits"].notes if code_of(n) == "variances_computed"]
    if support.is_pooled(analysis):
        writer.methods.append(
            "We pooled their logits with a bivariate normal random-effects model."
        )
        swap = "If a high marker protects, swap the groups and invert the hazard ratios."
        summary.describe(writer, analysis, _size(analysis), swap)
        writer.conclude(_no_events(analysis))
        details.area(writer, analysis)
    else:
        writer.conclude(
            f"The results of {count(len(analysis['accuracy']))} could not be pooled.", Rank.ALARM
        )
    summary.forest(writer, analysis)
    writer.drop_notes(*details.CURVE_NOTES)


def _selection(writer: Writer, analysis: Analysis) -> None:
    missing.selection(writer, analysis)
    writer.say("Published studies whose curves could not be used count as missing too.")
    if analysis["accuracy"]["ln_hr"].count() >= FEW_STUDIES:
        writer.figure(
            "Funnel plot of the log hazard ratios",
            "The studies' hazard ratios, with any mirror images that trim-and-fill adds. "
            "Differences in cut-off can make this funnel lopsided too.",
            "hazard_ratio_funnel",
            analysis["accuracy"],
        )


def _details(writer: Writer, analysis: Analysis) -> None:
    writer.heading(details.TITLE)
    details.limits(writer, analysis)


def _pooled_rows(analysis: Analysis) -> pd.DataFrame:
    table: pd.DataFrame = analysis["studies"]
    pooled = table["study"].isin(analysis["fit"].studies["study"])
    return table[pooled & np.isclose(table["time"], analysis.used["time"])]


def _no_events(analysis: Analysis) -> str:
    """What the reader must know if some group's survival is 100%."""
    groups = (_pooled_rows(analysis).reindex(columns=["surv_high", "surv_low"]) == 1).sum(axis=1)
    if not groups.any():
        return ""
    found = (
        f"In {count(int((groups > 0).sum()))} a group had no events by this time, and was given "
        "half an event, which pulls sensitivity towards 50%."
    )
    if both := int((groups == 2).sum()):
        found += (
            f" In {both} of them neither group had any, so the sensitivity shown there, near 50%, "
            "is no finding. [Consider a later time.]"
        )
    if "zero_variance" in map(code_of, analysis["logits"].notes):
        found += " [A variance of 0 was used as supplied, which can bias these results.]"
    return found


def _size(analysis: Analysis) -> str:
    """The studies that were pooled, with their patients and events if the table has them."""
    rows, pooled = _pooled_rows(analysis), analysis["fit"].studies
    columns = rows.reindex(columns=["n_high", "n_low", "surv_high", "surv_low"]).to_numpy(float)
    if len(rows) != len(pooled) or np.isnan(columns).any():
        return count(len(pooled))
    patients, survival = columns[:, :2], columns[:, 2:]
    return (
        f"{count(len(pooled))} ({patients.sum():,.0f} patients, an estimated "
        f"{(patients * (1 - survival)).sum():,.0f} with the event)"
    )


SECTIONS = {
    "accuracy": _accuracy,
    "stress": missing.stress,
    "selection": _selection,
    "details": _details,
}
