"""The sections on 2x2 tables at several thresholds."""

from collections.abc import Callable, Mapping
from itertools import combinations, groupby
from math import isnan
from typing import Any

import pandas as pd

from filedrawer.notes import Note, Option, code_of, listing
from filedrawer.papers.thresholds import MEASURES, ThresholdFit
from filedrawer.reading import size_of
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import point_minimums
from filedrawer.report.document import answer, missing, one_study, summary
from filedrawer.report.document.wording import (
    BLANK,
    as_typed,
    count,
    in_prose,
    interval,
    percent,
    unpadded,
    with_limits,
)
from filedrawer.report.document.writer import Rank, Writer

Row = Mapping[Any, Any]

_UNPUBLISHED = Note(
    "Unpublished studies were not tested: for that, keep one threshold with ", Option("where"), "."
)
_WHY_WRONG = (
    "In the same people that cannot happen. It does here because different studies contribute at "
    "each threshold, so compare thresholds only with care."
)
#: A step in the wrong direction is mentioned if it is of half a percentage point or more.
_WORTH_SAYING = 0.005
_QUOTED = 3
#: A threshold is ranked only if this many studies report it, and half as many as report any.
_ENOUGH_TO_RANK = 3


def read_back(analysis: Analysis, rows: pd.DataFrame) -> str:
    """One table of the first test in words."""
    test = _pooled(analysis)[0]
    return one_study.threshold(test["studies"], test["fit"]._grid.positive, test.group)


def _rows(analysis: Analysis) -> list[Row]:
    """Each threshold's result, with its stress test."""
    studies = analysis["studies"]
    cases = (studies["tp"] + studies["fn"]).groupby(studies["threshold"]).sum()
    pooled, stressed = (analysis[n].to_dict("records") for n in ("pooled", "pooled_stress_test"))
    return [
        row
        | {"stress": stress, "absent": round(stress["unpublished"])}
        | {"cases": cases[row["threshold"]]}
        for row, stress in zip(pooled, stressed, strict=True)
    ]


def _wrong_way(analysis: Analysis, rows: list[Row]) -> list[str]:
    """Each measure that moves as no one study's could, with its largest such step."""
    positive, found = analysis["curves"]._grid.positive, []
    for measure in MEASURES if positive else ():
        should_fall = (measure == "sensitivity") == (positive == "high")
        sign = 1 if should_fall else -1
        steps = [(sign * (b[measure] - a[measure]), a, b) for a, b in combinations(rows, 2)]
        size, first, second = max(steps, key=lambda step: step[0], default=(0, {}, {}))
        if size >= _WORTH_SAYING:
            start, end = (
                f"{percent(row[measure])} at {unpadded(row['threshold'])}"
                for row in (first, second)
            )
            found.append(f"{measure} {'rises' if should_fall else 'falls'} from {start} to {end}")
    return found


def _most_reported(analysis: Analysis) -> list[Row]:
    """The few thresholds that are quoted. They are chosen by evidence, and not by result."""
    shared = [row for row in _rows(analysis) if row["n_observed"] > 1]
    shared.sort(key=lambda row: (-row["n_observed"], -row["n_imputed"]))
    return sorted(shared[:_QUOTED], key=lambda row: row["threshold"])


def _column(row: Row, minimums: Mapping[str, float], in_doubt: bool) -> answer.Column:
    column = {
        ("", "Studies that report it"): str(row["n_observed"]),
        ("", "Studies imputed"): str(row["n_imputed"]),
        ("", "Studies still absent"): str(row["absent"]),
        ("", "People with the condition, as reported"): f"{row['cases']:,}",
    }
    for measure in MEASURES:
        column[measure, "Summary (95% CI)"] = interval(with_limits(row, measure))
        cell = answer.stressed(row["stress"], measure) if row["absent"] else BLANK
        column[measure, "If the absent studies did worse"] = cell
        if least := minimums.get(measure):
            verdict = answer.verdict(with_limits(row, measure), least)
            if verdict == answer.MET and not row["stress"][f"{measure}_lower"] >= least:
                verdict = "Uncertain: the absent studies could undo it"
            verdict += ", if no study is unpublished" * (verdict == answer.MET)
            label = f"Minimum of {as_typed(measure, least)}"
            column[measure, label] = answer.WAITING if in_doubt else verdict
    return column


def _pooled(analysis: Analysis) -> list[Analysis]:
    return [test for test in analysis.each_group() if "pooled_stress_test" in test]


