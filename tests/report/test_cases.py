"""Small invented reviews on which a report could mislead, and what it must say of them."""

import re
from pathlib import Path

import pytest

import filedrawer as fd
from filedrawer.report.messages import for_reader
from filedrawer.report.pipeline import document_of

CASES = Path(__file__).parents[1] / "reading" / "cases"
THREE = fd.load("telomerase").head(3)
ALL_LOW = dict.fromkeys(["rob_PS", "rob_IT", "rob_RS", "rob_FT"], "low")


def first_page(report):
    return " ".join(repr(report).split())


def draft(report):
    return document_of(report).paragraph.text


def printed_notes(report):
    return [for_reader(note) for one in document_of(report).sections for note in one.notes]


def test_ratings_headed_rob_are_counted():
    report = fd.make_report(CASES / "quadas_rob_suffix.csv")
    assert "Of 6 studies, 4 had a high risk of bias" in first_page(report)
    assert "not counted" not in first_page(report)


def test_an_unread_rating_of_high_reaches_the_first_page_and_the_draft():
    report = fd.make_report(THREE.assign(rob_IT="low", Spectrum=["High", "Low", "Unclear"]))
    for text in first_page(report), draft(report):
        assert "[Check the risk of bias" in text and "'Spectrum'" in text


@pytest.mark.parametrize(
    ("columns", "doubted"),
    [
        ({"Prevalence": ["high", "low", "low"]}, False),
        ({"Overall bias": ["high", "low", "low"]}, True),
        ({"Overall bias": ["high", "low", "low"], "rob_PS": ["high", "low", "low"]}, False),
        ({"Index test 2": ["high", "low", "low"]}, True),
    ],
)
def test_beside_all_four_domains_only_a_rating_that_could_add_a_study_is_doubted(columns, doubted):
    report = fd.make_report(THREE.assign(**(ALL_LOW | columns)))
    assert any(repr(next(iter(columns))) in note for note in printed_notes(report))
    assert ("[Check the risk of bias" in draft(report)) == doubted


def test_a_pooled_study_of_cases_only_is_rated():
    report = fd.make_report(CASES / "quadas_omits_cases_only.csv")
    assert "Of 8 studies, 2 had a high risk of bias" in first_page(report)
    sections = {one.title: one for one in document_of(report).sections}
    assert not sections["Risk of bias and applicability"].notes


def test_a_question_about_the_threshold_is_no_cut_off():
    assert "cut-offs" not in draft(fd.make_report(CASES / "question_taken_for_cutoff.csv"))


@pytest.mark.parametrize(
    ("header", "values", "differ"),
    [
        ("Threshold", ["Yes", "No"], False),
        ("Threshold", ["Pre-specified", "Post hoc"], False),
        ("Threshold (pre-specified?)", [1, 0], False),
        ("threshold_prespecified", [1, 2], False),
        ("threshold_prespecified", [True, False], False),
        ("Was the threshold fixed?", ["Yes (in 2004)", "No, page 3"], False),
        ("Cut-off chosen by", ["Authors", "Laboratory"], False),
        ("Threshold: risk of bias", ["low", "high"], False),
        ("Number of thresholds", [4, 12], False),
        ("Sensitivity at the cut-off", [0.76, 0.81], False),
        ("Threshold", [1, 2], True),
        ("Threshold", ["ASC-US", "LSIL"], True),
        ("Cut-off (pre-specified)", [10, 20], True),
        ("Which cut-off was used?", ["5 mg/L", "10 mg/L"], True),
        ("CRP cut-off", [1, 2], True),
    ],
)
def test_cut_offs_differ_only_if_the_cells_are_cut_offs(header, values, differ):
    report = fd.make_report(THREE.head(2).assign(**{header: values}))
    assert ("different cut-offs" in draft(report)) == differ


def test_a_question_does_not_hide_the_column_of_cut_offs():
    columns = {"Threshold (fixed?)": ["Yes", "Yes"], "CRP cut-off": [10, 20]}
    assert "different cut-offs" in draft(fd.make_report(THREE.head(2).assign(**columns)))


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        (b"", [("A", "Alder")]),
        (b"Cedar,B,0.4 ratio,20,9,7,66\n", [("A", "Alder"), ("B", "Cedar")]),
    ],
)
def test_a_warning_of_repeated_rows_stands_only_under_its_own_test(more, expected):
    report = fd.make_report((CASES / "warning_under_wrong_test.csv").read_bytes() + more)
    warning = r"(.*): Some studies have rows at several thresholds \((.*?)\)"
    assert re.findall(warning, "\n".join(printed_notes(report))) == expected


def test_a_note_on_a_comparison_names_both_tests():
    notes = fd.make_report(CASES / "warning_under_wrong_test.csv").results["notes"]
    leads = [note["text"].split(": ")[0] for note in notes if "Groups with fewer" in note["text"]]
    assert "B against A" in leads and "B" not in leads


def test_a_note_on_work_for_the_json_stands_under_its_own_test():
    studies = fd.load("telomerase").head(9).assign(test=[*"AAAABBBBB"])
    texts = "\n".join(note["text"] for note in fd.make_report(studies).results["notes"])
    assert re.findall(r"(\w): With only (\d) studies", texts) == [("A", "4"), ("B", "5")]
    assert set(re.findall(r"(\w): (\d) studies say little", texts)) == {("A", "4"), ("B", "5")}
