"""The stages of a reading, in order."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pandas as pd

from filedrawer.checks import check_choice, refusal
from filedrawer.errors import DataError
from filedrawer.notes import ForPython, Note, Option, code_of, listing, message_of, parts_of
from filedrawer.reading.account import Account, account_of
from filedrawer.reading.accuracy.steps import check_accuracy
from filedrawer.reading.formats.detect import sheets_of
from filedrawer.reading.formats.frames import read_frame
from filedrawer.reading.formats.sources import Sheet, Source, content_of
from filedrawer.reading.kinds import DESCRIPTIONS, NEEDED, nearest_kind, roles_of_any_kind
from filedrawer.reading.layout.body import Layout, lay_out
from filedrawer.reading.layout.finding import Header, find_table, require_headers, roles_in
from filedrawer.reading.layout.titles import titles_of
from filedrawer.reading.offers import ROWS_TRIED, advise_on_columns
from filedrawer.reading.request import (
    Request,
    checked_answers,
    checked_columns,
    checked_filter,
    checked_measure,
    refuse_options_of_other_kinds,
)
from filedrawer.reading.survival import check_survival_file
from filedrawer.reading.trials.steps import check_trials
from filedrawer.reading.two_outcomes import check_two_outcomes
from filedrawer.tables import Table
from filedrawer.tables.cells import as_texts, text_of
from filedrawer.tables.log import Log
from filedrawer.tables.names import LOGITS, Kind, distinct, mentions
from filedrawer.tables.rows import Exclusions, Roles, Rows
from filedrawer.tables.side_by_side import unstack
from filedrawer.tables.studies import has_logits


class FoundTable(NamedTuple):
    """A file's kind of table, the table itself, and how it was read."""

    kind: Kind
    table: Table
    account: Account


def read_table(
    source: Source | pd.DataFrame,
    *,
    kind: Kind | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    ratio: str | Sequence[str] = (),
    where: Mapping[str, str | Sequence[str]] | None = None,
    exclude: str | Sequence[str] | None = None,
    counts: str = "exact",
    comparison: str | int | None = None,
    measure: str | Mapping[str, str] | None = None,
    split: str | Sequence[str] | None = None,
    answers: Mapping[str, str] | None = None,
    subgroup: str | None = None,
) -> FoundTable:
    """Read a file of any kind, recognising which from its headers unless `kind` is given.

    2x2 tables are of kind "thresholds" when some study reports one test at two or more numeric
    thresholds. `where` is applied before the kind is settled and before the figures are checked.
    The other parameters are those of the public readers. A refusal carries an account too, for
    `account_in`, once the sheet is known.
    """
    check_choice("counts", counts, ("exact", "nearest"))
    request = Request(
        kind=kind,
        sheet=sheet,
        columns=checked_columns(columns, kind),
        where=checked_filter(where),
        exclude=[name for name in as_texts(exclude) if name],
        nearest=counts == "nearest",
        ratio=ratio,
        comparison=text_of(comparison),
        measure=checked_measure(measure),
        split=[name for name in as_texts(split) if name],
        answers=checked_answers(answers),
        subgroup=text_of(subgroup),
    )
    if isinstance(source, pd.DataFrame):
        sheets = [read_frame(source)]
    else:
        content = content_of(source)
        sheets = sheets_of(
            content, sheet, encoding, lambda row: len(roles_in(row.cells, request.chosen))
        )
    return _read_sheets(sheets, request)


