"""What was read: the first line of every report, and the appendix with the table itself."""

from collections.abc import Collection, Iterable
from itertools import groupby

import pandas as pd

from filedrawer.notes import Note, code_of, listing
from filedrawer.reading import column_of_tests, size_of
from filedrawer.report.analyse.shared import ReviewResult
from filedrawer.report.document.wording import BLANK, in_prose
from filedrawer.report.document.writer import MOST_STUDIES, Writer
from filedrawer.report.reading import Reading
from filedrawer.tables import cells, omissions
from filedrawer.tables.cells import as_texts
from filedrawer.tables.questions import open_questions

_SHOWN = {
    "studies": "tp fp fn tn logit_sens logit_spec var_logit_sens var_logit_spec",
    "thresholds": "threshold tp fp fn tn",
    "survival": "time n_high n_low surv_high surv_low logit_sens logit_spec ln_hr se_ln_hr",
    "outcomes": "n y1 se1 y2 se2",
    "trials": "events_t mean_t sd_t n_t events_c mean_c sd_c n_c y se",
}
#: The notes that say which part of a file this report is about.
_SUBJECT = ("comparison", "where")
#: The notes that go on the first page, as every warning of the reading does.
_FOR_FIRST_PAGE = ("left_out", "not_pooled", "method", "subgroups_pooled")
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


def write(writer: Writer, reading: Reading, result: ReviewResult) -> None:
    """Write the first line of the first page, and the account of the reading."""
    stage = writer.run.stages[0]
    size = size_of(result.analysed, twins=writer.reader_noted("same_totals"))
    about = (" " + note for note in stage.notes if code_of(note) in _SUBJECT)
    line = size.in_words(observational=reading.account.observational)
    writer.front.blocks.append(Note(line, *about))
    writer.open(stage)
    writer.heading("Appendix: what was read")
    _draft(writer, reading, result, stage.notes)
    _divide_notes(writer, result)
    for line in reading.account.lines()[1:]:
        writer.say(line)
    _table(writer, reading, result)


def _draft(writer: Writer, reading: Reading, result: ReviewResult, notes: Collection[str]) -> None:
    studies = {f"row {one.row}": one.study for one in omissions(notes)}
    asked = as_texts(reading.options.get("exclude"))
    named = (f"{studies[one.lower()]} ({one})" if one.lower() in studies else one for one in asked)
    if excluded := listing(named, None):
        writer.methods.append(f"We excluded {excluded} [give the reason].")
    lost = (f"{one.study} (row {one.row})" for one in omissions(notes) if one.reason in _LOST)
    if unusable := listing(lost, 5):
        writer.methods.append(f"We could not use {unusable} [give the reason].")
    writer.methods += [text for code, text in _CHANGES.items() if writer.reader_noted(code)]
    if doubts := [words for code, words in _DOUBTS.items() if writer.reader_noted(code)]:
        writer.draft(f"[Check what was read: {in_prose(doubts)}.]")
    if result.groups:
        each = "test" if column_of_tests(result.studies) else "group"
        writer.methods.append(f"We analysed each {each} separately.")


def _divide_notes(writer: Writer, result: ReviewResult) -> None:
    """Leave in the appendix only the notes that need no action, and are said nowhere else."""
    writer.drop_notes("column", *_SUBJECT)
    if result.groups:
        writer.drop_notes("repeats_independent")
    for question in open_questions(writer.section.notes):  # It stands first, or it is settled.
        del writer.section.notes[question]
    writer.bring_forward(*_FOR_FIRST_PAGE)
    notes = writer.section.notes
    writer.front.notes |= {note: True for note in notes if notes[note]}
    writer.section.notes = {note: False for note in notes if not notes[note]}


def _table(writer: Writer, reading: Reading, result: ReviewResult) -> None:
    frame, most = result.studies, 5 * MOST_STUDIES
    shown = ["study", *(column for column in _SHOWN[reading.kind].split() if column in frame)]
    for column in column_of_tests(frame), result.subgroup:
        if column is not None and column not in shown:
            shown.append(column)
    if reading.kind == "trials":  # The matrix has the gaps.
        frame = frame[frame["y"].notna()]
    caption = "The rows as read. Check them against your file."
    if len(frame) > most:
        caption += f" These are the first {most:,}; the JSON has them all."
    frame = frame.head(most)
    rows = [[*map(_cell, row)] for row in frame[shown].to_numpy(object).tolist()]
    if reading.kind == "trials":
        rows = _under_outcomes(frame["outcome"], rows)
    writer.table(caption, shown, rows)


def _under_outcomes(outcomes: Iterable[str], rows: list[list[str]]) -> list[list[str]]:
    """An outcome's long name heads its rows."""
    headed = []
    for outcome, run in groupby(zip(outcomes, rows, strict=True), key=lambda pair: pair[0]):
        headed += [[outcome], *(row for _, row in run)]
    return headed


def _cell(value: object) -> str:
    if isinstance(value, float):
        return BLANK if pd.isna(value) else f"{value:z.6g}".replace("inf", "no events")
    return cells.text_of(value) or BLANK
