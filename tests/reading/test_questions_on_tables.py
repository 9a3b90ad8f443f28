"""What the readers of 2x2 tables, survival and two outcomes ask, and what each answer does."""

import io
import warnings
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import filedrawer as fd
from filedrawer.notes import Option, code_of, parts_of
from filedrawer.reading import read_table
from filedrawer.report.reading import read
from filedrawer.tables import (
    CELLS,
    check_outcomes,
    check_studies,
    check_survival,
    check_thresholds,
    data_folder,
    omissions,
)

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
CASES = Path(__file__).parent / "cases"


def lines(*rows):
    return "\n".join(rows).encode()


def workbook(rows, hidden=(), merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for number in hidden:
        book.active.row_dimensions[number].hidden = True
    for block in merged:
        book.active.merge_cells(block)
    book.save(file := io.BytesIO())
    return file.getvalue()


def asked(source, **options):
    return [question.key for question in read_table(source, **options).account.questions]


COUNTS = "study,tp,fp,fn,tn"
STUDIES = ["Ash 2011,45,8,5,92", "Bay 2012,30,12,9,61", "Elm 2013,71,20,14,180"]
SHEET = [COUNTS.split(","), *(row.split(",") for row in STUDIES)]
HIDDEN, MERGED = workbook(SHEET, hidden=[3]), workbook(SHEET, merged=["B2:B3"])
SPLIT = lines(COUNTS + ",note", "Ash, 2011,45,8,5,92", *(row + ",x" for row in STUDIES[1:]))
ODD = lines(COUNTS + ",note", STUDIES[0] + ",x", STUDIES[1] + ",7", STUDIES[2] + ",y")
RUNS = lines(
    "test," + COUNTS, "CT," + STUDIES[0], "," + STUDIES[1], "MRI," + STUDIES[2], ",Oak,9,2,3,40"
)
SPELLED = lines("test," + COUNTS, "IL-6," + STUDIES[0], "IL-6," + STUDIES[1], "IL 6," + STUDIES[2])
SUBGROUPS = lines("who," + COUNTS, *("all," + row for row in STUDIES), "men,Ash 2011,20,4,3,50")
COPIED = lines(
    "study,tp CT,fp CT,fn CT,tn CT,tp MRI,fp MRI,fn MRI,tn MRI",
    *(row + row[8:] for row in STUDIES),
)
GROUPS = lines(
    "study,cutoff,group,tp,fp,fn,tn",
    *("Ash,1,adults,9,5,1,5", "Ash,2,children,20,4,6,30", "Bay,1,,6,4,2,9", "Bay,2,,5,3,3,10"),
)
SWAPPED = lines(
    "study,tp,fn,fp,tn,sens", "Ash,45,8,5,92,0.90", "Bay,30,12,9,61,0.77", "Elm,71,20,14,180,0.84"
)
RARE = lines("study,sens,spec,n,Prevalence (%)", "Ash,80,90,1000,0.5")
SURVIVAL = "study,time,n_high,n_low,surv_high,surv_low,"
CURVES = ["Ash,3,90,110,0.74,0.88,", "Bay,3,60,75,0.68,0.81,", "Elm,3,150,140,0.79,0.90,"]
RATIOS = np.array([2.2, 1.8, 2.1])
EFFECTS = ["Ash 2011,120,-4.1,1.9,-6.0,2.4", "Bay 2012,86,-2.5,2.2,,", "Elm 2013,210,3,1.4,2,1.8"]
OUTCOMES = "study,n,y1,se1,y2,se2"


def survival(header, values):
    rows = (f"{curve}{value:.3f},0.2" for curve, value in zip(CURVES, values, strict=True))
    return lines(f"{SURVIVAL}{header},se_ln_hr", *rows)


def effects(header, values):
    rows = (f"S{k},{90 + k},{value},0.2,{k - 2},1" for k, value in enumerate(values))
    return lines(OUTCOMES.replace("y1", header), *rows)


def total(name):
    return lambda frame: frame[name].sum()


def variety(name):
    return lambda frame: frame[name].nunique()


def first(name):
    return lambda frame: frame[name][0]


# The key, the file, a measure of the table, and its value under each answer, the guess first.
QUESTIONS = [
    ("hidden rows", HIDDEN, total("tp"), {"keep": 146, "leave out": 116}),
    ("merged cells", MERGED, total("tp"), {"yes": 161}),
    ("split labels", SPLIT, total("tp"), {"one cell": 146}),
    ("odd rows", ODD, total("tp"), {"yes": 146}),
    ("blank tests", RUNS, lambda frame: frame["test"].tolist().count("CT"), {"test above": 2}),
    ("unnamed tests", CASES / "blank_test_cell.csv", len, {"leave out": 6, "RIA": 8}),
    ("test spellings", SPELLED, variety("test"), {"same test": 1, "different tests": 2}),
    ("repeated labels", SUBGROUPS, total("tp"), {"different people": 166, "largest only": 146}),
    ("same totals", lines(COUNTS, *STUDIES, "Oak 2015,45,8,5,92"), len, {"yes": 4}),
    ("sum of rows", lines(COUNTS, *STUDIES, "Oak,101,32,23,241"), len, {"study": 4, "total": 3}),
    ("copied tables", COPIED, len, {"count once": 3, "keep all": 6}),
    ("copied tables", COPIED + b"0", len, {"keep all": 6, "count once": 3}),
    ("other counts", lines(COUNTS + ",tp2,fp2,fn2,tn2", "Ash,8,1,2,9,7,3,3,7"), len, {"yes": 1}),
    (
        "side by side",
        CASES / "wide_thresholds.csv",
        lambda frame: "test" in frame,
        {"thresholds": 0, "tests": 1},
    ),
    ("groups in group", GROUPS, variety("study"), {"one study": 2, "separate": 3}),
    ("counts disagree", SWAPPED, total("fn"), {"yes": 40}),
    ("prevalence", RARE, first("tp"), {"percentage": 4, "proportion": 400}),
    ("mark in tn", b"tp;fp;fn;tn\n8;1;2;1.250\n7;3;3;70", first("tn"), {"thousands": 1250}),
    ("mark in tn", b"tp;fp;fn;tn\n8;1;2;9.000", first("tn"), {"decimals": 9, "thousands": 9000}),
    (
        "mark in cutoff",
        b"study;cutoff;tp;fp;fn;tn\nA;1.000;7;2;3;8\nA;500;9;5;1;5",
        first("threshold"),
        {"thousands": 1000, "decimals": 1},
    ),
    (
        "hazard ratios",
        survival("ln_hr", RATIOS),
        first("ln_hr"),
        {"as headed": 2.2, "not logarithms": np.log(2.2)},
    ),
    (
        "hazard ratios",
        survival("hr", np.log(RATIOS)),
        first("ln_hr"),
        {"as headed": np.log(0.788), "logarithms": 0.788},
    ),
    (
        "hazard ratios",
        survival("hr", 1 / RATIOS),
        first("ln_hr"),
        {"as headed": np.log(0.455), "low against high": -np.log(0.455)},
    ),
    (
        "survival scale",
        lines(SURVIVAL + "ln_hr,se_ln_hr", "Ash,3,90,110,0.5,0.9,1,1", "Bay,3,60,75,68,81,,"),
        first("surv_high"),
        {"proportion": 0.5, "percentage": 0.005},
    ),
    (
        "variance of surv_high",
        lines(SURVIVAL + "se_surv_high", CURVES[0] + "4"),
        first("var_surv_high"),
        {"yes": 0.0016},
    ),
    (
        "one marker",
        lines(SURVIVAL + "marker", CURVES[0] + "p53", CURVES[1] + "Ki-67"),
        len,
        {"yes": 2},
    ),
    (
        "scale of y1",
        effects("y1", [0.5, 0.3, 0.8]),
        first("y1"),
        {"difference": 0.5, "ratio": np.log(0.5)},
    ),
    (
        "scale of y1",
        effects("logRR1", [0.5, 0.7, 0.8]),
        first("y1"),
        {"log ratio": 0.5, "ratio": np.log(0.5)},
    ),
    (
        "rows without figures",
        lines(OUTCOMES, "Children", *EFFECTS),
        len,
        {"remarks": 3, "studies": 4},
    ),
    ("sum of rows", lines(OUTCOMES, *EFFECTS, ",416,,,,"), len, {"total": 3, "study": 4}),
    ("same totals", lines(OUTCOMES, *EFFECTS, EFFECTS[0].replace("Ash", "Oak")), len, {"yes": 4}),
    (
        "repeated labels",
        lines(OUTCOMES, *EFFECTS, "Ash 2011,60,1,2,,"),
        total("n"),
        {"different people": 476, "largest only": 416},
    ),
]
KEYS = [key for key, *_ in QUESTIONS]


@pytest.mark.parametrize(("key", "source", "measure", "results"), QUESTIONS, ids=KEYS)
def test_each_guess_is_asked_and_each_answer_is_obeyed(key, source, measure, results):
    _, table, account = read_table(source)
    (question,) = account.questions
    guess = next(iter(results))
    assert (question.key, question.choices[0]) == (key, guess)
    assert measure(table.frame) == pytest.approx(results[guess])
    for answer, expected in results.items():
        _, table, account = read_table(source, answers={key: answer})
        assert key not in [question.key for question in account.questions]
        assert measure(table.frame) == pytest.approx(expected)


CHECKS = {
    "studies": lambda frame: check_studies(frame, minimum=1),
    "thresholds": check_thresholds,
    "survival": check_survival,
    "outcomes": check_outcomes,
}


@pytest.mark.parametrize(("key", "source", "measure", "results"), QUESTIONS, ids=KEYS)
def test_a_fit_neither_asks_again_nor_undoes_an_answer(key, source, measure, results):
    for answer in "", *results:
        kind, (frame, _), _ = read_table(source, answers={key: answer})
        with warnings.catch_warnings(action="error"):
            assert measure(CHECKS[kind](frame).frame) == pytest.approx(measure(frame))


@pytest.mark.parametrize(
    ("source", "option"),
    [
        (HIDDEN, {"exclude": "Bay 2012"}),
        (HIDDEN, {"where": {"study": ["Ash 2011", "Elm 2013"]}}),
        (MERGED, {"exclude": ["row 2", "row 3"]}),
        (SPLIT, {"exclude": "row 2"}),
        (ODD, {"exclude": "row 3"}),
        (RUNS, {"columns": {"test": ""}}),
        (CASES / "blank_test_cell.csv", {"where": {"test": "RIA"}}),
        (CASES / "blank_test_cell.csv", {"exclude": ["Elm", "Teak"]}),
        (SPELLED, {"columns": {"test": ""}}),
        (SUBGROUPS, {"where": {"who": "all"}}),
        (SUBGROUPS, {"subgroup": "Who"}),
        (SUBGROUPS, {"exclude": "Ash 2011 (2)"}),
        (SUBGROUPS, {"columns": {"test": "who"}}),
        (GROUPS, {"exclude": "row 3"}),
        (CASES / "wide_thresholds.csv", {"kind": "thresholds"}),
        (CASES / "wide_thresholds.csv", {"columns": {"threshold": "C_1"}}),
        (CASES / "row_number_as_label.csv", {"columns": {"study": "s"}, "where": {"algo": "2"}}),
        (CASES / "row_number_as_label.csv", {"columns": {"study": "s"}, "subgroup": "algo"}),
        (SWAPPED, {"columns": {"fp": "fn", "fn": "fp"}}),
        (effects("y1", [0.5, 0.3, 0.8]), {"ratio": "y1"}),
        (lines(OUTCOMES, "Children", *EFFECTS), {"exclude": "Children"}),
    ],
    ids=lambda value: str(value) if isinstance(value, dict) else "",
)
def test_an_option_that_settles_a_doubt_closes_its_question(source, option):
    assert asked(source) and not asked(source, **option)


def test_a_filter_cannot_clear_a_row_that_may_have_slid():
    assert asked(ODD, where={"note": ["x", "y"]}) == ["odd rows"]


def test_a_report_tells_the_reader_its_subgroup():
    assert (
        read(SUBGROUPS).account.questions and not read(SUBGROUPS, subgroup="who").account.questions
    )


def test_formulas_that_may_never_have_been_calculated():
    source = workbook([*SHEET, ["Oak", 9, "=1-1", 3, 40], ["Yew", "=4+4", 2, 3, 30]])
    with (
        zipfile.ZipFile(io.BytesIO(source)) as old,
        zipfile.ZipFile(file := io.BytesIO(), "w") as new,
    ):
        for name in old.namelist():
            xml = old.read(name).replace(b"<v></v>", b"<v />").replace(b"<v/>", b"<v />")
            new.writestr(name, xml.replace(b"<v />", b"<v>0</v>", 1).replace(b"<v />", b"<v>8</v>"))
    assert asked(file.getvalue()) == ["formulas"]


def test_the_advised_filter_leaves_each_study_once():
    (question,) = read_table(SUBGROUPS).account.questions
    where = next(part for part in parts_of(question) if isinstance(part, Option))
    assert where.value == {"who": "all"}


def test_an_alarm_ends_when_its_reading_is_confirmed():
    source = lines(COUNTS, *STUDIES, "Oak 2015,45,8,5,92")
    doubted, confirmed = read_table(source), read_table(source, answers={"same totals": "yes"})
    assert (doubted.account.size.people, confirmed.account.size.people) == (547, 697)
    assert not any(map(code_of, confirmed.table.notes))


def test_rows_of_different_people_count_as_studies():
    size = read_table(SUBGROUPS, answers={"repeated labels": "different people"}).account.size
    assert (size.studies, size.people, size.at_least) == (4, 624, False)


def test_thresholds_typed_with_their_units_are_not_pooled_unasked():
    source = lines("study,cutoff,tp,fp,fn,tn", "Ash,5 ng,9,5,1,5", "Ash,10 ng,7,2,3,8")
    (question,) = read_table(source).account.questions
    assert "number with no unit" in question and not asked(source, kind="studies")


@pytest.mark.parametrize("name", ["counts_twice_plain.csv", "counts_twice.csv"])
def test_a_copy_of_the_counts_is_no_second_test(name):
    size = read_table(CASES / name).account.size
    assert (size.studies, size.tests, size.people) == (6, 1, 1160)


def test_subgroups_beside_their_whole_are_asked_about():
    path = CASES / "counts_twice.csv"
    assert asked(path) == ["repeated labels"] and not asked(CASES / "counts_twice_plain.csv")
    for choice in {"where": {"ID": "everyone"}}, {"answers": {"repeated labels": "largest only"}}:
        _, table, account = read_table(path, **choice)
        assert (account.sentence, account.questions) == ("6 studies, 1,160 people.", ())
        assert table.frame["study"][0] == "Alder"


def test_rows_with_no_test_are_named_and_not_counted():
    _, table, account = read_table(CASES / "blank_test_cell.csv")
    assert (account.size.studies, account.size.people) == (6, 1013)
    assert [row.study for row in omissions(table.notes)] == ["Elm", "Teak"]
    with pytest.warns(fd.DataWarning, match=r"no test for Elm \(row 4\); Teak \(row 8\)"):
        assert len(fd.read_studies(CASES / "blank_test_cell.csv")) == 8


def test_a_header_that_says_what_the_user_does_is_not_queried():
    poor = lines(COUNTS, "Ash,5,92,45,8", "Bay,9,61,30,12", "Elm,14,180,71,20")
    assert not asked(poor, columns={cell: cell for cell in CELLS})
    assert asked(poor.replace(b"tp", b"a"), columns={"tp": "a"}) == ["chosen direction"]


@pytest.mark.parametrize(
    "name", ["ivd", "cd64", "telomerase", "feno", "ki67", "ki67_curves", "back_pain"]
)
def test_shipped_data_raise_no_question(name):
    assert not asked(data_folder() / f"{name}.csv") and not asked(fd.load(name))
