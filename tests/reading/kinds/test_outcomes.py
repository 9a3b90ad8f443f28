"""Tables of two outcomes."""

import numpy as np
import pytest

from filedrawer.errors import DataError, DataWarning
from filedrawer.reading import read_outcomes
from filedrawer.tables import check_outcomes, load

PLAIN = "study,n,y1,se1,y2,se2\nA,50,-1.5,0.5,2,1\nB,60,NR,-,3,2\nC,70,,,,\n"
RATIOS = "study,n,y1,lower1,upper1,y2,se2\nA,50,0.5,0.25,1,2,1\n"


def read(text, **options):
    return read_outcomes(text.encode(), **options)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("se2\n", "se2\n,-,-,-,-,-\n"),
        PLAIN.replace("se2\n", "se2\n,(n),,,(mm),(mm)\n"),
        PLAIN.replace(",", ";").replace(".", ",").replace("-1", "\u22121"),
        "study,N,Effect 1,Lower 1,Upper 1,y2,SE 2\n"
        "A,50,-1.5,-2.48,-0.52,2,1\nB,60,,,,3,2\nC,70,,,,,",
        "study,n,y1,y2,se2\nA,50,-1.5 (-2.48 to -0.52),2,1\nB,60,,3,2\nC,70,,,",
        "study,n,y1,y1 (95% CI),y2,se2\nA,50,-1.5,-2.48 to -0.52,2,1\nB,60,,,3,2\nC,70,,,,",
        "study,n,y1,ci1,y2,se2\nA,50,-1.5,-2.48--0.52,2,1\nB,60,,,3,2\nC,70,,,,",
        "Study,n,Outcome 1,,Outcome 2,\n,,MD,SE,MD,SE\n" + PLAIN.split("\n", 1)[1],
    ],
)
def test_every_form_gives_the_same_effects(text):
    expected = [[50, -1.5, 0.5, 2, 1], [60, np.nan, np.nan, 3, 2], [70, *[np.nan] * 4]]
    np.testing.assert_allclose(read(text).iloc[:, 1:].to_numpy(float), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("header", "ratio"), [("y1", "y1"), ("y1", ["y1"]), ("RR1", ()), ("Outcome 1 (OR)", ())]
)
def test_declared_ratios_are_logged_once(header, ratio):
    table = check_outcomes(read(RATIOS.replace("y1", header), ratio=ratio))
    assert table.frame.iloc[0, 2:6].tolist() == pytest.approx(
        [np.log(0.5), 0.353653, 2, 1], abs=1e-6
    )
    assert "log scale" in table.notes[0]


def test_undeclared_ratio_is_suspected():
    with pytest.warns(DataWarning, match="ratio='y1'"):
        assert read(RATIOS)["y1"][0] == 0.5


def test_wrong_declarations():
    with pytest.raises(DataError, match="ratio must be above 0"):
        read(PLAIN, ratio="y1")
    with pytest.raises(DataError, match="not understood"):
        read(PLAIN, ratio=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3,2", "3,", "B .*effect without a standard error"),
        ("3,2", ",2", "B .*though its standard error"),
        ("3,2", "3,0", "B .*cannot be zero"),
        ("60", "0", "B .*sample size"),
        ("-1.5,0.5", ",", "No study reports y1"),
    ],
)
def test_refusals(old, new, message):
    with pytest.raises(DataError, match=message):
        read(PLAIN.replace(old, new))


def test_number_that_reads_two_ways():
    with pytest.raises(DataError, match="'1,234'.*decimal or a thousands mark"):
        read("study\tn\ty1\tse1\ty2\tse2\nA\t50\t1,234\t1\t2\t1")


def test_missing_sample_size_is_named_and_kept():
    with pytest.warns(DataWarning, match="n is missing in B"):
        frame = read(PLAIN.replace("60", ""))
    assert frame["n"].isna().tolist() == [False, True, False]


def test_heading_is_not_a_study_with_no_outcomes():
    with pytest.warns(DataWarning, match="only a label.*Children"):
        assert len(read(PLAIN.replace("B,", "Children\nB,"))) == 3


def test_identical_outcomes():
    data = load("back_pain")
    with pytest.raises(DataError, match="identical"):
        check_outcomes(data.assign(y2=data["y1"], se2=data["se1"]))


@pytest.mark.parametrize("header", ["Effect 1 (OR)", "y1 [risk ratio]", "y1 (adjusted HR)"])
def test_a_ratio_named_in_brackets(header):
    assert read(RATIOS.replace("y1", header))["y1"][0] == pytest.approx(np.log(0.5))


def test_a_logarithm_is_not_logged_twice():
    text = "study,n,logRR1,se1,y2 (waist to hip ratio),se2\nA,50,0.5,0.2,2,1"
    assert read(text).loc[0, ["y1", "y2"]].tolist() == [0.5, 2]
    with pytest.raises(DataError, match="'logRR1' is a logarithm already"):
        read(text, ratio="y1")


@pytest.mark.parametrize(("level", "z"), [(90, 1.644854), (95, 1.959964), (99, 2.575829)])
def test_limits_at_the_level_that_the_header_states(level, z):
    frame = read(f"study,n,y1 ({level}% CI),y2,lower2 ({level}%),upper2\nA,9,1 (0 to 2),4,2,6")
    assert frame.loc[0, ["se1", "se2"]].tolist() == pytest.approx([1 / z, 2 / z], rel=1e-6)


def test_intervals_in_one_cell_are_read_like_any_other_numbers():
    text = 'study,n,y1,y2,se2\nA,9,"1,500 (1,100 to 1,900)",2,1'
    assert read(text)["y1"][0] == 1500
    with pytest.raises(DataError, match="decimal or a thousands mark"):
        read("study;n;y1;y2;se2\nA;9;1,500 (1,100 to 1,900);2;1")
    with pytest.raises(DataError, match="'y1'"):  # Is the upper limit 0.1 or -0.1?
        read("study,n,y1,y2,se2\nA,9,-2.0 (-3.9 -0.1),2,1")
