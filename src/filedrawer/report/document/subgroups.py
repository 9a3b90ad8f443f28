"""The sections on one test against another, on subgroups, and on a quantity."""

import pandas as pd

from filedrawer.extensions.groups import GroupComparison
from filedrawer.notes import listing
from filedrawer.report.analyse.comparisons import MOST_CODES
from filedrawer.report.analyse.index_test import Comparison, IndexTest, count_distinct
from filedrawer.report.analyse.shared import Side, by_label
from filedrawer.report.document.wording import (
    BLANK,
    NAMES,
    UNTRUSTED,
    count,
    fixed,
    in_prose,
    interval,
    p_value,
    significant,
)
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.measures import MEASURES
from filedrawer.tables import CELLS

_INDIRECT = "The comparison is indirect: the studies may differ in other ways too."
_ONE_MODEL = "That comes from one model of both tests, and need not match their separate summaries."


def versus(writer: Writer, test: IndexTest, tests: int) -> None:
    """Compare one of so many `tests` with the reference, and open the first page with that."""
    writer.heading("Comparison of the tests")
    writer.keep_notes("not_applicable")
    if test.versus is None:
        return
    name, reference, comparison = test.name, test.versus.reference, test.versus.comparison
    fit, writer.group = comparison.fit, ""
    shared = count(count_distinct(fit.groups[name]))
    where = f"in the {shared} that gave both" if fit._tested_df else "across different studies"
    _table(writer, comparison, f"{name} against {reference}, {where}")
    where = where.capitalize()
    found = f"{where}, {name} had {_gaps(comparison, name)} than {reference}."
    writer.draft(found, _ONE_MODEL)
    _qualify(writer, fit, paired=bool(fit._tested_df))
    if any(len(rows) > count_distinct(rows) for rows in fit.groups.values()):
        writer.draft("[That counts each of a study's several tables for one test.]")
    if not fit.converged:
        found = f"The comparison of {name} with {reference} did not converge."
    elif tests == 2:
        found += f" {_ONE_MODEL}"
    elif clear := _clear(comparison, name):
        found = f"{where}, {name} had {in_prose(clear)} than {reference}."
    else:
        found = f"{where}, {name} was not shown to differ from {reference}."
    # Many comparisons must not crowd out the warnings and the verdicts.
    earlier = sum(rank == Rank.COMPARISON for rank, _ in writer.brief.values())
    writer.judge(found, Rank.COMPARISON if earlier < 2 else Rank.CAUTION, draft=False)


def _qualify(writer: Writer, fit: GroupComparison, *, paired: bool) -> None:
    """Draft what weakens a comparison."""
    if not paired:
        writer.draft(_INDIRECT)
    if not fit.converged:
        writer.draft(UNTRUSTED)


def _compared(fit: GroupComparison) -> list[str]:
    """The measures that can be compared. One that is 100% or 0% in every row cannot."""
    tp, fp, fn, tn = pd.concat(fit.groups)[list(CELLS)].to_numpy().T > 0
    return [m for m, mixed in zip(MEASURES, (tp & fn, tn & fp), strict=True) if mixed.any()]


def _clear(comparison: Comparison, group: str) -> list[str]:
    """A group's differences from the reference whose intervals leave out 0."""
    gaps, words = by_label(comparison.differences), {Side.ABOVE: "higher", Side.BELOW: "lower"}
    sides = {m: gaps[group, f"{m} difference"].side_of(0) for m in _compared(comparison.fit)}
    return [f"{words[side]} {measure}" for measure, side in sides.items() if side in words]


def _gaps(comparison: Comparison, group: str) -> str:
    """A group's two differences from the reference, in words."""
    gaps = by_label(comparison.differences)
    parts: list[str] = []
    for measure in _compared(comparison.fit):
        gap, lower, upper = (100 * x for x in gaps[group, f"{measure} difference"])
        way, other = ("higher", "lower") if gap >= 0 else ("lower", "higher")
        near, far = sorted((lower, upper) if gap >= 0 else (-lower, -upper))
        limits = f"{fixed(near, 1)} to {fixed(far, 1)}"
        if near < 0:
            limits = f"{fixed(-near, 1)} {other} to {fixed(far, 1)} {way}"
        unit = "points" if parts else "percentage points"
        parts.append(f"a {measure} {fixed(abs(gap), 1)} {unit} {way} (95% CI {limits})")
    return in_prose(parts or ["no measurably different accuracy"])


