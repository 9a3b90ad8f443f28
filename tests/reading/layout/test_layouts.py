"""Tables in other shapes and languages: wide, without headers, as accuracy, and in cohorts."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.errors import DataError, DataWarning
from filedrawer.notes import code_of
from filedrawer.reading import read_table
from filedrawer.tables import CELLS, check_studies, check_thresholds, original_labels

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
CASES = Path(__file__).parents[1] / "cases"


def read(text, **options):
    return read_table(text.encode() if isinstance(text, str) else text, **options).table.frame


def counts(frame):
    return frame[list(CELLS)].to_numpy().tolist()


def codes(frame):
    return set(map(code_of, frame.attrs.get("notes", ())))


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("accuracy_and_group_sizes.csv", "Alder 2011"),
        ("article_number.csv", "Alder 2011"),
        ("spanish.csv", "Aliso 2011"),
        ("chinese.csv", "甲 2011"),
        ("old_stata.dta", "Alder 2011"),
    ],
)
def test_four_studies(name, first):
    frame = read(CASES / name)
    assert (len(frame), frame["tp"].sum(), frame["study"][0]) == (4, 143, first)


@pytest.mark.parametrize(
    "header",
    [
        "Autor;Año de publicación;Verdaderos positivos;Falsos positivos;Falsos negativos;VN",
        "Estudo;Ano;Verdadeiro-positivo;Falso-positivo;Falso-negativo;Verdadeiro-negativo",
        "Étude;Année;Vrais positifs (VP);Faux positifs;Faux négatifs;Vrais négatifs",
        "Erstautor;Jahr;richtig-positiv;falsch-positiv;Falsch Negative;RN",
        "第一作者;发表年份;真阳性数;假阳性（例）;假阴性(FN);真阴性例数",
        "研究;年份;真陽性;偽陽性;偽陰性;真陰性",
    ],
)
def test_headers_in_other_languages(header):
    frame = read(f"{header}\nLee;2004;1;2;3;4")
    assert frame.iloc[0, :5].tolist() == ["Lee 2004", 1, 2, 3, 4]


def test_a_loose_header_gives_way_to_a_usual_one():
    frame = read("RN,study,tp,fp,fn,tn,SE\n7,Lee,1,2,3,4,0.9")
    assert counts(frame) == [[1, 2, 3, 4]] and not frame.attrs


@pytest.mark.parametrize(("encoding", "text"), [("gbk", "作者,真阳性"), ("big5", "作者,真陽性")])
def test_chinese_code_pages(encoding, text):
    assert read(f"{text},FP,FN,TN\n王,1,2,3,4".encode(encoding))["study"][0] == "王"


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Study,Author", "1,Lee", "2,Roy"),
        ("ID,Who", "1,Lee 2004", "2,Roy 2005"),
        ("Ref,Article name,Author", "[3],x,Lee", "[4],y,Roy"),
        ("Study,Source", "Lee,PubMed 2020", "Roy,Embase 2020"),
    ],
)
def test_names_are_preferred_to_numbers(header, first, second):
    frame = read(f"{header},tp,fp,fn,tn\n{first},1,2,3,4\n{second},5,6,7,8")
    assert [label[:3] for label in frame["study"]] == ["Lee", "Roy"]


def test_a_covariate_is_no_name():
    frame = read("study,reference,tp,fp,fn,tn\n1,culture,1,2,3,4\n2,culture,5,6,7,8")
    assert frame["study"].tolist() == ["1", "2"]


@pytest.mark.parametrize("name", ["wide_numbered.csv", "wide_grouped_header.csv"])
def test_two_tests_side_by_side(name):
    frame = read(CASES / name)
    assert frame.groupby("test")["tp"].sum().to_dict() == {"Strip": 138, "Lab": 156}
    assert len(frame) == 8 and len(set(original_labels(frame))) == 4
    assert read(CASES / name, where={"test": "Lab"})["tp"].sum() == 156


def across(pattern, tags=("CRP", "PCT", "IL-6")):
    return ",".join(pattern.format(cell=cell, tag=tag) for tag in tags for cell in CELLS)


@pytest.mark.parametrize(
    "header",
    [
        *(f"study,{across(form)}" for form in ("{cell}_{tag}", "{tag} {cell}", "{cell} ({tag})")),
        f",CRP,,,,PCT,,,,IL-6,,,\nstudy,{across('{cell}')}",
        f"Study,,CRP,,,,PCT,,,,IL-6,,\n,{across('{cell}')}",
        f"Table 2\n,{across('{tag}')}\nstudy,{across('{cell} (n)')}",
    ],
)
def test_three_tests_however_headed(header):
    frame = read(f"{header}\nLee,1,2,3,4,5,6,7,8,9,10,11,12\nRoy,2,3,4,5,,,,,3,4,5,6")
    assert frame["study"].tolist() == [
        "Lee (CRP)",
        "Roy (CRP)",
        "Lee (PCT)",
        "Lee (IL-6)",
        "Roy (IL-6)",
    ]
    assert frame["tp"].tolist() == [1, 2, 5, 9, 3] and "left_out" not in codes(frame)


@pytest.mark.parametrize(
    "text",
    [
        "study,tp,fp,fn,tn,tp,fp,fn,tn\nLee,8,1,2,9,7,3,3,7",
        "study,tpA,fpA,fnA,tnA,tpB,fpB,fnB,tnB\nLee,8,1,2,9,7,3,3,7",
        "study,tp1,tn1,tp2,tn2,diseased,healthy\nLee,8,9,7,7,10,10",
        "study,TP,,FP,,FN,,TN,\n,A,B,A,B,A,B,A,B\nLee,8,7,1,3,2,3,9,7",
        "study,cases,controls,Sens A,Spec A,Sens B,Spec B\nLee,10,10,80,90,70,70",
        ",,,A,,B,\nstudy,cases,controls,Sens,Spec,Sens,Spec\nLee,10,10,80,90,70,70",
        "study,TP A,FP A,FN A,TN A,TP B,FP B,FN B,TN B\nLee,8,1,2,9,7,3,3,7\nTotal,8,1,2,9,7,3,3,7",
    ],
)
def test_other_wide_forms(text):
    assert counts(read(text)) == [[8, 1, 2, 9], [7, 3, 3, 7]]


def test_a_second_table_beside_plain_headers_is_named():
    text = "study,tp,fp,fn,tn,tp2,fp2,fn2,tn2\nLee,8,1,2,9,7,3,3,7"
    assert "'tp2'; 'fp2'; 'fn2'; 'tn2' were not analysed" in read(text).attrs["notes"][0]
    assert len(read(text.replace("tp,fp,fn,tn", "TP CRP,FP CRP,FN CRP,TN CRP"))) == 2


def test_a_given_count_outranks_accuracy():
    assert counts(read("tp,sens,spec,cases,controls\n803,80,90,1000,10")) == [[803, 1, 197, 9]]


def test_limits_of_accuracy_are_no_second_test():
    text = "sens,spec,cases,controls,sens_a,spec_a,sens_b,spec_b\n80,90,10,10,44,55,97,100"
    assert counts(read(text)) == [[8, 1, 2, 9]]


def test_thresholds_side_by_side():
    text = ",Cut-off 10,,,,Cut-off 20,,,\nstudy,tp,fp,fn,tn,tp,fp,fn,tn\nLee,8,3,2,7,7,1,3,9"
    kind, (frame, _), _ = read_table(text.encode())
    assert kind == "thresholds" and frame["threshold"].tolist() == [10, 20]


def test_a_wide_dataframe_and_named_columns():
    wide = pd.read_csv(CASES / "wide_numbered.csv")
    assert check_studies(wide, minimum=8).frame["tp"].sum() == 294
    second = {cell: f"{cell}2" for cell in CELLS}
    assert read(CASES / "wide_numbered.csv", columns=second)["tp"].sum() == 156
    second = {cell: f"{cell.upper()} (2)" for cell in CELLS}
    assert read(CASES / "wide_grouped_header.csv", columns=second)["tp"].sum() == 156


def test_a_bad_cell_of_a_wide_table_names_its_test():
    with pytest.raises(DataError, match=r"Lee \(row 2, PCT\).*'x'"):
        read(f"study,{across('{cell}_{tag}', ['CRP', 'PCT'])}\nLee,1,2,3,4,5,x,7,8")


def test_no_header():
    numbered = read(CASES / "no_header.csv", columns={"tp": 1, "fp": 2, "fn": 3, "tn": 4})
    assert (len(numbered), numbered["tp"].sum()) == (5, 159)
    for columns in None, {"tp": "32", "fp": "6", "fn": "8", "tn": "54"}:
        with pytest.raises(DataError, match="no header row"):
            read(CASES / "no_header.csv", columns=columns)
    text = "Table 1\nLee;2004;9;2;3;40\nRoy;2005;8;1;4;30"
    frame = read(text, columns={"year": 2, "tp": 3, "fp": 4, "fn": 5, "tn": 6})
    assert frame["study"].tolist() == ["Lee 2004", "Roy 2005"]


def test_numbers_name_columns_that_have_headers_too():
    by_number = {"tp": 1, "fp": 2, "fn": 3, "tn": 4}
    assert counts(read("a,b,c,d\n9,2,3,40", columns=by_number)) == [[9, 2, 3, 40]]
    from_pandas = dict(zip(CELLS, "0123", strict=True))
    assert counts(read("0,1,2,3\n9,2,3,40", columns=from_pandas)) == [[9, 2, 3, 40]]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Sensitivity (%);Specificity (%);Cases;Controls", "80;90;40;60"),
        ("Se;Sp;N;N with disease", "80 %;90.0%;100;40"),
        ("Sensibilidad;Especificidad;Enfermos;Sanos", "0,80;0,9;40;60"),
        ("Sens (95% CI);Spec (95% CI);n;Prevalence", "0.80 (0.64-0.91);0.90 [0.79, 0.96];100;40%"),
        ("Sens;Spec;np;nn", "8.0E-01;9e-1;40;60"),
        ("Sensitivity;Specificity", "80% (32/40);54/60"),
        ("Sensitivity (%);Specificity (%);D+;D-", "0.8;0.9;40;60"),
    ],
)
def test_accuracy_with_group_sizes(header, row):
    frame = read(f"Study;{header}\nLee;{row}")
    assert counts(frame) == [[32, 6, 8, 54]] and codes(frame) == {"counts_rebuilt"}
    assert check_studies(frame, minimum=1).notes == frame.attrs["notes"]


def test_random_rounded_reports_give_back_their_tables():
    table = np.random.default_rng(3).integers(0, 400, (300, 4))
    tp, fp, fn, tn = table.T
    columns = {"sens": 100 * tp / (tp + fn), "spec": 100 * tn / (tn + fp)}
    frame = pd.DataFrame({**columns, "cases": tp + fn, "controls": tn + fp})
    assert counts(read(frame.to_csv(index=False, float_format="%.2f%%"))) == table.tolist()


ACCURACY = "study,sens,spec,cases,controls\nLee,80,90,40,60\n"


def test_tables_that_are_not_unique_or_do_not_fit():
    with pytest.warns(DataWarning, match=r"Roy \(row 3\), tn 900 of 1000 \(any from 895 to 905\)"):
        read(ACCURACY + "Roy,80,90,10,1000")
    with pytest.raises(DataError, match="Roy.*no whole-number table fits.*counts='nearest'"):
        read(ACCURACY + "Roy,83,90,10,10")
    with pytest.warns(DataWarning, match=r"Roy \(row 3\), tp 8 of 10 \(0.800 for 0.83\)"):
        assert counts(read(ACCURACY + "Roy,83,90,10,10", counts="nearest"))[1] == [8, 1, 2, 9]


def test_accuracy_of_one_arm_or_of_doubtful_scale():
    assert counts(read(ACCURACY + "Roy,80,NA,10,0\nKim,NR,NR,5,5"))[1:] == [[8, 0, 2, 0]]
    with pytest.raises(DataError, match="Roy.*proportion or a percentage"):
        read(ACCURACY + "Roy,1,90,100,10")
    assert counts(read(ACCURACY + "Roy,1%,90,100,10"))[1] == [1, 1, 99, 9]


def test_rows_with_only_accuracy_among_rows_of_counts():
    text = "study,tp,fp,fn,tn,sens,spec,cases,controls\nLee,1,2,3,4,,,,\nRoy,,,,,80,90,10,10"
    assert "counts='nearest'" in " ".join(read(text).attrs["notes"])
    assert counts(read(text, counts="nearest")) == [[1, 2, 3, 4], [8, 1, 2, 9]]


def test_fractional_counts():
    with pytest.warns(DataWarning, match=r"Alder 2011 \(row 2\), tp 31.98 to 32, fp 6.02 to 6"):
        assert read(CASES / "fractional_counts.csv", counts="nearest")["tp"].sum() == 143
    halves = read("tp,fp,fn,tn\n10.5,3.5,0.5,21.5\n12.5,2,7.5,9", counts="nearest")
    assert counts(halves) == [[10, 3, 0, 21], [12, 2, 8, 9]]


def test_cohorts_that_share_an_author():
    frame = read(CASES / "cohorts_share_an_author.csv")
    assert (frame["study"].nunique(), len(frame)) == (6, 11)
    assert {"Cedar 2014 (adults)", "Cedar 2014 (children)"} < set(frame["study"])
    assert fd.impute_thresholds(frame)["imputed"].sum() == 1
    raw = pd.read_csv(CASES / "cohorts_share_an_author.csv")
    assert check_thresholds(raw).frame["study"].tolist() == frame["study"].tolist()


def test_what_tells_cohorts_apart():
    def studies(header, values):
        rows = ["Lee,1,9,5,1,5", "Lee,2,7,2,3,8", "Roy,1,6,4,2,9", "Roy,2,5,3,3,10"]
        lines = [f"{row},{value}" for row, value in zip(rows, values, strict=True)]
        return read("\n".join([f"author,cutoff,tp,fp,fn,tn,{header}", *lines]))["study"].nunique()

    assert studies("id", "1234") == studies("study_id", "1234") == 2  # these number the rows
    assert studies("source", "abab") == 2
    assert studies("id", "1233") == studies("cohort", "abaa") == 3
    assert studies("group", "abaa") == 2  # whose totals show the same people


@pytest.mark.parametrize("mark", ";,\t")
@pytest.mark.parametrize("typed", ["1.000", '"1,000"'])
def test_a_thousands_mark_in_a_threshold(mark, typed):
    text = (CASES / "threshold_thousands.csv").read_text().replace(";", mark)
    text = text.replace("1.000", typed).encode()
    for frame in fd.read_studies(text), read(text):
        assert sorted(set(frame["threshold"])) == [500, 1000]


def test_a_threshold_that_could_be_either():
    text = (CASES / "threshold_thousands.csv").read_text().replace("500", "50")
    with pytest.raises(DataError, match="decimal or a thousands mark"):
        fd.read_studies(text.encode())
    for cure, value in ("1000", 1000), ("1.0000", 1):
        assert fd.read_studies(text.replace("1.000", cure).encode())["threshold"][1] == value


@pytest.mark.parametrize(
    "text",
    [
        (CASES / "stray_quotes.csv").read_text(),
        'study,test,tp,fp,fn,tn\nA,CRP,1,2,3,4\nB,",5,6,7,8\nC,",2,3,4,6\nD,PCT,1,1,1,1',
        'study,tp,fp,fn,tn,note\nA,1,2,3,4,"new\nB,5,6,7,8,2"\nC,2,3,4,6,\nD,1,1,1,1,',
    ],
)
def test_stray_quotation_marks(text):
    with pytest.raises(DataError, match="quotation mark in row"):
        read(text)
    assert len(read(text.replace('"', ""))) == 4


def test_a_remark_may_have_several_lines():
    assert len(read('study,tp,fp,fn,tn,note\nA,1,2,3,4,"Cut-offs:\n10, 20, 30"')) == 1


@pytest.mark.parametrize("names", ["V11,V22", "var1,var2", "Variance 1,y2_var", "vi1,vi2"])
def test_variances(names):
    text = (CASES / "variances.csv").read_text().replace("V11,V22", names)
    frame = fd.read_outcomes(io.StringIO(text))
    assert len(frame) == 6
    assert frame.loc[0, ["se1", "se2"]].tolist() == pytest.approx([0.22, 0.2])


def test_variances_named_as_standard_errors_are_still_variances():
    with pytest.warns(DataWarning, match="'V11' was named as se1"):
        frame = read(CASES / "variances.csv", columns={"se1": "V11", "se2": "V22"})
    assert frame["se1"][0] == pytest.approx(0.22)


def test_a_tiny_standard_error():
    text = "study,n,MD1,se1,MD2,se2\nA,9,1,0.2,2,1\nB,9,2,0.00003,1,1\nC,9,1,0.3,3,1"
    with pytest.warns(DataWarning, match=r"se1 is over a thousand times smaller.*B \(row 3\)"):
        read(text)
    assert not read(text.replace("0.00003", "0.003")).attrs


@pytest.mark.parametrize(
    "year", ["2004", "2004,0", "2.004", "2,004", "1/5/2004", "May 2004", "2004年"]
)
def test_years_however_spelled(year):
    assert read(f"author;year;tp;fp;fn;tn\nLee;{year};1;2;3;4")["study"][0] == "Lee 2004"


def test_a_test_named_once_for_a_run_of_rows():
    text = pd.read_excel(CASES / "merged_cells.xlsx").to_csv(index=False)
    with pytest.warns(DataWarning, match="continue the test above"):
        assert read(text)["test"].tolist() == ["CRP"] * 4 + ["PCT"] * 4
