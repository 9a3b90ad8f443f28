"""The stress test: its formula, its tipping point, and whether it finds hidden studies."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from scipy.stats import norm, truncnorm

import filedrawer as fd
from filedrawer.extensions.stress import lower_tail_cut

CELLS = ["tp", "tn", "fn", "fp"]


@pytest.fixture(scope="module")
def ivd():
    return fd.stress_test(fd.load("ivd"), p=[1, 0.75, 0.6, 0.5])


def test_ivd_matches_a_separate_implementation(ivd):
    columns = "p unpublished sensitivity sensitivity_lower specificity specificity_lower"
    assert list(ivd.table) == columns.split()
    assert ivd.table["unpublished"].tolist() == [0, 11, 22, 33]
    assert ivd.table["sensitivity"].tolist() == pytest.approx(
        [0.8616, 0.7605, 0.6632, 0.5723], abs=1e-4
    )
    assert ivd.table["specificity"].tolist() == pytest.approx(
        [0.8706, 0.7935, 0.7208, 0.6517], abs=1e-4
    )


@pytest.mark.parametrize("p", [0.1, 0.5, 0.65, 0.99])
def test_the_cut_is_that_of_a_truncated_normal(p):
    kept = truncnorm(norm.ppf(1 - p), np.inf)
    assert lower_tail_cut(p) == pytest.approx((kept.mean(), kept.std()))


def test_logits_with_their_lower_tail_cut_off_come_back_to_the_whole():
    y = norm.ppf((np.arange(400) + 0.5) / 400, 1.5, 0.9)[140:]
    studies = pd.DataFrame({"logit_sens": y, "logit_spec": np.random.default_rng(1).permutation(y)})
    table = fd.stress_test(studies.assign(var_logit_sens=0.05, var_logit_spec=0.2), p=0.65).table
    assert y.mean() > 2
    assert logit(table[["sensitivity", "specificity"]]).iloc[0].tolist() == pytest.approx(
        [1.5, 1.5], abs=0.02
    )


@pytest.mark.parametrize(("size", "people"), [(12, 400), (18, 30)])
def test_the_truth_is_seldom_below_the_limit_with_the_lowest_35_per_cent_hidden(size, people):
    rng, lost, found = np.random.default_rng(size), round(0.35 * size), []
    for _ in range(120):
        n = rng.integers(people // 2, 2 * people, (size, 2))
        right = rng.binomial(n, expit(rng.normal(1.5, 0.8, (size, 2))))
        kept = np.argsort(right[:, 0] / n[:, 0])[lost:]
        published = pd.DataFrame(np.c_[right, n - right][kept], columns=CELLS)
        table = fd.stress_test(published, p=[1, 1 - lost / size]).table
        found.append([*table["sensitivity"], *table["sensitivity_lower"]])
    published, stressed, published_lower, lower = np.transpose(found) - expit(1.5)
    assert np.mean(lower > 0) <= 0.05 < np.mean(published_lower > 0)
    assert np.median(published) > 0.04 and abs(np.median(stressed)) < 0.02


def test_it_reaches_the_thresholds_that_imputation_cannot():
    """Each study prints only the two thresholds with its highest Youden's index."""
    rng, found, at = np.random.default_rng(3), [], np.arange(1.0, 6)
    for _ in range(40):
        rows = []
        for study in range(14):
            ill, well = (rng.logistic(mu + rng.normal(0, 0.7), 1, 60) for mu in (4, 1.5))
            tp, fp = ((marker[:, None] > at).sum(axis=0) for marker in (ill, well))
            for t in np.argsort(fp - tp, kind="stable")[:2]:
                rows.append((f"S{study}", at[t], tp[t], fp[t], 60 - tp[t], 60 - fp[t]))
        studies = pd.DataFrame(rows, columns=["study", "threshold", "tp", "fp", "fn", "tn"])
        if (studies["threshold"] == 4).sum() > 1:
            fit = fd.fit_thresholds(studies, imputation="single", thresholds=[4])
            pooled, (row,) = fit.table.iloc[0], fd.stress_test(fit).table.itertuples()
            assert row.unpublished == 14 - pooled["n_observed"] - pooled["n_imputed"]
            found.append([pooled["sensitivity"], row.sensitivity, row.sensitivity_lower])
    imputed, stressed, lower = np.transpose(found) - 0.5
    assert len(found) > 30 and np.median(imputed) > 0.08
    assert np.median(stressed) < 0.02 and np.mean(lower > 0) <= 0.05


