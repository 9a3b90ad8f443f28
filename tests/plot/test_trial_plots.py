"""The matrix of trials by outcomes, and the forest plot of one outcome with its gaps."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import filedrawer as fd

TOPIRAMATE, FREEDOM = fd.load("topiramate"), "Seizure freedom"


def test_the_matrix_tells_four_kinds_of_cell_apart_and_sizes_them_by_patients():
    ax = fd.plot.reporting(TOPIRAMATE)
    assert {cells.get_label(): len(cells.get_paths()) for cells in ax.collections} == {
        "Reported": 15,
        "Reported: no events": 2,
        "Not reported": 6,
        "Not reported: innocent": 1,
    }
    innocent = ax.collections[-1].get_paths()[0].get_extents()
    assert innocent.width == pytest.approx(209 / TOPIRAMATE.groupby("study")["n"].max().sum())
    above = dict(zip(ax.get_xticks(), ax.get_xticklabels(), strict=True))
    assert [name.get_text() for x, name in above.items() if innocent.containsx(x)] == [
        "Rosenfeld 1996"
    ]
    assert ax.get_yticklabels()[round(innocent.y0)].get_text() == FREEDOM


def test_the_matrix_can_show_some_outcomes():
    assert len(fd.plot.reporting(TOPIRAMATE, labels=[FREEDOM]).get_yticklabels()) == 1
    with pytest.raises(fd.DataError, match="not known"):
        fd.plot.reporting(TOPIRAMATE, labels=["Pain"])


@pytest.mark.parametrize("wide", [False, True])
def test_the_matrix_has_no_labels_that_overlap_at_55_by_5_or_12_by_14(wide):
    long = " in the year after randomisation, by the patients' own diaries, visit "
    many = pd.concat(
        TOPIRAMATE.assign(outcome=TOPIRAMATE["outcome"] + f"{long}{j}") for j in range(7)
    )
    ax = fd.plot.reporting(many if wide else fd.load("heart_failure_exercise").dropna(subset="y"))
    ax.figure.canvas.draw()
    assert ax.figure.get_figwidth() <= 7
    trials, outcomes = ax.get_xticklabels(), ax.get_yticklabels()
    assert len({label.get_text() for label in outcomes}) == (14 if wide else 5)
    assert len(trials) > 5
    for labels in (trials, outcomes):
        boxes = [label.get_window_extent() for label in labels]
        assert not any(a.overlaps(b) for a, b in zip(boxes, boxes[1:], strict=False))


def test_a_forest_has_one_row_for_the_smaller_gaps():
    fit = fd.fit_unreported(fd.load("heart_failure_exercise"), "Death after 12 months")
    texts = [text.get_text() for text in fd.plot.forest(fit)[0].texts]
    assert f"37 more trials ({fit.studies['n'][-37:].sum():,.0f})" in texts
    assert texts.count("not reported") == 11


def test_the_forest_draws_both_results_and_what_the_gaps_are_supposed_to_hide():
    fit = fd.fit_unreported(TOPIRAMATE, FREEDOM)
    (ax,) = fd.plot.forest(fit, level=0.9)
    diamonds = [patch.get_xy()[[1, 0, 2], 0] for patch in ax.patches]
    assert_allclose(np.exp(diamonds), fit.summary(0.9))
    bands = np.array(ax.collections[-1].get_segments())[:, :, 0]
    assert_allclose(
        bands, fit.studies.query("status == 'suspect'")[["se"]].to_numpy() * [-1.96, 1.96]
    )
    texts = [text.get_text() for text in ax.texts]
    words = ["no events", "not reported", "innocent gap"]
    assert [texts.count(word) for word in words] == [2, 5, 1]


def test_a_forest_without_suspect_gaps_has_one_result_and_can_use_given_axes():
    fit, given = fd.fit_unreported(TOPIRAMATE.assign(risk="low"), FREEDOM), plt.subplots()[1]
    assert fd.plot.forest(fit, given, sort="y") == (given,)
    assert len(given.patches) == 1
    with pytest.raises(fd.DataError, match="needs one Axes"):
        fd.plot.forest(fit, plt.subplots(1, 2)[1])


def test_labels_stay_text_with_one_result_no_sizes_and_limits_without_end():
    name = r"Cost in $\bad{$"
    trials = pd.DataFrame({"study": ["$^$", 2], "outcome": name, "y": [1, None], "se": [0.2, None]})
    fit = fd.fit_unreported(trials, name, hidden=(0, np.inf), intervals="small_sample")
    for ax in (fd.plot.reporting(trials), *fd.plot.forest(fit)):
        ax.figure.canvas.draw()
    assert "1.00 (-inf to inf)" in [text.get_text() for text in ax.texts]


def test_the_forest_of_a_pooled_result_has_every_weight_and_the_models_diamond():
    fit = fd.pool_trials(fd.load("magnesium"), "Death", model="mh")
    (ax,) = fd.plot.forest(fit)
    assert_allclose(np.exp(ax.patches[0].get_xy()[[1, 0, 2], 0]), fit.summary().iloc[0])
    labels = [text.get_text() for text in ax.texts]
    assert sum(label.endswith("%)") for label in labels) == 16 and "Fixed effect" in labels
