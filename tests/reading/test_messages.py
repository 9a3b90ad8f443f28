"""A message names its choices, so that a shell can spell them, and keeps Python to Python."""

import io
import re
import warnings

import openpyxl
import pytest

import filedrawer as fd
from filedrawer.notes import Option, code_of, message_of, parts_of, spell
from filedrawer.reading import read_table
from filedrawer.tables import check_studies

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
HEAD = b"study,tp,fp,fn,tn\n"
OUTCOMES = b"study,n,y1,se1,y2,se2\nA,9,1,1,2,1\nB,9,2,1,5,1\n"
SURVIVAL = b"study,time,n_high,n_low,surv_high,surv_low,ln_hr,se_ln_hr\nA,1,9,9,0.8,0.9,1,1\n"
PYTHON = re.compile(r"\w=|\b(?:read|fit|rebuild)_\w+")


def two_sheets():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for name in "Adults", "Children":
        sheet = book.create_sheet(name)
        sheet.append(["study", "tp", "fp", "fn", "tn"])
        sheet.append(["A", 1, 2, 3, 4])
    book.save(saved)
    return saved.getvalue()


def messages(function, *args, **options):
    with warnings.catch_warnings(action="ignore"):
        try:
            result = function(*args, **options)
        except fd.DataError as error:
            return [message_of(error)]
    return list(getattr(result, "table", result).notes)


def choices(message):
    return [part for part in parts_of(message) if isinstance(part, Option)]


