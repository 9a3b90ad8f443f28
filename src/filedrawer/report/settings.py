"""What the user asks of a report, and which kinds of table each request applies to."""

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
)
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option
from filedrawer.papers.publication.scan import SCANNED
from filedrawer.reading import KINDS, Kind
from filedrawer.standard.effects import EFFECT_MEASURES
from filedrawer.standard.sroc import CURVES
from filedrawer.tables.cells import as_texts, text_of

_APPLIES_TO = {
    "subgroup": ("studies", "thresholds"),
    "prevalence": ("studies",),
    "min_sensitivity": ("studies", "thresholds", "survival"),
    "min_specificity": ("studies", "thresholds", "survival"),
    "tipping": ("studies", "thresholds", "survival", "outcomes"),
    "measure": ("studies", "thresholds", "survival", "trials"),
    "curve": ("studies", "survival"),
    "beta_max": ("studies", "survival"),
    "normal_model": ("studies",),
    "time": ("survival",),
    "censoring_rate": ("survival",),
    **dict.fromkeys(["likelihood", "priors", "outcomes"], ("outcomes", "trials")),
    **dict.fromkeys(["better", "harms", "innocent", "pair"], ("trials",)),
}
_NUMBERS = ("min_sensitivity", "min_specificity", "beta_max", "time", "censoring_rate")


@dataclass(frozen=True, kw_only=True)
class ReportSettings:
    """The arguments of ``make_report`` that shape the analysis. ``None`` asks for the default."""

    subgroup: str | None = None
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
    better: dict[str, str] | None = None
    harms: list[str] | None = None
    innocent: dict[str, list[str]] | None = None
    pair: list[str] | None = None

    @classmethod
    def of(cls, kind: Kind, **options: Any) -> Self:
        """Checked settings for a kind of table."""
        options |= {name: check_number(name, options.get(name)) for name in _NUMBERS}
        for name in ("prevalence", "tipping"):
            options[name] = check_numbers(name, options.get(name))
        for name in ("outcomes", "harms", "pair"):
            options[name] = as_texts(options[name]) if options.get(name) is not None else None
        for name, example in ("better", "lower"), ("innocent", ["Lee 2004"]):
            if not isinstance(options.get(name), Mapping | None):
                cure = Note("Give a dictionary, as in ", Option(name, {"Pain": example}), ".")
                raise bad_option(name, options[name], cure)
            each = as_texts if name == "innocent" else text_of
            options[name] = {
                text_of(k): each(v) for k, v in (options.get(name) or {}).items()
            } or None
        settings = cls(**options)
        settings._check(kind)
        return settings

    def minimums(self, default_measure: str = "sauc") -> dict[str, float]:
        """The lowest acceptable value of each measure for which the user named one."""
        named = {self.measure or default_measure: self.tipping[0]} if self.tipping else {}
        given = self.given("min_sensitivity", "min_specificity")
        return named | {name.removeprefix("min_"): value for name, value in given.items()}

    def given(self, *names: str) -> dict[str, Any]:
        """Those of `names`, or of all, that the user set: a fit has its own defaults."""
        values = asdict(self)
        return {name: values[name] for name in names or values if values[name] is not None}

    def _check(self, kind: Kind) -> None:
        """Refuse a mistaken option now: later it would pass for a part that cannot be fitted."""
        for name in self.given():
            if kind not in _APPLIES_TO.get(name, KINDS):
                message = Note(f"The file holds {KINDS[kind]}, to which ", Option(name))
                message += " does not apply. Leave it out"
                if kind == "thresholds" and "studies" in _APPLIES_TO[name]:
                    message += Note(", or give ", Option("kind", "studies"))
                raise DataError(message + ".")
        for share in self.prevalence or ():
            check_proportion("prevalence", share)
        for name, share in self.given("min_sensitivity", "min_specificity").items():
            check_proportion(name, share)
        check_flag("normal_model", self.normal_model or False)
        if self.beta_max is not None:
            check_positive("beta_max", self.beta_max)
        choices = {
            "measure": {"thresholds": SCANNED[1:], "trials": [*EFFECT_MEASURES]}.get(kind, SCANNED),
            "curve": CURVES,
            "likelihood": ("conditional", "full"),
            "priors": ("scaled", "paper"),
        }
        for name, value in self.given(*choices).items():
            check_choice(name, value, choices[name])
        for way in (self.better or {}).values():
            check_choice("better", way, ("higher", "lower"))
        if (
            kind == "outcomes"
            and self.outcomes
            and len(set(self.outcomes)) * len(self.outcomes) != 4
        ):
            raise bad_option("outcomes", self.outcomes, "Give two names, one for each outcome.")
        if kind == "trials" and not self.pair and self.given("likelihood", "priors"):
            raise DataError(
                Note("ABSORB's options need its two outcomes: give ", Option("pair"), ".")
            )
        if self.tipping and len(self.tipping) > (2 if kind == "outcomes" else 1):
            raise DataError(
                Note("Give ", Option("tipping"), " one value or, for two outcomes, one for each.")
            )
        if self.tipping and kind != "outcomes":
            check_proportion("tipping", self.tipping[0])
