"""Swapped events, confidence levels, methods, labels and spellings in Cochrane's files.

All the reviews are invented. Their effects are worked out here, apart from the library's formulas.
"""

import io
import zipfile
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import filedrawer as fd
from filedrawer.notes import code_of
from filedrawer.report.reading import read

CASES = Path(__file__).parents[1] / "cases"
COUNTS = {
    "Ash": (9, 80, 20, 82),
    "Elm": (14, 60, 17, 58),
    "Fir": (30, 150, 41, 149),
    "Oak": (4, 45, 11, 47),
}
ARMS = ["Experimental cases", "Experimental N", "Control cases", "Control N"]
MEANS = ["Experimental mean", "Experimental SD", "Control mean", "Control SD"]


def effect(formula, a, n1, c, n2):
    b, d, n = n1 - a, n2 - c, n1 + n2
    if formula == "rr":
        return np.log(a * n2 / (c * n1)), np.sqrt(b / (a * n1) + d / (c * n2))
    if formula == "or":
        return np.log(a * d / (b * c)), np.sqrt(1 / a + 1 / b + 1 / c + 1 / d)
    if formula == "rd":
        return a / n1 - c / n2, np.sqrt(a * b / n1**3 + c * d / n2**3)
    variance = n1 * n2 * (a + c) * (b + d) / (n * n * (n - 1))
    return (a * d - b * c) / n / variance, variance**-0.5


def row(study, y, se, *, number=1, name="Death", ratio=True, level=95, unused=0, cells=()):
    """A row as RevMan writes it."""
    own = y + NormalDist().inv_cdf(0.5 + level / 200) * se * np.array([0, -1, 1])
    return {
        "Analysis group": 1,
        "Analysis number": number,
        "Analysis name": name,
        "Subgroup": "",
        "Study": study,
        **dict.fromkeys(["GIV Mean", "GIV SE", *ARMS, *MEANS, "O-E", "Variance"], unused),
        **dict(zip(["Mean", "CI start", "CI end"], np.exp(own) if ratio else own, strict=True)),
        **dict(cells),
    }


def counted(study, formula="rr", *, counts=None, swap=False, cells=(), **how):
    a, n1, c, n2 = counts = counts or COUNTS[study]
    y, se = effect(formula, *((n1 - a, n1, n2 - c, n2) if swap else counts))
    cells = dict(zip(ARMS, counts, strict=True)) | dict(cells)
    return row(study, y, se, ratio=formula != "rd", cells=cells, **how)


def typed(study, y, se, **how):
    return row(study, y, se, cells={"GIV Mean": y, "GIV SE": se, "Variance": se**2}, **how)


def csv(rows):
    return pd.DataFrame(rows).round(6).to_csv(index=False).encode()


def package(rows, *settings):
    numbered = [
        {"Analysis group": 1, "Analysis number": number, **one}
        for number, one in enumerate(settings, start=1)
    ]
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("CD1-data-rows.csv", csv(rows))
        archive.writestr("CD1-overall-estimates-and-settings.csv", csv(numbered))
    return file.getvalue()


def results(reading):
    return reading.frame.dropna(subset="y")


def pooled(reading):
    """The ratio by inverse variance, which is every model's when the trials agree."""
    frame = results(reading)
    return np.exp(np.average(frame["y"], weights=frame["se"] ** -2))


def notes(reading, code):
    return [note for note in reading.notes if code_of(note) == code]


def keys(reading):
    return [question.key for question in reading.account.questions]


# Swapped events


def test_swapped_events_are_read_as_entered_and_the_user_is_asked():
    reading = read(CASES / "swapped_events.rm5")
    assert pooled(reading) == pytest.approx(0.425, abs=5e-4)
    (question,) = reading.account.questions
    assert question.choices == ("as entered", "swapped") and question.outcomes == ("Death",)
    assert "in Alder, 10 had this outcome as entered, and 90 if swapped" in question
    swapped = read(CASES / "swapped_events.rm5", answers={question.key: "swapped"})
    assert pooled(swapped) == pytest.approx(1.17, abs=5e-3) and not swapped.warnings


