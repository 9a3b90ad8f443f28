"""Run any design: draw reviews, apply the estimators, and keep count of what failed."""

import copy
import hashlib
import json
import math
import time
from collections.abc import Callable, Mapping
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from filedrawer.checks import bad_option, check_whole
from filedrawer.errors import DataError
from filedrawer.inference.arrays import Seed
from filedrawer.simulation import checkpoint as checkpoints
from filedrawer.simulation.checkpoint import Record
from filedrawer.simulation.design import (
    Design,
    Estimate,
    Estimator,
    Scenario,
    Selection,
    choose_estimators,
    choose_scenarios,
    get_design,
)
from filedrawer.simulation.summary import Simulation, collect
from filedrawer.simulation.workers import Caller, finishing


def run(
    design: str | Design,
    *,
    scenarios: Selection | Mapping[str, Scenario] = None,
    estimators: Selection = None,
    replicates: int = 200,
    rng: Seed = None,
    workers: int | None = None,
    checkpoint: str | PathLike[str] | None = None,
    progress: bool = True,
) -> Simulation:
    """Run a simulation study.

    Each review's random numbers depend only on the seed, the scenario's name and the replicate's
    number. Results are therefore the same for any number of workers and any subset of scenarios
    or estimators, and a longer run begins with the replicates of a shorter one. On another
    computer an optimiser's last digits may differ, and a sampler's answer by its Monte Carlo error.

    Parameters
    ----------
    design : str or Design
        "publication", "copula", "prognosis", "absorb", "thresholds", or a design of your own.
    scenarios : str, list of str or mapping, optional
        Names, groups or patterns such as ``"dor-3-*"``; or your own, as ``{name: settings}``.
        By default, all.
    estimators : str or list of str, optional
        Names or patterns. By default, all but the design's extras.
    replicates : int
        Simulated reviews per scenario.
    rng : int or numpy.random.Generator, optional
        The seed. Without one, the checkpoint's is used, or else a fresh one.
    workers : int, optional
        Processes to use; -1 for one per core. By default one, or whatever an enclosing
        ``joblib.parallel_config`` says, which is how to run on Dask.
    checkpoint : path, optional
        A file that receives each replicate as it ends. Fits already in it are not repeated.
    progress : bool
        Whether to show a progress bar.

    Returns
    -------
    Simulation
        With the performance measures in ``table``.

    Examples
    --------
    >>> import filedrawer as fd
    >>> result = fd.simulation.run("publication", scenarios="dor-3-s50", estimators="reitsma_*",
    ...                            replicates=5, rng=1, progress=False)
    >>> result.table.query("estimand == 'sauc'")[["estimator", "replicates", "failed"]]
               estimator  replicates  failed
    0  reitsma_published           5       0
    3        reitsma_all           5       0
    """
    from joblib import delayed
    from tqdm import tqdm

    design = get_design(design)
    chosen = choose_scenarios(design, scenarios)
    methods = choose_estimators(design, estimators)
    check_whole("replicates", replicates, 1)
    if workers not in (None, -1) and not (isinstance(workers, Integral) and workers >= 1):
        raise bad_option("workers", workers, "Give a whole number above 0, or -1 for one per core.")
    truths = {name: dict(design.truth(scenario)) for name, scenario in chosen.items()}

    seed = _seed(rng)
    records: list[Record] = []
    path = None if checkpoint is None else Path(checkpoint)
    if path is not None:
        settings = {name: _fingerprint(scenario) for name, scenario in chosen.items()}
        seed, records = checkpoints.resume(path, design.name, seed, settings, any_seed=rng is None)
    done = {_key(record): record for record in records}

    caller = Caller()
    # Replicate by replicate, so that an interrupted run has something for every scenario.
    tasks = [
        delayed(_replicate)(design.generate, missing, name, scenario, number, seed, caller)
        for number in range(replicates)
        for name, scenario in chosen.items()
        if (missing := {m: methods[m] for m in methods if (name, m, number) not in done})
    ]
    total = replicates * len(chosen)
    bar = tqdm(
        desc=design.name,
        total=total,
        initial=total - len(tasks),
        unit="review",
        smoothing=0.02,
        disable=not progress,
    )
    with bar, finishing(tasks, workers) as results:
        for finished in results:
            if path is not None:
                checkpoints.append(path, finished)
            done.update((_key(record), record) for record in finished)
            bar.update()

    ordered = [done[name, m, n] for name in chosen for m in methods for n in range(replicates)]
    return collect(design.name, seed, chosen, truths, ordered)


def generate(design: str | Design, scenario: str, *, rng: Seed = None, **changes: Any) -> Any:
    """Draw one simulated review.

    Parameters
    ----------
    design : str or Design
        As for `run`.
    scenario : str
        A scenario's name.
    rng : int or numpy.random.Generator, optional
        The seed.
    **changes
        Settings that replace the scenario's.

    Returns
    -------
    object
        What the design's estimators receive.

    Examples
    --------
    >>> import filedrawer as fd
    >>> studies = fd.simulation.generate("publication", "dor-3-s50", rng=1, studies=20, p=0.5)
    >>> len(studies), studies["published"].dtype
    (20, dtype('bool'))
    """
    design = get_design(design)
    found = choose_scenarios(design, scenario)
    if len(found) > 1:
        raise DataError(f"{scenario!r} is several scenarios. Name one, such as {min(found)!r}.")
    ((name, settings),) = found.items()
    changed = choose_scenarios(design, {name: {**settings, **changes}})[name]
    return design.generate(changed, np.random.default_rng(rng))


def _replicate(
    draw: Callable[[Scenario, np.random.Generator], Any],
    estimators: Mapping[str, Estimator],
    name: str,
    scenario: Scenario,
    number: int,
    seed: int,
    caller: Caller,
) -> list[Record]:
    """Draw one review and give each estimator its own copy and its own random numbers."""
    data = draw(scenario, _stream(seed, name, number))
    label = {"scenario": name, "settings": _fingerprint(scenario), "replicate": number}
    clock = time.thread_time if caller.shares_process() else time.process_time
    records = []
    for method, estimator in estimators.items():
        start = clock()
        estimates, error = {}, ""
        try:
            with caller.silence():  # `converged` carries the verdict
                found = estimator(
                    copy.deepcopy(data), scenario, _stream(seed, name, number, method)
                )
            estimates = {estimand: _plain(estimate) for estimand, estimate in found.items()}
        except (ImportError, MemoryError):  # the computer's fault, not the method's
            raise
        except Exception as failure:
            error = f"{type(failure).__name__}: {failure}"
        seconds = round(clock() - start, 4)
        outcome = {"estimates": estimates, "error": error, "seconds": seconds}
        records.append({**label, "estimator": method, **outcome})
    return records


def _plain(estimate: Estimate) -> list[float | bool | None]:
    *numbers, converged = estimate
    return [*(float(x) if math.isfinite(x) else None for x in numbers), bool(converged)]


def _key(record: Record) -> tuple[str, str, int]:
    return record["scenario"], record["estimator"], record["replicate"]


def _fingerprint(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=_listed)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _listed(value: Any) -> Any:
    return dict(value) if isinstance(value, Mapping) else np.asarray(value, dtype=float).tolist()


def _stream(seed: int, *labels: str | int) -> np.random.Generator:
    key = int(_fingerprint(labels), 16)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(key,)))


def _seed(rng: Seed) -> int:
    if isinstance(rng, int | float | str | np.number):
        return check_whole("rng", rng, 0)
    return int(np.random.default_rng(rng).integers(2**32))
