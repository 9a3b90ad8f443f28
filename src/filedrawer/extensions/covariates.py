"""What subgroups and meta-regression share: their columns, their fits and their tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from filedrawer.checks import check_choice, check_flag, check_points
from filedrawer.errors import DataError, DataWarning, FitWarning
from filedrawer.extensions.paired import PairedModel, PairedSolution, maximise_paired
from filedrawer.inference.arrays import Array, Mask
from filedrawer.inference.cholesky import bound_notes
from filedrawer.inference.result import NOT_CONVERGED
from filedrawer.notes import ForPython, Note, code_of, listing, warn
from filedrawer.standard.few_studies import (
    ENOUGH_FOR_CORRELATION,
    arm_sizes,
    few_studies_note,
    one_arm_notes,
)
from filedrawer.standard.glmm.boundary import why_no_maximum
from filedrawer.standard.glmm.fit import integration_notes
from filedrawer.standard.glmm.likelihood import GlmmModel, Solution, maximise_model
from filedrawer.standard.glmm.observations import BinomialCounts, NormalLogits
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.reitsma import to_logits
from filedrawer.tables import CELLS, cells, check_studies, original_labels, without_facts

MODELS = {"glmm": "binomial GLMM", "reitsma": "Reitsma model (ML)"}

#: Each hypothesis, and whether sensitivity and specificity keep the covariate under it.
HYPOTHESES = {"both": (False, False), "sensitivity": (False, True), "specificity": (True, False)}

MOST_TERMS = 20

#: With fewer studies, the intervals of a paired analysis come from Student's t.
_ENOUGH_FOR_NORMAL = 10


@dataclass(frozen=True)
class CovariateData:
    """Checked studies, ready to be fitted with any design.

    ``first`` and ``second`` are (rows, 2): successes and totals for the GLMM, logits and their
    precisions for the normal model. Rows with one ``cluster`` number share random effects,
    and with ``gap_varies`` each has effects of its own as well.
    """

    frame: pd.DataFrame
    columns: list[str]
    notes: tuple[str, ...]
    model: str
    points: int | None
    cluster: "pd.Series[int]"
    first: Array
    second: Array
    gap_varies: bool

    @property
    def correlated(self) -> bool:
        """Whether there are enough studies to estimate the correlation."""
        return _with_both_arms(self.frame, self.cluster) >= ENOUGH_FOR_CORRELATION

    @property
    def df(self) -> int | None:
        """Degrees of freedom for intervals; ``None`` for the normal distribution."""
        return _interval_df(self.cluster.nunique()) if self.gap_varies else None

    def bartlett(self, terms: int, tested: int) -> float:
        """What a paired chi2 is multiplied by, to test some of each measure's further ``terms``.

        A gap's variance is known only from the n contrasts within studies, which makes chi2 too
        large. This is Bartlett's factor for a linear model of n observations. A study of one row
        counts as half a contrast.
        """
        if not self.gap_varies:
            return 1.0
        n = max(len(self.frame) - self.cluster.nunique(), len(self.frame) / 2)
        return max(n - terms + tested / 2 - 1, 0.5) / n

    def fit(self, design: Array, ignore: Mask | bool = False) -> Solution:
        """Fit a design of shape (rows, 2, coefficients), without the ``ignore``d observations."""
        place = self.cluster.to_numpy(), self.cluster.groupby(self.cluster).cumcount().to_numpy()

        def by_study(rows: Array) -> Array:
            padded = np.zeros((place[0].max() + 1, place[1].max() + 1, *rows.shape[1:]))
            padded[place] = rows
            return padded

        first = by_study(np.where(ignore, 0, self.first))[..., None]
        second = by_study(np.where(ignore, 0, self.second))[..., None]
        data = (
            BinomialCounts(first, second) if self.model == "glmm" else NormalLogits(first, second)
        )
        if self.gap_varies:
            return maximise_paired(PairedModel(data, by_study(design)), correlated=self.correlated)
        model = GlmmModel(data, by_study(design))
        return maximise_model(model, correlated=self.correlated, points=self.points)

    def all_or_none(self, rows: Mask) -> Mask:
        """Whether sensitivity, and specificity, has no finite logit in these rows together."""
        _require_both_arms(self.frame[rows], "of one group")
        share = self.first[rows].sum(axis=0) / self.second[rows].sum(axis=0)
        return np.asarray((self.model == "glmm") & ((share == 0) | (share == 1)))


def prepare(
    studies: pd.DataFrame,
    names: Sequence[str],
    model: str,
    paired: bool,
    constant_gap: bool,
    points: int | None,
) -> CovariateData:
    """Check the table and the options, and leave out rows that lack a covariate."""
    check_choice("model", model, MODELS)
    check_flag("paired", paired)
    check_flag("constant_gap", constant_gap)
    check_points(points)
    frame, notes = check_studies(studies, minimum=3, one_arm=model == "glmm")
    columns = list(dict.fromkeys(find_column(frame, name) for name in names))
    for column in columns:
        missing = frame[column].astype(object).map(cells.is_missing).to_numpy(bool)
        if len(frame) - missing.sum() < 3:
            raise DataError(f"Fewer than three studies have a value of {column!r}. Fill it in.")
        if missing.any():
            notes += (
                Note(
                    f"Left out as {column!r} is missing: {listing(frame['study'][missing])}.",
                    code="left_out",
                ),
            )
            warn(notes[-1], DataWarning)
            frame = frame[~missing].reset_index(drop=True)

    labels = original_labels(frame) if paired else frame["study"]
    cluster = pd.Series(pd.Series(labels).factorize()[0])
    if paired:
        shared = int((cluster.value_counts() > 1).sum())
        if not shared or cluster.nunique() < 2:
            raise DataError(
                Note(
                    ForPython("paired=True", "A comparison within studies"),
                    " needs two or more studies, some with several rows under one label. "
                    "Give each study's rows the same label",
                    ForPython(", or leave out paired="),
                    ".",
                )
            )
        notes = tuple(note for note in notes if code_of(note) != "repeats_independent")
        notes += (_paired_note(shared, cluster.nunique(), constant_gap),)
    _require_both_arms(frame, "that have the covariates")
    notes += one_arm_notes(frame)
    if (complete := _with_both_arms(frame, cluster)) < ENOUGH_FOR_CORRELATION:
        notes += (few_studies_note(complete, of=cluster.nunique()),)

    if model == "glmm":
        first, second = frame[["tp", "tn"]].to_numpy(float), arm_sizes(frame)
        if reason := why_no_maximum(first, second):
            raise DataError(reason)
    else:
        logits, corrections = to_logits(frame)
        first, second = logits.y, 1 / np.diagonal(logits.within, axis1=1, axis2=2)
        notes += corrections
    return CovariateData(
        frame, columns, notes, model, points, cluster, first, second, paired and not constant_gap
    )


def _interval_df(studies: int) -> int | None:
    return studies - 1 if studies < _ENOUGH_FOR_NORMAL else None


def _paired_note(shared: int, size: int, constant_gap: bool) -> Note:
    gap = (
        "is taken to be the same in every study. If it varies, the P values are too small."
        if constant_gap
        else "may vary from study to study. The chi-squared statistics have a small-sample "
        "correction" + (", and the intervals use Student's t." if _interval_df(size) else ".")
    )
    return Note(
        f"Results are compared within studies ({shared} of {size} give more than one). The gap "
        f"between them {gap}",
        code="paired",
    )


def _with_both_arms(frame: pd.DataFrame, cluster: "pd.Series[int]") -> int:
    return len(set(cluster.to_numpy()[arm_sizes(frame).all(axis=1)]))


def _require_both_arms(frame: pd.DataFrame, which: str) -> None:
    for name, sizes in zip(MEASURES, arm_sizes(frame).T, strict=True):
        if not sizes.any():
            raise DataError(
                f"The studies {which} ({listing(frame['study'])}) have one arm only, and give no "
                f"{name} to compare. Leave them out, or merge them with others."
            )


def find_column(frame: pd.DataFrame, name: object) -> str:
    # A checked table starts with the label and the four counts.
    others = [str(column) for column in without_facts(frame).columns[1 + len(CELLS) :]]
    found = [c for c in others if c == name] or [c for c in others if _same(c, name)]
    if len(found) != 1:
        cure = (
            f"Choose from: {listing(map(repr, others), 80)}." if others else "Add it as a column."
        )
        raise DataError(f"The table has no single covariate called {name!r}. {cure}")
    return found[0]


def _same(first: object, second: object) -> bool:
    return cells.text_of(first).casefold() == cells.text_of(second).casefold()


def categories(values: "pd.Series[str]", reference: object = None) -> tuple[list[str], Mask]:
    """The names of a column's groups, the reference first, and each row's membership of each.

    Letter case and stray spaces do not make a new group. Numbers and pandas categories keep their
    own order, and text the order in which it appears.
    """
    ordered = values if pd.api.types.is_string_dtype(values.dtype) else values.sort_values()
    names: dict[str, str] = {}
    for text in map(cells.text_of, ordered):
        names.setdefault(text.casefold(), text)
    if len(names) < 2:
        raise DataError(f"{values.name!r} is the same in every study. Choose a column that varies.")
    if len(names) > min(MOST_TERMS, len(values) - 1):
        raise DataError(
            Note(
                f"{values.name!r} has {len(names)} different values in {len(values)} studies: too "
                "many groups. Merge some or, if it is a quantity, give it as numbers",
                ForPython(" to meta_regression"),
                ".",
            )
        )
    keys = sorted(names, key=lambda key: reference is None or not _same(key, reference))
    if reference is not None and not _same(keys[0], reference):
        choices = listing(map(repr, names.values()), MOST_TERMS)
        raise DataError(f"{values.name!r} has no group {reference!r}. Choose from: {choices}.")
    folded = np.array([cells.text_of(value).casefold() for value in values])
    return [names[key] for key in keys], folded[:, None] == np.array(keys)


def side_by_side(for_sensitivity: Array, for_specificity: Array) -> Array:
    """One design from a matrix for each measure, sensitivity's coefficients first."""
    rows, split = for_sensitivity.shape
    design = np.zeros((rows, 2, split + for_specificity.shape[1]))
    design[:, 0, :split], design[:, 1, split:] = for_sensitivity, for_specificity
    return design


