"""What missing studies could do to a result: the stress test, and then the selection model."""

from filedrawer.notes import Note, Option, code_of
from filedrawer.papers.publication.scan import Scan
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import point_minimums
from filedrawer.report.document import answer, details, support
from filedrawer.report.document.wording import (
    NAMES,
    by_label,
    count,
    fixed,
    form_of,
    in_prose,
    interval,
    percent,
    unpadded,
    with_limits,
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


def stress(writer: Writer, analysis: Analysis) -> None:
    """Write the stress test, which is the headline on publication bias."""
    writer.heading(TITLE)
    writer.keep_notes()
    if not support.can_be_stressed(analysis):
        if support.is_pooled(analysis):
            writer.conclude("The effect of missing studies could not be assessed.")
        return
    whole, row, _ = analysis["stress_test"].to_dict("records")
    free = [measure for measure in MEASURES if 0 < whole[measure] < 1]
    if not free:
        return
    writer.methods.append(METHOD.format("any unpublished studies"))
    missing = count(round(row["unpublished"]), "unpublished study", "unpublished studies")
    values = in_prose(f"{m} would be {answer.stressed(row, m, 'lower 95% limit')}" for m in free)
    writer.draft("" if analysis.group else "\n\n")
    writer.draft(f"If {missing} ({1 - row['p']:.0%} of all) did worse than the rest, {values}.")
    if not (minimums := point_minimums(analysis)) and not analysis.group:
        falls = in_prose(f"{m} by {100 * (whole[m] - row[m]):.1f}" for m in free)
        writer.judge(
            f"Adding {missing} with worse results would lower {falls} points.", draft=False
        )
    writer.say(
        "The data cannot tell how many studies are missing, or why. The stress test supposes that "
        "they all did worse than those that were found. Set its numbers against what your search "
        "suggests: registered studies with no results, or abstracts that never became papers. It "
        "takes each measure by itself, and has no answer for an area under the curve."
    )
    writer.figure(
        "Accuracy and its lower limit as more studies are supposed missing",
        "The stress test, up to half of all studies missing." + _MARKS * bool(minimums),
        "stress",
        analysis["stress"],
        **{"minimums": minimums} if minimums else {},
    )


def selection(writer: Writer, analysis: Analysis) -> None:
    """Set the selection model, as the account that fits best, beside the stress test."""
    writer.heading(TITLE)
    writer.keep_notes()  # A scan's notes go fit by fit, so the table has those that matter.
    binomial = "binomial_scan" in analysis
    if not (binomial or "scan" in analysis) or not support.can_be_stressed(analysis):
        return
    scan: Scan = analysis["binomial_scan" if binomial else "scan"]
    source = "Res Synth Methods 2025" if analysis.kind == "survival" else "Stat Med 2023"
    ours = ", in this software's own version for counts," * binomial
    writer.say(
        f"The selection model of Zhou et al. ({source}){ours} gives the account that fits best if "
        "publication depends on statistical significance. It is no bound, and an estimate that "
        "rises or hardly moves is no reassurance: significance owes much to a study's size, so the "
        "model can miss studies that were lost for their low accuracy."
    )
    steepest = f"‡ The fit reaches the steepest selection allowed, {_bound(analysis)}; see "
    marks = {
        "no_selection": "° The fit finds no such selection, so it changes nothing. ",
        "steepest_selection": Note(steepest, Option("beta_max"), ". "),
        **dict.fromkeys(_TWO_ANSWERS, "* A quite different estimate fits almost as well. "),
        "not_converged": "† The fit did not converge. ",
    }
    half, rows = analysis["stress_test"].iloc[-1], []
    used: dict[str, str] = {}
    for contrast, fit in ((name, fit) for (name, p), fit in scan.fits.items() if p == 0.5):
        own = {marks[code][0]: marks[code] for code in map(code_of, fit.notes) if code in marks}
        used |= own
        estimates = fit.summary()["estimate"][[*MEASURES]]
        cells = (percent(x) if 0 < x < 1 else answer.NO_ANSWER for x in estimates)
        rows.append([" ".join(["…", _CONTRASTS[contrast], *own]), *cells])
    writer.table(
        f"Accuracy if {half['unpublished']:,.0f} further studies, half of all, were unpublished.",
        ["Account", *(NAMES[name] for name in MEASURES)],
        [
            ["Stress test: they all did worse", *(answer.stressed(half, m) for m in MEASURES)],
            ["Best fit, if publication depends on the evidence that …"],
            *rows,
        ],
        footnote=Note(*used.values()),
    )
    if analysis.kind == "survival" and details.shows_area(analysis):
        _adjusted_area(writer, analysis, scan)


def _bound(analysis: Analysis) -> str:
    """The steepest selection that the model allowed, whoever chose it."""
    scan = analysis["binomial_scan" if "binomial_scan" in analysis else "scan"]
    return unpadded(scan._refit.beta_max)


def _adjusted_area(writer: Writer, analysis: Analysis, scan: Scan) -> None:
    """The paper's own measure, for which the stress test has no answer."""
    bound = _bound(analysis)
    bound += "" if analysis.settings.beta_max else ", the software's default"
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


def normal_selection(writer: Writer, analysis: Analysis) -> None:
    """Give the paper's own model, which was asked for."""
    writer.heading("Appendix: the normal selection model")
    writer.keep_notes()
    if "selection" not in analysis:
        return
    writer.say(
        "This is the model of Zhou et al. (2023), for comparison with analyses that used it. It "
        "approximates the counts by their logits, so its first row is not the main result, and it "
        "tends to lower accuracy even when studies are missing purely by chance."
    )
    names, rows = [*MEASURES, "sauc"], []
    for contrast, scan in analysis["selection"].groupby("contrast", sort=False):
        rows.append([f"Publication depends on the evidence that {_CONTRASTS[contrast]}"])
        rows += [
            [f"{1 - row['p']:.0%}" + " †" * (not row["converged"])]
            + [interval(with_limits(row, name), form_of(name)) for name in names]
            for row in scan.query("p in (1, 0.8, 0.6, 0.4, 0.2)").to_dict("records")
        ]
    writer.table(
        "Accuracy in the normal selection model, with Wald 95% limits.",
        ["Unpublished", *(NAMES[name] for name in names)],
        rows,
        footnote="† The fit did not converge." * (not analysis["selection"]["converged"].all()),
    )
