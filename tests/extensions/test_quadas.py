import pytest

import filedrawer as fd
from filedrawer.extensions.quadas import has_quadas

STUDIES = fd.load("telomerase")[:4]


@pytest.mark.parametrize(
    "header, place",
    [
        ("rob_PS", ("Risk of bias", "Patient selection")),
        ("ac_IT", ("Applicability", "Index test")),
        ("Risk of bias: Flow & timing", ("Risk of bias", "Flow and timing")),
        ("Reference standard (applicability concerns)", ("Applicability", "Reference standard")),
        ("QUADAS_ref_bias", ("Risk of bias", "Reference standard")),
    ],
)
def test_headers(header, place):
    ratings = fd.quadas_ratings(STUDIES.assign(**{header: "low", f"{header} reason": "see text"}))
    assert ratings.table.columns.tolist() == [place]


@pytest.mark.parametrize(
    "cells",
    [
        [1, 2, 3, None],
        ["1", "2", "3", "NR"],
        ["Low risk", " HIGH", "Unclear risk of bias", "-"],
        ["L", "H", "U", ""],
        ["+", "-", "?", None],
    ],
)
def test_codings(cells):
    ratings = fd.quadas_ratings(STUDIES.assign(rob_IT=cells))
    assert ratings.table.iloc[:, 0].tolist() == ["low", "high", "unclear", "not rated"]
    assert ratings.summary().to_numpy().tolist() == [[1, 1, 1, 1]]
    assert any("1 low, 2 high" in note for note in ratings.notes) == (cells[0] in (1, "1"))


def test_a_study_counts_once_unless_its_rows_disagree():
    ratings = fd.quadas_ratings(STUDIES.assign(study=list("aabb"), rob_IT=list("LLLH")))
    assert ratings.table.index.tolist() == ["a", "b (1)", "b (2)"]


def test_what_cannot_be_read_is_refused():
    assert not has_quadas(STUDIES) and has_quadas(STUDIES.assign(ac_RS=1))
    with pytest.raises(fd.DataError, match="no QUADAS-2 ratings"):
        fd.quadas_ratings(STUDIES)
    with pytest.raises(fd.DataError, match="Rahat has rob_PS = '0'"):
        fd.quadas_ratings(STUDIES.assign(rob_PS=[1, 0, 2, 1]))
    with pytest.raises(fd.DataError, match="same rating"):
        fd.quadas_ratings(STUDIES.assign(rob_PS=1, patient_bias=1))


@pytest.mark.parametrize("dash", ["-", "\u2212", "\u2013"])
def test_any_dash_beside_plus_signs_is_high(dash):
    studies = fd.load("telomerase").head(2).assign(rob_PS=["+", dash])
    assert fd.quadas_ratings(studies).table.iloc[:, 0].tolist() == ["low", "high"]


def test_a_question_in_other_words_is_matched_or_named():
    columns = {
        "Could patient flow and timing have led to bias?": "High risk",
        "Is there concern that the included participants do not match the question?": "low",
        "Did the index test or the reference standard introduce bias?": "low",
        "Overall risk of bias": "high",
        "Patient risk group": "high",
    }
    ratings = fd.quadas_ratings(STUDIES.assign(**columns))
    assert ratings.table.iloc[0].to_dict() == {
        ("Risk of bias", "Flow and timing"): "high",
        ("Applicability", "Patient selection"): "low",
    }
    (note,) = ratings.notes
    assert [header in note for header in columns] == [False, False, True, True, True]
    with pytest.raises(fd.DataError, match="'Overall risk of bias'"):
        fd.quadas_ratings(STUDIES.assign(**{"Overall risk of bias": "high"}))


def test_quadas_3():
    domains = ["Participants", "Index test", "Target condition", "Analysis"]
    places = [("Risk of bias", one) for one in domains]
    places += [("Applicability", one) for one in domains[:3]]
    cells = ["Low", "High", "Insufficient information", "II"]
    ratings = fd.quadas_ratings(STUDIES.assign(**{": ".join(place): cells for place in places}))
    assert (ratings.tool, ratings.table.columns.tolist()) == ("QUADAS-3", places)
    assert ratings.summary().iloc[0].to_dict() == {
        "low": 1,
        "insufficient information": 2,
        "high": 1,
    }
    assert [text.get_text() for text in fd.plot.quadas(ratings).get_legend().get_texts()] == [
        "Low +",
        "Insufficient\ninformation ?",
        "High −",
    ]


@pytest.mark.parametrize(
    ("header", "tool"),
    [
        ("QUADAS-3 RoB D4", "QUADAS-3"),
        ("rob_analysis", "QUADAS-3"),
        ("Applicability: target condition", "QUADAS-2"),
        ("Risk of bias: participants", "QUADAS-2"),
    ],
)
def test_which_tool(header, tool):
    assert fd.quadas_ratings(STUDIES.assign(**{header: "low"})).tool == tool


@pytest.mark.parametrize(
    "header",
    [
        "D1_PatientSelection_RoB",
        "d1_patientselection_rob",
        "RoB domain 1: patient selection",
        "Selection of patients (RoB)",
    ],
)
def test_rob_is_the_risk_of_bias_in_any_letter_case(header):
    ratings = fd.quadas_ratings(STUDIES.assign(**{header: "HIGH"}))
    assert ratings.table.columns.tolist() == [("Risk of bias", "Patient selection")]


@pytest.mark.parametrize(
    ("read", "cells", "named"),
    [
        ("low", ["HIGH", "LOW", "Unclear", None], True),
        ("low", ["H", "L", "U", "L"], True),
        ("low", ["High risk (case-control)", "High: convenience", "Low", "see text"], True),
        ("+", ["-", "-", "-", "?"], True),
        (1, [2, 1, 3, 1], True),
        ("low", [2, 1, 3, 1], False),
        (1, [2, 1, 30, 1], False),
        ("low", ["Yes", "Unclear", "Unclear", "Unclear"], False),
        ("low", ["High income", "Low income", "High-income", "Low income"], False),
    ],
)
def test_cells_that_look_like_ratings_are_named_whatever_their_header(read, cells, named):
    ratings = fd.quadas_ratings(STUDIES.assign(rob_IT=read, Q1=cells))
    assert any("'Q1'" in note for note in ratings.notes) == named


def test_studies_with_one_arm_are_rated():
    studies = STUDIES.assign(rob_PS=["high", "high", "low", "low"])
    studies.loc[0, ["fp", "tn"]] = studies.loc[1, ["tp", "fn"]] = 0
    assert fd.quadas_ratings(studies).summary().to_numpy().tolist() == [[2, 0, 2]]
