"""Tables of trials in each layout: their effects, their gaps, and what is refused."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import filedrawer as fd
from filedrawer.report.reading import read

TESTS = Path(__file__).parents[2]
CASES = TESTS / "reading" / "cases"
WIDE = "study,outcome,events_t,n_t,events_c,n_c\n"
TWO = WIDE + "Ash,Pain,9,80,20,82\nAsh,Death,1,80,3,82\nElm,Pain,14,60,17,58\n"
LOG_RR = np.log([9 / 80 / (20 / 82), 14 / 60 / (17 / 58)])


def csv(table):
    return pd.DataFrame(table).to_csv(index=False).encode()


def trials(source, **options):
    """The table, and its notes as one text."""
    with warnings.catch_warnings(action="ignore", category=fd.DataWarning):
        frame = fd.read_trials(source.encode() if isinstance(source, str) else source, **options)
    return frame, " ".join(frame.attrs.get("notes", ()))


@pytest.mark.parametrize("measure", ["rr", "or", "rd", "md"])
def test_effects_match_metafor(reference, measure):
    r = reference("trials")
    frame, _ = trials(csv(r["means" if measure == "md" else "events"]), measure=measure)
    # The last two trials had no events, or nothing else. They are tested with the formulas.
    assert set(frame["measure"]) == {measure}
    assert_allclose(
        frame["y"][:6], r["rd_uncorrected" if measure == "rd" else measure]["y"][:6], atol=1e-9
    )
    assert_allclose(frame["se"][:6] ** 2, r[measure]["v"][:6], atol=1e-9)


def test_the_reviews_own_rows_give_the_shipped_table():
    rows = pd.read_csv(TESTS / "reference" / "heart_failure_rows.csv")
    frame, notes = trials(csv(rows), measure="smd", split=["cowie 2014", "Klocek 2005"])
    shipped = fd.load("heart_failure_exercise").set_index(["study", "outcome"])
    frame = frame.set_index(["study", "outcome"]).loc[shipped.index, shipped.columns]
    pd.testing.assert_frame_equal(frame, shipped, check_dtype=False, atol=1e-6, check_like=True)
    assert "counted each time: Cowie 2014" in notes and "the risk ratio" in notes
    once, notes = trials(csv(rows), measure="smd")
    assert "the same in several rows of Cowie 2014" in notes
    assert once.query("study == 'Cowie 2014'")["n_c"].max() == 8


@pytest.mark.parametrize("name", ["topiramate", "heart_failure_exercise"])
@pytest.mark.parametrize("columns", [slice(None), slice(7)], ids=["with arms", "effects alone"])
def test_a_saved_table_is_read_as_it_was(name, columns):
    shipped = fd.load(name).iloc[:, columns]
    frame = fd.read_trials(csv(shipped))[shipped.columns]
    pd.testing.assert_frame_equal(frame, shipped, check_dtype=False)


def test_the_cases():
    arms = read(CASES / "arm_events.csv")
    assert (arms.kind, arms.account.sentence) == ("trials", "3 trials, 1 outcome, 579 people.")
    assert arms.frame["study"].tolist() == ["Ash 2011", "Elm 2012", "Fir 2013"]
    assert_allclose(arms.frame["y"][:2], LOG_RR)
    pair = fd.pair_outcomes(fd.read_trials(CASES / "long_outcomes.csv"), "pain", "function")
    assert (len(pair), len(pair.dropna(subset=["y1", "y2"]))) == (3, 2)
    assert_allclose(fd.read_trials(CASES / "nested_package.zip")["y"], LOG_RR[:1])


@pytest.mark.parametrize(
    "header",
    [
        "Study,event.e,n.e,event.c,n.c",
        "Trial,Events (treatment),Total (treatment),Events (placebo),Total (placebo)",
        "Author,r1,n1,r0,n0",
        ",Intervention,,Control,\nStudy,Events,Total,Events,Total",
    ],
)
def test_the_usual_headers(header):
    reading = read(f"{header}\nAsh,9,80,20,82\nElm,14,60,17,58".encode())
    assert_allclose(reading.frame["y"], LOG_RR)


def test_unknown_headers_can_be_named():
    text = b"Study,died A,all A,died B,all B\nAsh,9,80,20,82\nElm,14,60,17,58"
    with pytest.raises(fd.DataError, match="For each arm's events and size, name events_t"):
        read(text)
    columns = {"events_t": "died A", "n_t": "all A", "events_c": "died B", "n_c": "all B"}
    assert_allclose(read(text, columns=columns).frame["y"], LOG_RR)


def test_another_kind_of_table_is_not_taken_for_trials():
    text = b"study,tp,fp,fn,tn,OR,lower,upper\nLee,25,1,8,25,78,9,670"
    assert read(text).kind == "studies"
    with pytest.raises(fd.DataError, match="surv_high"):
        read(b"study,time,n_high,n_low,S1,S0,HR,lower,upper\nLee,1,9,9,0.5,0.6,2,1,4")
    with pytest.raises(fd.DataError, match="only to a table of trials"):
        read(text, comparison=1)


ARMS = (
    "study,arm,n,events\nAsh,{c},82,20\nAsh,Low,40,5\nAsh,High,40,4\nElm,Low,60,14\nElm,{c},58,17\n"
)


def test_a_row_for_each_arm():
    frame, notes = trials(ARMS.format(c="Placebo") + "Fir,Low,9,1\nFir,High,9,2")
    assert_allclose(frame["y"], LOG_RR)
    assert "one treatment: Low; High" in notes and "Fir (row 7)" in notes
    with pytest.raises(fd.DataError, match="Name the control arm"):
        trials(ARMS.format(c="Aspirin"))
    assert_allclose(trials(ARMS.format(c="Aspirin"), comparison="aspirin")[0]["y"], LOG_RR)


def test_two_equal_arms_with_their_own_rows_both_count():
    frame, _ = trials("study,group,n,mean,sd\nAsh,A,10,5,2\nAsh,B,10,5,2\nAsh,Control,10,3,2")
    assert frame[["n", "y"]].to_numpy().tolist() == [[30, 2]]


@pytest.mark.parametrize(
    ("header", "options", "measure"),
    [
        ("RR,lower,upper", {}, "rr"),
        ("Odds ratio,lower,upper", {}, "or"),
        ("estimate,lower,upper", {}, "ratio"),
        ("effect,lower,upper", {"measure": "hr"}, "hr"),
        ("y,lower,upper", {}, "ratio"),
    ],
)
def test_ratios_are_moved_to_the_log_scale(header, options, measure):
    frame, _ = trials(f"study,{header}\nA,0.5,0.25,1\nB,2,1,4\nC,1,0.5,2", **options)
    assert_allclose(frame[["y", "se"]], np.log(2) * np.c_[[-1, 1, 0], [1 / 1.959964] * 3], 1e-6)
    assert set(frame["measure"]) == {measure}


@pytest.mark.parametrize("header", ["logRR,var", "yi,vi"])
def test_logarithms_stay_as_they_are(header):
    frame, _ = trials(f"study,{header}\nA,0.5,0.04\nB,0.9,0.09", measure="rr")
    assert_allclose(frame[["y", "se"]], [[0.5, 0.2], [0.9, 0.3]])


def test_each_outcome_has_its_own_scale():
    text = "study,outcome,measure,Estimate (95% CI)\n"
    text += "A,Death,HR,0.5 (0.25 to 1)\nA,Pain,MD,-2 (-3 to -1)"
    assert_allclose(trials(text)[0]["y"], [np.log(0.5), -2])


def test_a_doubtful_scale_gets_a_warning():
    text = b"study,effect,se\nA,0.8,0.2\nB,0.9,0.3\nC,1.1,0.2"
    with pytest.warns(fd.DataWarning, match="Our guess is 'differences'"):
        assert fd.read_trials(text)["y"][0] == 0.8
    with pytest.warns(fd.DataWarning, match="Our guess is 'ratios'"):
        assert fd.read_trials(text, measure="rr")["y"][0] == np.log(0.8)


def test_another_measure_is_worked_out_from_the_arms():
    frame, _ = trials(csv(fd.load("topiramate")), measure="rd")
    assert frame["y"][0] == 12 / 28 and set(frame["measure"]) == {"rd"}


def test_gaps_and_trials_with_no_events():
    frame, notes = trials(TWO + "Fir,Death,0,20,0,20\nFir,Pain,3,20,NR,20\nOak,Pain,,15,,15")
    status = fd.fit_unreported(frame, "Death").studies.set_index("study")
    assert status["status"].to_dict() == {
        "Ash": "reported",
        "Fir": "no events",
        "Elm": "suspect",
        "Oak": "suspect",
    }
    assert status["n"].tolist() == [162, 40, 118, 30]
    assert "count as gaps: Fir (row 6)." in notes


def test_an_excluded_result_is_no_suspect_gap_but_the_trials_other_gaps_are():
    frame, _ = trials(TWO + "Elm,Sleep,99,60,5,58", exclude="row 5")
    assert "Sleep" not in set(frame["outcome"])
    frame, _ = trials(TWO + "Elm,Sleep,9,60,5,58", exclude="row 4")
    assert frame.query("study == 'Elm'")["risk"].fillna("").tolist() == ["low", "", ""]


def test_times_and_scales_are_never_combined():
    text = (
        "study,outcome,time,events_t,n_t,events_c,n_c\nAsh,Pain,6,9,80,20,82\nAsh,Pain,12,5,80,9,82"
    )
    assert trials(text)[0]["outcome"].tolist() == ["Pain (time: 6)", "Pain (time: 12)"]
    text = "study,mean_t,sd_t,n_t,mean_c,sd_c,n_c\nAsh,5,2,20,4,2,20\nAsh,50,20,20,40,20,20"
    frame, notes = trials(text, measure="smd")
    assert len(frame) == 2 and "count as independent: Ash" in notes


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (TWO + "Fir,Pain,30,20,1,20", {}, r"Fir \(row 5\), column 'events_t' has '30'"),
        (TWO + "Fir,Pain,0,0,1,20", {}, "an arm needs patients"),
        (TWO + "Fir,Pain,few,20,1,20", {}, "text, not a number"),
        (TWO + "Fir,Pain,1.5,20,1,20", {}, "whole number"),
        (TWO + "Fir,,1,20,1,20", {}, "no name"),
        (TWO, {"measure": "smd"}, "suits none"),
        (TWO, {"measure": "nnt"}, "not known"),
        (TWO, {"split": "Oak"}, "No trial is labelled oak"),
        (TWO, {"comparison": 2}, "no comparisons"),
        (WIDE + "Ash,Pain,,9,,9", {}, "No trial has a result"),
        ("study,mean_t,sd_t,n_t,mean_c,sd_c,n_c\nA,1,-2,9,1,2,9", {}, "cannot be negative"),
        ("study,mean_t,sd_t,n_t,mean_c,n_c\nA,1,2,9,1,9", {}, "No column was found for sd_c"),
        ("study,y,se\nA,1,\nB,1,1", {}, "without a standard error"),
        ("study,y,se,risk\nA,1,1,B", {}, "not understood"),
        ("study,y,se,measure\nA,1,1,md\nB,1,1,smd", {}, "do not share one measure"),
        ("study,n1,resp1,n2,resp2,n3,resp3\nA,9,1,9,2,9,3", {}, "Networks"),
    ],
)
def test_what_is_refused(text, options, message):
    with pytest.raises(fd.DataError, match=message):
        trials(text, **options)


@pytest.mark.parametrize("seed", range(5))
def test_the_layout_and_the_order_of_rows_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([[*"ABCDE"], [*"xyz"], ["drug", "control"]])
    arms = index.to_frame(index=False, name=["study", "outcome", "arm"])
    arms = arms.assign(n=rng.integers(5, 40, 30), events=rng.integers(0, 4, 30))
    arms = arms[np.repeat(rng.random(15) < 0.7, 2)]
    wide = arms[::2].merge(arms[1::2], on=["study", "outcome"], suffixes=("_t", "_c"))
    first, second = (
        trials(csv(table.sample(frac=1, random_state=seed)))[0].set_index(["study", "outcome"])
        for table in (arms, wide)
    )
    assert_allclose(first[["n", "y", "se"]], second.loc[first.index, ["n", "y", "se"]])
