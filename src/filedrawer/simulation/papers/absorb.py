"""Experiments 1 to 4 of Bai et al. (2021, Appendix C): ABSORB against its rivals.

The paper fixes both the reporting parameters and the share of each outcome that is missing. Both
are kept here: studies are drawn from the model until each reporting pattern has its quota. Every
study in a review reports at least one outcome.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value, wald
from filedrawer.papers.outcomes.data import complete_table, to_effects
from filedrawer.papers.outcomes.fit import fit_posterior
from filedrawer.papers.outcomes.likelihood import NAMES, Likelihood, unstack
from filedrawer.papers.outcomes.posterior import AbsorbPriors, Posterior
from filedrawer.papers.outcomes.result import MEANS
from filedrawer.papers.thresholds import rubins_rules
from filedrawer.simulation.design import Design, Estimate, Scenario, estimates_in
from filedrawer.simulation.papers.absorb_reviews import draw_pattern, hide
from filedrawer.simulation.papers.absorb_rivals import fit_copas, fit_riley, impute_by_matching
from filedrawer.standard.univariate import random_effects

#: A tenth of a default fit: enough for a replicate, whose result is averaged with many others.
EFFECTIVE_DRAWS = 400

_SHARED = {
    **{"mu1": 0.3, "mu2": -0.3, "gamma01": -1.0, "gamma02": -1.0, "gamma11": 0.6, "gamma12": 0.6},
    **{"rho_within": 0.5, "rho_between": 0.5},
}
_FACTORS = ("tau1", "tau2", "rho1", "rho2", "missing1", "missing2")
_EXPERIMENTS = {
    1: (0.5, 0.5, 0.4, 0.4, 0.2, 0.2),
    2: (1.0, 1.0, 0.4, 0.4, 0.2, 0.2),
    3: (0.5, 0.5, 0.5, 0.7, 0.2, 0.4),
    4: (0.8, 0.4, 0.7, 0.3, 0.32, 0.12),
}
_SCENARIOS = {
    f"exp{number}-n{studies}": {
        "experiment": number,
        "studies": studies,
        **dict(zip(_FACTORS, values, strict=True)),
        **_SHARED,
    }
    for number, values in _EXPERIMENTS.items()
    for studies in (25, 50)
}

Estimates = dict[str, Estimate]
#: Pools (study, outcome) effects and standard errors: means, variances, converged.
Pool = Callable[[Array, Array], tuple[Array, Array, bool]]


def draw(scenario: Scenario, rng: np.random.Generator) -> pd.DataFrame:
    """One review, as :func:`filedrawer.fit_absorb` takes it."""
    without1, without2 = (round(scenario[f"missing{j}"] * scenario["studies"]) for j in (1, 2))
    both = int(scenario["studies"]) - without1 - without2
    if both < 3 or min(without1, without2, scenario["tau1"], scenario["tau2"]) < 0:
        raise DataError(
            "missing1 and missing2 must be shares that leave at least 3 studies with both "
            "outcomes, and tau1 and tau2 must not be negative."
        )
    p = unstack(np.array([scenario[name] for name in NAMES], dtype=float))
    return hide(draw_pattern(p, _sizes, (both, without2, without1, 0), rng))


def _sizes(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """As in the paper, a study's size is unrelated to its standard errors."""
    return rng.integers(20, 101, count).astype(float), rng.uniform(0.2, 0.8, (2, count))


def _bayesian(
    likelihood: Likelihood | None, table: pd.DataFrame, _: Scenario, rng: np.random.Generator
) -> Estimates:
    posterior = Posterior(to_effects(complete_table(table)), AbsorbPriors(), likelihood)
    fit = fit_posterior(
        posterior, effective_draws=EFFECTIVE_DRAWS, max_steps=1000, rng=rng, progress=False
    )
    found = estimates_in(fit.summary(), MEANS, fit.converged)
    return {mean: found[mean]._replace(se=fit.draws[mean].std()) for mean in MEANS}


def _each_alone(
    fit: Callable[[Array, Array], tuple[float, float, bool]], y: Array, se: Array
) -> tuple[Array, Array, bool]:
    """Pool each outcome from the studies that report it."""
    seen = ~np.isnan(y)
    mu, variance, converged = np.array([fit(y[seen[:, j], j], se[seen[:, j], j]) for j in (0, 1)]).T
    return mu, variance, bool(converged.all())


def _univariate(y: Array, se: Array) -> tuple[float, float, bool]:
    fit = random_effects(y, se**2)
    return float(fit.coefficients[0]), float(fit.se[0] ** 2), True


def _complete_cases(y: Array, se: Array) -> tuple[Array, Array, bool]:
    both = ~np.isnan(y).any(axis=1)
    return fit_riley(y[both], se[both])


def _frequentist(
    pool: Pool, imputations: int, table: pd.DataFrame, _: Scenario, rng: np.random.Generator
) -> Estimates:
    """Pool the table as it is, or some completed copies of it, joined by Rubin's rules."""
    values = table[["y1", "y2", "se1", "se2", "n"]].to_numpy(float)
    copies = [impute_by_matching(values, rng) for _ in range(imputations)] or [values]
    mu, variance, converged = zip(*(pool(x[:, :2], x[:, 2:4]) for x in copies), strict=True)
    joined = rubins_rules(np.array(mu), np.array(variance))
    estimates = {}
    for mean, centre, se, df in zip(MEANS, joined.estimate, joined.se, joined.df, strict=True):
        value, lower, upper = wald(centre, se, critical_value(0.95, df))
        estimates[mean] = Estimate(value, lower, upper, se, all(converged))
    return estimates


_separately = partial(_each_alone, _univariate)

DESIGN = Design(
    name="absorb",
    scenarios=_SCENARIOS,
    generate=draw,
    # The paper's MMA and UMA are bivariate and univariate; "-imp" is imputed, and "-rem" is not.
    estimators={
        "absorb": partial(_bayesian, "conditional"),
        "bivariate_complete": partial(_frequentist, _complete_cases, 0),
        "bivariate_imputed": partial(_frequentist, fit_riley, 1),
        "bivariate_rubin": partial(_frequentist, fit_riley, 5),
        "univariate": partial(_frequentist, _separately, 0),
        "univariate_imputed": partial(_frequentist, _separately, 1),
        "copas": partial(_frequentist, partial(_each_alone, fit_copas), 0),
        "unadjusted": partial(_bayesian, None),
    },
    truth=lambda scenario: {mean: scenario[mean] for mean in MEANS},
    groups={"main": list(_SCENARIOS), "headline": ["exp3-n25"]},
    extras=("unadjusted",),
)
