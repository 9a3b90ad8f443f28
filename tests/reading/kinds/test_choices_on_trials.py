"""A measure for each outcome, reasons for gaps, designs, and the rows that the user dropped."""

import numpy as np
import pytest

import filedrawer as fd
from filedrawer.report.reading import read

ARMS = b"""study,outcome,events_t,n_t,events_c,n_c,mean_t,sd_t,mean_c,sd_c
Lee,Relapse,10,80,20,80,,,,
Lee,Late relapse,4,80,8,80,,,,
Lee,Pain,,80,,80,3,2,4,2
Roy,Relapse,15,60,20,60,,,,
Roy,Pain,,60,,60,,,,
Kim,Relapse,5,30,9,30,,,,
"""
EFFECTS = b"""study,outcome,y,lower,upper
Lee,Survival,0.5,0.25,1.0
Roy,Survival,0.8,0.4,1.6
Lee,Pain,-1,-2,0
Roy,Pain,2,1,3
"""


def measures(source, measure):
    return read(source, measure=measure).frame.groupby("outcome", sort=False)["measure"].first()


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        ({"RELAPSE": "OR", "pai": "smd"}, ["or", "rr", "smd"]),
        ({"late": "rd", "*": "or"}, ["or", "rd", "md"]),
        ({}, ["rr", "rr", "md"]),
    ],
)
def test_each_outcome_may_have_its_own_measure(measure, expected):
    assert measures(ARMS, measure).tolist() == expected


def test_the_effects_are_in_those_measures():
    table = fd.read_trials(ARMS, measure={"relapse": "or", "late": "rd", "pain": "md"})
    assert table["y"][table["study"] == "Lee"].tolist() == pytest.approx([np.log(3 / 7), -0.05, -1])


def test_measures_name_a_tables_own_effects():
    table = fd.read_trials(EFFECTS, measure={"surv": "hr", "pain": "md"})
    assert table["y"].tolist() == pytest.approx([np.log(0.5), np.log(0.8), -1, 2])
    assert table["measure"].tolist() == ["hr", "hr", "md", "md"]


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ({"lapse": "or"}, "'lapse' fits several names"),
        ({"death": "or"}, "fits no name.*Relapse; Late relapse"),
        ({"pain": "or"}, "'Pain' cannot give the odds ratio.*one of md, smd"),
        ({"pain": "odds"}, "is not known"),
        ({"pain": "md", "pai": "smd"}, "two measures"),
        ({"*": "hr"}, "suits none"),
    ],
)
def test_a_measure_that_cannot_apply_is_refused(measure, message):
    with pytest.raises(fd.DataError, match=message):
        read(ARMS, measure=measure)


def test_one_spelling_of_an_outcome_cannot_have_a_measure_alone():
    table = EFFECTS.replace(b"Lee,Survival", b"Lee,Survi-val")
    with pytest.raises(fd.DataError, match="has several names"):
        read(table, measure={"survival": "hr"})


@pytest.mark.parametrize("header", ["reason", "ORBIT reason", "Reason for gap", "reason_missing"])
def test_reasons_stay_with_their_gaps(header):
    table = f"""study,outcome,events_t,n_t,events_c,n_c,ORBIT risk,{header}
    Lee,Relapse,10,80,20,80,,NA
    Lee,Death,,80,,80,high,Not reported
    Roy,Death,1,60,2,60,,
    Kim,Death,3,50,2,50,,
    Kim,Relapse,,50,,50,low,"Not measured, by the protocol"
    """
    reading = read(table.encode())
    assert reading.frame.set_index(["study", "outcome"])["reason"].dropna().to_dict() == {
        ("Kim", "Relapse"): "Not measured, by the protocol",
        ("Lee", "Death"): "Not reported",
    }
    assert not reading.warnings
    assert read(reading.frame).frame["reason"].equals(reading.frame["reason"])


def test_combined_arms_keep_the_reason_for_the_rating_that_stands():
    table = b"""study,outcome,arm,events,n,ORBIT risk,reason
    Lee,Death,Drug,,80,low,Not measured
    Lee,Death,Placebo,,80,high,In the protocol
    Roy,Death,Drug,1,60,,
    Roy,Death,Placebo,2,60,,
    Kim,Death,Drug,,50,unclear,
    Kim,Death,Placebo,,50,,No reply"""
    assert read(table).frame["reason"].fillna("").tolist() == ["In the protocol", "", "No reply"]


def test_only_an_excluded_result_is_a_gap_of_the_users_making():
    account = read(ARMS, exclude=["row 2", "row 6", "Kim"]).account  # Row 6 was a gap already.
    assert account.excluded == {("Lee", "Relapse")}
    assert account.filtered == 0 and account.pooled == {}


def test_the_rows_that_a_filter_drops_are_counted():
    account = read(ARMS, where={"outcome": "Relapse"}).account
    assert account.filtered == 3 and not account.excluded


@pytest.mark.parametrize(
    ("header", "design", "observational"),
    [
        ("Design", "Prospective cohort", True),
        ("Study type", "case-control", True),
        ("study_design", "Non-randomised trial", True),
        ("Type of study", "nonrandomized", True),
        ("Design", "Observational", True),
        ("Design", "Randomised, second cohort", False),
        ("Design", "Cross-over", False),
        ("Notes", "Cohort", False),
    ],
)
def test_a_column_of_designs_shows_observational_studies(header, design, observational):
    table = f'study,{header},events_t,n_t,events_c,n_c\nLee,RCT,1,9,2,9\nRoy,"{design}",3,9,4,9'
    account = read(table.encode()).account
    assert account.observational == observational
    assert account.sentence.startswith("2 studies" if observational else "2 trials")
    assert not read(table.encode(), exclude="Roy").account.observational
