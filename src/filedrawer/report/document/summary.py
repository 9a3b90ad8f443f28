"""One summary point for each test: its column on the first page and its draft.

Reviews of 2x2 tables and of survival share all of this.
"""

from filedrawer.reading import size_of
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import SMALL_SAMPLE, point_minimums
from filedrawer.report.analyse.studies import people_tested
from filedrawer.report.document import answer, cut_offs, verdicts
from filedrawer.report.document.support import (
    can_be_stressed,
    distinct,
    is_pooled,
    new_study,
    prevalence,
    results,
    rows_of,
    shows_spread,
)
from filedrawer.report.document.wording import (
    BLANK,
    UNTRUSTED,
    by_label,
    form_of,
    in_prose,
    interval,
    span,
    summary_point,
    unpadded,
)
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.measures import MEASURES

INTERVALS = (
    "Wald intervals are too narrow with few studies, so we widened each 95% confidence interval "
    "(CI) to include the credible interval from a Bayesian analysis of that measure alone "
    "(between-study standard deviation: exponential prior with mean 1; mean logit: normal prior "
    "with standard deviation 5)."
)
_ERRORS = {
    "sensitivity": ("false negatives", "Missed, per {} tested"),
    "specificity": ("false positives", "False alarms, per {} tested"),
}


def _column(analysis: Analysis) -> answer.Column:
    found, minimums = results(analysis), analysis.settings.minimums()
    size, rows = size_of(analysis["studies"]), len(rows_of(analysis))
    column = {}
    if analysis.group or distinct(analysis) < size.studies:
        tables = f", in {rows:,} tables" * (rows > distinct(analysis))
        column["", "Studies"] = f"{distinct(analysis):,}{tables}"
    for measure in [*MEASURES, *["sauc"] * ("sauc" in minimums)]:
        cell = interval(found[measure], form_of(measure)) if measure in found else "Not pooled"
        column[measure, "Summary (95% CI)"] = cell
        ends = new_study(analysis, measure)
        column[measure, "Range for a new study"] = span(*ends) if ends else BLANK
        if is_pooled(analysis) and "findings" in analysis and measure in MEASURES:
            wrong, label = _ERRORS[measure]
            people = by_label(analysis["findings"].loc[prevalence(analysis)])
            label = label.format(f"{people_tested(analysis.used['prevalence']):,}")
            column[measure, label] = interval(people[wrong], "{:,.0f}".format)
        if least := minimums.get(measure):
            column |= verdicts.cells(analysis, measure, least)
        if can_be_stressed(analysis) and measure in MEASURES:
            row = analysis["stress_test"].iloc[1]
            cell = f"With {row['unpublished']:,.0f} more: {answer.stressed(row, measure)}"
            column[measure, "If unpublished studies did worse"] = cell
    return column


def first_page(writer: Writer, analysis: Analysis) -> None:
    """A column for each test, and their summary points in one figure."""
    tests, minimums = analysis.each_group(), point_minimums(analysis)
    footnote = "CI, confidence interval. " + answer.VERDICTS * bool(analysis.settings.minimums())
    if any(map(shows_spread, tests)):
        footnote += "The range for a new study is a 95% prediction interval. "
    if any("findings" in test and is_pooled(test) for test in tests):
        whose = "" if analysis.settings.prevalence else ", which is typical of these studies"
        share = unpadded(100 * prevalence(analysis))
        footnote += f"The counts suppose that {share}% of those tested have the condition{whose}. "
    if any(map(can_be_stressed, tests)):
        footnote += "The numbers of missing studies are suppositions, not findings."
    time = analysis.used.get("time")
    when = "" if time is None else f" for an event by time {unpadded(time)}"
    columns = {test.group or "Result": _column(test) for test in tests}
    answer.table(writer, f"Accuracy{when}.", columns, footnote)
    if fits := {test.group: test["fit"] for test in tests if is_pooled(test)}:
        writer.figure(
            "The studies and their summary in ROC space",
            "The studies (circles) and their summary, with its 95% limits. The top left is best."
            + " The minimums are met only if the whole cross is in the shaded part."
            * bool(minimums),
            "sroc",
            fits.get("", fits),
            intervals=SMALL_SAMPLE,
            extrapolate=False,
            **{"minimums": minimums} if minimums else {},
        )
    if not analysis.settings.minimums():
        writer.tell(answer.NAME_MINIMUMS, Rank.ADVICE)


def describe(writer: Writer, analysis: Analysis, size: str, swap: str) -> None:
    """Draft a summary point, its spread and its verdicts, and raise what the reader must know."""
    fit, summary, found = analysis["fit"], analysis["summary"], results(analysis)
    writer.methods.append(INTERVALS)
    writer.draft(f"In {size}, summary {summary_point(summary)}.")
    if found["sensitivity"][0] + found["specificity"][0] < 1:
        writer.conclude(answer.SWAPPED.format(swap), Rank.ALARM)
    writer.conclude("" if fit.converged else UNTRUSTED, Rank.ALARM)
    if len(fit.studies) > distinct(analysis):
        writer.conclude(
            "[Some studies give several tables, which may count people twice. Keep one table from "
            "each or, for different people, give each its own label.]",
            Rank.ALARM,
        )
    ranges = {m: span(*ends) for m in MEASURES if (ends := new_study(analysis, m))}
    if ranges:
        writer.methods.append("We described heterogeneity by 95% prediction intervals.")
        writer.draft(
            f"A new study could have {in_prose(f'a {m} of {r}' for m, r in ranges.items())}."
        )
    elif not shows_spread(analysis):
        writer.conclude("So few studies cannot show how accuracy varies between settings.")
    if cut_offs.differ(analysis["studies"]):
        writer.conclude(
            "The studies used different cut-offs, so the summary belongs to no one cut-off."
        )
    for measure, least in analysis.settings.minimums().items():
        writer.judge(verdicts.sentence(analysis, measure, least))


def forest(writer: Writer, analysis: Analysis) -> None:
    """Draw each study's results, above any summary."""
    pooled, rows = is_pooled(analysis), rows_of(analysis)
    if len(rows) > 1 and writer.has_room("The forest plot", len(rows)):
        writer.figure(
            "Forest plot of each study's sensitivity and specificity",
            "Each study's sensitivity and specificity" + ", and the summary" * pooled + ".",
            "forest",
            analysis["fit"] if pooled else rows,
            **{"intervals": SMALL_SAMPLE} if pooled else {},
        )
