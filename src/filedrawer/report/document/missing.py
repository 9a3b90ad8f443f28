"""What missing studies could do to a result: the stress test, and then the selection model."""

from typing import Any

from filedrawer.notes import Note, Option, code_of
from filedrawer.papers.publication.scan import Scan
from filedrawer.report.analyse.index_test import IndexTest, Scenario
from filedrawer.report.analyse.shared import by_label, with_limits
from filedrawer.report.document.wording import (
    NAMES,
    NO_ANSWER,
    count,
    fixed,
    form_of,
    in_prose,
    interval,
    percent,
    stressed,
    unpadded,
)
from filedrawer.report.document.writer import Writer
from filedrawer.standard.measures import MEASURES

TITLE = "Missing studies"
METHOD = (
    "As a stress test, we supposed that {} were those with the lowest sensitivity or, separately, "
    "specificity. This is a scenario, not a proven bound: it is the software's own adaptation of "
    "a bound on publication bias (Copas and Jackson 2004)."
)
_CONTRASTS = {
    "dor": "the diagnostic odds ratio exceeds 1",
    "sensitivity": "sensitivity exceeds 50%",
    "specificity": "specificity exceeds 50%",
    "estimate": "a fitted mix of the two exceeds 50%",
    "hazard_ratio": "the hazard ratio exceeds 1",
}
_TWO_ANSWERS = ("second_peak", "level_likelihood")
_MARKS = " A dot marks where a lower limit is first below your minimum, which may be at the start."


def stress(writer: Writer, test: IndexTest) -> None:
    """Write the stress test, which is the headline on publication bias."""
    writer.heading(TITLE)
    writer.keep_notes()
    if not test.stressed:
        if test.pooled:
            writer.conclude("The effect of missing studies could not be assessed.")
        return
    before, scenario = test.stressed.published.measures, test.stressed.quarter
    after, minimums = scenario.measures, writer.settings.point_minimums()
    free = [measure for measure in MEASURES if 0 < before[measure].estimate < 1]
    if not free:
        return
    writer.methods.append(METHOD.format("any unpublished studies"))
    missing = count(round(scenario.missing), "unpublished study", "unpublished studies")
    values = in_prose(f"{m} would be {stressed(after[m], 'lower 95% limit')}" for m in free)
    if not test.name:
        writer.draft("\n\n")
    writer.draft(f"If {missing} ({scenario.share:.0%} of all) did worse than the rest, {values}.")
    if not minimums and not test.name:
        falls = (f"{m} by {100 * (before[m].estimate - after[m].estimate):.1f}" for m in free)
        found = f"Adding {missing} with worse results would lower {in_prose(falls)} points."
        writer.judge(found, draft=False)
    writer.say(
        "The data cannot tell how many studies are missing, or why. The stress test supposes that "
        "they all did worse than those that were found. Set its numbers against what your search "
        "suggests: registered studies with no results, or abstracts that never became papers. It "
        "takes each measure by itself, and has no answer for an area under the curve."
    )
    caption = "The stress test, up to half of all studies missing."
    writer.figure(
        "Accuracy and its lower limit as more studies are supposed missing",
        caption + _MARKS if minimums else caption,
        "stress",
        test.stressed.test,
        minimums=minimums or None,
    )


def selection(writer: Writer, test: IndexTest) -> None:
    """Set the selection model, as the account that fits best, beside the stress test."""
    writer.heading(TITLE)
    writer.keep_notes()  # A scan's notes go fit by fit, so the table has those that matter.
    scan = test.binomial_scan or test.normal_scan
    if scan is None or not test.stressed:
        return
    source = "Res Synth Methods 2025" if test.logits else "Stat Med 2023"
    ours = ", in this software's own version for counts," if test.binomial_scan else ""
    writer.say(
        f"The selection model of Zhou et al. ({source}){ours} gives the account that fits best if "
        "publication depends on statistical significance. It is no bound, and an estimate that "
        "rises or hardly moves is no reassurance: significance owes much to a study's size, so the "
        "model can miss studies that were lost for their low accuracy."
    )
    _accounts(writer, scan, test.stressed.half)
    if test.logits and test.model and test.model.shows_area:
        _adjusted_area(writer, scan)


