"""Subgroups of studies, and the comparison of tests."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit, log_expit, logit, stdtrit

from filedrawer.checks import check_choice
from filedrawer.errors import DataError, DataWarning
from filedrawer.extensions import covariates
from filedrawer.extensions.covariates import HYPOTHESES, MODELS, CovariateData, likelihood_ratio
from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.intervals import critical_value, exact_interval, wald
from filedrawer.inference.result import Panel, Result, readable_p_values
from filedrawer.notes import ForPython, Note, listing
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION, arm_sizes, count_studies
from filedrawer.standard.glmm.fit import fit_glmm_with_curve
from filedrawer.standard.glmm.likelihood import Solution
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.posterior import INTERVALS, Posterior, measure_of, posterior
from filedrawer.standard.reitsma import fit_reitsma
from filedrawer.standard.result import BivariateFit
from filedrawer.standard.sroc import ellipse
from filedrawer.tables import original_labels

_COLUMNS = ["estimate", "lower", "upper"]
_SIGNS = np.array([1, -1])
_UNIT_RADIUS = 1 - np.exp(-0.5)  # the level at which an ellipse reaches one standard error


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class GroupComparison(Result):
    """A summary point for each group, from one model with a common between-study covariance.

    Attributes
    ----------
    tests : DataFrame
        Likelihood-ratio tests (``chi2``, ``df``, ``p_value``) that the groups agree in ``both``
        measures, in ``sensitivity`` and in ``specificity``. If rows are not paired and each group
        has four studies, ``variances`` tests the common covariance against one for each group.
    groups : dict of DataFrame
        The studies of each group, the reference group first.
    fits : dict of BivariateFit
        Each group that can be fitted alone, with its own variances and curve.
    """

    tests: pd.DataFrame
    groups: dict[str, pd.DataFrame]
    fits: dict[str, BivariateFit]
    _logits: Array  # (2, groups); infinite where a group is all right or all wrong
    _covariance: Array  # (2, groups, 2, groups)
    _df: int | None
    _tested_df: int | None  # of a comparison whose intervals are derived from its tests

    def summary(self, level: float = 0.95, *, intervals: str = "wald") -> pd.DataFrame:
        """Sensitivity and specificity with intervals, indexed by ``group`` and ``measure``.

        ``intervals="small_sample"`` widens each to what the group's own studies support.
        """
        index = pd.MultiIndex.from_product([self.groups, MEASURES], names=["group", "measure"])
        places = ((j, g) for g in range(len(self.groups)) for j in (0, 1))
        rows = [self._interval(j, g, level, intervals) for j, g in places]
        return pd.DataFrame(rows, index=index, columns=_COLUMNS)

    def differences(self, level: float = 0.95, *, intervals: str = "wald") -> pd.DataFrame:
        """Each other group against the reference, as a difference and as a ratio.

        The rows ``sensitivity ratio`` and ``specificity ratio`` are the relative sensitivity and
        specificity. A ratio that involves 0% has no row.

        Intervals come from the delta method, on the log scale for ratios. With
        ``intervals="small_sample"``, or where a group has an exact interval, the two groups'
        distances to their limits are added in squares instead.

        For two paired groups, either kind of interval is derived from the measure's test, and
        leaves out "no difference" exactly when its P value is below 1 - ``level``.
        """
        rows = {}
        for g, name in list(enumerate(self.groups))[1:]:
            for j, measure in enumerate(MEASURES):
                pair = np.array([self._interval(j, h, level, intervals) for h in (g, 0)])
                gap = self._gap(j, g, pair, level, intervals, logs=False)
                rows[name, f"{measure} difference"] = gap.clip(-1, 1)
                if pair[:, 0].all():
                    gap = self._gap(j, g, pair, level, intervals, logs=True)
                    rows[name, f"{measure} ratio"] = np.exp(gap.clip(max=700))
        index = pd.MultiIndex.from_tuples(list(rows), names=["group", "measure"])
        return pd.DataFrame(list(rows.values()), index=index, columns=_COLUMNS)

    def _gap(self, j: int, g: int, pair: Array, level: float, intervals: str, logs: bool) -> Array:
        """The gap between two groups' values, or their logs, given each one's own limits."""
        first, second = np.log(pair) if logs else pair
        gap, logits = first[0] - second[0], self._logits[j, [g, 0]]
        covariance = self._covariance[j, :, j][np.ix_([g, 0], [g, 0])]
        finite = np.isfinite(logits).all()
        if finite and self._tested_df:
            # The range over an ellipse that reaches equal logits just when P is 1 - level.
            radius = critical_value(level, self._tested_df)
            if t := self._equivalent_t(j):
                radius *= abs(logits @ _SIGNS) / np.sqrt(_SIGNS @ covariance @ _SIGNS) / t
            edge = ellipse(logits, radius**2 * covariance, _UNIT_RADIUS)
            gaps = (log_expit(edge) if logs else expit(edge)) @ _SIGNS
            return np.array([gap, gaps.min(), gaps.max()])
        if finite and intervals == "wald":
            slope = _SIGNS * (1 - pair[:, 0]) * (1 if logs else pair[:, 0])
            return wald(gap, np.sqrt(slope @ covariance @ slope), critical_value(level, self._df))
        limits: Array = gap + np.hypot(first - first[0], second[[0, 2, 1]] - second[0]) * [0, -1, 1]
        if self._tested_df and gap and (t := self._equivalent_t(j)):
            limits[1 if gap > 0 else 2] = gap * (1 - critical_value(level, self._tested_df) / t)
        return limits

    def _equivalent_t(self, j: int) -> float:
        """The t that has a measure's P value; 0 if the gap is too small to be scaled by it."""
        p = self.tests["p_value"][MEASURES[j]]
        return float(-stdtrit(self._tested_df, max(p, 1e-100) / 2)) if p < 0.9 else 0.0

    def _interval(self, j: int, g: int, level: float, intervals: str = "wald") -> Array:
        check_choice("intervals", intervals, INTERVALS)
        if np.isinf(self._logits[j, g]):
            cells = ["tp", "fn"] if MEASURES[j] == "sensitivity" else ["tn", "fp"]
            right, wrong = list(self.groups.values())[g][cells].to_numpy().sum(axis=0)
            limits = exact_interval(right, right + wrong, level)
        else:
            se = np.sqrt(self._covariance[j, g, j, g])
            limits = expit(wald(self._logits[j, g], se, critical_value(level, self._df)))
        if intervals == "small_sample":
            limits = expit(self._posteriors[g][j].widen(logit(limits), level))
        return limits

    @cached_property
    def _posteriors(self) -> list[list[Posterior]]:
        return [[posterior(measure_of(rows, j)) for j in (0, 1)] for rows in self.groups.values()]

    def _region(self, g: int, level: float) -> Array:
        """Outline (sensitivity, specificity) of a group's confidence region."""
        if np.isinf(self._logits[:, g]).any():
            sens, spec = (self._interval(j, g, level) for j in (0, 1))
            return np.column_stack([sens[[1, 1, 2, 2, 1]], spec[[1, 2, 2, 1, 1]]])
        outline = ellipse(self._logits[:, g], self._covariance[:, g, :, g], level, self._df)
        return np.asarray(expit(outline))

    def _panels(self) -> Sequence[Panel]:
        return [
            Panel(self.title, self.summary()),
            Panel(f"Against {next(iter(self.groups))}", self.differences()),
            Panel("Tests of no difference", readable_p_values(self.tests), self.notes),
        ]


