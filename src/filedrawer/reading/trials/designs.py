"""Whether the "trials" of a table are trials, as far as a column of designs says."""

import re

from filedrawer.tables import names
from filedrawer.tables.rows import Rows

_HEADER = re.compile(r"(?:study|trial|research)?(?:design|type)|(?:type|design)of(?:study|design)")
_NOT_RANDOMISED = r"(?:non|not|un) ?(?:randomi[sz]ed|rcts?)|nrsi?|nrcts?|observational"
_RANDOMISED = r"randomi[sz]ed|rcts?"
_OBSERVED = r"cohorts?|case ?controls?|case series|cross ?sectional|retrospective"


def has_observational_studies(rows: Rows) -> bool:
    """Tell whether a column such as "Study design" says that some study was not randomised."""
    headers = (header for header in rows.cells if _HEADER.fullmatch(names.key(header)))
    designs = {text for header in headers for text in rows.texts(header)}
    return any(map(_is_observational, designs))


def _is_observational(design: str) -> bool:
    """A trial may have cohorts too, as in "RCT, second cohort"."""
    if names.mentions(design, _NOT_RANDOMISED):
        return True
    return names.mentions(design, _OBSERVED) and not names.mentions(design, _RANDOMISED)
