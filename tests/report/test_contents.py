"""What a report of each kind says, and that its own Python lines repeat it."""

import base64
import json
import re
import subprocess
import sys
import warnings
from html import unescape
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.notes import ForPython, Note, Option
from filedrawer.report.analyse import studies as analyse_studies
from filedrawer.report.document import findings
from filedrawer.report.results import plain

LABELS = ["<script>alert(1)</script>", "$5 or $6", "_a_b & 'c'", "王 {{ 1 + 1 }}"]


def tables():
    accuracy = fd.load("telomerase").head(8).assign(rob_PS=["low", "high"] * 4)
    accuracy["Index test"] = np.repeat(["_x $1$", "<b>y"], 4)
    accuracy["study"] = LABELS * 2
    thresholds = fd.load("pcr_simulated").groupby("study").head(2)
    survival = fd.load("ki67").query("study != 'Veronese'").head(8)
    outcomes = fd.load("heart_failure_simulated").head(20)
    trials = fd.load("topiramate").replace("Seizure freedom", "<b>Cost in $ or $")
    trials["study"] = trials["study"].replace(dict(zip(trials["study"][1:], LABELS, strict=False)))
    for frame in (thresholds, survival, outcomes):
        frame["study"] = frame["study"].replace(
            dict(zip(frame["study"].unique(), LABELS, strict=False))
        )
    return {
        "studies": (accuracy, {"tipping": 0.7, "measure": "specificity", "prevalence": 0.2}),
        "thresholds": (thresholds, {"tipping": 0.8, "rng": 5}),
        "survival": (survival, {}),
        "outcomes": (outcomes.assign(y1=np.exp(outcomes["y1"])), {"ratio": "y1", "rng": 7}),
        "trials": (trials, {"better": {"halved": "higher"}, "innocent": {"cost": "Zhang"}}),
    }


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("report")


@pytest.fixture(scope="module")
def reports(folder):
    made = {}
    for kind, (frame, options) in tables().items():
        (folder / kind).mkdir()
        path = folder / kind / "it's a &lt;review.csv"
        frame.to_csv(path, index=False)
        made[kind] = fd.make_report(path, **options)
    return made


@pytest.fixture(params=["studies", "thresholds", "survival", "outcomes", "trials"])
def report(reports, request):
    assert reports[request.param].results["kind"] == request.param
    return reports[request.param]


def text_in_figures(html):
    pictures = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', html)
    return ["\n".join(ElementTree.fromstring(base64.b64decode(p)).itertext()) for p in pictures]


def test_the_python_lines_give_every_result_and_note(report, folder, monkeypatch):
    monkeypatch.chdir(folder / report.results["kind"])
    assert folder.name not in report.html + report.results["python"]
    variables = {}
    with warnings.catch_warnings(action="ignore"):
        exec(report.results["python"], variables)
        (figures,) = re.findall(r"(?s)<code>(fd\.plot.*?)</code>", report.html)
        assert "converged" not in figures
        exec(unescape(figures), variables)
    plt.close("all")
    assert report.results["skipped"] == []
    results = dict(report.results["results"])
    for place, test in enumerate(results.pop("tests", {}).values(), 1):
        results |= {f"{name}_{place}": value for name, value in test.items()}
    for name, value in results.items():
        assert plain(variables[name]) == value, name


def test_the_page_holds_what_the_json_does(report):
    results, page = json.loads(json.dumps(report.results, allow_nan=False)), unescape(report.html)
    assert results == report.results
    assert results["references"] and "filedrawer" in results["versions"]
    further = "Further results for the JSON"
    notes = [note["text"] for note in results["notes"] if note["section"] != further]
    script = results["python"].partition("# For the JSON alone")[0]
    for text in [results["paragraph"], script, *results["references"], *notes]:
        assert text in page
    assert f"Seed: {results['seed']}." in page
    assert not re.search(r"\bnan\b|Figure not drawn", re.sub(r'src="[^"]+"', "", page))


