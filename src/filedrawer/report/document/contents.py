"""What was read: the first line of every report, and the appendix with the table itself."""

from itertools import groupby

import numpy as np
import pandas as pd

from filedrawer.notes import Note, code_of, listing
from filedrawer.reading import column_of_tests, size_of
from filedrawer.report.analyse.analysis import MOST_STUDIES, Analysis
from filedrawer.report.document.wording import BLANK, in_prose
from filedrawer.report.document.writer import Writer
from filedrawer.tables import cells, omissions
from filedrawer.tables.questions import open_questions

_SHOWN = {
    "studies": "tp fp fn tn logit_sens logit_spec var_logit_sens var_logit_spec",
    "thresholds": "threshold tp fp fn tn",
    "survival": "time n_high n_low surv_high surv_low logit_sens logit_spec ln_hr se_ln_hr",
    "outcomes": "n y1 se1 y2 se2",
    "trials": "outcome events_t mean_t sd_t n_t events_c mean_c sd_c n_c y se",
}
#: The notes that say which part of a file this report is about.
_SUBJECT = ("comparison", "where")
#: The notes that go on the first page, as every warning of the reading does.
_FOR_FIRST_PAGE = ("left_out", "not_pooled", "method")
#: The reasons for leaving out a row that lose a study.
_LOST = ("missing", "zeros", "one_arm", "label_only")
_CHANGES = {
    "counts_rebuilt": "We rebuilt the 2x2 tables from sensitivity, specificity and group sizes.",
    "some_counts_rebuilt": "We rebuilt missing counts from accuracy and group sizes.",
    "counts_rounded": "Where no whole counts fitted a study's figures, we took the nearest.",
}
#: Warnings of the reading that put the result in doubt, as the draft words them.
_DOUBTS = {
    "counts_disagree": "some counts disagree with another column of their row",
    "same_people": "some rows seem to count the same people twice",
    "same_totals": "different studies have the same totals",
    "doubtful_mapping": "a column may have the wrong role",
}


def analysed_rows(analysis: Analysis) -> pd.DataFrame:
    """The rows behind the first page: those of some group and, for survival, at the chosen time."""
    parts = []
    for group in analysis.each_group():
        rows: pd.DataFrame = group["studies"]
        if analysis.kind == "survival":
            used = group["accuracy"]["study"] if "accuracy" in group else []
            rows = rows[rows["study"].isin(used) & np.isclose(rows["time"], analysis.used["time"])]
        if analysis.kind != "thresholds" or "pooled" in group:
            parts.append(rows)
    every: pd.DataFrame = analysis["studies"]
    analysed = pd.concat(parts).sort_index()
    return analysed if len(analysed) else every


def headline(analysis: Analysis, rows: pd.DataFrame) -> str:
    """The size of the evidence that is analysed, and the part of the file that it comes from."""
    notes = analysis.stages[0].notes
    size = size_of(rows, twins="same_totals" in map(code_of, notes))
    return Note(str(size), *(" " + note for note in notes if code_of(note) in _SUBJECT))


def bring_forward(writer: Writer, *codes: str) -> None:
    """Move the section's notes with these codes to the first page."""
    for note, is_warning in writer.section.notes.items():
        if code_of(note) in codes:
            writer.front.notes[writer.named(note)] = is_warning
    writer.drop_notes(*codes)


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
        *["repeats_independent"] * ("groups" in analysis.used),
    )
    for question in open_questions(writer.section.notes):  # It stands first, or it is settled.
        del writer.section.notes[question]
    bring_forward(writer, *_FOR_FIRST_PAGE)
    notes = writer.section.notes
    writer.front.notes |= {note: True for note in notes if notes[note]}
    writer.section.notes = {note: False for note in notes if not notes[note]}
    if excluded := _excluded(analysis):
        writer.methods.append(f"We excluded {excluded} [give the reason].")
    if unusable := _unusable(analysis):
        writer.methods.append(f"We could not use {unusable} [give the reason].")
    writer.methods += [sentence for code, sentence in _CHANGES.items() if code in codes]
    if doubts := [words for code, words in _DOUBTS.items() if code in codes]:
        writer.draft(f"[Check what was read: {in_prose(doubts)}.]")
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
