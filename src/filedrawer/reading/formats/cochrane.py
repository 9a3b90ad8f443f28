"""The Cochrane Library's data packages.

In a review of trials, ``data-rows`` has the analyses, and their settings have a file of their own.
In one of accuracy, ``study-test-data`` has a row for each study and test, with covariates;
``data-rows`` repeats those tables in every analysis; and ``risk-of-bias`` has QUADAS-2.
"""

import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import dropwhile

from filedrawer.errors import DataError
from filedrawer.notes import Note, listing
from filedrawer.reading.formats.data_rows import OF_SUBGROUP, OVERALL, SETTINGS, spelled
from filedrawer.reading.formats.sources import SAVE_AS, Row, Sheet, gather_rows
from filedrawer.reading.formats.study_lists import distinct_names, lists_in
from filedrawer.reading.review import Listed
from filedrawer.tables import limits
from filedrawer.tables.cells import text_of
from filedrawer.tables.limits import check_size

TABLE_HEADERS = ("Study", "Test number", "TP", "FP", "FN", "TN")
_SPELLED = {name.lower(): name for name in (*TABLE_HEADERS, "Test", "Test name")}
_QUADAS = {
    "rob_PS": "could the selection .*bias",
    "rob_IT": "could the conduct or interpretation .*bias",
    "rob_RS": "could the reference standard.*bias",
    "rob_FT": "could the (?:patient|participant) flow .*bias",
    "ac_PS": "are there concerns that the included",
    "ac_IT": "are there concerns that the index test",
    "ac_RS": "are there concerns that the target condition",
}
_JUDGEMENT = re.compile(r"Domain \(judge?ment\): ([^?]*)\??:? ?(.*)")
Record = dict[str, str]


def read_package(archive: zipfile.ZipFile, read: Callable[[bytes], Sheet]) -> Sheet:
    """Return a row for each study and test, with its covariates and ratings; or the trials."""
    warnings: list[str] = []

    def records(ending: str, sign: str = "Study") -> list[Record]:
        parts = [
            part
            for part in archive.infolist()
            if part.filename.lower().endswith(f"{ending}.csv") and "__MACOSX" not in part.filename
        ]
        if len(parts) > 1:
            raise DataError("The archive holds several data packages. Give one at a time.")
        if not parts:
            return []
        with archive.open(parts[0]) as file:
            sheet = read(file.read(parts[0].file_size))
        warnings.extend(sheet.warnings)
        texts = (list(map(text_of, row.cells)) for row in sheet.rows)
        top, *rows = list(dropwhile(lambda row: sign not in map(spelled, row), texts)) or [[]]
        names = [_SPELLED.get(name.lower(), spelled(name)) for name in top]
        check_size(len(names), limits.MOST_COLUMNS, "columns")
        return [dict(zip(names, row, strict=False)) for row in rows]

    own, analysed = records("study-test-data"), records("data-rows")
    if not own and not analysed:
        raise DataError(
            "The file is an archive or document, but neither an xlsx workbook nor a Cochrane "
            f"data package. {SAVE_AS}"
        )
    tables = [
        {**row, "test": row.pop("Test", "")} for row in own if row.keys() >= set(TABLE_HEADERS)
    ]
    known = {(row["Study"], row["Test number"]) for row in tables}
    for row in analysed:
        if row.keys() >= set(TABLE_HEADERS) and (row["Study"], row["Test number"]) not in known:
            tables.append(
                {name: row[name] for name in TABLE_HEADERS} | {"test": row.get("Test name", "")}
            )
    if not tables and not any("Analysis name" in row for row in analysed):
        raise DataError("This Cochrane data package has no 2x2 tables, and no analyses of trials.")
    if not tables:
        analysed = _with_settings(analysed, records("estimates-and-settings", "Analysis number"))
        analysed = _with_subtotals(analysed, records("subgroup-estimates", "Analysis number"))
        lists = lists_in(archive)
        if assessed := [row.get("Study", "") for row in records("risk-of-bias")]:
            lists["included"] = distinct_names([*assessed, *lists.get("included", ())])
        return sheet_of_analyses(analysed, lists, warnings)
    ratings = {row.get("Study"): _judgements(row) for row in records("risk-of-bias")}
    given = dict.fromkeys(name for row in tables for name in row if name != "Test")
    rated = (name for domains in ratings.values() for name, by in domains.items() if _rated(by))
    names = list(dict.fromkeys(["Study", "test", *given, *_QUADAS, *rated]))
    check_size(len(tables) * len(names), limits.MOST_CELLS, "cells")

    def rows() -> Iterator[Row]:
        yield Row(1, list(names))
        for number, row in enumerate(tables, start=2):
            for name, by_test in ratings.get(row["Study"], {}).items():
                row[name] = _rating(by_test, row["test"])
            yield Row(number, [row.get(name) for name in names])

    return Sheet(gather_rows(rows()), warnings=tuple(warnings))


