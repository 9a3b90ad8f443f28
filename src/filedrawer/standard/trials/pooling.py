"""One outcome's pooled result, in each of the models that RevMan offers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from filedrawer.checks import bad_option, check_choice
from filedrawer.inference.arrays import Array
from filedrawer.inference.intervals import critical_value, interval_table, wald
from filedrawer.inference.result import Displayed, Panel
from filedrawer.notes import Note
from filedrawer.standard.trials.counts import mantel_haenszel
from filedrawer.standard.trials.results import Results, as_shown, measure_in_words, take_results
from filedrawer.standard.trials.variance import cochran_q, dersimonian_laird, i_squared, reml

#: Each model, in words.
MODELS = {
    "reml": "random effects (REML)",
    "dl": "random effects (DerSimonian-Laird)",
    "fixed": "fixed effect (inverse variance)",
    "mh": "fixed effect (Mantel-Haenszel)",
    "mh_random": "random effects (Mantel-Haenszel)",
    "peto": "fixed effect (Peto)",
}
RANDOM_EFFECTS, OF_COUNTS = ("reml", "dl", "mh_random"), ("mh", "mh_random", "peto")
#: For an outcome with no counts, the model that stands for each one that needs them.
WITHOUT_COUNTS = {"mh": "fixed", "mh_random": "dl", "peto": "fixed"}
#: Each kind of limits, in words.
INTERVALS = {"wald": "Wald", "hksj": "Hartung-Knapp-Sidik-Jonkman"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PooledTrials(Displayed):
    """The result of :func:`filedrawer.pool_trials`.

    Attributes
    ----------
    outcome, model : str
    measure : str
        Empty if the table did not give it. Peto's method always gives "or".
    intervals : {"wald", "hksj"}
        The limits that were used.
    tau2 : float
        The variance between trials, on the scale of ``y``. A fixed-effect model takes it to be 0.
    q, i2 : float
        Cochran's Q, and I-squared as a proportion. With REML, I-squared comes from ``tau2``.
    notes : tuple of str
    """

    outcome: str
    measure: str
    model: str
    intervals: str
    tau2: float
    q: float
    i2: float
    notes: tuple[str, ...]
    _results: Results
    _weights: Array
    _mu: float
    _se: float

    @property
    def studies(self) -> pd.DataFrame:
        """The pooled results: ``study``, ``y``, ``se``, and a ``weight`` that sums to 1."""
        used = self._results
        return pd.DataFrame(
            {"study": used.study, "y": used.y, "se": used.se, "weight": self._weights}
        )

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The row ``pooled``, with its limits. Ratios are given as ratios."""
        return interval_table({"pooled": as_shown(self._interval(level), self.measure)})

    def _interval(self, level: float) -> Array:
        df = len(self._weights) - 1 if self.intervals == "hksj" else None
        return wald(self._mu, self._se, critical_value(level, df))

    def _title(self) -> str:
        k = len(self._weights)
        return (
            f"{self.outcome}: {measure_in_words(self.measure)} from {k} "
            f"{'result' if k == 1 else 'results'}, {MODELS[self.model]}, "
            f"{INTERVALS[self.intervals]} limits"
        )

    def _panels(self) -> Sequence[Panel]:
        return [Panel(self._title(), self.summary(), self.notes)]


