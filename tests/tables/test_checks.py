"""Checks on DataFrames of 2x2 tables, with one threshold or several."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from filedrawer.errors import DataError, DataWarning
from filedrawer.tables import (
    check_outcomes,
    check_studies,
    check_survival,
    check_thresholds,
    data_folder,
    load,
    original_labels,
    without_facts,
)

CELLS = ["tp", "fp", "fn", "tn"]


def check(data):
    return check_studies(data, minimum=2, logits=True)


def altered(name, row, **values):
    data = load(name).astype(dict.fromkeys(values, object))
    for column, value in values.items():
        data.loc[row, column] = value
    return data


def test_every_shipped_file_loads_and_others_are_refused():
    assert all(len(load(path.stem)) for path in data_folder().glob("*.csv"))
    with pytest.raises(DataError, match="Choose from.*ivd"):
        load("../pyproject")


@pytest.mark.parametrize(
    ("name", "checker"),
    [
        ("ivd", check),
        ("cd64", check),
        ("feno", check_thresholds),
        ("ki67", check_survival),
        ("ki67_as_published", check_survival),
        ("back_pain", check_outcomes),
    ],
)
def test_checks_keep_clean_figures_and_are_idempotent(name, checker):
    data = load(name)
    once = checker(data)
    twice = checker(once.frame)
    figures = without_facts(once.frame).iloc[:, 1:]
    assert_frame_equal(figures, without_facts(data).iloc[:, 1:], check_dtype=False)
    assert_frame_equal(twice.frame, once.frame)
    assert twice.notes == once.notes
    once.frame.iloc[0, 2] = 1
    assert_frame_equal(data, load(name))
    assert data.attrs == load(name).attrs


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"tp": -1}, "'tp' has '-1'.*negative"),
        ({"fn": 2.5}, "'fn' has '2.5'.*whole number"),
        ({"tn": "many"}, "'tn' has 'many'.*text"),
        ({"tn": True}, "'tn' has 'True'"),
        ({"fp": np.inf}, "not finite"),
        ({"fp": 1e30}, "too large"),
    ],
)
def test_bad_counts_name_the_study(values, message):
    with pytest.raises(DataError, match=rf"Kavaler \(row index 2\).*{message}"):
        check(altered("telomerase", 2, **values))


@pytest.mark.parametrize("blank", [np.nan, None, pd.NA, "NR", " - "])
def test_incomplete_row_warns_once_and_stays_in_the_notes(blank):
    with pytest.warns(DataWarning, match="count is missing: Kavaler") as caught:
        table = check(altered("telomerase", 2, fp=blank))
    assert caught[0].filename == __file__
    assert len(table.frame) == 9
    assert check(table.frame).notes == table.notes == (str(caught[0].message),)


def test_too_few_studies_says_which_were_lost():
    with pytest.raises(DataError, match="at least 3, and the table has 2.*Kavaler"):
        check_studies(altered("telomerase", 2, fp=None).head(3), minimum=3)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("review.csv", "read_studies"),
        (pd.DataFrame(), "No column was found for tp"),
        (pd.DataFrame([[1, 2, 3, 4]] * 3), "No column was found for tp"),
        (pd.DataFrame(columns=CELLS), "no studies"),
        (pd.DataFrame([[1, 2, 3, 4, 5]], columns=[*CELLS, "tp"]), "More than one column"),
    ],
)
def test_unusable_frames(data, message):
    with pytest.raises(DataError, match=message):
        check(data)


def test_frames_get_the_readers_column_recognition():
    data = load("telomerase")
    theirs = data.set_axis(["Author", "True Positive (TP)", "fpos", " FN", "True -ve"], axis=1)
    for frame in theirs, theirs.set_index("Author"), data.convert_dtypes():
        assert_frame_equal(check(frame).frame, data)


def test_other_columns_keep_their_types():
    data = load("ivd").astype({"culture": "category"}).assign(day=pd.Timestamp("2020-01-01"))
    assert_frame_equal(check(data).frame, data)


def test_logits():
    data = load("ki67_as_published").query("time == 3")
    assert (check(data.drop(columns="cov_sens_spec")).frame["cov_sens_spec"] == 0).all()
    with pytest.raises(DataError, match="needs the counts"):
        check_studies(data, minimum=2)
    with pytest.raises(DataError, match="Bevilacqua.*variance must be above 0"):
        check(data.assign(var_logit_spec=0))
    with pytest.raises(DataError, match="correlation"):
        check(data.assign(cov_sens_spec=0.9))


def test_note_on_repeats_follows_the_rows_that_remain():
    table = check(load("cd64"))
    assert table.frame["study"].is_unique
    assert original_labels(table.frame) == load("cd64")["study"].tolist()
    assert "independent" in table.notes[0]
    assert check(table.frame.head(3)).notes == ()


def test_labels_told_apart_never_collide():
    labels = ["A", "A", "A (1)", "A (2)", "A (1) (2)"]
    assert check(load("telomerase").head(5).assign(study=labels)).frame["study"].is_unique


def test_several_thresholds_are_not_silently_independent():
    with pytest.warns(DataWarning, match="several thresholds.*fit_thresholds"):
        table = check(load("feno"))
    assert check(table.frame).notes == table.notes
    back = check_thresholds(table.frame)
    assert back.frame["study"].tolist() == load("feno")["study"].tolist()
    assert back.notes == ()


@pytest.mark.parametrize(
    ("value", "message"), [(6, "duplicated threshold: 6"), ("7 ppb", "'7 ppb', which is text")]
)
def test_bad_threshold_names_the_study(value, message):
    with pytest.raises(DataError, match=f"Arora 2006.*{message}"):
        check_thresholds(altered("feno", 1, threshold=value))


def test_missing_threshold_is_left_out_by_name():
    with pytest.warns(DataWarning, match="threshold is missing: Arora 2006"):
        assert len(check_thresholds(altered("feno", 1, threshold=None)).frame) == 149


def test_thresholds_need_labels():
    with pytest.raises(DataError, match="each row must name its study"):
        check_thresholds(load("feno").drop(columns="study"))
