"""Pictures of a copula, and of where a fitted model expects studies to fall."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from filedrawer.errors import DataError
from filedrawer.extensions.comparison import log_predictive
from filedrawer.inference.arrays import Array, Seed
from filedrawer.papers.copula.families import sample_copula
from filedrawer.papers.copula.result import CopulaFit
from filedrawer.plot.style import BLUE, INK, axes, roc_axes, styled
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import CELLS

_SHARES = {0.95: 0.15, 0.8: 0.35, 0.5: 0.6}  # of studies, and the depth of its shading
_LARGEST_GROUP = 150


@styled
def copula(
    family: str, ax: Axes | None = None, *, tau: float, size: int = 1000, rng: Seed = None
) -> Axes:
    """Pairs of ranks drawn from a copula.

    Parameters
    ----------
    family : {"clayton", "gauss", "plackett"}
        The copula.
    ax : Axes, optional
        Where to draw.
    tau : float
        Kendall's tau, between -0.99 and 0.99.
    size : int
        Number of points.
    rng : numpy.random.Generator or int, optional
        Source of random numbers, or a seed.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.copula("clayton", tau=-0.5, rng=1)
    """
    ranks = sample_copula(family, tau=tau, size=size, rng=rng)
    ax = axes(ax, (4.2, 4.2))
    ax.scatter(ranks["v"], ranks["u"], s=7, color=BLUE, alpha=0.55, linewidths=0)
    ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Rank in specificity", ylabel="Rank in sensitivity")
    ax.set(aspect="equal", title=f"{family.title()}, Kendall's tau {tau:g}".replace("-", "−"))
    return ax


@styled
def contours(fit: BivariateFit | CopulaFit, ax: Axes | None = None) -> Axes:
    """The studies, over the regions in which a model expects 50%, 80% and 95% of them.

    The regions are for the observed results of a study with the median group sizes (at most 150),
    so they include chance as well as heterogeneity. Smaller studies will stray further. The
    estimates are taken as known.

    Parameters
    ----------
    fit : BivariateFit or CopulaFit
        A Reitsma, GLMM or copula fit to counts.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import filedrawer as fd
    >>> ax = fd.plot.contours(fd.fit_copula(fd.load("telomerase")))
    """
    if not isinstance(fit, BivariateFit | CopulaFit) or "tp" not in fit.studies:
        raise DataError(
            "Contours need a model fitted to the counts tp, fp, fn and tn. "
            "Give the result of fit_reitsma, fit_glmm or fit_copula."
        )
    tp, fp, fn, tn = (fit.studies[cell].to_numpy(float) for cell in CELLS)
    diseased, healthy = (int(min(np.median(n), _LARGEST_GROUP)) for n in (tp + fn, tn + fp))
    chances = _outcomes(fit, diseased, healthy)

    ax = roc_axes(ax)
    grid = np.linspace(0, 1, healthy + 1), np.linspace(0, 1, diseased + 1)
    handles: list[Patch] = []
    for share, depth in _SHARES.items():
        colour = tuple(1 - depth * (1 - np.array(to_rgba(BLUE))))
        ax.contourf(*grid, chances, [_height(chances, share), 2], colors=[colour], zorder=0.4)
        handles.insert(0, Patch(color=colour, label=f"{share:.0%} of studies"))
    total = tp + fp + fn + tn
    area = 15 + 90 * total / total.max()
    ax.scatter(fp / (fp + tn), tp / (tp + fn), area, color=INK, edgecolors="white", zorder=3)
    title = f"With {diseased} diseased, {healthy} healthy"
    ax.legend(handles=handles, title=title, title_fontsize=9, loc="lower right")
    ax.set_title(fit.title.rsplit(", ", 1)[0])
    return ax


def _outcomes(fit: BivariateFit | CopulaFit, diseased: int, healthy: int) -> Array:
    """The chance of every table: true positives down, false positives across."""
    tp, fp = np.indices((diseased + 1, healthy + 1)).reshape(2, -1)
    tables = pd.DataFrame({"tp": tp, "fp": fp, "fn": diseased - tp, "tn": healthy - fp})
    return np.exp(log_predictive(fit, tables, points=9)).reshape(diseased + 1, healthy + 1)


def _height(chances: Array, share: float) -> float:
    """The contour above which the most probable tables hold this share of the probability."""
    ordered = np.sort(chances, axis=None)[::-1]
    return float(ordered[np.searchsorted(ordered.cumsum(), share * ordered.sum())]) * (1 - 1e-9)