def pool_trials(
    trials: pd.DataFrame, outcome: str, *, model: str = "reml", intervals: str | None = None
) -> PooledTrials:
    """Pool the results that trials report for one outcome, as RevMan does.

    Each of the k effects y has the weight w = 1 / (se^2 + tau^2), except in ``"mh"``, which has
    weights of its own::

        mu = sum(w y) / sum(w)

        Wald    mu +- z sqrt(1 / sum(w))
        HKSJ    mu +- t sqrt(sum(w (y - mu)^2) / ((k - 1) sum(w))),  t on k - 1 degrees of freedom

    Parameters
    ----------
    trials : DataFrame
        As for :func:`fit_unreported`: ``study``, ``outcome``, ``y``, ``se`` and perhaps
        ``measure``. Gaps are left out. The counts ``events_t, n_t, events_c, n_c`` may stand in for
        ``y`` and ``se``, and give risk ratios unless ``measure`` is "or" or "rd".
    outcome : str
        The name of the outcome.
    model : {"reml", "dl", "fixed", "mh", "mh_random", "peto"}
        Random effects, with tau^2 by restricted maximum likelihood or by DerSimonian and Laird's
        method; or a fixed effect. The other three need the counts. ``"mh"`` is Mantel and
        Haenszel's fixed effect, and ``"mh_random"`` is ``"dl"`` with Cochran's Q taken round that
        estimate. ``"peto"`` is Peto's odds ratio, whatever the table's measure.
    intervals : {"wald", "hksj"}, optional
        Wald's limits or, for random effects, those of Hartung, Knapp, Sidik and Jonkman. By default
        ``"reml"`` takes whichever are wider at 95%, if there are three or more results: with two, t
        is 12.7, and the limits are of no use. The other models take Wald's. So does one result.

    Returns
    -------
    PooledTrials

    References
    ----------
    The methods are as documented for ``rma.uni``, ``rma.mh`` and ``rma.peto`` in the R package
    metafor. Empty cells are treated as in RevMan's stored results. The book's appendix on trials
    lists the differences.

    Examples
    --------
    >>> import filedrawer as fd
    >>> magnesium = fd.load("magnesium")
    >>> fd.pool_trials(magnesium, "Death").summary().round(3)
            estimate  lower  upper
    pooled     0.465  0.307  0.704
    >>> fd.pool_trials(magnesium, "Death", model="mh").summary().round(3)
            estimate  lower  upper
    pooled     1.006  0.948  1.068
    """
    _check_options(model, intervals)
    results = take_results(trials, outcome, from_counts=model in OF_COUNTS, peto=model == "peto")
    y, v = results.y, results.se**2
    if model in ("mh", "mh_random"):
        fixed, se, w = mantel_haenszel(results.measure, results.counts)
    else:
        fixed, se, w = _inverse_variance(y, v)
    q = cochran_q(y, v, fixed)
    tau2 = reml(y, v) if model == "reml" else dersimonian_laird(q, v)
    mu, used = fixed, "wald"
    if model in RANDOM_EFFECTS:
        mu, se, w = _inverse_variance(y, v + tau2)
        used, se = _choose_limits(model, intervals, se, cochran_q(y, v + tau2, mu), len(y))
    return PooledTrials(
        outcome=results.outcome,
        measure=results.measure,
        model=model,
        intervals=used,
        tau2=tau2 if model in RANDOM_EFFECTS else 0.0,
        q=q,
        i2=i_squared(tau2, v),
        notes=(*_cautions(results, used, mu, se, w, fixed), *results.notes),
        _results=results,
        _weights=w / w.sum(),
        _mu=mu,
        _se=se,
    )


def _check_options(model: str, intervals: str | None) -> None:
    check_choice("model", model, MODELS)
    if intervals is not None:
        check_choice("intervals", intervals, INTERVALS)
    if intervals == "hksj" and model not in RANDOM_EFFECTS:
        cure = f"The model {model!r} has a fixed effect. Leave it out, or choose random effects."
        raise bad_option("intervals", intervals, cure)


def _inverse_variance(y: Array, v: Array) -> tuple[float, float, Array]:
    """The weighted mean, its standard error, and the weights."""
    w = 1 / v
    return w @ y / w.sum(), w.sum() ** -0.5, w


def _choose_limits(model: str, asked: str | None, se: float, q: float, k: int) -> tuple[str, float]:
    """The kind of limits, and their standard error. ``q`` is sum(w (y - mu)^2)."""
    if k == 1:
        return "wald", se
    hksj_se = se * np.sqrt(q / (k - 1))
    if asked == "hksj":
        return "hksj", hksj_se
    if asked is None and model == "reml" and k > 2 and _half_width(hksj_se, k) > _half_width(se):
        return "hksj", hksj_se
    return "wald", se


def _half_width(se: float, k: int | None = None) -> float:
    """Half of a 95% interval: Wald's, or with Student's t for k results."""
    return se * critical_value(0.95, None if k is None else k - 1)


def _cautions(
    results: Results, intervals: str, mu: float, se: float, w: Array, fixed: float
) -> Iterator[Note]:
    k = len(w)
    half_width = _half_width(se, k if intervals == "hksj" else None)
    if k == 1:
        yield Note(
            "This is one trial's own result. It cannot show how much trials differ.",
            code="one_trial",
        )
    if k == 2:
        yield Note(
            "Two results say almost nothing about how much trials differ. The effect in other "
            "settings may lie well outside these limits.",
            code="two_trials",
        )
    if intervals == "hksj" and half_width < _half_width(w.sum() ** -0.5):
        yield Note(
            "These limits are narrower than Wald's, because the trials agree more closely than "
            "chance would lead one to expect. Wald's are safer here.",
            code="narrow_hksj",
        )
    if abs(fixed - mu) > half_width:
        shown = as_shown(np.array(fixed), results.measure)
        yield Note(
            f"The fixed-effect estimate, {shown:.3g}, lies outside these limits. The larger trials "
            "disagree with the smaller ones, which count for more under random effects.",
            code="models_disagree",
        )
