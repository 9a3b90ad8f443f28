"""What a methods editor would check in the reports on thresholds, survival and two outcomes."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import filedrawer as fd
from filedrawer.report.document.blocks import FigureBlock, TableBlock
from filedrawer.report.messages import for_reader
from filedrawer.report.pipeline import document_of


def several_thresholds(seed):
    """A small review whose studies each report some of six thresholds."""
    rng, rows = np.random.default_rng(seed), []
    for study in range(rng.integers(3, 10)):
        ill, well = (rng.logistic(mu + rng.normal(0, 0.7), 1, 40) for mu in (5, 2))
        for at in sorted(rng.choice(range(1, 7), rng.integers(2, 5), replace=False)):
            tp, fp = (ill > at).sum(), (well > at).sum()
            rows.append((f"S{study}", at, tp, fp, 40 - tp, 40 - fp))
    return pd.DataFrame(rows, columns=["study", "threshold", "tp", "fp", "fn", "tn"])


@pytest.fixture(scope="module")
def reports():
    return {
        "studies": fd.make_report(
            fd.load("telomerase").head(6).assign(half=[*"aaabbb"]), subgroup="half"
        ),
        "thresholds": fd.make_report(several_thresholds(0)),
        "survival": fd.make_report(fd.load("ki67")),
        "outcomes": fd.make_report(fd.load("back_pain")),
    }


def blocks(report, kind):
    sections = document_of(report).numbered()
    return [block for one in sections for block in one.blocks if isinstance(block, kind)]


def prose(report):
    notes = [note["text"] for note in report.results["notes"]]
    return " ".join([report.results["paragraph"], *map(for_reader, blocks(report, str)), *notes])


def test_no_legend_lies_over_a_panel_or_off_the_figure(reports):
    for figure in (one for report in reports.values() for one in blocks(report, FigureBlock)):
        figure.draw()
        drawn = plt.gcf()
        drawn.draw_without_rendering()
        for legend in filter(None, (ax.get_legend() for ax in drawn.axes)):
            box = legend.get_window_extent()
            assert not any(box.padded(-1).overlaps(ax.bbox) for ax in drawn.axes), figure.code
            assert all(drawn.bbox.padded(1).contains(*xy) for xy in box.corners()), figure.code
        plt.close(drawn)


@pytest.mark.parametrize("kind", ["thresholds", "survival", "outcomes"])
def test_no_default_tipping_value_and_no_share_that_reads_as_a_p_value(reports, kind):
    report = reports[kind]
    assert report.results["skipped"] == []
    assert not re.search(r"\bp ?[=<] ?[01]|[Tt]ipp|\w=|minimum of", prose(report))
    assert all(len(one.notes) <= 3 for one in document_of(report).sections if not one.appendix)


@pytest.mark.parametrize("seed", range(6))
def test_thresholds_lead_with_each_pooled_by_itself_and_their_evidence(seed):
    studies = several_thresholds(seed)
    report = fd.make_report(studies, min_sensitivity=0.6)
    smooth, text = pd.DataFrame(report.results["results"]["monotone"]), prose(report)
    curves = pd.DataFrame(report.results["results"]["pooled"])
    assert report.results["skipped"] == [] and not re.search(r"\w=", text)
    assert smooth["sensitivity"].is_monotonic_decreasing
    assert smooth["specificity"].is_monotonic_increasing
    before = pd.DataFrame(report.results["results"]["imputed"])
    assert curves["sensitivity"].tolist() == pytest.approx(before["sensitivity"].tolist())
    for table in curves, smooth:
        for end, way in ("_lower", -1), ("_upper", 1):
            moved = table.filter(like=end) - before.filter(like=end)
            assert (way * moved >= -1e-12).all(axis=None)
    assert "threshold_accuracy(curves, minimums=" in blocks(report, FigureBlock)[0].code
    reported = studies["threshold"].value_counts()
    assert [int(row[1]) for row in blocks(report, TableBlock)[1].rows] == [*reported.sort_index()]
    n = studies["study"].nunique()
    assert f"{n} studies ({80 * n} participants)" in text

    for at, tables in re.findall(r"[Aa]t (\d) \((\d) reported", text):
        assert int(tables) == reported[int(at)] >= 2
    best = re.search(r"highest at (\d) \(.*?\), with sensitivity [\d.]+% \([\d.]+% to", text)
    assert reported[int(best[1])] >= 3 if best else "No threshold is named" in text
    assert "Youden" not in report.results["paragraph"]
    good = curves.query("sensitivity_lower >= 0.6 and n_observed + n_imputed > 1")["threshold"]
    span = " to ".join(dict.fromkeys(f"{at:g}" for at in (good.min(), good.max())))
    assert (f"60% for sensitivity: {span} in the" if len(good) else "No threshold with two") in text

    # The studies that imputation cannot reach are those whose thresholds lie all on one side.
    ends, first = (
        studies.groupby("study")["threshold"].agg(["min", "max"]),
        blocks(report, TableBlock)[0],
    )
    stress = pd.DataFrame(report.results["results"]["pooled_stress_test"]).set_index("threshold")
    for heading, cell in zip(first.header[1:], first.rows[2][1:], strict=True):
        at = int(heading.removeprefix("At "))
        absent = int(((ends["min"] > at) | (ends["max"] < at)).sum())
        assert int(cell) == absent == stress["unpublished"][at]
        if absent:
            assert f"sensitivity would be {stress['sensitivity'][at]:.1%}" in text
            assert "Imputation cannot reach" in " ".join(repr(report).split())


def test_thresholds_that_no_two_studies_share_get_no_headline():
    studies = several_thresholds(1)
    studies["threshold"] += expit(pd.factorize(studies["study"])[0])
    report = fd.make_report(studies)
    assert "no pooled result is quoted" in report.results["paragraph"]
    assert "No threshold is named as the best" in prose(report)


def test_several_tests_have_their_own_curves_by_name():
    parts = {"CRP": several_thresholds(2), "PCT": several_thresholds(3)}
    results = fd.make_report(pd.concat(v.assign(test=k) for k, v in parts.items())).results
    assert "monotone" not in results["results"]
    for name, studies in parts.items():
        alone = fd.fit_thresholds(studies, monotone=True, rng=1).table["sensitivity"]
        found = [row["sensitivity"] for row in results["results"]["tests"][name]["monotone"]]
        assert found == pytest.approx([*alone], rel=1e-12)  # Two runs may differ in the last bit.


def test_survival_names_the_hsroc_curve_and_flags_a_time_that_it_chose(reports):
    results = reports["survival"].results
    assert results["options"]["curve"] == "hsroc"
    assert (
        f"under the curve was {results['results']['summary']['sauc']['estimate']:.3f}"
        in results["paragraph"]
    )
    assert "[The software chose time 3" in results["paragraph"]
    assert "[A variance of 0 was used as supplied" in results["paragraph"]
    named = fd.make_report(fd.load("ki67"), time=3, curve="sroc", min_specificity=0.5).results
    assert "(SROC) curve" in named["paragraph"] and "curve was 0.651" in named["paragraph"]
    assert "chose" not in named["paragraph"] and "met the minimum of 50%" in named["paragraph"]
    assert "less favourable than the 23 found, would undo that" in named["paragraph"]
    assert "(HSROC)" in results["paragraph"]
    assert any("2025;16:528" in work for work in results["references"])


def test_each_survival_marker_is_pooled_by_itself():
    rows = fd.load("ki67").query("time == 3 and surv_low < 1 and study != 'Veronese'").head(9)
    report = fd.make_report(rows.assign(marker=[*"aaaabbbbc"]))
    tests = report.results["results"]["tests"]
    assert (
        blocks(report, TableBlock)[0].header == ["", "a", "b", "c"] and "summary" not in tests["c"]
    )
    for name, part in (("a", rows[:4]), ("b", rows[4:8])):
        alone = fd.fit_prognosis(part).summary(intervals="small_sample").loc["sensitivity"]
        assert tests[name]["summary"]["sensitivity"] == pytest.approx(alone.to_dict())
    pooled = report.results["results"]["summary"]["sensitivity"]["estimate"]
    assert f"was {pooled:.1%}" not in report.results["paragraph"]


def test_a_survival_of_100_per_cent_is_not_taken_as_certain():
    high = np.array([0.8, 0.7, 0.9, 0.75, 0.6, 1])
    low = np.array([1, 0.85, 1, 0.9, 0.8, 1])
    table = pd.DataFrame({"study": [*"ABCDEF"], "time": 3, "surv_high": high, "surv_low": low})
    table = table.assign(n_high=50, n_low=60, ln_hr=[1.2, 0.7, 0.9, 1, 0.6, 0.3], se_ln_hr=0.4)
    table = table.assign(var_surv_high=high * (1 - high) / 50, var_surv_low=low * (1 - low) / 60)
    zeros, blanks = (fd.make_report(given).results for given in (table, table.replace(0.0, np.nan)))
    assert zeros["results"] == blanks["results"] and zeros["skipped"] == []
    assert "In 3 studies a group had no events" in zeros["paragraph"]
    assert "In 1 of them neither group" in zeros["paragraph"]
    assert "as supplied" not in zeros["paragraph"]


def test_two_outcomes_show_the_data_and_both_tests(reports):
    report = reports["outcomes"]
    codes = [figure.code for figure in blocks(report, FigureBlock)]
    assert "forest" in codes[0] and sum("kind='contour'" in code for code in codes) == 2
    egger, _, begg = fd.funnel_tests(fd.load("back_pain")).table["p_value"][:3]
    expected = f"(Egger's P = {egger:.3f} and Begg's P = {begg:.3f})"
    assert expected in report.results["paragraph"] and "gave lower values" in prose(report)
    assert sum(work.startswith(("Egger", "Begg")) for work in report.results["references"]) == 2
    assert report.results["options"]["priors"] == "scaled"
    assert "fd.fit_absorb(studies, priors='scaled'" in report.results["python"]


def test_five_complete_studies_get_a_caution_and_no_test_in_the_draft():
    results = fd.make_report(fd.load("back_pain").dropna().head(5), priors="paper").results
    assert results["skipped"] == [] and "Egger" not in results["paragraph"]
    assert "All 5 studies" in results["paragraph"] and "rough guide" in results["paragraph"]
    assert "the paper's priors" in results["paragraph"]


def test_smoothing_helps_no_limit_past_a_minimum_and_no_verdict_forgets_unpublished_studies():
    """One study, at threshold 1, has a specificity far above that of two others at 2."""
    rows = [("A", 1, 45, 5, 5, 195), ("A", 3, 30, 1, 20, 199)]
    rows += [("B", 2, 40, 40, 10, 60), ("B", 3, 30, 9, 20, 91)]
    rows += [("C", 2, 42, 35, 8, 65), ("C", 3, 33, 8, 17, 92)]
    studies = pd.DataFrame(rows, columns=["study", "threshold", "tp", "fp", "fn", "tn"])
    free, smooth = (
        fd.fit_thresholds(
            studies, imputation="none", monotone=on, intervals="small_sample"
        ).summary()
        for on in (False, True)
    )
    assert smooth["estimate"]["specificity", 2] > free["estimate"]["specificity", 2] + 0.05
    assert (smooth["lower"] <= free["lower"]).all() and (smooth["upper"] >= free["upper"]).all()
    report = fd.make_report(studies, min_specificity=0.4)
    verdicts = blocks(report, TableBlock)[0].rows[-1]
    assert verdicts[-1] == "Met, if no study is unpublished" and "Met" not in verdicts
    assert "smooth" not in report.results["paragraph"]
    first, second = (row["specificity"] for row in report.results["results"]["imputed"][:2])
    assert f"specificity falls from {first:.1%} at 1 to {second:.1%} at 2" in prose(report)


def test_doubts_of_the_reading_reach_the_first_page_and_the_draft():
    head = b"study,tp,fp,fn,tn,n,sensitivity,specificity,diseased\nA,30,5,10,55,100,,,\n"
    report = fd.make_report(head + b"B,20,8,5,47,91,,,\n")
    assert "they disagree with column 'n' in B (row 3)" in " ".join(repr(report).split())
    assert "[Check what was read" in report.results["paragraph"]
    report = fd.make_report(head + b"B,,,,,80,0.8,0.8,25\n", counts="nearest")
    assert "We rebuilt missing counts" in report.results["paragraph"]
    assert "Missing counts in B (row 3)" in prose(report) and "Check what" not in prose(report)