@pytest.mark.parametrize(
    ("content", "options", "name"),
    [
        (two_sheets(), {}, "sheet"),
        (two_sheets(), {"sheet": "Other"}, "sheet"),
        (two_sheets(), {"kind": "outcomes"}, "sheet"),
        (HEAD + b"A,1,2,3,4", {"sheet": "Other"}, "sheet"),
        (b"a,b\n1,2", {}, "columns"),
        (b"tp,fp,fn,tn,code\n1,2,3,4,7", {}, "columns"),
        (b"study,tp,TP,fp,fn,tn\nA,1,1,2,3,4", {}, "columns"),
        (b"study,sens,spec\nA,0.9,0.8", {"kind": "studies"}, "columns"),
        (HEAD + b"A,1,2,3,4", {"columns": {"tp": "Hits"}}, "columns"),
        (HEAD + b"A,1,2,3,4", {"columns": {"hits": "Hits"}}, "columns"),
        (HEAD + b"M\xfcller,1,2,3,4", {}, "encoding"),
        (HEAD + b"M\xfcller,1,2,3,4", {"encoding": "utf-8"}, "encoding"),
        (HEAD + b"A,1,2,3,4", {"encoding": "Western"}, "encoding"),
        (HEAD + b"A,1,2,3,4", {"ratio": "y1"}, "ratio"),
        (b"study,n,y1,lower1,upper1,y2,se2\nA,9,2,1,4,1,1", {}, "ratio"),
        (b"study,n,logRR1,se1,y2,se2\nA,9,2,1,1,1", {"ratio": "y1"}, "ratio"),
        (HEAD + b"A,1.5,2,3,4", {}, "counts"),
        (HEAD + b"A,1,2,3,4", {"kind": "survival"}, None),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_a_reader_names_its_choice(content, options, name):
    (message,) = messages(read_table, content, **options)
    assert PYTHON.search(message)
    assert not PYTHON.search(spell(message, lambda option: option.name))
    assert next((option.name for option in choices(message)), None) == name


def test_a_choice_offers_the_files_own_values():
    (sheet,) = choices(*messages(read_table, two_sheets()))
    column, *_ = choices(*messages(read_table, b"Hits,Misses,Alarms,Clear\n1,2,3,1"))
    assert (sheet.among, column.among) == (
        ("Adults", "Children"),
        ("Hits", "Misses", "Alarms", "Clear"),
    )


def test_a_carried_note_keeps_its_code_and_its_choices():
    with pytest.warns(fd.DataWarning):
        frame = fd.read_studies(b"tp,fp,fn,tn,code\n1,2,3,4,1\n5,,7,8,2\n9,3,2,6,3").copy()
    numbered, incomplete = check_studies(frame, minimum=2).notes
    assert [option.name for option in choices(numbered)] == ["columns"]
    assert code_of(incomplete) == "left_out"


@pytest.mark.parametrize(
    ("content", "faults"),
    [
        (
            HEAD + b"A,1,2,3,4\nW,-1,2,3,4\nX,1,many,3,4\nY,1,2,3.5,4\nZ,1,2,3,4,5",
            ["negative", "text", "whole number", "6 cells"],
        ),
        (
            OUTCOMES + b"W,0,1,1,2,1\nX,9,1,x,2,1\nY,9,1,1,2,0\nZ,9,1,1,3,",
            ["above 0", "text", "zero or negative", "without a standard error"],
        ),
        (
            SURVIVAL + b"W,-1,9,9,.8,.9,1,1\nX,1,9,9,180,90,1,1\nY,1,9,9,.8,.9,1,\n"
            b"Z,1,9,9,.8,.9,1,1\nZ,2,9,9,.9,.9,1,1",
            ["negative", "no proportion", "no standard error", "rises"],
        ),
    ],
    ids=["studies", "outcomes", "survival"],
)
def test_one_refusal_lists_every_bad_row_and_its_cure_works(content, faults):
    (message,) = messages(read_table, content)
    *lines, _ = message.splitlines()
    assert code_of(message) == "bad_rows" and len(lines) == 4
    for line, study, fault in zip(lines, "WXYZ", faults, strict=True):
        assert line.startswith(f"In {study} ") and fault in line
    cure = choices(message)[-1]
    good = {"A", "B", "Z"} if b"Z,2" in content else {"A", "B"}  # there, Z's first row is sound
    kept = set(read_table(content, exclude=cure.value).table.frame["study"])
    assert kept == {study for study in good if f"\n{study},".encode() in content}


def follow(option, pick):
    """Make a choice as a menu would, knowing nothing of its wording."""
    assert set(pick) <= set(option.among)
    if isinstance(option.value, dict):
        return {option.name: dict(zip(option.value, pick, strict=True))}
    return {option.name: pick[0]}


@pytest.mark.parametrize(
    ("content", "options", "pick"),
    [
        (two_sheets(), {}, ["Children"]),
        (two_sheets(), {"sheet": "Other"}, ["Adults"]),
        (b"study,tp,TP,fp,fn,tn\nA,9,1,2,3,4", {}, ["TP"]),
        (b"study,tp,fp,b,a\nA,1,2,4,3", {}, ["a", "b"]),
        (b"study,d,c,b,a\nA,4,3,2,1", {}, ["a", "b", "c", "d"]),
        (b"A,4,3,2,1", {}, ["5", "4", "3", "2"]),
        (b"study,hits,fp,fn,tn\nA,1,2,3,4", {"columns": {"tp": "hit"}}, ["hits"]),
        (b"study,sens,spec,ill,well\nA,25,67,4,6", {}, ["ill", "well"]),
        (b"study,sens,spec,cases,controls\nA,26,66,4,6", {}, ["nearest"]),
        (HEAD + b"A,1.1,2,2.9,4", {}, ["nearest"]),
        (HEAD + b"M\xfcller,1,2,3,4", {"encoding": "utf-8"}, ["cp1252"]),
        (HEAD + b"A,1,2,3,4\nB,5,6,7,8", {"exclude": "C"}, ["B"]),
        (b"test," + HEAD + b"x,A,1,2,3,4\ny,B,5,6,7,8", {"where": {"test": "z"}}, ["x"]),
    ],
    ids=lambda value: "file" if isinstance(value, bytes) else None,
)
def test_following_a_refusal_gives_the_right_table(content, options, pick):
    (message,) = messages(read_table, content, **options)
    chosen = options | follow(choices(message)[0], pick)
    assert read_table(content, **chosen).table.frame.iloc[:, 1:5].to_numpy().tolist() == [
        [1, 2, 3, 4]
    ]


def test_following_the_advice_on_unknown_columns_of_precision():
    content = b"study,n,y1,a,y2,se2\nA,9,1,0.04,2,1"
    (message,) = messages(read_table, content)
    frames = (read_table(content, **follow(option, "a")).table.frame for option in choices(message))
    assert [frame["se1"][0] for frame in frames] == [0.04, 0.2]


def test_following_the_advice_on_two_markers():
    content = b"marker," + SURVIVAL.replace(b"\nA", b"\nx,A") + b"y,A,1,9,9,0.6,0.9,1,1"
    (message,) = messages(read_table, content)
    frame = read_table(content, **follow(choices(message)[0], "y")).table.frame
    assert frame["surv_high"].tolist() == [0.6]
