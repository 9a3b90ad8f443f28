import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.extensions.unpublished import first_to_fail
from filedrawer.notes import code_of

DEPRESSION = "Improvement in depression"
SCENARIOS = ["not_significant", "least_favourable"]


def effects(y, se):
    return pd.DataFrame({"study": range(len(y)), "outcome": "Sleep", "y": y, "se": se})


def worst_limit(table, missing, **options):
    summary = fd.fit_unpublished(table, "Sleep", missing=missing, **options).summary()
    return summary.loc[SCENARIOS, "lower"].min()


def draw(rng, k, mu, tau):
    se = 2 / np.sqrt(np.exp(rng.normal(4.6, 0.8, k)))
    return effects(rng.normal(mu, np.hypot(se, tau)), se)


def test_the_journals_antidepressant_trials_lead_back_to_the_fdas():
    trials = fd.load("antidepressants")
    fit = fd.fit_unpublished(trials, DEPRESSION, missing=23, better="higher", model="reml")
    expected = [[0.4093, 0.3655], [0.3415, 0.2988], [0.3313, 0.2875]]
    np.testing.assert_allclose(fit.summary()[["estimate", "lower"]], expected, atol=5e-5)
    assert fit.summary().index.tolist() == ["reported", *SCENARIOS]
    assert [fit.tipping_point(threshold) for threshold in (None, 0.2, 0.3)] == [242, 71, 18]
    assert "With 242 unpublished trials" in repr(fit)

    fda = trials.assign(y=trials["y_fda"], se=trials["se_fda"])
    assert round(fd.pool_trials(fda, DEPRESSION).summary()["estimate"].item(), 3) == 0.309
    fit = fd.fit_unpublished(fda[fda["published"] == 1], DEPRESSION, missing=23)
    assert fit.summary()["estimate"].round(3).tolist() == [0.369, 0.308, 0.291]


def test_magnesium_tips_with_and_without_its_largest_trial():
    trials = fd.load("magnesium")
    assert fd.fit_unpublished(trials, "Death", better="lower").tipping_point() == 7
    small = fd.fit_unpublished(trials[trials["study"] != "ISIS-4 1995"], "Death", better="lower")
    assert (round(small.summary()["estimate"].iloc[0], 3), small.tipping_point()) == (0.417, 11)


@pytest.mark.parametrize("model", ["reml", "dl", "fixed", "mh", "mh_random", "peto"])
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_scenarios_start_from_the_reviews_own_result_and_never_favour_treatment(model, level):
    trials = fd.load("magnesium")
    own = fd.pool_trials(trials, "Death", model=model).summary(level).to_numpy()
    fit = fd.fit_unpublished(trials, "Death", missing=7, better="lower", model=model)
    summary = fit.summary(level)
    np.testing.assert_allclose(summary.loc[["reported"]], own)
    assert (summary.loc[SCENARIOS].to_numpy() > own).all()
    assert ((summary["lower"] < summary["estimate"]) & (summary.eval("estimate <= upper"))).all()
    assert ("fixed_effect" in map(code_of, fit.notes)) == (model in ("fixed", "mh", "peto"))
    none = fd.fit_unpublished(trials, "Death", missing=0, better="lower", model=model)
    np.testing.assert_allclose(none.summary(level), own.repeat(3, axis=0))


def test_gaps_that_would_narrow_the_limits_do_not_raise_the_lower_one():
    table = effects([-0.9, -0.2, -1.4, 0.1], [0.3, 0.3, 0.4, 0.2])
    summary = fd.fit_unpublished(table, "Sleep", missing=4).summary()
    assert (summary.loc["not_significant"] <= summary.loc["reported"]).all()


def test_lower_is_better_is_the_mirror_image_and_thresholds_are_ratios():
    trials = fd.load("magnesium")
    fit = fd.fit_unpublished(trials, "Death", missing=5, better="lower", intervals="hksj")
    mirror = fd.fit_unpublished(trials.assign(y=-trials["y"]), "Death", missing=5, intervals="hksj")
    np.testing.assert_allclose(fit.summary(), 1 / mirror.summary()[["estimate", "upper", "lower"]])
    assert 0 < fit.tipping_point(0.8) == mirror.tipping_point(1.25) < fit.tipping_point(1)
    assert fit.tipping_point(1) == fit.tipping_point()
    assert fit.pooled.intervals == "hksj"


@pytest.mark.parametrize("seed", range(12))
def test_the_tipping_point_is_the_first_number_at_which_a_limit_reaches_the_threshold(seed):
    rng = np.random.default_rng(seed)
    table, model = draw(rng, 2 + seed, 1, rng.choice([0, 0.3])), ["reml", "fixed"][seed % 2]
    threshold = 0.6 * worst_limit(table, 0, model=model)
    reached = (m for m in range(200) if worst_limit(table, m, model=model) <= threshold)
    assert fd.fit_unpublished(table, "Sleep", model=model).tipping_point(threshold) == next(reached)


