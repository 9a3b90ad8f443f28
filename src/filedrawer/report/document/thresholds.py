"""The sections on 2x2 tables at several thresholds."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import combinations, groupby
from math import isnan

from filedrawer.notes import Note, Option, code_of, listing
from filedrawer.papers.thresholds import MEASURES, ThresholdFit
from filedrawer.reading import size_of
from filedrawer.report.analyse.shared import people_tested, with_limits
from filedrawer.report.analyse.thresholds import AtThreshold, Curves, ThresholdsResult
from filedrawer.report.analyse.verdicts import at_threshold, reaches
from filedrawer.report.document import answer, missing, one_study, summary, verdicts
from filedrawer.report.document.wording import (
    BLANK,
    as_typed,
    count,
    in_prose,
    interval,
    percent,
    stressed,
    unpadded,
    whole,
)
from filedrawer.report.document.writer import Rank, Writer

_APPENDIX = "Appendix: before and after imputation, with Wald limits"
_UNPUBLISHED = Note(
    "Unpublished studies were not tested: for that, keep one threshold with ", Option("where"), "."
)
_CHOOSE = Note(
    "Choose other thresholds with ",
    Option("thresholds"),
    ", and get numbers of people with ",
    Option("prevalence"),
    ".",
)
_WHY_WRONG = (
    "In the same people that cannot happen. It does here because different studies contribute at "
    "each threshold, so compare thresholds only with care."
)
#: A step in the wrong direction is mentioned if it is of half a percentage point or more.
_WORTH_SAYING = 0.005
#: A threshold is ranked only if this many studies report it, and half as many as report any.
_ENOUGH_TO_RANK = 3


def write(writer: Writer, result: ThresholdsResult) -> None:
    """Write every section, and then the first page, which has the first test's figure."""
    name, first = next(iter(result.curves.items()))
    writer.read_back(one_study.threshold(first.studies, first.positive, name))
    topics: dict[str, Callable[[Writer, Curves | None], None]] = {
        "curves": partial(_curves, first=first),
        "missing": _missing,
        "reported": _reported,
        "imputed": _imputed,
    }
    writer.sections(topics, {test.name: test.curves for test in result.tests})
    writer.turn_to_first_page()
    _table(writer, result)
    writer.group = name
    _figure(writer, first)
    writer.group = ""
    if failed := [test.name for test in result.tests if test.curves is None]:
        writer.conclude(f"The tables for {listing(failed)} could not be pooled.", Rank.ALARM)
    writer.tell(_UNPUBLISHED)
    if not _minimums(writer):
        writer.tell(answer.NAME_MINIMUMS, Rank.ADVICE)
    if not (writer.settings.thresholds or writer.settings.prevalence):
        writer.tell(_CHOOSE, Rank.ADVICE)


def _minimums(writer: Writer) -> dict[str, float]:
    return writer.settings.point_minimums("sensitivity")


def _table(writer: Writer, result: ThresholdsResult) -> None:
    """A column for each threshold that is quoted."""
    columns = {}
    for name, curves in result.curves.items():
        lead = f"{name} at" if name else "At"
        for row in curves.quoted:
            columns[f"{lead} {unpadded(row.threshold)}"] = _column(writer, row)
    footnote = ["CI, confidence interval."]
    if _minimums(writer):
        footnote.append(verdicts.MEANING)
    footnote.append("That the absent studies did worse is a supposition, not a finding.")
    if columns:
        answer.table(writer, _caption(result), columns, " ".join(footnote))


def _caption(result: ThresholdsResult) -> str:
    others = [name for name, curves in result.curves.items() if not curves.has_chosen]
    if len(others) == len(result.curves):
        return "Accuracy at the most reported thresholds."
    rest = f" (for {listing(others)}, at the most reported)" if others else ""
    return f"Accuracy at the thresholds that you chose{rest}."


def _column(writer: Writer, row: AtThreshold) -> answer.Column:
    column = {
        ("", "Studies that report it"): str(row.reported),
        ("", "Studies imputed"): str(row.imputed),
        ("", "Studies still absent"): str(row.absent),
        ("", "People with the condition, as reported"): f"{row.cases:,}",
    }
    for measure in MEASURES:
        column[measure, "Summary (95% CI)"] = interval(row.pooled[measure])
        if prevalences := writer.settings.prevalence:
            per, (_, label) = people_tested(prevalences), summary.ERRORS[measure]
            for share in prevalences:
                where = f"{label.format(per)} at a prevalence of {unpadded(100 * share)}%"
                column[measure, where] = interval(row.wrong_results(measure, share, per), whole)
        cell = stressed(row.stressed[measure]) if row.absent else BLANK
        column[measure, "If the absent studies did worse"] = cell
        if least := _minimums(writer).get(measure):
            verdict = at_threshold(row, measure, least, in_doubt=writer.in_doubt)
            column[measure, f"Minimum of {as_typed(measure, least)}"] = verdicts.MINIMUMS[verdict]
    return column


