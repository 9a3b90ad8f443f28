"""The error of the binomial selection model's shortcuts, against a sum over every possible table.

Each shipped review is taken at its GLMM's estimates, with half the studies published, under three
contrasts and a gentle and a steep beta. The error is the largest in any study's b_i.
"""

from itertools import product
from unittest.mock import patch

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, ndtr
from scipy.stats import binom, hmean
from timing import print_table

import filedrawer as fd
from filedrawer.extensions.binomial import shortcuts
from filedrawer.extensions.binomial.likelihood import BinomialLikelihood, logits_of, t_statistic

P = 0.5
Z = np.linspace(-5.5, 5.5, 111)
WEIGHTS = np.exp(-(Z**2) / 2) / np.exp(-(Z**2) / 2).sum()
TWO_COUNTS = shortcuts._two_counts_for_each_run


def unchanged(chances, *_):
    return chances


def middle_count(*run):
    return np.stack([TWO_COUNTS(*run).mean(axis=0)] * 2)


VARIANTS = {
    "As it is": {"RUNS": shortcuts.RUNS},
    "One count for each run": {"_two_counts_for_each_run": middle_count},
    "No correction for grouping": {"_correct_for_grouping": unchanged},
    "No correction for added variance": {"_correct_for_added_variance": unchanged},
    "Three times as many runs": {"RUNS": 3 * shortcuts.RUNS},
}


def table_chances(n1, n0, theta):
    first = binom.pmf(np.arange(n1 + 1)[:, None], n1, expit(theta[0] + theta[2] * Z)) * WEIGHTS
    logits = theta[1] + theta[3] * Z[:, None] + theta[4] * Z
    second = [binom.pmf(np.arange(n0 + 1)[:, None], n0, expit(row)) @ WEIGHTS for row in logits]
    return first @ np.array(second)


def exact_b(tables, beta, angle):
    shifts = []
    for chances in tables:
        (tp, tn), (n1, n0) = np.indices(chances.shape), np.array(chances.shape) - 1
        shifts.append(beta * t_statistic(logits_of(tp, n1, tn, n0), angle)[0])

    def b(alpha):
        return [np.vdot(c, ndtr(alpha + shift)) for c, shift in zip(tables, shifts, strict=True)]

    return b(brentq(lambda alpha: hmean(b(alpha)) - P, -20, 5))


if __name__ == "__main__":
    errors = {name: [] for name in VARIANTS}
    for review in ("ivd", "cd64", "telomerase"):
        studies = fd.load(review)
        centre = fd.fit_selection(studies, p=1, model="binomial")._theta[:5]
        tables = [table_chances(s.tp + s.fn, s.tn + s.fp, centre) for s in studies.itertuples()]
        for beta, angle in product((0.4, 2), (0, np.pi / 4, np.pi / 2)):
            exact, theta = exact_b(tables, beta, angle), np.r_[centre, beta, angle]
            for name, changes in VARIANTS.items():
                with patch.multiple(shortcuts, **changes):
                    found = BinomialLikelihood(studies, centre).selection(theta[None], P).b[0]
                errors[name].append(np.abs(found - exact).max())
    rows = [[name, f"{np.median(e):.4f}", f"{max(e):.4f}"] for name, e in errors.items()]
    print_table(["Error in $b_i$", "Median", "Largest"], rows)