@pytest.mark.parametrize("formula", ["rr", "or", "rd", "peto"])
def test_own_effects_show_a_swap_without_the_settings(formula):
    content = csv([counted(study, formula, swap=True) for study in COUNTS])
    reading = read(content)
    assert keys(reading) == ["events in analysis 1.1"]
    assert_allclose(reading.frame[["y", "se"]], [effect(formula, *one) for one in COUNTS.values()])
    swapped = read(content, answers={"events in analysis 1.1": "swapped"}).frame
    expected = [effect(formula, n1 - a, n1, n2 - c, n2) for a, n1, c, n2 in COUNTS.values()]
    assert_allclose(swapped[["y", "se"]], expected)


def test_the_settings_show_a_swap_without_own_effects_and_only_for_counts():
    rows = [counted(study, swap=True) | {"CI start": 0, "CI end": 0} for study in COUNTS]
    rows += [typed(study, -0.3, 0.2, number=2, name="Falls") for study in COUNTS]
    swap = {"Effect measure": "Risk Ratio", "Swap event and non-event": "true"}
    assert keys(read(package(rows, swap, swap))) == ["events in analysis 1.1"]


def test_counts_stay_swapped_beside_an_effect_that_cannot_be_turned_back():
    rows = [*(counted(study, swap=True) for study in COUNTS), typed("Yew", 0.15, 0.1)]
    reading = read(csv(rows))
    assert_allclose(np.exp(reading.frame["y"]), [one["Mean"] for one in rows])
    (question,) = reading.account.questions
    assert "the counts were used swapped" in question


# Confidence levels


@pytest.mark.parametrize("name", ["ci99.rm5", "ci99_package.zip"])
def test_99_per_cent_limits_give_what_95_per_cent_ones_do(name):
    reading, reference = read(CASES / name), read(CASES / "ci95_reference.rm5")
    pd.testing.assert_frame_equal(reading.frame, reference.frame)
    assert_allclose(reading.frame["se"] ** -2, [30, 50, 20, 40, 45])
    assert set(reading.frame["measure"]) == {"hr"} and not reading.warnings


@pytest.mark.parametrize("header", ["Study CI", "CI/PI level"])
@pytest.mark.parametrize("level", [90, 99])
def test_limits_alone_are_read_at_the_stated_level(header, level):
    rows = [row(study, -0.3, 0.2, level=level) for study in COUNTS]
    reading = read(package(rows, {header: f"{level}%"}))
    assert_allclose(reading.frame["se"], 0.2, 1e-4)
    assert not reading.warnings


@pytest.mark.parametrize(
    "witness",
    [
        typed("Ash", -0.4, 0.3, level=99),
        counted("Ash", level=99),
        row("Ash", -0.2, 0.2, level=99, cells={"O-E": -5, "Variance": 25}),
    ],
    ids=["standard error", "arms", "O-E"],
)
def test_another_row_shows_a_level_that_is_not_stated(witness):
    only_limits = row("Elm", -0.3, 0.2, level=99, unused=None)
    reading = read(csv([witness, only_limits]))
    assert reading.frame["se"][1] == pytest.approx(0.2, rel=1e-4) and not reading.warnings


def test_the_level_of_another_analysis_is_only_a_guess():
    rows = [counted("Ash", level=99), row("Ash", -0.3, 0.2, level=90, number=2, name="Falls")]
    (question,) = read(csv(rows)).account.questions
    assert question.choices[0] == "99" and question.outcomes == ("Falls",)
    answered = read(csv(rows), answers={question.key: 90})
    assert answered.frame["se"][1] == pytest.approx(0.2, rel=1e-4)


def test_a_stale_variance_is_not_taken_for_that_of_o_e():
    assert read(csv([typed("Ash", 0.0, 0.2)])).frame["se"].tolist() == [0.2]


# Methods, totals and labels


def test_petos_ratio_is_named():
    reading = read(CASES / "odds_by_other_method.rm5")
    (note,) = notes(reading, "method")
    assert "Peto" in note and "Death" in note and not reading.warnings
    assert np.exp(reading.frame["y"][0]) == pytest.approx(0.35566491770939046)
    assert reading.frame["se"][0] == pytest.approx(0.37126203392684504)
    assert set(reading.frame["measure"]) == {"or"}


def test_petos_ratio_is_known_without_the_settings():
    no_events = row("Yew", np.nan, np.nan, cells={ARMS[1]: 9, ARMS[3]: 9})
    reading = read(csv([*(counted(study, "peto") for study in COUNTS), no_events]))
    assert notes(reading, "method") and reading.frame["se"].iloc[-1] == np.inf
    assert not notes(read(csv([counted(study, "or") for study in COUNTS])), "method")


