"""One table that compares models of test accuracy on the same studies."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.checks import check_choice
from filedrawer.errors import DataError, DataWarning, FitWarning
from filedrawer.inference.arrays import Array
from filedrawer.inference.cholesky import from_natural_scale
from filedrawer.notes import Note, Option, message_of, warn
from filedrawer.papers.copula.families import FAMILIES
from filedrawer.papers.copula.fit import fit_copula, margins
from filedrawer.papers.copula.likelihood import LIKELIHOODS, CopulaModel
from filedrawer.papers.copula.result import CopulaFit
from filedrawer.standard.glmm.fit import fit_glmm, fit_glmm_with_curve
from filedrawer.standard.glmm.likelihood import GlmmModel
from filedrawer.standard.glmm.result import GlmmFit, mean_accuracy
from filedrawer.standard.links import LINKS
from filedrawer.standard.reitsma import fit_reitsma
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import CELLS, check_studies

Fit = BivariateFit | CopulaFit

_MODELS: dict[str, Callable[[pd.DataFrame], Fit]] = {
    "reitsma": fit_reitsma,
    "glmm": fit_glmm_with_curve,
    "glmm-probit": partial(fit_glmm, link="probit"),
    "glmm-cloglog": partial(fit_glmm, link="cloglog"),
    "glmm-pql": partial(fit_glmm, method="pql"),
    **{
        f"{family}-{likelihood}": partial(fit_copula, family=family, likelihood=likelihood)
        for likelihood in LIKELIHOODS
        for family in FAMILIES
    },
}
_USUAL = ("reitsma", "glmm", "clayton-exact", "gauss-exact", "plackett-exact")
_NO_AIC = {
    "reitsma": "No AIC: the likelihood is of logits, not of counts.",
    "pql": "No AIC: PQL does not maximise the likelihood.",
    "density": "No AIC: the likelihood is not a probability.",
}
_ACCURACY = ["mean_sensitivity", "mean_specificity", "median_sensitivity", "median_specificity"]


def compare_models(
    studies: pd.DataFrame, *, models: Iterable[str] = _USUAL, leave_one_out: bool = True
) -> pd.DataFrame:
    """Fit several models to the same studies, and measure how well each predicts them.

    ::

        aic = 2 (number of parameters) - 2 (log-likelihood)
        loo_score = sum_i log P(counts of study i | the fit without study i)

    Parameters
    ----------
    studies : DataFrame
        Counts ``tp``, ``fp``, ``fn`` and ``tn`` of three or more studies; four to leave one out.
    models : list of str
        Any of "reitsma", "glmm", "glmm-probit", "glmm-cloglog" and "glmm-pql", or a copula and
        a likelihood, as in "gauss-exact", "plackett-density" or "clayton-mixed".
    leave_one_out : bool
        Whether to refit every model without each study in turn.

    Returns
    -------
    DataFrame
        One row per model, with the mean and the median accuracy across studies, and:

        - ``kendall_tau``: the association, on a scale that all the models share.
        - ``aic``: lower is better. Given only where the likelihood is a probability of the counts.
        - ``loo_score``: the log probability of each study's counts under the model fitted to the
          others, summed. Higher is better, and every model has one. It is minus infinity if
          the model calls a study impossible.
        - ``loo_gap``, ``loo_gap_se``: the distance behind the best score, and its standard error.
          A gap under two standard errors is weak evidence.
        - ``converged``, and a ``note`` that explains every missing number.

    Examples
    --------
    >>> import filedrawer as fd
    >>> table = fd.compare_models(fd.load("telomerase"), models=["glmm", "plackett-exact"])
    >>> table[["mean_specificity", "median_specificity", "aic"]].round(2)
                    mean_specificity  median_specificity     aic
    model
    glmm                        0.82                0.91  110.77
    plackett-exact              0.84                0.92  109.59
    """
    names = list(dict.fromkeys([models] if isinstance(models, str) else models))
    if not names:
        raise DataError("models is empty. Name at least one, such as 'glmm'.")
    for name in names:
        check_choice("models", name, _MODELS)
    frame = check_studies(studies, minimum=3).frame
    if leave_one_out and len(frame) < 4:
        why = "Leaving one out of three studies leaves too few to fit. "
        raise DataError(Note(why, "Pass ", Option("leave_one_out", False), "."))

    rows, scores = {}, {}
    for name in names:
        fit = _attempt(name, frame)
        if isinstance(fit, str):
            rows[name] = {"converged": False, "note": str(fit)}
            warn(Note(f"The {name} model could not be fitted. ", fit), FitWarning)
            continue
        rows[name], notes = _describe(fit), [_NO_AIC.get(name.split("-")[-1], "")]
        fixed_rho = isinstance(fit, GlmmFit) and not fit.correlated
        if not notes[0]:
            rows[name]["aic"] = 2 * (4 if fixed_rho else 5) - 2 * fit.log_likelihood
        if fixed_rho:
            notes.append("With so few studies the correlation is fixed at 0.")
        if leave_one_out:
            scores[name], remarks = _leave_one_out(name, frame)
            notes += remarks
        rows[name] |= {"converged": True, "note": " ".join(filter(None, notes))}

    best = max((s for s in scores.values() if np.isfinite(s).all()), key=np.sum, default=None)
    for name, score in scores.items():
        rows[name]["loo_score"] = score.sum()
        if best is not None and np.isfinite(score).all():
            gap = best - score
            rows[name] |= {"loo_gap": gap.sum(), "loo_gap_se": gap.std(ddof=1) * np.sqrt(len(gap))}
    loo = ["loo_score", "loo_gap", "loo_gap_se"] if leave_one_out else []
    columns = [*_ACCURACY, "kendall_tau", "aic", *loo, "converged", "note"]
    return pd.DataFrame(list(rows.values()), index=pd.Index(names, name="model"), columns=columns)


def log_predictive(fit: Fit, studies: pd.DataFrame, points: int = 45) -> Array:
    """Log probability of each study's counts, with the fit's estimates taken as the truth.

    A fit by approximation (Reitsma, PQL, density) is scored by the exact model that it stands for.
    """
    if isinstance(fit, CopulaFit):
        likelihood = "mixed" if fit.likelihood == "mixed" else "exact"
        model = CopulaModel(*margins(studies), FAMILIES[fit.family], likelihood)
        point = fit._point.copy()  # spreads are relative to the size of the studies fitted
        point[1] = model.sensitivity.spread(float(fit._model.sensitivity.dispersion(point[1])))
        point[3] = model.specificity.spread(float(fit._model.specificity.dispersion(point[3])))
        return np.asarray(model.by_study(point[None])[0])
    tp, fp, fn, tn = (studies[cell] for cell in CELLS)
    glmm = GlmmModel.from_counts(tp, fp, fn, tn, fit.link)
    return glmm.by_study(from_natural_scale(fit._core()[0]), points)[0] + glmm.constants()


def _attempt(name: str, frame: pd.DataFrame) -> Fit | str:
    """A sound fit, or the reason why there is none."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore", DataWarning)  # given once, when the table was checked
        warnings.simplefilter("always", FitWarning)
        try:
            fit = _MODELS[name](frame)
        except DataError as error:
            return message_of(error)
    return fit if fit.converged else " ".join(str(warning.message) for warning in caught)


