"""The trim-and-fill method of Duval and Tweedie (2000)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit

from filedrawer.checks import bad_option, check_choice
from filedrawer.errors import FitWarning
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value, interval_table, wald
from filedrawer.inference.result import Result
from filedrawer.notes import ForPython, Note, warn
from filedrawer.standard.funnel import FEW_STUDIES
from filedrawer.standard.trials.results import as_shown, measure_in_words
from filedrawer.standard.univariate import (
    random_effects,
    require_outcome,
    take_measure,
    take_trials,
    with_exact_ties,
)
from filedrawer.tables import check_studies


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TrimAndFill(Result):
    """A pooled estimate before and after the funnel is made symmetric.

    ``parameters`` holds the mean ``mu``, its standard error ``se`` and the between-study standard
    deviation ``tau`` after filling, and the same with the suffix ``_observed`` from before, all on
    the log or logit scale. ``log_likelihood`` is that of the filled table.

    Attributes
    ----------
    measure : str
        "dor", "sensitivity" or "specificity". For trials it is the table's, such as "rr" or "md".
    side : {"left", "right"}
        Where studies were taken to be missing. Left is low accuracy, or low effects.
    added : int
        How many mirror images were added.
    table : DataFrame
        ``study``, ``estimate``, ``se`` and ``filled``, on the log or logit scale. A mirror image
        has the label of the study that it mirrors.
    """

    measure: str
    side: str
    added: int
    table: pd.DataFrame
    _outcome: str | None = None  # Only trials have one.

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The pooled result of the ``observed`` and the ``filled`` studies. Logs are undone."""
        critical, found = critical_value(level), self.parameters
        observed = wald(found["mu_observed"], found["se_observed"], critical)
        filled = wald(found["mu"], found["se"], critical)
        return interval_table({"observed": self._shown(observed), "filled": self._shown(filled)})

    def _shown(self, values: Array) -> Array:
        if self._outcome is not None:
            return as_shown(values, self.measure)
        back = expit if self.measure in ("sensitivity", "specificity") else np.exp
        return np.asarray(back(values))


def _count_missing(deviations: Array) -> int:
    """The estimator L0: how far the ranks on the right exceed those of a symmetric sample."""
    n = len(deviations)
    ranks = np.argsort(np.argsort(np.abs(deviations), kind="stable")) + 1
    excess = (4 * ranks[deviations > 1e-12].sum() - n * (n + 1)) / (2 * n - 1)
    return int(np.clip(round(excess), 0, n - 1))


def _trim(y: Array, v: Array) -> tuple[int, float, bool]:
    """Trim the largest of the sorted ``y`` until the count of missing studies repeats itself.

    Returns the count, the centre of the studies that remain, and whether the count settled.
    """
    centres: dict[int, float] = {}
    trimmed = 0
    while trimmed not in centres:
        kept = len(y) - trimmed
        centres[trimmed] = random_effects(y[:kept], v[:kept]).coefficients[0]
        trimmed = _count_missing(y - centres[trimmed])
    cycle = list(centres)[list(centres).index(trimmed) :]
    return max(cycle), centres[max(cycle)], len(cycle) == 1


def trim_and_fill(
    studies: pd.DataFrame,
    *,
    measure: str = "dor",
    side: str = "auto",
    correction: str = "affected",
    outcome: str | None = None,
) -> TrimAndFill:
    """Add mirror images of the most extreme studies, to see how far the pooled value moves.

    Every step uses a random-effects model fitted by maximum likelihood, and the number of missing
    studies is estimated by L0. This is metafor's ``trimfill(rma(..., method="ML"))``, except
    that of two equal estimates the less precise is trimmed first, whatever the order of the rows.
    With T the sum of the ranks of ``abs(y - mu)`` among the estimates above the pooled ``mu``::

        L0 = (4 T - n (n + 1)) / (2 n - 1)

    Parameters
    ----------
    studies : DataFrame
        Three or more studies, as counts or as logits with variances. Or trials, as for
        `pool_trials`.
    measure : {"dor", "sensitivity", "specificity"}
        The log diagnostic odds ratio, or one of the logits.
    side : {"auto", "left", "right"}
        Where studies are missing: left is low accuracy, or low effects. ``"auto"`` goes by the sign
        of the slope in the random-effects Egger regression.
    correction : {"affected", "all"}
        The zero-cell rule, as in ``fit_reitsma``.
    outcome : str, optional
        For trials, the name of the outcome. The measure is then the table's own.

    Returns
    -------
    TrimAndFill

    References
    ----------
    Duval and Tweedie (2000), as documented in the R package metafor.

    Examples
    --------
    >>> import filedrawer as fd
    >>> filled = fd.trim_and_fill(fd.load("ivd"))
    >>> filled.added
    10
    >>> filled.summary()["estimate"].round(1).to_dict()
    {'observed': 31.9, 'filled': 19.2}
    """
    if outcome is not None:
        return _fill_trials(studies, outcome, measure, side)
    require_outcome(studies)
    checked = check_studies(studies, minimum=3, logits=True)
    data = take_measure(checked.frame, measure, correction)
    filled = fill_funnel(checked.frame["study"], data.y, data.v, measure=measure, side=side)
    return replace(filled, notes=(*checked.notes, *data.notes, *filled.notes))


