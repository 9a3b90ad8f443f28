"""What the user asks of the analysis, checked against `options`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

from filedrawer.checks import (
    bad_option,
    check_choice,
    check_flag,
    check_number,
    check_numbers,
    check_positive,
    check_proportion,
    refusal,
)
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option
from filedrawer.papers.publication.scan import SCANNED
from filedrawer.reading import KINDS, Kind
from filedrawer.report.options import OPTIONS, Form, Spec
from filedrawer.standard.effects import EFFECT_MEASURES
from filedrawer.standard.measures import MEASURES
from filedrawer.tables.cells import as_texts, text_of


@dataclass(frozen=True, kw_only=True)
class ReportSettings:
    """The arguments of ``make_report`` that shape the analysis. ``None`` asks for the default."""

    subgroup: str | None = None
    thresholds: list[float] | None = None
    prevalence: list[float] | None = None
    min_sensitivity: float | None = None
    min_specificity: float | None = None
    tipping: list[float] | None = None
    measure: str | None = None
    curve: str | None = None
    beta_max: float | None = None
    normal_model: bool | None = None
    time: float | None = None
    censoring_rate: float | None = None
    likelihood: str | None = None
    priors: str | None = None
    outcomes: list[str] | None = None
    model: str | None = None
    smallest_effect: dict[str, float] | None = None
    better: dict[str, str] | None = None
    harms: list[str] | None = None
    innocent: dict[str, list[str]] | None = None
    withheld: dict[str, list[str]] | None = None
    pair: list[str] | None = None

    @classmethod
    def of(cls, kind: Kind, **options: Any) -> Self:
        """Checked settings. Later, a mistaken option would pass for a fit that failed."""
        checked = {}
        for name, value in options.items():
            if value is not None and not (isinstance(value, Mapping) and not value):
                _check_kind(OPTIONS[name], kind)
                checked[name] = _checked(OPTIONS[name], value, kind)
        settings = cls(**checked)
        settings._check_together(kind)
        return settings

    @property
    def summary_curve(self) -> str:
        """The report's curve, which is not the default of the fits."""
        return self.curve or "hsroc"

    def minimums(self, default_measure: str = "sauc") -> dict[str, float]:
        """The lowest acceptable value of each measure for which the user named one."""
        named = {self.measure or default_measure: self.tipping[0]} if self.tipping else {}
        given = self.given("min_sensitivity", "min_specificity")
        return named | {name.removeprefix("min_"): value for name, value in given.items()}

    def point_minimums(self, default_measure: str = "sauc") -> dict[str, float]:
        """Those of sensitivity and specificity."""
        named = self.minimums(default_measure)
        return {measure: named[measure] for measure in MEASURES if measure in named}

    def given(self, *names: str) -> dict[str, Any]:
        """Those of `names`, or of all, that the user set: a fit has its own defaults."""
        values = asdict(self)
        return {name: values[name] for name in names or values if values[name] is not None}

    def _check_together(self, kind: Kind) -> None:
        """The rules that depend on the kind of table, or on another option."""
        names = self.outcomes
        if kind == "outcomes" and names and (len(names) != 2 or names[0] == names[1]):
            raise bad_option("outcomes", names, "Give two names, one for each outcome.")
        if kind == "trials" and not self.pair and any(OPTIONS[n].needs_pair for n in self.given()):
            raise refusal("ABSORB's options need its two outcomes: give ", Option("pair"), ".")
        if self.tipping and len(self.tipping) > (2 if kind == "outcomes" else 1):
            cure = " one value or, for two outcomes, one for each."
            raise refusal("Give ", Option("tipping"), cure)
        if self.tipping and kind != "outcomes":
            check_proportion("tipping", self.tipping[0])


def _check_kind(spec: Spec, kind: Kind) -> None:
    if kind in spec.kinds:
        return
    message = Note(f"The file holds {KINDS[kind]}, to which ", Option(spec.name))
    message += " does not apply. Leave it out"
    if kind == "thresholds" and "studies" in spec.kinds:
        message += Note(", or give ", Option("kind", "studies"))
    raise DataError(message + ".")


def _checked(spec: Spec, value: Any, kind: Kind) -> Any:
    """An option's value in its one standard form."""
    name = spec.name
    match spec.form:
        case Form.FLAG:
            check_flag(name, value)
        case Form.NUMBER:
            return check_number(name, value)
        case Form.POSITIVE:
            return check_positive(name, check_number(name, value))
        case Form.PROPORTION:
            return check_proportion(name, check_number(name, value))
        case Form.NUMBERS:
            return check_numbers(name, value)
        case Form.PROPORTIONS:
            return [check_proportion(name, one) for one in check_numbers(name, value) or ()]
        case Form.TEXTS | Form.TWO_TEXTS:
            return as_texts(value)
        case Form.NUMBER_BY_OUTCOME:
            return {k: check_number(name, one) for k, one in _by_outcome(name, value, 0.9).items()}
        case Form.TEXT_BY_OUTCOME:
            texts = {key: text_of(one) for key, one in _by_outcome(name, value, "lower").items()}
            for one in texts.values():
                check_choice(name, one, spec.choices)
            return texts
        case Form.TEXTS_BY_OUTCOME:
            return {k: as_texts(one) for k, one in _by_outcome(name, value, ["Lee 2004"]).items()}
        case Form.TEXT if name == "measure":
            measures = {"thresholds": MEASURES, "trials": EFFECT_MEASURES}
            check_choice(name, value, measures.get(kind, SCANNED))
        case Form.TEXT if spec.choices:
            check_choice(name, value, spec.choices)
    return value


def _by_outcome(name: str, value: object, example: object) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        cure = Note("Give a dictionary, as in ", Option(name, {"Pain": example}), ".")
        raise bad_option(name, value, cure)
    return {text_of(key): one for key, one in value.items()}
