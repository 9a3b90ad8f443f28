import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.notes import code_of

NAMES = ["antidepressants", "magnesium", "topiramate", "heart_failure_exercise"]
OUTCOMES = [(name, outcome) for name in NAMES for outcome in fd.load(name)["outcome"].unique()]


@pytest.mark.parametrize(("name", "outcome"), OUTCOMES)
def test_the_tests_agree_with_r(name, outcome, reference):
    expected = reference("pooling")["fits"][name][outcome]["funnel"]["tests"]
    found = fd.funnel_tests(fd.load(name), outcome=outcome).summary().loc[outcome, "p_value"]
    assert found.to_dict() == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("name", "outcome"), OUTCOMES)
def test_trim_and_fill_agrees_with_metafor(name, outcome, reference):
    expected = reference("pooling")["fits"][name][outcome]["funnel"]
    result = fd.trim_and_fill(fd.load(name), outcome=outcome)
    assert (result.added, result.side) == (expected["added"], expected["side"])
    shown = expected["filled"] if result.measure == "smd" else np.exp(expected["filled"])
    assert result.summary().loc["filled"].tolist() == pytest.approx(shown, rel=1e-5)
    assert "accuracy" not in repr(result)


def test_the_recommended_test_suits_the_measure_and_needs_ten_results():
    def recommended(table, outcome="Death"):
        tests = fd.funnel_tests(table, outcome=outcome)
        return tests.recommended, "egger_unsuited" in map(code_of, tests.notes)

    magnesium, life = fd.load("magnesium"), "Quality of life within 12 months"
    assert recommended(magnesium.head(10)) == ("peters", False)
    assert recommended(magnesium.head(9)) == (None, False)
    assert recommended(magnesium.drop(columns="n_c")) == ("egger", True)
    assert recommended(magnesium.assign(measure="hr")) == ("egger", False)
    assert recommended(magnesium.assign(n_t=3000, n_c=3000)) == (None, False)
    heart = fd.load("heart_failure_exercise")
    assert recommended(heart, life) == ("egger_size", False)
    assert recommended(heart.drop(columns="n"), life) == ("egger", True)


def test_peters_test_holds_its_level_where_eggers_does_not():
    """Nothing is missing from these reviews of a treatment that halves the risk."""
    rng, fired = np.random.default_rng(1), []
    for _ in range(200):
        n, risk = np.exp(rng.normal(4, 0.8, 20)).astype(int) + 1, rng.uniform(0.1, 0.4, 20)
        on_treatment = risk * np.exp(rng.normal(-0.7, 0.3, 20))
        arms = {"events_t": rng.binomial(n, on_treatment), "events_c": rng.binomial(n, risk)}
        table = pd.DataFrame(arms).assign(n_t=n, n_c=n, study=range(20), outcome="Death")
        fired.append(fd.funnel_tests(table, outcome="Death").summary()["p_value"]["Death"] < 0.1)
    share = pd.DataFrame(fired).mean()
    assert share["peters"] < 0.14 and share["egger"] > 0.2


@pytest.mark.parametrize("method", [fd.funnel_tests, fd.trim_and_fill, fd.plot.funnel])
def test_impossible_requests_name_the_cure(method):
    magnesium = fd.load("magnesium")
    with pytest.raises(fd.DataError, match="table of trials. Give outcome= one of: Death"):
        method(magnesium)
    with pytest.raises(fd.DataError, match="Use one of 'Death'"):
        method(magnesium, outcome="Pain")
    with pytest.raises(fd.DataError, match="3 or more results, and 'Death' has 2"):
        method(magnesium.head(2), outcome="Death")
    with pytest.raises(fd.DataError, match="one column each for outcome, y, se"):
        method(fd.load("ivd"), outcome="Death")


def test_equal_standard_errors_leave_nothing_to_test():
    with pytest.raises(fd.DataError, match="no funnel to test"):
        fd.funnel_tests(fd.load("magnesium").assign(se=0.3, measure="md"), outcome="Death")


def test_an_accuracy_table_may_have_columns_named_like_those_of_trials():
    ivd = fd.load("ivd")
    more = ivd.assign(outcome="Infection", y=1.0, se=ivd["tp"] / (ivd["tp"] + ivd["fn"]))
    pd.testing.assert_frame_equal(fd.funnel_tests(more).table, fd.funnel_tests(ivd).table)
