"""Sections in their final form: nothing said twice, and the gravest notes first."""

from filedrawer.notes import code_of, listing
from filedrawer.report.analyse.run import Stage
from filedrawer.report.document.blocks import Section

#: Codes of the notes that come first in their section, the gravest at the front.
FIRST = (
    "not_converged",
    "same_people",
    "same_totals",
    "doubtful_mapping",
    "left_out",
    "counts_rounded",
)

#: Codes of the notes that concern a statistician alone.
TECHNICAL = {
    "approximation",
    "covariances_shrunk",
    "errors_imputed",
    "held_as_known",
    "paired",
    "survival_moved",
    "tests_pooled",
    "zero_cells",
}


def merge_sections(written: list[tuple[Stage, Section]]) -> list[Section]:
    """Join the groups' sections that share a title. A note names the groups that it concerns."""
    merged: dict[str, Section] = {}
    concerns: dict[tuple[str, str], list[str]] = {}
    for stage, section in written:
        whole = merged.setdefault(section.title, Section(section.title, appendix=section.appendix))
        whole.blocks += [block for block in section.blocks if block not in whole.blocks]
        lead = f"{stage.group}: " if stage.group else ""
        whole.skipped += [one._replace(part=lead + one.part) for one in section.skipped]
        for note, warning in section.notes.items():
            whole.notes[note] = warning or whole.notes.get(note, False)
            concerns.setdefault((section.title, note), []).append(stage.about)
    for title, whole in merged.items():
        names = (listing(filter(None, concerns[title, note])) for note in whole.notes)
        whole.notes = {
            (f"{name}: " + note if name else note): warning
            for name, (note, warning) in zip(names, whole.notes.items(), strict=True)
        }
    return list(merged.values())


def rank_notes(sections: list[Section]) -> list[Section]:
    """Sort each section's notes, and return the appendix, if any, that takes the technical ones."""
    appendix = Section("Appendix: technical notes", appendix=True)
    for section in sections:
        notes, section.notes = section.notes, {}
        for note in sorted(notes, key=lambda note: (_place(note), not notes[note])):
            if code_of(note) in TECHNICAL:
                appendix.notes[note] = False
            else:
                section.notes[note] = notes[note]
    return [appendix] if appendix.notes else []


def _place(note: str) -> int:
    return FIRST.index(code_of(note)) if code_of(note) in FIRST else len(FIRST)
