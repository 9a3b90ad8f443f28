"""2x2 tables in text files, as people type and save them."""

import io
import warnings

import numpy as np
import pytest

from filedrawer.errors import DataError, DataWarning
from filedrawer.reading import read_studies, read_table
from filedrawer.tables import check_studies, check_thresholds, data_folder

HEAD = "study,tp,fp,fn,tn\n"
PLAIN = HEAD + "Müller,25,1,8,1250\nLee,17,3,4,11\nRoy,88,16,0,31\n"
ROWS = [["Müller", 25, 1, 8, 1250], ["Lee", 17, 3, 4, 11], ["Roy", 88, 16, 0, 31]]
SEMICOLONS = PLAIN.replace(",", ";")


def rows(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_studies(content, **options).iloc[:, :5].to_numpy().tolist()


def headed(header):
    return PLAIN.replace(HEAD, header + "\n")


@pytest.mark.parametrize(
    "content",
    [
        *(PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(PLAIN.replace(",", mark) for mark in (";", "\t", "|", " , ", "  ")),
        *(PLAIN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",\n", "\n\n", "\n,,,,\n")),
        *(PLAIN.replace("1250", n) for n in ('"1,250"', "1\u00a0250", "1'250", "1250.0", "1250*")),
        PLAIN.replace("1250", "１２５０"),
        PLAIN.replace("ü", "u\u0308"),
        PLAIN.replace("Lee", "Lee\x00\x00"),
        "sep=;\n" + SEMICOLONS,
        "Table 2. Accuracy, by study, with TP, FP, FN, TN\n\n" + SEMICOLONS,
        "Counts shown,TP,FP,FN,TN\n" + PLAIN,
        PLAIN + "\nTP, true positive; FP, false positive; 95% CI, interval\n* Per protocol\n",
        PLAIN.replace("Lee", HEAD + "Lee"),
        headed("Study ID,True Positive (TP),False positives,No. of FN,TN (n)"),
        headed(" AUTHOR ,tpos,fpos,fneg,tneg"),
        headed(",TP,FP,FN,TN"),
        headed("Study,Test positive,,Test negative,\n,TP,FP,FN,TN"),
        headed("Study,True,False,False,True\n,positive,positive,negative,negative"),
        headed(HEAD + ",(n),(n),(n),(n)"),
        "TN,controls,study,cases,TP\n1250,1251,Müller,33,25\n11,14,Lee,21,17\n31,47,Roy,88,88",
        "study,N,D+,TP,FP\nMüller,1284,33,25,1\nLee,35,21,17,3\nRoy,135,88,88,16",
    ],
)
def test_same_table_however_it_was_saved(content):
    assert rows(content) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.encode("cp1252"), "If 'Müller' looks wrong"),
        (SEMICOLONS.replace("1250", "1.250"), "thousands mark or a decimal one: 1.250 for Müller"),
        (PLAIN + "Total,130,20,12,1292", r"total: Total \(row 5\)"),
        (PLAIN + "Pooled (95% CI),0.8,,,0.9", "total"),
        (PLAIN.replace("Lee", "Subtotal,25,1,8,1250\nLee"), "total"),
        (PLAIN + ",130,20,12,1292", "add up the other rows"),
        (PLAIN + "Yhteensä,130,20,12,1292", "add up the other rows"),
        (PLAIN + "Kim,NR,4,-,9", r"missing: Kim \(row 5\)"),
        (PLAIN + "Kim,,,,", "missing: Kim"),
        (PLAIN + "Kim,see text,,,", "no figures: 'Kim"),
    ],
)
def test_same_table_with_a_warning(content, message):
    with pytest.warns(DataWarning, match=message):
        assert rows(content) == ROWS


def test_total_in_a_file_with_no_labels():
    with pytest.warns(DataWarning, match="add up"):
        assert len(rows("tp,fp,fn,tn\n1,2,3,4\n1,2,3,5\n2,4,6,9")) == 2