def _fill_trials(trials: pd.DataFrame, outcome: str, measure: str, side: str) -> TrimAndFill:
    data, results = take_trials(trials, outcome)
    if measure not in ("dor", results.measure):
        raise bad_option("measure", measure, "Trials have their table's measure. Leave it out.")
    filled = fill_funnel(
        results.study, data.y, data.v, measure=results.measure, side=side, outcome=results.outcome
    )
    method = Note(
        "Both rows are random-effects fits by maximum likelihood with Wald limits, so the observed "
        "row may differ from the review's own result.",
        code="maximum_likelihood",
    )
    return replace(filled, notes=(*data.notes, method, *filled.notes))


def fill_funnel(
    labels: ArrayLike, y: Array, v: Array, *, measure: str, side: str, outcome: str | None = None
) -> TrimAndFill:
    """`trim_and_fill` for log ratios or logits ``y``, or any effects on an ``outcome``."""
    check_choice("side", side, ("auto", "left", "right"))
    (y, v), n = with_exact_ties(y, v), len(y)
    if side == "auto":
        varies = np.ptp(v) > 1e-9 * v.max()
        falling = varies and random_effects(y, v, np.sqrt(v)).coefficients[1] < -1e-9
        side = "right" if falling else "left"

    # Flip the funnel if need be, so that the studies to trim are always the largest.
    sign = 1 if side == "left" else -1
    order = np.lexsort((v, sign * y))
    added, centre, settled = _trim(sign * y[order], v[order])
    mirrored = order[n - added :]
    rows = np.append(np.arange(n), mirrored)
    filled_y = np.append(y, 2 * sign * centre - y[mirrored])
    before, after = random_effects(y, v), random_effects(filled_y, v[rows])

    notes = list(_cautions(n, added, unexpected=side == "right" and outcome is None))
    edge = order[n - added - 1]
    if added and y[edge] == y[mirrored[0]] and np.ptp(v[y == y[edge]]) > 0:
        notes.append(
            "Trimming stopped among studies with equal estimates, and took the least precise of "
            "them. Programs that go by row order, such as metafor, may differ slightly."
        )
    if not settled:
        notes.append("The number of missing studies did not settle; the largest value was used.")
        warn(notes[-1], FitWarning)
    parameters = {
        f"{name}{end}": value
        for fit, end in ((after, ""), (before, "_observed"))
        for name, value in (("mu", fit.coefficients[0]), ("se", fit.se[0]), ("tau", fit.tau2**0.5))
    }
    pooled = "diagnostic odds ratio" if measure == "dor" else measure
    if outcome is not None:
        pooled = f"{measure_in_words(measure)} for {outcome}"
    table = pd.DataFrame({"study": np.asarray(labels)[rows], "estimate": filled_y})
    return TrimAndFill(
        title=f"Trim and fill: pooled {pooled}, {n} studies and {added} added on the {side}",
        parameters=pd.Series(parameters),
        log_likelihood=after.log_likelihood,
        converged=settled,
        notes=tuple(notes),
        measure=measure,
        side=side,
        added=added,
        table=table.assign(se=np.sqrt(v[rows]), filled=table.index >= n),
        _outcome=outcome,
    )


def _cautions(n: int, added: int, *, unexpected: bool) -> Iterator[str]:
    if added:
        yield (
            "The added studies are mirror images, not data, but the filled interval counts them as "
            "data. Read the result as a sensitivity analysis, not as a corrected estimate."
        )
    if added and unexpected:
        yield Note(
            "Studies were added on the side of high accuracy, which is not where publication "
            "bias is expected to leave a gap.",
            ForPython(" Use side='left' to look for missing poor results."),
        )
    if n < FEW_STUDIES:
        yield f"With only {n} studies, the number of missing ones is very uncertain."
