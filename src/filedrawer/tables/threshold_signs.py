"""Whether a column of numbers behaves as a threshold does, whatever its header."""

from collections.abc import Callable, Hashable, Sequence
from enum import IntEnum

import numpy as np
import pandas as pd

from filedrawer.tables import names
from filedrawer.tables.rows import Numbers

Keys = Sequence[Hashable]
Figures = Callable[[str], Numbers]  # a role's numbers, NaN if it has no column

NEARLY_ALL = 0.9
_LEAST_STEPS = 4  # two tests step the same way in both arms about half the time


class Likeness(IntEnum):
    """How like a threshold a column is."""

    NONE = 0
    FAINT = 1  # it rises as the positives fall, but so does a predictive value
    CODES = 2  # and its values recur from study to study, as 1, 2, 3
    VALUES = 3  # or as other numbers
    NAMED = 4  # or its header speaks of a threshold


def are_codes(values: Numbers) -> bool:
    """Tell whether a column counts 0, 1, 2 or 1, 2, 3."""
    known = np.unique(values[~np.isnan(values)])
    return bool(len(known) and known[0] in (0, 1) and (np.diff(known) == 1).all())


def likeness(name: str, values: Numbers, groups: Keys, figures: Figures) -> Likeness:
    """Judge whether, within groups, the positives of both arms go one way as a number rises."""
    group = pd.factorize(pd.Series(list(groups), dtype=object))[0]
    order = np.lexsort((values, group))
    moves = []
    for positive, negative in ("tp", "fn"), ("fp", "tn"):
        share = figures("sensitivity") if positive == "tp" else -figures("specificity")
        known = (x for x in (figures(positive), -figures(negative)) if not np.isnan(x).all())
        moves.append(np.diff(next(known, share)[order]))
    rise = np.diff(values[order])
    steps = (np.diff(group[order]) == 0) & ~np.isnan(rise + sum(moves))
    one_way = (np.all(sign * np.array(moves) >= 0, axis=0) & (rise > 0) for sign in (-1, 1))
    if not steps.any() or max(way[steps].mean() for way in one_way) < NEARLY_ALL:
        return Likeness.NONE
    if names.mentions(name, "thresh(?:olds?)?|cut(?:offs?|points?)?"):
        return Likeness.NAMED
    given = values[~np.isnan(values)]
    if steps.sum() < _LEAST_STEPS or not 2 < len(set(given)) <= 0.75 * len(given):
        return Likeness.FAINT
    return Likeness.CODES if are_codes(values) else Likeness.VALUES