def test_total_that_includes_an_incomplete_row():
    with pytest.warns(DataWarning, match="Kim|add up"):
        assert rows(PLAIN + "Kim,10,,5,\n,140,20,17,1292") == ROWS


@pytest.mark.parametrize("label", ["Totaro", "Sum 2014", "Allen", "NA", "<b>$x_1$", "=1+1", "007"])
def test_labels_stay_as_typed(label):
    assert rows(PLAIN.replace("Lee", label))[1][0] == label


def test_code_pages():
    with pytest.warns(DataWarning, match="Cyrillic"):
        assert rows(PLAIN.replace("Müller", "Иванов").encode("cp1251"))[0][0] == "Иванов"
    with pytest.warns(DataWarning, match="mixture"):
        assert rows(PLAIN.encode().replace(b"Lee", b"L\xe9e"))[:2] == [
            ROWS[0],
            ["Lée", *ROWS[1][1:]],
        ]
    polish = PLAIN.replace("Müller", "Łęcki").encode("cp1250")
    assert rows(polish, encoding="cp1250")[0][0] == "Łęcki"
    with pytest.raises(DataError, match="unknown"):
        rows(polish, encoding="polish")


def test_decimal_commas_settle_the_thousands_mark():
    frame = read_studies(b"study;tp;fp;fn;tn;age;code\nA;1.250;1;2;3;41,5;007\nB;4;5;6;7;NR;8")
    assert frame["tp"].tolist() == [1250, 4]
    np.testing.assert_array_equal(frame["age"], [41.5, np.nan])
    assert frame["code"].tolist() == ["007", "8"]


def test_round_thousands_are_not_decimals():
    assert rows(HEAD + 'A,1,2,3,"1,000"\nB,1,2,3,"2,000"')[1][4] == 2000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (HEAD, "no studies"),
        ("25,1,8,25\n17,3,4,11", "no header row"),
        (headed("study,tp,fp,misses,tn"), "for fn.*'misses'.*columns={'fn'"),
        (headed("study,TP (%),FP (%),FN (%),TN (%)"), "No column was found"),
        ("study,sens,spec,n\nA,.8,.9,20", "for diseased, healthy.*prevalence"),
        ("TP,FP,FN,TN,TP\n1,2,3,4,5", "More than one column could be tp.*columns="),
        (PLAIN.replace("1250", "1.250"), r"Müller \(row 2\).*whole number"),
        (PLAIN.replace("1250", "1,250"), "row 2.*6 cells.*quotation marks"),
        (PLAIN.replace("Lee", '"Lee'), "row 3 is not closed"),
        (PLAIN.replace("17", "#REF!"), "Lee.*#REF!"),
        (PLAIN + "study,tp,fn,fp,tn\nKim,1,2,3,4", "Row 5 starts a second table"),
        ("study,tp,cases,tn,controls\nA,12,10,5,9", "A .*more than its total"),
        ("study,n,y1,se1,y2,se2\nA,9,1,1,2,1", "read_outcomes"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), r"\.xls"),
        (bytes(range(256)) * 4, "neither text nor a workbook"),
    ],
)
def test_refusals_name_cause_and_cure(content, message):
    with pytest.raises(DataError, match=message):
        rows(content)


def test_columns_settle_what_is_ambiguous():
    text = "who,TP,FP,FN,TN,tp\nA,1,2,3,4,5\nB,6,7,8,9,10"
    frame = read_studies(text.encode(), columns={"study": "WHO", "tp": "TP"})
    assert frame.iloc[0].tolist() == ["A", 1, 2, 3, 4, 5]
    assert check_studies(frame, minimum=2).frame["tp"].tolist() == [1, 6]
    names = {"a": "study", "b": "tp", "c": "fp", "d": "fn", "e": "tn"}
    assert rows("A title\n" + headed("a,b,c,d,e"), columns=names) == ROWS
    with pytest.raises(DataError, match="no single column"):
        rows(PLAIN, columns={"tp": "hits"})
    with pytest.raises(DataError, match="unknown name 'hits'"):
        rows(PLAIN, columns={"hits": "wins"})