def first_page(writer: Writer, analysis: Analysis) -> None:
    """A column for each of the most reported thresholds, and the first test's curves."""
    tests, minimums, columns = _pooled(analysis), point_minimums(analysis), {}
    for test in tests:
        lead = f"{test.group} at" if test.group else "At"
        for row in _most_reported(test):
            columns[f"{lead} {unpadded(row['threshold'])}"] = _column(
                row, minimums, writer.in_doubt
            )
    if columns:
        footnote = "CI, confidence interval. " + answer.VERDICTS * bool(minimums)
        footnote += "That the absent studies did worse is a supposition, not a finding."
        answer.table(writer, "Accuracy at the most reported thresholds.", columns, footnote)
    if tests:
        writer.group = tests[0].group
        _figure(writer, tests[0])
    writer.group = ""
    if failed := [one.group for one in analysis.each_group() if "pooled_stress_test" not in one]:
        writer.conclude(f"The tables for {listing(failed)} could not be pooled.", Rank.ALARM)
    writer.tell(_UNPUBLISHED)
    if not minimums:
        writer.tell(answer.NAME_MINIMUMS, Rank.ADVICE)


def _figure(writer: Writer, analysis: Analysis) -> None:
    minimums = point_minimums(analysis)
    writer.figure(
        "Pooled sensitivity and specificity against the threshold, above the number of tables",
        "Accuracy at each threshold, with 95% confidence intervals. The bars "
        "count the tables behind each point. Nothing is known between the points.",
        "threshold_accuracy",
        analysis["curves"],
        **{"minimums": minimums} if minimums else {},
    )


