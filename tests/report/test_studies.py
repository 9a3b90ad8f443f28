"""The report on 2x2 tables: sound on awkward reviews, and never at odds with itself."""

import json
import re
import subprocess
import sys
import warnings
from functools import partial
from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import filedrawer as fd
from filedrawer.report.document.blocks import TableBlock
from filedrawer.report.messages import for_reader
from filedrawer.report.pipeline import bytes_of, document_of, report_on
from filedrawer.report.reading import read
from filedrawer.report.results import plain
from filedrawer.standard.reitsma import to_logits

MEASURES = ("sensitivity", "specificity")
MINIMUMS = {"min_sensitivity": 0.6}


def review(seed, size, rho=0.0, tau=0.7):
    rng = np.random.default_rng(seed)
    logits = rng.multivariate_normal([1.5, 2.2], tau**2 * np.array([[1, rho], [rho, 1]]), size)
    people = rng.integers([8, 15], [60, 200], (size, 2))
    right = rng.binomial(people, expit(logits))
    counts = pd.DataFrame(np.hstack([right, people - right]), columns=["tp", "tn", "fn", "fp"])
    return counts.assign(study=[f"Study {letter}" for letter in "ABCDEFGHIJKL"[:size]])


def as_logits(studies):
    data = to_logits(studies)[0]
    columns = ["logit_sens", "logit_spec", "var_logit_sens", "var_logit_spec"]
    values = np.hstack([data.y, data.within[:, [0, 1], [0, 1]]])
    return pd.DataFrame(values, columns=columns, index=studies["study"])


def with_one_arm(studies):
    studies.loc[0, ["tn", "fp"]] = studies.loc[1, ["tp", "fn"]] = 0
    return studies


JARGON = re.compile(r"\bp = |\b(?:dor|beta|nan|inf|None)\b|\w=|[a-z]_[a-z]|\(\)")
REVIEWS = {
    "rising together": (review(1, 7, rho=0.9), MINIMUMS),
    "trading off": (review(2, 11, rho=-0.8).assign(cutoff=[5, 10] * 5 + [5]), {}),
    "homogeneous": (review(3, 4, tau=0.01), {}),
    "two": (review(4, 2), MINIMUMS),
    "three": (review(5, 3), {}),
    "perfect": (review(6, 5).assign(fp=0), {"tipping": 0.7}),
    "one arm": (with_one_arm(review(7, 7)), {}),
    "logits": (as_logits(review(8, 6)), MINIMUMS),
}
WITH_SCAN = [name for name, (studies, _) in REVIEWS.items() if len(studies) > 3]


@pytest.fixture(scope="module")
def reports():
    return {name: fd.make_report(rows, **options) for name, (rows, options) in REVIEWS.items()}


def words(report):
    notes = (for_reader(note) for one in document_of(report).sections for note in one.notes)
    return " ".join([*repr(report).split(), report.results["paragraph"], *notes])


def draft(report):
    return document_of(report).paragraph.text


def blocks(report, title):
    return next(one for one in document_of(report).sections if one.title == title).blocks


def tables(report, title):
    return [block for block in blocks(report, title) if isinstance(block, TableBlock)]


def answer(report):
    """The first column of the first page, by measure and row."""
    cells, measure = {}, ""
    for label, *values in tables(report, "In brief")[0].rows:
        if values:
            cells[measure, label] = values[0]
        else:
            measure = label.lower()
    return cells


def percentages(text):
    return [float(number) for number in re.findall(r"(\d+\.\d)%", text)]


@pytest.mark.parametrize("name", REVIEWS)
def test_no_part_fails_and_no_sentence_is_for_programmers(reports, name):
    assert reports[name].results["skipped"] == []
    assert JARGON.findall(words(reports[name])) == []


def test_no_note_of_the_json_is_for_programmers(reports):
    notes = [note["text"] for report in reports.values() for note in report.results["notes"]]
    assert notes and JARGON.findall(" ".join(notes)) == []


@pytest.mark.parametrize("name", ["perfect", "one arm", "logits", "two"])
def test_every_figure_of_an_awkward_review_is_drawn(reports, name):
    assert "Figure not drawn" not in reports[name].html


