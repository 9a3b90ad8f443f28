"""Every download of the page, made by the page's own Python."""

import io
import json
import zipfile

import analyse
import docx
import pytest
import shell
from controls import in_words
from visitor import SMALL, Page

from filedrawer.notes import Note, Option
from filedrawer.report.review import unpack


@pytest.mark.parametrize("name", [*analyse.SAMPLES, *analyse.EXAMPLES])
def test_every_download_of_every_sample_and_template(name):
    if name in analyse.SAMPLES:
        page = Page(analyse.saved_sample(name))
    else:
        page = Page(analyse.EXAMPLES[name]["table"].encode())
    session, reply, _ = page.analyse()
    files = {}
    for suffix in ".docx", ".html", ".zip", ".json", ".filedrawer":
        file_name, files[suffix], problem = session.save(page.content, page.state, suffix)
        assert problem == "" and file_name.endswith(suffix)
    assert files[".html"].decode() == reply["html"]
    assert docx.Document(io.BytesIO(files[".docx"])).tables
    archive = zipfile.ZipFile(io.BytesIO(files[".zip"]))
    assert archive.testzip() is None and any(one.endswith(".csv") for one in archive.namelist())
    assert json.loads(files[".json"])["kind"] == page.view["kind"]
    assert unpack(files[".filedrawer"]).content == page.content


def test_any_note_can_be_put_in_words():
    assert in_words(Note()) == in_words(Note("")) == in_words("") == ""
    assert in_words(Note(Option("sheet"), " says.")) == "The option “Sheet” says."


def test_a_failed_download_is_explained_and_costs_no_other(monkeypatch):
    page = Page(SMALL)
    session, reply, _ = page.analyse()
    with monkeypatch.context() as broken:
        broken.setattr(shell, "bytes_of", lambda *_: 1 / 0)
        problem = session.save(page.content, page.state, ".docx")[2]
    assert "not written" in problem and "ZeroDivisionError" in problem
    assert session.save(page.content, page.state, ".html")[1].decode() == reply["html"]
