"""What the function for each section writes with."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum

from filedrawer.notes import code_of
from filedrawer.report.analyse.analysis import Analysis, Skipped, too_many
from filedrawer.report.document.blocks import FigureBlock, Section, TableBlock


class Rank(IntEnum):
    """The order of the first page's sentences, which decides those that find room there."""

    COMPARISON, ALARM, VERDICT, CAUTION, ADVICE = range(5)


@dataclass
class Writer:
    """Collects the first page, the sections, and the sentences that are gathered from them.

    `brief` has the first page's sentences, each with its rank and the groups that it is true of.
    `methods` and `findings` make the draft. `group` is the test being written up, if any.
    """

    analysis: Analysis
    front: Section = field(default_factory=lambda: Section("In brief"))
    section: Section = field(default_factory=lambda: Section(""))
    group: str = ""
    brief: dict[str, tuple[Rank, list[str]]] = field(default_factory=dict)
    methods: list[str] = field(default_factory=list)
    findings: dict[str, list[str]] = field(default_factory=dict)

    @property
    def in_doubt(self) -> bool:
        """Whether every result depends on an open question. Trials are judged by outcome."""
        return bool(self.analysis.questions) and self.analysis.kind != "trials"

    @contextmanager
    def first_page(self) -> Iterator[None]:
        """Write on the first page, and not in the section."""
        section, self.section = self.section, self.front
        try:
            yield
        finally:
            self.section = section

    def heading(self, title: str) -> None:
        """Give the section its title. Sections with one title become one."""
        self.section.title, self.section.appendix = title, title.startswith("Appendix")

    def tell(self, sentence: str, rank: Rank = Rank.CAUTION) -> None:
        """Offer a sentence to the first page."""
        if sentence:
            self.brief.setdefault(sentence, (rank, []))[1].append(self.group)

    def draft(self, *sentences: str) -> None:
        """Add to the results in the draft."""
        self.findings.setdefault(self.group, []).extend(filter(None, sentences))

    def conclude(self, finding: str, rank: Rank = Rank.CAUTION) -> None:
        """State a finding both on the first page and in the draft."""
        self.tell(finding, rank)
        self.draft(finding)

    def judge(self, verdict: str, rank: Rank = Rank.VERDICT, *, draft: bool = True) -> None:
        """State a verdict, unless an open question could overturn it."""
        if not self.in_doubt:
            self.tell(verdict, rank)
            self.draft(verdict if draft else "")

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
        """Add a figure by naming a function of ``filedrawer.plot``, which is slow to import."""

        def draw() -> object:
            from filedrawer import plot

            return getattr(plot, function)(*args, **kw)

        code = self.analysis.python_call(f"fd.plot.{function}", args, kw)
        self.section.blocks.append(FigureBlock(self.named(alt), self.named(caption), code, draw))

    def keep_notes(self, *codes: str) -> None:
        """Of the section's notes, keep only the warnings and those with these codes."""
        notes = self.section.notes
        self.section.notes = {n: notes[n] for n in notes if notes[n] or code_of(n) in codes}

    def drop_notes(self, *codes: str) -> None:
        """Drop the notes that the section has put in its own words."""
        notes = self.section.notes
        self.section.notes = {n: notes[n] for n in notes if code_of(n) not in codes}

    def has_room(self, part: str, studies: int) -> bool:
        """Tell whether a plot with a row for each study is feasible, and skip it if not."""
        if reason := too_many(studies):
            self.section.skipped.append(Skipped(part, reason))
        return not reason
