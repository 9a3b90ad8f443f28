"""ABSORB's results, for a table of two outcomes or for a pair from a table of trials."""

from collections.abc import Callable

from filedrawer.notes import Note, Option, code_of
from filedrawer.report.analyse.outcomes import Absorb, Joint, Outcome
from filedrawer.report.document import verdicts
from filedrawer.report.document.wording import (
    BLANK,
    UNTRUSTED,
    Format,
    fixed,
    in_prose,
    interval,
    outcome_name,
    ratio,
    significant,
)
from filedrawer.report.document.writer import Rank, Writer

_PRIORS = {
    "scaled": "priors scaled to each outcome's data, so that the results do not depend on units",
    "paper": "the paper's priors",
}
_NO_ALL_CLEAR = "A small D is no all-clear: this model misses much of the bias of withheld results."


def describe(
    writer: Writer, joint: Joint, state: Callable[[str, Rank], None], *, in_doubt: bool
) -> None:
    """Write the section on the model. `state` takes each finding, and decides where it goes."""
    if (absorb := joint.absorb) is None:
        state("The two outcomes could not be pooled jointly.", Rank.ALARM)
        return
    fit = absorb.fit
    writer.methods.append(
        "We pooled the two outcomes jointly, with and without adjustment for their selective "
        "reporting, using a Bayesian selection model (ABSORB; Bai et al. 2021) with its "
        f"{joint.likelihood} likelihood and {_PRIORS[joint.priors]}. We "
        "measured the impact of adjustment by D, the Hellinger distance between the two "
        "posteriors, which runs from 0 to 1."
    )
    writer.say(
        "An outcome may go unreported because of its result. The adjusted model allows for that; "
        "the unadjusted one takes the reported results at face value. The adjustment is a "
        "sensitivity analysis: a large one is no proof that results were withheld."
    )
    if not in_doubt:
        is_chosen = bool(writer.settings.tipping)
        for one in joint.outcomes:
            writer.draft(_effect(one, absorb))
            state(verdicts.adjustment(one, absorb, is_chosen=is_chosen), Rank.VERDICT)
    state(_NO_ALL_CLEAR, Rank.VERDICT)
    if {"few_studies", "no_study_with_both"} & set(map(code_of, fit.notes)):
        state("With so little evidence, these adjustments are a rough guide.", Rank.CAUTION)
    if not fit.converged:
        state(UNTRUSTED, Rank.ALARM)
    if fit.studies[["y1", "y2"]].notna().all(axis=None):
        writer.drop_notes("always_reported", "blank_size")
    elif joint.likelihood == "conditional":
        writer.say(
            "This model uses the reported results alone. Also using which outcomes went unreported "
            "can change the answer: compare with " + Note(Option("likelihood", "full"), ".")
        )
    for one in joint.outcomes:
        writer.figure(
            f"Posterior distribution of {outcome_name(one)} before and after adjustment",
            f"The pooled effect on {outcome_name(one)}, with 95% credible intervals shaded.",
            "posterior",
            fit,
            one.mean,
            label=_marked(one.name, one),
            ratio=one.is_ratio,
        )


def table(writer: Writer, joint: Joint) -> None:
    """Both effects, before and after adjustment."""
    if (absorb := joint.absorb) is None:
        return
    rows = []
    for one in joint.outcomes:
        effects = (interval(found, _form(one)) for found in absorb.before_and_after(one.mean))
        rows.append([_marked(one.name, one), *effects, fixed(absorb.distance(one.mean), 2)])
        spreads = (interval(x, significant) for x in absorb.before_and_after(f"tau{one.number}"))
        scale = " (log scale)" if one.is_ratio else ""
        rows.append([f"Its SD between studies{scale}", *spreads, BLANK])
    rows.append(["Both", BLANK, BLANK, fixed(absorb.distance("joint"), 2)])
    writer.table(
        "Pooled effects, with 95% credible intervals.",
        ["Outcome", "Unadjusted", "Adjusted", "D"],
        rows,
        footnote="D is 0 if adjustment changes nothing, and 1 if the two distributions do not "
        "overlap. SD, standard deviation.",
    )


def sampler(writer: Writer, joint: Joint) -> None:
    """Write the appendix on the sampler."""
    writer.heading("Appendix: checks on the sampler")
    if joint.absorb is None:
        return
    checks = joint.absorb.fit.diagnostics
    errors = (significant(checks["mc_error"][one.mean]) for one in joint.outcomes)
    writer.say(
        f"In the adjusted model, the largest R-hat was {checks['r_hat'].max():.3f} and the "
        f"smallest effective sample size {checks['ess_bulk'].min():,.0f}. The Monte Carlo errors "
        f"of the two effects were {in_prose(errors)}."
    )
    writer.figure(
        "Trace plot of the sampler for the first effect",
        "The sampler's path. In a good run the thick lines are level and together.",
        "trace",
        joint.absorb.fit,
    )


def _effect(outcome: Outcome, absorb: Absorb) -> str:
    """One outcome before and after adjustment."""
    (before, after), form = absorb.before_and_after(outcome.mean), _form(outcome)
    return (
        f"For {_marked(outcome_name(outcome), outcome)}, the pooled effect was "
        f"{interval(before, form, '95% credible interval')} before adjustment and "
        f"{interval(after, form)} after it (D = {absorb.distance(outcome.mean):.2f})."
    )


def _marked(name: str, outcome: Outcome) -> str:
    return f"{name} (ratio)" if outcome.is_ratio else name


def _form(outcome: Outcome) -> Format:
    return ratio if outcome.is_ratio else significant
