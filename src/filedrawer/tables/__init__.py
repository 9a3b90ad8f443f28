"""From a DataFrame to a checked table, and the data sets that come with the library.

A check turns a DataFrame into frozen `rows.Rows`, passes them through its steps, and ends in
`finishing.finish`. `names` has the standard names and their synonyms. The package ``reading`` uses
the same steps on a file, among others of its own.
"""

from filedrawer.tables.datasets import data_folder, load
from filedrawer.tables.facts import (
    NOTES,
    as_typed,
    carried_notes,
    is_log_ratio,
    original_labels,
    without_facts,
)
from filedrawer.tables.finishing import Table
from filedrawer.tables.names import CELLS
from filedrawer.tables.omissions import Omission, left_out, omissions
from filedrawer.tables.outcomes import check_outcomes
from filedrawer.tables.rebuild import rebuild_table
from filedrawer.tables.studies import check_studies, check_thresholds
from filedrawer.tables.survival import check_survival

__all__ = [
    "CELLS",
    "NOTES",
    "Omission",
    "Table",
    "as_typed",
    "carried_notes",
    "check_outcomes",
    "check_studies",
    "check_survival",
    "check_thresholds",
    "data_folder",
    "is_log_ratio",
    "left_out",
    "load",
    "omissions",
    "original_labels",
    "rebuild_table",
    "without_facts",
]
