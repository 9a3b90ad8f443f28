"""The sections on 2x2 tables."""

from collections.abc import Callable
from functools import partial

from filedrawer.notes import code_of, listing
from filedrawer.report.analyse.index_test import IndexTest, Model, with_both_arms
from filedrawer.report.analyse.studies import StudiesResult
from filedrawer.report.document import details, findings, missing, one_study, subgroups, summary
from filedrawer.report.document.wording import NAMES, count, in_prose, interval, p_value, span
from filedrawer.report.document.writer import MOST_STUDIES, Rank, Writer
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION, arm_sizes, count_studies
from filedrawer.standard.funnel import ASYMMETRY_LEVEL, FEW_STUDIES
from filedrawer.standard.measures import MEASURES

_QUADAS = "Risk of bias and applicability"
_GLMM = "the bivariate binomial generalised linear mixed model (Chu and Cole 2006)"
_REITSMA = "the bivariate normal model for their logits (Reitsma et al. 2005)"


def write(writer: Writer, result: StudiesResult) -> None:
    """Write every section, and then the first page."""
    writer.read_back(one_study.accuracy(result.analysed))
    topics: dict[str, Callable[[Writer, IndexTest], None]] = {
        "accuracy": _accuracy,
        "influence": _influence,
        "versus": partial(subgroups.versus, tests=len(result.tests)),
        "findings": findings.write,
        "groups": partial(subgroups.groups, by=str(result.subgroup)),
        "regression": partial(subgroups.regression, by=str(result.subgroup)),
        "quadas": _quadas,
        "low_risk": _low_risk,
        "stress": missing.stress,
        "selection": missing.selection,
        "funnel": _funnel,
        "details": details.write,
        "normal_selection": missing.normal_selection,
    }
    writer.sections(topics, {test.name: test for test in result.tests})
    writer.turn_to_first_page()
    summary.first_page(writer, result.tests, "Accuracy.")


def _size(test: IndexTest) -> str:
    """Studies, participants and cases. Rows of one study may hold the same people."""
    if "tp" not in test.studies or test.repeats_studies:
        return count_studies(test.studies)
    cases, others = arm_sizes(test.studies).sum(axis=0)
    people = f"{cases + others:,.0f} participants, {cases:,.0f} with the condition"
    return f"{count(test.distinct)} ({people})"


def _accuracy(writer: Writer, test: IndexTest) -> None:
    writer.heading("The studies")
    writer.bring_forward("left_out")
    writer.drop_notes("on_bound", "held_as_known", "few_studies", *details.CURVE_NOTES)
    if test.pooled:
        _pooled(writer, test, test.pooled)
    elif test.results:
        each = (f"{name} was {interval(row, label='95% CI')}" for name, row in test.results.items())
        writer.draft(f"In {_size(test)}, {in_prose(each)}.")
        writer.tell("One study cannot show how accuracy varies between settings.")
    else:
        writer.keep_notes()
        writer.draft(f"We did not pool the {_size(test)}.")
        needs = "Pooling needs two separate studies, and people with and without the condition."
        writer.tell(needs, Rank.ALARM)
    summary.forest(writer, test)


def _pooled(writer: Writer, test: IndexTest, model: Model) -> None:
    studies, binomial = test.studies, model.name == "glmm"
    writer.methods.append(
        f"We pooled sensitivity and specificity with {_GLMM if binomial else _REITSMA}."
    )
    if with_both_arms(studies) < ENOUGH_FOR_CORRELATION:
        writer.methods.append("With fewer than four studies, we fixed their correlation at zero.")
    if model.on_bound:
        writer.methods.append(
            "A measure that was 100% or 0% in every study had an interval no narrower than the "
            "exact binomial one, and the other was then pooled alone."
        )
    summary.describe(writer, test, model, _size(test), "Are positive and negative results swapped?")
    if "tp" in studies:
        lacking = zip((arm_sizes(studies) == 0).sum(axis=0), reversed(MEASURES), strict=True)
        writer.draft(*(f"{count(n)} gave {other} only." for n, other in lacking if n))
    if split := [note for note in model.fit.notes if code_of(note) == "split_studies"]:
        for note in split:
            writer.conclude(note, Rank.ALARM)
    else:
        for measure in model.measures_on_bound:
            writer.conclude(
                f"{NAMES[measure]} was {model.estimates[measure].estimate:.0%} in every study, so "
                "neither its variation nor the effect of missing studies could be assessed."
            )
    if not binomial and "tp" in studies:
        writer.conclude(
            "The binomial model could not be fitted; adding 0.5 to the cells of tables with a "
            "zero pulls these estimates towards 50%.",
            Rank.ALARM,
        )
    details.area(writer, model)


