"""The sections on two outcomes."""

from math import exp, log

import pandas as pd

from filedrawer.notes import Note, Option, code_of
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.document import one_study
from filedrawer.report.document.wording import (
    BLANK,
    UNTRUSTED,
    Format,
    by_label,
    count,
    fixed,
    in_prose,
    interval,
    p_value,
    significant,
    unpadded,
)
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.funnel import ASYMMETRY_LEVEL, FEW_STUDIES

_OUTCOMES = (1, 2)
_PRIORS = {
    "scaled": "priors scaled to each outcome's data, so that the results do not depend on units",
    "paper": "the paper's priors",
}
_SUPPOSING = (
    "For each outcome alone, we also supposed that studies without it, largest first, had withheld "
    "a result that was not significant in the direction of the pooled effect (Copas et al. 2019)."
)
_NO_ALL_CLEAR = "A small D is no all-clear: this model misses much of the bias of withheld results."
_TESTS = {"egger": "Egger's", "begg": "Begg's"}
#: A 95% limit has 2.7 times the Monte Carlo error of the mean, and may be out by twice its own.
_LIMIT_DOUBT = 2 * 2.7
#: The top of the band that Bai et al. call "probably no impact".
_SMALL_D = 0.2


def read_back(analysis: Analysis, rows: pd.DataFrame) -> str:
    """One study in words."""
    return one_study.two_outcomes(rows, analysis.used["outcomes"])


def _reporting(writer: Writer, analysis: Analysis) -> None:
    studies = analysis["studies"]
    writer.heading("The studies and what they reported")
    first, second = studies["y1"].notna(), studies["y2"].notna()
    size = count(len(studies))
    size += f" ({studies['n'].sum():,.0f} participants)" if studies["n"].notna().all() else ""
    patterns = {
        f"only {_name(analysis, 1)}": first & ~second,
        f"only {_name(analysis, 2)}": ~first & second,
        "neither": ~first & ~second,
    }
    if others := [f"{rows.sum()} {words}" for words, rows in patterns.items() if rows.any()]:
        found = (
            f"Of {size}, {in_prose([f'{(first & second).sum()} reported both outcomes', *others])}."
        )
    else:
        found = (
            f"All {size} reported both outcomes, so any adjustment rests only on how the effects "
            "vary with their precision."
        )
    writer.conclude(found, Rank.VERDICT)
    for j in _OUTCOMES:
        if tipping := analysis.variables.get(f"gaps_to_tip_{j}"):
            writer.methods.append(_SUPPOSING)
            gaps = f"{tipping} of the {count(studies[f'y{j}'].isna().sum())} without it"
            lost = f"The effect on {_name(analysis, j)} would be lost if {gaps} withheld a result."
            writer.judge(lost, Rank.ALARM)
    if not writer.has_room("The plots of each study", len(studies)):
        return
    pooled = " The diamonds are the pooled effects, with credible intervals." * ("fit" in analysis)
    writer.figure(
        "Forest plot of each study's effect on the two outcomes",
        f"Each study's effects, with 95% confidence intervals.{pooled}",
        "forest",
        analysis["fit"] if pooled else studies,
        labels=analysis.used["outcomes"],
    )
    if others:
        writer.figure(
            "Which of the two outcomes each study reported",
            "The outcomes that each study reported, from the smallest study to the largest.",
            "reporting",
            studies,
            labels=analysis.used["outcomes"],
        )


