"""The Word file and the zip: what they hold, and what they may replace."""

import csv
import io
import os
import subprocess
import sys
import zipfile
from xml.etree import ElementTree

import docx
import matplotlib.pyplot as plt
import pytest
from PIL import Image

import filedrawer as fd
from filedrawer.notes import Note, Option
from filedrawer.report import Report
from filedrawer.report.document.blocks import (
    Document,
    FigureBlock,
    HeadingBlock,
    QuotationBlock,
    Section,
    TableBlock,
)
from filedrawer.report.pipeline import bytes_of, document_of

LABELS = ["=1+1", "<w:p>&amp;", "@COS(A1)", "王 {{ 1 + 1 }} $x$", "-2+3", "+cmd|' /C calc'!A0"]


@pytest.fixture(scope="module")
def report():
    return fd.make_report(fd.load("telomerase").head(6).assign(study=LABELS))


def holding(*blocks, source=None, title="Review"):
    parts = {"subject": "", "origin": None, "paragraph": QuotationBlock("", [])}
    document = Document(title=title, sections=[Section("Results", list(blocks))], **parts)
    return Report(document, dict, source, lambda step: None)


def in_word(report):
    return docx.Document(io.BytesIO(bytes_of(report, ".docx")))


def members(report):
    with zipfile.ZipFile(io.BytesIO(bytes_of(report, ".zip"))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows_of(content):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig"), newline="")))


def printed(report, kind):
    sections = document_of(report).numbered()
    return [block for one in sections for block in one.blocks if isinstance(block, kind)]


def test_word_has_every_heading_table_figure_and_caption(report):
    word, tables = in_word(report), printed(report, TableBlock)
    headings = [p.text for p in word.paragraphs if p.style.name == "Heading 1"]
    assert headings == [one.title for one in document_of(report).numbered()]
    for table, block in zip(word.tables, tables, strict=True):
        assert [cell.text for cell in table.rows[-1].cells] == list(block.rows[-1])
    assert any([cell.text for cell in one.columns[0].cells[1:]] == LABELS for one in word.tables)
    assert len(word.inline_shapes) == len(printed(report, FigureBlock)) > 3
    captions = [p._p.xpath(".//w:t/text()") for p in word.paragraphs if p.style.name == "Caption"]
    labels = ["".join(caption).partition(". ")[0] for caption in captions]
    assert labels == [block.label for block in printed(report, TableBlock | FigureBlock)]
    assert {"Table 1", "Table 2", "Figure 1", "Table A1"} <= set(labels)
    assert all(report.html.count(f"<strong>{label}.</strong>") == 1 for label in labels)
    assert report.results["paragraph"].splitlines()[0] in "\n".join(p.text for p in word.paragraphs)


def test_the_zip_has_each_figure_twice_and_each_table(report):
    files = members(report)
    for figure in printed(report, FigureBlock):
        stem = figure.label.lower().replace(" ", "-")
        points = float(ElementTree.fromstring(files[f"{stem}.svg"]).get("width").removesuffix("pt"))
        image = Image.open(io.BytesIO(files[f"{stem}.png"]))
        assert round(image.info["dpi"][0]) == 300 and abs(image.width - points / 72 * 300) < 1.01
        assert figure.caption in files["captions.txt"].decode()
    tables = [rows_of(content) for name, content in files.items() if name.endswith(".csv")]
    assert len(tables) == len(printed(report, TableBlock))
    guarded = ["'" + label if label[0] in "=+-@" else label for label in LABELS]
    assert guarded in [[row[0] for row in rows[1:]] for rows in tables]


def test_a_formula_stays_text_and_a_negative_number_a_number():
    numbers, formulas = ["-1.5", "-3", "-1.2e-07", "-4.0%"], ["\t=A1", "\r-1+1", "＝1", "-1-1", "-"]
    cells = [*numbers, *formulas, "-1.04 (-2.5 to 0.3)", 'a,"b"\nc']
    table = TableBlock("", ["=head", "x"], [[cell, ""] for cell in cells])
    header, *rows = rows_of(members(holding(table))["table-1.csv"])
    expected = [*numbers, *("'" + cell for cell in formulas), "−1.04 (−2.5 to 0.3)", 'a,"b"\nc']
    assert header == ["'=head", "x"] and [row[0] for row in rows] == expected


def test_spanning_cells_footnotes_and_options_reach_every_format():
    advice = Note("Give ", Option("prevalence"), ".")
    rows = [["All"], ["x", advice, ""]]
    table = TableBlock("Findings.", ["a", "b", "c"], rows, ["", "Per 1000", "Per 1000"], advice)
    report, worded = holding(HeadingBlock("Part"), table), "Give the option “prevalence”."
    word = in_word(report)
    grid = [[cell.text for cell in row.cells] for row in word.tables[0].rows]
    assert grid == [["", "Per 1000", "Per 1000"], ["a", "b", "c"], ["All"] * 3, ["x", worded, ""]]
    assert word.paragraphs[-1].text == worded and report.html.count(worded) == 2
    assert '<th colspan="2">Per 1000' in report.html and "<h3>Part" in report.html
    header = ["a", "Per 1000: b", "Per 1000: c"]
    assert rows_of(members(report)["table-1.csv"]) == [header, ["All", "", ""], ["x", worded, ""]]


def test_every_word_cell_is_as_wide_as_the_columns_that_it_spans():
    rows = [["All"], ["A study with a long label", "1", "0.5 (0.1 to 0.9)", "2"]]
    block = TableBlock("", list("abcd"), rows, ["", "Per 1000", "Per 1000", "Last"])
    word = in_word(holding(block))
    table, page = word.tables[0], word.sections[0]
    a, b, c, d = (column.width for column in table.columns)
    assert a > c > b
    room = page.page_width - page.left_margin - page.right_margin
    assert a + b + c + d == pytest.approx(room, rel=0.001)
    assert [[cell.width for cell in row.cells] for row in table.rows] == [
        [a, b + c, b + c, d],
        [a, b, c, d],
        [a + b + c + d] * 4,
        [a, b, c, d],
    ]


def test_control_characters_and_a_failed_figure_spoil_no_file():
    odd = "a\x00\x1b\udcff\uffffb"
    studies = fd.load("telomerase").head(2).assign(study=["a\x1b\x07b", "x" * 20_000])
    forest = FigureBlock(odd, odd, "", lambda: fd.plot.forest(studies))
    broken = FigureBlock("", "", "", lambda: fd.plot.forest(studies.head(0)))
    report = holding(odd, TableBlock(odd, [odd], [[odd]]), forest, broken, title=odd)
    word, files = in_word(report), members(report)
    assert word.paragraphs[0].text == word.tables[0].cell(0, 0).text == "a" + "\ufffd" * 4 + "b"
    assert len(word.inline_shapes) == 1 and "Figure not drawn" in word.paragraphs[-1].text
    assert "a  b" in ElementTree.fromstring(files["figure-1.svg"]).itertext()
    assert b"Figure not drawn" in files["captions.txt"] and "\x00" not in report.html


def test_a_very_tall_figure_runs_over_pages_and_is_drawn_once():
    drawn = []
    report = holding(FigureBlock("", "", "", lambda: drawn.append(plt.figure(figsize=(1, 20)))))
    heights = [shape.height.inches for shape in in_word(report).inline_shapes]
    assert len(heights) == 3 and max(heights) <= 9 and sum(heights) == pytest.approx(20)
    assert report.html and members(report) and len(drawn) == 1


@pytest.mark.parametrize("name", ["review.docx", "review.ZIP"])
def test_only_an_untouched_report_is_replaced(tmp_path, name):
    path = tmp_path / name
    holding().save(path)
    holding(title="Second").save(path)
    assert path.read_bytes() == bytes_of(holding(title="Second"), path.suffix.lower())
    with pytest.raises(fd.DataError, match="being analysed"):
        holding(source=path).save(path)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("mine.csv", "tp,fp")
    manuscript = io.BytesIO()
    docx.Document().save(manuscript)
    for content in (path.read_bytes(), manuscript.getvalue(), b"PK\x03\x04 cut short"):
        path.write_bytes(content)
        with pytest.raises(fd.DataError, match="left alone"):
            holding().save(path)
        assert path.read_bytes() == content


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    holding().save(path := tmp_path / "review.docx")
    before = path.read_bytes()

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        holding(title="Second").save(path)
    assert path.read_bytes() == before and list(tmp_path.iterdir()) == [path]


def test_no_format_needs_what_a_browser_lacks_or_is_slow_to_import(tmp_path):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['lxml', 'docx', 'seaborn']))\n"
        "import filedrawer as fd\n"
        "fd.make_report(fd.load('telomerase').head(2)).save('review.docx')"
    )
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path)
    assert len(docx.Document(tmp_path / "review.docx").inline_shapes) >= 2
