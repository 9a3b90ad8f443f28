"""Checks on the options of the library's functions."""

import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, Part


def refusal(*parts: Part, code: str = "") -> DataError:
    """The error whose message has these parts."""
    return DataError(Note(*parts, code=code))


def bad_option(name: str, value: object, *cure: Part) -> DataError:
    """The error for an option's value, with what to give in its place."""
    return DataError(Note(_given(name, value), " is not allowed. ", *cure))


def _given(name: str, value: object) -> Note:
    return Note(Option(name), "None") if value is None else Note(Option(name, value))


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    """Refuse an option that is not one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise DataError(_given(name, value) + f" is not known. Use one of {listed}.")


def check_flag(name: str, value: object) -> None:
    """Refuse anything but True or False: the text "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise bad_option(name, value, "Give True or False.")


def check_proportion(name: str, value: object, *, allow_one: bool = False) -> float:
    """Return a number above 0 and below (or up to) 1, or say how to write one."""
    if isinstance(value, Real) and not isinstance(value, bool):
        value = float(value)
        if 0 < value < 1 or (allow_one and value == 1):
            return value
    limit = "at most 1" if allow_one else "below 1"
    raise bad_option(name, value, f"Give one proportion above 0 and {limit}, such as 0.8 for 80%.")


def check_positive(name: str, value: object, example: str = "2") -> float:
    """Return a finite number above 0."""
    if isinstance(value, Real) and 0 < float(value) < math.inf:
        return float(value)
    raise bad_option(name, value, f"Give a positive number, such as {example}.")


def check_number(name: str, value: object) -> float | None:
    """Return a finite number as a plain float. ``None``, for a default, passes."""
    if value is None:
        return None
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise bad_option(name, value, "Give one number.")


def check_numbers(name: str, value: object) -> list[float] | None:
    """Return one finite number or several as a list. ``None``, for a default, passes."""
    if value is None:
        return None
    values: list[Any] = list(value) if isinstance(value, Iterable) else [value]
    if values and all(isinstance(one, Real) and math.isfinite(one) for one in values):
        return [float(one) for one in values]
    raise bad_option(name, value, "Give a number, or a list of numbers.")


def check_whole(name: str, value: object, least: int, most: float = math.inf) -> int:
    """Return a whole number from ``least`` to ``most``."""
    if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
        return int(value)
    span = f"of at least {least}" if most == math.inf else f"from {least} to {most:g}"
    raise bad_option(name, value, f"Give a whole number {span}.")


def check_df(df: object) -> float | None:
    """Return degrees of freedom, or ``None`` for the normal distribution."""
    if df is None or df == math.inf:
        return None
    if isinstance(df, Real) and float(df) > 0:
        return float(df)
    raise bad_option("df", df, "Give a positive number, or None.")


def check_points(points: object) -> None:
    """Refuse a number of quadrature points that makes no rule. ``None`` asks for the default."""
    if points is not None:
        check_whole("points", points, 1, 151)