def _influence(writer: Writer, test: IndexTest) -> None:
    writer.heading("The studies")
    writer.drop_notes("influential", "not_influential", "few_studies")
    if test.influence is None:
        return
    table = test.influence.table
    if test.influence.converged:
        sens, spec = (span(table[m].min(), table[m].max()) for m in MEASURES)
        writer.draft(
            f"Leaving out one study at a time gave sensitivities from {sens} and specificities "
            f"from {spec}."
        )
    if named := listing(table["study"][table["influential"]]):
        moved = "The summary leaves its 50% confidence region without any one of these studies"
        writer.say(writer.named(f"{moved}, which are worth checking: {named}."))


def _quadas(writer: Writer, test: IndexTest) -> None:
    writer.heading(_QUADAS)
    if test.quadas is None:
        return
    ratings, counts = test.quadas, test.quadas.summary()
    if test.at_high_risk:
        writer.conclude(
            f"Of {count(len(ratings.table))}, {test.at_high_risk:,} had a high risk of bias in at "
            f"least one {ratings.tool} domain, so accuracy may be overestimated.",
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


def _low_risk(writer: Writer, test: IndexTest) -> None:
    writer.heading(_QUADAS)
    # The main fit has warned of the table already, and of these rows among its own.
    notes = writer.section.notes
    writer.section.notes = {n: True for n in notes if code_of(n) == "not_converged"}
    if not (test.pooled and test.low_risk):
        return
    if test.low_risk.studies.empty:
        writer.draft("No study was at low risk in every domain.")
    elif found := test.low_risk.results:
        writer.methods.append("We repeated the summary in the studies at low risk of bias.")
        each = (f"{name} was {interval(row)}" for name, row in found.items())
        who = count(test.low_risk.distinct)
        writer.draft(f"In the {who} at low risk in every domain, {in_prose(each)}.")


def _funnel(writer: Writer, test: IndexTest) -> None:
    """Deeks' test can show asymmetry in a few studies, but only ten or more can lack it."""
    writer.heading(missing.TITLE)
    writer.keep_notes()
    if not (test.asymmetry and test.stressed and test.model):
        return
    if test.model.measures_on_bound:
        return  # The 0.5 that is added to every empty cell makes an asymmetry of its own.
    enough = min(with_both_arms(test.studies), test.distinct) >= FEW_STUDIES
    deeks = test.asymmetry.table.query("measure == 'dor' and test == 'deeks'")
    for slope, p in zip(deeks["estimate"], deeks["p_value"], strict=True):
        _deeks(writer, slope, p, enough=enough)
    if enough or (deeks["p_value"] < ASYMMETRY_LEVEL).any():
        writer.figure(
            "Funnel plot of the log diagnostic odds ratio",
            "Each study's log diagnostic odds ratio, with the most informative at the top. "
            "Asymmetry has other causes than publication bias.",
            "funnel",
            test.studies,
            kind="plain" if deeks.empty else "deeks",
        )


def _deeks(writer: Writer, slope: float, p: float, *, enough: bool) -> None:
    writer.methods.append("We tested the funnel plot for asymmetry (Deeks et al. 2005).")
    level = f"at the {ASYMMETRY_LEVEL:.0%} level (Deeks' test, {p_value(p, 'P')})"
    few = "" if enough else " That test is unreliable with under ten studies."
    if p < ASYMMETRY_LEVEL:
        which = "higher accuracy, as" if slope > 0 else "lower accuracy, the opposite of what"
        writer.judge(
            f"Smaller studies reported {which} publication bias would produce: the funnel plot was "
            f"asymmetric {level}.{few}",
            Rank.CAUTION,
        )
    elif enough:
        writer.draft(f"The funnel plot was not asymmetric {level}, which does not rule out bias.")
    else:
        writer.draft(f"Deeks' test gave {p_value(p, 'P')}.{few}")
