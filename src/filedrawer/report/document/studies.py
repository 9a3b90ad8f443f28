"""The sections on 2x2 tables."""

import pandas as pd

from filedrawer.notes import code_of, listing
from filedrawer.report.analyse.analysis import MOST_STUDIES, Analysis
from filedrawer.report.analyse.studies import with_both_arms
from filedrawer.report.document import (
    contents,
    details,
    findings,
    missing,
    one_study,
    subgroups,
    summary,
    support,
)
from filedrawer.report.document.summary import first_page
from filedrawer.report.document.wording import NAMES, count, in_prose, interval, p_value, span
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION, arm_sizes, count_studies
from filedrawer.standard.funnel import ASYMMETRY_LEVEL, FEW_STUDIES
from filedrawer.standard.glmm.boundary import PerfectFit
from filedrawer.standard.glmm.result import GlmmFit
from filedrawer.standard.measures import MEASURES

__all__ = ["SECTIONS", "first_page", "read_back"]

_GLMM = "the bivariate binomial generalised linear mixed model (Chu and Cole 2006)"
_REITSMA = "the bivariate normal model for their logits (Reitsma et al. 2005)"


def read_back(analysis: Analysis, rows: pd.DataFrame) -> str:
    """One study in words."""
    return one_study.accuracy(rows)


def _size(analysis: Analysis) -> str:
    """Studies, participants and cases. Rows of one study may hold the same people."""
    studies = analysis["studies"]
    if "tp" not in studies or len(studies) > support.distinct(analysis):
        return count_studies(studies)
    cases, others = arm_sizes(studies).sum(axis=0)
    people = f"{cases + others:,.0f} participants, {cases:,.0f} with the condition"
    return f"{count(len(studies))} ({people})"


def _accuracy(writer: Writer, analysis: Analysis) -> None:
    writer.heading("The studies")
    contents.bring_forward(writer, "left_out")
    writer.drop_notes("on_bound", "held_as_known", "few_studies", *details.CURVE_NOTES)
    if support.is_pooled(analysis):
        _pooled(writer, analysis)
    elif found := support.results(analysis):
        each = (f"{name} was {interval(row, label='95% CI')}" for name, row in found.items())
        writer.draft(f"In {_size(analysis)}, {in_prose(each)}.")
        writer.tell("One study cannot show how accuracy varies between settings.")
    else:
        writer.keep_notes()
        writer.draft(f"We did not pool the {_size(analysis)}.")
        needs = "Pooling needs two separate studies, and people with and without the condition."
        writer.tell(needs, Rank.ALARM)
    summary.forest(writer, analysis)


def _pooled(writer: Writer, analysis: Analysis) -> None:
    studies, fit = analysis["studies"], analysis["fit"]
    binomial = isinstance(fit, GlmmFit)
    model = _GLMM if binomial else _REITSMA
    writer.methods.append(f"We pooled sensitivity and specificity with {model}.")
    if with_both_arms(studies) < ENOUGH_FOR_CORRELATION:
        writer.methods.append("With fewer than four studies, we fixed their correlation at zero.")
    if isinstance(fit, PerfectFit):
        writer.methods.append(
            "A measure that was 100% or 0% in every study had an interval no narrower than the "
            "exact binomial one, and the other was then pooled alone."
        )
    summary.describe(
        writer, analysis, _size(analysis), "Are positive and negative results swapped?"
    )
    if "tp" in studies:
        lacking = zip((arm_sizes(studies) == 0).sum(axis=0), reversed(MEASURES), strict=True)
        writer.draft(*(f"{count(n)} gave {other} only." for n, other in lacking if n))
    split = [note for note in fit.notes if code_of(note) == "split_studies"]
    for sentence in split or [
        f"{NAMES[measure]} was {estimate:.0%} in every study, so neither its variation nor the "
        "effect of missing studies could be assessed."
        for measure in MEASURES
        if (estimate := analysis["summary"]["estimate"][measure]) in (0, 1)
    ]:
        writer.conclude(sentence, Rank.ALARM if split else Rank.CAUTION)
    if not binomial and "tp" in studies:
        writer.conclude(
            "The binomial model could not be fitted; adding 0.5 to the cells of tables with a "
            "zero pulls these estimates towards 50%.",
            Rank.ALARM,
        )
    details.area(writer, analysis)


