"""What a column means: ratios, the user's own mapping, and advice for tables of other kinds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.notes import Option, code_of, message_of, parts_of
from filedrawer.report.reading import read
from filedrawer.tables import CELLS, is_log_ratio

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
CASES = Path(__file__).parents[1] / "cases"


def csv(frame):
    return frame.to_csv(index=False).encode()


def refusal(source, reader=read, **options):
    with pytest.raises(fd.DataError) as caught:
        reader(source, **options)
    return message_of(caught.value)


def options_in(message):
    return [part for part in parts_of(message) if isinstance(part, Option)]


RATIOS = pd.read_csv(CASES / "ratio_read_as_difference.csv")
RATIOS.columns = ["study", "n", "y1", "se1", "HR2", "se2"]


def with_effect(header, error="se1", **changes):
    content = csv(RATIOS.assign(**changes).rename(columns={"y1": header, "se1": error}))
    return read(content, columns={"y1": header, "se1": error})


@pytest.mark.parametrize(
    ("header", "error"),
    [
        *((one, "se1") for one in ("HR_OS", "Mortality RR", "aHR death", "Hazard ratio OS")),
        ("Overall survival", "SE_logHR_OS"),
    ],
)
def test_a_ratio_is_known_by_a_word_of_either_header(header, error):
    reading = with_effect(header, error)
    assert is_log_ratio(reading.frame, "y1")
    assert len(reading.warnings) == (error != "se1")  # The effect itself could be a logarithm.
    assert reading.frame["y1"][0] == pytest.approx(np.log(0.95))


def test_the_ratio_that_lay_above_zero():
    columns = {"y1": "HR_OS", "se1": "SE_logHR_OS", "y2": "HR_PFS", "se2": "SE_logHR_PFS"}
    path = CASES / "ratio_read_as_difference.csv"
    assert list(options_in(refusal(path))[0].value) == list(columns)
    frame = read(path, columns=columns).frame
    assert is_log_ratio(frame, "y1") and is_log_ratio(frame, "y2")
    assert frame["y1"].min() < 0 < frame["y1"].max()


@pytest.mark.parametrize(
    "header", ["Death or stroke", "Pain at 24 hr", "Waist to hip ratio", "HR change", "logHR_OS"]
)
def test_words_that_name_no_ratio(header):
    reading = with_effect(header, y1=RATIOS["y1"] * 5)
    assert not is_log_ratio(reading.frame, "y1") and not reading.warnings


def test_figures_that_contradict_a_header_or_lack_one():
    reading = with_effect("Resting HR", y1=RATIOS["y1"] - 1)
    assert not is_log_ratio(reading.frame, "y1") and "not always above 0" in reading.warnings[0]
    (option,) = options_in(*with_effect("y1").warnings)
    assert "ratio" in option.among
    for answer in {"ratio": "y1"}, {"answers": {"scale of y1": "ratio"}}:
        reading = read(csv(RATIOS), **answer)
        assert is_log_ratio(reading.frame, "y1") and not reading.warnings
    assert not with_effect("y1 (MD)").warnings


@pytest.mark.parametrize("seed", range(20))
def test_limits_tell_a_ratio_from_a_positive_difference(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(3, 12)
    y, se = rng.normal(0, 0.4, size), rng.uniform(0.15, 0.5, size)
    limits = y + 1.96 * np.outer([0, -1, 1], se)
    columns = [f"{role}{j}" for j in "12" for role in ("y", "lower", "upper")]
    table = pd.DataFrame(np.vstack([np.exp(limits), limits + 4]).T.round(2), columns=columns)
    reading = read(csv(table.assign(n=100)[rng.permutation([*columns, "n"])]))
    assert (is_log_ratio(reading.frame, "y1"), is_log_ratio(reading.frame, "y2")) == (True, False)
    np.testing.assert_allclose(reading.frame[["se1", "se2"]].T, [se, se], atol=0.02)


def test_four_outcomes_are_all_named_and_any_two_bring_their_own_limits():
    path = CASES / "four_candidate_outcomes.csv"
    option, _ = options_in(*read(path).warnings)
    assert option.among == ("hr_0", "hr_1", "hr_2", "hr_3")
    reading = read(path, columns={"y1": "hr_0", "y2": "hr_3"})
    assert not reading.warnings
    for frame in reading.frame, read(reading.frame).frame:
        expected = [np.log(2), np.log(4) / 3.92, 0, np.log(4) / 3.92]
        found = [*frame.loc[0, ["y1", "se1"]], *frame.loc[2, ["y2", "se2"]]]
        assert found == pytest.approx(expected, abs=1e-4)


def doubts(source, **columns):
    return [
        note
        for note in read(source, columns=columns).warnings
        if code_of(note) == "doubtful_mapping"
    ]


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
@pytest.mark.parametrize("hide", [False, True])
def test_the_arms_of_trials_given_as_a_2x2_table(order, hide):
    table = pd.read_csv(CASES / "arm_events.csv")
    if hide:
        table.columns = ["author", "year", *"abcd"]
    names = [table.columns[2 + j] for j in order]
    (warning,) = doubts(csv(table), **dict(zip(CELLS, names, strict=True)))
    assert "arms of trials" in warning


def test_a_true_2x2_table_may_be_mapped_and_a_swapped_one_is_queried():
    table = fd.load("telomerase").set_axis(["study", *"abcd"], axis=1)
    assert not doubts(csv(table), tp="a", fp="b", fn="c", tn="d")
    assert "worse than chance" in doubts(csv(table), tp="b", fp="a", fn="d", tn="c")[0]


def test_a_standard_deviation_given_as_a_standard_error():
    (warning,) = doubts(CASES / "sd_as_se.csv", y1="Mean 1", se1="SD 1", y2="Mean 2", se2="SD 2")
    assert "'SD 1' as se1; 'SD 2' as se2 looks like a standard deviation" in warning
    table = fd.load("back_pain").rename(columns={"se1": "spread"})
    assert not doubts(csv(table), se1="spread")
    assert doubts(csv(table.assign(spread=table["spread"] * np.sqrt(table["n"]) / 2)), se1="spread")


def test_a_false_positive_rate_and_standard_errors_given_for_logits():
    path = CASES / "logit_fpr_and_se.csv"
    (option,) = options_in(refusal(path))
    columns = dict(zip(option.value, option.among[1:], strict=True))
    rate, errors = doubts(path, **columns)
    assert "'logit_fpr' as logit_spec looks like a false-positive rate" in rate
    assert "'se_tpr' as var_logit_sens; 'se_fpr' as var_logit_spec" in errors
    table = pd.read_csv(path)
    mended = table.assign(a=-table["logit_fpr"], b=table["se_tpr"] ** 2, c=table["se_fpr"] ** 2)
    assert not doubts(csv(mended), **dict(zip(columns, ["logit_tpr", *"abc"], strict=True)))


@pytest.mark.parametrize("name", ["arm_events.csv", "long_outcomes.csv", "nested_package.zip"])
@pytest.mark.parametrize("reader", [fd.read_studies, fd.read_survival, fd.read_outcomes])
def test_trials_are_sent_to_their_own_reader_and_offered_no_mapping(name, reader):
    message = refusal(CASES / name, reader)
    assert "read_trials" in message and not options_in(message)


@pytest.mark.parametrize(
    ("reader", "role"),
    [(fd.read_studies, "tp"), (fd.read_survival, "time"), (fd.read_outcomes, "y1")],
)
def test_advice_is_in_the_readers_own_columns(reader, role):
    sheet, columns, *_ = options_in(refusal(CASES / "several_sheets.xlsx", reader))
    assert sheet.among == ("Notes", "Results") and next(iter(columns.value)) == role
    assert columns.among == ("study", "deaths_a", "size_a")
