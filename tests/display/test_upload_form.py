"""The blank templates and the upload form."""

import re
from datetime import UTC, datetime
from html import unescape
from urllib.parse import unquote

import pytest

import filedrawer as fd
from filedrawer.display import templates, upload
from filedrawer.reading import read_table

ROWS = {
    "studies": "Lee,25,1,8,25",
    "thresholds": "Lee,1,25,5,8,21\nLee,2,20,1,13,25",
    "survival": "Lee,3,40,60,0.7,0.85,2,1,4,5",
    "outcomes": "Lee,80,0.3,0.1,2,0.5",
    "trials": "Lee,Death,9,80,20,82,,,,,\nLee,Pain,,80,,82,5,2,6,2,MD",
}


def feed(form, name, content):
    file = {"name": name, "type": "text/csv", "size": len(content), "content": memoryview(content)}
    form.children[0].children[0].value = [{**file, "last_modified": datetime.now(UTC)}]
    return form.children[1].value


@pytest.mark.parametrize("kind", ROWS)
def test_a_filled_template_is_read_as_its_kind(kind):
    link = re.search(f'"{kind}-template.csv" href="data:text/csv,([^"]+)"', templates().data)
    assert read_table((unquote(link[1]) + ROWS[kind]).encode()).kind == kind


def test_an_upload_gives_the_report_and_a_bad_one_replaces_it(monkeypatch):
    monkeypatch.delenv("FILEDRAWER_STATIC", raising=False)
    form, content = upload(prevalence=0.1), b"study,tp,fp,fn,tn\nLee,25,1,8,25\nRoy,17,3,4,11\n"
    shown = feed(form, "mine.csv", content)
    page = fd.make_report(content, name="mine.csv", prevalence=0.1).html
    assert 'download="mine-report.html"' in shown
    assert page.split("<head>")[1] in unescape(shown)
    shown = feed(form, "wrong.csv", b"<i>,b\n1,2\n")
    assert "No report" in shown and "&lt;i&gt;" in shown and "<iframe" not in shown


def test_the_form_names_an_option_as_its_own_keyword(monkeypatch):
    monkeypatch.delenv("FILEDRAWER_STATIC", raising=False)
    shown = feed(upload(time=3), "mine.csv", b"tp,fp,fn,tn\n25,1,8,25\n17,3,4,11\n")
    assert "to which time= does not apply" in shown


def test_the_form_shows_a_sample(monkeypatch):
    monkeypatch.delenv("FILEDRAWER_STATIC", raising=False)
    form = upload()
    form.children[0].children[1].value = "survival"
    assert "reconstructed" in form.children[1].value and "<iframe" in form.children[1].value
    assert "to_csv(" in form.children[1].value


def test_the_site_gets_a_sentence_instead_of_a_dead_button(monkeypatch):
    monkeypatch.setenv("FILEDRAWER_STATIC", "1")
    assert "In the live notebook" in upload().data


def test_the_same_file_replaces_a_sample(monkeypatch):
    monkeypatch.delenv("FILEDRAWER_STATIC", raising=False)
    form = upload()
    (button, _), result = form.children[0].children, form.children[1]
    file = {"name": "a.csv", "type": "", "size": 0, "content": memoryview(b"")}
    file["last_modified"] = datetime.now(UTC)
    for _ in range(2):
        result.value = "A sample's report"
        button.value = [file]
        assert "is empty" in result.value