def test_what_the_authors_did_not_pool_is_named():
    (note,) = notes(read(CASES / "authors_did_not_pool.rm5"), "not_pooled")
    assert "did not pool the trials of: Death." in note
    assert not notes(read(CASES / "ci99.rm5"), "not_pooled")


@pytest.mark.parametrize(
    ("total", "subtotals", "subgroups", "outcomes", "unpooled"),
    [
        ("true", "true", "AABB", ["Death"], None),
        ("false", "true", "AABB", ["Death: A", "Death: B"], None),
        ("false", "true", [""] * 4, ["Death"], "Death"),
        ("false", "false", "AAAB", ["Death: A", "Death: B"], "Death: A"),
    ],
)
def test_a_package_states_its_totals(total, subtotals, subgroups, outcomes, unpooled):
    rows = [
        counted(study, cells={"Subgroup": subgroup})
        for study, subgroup in zip(COUNTS, subgroups, strict=True)
    ]
    reading = read(package(rows, {"Overall estimates": total, "Subgroup estimates": subtotals}))
    assert reading.frame["outcome"].unique().tolist() == outcomes
    named = [note.split(". ")[0].partition(": ")[2] for note in notes(reading, "not_pooled")]
    assert named == ([unpooled] if unpooled else [])


def test_weights_of_zero_show_that_trials_were_not_pooled():
    assert notes(read(csv([counted(one, cells={"Weight": 0}) for one in COUNTS])), "not_pooled")


@pytest.mark.parametrize(
    ("second", "arms"),
    [
        (("aspirin", "Placebo&nbsp;"), ("Aspirin", "Placebo")),
        (("Heparin", "Placebo"), ("", "Placebo")),
        (("Placebo", "Aspirin"), ("", "")),
    ],
)
def test_the_arms_are_named_if_every_analysis_agrees(second, arms):
    headers = ["Experimental group label", "Control group label"]
    settings = (dict(zip(headers, one, strict=True)) for one in [("Aspirin", "Placebo"), second])
    rows = [counted("Ash"), typed("Ash", -0.3, 0.2, number=2, name="Falls")]
    assert read(package(rows, *settings)).account.arms == arms


def test_revman_5_names_the_arms():
    labels = b"<GROUP_LABEL_1>Drug</GROUP_LABEL_1><GROUP_LABEL_2>Diet</GROUP_LABEL_2><IPD_DATA"
    content = (CASES / "ci99.rm5").read_bytes().replace(b"<IPD_DATA", labels, 1)
    assert read(content).account.arms == ("Drug", "Diet")


# Effects, and effects among arms


def test_a_limit_that_rounds_to_zero_keeps_the_ratio_scale():
    reading = read(CASES / "giv_limit_rounds_to_zero.csv")
    assert set(reading.frame["measure"]) == {"ratio"}
    assert pooled(reading) == pytest.approx(0.716, abs=5e-4)
    by_limits = read(csv([row("Ash", -2, 7), row("Elm", -0.3, 0.2)])).frame
    assert_allclose(by_limits[["y", "se"]], [[-2, 7], [-0.3, 0.2]], 1e-4)


def test_a_difference_whose_limit_is_zero_is_no_ratio():
    frame = read(csv([row("Ash", 1.959964, 1, ratio=False)])).frame
    assert frame["y"].tolist() == [1.959964] and frame["measure"].isna().all()


def test_effects_among_rows_of_arms_are_results():
    reading = read(CASES / "arm_and_contrast_rows.csv")
    assert len(results(reading)) == 5 and not reading.warnings
    assert pooled(reading) == pytest.approx(0.425, abs=5e-4)


@pytest.mark.parametrize("formula", ["rr", "rd", "peto"])
@pytest.mark.parametrize("counts", [(0, 50, 0, 50), (10, 50, 12, 50)], ids=["unused", "unadjusted"])
def test_a_typed_effect_outranks_the_counts_beside_it(formula, counts):
    adjusted = typed("Yew", -0.1, 0.05, ratio=formula != "rd") | dict(
        zip(ARMS, counts, strict=True)
    )
    reading = read(csv([*(counted(study, formula) for study in COUNTS), adjusted]))
    expected = [*(effect(formula, *one) for one in COUNTS.values()), (-0.1, 0.05)]
    assert_allclose(reading.frame[["y", "se"]], expected)
    assert not reading.warnings


