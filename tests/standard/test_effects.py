"""Effects from arms, against metafor's escalc and the patients' own values; the shipped trials."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaln

import filedrawer as fd
from filedrawer.standard.effects import combine_groups, effect_of_events, effect_of_means

EVENTS = ["events_t", "n_t", "events_c", "n_c"]
MEANS = ["mean_t", "sd_t", "n_t", "mean_c", "sd_c", "n_c"]


def arms(table, names):
    return [np.array(table[name], dtype=float) for name in names]


@pytest.mark.parametrize(("measure", "silent"), [("rr", [6]), ("or", [6, 7])])
def test_ratios_match_metafor_and_a_trial_with_nothing_to_compare_has_no_weight(
    reference, measure, silent
):
    r = reference("trials")
    y, se = effect_of_events(measure, *arms(r["events"], EVENTS))
    expected = np.array([r[measure]["y"], r[measure]["v"]])
    expected[:, silent] = [[0], [np.inf]]
    expected[0, 7] = 0  # With nothing but events, RevMan leaves the ratio itself uncorrected.
    assert_allclose([y, se**2], expected, atol=1e-9)


def test_a_risk_difference_is_corrected_only_in_its_variance(reference):
    r = reference("trials")
    y, se = effect_of_events("rd", *arms(r["events"], EVENTS))
    assert_allclose([y, se**2], [r["rd_uncorrected"]["y"], r["rd"]["v"]], atol=1e-9)


def test_a_mean_difference_matches_metafor(reference):
    r = reference("trials")
    y, se = effect_of_means("md", *arms(r["means"], MEANS))
    assert_allclose([y, se**2], [r["md"]["y"], r["md"]["v"]], atol=1e-9)


def test_hedges_g_is_metafors_but_for_revmans_two_approximations(reference):
    r = reference("trials")
    g, se = effect_of_means("smd", *arms(r["means"], MEANS))
    n = np.add(r["means"]["n_t"], r["means"]["n_c"])
    exact = np.exp(gammaln((n - 2) / 2) - gammaln((n - 3) / 2)) / np.sqrt((n - 2) / 2)
    y, v = arms(r["smd"], "yv")
    assert_allclose(g / (1 - 3 / (4 * n - 9)), y / exact, atol=1e-9)
    assert_allclose(se**2 - g**2 / (2 * (n - 3.94)), v - y**2 / (2 * n), atol=1e-9)


@pytest.mark.parametrize("measure", ["rr", "or", "rd", "md", "smd"])
def test_any_missing_figure_makes_a_gap(measure):
    of_means = measure.endswith("md")
    figures = np.array([3.0, 2, 20, 1, 2, 20] if of_means else [0.0, 20, 0, 20])
    blanked = np.where(np.eye(len(figures)), np.nan, figures).T
    assert np.isnan((effect_of_means if of_means else effect_of_events)(measure, *blanked)).all()


def test_a_standard_deviation_of_zero_makes_a_gap():
    assert np.isnan(effect_of_means("md", *np.array([[3.0, 2, 20, 1, 0, 20]]).T)).all()


def test_combined_groups_are_their_patients_taken_together():
    rng = np.random.default_rng(1)
    groups = [rng.normal(mean, 2, n) for mean, n in [(0, 5), (3, 40), (-1, 12)]]

    def row(x):
        return [len(x), (x > 0).sum(), x.mean(), x.std(ddof=1)]

    assert_allclose(combine_groups(np.array([*map(row, groups)])), row(np.concatenate(groups)))


def test_a_shared_control_counts_once_unless_it_was_split():
    control = np.array([[56, 7, np.nan, np.nan]] * 2)
    assert_allclose(combine_groups(control), control[0])
    assert_allclose(combine_groups(control, split=True), [112, 14, np.nan, np.nan])
    assert_allclose(combine_groups(np.vstack([control, [30, 2, np.nan, np.nan]]))[:2], [86, 9])


@pytest.mark.parametrize("name", ["topiramate", "heart_failure_exercise"])
def test_the_shipped_effects_follow_from_the_arms(name):
    trials = fd.load(name)
    assert not trials.duplicated(["study", "outcome"]).any()
    assert len(trials) == trials["study"].nunique() * trials["outcome"].nunique()
    total = trials["n_t"] + trials["n_c"]
    assert_allclose(trials["n"], total.fillna(total.groupby(trials["study"]).transform("max")))
    for measure, rows in trials.groupby("measure"):
        effect, names = (effect_of_means, MEANS) if measure == "smd" else (effect_of_events, EVENTS)
        assert_allclose(rows[["y", "se"]].T, effect(measure, *arms(rows, names)), atol=1e-9)


def test_the_shipped_heart_failure_arms_are_the_reviews_rows_combined():
    published = pd.read_csv(Path(__file__).parents[1] / "reference" / "heart_failure_rows.csv")
    shipped = fd.load("heart_failure_exercise").dropna(subset="y").set_index(["study", "outcome"])
    groups = published.groupby(["study", "outcome"])
    assert len(shipped) == len(groups) == 105
    for key, rows in groups:
        for arm in "tc":
            names = [f"{figure}_{arm}" for figure in ("n", "events", "mean", "sd")]
            combined = combine_groups(rows[names].to_numpy(float), split=True)
            assert_allclose(shipped.loc[key, names].astype(float), combined, atol=1e-6)
