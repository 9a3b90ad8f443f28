"""Fit the binomial selection model, with intervals that cover all that the data do not reject."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, logit

from filedrawer.extensions.binomial.likelihood import ANGLE, BETA, GLMM, BinomialLikelihood
from filedrawer.extensions.binomial.profile import Profile, Step, Survey
from filedrawer.inference import cholesky
from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.intervals import critical_value, delta_se
from filedrawer.inference.machine import one_thread
from filedrawer.inference.normal import NormalFit, finish
from filedrawer.inference.optimise import invert_information
from filedrawer.inference.result import NOT_CONVERGED
from filedrawer.notes import Note, code_of
from filedrawer.papers.publication.engine import bound_notes, rough_guide_notes
from filedrawer.papers.publication.result import SelectionFit
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION, arm_sizes
from filedrawer.standard.glmm.boundary import PerfectFit
from filedrawer.standard.glmm.fit import fit_glmm
from filedrawer.standard.glmm.likelihood import CROSS, FACTOR, settle
from filedrawer.standard.glmm.result import GlmmFit
from filedrawer.standard.result import CORE, curve_notes
from filedrawer.standard.sroc import ellipse
from filedrawer.tables import check_studies

_ABOUT_THE_TABLE = ("few_studies", "one_arm_used", "wide_spread", "inexact_integral")
_CERTAIN = 30.0  # the logit that stands for a measure of 100%

_LEVEL = Note(
    "Quite different estimates fit the data almost as well. The intervals cover them all, and say "
    "more than the estimates do.",
    code="level_likelihood",
)
_ONE_ARM = Note(
    "A study with one arm is taken to be published on that arm's result, whatever decides for the "
    "others.",
    code="one_arm_selection",
)
_UNADJUSTED = Note(
    "The measure that is on its bound cannot be adjusted: unpublished studies may have done worse.",
    code="bound_not_adjusted",
)


class ProfilePoint(NamedTuple):
    """The five parameters and their covariance for one beta and contrast, ``z`` from the best."""

    z: float
    values: Array
    covariance: Array


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class BinomialSelectionFit(SelectionFit):
    """Its intervals are profile limits in beta and the contrast, and Wald limits in the rest.

    A fit that is z standard errors from the best has used up z^2 of the critical value's square::

        limits = the extremes, over beta and the contrast, of  estimate +- se sqrt(critical^2 - z^2)

    At p = 1 every beta gives the same fit, so these are the GLMM's own limits.
    """

    _glmm: GlmmFit
    _paths: Sequence[Sequence[ProfilePoint]]
    _covers_every_peak = True

    def _point_limits(self, critical: float) -> tuple[Array, Array]:
        if not isinstance(self._glmm, PerfectFit):
            return super()._point_limits(critical)
        limits = np.array(self._glmm._point_limits(critical))
        j = int(np.isinf(self.parameters["mu_sens"]))  # the measure that is not on its bound
        if reached := self._reach(itemgetter(j), critical):
            limits[j] = expit([self._theta[j], min(reached), max(reached)])
        return limits[0], limits[1]

    def _core(self) -> tuple[Array, Array]:
        self._glmm._core()  # says why, if there is no curve
        return super()._core()

    def _limits(self, function: Callable[[Array], float], critical: float) -> Array:
        own = super()._limits(function, critical)
        reached = [*own, *self._reach(function, critical)]
        return np.array([own[0], min(reached), max(reached)])

    def _reach(self, function: Callable[[Array], float], critical: float) -> list[float]:
        """The lowest and highest limit along each path, on straight lines between its steps."""
        reached = []
        for path in self._paths:
            if min(one.z for one in path) < critical:
                known = [(z, function(x), delta_se(function, x, cov)) for z, x, cov in path]
                places, between = np.arange(len(path)), np.arange(0, len(path) - 0.99, 1 / 64)
                z, centre, se = (np.interp(between, places, row) for row in np.transpose(known))
                half = se[z < critical] * np.sqrt(critical**2 - z[z < critical] ** 2)
                reached += [min(centre[z < critical] - half), max(centre[z < critical] + half)]
        return reached

    def confidence_region(self, level: float = 0.95, *, df: float | None = None) -> pd.DataFrame:
        """Where the summary point may lie: the outline round every fit that is not rejected."""
        from scipy.spatial import ConvexHull

        own = super().confidence_region(level, df=df)
        if not self._paths:
            return own
        radius = np.linalg.norm(ellipse(np.zeros(2), np.eye(2), level, df)[0])
        points = [logit(own.to_numpy().clip(1e-12, 1 - 1e-12))]
        for z, values, covariance in (
            one for path in self._paths for one in path if one.z < radius
        ):
            left = 1 - (z / radius) ** 2
            points.append(ellipse(values[:2], left * covariance[:2, :2], level, df))
        hull = ConvexHull(np.vstack(points))
        outline = hull.points[[*hull.vertices, hull.vertices[0]]]
        return pd.DataFrame(expit(outline), columns=own.columns)


class BinomialSelectionModel:
    """One table, checked and fitted without selection once, ready to be fitted at any p."""

    def __init__(
        self,
        studies: pd.DataFrame,
        contrasts: Mapping[str, Array | None],
        beta_max: float,
        curve: str,
    ) -> None:
        self.contrasts, self.beta_max = contrasts, beta_max
        self.frame, self.notes = check_studies(
            studies, minimum=ENOUGH_FOR_CORRELATION, one_arm=True
        )
        self.glmm = fit_glmm(self.frame, curve=curve)
        values = self.glmm.parameters[list(CORE)].to_numpy(float)
        varies = np.isfinite(values[:2])
        if not (varies.any() and np.isfinite(values[2:]).all()):
            self.glmm._core()  # Nothing is left to adjust, and this says why.
        self.centre = cholesky.from_natural_scale(values.clip(-_CERTAIN, _CERTAIN))
        self.free: Mask = varies[[0, 1, 0, 1, 1]]
        self.free[CROSS] = self.glmm.correlated
        self.likelihood = BinomialLikelihood(self.frame, self.centre)
        self._profiles: dict[float, Profile] = {}

    @one_thread()
    def __call__(self, name: str, p: float, near: Sequence[Array]) -> BinomialSelectionFit:
        """Fit at one p. The survey needs no help from ``near``, so a scan holds the single fits."""
        weights, glmm, n = self.contrasts[name], self.glmm, len(self.frame)
        asked = None if weights is None else float(np.arctan2(weights[1], weights[0]))
        theta = np.append(self.centre, [0, np.pi / 4 if asked is None else asked])
        fit = NormalFit(
            theta, glmm.parameters, glmm.covariance, glmm.log_likelihood, glmm.converged, glmm.notes
        )
        paths: list[list[ProfilePoint]] = []
        if p < 1:
            if p not in self._profiles:
                profile = Profile(self.likelihood, p, self.centre, self.free, self.beta_max)
                self._profiles[p] = profile
            survey = self._profiles[p].survey(asked, glmm.points)
            # The survey's coarser rule shifts every height alike, so the summit is their top.
            top = survey.summit.value + max(glmm.log_likelihood - survey.top.value, 0)
            paths = [[self._profile_point(step, top, p) for step in path] for path in survey.paths]
            if survey.top.theta[BETA] > 0 and survey.top.value > glmm.log_likelihood + 1e-6:
                fit = self._adjusted(survey, p)
            fit = self._with_selection(fit, p, paths, any_angle=asked is None)
        angle = fit.theta[ANGLE]
        return BinomialSelectionFit(
            title=f"Binomial selection model (p = {p:g}, contrast: {name}), {n} studies",
            parameters=fit.parameters,
            covariance=fit.covariance,
            log_likelihood=fit.log_likelihood,
            converged=fit.converged,
            notes=tuple(dict.fromkeys((*self.notes, *fit.notes, *rough_guide_notes(n, p)))),
            studies=self.frame,
            curve=glmm.curve,
            p=p,
            weights=np.array([np.cos(angle), np.sin(angle)]) if weights is None else weights,
            t=self.likelihood.statistics(angle).t,
            _theta=fit.theta,
            _likelihood=None if paths else glmm._likelihood,
            _glmm=glmm,
            _paths=paths,
        )

    def _adjusted(self, survey: Survey, p: float) -> NormalFit:
        """The survey's highest point, put on any bound that it has reached."""
        objective = partial(self.likelihood.at, p=p, points=self.glmm.points)
        theta, held = settle(objective, survey.top.theta, np.append(self.free, [False, False]))
        top = replace(survey.top, theta=theta[GLMM])
        fit = finish(top, survey.summit.information, held[GLMM], ("sens", "spec"))
        if isinstance(self.glmm, PerfectFit):
            parameters = fit.parameters.where(
                np.isfinite(self.glmm.parameters), self.glmm.parameters
            )
            notes = (*self.glmm.notes, *([] if fit.converged else [NOT_CONVERGED]))
            return replace(fit, theta=theta, parameters=parameters, notes=notes)
        kept = [note for note in self.glmm.notes if code_of(note) in _ABOUT_THE_TABLE]
        notes = (*kept, *fit.notes, *curve_notes(fit.parameters, self.glmm.curve))
        return replace(fit, theta=theta, notes=notes)

    def _with_selection(
        self, fit: NormalFit, p: float, paths: Sequence[Sequence[ProfilePoint]], *, any_angle: bool
    ) -> NormalFit:
        """Add the selection parameters to a fit, and the notes on them."""
        selection = dict(zip(["beta", "angle"][: 1 + any_angle], fit.theta[BETA:], strict=False))
        notes = bound_notes(np.array(list(selection.values())), self.beta_max)
        z = critical_value(0.95)
        reach = z * np.sqrt(np.diag(fit.covariance)[:2]) + 1e-6
        accepted = (one.values[:2] for path in paths for one in path if one.z < z)
        if any((abs(mu - fit.theta[:2]) > reach).any() for mu in accepted):
            notes.append(_LEVEL)
        if isinstance(self.glmm, PerfectFit):
            notes.append(_UNADJUSTED)
        if not arm_sizes(self.frame).all():
            notes.append(_ONE_ARM)
        alpha = self.likelihood.selection(fit.theta[None], p).alpha.item()
        parameters = pd.concat(
            [fit.parameters, pd.Series({**selection, "alpha": alpha}, dtype=float)]
        )
        return replace(fit, parameters=parameters, notes=(*fit.notes, *notes))

    def _profile_point(self, step: Step, top: float, p: float) -> ProfilePoint:
        """A step on the natural scale. A standard deviation next to 0 is taken to be 0."""
        theta, held = step.theta[GLMM].copy(), ~self.free
        for row in ([2], [3, 4]):
            if np.linalg.norm(theta[row]) < 0.02:
                theta[row], held[row] = 0, True
        covariance = invert_information(step.information, held)
        if covariance is None:
            held[FACTOR] = True
            covariance = invert_information(step.information, held)
        if covariance is None:
            covariance = np.zeros((5, 5))
        drift = covariance @ step.noise
        covariance = (covariance + np.outer(drift, drift)) * _allowance(len(self.frame), p) ** 2
        return ProfilePoint(step.z(top), *cholesky.with_covariance(theta, covariance))


def _allowance(n: int, p: float) -> float:
    """How much a standard error is widened because the spread is estimated from few studies.

    An adjustment leans on that spread. The allowance is none at p = 1, and grows to that of
    Student's t on n - 1 degrees of freedom when half the studies are missing.

    This is a rule of thumb, not a derivation. It was tuned on the main scenarios of the ``counts``
    simulation, and then measured once on its ``fresh`` ones: see the appendix on simulations.
    """
    return critical_value(0.95, (n - 1) / min(2 * (1 - p), 1)) / critical_value(0.95)
