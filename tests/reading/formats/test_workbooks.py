"""Workbooks, and the size limit."""

import datetime
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from filedrawer.errors import DataError, DataWarning
from filedrawer.reading import read_outcomes, read_studies
from filedrawer.tables import limits

CASES = Path(__file__).parents[1] / "cases"
TABLE = [["Study", "TP", "FP", "FN", "TN"], ["Lee", 17, 3, 4, 11], ["Roy", "88", 16.0, 0, "1,031"]]
ROWS = [["Lee", 17, 3, 4, 11], ["Roy", 88, 16, 0, 1031]]


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def repacked(content, change):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(content)) as old,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return file.getvalue()


def rows(content, **options):
    return read_studies(content, **options).to_numpy().tolist()


def test_table_on_a_later_sheet_below_a_title():
    data = [["Extraction form"], [], *([None, *row] for row in TABLE), [], ["Source: our search"]]
    assert rows(workbook(About=[["Read me"]], Empty=[], Template=TABLE[:1], Data=data)) == ROWS


def test_two_tables_need_a_choice():
    content = workbook(Adults=TABLE[:2], Children=TABLE)
    with pytest.raises(DataError, match="'Adults'; 'Children'.*sheet='Adults'"):
        rows(content)
    assert rows(content, sheet="children") == rows(content, sheet="2") == ROWS
    with pytest.raises(DataError, match="no sheet 'Data'.*'Adults'"):
        rows(content, sheet="Data")


def test_hidden_sheet_gives_way():
    def hide(book):
        book["Old"].sheet_state = "hidden"

    assert rows(workbook(hide, New=TABLE, Old=TABLE[:2])) == ROWS


def test_no_sheet_has_a_table():
    with pytest.raises(DataError, match="'B' comes nearest.*sheet=.*columns="):
        rows(workbook(A=[["Read me"]], B=[["study", "hits"], ["Lee", 1]]))


def test_formulas_give_their_saved_values():
    content = workbook(Data=[*TABLE, ["Kim", "=2+3", 1, 1, 1]])
    with pytest.raises(DataError, match=r"Kim \(row 4\).*'=2\+3', a formula with no saved value"):
        rows(content)
    saved = repacked(content, lambda xml: xml.replace(b"2+3</f>", b"2+3</f><v>5</v>"))
    assert rows(saved)[2] == ["Kim", 5, 1, 1, 1]


def test_count_that_became_a_date():
    with pytest.raises(DataError, match="Kim.*'TP' has '2020-03-04"):
        rows(workbook(Data=[*TABLE, ["Kim", datetime.date(2020, 3, 4), 1, 1, 1]]))


def test_formatting_far_from_the_table_does_not_count():
    def paint(book):
        book["Data"]["XFD90000"].number_format = "0.0"

    assert rows(workbook(paint, Data=TABLE)) == ROWS


def test_damaged_workbooks():
    content = workbook(Data=TABLE)
    for damaged in content[:-200], repacked(content, lambda xml: xml[:-40]):
        with pytest.raises(DataError, match="damaged"):
            rows(damaged)
    with pytest.raises(DataError, match="entities"):
        rows(repacked(content, lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml))


def test_oversized_workbooks_are_refused_before_parsing(monkeypatch):
    content = workbook(Data=TABLE)
    monkeypatch.delattr(openpyxl, "load_workbook")
    swollen = repacked(content, lambda xml: xml + b" " * limits.MOST_UNPACKED_BYTES)
    assert len(swollen) < 1e6
    with pytest.raises(DataError, match="50,000,000 bytes once it is unpacked"):
        rows(swollen)
    long = b"<row><c><v>1</v></c></row>" * limits.MOST_ROWS + b"</sheetData>"
    with pytest.raises(DataError, match="50,000 rows"):
        rows(repacked(content, lambda xml: xml.replace(b"</sheetData>", long)))


def test_oversized_text():
    head = b"tp,fp,fn,tn"
    with pytest.raises(DataError, match="20,000,000 bytes"):
        rows(bytes(limits.MOST_BYTES + 1))
    with pytest.raises(DataError, match="50,000 rows"):
        rows(head + b"\n1,2,3,4" * limits.MOST_ROWS)
    with pytest.raises(DataError, match="1,000 columns"):
        rows(head + b",x" * limits.MOST_COLUMNS + b"\n1,2,3,4")


