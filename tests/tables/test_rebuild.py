"""Counts from reported accuracy."""

import numpy as np
import pytest

from filedrawer.errors import DataError, DataWarning
from filedrawer.tables import rebuild_table


def test_rounded_reports_give_back_their_tables():
    for tp, fp, fn, tn in np.random.default_rng(1).integers(1, 400, (200, 4)):
        sens, spec = tp / (tp + fn), tn / (tn + fp)
        for report in (f"{sens:.3f}", f"{spec:.1%}"), (f"{sens:.6f}", f"{100 * spec:.1f} %"):
            assert rebuild_table(*report, tp + fn, tn + fp).tolist() == [tp, fp, fn, tn]


def test_edges_and_halves():
    assert rebuild_table(100, 0, 7, 9).tolist() == [7, 9, 0, 0]
    assert rebuild_table(1, 0.5, 7, 8).tolist() == [7, 4, 0, 4]
    assert rebuild_table(0.62, 0.63, 8, 8).tolist() == [5, 3, 3, 5]


def test_no_table_fits():
    with pytest.raises(DataError, match="No whole-number table.*8/10 = 0.800 and 9/10 = 0.900"):
        rebuild_table(0.85, 0.9, 10, 10)


def test_several_tables_fit():
    with pytest.warns(DataWarning, match="any tn from 895 to 905"):
        assert rebuild_table(0.8, 0.9, 10, 1000)["tn"] == 900


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0.8, 90, 10, 10), "one scale"),
        ((np.nan, 0.9, 10, 10), "sensitivity is nan"),
        ((80, 190, 10, 10), "specificity is 190"),
        ((0.8, 0.9, 0, 10), "diseased is 0"),
        ((0.8, 0.9, 10, 9.5), "healthy is 9.5"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(DataError, match=message):
        rebuild_table(*arguments)
