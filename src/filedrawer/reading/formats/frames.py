"""A DataFrame as a sheet, whose rows are numbered as they would be in a saved copy."""

import pandas as pd

from filedrawer.reading.formats.data_rows import as_from_revman
from filedrawer.reading.formats.sources import Row, Sheet, gather_rows
from filedrawer.tables import as_typed
from filedrawer.tables.cells import text_of


def with_labels_as_typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Undo the telling apart of repeated labels, and make a column of any in the index."""
    frame = as_typed(frame)
    if frame.index.name is None and frame.index.inferred_type != "string":
        return frame
    labels = pd.DataFrame({str(frame.index.name or "study"): frame.index})
    return pd.concat([labels, frame.reset_index(drop=True)], axis=1)


def read_frame(frame: pd.DataFrame) -> Sheet:
    """Return the headers as row 1, and the cells with their own types."""
    frame = with_labels_as_typed(frame)
    levels = [frame.columns.get_level_values(k).tolist() for k in range(frame.columns.nlevels)]
    columns = (_cells_of(column) for _, column in frame.items())
    lines = [*levels, *map(list, zip(*columns, strict=True))]
    rows = (Row(number, cells) for number, cells in enumerate(lines, start=1))
    return as_from_revman(Sheet(gather_rows(row for row in rows if any(map(text_of, row.cells)))))


def _cells_of(column: "pd.Series[float]") -> list[object]:
    """A short float has seven digits, and its 0.8 must not become 0.800000012."""
    if column.dtype == "float32":
        return [float(text) for text in column.to_numpy().astype(str)]
    return [*column.tolist()]
