"""From replicates to performance measures, each with its Monte Carlo standard error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import nan

import numpy as np
import pandas as pd
from scipy.special import betainc

from filedrawer.errors import DataError
from filedrawer.inference.arrays import Array
from filedrawer.inference.result import Displayed, Panel
from filedrawer.notes import listing
from filedrawer.simulation.checkpoint import Record
from filedrawer.simulation.design import Scenario

KEYS = ["scenario", "estimator", "estimand"]
NUMBERS = ["estimate", "lower", "upper", "se"]

_SHOWN_AT_EACH_END = 30


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(Displayed):
    """The outcome of `run`.

    Attributes
    ----------
    design : str
        The design's name.
    seed : int
        Pass it as ``rng`` to repeat the run.
    table : DataFrame
        One row per ``scenario``, ``estimator`` and ``estimand``: the ``truth``; the counts
        ``replicates``, ``failed`` and ``intervals``; and the measures ``convergence``, ``mean``,
        ``bias``, ``sd``, ``mse``, ``q1``, ``median``, ``q3``, ``coverage``, ``width`` and
        ``model_se``, each followed by its Monte Carlo standard error, as in ``bias_mcse``.
        A fit fails if it raises, does not converge or gives no finite estimate. ``convergence``
        is the share that did not fail, and the other measures describe those alone. ``width`` and
        ``model_se`` are the means of their 95% intervals' widths and their standard errors.
    estimates : DataFrame
        Every replicate's ``estimate``, ``lower``, ``upper`` and ``se``. ``failure`` is empty, or
        says why the fit is not used.
    failures : DataFrame
        How many replicates failed, by scenario, estimator and reason.
    scenarios : DataFrame
        Each scenario's settings.
    cpu_seconds : float
        Processor time spent in the estimators.

    Examples
    --------
    >>> import filedrawer as fd
    >>> result = fd.simulation.run("publication", scenarios="dor-3-s50", estimators="reitsma_all",
    ...                            replicates=3, rng=1, progress=False)
    >>> len(result.estimates.query("estimand == 'sauc'")), len(result.failures)
    (3, 0)
    """

    design: str
    seed: int
    table: pd.DataFrame
    estimates: pd.DataFrame
    failures: pd.DataFrame
    scenarios: pd.DataFrame
    cpu_seconds: float

    def _panels(self) -> Sequence[Panel]:
        title = (
            f"Simulation of the {self.design} design: "
            f"{self.table['replicates'].max()} replicates a scenario, seed {self.seed}"
        )
        measures = self.table[["truth", "median", "bias", "bias_mcse", "coverage"]]
        figures = measures.map(lambda x: "-" if pd.isna(x) else f"{x:.4f}")
        table = self.table[KEYS].join(figures).join(self.table["failed"])
        if len(table) > 2 * _SHOWN_AT_EACH_END:
            gap = pd.DataFrame("...", [0], table.columns)
            table = pd.concat([table.head(_SHOWN_AT_EACH_END), gap, table.tail(_SHOWN_AT_EACH_END)])
        return [Panel(title, table, index=False)]


def collect(
    design: str,
    seed: int,
    scenarios: Mapping[str, Scenario],
    truths: Mapping[str, Mapping[str, float]],
    records: Sequence[Record],
) -> Simulation:
    """Summarise finished fits, which arrive sorted by scenario, estimator and replicate."""
    raw, table = [], []
    for (scenario, estimator), group in groupby(records, lambda r: (r["scenario"], r["estimator"])):
        fits, truth = list(group), truths[scenario]
        reported = {estimand for fit in fits for estimand in fit["estimates"]}
        if unknown := reported - set(truth):
            raise DataError(
                f"Estimator {estimator!r} reports {listing(sorted(unknown))}, for which scenario "
                f"{scenario!r} has no true value. Add it to the design's `truth`."
            )
        for estimand in (name for name in truth if name in reported or not reported):
            labels = dict(zip(KEYS, (scenario, estimator, estimand), strict=True))
            rows = [(fit["replicate"], *_read(fit, estimand)) for fit in fits]
            raw += [(*labels.values(), *row) for row in rows]
            used = np.array([row[1:-1] for row in rows if not row[-1]], dtype=float).reshape(-1, 4)
            table.append(labels | performance(used, truth[estimand], len(fits)))

    estimates = pd.DataFrame(raw, columns=[*KEYS, "replicate", *NUMBERS, "failure"])
    failed = estimates[estimates["failure"] != ""]
    failures = failed.groupby(["scenario", "estimator", "failure"], sort=False)["replicate"]
    return Simulation(
        design=design,
        seed=seed,
        table=pd.DataFrame(table),
        estimates=estimates,
        failures=failures.nunique().reset_index(name="replicates"),
        scenarios=settings_table(scenarios),
        cpu_seconds=sum(record["seconds"] for record in records),
    )


def settings_table(scenarios: Mapping[str, Scenario]) -> pd.DataFrame:
    """One row of settings per scenario."""
    index = pd.Index(list(scenarios), name="scenario")
    return pd.DataFrame([dict(settings) for settings in scenarios.values()], index=index)


def with_settings(table: pd.DataFrame, settings: pd.DataFrame) -> pd.DataFrame:
    """A table of results, with each row's settings added as columns."""
    return table.merge(settings.reset_index(), on="scenario", suffixes=("", "_setting"))