@pytest.mark.parametrize("seed", [0, 2])
def test_a_quoted_area_is_one_that_a_curve_through_the_summary_point_can_have(seed):
    report = fd.make_report(review(seed, 9, rho=-0.7, tau=1.3))
    point = [percentages(answer(report)[measure, "Summary (95% CI)"])[0] for measure in MEASURES]
    (area,) = re.findall(r"under the curve was ([\d.]+)", draft(report))
    assert np.mean(point) / 100 - 1e-3 <= float(area) <= 1


@pytest.mark.parametrize("name", REVIEWS)
def test_no_area_is_quoted_for_an_awkward_review(reports, name):
    assert "under the curve was" not in reports[name].results["paragraph"]


def test_an_area_needs_studies_that_span_the_curve():
    wide = fd.load("telomerase").head(7)
    assert "area under the curve was" in draft(fd.make_report(wide))
    narrow = fd.make_report(wide.assign(tn=wide["tn"] + 40 * wide["fp"]))
    assert "area" not in draft(narrow) and "Area under" not in narrow.html


@pytest.mark.parametrize("name", REVIEWS)
def test_the_first_page_is_two_lines_a_table_a_figure_and_120_words(reports, name):
    line, _one_study, table, figure, closing = document_of(reports[name]).sections[0].blocks
    assert line.startswith(f"{len(REVIEWS[name][0])} studies")
    assert isinstance(table, TableBlock) and len(for_reader(closing).split()) <= 120
    assert ("minimums=" in figure.code) == (REVIEWS[name][1] is MINIMUMS)
    assert document_of(reports[name]).sections[1].title == "Draft methods and results"


@pytest.mark.parametrize("name", REVIEWS)
def test_every_limit_on_the_first_page_is_a_small_sample_one(reports, name):
    studies, results = REVIEWS[name][0], reports[name].results["results"]
    with warnings.catch_warnings(action="ignore"):
        fit = fd.fit_glmm(studies) if "tp" in studies else fd.fit_reitsma(studies)
    ours, wald = fit.summary(intervals="small_sample"), fit.summary()
    for measure in MEASURES:
        cell = answer(reports[name])[measure, "Summary (95% CI)"]
        assert cell == "{:.1%} ({:.1%} to {:.1%})".format(*ours.loc[measure])
        assert results["summary"][measure] == pytest.approx(ours.loc[measure].to_dict())
        assert results["summary_wald"][measure] == pytest.approx(wald.loc[measure].to_dict())
    rows = tables(reports[name], "Appendix: statistical details")[0].rows
    assert rows[0][3] == "{:.1%} to {:.1%}".format(*wald.iloc[0, 1:])


@pytest.mark.parametrize("name", REVIEWS)
def test_an_estimate_under_stress_has_its_own_limit_and_whole_studies(reports, name):
    whole, row, half = reports[name].results["results"]["stress_test"]
    assert row["unpublished"] == max(round(len(REVIEWS[name][0]) / 3), 1) and half["p"] == 0.5
    cell = answer(reports[name])["sensitivity", "If unpublished studies did worse"]
    pair = f"{row['sensitivity']:.1%} (lower limit {row['sensitivity_lower']:.1%})"
    assert cell == f"With {row['unpublished']:.0f} more: {pair}"
    assert row["sensitivity"] < whole["sensitivity"]
    assert "a scenario, not a proven bound" in draft(reports[name])


@pytest.mark.parametrize("name", REVIEWS)
def test_nothing_is_said_twice_or_that_the_data_cannot_support(reports, name):
    page = re.sub(r'src="[^"]+"|<pre>.*</pre>', "", unescape(reports[name].html), flags=re.S)
    banned = r"worst|if anything|in step|varied (?:little|widely)|\b0 to 0\b(?!\.)|\d\.\d studies"
    assert re.findall(banned, page) == [] and "Hu et al" not in draft(reports[name])
    paragraphs = re.findall(r"<p>(.*?)</p>", page)
    assert len(paragraphs) == len(set(paragraphs))
    assert "normal selection model" not in page


@pytest.mark.parametrize("name", WITH_SCAN)
def test_the_selection_model_is_the_account_that_fits_best(reports, name):
    stress, _, *best = tables(reports[name], "Missing studies")[0].rows
    results = reports[name].results["results"]
    assert percentages(stress[1])[0] == round(100 * results["stress_test"][2]["sensitivity"], 1)
    half = [
        row for row in results.get("binomial_selection", results["selection"]) if row["p"] == 0.5
    ]
    assert [row[1] for row in best] == [f"{row['sensitivity']:.1%}" for row in half]
    assert sum("exceeds 50%" in row[0] for row in best) == 3


