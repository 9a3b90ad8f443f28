"""The first page: open questions before all else, one study in words, and every row left out."""

import io
import json
import shlex
import warnings
import zipfile
from pathlib import Path

import docx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import filedrawer as fd
from filedrawer.cli import main
from filedrawer.notes import Note
from filedrawer.report.analyse import studies
from filedrawer.report.document.blocks import TableBlock
from filedrawer.report.pipeline import bytes_of, document_of, report_on
from filedrawer.report.questions import CARRIED
from filedrawer.report.reading import read
from filedrawer.report.review import Review, pack
from filedrawer.tables.questions import pose

CASES = Path(__file__).parents[1] / "reading" / "cases"
SEVERAL = b"study,y,se,n\nAsh,-1,0.2,50\nAsh,-0.9,0.2,50\nBay,-1.1,0.2,70\nElm,-1,0.2,80\n"
WAITING = "Not judged: a question is open."
DOUBT = pose("units", "The units may differ.", ["same", "mixed"], "")


def first_page(report):
    return " ".join(repr(report).split())


def conclusions(report):
    blocks = document_of(report).sections[0].blocks
    table = next(block for block in blocks if isinstance(block, TableBlock))
    rows = [row for row in table.rows if len(row) > 1]
    assert all(row[1].startswith(WAITING) == (row[2] == row[3] == WAITING) for row in rows)
    return [row[1].partition(" Of 1,000")[0] for row in rows]


def with_notes(table, *notes, arms=("", ""), **options):
    """The report on a table whose reader had these things to say."""
    reading = read(table)
    account = reading.account._replace(arms=arms)
    return report_on(reading._replace(notes=(*reading.notes, *notes), account=account), **options)


def two_outcomes(risk=None):
    """Two clear benefits in four trials, and a fifth trial that gave only a third outcome."""
    rows = [(f"T{i}", name, -1 - i / 20, 0.1, None) for name in ("Pain", "Rash") for i in range(4)]
    rows += [("T4", "Pain", np.nan, np.nan, risk), ("T4", "Rash", np.nan, np.nan, risk)]
    return pd.DataFrame(rows, columns=["study", "outcome", "y", "se", "risk"]).assign(n=50)


def test_a_question_stands_first_in_every_format():
    report = fd.make_report(SEVERAL, better={"*": "lower"})
    (question,) = report.results["questions"]
    assert (question["key"], question["choices"]) == ("several effects", ["yes"])
    with zipfile.ZipFile(io.BytesIO(bytes_of(report, ".zip"))) as archive:
        captions = archive.read("captions.txt").decode()
    word = docx.Document(io.BytesIO(bytes_of(report, ".docx")))
    for text in report.html, captions, "\n".join(one.text for one in word.paragraphs):
        assert text.count(question["text"]) == 1
        assert text.index(question["text"]) < text.index("3 trials, 1 outcome, 200 people")
    assert "“several effects=yes”" in question["text"]
    assert first_page(report).index("answers={'several") < first_page(report).index("3 trials")


def test_the_figures_are_given_but_the_verdict_waits_for_the_answer():
    asked = fd.make_report(SEVERAL, better={"*": "lower"})
    answered = fd.make_report(SEVERAL, better={"*": "lower"}, answers={"several effects": "yes"})
    assert asked.results["results"] == answered.results["results"]
    assert conclusions(asked) == [WAITING] and "favours the treatment" in conclusions(answered)[0]
    assert "−1.00 (" in first_page(asked) and "−1.00" not in asked.results["paragraph"]
    assert answered.results["questions"] == [] and "−1.00" in answered.results["paragraph"]


