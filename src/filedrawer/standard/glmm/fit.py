"""The bivariate binomial GLMM: the standard model of Cochrane accuracy reviews."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from filedrawer.checks import check_choice, check_flag, check_points
from filedrawer.errors import DataError, FitWarning
from filedrawer.inference.normal import finish
from filedrawer.inference.optimise import Maximum
from filedrawer.notes import ForPython, Note, Option, warn
from filedrawer.standard.few_studies import (
    ENOUGH_FOR_CORRELATION,
    arm_sizes,
    count_studies,
    few_studies_note,
    one_arm_notes,
)
from filedrawer.standard.glmm.boundary import fit_perfect, why_no_maximum
from filedrawer.standard.glmm.likelihood import GlmmModel, Solution, maximise_model
from filedrawer.standard.glmm.observations import BinomialCounts
from filedrawer.standard.glmm.pql import fit_pql
from filedrawer.standard.glmm.result import GlmmFit, study_likelihood
from filedrawer.standard.links import LINKS
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.sroc import CURVES
from filedrawer.tables import CELLS, check_studies

_PQL_NOTE = Note(
    "PQL approximates the model and has no likelihood of its own. The log-likelihood given is "
    "the true one at the PQL estimates, so it is below the maximum.",
    code="approximation",
)


def fit_glmm(
    studies: pd.DataFrame,
    *,
    link: str = "logit",
    correlated: bool = True,
    method: str = "quadrature",
    points: int | None = None,
    curve: str = "sroc",
) -> GlmmFit:
    """Pool sensitivity and specificity from the counts themselves, with no zero-cell correction.

    The model is equations (1) to (3) of Kuss et al. (2014)::

        tp_i ~ Binomial(tp_i + fn_i, Se_i),   tn_i ~ Binomial(tn_i + fp_i, Sp_i)
        (link(Se_i), link(Sp_i)) ~ N(mu, Omega)

    A correlation of -1 or a variance of 0 is an ordinary answer, with a note. So is a sensitivity
    or specificity of 100% or 0% in every study: the summary then has an exact interval for it,
    and no ``sauc``, and asking for a curve, a region or a ratio raises ``DataError``.

    Parameters
    ----------
    studies : DataFrame
        Two or more studies, with ``tp``, ``fp``, ``fn`` and ``tn``. Two or three cannot support
        a correlation, so it is then fixed at 0, and a note says so. A study of cases only, or of
        controls only, counts towards the measure that it has.
    link : {"logit", "probit", "cloglog"}
        The scale on which sensitivity and specificity are normal across studies.
    correlated : bool
        Estimate the correlation between them, or fix it at 0.
    method : {"quadrature", "pql"}
        Maximum likelihood by adaptive Gauss-Hermite quadrature, or penalised quasi-likelihood.
    points : int, optional
        Quadrature points in each dimension; 1 is Laplace's approximation, as in lme4. By default
        9, and more until a finer rule confirms the log-likelihood.
    curve : {"sroc", "hsroc"}
        The regression of sensitivity on specificity, or the curve of Rutter and Gatsonis.

    Returns
    -------
    GlmmFit

    Raises
    ------
    DataError
        If a measure is 0% in half the studies and 100% in the rest, or is on those bounds under
        PQL or another link. The message gives the figures to report instead.

    References
    ----------
    Kuss, Hoyer and Solms (2014). Meta-analysis for diagnostic accuracy studies: a new statistical
    model using beta-binomial distributions and bivariate copulas. Statistics in Medicine.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_glmm(fd.load("telomerase"))
    >>> fit.summary().round(3).head(2)
                 estimate  lower  upper
    sensitivity     0.767  0.698  0.824
    specificity     0.912  0.750  0.973
    >>> float(fit.parameters["rho"])
    -1.0
    """
    check_choice("link", link, LINKS)
    check_choice("method", method, ("quadrature", "pql"))
    check_choice("curve", curve, CURVES)
    check_flag("correlated", correlated)
    check_points(points)
    if method == "pql" and points is not None:
        raise DataError(
            Note(
                "PQL uses no quadrature points. Leave out ",
                Option("points"),
                ", or ",
                Option("method", "pql"),
                ".",
            )
        )
    table = check_studies(studies, minimum=2, one_arm=True)
    table = table._replace(notes=table.notes + one_arm_notes(table.frame))
    complete, notes = int(arm_sizes(table.frame).all(axis=1).sum()), []
    if correlated and complete < ENOUGH_FOR_CORRELATION:
        correlated = False
        notes.append(few_studies_note(complete, of=len(table.frame)))
    tp, fp, fn, tn = (table.frame[cell].to_numpy(float) for cell in CELLS)
    if reason := why_no_maximum(np.column_stack([tp, tn]), arm_sizes(table.frame)):
        standard = (link, method) == ("logit", "quadrature")
        if standard and (perfect := fit_perfect(table, reason)):
            return perfect
        raise DataError(reason)
    found = fit_counts(
        tp, fp, fn, tn, link=link, correlated=correlated, method=method, points=points
    )
    notes += [_PQL_NOTE] if method == "pql" else integration_notes(found)
    notes += _spread_notes(found, link)
    top = Maximum(found.theta, found.log_likelihood, found.converged)
    how = "PQL" if method == "pql" else "Laplace" if points == 1 else "adaptive quadrature"
    form = "" if correlated else ", correlation 0"
    return GlmmFit._from_estimate(
        finish(top, found.information, found.held, ("sens", "spec"), notes=notes),
        title=f"Binomial GLMM ({link} link, {how}{form}), {count_studies(table.frame)}",
        notes=table.notes,
        studies=table.frame,
        curve=curve,
        link=link,
        method=method,
        correlated=bool(correlated),
        points=found.points,
        _likelihood=study_likelihood(
            table.frame, link, correlated, 9 if method == "pql" else found.points
        ),
    )


def fit_glmm_with_curve(studies: pd.DataFrame, **options: Any) -> GlmmFit:
    """`fit_glmm` for callers that need finite logits: a perfect measure raises ``DataError``."""
    fit = fit_glmm(studies, **options)
    fit._core()
    return fit


def fit_counts(
    tp: ArrayLike,
    fp: ArrayLike,
    fn: ArrayLike,
    tn: ArrayLike,
    *,
    link: str = "logit",
    correlated: bool = True,
    method: str = "quadrature",
    points: int | None = None,
) -> Solution:
    """`fit_glmm` for counts that are already checked. It never warns.

    Raises ``DataError`` where no finite maximum exists.
    """
    model = GlmmModel.from_counts(tp, fp, fn, tn, link)
    assert isinstance(model.data, BinomialCounts)
    if reason := why_no_maximum(model.data.successes, model.data.totals):
        raise DataError(reason)
    if method == "pql":
        return fit_pql(model, correlated=correlated)
    return maximise_model(model, correlated=correlated, points=points)


def integration_notes(found: Solution) -> list[str]:
    """Warn if even the finest rule left the log-likelihood uncertain."""
    if found.error < 0.01:
        return []
    note = Note(
        f"The studies differ so widely that the log-likelihood is accurate only to about "
        f"{found.error:.2g}. Check the table for errors, and compare with ",
        ForPython("fit_reitsma", "the Reitsma model"),
        ".",
        code="inexact_integral",
    )
    warn(note, FitWarning)
    return [note]


def _spread_notes(found: Solution, link: str) -> list[str]:
    """Say so when the median study is a poor summary: most true values are near 0% or 100%."""
    very_wide = 3.0 if link == "logit" else 1.7
    return [
        Note(
            f"The studies differ very widely in {name}. The summary describes the median study, "
            "and may be far from the average",
            ForPython(", which mean_accuracy() gives"),
            ".",
            code="wide_spread",
        )
        for name, tau in zip(MEASURES, found.tau, strict=True)
        if tau > very_wide
    ]
