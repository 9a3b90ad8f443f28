"""What every step of an analysis shares: the settings, the Python lines, and what went wrong."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, ParamSpec, Self, TypeVar

import pandas as pd

from filedrawer.notes import Note
from filedrawer.report.analyse.script import Script
from filedrawer.report.messages import FIT_FAILURES, explain, gather_warnings
from filedrawer.report.settings import ReportSettings
from filedrawer.tables.questions import Question

P = ParamSpec("P")
R = TypeVar("R")


class Skipped(NamedTuple):
    """A part of the report that was not done."""

    part: str
    reason: str


@dataclass
class Stage:
    """The work on one topic, for the whole table or for one group of its rows.

    `notes` maps each note to whether it is a warning, which may call for action. They are printed
    under the name `about`, which is the group's unless they concern another group too.
    """

    topic: str
    group: str
    about: str
    notes: dict[str, bool] = field(default_factory=dict)
    skipped: list[Skipped] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One analysis in progress, or that of one `group` within it. It holds no results.

    Models are run through `call`, which writes down the line that it runs, so that the lines
    cannot drift from the numbers.
    """

    settings: ReportSettings
    seed: int
    questions: Sequence[Question]  # those that the reader left open
    on_step: Callable[[str], None]  # is told the name of each step as it starts
    progress_bar: bool = False
    script: Script = field(default_factory=Script)
    stages: list[Stage] = field(default_factory=list)
    group: str = ""
    suffix: str = ""  # of the group's variables: the second group's ``fit`` is ``fit_2``

    def of_groups(self, names: Sequence[str]) -> list[Self]:
        """This run as each group sees it or, if there are no groups, as it is."""
        groups = [replace(self, group=name, suffix=f"_{j}") for j, name in enumerate(names, 1)]
        return groups or [self]

    def continued(self, comment: str) -> Self:
        """A run for further work, which adds nothing to this one's lines or stages."""
        script = self.script.continued(comment)
        return replace(self, script=script, stages=[Stage("further", "", "")])

    def begin(self, topic: str) -> Stage:
        """Start a stage. The notes and skipped parts that follow belong to it."""
        self.stages.append(Stage(topic, self.group, self.group))
        return self.stages[-1]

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
        """Do work that the report can do without. If a fit fails, say why and carry on."""
        try:
            with self.essential_step(name):
                yield
        except FIT_FAILURES as error:
            self.stages[-1].skipped.append(Skipped(name, explain(error)))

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
        """Call a function or a method, and write the line that keeps its answer as `name`."""
        code = self.script.call(self.script.function(function), args, kwargs)
        return self.keep(name, code, function(*args, **kwargs))

    def show(self, name: str, result: object, attribute: str) -> None:
        """Write the line that keeps an attribute of a result as `name`."""
        self.keep(name, f"{self.script.value(result)}.{attribute}", getattr(result, attribute))

    def keep(self, name: str, code: str, value: R) -> R:
        """Write the line that gives a value, and return the value. Its notes join the stage."""
        self.script.assign(name + self.suffix, code, value)
        if not isinstance(value, pd.DataFrame | pd.Series):
            self.note(getattr(value, "notes", ()))
        return value
