import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import filedrawer as fd


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend_text(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_plain_funnel_puts_precise_studies_at_the_top():
    ax = fd.plot.funnel(fd.load("ivd"), measure="sensitivity")
    second_study = ax.collections[0].get_offsets()[1]
    np.testing.assert_allclose(second_study, [np.log(10 / 2), np.sqrt(1 / 10 + 1 / 2)])
    assert ax.yaxis_inverted()
    assert ax.get_xlabel() == "Logit sensitivity"


def test_contours_are_centred_on_no_accuracy():
    ax = fd.plot.funnel(fd.load("ivd"), kind="contour")
    for band, z in zip(ax.collections[1:], [2.5758, 1.9600, 1.6449], strict=True):
        x, se = band.get_paths()[0].vertices.T
        np.testing.assert_allclose(np.abs(x), z * se, atol=1e-3)


def test_a_table_and_a_result_give_the_same_filled_funnel():
    ivd = fd.load("ivd")
    result = fd.trim_and_fill(ivd)
    for ax in (fd.plot.funnel(ivd, kind="filled"), fd.plot.funnel(result)):
        mirrors = result.table.query("filled")[["estimate", "se"]]
        np.testing.assert_allclose(ax.collections[1].get_offsets(), mirrors)
        assert {"Mirror images (10)", "Pooled, 3.46", "After filling, 2.96"} <= set(legend_text(ax))


def test_deeks_line_is_the_weighted_regression():
    ax = fd.plot.funnel(fd.load("ivd"), kind="deeks")
    y, x = np.asarray(ax.collections[0].get_offsets()).T
    drawn, height = ax.lines[0].get_data()
    np.testing.assert_allclose(drawn, np.polyval(np.polyfit(x, y, 1, w=1 / x), height))
    assert "Deeks' line, P = 0.169" in legend_text(ax)


def test_deeks_plot_says_why_it_has_no_line():
    studies = pd.DataFrame({"tp": [8, 9, 7], "fn": [2, 1, 3], "tn": 15, "fp": 5})
    assert "No test: every study has the same size" in legend_text(
        fd.plot.funnel(studies, kind="deeks")
    )


@pytest.mark.parametrize("kind", ["plain", "contour", "filled", "deeks"])
@pytest.mark.parametrize("n", [3, 200])
def test_every_study_and_the_legend_are_inside_the_figure(kind, n):
    counts = np.random.default_rng(n).integers([10, 0, 0, 30], [60, 20, 9, 300], (n, 4))
    ax = fd.plot.funnel(pd.DataFrame(counts, columns=["tp", "fp", "fn", "tn"]), kind=kind)
    ax.figure.draw_without_rendering()
    points = ax.transData.transform(ax.collections[0].get_offsets())
    assert ax.bbox.count_contains(points) == n
    legend = ax.get_legend().get_window_extent()
    assert ax.figure.bbox.count_contains(legend.corners()) == 4
    assert not legend.overlaps(ax.xaxis.label.get_window_extent())


def test_impossible_requests_name_the_cure():
    ivd = fd.load("ivd")
    with pytest.raises(fd.DataError, match="'contour'"):
        fd.plot.funnel(ivd, kind="contours")
    with pytest.raises(fd.DataError, match="give the table"):
        fd.plot.funnel(fd.trim_and_fill(ivd), measure="sensitivity")
    logits = pd.DataFrame(
        {"logit_sens": [1, 2, 3], "logit_spec": 1, "var_logit_sens": 0.3, "var_logit_spec": 0.2}
    )
    with pytest.raises(fd.DataError, match="needs the counts"):
        fd.plot.funnel(logits, kind="deeks")


def test_trials_get_contours_both_means_and_ratios_on_the_axis():
    magnesium = fd.load("magnesium")
    ax = fd.plot.funnel(magnesium, outcome="Death")
    np.testing.assert_allclose(ax.collections[0].get_offsets(), magnesium[["y", "se"]])
    assert "0.01 < P < 0.05" in legend_text(ax)
    means = {line.get_label(): round(np.exp(line.get_xdata()[0]), 2) for line in ax.lines}
    assert means == {"Random-effects mean": 0.47, "Fixed effect (inverse variance)": 1.01}
    assert ax.get_xlabel() == "Death: odds ratio"
    ticks = [float(label.get_text()) for label in ax.get_xticklabels()]
    np.testing.assert_allclose(np.log(ticks), ax.get_xticks(), atol=1e-9)


def test_a_filled_funnel_of_trials_gives_its_means_as_the_summary_does():
    magnesium = fd.load("magnesium")
    result = fd.trim_and_fill(magnesium, outcome="Death")
    for ax in (fd.plot.funnel(magnesium, outcome="Death", kind="filled"), fd.plot.funnel(result)):
        assert {"Mirror images (7)", "Pooled, 0.47", "After filling, 0.69"} <= set(legend_text(ax))
        assert ax.get_xlabel() == "Death: odds ratio"


def test_a_long_name_of_an_outcome_stays_inside_the_figure():
    name = "Cost in $ of $^ " + "a long stay in hospital " * 5 + "at one year"
    ax = fd.plot.funnel(fd.load("antidepressants").assign(outcome=name), outcome=name)
    ax.figure.draw_without_rendering()
    label = ax.xaxis.label.get_window_extent()
    assert ax.figure.bbox.count_contains(label.corners()) == 4
    assert not label.overlaps(ax.get_legend().get_window_extent())


def test_trials_refuse_what_is_meant_for_accuracy():
    magnesium = fd.load("magnesium")
    with pytest.raises(fd.DataError, match="Use one of 'plain', 'contour', 'filled'"):
        fd.plot.funnel(magnesium, outcome="Death", kind="deeks")
    for method in fd.plot.funnel, fd.trim_and_fill:
        with pytest.raises(fd.DataError, match="their table's measure"):
            method(magnesium, outcome="Death", measure="sensitivity")
    with pytest.raises(fd.DataError, match="Give the table of trials"):
        fd.plot.funnel(fd.trim_and_fill(magnesium, outcome="Death"), outcome="Pain")
