"""The figures say which rows are the same people, whatever the columns are called."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.notes import Option, code_of, parts_of
from filedrawer.report.reading import read
from filedrawer.tables import CELLS, original_labels

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
CASES = Path(__file__).parents[1] / "cases"
NAMES = ["Ash", "Box", "Elm", "Fir", "Oak", "Yew", "Bay", "Ivy", "Rue", "Tea"]


def csv(frame):
    return frame.to_csv(index=False).encode()


def advice(reading):
    (warning,) = (note for note, warns in reading.remarks.items() if warns)
    options = (part for part in parts_of(warning) if isinstance(part, Option) and part.value)
    return [{option.name: option.value} for option in options]


def asked(reading):
    """The keys of the open questions, which must be the only remarks."""
    assert set(reading.remarks) == set(reading.account.questions)
    return [question.key for question in reading.account.questions]


@pytest.mark.parametrize(
    ("name", "kind", "sentence"),
    [
        ("unknown_label_header", "thresholds", "3 studies, 12 tables at 4 thresholds, 310 people."),
        ("threshold_in_a_long_header", "thresholds", "3 studies, 12 tables at 4 thresholds, 310 "),
        ("row_number_as_label", "studies", "3 studies, 9 tables, 3 tests, 310 people; 3 of the "),
        ("wide_thresholds", "thresholds", "3 studies, 8 tables at 3 thresholds, 270 people."),
        ("counts_with_percentages", "studies", "3 studies, 310 people."),
    ],
)
def test_files_that_were_misread(name, kind, sentence):
    reading = read(CASES / f"{name}.csv")
    keys = {
        "row_number_as_label": ["study column", "test column"],
        "wide_thresholds": ["side by side"],
    }
    assert (reading.kind, asked(reading)) == (kind, keys.get(name, []))
    assert reading.account.sentence.startswith(sentence)
    assert reading.frame["study"][0].startswith("Ash")


def test_counts_beside_their_percentages():
    assert read(CASES / "counts_with_percentages.csv").frame["tp"].sum() == 88
    assert read(b"study,tp,fp,fn,tn\nA,30 (75%),8,10,52").frame["tp"][0] == 30
    assert read("study,TP n（％）,fp,fn,tn\nA,30（75）,8,10,52".encode()).frame["tp"][0] == 30
    with pytest.raises(fd.DataError, match="text, not a number"):  # which may be a second count
        read(b"study,tp,fp,fn,tn\nA,30 (28),8,10,52")


def review(rng, rows):
    """Studies of a continuous marker, each at `rows` of six thresholds, with two covariates."""
    records = []
    for k, name in enumerate(NAMES[: rng.integers(4, 11)]):
        ill, well = rng.normal(2.6, 0.8, 25 + 7 * k), rng.normal(1.6, 0.8, rng.integers(40, 200))
        about = {"country": rng.choice(["UK", "Peru"]), "age": rng.integers(30, 70)}
        for cut in np.sort(rng.choice([3, 5, 8, 10, 15, 20], rows, replace=False)):
            tp, fp = (int((arm > np.log(cut)).sum()) for arm in (ill, well))
            counts = {"tp": tp, "fp": fp, "fn": len(ill) - tp, "tn": len(well) - fp}
            records.append({"study": name, "threshold": cut, **counts, **about})
    return pd.DataFrame(records)


def disguised(frame, rng, roles):
    """Give columns names that mean nothing, add a row number, and shuffle the columns."""
    hidden = dict(zip(roles, rng.permutation(["kappa", "lam", "zeta"]), strict=False))
    frame = frame.rename(columns=hidden).assign(id=range(1, len(frame) + 1))
    return csv(frame[rng.permutation(frame.columns)])


def tables(frame, *details):
    frame = frame.assign(study=original_labels(frame))
    return sorted(map(tuple, frame[["study", *details, *CELLS]].to_numpy().tolist()))


@pytest.mark.parametrize("seed", range(25))
def test_thresholds_are_found_under_any_name_and_in_any_order(seed):
    rng = np.random.default_rng(seed)
    truth = review(rng, rng.integers(3, 6))
    shown = truth.sample(frac=1, random_state=seed) if seed % 2 else truth
    reading = read(disguised(shown, rng, ["study", "threshold"]))
    assert (reading.kind, asked(reading)) == ("thresholds", ["study column", "threshold column"])
    assert tables(reading.frame, "threshold") == tables(truth, "threshold")
    people = truth.drop_duplicates("study")[list(CELLS)].to_numpy().sum()
    assert reading.account.size.people == people


@pytest.mark.parametrize("seed", range(15))
def test_tests_are_found_under_any_name_and_in_any_order(seed):
    rng = np.random.default_rng(seed)
    truth = review(rng, 2).drop(columns="threshold")
    truth["test"] = np.resize(["CT", "MRI"], len(truth))
    reading = read(disguised(truth, rng, ["study", "test"]))
    assert tables(reading.frame, "test") == tables(truth, "test")
    assert reading.account.size.with_several_tests == len(truth) / 2


@pytest.mark.parametrize("seed", range(25))
def test_one_row_a_study_stays_quiet_though_two_share_their_totals(seed):
    rng = np.random.default_rng(seed)
    truth = review(rng, 1)
    truth.loc[1, list(CELLS)] = truth.loc[0, list(CELLS)].to_numpy() + [1, 1, -1, -1]
    truth[list(CELLS)] += 1
    reading = read(disguised(truth, rng, ["threshold", "country"]))
    assert not reading.notes and tables(reading.frame) == tables(truth)


@pytest.mark.parametrize("name", ["ivd", "telomerase", "feno", "ki67", "back_pain"])
def test_shipped_reviews_stay_quiet(name):
    assert not read(fd.load(name)).notes  # twelve rows of the first share their totals in pairs


def test_a_size_or_a_predictive_value_is_no_study_and_no_threshold():
    truth = review(np.random.default_rng(1), 3).drop(columns=["country", "age"])
    sized = truth.drop(columns="study").assign(enrolled=truth[list(CELLS)].sum(axis=1))
    reading = read(csv(sized))
    assert reading.frame["study"][0] == "Study 1" and code_of(reading.warnings[0]) == "same_totals"
    assert reading.account.size.people == sized["enrolled"][::3].sum()
    derived = truth.drop(columns="threshold").assign(
        share=truth["tn"] / (truth["tn"] + truth["fp"])
    )
    reading = read(csv(derived))
    assert reading.kind == "studies" and code_of(reading.warnings[0]) == "same_people"


def test_with_two_candidates_each_is_named_and_the_advice_works():
    truth = review(np.random.default_rng(2), 3)
    content = csv(truth.rename(columns={"threshold": "a"}).assign(b=truth["threshold"] * 18))
    reading = read(content)
    assert reading.account.questions[0].choices == ("a", "b", "none")
    followed = read(content, **advice(reading)[0])
    assert tables(followed.frame, "threshold") == tables(truth, "threshold")


def test_the_users_choice_of_study_is_checked_too():
    reading = read(CASES / "row_number_as_label.csv", columns={"study": "id"})
    assert reading.account.sentence == "9 studies, at least 310 people."
    assert advice(reading)[0] == {"columns": {"study": "s"}}


def test_labels_that_differ_only_after_the_year():
    truth = review(np.random.default_rng(4), 1)[["study", *CELLS]]
    truth["study"] += " 2004"
    again = truth.head(2).assign(study=truth["study"].head(2) + ", day 2")
    assert code_of(read(csv(pd.concat([truth, again]))).warnings[0]) == "same_totals"


def test_a_column_of_tests_that_groups_nothing():
    path = CASES / "free_text_test_column.csv"
    reading = read(path)
    summary = fd.make_report(path).results["results"]
    assert "tests" not in summary
    estimates = [summary["summary"][one]["estimate"] for one in ("sensitivity", "specificity")]
    assert estimates == pytest.approx([0.753, 0.900], abs=5e-4)
    assert asked(reading) == ["test column"]
    for answer in {"answers": {"test column": "Index test"}}, {"columns": {"test": "Index test"}}:
        apart = read(path, **answer).account
        assert (apart.size.tests, apart.questions) == (4, ())
    assert "Index test" in fd.read_studies(path)


def test_tests_with_nothing_in_common_are_pooled_only_on_request():
    content = csv(fd.load("telomerase").head(4).assign(test=["CT", "MRI", "PET", "US"]))
    reading = read(content)
    assert reading.account.size.tests == 4
    pooled = read(content, answers={"test column": "none"})
    assert (pooled.account.size.tests, pooled.warnings) == (1, [])
    assert read(pooled.frame, columns={"test": None}).account.size.tests == 1


WIDE = (CASES / "wide_thresholds.csv").read_text()


@pytest.mark.parametrize("stem", ["C_", "cutoff_", "Level "])
def test_thresholds_side_by_side(stem):
    frame = read(WIDE.replace("C_", stem).encode()).frame
    assert frame.query("study == 'Fir 2013'")[["threshold", "tp"]].to_numpy().tolist() == [
        [10, 31],
        [20, 24],
    ]


def test_a_row_of_totals_is_no_evidence():
    reading = read(f"{WIDE}Total,20,40,40,76,61,28,62,29,10,90,180".encode())
    assert reading.account.sentence == "3 studies, 8 tables at 3 thresholds, 270 people."


def test_thresholds_in_the_headers():
    text = "study,tp_5,tp_10,tp_20,fp_5,fp_10,fp_20,cases,controls\n"
    text += "A,18,15,11,20,10,4,20,50\nB,27,22,17,30,14,6,30,70"
    assert read(text.encode()).frame["threshold"].tolist() == [5, 5, 10, 10, 20, 20]


def test_thresholds_that_never_recur_are_offered():
    content = WIDE.replace("2012,5,10,20", "2012,6,12,24").replace("3,10,20", "3,7,9").encode()
    frame = read(content, **advice(read(content))[0]).frame
    assert frame.equals(read(content, answers={"side by side": "thresholds"}).frame)
    assert sorted(frame["threshold"]) == [5, 6, 7, 9, 10, 12, 20, 24]


def test_two_numbered_tests_with_their_own_cut_offs_stay_tests():
    text = "study,cutoff1,tp1,fp1,cutoff2,tp2,fp2,cases,controls\n"
    text += "A,5,18,10,0.5,15,20,20,50\nB,5,22,14,0.5,27,9,30,70"
    assert read(text.encode()).account.size.tests == 2


def test_totals_that_are_numbered_like_the_tables():
    path = CASES / "numbered_totals.csv"
    with pytest.raises(fd.DataError, match="'N1'; 'N2'.*'diseased': 'your header'") as refusal:
        read(path)
    assert "'fn':" not in str(refusal.value)
    frame = read(path, columns={"healthy": "N1", "diseased": "N2"}).frame
    assert (len(frame), frame[list(CELLS)].sum().tolist()) == (4, [82, 74, 18, 166])


@pytest.mark.parametrize("year", ["", " 2004"])
def test_studies_whose_totals_differ_a_little_between_tests(year):
    truth = review(np.random.default_rng(0), 3).drop(columns="threshold")
    truth["study"] += year
    truth.loc[6:, "tn"] += np.resize([0, 1, 2], len(truth) - 6)
    content = csv(truth.rename(columns={"study": "zeta"}))
    reading = read(content)
    if not year:
        reading = read(content, **advice(reading)[0])
    assert reading.account.size.studies == truth["study"].nunique()


def test_equal_numbers_of_cases_and_controls_are_no_evidence_alone():
    reading = read(b"study,tp,fp,fn,tn\nA,40,5,10,45\nB,42,7,8,43\nC,30,9,20,41")
    assert (reading.account.sentence, reading.notes) == ("3 studies, 300 people.", ())


def test_one_large_table_under_two_labels():
    table = fd.load("telomerase")
    for row, copied in (2, True), (1, False):  # of 151 people, and of 35
        reading = read(csv(pd.concat([table, table.iloc[[row]].assign(study="Again")])))
        assert [*map(code_of, reading.warnings)] == ["same_totals"] * copied


def test_a_label_mistyped_in_one_row():
    content = (CASES / "threshold_in_a_long_header.csv").read_bytes()
    reading = read(content.replace(b"Ash 2011", b"Ash 2101", 1))
    assert code_of(reading.warnings[0]) == "same_totals" and reading.account.size.people == 310