def test_paths_and_uploads(tmp_path):
    path = tmp_path / "named wrongly.xlsx"
    path.write_text(PLAIN, encoding="utf-8")
    upload = io.BytesIO(PLAIN.encode())
    for source in path, str(path), upload, upload, upload.getbuffer(), io.StringIO(PLAIN):
        assert read_studies(source).to_numpy().tolist() == ROWS
    refused = {tmp_path / "x.csv": "no file", tmp_path: "folder", "a\0.csv": "opened", 3: "not int"}
    for source, message in refused.items():
        with pytest.raises(DataError, match=message):
            read_studies(source)


def test_author_and_year_or_no_labels():
    text = "Year,Author,tp,fp,fn,tn\n2001.0,Lee,1,2,3,4\n2003a,Lee,5,6,7,8\n,Roy,1,1,1,1"
    assert [row[0] for row in rows(text)] == ["Lee 2001", "Lee 2003a", "Roy"]
    for text in "tp,fp,fn,tn\n1,2,3,4\n5,6,7,8", HEAD + ",1,2,3,4\n,5,6,7,8":
        assert [row[0] for row in rows(text)] == ["Study 1", "Study 2"]


def test_other_columns_that_contradict_the_counts():
    text = b"study,n,sens,tp,fp,fn,tn\nA,20,80%,8,1,2,9\nB,21,0.8,8,2,2,8\nC,22,89,8,3,2,9"
    with pytest.warns(DataWarning) as caught:
        frame = read_studies(text)
    first, second = (str(warning.message) for warning in caught)
    assert "'n' in B (row 3)." in first
    assert "'sens' in C (row 4)." in second
    assert check_studies(frame, minimum=2).notes == (first, second)


TWO_TESTS = b"""study,test,Cut-off,tp,fp,fn,tn
A,CRP,20,9,5,1,5
A,CRP,40,7,2,3,8
A,PCT,2,8,3,2,7
B,CRP,20,6,4,2,9
B,PCT,1 ng/ml,6,3,2,10
"""


def test_studies_with_several_thresholds_keep_their_identity():
    frame = read_studies(TWO_TESTS)
    assert frame["study"].tolist() == list("AAABB")
    assert check_thresholds(frame.query("test == 'CRP'")).frame["threshold"].tolist() == [
        20,
        40,
        20,
    ]
    with pytest.warns(DataWarning, match="several thresholds"):
        check_studies(frame, minimum=2)


def test_two_tests_are_told_apart_by_name():
    with pytest.warns(DataWarning, match="independent"):
        frame = read_studies(TWO_TESTS.replace(b"A,CRP,40,7,2,3,8\n", b""))
    assert frame["study"].tolist() == ["A (CRP)", "A (PCT)", "B (CRP)", "B (PCT)"]


def test_label_typed_once_for_several_thresholds():
    with pytest.warns(DataWarning, match="continue the study above"):
        frame = read_studies(TWO_TESTS.replace(b"A,CRP,40", b",CRP,40"))
    assert frame["study"].tolist() == list("AAABB")


def test_filter_comes_before_the_kind():
    assert read_table(TWO_TESTS, where={"Test": ["crp"]}).kind == "thresholds"
    assert read_table(TWO_TESTS, where={"test": ["PCT"]}).kind == "studies"
    with pytest.raises(DataError, match=r"from: 'CRP' \(3 rows\); 'PCT'"):
        read_table(TWO_TESTS, where={"test": ["ESR"]})


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("ivd", "studies"),
        ("feno", "thresholds"),
        ("ki67", "survival"),
        ("ki67_as_published", "survival"),
        ("back_pain", "outcomes"),
    ],
)
def test_kind_is_recognised(name, kind):
    assert read_table(data_folder() / f"{name}.csv").kind == kind