def _analysis(row: Record) -> tuple[str | None, str | None]:
    return row.get("Analysis group"), row.get("Analysis number")


def _result(row: Record, headers: Sequence[str]) -> Record:
    """Return a pooled result under other headers, since each trial's has RevMan's."""
    figures = (row.get(name, "") for name in ("Mean", "CI start", "CI end"))
    return dict(zip(headers, figures, strict=True))


def _with_settings(rows: list[Record], settings: list[Record]) -> list[Record]:
    """Add to each row the settings and the result of its analysis."""
    chosen = {
        _analysis(one): {name: one.get(name, "") for name in SETTINGS} | _result(one, OVERALL)
        for one in settings
    }
    return [row | chosen.get(_analysis(row), {}) for row in rows]


def _with_subtotals(rows: list[Record], subtotals: list[Record]) -> list[Record]:
    """Add to each row the result of its subgroup, unless several subgroups have that name."""

    def subgroup(row: Record) -> tuple[str | None, ...]:
        return *_analysis(row), row.get("Subgroup")

    named = Counter(map(subgroup, subtotals))
    results = {
        subgroup(one): _result(one, OF_SUBGROUP) for one in subtotals if named[subgroup(one)] == 1
    }
    return [row | results.get(subgroup(row), {}) for row in rows]


def sheet_of_analyses(
    rows: list[Record], lists: Mapping[str, tuple[str, ...]], warnings: Sequence[str] = ()
) -> Sheet:
    """Lay out a review of trials. `lists` may name its included, ongoing and awaiting studies."""
    absent = None
    if "included" in lists:
        analysed = set(distinct_names([row.get("Study", "") for row in rows]))
        absent = tuple(study for study in lists["included"] if study not in analysed)
    if absent:
        sentence = (
            "These included trials are in no analysis, so their comparison and size are unknown, "
            f"and their gaps are not counted: {listing(absent, None)}. To count one, give it a row."
        )
        warnings = [*warnings, Note(sentence, code="unanalysed")]
    names = list(dict.fromkeys(name for row in rows for name in row))
    table = (Row(i, [row.get(name) for name in names]) for i, row in enumerate(rows, start=2))
    listed = Listed(absent, lists.get("ongoing"), lists.get("awaiting"))
    return Sheet([Row(1, [*names]), *gather_rows(table)], warnings=tuple(warnings), listed=listed)


def _judgements(row: Record) -> dict[str, Record]:
    """Return a study's ratings of each domain, under the group of tests that they concern.

    A question in other words than the usual ones is its own name.
    """
    found: dict[str, Record] = {}
    for header, rating in row.items():
        if rating and (parts := _JUDGEMENT.fullmatch(header[:500])):
            known = (name for name, usual in _QUADAS.items() if re.match(usual, parts[1], re.I))
            found.setdefault(next(known, parts[1]), {})[parts[2]] = rating
    return found


def _rated(by_test: Record) -> bool:
    """Tell a domain's ratings from the yes and no of a signalling question."""
    return any(rating.casefold().startswith(("low", "high")) for rating in by_test.values())


def _rating(by_test: Record, test: str) -> str:
    """Take the group whose words are all in the test's name, or else a rating that all share."""

    def words(text: str) -> set[str]:
        return set(re.findall(r"\w+", text.casefold()))

    fitting = {group: len(words(group)) for group in by_test if words(group) <= words(test)}
    best = max(fitting.values(), default=0)
    ratings = {by_test[group] for group in fitting or by_test if fitting.get(group, 0) == best}
    return ratings.pop() if len(ratings) == 1 else ""