def reporting_bias(writer: Writer, analysis: Analysis, *, settled: bool = True) -> None:
    """ABSORB's results. For a pair from a table of trials, they stay off the first page."""
    conclude = (
        writer.conclude if analysis.kind == "outcomes" else lambda text, _: writer.draft(text)
    )
    writer.heading("Pooled effects and outcome reporting bias")
    if "diagnostics" not in analysis:
        conclude("The two outcomes could not be pooled jointly.", Rank.ALARM)
        return
    fit = analysis["fit"]
    writer.methods.append(
        "We pooled the two outcomes jointly, with and without adjustment for their selective "
        "reporting, using a Bayesian selection model (ABSORB; Bai et al. 2021) with its "
        f"{analysis.used['likelihood']} likelihood and {_PRIORS[analysis.used['priors']]}. We "
        "measured the impact of adjustment by D, the Hellinger distance between the two "
        "posteriors, which runs from 0 to 1."
    )
    writer.say(
        "An outcome may go unreported because of its result. The adjusted model allows for that; "
        "the unadjusted one takes the reported results at face value. The adjustment is a "
        "sensitivity analysis: a large one is no proof that results were withheld."
    )
    if settled and not writer.in_doubt:
        for j in _OUTCOMES:
            writer.draft(_effect(analysis, j))
            conclude(_verdict(analysis, j), Rank.VERDICT)
    conclude(_NO_ALL_CLEAR, Rank.VERDICT)
    if {"few_studies", "no_study_with_both"} & set(map(code_of, fit.notes)):
        conclude("With so little evidence, these adjustments are a rough guide.", Rank.CAUTION)
    conclude("" if fit.converged else UNTRUSTED, Rank.ALARM)
    if fit.studies[["y1", "y2"]].notna().all(axis=None):
        writer.drop_notes("always_reported", "blank_size")
    elif analysis.used["likelihood"] == "conditional":
        writer.say(
            "This model uses the reported results alone. Also using which outcomes went unreported "
            "can change the answer: compare with " + Note(Option("likelihood", "full"), ".")
        )

    for j in _OUTCOMES:
        writer.figure(
            f"Posterior distribution of {_name(analysis, j)} before and after adjustment",
            f"The pooled effect on {_name(analysis, j)}, with 95% credible intervals shaded.",
            "posterior",
            fit,
            f"mu{j}",
            label=_label(analysis, j),
            ratio=_is_ratio(analysis, j),
        )


def first_page(writer: Writer, analysis: Analysis) -> None:
    """Both effects, before and after adjustment."""
    if "diagnostics" not in analysis:
        return
    impact = analysis["impact"].to_dict("index")
    both = _summaries(analysis)
    rows: list[list[str]] = []
    for j in _OUTCOMES:
        d, logs = impact[f"mu{j}"], " (log scale)" * _is_ratio(analysis, j)
        effects = (interval(one[f"mu{j}"], _form(analysis, j)) for one in both)
        spreads = (interval(one[f"tau{j}"], significant) for one in both)
        rows.append([_label(analysis, j), *effects, fixed(d["d"], 2)])
        rows.append([f"Its SD between studies{logs}", *spreads, BLANK])
    rows.append(["Both", BLANK, BLANK, fixed(impact["joint"]["d"], 2)])
    writer.table(
        "Pooled effects, with 95% credible intervals.",
        ["Outcome", "Unadjusted", "Adjusted", "D"],
        rows,
        footnote="D is 0 if adjustment changes nothing, and 1 if the two distributions do not "
        "overlap. SD, standard deviation.",
    )


def _effect(analysis: Analysis, j: int) -> str:
    """One outcome before and after adjustment."""
    mean, form = f"mu{j}", _form(analysis, j)
    before, after = (one[mean] for one in _summaries(analysis))
    d = analysis["impact"].loc[mean]
    return (
        f"For {_name(analysis, j)}{' (ratio)' * _is_ratio(analysis, j)}, the pooled effect was "
        f"{interval(before, form, '95% credible interval')} before adjustment and "
        f"{interval(after, form)} after it (D = {d['d']:.2f})."
    )


def _verdict(analysis: Analysis, j: int) -> str:
    """Whether an outcome's conclusion changes."""
    mean, value = f"mu{j}", analysis.used["tipping"][j - 1]
    before, after = (one[mean] for one in _summaries(analysis))
    line = log(value) if _is_ratio(analysis, j) else value
    bar = unpadded(value)
    bar = f"the chosen value of {bar}" if analysis.settings.tipping else f"{bar} (no effect)"
    was, now = (
        "lay above" if lower > line else "lay below" if upper < line else "included"
        for _, lower, upper in (before, after)
    )
    if was == now:
        found = f"For {_name(analysis, j)}, the interval {was} {bar}, adjusted or not."
    else:
        found = f"The conclusion on {_name(analysis, j)} changed: its interval {was} {bar} before "
        found += f"adjustment, and {now} it after."
        if analysis["impact"]["d"][mean] <= _SMALL_D:
            found += " The shift is small, but a limit lay near that value."
    fits = {
        "unadjusted": (analysis["fit"].unadjusted, before),
        "adjusted": (analysis["fit"], after),
    }
    for name, (fit, (_, *limits)) in fits.items():
        doubt = _LIMIT_DOUBT * fit.diagnostics["mc_error"][mean]
        if any(abs(limit - line) < doubt for limit in limits):
            found += f" The {name} interval ends so near it that another seed could cross it."
    return found


