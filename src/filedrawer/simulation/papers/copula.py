"""The simulation study of Kuss, Hoyer and Solms (2014), section 3.

The paper's six factors give 288 scenarios. Each comes twice: with counts rounded from the true
accuracies, as in the paper, and with counts drawn from the binomial distribution.

The copula models estimate the mean accuracy across studies and the GLMM the median. The estimands
``sensitivity`` and ``specificity`` follow the paper, and judge every estimator by the scenario's
stated value. Those that begin ``mean_`` and ``median_`` judge each by what it sets out to estimate.
"""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import betaincinv, expit, logit, ndtri

from filedrawer.checks import bad_option, check_choice, check_proportion, check_whole
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.papers.copula.families import FAMILIES
from filedrawer.papers.copula.fit import fit_copula
from filedrawer.simulation.design import Design, Estimate, Scenario, estimates_in
from filedrawer.standard.glmm.fit import fit_glmm
from filedrawer.standard.glmm.result import mean_accuracy
from filedrawer.standard.measures import MEASURES

_MODELS = ("gauss", "plackett", "standard", "clayton")
_ACCURACY = ((70, 70), (90, 70), (90, 90))
_ASSOCIATION = {"none": 0.0, "weak": -0.2, "strong": -0.8}
_OF_LOGIT = {"small": 0.15, "large": 0.75}  # variances
_OF_PROPORTION = {"small": 0.01, "large": 0.05}

_SCENARIOS = {
    f"{model}-{sens}-{spec}-{strength}-{spread}-k{studies}-n{size}-{counts}": {
        "model": model,
        "sensitivity": sens / 100,
        "specificity": spec / 100,
        "association": _ASSOCIATION[strength],
        "variance": _OF_LOGIT[spread] if model == "standard" else _OF_PROPORTION[spread],
        "studies": studies,
        "size": size,
        "counts": counts,
    }
    for counts, spread, studies, size, model, (sens, spec), strength in product(
        ("rounded", "binomial"), _OF_LOGIT, (10, 50), (100, 20), _MODELS, _ACCURACY, _ASSOCIATION
    )
}


def _draw(scenario: Scenario, rng: np.random.Generator) -> pd.DataFrame:
    """One review, with each study's true accuracy beside its counts."""
    _check(scenario)
    name = "gauss" if scenario["model"] == "standard" else scenario["model"]
    ranks = FAMILIES[name].sample(_theta(name, scenario["association"]), scenario["studies"], rng)
    true = np.array([_quantile(scenario, side, u) for side, u in zip(MEASURES, ranks, strict=True)])
    n = scenario["size"]
    tp, tn = rng.binomial(n, true) if scenario["counts"] == "binomial" else np.rint(n * true)
    counts = pd.DataFrame({"tp": tp, "fp": n - tn, "fn": n - tp, "tn": tn}, dtype=int)
    return counts.assign(latent_sens=true[0], latent_spec=true[1])


@cache
def _theta(family: str, association: float) -> Array:
    """Each copula on the paper's scale for it: gamma, Spearman's rho or Kendall's tau."""
    if family == "gauss":
        return np.asarray(association, dtype=float)
    return FAMILIES[family].theta_for(association, spearman=family == "plackett")


def _quantile(scenario: Scenario, side: str, rank: Array) -> Array:
    """The true accuracy of a study at this rank."""
    centre, variance = scenario[side], scenario["variance"]
    if scenario["model"] == "standard":
        return np.asarray(expit(logit(centre) + np.sqrt(variance) * ndtri(rank)))
    total = centre * (1 - centre) / variance - 1
    return np.asarray(betaincinv(centre * total, (1 - centre) * total, rank))


def _check(scenario: Scenario) -> None:
    check_choice("model", scenario["model"], _MODELS)
    check_choice("counts", scenario["counts"], ("rounded", "binomial"))
    for name in ("studies", "size"):
        check_whole(name, scenario[name], 1)
    if not abs(scenario["association"]) <= 0.99:
        raise bad_option(
            "association", scenario["association"], "Give a number from -0.99 to 0.99."
        )
    for side in MEASURES:
        centre = check_proportion(side, scenario[side])
        limit = np.inf if scenario["model"] == "standard" else centre * (1 - centre)
        if not 0 < scenario["variance"] < limit:
            raise DataError(
                f"With a {side} of {centre}, variance must lie above 0 and below {limit:.3g}, "
                f"not at {scenario['variance']}."
            )


def _truth(scenario: Scenario) -> dict[str, float]:
    _check(scenario)
    truth = {}
    for side in MEASURES:
        mean = truth[side] = scenario[side]
        if scenario["model"] == "standard":
            mean = mean_accuracy(logit(mean), np.sqrt(scenario["variance"]), "logit")
        truth[f"mean_{side}"] = mean
        truth[f"median_{side}"] = float(_quantile(scenario, side, np.array(0.5)))
    return truth


def _report(summary: pd.DataFrame, target: str, converged: bool) -> dict[str, Estimate]:
    found = estimates_in(summary, MEASURES, converged)
    return found | {f"{target}_{side}": found[side] for side in MEASURES}


def _glmm(method: str, data: pd.DataFrame, *_: object) -> dict[str, Estimate]:
    fit = fit_glmm(data, method=method)
    df = 2 * len(data) - 2 if method == "pql" else len(data) - 2  # as in the paper's Table 6
    return _report(fit.summary(df=df), "median", fit.converged)


def _copula(family: str, likelihood: str, data: pd.DataFrame, *_: object) -> dict[str, Estimate]:
    fit = fit_copula(data, family=family, likelihood=likelihood)
    return _report(fit.summary(df=len(data)), "mean", fit.converged)


def _main_tables(counts: str) -> list[str]:
    ending = f"-small-k10-n100-{counts}"
    return [name for name in _SCENARIOS if name.endswith(ending) and "clayton" not in name]


DESIGN = Design(
    name="copula",
    scenarios=_SCENARIOS,
    generate=_draw,
    estimators={
        "glmm": partial(_glmm, "quadrature"),
        "glmm_pql": partial(_glmm, "pql"),
        **{family: partial(_copula, family, "density") for family in FAMILIES},
        **{f"{family}_exact": partial(_copula, family, "exact") for family in FAMILIES},
    },
    truth=_truth,
    groups={
        "main": _main_tables("rounded"),
        "main-binomial": _main_tables("binomial"),
        "headline": ["standard-90-90-strong-small-k10-n100-rounded"],
        "strong": [name for name in _SCENARIOS if "-strong-" in name and name.endswith("rounded")],
        "paper": [name for name in _SCENARIOS if name.endswith("rounded")],
    },
    extras=tuple(f"{family}_exact" for family in FAMILIES),
)