# Names


def test_versus_excuses_no_gap():
    frame = read(CASES / "versus_in_outcome_names.csv").frame
    assert frame["risk"][frame["y"].isna()].tolist() == ["unclear"] * 11


def test_an_outcome_may_be_called_sensitivity():
    reading = read(CASES / "outcome_named_sensitivity.csv")
    sizes = results(reading)["outcome"].value_counts().to_dict()
    assert sizes == {"Any adverse event": 5, "Tooth sensitivity": 3} and not reading.warnings


@pytest.mark.parametrize("numbers", [(1, 2), (2, 1)])
def test_a_subset_of_results_is_kept_with_a_question_wherever_it_stands(numbers):
    whole = [counted(study, number=numbers[0]) for study in COUNTS]
    part = [counted(study, number=numbers[1], name="Blinded") for study in list(COUNTS)[:3]]
    content = csv(sorted(whole + part, key=lambda one: one["Analysis number"]))
    reading = read(content)
    assert set(reading.frame["outcome"]) == {"Death", "Blinded"}
    (question,) = reading.account.questions
    assert question.outcomes == ("Blinded",)
    assert set(read(content, answers={question.key: "repeat"}).frame["outcome"]) == {"Death"}


def test_names_that_differ_only_in_case_are_told_apart():
    frame = read(CASES / "names_differ_in_case.csv").frame
    assert frame["outcome"].unique().tolist() == ["Pain (analysis 1.1)", "pain (analysis 1.2)"]
    assert "pain (analysis 1.2)" in fd.make_report(CASES / "names_differ_in_case.csv").html


def test_two_analyses_under_one_number_are_refused():
    rows = pd.DataFrame([counted("Ash"), counted("Elm", name="Falls")])
    with pytest.raises(fd.DataError, match="named both 'Death' and 'Falls'"):
        read(csv(rows.drop(columns="Analysis group")))


def test_analyses_with_no_names_go_by_their_numbers():
    rows = pd.DataFrame([counted("Ash"), typed("Ash", -0.3, 0.2, number=2)])
    frame = read(csv(rows.drop(columns="Analysis name"))).frame
    assert frame["outcome"].tolist() == ["Analysis 1.1", "Analysis 1.2"]


def test_entities_are_decoded_and_stay_text():
    assert set(read(CASES / "html_entities.csv").frame["outcome"]) == {"Birthweight < 2500 g"}
    name = "&lt;b&gt;salt&micronutrients"
    rows = [counted(study, name=name) | {"Study": f"O&#39;{study}"} for study in COUNTS]
    frame = read(csv(rows), exclude="O'Oak").frame
    assert frame["study"].tolist() == ["O'Ash", "O'Elm", "O'Fir"]
    assert set(frame["outcome"]) == {"<b>salt&micronutrients"}
    assert "<b>salt" not in fd.make_report(csv(rows)).html


def test_headers_as_r_saves_them():
    frame = read(CASES / "dotted_headers.csv").frame
    assert frame[["outcome", "measure"]].to_numpy().tolist() == [["Falls", "rr"]]
    assert frame["y"][0] == pytest.approx(np.log(0.5))
    two = pd.DataFrame([counted("Ash"), counted("Elm") | {"Analysis group": 2}])
    with pytest.raises(fd.DataError, match="Comparisons must not be pooled"):
        read(csv(two.rename(columns={"Analysis group": "ï..Analysis.group"})))


# Refusals


def test_a_revman_5_review_of_accuracy_is_refused_as_such():
    with pytest.raises(fd.DataError, match="test accuracy.*only for trials.*TP, FP, FN and TN"):
        read(CASES / "accuracy.rm5")


@pytest.mark.parametrize("encoding", [1252, ["utf-8"], "hex", "undefined", "utf\0-8"])
def test_an_encoding_that_is_none_is_refused_by_name(encoding):
    with pytest.raises(fd.DataError, match="encoding="):
        fd.read_trials(csv([counted("Ash")]), encoding=encoding)


def test_so_is_one_in_a_saved_review():
    with pytest.raises(fd.DataError, match="encoding="):
        fd.make_report(CASES / "encoding_not_text.filedrawer")


# What must not matter

