"""The report on trials gives no false all-clear, and claims nothing that it cannot support."""

import json

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.cli import main
from filedrawer.report.document.blocks import FigureBlock, TableBlock
from filedrawer.report.messages import for_reader
from filedrawer.report.pipeline import document_of

GAP, ADMISSION = np.nan, "Admission within 12 months"


def review(**outcomes):
    """Mean differences in trials of one size, each with a standard error of 0.2."""
    table = pd.concat(
        pd.DataFrame({"study": [f"T{i}" for i in range(len(y))], "outcome": name, "y": y})
        for name, y in outcomes.items()
    )
    return table.assign(n=100, se=0.2 + 0 * table["y"], measure="md")


def blocks(report, kind, sections=slice(None)):
    found = (block for one in document_of(report).sections[sections] for block in one.blocks)
    return [block for block in found if isinstance(block, kind)]


def rows(report, table=0):
    return {row[0].split(" (")[0]: row[1:] for row in blocks(report, TableBlock)[table].rows}


def words(report):
    return for_reader(blocks(report, str, slice(1))[-1])


@pytest.fixture(scope="module")
def heart():
    return fd.make_report(fd.load("heart_failure_exercise"))


def test_the_first_page_is_the_account_a_table_the_matrix_and_few_words(heart):
    line, _one_trial, table, figure, closing = document_of(heart).sections[0].blocks
    assert line.startswith("55 trials, 5 outcomes") and len(table.rows) == 5
    assert figure.code.startswith("fd.plot.reporting") and len(for_reader(closing).split()) <= 120
    assert len(blocks(heart, FigureBlock)) == 6 and heart.results["skipped"] == []
    assert "bias" not in repr(heart) + heart.results["paragraph"]
    assert "Molloy" in heart.results["source"]["origin"]


def test_the_page_has_small_sample_limits_and_the_details_revmans(heart):
    fit = fd.fit_unreported(fd.load("heart_failure_exercise"), ADMISSION, intervals="small_sample")
    expected = ["{:.3f}\n({:.3f} to {:.3f})".format(*row) for row in fit.summary().to_numpy()]
    assert rows(heart)[ADMISSION][:2] == expected
    assert "23 trials, 28% of patients" in repr(heart)
    classic = heart.results["results"]["dersimonian_laird"][ADMISSION]
    assert np.round([*classic.values()][:3], 2).tolist() == [0.70, 0.56, 0.87]


def test_what_holds_only_while_the_direction_is_unknown_is_not_said_to_hold(heart):
    assert heart.results["results"]["tipping_points"][ADMISSION] is None
    assert rows(heart)[ADMISSION][-1] == "Lower, but at risk" and "better" in words(heart)
    told = fd.make_report(fd.load("heart_failure_exercise"), better={"admission within": "lower"})
    tipping = heart.results["results"]["tipping_points_if_benefit"][ADMISSION]
    assert (
        rows(told)[ADMISSION][-1]
        == f"Benefit, but lost if the largest {tipping} of 32 gaps hid a result"
    )


def test_each_conclusion():
    table = review(
        Firm=[0.9, 1, 1.1] * 3 + [GAP],
        Frail=[0.1, 0.4, 0.7] * 2 + [GAP] * 4,
        Whole=[-0.5] * 10,
        Open=[0.1, -0.1, 0, *[GAP] * 7],
        Two=[1, 1, *[GAP] * 8],
        One=[1, *[GAP] * 9],
        Nobody=[GAP] * 10,
    )
    report = fd.make_report(table, better={"Frail": "higher"}, outcomes="*")
    found = rows(report)
    frail = fd.fit_unreported(table, "Frail", hidden=(-np.inf, 1.645), intervals="small_sample")
    assert {name: row[-1] for name, row in found.items()} == {
        "Firm": "Higher, even if every gap hid a result",
        "Frail": f"Benefit, but lost if the largest {frail.tipping_point()} of 4 gaps hid a result",
        "Whole": "Lower; no gaps to test",
        "Open": "Inconclusive already",
        "Two": "Too few trials",
        "One": "Too few trials",
        "Nobody": "No result",
    }
    assert found["One"][:2] == ["1.00\n(0.608 to 1.39)", "–"] and found["Two"][1] == "–"
    assert " to " not in found["Open"][1]
    assert "adjusted" not in report.results["results"]["summary"]["Two"]
    assert "RevMan's usual interval concludes otherwise on: Two" in words(report)
    assert "by the DerSimonian-Laird method [give first" in report.results["paragraph"]


@pytest.mark.parametrize(("sign", "better"), [(1, None), (-1, {"Rash": "higher"})])
def test_gaps_in_a_harm_can_turn_an_open_question_into_harm(sign, better):
    table = review(Rash=sign * np.array([0.3, 0.1, 0.2, *[GAP] * 8]))
    assert "name any with" in words(fd.make_report(table))
    report = fd.make_report(table, harms="rash", better=better)
    assert rows(report)["Rash"][-1].startswith("Inconclusive, but harm if")
    assert "would show harm" in report.results["paragraph"]