def _figure(writer: Writer, curves: Curves) -> None:
    writer.figure(
        "Pooled sensitivity and specificity against the threshold, above the number of tables",
        "Accuracy at each threshold, with 95% confidence intervals. The bars count the tables "
        "behind each point. Nothing is known between the points.",
        "threshold_accuracy",
        curves.pooled,
        minimums=_minimums(writer) or None,
    )


def _curves(writer: Writer, curves: Curves | None, first: Curves) -> None:
    writer.heading("Accuracy at each threshold")
    writer.keep_notes()
    if curves is None:
        return
    fit, rows = curves.pooled, curves.rows
    _methods(writer, imputed=any(row.imputed for row in rows))
    writer.draft(_evidence(curves))
    if curves.has_chosen:
        writer.methods.append("[Say whether the thresholds quoted were named in your protocol.]")
    _quote(writer, curves.quoted)
    if "unequal_spacing" in map(code_of, fit.notes):
        writer.draft("The thresholds are very unevenly spaced, which may bias the imputed tables.")
    if not fit.converged:
        writer.conclude("Some fits did not converge, and cannot be trusted.", Rank.ALARM)
    if sum(row.youden < 0 for row in rows) > len(rows) / 2:
        writer.conclude(
            answer.SWAPPED.format("Are positive and negative results swapped?"), Rank.ALARM
        )
    if minimums := _minimums(writer):
        writer.judge(_reaching(rows, minimums))
    if wrong := _wrong_way(curves, curves.quoted) or _wrong_way(curves, rows):
        writer.conclude(f"Pooled {in_prose(wrong)}. {_WHY_WRONG}", Rank.VERDICT)
    if curves is not first:  # whose figure is on the first page
        _figure(writer, curves)
    if not writer.in_doubt:
        writer.say(writer.named(_ranking(rows)))
    _results(writer, fit, "Accuracy at each threshold.")


def _wrong_way(curves: Curves, rows: list[AtThreshold]) -> list[str]:
    """Each measure that moves as no one study's could, with its largest such step."""
    if curves.positive is None or len(rows) < 2:
        return []
    found = []
    for measure in MEASURES:
        should_fall = (measure == "sensitivity") == (curves.positive == "high")
        at = {row.threshold: row.pooled[measure].estimate for row in rows}
        rises = {(a, b): at[b] - at[a] for a, b in combinations(at, 2)}
        wrong = rises if should_fall else {pair: -rise for pair, rise in rises.items()}
        pair = max(wrong, key=wrong.__getitem__)
        if wrong[pair] >= _WORTH_SAYING:
            start, end = (f"{percent(at[one])} at {unpadded(one)}" for one in pair)
            found.append(f"{measure} {'rises' if should_fall else 'falls'} from {start} to {end}")
    return found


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


def _evidence(curves: Curves) -> str:
    size, rows = size_of(curves.studies), curves.rows
    people = f"at least {size.people:,}" if size.at_least else f"{size.people:,}"
    found = (
        f"{count(size.studies)} ({people} participants) "
        f"reported {count(sum(row.reported for row in rows), 'table', 'tables')} at "
        f"{count(len(rows), 'threshold', 'thresholds')} [give the unit]"
    )
    if imputed := sum(row.imputed for row in rows):
        return f"{found}, and we imputed {imputed:,} more ({curves.pooled.m} imputations)."
    return f"{found}. No table could be imputed."


def _quote(writer: Writer, quoted: list[AtThreshold]) -> None:
    """Draft each quoted threshold, with the studies that imputation cannot reach."""
    if not quoted:
        lone = "No two studies reported the same threshold, so no pooled result is quoted."
        writer.conclude(lone, Rank.ALARM)
    for row in quoted:
        sens = interval(row.pooled["sensitivity"], label="95% CI")
        spec = interval(row.pooled["specificity"])
        writer.draft(f"At {_with_evidence(row)}, sensitivity was {sens} and specificity {spec}.")
        writer.draft(*(_people(writer, row, share) for share in writer.settings.prevalence or ()))
        if row.absent:
            values = in_prose(
                f"the stress test had no answer for {measure}"
                if isnan(found.estimate)
                else f"{measure} would be {stressed(found, 'lower 95% limit')}"
                for measure, found in row.stressed.items()
            )
            absent = f"{count(row.absent)} remained absent there"
            writer.draft(f"{absent}; if less favourable than the rest, {values}.")
    if any(row.absent for row in quoted):
        writer.methods.append(missing.METHOD.format("the studies absent at a threshold"))
        writer.conclude(
            "Imputation cannot reach beyond a study's own lowest and highest thresholds. If "
            "studies printed the thresholds that looked best, the summaries remain too high."
        )


