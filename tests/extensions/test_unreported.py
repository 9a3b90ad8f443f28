"""The fit of unreported outcomes: published values, R, closed forms and seeded simulations."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import filedrawer as fd
from filedrawer.extensions.unreported.likelihood import Likelihood, log_chance_between
from filedrawer.notes import code_of
from filedrawer.standard.effects import effect_of_events, effect_of_means

TOPIRAMATE, HEART = fd.load("topiramate"), fd.load("heart_failure_exercise")
FREEDOM, ADMISSION = "Seizure freedom", "Admission within 12 months"
QUALITY = "Quality of life within 12 months"
GAP = np.nan


def review(y, se, n=100, **columns):
    names = [f"Trial {i + 1}" for i in range(len(y))]
    se = np.where(np.isnan(y), np.nan, se)
    return pd.DataFrame({"study": names, "outcome": "Pain", "n": n, "y": y, "se": se, **columns})


def codes(fit):
    return {code_of(note) for note in fit.notes}


def side(row):
    return int(row["lower"] > 0) - int(row["upper"] < 0)


@pytest.fixture(scope="module")
def heart_rows():
    """The review's own rows: two for some trials, and none for a gap."""
    rows = pd.read_csv(Path(__file__).parents[1] / "reference" / "heart_failure_rows.csv")
    rr = effect_of_events("rr", *rows[["events_t", "n_t", "events_c", "n_c"]].to_numpy().T)
    means = rows[["mean_t", "sd_t", "n_t", "mean_c", "sd_c", "n_c"]].to_numpy().T
    smd = rows["outcome"] == QUALITY
    y, se = np.where(smd, effect_of_means("smd", *means), rr)
    return rows.assign(n=rows["n_t"] + rows["n_c"], y=y, se=se, measure=np.where(smd, "smd", "rr"))


def test_saracini_and_helds_figure_2():
    fit = fd.fit_unreported(TOPIRAMATE.drop(columns="risk"), FREEDOM, hidden=(-np.inf, 1.645))
    assert_allclose(fit.summary(), [[3.22, 1.27, 8.65], [2.07, 0.91, 4.24]], atol=0.005)


def test_an_innocent_gap_and_trials_with_no_events_are_left_out_and_named():
    fit = fd.fit_unreported(TOPIRAMATE, FREEDOM)
    assert_allclose(fit.summary().loc["adjusted"], [2.466, 1.097, 5.322], atol=0.0005)
    counts = {"suspect": 5, "reported": 4, "no events": 2, "innocent": 1}
    assert fit.studies["status"].value_counts().to_dict() == counts
    assert all(name in repr(fit) for name in ("Rosenfeld", "Tassinari", "Zhang", "6 of 12"))
    without = TOPIRAMATE[~TOPIRAMATE["study"].str.contains("Rosenfeld|Tassinari|Zhang")]
    assert_allclose(fd.fit_unreported(without, FREEDOM).summary(), fit.summary())


@pytest.mark.parametrize(
    ("outcome", "gaps", "expected"),
    [
        (ADMISSION, 32, [[0.695, 0.544, 0.868], [0.821, 0.712, 0.949]]),
        (QUALITY, 22, [[-0.522, -0.722, -0.333], [-0.367, -0.508, -0.226]]),
    ],
)
def test_the_heart_failure_review_row_by_row(heart_rows, outcome, gaps, expected):
    fit = fd.fit_unreported(heart_rows, outcome)
    assert_allclose(fit.summary(), expected, atol=0.0005)
    assert (fit.studies["status"] == "suspect").sum() == gaps
    assert "several_rows" in codes(fit)


def test_the_largest_heart_failure_trial_as_the_only_suspect(heart_rows):
    kept = (heart_rows["outcome"] == ADMISSION) | (heart_rows["study"] == "HF ACTION 2009")
    adjusted = fd.fit_unreported(heart_rows[kept], ADMISSION).summary().loc["adjusted"]
    assert_allclose(adjusted, [0.732, 0.575, 0.899], atol=0.0005)


def test_dersimonian_laird_gives_the_reviews_published_ratios(heart_rows):
    published = {"Death within 12 months": [0.93, 0.71, 1.21], ADMISSION: [0.69, 0.56, 0.86]}
    for outcome, ratios in published.items():
        pooled = fd.fit_unreported(heart_rows, outcome).dersimonian_laird()
        assert_allclose(pooled.iloc[:3], ratios, atol=0.005)