def _curves(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Accuracy at each threshold")
    writer.keep_notes()
    if "pooled_stress_test" not in analysis:
        return
    fit, rows = analysis["curves"], _rows(analysis)
    codes, imputed = set(map(code_of, fit.notes)), int(fit.table["n_imputed"].sum())
    _methods(writer, imputed=bool(imputed))
    writer.draft(_evidence(analysis, fit))
    _quote(writer, _most_reported(analysis))
    if "unequal_spacing" in codes:
        writer.draft("The thresholds are very unevenly spaced, which may bias the imputed tables.")
    writer.conclude(
        "" if fit.converged else "Some fits did not converge, and cannot be trusted.", Rank.ALARM
    )
    if sum(row["sensitivity"] + row["specificity"] < 1 for row in rows) > len(rows) / 2:
        writer.conclude(
            answer.SWAPPED.format("Are positive and negative results swapped?"), Rank.ALARM
        )
    writer.judge(_minimums(rows, point_minimums(analysis)))
    if wrong := _wrong_way(analysis, _most_reported(analysis)) or _wrong_way(analysis, rows):
        writer.conclude(f"Pooled {in_prose(wrong)}. {_WHY_WRONG}", Rank.VERDICT)
    if analysis.group != _pooled(analysis)[0].group:  # whose figure is on the first page
        _figure(writer, analysis)
    if not writer.in_doubt:
        writer.say(writer.named(_ranking(rows)))
    _results(writer, fit, "Accuracy at each threshold.")


def _methods(writer: Writer, *, imputed: bool) -> None:
    writer.methods.append(
        "We pooled sensitivity and specificity at each threshold with a binomial generalised "
        "linear mixed model (Chu and Cole 2006), with their correlation fixed at zero."
    )
    if imputed:
        writer.methods.append(
            "Where a threshold lay between two that a study reported, we filled in its table by "
            "multiple imputation (Ensor et al. 2018; Rubin 1987)."
        )
    writer.methods.append(summary.INTERVALS)


def _evidence(analysis: Analysis, fit: ThresholdFit) -> str:
    size, table = size_of(analysis["studies"]), fit.table
    found = (
        f"{count(size.studies)} ({'at least ' * size.at_least}{size.people:,} participants) "
        f"reported {count(table['n_observed'].sum(), 'table', 'tables')} at "
        f"{count(len(table), 'threshold', 'thresholds')} [give the unit]"
    )
    if imputed := table["n_imputed"].sum():
        return f"{found}, and we imputed {imputed:,} more ({fit.m} imputations)."
    return f"{found}. No table could be imputed."


def _quote(writer: Writer, quoted: list[Row]) -> None:
    """Draft each quoted threshold, with the studies that imputation cannot reach."""
    if not quoted:
        lone = "No two studies reported the same threshold, so no pooled result is quoted."
        writer.conclude(lone, Rank.ALARM)
    for row in quoted:
        sens = interval(with_limits(row, "sensitivity"), label="95% CI")
        spec = interval(with_limits(row, "specificity"))
        writer.draft(f"At {_with_evidence(row)}, sensitivity was {sens} and specificity {spec}.")
        if row["absent"]:
            stress = row["stress"]
            values = in_prose(
                f"the stress test had no answer for {m}"
                if isnan(stress[m])
                else f"{m} would be {answer.stressed(stress, m, 'lower 95% limit')}"
                for m in MEASURES
            )
            absent = f"{count(row['absent'])} remained absent there"
            writer.draft(f"{absent}; if less favourable than the rest, {values}.")
    if any(row["absent"] for row in quoted):
        writer.methods.append(missing.METHOD.format("the studies absent at a threshold"))
        writer.conclude(
            "Imputation cannot reach beyond a study's own lowest and highest thresholds. If "
            "studies printed the thresholds that looked best, the summaries remain too high."
        )


def _with_evidence(row: Row) -> str:
    tables = f"{row['n_observed']} reported"
    tables += f" and {row['n_imputed']} imputed" if row["n_imputed"] else ""
    return f"{unpadded(row['threshold'])} ({tables} tables)"


def _ranking(rows: list[Row]) -> str:
    needed = max(_ENOUGH_TO_RANK, *((row["n_observed"] + 1) // 2 for row in rows))
    ranked = [row for row in rows if row["n_observed"] >= needed]
    if len(ranked) < 2:
        return (
            "No threshold is named as the best: that would take two or more, each reported by at "
            f"least {needed} studies."
        )
    top = max(ranked, key=lambda row: row["sensitivity"] + row["specificity"])
    sens, spec = (interval(with_limits(top, measure)) for measure in MEASURES)
    return (
        f"Of the {len(ranked)} thresholds that at least {needed} studies reported, Youden's index "
        f"was highest at {_with_evidence(top)}, with sensitivity {sens} and specificity {spec}. "
        "That is no recommendation. The index counts sensitivity and specificity alike, and a "
        "threshold that is picked for its result tends to do worse in new patients."
    )


def _minimums(rows: list[Row], minimums: Mapping[str, float]) -> str:
    """Where the lower limits reach the minimums, and where they still do under the stress test."""
    if not minimums:
        return ""
    rows = [row for row in rows if row["n_observed"] + row["n_imputed"] > 1]

    def reaching(part: Callable[[Row], Row]) -> str:
        runs = groupby(rows, lambda r: all(part(r)[f"{m}_lower"] >= x for m, x in minimums.items()))
        spans = [[unpadded(row["threshold"]) for row in run] for reached, run in runs if reached]
        return in_prose([" to ".join(dict.fromkeys((s[0], s[-1]))) for s in spans] or ["none"])

    asked = in_prose(f"{as_typed(name, value)} for {name}" for name, value in minimums.items())
    found, stressed = reaching(lambda row: row), reaching(lambda row: row["stress"])
    if found == "none":
        return f"No threshold with two or more tables was shown to reach {asked}."
    return (
        f"Thresholds whose lower 95% limits reached {asked}: {found} in the tables at hand, and "
        f"{stressed} if the absent studies were the least favourable."
    )


def _missing(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Missing thresholds")
    writer.say(
        "Studies tend to report the thresholds that look best. A table that lies between two "
        "reported ones is bounded by them, so it can be imputed. The others stay absent, so an "
        "imputation that changes little is no reassurance."
    )
    studies = analysis["studies"]
    if writer.has_room("The map of reported thresholds", studies["study"].nunique()):
        writer.figure(
            "Map of the thresholds that each study reports",
            "Which tables are reported, which can be imputed and which are out of reach.",
            "threshold_map",
            studies,
        )


def _reported(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Appendix: before and after imputation, with Wald limits")
    if "fit" in analysis:
        _results(writer, analysis["fit"], "Each threshold pooled by itself, with no imputation.")


def _imputed(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Appendix: before and after imputation, with Wald limits")
    writer.keep_notes()  # The others repeat those on the reported tables.
    if "imputed" not in analysis or not analysis["imputed"]["n_imputed"].any():
        return
    after = analysis["imputed_fit"]
    _results(writer, after, f"Each threshold pooled by itself, over {after.m} imputations.")
    writer.figure(
        "Pooled results in ROC space before and after imputation",
        "How imputation moves each threshold's pooled result.",
        "threshold_shift",
        analysis["fit"],
        after,
    )


def _results(writer: Writer, fit: ThresholdFit, caption: str) -> None:
    def marks(row: Row) -> str:
        alone = row["n_observed"] + row["n_imputed"] == 1
        return (" *" if alone else "") + ("" if row["converged"] else " †")

    rows = fit.table.to_dict("records")
    footnotes = {
        "*": "* One study, so the intervals allow for no variation between studies.",
        "†": "† The fit did not converge.",
    }
    used = "".join(map(marks, rows))
    writer.table(
        caption,
        ["Threshold", "Reported", "Imputed", "Sensitivity (95% CI)", "Specificity (95% CI)"],
        (
            [
                unpadded(row["threshold"]),
                str(row["n_observed"]),
                str(row["n_imputed"]),
                *(interval(with_limits(row, measure)) + marks(row) for measure in MEASURES),
            ]
            for row in rows
        ),
        above=["", "Tables", "Tables", "", ""],
        footnote=" ".join(text for mark, text in footnotes.items() if mark in used),
    )


SECTIONS = {"curves": _curves, "missing": _missing, "reported": _reported, "imputed": _imputed}
