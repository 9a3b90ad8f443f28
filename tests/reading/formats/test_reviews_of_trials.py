"""Cochrane data packages of trials, their data-rows files, and RevMan 5 files. All are invented."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import filedrawer as fd
from filedrawer.notes import Option, code_of, message_of, parts_of
from filedrawer.report.reading import read
from filedrawer.tables import limits

COUNTS = {"Ash": (9, 80, 20, 82), "Elm": (14, 60, 17, 58), "Fir": (30, 150, 41, 149)}
KEYS = ["study", "outcome"]
ARMS = ["Experimental cases", "Experimental N", "Control cases", "Control N"]
UNUSED = [
    "GIV Mean",
    "GIV SE",
    "Experimental mean",
    "Experimental SD",
    "Control mean",
    "Control SD",
]


def row(number, name, study, own, subgroup="", use="SUBGROUP_AND_OVERALL", group=1, **cells):
    """A row as RevMan writes it. `own` is its effect and limits."""
    place = {"Analysis group": group, "Analysis number": number, "Analysis name": name}
    place |= {"Subgroup": subgroup, "Applicability": use, "Study": study}
    figures = dict.fromkeys([*UNUSED, *ARMS, "Variance"], 0) | cells
    return (
        place | figures | dict(zip(["Mean", "CI start", "CI end"], np.round(own, 6), strict=True))
    )


def odds(number, name, study, counts=None, **how):
    a, n1, c, n2 = counts = counts or COUNTS[study]
    y, se = (
        np.log(a / (n1 - a) / (c / (n2 - c))),
        np.sqrt(1 / a + 1 / (n1 - a) + 1 / c + 1 / (n2 - c)),
    )
    own = np.exp(y + 1.959964 * se * np.array([0, -1, 1]))
    return row(number, name, study, own, **how, **dict(zip(ARMS, counts, strict=True)))


def generic(number, name, study, y, se, scale=np.exp):
    own = scale(y + 1.959964 * se * np.array([0, -1, 1]))
    return row(number, name, study, own, **{"GIV Mean": y, "GIV SE": se})


def csv(rows):
    return pd.DataFrame(rows).to_csv(index=False).encode()


RELAPSE = [odds(1, "Relapse", study) for study in COUNTS]


def test_each_analysis_gets_the_measure_that_gives_its_own_effects():
    means = dict(zip(UNUSED[2:], [5, 2, 4, 2], strict=True)) | {ARMS[1]: 20, ARMS[3]: 20}
    g = (1 - 3 / 151) / 2
    rows = [
        *RELAPSE,
        row(1, "Relapse", "Oak", [np.nan] * 3, **{ARMS[1]: 9, ARMS[3]: 9}),
        row(2, "Pain", "Ash", [g, -0.14, 1.12], **means),
        row(3, "Weight", "Ash", [1, -0.24, 2.24], **means | {"Control SD": 2.1}),
        generic(4, "Survival", "Elm", -0.3, 0.2),
        generic(5, "Stay", "Elm", 3.0, 0.5, scale=np.array),
    ]
    reading = read(csv(rows))
    results = reading.frame.dropna(subset="y")
    assert results["measure"].fillna("").tolist() == [*["or"] * 4, "smd", "md", "ratio", ""]
    assert_allclose(np.exp(results["y"][:3]), [one["Mean"] for one in RELAPSE], 1e-5)
    assert_allclose(results["y"][3:], [0, g, 1, -0.3, 3])
    assert results["se"].iloc[[3, 6, 7]].tolist() == [np.inf, 0.2, 0.5]
    assert not reading.warnings and results["n"].iloc[-1] == 118  # as in its other analysis


def test_effects_that_the_arms_do_not_give_are_kept_with_a_question():
    other = csv([one | {"Mean": 2, "CI start": 1, "CI end": 4} for one in RELAPSE])
    reading = read(other)
    expected = [np.log(2) * np.array([1, 1 / 1.959964])] * 3
    assert_allclose(reading.frame[["y", "se"]], expected, 1e-6)
    (question,) = reading.account.questions
    by_arms = read(other, answers={question.key: "arms"})
    assert by_arms.frame["y"][0] == pytest.approx(np.log(9 / 80 / (20 / 82)))
    edited = read(csv([RELAPSE[0] | {ARMS[0]: 20}, *RELAPSE[1:]]))
    assert "the arms of Ash do not give" in edited.warnings[0]
    assert edited.frame["y"][0] == pytest.approx(np.log(62 / 60))


def test_an_analysis_that_repeats_another_is_named_and_makes_no_gaps():
    rows = [
        *RELAPSE,
        *(odds(2, "Relapse by age", study, subgroup=study) for study in ("Ash", "Elm")),
        odds(3, "Sensitivity analysis", "Fir"),
        odds(4, "Severe relapse", "Ash"),  # by chance, the same counts
    ]
    reading = read(csv(rows))
    assert reading.frame["outcome"].unique().tolist() == ["Relapse", "Severe relapse"]
    (note,) = (note for note in reading.notes if code_of(note) == "repeated_analyses")
    assert "'Relapse by age' repeats 'Relapse'; 'Sensitivity analysis' repeats" in note


def test_subgroups_that_were_not_pooled_are_outcomes_and_parts_of_a_total_are_not_added():
    only = {"use": "SUBGROUP_ONLY"}
    rows = [
        odds(1, "Relapse", "Ash", (4, 40, 20, 82), subgroup="Low", **only),
        odds(1, "Relapse", "Ash", (5, 40, 20, 82), subgroup="High", **only),
        odds(1, "Relapse", "Ash", use="OVERALL_ONLY"),
        odds(2, "Harms", "Ash", (3, 80, 2, 82), subgroup="Rash", **only),
        odds(2, "Harms", "Ash", (6, 80, 1, 82), subgroup="Nausea", **only),
    ]
    frame = read(csv(rows)).frame
    assert frame["outcome"].tolist() == ["Relapse", "Harms: Rash", "Harms: Nausea"]
    assert frame["events_t"].tolist() == [9, 3, 6] and set(frame["n"]) == {162}


@pytest.mark.parametrize(("weight", "apart"), [(100, True), (0, True), (50, False)])
def test_weights_show_subgroups_with_no_total_and_their_trials_are_not_each_others_gaps(
    weight, apart
):
    rows = [
        odds(1, "Relapse", "Ash", subgroup="Drug vs none", Weight=weight),
        odds(1, "Relapse", "Elm", subgroup="Diet vs none", Weight=weight),
        odds(2, "Rash", "Ash", (3, 80, 2, 82), subgroup="Drug vs none", Weight=weight),
        odds(2, "Rash", "Fir", (4, 80, 2, 82), subgroup="Diet vs none", Weight=weight),
    ]
    frame = read(csv(rows)).frame
    suspect = frame[frame["y"].isna() & frame["risk"].isna()]
    end = ": Diet vs none" * apart
    assert frame["outcome"].nunique() == 2 + 2 * apart
    expected = [["Fir", f"Relapse{end}"], ["Elm", f"Rash{end}"]]
    assert suspect[["study", "outcome"]].to_numpy().tolist() == expected


def rated(reading, risk):
    frame = reading.frame
    return set(map(tuple, frame[frame["y"].isna() & (frame["risk"] == risk)][KEYS].to_numpy()))


@pytest.mark.parametrize("as_subgroups", [True, False])
@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("4 wks", "12 wks"),
        ("Hamilton scale", "Beck inventory"),
        ("Randomised", "Not randomised"),
        ("Drug vs placebo at 3 mo", "Drug vs. placebo at 1 yr"),
        ("Drug vs placebo for 4 weeks", "Diet vs placebo for 1 year"),
        ("Drug versus placebo", "Drug versus diet"),
    ],
)
def test_only_the_user_excuses_a_gap(first, second, as_subgroups):
    """Each trial is in one part, so the rows alone cannot show what the parts are."""
    parts = [(first, "Ash"), (second, "Elm")]
    if as_subgroups:
        rows = [odds(1, "Pain", study, subgroup=name, Weight=100) for name, study in parts]
    else:
        rows = [odds(j, name, study, Weight=100) for j, (name, study) in enumerate(parts, 1)]
    reading, lead = read(csv(rows)), "Pain: " if as_subgroups else ""
    gaps = {("Elm", lead + first), ("Ash", lead + second)}
    assert rated(reading, "unclear") == gaps
    assert [*map(code_of, reading.warnings)] == ["gaps_unclear"]
    (question,) = reading.account.questions
    assert question.outcomes == (lead + first, lead + second)
    assert not {"Subgroup", "Weight"} & set(reading.account.ignored)
    for answer, risk in ("real", "unclear"), ("innocent", "low"):
        answered = read(csv(rows), answers={"unclear gaps": answer})
        assert rated(answered, risk) == gaps and not answered.warnings


def test_the_question_on_gaps_shows_both_subgroups_and_analyses():
    rows = [
        odds(1, "Drug", "Ash", subgroup="3 months", Weight=100),
        odds(1, "Drug", "Elm", subgroup="12 months", Weight=100),
        odds(2, "Diet", "Fir", Weight=100),
    ]
    reading = read(csv(rows))
    (question,) = reading.account.questions
    assert len(rated(reading, "unclear")) == 6 and "6 of the gaps" in question
    assert "Ash has 'Drug: 3 months' but not 'Diet'" in question
    assert "Ash has 'Drug: 3 months' but not 'Drug: 12 months'" in question


def test_a_rarely_reported_outcome_raises_no_question():
    many = [odds(1, "Relapse", f"Trial {i}", (5 + i, 80, 20, 82)) for i in range(12)]
    reading = read(csv([*many, odds(2, "Rash", "Trial 3", (3, 80, 2, 82))]))
    assert reading.frame["y"].isna().sum() == 11 and reading.frame["risk"].isna().all()
    assert not reading.warnings


def test_one_answer_excuses_the_unclear_gaps_and_no_others():
    rows = [
        odds(1, "Relapse", "Ash", subgroup="Adults", Weight=100),
        odds(1, "Relapse", "Elm", subgroup="Children", Weight=100),
        odds(2, "Rash", "Ash", (3, 80, 2, 82), subgroup="Adults", Weight=100),
        odds(2, "Rash", "Fir", (4, 80, 2, 82), subgroup="Children", Weight=100),
    ]
    report = fd.make_report(csv(rows), innocent={"*": "unclear"})
    table = pd.DataFrame(report.results["results"]["studies"])
    suspect = table[table["y"].isna() & (table["risk"] != "low")][KEYS].to_numpy().tolist()
    assert suspect == [["Fir", "Relapse: Children"], ["Elm", "Rash: Children"]]
    assert "As you asked" in repr(report) and "*=unclear" not in repr(report)
    assert "We left out 6 gaps that we judged innocent [" in report.results["paragraph"]
    assert "studies['risk'].isin(['unclear']), 'risk'] = 'low'" in report.results["python"]


def test_analyses_that_share_a_number_or_a_name_stay_apart():
    rows = [*RELAPSE, odds(1, "Relapse", "Ash", (5, 80, 9, 82), group=2)]
    frame = read(csv(rows), columns={"comparison": ""}).frame
    assert frame["outcome"].unique().tolist() == [
        "Relapse (analysis 1.1)",
        "Relapse (analysis 2.1)",
    ]


def package():
    settings = [
        {"Analysis group": 1, "Analysis group name": "Drug", "Effect measure": "Odds Ratio"},
        {"Analysis group": 2, "Analysis group name": "Diet", "Effect measure": "Hazard Ratio"},
    ]
    parts = {
        "data-rows": [*RELAPSE, generic(1, "Death", "Elm", -0.3, 0.2) | {"Analysis group": 2}],
        "overall-estimates-and-settings": [one | {"Analysis number": 1} for one in settings],
        "risk-of-bias": {"Study": [*COUNTS, "Yew"]},
    }
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, rows in parts.items():
            archive.writestr(f"CD1-analysis-data/CD1-{name}.csv", csv(rows))
    return file.getvalue()


def test_a_package_asks_which_comparison_and_names_the_trials_in_no_analysis():
    with pytest.raises(
        fd.DataError, match=r"1: Drug \(trials: 3; first outcome: Relapse\)"
    ) as error:
        fd.read_trials(package())
    (option,) = (part for part in parts_of(message_of(error.value)) if isinstance(part, Option))
    for choice in (2, "diet", option.among[1]):
        with pytest.warns(fd.DataWarning, match="in no analysis.*: Yew"):
            frame = fd.read_trials(package(), comparison=choice)
        assert frame[["study", "y", "measure"]].to_numpy().tolist() == [["Elm", -0.3, "hr"]]
    with pytest.raises(fd.DataError, match="no comparison '3'"):
        fd.read_trials(package(), comparison=3)


RM5 = """<?xml version="1.0" encoding="ISO-8859-1"?>
<COCHRANE_REVIEW><STUDIES_AND_REFERENCES><STUDIES><INCLUDED_STUDIES>
<STUDY ID="S1" NAME="Müller 2011"/><STUDY ID="S2" NAME="Elm 2012"/>
</INCLUDED_STUDIES></STUDIES></STUDIES_AND_REFERENCES>
<ANALYSES_AND_DATA><COMPARISON NO="1"><NAME>Drug &amp; diet</NAME>
<DICH_OUTCOME NO="1" EFFECT_MEASURE="RD" TOTALS="YES"><NAME>Relapse</NAME>
<DICH_DATA STUDY_ID="S1" EVENTS_1="8" TOTAL_1="80" EVENTS_2="20" TOTAL_2="80"/></DICH_OUTCOME>
<CONT_OUTCOME NO="2" EFFECT_MEASURE="MD" TOTALS="SUB"><NAME>Pain</NAME>
<CONT_SUBGROUP><NAME>At a year</NAME><CONT_DATA STUDY_ID="S1" MEAN_1="5" SD_1="2" TOTAL_1="80"
 MEAN_2="7" SD_2="2" TOTAL_2="80" EFFECT_SIZE="" SE=""/></CONT_SUBGROUP></CONT_OUTCOME>
