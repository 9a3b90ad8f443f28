"""Survival summaries."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from filedrawer.errors import DataError, DataWarning
from filedrawer.reading import read_survival
from filedrawer.tables import check_survival, data_folder, load

HEAD = "study,time,n_high,n_low,surv_high,surv_low,"
PLAIN = HEAD + "hr,lower,upper\nA,1,40,60,0.9,0.95,2,1,4\nA,2,40,60,0.7,0.85,2,1,4\n"
SE = 0.353653  # ln 4 / (2 * 1.959964)


def read(text):
    return read_survival(text.encode())


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        HEAD + f"ln(HR),SE\nA,1,,,90,95,,\nA,2,40,60,70,85,0.693147,{SE}",
        HEAD + f"HR,SE (log HR)\nA,0,40,60,1,1,2,{SE}\nA,1,,,90%,.95,,\nA,2,,,70%,.85,,",
        HEAD + "HR,95% CI\nA,1,40,60,.9,.95,2,1.0\u20134.0\nA,2,,,.7,.85,,",
        HEAD + 'HR (log-rank)\nA,1,40,60,.9,.95,"2.0 (1.0, 4.0)"\nA,2,,,.7,.85,',
        HEAD + "HR,HR 95% CI\nA,1,40,60,.9,.95,2,[1 to 4]\nA,2,,,.7,.85,,",
        "Study;Time (years);N (high);N (low);Survival high (%);Survival low (%);HR (95% CI)\n"
        "A;1;40;60;90,0;95,0;2,0 (1,0-4,0)\nA;2;;;70;85;NR",
    ],
)
def test_every_form_gives_the_same_summaries(text):
    expected = [[1, 40, 60, 0.9, 0.95, np.log(2), SE], [2, 40, 60, 0.7, 0.85, np.log(2), SE]]
    np.testing.assert_allclose(read(text).iloc[:, 1:].to_numpy(float), expected, atol=1e-6)


def test_file_and_frame_agree():
    frame = read_survival(data_folder() / "ki67.csv")
    assert_frame_equal(frame, check_survival(load("ki67")).frame)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.7,", "0.93,", r"A \(row 3\), surv_high rises from 0.9 at time 1 to 0.93 at time 2"),
        ("A,2", "A,0.5", "rises from 0.7 at time 0.5"),
        ("A,2", "A,1", "A .*duplicated time"),
        ("A,2", "A,2 years", "text"),
        ("A,2", "A,-2", "negative"),
        ("A,1", "A,0", "above 0"),
        ("0.7,", "70,", "looks like a proportion"),
        ("0.7,", "170,", "no proportion or percentage"),
        ("2,40", "2,35", "A .*two values of n_high"),
        (",40,", ",0,", "cannot be empty"),
        ("0.85,2,", "0.85,2.1,", "A .*two values of ln_hr"),
        ("2,1,4", "2,,", "A .*no standard error or interval"),
        ("2,1,4", "2,1,", "both limits"),
        ("2,1,4", "2,4,1", "not below the upper"),
        ("2,1,4", "5,1,4", "outside its own"),
        ("2,1,4", "0.2,-1,1.4", "ratio must be above 0"),
        ("lower,upper", "se,x", "or of its logarithm"),
        ("lower,upper", "ln_hr,se", "not the natural logarithm"),
        ("study", "x", "must name its study"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(DataError, match=message):
        read(PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("row", "message", "length"),
    [
        ("B,1,9,9,NR,0.9,2,1,4", "missing: B", 2),
        ("B,1,9,9,0.8,0.9,,,", "no hazard ratio for B", 3),
        ("B,1,9,9,80,90,2,1,4", "never above 1 in A", 3),
        ("B,1,9,9,0.8,0.9,2,1.8,9", "not symmetric.*B", 3),
        ("a,3,,,0.6,0.8,,,", "letter case", 3),
    ],
)
def test_doubts_warn_once(row, message, length):
    with pytest.warns(DataWarning, match=message):
        frame = read(PLAIN + row)
    assert len(frame) == length
    assert check_survival(frame).notes == frame.attrs["notes"]


def test_values_given_once_outlive_their_row():
    text = HEAD + "ln_hr,se,Median follow-up\nA,1,40,60,,,0.5,0.2,6\nA,2,,,.7,.8,,,"
    with pytest.warns(DataWarning, match="missing"):
        assert read(text).iloc[0].tolist() == ["A", 2, 40, 60, 0.7, 0.8, 0.5, 0.2, 6]


def test_variances_of_percentages_are_rescaled():
    data = load("ki67")
    scales = {"surv_high": 100, "surv_low": 100, "var_surv_high": 1e4, "var_surv_low": 1e4}
    with pytest.warns(DataWarning, match="10,000"):
        table = check_survival(data.assign(**{name: data[name] * k for name, k in scales.items()}))
    assert_frame_equal(table.frame, data, check_dtype=False)


def test_splitting_intervals_leaves_the_callers_frame_alone():
    data = load("ki67_curves").assign(hr="2 (1 to 4)").astype({"hr": object})
    assert check_survival(data).frame["se_ln_hr"].to_numpy() == pytest.approx(SE, abs=1e-6)
    assert set(data["hr"]) == {"2 (1 to 4)"}


@pytest.mark.parametrize(("unit", "expected"), [("(years)", 5), ("(months)", 60), ("", 60)])
def test_follow_up_takes_the_unit_of_the_time(unit, expected):
    head = HEAD.replace("time", f"Time {unit}") + "ln_hr,se_ln_hr,Median follow-up (months)"
    frame = read(head + "\nA,3,40,60,0.7,0.85,0.7,0.3,60")
    assert check_survival(frame).frame["median_follow_up"][0] == pytest.approx(expected)


def test_a_zero_variance_is_kept_by_its_column_and_not_by_the_figures():
    def zeros(table):
        return (check_survival(table).frame["var_surv_low"] == 0).sum()

    ki67 = load("ki67")
    assert zeros(ki67) == zeros(ki67.assign(surv_high=ki67["surv_high"] + 0.0001)) == 2
    assert zeros(ki67.drop(columns="keep_zero_variance")) == 0
    own = HEAD + "var_surv_low,ln_hr,se_ln_hr,keep_zero_variance\nA,1,40,60,0.9,1,0,0.7,0.3,"
    assert read(own + "yes")["var_surv_low"][0] == 0
    assert np.isnan(read(own)["var_surv_low"][0])
    assert "'keep_zero_variance'" in read(own + "FALSE").attrs["notes"][0]
