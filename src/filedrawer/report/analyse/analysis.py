"""The record of an analysis: its results, the Python lines behind them, and what went wrong."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, ParamSpec, Self, TypeVar

import pandas as pd

from filedrawer.inference.result import Result
from filedrawer.notes import Note
from filedrawer.reading import Account, Kind
from filedrawer.report.messages import explain, gather_warnings
from filedrawer.report.settings import ReportSettings
from filedrawer.tables.questions import Question

P = ParamSpec("P")
R = TypeVar("R")

#: Beyond this many studies, a refit or a plotted row for each is too slow, and unreadable.
MOST_STUDIES = 300


class Skipped(NamedTuple):
    """A part of the report that was not done."""

    part: str
    reason: str


@dataclass
class Stage:
    """The work on one topic, for the whole table or for one group of its rows.

    `notes` maps each note to whether it is a warning, which may call for action.
    """

    topic: str
    group: str
    notes: dict[str, bool] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)


@dataclass(kw_only=True)
class Analysis:
    """Results by name, as in ``analysis["fit"]``. That of a skipped part is absent.

    Each name is a variable of the report's Python lines. Models are run through `call`, which
    writes down the line that it runs, so that the lines cannot drift from the numbers.
    """

    kind: Kind
    account: Account
    questions: list[Question]  # those still open
    settings: ReportSettings
    seed: int
    on_step: Callable[[str], None]  # is told the name of each step as it starts
    main_result_ready: Callable[[], None] = lambda: None  # called before a slow bias analysis
    progress_bar: bool = False
    used: dict[str, Any] = field(default_factory=dict)  # the settings, with defaults filled in
    stages: list[Stage] = field(default_factory=list)
    lines: list[str] = field(default_factory=lambda: ["import filedrawer as fd", ""])
    variables: dict[str, Any] = field(default_factory=dict)
    deferred: list[tuple[str, Callable[["Analysis"], None]]] = field(default_factory=list)
    group: str = ""

    def defer(self, work: Callable[["Analysis"], None]) -> None:
        """Put off work that no page shows, but whose results the JSON has always had."""
        self.deferred.append((self.group, work))

    def completed(self) -> Self:
        """A copy in which the deferred work has been done. Its stages are those of that work."""
        lines = [*self.lines, *["# For the JSON alone"] * bool(self.deferred)]
        copies: dict[str, Any] = {
            "variables": {**self.variables},
            "used": {**self.used},
            "lines": lines,
        }
        whole = replace(self, stages=[Stage("deferred", "")], deferred=[*self.deferred], **copies)
        for group, work in whole.deferred:  # which the work may add to
            with whole.of_group(group).optional_step("Further results for the JSON"):
                work(whole.of_group(group))
        return whole

    def each_group(self) -> list[Self]:
        """This record as each group sees it or, if there are no groups, as it is."""
        return [self.of_group(name) for name in self.used.get("groups", [""])]

    def of_group(self, group: str) -> Self:
        """The same record, in which names mean the results of one of ``used["groups"]``."""
        return replace(self, group=group)

    def variable(self, name: str) -> str:
        """A result's name in the Python lines: the second group's ``fit`` is ``fit_2``."""
        return f"{name}_{self.used['groups'].index(self.group) + 1}" if self.group else name

    def results(self) -> dict[str, Any]:
        """The variables of this group, or those of no group, under their plain names."""
        suffix = self.variable("")
        return {
            name.removesuffix(suffix): value
            for name, value in self.variables.items()
            if (name.endswith(suffix) if suffix else not name[-1].isdigit())
        }

    @property
    def script(self) -> str:
        """The Python lines that repeat the analysis."""
        return "\n".join(self.lines) + "\n"

    def __getitem__(self, name: str) -> Any:
        return self.variables[self.variable(name)]

    def __contains__(self, name: str) -> bool:
        return self.variable(name) in self.variables

    def begin(self, topic: str) -> None:
        """Start a stage. The notes and skipped parts that follow belong to it."""
        self.stages.append(Stage(topic, self.group))

    @contextmanager
    def essential_step(self, name: str) -> Iterator[None]:
        """Do work without which there is no report. Its warnings become notes."""
        lead = f"{self.group}: " if self.group else ""
        self.on_step(lead + name.removeprefix(lead))
        warned: list[str] = []
        try:
            with gather_warnings(warned):
                yield
        finally:
            self.note(warned, warning=True)

    @contextmanager
    def optional_step(self, name: str) -> Iterator[None]:
        """Do work that the report can do without. If it fails, say why and carry on."""
        try:
            with self.essential_step(name):
                yield
        except Exception as error:
            self.skip(name, explain(error))

    def skip(self, part: str, reason: str) -> None:
        """Record a part that was not done."""
        self.stages[-1].skipped.append(Skipped(part, reason))

    def omit(self, reason: str) -> None:
        """Say why such data have no answer to a part. Unlike a skip, this is no failure."""
        self.note([Note(reason, code="not_applicable")])

    def note(self, notes: Iterable[str], *, warning: bool = False) -> None:
        """Add notes. One that a later fit repeats stays where it was first met."""
        earlier = [self.stages[0], *(stage for stage in self.stages if stage.group == self.group)]
        for note in notes:
            known = next((s for s in earlier if note in s.notes), self.stages[-1]).notes
            known[note] = warning or known.get(note, False)

    def call(self, name: str, function: Callable[P, R], *args: P.args, **kwargs: P.kwargs) -> R:
        """Call a public function, or a method of a result, and keep the answer as `name`."""
        owner = self.python(function.__self__) if hasattr(function, "__self__") else "fd"
        code = self.python_call(f"{owner}.{function.__name__}", args, kwargs)
        return self.keep(name, code, function(*args, **kwargs))

    def take(self, name: str, result: object, attribute: str) -> Any:
        """Keep an attribute of a result as `name`."""
        return self.keep(name, f"{self.python(result)}.{attribute}", getattr(result, attribute))

    def keep(self, name: str, code: str, value: R) -> R:
        """Keep a value, with the code that gives it. Its notes join the stage."""
        self.lines.append(f"{self.variable(name)} = {code}")
        self.variables[self.variable(name)] = value
        if not isinstance(value, pd.DataFrame | pd.Series):
            self.note(getattr(value, "notes", ()))
        return value

    def python_call(self, function: str, args: Sequence[object], kwargs: Mapping[str, Any]) -> str:
        """Write a call as Python."""
        named = [f"{key}={self.python(value)}" for key, value in kwargs.items()]
        return f"{function}({', '.join([*map(self.python, args), *named])})"

    def python(self, value: object) -> str:
        """Write a value as Python: the variable that holds it, or else a literal."""
        if isinstance(value, str | int | float):  # True is True, whichever variable holds it
            return repr(value)
        if isinstance(value, dict) and any(isinstance(one, Result) for one in value.values()):
            return "{" + ", ".join(f"{k!r}: {self.python(v)}" for k, v in value.items()) + "}"
        return next((name for name, kept in self.variables.items() if kept is value), repr(value))


def too_many(studies: int) -> str:
    """The reason to skip a part that has a row for each study, if there is one."""
    if studies <= MOST_STUDIES:
        return ""
    return f"It is made for up to {MOST_STUDIES} studies, and there are {studies:,}."