<IV_OUTCOME NO="3" TOTALS="YES"><NAME>Death</NAME><EFFECT_MEASURE>Hazard Ratio</EFFECT_MEASURE>
<IV_DATA STUDY_ID="S2" EFFECT_SIZE="0.5" CI_START="0.25" CI_END="1" SE="0.35365"/></IV_OUTCOME>
</COMPARISON></ANALYSES_AND_DATA></COCHRANE_REVIEW>"""


def test_a_revman_5_file():
    reading = read(RM5.encode("latin-1"))
    results = reading.frame.dropna(subset="y")
    assert results[["study", "outcome", "measure"]].to_numpy().tolist() == [
        ["Müller 2011", "Relapse", "rd"],
        ["Müller 2011", "Pain: At a year", "md"],
        ["Elm 2012", "Death", "hr"],
    ]
    assert_allclose(results["y"], [-0.15, -2, np.log(0.5)])
    assert "Comparison 1: Drug & diet." in reading.notes


ENTITY = RM5.replace("<COCHRANE", '<!DOCTYPE r [<!ENTITY a "b">]><COCHRANE', 1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ENTITY.encode("latin-1"), "XML entities"),
        (ENTITY.replace("ISO-8859-1", "UTF-16").encode("utf-16-le"), "XML entities"),
        (RM5[:-30].encode("latin-1"), "damaged"),
        (RM5.replace("ISO-8859-1", "unknown").encode(), "damaged"),
        (b"<COCHRANE_REVIEW/>", "no analyses of trials"),
    ],
    ids=["entity", "wide entity", "cut", "encoding", "empty"],
)
def test_a_bad_revman_file(content, message):
    with pytest.raises(fd.DataError, match=message):
        fd.read_trials(content)


def test_a_revman_file_has_the_limits_of_other_files(monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 2)
    with pytest.raises(fd.DataError, match="too large"):
        fd.read_trials(RM5.encode("latin-1"))
