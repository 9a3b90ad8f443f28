"""``filedrawer report`` as its users meet it: files in, a page and JSON out."""

import io
import json
import os
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import filedrawer as fd
from filedrawer.cli import main, terminal
from filedrawer.notes import Note, Option
from filedrawer.report import files
from filedrawer.report.analyse import studies

TWO = "study,tp,fp,fn,tn\nLee,25,1,8,25\nRoy,17,3,4,11\n"


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def review(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "review.csv"
    path.write_text(TWO, encoding="utf-8")
    return path


def test_the_page_is_written_and_progress_goes_to_stderr(review, capsys):
    assert main(["report", "review.csv"]) == 0
    out, err = capsys.readouterr()
    assert out == ""
    assert "The binomial GLMM" in err and err.endswith("wrote review-report.html\n")
    assert "skipped" not in err
    page = review.with_name("review-report.html").read_text(encoding="utf-8")
    assert page == fd.make_report("review.csv").html


def test_the_installed_command_prints_only_json(review):
    command = [sys.executable, "-m", "filedrawer", "report", "review.csv", "--json", "--quiet"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    results = strict(done.stdout)
    assert (results["format"], results["format_version"]) == ("filedrawer-report", 1)
    assert list(results["results"]["summary"]) == ["sensitivity", "specificity"]
    assert done.stderr == ""
    assert os.listdir() == ["review.csv"]


def test_the_reading_options_reach_the_reader(review, capsys):
    from openpyxl import Workbook

    book = Workbook()
    rows = [["Paper", "Hits, all", "Alarms", "FN", "TN", "Age"], ["A", 25, 1, 8, 25, "adult"]]
    rows += [["B", 17, 3, 4, 11, "Old"], ["C", 9, 2, 3, "broken", "child"]]
    for sheet in (book.active, book.create_sheet("Final")):
        for row in rows:
            sheet.append(row)
    book.save("review.xlsx")
    options = ["--columns", "tp=Hits, all,fp=Alarms", "--columns", "study=Paper"]
    options += ["--where", "age=Adult", "--where", "age=old", "--prevalence", "7%,0.3"]
    assert main(["report", "review.xlsx", *options]) == 1
    assert "as in --sheet Sheet" in capsys.readouterr().err
    assert main(["report", "review.xlsx", "--sheet", "Final", "--json", *options]) == 0
    results = strict(capsys.readouterr().out)
    assert [row["tp"] for row in results["results"]["studies"]] == [25, 17]
    assert results["options"]["prevalence"] == [0.07, 0.3]
    repeated = {}
    exec(results["python"], repeated)
    assert repeated["studies"]["study"].tolist() == ["A", "B"]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", [], "empty"),
        ("a,b\n1,2\n", [], "fit no kind of table"),
        ("a,b,c,d\n1,2,3,4\n", [], '--columns "tp=your header"'),
        (TWO.replace("17", "-17"), [], "Roy"),
        (TWO.rsplit("Roy")[0], [], "at least 2"),
        (TWO, ["--subgroup", "age"], "'age'"),
        (TWO, ["--where", "study=Kim"], "'Lee' (1 row); 'Roy' (1 row)"),
        (TWO, ["--prevalence", "20"], "prevalence"),
        (TWO, ["--prevalence", "nan"], "prevalence"),
        (TWO, ["--tipping", "75"], "tipping"),
        (TWO, ["--tipping", "0.7,0.8"], "Give --tipping one value"),
        (TWO, ["--min-sensitivity", "80"], "--min-sensitivity"),
        (TWO, ["--exclude", "Kim"], "'Kim'"),
        (TWO, ["--priors", "paper"], "--priors does not apply"),
        (TWO, ["--time", "3"], "--time does not apply"),
        (TWO, ["--beta-max", "0"], "--beta-max 0.0 is not allowed"),
        (TWO, ["--seed", "-1"], "--seed -1 is not allowed"),
        (TWO, ["--encoding", "klingon"], "klingon"),
        ("study,threshold,tp,fp,fn,tn\nLee,1,5,5,5,5\nLee,2,8,2,2,8\n", [], "Lee"),
        ("study,time,n_high,n_low,surv_high,surv_low\nA,1,9,9,.5,.7\n", [], "--censoring-rate"),
        ("study,n,RR1,se1,y2,se2\nA,9,2,1,3,1\n", ["--tipping", "0"], "ratio above 0"),
    ],
)
def test_bad_input_gets_a_message_and_no_page(review, capsys, text, options, message):
    review.write_text(text, encoding="utf-8")
    assert main(["report", "review.csv", "--json", "-o", "out.html", "-q", *options]) == 1
    out, err = capsys.readouterr()
    assert out == "" and err.startswith("filedrawer: error: ") and "Traceback" not in err
    assert message in err and "unexpectedly" not in err
    assert os.listdir() == ["review.csv"]


def test_a_label_that_looks_like_an_option_stays_as_typed(review, capsys):
    review.write_text(TWO + "Lee (time=3),7,NR,1,9\n", encoding="utf-8")
    assert main(["report", "review.csv", "--json"]) == 0
    assert "Lee (time=3)" in capsys.readouterr().err
    review.write_text(TWO + "Lee (time=3),7,-1,1,9\n", encoding="utf-8")
    assert main(["report", "review.csv", "--json"]) == 1
    assert "Lee (time=3)" in capsys.readouterr().err