def test_the_command_prints_an_option_that_settles_the_question(tmp_path, capsys):
    (path := tmp_path / "several.csv").write_bytes(SEVERAL)
    assert main(["report", str(path), "--json"]) == 0
    (line,) = (one for one in capsys.readouterr().err.splitlines() if "--answers" in one)
    assert line.startswith("filedrawer: question: ")
    pasted = shlex.split(line[line.index("--answers") :].removesuffix("."))
    assert main(["report", str(path), "--json", *pasted]) == 0
    assert json.loads(capsys.readouterr().out)["questions"] == []


@pytest.mark.parametrize(
    ("table", "options", "verdicts"),
    [
        (fd.load("telomerase").head(3), {"min_sensitivity": 0.3}, ["Met", "met the minimum"]),
        (fd.load("telomerase").head(3), {}, ["would lower"]),
        (fd.load("telomerase").head(6).assign(test=[*"AAABBB"]), {}, ["B had a sensitivity"]),
        (fd.load("telomerase").head(3).assign(g=[*"aab"]), {"subgroup": "g"}, ["By g, "]),
        (fd.load("ki67").head(3), {"min_specificity": 0.99}, ["Not met", "fell short"]),
        (
            CASES / "smoothing_overrides_headline.csv",
            {"min_sensitivity": 0.4},
            ["Uncertain", "Thresholds whose"],
        ),
        (fd.load("back_pain").dropna().head(5), {}, ["For outcome 1, the interval"]),
    ],
)
def test_no_kind_of_table_gets_a_verdict_or_a_draft_on_a_guess(table, options, verdicts):
    clear, doubtful = with_notes(table, **options), with_notes(table, DOUBT, **options)
    for verdict in verdicts:
        assert verdict in first_page(clear) and verdict not in first_page(doubtful)
    _methods, results = document_of(doubtful).paragraph.text.split("\n\n")
    assert results.startswith("[The results are drafted once")


@pytest.mark.parametrize(
    ("outcomes", "waiting"),
    [(["Rash"], [False, True]), ([], [True, True]), (["Renamed since"], [True, True])],
)
def test_a_question_holds_back_only_its_own_outcomes(outcomes, waiting):
    report = with_notes(two_outcomes(), pose("k", "Doubt.", ["yes"], "", outcomes))
    assert [one == WAITING for one in conclusions(report)] == waiting
    draft = report.results["paragraph"]
    assert [f"For “{name}”" not in draft for name in ("Pain", "Rash")] == waiting
    assert report.results["questions"][0]["outcomes"] == outcomes


@pytest.mark.parametrize(
    ("innocent", "still_open"),
    [
        (None, [["Pain", "Rash"]]),
        ({"Pain": "T4"}, [["Rash"]]),
        ({"Rash": "unclear"}, [["Pain"]]),
        ({"*": "unclear"}, []),
    ],
)
def test_innocent_gaps_settle_the_question_on_them(innocent, still_open):
    question = pose("gaps", Note("Are these gaps?", code="gaps_unclear"), ["yes"], "")
    report = with_notes(two_outcomes("unclear"), question, innocent=innocent)
    assert [one["outcomes"] for one in report.results["questions"]] == still_open
    assert conclusions(report).count(WAITING) == sum(map(len, still_open))
    assert ("Are these gaps?" in json.dumps(report.results)) == bool(still_open)


def test_a_question_of_a_reader_stays_open_in_its_dataframe():
    table = two_outcomes()
    table.attrs["notes"] = (DOUBT,)
    assert conclusions(fd.make_report(table)) == [WAITING, WAITING]
    assert fd.make_report(table, answers={"units": "same"}).results["questions"] == []
    with pytest.raises(fd.DataError, match="Read its file again"):
        fd.make_report(table, answers={"units": "mixed"})
    with warnings.catch_warnings(action="ignore"):
        assert len(fd.make_report(fd.read_trials(SEVERAL)).results["questions"]) == 1
    answered = fd.read_trials(SEVERAL, answers={"several effects": "yes"})
    assert fd.make_report(answered).results["questions"] == []


