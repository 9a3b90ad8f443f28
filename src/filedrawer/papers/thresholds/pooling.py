"""The meta-analysis of each completed data set at each threshold, and Rubin's rules.

These are steps 2 to 4 of Ensor et al. (2018), section 2.2.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, stdtrit

from filedrawer.checks import check_proportion
from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.intervals import exact_interval
from filedrawer.papers.thresholds.grid import CountArray
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.glmm.batch import fit_batch
from filedrawer.standard.glmm.fit import fit_counts
from filedrawer.standard.glmm.observations import BinomialCounts
from filedrawer.standard.posterior import Posterior, posterior


@dataclass(frozen=True)
class Combined:
    """An estimate with its standard error, degrees of freedom and missing information."""

    estimate: Array
    se: Array
    df: Array
    fmi: Array


def rubins_rules(estimates: Array, variances: Array) -> Combined:
    """Combine estimates and their variances over the first axis, which counts the imputations.

    With W the mean variance and B the variance between the m estimates::

        T = W + (1 + 1/m) B,    share = (1 + 1/m) B / T,    df = (m - 1) / share^2

    The estimate is the mean and its variance is T (Ensor et al., section 2.2.4).
    Where the imputations agree, or there is only one, the degrees of freedom are infinite and
    the fraction of missing information is 0.

    References
    ----------
    Rubin DB (1987). Multiple Imputation for Nonresponse in Surveys. Wiley. As cited by Ensor et al.
    """
    m = len(estimates)
    within = variances.mean(axis=0)
    between = (estimates - estimates[0]).var(axis=0, ddof=1) if m > 1 else np.zeros_like(within)
    total = within + (1 + 1 / m) * between
    share = (1 + 1 / m) * between / total
    df = np.divide(m - 1, share**2, out=np.full_like(share, np.inf), where=share > 1e-12)
    fmi = share + (1 - share) * 2 / (df + 3)
    return Combined(estimates.mean(axis=0), np.sqrt(total), df, fmi)


@dataclass(frozen=True)
class Analyses:
    """Results indexed [imputation, threshold, group], sensitivity being group 0.

    Attributes
    ----------
    right, wrong : ndarray
        Patients classified rightly and wrongly, summed over the studies.
    tables : ndarray, indexed [threshold, group, study, outcome]
        Each study's own two counts, averaged over the imputations.
    mu, variance, tau : ndarray
        The pooled logit, its variance, and the between-study standard deviation.
    converged : ndarray of bool
    exact : ndarray of bool, indexed [threshold, group]
        Where the imputations agree and there is one study, or every study is at 100% or every
        study at 0%. No random-effects model can be fitted there.
    rho, log_likelihood : ndarray, indexed [imputation, threshold]
        ``rho`` is NaN where no correlation was estimated.
    """

    right: CountArray
    wrong: CountArray
    tables: Array
    mu: Array
    variance: Array
    tau: Array
    converged: Mask
    exact: Mask
    rho: Array
    log_likelihood: Array

    def combined(self) -> Combined:
        """The pooled logits after Rubin's rules."""
        return rubins_rules(self.mu, self.variance)

    def by_imputation(self) -> Array:
        """Each imputation's own sensitivity and specificity."""
        return np.where(self.exact, self.right / (self.right + self.wrong), expit(self.mu))

    def measure(self, t: int, group: int) -> BinomialCounts:
        """One group's counts in the studies that have a table at a threshold."""
        right, total = self.tables[t, group, :, 0], self.tables[t, group].sum(axis=1)
        return BinomialCounts(right[total > 0], total[total > 0])

    @cached_property
    def posteriors(self) -> dict[tuple[int, int], Posterior]:
        """Those of each threshold and group that two or more studies inform."""
        pooled = np.argwhere(self.tables.any(axis=-1).sum(axis=-1) > 1).tolist()
        return {(t, group): posterior(self.measure(t, group)) for t, group in pooled}

    def intervals(self, level: float, kind: str = "wald") -> Array:
        """Estimates, lower limits and upper limits, indexed [which, threshold, group].

        Small-sample limits are those of the averaged tables, moved out by the variance that the
        imputations add.
        """
        tail = (1 - check_proportion("level", level)) / 2
        pooled = self.combined()
        margin = stdtrit(np.minimum(pooled.df, 1e12), 1 - tail) * pooled.se
        limits: Array = expit([pooled.estimate, pooled.estimate - margin, pooled.estimate + margin])
        right, total = self.right[0], self.right[0] + self.wrong[0]
        for t, group in np.argwhere(self.exact):
            limits[:, t, group] = exact_interval(right[t, group], total[t, group], level)
        for (t, group), one in self.posteriors.items() if kind == "small_sample" else ():
            added = margin[t, group] * np.sqrt(pooled.fmi[t, group])
            limits[:, t, group] = expit(one.widen(logit(limits[:, t, group]), level, added))
        return limits


