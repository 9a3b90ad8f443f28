"""Rows that are left out, by the reader or by the user."""

import copy
import pickle
from pathlib import Path

import pytest

from filedrawer.errors import DataError
from filedrawer.reading import read_table
from filedrawer.tables import check_studies, check_thresholds, omissions

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
HEAD = b"study,tp,fp,fn,tn\n"
CASES = Path(__file__).parents[1] / "cases"


def test_a_study_with_one_arm():
    frame = read_table(CASES / "cases_only_study.csv").table.frame
    assert len(frame) == len(check_studies(frame, minimum=5, one_arm=True).frame) == 5
    both = check_studies(frame, minimum=4)
    assert omissions(both.notes) == [("Birch 2012", 1, "one_arm")]
    assert len(check_thresholds(frame.assign(threshold=1)).frame) == 4
    assert len(check_thresholds(frame.assign(threshold=1), one_arm=True).frame) == 5
    with pytest.raises(DataError, match="at least 5.*Birch"):
        check_studies(frame, minimum=5)
    with pytest.raises(DataError, match="No study has any healthy people"):
        check_studies(frame.assign(fp=0, tn=0), minimum=2, one_arm=True)


def test_rows_of_zeros():
    frame, notes = read_table(CASES / "placeholder_rows.csv").table
    assert (len(frame), frame["tp"].sum()) == (7, 222)
    for kept in notes, copy.deepcopy(notes), pickle.loads(pickle.dumps(notes)):
        assert omissions(kept) == [("Alder 2011", 3, "zeros"), ("Birch 2012", 7, "zeros")]


def test_exclude_a_study_or_one_of_its_rows():
    text = HEAD + b"Lee,1,,3,4\nLee,2,3,4,5\nLee,5,6,7,8\nRoy,x,1,1,1"
    frame, notes = read_table(text, exclude=["roy", "Lee (2)"]).table
    assert frame["tp"].tolist() == [2]
    assert [(row.row, row.reason) for row in omissions(notes)] == [
        (2, "missing"),
        (5, "excluded"),
        (4, "excluded"),
    ]
    with pytest.raises(DataError, match="leaves no study"):
        read_table(text, exclude=["Lee", "Roy"])


def test_a_total_is_still_found_when_a_study_is_excluded():
    text = HEAD + b"A,1,2,3,4\nB,2,3,4,6\nC,5,6,7,8\nD,1,1,1,1\n,9,12,15,19"
    assert read_table(text, exclude="B").table.frame["study"].tolist() == ["A", "C", "D"]