@pytest.mark.parametrize("sign", [1, -1])
def test_absent_studies_do_no_worse_than_their_other_tables_allow(sign):
    feno = fd.load("feno")  # Every study has a table at 10 ppb or above.
    fewest = feno[feno["threshold"] >= 10].sort_values("threshold").drop_duplicates("study")
    cases = feno.eval("tp + fn").groupby(feno["study"]).max()  # A study's totals may differ.
    fewest = fewest.assign(fn=fewest["study"].map(cases) - fewest["tp"])
    floor = fd.fit_thresholds(fewest.assign(threshold=10), intervals="small_sample").table
    fit = fd.fit_thresholds(
        feno.eval(f"threshold = {sign} * threshold"), thresholds=[10 * sign], rng=1
    )
    table, columns = fd.stress_test(fit).table, ["sensitivity", "sensitivity_lower"]
    assert table["unpublished"][0] == 18
    assert table[columns].iloc[0].tolist() == pytest.approx(floor[columns].iloc[0].tolist())
    assert table["specificity"][0] < fit.table["specificity"][0] / 2  # It has no such floor.


@pytest.mark.parametrize("seed", range(15))
def test_it_starts_from_the_summary_and_only_falls(awkward_review, seed):
    fit = fd.fit_glmm(awkward_review(seed))
    table = fd.stress_test(fit, p=[1, 0.999, 0.9, 0.6, 0.3, 0.1]).table.iloc[:, 2:]
    start = fit.summary(intervals="small_sample").iloc[:2, :2].to_numpy().ravel()
    assert table.iloc[0].tolist() == pytest.approx(start)
    for name, values in table.items():
        assert values.is_monotonic_decreasing and values[1] > values[0] - 0.02, name


def test_a_measure_of_100_per_cent_has_no_answer_and_the_other_has():
    fit = fd.fit_glmm(fd.load("telomerase").assign(fp=0))
    whole, half = fd.stress_test(fit, p=[1, 0.5]).table.itertuples()
    assert whole.specificity == 1 and np.isnan([half.specificity, half.specificity_lower]).all()
    assert half.sensitivity_lower < half.sensitivity < whole.sensitivity


@pytest.mark.parametrize(("measure", "below"), [("sensitivity", 0.7), ("specificity", 0.6)])
def test_the_tipping_point_is_the_first_whole_study_that_crosses(ivd, measure, below):
    point = ivd.tipping_point(below, measure=measure)
    m = point["unpublished"]
    table = fd.stress_test(fd.load("ivd"), p=[33 / (32 + m), 33 / (33 + m)]).table
    before, after = table[f"{measure}_lower"]
    assert point["tips"] and before >= below > after == pytest.approx(point["lower"])
    assert f"with {m} missing studies" in point["statement"]


def test_a_tipping_point_at_once_or_never(ivd):
    assert ivd.tipping_point(0.85)["unpublished"] == 0
    assert ivd.tipping_point(1e-9)["tips"] is False


def test_a_perfect_measure_gets_no_answer_and_no_all_clear():
    result = fd.stress_test(fd.load("telomerase").assign(fp=0))
    assert result.table["specificity"].isna().tolist() == [False, True, True]
    assert any("no answer" in note for note in result.notes)
    assert result.tipping_point(0.9, measure="specificity")["tips"] is None
    assert result.tipping_point(0.999, measure="specificity")["unpublished"] == 0
    ax = fd.plot.stress(result, minimums={"specificity": 0.9})
    assert "Specificity" not in ax.get_legend_handles_labels()[1]


def test_the_plot_draws_the_table_and_marks_the_tipping_point(ivd):
    estimate, lower, dot, *_ = fd.plot.stress(ivd, minimums={"sensitivity": 0.7}).lines
    assert estimate.get_ydata()[[0, 11, 22, 33]] == pytest.approx(ivd.table["sensitivity"])
    assert lower.get_ydata()[[0, 11, 22, 33]] == pytest.approx(ivd.table["sensitivity_lower"])
    assert dot.get_xdata()[0] == ivd.tipping_point(0.7)["unpublished"]


def test_bad_requests_name_their_cure(ivd):
    thresholds = fd.fit_thresholds(fd.load("feno"), imputation="none", thresholds=[20])
    refusals = {
        "0.8 for 80%": lambda: fd.stress_test(fd.load("ivd"), p=75),
        "'sensitivity', 'specificity'": lambda: ivd.tipping_point(0.7, measure="sauc"),
        "share is known": lambda: fd.stress_test(thresholds, p=0.5),
        "absent studies is known": lambda: fd.stress_test(thresholds).tipping_point(0.7),
        "no adjustment for selection": lambda: fd.stress_test(fd.fit_selection(fd.load("ivd"))),
        "Give a dict": lambda: fd.plot.stress(ivd, minimums=0.7),
    }
    for cure, request in refusals.items():
        with pytest.raises(fd.DataError, match=cure):
            request()
