"""Old workbooks, Stata data sets, Cochrane data packages, and formats that are only recognised."""

import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.errors import DataError, DataWarning
from filedrawer.notes import Option, message_of, parts_of
from filedrawer.reading import read_table
from filedrawer.tables import limits

CASES = Path(__file__).parents[1] / "cases"


def counts(frame):
    return frame.iloc[:, 1:5].to_numpy().tolist()


def test_xls():
    path = CASES / "old_workbook.xls"
    with pytest.warns(DataWarning, match=r"hides some rows: .*\(row 4\)"):
        frame = fd.read_studies(path, sheet="2", exclude=["Cedar 2014", "Elm 2018"])
    assert frame[["study", "test"]].to_numpy().tolist() == [
        ["Alder 2011", "CRP"],
        ["Birch 2012", "CRP"],
    ]
    assert counts(frame) == [[32, 6, 8, 54], [15, 15, 5, 85]]
    with pytest.raises(DataError, match="Cedar.*'#DIV/0!'.*The same goes for Elm"):
        fd.read_studies(path)
    with pytest.raises(DataError, match="damaged"):
        fd.read_studies(path.read_bytes()[:2000])


def stata(frame, **options):
    frame.to_stata(file := io.BytesIO(), write_index=False, **options)
    return file.getvalue()


@pytest.mark.parametrize("version", [114, 117, 118])
def test_stata(version):
    frame = pd.DataFrame({"study": pd.Categorical(["Müller", "Lee"]), "var2": [40, 10]})
    frame = frame.assign(sens=np.float32([0.8, 0.9]), spec=np.float32([0.833, 1]), controls=6)
    content = stata(frame, version=version, variable_labels={"var2": "Number of cases"})
    table = fd.read_studies(content)
    assert table["study"].tolist() == ["Müller", "Lee"]
    assert counts(table) == [[32, 1, 8, 5], [9, 0, 1, 6]]
    with pytest.raises(DataError, match="damaged"):
        fd.read_studies(content[:150])


@pytest.mark.parametrize(
    ("content", "cure"),
    [
        (gzip.compress(b"RDX3\nX\n" + bytes(50)), "R data file.*write.csv"),
        (gzip.compress(b"X\n\0\0\0\3" + bytes(50)), "R data file.*write.csv"),
        (b"\xfd7zXZ\0" + bytes(50), "write.csv"),
        (b"$FL3@(#) IBM SPSS" + bytes(50), "SPSS.*Save As"),
        (gzip.compress(b"study,tp,fp,fn,tn"), "Unpack"),
    ],
    ids=["RData", "rds", "xz", "sav", "gz"],
)
def test_other_formats_are_told_how_to_export(content, cure):
    with pytest.raises(DataError, match=cure):
        fd.read_studies(content)


OWN = """Study,Year,Test number,Test,TP,FP,FN,TN,Total count,Cov: Setting,Cov: Probe
Alder 2011,2011,1,CT (adults),32,6,8,54,100,Ward,
Alder 2011,2011,2,MRI-2D,37,9,3,51,100,Ward,XL
Birch 2012,2012,1,CT (adults),15,15,5,85,120,Clinic,
Birch 2012,2012,3,Ultrasound,18,21,2,79,120,Clinic,M
"""
ANALYSED = """Analysis number,Analysis name,Test number,Test name,Subgroup,Study,TP,FP,FN,TN
1,CT,1,CT (adults),,Alder 2011,32,6,8,54
1,CT,1,CT (adults),,Birch 2012,15,15,5,85
2,CT against MRI,1,CT (adults),,Alder 2011,32,6,8,54
2,CT against MRI,2,MRI-2D,,Alder 2011,37,9,3,51
3,Ultrasound,3,Ultrasound,,Birch 2012,18,21,2,79
"""
INDEX = "Domain (judgement): Could the conduct or interpretation of the index test have introduced"
BIAS = f"""Study,{INDEX} bias?: MRI 2D,{INDEX} bias?: CT,Domain (support): Why?,\
Domain (judgement): Could the selection of patients have introduced bias?
Alder 2011,Low risk,High risk,Said so,Unclear risk
Birch 2012,,Low risk,,Low risk
"""