def test_a_formula_with_no_saved_value_is_not_an_unreported_outcome():
    head = ["study", "n", "y1", "se1", "y2", "se2"]
    content = workbook(Data=[head, ["A", 9, 1, 1, 2, 1], ["B", 9, 3, 1, "=LN(2)", "=1/3"]])
    with pytest.raises(DataError, match=r"B \(row 3\).*no saved value"):
        read_outcomes(content)
    empty = repacked(content, lambda xml: xml.replace(b'"><f>', b'" t="str"><f>'))
    assert read_outcomes(empty)["y2"].isna().tolist() == [False, True]


def test_hidden_rows_are_read_and_named():
    def hide(book):
        book["Data"].row_dimensions[3].hidden = True

    with pytest.warns(DataWarning, match=r"hides some rows: Roy \(row 3\)"):
        assert rows(workbook(hide, Data=TABLE)) == ROWS


def test_labels_under_a_blank_header_away_from_the_edge():
    table = [[None, None, *TABLE[0][1:]], *([None, *row] for row in TABLE[1:])]
    assert rows(workbook(Data=table)) == ROWS


def test_a_number_counts_visible_tabs_but_a_programs_position_still_holds():
    def hide(book):
        book["Old"].sheet_state = "hidden"
        book.create_chartsheet("Chart", 2).add_chart(openpyxl.chart.BarChart())

    content = workbook(hide, Old=TABLE[:2], Adults=TABLE, Children=[TABLE[0], TABLE[2]])
    assert rows(content, sheet="1") == rows(content, sheet=1) == ROWS
    assert rows(content, sheet="3") == rows(content, sheet=3) == rows(content, sheet=2) == ROWS[1:]
    assert rows(content, sheet=0) == ROWS[:1]
    assert rows(workbook(Data=TABLE), sheet=1) == ROWS
    assert rows(workbook(Data=TABLE, About=[["Read me"]]), sheet=1) == ROWS
    assert rows(workbook(Data=TABLE, **{"1": TABLE[:2]}), sheet="1") == ROWS[:1]
    with pytest.warns(DataWarning, match="'B' was read.*sheet='A'"):
        assert rows(workbook(A=TABLE[:2], B=TABLE), sheet=1) == ROWS


def test_formulas_saved_as_zero():
    content = (CASES / "formulas_never_calculated.xlsx").read_bytes()
    with pytest.raises(DataError, match=r"Alder 2011 \(row 2\), column 'fn'.*recalculate.*Birch"):
        rows(content)
    some = repacked(content, lambda xml: xml.replace(b"18</f><v>0", b"18</f><v>2"))
    with pytest.warns(DataWarning, match="formulas in D3 give 0"):
        assert rows(some)[0][3] == 2
    done = repacked(some, lambda xml: xml.replace(b"30</f><v>0", b"30</f><v>12"))
    assert [row[3] for row in rows(done)] == [2, 12]


def test_merged_text_belongs_to_every_row():
    frame = read_studies(CASES / "merged_cells.xlsx")
    assert frame["test"].tolist() == ["CRP"] * 4 + ["PCT"] * 4
    assert len(rows(CASES / "merged_cells.xlsx", where={"test": "PCT"})) == 4


def test_a_merged_figure_is_not_an_unreported_outcome():
    def merge(book):
        for block in "E2:E3", "F2:F3":
            book["Data"].merge_cells(block)

    head = ["study", "n", "y1", "se1", "y2", "se2"]
    content = workbook(merge, Data=[head, ["A", 9, 1, 1, 2, 1], ["B", 9, 3, 1]])
    with pytest.warns(DataWarning, match="merged cells: 2 under 'y2' in row 2"):
        assert read_outcomes(content)["y2"].tolist() == [2, 2]


def test_line_breaks_in_headers_and_dates_for_years():
    frame = read_studies(CASES / "line_break_and_date.xlsx")
    assert frame[["study", "tp", "year"]].to_numpy().tolist() == [
        ["Alder 2011", 18, 2011],
        ["Birch 2012", 30, 2012],
    ]
    shown_as_date = ["Lee", datetime.datetime(1905, 6, 26), 1, 2, 3, 4]
    content = workbook(Data=[["author", "year", *TABLE[0][1:]], shown_as_date])
    assert rows(content)[0][0] == "Lee 2004"


def test_sheets_are_found_without_openpyxls_private_path(monkeypatch):
    content, load = workbook(Data=TABLE), openpyxl.load_workbook

    def renamed(*args, **options):
        book = load(*args, **options)
        for sheet in book.worksheets:
            path = sheet.__dict__.pop("_worksheet_path")
            sheet._get_source = lambda path=path: book._archive.open(path)
        return book

    monkeypatch.setattr(openpyxl, "load_workbook", renamed)
    assert rows(content) == ROWS