def _describe(fit: Fit) -> dict[str, Any]:
    if isinstance(fit, CopulaFit):
        accuracy = [triple[0] for triple in fit._accuracy(0).values()]
        tau = FAMILIES[fit.family].kendall(np.array(fit.parameters["theta"]))
    else:
        mu = [fit.parameters["mu_sens"], fit.parameters["mu_spec"]]
        spread = [fit.parameters["tau_sens"], fit.parameters["tau_spec"]]
        accuracy = [mean_accuracy(m, s, fit.link) for m, s in zip(mu, spread, strict=True)]
        accuracy += [LINKS[fit.link].inverse(np.array(m)) for m in mu]
        tau = FAMILIES["gauss"].kendall(np.array(fit.parameters["rho"]))
    return dict(zip(_ACCURACY, accuracy, strict=True)) | {"kendall_tau": float(tau)}


def _leave_one_out(name: str, frame: pd.DataFrame) -> tuple[Array, list[str]]:
    """Each study's log probability under the fit to the others, and what went wrong."""
    scores = np.full(len(frame), np.nan)
    for i, label in enumerate(frame["study"]):
        left_out = np.arange(len(frame)) == i
        fit = _attempt(name, frame[~left_out])
        if isinstance(fit, str):
            return scores, [f"No score: without study {label} the model cannot be fitted. {fit}"]
        scores[i] = log_predictive(fit, frame[left_out])[0]
    labels = frame["study"][np.isneginf(scores)]
    return scores, [f"Fitted to the others, it calls study {label} impossible." for label in labels]
