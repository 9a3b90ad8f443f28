"""The results for one test or marker, and what its studies can support.

Reviews of 2x2 tables and of survival share these types. A part that was not done is ``None``.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
from scipy.special import expit

from filedrawer.extensions.groups import GroupComparison
from filedrawer.extensions.influence import Influence
from filedrawer.extensions.quadas import QuadasRatings
from filedrawer.extensions.regression import MetaRegression
from filedrawer.extensions.stress import StressTest
from filedrawer.inference.intervals import exact_interval
from filedrawer.papers.prognosis.logits import PrognosisLogits
from filedrawer.papers.publication.scan import Scan
from filedrawer.report.analyse import cut_offs
from filedrawer.report.analyse.shared import Interval, Stressed, by_label
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION, arm_sizes
from filedrawer.standard.funnel import FunnelTests
from filedrawer.standard.glmm.boundary import PerfectFit
from filedrawer.standard.glmm.result import GlmmFit
from filedrawer.standard.measures import MEASURES
from filedrawer.standard.result import BivariateFit
from filedrawer.tables import original_labels

#: An area is given only if the studies' false-positive rates span this much of the axis.
LEAST_SPAN = 0.3


def count_distinct(rows: pd.DataFrame) -> int:
    """The number of studies among some rows."""
    return len(set(original_labels(rows)))


def with_both_arms(rows: pd.DataFrame) -> int:
    """The number of rows that give a sensitivity and a specificity."""
    return int(arm_sizes(rows).all(axis=1).sum()) if "tp" in rows else len(rows)


def risks_of_bias(ratings: QuadasRatings) -> pd.DataFrame:
    """Each study's ratings, without those of applicability."""
    return ratings.table.filter(like="Risk of bias")


@dataclass(frozen=True, kw_only=True)
class Model:
    """The main fit, and its summary with the report's limits and with Wald's."""

    fit: BivariateFit
    summary: pd.DataFrame
    summary_wald: pd.DataFrame
    heterogeneity: pd.DataFrame | None = None

    @cached_property
    def estimates(self) -> dict[str, Interval]:
        """The summary, by measure."""
        return by_label(self.summary)

    @property
    def name(self) -> str:
        """The model, as ``model=`` names it."""
        return "glmm" if isinstance(self.fit, GlmmFit) else "reitsma"

    @property
    def on_bound(self) -> bool:
        """Whether a measure is 100% or 0% in every study, so that there is no curve."""
        return isinstance(self.fit, PerfectFit)

    @property
    def measures_on_bound(self) -> list[str]:
        """The measures whose summary is 100% or 0%."""
        return [name for name in MEASURES if self.estimates[name].estimate in (0, 1)]

    @property
    def both_on_bound(self) -> bool:
        """Whether both are."""
        return len(self.measures_on_bound) == len(MEASURES)

    @property
    def false_positive_rates(self) -> tuple[float, float]:
        """The lowest and the highest among the studies."""
        rows = self.fit.studies
        if "fp" in rows:
            rates = rows["fp"] / (rows["fp"] + rows["tn"])
        else:
            rates = expit(-rows["logit_spec"])
        return rates.min(), rates.max()

    @property
    def has_curve(self) -> bool:
        """Whether the studies give the curve a shape: four or more, which vary in both measures."""
        enough = count_distinct(self.fit.studies) >= ENOUGH_FOR_CORRELATION
        varied = bool(self.fit.parameters[["tau_sens", "tau_spec"]].all())
        return "sauc" in self.estimates and enough and varied

    @cached_property
    def shows_area(self) -> bool:
        """Whether the studies support an area: they span enough of a curve of plausible shape.

        No proper ROC curve has less area than the two straight lines through the summary point.
        """
        if not self.has_curve:
            return False
        sensitivity, specificity, area = (one.estimate for one in self.estimates.values())
        if self.fit.curve == "sroc":
            plausible = self.fit.parameters["rho"] < 0
        else:
            plausible = area >= (sensitivity + specificity) / 2
        lowest, highest = self.false_positive_rates
        return bool(plausible and highest - lowest >= LEAST_SPAN)


@dataclass(frozen=True)
class Scenario:
    """The stress test for one number of `missing` studies, which is a `share` of them all."""

    missing: float
    share: float
    measures: Mapping[str, Stressed]


@dataclass(frozen=True)
class Stress:
    """The stress test, and its tipping point for each minimum that the user named."""

    test: StressTest
    tipping_points: Mapping[str, "pd.Series[Any]"]

    def _scenario(self, place: int) -> Scenario:
        row = self.test.table.iloc[place]
        measures = {name: Stressed(row[name], row[f"{name}_lower"]) for name in MEASURES}
        return Scenario(row["unpublished"], 1 - row["p"], measures)

    @property
    def published(self) -> Scenario:
        """With no study missing."""
        return self._scenario(0)

    @property
    def quarter(self) -> Scenario:
        """With about a quarter of all studies missing."""
        return self._scenario(1)

    @property
    def half(self) -> Scenario:
        """With half of them missing."""
        return self._scenario(2)


