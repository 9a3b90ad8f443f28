"""Errors and warnings as messages, and a message's choices as a report's reader meets them."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from numpy.linalg import LinAlgError

from filedrawer.errors import DataError, DataWarning, FitWarning
from filedrawer.notes import Option, message_of, name_and_values, spell

#: How a fit fails on its data. Any other exception is our own mistake, and must not be passed over.
FIT_FAILURES = (DataError, LinAlgError)


def explain(error: Exception) -> str:
    """Why something failed, in words."""
    if isinstance(error, DataError):
        return message_of(error)
    if isinstance(error, LinAlgError):
        return "These figures leave the model with no definite answer. Check the table for errors."
    return (
        f"It failed unexpectedly ({type(error).__name__}: {error}). This is a fault in "
        "filedrawer, not in your file: please report it."
    )


@contextmanager
def gather_warnings(messages: list[str]) -> Iterator[None]:
    """Collect the warnings that bear on the results. Other packages' deprecations do not."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            yield
        finally:
            for warning in (one.message for one in caught or ()):
                if isinstance(warning, DataWarning | FitWarning):
                    messages.append(message_of(warning))
                elif isinstance(warning, RuntimeWarning):
                    messages.append(f"Numerical warning: {warning}.")


def for_reader(message: str) -> str:
    """A message for the reader of a report, who may not know how it was made."""

    def in_words(option: Option) -> str:
        name, values = name_and_values(option)
        return f"the option “{name}”" + (f" set to “{', '.join(values)}”" if values else "")

    return spell(message, in_words)
