"""The account of a reading, and what a grid needs of it."""

import shlex
from pathlib import Path

import pytest

import filedrawer as fd
from filedrawer.cli import main
from filedrawer.notes import Option, message_of, parts_of
from filedrawer.reading import KINDS, account_in, size_of
from filedrawer.reading.kinds import OFFERED
from filedrawer.reading.trials import names as arms
from filedrawer.report.reading import read
from filedrawer.tables.names import ROLES

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
CASES = Path(__file__).with_name("cases")
TWO_TESTS = b"""Table 2

Author,Year,Test,Hits,Cases,FP,TN,SE,Setting
Ash,2011,CT,30,40,8,52,0.1,ward
Ash,2011,MRI,35,40,6,54,0.1,ward
Elm,2012,CT,20,30,5,75,0.2,clinic
"""


def refused(source, **options):
    with pytest.raises(fd.DataError) as caught:
        read(source, **options)
    return caught.value


def cure(error):
    return [part for part in parts_of(message_of(error)) if isinstance(part, Option)][-1].value


def test_every_column_has_a_role_and_a_reason_or_is_named_as_ignored():
    reading = read(TWO_TESTS, columns={"tp": "Hits"})
    account = reading.account
    roles = ["study", "year", "test", "tp", "diseased", "fp", "tn", "", ""]
    assert [column.role for column in account.columns] == roles
    reasons = {column.header: column.reason for column in account.columns}
    assert (reasons["Hits"], reasons["TN"]) == ("You chose it.", "By its header.")
    assert "subtracting" in reasons["Cases"] and account.ignored == ["SE", "Setting"]
    assert account.sentence == (
        "2 studies, 3 tables, 2 tests, 210 people; 1 of the studies gave both tests."
    )
    assert reading.remarks == {}
    assert (account.header_row, list(account.cells)) == (3, [4, 5, 6])
    assert account.cells[6][:4] == ["Elm", "2012", "CT", "20"]


def test_a_study_whose_rows_differ_in_size_is_counted_by_its_largest_groups():
    frame = fd.read_studies(TWO_TESTS.replace(b"6,54", b"6,64"), columns={"tp": "Hits"})
    assert "at least 220 people" in str(size_of(frame))
    assert str(size_of(frame[frame["Test"] == "CT"])) == "2 studies, 210 people."


def test_the_other_kinds():
    ki67, pain = fd.load("ki67"), fd.load("back_pain")
    people = ki67.groupby("study")[["n_high", "n_low"]].first().to_numpy().sum()
    assert read(ki67).account.sentence == f"23 studies, 44 tables, {people:,} people."
    assert read(ki67).account.ignored == ["cutoff_group"]
    assert read(pain).account.sentence == f"16 studies, {pain['n'].sum():,} people."
    assert read(fd.load("ki67_as_published")).account.sentence == "23 studies, 44 tables."


def test_every_role_is_on_offer_for_some_kind():
    assert (
        OFFERED.keys() == KINDS.keys()
        and set().union(*OFFERED.values()) == (ROLES | arms.ROLES).keys()
    )


def test_any_role_can_be_denied():
    for role in "study", "year", "test":
        account = read(TWO_TESTS, columns={"tp": "Hits", role: ""}).account
        assert role not in [column.role for column in account.columns]


def test_a_refusal_has_the_cells_and_the_roles_so_far():
    account = account_in(refused(b"who,a,fp,c,d\nAsh,1,2,3,4"))
    assert [column.role for column in account.columns] == ["", "", "fp", "", ""]
    assert account.cells == {2: ["Ash", "1", "2", "3", "4"]} and "tp" in account.roles
    assert account.sentence == "Nothing was read."
    headless = account_in(refused(b"Ash,1,2,3,4"))
    assert (headless.header_row, headless.cells) == (0, {1: ["Ash", "1", "2", "3", "4"]})
    assert account_in(refused(b"%PDF")) is None


def test_one_bad_row_of_a_study_goes_alone():
    path = CASES / "one_bad_row_of_a_study.csv"
    error = refused(path)
    assert [(one.row, one.header) for one in account_in(error).faults][:2] == [(3, "TP"), (3, "FP")]
    assert cure(error) == ["row 3"]
    frame = read(path, exclude=cure(error)).frame
    assert (len(frame), frame["tp"].sum()) == (3, 88)
    assert "No study is labelled 'row 9'" in str(refused(path, exclude=["row 3", "row 9"]))
    assert cure(refused(path, exclude="Elm 2012")) == ["Elm 2012", "row 3"]


def test_one_bad_table_of_a_wide_row_goes_alone():
    content = b"study,TP CT,FP CT,FN CT,TN CT,TP US,FP US,FN US,TN US\nAsh,1,2,3,4,5,x,7,8"
    error = refused(content)
    (fault,) = account_in(error).faults
    assert (fault.row, fault.header) == (2, "FP US") and "column 'FP US'" in str(error)
    assert [column.role for column in account_in(error).columns][4:6] == ["tn", "tp"]
    assert read(content, exclude=cure(error)).frame["tp"].tolist() == [1]


def test_what_is_given_once_for_a_study_outlasts_its_excluded_row():
    content = b"study,time,n_high,n_low,surv_high,surv_low,ln_hr,se_ln_hr\n"
    content += b"Ash,1,40,60,x,0.9,0.7,0.3\nAsh,2,,,0.7,0.8,,"
    frame = read(content, exclude=cure(refused(content))).frame
    assert frame.iloc[:, 1:].to_numpy().tolist() == [[2, 40, 60, 0.7, 0.8, 0.7, 0.3]]


def test_the_terminals_advice_can_be_pasted_and_the_account_is_printed(tmp_path, capsys):
    path = tmp_path / "review.csv"
    path.write_bytes(b'who,tp,fp,fn,tn,age\n"Ash, 2011",x,1,1,1,9\nBox 2011,1,-1,1,1,8\n')
    with path.open("ab") as file:
        file.write(b"Elm 2012,20,5,10,75,7\nFir 2013,38,6,12,44,6\n")
    assert main(["report", str(path), "--json"]) != 0
    flags = capsys.readouterr().err.rpartition(", use ")[2].rstrip(".\n")
    assert main(["report", str(path), "--json", *shlex.split(flags)]) == 0
    printed = capsys.readouterr().err
    account = read(path, exclude=["Ash, 2011", "Box 2011"]).account
    assert account.sentence == "2 studies, 210 people." and "'age'" in account.lines()[-1]
    assert all(f"filedrawer: {line}\n" in printed for line in account.lines())