def test_no_note_advises_python(report):
    told = " ".join([repr(report), *(note["text"] for note in report.results["notes"])])
    assert not re.search(r"\w=|\b(fit|read|scan)_\w|\bin fits\b|--\w", told)


def test_labels_appear_as_typed_in_text_and_plots(report):
    figures = text_in_figures(report.html)
    for label in LABELS:
        assert label in unescape(report.html)
        assert any(label in figure for figure in figures)
    assert not re.search("<script|<b>|&lt;review", report.html + report._repr_html_())


def test_the_page_needs_no_other_file_and_describes_its_figures(report):
    addresses = re.findall(r'(?:src|href)="([^"]*)"', report.html)
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert all(f'id="{to[1:]}"' in report.html for to in addresses if to[0] == "#")
    alts = re.findall(r'<img alt="([^"]*)"', report.html)
    assert len(alts) == report.html.count("<img") >= 3
    assert all(len(alt.split()) > 3 for alt in alts)


def test_made_up_data_say_so_under_any_name(reports):
    for kind, word in (("thresholds", "simulated"), ("survival", "reconstructed")):
        assert word in reports[kind].results["paragraph"]
    assert "simulated" in reports["outcomes"].results["source"]["origin"]
    assert reports["studies"].results["source"]["caveat"] is False


def test_two_tests_are_compared_without_being_asked(reports):
    report = reports["studies"]
    assert {"group_tests", "paired_tests", "quadas", "hsroc"} <= report.results["results"].keys()
    assert "4 studies, 8 tables, 2 tests" in repr(report)
    assert any("_x $1$" in figure for figure in text_in_figures(report.html))


def test_the_paragraph_quotes_the_fit(reports):
    estimate, lower, upper = (
        fd.fit_glmm(fd.load("telomerase").head(4)).summary(intervals="small_sample").iloc[0]
    )
    quoted = f"sensitivity was {estimate:.1%} (95% CI {lower:.1%} to {upper:.1%})"
    assert quoted in reports["studies"].results["paragraph"]
    assert "In 4 studies" in reports["studies"].results["paragraph"]


def test_a_ratio_is_reported_as_a_ratio_against_one(reports):
    results = reports["outcomes"].results
    assert results["options"]["tipping"] == [1, 0]
    ratio = np.exp(results["results"]["summary"]["mu1"]["estimate"])
    assert f"before adjustment and {ratio:#.3g} (" in results["paragraph"]


def test_each_test_keeps_its_own_thresholds():
    rows = fd.load("feno").query("threshold in (20, 30)").head(6)
    both = pd.concat([rows.assign(test="A"), rows.assign(test="B", tp=rows["tp"] + 5)])
    results = fd.make_report(both).results
    assert results["options"]["groups"] == ["A", "B"]
    assert results["results"]["reported_1"] == plain(
        fd.fit_thresholds(rows, imputation="none").table
    )


def test_a_row_that_is_left_out_gets_a_warning():
    report = fd.make_report(b"tp,fp,fn,tn\n10,0,2,20\n12,0,5,30\n8,0,1,9\n7,NR,1,9\n")
    assert any(note["warning"] and "row 5" in note["text"] for note in report.results["notes"])


def test_two_survival_studies_still_get_a_report():
    report = fd.make_report(fd.load("ki67").head(2))
    assert len(report.results["results"]["accuracy"]) == 2
    assert "Pooling needs three studies" in report.html and "Not pooled" in repr(report)
    assert report.results["paragraph"].endswith("2 studies could not be pooled.")


def test_a_quantity_gets_a_meta_regression_and_a_rare_condition_a_larger_crowd():
    studies = fd.load("telomerase").head(6).assign(age=[31, 45, 52, 38, 66, 70])
    results = fd.make_report(studies, subgroup="Age", prevalence=0.0002).results
    expected = fd.meta_regression(studies, "age").tests["p_value"].tolist()
    assert [row["p_value"] for row in results["results"]["regression_tests"]] == expected
    assert "Among 1,000,000 people tested at a prevalence of 0.02%" in results["paragraph"]


