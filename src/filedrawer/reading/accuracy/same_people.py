"""Which rows are of the same people, and which columns go with that.

Rows with the same numbers of diseased and healthy people are almost surely the same people. But one
pair of equal totals is common by chance, so nothing is concluded from fewer than two.
"""

from collections.abc import Hashable

import numpy as np

from filedrawer.reading.kinds import OFFERED
from filedrawer.tables import names
from filedrawer.tables.facts import FACTS
from filedrawer.tables.finishing import SET_ASIDE
from filedrawer.tables.labels import holds_citations, holds_names
from filedrawer.tables.numbers import peek
from filedrawer.tables.rows import Rows
from filedrawer.tables.threshold_signs import Figures, Keys, are_codes

AGREEMENT = 0.8  # between a column's repeats and those of the totals, for it to be the study
_LONGEST_LABEL = 60  # anything longer describes a study, and is the last choice to name it


def count_repeats(*columns: Keys) -> int:
    """Count the rows that repeat an earlier one in all these columns."""
    return len(columns[0]) - len(set(zip(*columns, strict=True)))


def people_of(figures: Figures) -> list[Hashable]:
    """Give each row its totals or, if they are unknown, a key of its own."""
    ill, well = figures("tp") + figures("fn"), figures("fp") + figures("tn")
    if np.isnan(ill + well).any():
        ill, well = np.fmax(ill, figures("diseased")), np.fmax(well, figures("healthy"))
        ill, well = np.fmax(ill, figures("n") - well), np.fmax(well, figures("n") - ill)
    pairs = enumerate(zip(ill.tolist(), well.tolist(), strict=True))
    return [pair if sum(pair) > 0 else i for i, pair in pairs]


def running(rows: Rows, header: str | None) -> list[str]:
    """Return a column in one letter case, with each blank continuing the cell above."""
    filled, above = [], ""
    for text in rows.texts(header):
        if text:
            above = text.casefold()
        filled.append(above)
    return filled


def spare_columns(rows: Rows) -> list[str]:
    """List the columns that have no role, unless as labels that were not used."""
    taken = {*rows.roles.settled.values(), *rows.roles.aside, *FACTS}
    roles = set(OFFERED["studies"]) - {"study"}
    free = (name for name in rows.cells if name not in taken and not name.endswith(SET_ASIDE))
    return [name for name in free if not names.roles_of(name) & roles]


def study_columns(rows: Rows, people: Keys) -> list[str]:
    """List the columns whose repeats best match those of the totals: names before numbers."""
    ranks, links = {}, count_repeats(people)
    for name in spare_columns(rows) if links > 1 else ():
        texts = running(rows, name)
        agreement = 2 * count_repeats(texts, people) / (links + count_repeats(texts))
        if agreement >= AGREEMENT and len(set(texts)) > 1:
            # A size or a prevalence is constant within the groups too, but names no study.
            named = holds_names(rows, name)
            if named or "study" in names.roles_of(name) or are_codes(peek(rows, name)):
                ranks[name] = (agreement, holds_citations(rows, name), named)
    best = (name for name in sorted(ranks) if ranks[name] == max(ranks.values()))
    return sorted(best, key=lambda name: max(map(len, rows.texts(name))) > _LONGEST_LABEL)


def left_alike(rows: Rows, groups: Keys) -> dict[str, float]:
    """Return the share of the groups' repeats that each column fails to tell apart, least first."""
    left = {name: count_repeats(groups, rows.texts(name)) for name in spare_columns(rows)}
    links = count_repeats(groups)
    return {name: left[name] / links for name in sorted(left, key=left.__getitem__)}


def recurs(rows: Rows, header: str) -> bool:
    """Tell whether a column sorts the rows into a few kinds, as tests do."""
    return count_repeats(running(rows, header)) >= len(rows) / 2


def result_keys(rows: Rows, studies: Keys) -> list[Hashable]:
    """Say what each row is a result of: a study, and any test and threshold."""
    details = (rows.find(role, optional=True) for role in ("test", "threshold"))
    return list(zip(studies, *(running(rows, name) for name in details), strict=True))