def _accounts(writer: Writer, scan: Scan, half: Scenario) -> None:
    """With half of all studies missing: the stress test, and the best fit for each contrast."""
    steepest = f"‡ The fit reaches the steepest selection allowed, {_bound(scan)}; see "
    marks = {
        "no_selection": "° The fit finds no such selection, so it changes nothing. ",
        "steepest_selection": Note(steepest, Option("beta_max"), ". "),
        **dict.fromkeys(_TWO_ANSWERS, "* A quite different estimate fits almost as well. "),
        "not_converged": "† The fit did not converge. ",
    }
    rows = []
    used: dict[str, str] = {}
    for contrast, fit in ((name, fit) for (name, p), fit in scan.fits.items() if p == 0.5):
        own = {marks[code][0]: marks[code] for code in map(code_of, fit.notes) if code in marks}
        used |= own
        estimates = fit.summary()["estimate"][[*MEASURES]]
        cells = (percent(x) if 0 < x < 1 else NO_ANSWER for x in estimates)
        rows.append([" ".join(["…", _CONTRASTS[contrast], *own]), *cells])
    writer.table(
        f"Accuracy if {half.missing:,.0f} further studies, half of all, were unpublished.",
        ["Account", *(NAMES[name] for name in MEASURES)],
        [
            ["Stress test: they all did worse", *map(stressed, half.measures.values())],
            ["Best fit, if publication depends on the evidence that …"],
            *rows,
        ],
        footnote=Note(*used.values()),
    )


def _bound(scan: Scan) -> str:
    """The steepest selection that the model allowed, whoever chose it."""
    model: Any = scan._refit
    return unpadded(model.beta_max)


def _adjusted_area(writer: Writer, scan: Scan) -> None:
    """The paper's own measure, for which the stress test has no answer."""
    bound = _bound(scan)
    if not writer.settings.beta_max:
        bound += ", the software's default"
    writer.methods.append(
        "For the area, we fitted a selection model in which the significance of the hazard ratio "
        f"drives publication (Zhou et al. 2025), with its steepness at most {bound}."
    )
    if (fit := scan.fits["hazard_ratio", 0.5]).converged:
        area = interval(by_label(fit.summary())["sauc"], fixed, "Wald 95% CI")
        writer.draft(
            "With half of all studies unpublished, the selection model's best fit, which is no "
            f"bound, had an area of {area}."
        )


def normal_selection(writer: Writer, test: IndexTest) -> None:
    """Give the paper's own model, which was asked for."""
    writer.heading("Appendix: the normal selection model")
    writer.keep_notes()
    if test.normal_scan is None:
        return
    writer.say(
        "This is the model of Zhou et al. (2023), for comparison with analyses that used it. It "
        "approximates the counts by their logits, so its first row is not the main result, and it "
        "tends to lower accuracy even when studies are missing purely by chance."
    )
    table, names, rows = test.normal_scan.table, [*MEASURES, "sauc"], []
    for contrast, scan in table.groupby("contrast", sort=False):
        rows.append([f"Publication depends on the evidence that {_CONTRASTS[str(contrast)]}"])
        for row in scan.query("p in (1, 0.8, 0.6, 0.4, 0.2)").to_dict("records"):
            mark = "" if row["converged"] else " †"
            cells = (interval(with_limits(row, name), form_of(name)) for name in names)
            rows.append([f"{1 - row['p']:.0%}{mark}", *cells])
    writer.table(
        "Accuracy in the normal selection model, with Wald 95% limits.",
        ["Unpublished", *(NAMES[name] for name in names)],
        rows,
        footnote="" if table["converged"].all() else "† The fit did not converge.",
    )