def likelihood_ratio(larger: float, smaller: float, df: int, factor: float = 1) -> dict[str, float]:
    """The test of a model against one nested in it, by chi2 = 2 factor (larger - smaller)."""
    statistic = max(2 * factor * (larger - smaller), 0.0)
    return {"chi2": statistic, "df": df, "p_value": float(chdtrc(df, statistic))}


def verdict(full: Solution, reduced: Sequence[Solution]) -> tuple[bool, tuple[str, ...]]:
    """Whether a model and those tested against it can be trusted, and the notes on them."""
    converged = full.converged and all(
        fit.converged and fit.log_likelihood < full.log_likelihood + 0.01 for fit in reduced
    )
    notes = [*bound_notes(full.theta, ("sens", "spec")), *integration_notes(full)]
    if not converged:
        notes.append(NOT_CONVERGED)
        warn(NOT_CONVERGED, FitWarning)
    return converged, tuple(notes)


def with_variances(coefficients: Mapping[str, float], fit: Solution) -> "pd.Series[float]":
    """A result's ``parameters``."""
    spread = {"tau_sens": fit.tau[0], "tau_spec": fit.tau[1], "rho": fit.rho}
    if isinstance(fit, PairedSolution):
        spread |= {"tau_sens_within": fit.tau_within[0], "tau_spec_within": fit.tau_within[1]}
    return pd.Series({**coefficients, **spread})