@pytest.mark.parametrize("name", ["rising together", "logits"])
def test_the_jsons_tipping_points_agree_with_its_scan(reports, name):
    results = reports[name].results["results"]
    for row in results.get("binomial_selection", results["selection"]):
        point = results["tipping_points"]["sensitivity"][row["contrast"]]
        if row["sensitivity_lower"] < 0.6:
            assert point["tips"] and point["unpublished"] <= np.ceil(row["unpublished"])
    assert "the minimum of 60%" in reports[name].results["paragraph"]


def test_hidden_studies_get_no_false_all_clear():
    """All the studies put sensitivity just under the minimum; the published ones, well over."""
    whole = fd.load("ivd")
    published = whole.loc[(whole.tp / (whole.tp + whole.fn)).nlargest(21).index]
    assert fd.fit_glmm(whole).summary()["estimate"]["sensitivity"] < 0.865
    cells = answer(fd.make_report(published, min_sensitivity=0.865))
    assert cells["sensitivity", "Minimum of 86.5%"].startswith("Met")
    assert 1 <= int(cells["sensitivity", "Missing studies that would undo that"]) <= 12


def test_the_normal_model_is_fitted_only_when_it_is_asked_for():
    steps, reading = [], read(review(3, 4))
    report = report_on(reading, on_step=steps.append)
    page = report.html
    assert "The normal selection model" not in steps
    assert {"selection", "tipping_point"} <= report.results["results"].keys()
    assert "The normal selection model" in steps and bytes_of(report, ".html").decode() == page
    assert "Appendix: the normal selection model" in report_on(reading, normal_model=True).html


def test_no_default_enters_the_draft_unflagged(reports):
    draft = reports["trading off"].results["paragraph"]
    assert "minimum" not in draft and "tipping" not in draft
    assert re.search(r"prevalence of [\d.]+% \[the software's default", draft)
    assert "[" not in fd.make_report(review(5, 3), prevalence=0.1).results["paragraph"]


def test_the_draft_says_what_matters_in_order(reports):
    studies, text = REVIEWS["trading off"][0], draft(reports["trading off"])
    cases = (studies.tp + studies.fn).sum()
    people = cases + (studies.tn + studies.fp).sum()
    parts = [f"11 studies ({people:,} participants, {cases} with the condition)", "summary sens"]
    parts += ["A new study could", "different cut-offs", "studies (27% of all)", "10% level"]
    places = [text.index(part) for part in parts]
    assert places == sorted(places)
    assert "cut-offs" in repr(reports["trading off"])
    assert "cut-offs" not in repr(reports["rising together"])


@pytest.mark.parametrize("name", ["trading off", "rising together", "homogeneous"])
def test_a_funnel_has_a_direction_only_if_it_is_asymmetric(reports, name):
    slope, p = (
        fd.funnel_tests(REVIEWS[name][0]).summary().loc[("dor", "deeks"), ["estimate", "p_value"]]
    )
    way = re.findall(r"Smaller studies reported (\w+)", draft(reports[name]))
    assert way == (["higher" if slope > 0 else "lower"] if p < 0.1 else [])
    assert ("not asymmetric" in draft(reports[name])) == (p >= 0.1 and name == "trading off")


@pytest.mark.parametrize(
    ("column", "values", "cautioned"),
    [
        ("sub_cut_off", ["low", "high"], True),
        ("Reference threshold", ["Marsh 1", "Marsh 2"], False),
        ("cutoff", ["5 U/mL", "Not specified"], False),
    ],
)
def test_only_the_tests_own_known_cut_offs_earn_a_caution(column, values, cautioned):
    draft = fd.make_report(review(4, 2).assign(**{column: values})).results["paragraph"]
    assert ("different cut-offs" in draft) == cautioned


def test_a_perfect_measure_is_reported_as_it_is(reports):
    results = reports["perfect"].results
    assert results["results"]["summary"]["specificity"]["estimate"] == 1
    assert "falsely positive in 0 (0 to " in results["paragraph"]
    assert "curve could not be judged against the minimum of 0.7" in results["paragraph"]
    assert (
        "No answer" in answer(reports["perfect"])["specificity", "If unpublished studies did worse"]
    )