def test_a_warning_names_its_option_as_a_flag(review, monkeypatch, capsys):
    def fit_glmm(*args, **options):
        warnings.warn(fd.FitWarning(Note("Try ", Option("where"), ".")), stacklevel=1)
        return fd.fit_glmm(*args, **options)

    monkeypatch.setattr(studies, "fit_glmm", fit_glmm)
    assert main(["report", "review.csv", "--json"]) == 0
    out, err = capsys.readouterr()
    assert "warning: Try --where." in err
    assert "Try the option “where”." in [note["text"] for note in strict(out)["notes"]]


def test_labels_with_commas_can_be_excluded_and_minimums_given_as_percentages(review, capsys):
    review.write_text(TWO + '"Kim, Wu",7,2,1,9\nDas,8,2,2,9\n', encoding="utf-8")
    options = ["--exclude", "Kim, Wu", "--exclude", "Das", "--min-specificity", "80%"]
    assert main(["report", "review.csv", "--json", *options]) == 0
    results = strict(capsys.readouterr().out)
    assert [row["study"] for row in results["results"]["studies"]] == ["Lee", "Roy"]
    assert results["options"]["min_specificity"] == 0.8


@pytest.mark.parametrize(
    ("arguments", "written"),
    [
        (["report", "review.csv", "--json", "-o", "報告.html"], "報告.html"),
        (["student", "one.ipynb", "-o", "報告"], "報告/one.ipynb"),
    ],
)
def test_a_western_console_survives_other_scripts(review, monkeypatch, arguments, written):
    review.write_text(TWO + "王,7,NR,1,9\n", encoding="utf-8")
    review.with_name("one.ipynb").write_text('{"cells": []}', encoding="utf-8")
    console = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    monkeypatch.setattr(sys, "stderr", console)
    assert main(arguments) == 0
    assert os.path.exists(written) and rb"\u5831\u544a" in console.buffer.getvalue()


@pytest.mark.parametrize("option", [["--where", "CRP"], ["--prevalence", "few"], ["--kind", "x"]])
def test_bad_usage_exits_with_2(option):
    with pytest.raises(SystemExit, match="2"):
        main(["report", "review.csv", *option])


@pytest.mark.parametrize("spelling", ["review.csv", "sub/../review.csv", "soft.html", "hard.html"])
def test_the_input_is_never_overwritten(review, capsys, spelling):
    os.mkdir("sub")
    if link := {"soft.html": os.symlink, "hard.html": os.link}.get(spelling):
        try:
            link(review, spelling)
        except OSError:
            pytest.skip("this account or file system cannot make such a link")
    assert main(["report", str(review), "-o", spelling]) == 1
    assert "is the file being analysed" in capsys.readouterr().err
    with pytest.raises(fd.DataError, match="being analysed"):
        fd.make_report(review).save(spelling)
    assert review.read_text(encoding="utf-8") == TWO


@pytest.mark.parametrize("output", ["other.csv", ".", "absent/out.html", "absent/"])
def test_an_unfit_output_is_refused_before_any_work(review, capsys, output):
    review.with_name("other.csv").write_text("precious", encoding="utf-8")
    assert main(["report", "review.csv", "-o", output]) == 1
    assert capsys.readouterr().err.startswith("filedrawer: error:")
    assert review.with_name("other.csv").read_text(encoding="utf-8") == "precious"


@pytest.mark.parametrize(("fault", "status"), [(OSError(28, "Full"), 1), (KeyboardInterrupt, 130)])
def test_a_failed_write_leaves_the_old_report(review, monkeypatch, fault, status):
    def fail(_):
        raise fault

    old = review.with_name("out.html")
    old.write_text("the old report", encoding="utf-8")
    monkeypatch.setattr(files.os, "fsync", fail)
    assert main(["report", "review.csv", "-o", "out.html"]) == status
    assert old.read_text(encoding="utf-8") == "the old report"
    assert sorted(os.listdir()) == ["out.html", "review.csv"]


def test_a_fault_in_the_library_is_not_a_traceback(review, monkeypatch, capsys):
    review.write_text(TWO + "Kim,7,2,1,9\n", encoding="utf-8")
    monkeypatch.setattr(studies, "regression_tests", lambda studies: 1 / 0)
    assert main(["report", "review.csv"]) == 1
    assert "ZeroDivisionError" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "scan"), [("telomerase", "scan_selection"), ("ki67", "scan_prognosis")]
)
def test_beta_max_bounds_the_scan(review, capsys, name, scan):
    fd.load(name).head(5).to_csv(review, index=False)
    assert main(["report", "review.csv", "--json", "--beta-max", "0.25"]) == 0
    results = strict(capsys.readouterr().out)
    assert max(row["beta"] or 0 for row in results["results"]["selection"]) == 0.25
    assert "beta_max=0.25" in results["python"].split(scan)[1].splitlines()[0]
    assert main(["report", "review.csv", "-o", "out.html", "--beta-max", "0.25"]) == 0
    assert "steepest selection allowed, 0.25" in Path("out.html").read_text(encoding="utf-8")


def test_a_folder_is_refused_as_one(review, capsys):
    assert main(["report", "."]) == 1
    assert "is a folder. Give a file in it" in capsys.readouterr().err


def test_a_suggested_option_can_be_pasted_into_a_shell():
    flag = terminal._as_flag(Option("where", {"test": 'LSM "any cut-off"'}))
    assert shlex.split(flag) == ["--where", 'test=LSM "any cut-off"']


def test_the_first_page_says_which_rows_were_kept():
    rows = b"study,site,tp,fp,fn,tn\nLee,ward,25,1,8,25\nRoy,ward,17,3,4,11\nKim,home,9,2,3,20\n"
    report = fd.make_report(rows, where={"site": "ward"})
    assert "Kept the 2 of 3 rows with site = ward." in " ".join(repr(report).split())
    assert report.html.count("Kept the 2 of 3") == 1
