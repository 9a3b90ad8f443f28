"""The sections on two outcomes."""

import pandas as pd

from filedrawer.report.analyse.outcomes import Outcome, OutcomesResult
from filedrawer.report.document import absorb, one_study
from filedrawer.report.document.wording import BLANK, count, in_prose, outcome_name, p_value
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.funnel import ASYMMETRY_LEVEL, FEW_STUDIES

_SUPPOSING = (
    "For each outcome alone, we also supposed that studies without it, largest first, had withheld "
    "a result that was not significant in the direction of the pooled effect (Copas et al. 2019)."
)
_TESTS = {"egger": "Egger's", "begg": "Begg's"}


def write(writer: Writer, result: OutcomesResult) -> None:
    """Write every section, and then the first page."""
    names = [one.name for one in result.joint.outcomes]
    writer.read_back(one_study.two_outcomes(result.studies, names))
    topics = {
        "reporting": _reporting,
        "reporting_bias": _reporting_bias,
        "funnels": _funnels,
        "sampler": _sampler,
    }
    writer.sections(topics, {"": result})
    writer.turn_to_first_page()
    absorb.table(writer, result.joint)


def _reporting(writer: Writer, result: OutcomesResult) -> None:
    writer.heading("The studies and what they reported")
    studies, joint = result.studies, result.joint
    writer.conclude(_who_reported(studies, *joint.outcomes), Rank.VERDICT)
    for one in joint.outcomes:
        if tipping := result.gaps_to_tip.get(one.number):
            writer.methods.append(_SUPPOSING)
            gaps = f"{tipping} of the {count(studies[one.effect].isna().sum())} without it"
            lost = f"The effect on {outcome_name(one)} would be lost if {gaps} withheld a result."
            writer.judge(lost, Rank.ALARM)
    if not writer.has_room("The plots of each study", len(studies)):
        return
    names = [one.name for one in joint.outcomes]
    caption = "Each study's effects, with 95% confidence intervals."
    if joint.absorb:
        caption += " The diamonds are the pooled effects, with credible intervals."
    writer.figure(
        "Forest plot of each study's effect on the two outcomes",
        caption,
        "forest",
        joint.absorb.fit if joint.absorb else studies,
        labels=names,
    )
    if studies[["y1", "y2"]].isna().any(axis=None):
        writer.figure(
            "Which of the two outcomes each study reported",
            "The outcomes that each study reported, from the smallest study to the largest.",
            "reporting",
            studies,
            labels=names,
        )


def _who_reported(studies: pd.DataFrame, first: Outcome, second: Outcome) -> str:
    has_first, has_second = studies[first.effect].notna(), studies[second.effect].notna()
    size = count(len(studies))
    if studies["n"].notna().all():
        size += f" ({studies['n'].sum():,.0f} participants)"
    patterns = {
        f"only {outcome_name(first)}": has_first & ~has_second,
        f"only {outcome_name(second)}": ~has_first & has_second,
        "neither": ~has_first & ~has_second,
    }
    if others := [f"{rows.sum()} {words}" for words, rows in patterns.items() if rows.any()]:
        both = f"{(has_first & has_second).sum()} reported both outcomes"
        return f"Of {size}, {in_prose([both, *others])}."
    return (
        f"All {size} reported both outcomes, so any adjustment rests only on how the effects "
        "vary with their precision."
    )


def _reporting_bias(writer: Writer, result: OutcomesResult) -> None:
    writer.heading("Pooled effects and outcome reporting bias")
    absorb.describe(writer, result.joint, writer.conclude, in_doubt=writer.in_doubt)


def _sampler(writer: Writer, result: OutcomesResult) -> None:
    absorb.sampler(writer, result.joint)


def _funnels(writer: Writer, result: OutcomesResult) -> None:
    writer.heading("Funnel plots")
    sizes = {one: int(result.studies[one.effect].count()) for one in result.joint.outcomes}
    sizes = {one: n for one, n in sizes.items() if n >= 3}
    if result.funnel is not None:
        _asymmetry(writer, result.funnel, sizes)
    for one in sizes:
        title = f"Contour-enhanced funnel plot of {outcome_name(one)}"
        writer.figure(
            title,
            f"{title}. An empty part of the shaded area, where results are not significant, "
            "suggests that such results went unreported.",
            "funnel",
            result.studies,
            kind="contour",
            measure=one.effect,
        )


def _asymmetry(writer: Writer, funnel: pd.DataFrame, sizes: dict[Outcome, int]) -> None:
    writer.drop_notes("test_undefined", "low_power")
    rows, found = [], []
    for one, n in sizes.items():
        own = funnel[funnel["measure"] == one.effect].set_index("test")
        tests = own.reindex([key for key in _TESTS if key in own.index])
        cells = (p_value(tests["p_value"][key]) if key in tests.index else BLANK for key in _TESTS)
        rows.append([one.name, str(n), *cells])
        if n >= FEW_STUDIES and len(tests):
            found.append(_funnel_in_words(one, tests))
    if found:
        writer.methods.append(
            "We drew contour-enhanced funnel plots and, for an outcome with ten or more studies, "
            "tested their asymmetry at the 10% level (Egger et al. 1997; Begg and Mazumdar 1994)."
        )
        writer.judge(" ".join(found), Rank.CAUTION)
    few = "With fewer than ten studies, these tests are unlikely to detect any asymmetry."
    writer.table(
        "P values of the tests for funnel-plot asymmetry.",
        ["Outcome", "Studies", *(f"{name} test" for name in _TESTS.values())],
        rows,
        footnote=few if min(sizes.values()) < FEW_STUDIES else "",
    )


def _funnel_in_words(outcome: Outcome, tests: pd.DataFrame) -> str:
    quoted = in_prose(
        f"{_TESTS[str(key)]} {p_value(p, 'P')}" for key, p in tests["p_value"].items()
    )
    slopes = tests["estimate"][tests["p_value"] < ASYMMETRY_LEVEL].tolist()
    found = "the funnel plot showed no clear asymmetry"
    if slopes:
        found = f"less precise studies gave {'higher' if slopes[0] > 0 else 'lower'} values"
        if len(slopes) < len(tests):
            found += ", by one test of the two"
    return f"For {outcome_name(outcome)}, {found} ({quoted})."
