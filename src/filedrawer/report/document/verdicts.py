"""A summary against a minimum that the user named, and how easily that verdict could change."""

from typing import NamedTuple

from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.document import answer, support
from filedrawer.report.document.answer import MET, NO_ANSWER, NOT_MET, UNCERTAIN
from filedrawer.report.document.wording import BLANK, NAMES, as_typed, count, in_prose
from filedrawer.standard.measures import MEASURES

_ONE_STUDY, _NOT_JUDGED = "Uncertain: one study", "Not judged: rows repeat studies"


class _Threats(NamedTuple):
    """What could undo a minimum that is met."""

    tips: bool | None  # whether missing studies would; None if that cannot be tested
    missing: int | None
    needed: list[str]  # studies without which it is not met
    new_study: bool


def _verdict(analysis: Analysis, measure: str, least: float) -> str:
    if analysis.questions:
        return answer.WAITING
    if measure not in (found := support.results(analysis)):
        return NO_ANSWER
    verdict = answer.verdict(found[measure], least)
    if verdict != MET or len(support.rows_of(analysis)) == support.distinct(analysis) > 1:
        return verdict
    return _NOT_JUDGED if support.is_pooled(analysis) else _ONE_STUDY


def _threats(analysis: Analysis, measure: str, least: float) -> _Threats:
    if measure not in MEASURES or "stress_tipping_points" not in analysis:
        return _Threats(None, None, [], False)
    point, ends = analysis["stress_tipping_points"][measure], support.new_study(analysis, measure)
    refits = analysis["without"] if "without" in analysis else {}  # noqa: SIM401 (no dict)
    needed = [study for study, summary in refits.items() if summary["lower"][measure] < least]
    return _Threats(point["tips"], point["unpublished"], needed, bool(ends and ends[0] < least))


def cells(analysis: Analysis, measure: str, least: float) -> answer.Column:
    """The verdict on the first page, and the number of missing studies that would undo it."""
    verdict, undo = _verdict(analysis, measure, least), BLANK
    if verdict == MET:
        threats = _threats(analysis, measure, least)
        some = "any one of several studies" if threats.needed[1:] else "one study"
        asides = [f"it hangs on {some}"] * bool(threats.needed)
        asides += ["a new study may fall short"] * threats.new_study
        verdict += f", but {in_prose(asides)}" if asides else ""
        otherwise = NO_ANSWER if threats.tips is None else "More than nine in ten"
        undo = f"{threats.missing:,}" if threats.tips else otherwise
    return {
        (measure, f"Minimum of {as_typed(measure, least)}"): verdict,
        (measure, "Missing studies that would undo that"): undo,
    }


def sentence(analysis: Analysis, measure: str, least: float) -> str:
    """The same in words."""
    name, bar = NAMES[measure], f"the minimum of {as_typed(measure, least)}"
    if (verdict := _verdict(analysis, measure, least)) != MET:
        words = {NOT_MET: "fell short of", UNCERTAIN: "was not shown to reach"}
        return f"{name} {words.get(verdict, 'could not be judged against')} {bar}."
    tips, missing, needed, _ = _threats(analysis, measure, least)
    found = f"{name} met {bar} in the published studies"
    if missing:
        found += f"; {count(missing, 'missing study', 'missing studies')}, less favourable than "
        found += f"the {support.distinct(analysis):,} found, would undo that"
    elif tips is False:
        found += "; only a loss of more than nine studies in ten would undo that"
    elif 0 < support.results(analysis)[measure][0] < 1:  # A bound has a sentence of its own.
        found += "; the effect of missing studies on that could not be tested"
    if needed:
        which = f"any one of {in_prose(needed)}" if needed[1:] else needed[0]
        found += f". Leaving out {which} made it uncertain"
    return f"{found}."