def _influence(writer: Writer, analysis: Analysis) -> None:
    writer.heading("The studies")
    writer.drop_notes("influential", "not_influential", "few_studies")
    if "refits" not in analysis:
        return
    table = analysis["influence"]
    if analysis["refits"].converged:
        sens, spec = (span(table[m].min(), table[m].max()) for m in MEASURES)
        writer.draft(
            f"Leaving out one study at a time gave sensitivities from {sens} and specificities "
            f"from {spec}."
        )
    if named := listing(table["study"][table["influential"]]):
        moved = "The summary leaves its 50% confidence region without any one of these studies"
        writer.say(writer.named(f"{moved}, which are worth checking: {named}."))


def _quadas(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Risk of bias and applicability")
    if "quadas" not in analysis:
        return
    ratings, counts = analysis["ratings"], analysis["quadas"]
    high = int((ratings.table.filter(like="Risk of bias") == "high").any(axis=1).sum())
    if high:
        writer.conclude(
            f"Of {count(len(ratings.table))}, {high:,} had a high risk of bias in at least one "
            f"{ratings.tool} domain, so accuracy may be overestimated.",
            Rank.VERDICT,
        )
    if ratings._doubtful:
        writer.conclude(
            "[Check the risk of bias: some columns seem to rate studies as high, but fit no one "
            f"domain and were not counted ({listing(map(repr, ratings._doubtful), 4)}). If they "
            "are ratings, head them as in “Risk of bias: index test”.]",
            Rank.ALARM,
        )
    rows = zip(counts.index, counts.to_numpy().tolist(), strict=True)
    writer.table(
        f"Studies with each {ratings.tool} rating, as given in the file.",
        ["Domain", *(str(rating).capitalize() for rating in counts.columns)],
        ([": ".join(domain), *map(str, numbers)] for domain, numbers in rows),
    )
    writer.figure(
        f"{ratings.tool} ratings in each domain",
        f"The {ratings.tool} ratings.",
        "quadas",
        ratings,
        by_study=len(ratings.table) <= MOST_STUDIES / 3,
    )


def _funnel(writer: Writer, analysis: Analysis) -> None:
    """Deeks' test can show asymmetry in a few studies, but only ten or more can lack it."""
    writer.heading(missing.TITLE)
    writer.keep_notes()
    if "asymmetry" not in analysis or not support.can_be_stressed(analysis):
        return
    if analysis["summary"]["estimate"].isin([0, 1]).any():
        return  # The 0.5 that is added to every empty cell makes an asymmetry of its own.
    enough = min(with_both_arms(analysis["studies"]), support.distinct(analysis)) >= FEW_STUDIES
    deeks = analysis["asymmetry"].table.query("measure == 'dor' and test == 'deeks'")
    tested, few = not deeks.empty, " That test is unreliable with under ten studies." * (not enough)
    slope, p = deeks[["estimate", "p_value"]].iloc[0] if tested else (0, 1)
    if tested:
        writer.methods.append("We tested the funnel plot for asymmetry (Deeks et al. 2005).")
    test = f"at the {ASYMMETRY_LEVEL:.0%} level (Deeks' test, {p_value(p, 'P')})"
    if p < ASYMMETRY_LEVEL:
        which = "higher accuracy, as" if slope > 0 else "lower accuracy, the opposite of what"
        writer.judge(
            f"Smaller studies reported {which} publication bias would produce: the funnel plot was "
            f"asymmetric {test}.{few}",
            Rank.CAUTION,
        )
    elif tested and enough:
        writer.draft(f"The funnel plot was not asymmetric {test}, which does not rule out bias.")
    elif tested:
        writer.draft(f"Deeks' test gave {p_value(p, 'P')}.{few}")
    if enough or p < ASYMMETRY_LEVEL:
        writer.figure(
            "Funnel plot of the log diagnostic odds ratio",
            "Each study's log diagnostic odds ratio, with the most informative at the top. "
            "Asymmetry has other causes than publication bias.",
            "funnel",
            analysis["studies"],
            kind="plain" if deeks.empty else "deeks",
        )


def _details(writer: Writer, analysis: Analysis) -> None:
    writer.heading(details.TITLE)
    if support.is_pooled(analysis):
        details.limits(writer, analysis)
        details.parameters(writer, analysis)


SECTIONS = {
    "accuracy": _accuracy,
    "influence": _influence,
    "versus": subgroups.versus,
    "findings": findings.findings,
    "groups": subgroups.groups,
    "regression": subgroups.regression,
    "quadas": _quadas,
    "stress": missing.stress,
    "selection": missing.selection,
    "funnel": _funnel,
    "details": _details,
    "normal_selection": missing.normal_selection,
}
