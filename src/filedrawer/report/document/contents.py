"""What was read: the first line of every report, and the appendix with the table itself."""

from itertools import groupby

import pandas as pd

from filedrawer.notes import code_of, listing
from filedrawer.reading import column_of_tests
from filedrawer.report.analyse.analysis import MOST_STUDIES, Analysis
from filedrawer.report.document.wording import BLANK, in_prose
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.tables import cells, omissions

_SHOWN = {
    "studies": "tp fp fn tn logit_sens logit_spec var_logit_sens var_logit_spec",
    "thresholds": "threshold tp fp fn tn",
    "survival": "time n_high n_low surv_high surv_low logit_sens logit_spec ln_hr se_ln_hr",
    "outcomes": "n y1 se1 y2 se2",
    "trials": "outcome events_t mean_t sd_t n_t events_c mean_c sd_c n_c y se",
}
#: The notes that say which part of a file this report is about.
_SUBJECT = ("comparison", "where")
#: The reasons for leaving out a row that lose a study.
_LOST = ("missing", "zeros", "one_arm", "label_only")
_CHANGES = {
    "counts_rebuilt": "We rebuilt the 2x2 tables from sensitivity, specificity and group sizes.",
    "some_counts_rebuilt": "We rebuilt missing counts from accuracy and group sizes.",
    "counts_rounded": "Where no whole counts fitted a study's figures, we took the nearest.",
}
#: Warnings of the reading that put the result in doubt, as the first page words them.
_DOUBTS = {
    "counts_disagree": "some counts disagree with another column of their row",
    "same_people": "some rows seem to count the same people twice",
    "same_totals": "different studies have the same totals",
    "doubtful_mapping": "a column may have the wrong role",
}


def headline(analysis: Analysis) -> str:
    """The size of the evidence, and the studies that were excluded or could not be used."""
    named = {"Excluded at your request": _excluded(analysis), "Left out": _unusable(analysis)}
    rest = (f"{why}: {names}." for why, names in named.items() if names)
    about = (note for note in analysis.stages[0].notes if code_of(note) in _SUBJECT)
    return " ".join([analysis.account.sentence, *about, *rest])


def _unusable(analysis: Analysis) -> str:
    rows = omissions(analysis.stages[0].notes)
    return listing((f"{study} (row {row})" for study, row, why in rows if why in _LOST), 5)


def _excluded(analysis: Analysis) -> str:
    names = analysis.used.get("exclude") or ()
    return listing([names] if isinstance(names, str) else map(str, names), None)


def describe(writer: Writer, analysis: Analysis) -> None:
    """Give the account of the reading, and the table as it was read."""
    writer.heading("Appendix: what was read")
    frame, codes = analysis["studies"], set(map(code_of, writer.section.notes))
    writer.drop_notes(
        "column",
        *_SUBJECT,
        "separate_comparisons",
        *["repeats_independent"] * ("groups" in analysis.used),
    )
    if excluded := _excluded(analysis):
        writer.methods.append(f"We excluded {excluded} [give the reason].")
    if unusable := _unusable(analysis):
        writer.methods.append(f"We could not use {unusable} [give the reason].")
    writer.methods += [sentence for code, sentence in _CHANGES.items() if code in codes]
    if doubts := [words for code, words in _DOUBTS.items() if code in codes]:
        writer.conclude(f"[Check what was read: {in_prose(doubts)}.]", Rank.ALARM)
    if "groups" in analysis.used:
        by = column_of_tests(frame)
        writer.methods.append(f"We analysed each {'test' if by else 'group'} separately.")
    for line in analysis.account.lines()[1:]:
        writer.say(line)
    shown = [column for column in _SHOWN[analysis.kind].split() if column in frame]
    extra = [column_of_tests(frame), analysis.used.get("subgroup")]
    shown = list(dict.fromkeys(["study", *shown, *(c for c in extra if isinstance(c, str))]))
    if analysis.kind == "trials":  # The matrix has the gaps.
        frame = frame[frame["y"].notna()]
    most = 5 * MOST_STUDIES
    caption = "The rows as read. Check them against your file."
    caption += f" These are the first {most:,}; the JSON has them all." * (len(frame) > most)
    rows = [[*map(_cell, row)] for row in frame[shown].head(most).to_numpy(object).tolist()]
    if analysis.kind == "trials":  # An outcome's long name heads its rows.
        runs = groupby(rows, lambda row: row.pop(1))
        rows, _ = [row for name, run in runs for row in ([name], *run)], shown.pop(1)
    writer.table(caption, shown, rows)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return BLANK if pd.isna(value) else f"{value:z.6g}".replace("inf", "no events")
    return cells.text_of(value) or BLANK