def test_a_saved_review_keeps_its_answers_and_the_questions_of_its_original():
    options, carried = {"answers": {"several effects": "yes"}}, {"In a.rm5: doubt.": CARRIED}
    assert fd.make_report(pack(Review("a.csv", SEVERAL, options))).results["questions"] == []
    saved = pack(Review("a.csv", SEVERAL, options, warnings=carried))
    report = fd.make_report(saved)
    assert conclusions(report) == [WAITING] and "In a.rm5: doubt." in first_page(report)
    older = pack(Review("a.csv", SEVERAL, options, warnings={"Formulas.": "uncalculated"}))
    assert conclusions(fd.make_report(older)) == [WAITING]
    assert fd.make_report(saved, answers={"before editing": "yes"}).results["questions"] == []


@pytest.mark.parametrize(
    ("table", "sentence"),
    [
        (
            "study,tp,fp,fn,tn\nLee,25,1,8,20\nRoy,17,3,4,11",
            "Lee: the test was positive in 25 of 33 people with the condition, and in 1 of 21 "
            "without it.",
        ),
        (
            "study,logit_sens,logit_spec,var_logit_sens,var_logit_spec\nLee,0,2,1,1\nRoy,1,3,1,1",
            "Lee: sensitivity was 50.0% and specificity 88.1%.",
        ),
        (
            "study,threshold,tp,fp,fn,tn\nLee,5,4,1,6,19\nLee,9,8,5,2,15\nRoy,5,5,2,5,9",
            "Lee: at a threshold of 5, the test was positive in 4 of 10 people with the condition, "
            "and in 1 of 20 without it. Values below a threshold are taken to be positive.",
        ),
        (
            "study,time,n_high,n_low,surv_high,surv_low,ln_hr,se_ln_hr,median_follow_up\n"
            "Lee,3,40,60,0.5,0.8,1,0.4,5",
            "Lee: at time 3, 50.0% of 40 patients with a high marker were free of the event, and "
            "80.0% of 60 with a low one. The hazard ratio of high against low was 2.72.",
        ),
        (
            "study,n,RR1,lower1,upper1,y2,se2\nLee,120,0.5,0.25,1,-3,1\nRoy,80,0.8,0.4,1.6,,",
            "Lee: the ratio for “Outcome 1” was 0.500 (95% CI 0.250 to 1.00) and the effect for "
            "“Outcome 2” was -3.00 (95% CI -4.96 to -1.04).",
        ),
        (
            "study,outcome,mean_t,sd_t,n_t,mean_c,sd_c,n_c\nLee,Pain,2.4,1.1,30,3.5,1.2,31",
            "Lee, on “Pain”: the mean was 2.4 (SD 1.1) in 30 people with the treatment, and 3.5 "
            "(SD 1.2) in 31 people with the control. Neither direction is taken to be better.",
        ),
        (
            "study,outcome,measure,y,se\nLee,Death,hr,-0.6931,0.3537",
            "Lee, on “Death”: the hazard ratio for the treatment against the control was 0.500 "
            "(95% CI 0.250 to 1.00).",
        ),
    ],
)
def test_one_study_is_read_back(table, sentence):
    assert f"As read: {sentence}" in first_page(fd.make_report(table.encode()))


def test_a_trial_is_read_back_with_its_arms_and_the_better_direction():
    table = b"study,outcome,events_t,n_t,events_c,n_c\nAlder,Death,10,100,22,101\n"
    report = with_notes(table, arms=("Tight control", "<b>Usual"), better={"Death": "lower"})
    assert (
        "10 of 100 had the event with “Tight control”, and 22 of 101 with “<b>Usual”. Lower is "
        "taken to be better."
    ) in first_page(report)
    assert "<b>" not in report.html


