"""The models, results and lists of studies in Cochrane's files.

The reviews are invented. Their weights are worked out here, apart from the library's formulas.
"""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import filedrawer as fd
from filedrawer.reading.review import Listed, Stated
from filedrawer.report.reading import read

COUNTS = {
    "Ash": (9, 80, 30, 82),
    "Elm": (24, 60, 17, 58),
    "Fir": (30, 150, 41, 149),
    "Oak": (4, 45, 21, 47),
}
ARMS = ["Experimental cases", "Experimental N", "Control cases", "Control N"]
RESULT = {"Mean": 0.7, "CI start": 0.5, "CI end": 0.98}
STORED = tuple(RESULT.values())
SETTINGS = {"Statistical method": "MH", "Analysis model": "Fixed effect", "CI/PI level": "95%"}
RANDOM = {"Analysis model": "Random effect"}


def rows_of(model="mh", counts=COUNTS, *, swap=False, **cells):
    """An analysis of odds ratios, with the weights of a model."""
    a, n1, c, n2 = np.array(list(counts.values())).T
    if swap:
        a, c = n1 - a, n2 - c
    b, d, n = n1 - a, n2 - c, n1 + n2
    y, v = np.log(a * d / (b * c)), 1 / a + 1 / b + 1 / c + 1 / d
    if model == "peto":
        v = n * n * (n - 1) / (n1 * n2 * (a + c) * (b + d))
        y = (a * d - b * c) / n * v

    def by_moments(centre):
        q = np.sum((y - centre) ** 2 / v)
        return max(0, (q - len(y) + 1) / (np.sum(1 / v) - np.sum(v**-2) / np.sum(1 / v)))

    def deviance(tau2):
        w = 1 / (v + tau2)
        return np.log(w.sum()) - np.log(w).sum() + w @ (y - np.average(y, weights=w)) ** 2

    tau2 = {
        "dl": by_moments(np.average(y, weights=1 / v)),
        "mh_random": by_moments(np.log(np.sum(a * d / n) / np.sum(b * c / n))),
        "reml": minimize_scalar(deviance, bounds=(0, 9), options={"xatol": 1e-9}).x,
    }
    weight = b * c / n if model == "mh" else 1 / (v + tau2.get(model, 0))
    table = pd.DataFrame(counts.values(), columns=ARMS)
    names = {"Analysis group": 1, "Analysis number": 1, "Analysis name": "Death", "Subgroup": ""}
    limits = {"CI start": np.exp(y - 1.96 * v**0.5), "CI end": np.exp(y + 1.96 * v**0.5)}
    table = table.assign(**names, Study=[*counts], Weight=100 * weight / weight.sum())
    return table.assign(Mean=np.exp(y), **limits).assign(**cells)


def csv(*tables):
    return pd.concat(tables).round(6).to_csv(index=False).encode()


def package(rows, settings=(), others=()):
    chosen = {"Analysis group": 1, "Analysis number": 1} | SETTINGS | RESULT | dict(settings)
    files = {
        "data-rows.csv": csv(rows),
        "overall-estimates-and-settings.csv": csv(pd.DataFrame([chosen]).dropna(axis=1)),
    }
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in (files | dict(others)).items():
            archive.writestr(f"CD1-data/CD1-{name}", content)
    return file.getvalue()


def pooled(source, **options):
    """What the file states. Whatever that is, `pool_trials` must accept it."""
    reading = read(source, **options)
    for outcome, stated in reading.account.pooled.items():
        fd.pool_trials(reading.frame, outcome, model=stated.model, intervals=stated.intervals)
    return reading.account.pooled


# Settings


@pytest.mark.parametrize(
    ("settings", "model", "intervals"),
    [
        ({}, "mh", "wald"),
        ({"Heterogeneity estimator": "#N/A", "CI method": "HKSJ"}, "mh", "wald"),
        ({"Statistical method": "IV"}, "fixed", "wald"),
        (RANDOM, "mh_random", "wald"),
        (RANDOM | {"Statistical method": "IV", "Heterogeneity estimator": "DL"}, "dl", "wald"),
        (RANDOM | {"Heterogeneity estimator": "REML", "CI method": "HKSJ"}, "reml", "hksj"),
    ],
)
def test_settings_give_the_model_and_the_result(settings, model, intervals):
    stated = pooled(package(rows_of(), settings))
    assert stated == {"Death": Stated(model, intervals, "settings", STORED)}


@pytest.mark.parametrize(
    "settings",
    [RANDOM | {"Heterogeneity estimator": "PM"}, {"Overall estimates": "false"}],
)
def test_no_model_is_claimed_if_we_lack_it_or_the_authors_did_not_pool(settings):
    assert pooled(package(rows_of(), settings)) == {}


