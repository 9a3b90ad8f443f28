"""What the function for each section writes with."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeVar

from filedrawer.notes import code_of
from filedrawer.report.analyse.run import Run, Skipped, Stage
from filedrawer.report.document.blocks import FigureBlock, Section, TableBlock
from filedrawer.report.settings import ReportSettings

T = TypeVar("T")

#: Beyond this many studies, a plotted row for each is too slow, and unreadable.
MOST_STUDIES = 300


class Rank(IntEnum):
    """The order of the first page's sentences, which decides those that find room there."""

    COMPARISON, ALARM, VERDICT, CAUTION, ADVICE = range(5)


@dataclass
class Writer:
    """Collects the first page, the sections, and the sentences that are gathered from them.

    Attributes
    ----------
    in_doubt : bool
        Whether every result depends on an open question.
    section, group : Section, str
        Where it is writing, and the test that it is writing about, if there are several.
    brief : dict
        The first page's sentences, each with its rank and the groups that it is true of.
    methods, findings : list, dict
        The sentences of the draft. Those of its results are by group.
    """

    run: Run
    in_doubt: bool
    front: Section = field(default_factory=lambda: Section("In brief"))
    section: Section = field(default_factory=lambda: Section(""))
    group: str = ""
    written: list[tuple[Stage, Section]] = field(default_factory=list)
    brief: dict[str, tuple[Rank, list[str]]] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    findings: dict[str, list[str]] = field(default_factory=dict)

    @property
    def settings(self) -> ReportSettings:
        """What the user asked for."""
        return self.run.settings

    def reader_noted(self, code: str) -> bool:
        """Whether the table's reader made a note with this code."""
        return code in map(code_of, self.run.stages[0].notes)

    def open(self, stage: Stage) -> None:
        """Start the section on a stage, which has that stage's notes and skipped parts."""
        self.section = Section(stage.topic, [], [*stage.skipped], {**stage.notes})
        self.group = stage.group
        self.written.append((stage, self.section))

    def sections(
        self, topics: Mapping[str, Callable[["Writer", T], None]], results: Mapping[str, T]
    ) -> None:
        """Write up each stage, in the order of the `topics`, from the result of its group."""
        for topic, write in topics.items():
            for stage in self.run.stages:
                if stage.topic == topic:
                    self.open(stage)
                    write(self, results[stage.group])

    def turn_to_first_page(self) -> None:
        """Write on the first page from now on."""
        self.section, self.group = self.front, ""

    def heading(self, title: str) -> None:
        """Give the section its title. Sections with one title become one."""
        self.section.title, self.section.appendix = title, title.startswith("Appendix")

    def read_back(self, sentence: str) -> None:
        """Give the first page its one study in words."""
        self.front.blocks.append(f"As read: {sentence}")

    def tell(self, sentence: str, rank: Rank = Rank.CAUTION) -> None:
        """Offer a sentence to the first page."""
        self.brief.setdefault(sentence, (rank, []))[1].append(self.group)

    def draft(self, *sentences: str) -> None:
        """Add to the results in the draft."""
        self.findings.setdefault(self.group, []).extend(sentences)

    def conclude(self, finding: str, rank: Rank = Rank.CAUTION) -> None:
        """State a finding both on the first page and in the draft."""
        self.tell(finding, rank)
        self.draft(finding)

    def judge(self, verdict: str, rank: Rank = Rank.VERDICT, *, draft: bool = True) -> None:
        """State a verdict, unless an open question could overturn it."""
        if self.in_doubt:
            return
        self.tell(verdict, rank)
        if draft:
            self.draft(verdict)

    def say(self, paragraph: str) -> None:
        """Add a paragraph. One that another group has too is printed once."""
        self.section.blocks.append(paragraph)

    def named(self, text: str) -> str:
        """A text that concerns the present group alone, with that group's name."""
        return f"{self.group}: " + text if self.group else text

    def table(
        self,
        caption: str,
        header: Sequence[str],
        rows: Iterable[Sequence[str]],
        *,
        above: Sequence[str] = (),
        footnote: str = "",
    ) -> None:
        """Add a table."""
        block = TableBlock(self.named(caption), header, list(rows), above, footnote)
        self.section.blocks.append(block)

    def figure(self, alt: str, caption: str, function: str, *args: object, **kw: object) -> None:
        """Add a figure by naming a function of ``filedrawer.plot``, which is slow to import.

        An option that is ``None`` is left at its default.
        """
        kw = {name: value for name, value in kw.items() if value is not None}

        def draw() -> object:
            from filedrawer import plot

            return getattr(plot, function)(*args, **kw)

        code = self.run.script.call(f"fd.plot.{function}", args, kw)
        self.section.blocks.append(FigureBlock(self.named(alt), self.named(caption), code, draw))

    def keep_notes(self, *codes: str) -> None:
        """Of the section's notes, keep only the warnings and those with these codes."""
        notes = self.section.notes
        self.section.notes = {n: notes[n] for n in notes if notes[n] or code_of(n) in codes}

    def drop_notes(self, *codes: str) -> None:
        """Drop the notes that the section has put in its own words."""
        notes = self.section.notes
        self.section.notes = {n: notes[n] for n in notes if code_of(n) not in codes}

    def bring_forward(self, *codes: str) -> None:
        """Move the section's notes with these codes to the first page."""
        for note, is_warning in self.section.notes.items():
            if code_of(note) in codes:
                self.front.notes[self.named(note)] = is_warning
        self.drop_notes(*codes)

    def has_room(self, part: str, studies: int) -> bool:
        """Tell whether a plot with a row for each study is feasible, and skip it if not."""
        if studies > MOST_STUDIES:
            reason = f"It is made for up to {MOST_STUDIES} studies, and there are {studies:,}."
            self.section.skipped.append(Skipped(part, reason))
        return studies <= MOST_STUDIES