def test_random_tables_survive_any_order_and_format():
    rng = np.random.default_rng(1)
    for _ in range(60):
        counts = rng.integers(1, 5000, (rng.integers(1, 9), 4))
        delimiter, mark = [(",", ""), (";", " "), ("\t", ","), (";", "'")][rng.integers(4)]
        table = [["TP", "fp", "False negatives", "tneg"]]
        table += [[f"{n:,}".replace(",", mark) for n in row] for row in counts]
        order = rng.permutation(4)
        text = "\n".join(delimiter.join(row[j] for j in order) for row in table)
        frame = read_studies(text.encode(rng.choice(["utf-8", "utf-16"])))
        np.testing.assert_array_equal(frame[["tp", "fp", "fn", "tn"]], counts)


@pytest.mark.parametrize("name", ["ivd", "feno", "ki67", "back_pain"])
def test_damaged_files_are_read_or_refused_but_never_crash(name):
    rng = np.random.default_rng(2)
    whole = b"\n".join((data_folder() / f"{name}.csv").read_bytes().splitlines()[:6])
    pieces = [b"", b",", b";", b'"', b"\n", b"-", b"0", b"%", b"\xe9", b"e999", b"(1-2)", b"Total"]
    read = 0
    for _ in range(150):
        content = bytearray(whole)
        for at in rng.integers(len(whole), size=2):
            content[at : at + rng.integers(4)] = pieces[rng.integers(len(pieces))]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)
            try:
                read += all(read_table(content).table.frame["study"])
            except DataError:
                continue
    assert 0 < read < 150


AGED = "study,tp,fp,fn,tn,age\nA,9,2,3,40,50\nC,9,1,2,30,61\n"
NOTED = "study,tp,fp,fn,tn,note\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (AGED + "Lee,20,4,5,1,060", "out of place.*row 4"),
        (AGED + "Lee,20,4,5,1,260", "out of place.*row 4"),
        (AGED + "Lee, 04,20,4,5,60", "out of place.*row 4"),
        (
            HEAD[:-1] + ",age\nA,9,2,3,40\nLee,20,4,5,1,260\nC,9,1,2,30",
            "more or fewer cells.*row 3",
        ),
    ],
)
def test_cells_shifted_by_a_comma_in_a_row_of_the_right_length(content, message):
    with pytest.warns(DataWarning, match=message):
        rows(content)


@pytest.mark.parametrize(
    ("content", "label"),
    [
        (NOTED + "A,9,2,3,40,x\nLee, 2004,20,4,5,60", "Lee, 2004"),
        (NOTED + "A,9,2,3,40,x\nLee,2004,20,4,5,60", "Lee, 2004"),
        (NOTED + "A,9,2,3,40\nLee,2004a,20,4,5,60\nC,9,1,2,30", "Lee, 2004a"),
        (NOTED + "A,2001,9,2,3,40,\nLee,2004,20,4,5,60,", "Lee, 2004"),
        (HEAD + "A,900,2,3,40\nLee, 2004,20,4,5,60", "Lee, 2004"),
        (HEAD + "A,9,2,3,40\nLee, Roy,20,4,5,60", "Lee, Roy"),
    ],
)
def test_a_label_split_at_its_comma_is_rejoined(content, label):
    with pytest.warns(DataWarning, match="labels that contain ','"):
        assert rows(content)[1] == [label, 20, 4, 5, 60]


@pytest.mark.parametrize("start", ["Lee,Korea, South,2004", "Lee, J,UK,2004", "Lee, 2004,UK,2004"])
def test_a_comma_in_any_text_before_the_counts(start):
    text = f"study,country,year,tp,fp,fn,tn,age\nA,UK,2001,9,2,3,40,55\n{start},20,4,5,60"
    with pytest.warns(DataWarning, match="labels that contain ','"):
        assert rows(text)[1][1:] == [20, 4, 5, 60]


def test_a_year_among_small_counts_is_refused_until_it_is_explained():
    text = AGED + "Lee,2004,20,4,5,60"
    with pytest.raises(DataError, match=r"Lee \(row 4\).*year.*under 'tp'"):
        rows(text)
    assert rows(text.replace("Lee,2004", '"Lee,2004"') + ",")[2][1:] == [20, 4, 5, 60]
    assert rows(text.replace("2004", "2004.0"))[2][1:] == [2004, 20, 4, 5]


