"""From a person's file to a checked table, with an account of how it was read.

`stages` runs four stages. Each passes a frozen value to the next, and none alters an earlier one.

1. `formats` turns bytes into a `Sheet` of cells.
2. `layout` finds the headers and the body in it, which make a `Layout`.
3. That is cut into `Rows`, each of which knows its origin.
4. The module for the kind of table labels and checks the rows, and ends with a `Table`.

No method imports this package, and a fit to a DataFrame loads none of it.
"""

from filedrawer.reading.account import Account, account_in, column_of_tests, size_of
from filedrawer.reading.formats.sources import Source, content_of
from filedrawer.reading.kinds import KINDS
from filedrawer.reading.readers import read_outcomes, read_studies, read_survival, read_trials
from filedrawer.reading.stages import read_table
from filedrawer.tables.names import Kind

__all__ = [
    "KINDS",
    "Account",
    "Kind",
    "Source",
    "account_in",
    "column_of_tests",
    "content_of",
    "read_outcomes",
    "read_studies",
    "read_survival",
    "read_table",
    "read_trials",
    "size_of",
]
