"""How large a table may be."""

from filedrawer.errors import DataError

# Real reviews have tens of rows, and rarely a few thousand.
MOST_BYTES = 20_000_000
MOST_UNPACKED_BYTES = 50_000_000  # of a zip archive, as an xlsx workbook is
MOST_ROWS = 50_000
MOST_ROWS_WITH_BLANKS = 1_048_576  # as many as a spreadsheet has
MOST_COLUMNS = 1_000
MOST_CELLS = 2_000_000


def check_size(size: int, limit: int, what: str) -> None:
    """Refuse input of which some measure is above its limit."""
    if size > limit:
        raise DataError(
            f"The file is too large: the limit is {limit:,} {what}. Copy just the table of "
            "studies into a new file."
        )
