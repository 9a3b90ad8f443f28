"""Withheld results, judged from a review's own interval."""

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.extensions.withheld import if_withheld

ADMISSION = "Admission within 12 months"


def test_the_own_result_moves_by_as_much_as_the_likelihoods():
    trials = fd.load("heart_failure_exercise")
    pooled = fd.pool_trials(trials, ADMISSION, model="mh")
    fit = fd.fit_unreported(trials, ADMISSION, hidden=(-1.645, np.inf), intervals="small_sample")
    reported, adjusted = fit.summary().to_numpy()
    expected = pooled.summary().to_numpy()[0] * adjusted / reported
    found = if_withheld(pooled, trials, better="lower")
    assert (found.estimate, found.upper) == pytest.approx(expected[[0, 2]], rel=1e-4)


@pytest.mark.parametrize("threshold", [None, 0.9])
def test_the_tipping_point_is_the_fewest_gaps_that_reach_the_threshold(threshold):
    trials = fd.load("heart_failure_exercise")
    pooled = fd.pool_trials(trials, ADMISSION)
    tips_at = if_withheld(pooled, trials, better="lower", threshold=threshold).tips_at
    gaps = fd.fit_unreported(trials, ADMISSION).studies.query("status == 'suspect'")["study"]

    def upper(count):
        risk = np.where(trials["study"].isin(gaps[:count]), "high", "low")
        return if_withheld(pooled, trials.assign(risk=risk), better="lower").upper

    assert upper(tips_at - 1) < (threshold or 1) <= upper(tips_at)


@pytest.mark.parametrize("seed", range(5))
def test_turning_the_effects_turns_the_answer_and_a_gap_never_helps(seed):
    rng = np.random.default_rng(seed)
    y = np.r_[rng.normal(0.5, 0.3, 6), [np.nan] * 3]
    trials = pd.DataFrame(
        {"study": list("ABCDEFGHI"), "outcome": "Pain", "y": y, "se": 0.2 + 0 * y}
    )
    pooled, mirror = fd.pool_trials(trials, "Pain"), trials.assign(y=-y)
    up = if_withheld(pooled, trials, better="higher")
    down = if_withheld(fd.pool_trials(mirror, "Pain"), mirror, better="lower")
    assert (up.estimate, up.lower) == pytest.approx((-down.estimate, -down.upper))
    assert up.tips_at == down.tips_at and up.lower <= pooled.summary()["lower"].iloc[0]