def analyse(completed: CountArray) -> Analyses:
    """Fit the GLMM with correlation 0 to counts indexed [imputation, study, threshold, ...].

    Model (2): right ~ Binomial(total, expit(mu + u)) with u ~ N(0, tau^2), in each group.
    """
    counts = completed.transpose(0, 2, 3, 1, 4)  # imputation, threshold, group, study, outcome
    varies = (counts != counts[0]).any(axis=(0, 3, 4))

    # Where nothing varies between imputations, the first one's fit serves for all.
    needed = np.broadcast_to(varies, counts.shape[:3]).copy()
    needed[0] = True
    position = np.cumsum(needed).reshape(needed.shape) - 1
    position = np.where(needed, position, position[0])
    fit = fit_batch(counts[needed][..., 0], counts[needed].sum(axis=-1))

    right, wrong = np.moveaxis(counts.sum(axis=3), -1, 0)
    one_sided = (right == 0) | (wrong == 0)
    alone = counts[0].any(axis=-1).sum(axis=-1) == 1
    exact = ~varies & (alone | one_sided[0])
    # Rubin's rules need a finite logit, so an imputation at 100% gains 0.5 in each summed cell.
    mu = np.where(one_sided, np.log((right + 0.5) / (wrong + 0.5)), fit.mu[position])
    variance = np.where(one_sided, 1 / (right + 0.5) + 1 / (wrong + 0.5), fit.se[position] ** 2)
    return Analyses(
        right=right,
        wrong=wrong,
        tables=counts.mean(axis=0),
        mu=mu,
        variance=variance,
        tau=np.where(exact | alone, np.nan, fit.tau[position]),
        converged=fit.converged[position] | one_sided,
        exact=exact,
        rho=np.full(mu.shape[:2], np.nan),
        log_likelihood=fit.log_likelihood[position].sum(axis=-1),
    )


def free_correlation(separate: Analyses, completed: CountArray) -> Analyses:
    """Refit with a free correlation wherever there are enough studies and a finite maximum."""
    names = ("mu", "variance", "tau", "converged", "rho", "log_likelihood")
    new = {name: getattr(separate, name).copy() for name in names}
    present = completed[0].any(axis=(2, 3))
    finite = completed.min(axis=-1).max(axis=1).min(axis=-1) > 0  # some study is not at 0% or 100%
    enough = present.sum(axis=0) >= ENOUGH_FOR_CORRELATION
    fits = {}
    for imputation, threshold in np.argwhere(finite & enough):
        tables = completed[imputation, present[:, threshold], threshold]
        if (key := tables.tobytes()) not in fits:
            tp, fn, tn, fp = tables.reshape(-1, 4).T.astype(float)
            fits[key] = fit_counts(tp, fp, fn, tn, correlated=True)
        fit = fits[key]
        found = (fit.mu, np.diag(fit.mu_covariance), fit.tau, fit.converged, fit.rho)
        for name, value in zip(names, (*found, fit.log_likelihood), strict=True):
            new[name][imputation, threshold] = value
    return replace(separate, **new)
