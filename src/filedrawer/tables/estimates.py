"""An estimate and its standard error, from whichever columns a reviewer filled in."""

import re
from collections.abc import Iterator
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from filedrawer.checks import refusal
from filedrawer.notes import ForPython, Note, Option
from filedrawer.tables import cells
from filedrawer.tables.log import Log
from filedrawer.tables.numbers import AMBIGUOUS, read_numbers
from filedrawer.tables.rows import Mask, Numbers, Rows

Z_95 = 1.959963984540054
_OTHER_LEVEL = re.compile(r"[(\[,;] ?(?!95)([89]\d) ?% ?(?:C\.?r?I|conf|[)\]])", re.IGNORECASE)


class EstimateRoles(NamedTuple):
    """The roles of the columns that can hold an estimate and its 95% interval."""

    estimate: str
    lower: str
    upper: str
    interval: str

    @property
    def of_numbers(self) -> tuple[str, str, str]:
        """The roles whose cells each hold one number."""
        return self.estimate, self.lower, self.upper


class Limits(NamedTuple):
    """An estimate and its limits as typed, and how many standard errors out those lie."""

    roles: EstimateRoles
    estimate: Numbers
    lower: Numbers
    upper: Numbers
    critical: float

    def of_rows(self, where: Mask | NDArray[np.intp]) -> "Limits":
        """The same for some rows."""
        return Limits(
            self.roles, self.estimate[where], self.lower[where], self.upper[where], self.critical
        )

    def never_negative(self) -> bool:
        """Tell whether no estimate or limit is below 0. A ratio may have been rounded to 0."""
        return bool(
            (self.estimate > 0).any() and not (np.fmin(self.estimate, self.lower) < 0).any()
        )

    def lie_round_one(self) -> bool:
        """Tell whether three or more estimates are all positive and near 1, as ratios would be."""
        y = self.estimate[~np.isnan(self.estimate)]
        positive = len(y) > 2 and (y > 0).all() and not (self.lower <= 0).any()
        return bool(positive and abs(np.log(np.median(y))) < 0.5)

    def show_ratio(self, least: int = 3) -> bool:
        """Tell whether `least` or more intervals are plainly symmetric in the logarithm alone."""
        plain, logged = self._skews(least)
        return plain > 0.05 and logged < plain / 3

    def show_difference(self) -> bool:
        """Tell whether the intervals are plainly symmetric, and are not so in the logarithm."""
        plain, logged = self._skews(1)
        return logged > 0.05 and abs(plain) < logged / 3

    def _skews(self, least: int) -> tuple[float, float]:
        """The mean skew of the intervals, and its size in their logarithms; or NaN for both."""
        typed = np.array([self.estimate, self.lower, self.upper])[:, self.lower < self.upper]
        if typed.shape[1] < least or not (typed > 0).all():
            return np.nan, np.nan
        return float(_skew(*typed).mean()), float(np.abs(_skew(*np.log(typed))).mean())


def read_limits(rows: Rows, log: Log, roles: EstimateRoles) -> Limits:
    """Read an estimate and its limits, once `split_intervals` has given each a column."""
    critical = _critical_value(rows, log, roles)
    estimate, lower, upper = (read_numbers(rows, log, role) for role in roles.of_numbers)
    return Limits(roles, estimate, lower, upper, critical)