def compare_groups(
    studies: pd.DataFrame,
    by: str,
    *,
    model: str = "glmm",
    paired: bool = False,
    constant_gap: bool = False,
    reference: object = None,
    points: int | None = None,
) -> GroupComparison:
    """Compare subgroups of studies, or two or more tests, with likelihood-ratio tests.

    Each group g has its own means, and the groups share the between-study covariance::

        (logit(Se_i), logit(Sp_i)) ~ N(mu_g, Omega)

    Parameters
    ----------
    studies : DataFrame
        Counts, with one row for each study, or for each study and test.
    by : str
        The column that names each row's group. Rows without one are left out, by name.
    model : {"glmm", "reitsma"}
        The binomial model with the logit link, or the normal model by maximum likelihood.
    paired : bool
        Compare the tests within studies. Rows with the same study label share their random
        effects, and each row has two more of its own, independent, so that the gap between the
        tests may vary from study to study. Their standard deviations are the parameters
        ``tau_sens_within`` and ``tau_spec_within``. The integral is then Laplace's, whatever
        ``points`` is; ``chi2`` has Bartlett's small-sample correction; and with under ten studies
        the intervals use Student's t on N - 1 degrees of freedom. For two groups, those of
        ``differences`` are derived from the tests. By default rows are independent.
    constant_gap : bool
        With ``paired``, assume that the gap between the tests, in logits, is the same in every
        study. Where it is not, P values are far too small and intervals far too narrow.
    reference : optional
        The group that ``differences`` compares the others with. By default the first.
    points : int, optional
        Quadrature points, as in `fit_glmm`.

    Returns
    -------
    GroupComparison

    References
    ----------
    Reitsma et al. (2005). Bivariate analysis of sensitivity and specificity produces informative
    summary measures in diagnostic reviews. Journal of Clinical Epidemiology 58, 982-990.

    Examples
    --------
    >>> import filedrawer as fd
    >>> ivd = fd.load("ivd")
    >>> ivd["size"] = ["large" if n > 150 else "small" for n in ivd.tn + ivd.fp]
    >>> fd.compare_groups(ivd, "size").tests["df"].to_dict()
    {'both': 2, 'sensitivity': 1, 'specificity': 1, 'variances': 3}
    """
    review = covariates.prepare(studies, [by], model, paired, constant_gap, points)
    frame, by = review.frame, review.columns[0]
    names, member = covariates.categories(frame[by], reference)
    extreme = np.column_stack([review.all_or_none(rows) for rows in member.T])

    full = _fit_means(review, member, extreme, (True, True))
    reduced = {key: _fit_means(review, member, extreme, keep) for key, keep in HYPOTHESES.items()}
    others = len(names) - 1
    tests = {
        key: likelihood_ratio(
            full.log_likelihood,
            fit.log_likelihood,
            others * HYPOTHESES[key].count(False),
            review.bartlett(others, others),
        )
        for key, fit in reduced.items()
    }
    groups = {name: frame[rows] for name, rows in zip(names, member.T, strict=True)}
    fits = _fit_alone(review, groups)
    converged, notes = covariates.verdict(full, list(reduced.values()))
    enough = member[arm_sizes(frame).all(axis=1)].sum(axis=0).min() >= ENOUGH_FOR_CORRELATION
    if enough and not paired and sum(fit.converged for fit in fits.values()) == len(names):
        apart = sum(fit.log_likelihood for fit in fits.values())
        tests["variances"] = likelihood_ratio(apart, full.log_likelihood, 3 * others)
        if tests["variances"]["p_value"] < 0.05:
            notes += (
                Note(
                    "The groups seem to differ in their between-study variation, which this model "
                    "takes to be common. Compare it with each group's own fit",
                    ForPython(", in `fits`"),
                    ".",
                    code="unequal_variances",
                ),
            )

    embed = np.eye(extreme.size)[~extreme.ravel()]
    logits = (full.coefficients @ embed).reshape(extreme.shape)
    logits[extreme] = np.where((review.first.T @ member)[extreme] > 0, np.inf, -np.inf)
    means = [f"mu_{side}[{name}]" for side in ("sens", "spec") for name in names]
    return GroupComparison(
        title=f"Groups by {by}: {MODELS[model]}, {count_studies(frame)}",
        parameters=covariates.with_variances(dict(zip(means, logits.flat, strict=True)), full),
        log_likelihood=full.log_likelihood,
        converged=converged,
        notes=review.notes + notes + _group_notes(groups, logits, paired),
        tests=pd.DataFrame.from_dict(tests, orient="index"),
        groups=groups,
        fits=fits,
        _logits=logits,
        _df=review.df,
        _tested_df=review.cluster.nunique() - 1 if review.gap_varies and others == 1 else None,
        _covariance=(embed.T @ full.mu_covariance @ embed).reshape(2 * extreme.shape),
    )


