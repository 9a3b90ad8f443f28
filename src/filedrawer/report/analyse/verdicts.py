"""The verdicts on a result, as values. `document.verdicts` words them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from filedrawer.report.analyse.index_test import IndexTest
from filedrawer.report.analyse.shared import Interval, by_label
from filedrawer.report.analyse.thresholds import AtThreshold


class Minimum(Enum):
    """Whether a test reaches the lowest value that would be of use."""

    MET = auto()
    UNCERTAIN = auto()
    NOT_MET = auto()
    NO_ANSWER = auto()
    IN_DOUBT = auto()  # A question is open.
    # The limits reach it, but:
    ONE_STUDY = auto()
    REPEATED_ROWS = auto()
    ABSENT_COULD_UNDO = auto()
    UNPUBLISHED_NOT_TESTED = auto()


@dataclass(frozen=True, kw_only=True)
class Threats:
    """What could undo a minimum that is met."""

    tested: bool = False  # whether missing studies could be supposed
    missing: int | None = None  # how many would undo it, if any number would
    needed: Sequence[str] = ()  # the studies without which it is not met
    tried: int = 0  # the number of studies that were left out in turn
    new_study: bool = False  # whether a new study may fall short


def by_limits(found: Interval, least: float) -> Minimum:
    """Whether an estimate's limits show that it reaches a minimum."""
    if found.lower >= least:
        return Minimum.MET
    return Minimum.NOT_MET if found.upper < least else Minimum.UNCERTAIN


def on_summary(test: IndexTest, measure: str, least: float, *, in_doubt: bool) -> Minimum:
    """The verdict on a test's summary point."""
    if in_doubt:
        return Minimum.IN_DOUBT
    if measure not in test.results:
        return Minimum.NO_ANSWER
    verdict = by_limits(test.results[measure], least)
    if verdict is Minimum.MET and not test.pooled:
        return Minimum.ONE_STUDY
    if verdict is Minimum.MET and test.repeats_studies:
        return Minimum.REPEATED_ROWS
    return verdict


def threats_to(test: IndexTest, measure: str, least: float) -> Threats:
    """What could undo the verdict that a test meets a minimum."""
    if test.stress is None or measure not in test.stress.tipping_points:
        return Threats()
    point, ends = test.stress.tipping_points[measure], test.new_study(measure)
    without = {study: by_label(summary)[measure] for study, summary in test.without.items()}
    return Threats(
        tested=point["tips"] is not None,
        missing=point["unpublished"] if point["tips"] else None,
        needed=[study for study, found in without.items() if found.lower < least],
        tried=len(without),
        new_study=ends is not None and ends[0] < least,
    )


def at_low_risk(test: IndexTest, measure: str, least: float) -> Minimum:
    """The verdict from the studies at low risk of bias alone."""
    if test.low_risk is None:
        return Minimum.NO_ANSWER
    return on_summary(test.low_risk, measure, least, in_doubt=False)


def at_threshold(row: AtThreshold, measure: str, least: float, *, in_doubt: bool) -> Minimum:
    """The verdict at one threshold, where some studies may be known to be absent."""
    if in_doubt:
        return Minimum.IN_DOUBT
    verdict = by_limits(row.pooled[measure], least)
    if verdict is not Minimum.MET:
        return verdict
    if row.reported + row.imputed == 1:
        return Minimum.ONE_STUDY
    if row.stressed[measure].lower >= least:
        return Minimum.UNPUBLISHED_NOT_TESTED
    return Minimum.ABSENT_COULD_UNDO


def reaches(row: AtThreshold, minimums: Mapping[str, float], *, stressed: bool) -> bool:
    """Whether a threshold's lower limits reach every minimum."""
    found = row.stressed if stressed else row.pooled
    return all(found[measure].lower >= least for measure, least in minimums.items())
