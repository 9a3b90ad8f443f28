"""The Python lines, run afresh on the user's own files, give the JSON."""

import warnings
from pathlib import Path

import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.report.results import plain
from filedrawer.report.review import Review, pack

CASES = Path(__file__).parents[1] / "reading" / "cases"
FOUR = fd.load("telomerase").head(4)
MARKERS = fd.load("ki67").query("time == 3 and surv_low < 1 and study != 'Veronese'").head(7)
RATED = FOUR.head(3).assign(rob_PS=["low", "high", "low"], site=[*"aab"])
CUT_OFFS = pd.read_csv(CASES / "smoothing_overrides_headline.csv")


def run(results):
    variables = {}
    with warnings.catch_warnings(action="ignore"):
        exec(results["python"], variables)
    return variables


def by_variable(results):
    found = dict(results["results"])
    for place, test in enumerate(found.pop("tests", {}).values(), 1):
        found |= {f"{name}_{place}": value for name, value in test.items()}
    return found


def leaves(value, path=()):
    """Every value that is not null, by its path."""
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {at: x for key, item in items for at, x in leaves(item, (*path, key)).items()}
    return {} if value is None else {path: value}


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (RATED, {"min_sensitivity": 0.3, "subgroup": "site"}),
        (fd.load("telomerase").head(6).assign(age=range(6)), {"subgroup": "age"}),
        (FOUR.assign(fp=0), {"min_specificity": 0.5}),
        (FOUR.assign(fp=0, fn=0), {}),
        (fd.load("telomerase").head(6).assign(test=[*"AABBBC"]), {}),
        (MARKERS.assign(marker=[*"aaaabbb"]), {"min_specificity": 0.2}),
        (pd.concat([CUT_OFFS.assign(test="A"), CUT_OFFS.assign(test="B")]), {}),
        (fd.load("back_pain").head(9), {}),
        (fd.load("topiramate"), {"innocent": {"freedom": "Zhang"}, "pair": ["halved", "freedom"]}),
    ],
    ids=["rated", "age", "100%", "both 100%", "tests", "markers", "cut-offs", "outcomes", "trials"],
)
def test_the_lines_give_the_json(table, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.to_csv("mine.csv", index=False)
    results = fd.make_report("mine.csv", **options).results
    variables, expected = run(results), leaves(by_variable(results))
    found = leaves({name: plain(variables[name]) for name, *_ in expected})
    assert results["skipped"] == [] and len(expected) > 50
    assert {path: found.get(path) for path in expected} == pytest.approx(expected)


def test_the_lines_for_a_measure_at_100_per_cent_hold_no_result(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FOUR.assign(fp=0).to_csv("mine.csv", index=False)
    results = fd.make_report("mine.csv").results
    FOUR.assign(fp=0, tp=FOUR["tp"] + 9).to_csv("mine.csv", index=False)
    variables = run(results)
    for name in ("summary", "influence", "revman"):
        before, after = leaves(results["results"][name]), leaves(plain(variables[name]))
        assert any(after[path] != value for path, value in before.items())


def test_the_lines_read_a_saved_review_and_not_a_table_that_the_user_never_had(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    content = FOUR.head(3).to_csv(index=False).encode()
    Path("mine.filedrawer").write_bytes(pack(Review("a-edited.csv", content, {"exclude": ["Ito"]})))
    results = fd.make_report("mine.filedrawer").results
    assert plain(run(results)["summary"]) == results["results"]["summary"]


def test_the_lines_say_how_to_save_a_dataframe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = fd.make_report(FOUR.head(2)).results
    advice = next(line for line in results["python"].splitlines() if line.startswith("#"))
    exec(advice.partition(": ")[2], {"table": FOUR.head(2)})
    assert plain(run(results)["summary"]) == results["results"]["summary"]


def test_code_is_in_the_appendix_alone():
    body, _, appendix = fd.make_report(FOUR.head(2)).html.rpartition("repeat this analysis</h2>")
    assert "fd.plot" not in body and appendix.count("fd.plot") == body.count("<img") > 1
