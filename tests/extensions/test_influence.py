import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import filedrawer as fd
from filedrawer import simulation
from filedrawer.notes import code_of

TELOMERASE = fd.load("telomerase")


@pytest.mark.parametrize(
    "model, options", [("glmm", {"points": 1}), ("reitsma", {"method": "reml"})]
)
def test_each_row_is_the_fit_without_that_study(model, options):
    result = fd.leave_one_out(TELOMERASE, model=model, level=0.9, **options)
    refit = getattr(fd, f"fit_{model}")(TELOMERASE.drop(index=6), **options)
    row = result.table.set_index("study").loc["Kinoshita"]
    assert_allclose(row[:9].astype(float), refit.summary(0.9).to_numpy().ravel())
    move = (refit.parameters - result.fit.parameters)[:2]
    distance = move @ np.linalg.solve(result.fit.covariance.iloc[:2, :2], move)
    assert row["distance"] == pytest.approx(distance) and result.converged


def test_a_lone_outlier_is_named():
    studies = TELOMERASE.assign(tp=[80] * 9 + [20], fn=[20] * 9 + [80])
    result = fd.leave_one_out(studies)
    assert result.table.loc[result.table["distance"].idxmax(), "study"] == "Cassel"
    assert "<td>Cassel</td>" in result._repr_html_()


def test_an_impossible_refit_is_announced():
    with pytest.warns(fd.FitWarning, match="without: Cassel"):
        result = fd.leave_one_out(TELOMERASE.assign(fp=[0] * 9 + [1]))
    assert result.table["influential"].tolist() == [False] * 9 + [True]
    assert not result.converged and "Without Cassel there is no fit" in result.notes[0]


def test_two_studies_are_too_few():
    with pytest.raises(fd.DataError, match="three or more"):
        fd.leave_one_out(TELOMERASE[:2])


def assert_rows_are_refits(result, studies, rows, atol, fitter=fd.fit_glmm, **options):
    for i in rows:
        refit = fitter(studies.drop(index=i), **options).summary().to_numpy().ravel()
        assert_allclose(result.table.iloc[i, 1:10].astype(float), refit, atol=atol)


@pytest.mark.parametrize("options", [{}, {"correlated": False, "link": "probit"}])
def test_starting_from_the_full_fit_finds_the_same_peak(options):
    studies = fd.load("ivd")
    result = fd.leave_one_out(studies, **options)
    assert_rows_are_refits(result, studies, range(0, 33, 6), 2e-5, **options)
    assert "approximation" not in map(code_of, result.notes)


@pytest.mark.parametrize(
    "model, options, settings",
    [
        ("glmm", {"curve": "hsroc"}, {}),
        ("glmm", {}, {"rho": -1.0, "tau": [0.3, 0.7]}),
        ("reitsma", {"method": "reml"}, {}),
    ],
)
def test_a_large_review_is_approximated_to_three_decimals(model, options, settings):
    studies = simulation.generate("prediction", "usual-s10", rng=2, studies=55, **settings)
    result = fd.leave_one_out(studies, model=model, **options)
    rows = [*result.table["distance"].nlargest(4).index, 0, 1]
    assert_rows_are_refits(result, studies, rows, 5e-4, getattr(fd, f"fit_{model}"), **options)
    assert result.converged and "approximation" in map(code_of, result.notes)


def test_an_outlier_in_a_large_review_is_refitted_exactly():
    studies = simulation.generate("prediction", "usual-s10", rng=3, studies=60)
    studies.loc[7, ["tp", "fn"]] = 1, 400
    assert_rows_are_refits(fd.leave_one_out(studies), studies, [7], 2e-5)


@pytest.mark.filterwarnings("ignore::filedrawer.DataWarning")
@pytest.mark.parametrize("size", [5, 22, 55])
def test_the_rows_of_a_study_are_left_out_together(size):
    studies = simulation.generate("prediction", "usual-s10", rng=1, studies=2 * size)
    studies["study"] = [f"S{i // 2}" for i in studies.index]
    table = fd.leave_one_out(studies).table.set_index("study")
    assert len(table) == size
    expected = fd.fit_glmm(studies[2:]).summary().to_numpy().ravel()
    assert_allclose(table.loc["S0"][:9].astype(float), expected, atol=3e-4)


@pytest.mark.filterwarnings("ignore::filedrawer.errors.FitWarning")
def test_a_refit_whose_summary_is_100_per_cent_has_no_area():
    counts = [(6, 6, 11, 7), (69, 53, 0, 76), (110, 18, 88, 15), (151, 0, 0, 181), (84, 0, 0, 55)]
    table = fd.leave_one_out(pd.DataFrame(counts, columns=["tp", "fp", "fn", "tn"])).table
    on_the_edge = table[["sensitivity", "specificity"]].isin([0, 1]).any(axis=1)
    assert on_the_edge.any() and table["sauc"][on_the_edge].isna().all()
