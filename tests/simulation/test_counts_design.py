from itertools import product

import numpy as np
import pytest
from scipy.special import expit

from filedrawer.simulation import generate, get_design, run, stored


@pytest.mark.parametrize("world", ["none", "dor", "sensitivity", "specificity"])
def test_the_stated_share_and_number_are_published(world):
    studies = generate("counts", f"{world}-10", rng=1, published=3000)
    assert studies["published"].sum() == 3000
    assert studies["published"].mean() == pytest.approx(0.6, abs=0.02)
    link = np.corrcoef(studies["t"], studies["published"])[0, 1]
    assert abs(link) < 0.04 if world == "none" else link > 0.5
    large = studies.query("tp + fn > 20")
    median = (large["tp"] / (large["tp"] + large["fn"])).median()
    mu = get_design("counts").scenarios[f"{world}-10"]["mu_sens"]
    assert median == pytest.approx(expit(mu), abs=0.02)


def test_the_spurious_correction_and_its_cure_in_fresh_reviews():
    options = {"estimators": ["normal", "binomial"], "replicates": 9, "rng": 7, "progress": False}
    table = run("counts", scenarios="none-30", **options).table.query("estimand == 'fall'")
    normal, binomial = table["median"]
    assert binomial < 0.015 < normal


STORED = stored("counts").query("estimator == 'binomial'").set_index(["scenario", "estimand"])
SCENARIOS = list(get_design("counts").scenarios)
#: Where the binomial model misses its target of 0.015, and how far it may be off at most.
BIASED = {
    ("none-10", "specificity"): 0.018,
    ("none-15", "specificity"): 0.023,
    ("none-30", "specificity"): 0.020,
    ("sensitivity-10", "sensitivity"): 0.020,
    ("fresh-none-7-p0.75", "specificity"): 0.055,
    ("fresh-none-7-p0.5", "specificity"): 0.088,
    ("fresh-none-20-p0.5", "specificity"): 0.060,
    ("fresh-specificity-7-p0.75", "specificity"): 0.021,
    ("fresh-specificity-7-p0.5", "specificity"): 0.033,
}
#: Where it misses its target of 0.9, and how often its interval must still cover.
TOO_NARROW = {
    ("specificity-15", "specificity"): 0.895,
    ("specificity-30", "specificity"): 0.895,
    ("specificity-60", "specificity"): 0.89,
    ("fresh-specificity-7-p0.5", "specificity"): 0.88,
}


def every_cell(misses):
    missed = pytest.mark.xfail(reason="the binomial model misses this target", strict=True)
    cells = product(SCENARIOS, ("sensitivity", "specificity"))
    return [pytest.param(*cell, marks=missed if cell in misses else ()) for cell in cells]


def test_every_scenario_is_stored_and_none_gives_a_spurious_fall():
    assert set(STORED.index.unique("scenario")) == set(SCENARIOS)
    assert (STORED["replicates"] >= 200).all() and not STORED["failed"].any()
    assert STORED.xs("fall", level="estimand")["median"].max() <= 0.015


@pytest.mark.parametrize(("scenario", "measure"), every_cell(BIASED))
def test_the_median_is_within_a_point_and_a_half(scenario, measure):
    cell = STORED.loc[scenario, measure]
    assert abs(cell["median"] - cell["truth"]) <= 0.015


@pytest.mark.parametrize(("scenario", "measure"), every_cell(TOO_NARROW))
def test_the_interval_covers_nine_times_in_ten(scenario, measure):
    assert STORED["coverage"][scenario, measure] >= 0.9


@pytest.mark.parametrize("cell", BIASED, ids="-".join)
def test_a_median_that_misses_gets_no_worse(cell):
    assert abs(STORED["median"][cell] - STORED["truth"][cell]) <= BIASED[cell]


@pytest.mark.parametrize("cell", TOO_NARROW, ids="-".join)
def test_a_coverage_that_misses_gets_no_worse(cell):
    assert STORED["coverage"][cell] >= TOO_NARROW[cell]
