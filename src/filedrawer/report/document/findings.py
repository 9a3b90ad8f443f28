"""The summary of findings, laid out as GRADE does for a test."""

import pandas as pd

from filedrawer.notes import Note, Option
from filedrawer.report.analyse.index_test import Findings, IndexTest
from filedrawer.report.analyse.shared import by_label
from filedrawer.report.document.wording import interval, significant, unpadded, whole
from filedrawer.report.document.writer import Writer
from filedrawer.standard.few_studies import arm_sizes
from filedrawer.standard.measures import MEASURES
from filedrawer.tables import original_labels

#: What can happen to somebody who is tested, and the measure that decides it.
_OUTCOMES = {
    "true positives": "sensitivity",
    "false negatives": "sensitivity",
    "true negatives": "specificity",
    "false positives": "specificity",
}
_PREDICTIVE = {"ppv": "Positive predictive value", "npv": "Negative predictive value"}


def write(writer: Writer, test: IndexTest) -> None:
    """Write what happens to people who are tested, at each prevalence."""
    writer.heading("Summary of findings")
    if not test.pooled:
        return
    if test.ratios is not None and not test.pooled.on_bound:
        ratios = by_label(test.ratios)
        positive, negative = (
            interval(ratios[n], significant) for n in ("lr_positive", "lr_negative")
        )
        writer.draft(
            f"The positive likelihood ratio was {positive} and the negative one {negative}."
        )
    if test.findings:
        _table(writer, test, test.findings)
        _draft(writer, test.findings)
    elif not writer.section.skipped:
        writer.say(Note("The studies give no prevalence. Give ", Option("prevalence"), "."))


def _table(writer: Writer, test: IndexTest, findings: Findings) -> None:
    if not writer.settings.prevalence:
        writer.say(
            "These prevalences are the quartiles of the studies' own, and mean little if the "
            "studies chose their cases and controls. Give those of your setting with "
            + Note(Option("prevalence"), ".")
        )
    shares, people, rows = findings.prevalences, by_label(findings.people), []
    for outcome, measure in _OUTCOMES.items():
        numbers = (interval(people[p, outcome], whole) for p in shares)
        rows.append([outcome.capitalize(), *numbers, _people_behind(test, measure), ""])
    for name, label in _PREDICTIVE.items():
        values = (interval(by_label(findings.predictive[p])[name]) for p in shares)
        rows.append([label, *values, "", ""])
    writer.table(
        f"What happens to {findings.per:,} people who are tested, with 95% confidence intervals.",
        ["Result", *(f"{unpadded(100 * p)}%" for p in shares), "People (studies)", "Certainty"],
        rows,
        above=["", *("Prevalence" for _ in shares), "", ""],
    )
    writer.say(
        "The certainty is for the authors to judge. GRADE weighs risk of bias and indirectness "
        "(your QUADAS ratings), inconsistency (the forest plot and the range for a new study), "
        "imprecision (the confidence limits) and publication bias (your search, and “Missing "
        "studies”)."
    )


def _draft(writer: Writer, findings: Findings) -> None:
    p, people = findings.typical, by_label(findings.people)
    missed, alarms = people[p, "false negatives"], people[p, "false positives"]
    cases = people[p, "true positives"].estimate + missed.estimate
    flag = (
        "" if writer.settings.prevalence else " [the software's default: use that of your setting]"
    )
    writer.draft(
        f"Among {findings.per:,} people tested at a prevalence of {unpadded(100 * p)}%{flag}, the "
        f"test would miss {interval(missed, whole)} of the {cases:,.0f} with the condition "
        f"and be falsely positive in {interval(alarms, whole)}."
    )


def _people_behind(test: IndexTest, measure: str) -> str:
    """The participants and studies that inform a measure."""
    if "tp" not in test.studies:
        return f"({test.distinct:,})"
    arm = arm_sizes(test.studies)[:, MEASURES.index(measure)]
    largest = pd.Series(arm).groupby(original_labels(test.studies)).max()
    return f"{largest.sum():,.0f} ({(largest > 0).sum():,})"