@pytest.mark.parametrize(
    ("settings", "result"),
    [
        ({"CI/PI level": "99%"}, None),
        ({"CI/PI level": None, "Study CI": "95%", "Estimate CI": "99%"}, None),
        ({"CI/PI level": None, "Study CI": "99%", "Estimate CI": "95%"}, STORED),
        (dict.fromkeys(RESULT, 0), None),
        ({"Swap event and non-event": "true"}, None),  # which the rows' own effects deny
    ],
)
def test_a_result_is_given_only_with_95_per_cent_limits(settings, result):
    assert pooled(package(rows_of(), settings))["Death"].result == result


def test_a_result_of_swapped_events_is_given_only_if_the_table_swaps_them_too():
    file = package(rows_of(swap=True), {"Swap event and non-event": "true"})
    assert pooled(file)["Death"].result is None
    assert pooled(file, answers={"events in analysis 1.1": "swapped"})["Death"].result == STORED


def test_another_measure_loses_the_result_and_petos_method():
    file = package(rows_of("peto"), {"Statistical method": "PETO"})
    assert pooled(file)["Death"] == Stated("peto", "wald", "settings", STORED)
    assert pooled(file, measure="rr")["Death"] == Stated("mh", "wald", "settings", None)


@pytest.mark.parametrize(("settings", "twin"), [({}, "fixed"), (RANDOM, "dl")])
def test_a_result_without_counts_needs_inverse_variance(settings, twin):
    rows = rows_of().astype(dict.fromkeys(ARMS, float))
    rows.loc[0, ARMS] = np.nan
    assert pooled(package(rows, settings))["Death"].model == twin


def test_subgroups_that_are_outcomes_have_their_own_results():
    rows = rows_of(Subgroup=["Early", "Early", "Late", "Late"])
    subtotals = "Analysis group,Analysis number,Subgroup,Mean,CI start,CI end\n"
    files = {"subgroup-estimates.csv": subtotals + "1,1,Late,2,1,4\n1,1,Early,3,1,9"}
    stated = pooled(package(rows, {"Overall estimates": "false"}, files))
    assert stated["Death: Early"].result == (3, 1, 9) and stated["Death: Late"].result == (2, 1, 4)
    assert pooled(package(rows, {"Overall estimates": "true"}, files))["Death"].result == STORED


def review(attributes, lists=""):
    data = "".join(
        f'<DICH_DATA STUDY_ID="{name}" EVENTS_1="{a}" TOTAL_1="{n1}" '
        f'EVENTS_2="{c}" TOTAL_2="{n2}"/>'
        for name, (a, n1, c, n2) in COUNTS.items()
    )
    return f"""<COCHRANE_REVIEW><STUDIES_AND_REFERENCES><STUDIES>{lists}</STUDIES>
    </STUDIES_AND_REFERENCES><ANALYSES_AND_DATA><COMPARISON NO="1">
    <DICH_OUTCOME NO="1" METHOD="MH" EFFECT_MEASURE="OR" CI_STUDY="95" {attributes}
    EFFECT_SIZE="0.7" CI_START="0.5" CI_END="0.98"><NAME>Death</NAME>
    <DICH_SUBGROUP EFFECT_SIZE="2" CI_START="1" CI_END="4"><NAME>Early</NAME>{data}</DICH_SUBGROUP>
    </DICH_OUTCOME></COMPARISON></ANALYSES_AND_DATA></COCHRANE_REVIEW>""".encode()


@pytest.mark.parametrize(
    ("attributes", "outcome", "model", "result"),
    [
        ('RANDOM="NO" TOTALS="YES" CI_TOTAL="95"', "Death", "mh", STORED),
        ('RANDOM="YES" TOTALS="YES" CI_TOTAL="99"', "Death", "mh_random", None),
        ('RANDOM="NO" TOTALS="SUB" CI_TOTAL="95"', "Death: Early", "mh", (2, 1, 4)),
    ],
)
def test_revman_5_states_the_same_in_attributes(attributes, outcome, model, result):
    assert pooled(review(attributes)) == {outcome: Stated(model, "wald", "settings", result)}


# Weights


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("model", ["mh", "mh_random", "dl", "reml", "fixed", "peto"])
def test_weights_show_the_model(model, swap):
    assert pooled(csv(rows_of(model, swap=swap))) == {"Death": Stated(model, None, "weights", None)}


def test_weights_may_have_been_rounded():
    assert pooled(csv(rows_of().round({"Weight": 1})))["Death"].model == "mh"


