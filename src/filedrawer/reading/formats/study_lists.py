"""The lists of studies in a Cochrane data package: included, ongoing and awaiting classification.

Each may have a table, with a row for each study, and a file of references in RIS format, whose
tag ``NS`` names the study. Older packages have a table only for the included studies.
"""

import csv
import html
import io
import re
import zipfile

from filedrawer.tables.cells import text_of

_TABLE = re.compile(r"(?:(ongoing|awaiting|excluded)-)?study-information\.csv$")
_REFERENCES = re.compile(r"(included|ongoing|awaiting)\.ris$")
_STUDY_OF_REFERENCE = re.compile(r"^NS  - (.*)", re.MULTILINE)


def lists_in(archive: zipfile.ZipFile) -> dict[str, tuple[str, ...]]:
    """Return the names in each list that the package has, under a word such as "ongoing"."""
    tables, references = {}, {}
    for part in archive.infolist():
        name = part.filename.lower()
        if "__macosx" in name:
            continue
        if found := _TABLE.search(name):
            tables[found[1] or "included"] = _first_column(_text_of(archive, part))
        elif found := _REFERENCES.search(name):
            references[found[1]] = _STUDY_OF_REFERENCE.findall(_text_of(archive, part))
    # A study may have no reference, so its table comes first.
    lists = {kind: tables.get(kind) or references.get(kind) for kind in (*tables, *references)}
    return {kind: distinct_names(names) for kind, names in lists.items() if names}


def distinct_names(names: list[str]) -> tuple[str, ...]:
    """Return each name once, as it is spelt in the table of trials."""
    return tuple(dict.fromkeys(filter(None, (text_of(html.unescape(name)) for name in names))))


def _text_of(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> str:
    with archive.open(part) as file:
        return file.read(part.file_size).decode("utf-8-sig", errors="replace")


def _first_column(text: str) -> list[str]:
    """The studies of a table as RevMan saved it. One in another form is passed over."""
    try:
        cells = [row[0] for row in csv.reader(io.StringIO(text, newline="")) if row]
    except csv.Error:
        return []
    return cells[1:] if cells[:1] == ["Study"] else []