def read_estimate(
    rows: Rows, log: Log, typed: Limits, *, ratio: bool | Mask
) -> tuple[Numbers, Numbers]:
    """Return an estimate and the standard error that its limits imply, NaN where blank.

    A ratio, in every row or in some, and its limits are moved to the log scale first.
    """
    roles, estimate, lower, upper, critical = typed
    for role, absent, other in (roles.lower, lower, upper), (roles.upper, upper, lower):
        lone = np.isnan(absent) & ~np.isnan(other)
        log.faulty_cells(rows, lone, role, "though the other limit is given", "Give both limits.")
    log.faulty_cells(
        rows, lower >= upper, roles.lower, "which is not below the upper limit", "Correct it."
    )
    log.faulty_cells(
        rows,
        (estimate < lower) | (estimate > upper),
        roles.estimate,
        "which lies outside its own confidence limits",
        "Correct it, and give the estimate and its limits on the same scale.",
    )
    if np.any(ratio):
        for role, values in (roles.estimate, estimate), (roles.lower, lower):
            cure = "If it is already a logarithm, do not give it as a ratio."
            log.faulty_cells(rows, (values <= 0) & ratio, role, "but a ratio must be above 0", cure)
        estimate, lower, upper = (
            np.where(ratio, np.log(np.where(values > 0, values, np.nan)), values)
            for values in (estimate, lower, upper)
        )
    # Arms that differ by more than rounding usually explains.
    if (lopsided := np.abs(_skew(estimate, lower, upper)) > 0.15).any():
        advice = "Check them for a typing error."
        if not np.any(ratio) and np.all(lower[lopsided] > 0) and roles.estimate != "y":
            advice = Note(
                "If it is a ratio, say so with ",
                Option("ratio", roles.estimate, among=(roles.estimate,)),
                ForPython(" in read_outcomes"),
                ".",
            )
        log.warn(
            f"The limits of {roles.estimate} are not symmetric about it"
            f"{' on the log scale' if np.all(ratio) else ''} in {rows.places(lopsided)}. " + advice
        )
    return estimate, (upper - lower) / (2 * critical)


def read_effect(
    rows: Rows, log: Log, typed: Limits, error: str, variance: str, *, ratio: bool | Mask
) -> tuple[Numbers, Numbers]:
    """Return an effect and its standard error, from the roles `error` or `variance`, or limits."""
    effect, lower, upper, _ = typed.roles
    y, from_limits = read_estimate(rows, log, typed, ratio=ratio)
    limits = not np.isnan(from_limits).all()
    if not (limits or rows.has(error) or rows.has(variance) or np.isnan(y).all()):
        log.stop(rows)
        raise refusal(
            f"{effect} is an effect without a standard error: no column gives {error}, the "
            f"variance {variance}, or the 95% limits {lower} and {upper}. Rename yours, or name "
            "a column of standard errors with ",
            rows.column_option(error),
            " or one of variances with ",
            rows.column_option(variance),
            ".",
        )
    given = read_error(rows, log, error, variance)
    se = np.where(np.isnan(given), from_limits, given)
    log.faulty_cells(
        rows,
        ~np.isnan(y) & np.isnan(se),
        effect,
        "an effect without a standard error",
        f"Add {error}, or the 95% limits {lower} and {upper}; or blank the effect to treat the "
        "outcome as unreported.",
    )
    log.faulty_cells(
        rows,
        np.isnan(y) & ~np.isnan(se),
        effect,
        "though its standard error or interval is given",
        "Add the effect, or blank those too to treat the outcome as unreported.",
    )
    if (conflict := np.abs(given - from_limits) > 0.25 * given).any():
        log.warn(f"{error} was used, but it disagrees with the limits in {rows.places(conflict)}.")
    if effect != "y":  # which may hold outcomes in any units
        warn_of_tiny(rows, log, se, error)
    if np.any(ratio):
        taken = "" if np.isnan(given).all() else f" {error} was taken to be on that scale already."
        moved = f"{effect} is a ratio, and was moved to the natural log scale.{taken}"
        log.explain(rows.find(effect), moved)
    return y, se


def read_error(rows: Rows, log: Log, error: str, variance: str) -> Numbers:
    """Return standard errors from their own column or, if there is none, from variances."""
    squared = variance in rows.roles.settled or not rows.has(error)
    role, name = (variance, "variance") if squared else (error, "standard error")
    values = read_numbers(rows, log, role)
    cure = "Give it with more decimals, or blank both it and the effect if they were not reported."
    log.faulty_cells(rows, values <= 0, role, f"but a {name} cannot be zero or negative", cure)
    if squared and rows.has(variance):
        header = rows.find(variance)
        log.explain(header, f"{error} is the square root of the variance {header!r}.")
    values = np.where(values > 0, values, np.nan)
    return np.sqrt(values) if squared else values


