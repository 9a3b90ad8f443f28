"""Facts that an analysis depends on outlast whatever pandas does to a table."""

import io

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import filedrawer as fd
from filedrawer.notes import code_of
from filedrawer.tables import check_outcomes, check_studies, is_log_ratio, original_labels

RATIOS = b"""study,n,y1,se1,y2,se2
A,120,0.9,0.2,-3.1,1.2
B,80,1.1,0.3,,
C,200,0.95,0.1,-2.0,0.8
D,60,,,-1.2,1.5
E,150,1.02,0.15,-2.4,1.0
F,90,0.97,0.25,-0.4,1.3
"""
TWO_TESTS = b"""study,test,tp,fp,fn,tn
A,CT,40,8,10,70
A,MRI,45,6,5,72
B,CT,20,15,12,50
B,MRI,26,11,6,54
C,CT,33,3,4,90
C,MRI,35,4,2,89
D,CT,14,20,9,41
E,MRI,52,9,11,66
"""


def merged(frame):
    return frame.merge(pd.DataFrame({"study": frame["study"], "age": range(len(frame))}))


def stacked(frame):
    plain = frame.tail(2).copy()
    plain.attrs = {}
    return pd.concat([frame.iloc[:-2], plain])


def through_csv(frame):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)))


JOURNEYS = pytest.mark.parametrize("journey", [merged, stacked, through_csv])


@pytest.fixture
def ratios():
    return fd.read_outcomes(RATIOS, ratio="y1")


@pytest.fixture
def two_tests():
    with pytest.warns(fd.DataWarning, match="labels are repeated"):
        return fd.read_studies(TWO_TESTS)


def test_ordinary_tables_gain_no_column(two_tests):
    differences = fd.read_outcomes(RATIOS.replace(b"y1", b"MD1"))
    assert list(differences) == ["study", "n", "y1", "se1", "y2", "se2"]
    assert "row_of_study" not in check_studies(two_tests.tail(2), minimum=2).frame


@JOURNEYS
def test_a_log_ratio_stays_one(ratios, journey):
    frame = check_outcomes(journey(ratios)).frame
    assert (is_log_ratio(frame, "y1"), is_log_ratio(frame, "y2")) == (True, False)
    assert frame["y1"].tolist() == pytest.approx(ratios["y1"].tolist(), nan_ok=True)


@pytest.mark.parametrize("ratio", [(), "y1"])
def test_a_saved_table_is_not_logged_twice(ratios, ratio):
    assert_frame_equal(fd.read_outcomes(ratios.to_csv(index=False).encode(), ratio=ratio), ratios)


def test_rows_added_to_log_ratios_are_named(ratios):
    added = pd.DataFrame({"study": ["G"], "n": 70, "y1": 0.8, "se1": 0.2})
    both = pd.concat([ratios, added], ignore_index=True)
    with pytest.warns(fd.DataWarning, match=r"assumed for G \(row index 6\)"):
        check_outcomes(both)
    with pytest.raises(fd.DataError, match=r"except in G \(row 8\)"):
        fd.read_outcomes(both.to_csv(index=False).encode(), ratio="y1")


def test_a_report_after_a_merge_still_speaks_of_a_ratio(ratios):
    results = fd.make_report(merged(ratios)).results
    assert results["options"]["ratio"] == ["y1"]
    assert "For outcome 1 (ratio)" in results["paragraph"]
    assert "interval included 1 " in results["paragraph"]
    assert list(results["results"]["studies"][0]) == ["study", "n", "y1", "se1", "y2", "se2", "age"]


@JOURNEYS
def test_rows_of_one_study_stay_paired(two_tests, journey):
    expected = fd.compare_groups(two_tests, "test", paired=True)
    found = fd.compare_groups(journey(two_tests), "test", paired=True)
    assert_frame_equal(found.tests, expected.tests)
    assert "repeats_independent" not in map(code_of, found.notes)


def test_a_saved_table_of_repeats_is_read_as_it_was(two_tests):
    with pytest.warns(fd.DataWarning, match="labels are repeated"):
        again = fd.read_studies(two_tests.to_csv(index=False).encode())
    assert_frame_equal(again, two_tests)
    assert original_labels(again) == list("AABBCCDE")


def test_a_relabelled_row_stands_alone(two_tests):
    two_tests.loc[1, "study"] = "Z"
    assert original_labels(check_studies(two_tests, minimum=2).frame) == list("AZBBCCDE")


def test_a_fact_is_no_covariate(two_tests):
    with pytest.raises(fd.DataError, match=r"Choose from: 'test'\."):
        fd.compare_groups(two_tests, "row_of_study")
