"""A table and its answers in one file.

``stored/review-v1.filedrawer`` was written by release 0.2.0. Never write it again.
"""

import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

import filedrawer as fd
from filedrawer.cli import main
from filedrawer.notes import code_of
from filedrawer.report.reading import read
from filedrawer.report.review import Review, pack, unpack

STORED = Path(__file__).parents[1] / "stored" / "review-v1.filedrawer"
TABLE = b"study,Hits,fp,fn,tn\nIto,25,1,8,25\nLee,17,3,4,11\nRoy,88,16,16,31\nKim,16,3,10,80\n"
OPTIONS = {
    "columns": {"tp": "Hits"},
    "exclude": ["Lee"],
    "prevalence": [0.1, 0.3],
    "min_sensitivity": 0.6,
    "rng": 7,
}
REVIEW = Review(
    "Müller's review.csv",
    TABLE,
    OPTIONS,
    unused={"time": 3},
    credit="Invented figures.",
    warnings={"The formulas in B2 give 0.": "formulas"},
)


def with_index(**changes):
    with zipfile.ZipFile(STORED) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        index = json.loads(old.read("filedrawer.json"))
        new.writestr("filedrawer.json", json.dumps(index | changes))
        new.writestr(f"table/{index['name']}", TABLE)
    return file.getvalue()


def test_version_1_opens_whole():
    assert unpack(STORED.read_bytes()) == REVIEW == unpack(pack(REVIEW))
    reading = read(STORED)
    assert [*map(code_of, reading.warnings)] == ["formulas"]
    assert reading.frame["tp"].tolist() == [25, 88, 16]


def test_it_gives_the_report_of_its_table_and_answers():
    saved = fd.make_report(STORED).results
    typed = fd.make_report(TABLE, name=REVIEW.name, **OPTIONS).results
    for key in "results", "options", "seed":
        assert saved[key] == typed[key]
    assert saved["python"].partition("\nfit =")[2] == typed["python"].partition("\nfit =")[2] != ""
    assert saved["source"] == typed["source"] | {"origin": REVIEW.credit}
    assert [note["warning"] for note in saved["notes"] if "formulas in B2" in note["text"]] == [
        True
    ]


def test_the_command_opens_it_and_a_flag_replaces_that_answer_alone(tmp_path, capsys):
    path = shutil.copy(STORED, tmp_path)
    assert (
        main(["report", path, "--json", "--exclude", "Kim", "--prevalence", "5%", "--seed=2"]) == 0
    )
    results = json.loads(capsys.readouterr().out)
    expected = {"exclude": ["Kim"], "prevalence": [0.05], "min_sensitivity": 0.6}
    assert expected.items() <= results["options"].items() and results["seed"] == 2
    assert main(["report", path, "-o", path]) != 0
    assert Path(path).read_bytes() == STORED.read_bytes()


def test_a_saved_subgroup_goes_to_the_analysis():
    table = fd.load("telomerase").head(3).assign(site=[*"aab"]).to_csv(index=False).encode()
    assert (
        "Comparison by site" in fd.make_report(pack(Review("a", table, {"subgroup": "site"}))).html
    )


def test_a_measure_of_accuracy_goes_to_the_analysis():
    options = {"columns": {"tp": "Hits"}, "measure": "sensitivity", "kind": "studies"}
    reading = read(pack(Review("my.csv", TABLE, options)))
    assert (reading.options, reading.saved_options) == (
        {"columns": {"tp": "Hits"}},
        {"measure": "sensitivity"},
    )


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (lambda: with_index(format_version=2), "later filedrawer"),
        (lambda: with_index(options={"colour": "red"}), "unknown options: colour"),
        (lambda: with_index(options=3), "damaged"),
        (lambda: with_index(name="gone.csv"), "damaged"),
        (lambda: STORED.read_bytes()[:-30], "damaged"),
        (lambda: pack(Review("big.csv", b"0" * 20_000_001)), "too large"),
    ],
)
def test_a_file_that_cannot_be_opened_whole_is_refused(content, cure):
    with pytest.raises(fd.DataError, match=cure):
        fd.make_report(content())