def warn_of_tiny(rows: Rows, log: Log, errors: Numbers, name: str) -> None:
    """Warn of a standard error so far below the others that its study would outweigh them all."""
    known = np.sort(errors[errors > 0])
    if len(known) > 1 and (tiny := errors < known[len(known) // 2] / 1000).any():
        sentence = (
            f"{name} is over a thousand times smaller than is usual here in "
            f"{rows.places(tiny)}, which gives it a great weight. Check for a typing error or "
            "another unit."
        )
        if not log.has(f"tiny_{name}"):  # said once is enough
            log.warn(Note(sentence, code=f"tiny_{name}"))


def _critical_value(rows: Rows, log: Log, roles: EstimateRoles) -> float:
    """Limits are 95% ones unless a header says otherwise, as in "HR (90% CI)"."""
    for header in (header for role in roles for header in rows.candidates(role)):
        if level := _OTHER_LEVEL.search(header):
            read = f"The limits of {roles.estimate} were read as {level[1]}% ones: {header!r}."
            log.explain(header, read)
            return NormalDist().inv_cdf(0.5 + int(level[1]) / 200)
    return Z_95


def _skew(estimate: Numbers, lower: Numbers, upper: Numbers) -> Numbers:
    """Return the upper arm of each interval less the lower, as a share of its width."""
    return (upper + lower - 2 * estimate) / np.where(lower < upper, upper - lower, np.nan)


def split_intervals(rows: Rows, log: Log, roles: EstimateRoles) -> Rows:
    """Move limits typed as "1.5 (1.1 to 2.0)" or "1.1-2.0" into columns of their own."""
    main = rows.candidates(roles.estimate)
    spare = [header for header in rows.candidates(roles.interval) if header not in main]
    if len(main) == 2 and not spare:  # "HR" beside "HR 95% CI"
        spare = [header for header in rows.candidates(roles.interval) if header in main][-1:]
        main = [header for header in main if header not in spare]
        if len(main) == 1:
            rows = rows.with_roles({roles.estimate: main[0]})
    found: dict[str, dict[int, float]] = {}  # by role, and then by row
    for header in main + spare:
        for i, role, value in _parts_of_intervals(rows, log, header, roles, header in main):
            found.setdefault(role, {})[i] = value
    for header in spare:
        log.read(header, roles.interval)
    for role, values in found.items():
        header = rows.find(role) or role
        typed = rows.cells[header].tolist() if rows.has(role) else [None] * len(rows)
        column = np.array([values.get(i, cell) for i, cell in enumerate(typed)], dtype=object)
        rows = rows.with_cells({header: column}).with_roles({role: header})
    return rows


def _parts_of_intervals(
    rows: Rows, log: Log, header: str, roles: EstimateRoles, with_estimate: bool
) -> Iterator[tuple[int, str, float]]:
    """Yield the row, role and value of each number in a column's intervals."""
    column = rows.cells[header].tolist()
    split = [cells.split_interval(cell) if isinstance(cell, str) else None for cell in column]
    marks = cells.decimal_marks(part for parts in split for part in parts or ())
    decimal = marks.pop() if len(marks) == 1 else rows.decimal
    for i, (cell, parts) in enumerate(zip(column, split, strict=True)):
        if parts is None or (with_estimate and not parts[0]):
            if not with_estimate and not cells.is_missing(cell):
                cure = "Type it as '1.1 to 2.0'."
                log.faulty_cell(rows, i, header, "which is not an interval", cure)
            continue
        for role, part in zip(roles.of_numbers, parts, strict=True):
            if part and (role != roles.estimate or with_estimate):
                if decimal is None and cells.ambiguous_mark(part) == ",":
                    log.faulty_cell(rows, i, header, *AMBIGUOUS)
                yield i, role, cells.number_of(part, decimal or ".")
