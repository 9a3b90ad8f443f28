"""RevMan 5's files (.rm5), as the rows that a Cochrane data package would have."""

from collections.abc import Iterator
from xml.etree import ElementTree

from filedrawer.errors import DataError
from filedrawer.reading.formats.cochrane import Record, sheet_of_analyses
from filedrawer.reading.formats.sources import SAVE_AS, Sheet

SIGNATURE = b"<COCHRANE_REVIEW"
_ATTRIBUTES = {
    "Experimental cases": "EVENTS_1",
    "Experimental mean": "MEAN_1",
    "Experimental SD": "SD_1",
    "Experimental N": "TOTAL_1",
    "Control cases": "EVENTS_2",
    "Control mean": "MEAN_2",
    "Control SD": "SD_2",
    "Control N": "TOTAL_2",
    "Mean": "EFFECT_SIZE",
    "CI start": "CI_START",
    "CI end": "CI_END",
    "GIV SE": "SE",
}


def read_review(content: bytes) -> Sheet:
    """Return a row for each study in each analysis of trials."""
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise DataError("The file defines XML entities, which can be huge. Save it from RevMan.")
    try:
        review = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise DataError(f"The RevMan file is damaged ({error}). Save it again.") from None
    studies = {one.get("ID"): one.get("NAME", "") for one in review.iter("STUDY")}
    if not (rows := list(_rows(review, studies))):
        raise DataError(f"This RevMan file has no analyses of trials. {SAVE_AS}")
    included = review.iterfind("*/STUDIES/INCLUDED_STUDIES/STUDY")
    return sheet_of_analyses(rows, [one.get("NAME", "") for one in included])


def _rows(review: ElementTree.Element, studies: dict[str | None, str]) -> Iterator[Record]:
    for comparison in review.iterfind("*/COMPARISON"):
        for outcome in comparison:
            kind, apart = outcome.tag.removesuffix("_OUTCOME"), outcome.get("TOTALS") != "YES"
            if kind not in ("DICH", "CONT", "IV", "IPD"):
                continue
            for group in (outcome, *outcome.iterfind(f"{kind}_SUBGROUP")):
                shared = {
                    "Analysis group": comparison.get("NO", ""),
                    "Analysis group name": comparison.findtext("NAME", ""),
                    "Analysis number": outcome.get("NO", ""),
                    "Analysis name": outcome.findtext("NAME", ""),
                    "Subgroup": "" if group is outcome else group.findtext("NAME", ""),
                    "Applicability": "SUBGROUP_ONLY" if apart else "SUBGROUP_AND_OVERALL",
                    "Effect measure": outcome.get("EFFECT_MEASURE")
                    or outcome.findtext("EFFECT_MEASURE", ""),
                }
                for data in group.iterfind(f"{kind}_DATA"):
                    study = studies.get(data.get("STUDY_ID"), data.get("STUDY_ID", ""))
                    figures = {name: data.get(key, "") for name, key in _ATTRIBUTES.items()}
                    yield {**shared, "Study": study, **figures}
