"""Signs that a file counts the same people twice, in one study or under two labels."""

import re
from collections import Counter
from collections.abc import Hashable
from functools import partial

import numpy as np

from filedrawer.notes import Note, Option, listing
from filedrawer.reading.accuracy.same_people import (
    AGREEMENT,
    count_repeats,
    left_alike,
    people_of,
    recurs,
    result_keys,
    running,
    spare_columns,
    study_columns,
)
from filedrawer.tables import names
from filedrawer.tables.labels import holds_names
from filedrawer.tables.log import Log
from filedrawer.tables.numbers import peek, peek_at_role
from filedrawer.tables.rows import Rows
from filedrawer.tables.threshold_signs import Keys, likeness

_BEYOND_CHANCE = 0.4  # of studies that repeat another's totals; real reviews reach 0.2
_LEAST_COPIED = 50  # people in a table for another to be unlikely to equal it by chance
_AFTER_YEAR = re.compile(r"(?<=\D(?:19|20)\d\d).*")


def warn_of_same_people(rows: Rows, log: Log) -> None:
    """Warn where a file seems to count the same people twice, in one study or under two labels."""
    if "tp" in rows.figures and count_repeats(people := people_of(rows.figures.__getitem__)):
        _warn_within_studies(rows, log, people)
        _warn_between_studies(rows, log, people)


def _repeated(rows: Rows, keys: Keys, times: Counter[Hashable]) -> str:
    return rows.places(np.array([times[key] > 1 for key in keys]), 6)


def _warn_within_studies(rows: Rows, log: Log, people: Keys) -> None:
    groups = list(zip(result_keys(rows, rows.studies), people, strict=True))
    if not count_repeats(groups):
        return
    telling = [name for name, left in left_alike(rows, groups).items() if left < 1]
    warning = Note(
        "Rows of one study have the same totals, so the same people are probably counted twice: "
        f"{_repeated(rows, groups, Counter(groups))}.",
        f" They differ in {listing(map(repr, telling))}." if telling else "",
        code="same_people",
    )
    rising = tuple(
        h for h in telling if likeness(h, peek(rows, h), groups, partial(peek_at_role, rows))
    )
    kinds = tuple(name for name in telling if recurs(rows, name))
    for role, among in ("threshold", rising), ("test", kinds):
        if among and not rows.has(role):
            warning += Note(
                f" Name a {role} as in ", Option("columns", {role: among[0]}, among), "."
            )
    log.warn(warning + " Leave out a row, such as 'row 3', with " + Option("exclude") + ".")


def _warn_between_studies(rows: Rows, log: Log, people: Keys) -> None:
    studies = rows.studies

    def links(keys: Keys) -> int:
        """Count the rows of different studies that have the same totals and the same key."""
        return count_repeats(keys, people) - count_repeats(keys, people, studies)

    found = tuple(h for h in study_columns(rows, people) if links(running(rows, h)) > 1)
    if not (found or rows.has("study")):  # a study's totals may differ a little between tests
        texts = {h: running(rows, h) for h in spare_columns(rows) if holds_names(rows, h)}
        least = max(2, AGREEMENT * links(people))
        found = tuple(h for h in texts if len(set(texts[h])) > 4 and links(texts[h]) >= least)
    tp, fp, fn, tn = (rows.figures[cell] for cell in names.CELLS)
    alone = -1 - np.arange(len(rows))  # keys that match no other row's
    uneven = np.where(tp + fn == fp + tn, alone, 0)  # equal arms are often by design
    large = np.where(tp + fp + fn + tn < _LEAST_COPIED, alone, uneven)
    starts = [(study[:3], totals) for study, totals in zip(studies, people, strict=True)]
    times = Counter(starts)
    alike = [start if times[start] > 2 else i for i, start in enumerate(starts)]
    if (
        found
        or links(alike)  # a label mistyped in one of a study's rows
        or links([_AFTER_YEAR.sub("", study) for study in studies]) > 1  # "Lee 2004, day 2"
        or links(uneven.tolist()) >= max(2, _BEYOND_CHANCE * len(set(studies)))
        or links(list(zip(large, tp, fp, strict=True)))  # one table under two labels
    ):
        owners = Counter(totals for _, totals in set(zip(studies, people, strict=True)))
        option = Note("use ", Option("columns", {"study": found[0]}, found)) if found else ""
        warning = (
            "Rows that were read as different studies have the same totals: "
            f"{_repeated(rows, people, owners)}. If they are the same people, "
        )
        log.warn(Note(warning, option or "give them one label", ".", code="same_totals"))
