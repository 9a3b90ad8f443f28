"""One summary point for each test: its column on the first page and its draft.

Reviews of 2x2 tables and of survival share all of this.
"""

from collections.abc import Sequence

from filedrawer.report.analyse.index_test import IndexTest, Model, count_distinct
from filedrawer.report.analyse.shared import SMALL_SAMPLE, by_label
from filedrawer.report.analyse.verdicts import Minimum, on_summary
from filedrawer.report.document import answer, verdicts
from filedrawer.report.document.wording import (
    BLANK,
    NO_ANSWER,
    UNTRUSTED,
    as_typed,
    count,
    form_of,
    in_prose,
    interval,
    span,
    stressed,
    unpadded,
    whole,
)
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.measures import MEASURES

INTERVALS = (
    "Wald intervals are too narrow with few studies, so we widened each 95% confidence interval "
    "(CI) to include the credible interval from a Bayesian analysis of that measure alone "
    "(between-study standard deviation: exponential prior with mean 1; mean logit: normal prior "
    "with standard deviation 5)."
)
ERRORS = {
    "sensitivity": ("false negatives", "Missed, per {:,} tested"),
    "specificity": ("false positives", "False alarms, per {:,} tested"),
}


def first_page(writer: Writer, tests: Sequence[IndexTest], caption: str) -> None:
    """A column for each test, and their summary points in one figure."""
    columns = {test.name or "Result": _column(writer, test) for test in tests}
    answer.table(writer, caption, columns, _footnote(writer, tests))
    if fits := {test.name: test.pooled.fit for test in tests if test.pooled}:
        minimums = writer.settings.point_minimums()
        caption = (
            "The studies (circles) and their summary, with its 95% limits. The top left is best."
        )
        if minimums:
            caption += " The minimums are met only if the whole cross is in the shaded part."
        writer.figure(
            "The studies and their summary in ROC space",
            caption,
            "sroc",
            fits.get("", fits),
            intervals=SMALL_SAMPLE,
            extrapolate=False,
            minimums=minimums or None,
        )
    if not writer.settings.minimums():
        writer.tell(answer.NAME_MINIMUMS, Rank.ADVICE)


def _column(writer: Writer, test: IndexTest) -> answer.Column:
    column, minimums = {}, writer.settings.minimums()
    if test.name or test.distinct < count_distinct(test.studies):
        column["", "Studies"] = f"{test.distinct:,}"
        if test.repeats_studies:
            column["", "Studies"] += f", in {len(test.rows):,} tables"
    column["", "Cut-offs"] = "Differ between studies" if test.cut_offs_differ else BLANK
    column["", "At high risk of bias"] = BLANK
    if test.quadas and test.at_high_risk:
        column["", "At high risk of bias"] = f"{test.at_high_risk:,} of {len(test.quadas.table):,}"
    for measure in [*MEASURES, "sauc"] if "sauc" in minimums else MEASURES:
        cells = _cells(writer, test, measure, minimums.get(measure))
        column |= {(measure, label): cell for label, cell in cells.items()}
    return column


def _cells(writer: Writer, test: IndexTest, measure: str, least: float | None) -> dict[str, str]:
    """One measure's part of a column."""
    found, ends = test.results.get(measure), test.new_study(measure)
    cells = {
        "Summary (95% CI)": interval(found, form_of(measure)) if found else "Not pooled",
        "In the studies at low risk of bias": _at_low_risk(test, measure),
        "Range for a new study": span(*ends) if ends else BLANK,
    }
    if test.pooled and test.findings and measure in MEASURES:
        wrong, label = ERRORS[measure]
        people = by_label(test.findings.people)[test.findings.typical, wrong]
        cells[label.format(test.findings.per)] = interval(people, whole)
    if least:
        verdict = on_summary(test, measure, least, in_doubt=writer.in_doubt)
        label = f"Minimum of {as_typed(measure, least)}"
        cells[label] = verdicts.minimum_in_brief(test, measure, least, verdict)
        undo = verdicts.missing_to_undo(test, measure, least) if verdict is Minimum.MET else BLANK
        cells["Missing studies that would undo that"] = undo
    if test.stressed and measure in MEASURES:
        scenario = test.stressed.quarter
        cell = f"With {scenario.missing:,.0f} more: {stressed(scenario.measures[measure])}"
        cells["If unpublished studies did worse"] = cell
    return cells