@pytest.mark.parametrize("at", [1, 2, 37, 89, 90, 91])
def test_the_search_finds_a_sudden_fall_too(at):
    found = first_to_fail(lambda m: 1.0 if m < at else -1.0, 10, 90)
    assert found == (at if at <= 90 else None)


def test_a_result_may_have_no_benefit_to_undo_or_be_out_of_reach():
    fit = fd.fit_unpublished(fd.load("antidepressants"), DEPRESSION)
    assert (fit.tipping_point(0.37), fit.tipping_point(-1)) == (0, None)
    wrong_way = fd.fit_unpublished(fd.load("magnesium"), "Death", better="higher")
    assert wrong_way.tipping_point() == 0
    assert "use better='lower'" in repr(wrong_way)


def test_two_trials_get_usable_limits():
    fit = fd.fit_unpublished(effects([0.5, 0.6], [0.1, 0.2]), "Sleep", missing=1)
    assert fit.summary()["lower"].min() > -0.5
    assert "two_trials" in map(code_of, fit.notes)


def test_hiding_the_lowest_third_rarely_fools_the_scenario_and_keeps_most_benefits():
    rng, rows = np.random.default_rng(2004), []
    for _ in range(200):
        k = rng.integers(6, 25)
        table = draw(rng, k, rng.choice([0, 0.2, 0.4, 0.6]), rng.choice([0, 0.2, 0.4]))
        missing = round(0.35 * k)
        published = table.nlargest(k - missing, "y")
        full, lower, _ = fd.pool_trials(table, "Sleep").summary().loc["pooled"]
        rows.append((full, lower > 0, worst_limit(published, 0), worst_limit(published, missing)))
    found = pd.DataFrame(rows, columns=["full", "real", "unadjusted", "limit"])
    assert (found["full"] < found["unadjusted"]).mean() > 0.15
    assert (found["full"] < found["limit"]).mean() <= 0.03
    assert (found.loc[found["real"], "limit"] > 0).mean() >= 0.6


def published_by_significance(rng, k, tau, share):
    """The first k published trials of a useless treatment, and how many were lost meanwhile."""
    table = draw(rng, 60 * k, 0, tau)
    seen = (table["y"] / table["se"] > 1.96) | (rng.random(len(table)) < share)
    published = table[seen].head(k)
    return published, int(published.index[-1]) + 1 - k


MISSED = pytest.mark.xfail(
    reason="Fixed-effect limits are too narrow if trials differ", strict=True
)


@pytest.mark.parametrize(
    ("k", "tau", "share", "model"),
    [
        (6, 0.4, 0.3, "reml"),
        (20, 0.2, 0.05, "reml"),
        pytest.param(6, 0.4, 0.3, "fixed", marks=MISSED),
    ],
)
def test_a_useless_treatment_published_by_significance_is_rarely_a_benefit(k, tau, share, model):
    rng = np.random.default_rng(2008)
    reviews = [published_by_significance(rng, k, tau, share) for _ in range(100)]
    unadjusted = np.mean([worst_limit(table, 0, model=model) > 0 for table, _ in reviews])
    adjusted = np.mean([worst_limit(table, m, model=model) > 0 for table, m in reviews])
    assert adjusted <= 0.05 < unadjusted


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"missing": -1}, "whole number from 0"),
        ({"missing": 2.5}, "whole number from 0"),
        ({"missing": 10**9}, "whole number from 0"),
        ({"better": "up"}, "Use one of 'higher', 'lower'"),
        ({"model": "ml"}, "Use one of 'reml'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(fd.DataError, match=message):
        fd.fit_unpublished(fd.load("magnesium"), "Death", **options)


def test_one_result_and_impossible_thresholds_are_refused():
    with pytest.raises(fd.DataError, match="'Death' has one result"):
        fd.fit_unpublished(fd.load("magnesium").head(1), "Death")
    with pytest.raises(fd.DataError, match="threshold=0 .*0.9 for a ratio"):
        fd.fit_unpublished(fd.load("magnesium"), "Death").tipping_point(0)
    with pytest.raises(fd.DataError, match="threshold=nan .*one number"):
        fd.fit_unpublished(fd.load("antidepressants"), DEPRESSION).tipping_point(np.nan)


@pytest.mark.parametrize(
    ("name", "source"), [("antidepressants", "Turner"), ("magnesium", "Egger")]
)
def test_the_examples_carry_their_credit(name, source):
    assert source in fd.load(name).attrs["credit"]