def _fit_means(
    review: CovariateData, member: Mask, extreme: Mask, differ: tuple[bool, bool]
) -> Solution:
    """Fit a mean for each group in the measures that ``differ``, and one mean in the other.

    A group that is always right has an infinite mean, at which its counts have probability 1.
    Leaving those counts out gives the same likelihood.
    """
    ones = np.ones((len(member), 1))
    first, second = (member[:, ~extreme[j]].astype(float) if differ[j] else ones for j in (0, 1))
    return review.fit(covariates.side_by_side(first, second), (member @ extreme.T) & differ)


def _fit_alone(review: CovariateData, groups: dict[str, pd.DataFrame]) -> dict[str, BivariateFit]:
    """Groups of one study, or without a finite estimate, have no fit of their own."""
    fits: dict[str, BivariateFit] = {}
    for name, rows in groups.items():
        try:
            with warnings.catch_warnings(action="ignore", category=DataWarning):
                if review.model == "glmm":
                    fits[name] = fit_glmm_with_curve(rows, points=review.points)
                else:
                    fits[name] = fit_reitsma(rows)
        except DataError:
            continue
    return fits


def _group_notes(groups: dict[str, pd.DataFrame], logits: Array, paired: bool) -> tuple[str, ...]:
    names = list(groups)
    notes: list[str] = [
        Note(
            f"In group {names[g]}, {MEASURES[j]} is {expit(logits[j, g]):.0%} throughout. Its "
            "interval is the exact one for the summed counts, which ignores variation between "
            "studies.",
            code="on_bound",
        )
        for j, g in np.argwhere(np.isinf(logits))
    ]
    studies = {name: set(original_labels(rows)) for name, rows in groups.items()}
    small = [f"{name} ({len(labels)})" for name, labels in studies.items() if len(labels) < 4]
    if small:
        notes.append(
            Note(
                f"Groups with fewer than four studies: {listing(small)}. They borrow the others' "
                "between-study variation, and the p-values may be too small.",
                code="small_groups",
            )
        )
    labels = [label for group in studies.values() for label in group]
    if not paired and len(set(labels)) < len(labels):
        notes.append(
            Note(
                "Some studies appear in more than one group.",
                ForPython(" To compare the groups within those studies, use paired=True."),
                code="could_pair",
            )
        )
    return tuple(notes)