def _at_low_risk(test: IndexTest, measure: str) -> str:
    if not (test.pooled and test.at_high_risk and measure in MEASURES):
        return BLANK
    if test.low_risk is None:
        return NO_ANSWER
    if test.low_risk.studies.empty:
        return "There are none"
    found = test.low_risk.results.get(measure)
    return f"{count(test.low_risk.distinct)}: {interval(found) if found else 'not pooled'}"


def _footnote(writer: Writer, tests: Sequence[IndexTest]) -> str:
    sentences = ["CI, confidence interval."]
    if writer.settings.minimums():
        sentences.append(verdicts.MEANING)
    if any(test.at_high_risk for test in tests):
        sentences.append("A risk of bias is high if any domain is, and low if all are.")
    if any(test.shows_spread for test in tests):
        sentences.append("The range for a new study is a 95% prediction interval.")
    if findings := next((test.findings for test in tests if test.pooled and test.findings), None):
        whose = "" if writer.settings.prevalence else ", which is typical of these studies"
        share = unpadded(100 * findings.typical)
        sentences.append(
            f"The counts suppose that {share}% of those tested have the condition{whose}."
        )
    if any(test.stressed for test in tests):
        sentences.append("The numbers of missing studies are suppositions, not findings.")
    return " ".join(sentences)


def describe(writer: Writer, test: IndexTest, model: Model, size: str, swap: str) -> None:
    """Draft a summary point, its spread and its verdicts, and raise what the reader must know."""
    sensitivity, specificity = (model.estimates[measure] for measure in MEASURES)
    writer.methods.append(INTERVALS)
    writer.draft(
        f"In {size}, summary sensitivity was {interval(sensitivity, label='95% CI')} and "
        f"specificity {interval(specificity)}."
    )
    if sensitivity.estimate + specificity.estimate < 1:
        writer.conclude(answer.SWAPPED.format(swap), Rank.ALARM)
    if not model.fit.converged:
        writer.conclude(UNTRUSTED, Rank.ALARM)
    if len(model.fit.studies) > test.distinct:
        writer.conclude(
            "[Some studies give several tables, which may count people twice. Keep one table from "
            "each or, for different people, give each its own label.]",
            Rank.ALARM,
        )
    if ranges := [f"a {m} of {span(*ends)}" for m in MEASURES if (ends := test.new_study(m))]:
        writer.methods.append("We described heterogeneity by 95% prediction intervals.")
        writer.draft(f"A new study could have {in_prose(ranges)}.")
    elif not test.shows_spread:
        writer.conclude("So few studies cannot show how accuracy varies between settings.")
    if test.cut_offs_differ:
        writer.conclude(
            "The studies used different cut-offs, so the summary belongs to no one cut-off."
        )
    for measure, least in writer.settings.minimums().items():
        verdict = on_summary(test, measure, least, in_doubt=writer.in_doubt)
        writer.judge(verdicts.minimum_in_full(test, measure, least, verdict))


def forest(writer: Writer, test: IndexTest) -> None:
    """Draw each study's results, above any summary."""
    if len(test.rows) < 2 or not writer.has_room("The forest plot", len(test.rows)):
        return
    alt = "Forest plot of each study's sensitivity and specificity"
    if test.pooled:
        caption = "Each study's sensitivity and specificity, and the summary."
        writer.figure(alt, caption, "forest", test.pooled.fit, intervals=SMALL_SAMPLE)
    else:
        writer.figure(alt, "Each study's sensitivity and specificity.", "forest", test.rows)