def package(**files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in files.items():
            folder = "analysis" if name == "data_rows" else "study"
            path = f"CD000001-{folder}-data/CD000001-{name.replace('_', '-')}.csv"
            archive.writestr(path, "\ufeff" + text)
            archive.writestr(f"__MACOSX/{path}", b"\0\5")
    return file.getvalue()


WHOLE = package(study_test_data=OWN, data_rows=ANALYSED, risk_of_bias=BIAS)


@pytest.mark.parametrize(
    "content",
    [
        WHOLE,
        package(data_rows="A title\n" + ANALYSED.replace("Study", "STUDY")),
        OWN.encode(),
        ANALYSED.encode(),
    ],
    ids=["zip", "zip of analyses", "study-test-data", "data-rows"],
)
def test_a_package_asks_which_test_and_counts_each_table_once(content):
    with pytest.raises(DataError, match="has 3 tests") as refusal:
        read_table(content)
    (option,) = (part for part in parts_of(message_of(refusal.value)) if isinstance(part, Option))
    assert option.among == ("CT (adults)", "MRI-2D", "Ultrasound")
    frame = read_table(content, where=option.value).table.frame
    assert frame["study"].tolist() == ["Alder 2011", "Birch 2012"]
    assert counts(frame) == [[32, 6, 8, 54], [15, 15, 5, 85]]


def test_a_package_gives_covariates_and_each_tests_own_ratings():
    frame = fd.read_studies(WHOLE, where={"test": "CT (adults)"})
    assert frame["Cov: Setting"].tolist() == ["Ward", "Clinic"] and "Cov: Probe" not in frame
    assert fd.quadas_ratings(frame).table.to_numpy().tolist() == [
        ["unclear", "high"],
        ["low", "low"],
    ]
    assert fd.read_studies(WHOLE, where={"Test number": 2})["rob_IT"].tolist() == ["Low risk"]


def test_a_rating_under_a_question_in_other_words_is_not_dropped():
    reworded = BIAS.replace("Could the selection of patients", "Might the choice of participants")
    content = package(study_test_data=OWN, risk_of_bias=reworded)
    ratings = fd.quadas_ratings(fd.read_studies(content, where={"Test number": 1}))
    assert ratings.table["Risk of bias", "Patient selection"].tolist() == ["unclear", "low"]


def zipped(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"files/{name}.zip", content)
    return file.getvalue()


def test_a_package_in_a_second_zip_is_read_or_named():
    assert counts(fd.read_studies(zipped(a=WHOLE), where={"Test number": 2})) == [[37, 9, 3, 51]]
    for content in zipped(a=WHOLE, b=WHOLE), zipped(a=zipped(b=WHOLE)):
        with pytest.raises(DataError, match="files/b.zip. Unpack it"):
            read_table(content)


def test_a_data_file_gives_an_analysis_or_every_test():
    with pytest.warns(DataWarning, match="repeated"):
        assert len(fd.read_studies(ANALYSED.encode(), where={"Analysis number": 2})) == 2
        assert len(fd.read_studies(ANALYSED.encode())) == 4


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (package(data_rows="Study,Mean\nLee,1"), "no 2x2 tables"),
        (package(other="a,b"), "neither an xlsx workbook nor a Cochrane"),
        (BIAS.encode(), "Give the whole zip"),
        (WHOLE[:-30], "damaged"),
    ],
    ids=["treatment", "other", "ratings", "cut"],
)
def test_what_is_no_package(content, message):
    with pytest.raises(DataError, match=message):
        read_table(content)


def test_size_limits(monkeypatch):
    with pytest.raises(DataError, match="50,000,000 bytes once it is unpacked"):
        read_table(package(data_rows=ANALYSED, other=" " * limits.MOST_UNPACKED_BYTES))
    with pytest.raises(DataError, match="50,000 rows"):
        read_table(stata(pd.DataFrame({"tp": np.ones(60_000, np.int8)})))
    monkeypatch.setattr(limits, "MOST_ROWS", 4)
    for content in WHOLE, CASES / "old_workbook.xls":
        with pytest.raises(DataError, match="limit is 4 rows"):
            read_table(content)