def test_a_supposition_neither_confirms_a_harm_nor_makes_one_of_an_open_benefit():
    table = review(Rash=[0.5, 0.6, 0.7, 0.6, GAP], Pain=[-1.5, -0.1, -0.6, *[GAP] * 50])
    found = rows(fd.make_report(table, harms="Rash", better={"Pain": "lower"}))
    assert (found["Rash"][-1], found["Pain"][-1]) == ("Harm already", "Inconclusive already")
    assert " to " not in found["Rash"][1] + found["Pain"][1]


def test_a_column_may_mark_the_harms():
    table = review(Rash=[0.3, 0.1, 0.2], Pain=[1, 1, 1]).assign(kind=["Harm"] * 3 + ["benefit"] * 3)
    assert fd.make_report(table).results["options"]["harms"] == ["Rash"]


def test_innocent_gaps_are_left_out_and_the_draft_asks_why():
    table = review(Pain=[0.3, 0.35, 0.4, 0.3, GAP, GAP])
    report = fd.make_report(table, innocent={"pain": "t4"})
    expected = fd.fit_unreported(table[table["study"] != "T4"], "Pain", intervals="small_sample")
    adjusted = report.results["results"]["summary"]["Pain"]["adjusted"]
    assert adjusted == pytest.approx(expected.summary().loc["adjusted"].to_dict())
    assert "1 gap that we judged innocent [" in report.results["paragraph"]
    assert "nothing was tested" in words(fd.make_report(table, innocent={"*": "*"}))


def test_an_outcome_beyond_the_first_page_is_named_there_if_it_could_change():
    many = {f"Outcome {j}": [0.1, -0.1, 0, 0.05 * j] for j in range(8)}
    table = review(**many, Last=[0.4, 0.45, 0.5, 0.4, *[GAP] * 6])
    report = fd.make_report(table, better={"Last": "higher"})
    assert (len(rows(report)), len(rows(report, 1))) == (6, 9)
    assert "(not shown above: Last)" in words(report)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcomes": "seizure"}, "fits several names"),
        ({"harms": "rash"}, "fits no name"),
        ({"better": {"freedom": "up"}}, "not known"),
        ({"better": "higher"}, "dictionary"),
        ({"innocent": {"freedom": "Nobody"}}, "fits no name"),
        ({"pair": ["halved", "Seizures halved"]}, "two different"),
        ({"priors": "paper"}, "pair"),
        ({"measure": "sauc"}, "'rr'"),
        ({"tipping": 0.9}, "does not apply"),
    ],
)
def test_a_mistaken_option_is_refused(options, message):
    with pytest.raises(fd.DataError, match=message):
        fd.make_report(fd.load("topiramate"), **options)


def test_the_command(tmp_path, capsys):
    trials = fd.load("topiramate").replace("Seizures halved", "Reduction >= 50%")
    trials.to_csv(path := tmp_path / "trials.csv", index=False)
    flags = ["--measure", "or", "--better", "Reduction >= 50%=higher", "--outcomes", "freedom"]
    flags += ["--innocent", "freedom=Ben-Menachem 1996", "--harms", "freedom"]
    assert main(["report", str(path), "--json", "-q", *flags]) == 0
    options = json.loads(capsys.readouterr().out)["options"]
    assert options["better"] == {"Reduction >= 50%": "higher", "Seizure freedom": "lower"}
    assert (options["measure"], options["outcomes"]) == ("or", ["Seizure freedom"])


def test_absorb_runs_on_a_named_pair_and_stays_off_the_first_page():
    report = fd.make_report(fd.load("heart_failure_exercise"), pair=["admission within", "quality"])
    results = report.results
    assert results["skipped"] == [] and "emcee" in results["versions"]
    assert results["results"]["adjusted"]["mu2"]["estimate"] == pytest.approx(-0.5, abs=0.05)
    assert f"For “{ADMISSION}” (ratio)" in results["paragraph"]
    assert "no all-clear" in results["paragraph"] and "D" not in words(report).split()


def test_two_outcomes_go_by_their_names_and_a_small_d_is_no_all_clear():
    first = [0.3, 0.4, 0.5, 0.6, 0.7, *[GAP] * 12]
    table = review(Pain=first, Sleep=np.linspace(-0.3, 0.3, 17))
    pair = fd.pair_outcomes(table, "Pain", "Sleep")
    report = fd.make_report(pair, answers={"scale of y1": "difference"})
    tipping = fd.fit_unreported(
        table, "Pain", hidden=(-np.inf, 1.645), intervals="small_sample"
    ).tipping_point()
    text = " ".join(map(for_reader, blocks(report, str)))
    assert f"“Pain” would be lost if {tipping} of the 12" in words(report)
    assert "no all-clear" in text and "probably" not in text + report.results["paragraph"]
    assert "outcome 1" not in (text + repr(report) + report.results["paragraph"]).lower()