def _sized(result: GroupComparison, group: str) -> str:
    return f"{group} ({count(count_distinct(result.groups[group]))})"


def _table(writer: Writer, comparison: Comparison, caption: str, *, paired: bool = False) -> None:
    """The groups' own values and their differences, all from one model."""
    result = comparison.fit
    points, gaps = by_label(comparison.groups), by_label(comparison.differences)
    (reference, *others), measures = result.groups, _compared(result)
    rows = [
        [_sized(result, group), *(interval(points[group, measure]) for measure in measures)]
        for group in result.groups
    ]
    kinds = {
        "difference": ("Difference, in percentage points", lambda x: fixed(100 * x, 1)),
        "ratio": ("Ratio", lambda x: fixed(x, 2)),
    }
    for group in others:
        rows.append([f"{group} against {reference}"])
        for kind, (label, form) in kinds.items():
            keys = [(group, f"{measure} {kind}") for measure in measures]
            rows.append([label, *(interval(gaps[k], form) if k in gaps else BLANK for k in keys)])
    if result._tested_df:
        rows.append(["P value", *(p_value(result.tests["p_value"][m]) for m in measures)])
        method = "We compared results within the studies that gave both, in one model, with "
        method += "intervals derived from its likelihood-ratio tests."
    elif paired:
        method = "We compared results in one model that allowed for studies giving more than one."
    else:
        method = "We compared results between studies in one model with a common covariance."
    writer.methods.append(method)
    if len(measures) < len(MEASURES):
        writer.methods.append("That model was the normal one, with 0.5 added to tables with a 0.")
    writer.table(
        f"{caption}, with 95% confidence intervals.", ["", *(NAMES[m] for m in measures)], rows
    )
    writer.say(
        "Each comparison fits one model to its own rows, with one spread between studies, so its "
        "values need not be those of the first page. A group of one study takes that spread too."
    )


def groups(writer: Writer, test: IndexTest, by: str) -> None:
    """Compare subgroups: within studies, if they allow it."""
    writer.heading(f"Comparison by {by}")
    writer.keep_notes("not_applicable")
    comparison, paired = test.paired_subgroups or test.subgroups, bool(test.paired_subgroups)
    if comparison is None or not test.pooled:
        return
    result, (reference, *others) = comparison.fit, comparison.fit.groups
    _table(writer, comparison, f"Accuracy by {by}", paired=paired)
    writer.figure(
        f"The studies and summary point of each group by {by} in ROC space",
        f"The studies of each group by {by}, with its summary point and Wald 95% region.",
        "groups",
        result,
    )
    each = listing((f"{_sized(result, g)} had {_gaps(comparison, g)}" for g in others), None)
    writer.draft(f"By {by}, compared with {_sized(result, reference)}, {each}.")
    _qualify(writer, result, paired=paired)
    clear = [
        f"{_sized(result, one)} had {in_prose(gaps)}"
        for one in others
        if (gaps := _clear(comparison, one))
    ]
    found = f"By {by}, the groups were not shown to differ, nor to agree."
    if clear:
        found = f"By {by}, compared with {_sized(result, reference)}, {listing(clear, 3)}."
    writer.judge(found if result.converged else UNTRUSTED, Rank.COMPARISON, draft=False)


def regression(writer: Writer, test: IndexTest, by: str) -> None:
    """Write the meta-regression."""
    writer.heading(f"Meta-regression on {by}")
    fit = test.regression
    if fit is None or not test.pooled:
        return
    slopes, tests = fit.coefficients().droplevel(0), fit.tests.droplevel(0)
    writer.say(
        f"{by} is a number with more than {MOST_CODES} values, so it is taken as a quantity. With "
        "few studies, these limits are too narrow."
    )
    writer.table(
        f"Change in each logit for one unit of {by}.",
        ["Measure", "Slope (Wald 95% CI)"],
        ([NAMES[measure], interval(row, significant)] for measure, row in by_label(slopes).items()),
    )
    writer.methods.append(f"We related both logits to {by} by meta-regression.")
    p = p_value(tests["p_value"]["both"], "P")
    found = f"The likelihood-ratio test for an effect of {by} on either measure gave {p}."
    writer.judge(found if fit.converged else UNTRUSTED, Rank.COMPARISON)