def _read(fit: Record, estimand: str) -> tuple[float | str, ...]:
    """The four numbers that a fit gave for an estimand, then why they cannot be used, if so."""
    if estimand not in fit["estimates"]:
        return nan, nan, nan, nan, fit["error"] or "no estimate"
    *numbers, converged = fit["estimates"][estimand]
    failure = ""
    if not converged:
        failure = "did not converge"
    elif numbers[0] is None:
        failure = "no estimate"
    return *(nan if number is None else number for number in numbers), failure


def performance(used: Array, truth: float, replicates: int) -> dict[str, float]:
    """Performance measures from the estimate, limits and standard error of each usable fit."""
    estimate, lower, upper, se = used.T
    has_interval = np.isfinite(lower) & np.isfinite(upper)
    lower, upper = lower[has_interval], upper[has_interval]
    measures = {
        "convergence": _share(len(used), replicates),
        "mean": _mean(estimate),
        "bias": _mean(estimate - truth),
        "sd": _spread(estimate),
        "mse": _mean((estimate - truth) ** 2),
        "q1": _quantile(estimate, 0.25),
        "median": _quantile(estimate, 0.5),
        "q3": _quantile(estimate, 0.75),
        "coverage": _share(int(np.sum((lower <= truth) & (truth <= upper))), len(lower)),
        "width": _mean(upper - lower),
        "model_se": _mean(se[np.isfinite(se)]),
    }
    row = {
        "truth": float(truth),
        "replicates": replicates,
        "failed": replicates - len(used),
        "intervals": len(lower),
    }
    for name, (value, error) in measures.items():
        row[name], row[f"{name}_mcse"] = value, error
    return row


def _share(count: int, total: int) -> tuple[float, float]:
    if total == 0:
        return nan, nan
    share = count / total
    return share, float(np.sqrt(share * (1 - share) / total))


def _mean(x: Array) -> tuple[float, float]:
    if len(x) < 2:
        return (float(x[0]) if len(x) else nan), nan
    return float(x.mean()), float(x.std(ddof=1) / np.sqrt(len(x)))


def _spread(x: Array) -> tuple[float, float]:
    """The standard deviation, with a delta-method error that does not assume normal tails."""
    if len(x) < 2:
        return nan, nan
    sd = float(x.std(ddof=1))
    return sd, (_mean((x - x.mean()) ** 2)[1] / (2 * sd) if sd > 0 else 0.0)


def _quantile(x: Array, q: float) -> tuple[float, float]:
    """A sample quantile, and the error that an endless bootstrap would give it.

    The order statistic of rank q (n + 1) of a resample falls on each sorted value with a chance
    given by a beta distribution, so its spread needs no resampling.
    """
    n = len(x)
    if n < 2:
        return _mean(x)
    chance = np.diff(betainc(q * (n + 1), (1 - q) * (n + 1), np.arange(n + 1) / n))
    ordered = np.sort(x)
    return float(np.quantile(x, q)), float(np.sqrt(chance @ (ordered - chance @ ordered) ** 2))
