"""Fit the ABSORB model for outcome reporting bias (Bai et al. 2021)."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from filedrawer.checks import bad_option, check_choice, check_whole
from filedrawer.errors import FitWarning
from filedrawer.notes import ForPython, Note, code_of, warn
from filedrawer.papers.outcomes.d_measure import d_measure
from filedrawer.papers.outcomes.data import complete_table, describe, to_effects
from filedrawer.papers.outcomes.likelihood import NAMES, Likelihood, log_likelihood, unstack
from filedrawer.papers.outcomes.posterior import AbsorbPriors, Posterior, scaled_priors
from filedrawer.papers.outcomes.result import MEANS, AbsorbFit, PosteriorFit
from filedrawer.papers.outcomes.sampler import sample
from filedrawer.tables import check_outcomes


def fit_absorb(
    outcomes: pd.DataFrame,
    *,
    likelihood: Likelihood = "conditional",
    missing_studies: int = 0,
    priors: AbsorbPriors | Literal["paper", "scaled"] | None = None,
    effective_draws: int = 4000,
    max_steps: int = 1000,
    progress: bool = True,
    rng: int | np.random.Generator | None = None,
) -> AbsorbFit:
    """Pool two outcomes, adjusting for their selective reporting, and measure the adjustment.

    Outcome j of study i has the standard error s_ij, and is reported only if z_ij > 0
    (equations 3.1 to 3.6 of Bai et al.)::

        y_ij = mu_j + tau_j u_ij + s_ij epsilon_ij
        z_ij = gamma_0j + gamma_1j / s_ij + delta_ij

        corr(epsilon_ij, delta_ij) = rho_j
        corr(epsilon_i1, epsilon_i2) = rho_within,  corr(u_i1, u_i2) = rho_between

    The terms u, epsilon and delta are standard normal, and otherwise uncorrelated. The unadjusted
    model has rho_1 = rho_2 = 0 (equation 3.24), so that a result has no bearing on its reporting.

    Parameters
    ----------
    outcomes : DataFrame
        One row for each study: its size ``n``, effects ``y1`` and ``y2`` (ratios on the log scale)
        and standard errors ``se1`` and ``se2``. Leave an unreported outcome blank. A row with
        neither outcome is a wholly missing study.
    likelihood : {"conditional", "full"}
        ``"conditional"`` models the reported results, given that they were reported. It gives the
        paper's figures. Unreported outcomes and wholly missing studies cancel from it.
        ``"full"`` also uses which outcomes went unreported, as Heckman's model does, with their
        standard errors imputed from the sample sizes.
    missing_studies : int
        Studies that are known to exist and report neither outcome, besides those in the table
        (ABSORB-ISM, the paper's Appendix D). Their standard errors are taken to be uniform over
        the observed range. They change the result only under the full likelihood.
    priors : {"paper", "scaled"} or AbsorbPriors, optional
        By default the paper's, which suit effects and between-study spreads of order one, so
        that the answer depends on the units. ``"scaled"`` gives the same answer in any units. For
        each outcome, it sets the prior median of tau to the median standard error, and the prior
        standard deviation of mu to 100 times the root mean square of y and its standard error.
    effective_draws : int
        Sampling goes on until both means have this effective sample size, and every parameter has
        an R-hat of at most 1.01 and an effective sample size of 400 (or half of this, if less).
    max_steps : int
        The longest run for each walker. If it is not enough, the fit warns.
    progress : bool
        Show a progress bar.
    rng : int or Generator, optional
        A seed, to repeat a fit exactly.

    Returns
    -------
    AbsorbFit
        The adjusted fit. It has ``summary()``, ``parameters``, ``draws``, ``diagnostics`` and
        ``to_arviz()``, as has its ``unadjusted`` counterpart. ``impact`` holds the D measures, and
        ``impact_table()`` interprets them.

    References
    ----------
    Bai R, Liu X, Lin L, Liu Y, Kimmel SE, Chu H, Chen Y (2021). A Bayesian selection model for
    correcting outcome reporting bias with application to a meta-analysis on heart failure
    interventions. Preprint of 19 October. Section 3 and Appendix D.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_absorb(fd.load("back_pain"), effective_draws=500, progress=False, rng=1)
    >>> fit.impact_table().loc["mu1", "direction"]
    'up, towards zero'
    """
    check_choice("likelihood", likelihood, ("conditional", "full"))
    check_whole("missing_studies", missing_studies, 0)
    check_whole("effective_draws", effective_draws, 100)
    check_whole("max_steps", max_steps, 6)
    named = isinstance(priors, str) and priors in ("paper", "scaled")
    if not (named or priors is None or isinstance(priors, AbsorbPriors)):
        cure = "Give 'scaled' or 'paper', or write fd.AbsorbPriors(tau_scale=5)."
        raise bad_option("priors", priors, ForPython(cure))
    table = check_outcomes(outcomes)
    studies = complete_table(table.frame)
    effects = to_effects(studies, missing_studies)
    if not isinstance(priors, AbsorbPriors):
        priors = scaled_priors(effects) if priors == "scaled" else AbsorbPriors()
    notes = (*table.notes, *describe(studies, missing_studies, likelihood, priors))

    settings: dict[str, Any] = {
        "effective_draws": int(effective_draws),
        "max_steps": int(max_steps),
        "progress": progress,
        "rng": np.random.default_rng(rng),
    }
    adjusted = fit_posterior(Posterior(effects, priors, likelihood), **settings)
    unadjusted = fit_posterior(Posterior(effects, priors, None), table.notes, **settings)
    failures = [n for n in (*adjusted.notes, *unadjusted.notes) if code_of(n) == "not_converged"]
    for failure in failures:
        warn(failure, FitWarning)

    after, before = adjusted.draws, unadjusted.draws
    columns = {"mu1": ["mu1"], "mu2": ["mu2"], "joint": MEANS}
    distances = {name: d_measure(after[own], before[own]) for name, own in columns.items()}
    return AbsorbFit(
        **vars(replace(adjusted, converged=not failures, notes=(*notes, *failures))),
        unadjusted=unadjusted,
        impact=pd.Series({name: found.d for name, found in distances.items()}, name="d"),
        studies=studies,
        _impact_error=pd.Series({name: found.mc_error for name, found in distances.items()}),
    )


def fit_posterior(posterior: Posterior, notes: Sequence[str] = (), **settings: Any) -> PosteriorFit:
    """Sample one model, adjusted or not. A failure to converge is added to the notes."""
    drawn = sample(posterior, **settings)
    means = pd.Series(drawn.draws.mean(axis=(1, 2, 3)), list(posterior.names))
    centre = unstack(means.reindex(list(NAMES), fill_value=0.0).to_numpy()[:, None])
    reporting = np.asarray(~np.isnan(posterior.effects.y).all(axis=0))
    if posterior.likelihood is None:
        which, title = "unadjusted", f"Unadjusted model, {reporting.sum()} studies"
    else:
        model = "ABSORB" if reporting.all() else "ABSORB-ISM"
        which = "adjusted"
        title = f"{model}, {posterior.likelihood} likelihood, {len(reporting)} studies"
    if drawn.faults:
        failure = Note(
            f"The sampler of the {which} model has not converged: {'; '.join(drawn.faults)}. "
            "Do not rely on these results. ",
            ForPython("Raise max_steps, or check the table and the priors.", "Check the table."),
            code="not_converged",
        )
        notes = (*notes, failure)
    return PosteriorFit(
        title=title,
        parameters=means,
        log_likelihood=float(log_likelihood(centre, posterior.effects, posterior.likelihood)[0]),
        converged=not drawn.faults,
        notes=tuple(notes),
        diagnostics=drawn.diagnostics,
        _draws=drawn.draws,
    )
