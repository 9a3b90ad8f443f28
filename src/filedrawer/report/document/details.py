"""The appendix for a statistician: both kinds of limits, the curve, and the model's parameters."""

from itertools import zip_longest

import numpy as np

from filedrawer.report.analyse.index_test import LEAST_SPAN, IndexTest, Model
from filedrawer.report.analyse.shared import by_label
from filedrawer.report.document.wording import (
    BLANK,
    NAMES,
    fixed,
    form_of,
    interval,
    significant,
    span,
)
from filedrawer.report.document.writer import Writer
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.measures import MEASURES

TITLE = "Appendix: statistical details"
CURVE_NOTES = ("curve_assumed", "curve_extreme", "curve_falls", "curve_flat")
_CURVES = {
    "hsroc": ("hierarchical summary ROC (HSROC) curve", "Rutter and Gatsonis 2001"),
    "sroc": ("regression (SROC) curve", "Reitsma et al. 2005"),
}


def area(writer: Writer, model: Model) -> None:
    """Draft the area under the curve, if the studies support one."""
    writer.drop_notes(*CURVE_NOTES)
    if model.shows_area:
        name, source = _CURVES[model.fit.curve]
        writer.methods.append(f"We computed the area under the whole {name} ({source}).")
        writer.draft(
            f"The area under the curve was {interval(model.estimates['sauc'], fixed)}; the "
            f"studies' false-positive rates ran from {span(*model.false_positive_rates)}."
        )


def write(writer: Writer, test: IndexTest) -> None:
    """Write the appendix."""
    writer.heading(TITLE)
    if test.pooled:
        _limits(writer, test, test.pooled)
        _curve(writer, test.pooled)
        _parameters(writer, test, test.pooled)


def _limits(writer: Writer, test: IndexTest, model: Model) -> None:
    """Give every estimate with the report's limits and with Wald's."""
    ours, wald = dict(test.results), by_label(model.summary_wald)
    forms = {name: form_of(name) for name in ours}
    if test.ratios is not None:
        ours |= by_label(test.ratios)
        forms |= dict.fromkeys(test.ratios.index, significant)
    if test.ratios_wald is not None:
        wald |= by_label(test.ratios_wald)
    rows = []
    for name, form in forms.items():
        both = (ours[name], wald.get(name))
        limits = (f"{form(one.lower)} to {form(one.upper)}" if one else BLANK for one in both)
        rows.append([NAMES[name], form(ours[name].estimate), *limits])
    writer.say(
        "Wald limits are those of Stata, lme4 and RevMan. They take the spread between studies as "
        "known, so with few studies they are too narrow. This report's limits allow for that."
    )
    writer.table(
        "Each estimate, with both kinds of 95% limits.",
        ["Measure", "Estimate", "This report's limits", "Wald limits"],
        rows,
        footnote=_spread(model),
    )


def _curve(writer: Writer, model: Model) -> None:
    if model.shows_area:
        name, _ = _CURVES[model.fit.curve]
        writer.figure(
            "The studies and their summary curve in ROC space",
            f"The {name}, over the range of the studies.",
            "sroc",
            model.fit,
            extrapolate=False,
            confidence=False,
            prediction=False,
        )
    else:
        writer.say(
            "An area under the curve is given only if four or more studies give the curve a "
            f"plausible shape, and their false-positive rates span {LEAST_SPAN:.0%} of its axis."
        )


def _spread(model: Model) -> str:
    """The between-study parameters. One that is on its bound is no finding, and has no figure."""
    values = model.fit.parameters
    if not np.isfinite(values).all():
        return "A measure that is 100% or 0% throughout has exact binomial limits, not Wald's."
    if len(model.fit.studies) < ENOUGH_FOR_CORRELATION:
        return ""

    def deviation(measure: str, tau: float) -> str:
        if tau == 0:
            return "not measurable"
        if model.heterogeneity is None:
            return fixed(tau, 2)
        i2 = model.heterogeneity["i2"][measure]
        return f"{fixed(tau, 2)} (I² of Zhou and Dendukuri, {i2:.0%})"

    sens, spec = map(deviation, MEASURES, values[["tau_sens", "tau_spec"]])
    text = f"Between studies, the standard deviation is {sens} for logit sensitivity and {spec} "
    text += "for logit specificity."
    if 0 < abs(values["rho"]) < 0.995:
        text += f" Their correlation is {fixed(values['rho'], 2)}."
    return text


def _parameters(writer: Writer, test: IndexTest, model: Model) -> None:
    """Give the parameters to type into RevMan."""
    if test.revman is None:
        return
    header = ["Bivariate model", "Value"]
    rows = [[str(n), fixed(value, 0 if n == "Studies" else 6)] for n, value in test.revman.items()]
    if test.hsroc is not None and model.has_curve:
        header += ["HSROC model", "Value"]
        others = ([name, fixed(one.estimate, 6)] for name, one in by_label(test.hsroc).items())
        rows = [left + right for left, right in zip_longest(rows, others, fillvalue=["", ""])]
    writer.table("The model's parameters, under RevMan's labels.", header, rows)
    values = model.fit.parameters
    if values["tau_sens"] == 0 or values["tau_spec"] == 0 or abs(values["rho"]) == 1:
        writer.say(
            "A variance of 0, or a correlation of −1 or 1, is an estimate that has reached its "
            "bound. Few studies often give one, and it is no finding."
        )