def test_the_counts_are_those_analysed():
    page = first_page(fd.make_report(CASES / "blank_test_cell.csv"))
    assert "6 studies, 2 tests, 1,013 people" in page and "Elm" in page and "Teak" in page
    assert "4 trials, 1 outcome, 400 people" in first_page(
        fd.make_report(CASES / "people_counted_per_effect.csv")
    )
    with_a_gap = b"study,outcome,y,se,n\nAsh,A,1,1,50\nAsh,A,2,1,50\nBay,B,1,1,70\n"
    assert read(with_a_gap).account.size.people == 120
    rows = fd.load("ki67").head(3).assign(time=[3, 3, 5])
    people = rows[["n_high", "n_low"]].head(2).to_numpy().sum()
    page = first_page(fd.make_report(rows))
    assert f"2 studies, {people} people" in page and rows["study"][2] in page


@pytest.mark.parametrize("code", ["not_pooled", "method"])
def test_what_the_file_says_of_its_analysis_is_on_the_first_page(code):
    report = with_notes(two_outcomes(), Note("As the file says.", code=code))
    assert "As the file says." in first_page(report) and report.html.count("As the file says") == 1


def test_a_warning_or_a_skip_elsewhere_is_there_in_words():
    report = fd.make_report(CASES / "warning_under_wrong_test.csv")
    assert "Under “The studies”: A: Some studies have rows at several" in first_page(report)
    assert "1 warning" not in report.html


def test_each_threshold_is_pooled_by_itself_and_a_step_the_wrong_way_is_explained():
    report = fd.make_report(CASES / "smoothing_overrides_headline.csv")
    assert f"Summary (95% CI) {(88 + 42) / 150:.1%} (" in first_page(report)
    assert "sensitivity rises from 45.0% at 10 to 86.7% at 20" in first_page(report)
    assert "different studies contribute" in first_page(report)
    smooth = [row["sensitivity"] for row in report.results["results"]["monotone"]]
    assert smooth == sorted(smooth, reverse=True)


def test_two_trials_get_usable_limits_and_a_caution():
    report = fd.make_report(CASES / "two_trials.csv")
    limits = report.results["results"]["pooled"]["Outcome"]
    assert 0.01 < limits["lower"] < 3 / 9 and 30 / 9 < limits["upper"] < 100
    assert "Two results cannot show how much trials differ" in first_page(report)
    assert conclusions(report) == ["No clear difference was shown."]


@pytest.mark.parametrize(
    ("name", "cure"),
    [("x.pdf", "print that to PDF"), ("x.DOC", "report.docx"), ("x.xlsx", "report.zip")],
)
def test_a_format_that_is_not_written_is_refused_with_the_cure(tmp_path, capsys, name, cure):
    with pytest.raises(fd.DataError, match=cure):
        fd.make_report(SEVERAL).save(tmp_path / name)
    assert main(["report", str(CASES / "two_trials.csv"), "-o", str(tmp_path / name)]) == 1
    assert cure in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["report", "report.v2"])
def test_an_unknown_ending_gives_the_page(tmp_path, name):
    fd.make_report(SEVERAL).save(tmp_path / name)
    assert "<!doctype html>" in (tmp_path / name).read_text(encoding="utf-8")


def cells(report):
    """The first page's first column, by measure and row."""
    blocks, found, measure = document_of(report).sections[0].blocks, {}, ""
    for label, *values in next(one for one in blocks if isinstance(one, TableBlock)).rows:
        if values:
            found[measure, label] = values[0]
        else:
            measure = label.lower()
    return found


