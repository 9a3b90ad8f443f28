"""A finished analysis of a reviewer's own file, in three layers that `pipeline` joins.

1. `analyse` runs the fits. It gives a typed result, notes and Python lines, and draws nothing.
2. `document` puts them into sections, tables, figures and sentences. It fits nothing.
3. `html`, `results` (the JSON) and `files` render and store it. They word no finding.
"""

from filedrawer.report.pipeline import Report, make_report

__all__ = ["Report", "make_report"]