NAMES = [
    *("Death", "death", "Tooth sensitivity", "Total", "Overall survival", "Mean", "Weight", "12"),
    *("Drug versus placebo", "Diet vs. placebo", "Pain &lt; 3", "Odds of cure", "Note: harms"),
    *("Control of pain", "Subgroup A streptococci", "None", "Death: early", "Risk ratio"),
]
SPELLINGS = [
    str,
    str.upper,
    str.lower,
    lambda header: header.replace(" ", ".").replace("-", "."),
    lambda header: header.lower().replace(" ", "_").replace("-", "_"),
]


def known_review(rng):
    """Return its analyses, and each outcome's true results. The last analysis is a repeat."""
    trials = [f"Trial {letter}" for letter in "ABCDEFG"]
    how = {"level": rng.choice([90, 95, 99]), "unused": rng.choice([0, None])}
    analyses, truth = [], []
    for kind in rng.permutation(["rr", "or", "rd", "peto", "typed", "o_e", "md"])[:4]:
        rows, true = [], {}
        for study in rng.choice(trials, rng.integers(3, 7), replace=False) if truth else trials:
            y, se, (n1, n2) = rng.normal(-0.3, 0.3), rng.uniform(0.1, 0.4), rng.integers(60, 200, 2)
            counts = (rng.integers(3, 30), n1, rng.integers(10, 50), n2)
            cells = dict(zip(ARMS, counts, strict=True))
            if kind == "typed":
                rows.append(typed(study, y, se, **how))
            elif kind == "o_e":
                cells |= {"O-E": y / se**2, "Variance": se**-2}
                rows.append(row(study, y, se, cells=cells, **how))
            elif kind == "md":
                cells = dict(zip([*MEANS, *ARMS[1::2]], [5 + y, 2, 5, 3, n1, n2], strict=True))
                se = np.sqrt(4 / n1 + 9 / n2)
                rows.append(row(study, y, se, ratio=False, cells=cells, **how))
            else:
                y, se = effect(kind, *counts)
                rows.append(counted(study, kind, counts=counts, **how))
            true[study] = (y, se)
        analyses.append(rows)
        truth.append(true)
    return [*analyses, analyses[0][: rng.integers(1, 7)]], truth


@pytest.mark.parametrize("seed", range(20))
def test_orders_names_and_spellings_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    analyses, truth = known_review(rng)
    names = [*rng.choice(NAMES, len(truth), replace=False), "Sensitivity analysis: blinded trials"]
    numbers = rng.permutation(len(analyses)) + 1
    table = pd.DataFrame(
        one | {"Analysis number": number, "Analysis name": name}
        for rows, number, name in zip(analyses, numbers, names, strict=True)
        for one in rows
    )
    table = table.iloc[rng.permutation(len(table)), rng.permutation(table.shape[1])]
    table = table.rename(columns=SPELLINGS[seed % len(SPELLINGS)])
    reading = read(table if seed % 2 else csv(table))
    assert not reading.warnings and reading.frame["risk"].isna().all()
    assert len(reading.frame) == 7 * len(truth)
    found = [one.sort_values("study") for _, one in results(reading).groupby("outcome")]
    for true, name in zip(truth, names, strict=False):
        expected = [true[study] for study in sorted(true)]
        (one,) = (one for one in found if abs(one["y"].iloc[0] - expected[0][0]) < 1e-5)
        assert one["outcome"].iloc[0].startswith(name.replace("&lt;", "<"))
        assert one["study"].tolist() == sorted(true)
        assert_allclose(one[["y", "se"]], expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_no_name_or_order_settles_a_doubt(seed):
    """Trials that keep to one analysis each, and a swap, are asked about however they are named."""
    rng = np.random.default_rng(seed)
    names, numbers = rng.choice(NAMES, 2, replace=False), rng.permutation([1, 2])
    rows = [
        counted(study, name=names[i % 2], number=numbers[i % 2], swap=i % 2 == 0)
        for i, study in enumerate(COUNTS)
    ]
    table = pd.DataFrame(rng.permutation(rows).tolist())
    reading = read(csv(table.rename(columns=SPELLINGS[seed % len(SPELLINGS)])))
    assert keys(reading) == [f"events in analysis 1.{numbers[0]}", "unclear gaps"]
    assert reading.frame["risk"].dropna().tolist() == ["unclear"] * 4
    found = results(reading).sort_values("study")
    assert_allclose(found[["y", "se"]], [effect("rr", *one) for one in COUNTS.values()])