def test_the_reviewer_chooses_the_thresholds_and_gives_a_prevalence():
    path = CASES / "smoothing_overrides_headline.csv"
    report = fd.make_report(path, thresholds=[40, 5], prevalence=0.2, min_sensitivity=0.5)
    assert "At 5 At 40" in first_page(report) and "At 20" not in first_page(report)
    # At 5, Elm alone found 34 of 40 cases, and cleared 190 of 340 others.
    found = cells(report)
    missed = found["sensitivity", "Missed, per 1,000 tested at a prevalence of 20%"]
    limits = binomtest(6, 40).proportion_ci()
    assert missed == f"30 ({200 * limits.low:.0f} to {200 * limits.high:.0f})"
    alarms = found["specificity", "False alarms, per 1,000 tested at a prevalence of 20%"]
    assert alarms.startswith(f"{800 * 150 / 340:.0f} (")
    assert found["sensitivity", "Minimum of 50%"] == "Uncertain: one study"
    assert f"it would miss {missed} of the 200" in report.results["paragraph"]
    with pytest.raises(fd.DataError, match="choose from: 5, 10, 20, 40"):
        fd.make_report(path, thresholds=30)


def test_a_test_without_the_chosen_thresholds_keeps_its_own():
    rows = pd.read_csv(CASES / "smoothing_overrides_headline.csv")
    both = pd.concat([rows.assign(test="A"), rows.assign(test="B", cutoff=rows["cutoff"] / 100)])
    assert "A at 40 B at 0.2 B at 0.4" in first_page(fd.make_report(both, thresholds=40))


def rated(*risks, cut_offs=10):
    """Three studies with a sensitivity near 95%, and then two near 60%."""
    counts = {"tp": [95, 96, 94, 12, 13], "fn": [5, 4, 6, 8, 7], "fp": 10, "tn": range(90, 95)}
    return pd.DataFrame({"study": [*"ABCDE"], **counts, "rob_PS": risks, "cutoff": cut_offs})


def test_bias_and_cut_offs_stand_beside_the_verdict():
    table = rated("high", "high", "unclear", "low", "low", cut_offs=[10, 10, 20, 20, 20])
    found = cells(fd.make_report(table, min_sensitivity=0.5, kind="studies"))
    assert found["", "At high risk of bias"] == "2 of 5" and "Differ" in found["", "Cut-offs"]
    low = found["sensitivity", "In the studies at low risk of bias"]
    assert low.startswith(f"2 studies: {25 / 40:.1%} (")
    verdict = found["sensitivity", "Minimum of 50%"]
    assert verdict.startswith("Met, but the cut-offs differ, studies at low risk of bias do not")


@pytest.mark.parametrize(
    ("risks", "cell", "doubted"),
    [
        (["low", "low", "low", "high", "high"], "3 studies: 95.0% (", False),
        (["low", "high", "high", "high", "high"], "1 study: 95.0% (", True),
        (["unclear", "high", "high", "high", "high"], "There are none", True),
    ],
)
def test_the_studies_at_low_risk_have_their_own_result(risks, cell, doubted):
    found = cells(fd.make_report(rated(*risks), min_sensitivity=0.5))
    assert found["sensitivity", "In the studies at low risk of bias"].startswith(cell)
    assert ("rests on studies at high risk" in found["sensitivity", "Minimum of 50%"]) == doubted
    assert ("", "Cut-offs") not in found


def test_every_study_on_which_a_verdict_hangs_is_named():
    table, least = fd.load("telomerase"), 0.68
    without = (fd.fit_glmm(table.drop(index=i)) for i in table.index)
    lower = [fit.summary(intervals="small_sample")["lower"]["sensitivity"] for fit in without]
    needed = table["study"][np.array(lower) < least].tolist()
    draft = document_of(fd.make_report(table, min_sensitivity=least)).paragraph.text
    named = draft.partition("Leaving out any one of ")[2].partition(" made it")[0]
    assert len(needed) > 4 and sorted(named.replace(" and", ",").split(", ")) == sorted(needed)


def test_if_only_some_studies_were_left_out_the_draft_says_so(monkeypatch):
    monkeypatch.setattr(studies, "_MOST_OMITTED", 5)
    monkeypatch.setattr(studies, "_HELPFUL", 3)
    report = fd.make_report(fd.load("telomerase"), min_sensitivity=0.675)
    assert "Only the 3 studies that help most were tried." in document_of(report).paragraph.text