def test_a_perfect_measure_keeps_its_keys_with_nulls_where_there_is_no_value(reports):
    results, usual = (reports[name].results["results"] for name in ("perfect", "trading off"))
    for key in ("summary", "ratios", "revman", "hsroc"):
        assert results[key].keys() == usual[key].keys()
    assert [row.keys() for row in results["influence"]] == [usual["influence"][0].keys()] * 5
    missed = 1 - results["summary"]["sensitivity"]["estimate"]
    assert results["ratios"]["lr_negative"]["estimate"] == pytest.approx(missed)
    assert results["ratios"]["lr_positive"]["estimate"] is None
    assert results["ratios"]["lr_positive"]["lower"] > 1
    assert results["revman"]["E(logitSp)"] is None
    assert expit(results["revman"]["E(logitSe)"]) == pytest.approx(1 - missed)
    json.dumps(results, allow_nan=False)


def test_two_perfect_measures_get_no_funnel_test_and_no_adjustment():
    results = fd.make_report(review(3, 4).assign(fp=0, fn=0)).results
    assert results["skipped"] == [] and "binomial_selection" not in results["results"]
    assert {row["p_value"] for row in results["results"]["funnel"]} == {None}
    assert "Deeks" not in results["paragraph"] and "stress" not in results["paragraph"]


def test_the_summary_of_findings_counts_each_arm_and_leaves_the_certainty_blank(reports):
    studies = REVIEWS["one arm"][0]
    rows = [row for row in tables(reports["one arm"], "Summary of findings")[0].rows if row[1:]]
    assert rows[0][-2:] == [f"{(studies.tp + studies.fn).sum()} (6)", ""]
    assert rows[3][-2:] == [f"{(studies.tn + studies.fp).sum()} (6)", ""]


def test_each_test_has_its_own_results_and_then_they_are_compared():
    first, second = review(9, 3).assign(test="A"), review(10, 3).assign(test="B")
    both = pd.concat([first, second, review(11, 1).assign(test="C")], ignore_index=True)
    report = fd.make_report(both)
    results, text = report.results["results"], draft(report)
    assert report.results["skipped"] == []
    for name, rows in (("A", first), ("B", second)):
        summary = fd.fit_glmm(rows).summary(intervals="small_sample").head(2)
        assert results["tests"][name]["summary"] == plain(summary)
    assert f"{results['summary']['sensitivity']['estimate']:.1%}" not in text
    assert "3 studies, 7 tables, 3 tests" in repr(report) and "C. In 1 study" in text
    assert tables(report, "In brief")[0].header == ["", "A", "B", "C"]
    gap = results["tests"]["B"]["versus_differences"][0]["estimate"]
    said = f"In the 3 studies that gave both, B had a sensitivity {abs(100 * gap):.1f} percentage"
    assert text.index("A. In 3 studies") < text.index("B. In 3 studies") < text.index(said)
    assert {"paired_differences", "differences", "group_tests"} <= results.keys()
    own = [one for title in ("The studies", "Missing studies") for one in blocks(report, title)]
    assert all(one.caption[:3] in ("A: ", "B: ") for one in own if not isinstance(one, str))


def test_the_comparison_comes_first_and_uses_only_the_studies_that_gave_both():
    first, second = review(9, 6).assign(test="A"), review(10, 4).assign(test="B")
    report = fd.make_report(pd.concat([first, second], ignore_index=True))
    assert blocks(report, "In brief")[-1].startswith("In the 4 studies that gave both, B had")
    assert "need not match their separate summaries" in blocks(report, "In brief")[-1]
    alone = fd.compare_groups(pd.concat([first[:4], second]), "test", paired=True)
    rows = tables(report, "Comparison of the tests")[0].rows
    assert rows[0][0] == "A (4 studies)"
    assert rows[4][1] == "{:.2f} ({:.2f} to {:.2f})".format(*alone.differences().iloc[1])
    second["study"] += " again"
    apart = fd.make_report(pd.concat([first, second], ignore_index=True))
    assert "Across different studies" in repr(apart) and "comparison is indirect" in draft(apart)


def test_rows_of_one_study_are_not_counted_as_studies():
    studies = review(12, 3).assign(study=["Lee", "Lee", "Roy"])
    report = fd.make_report(studies, min_sensitivity=0.05)
    assert "3 tables from 2 studies" in draft(report) and "participants" not in draft(report)
    assert answer(report)["sensitivity", "Minimum of 5%"].startswith("Not judged")
    assert "stress" not in draft(report)


