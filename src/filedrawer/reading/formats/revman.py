"""RevMan 5's files (.rm5), as the rows that a Cochrane data package would have."""

from collections.abc import Iterator, Sequence
from xml.etree import ElementTree

from filedrawer.errors import DataError
from filedrawer.reading.formats.cochrane import Record, sheet_of_analyses
from filedrawer.reading.formats.data_rows import OF_SUBGROUP, OVERALL
from filedrawer.reading.formats.sources import SAVE_AS, Sheet
from filedrawer.reading.formats.study_lists import distinct_names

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
}
# For each kind of outcome, what its authors typed besides. RevMan fills in the rest.
_TYPED: dict[str, dict[str, str]] = {
    "DICH": {},
    "CONT": {},
    "IV": {"GIV SE": "SE"},
    "IPD": {"GIV SE": "SE", "O-E": "O_E", "Variance": "VAR"},
}
# For each value of TOTALS, whether an outcome has a total, and whether its subgroups have.
_TOTALS = {"YES": ("true", "true"), "SUB": ("false", "true"), "NO": ("false", "false")}
_MODELS = {"YES": "Random effect", "NO": "Fixed effect"}  # for each value of RANDOM


def read_review(content: bytes) -> Sheet:
    """Return a row for each study in each analysis of trials."""
    if b"<!ENTITY" in content.replace(b"\0", b""):
        raise DataError("The file defines XML entities, which can be huge. Save it from RevMan.")
    try:
        review = ElementTree.fromstring(content)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise DataError(f"The RevMan file is damaged ({error}). Save it again.") from None
    if review.get("TYPE") == "DIAGNOSTIC" or review.find(".//TEST_DATA_ENTRY") is not None:
        raise DataError(
            "This is a review of test accuracy, and RevMan 5 files are read only for trials. Copy "
            "a test's table into a spreadsheet, under the headers Study, TP, FP, FN and TN, or "
            "give the review's data package from the Cochrane Library."
        )
    studies = {one.get("ID"): one.get("NAME", "") for one in review.iter("STUDY")}
    if not (rows := list(_rows(review, studies))):
        raise DataError(f"This RevMan file has no analyses of trials. {SAVE_AS}")
    lists = {}
    for kind in ("included", "ongoing", "awaiting"):
        if (group := review.find(f"*/STUDIES/{kind.upper()}_STUDIES")) is not None:
            lists[kind] = distinct_names([one.get("NAME", "") for one in group.iterfind("STUDY")])
    return sheet_of_analyses(rows, lists)


def _rows(review: ElementTree.Element, studies: dict[str | None, str]) -> Iterator[Record]:
    for comparison in review.iterfind("*/COMPARISON"):
        for outcome in comparison:
            kind = outcome.tag.removesuffix("_OUTCOME")
            if kind not in _TYPED:
                continue
            settings, attributes = _settings(comparison, outcome), _ATTRIBUTES | _TYPED[kind]
            for group in (outcome, *outcome.iterfind(f"{kind}_SUBGROUP")):
                subgroup = {"Subgroup": ""}
                if group is not outcome:
                    subgroup = {"Subgroup": group.findtext("NAME", "")}
                    subgroup |= _result(group, OF_SUBGROUP)
                for data in group.iterfind(f"{kind}_DATA"):
                    study = studies.get(data.get("STUDY_ID"), data.get("STUDY_ID", ""))
                    figures = {name: data.get(key, "") for name, key in attributes.items()}
                    yield {**settings, **subgroup, "Study": study, **figures}


def _result(group: ElementTree.Element, headers: Sequence[str]) -> Record:
    figures = (group.get(key, "") for key in ("EFFECT_SIZE", "CI_START", "CI_END"))
    return dict(zip(headers, figures, strict=True))


def _settings(comparison: ElementTree.Element, outcome: ElementTree.Element) -> Record:
    total, subtotals = _TOTALS.get(outcome.get("TOTALS", ""), ("", ""))
    random = "NO" if outcome.tag == "IPD_OUTCOME" else outcome.get("RANDOM", "")  # O-E is fixed.
    return {
        "Analysis group": comparison.get("NO", ""),
        "Analysis group name": comparison.findtext("NAME", ""),
        "Analysis number": outcome.get("NO", ""),
        "Analysis name": outcome.findtext("NAME", ""),
        "Applicability": "SUBGROUP_AND_OVERALL" if total == "true" else "SUBGROUP_ONLY",
        "Effect measure": outcome.get("EFFECT_MEASURE") or outcome.findtext("EFFECT_MEASURE", ""),
        "Statistical method": outcome.get("METHOD", ""),
        "Analysis model": _MODELS.get(random, ""),
        "Swap event and non-event": "true" if outcome.get("SWAP_EVENTS") == "YES" else "false",
        "Study CI": outcome.get("CI_STUDY", ""),
        "Estimate CI": outcome.get("CI_TOTAL", ""),
        "Overall estimates": total,
        "Subgroup estimates": subtotals,
        "Experimental group label": outcome.findtext("GROUP_LABEL_1", ""),
        "Control group label": outcome.findtext("GROUP_LABEL_2", ""),
        **_result(outcome, OVERALL),
    }