def test_weights_that_fit_both_give_random_effects():
    alike = {"Ash": (10, 80, 20, 80), "Elm": (16, 120, 30, 120), "Fir": (5, 44, 10, 45)}
    assert_allclose(rows_of("fixed", alike)["Weight"], rows_of("dl", alike)["Weight"])
    assert pooled(csv(rows_of("fixed", alike)))["Death"].model == "mh_random"


@pytest.mark.parametrize("weights", [[10, 20, 30, 40], 0, np.nan])
def test_weights_that_fit_nothing_give_no_model(weights):
    assert pooled(csv(rows_of(Weight=weights))) == {}


@pytest.mark.parametrize(("y", "se"), [(1e300, 1), (1, 1e-200), (1, 1e-9)])
def test_absurd_effects_fit_no_model_and_do_not_stop_the_reading(y, se):
    typed = {"GIV Mean": [y, 0.2, 0.5, 0.1], "GIV SE": [se, 0.3, 0.3, 0.2]}
    rows = rows_of(**typed, **dict.fromkeys([*ARMS, *RESULT], 0))
    reading = read(rows.to_csv(index=False).encode())
    assert reading.frame["y"].count() == 4 and reading.account.pooled == {}


def test_weights_are_those_of_the_rows_before_arms_are_combined():
    reading = read(csv(rows_of("dl", Study=["Ash", "Ash", "Fir", "Oak"])))
    assert len(reading.frame) == 3 and reading.account.pooled["Death"].model == "dl"


@pytest.mark.parametrize(
    "choice", [{"exclude": "Elm"}, {"exclude": "row 3"}, {"where": {"Study": ["Ash", "Oak"]}}]
)
def test_the_model_outlasts_the_users_choice_of_rows(choice):
    assert pooled(csv(rows_of("dl")), **choice)["Death"].model == "dl"


def test_a_faulty_trial_can_still_be_excluded():
    rows = rows_of("dl").astype({"Control N": object})
    rows.loc[1, "Control N"] = "many"
    reading = read(csv(rows), exclude="Elm")
    assert len(reading.frame) == 3 and reading.account.pooled == {}


def test_weights_are_those_of_the_subgroups_rows_where_the_total_has_others():
    use = ["SUBGROUP_ONLY"] * 2 + ["SUBGROUP_AND_OVERALL"] * 2
    shown = rows_of("dl", Study=["Ash", "Ash", "Fir", "Oak"], Subgroup=[*"ABAB"], Applicability=use)
    shown.loc[:1, "Weight"] = 40, 5
    joined = rows_of("mh", {"Ash": (33, 140, 47, 140), "Fir": COUNTS["Fir"]}).head(1)
    assert pooled(csv(shown, joined.assign(Applicability="OVERALL_ONLY")))["Death"].model == "dl"


def test_a_subgroup_of_one_trial_takes_the_model_of_its_analysis():
    late = rows_of(Subgroup="Late").head(1).assign(Weight=100)
    stated = pooled(csv(rows_of(Subgroup="Early"), late))
    assert [one.model for one in stated.values()] == ["mh", "mh"]


# Lists of studies


def references(*names):
    return "\ufeff" + "".join(f"TY  - JOUR\r\nNS  - {name}\r\nER  - \r\n\r\n" for name in names)


def test_a_package_lists_its_studies_in_tables_or_references():
    files = {
        "included.ris": references(*COUNTS),
        "study-information.csv": "Study,Year\nAsh,\nElm,\nFir,\nOak,\nYew &amp; Box,\n",
        "excluded-study-information.csv": "Study\nRowan\n",
        "ongoing.ris": references("NCT1", "Lime 2023", "Lime 2023"),
        "awaiting-study-information.csv": 'Study,Char: Notes\n"Pine, 2020","Two\nlines"\n',
    }
    listed = read(package(rows_of(), others=files), exclude="Ash").account.listed
    assert listed == Listed(("Yew & Box",), ("NCT1", "Lime 2023"), ("Pine, 2020",))


def test_a_list_that_a_file_lacks_is_unknown_and_not_empty():
    assert read(csv(rows_of())).account.listed == Listed(None, None, None)
    file = package(rows_of(), others={"included.ris": references(*COUNTS)})
    assert read(file).account.listed == Listed((), None, None)


def test_revman_5_lists_its_studies():
    lists = """<INCLUDED_STUDIES><STUDY ID="Ash" NAME="Ash"/><STUDY ID="y" NAME="Yew"/>
    </INCLUDED_STUDIES><AWAITING_STUDIES/><ONGOING_STUDIES><STUDY NAME="Lime"/></ONGOING_STUDIES>"""
    assert read(review("", lists)).account.listed == Listed(("Yew",), ("Lime",), ())