def test_a_scan_is_said_to_be_no_evidence_of_missing_studies(reports):
    for kind in ("studies", "survival"):
        assert "suppositions, not findings" in reports[kind].html


def test_swapped_columns_are_queried_and_a_fixed_correlation_is_not_quoted(reports):
    rows = fd.load("telomerase").head(3).assign(test=["x", "NR", "x"])
    swapped = rows.rename(columns={"tp": "fn", "fn": "tp", "fp": "tn", "tn": "fp"})
    report = fd.make_report(swapped, answers={"unnamed tests": "x"})
    assert "results swapped?" in report.results["paragraph"]
    assert "each test" not in report.results["paragraph"]
    assert "specificity, with correlation" not in report.html
    assert "swapped" not in reports["studies"].results["paragraph"]


def test_the_paragraph_claims_nothing_that_was_not_done():
    text = "study,test,cutoff,tp,fp,fn,tn\nA,x,30,5,1,5,9\nA,x,10,8,4,2,6\n"
    text += "B,y,30,6,2,6,19\nB,y,10,8,1,4,20"
    paragraph = fd.make_report(text.encode()).results["paragraph"]
    assert "No table could be imputed" in paragraph and "imputation tipped" not in paragraph
    assert paragraph.endswith("The tables for y could not be pooled.")


TWO = b"study,tp,fp,fn,tn\nLee,25,1,8,25\nRoy,17,3,4,11\n"


@pytest.mark.parametrize("fails", [False, True])
def test_a_warning_or_a_skip_names_its_options_in_words(monkeypatch, fails):
    advice = Note("Lee (time=3): try ", Option("curve", "hsroc"), ".", ForPython(" See fits."))

    def regression_tests(studies):
        if fails:
            raise fd.DataError(advice)
        warnings.warn(fd.FitWarning(advice), stacklevel=1)
        return fd.funnel_tests(fd.load("telomerase"))

    monkeypatch.setattr(analyse_studies, "regression_tests", regression_tests)
    report = fd.make_report(TWO + b"Kim,7,2,1,9\n")
    told = [
        one.get("reason", one.get("text"))
        for one in report.results["skipped" if fails else "notes"]
    ]
    expected = "Lee (time=3): try the option “curve” set to “hsroc”."
    assert expected in told and f"{expected}</" in report.html


def test_only_a_fit_that_failed_is_skipped_and_our_own_mistake_is_raised(monkeypatch):
    three = TWO + b"Kim,7,2,1,9\n"
    monkeypatch.setattr(analyse_studies, "regression_tests", lambda _: np.linalg.inv([[0]]))
    (skipped,) = fd.make_report(three).results["skipped"]
    assert skipped["part"] == "The funnel plot and its tests"
    monkeypatch.setattr(analyse_studies, "regression_tests", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        fd.make_report(three)
    monkeypatch.setattr(findings, "write", lambda writer, test: {}["key"])
    with pytest.raises(KeyError):
        fd.make_report(TWO)


def test_a_study_that_was_lost_is_named_on_the_first_page_and_in_the_draft():
    assert "Left out" not in repr(fd.make_report(TWO))
    report = fd.make_report(TWO + b"Kim,7,NR,1,9\n")
    assert "2 studies, 94 people." in repr(report)
    assert "Left out because a count is missing: Kim (row 4)." in repr(report)
    assert "We could not use Kim (row 4)" in report.results["paragraph"]


def test_the_results_need_no_plotting_library():
    code = f"import sys, filedrawer as fd; fd.make_report({TWO!r}).results; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"matplotlib", "seaborn", "jinja2"} & set(done.stdout.split())


def test_the_json_keeps_the_notes_that_the_page_says_in_its_own_words():
    studies = fd.load("telomerase")
    notes = [note["text"] for note in fd.make_report(studies).results["notes"]]
    assert set(fd.fit_glmm(studies).notes) <= set(notes) and len(notes) == len(set(notes))