def _people(writer: Writer, row: AtThreshold, prevalence: float) -> str:
    per = people_tested(writer.settings.prevalence or [])
    missed, alarms = (interval(row.wrong_results(m, prevalence, per), whole) for m in MEASURES)
    return (
        f"Among {per:,} people tested at a prevalence of {unpadded(100 * prevalence)}%, it would "
        f"miss {missed} of the {per * prevalence:,.0f} with the condition and be falsely positive "
        f"in {alarms}."
    )


def _with_evidence(row: AtThreshold) -> str:
    if row.reported + row.imputed == 1:
        return f"{unpadded(row.threshold)} (one study)"
    tables = f"{row.reported} reported"
    if row.imputed:
        tables += f" and {row.imputed} imputed"
    return f"{unpadded(row.threshold)} ({tables} tables)"


def _ranking(rows: list[AtThreshold]) -> str:
    needed = max(_ENOUGH_TO_RANK, *((row.reported + 1) // 2 for row in rows))
    ranked = [row for row in rows if row.reported >= needed]
    if len(ranked) < 2:
        return (
            "No threshold is named as the best: that would take two or more, each reported by at "
            f"least {needed} studies."
        )
    top = max(ranked, key=lambda row: row.youden)
    sens, spec = (interval(top.pooled[measure]) for measure in MEASURES)
    return (
        f"Of the {len(ranked)} thresholds that at least {needed} studies reported, Youden's index "
        f"was highest at {_with_evidence(top)}, with sensitivity {sens} and specificity {spec}. "
        "That is no recommendation. The index counts sensitivity and specificity alike, and a "
        "threshold that is picked for its result tends to do worse in new patients."
    )


def _reaching(rows: list[AtThreshold], minimums: Mapping[str, float]) -> str:
    """Where the lower limits reach the minimums, and where they still do under the stress test."""
    rows = [row for row in rows if row.reported + row.imputed > 1]

    def stretches(*, stressed: bool) -> list[str]:
        found = []
        for reached, run in groupby(rows, partial(reaches, minimums=minimums, stressed=stressed)):
            first, *others = (unpadded(row.threshold) for row in run)
            if reached:
                found.append(f"{first} to {others[-1]}" if others else first)
        return found

    asked = in_prose(f"{as_typed(name, value)} for {name}" for name, value in minimums.items())
    at_hand, under_stress = stretches(stressed=False), stretches(stressed=True) or ["none"]
    if not at_hand:
        return f"No threshold with two or more tables was shown to reach {asked}."
    return (
        f"Thresholds whose lower 95% limits reached {asked}: {in_prose(at_hand)} in the tables at "
        f"hand, and {in_prose(under_stress)} if the absent studies were the least favourable."
    )


def _missing(writer: Writer, curves: Curves | None) -> None:
    writer.heading("Missing thresholds")
    writer.say(
        "Studies tend to report the thresholds that look best. A table that lies between two "
        "reported ones is bounded by them, so it can be imputed. The others stay absent, so an "
        "imputation that changes little is no reassurance."
    )
    if curves and writer.has_room(
        "The map of reported thresholds", curves.studies["study"].nunique()
    ):
        writer.figure(
            "Map of the thresholds that each study reports",
            "Which tables are reported, which can be imputed and which are out of reach.",
            "threshold_map",
            curves.studies,
        )


def _reported(writer: Writer, curves: Curves | None) -> None:
    writer.heading(_APPENDIX)
    if curves:
        caption = "Each threshold pooled by itself, with no imputation."
        _results(writer, curves.reported.fit, caption)


def _imputed(writer: Writer, curves: Curves | None) -> None:
    writer.heading(_APPENDIX)
    writer.keep_notes()  # The others repeat those on the reported tables.
    if not (curves and curves.imputed and any(row.imputed for row in curves.rows)):
        return
    after = curves.imputed.fit
    _results(writer, after, f"Each threshold pooled by itself, over {after.m} imputations.")
    writer.figure(
        "Pooled results in ROC space before and after imputation",
        "How imputation moves each threshold's pooled result.",
        "threshold_shift",
        curves.reported.fit,
        after,
    )


def _results(writer: Writer, fit: ThresholdFit, caption: str) -> None:
    footnotes = {
        "*": "* One study, so the intervals allow for no variation between studies.",
        "†": "† The fit did not converge.",
    }
    rows, used = [], ""
    for row in fit.table.to_dict("records"):
        marks = " *" if row["n_observed"] + row["n_imputed"] == 1 else ""
        if not row["converged"]:
            marks += " †"
        used += marks
        found = (interval(with_limits(row, measure)) + marks for measure in MEASURES)
        rows.append(
            [unpadded(row["threshold"]), str(row["n_observed"]), str(row["n_imputed"]), *found]
        )
    writer.table(
        caption,
        ["Threshold", "Reported", "Imputed", "Sensitivity (95% CI)", "Specificity (95% CI)"],
        rows,
        above=["", "Tables", "Tables", "", ""],
        footnote=" ".join(text for mark, text in footnotes.items() if mark in used),
    )
