"""Numbers and lists as a review prints them."""

from collections.abc import Callable, Iterable
from math import exp, floor, inf, isfinite, isnan, log10

from filedrawer.report.analyse.outcomes import Outcome
from filedrawer.report.analyse.shared import Stressed

Format = Callable[[float], str]

BLANK = "–"
NO_ANSWER = "No answer"
NAMES = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "sauc": "Area under the summary curve",
    "lr_positive": "Positive likelihood ratio",
    "lr_negative": "Negative likelihood ratio",
    "dor": "Diagnostic odds ratio",
}
UNTRUSTED = "This fit did not converge, so its figures must not be reported as they stand."


def fixed(value: float, decimals: int = 3) -> str:
    """A number with a set count of decimals."""
    return f"{value:z.{decimals}f}" if isfinite(value) else BLANK


def whole(people: float) -> str:
    """A number of people."""
    return f"{people:,.0f}"


def significant(value: float) -> str:
    """Three significant figures, for a number whose size is not known beforehand."""
    if not isfinite(value) or value == 0:
        return "∞" if value == inf else fixed(value, 0)
    if not 1e-5 < abs(value) < 1e7:
        return f"{value:.2e}"
    return fixed(value, max(0, 2 - floor(log10(abs(value)))))


def ratio(logarithm: float) -> str:
    """A ratio, from its logarithm."""
    return significant(exp(min(logarithm, 700)))


def percent(share: float) -> str:
    """A percentage that is not rounded to 0% or 100% unless it is so."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}" if isfinite(share) else BLANK


def unpadded(value: float) -> str:
    """A number that the user gave, as they would have typed it."""
    return f"{value:.10g}"


def p_value(p: float, prefix: str = "") -> str:
    """A P value for a table or, with the prefix "P", for a sentence."""
    if prefix:
        return f"{prefix} < 0.001" if p < 0.001 else f"{prefix} = {p:.3f}"
    return "<0.001" if p < 0.001 else fixed(p)


def interval(values: Iterable[float], form: Format = percent, label: str = "") -> str:
    """An estimate and its limits: "86.2% (95% CI 80.1% to 90.6%)" with the label "95% CI"."""
    estimate, lower, upper = map(form, values)
    return f"{estimate} ({label}{' ' if label else ''}{lower} to {upper})"


def stressed(found: Stressed, label: str = "lower limit") -> str:
    """A measure in the stress test."""
    if isnan(found.estimate):
        return NO_ANSWER
    return f"{percent(found.estimate)} ({label} {percent(found.lower)})"


def form_of(measure: str) -> Format:
    """Areas are printed as decimals, and sensitivity and specificity as percentages."""
    return fixed if measure == "sauc" else percent


def count(n: int, one: str = "study", many: str = "studies") -> str:
    """A number with its noun."""
    return f"{n:,} {one if n == 1 else many}"


def in_prose(words: Iterable[str]) -> str:
    """Numbers as a list in a sentence: "1, 2 and 3". Labels, which hold commas, need `listing`."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def outcome_name(outcome: Outcome) -> str:
    """One of two outcomes, for the middle of a sentence."""
    unnamed = outcome.name == f"Outcome {outcome.number}"
    return outcome.name.lower() if unnamed else f"“{outcome.name}”"


def span(lower: float, upper: float) -> str:
    """Two percentages as a range."""
    return f"{percent(lower)} to {percent(upper)}"


def as_typed(measure: str, value: float) -> str:
    """A minimum that the user gave: a decimal for an area, and otherwise a percentage."""
    return unpadded(value) if measure == "sauc" else f"{unpadded(100 * value)}%"