def test_the_tables_of_a_single_study_are_not_pooled():
    report = fd.make_report(review(12, 7).assign(study="Lee"), min_sensitivity=0.05)
    assert "%" not in draft(report) and "We did not pool the 7 tables from 1 study" in draft(report)
    titles = {section.title for section in document_of(report).sections}
    assert not {"Missing studies", "Summary of findings"} & titles
    assert "new study" not in report.html


def test_an_excluded_study_is_named():
    report = fd.make_report(review(5, 3), exclude=["Study B"])
    assert "We excluded Study B [give the reason]" in report.results["paragraph"]
    assert "Study B" in repr(report) and "2 studies, 159 people" in repr(report)


def test_the_first_page_comes_before_any_selection_model():
    events = []

    def early(report):
        events.append(("early", repr(report), len(document_of(report).sections)))

    whole = report_on(read(REVIEWS["logits"][0]), on_step=events.append, on_early=early)
    assert events[-2:] == [("early", repr(whole), 1), "The selection models"]


@pytest.mark.parametrize("arguments", [["--help"], ["absent.csv"], [__file__]])
def test_help_and_a_refusal_import_no_plotting_library(arguments, tmp_path):
    code = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    code += "from filedrawer.cli import main; main()"
    command = [sys.executable, "-c", code, "report", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert "usage:" in done.stdout or "error:" in done.stderr
    assert "filedrawer.cli" in done.stdout and "matplotlib" not in done.stdout


@pytest.mark.parametrize(
    ("least", "cell", "verdict"),
    [
        (0.45, "Met", "met the minimum of 45% in the published studies; "),
        (
            0.6,
            "Met, but a new study may fall short",
            "less favourable than the 10 found, would undo",
        ),
        (
            0.675,
            "Met, but it hangs on any one of several studies and a new study may fall short",
            "Leaving out any one of ",
        ),
        (0.72, "Uncertain", "was not shown to reach the minimum of 72%."),
        (0.8, "Uncertain", "was not shown to reach the minimum of 80%."),
        (0.9, "Not met", "fell short of the minimum of 90%."),
    ],
)
def test_a_named_minimum_gets_a_verdict_in_brief(least, cell, verdict):
    """Telomerase: sensitivity 77% (68% to 83%), and 50% to 91% in a new study."""
    early, studies = [], fd.load("telomerase")
    with pytest.raises(KeyboardInterrupt):
        report_on(
            read(studies), on_early=partial(stop_at, early), min_sensitivity=least, prevalence=0.1
        )
    cells = answer(early[0])
    assert cells["sensitivity", f"Minimum of {100 * least:g}%"] == cell
    assert verdict in blocks(early[0], "In brief")[-1]
    assert cells["sensitivity", "Missed, per 1,000 tested"].startswith("23 (")
    undo = str(fd.stress_test(studies).tipping_point(least)["unpublished"])
    key = "sensitivity", "Missing studies that would undo that"
    assert cells.get(key) == (undo if cell.startswith("Met") else None)


def stop_at(kept, report):
    kept.append(report)
    raise KeyboardInterrupt  # The bias analysis is not needed.


def test_a_high_risk_of_bias_reaches_the_first_page_and_the_draft():
    rated = review(5, 3).assign(rob_PS=["high", "low", "low"], rob_IT=["high", "high", "unclear"])
    report = fd.make_report(rated.assign(ac_PS="high"))
    for text in (blocks(report, "In brief")[-1], draft(report)):
        assert "Of 3 studies, 2 had a high risk of bias" in text


def test_a_measure_on_its_bound_gets_no_funnel_and_no_best_fit(reports):
    page = document_of(reports["perfect"])
    assert "Funnel" not in reports["perfect"].html and "pooled alone" in page.paragraph.text
    rows = tables(reports["perfect"], "Missing studies")[0].rows
    assert {row[2] for row in rows if row[1:]} == {"No answer"}


def test_a_measure_that_is_perfect_in_both_tests_is_not_compared():
    both = pd.concat([review(9, 3).assign(test="A"), review(10, 3).assign(test="B")])
    report = fd.make_report(both.assign(fp=0).reset_index(drop=True))
    assert tables(report, "Comparison of the tests")[0].header == ["", "Sensitivity"]
    assert "a sensitivity" in draft(report) and "a specificity" not in draft(report)
