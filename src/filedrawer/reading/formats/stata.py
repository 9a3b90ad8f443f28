"""Stata data sets."""

import io
import re
import warnings

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.reading.formats.sources import Row, Sheet, gather_rows
from filedrawer.tables import limits
from filedrawer.tables.limits import check_size
from filedrawer.tables.names import roles_of

# Before Stata 13, a file starts with its version, its byte order and the number 1.
SIGNATURE = re.compile(rb"<stata_dta>|[\x66-\x73][\x00-\x02]\x01")


def read_stata(content: bytes) -> Sheet:
    """Return the observations, numbered as in Stata, with the labels of any labelled values."""
    try:
        try:
            labels, frame = _observations(content, labelled=True)
        except ValueError:  # pandas refuses two values with one label
            labels, frame = _observations(content, labelled=False)
    except DataError:
        raise
    except Exception as error:  # a damaged file can fail anywhere in its parser
        raise DataError(
            f"The Stata data set is empty or damaged ({type(error).__name__}). In Stata, save it "
            "as CSV with 'export delimited'."
        ) from error
    # A float has seven digits, and 0.8 must not become 0.800000012.
    columns = [
        (column.to_numpy().astype(str).astype(float) if column.dtype == np.float32 else column)
        for _, column in frame.items()
    ]
    names: list[object] = [
        label if roles_of(label) and _says_nothing(name) else name for name, label in labels.items()
    ]
    rows = [names, *map(list, zip(*(column.tolist() for column in columns), strict=True))]
    return Sheet(gather_rows(Row(number, cells) for number, cells in enumerate(rows)))


def _says_nothing(name: str) -> bool:
    return not roles_of(name) or bool(re.fullmatch(r"v(?:ar)?\d+", name))


def _observations(content: bytes, *, labelled: bool) -> tuple[dict[str, str], pd.DataFrame]:
    """Return each variable's label, and no more rows than it takes to exceed a limit."""
    with (
        warnings.catch_warnings(action="ignore"),  # that old text is not UTF-8
        pd.read_stata(io.BytesIO(content), iterator=True) as file,
    ):
        labels = file.variable_labels()
        check_size(len(labels), limits.MOST_COLUMNS, "columns")
        most = min(limits.MOST_ROWS, limits.MOST_CELLS // len(labels)) + 1
        return labels, file.read(most, convert_categoricals=labelled)  # type: ignore[attr-defined]
