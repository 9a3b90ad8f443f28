"""Whether a table shows that its studies used different cut-offs for the test."""

import re

import pandas as pd

from filedrawer.tables import cells
from filedrawer.tables.names import mentions, roles_of

#: A header that mentions a cut-off, but not that of the reference standard.
_CUT_OFF = re.compile("^(?!.*(?:ref|gold|standard)).*(?:cut.?off|threshold)", re.IGNORECASE)
#: A header whose numbers are something else, as in "Number of thresholds".
_OTHER_NUMBERS = r"(?:number|no|n) (?:of )?(?:thresholds|cut ?offs)|how many|sens\w* at|spec\w* at"
#: A header that asks how the cut-off was chosen. Its answers may be coded.
_HOW_CHOSEN = r"was|were|is|did|pre ?(?:specified|defined|set)|fixed|priori|method|bias|ro ?b"
#: A cell that is such an answer, or says that the cut-off is not known.
_NO_CUT_OFF = re.compile(
    r"(?:yes|no|not|true|false|partly|probably|unclear|unknown|unspecified|"
    r"pre.?specified|pre.?defined|post.?hoc|a priori)\b|[yn]$"
)
_GRADE = re.compile(r"(?:low|medium|intermediate|high)(?:er|est)?\b")
_CODES = {"0", "1", "2", "3"}


def differ(studies: pd.DataFrame) -> bool:
    """Tell whether a column holds several cut-offs. One under a standard name decides alone."""
    headers = [header for header in studies.columns if isinstance(header, str)]
    standard = [header for header in headers if "threshold" in roles_of(header)]
    found = [_cut_offs_in(studies, header) for header in standard]
    if not any(found):
        found = [_cut_offs_in(studies, header) for header in filter(_CUT_OFF.search, headers)]
    return any(len(cut_offs) > 1 for cut_offs in found)


def _cut_offs_in(studies: pd.DataFrame, header: str) -> set[str]:
    """The distinct cells of a column that are cut-offs, and not remarks on them."""
    if mentions(header, _OTHER_NUMBERS):
        return set()
    texts = {cells.text_of(cell).casefold() for cell in studies[header]}
    known = {text for text in texts if not (cells.is_missing(text) or _NO_CUT_OFF.match(text))}
    with_numbers = {text for text in known if re.search(r"\d", text)}
    if "?" in header or mentions(header, _HOW_CHOSEN):
        return set() if with_numbers <= _CODES else with_numbers
    if "threshold" in roles_of(header):
        return known  # which may be words, such as "trace"
    return with_numbers | set(filter(_GRADE.match, known))