def test_a_short_row_of_outcomes_is_not_shifted():
    text = b"study,n,y1,se1,y2,se2\nA,900,0.3,0.1,2,0.5\nLee, 2004,80,0.4,0.2\nC,700,1,1,3,1"
    with pytest.warns(DataWarning):
        lee = read_table(text).table.frame.iloc[1]
    assert lee.iloc[:4].tolist() == ["Lee, 2004", 80, 0.4, 0.2]


def test_a_count_split_at_its_comma_is_refused_until_it_is_quoted():
    text = NOTED + "A,9,2,3,40\nLee,20,4,5,1,260\nC,9,1,2,30"
    with pytest.raises(DataError, match=r"Lee \(row 3\).*slid under 'note'"):
        rows(text)
    assert rows(text.replace("1,260", '"1,260"'))[1][4] == 1260
    assert rows(text.replace("260", "260 screened"))[1][4] == 1


@pytest.mark.parametrize(
    "content",
    [
        HEAD + "A,1500,2,3,40\nLee,2004,4,5,60",
        HEAD + "A 2001,9,2,3,40\nLee 1999,2004,4,5,60",
        NOTED + "A,9,2,3,40\nLee,2,4,5,60,a remark\nC,9,1,2,30",
    ],
)
def test_large_counts_and_remarks_are_not_taken_for_shifts(content):
    assert rows(content)[1][2:] == [4, 5, 60]


@pytest.mark.parametrize("label", ["", "Adults total", "All adults"])
def test_subtotals_and_their_grand_total_are_left_out(label):
    text = PLAIN.replace("Roy", f"{label},42,4,12,1261\nRoy") + "Kim,1,2,3,4\n"
    with pytest.warns(DataWarning, match="add up.*row 4.*row 7.*row 8"):
        assert rows(text + ",89,18,3,35\nKaikki,131,22,15,1296") == [*ROWS, ["Kim", 1, 2, 3, 4]]


def test_a_named_sum_of_two_rows_is_kept_but_queried():
    with pytest.warns(DataWarning, match=r"Kim \(row 5\) add up two other rows"):
        assert len(rows(PLAIN + "Kim,105,19,4,42")) == 4


def test_a_pooled_row_from_a_forest_plot_is_left_out():
    with pytest.warns(DataWarning, match="total: Random effects model"):
        assert rows(PLAIN + "Random effects model,1,2,3,4") == ROWS


def test_a_test_called_total_is_no_total():
    with pytest.warns(DataWarning, match="continue the study above|repeated"):
        found = rows("study,test,tp,fp,fn,tn\nA,Free PSA,9,2,3,40\n,Total PSA,8,4,4,38")
    assert found[1] == ["A (Total PSA)", 8, 4, 4, 38]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN.replace("1250", "2.000"), "Müller.*decimal or a thousands mark"),
        ("tp;fp;fn;tn;age\n1;2;3;2,000;4,5\n1;2;3;250;5", "decimal or a thousands mark"),
        (PLAIN.replace("17", "none"), "Lee.*text, not a number"),
    ],
)
def test_counts_that_could_mean_two_things_are_refused(content, message):
    with pytest.raises(DataError, match=message):
        rows(content)


def test_filter_on_values_typed_once_for_several_rows():
    text = "ward,author,year,cutoff,tp,fp,fn,tn\nx,Lee,2004,1,9,5,1,5\n,,,2,7,2,3,8\n"
    text += "y,Roy,2005,1,6,4,2,9"
    for label in ("Lee", "lee 2004"):
        with pytest.warns(DataWarning, match="continue the study above"):
            assert [row[1] for row in rows(text, where={"author": label})] == [9, 7]
    with pytest.warns(DataWarning) as caught:
        assert len(rows(text, where={"ward": "x"})) == 1
    assert "ward is blank: Lee 2004 (row 3)" in str(caught[-1].message)