@dataclass(frozen=True)
class Findings:
    """What happens to `per` people who are tested, and the predictive values, by prevalence."""

    per: int
    people: pd.DataFrame
    predictive: Mapping[float, pd.DataFrame]

    @property
    def prevalences(self) -> Sequence[float]:
        """As they were given."""
        return list(self.predictive)

    @property
    def typical(self) -> float:
        """The middle one of the prevalences, which the first page and the draft use."""
        return sorted(self.prevalences)[(len(self.prevalences) - 1) // 2]


@dataclass(frozen=True)
class Comparison:
    """Groups in one model: their own values, and their differences from the first."""

    fit: GroupComparison
    groups: pd.DataFrame
    differences: pd.DataFrame


@dataclass(frozen=True)
class Versus:
    """A test against the `reference` test. `rows` are those compared, unless that is all."""

    reference: str
    comparison: Comparison
    rows: pd.DataFrame | None


@dataclass(frozen=True, kw_only=True)
class IndexTest:
    """All that was found of one test. Its `name` is blank if the review has no other."""

    name: str
    studies: pd.DataFrame
    logits: PrognosisLogits | None = None  # of a marker, at the chosen time
    model: Model | None = None
    ratios: pd.DataFrame | None = None
    ratios_wald: pd.DataFrame | None = None
    findings: Findings | None = None
    subgroups: Comparison | None = None
    paired_subgroups: Comparison | None = None  # where a study may be in several
    regression: MetaRegression | None = None
    versus: Versus | None = None
    influence: Influence | None = None
    without: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # summaries, by study omitted
    quadas: QuadasRatings | None = None
    low_risk: "IndexTest | None" = (
        None  # the studies at low risk of bias, if any others are at high
    )
    stress: Stress | None = None
    asymmetry: FunnelTests | None = None
    revman: "pd.Series[float] | None" = None
    hsroc: pd.DataFrame | None = None
    binomial_scan: Scan | None = None
    normal_scan: Scan | None = None

    @property
    def rows(self) -> pd.DataFrame:
        """The rows behind the summary: for survival, those at the chosen time."""
        return self.logits.table if self.logits else self.studies

    @cached_property
    def distinct(self) -> int:
        """The number of studies among those rows."""
        return count_distinct(self.rows)

    @property
    def repeats_studies(self) -> bool:
        """Whether some study has several of those rows."""
        return len(self.rows) > self.distinct

    @cached_property
    def cut_offs_differ(self) -> bool:
        """Whether the table shows that the studies used different cut-offs."""
        return cut_offs.differ(self.studies)

    @property
    def at_high_risk(self) -> int:
        """The number of studies with a high risk of bias in any domain."""
        return int((risks_of_bias(self.quadas) == "high").any(axis=1).sum()) if self.quadas else 0

    @property
    def pooled(self) -> Model | None:
        """The model, if there is a summary to show. Several tables of one study make none."""
        return self.model if self.distinct > 1 else None

    @property
    def shows_spread(self) -> bool:
        """Whether enough separate studies show how a new one might differ."""
        enough = min(self.distinct, with_both_arms(self.rows)) >= ENOUGH_FOR_CORRELATION
        return self.model is not None and enough

    @property
    def stressed(self) -> Stress | None:
        """The stress test, if it may be shown. A few studies' repeated rows cannot support it."""
        return self.stress if self.shows_spread or not self.repeats_studies else None

    @cached_property
    def results(self) -> dict[str, Interval]:
        """The summary that is shown or, for a single table, its own results."""
        if self.pooled:
            shown = [*MEASURES, "sauc"] if self.pooled.shows_area else MEASURES
            return {name: self.pooled.estimates[name] for name in shown}
        rows = self.rows
        if len(rows) != 1 or "tp" not in rows:
            return {}
        arms = zip(MEASURES, rows[["tp", "tn"]].to_numpy()[0], arm_sizes(rows)[0], strict=True)
        return {name: Interval(*exact_interval(right, n, 0.95)) for name, right, n in arms if n}

    def new_study(self, measure: str) -> tuple[float, float] | None:
        """The prediction interval, if there is one. It is no narrower than the summary's own."""
        table = self.model.heterogeneity if self.model else None
        if table is None or not self.shows_spread or measure not in MEASURES:
            return None
        _i2, lower, upper = table.to_numpy(float)[table.index.get_loc(measure)]
        if pd.isna(lower):
            return None
        return min(lower, self.results[measure].lower), max(upper, self.results[measure].upper)