def _read_sheets(sheets: list[Sheet], request: Request, *, advise: bool = True) -> FoundTable:
    wanted: Kind | None = "studies" if request.kind == "thresholds" else request.kind
    sheet, header = find_table(sheets, wanted, request.chosen, request.sheet)
    kind = wanted or (header.kinds or [nearest_kind(header.names)])[0]
    log, rows = Log(answers=request.answers), _headers_alone(header)
    try:
        require_headers(header, request.chosen)
        layout = lay_out(sheet, header, request.chosen, log)
        sheet, rows = layout.sheet, _rows_to_check(layout, request)
        if len(sheets) > 1 or (sheet.name and str(request.sheet).isdecimal()):
            log.note(f"The table was read from sheet {sheet.name!r}.")
        _refuse_other_kinds(rows, log, header, kind, guessed=request.kind is None)
        refuse_options_of_other_kinds(request, kind)
        if kind == "studies":
            if not has_logits(rows):
                rows = unstack(rows, log)
            kind, table = check_accuracy(rows, log, request)
        elif kind == "survival":
            table = check_survival_file(rows, log, request)
        elif kind == "outcomes":
            table = check_two_outcomes(rows, log, request)
        else:
            trials = check_trials(rows, log, request, titles_of(sheet, header))
            table = trials.table
    except DataError as error:
        if advise and code_of(message_of(error)) in ("no_kind", "no_column"):
            works = partial(_can_be_read, sheet, header, request)
            kind, advice = advise_on_columns(message_of(error), rows, kind, works)
            error.args = (advice,)
        names = tuple(one.name for one in sheets if one.rows)
        if kind not in header.kinds and len(names) > 1 and request.sheet is None:
            lead = f"Of the sheets {listing(map(repr, names))}, {sheet.name!r} comes nearest. "
            choice = Note(lead, "For another, use ", Option("sheet", among=names), ". ")
            error.args = (choice + message_of(error),)
        vars(error)["account"] = account_of(sheet, header, rows, log, kind)
        raise
    account = account_of(sheet, header, rows, log, kind, table)
    if kind == "trials":
        account = account._replace(
            pooled=trials.pooled, excluded=trials.excluded, observational=trials.observational
        )
    return FoundTable(kind, table, account)


def _can_be_read(
    sheet: Sheet, header: Header, request: Request, columns: Mapping[str, str]
) -> bool:
    """Try a choice of columns on the first rows. It may lead on to the choice of a comparison."""
    first_rows = sheet._replace(rows=sheet.rows[: header.position + 1 + ROWS_TRIED])
    request = request._replace(columns={**request.columns, **columns}, where={}, exclude=())
    try:
        with warnings.catch_warnings(action="ignore"):
            _read_sheets([first_rows], request, advise=False)
    except DataError as error:
        parts = parts_of(message_of(error))
        return any(isinstance(part, Option) and part.name == "comparison" for part in parts)
    return True


def _headers_alone(header: Header) -> Rows:
    """All that can be said of a sheet before it is laid out."""
    names = tuple(distinct(header.names))
    roles = Roles(names, roles_of_any_kind)
    return Rows(cells=dict.fromkeys(names), origins=[], roles=roles, labels=[], studies=[])


def _rows_to_check(layout: Layout, request: Request) -> Rows:
    """The rows of a layout, with what the user said of its columns, its rows and its counts."""
    exclusions = Exclusions({name.casefold(): name for name in request.exclude})
    rows = replace(layout.rows(), exclusions=exclusions, nearest=request.nearest)
    for role, header in request.columns.items():
        if not header:
            rows = rows.without_role(role)
    return rows


def _refuse_other_kinds(rows: Rows, log: Log, header: Header, kind: Kind, guessed: bool) -> None:
    """Refuse headers that show another kind of table than the one wanted, or none."""
    if kind in header.kinds:
        return
    if header.kinds:
        fact = f"The file holds {DESCRIPTIONS[header.kinds[0]]}, not {DESCRIPTIONS[kind]}."
        raise refusal(fact, ForPython(f" Read it with read_{header.kinds[0]}."))
    if any(name.startswith(("Domain (judgement)", "E(logitSe)")) for name in header.names):
        raise DataError(
            "This file of a Cochrane data package has no 2x2 tables. Give the whole zip, or "
            "the file whose name ends in study-test-data.csv or data-rows.csv."
        )
    if guessed:
        advice = f"The headers match no kind of table: {listing(DESCRIPTIONS.values())}."
        logits = kind == "studies" and any(mentions(name, "logit") for name in header.names)
        rows.require(LOGITS if logits else NEEDED[kind], Note(advice, log.warned(), code="no_kind"))
