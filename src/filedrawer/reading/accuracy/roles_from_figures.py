"""The study, the threshold and the test, where no header names them.

A column that is constant within rows of the same people is the study. A number that rises within
them as the positives fall is a threshold, and anything else that tells them apart is the test.
"""

from functools import partial

from filedrawer.notes import Note, Option, listing
from filedrawer.reading.accuracy.same_people import (
    count_repeats,
    left_alike,
    people_of,
    recurs,
    result_keys,
    running,
    study_columns,
)
from filedrawer.tables import names
from filedrawer.tables.labels import holds_names, label_column
from filedrawer.tables.log import Log
from filedrawer.tables.numbers import peek, peek_at_role
from filedrawer.tables.rows import Rows
from filedrawer.tables.threshold_signs import NEARLY_ALL, Keys, Likeness, likeness


def infer_roles(rows: Rows, log: Log) -> Rows:
    """Choose the study, threshold or test where the figures leave no doubt and no header does."""
    people = people_of(partial(peek_at_role, rows))
    if count_repeats(people) < 2:
        return rows
    label = label_column(rows)
    weak = "study" not in rows.roles.settled and not (label and holds_names(rows, label))
    if weak and not (label and count_repeats(running(rows, label), people) > 0):
        if not (found := study_columns(rows, people)):
            return rows
        label = found[0]
        rows = log.assign(
            rows, "study", label, "rows that share a value there have the same totals"
        )
        if len(found) > 1:
            log.warn(
                f"{listing(map(repr, found))} fit the studies equally well. To choose, use "
                + Note(Option("columns", {"study": found[1]}, among=tuple(found)), ".")
            )
    results = result_keys(rows, running(rows, label))
    groups = list(zip(results, people, strict=True))
    if label and count_repeats(groups) >= max(2, count_repeats(results) / 2):
        return _infer_rows(rows, log, groups)
    return rows


def _infer_rows(rows: Rows, log: Log, groups: Keys) -> Rows:
    """Find the threshold or the test among the columns that tell apart the same people's rows."""
    telling = [name for name, left in left_alike(rows, groups).items() if left <= 1 - NEARLY_ALL]
    if not (rows.has("threshold") or "threshold" in rows.roles.settled):
        ranks = {
            one: likeness(one, peek(rows, one), groups, partial(peek_at_role, rows))
            for one in telling
        }
        best = [one for one in telling if ranks[one] == max(*ranks.values(), Likeness.CODES)]
        if len(best) == 1:
            rows = log.assign(
                rows, "threshold", best[0], "a study's positives move one way as it rises"
            )
        if best:
            return rows
    tests = {name: running(rows, name) for name in telling if recurs(rows, name)}
    if tests and not (rows.has("test") or "test" in rows.roles.settled):
        joint = count_repeats(*tests.values())
        if all(count_repeats(texts) == joint for texts in tests.values()):  # they say the same
            test = min(tests, key=lambda name: (not holds_names(rows, name), name))
            rows = log.assign(
                rows, "test", test, "it alone tells apart the rows of the same people"
            )
    return rows


def doubt_tests(rows: Rows, log: Log) -> Rows:
    """Query a column of tests that groups few studies. It may describe how each did one test."""
    header, label = rows.find("test", optional=True), label_column(rows)
    if header is None or "test" in rows.roles.settled or "Test number" in rows.cells:
        return rows
    studies: Keys = running(rows, label) if label else range(len(rows))
    tests = running(rows, header)
    count, size = len(set(tests)), len(set(studies))
    if count <= max(2, size / 2) or count_repeats(studies, tests) < count_repeats(studies):
        return rows
    shared = set.intersection(*(set(names.words(test).split()) for test in tests))
    fact = f"Column {header!r} has {count} different values for {size} studies, "
    if count == size and any(len(word) > 1 for word in shared - {"test", "assay", "index"}):
        log.read(header, "", keep=True)
        rows = rows.without_role("test")
        cure = "so it was read as describing one test. If they are different tests, use "
    else:
        cure = "and each was read as a test of its own. If they are all one test, use "
    other = "" if rows.has("test") else header
    log.warn(Note(fact, cure, Option("columns", {"test": other}, among=(other,)), "."))

    return rows
