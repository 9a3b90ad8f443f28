"""The sections on one test against another, on subgroups, and on a quantity."""

import pandas as pd

from filedrawer.extensions.groups import GroupComparison
from filedrawer.notes import listing
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.comparisons import MOST_CODES
from filedrawer.report.document import support
from filedrawer.report.document.wording import (
    BLANK,
    NAMES,
    UNTRUSTED,
    by_label,
    count,
    fixed,
    in_prose,
    interval,
    p_value,
    significant,
)
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.measures import MEASURES
from filedrawer.tables import CELLS, original_labels

_INDIRECT = "The comparison is indirect: the studies may differ in other ways too."
_ONE_MODEL = "That comes from one model of both tests, and need not match their separate summaries."


def versus(writer: Writer, analysis: Analysis) -> None:
    """Compare one test with the reference test, and open the first page with that."""
    writer.heading("Comparison of the tests")
    writer.keep_notes("not_applicable")
    if "versus_tests" not in analysis:
        return
    test, reference, result = analysis.group, analysis.used["reference"], analysis["versus"]
    writer.group, paired = "", bool(result._tested_df)
    shared = count(len(set(original_labels(result.groups[test]))))
    where = f"in the {shared} that gave both" if paired else "across different studies"
    caption, where = f"{test} against {reference}, {where}", where.capitalize()
    _table(writer, analysis, "versus", caption)
    gaps = _gaps(analysis, "versus", test)
    found = f"{where}, {test} had {gaps} than {reference}."
    writer.draft(
        found, _ONE_MODEL, "" if paired else _INDIRECT, "" if result.converged else UNTRUSTED
    )
    if any(len(rows) > len(set(original_labels(rows))) for rows in result.groups.values()):
        writer.draft("[That counts each of a study's several tables for one test.]")
    if not result.converged:
        found = f"The comparison of {test} with {reference} did not converge."
    elif len(analysis.used["groups"]) > 2:
        clear = _clear(analysis, "versus", test)
        found = f"had {in_prose(clear)} than" if clear else "was not shown to differ from"
        found = f"{where}, {test} {found} {reference}."
    else:
        found += f" {_ONE_MODEL}"
    # Many comparisons must not crowd out the warnings and the verdicts.
    earlier = sum(rank == Rank.COMPARISON for rank, _ in writer.brief.values())
    writer.judge(found, Rank.COMPARISON if earlier < 2 else Rank.CAUTION, draft=False)


def _compared(result: GroupComparison) -> list[str]:
    """The measures that can be compared. One that is 100% or 0% in every row cannot."""
    tp, fp, fn, tn = pd.concat(result.groups)[list(CELLS)].to_numpy().T
    return [m for m, mixed in zip(MEASURES, (tp * fn, tn * fp), strict=True) if mixed.any()]


def _clear(analysis: Analysis, name: str, group: str) -> list[str]:
    """A group's differences from the reference whose intervals leave out 0."""
    gaps = by_label(analysis[f"{_lead(name)}differences"])
    ends = {m: gaps[group, f"{m} difference"][1:] for m in _compared(analysis[name])}
    return [f"{'higher' if a > 0 else 'lower'} {m}" for m, (a, b) in ends.items() if a > 0 or b < 0]


def _gaps(analysis: Analysis, name: str, group: str) -> str:
    """A group's two differences from the reference, in words."""
    gaps = by_label(analysis[f"{_lead(name)}differences"])
    parts: list[str] = []
    for measure in _compared(analysis[name]):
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
    return f"{group} ({count(len(set(original_labels(result.groups[group]))))})"


def _lead(name: str) -> str:
    return "" if name == "comparison" else f"{name}_"


def _table(writer: Writer, analysis: Analysis, name: str, caption: str) -> None:
    """The groups' own values and their differences, all from one model."""
    result: GroupComparison = analysis[name]
    points, gaps = (by_label(analysis[_lead(name) + part]) for part in ("groups", "differences"))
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
    elif "paired" in name:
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


def groups(writer: Writer, analysis: Analysis) -> None:
    """Compare subgroups: within studies, if they allow it."""
    by = analysis.used["subgroup"]
    writer.heading(f"Comparison by {by}")
    writer.keep_notes("not_applicable")
    if "group_tests" not in analysis or not support.is_pooled(analysis):
        return
    name = "paired" if "paired_tests" in analysis else "comparison"
    result, (reference, *others) = analysis[name], analysis[name].groups
    _table(writer, analysis, name, f"Accuracy by {by}")
    writer.figure(
        f"The studies and summary point of each group by {by} in ROC space",
        f"The studies of each group by {by}, with its summary point and Wald 95% region.",
        "groups",
        result,
    )
    each = listing((f"{_sized(result, g)} had {_gaps(analysis, name, g)}" for g in others), None)
    writer.draft(f"By {by}, compared with {_sized(result, reference)}, {each}.")
    writer.draft(_INDIRECT * (name != "paired"), "" if result.converged else UNTRUSTED)
    clear = [
        f"{_sized(result, one)} had {in_prose(gaps)}"
        for one in others
        if (gaps := _clear(analysis, name, one))
    ]
    found = f"By {by}, the groups were not shown to differ, nor to agree."
    if clear:
        found = f"By {by}, compared with {_sized(result, reference)}, {listing(clear, 3)}."
    writer.judge(found if result.converged else UNTRUSTED, Rank.COMPARISON, draft=False)


def regression(writer: Writer, analysis: Analysis) -> None:
    """Write the meta-regression."""
    by = analysis.used["subgroup"]
    writer.heading(f"Meta-regression on {by}")
    if "regression_tests" not in analysis or not support.is_pooled(analysis):
        return
    slopes, tests = analysis["coefficients"].droplevel(0), analysis["regression_tests"].droplevel(0)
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
    writer.judge(found if analysis["regression"].converged else UNTRUSTED, Rank.COMPARISON)
