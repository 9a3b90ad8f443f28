"""The public selection functions, which choose between the paper's model and the binomial one."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from filedrawer.checks import bad_option, check_choice, check_positive, check_proportion
from filedrawer.errors import DataError
from filedrawer.extensions.binomial.fit import BinomialSelectionModel
from filedrawer.inference.arrays import Array
from filedrawer.papers.publication.model import NormalSelectionModel
from filedrawer.papers.publication.result import SelectionFit
from filedrawer.papers.publication.scan import Scan, run_scan
from filedrawer.standard.sroc import CURVES

Contrast = str | Sequence[float]

_NAMED = {"estimate": None, "dor": (1, 1), "sensitivity": (1, 0), "specificity": (0, 1)}


def fit_selection(
    studies: pd.DataFrame,
    *,
    p: float = 0.6,
    contrast: Contrast = "dor",
    beta_max: float = 2,
    curve: str = "sroc",
    correction: str = "affected",
    model: str = "normal",
) -> SelectionFit:
    """Pool accuracy, supposing that only a share ``p`` of all studies was published.

    A study's two logits y have the known covariance S, and the contrast c weighs them::

        y ~ Normal(mu, Omega + S)
        t = c'y / sqrt(c'Sc)
        a = P(published | y) = Phi(alpha + beta t)
        b = P(published | S), the mean of a
        log L = sum(log Normal(y) + log a - log b),  with alpha such that sum(1 / b) = N / p

    **For counts, use** ``model="binomial"``. The variance of a logit made from counts grows with
    the logit, and the normal model takes that link for selection. The binomial model puts the GLMM
    in place of the normal distribution, and sums a over every table that a study could have had.
    Its intervals cover every steepness and contrast that the data do not reject.

    It has faults of its own. In our simulations its median missed the truth by over 1.5 points in
    9 of 56 cases. At worst, with studies missing by chance alone, a widely varying specificity
    came out 5.5 to 8.7 points too low. Under selection on specificity, the 95% interval for
    specificity covered as little as 88%.

    Parameters
    ----------
    studies : DataFrame
        Four or more studies: counts, or logits with variances, as for ``fit_reitsma``.
    p : float
        The share published, above 0 and at most 1. It is an assumption, not an estimate.
    contrast : {"dor", "sensitivity", "specificity", "estimate"} or pair of float
        What decides publication. A pair gives the weights of the two logits.
    beta_max : float
        Upper bound on the steepness beta. A note says when it is reached.
    curve, correction : str
        As for ``fit_reitsma``.
    model : {"normal", "binomial"}
        The paper's model, which is ``fit_reitsma`` at p = 1, or the one on the counts, which is
        ``fit_glmm`` there. The latter keeps studies that have one arm.

    Returns
    -------
    SelectionFit

    References
    ----------
    Zhou, Huang and Hattori (2023). A likelihood-based sensitivity analysis for publication bias on
    the summary ROC in meta-analysis of diagnostic test accuracy. Equations (6) to (13).

    The binomial model is ours, after an idea of Hu, Zhou, Zhou and Hattori (2024),
    arXiv:2406.04095. We have read only their abstract, so their method may differ.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fit = fd.fit_selection(fd.load("ivd"), p=0.6, contrast="dor")
    >>> print(round(fit.summary().loc["sauc", "estimate"], 3), round(fit.unpublished))
    0.834 22
    >>> fd.fit_selection(fd.load("ivd"), p=0.6, model="binomial").summary().round(2).head(2)
                 estimate  lower  upper
    sensitivity      0.83   0.71   0.91
    specificity      0.80   0.72   0.86
    """
    p = check_proportion("p", p, allow_one=True)
    name, weights = _read_contrast(contrast)
    return _prepare(model, studies, {name: weights}, beta_max, curve, correction)(name, p, [])


def scan_selection(
    studies: pd.DataFrame,
    *,
    p: float | Iterable[float] | None = None,
    contrasts: str | Iterable[Contrast] | None = None,
    beta_max: float = 2,
    curve: str = "sroc",
    correction: str = "affected",
    model: str = "normal",
) -> Scan:
    """Run ``fit_selection`` for several values of ``p`` under several contrasts.

    Parameters
    ----------
    studies : DataFrame
    p : sequence of float, optional
        By default 1, 0.9, ... 0.1.
    contrasts : sequence, optional
        Names or pairs of weights. By default all four named contrasts.
    beta_max, curve, correction, model
        As for ``fit_selection``.

    Returns
    -------
    Scan

    Examples
    --------
    >>> import filedrawer as fd
    >>> scan = fd.scan_selection(fd.load("ivd"), p=[1, 0.4], contrasts=["dor"])
    >>> scan.table[["contrast", "p", "sauc"]].round(3)
      contrast    p   sauc
    0      dor  1.0  0.874
    1      dor  0.4  0.778
    """
    asked: Iterable[Contrast] = _NAMED if contrasts is None else contrasts
    named = dict(map(_read_contrast, [asked] if isinstance(asked, str) else asked))
    prepared = _prepare(model, studies, named, beta_max, curve, correction)
    title = "Selection models" if model == "normal" else "Binomial selection models"
    return run_scan(f"{title}, {len(prepared.frame)} studies", prepared, list(named), p)


def _prepare(
    model: str,
    studies: pd.DataFrame,
    contrasts: Mapping[str, Array | None],
    beta_max: float,
    curve: str,
    correction: str,
) -> "NormalSelectionModel | BinomialSelectionModel":
    check_choice("model", model, ("normal", "binomial"))
    check_choice("curve", curve, CURVES)
    beta_max = check_positive("beta_max", beta_max)
    if model == "normal":
        return NormalSelectionModel(studies, contrasts, beta_max, curve, correction)
    if correction != "affected":
        raise bad_option(
            "correction", correction, "The binomial model corrects no count. Leave it out."
        )
    return BinomialSelectionModel(studies, contrasts, beta_max, curve)


def _read_contrast(contrast: Contrast) -> tuple[str, Array | None]:
    """A contrast's name and its weights, scaled to length 1; ``None`` if they are estimated."""
    if isinstance(contrast, str):
        check_choice("contrast", contrast, _NAMED)
        named = _NAMED[contrast]
        return contrast, None if named is None else np.array(named) / np.hypot(*named)
    pair = list(contrast) if isinstance(contrast, Iterable) else []
    numbers = len(pair) == 2 and all(isinstance(weight, Real) for weight in pair)
    if not (numbers and min(pair) >= 0 and 0 < sum(pair) < np.inf):
        raise DataError(
            f"The contrast {contrast!r} is not allowed. Give a name such as 'dor', or two weights "
            "that are not negative and not both 0, such as (2, 1); for a scan, a list of these."
        )
    return f"({pair[0]:g}, {pair[1]:g})", np.array(pair) / np.hypot(pair[0], pair[1])