def _funnels(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Funnel plots")
    studies = analysis["studies"]
    sizes = {j: n for j in _OUTCOMES if (n := int(studies[f"y{j}"].count())) >= 3}
    if "funnel" in analysis:
        _asymmetry(writer, analysis, sizes)
    for j in sizes:
        writer.figure(
            f"Contour-enhanced funnel plot of {_name(analysis, j)}",
            f"Contour-enhanced funnel plot of {_name(analysis, j)}. An empty part of the shaded "
            "area, where results are not significant, suggests that such results went unreported.",
            "funnel",
            studies,
            kind="contour",
            measure=f"y{j}",
        )


def _asymmetry(writer: Writer, analysis: Analysis, sizes: dict[int, int]) -> None:
    results = analysis["funnel"].set_index(["measure", "test"]).to_dict("index")
    writer.drop_notes("test_undefined", "low_power")
    rows, found = [], []
    for j, n in sizes.items():
        tests = {
            name: results[f"y{j}", key] for key, name in _TESTS.items() if (f"y{j}", key) in results
        }
        cells = (
            p_value(tests[name]["p_value"]) if name in tests else BLANK for name in _TESTS.values()
        )
        rows.append([analysis.used["outcomes"][j - 1], str(n), *cells])
        if n < FEW_STUDIES or not tests:
            continue
        quoted = in_prose(f"{name} {p_value(one['p_value'], 'P')}" for name, one in tests.items())
        signs = [one["estimate"] for one in tests.values() if one["p_value"] < ASYMMETRY_LEVEL]
        verdict = "the funnel plot showed no clear asymmetry"
        if signs:
            verdict = f"less precise studies gave {'higher' if signs[0] > 0 else 'lower'} values"
            verdict += "" if len(signs) == len(tests) else ", by one test of the two"
        found.append(f"For {_name(analysis, j)}, {verdict} ({quoted}).")
    if found:
        writer.methods.append(
            "We drew contour-enhanced funnel plots and, for an outcome with ten or more studies, "
            "tested their asymmetry at the 10% level (Egger et al. 1997; Begg and Mazumdar 1994)."
        )
        writer.judge(" ".join(found), Rank.CAUTION)
    writer.table(
        "P values of the tests for funnel-plot asymmetry.",
        ["Outcome", "Studies", *(f"{name} test" for name in _TESTS.values())],
        rows,
        footnote="With fewer than ten studies, these tests are unlikely to detect any asymmetry."
        * (min(sizes.values()) < FEW_STUDIES),
    )


def _sampler(writer: Writer, analysis: Analysis) -> None:
    writer.heading("Appendix: checks on the sampler")
    fit, table = analysis["fit"], analysis["diagnostics"]
    writer.say(
        f"In the adjusted model, the largest R-hat was {table['r_hat'].max():.3f} and the "
        f"smallest effective sample size {table['ess_bulk'].min():,.0f}. The Monte Carlo errors "
        f"of the two effects were {in_prose(map(significant, table['mc_error'].iloc[:2]))}."
    )
    writer.figure(
        "Trace plot of the sampler for the first effect",
        "The sampler's path. In a good run the thick lines are level and together.",
        "trace",
        fit,
    )


def _is_ratio(analysis: Analysis, j: int) -> bool:
    return f"y{j}" in analysis.used["ratio"]


def _name(analysis: Analysis, j: int) -> str:
    """An outcome's name, for the middle of a sentence."""
    name = analysis.used.get("pair", analysis.used["outcomes"])[j - 1]
    return f"outcome {j}" if name == f"Outcome {j}" else f"“{name}”"


def _label(analysis: Analysis, j: int) -> str:
    name: str = analysis.used.get("pair", analysis.used["outcomes"])[j - 1]
    return name + " (ratio)" * _is_ratio(analysis, j)


def _summaries(analysis: Analysis) -> list[dict[str, list[float]]]:
    """The effects before and after adjustment."""
    return [by_label(fit.summary()) for fit in (analysis["fit"].unadjusted, analysis["fit"])]


def _form(analysis: Analysis, j: int) -> Format:
    return (lambda x: significant(exp(min(x, 700)))) if _is_ratio(analysis, j) else significant


SECTIONS = {
    "reporting": _reporting,
    "reporting_bias": reporting_bias,
    "funnels": _funnels,
    "sampler": _sampler,
}