@pytest.mark.parametrize("name", ["topiramate", "heart_failure_exercise"])
def test_every_shipped_outcome_matches_r(reference, name):
    trials = fd.load(name).drop(columns="measure")
    for outcome, r in reference("trials")["fits"][name].items():
        for key, hidden in {"not_significant": (-1.96, 1.96), "above_zero": (0, np.inf)}.items():
            fit = fd.fit_unreported(trials, outcome, hidden=hidden)
            assert_allclose(
                fit.summary(), [r["reported"]["interval"], r[key]["interval"]], atol=1e-4
            )
            assert fit.log_likelihood == pytest.approx(r[key]["log_likelihood"], abs=1e-4)
        assert_allclose(fit.dersimonian_laird(), r["dersimonian_laird"], atol=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_the_peak_and_limits_agree_with_a_search_of_the_whole_surface(seed):
    rng = np.random.default_rng(seed)
    s, s_gap = (np.exp(rng.normal(0, 1.2, rng.integers(2, 9))) for _ in range(2))
    hidden = [(-1.96, 1.96), (-np.inf, 1.645), (0, np.inf)][seed % 3]
    model = Likelihood(rng.normal(2, np.hypot(s, seed % 4)), s, s_gap, hidden)
    _, lower, upper = model.interval(2)
    mu = lower + (upper - lower) * np.arange(-40, 81) / 40
    fall = model.peak[2] - model.value(mu[:, None], np.geomspace(1e-3, 1e3, 600)).max(axis=1)
    assert -1e-6 < fall.min() < 0.01
    assert_allclose(fall[[40, 80]], 2, atol=0.002)
    assert min(fall[:40].min(), fall[81:].min()) > 2


def test_a_gap_far_in_either_tail_keeps_its_digits():
    chances = log_chance_between(np.array([40, -np.inf]), np.array([np.inf, -40]))
    assert_allclose(chances, stats.norm.logsf(40))


@pytest.mark.parametrize("unit", [1e-5, -1, 1e6])
def test_units_direction_and_row_order_do_not_matter(unit):
    changed = HEART.assign(y=HEART["y"] * unit, se=HEART["se"] * abs(unit)).iloc[::-1]
    first, second = (fd.fit_unreported(one, QUALITY).summary() for one in (HEART, changed))
    assert_allclose(np.sort(second / unit), np.sort(first), atol=1e-5)


def test_a_gap_is_the_same_with_or_without_its_row_or_its_size():
    expected = fd.fit_unreported(HEART, ADMISSION).summary()
    for trials in (HEART.dropna(subset="y"), HEART.assign(n=HEART["n"].mask(HEART["y"].isna()))):
        assert_allclose(fd.fit_unreported(trials, ADMISSION).summary(), expected)


def test_the_table_survives_a_csv_file_text_and_nullable_columns():
    expected = fd.fit_unreported(TOPIRAMATE, FREEDOM).summary()
    text = pd.read_csv(io.StringIO(TOPIRAMATE.to_csv()), dtype=str, keep_default_na=False)
    shouted = text.assign(risk=text["risk"].str.upper(), y=text["y"].replace("", "NR"))
    for trials in (text, shouted, TOPIRAMATE.astype({"y": "Float64", "risk": "string"})):
        before = trials.copy()
        assert_allclose(fd.fit_unreported(trials, FREEDOM).summary(), expected)
        pd.testing.assert_frame_equal(trials, before)


@pytest.mark.parametrize("hidden", [(-1.96, 1.96), (-np.inf, 1.645)])
def test_the_tipping_point_is_the_first_refit_with_another_conclusion(hidden):
    trials = TOPIRAMATE.drop(columns=["risk", "measure"])
    fit = fd.fit_unreported(trials, FREEDOM, hidden=hidden)
    suspects = fit.studies[fit.studies["status"] == "suspect"]
    assert suspects["n"].is_monotonic_decreasing
    changed = []
    for count in range(1, 7):
        risk = np.where(trials["study"].isin(suspects["study"][:count]), "high", "low")
        rows = fd.fit_unreported(trials.assign(risk=risk), FREEDOM, hidden=hidden).summary()
        changed += [count] * (side(rows.loc["adjusted"]) != side(rows.loc["reported"]))
    assert fit.tipping_point() == min(changed, default=None) == (3 if hidden[0] < -2 else None)


@pytest.mark.parametrize("effect", [0.2, 0.25, 0.3])
def test_with_many_gaps_the_search_finds_the_same_count_as_trying_each(effect):
    def tips(gaps):
        table = review([effect] * 12 + [GAP] * gaps, 0.2)
        return fd.fit_unreported(table, "Pain", hidden=(-np.inf, 0.5))

    first = next(n for n in range(1, 131) if side(tips(n).summary().loc["adjusted"]) != 1)
    assert tips(130).tipping_point() == first > 1


def test_withheld_signs_of_harm_can_tip_an_interval_away_from_no_effect():
    fit = fd.fit_unreported(review([0.3, 0.1, 0.2, *[GAP] * 6], 0.2), "Pain", hidden=(0, np.inf))
    assert [side(row) for _, row in fit.summary().iterrows()] == [0, 1]
    assert f"includes 0. That changes if {fit.tipping_point()} of the 6" in repr(fit)


def test_the_display_does_not_reassure_when_wider_limits_would_not():
    assert "But it does not hold" in repr(fd.fit_unreported(TOPIRAMATE, FREEDOM))
    firm = repr(fd.fit_unreported(HEART, QUALITY))
    assert "holds even if 22 of the 22" in firm and "But" not in firm


@pytest.mark.parametrize("k", [2, 3, 8])
def test_small_sample_limits_are_students_when_trials_differ_greatly(k):
    y = np.random.default_rng(k).normal(1, 1, k)
    fit = fd.fit_unreported(review(y, 1e-3), "Pain", intervals="small_sample")
    expected = stats.ttest_1samp(y, 0).confidence_interval(0.9)
    assert_allclose(fit.summary(0.9).loc["reported"], [y.mean(), *expected], rtol=1e-3)


def test_one_result_is_itself_and_supports_no_conclusion():
    trials = review([1.0, GAP, GAP], 0.2)
    fit = fd.fit_unreported(trials, "Pain")
    own = [1, *stats.norm.interval(0.95, 1, 0.2)]
    assert_allclose(fit.summary().loc["reported"], own)
    assert_allclose(fit.dersimonian_laird(), [*own, 0, 0])
    assert "one_trial" in codes(fit) and "holds" not in repr(fit)
    wide = fd.fit_unreported(trials, "Pain", intervals="small_sample")
    assert np.isinf(wide.summary()[["lower", "upper"]]).all(axis=None)


def test_two_identical_results_and_no_gaps():
    fit = fd.fit_unreported(review([0.5, 0.5], 0.1), "Pain")
    assert codes(fit) == {"no_gaps", "few_trials", "tau_at_zero"}
    assert fit.parameters["tau"] == 0 and fit.tipping_point() is None
    assert_allclose(*fit.summary().to_numpy())
    assert fit.summary()["lower"].iloc[0] < fit.dersimonian_laird()["lower"]


def test_without_sizes_the_gaps_still_count_as_trials_of_equal_size():
    trials = review([0.5, 0.8, 0.3, GAP], [0.1, 0.3, 0.2, GAP])
    unsized = fd.fit_unreported(trials.drop(columns="n"), "Pain")
    assert_allclose(unsized.summary(), fd.fit_unreported(trials, "Pain").summary())
    assert "blank_size" in codes(unsized)


def test_a_gap_is_innocent_only_if_all_its_rows_say_so_and_is_no_gap_beside_a_result():
    trials = review([0.5, GAP, GAP, GAP], 0.1, risk=["", "high", "high", "low"])
    fit = fd.fit_unreported(trials.assign(study=["A", "A", "B", "B"]), "Pain")
    assert fit.studies[["study", "status"]].to_numpy().tolist() == [
        ["A", "reported"],
        ["B", "suspect"],
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"se": [0.1, GAP]}, r"both y and se.*row 2 \(Trial 2, Pain\)"),
        ({"se": [0.1, 0]}, "se above 0.*row 2"),
        ({"y": [np.inf, 1]}, "finite y.*row 1"),
        ({"y": ["0.1", "n.s."]}, "y as a number.*row 2"),
        ({"n": [10, -1]}, "n above 0.*row 2"),
        ({"study": ["A", None]}, "Name the study.*row 2"),
        ({"risk": ["", "lwo"]}, "low, high, unclear.*row 2"),
        ({"measure": "odds"}, "Give measure as"),
        ({"measure": ["rr", "md"]}, "mixes the measures md and rr"),
        ({"outcome": "Ache"}, "'Pain' is not known.*'Ache'"),
        ({"y": GAP, "se": GAP}, "no result in any trial"),
        ({"y": 0, "se": np.inf}, "no events in any trial"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(change, message):
    with pytest.raises(fd.DataError, match=message):
        fd.fit_unreported(review([0.1, 0.2], 0.1).assign(**change), "Pain")


@pytest.mark.parametrize("trials", ["trials.csv", fd.load("back_pain"), TOPIRAMATE.head(0)])
def test_anything_but_a_table_of_trials_is_refused(trials):
    with pytest.raises(fd.DataError, match="for each trial and outcome"):
        fd.fit_unreported(trials, FREEDOM)


@pytest.mark.parametrize("hidden", [1.96, (2, -2), (-np.inf, np.inf), (0, GAP), "ab", (0, 1, 2)])
def test_a_range_that_supposes_nothing_is_refused(hidden):
    with pytest.raises(fd.DataError, match="hidden=.*lower and a higher z"):
        fd.fit_unreported(TOPIRAMATE, FREEDOM, hidden=hidden)


def hide_and_recover(chance_hidden, reviews=150):
    """Bias and coverage of both rows, in reviews of 20 trials with a true effect of 0.25."""
    rng, results = np.random.default_rng(23), []
    for _ in range(reviews):
        n = rng.integers(40, 300, 20)
        se = 2 / np.sqrt(n)
        y = rng.normal(0.25, np.hypot(se, 0.15))
        y[rng.random(20) < chance_hidden(y / se)] = GAP
        results.append(fd.fit_unreported(review(y, se, n), "Pain").summary() - 0.25)
    error, lower, upper = np.transpose(results, (2, 0, 1))
    return error.mean(axis=0), ((lower < 0) & (upper > 0)).mean(axis=0)


def test_withheld_results_are_recovered():
    bias, coverage = hide_and_recover(lambda z: 0.7 * (np.abs(z) < 1.96))
    assert bias[0] > 0.07 and abs(bias[1]) < 0.015
    assert coverage[0] < 0.75 and coverage[1] > 0.9


def test_the_adjustment_overshoots_when_gaps_are_innocent():
    bias, coverage = hide_and_recover(lambda z: 0.4)
    assert abs(bias[0]) < 0.015 and bias[1] < -0.03
    assert coverage[0] > 0.9 and coverage[1] < coverage[0]


def test_small_sample_limits_cover_with_three_trials_that_disagree():
    rng, covered = np.random.default_rng(3), []
    for _ in range(250):
        se = 2 / np.sqrt(rng.integers(40, 300, 3))
        fit = fd.fit_unreported(
            review(rng.normal(0, np.hypot(se, 0.5)), se), "Pain", intervals="small_sample"
        )
        covered.append(side(fit.summary().loc["reported"]) == 0)
    assert np.mean(covered) > 0.93


def test_a_pair_goes_to_absorb_with_its_ratio_marked():
    pair = fd.pair_outcomes(HEART, ADMISSION, QUALITY)
    assert pair[["study", "y1", "y2"]].count().tolist() == [55, 23, 33]
    assert "y1_is_log_ratio" in pair and "y2_is_log_ratio" not in pair
    source = HEART[HEART["outcome"] == QUALITY]
    assert_allclose(pair[["y2", "se2"]], source[["y", "se"]])
    assert pair.set_index("study").loc["HF ACTION 2009", "n"] == 2330
    fit = fd.fit_absorb(pair, effective_draws=200, progress=False, rng=1)
    assert_allclose(fit.parameters[["mu1", "mu2"]], [-0.36, -0.50], atol=0.05)


def test_a_pair_names_the_trials_that_it_blanks_averages_or_leaves_out():
    first = review([0.2, 0.6, 0, 0.1], [0.1, 0.1, np.inf, 0.3]).assign(study=[*"AABC"])
    second = review([1.0, GAP], 0.5, risk="low").assign(study=[*"AB"], outcome="Sleep")
    pair = fd.pair_outcomes(pd.concat([first, second]), "Pain", "Sleep")
    assert pair["study"].tolist() == ["A", "C"]
    assert_allclose(pair.iloc[0, 1:].astype(float), [200, 0.4, 0.1 / np.sqrt(2), 1, 0.5])
    assert [(code_of(note), note[-2]) for note in pair.attrs["notes"]] == [
        ("blank", "B"),
        ("averaged", "A"),
        ("blank", "B"),
    ]
    with pytest.raises(fd.DataError, match="Both outcomes are 'Pain'"):
        fd.pair_outcomes(first, "Pain", "Pain")
