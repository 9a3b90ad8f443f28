"""A report's words: its first page, a draft, and a section for each stage of the analysis.

The module for each kind of table has ``write``, which takes that kind's result.
"""

import re
from collections.abc import Callable

from filedrawer.reading import KINDS
from filedrawer.report.analyse import AnyResult
from filedrawer.report.analyse.outcomes import OutcomesResult
from filedrawer.report.analyse.run import Run
from filedrawer.report.analyse.studies import StudiesResult
from filedrawer.report.analyse.survival import SurvivalResult
from filedrawer.report.analyse.thresholds import ThresholdsResult
from filedrawer.report.analyse.trials import TrialsResult
from filedrawer.report.document import contents, outcomes, studies, survival, thresholds, trials
from filedrawer.report.document.answer import closing_words
from filedrawer.report.document.blocks import (
    CodeBlock,
    Document,
    FigureBlock,
    QuotationBlock,
    Section,
)
from filedrawer.report.document.ranking import merge_sections, rank_notes
from filedrawer.report.document.references import cited_in
from filedrawer.report.document.writer import Writer
from filedrawer.report.messages import for_reader
from filedrawer.report.provenance import Provenance
from filedrawer.report.reading import Reading

_DOUBT = (
    "The figures below rest on our guess at how to read your table. No verdict, conclusion or "
    "draft that depends on a guess is given until you settle it."
)


def compose(
    reading: Reading,
    run: Run,
    result: AnyResult,
    provenance: Provenance,
    spell: Callable[[str], str],
) -> Document:
    """Write up a result, which need not yet have its slow parts."""
    # A question on trials may concern only some outcomes, so each of those is judged alone.
    writer = Writer(run, in_doubt=bool(result.questions) and reading.kind != "trials")
    contents.write(writer, reading, result)
    match result:
        case StudiesResult():
            studies.write(writer, result)
        case SurvivalResult():
            survival.write(writer, result)
        case ThresholdsResult():
            thresholds.write(writer, result)
        case OutcomesResult():
            outcomes.write(writer, result)
        case TrialsResult():
            trials.write(writer, result, reading.account)
    what_was_read, *sections = merge_sections(writer.written)
    paragraph = _draft(writer, result, provenance)
    advice = "Edit this draft: it knows your numbers, but not your question or your studies."
    if "[" in paragraph.text:
        advice += " Square brackets mark what you must settle."
    what = "studies of two groups" if reading.account.observational else KINDS[reading.kind]
    further = closing_words(writer, result.groups)
    technical = rank_notes([writer.front, what_was_read, *sections])
    document = Document(
        title=provenance.name,
        subject=f"Meta-analysis of {what}",
        origin=provenance.origin,
        sections=[
            writer.front,
            *further,
            Section("Draft methods and results", [advice, paragraph]),
            *(one for one in sections if one.blocks or one.notes or one.skipped),
            *technical,
            what_was_read,
        ],
        paragraph=paragraph,
        questions=result.questions,
        doubt=_DOUBT,
        spell=spell,
    )
    document.sections.append(_how_to_repeat(run, document, provenance))
    return document


def _draft(writer: Writer, result: AnyResult, provenance: Provenance) -> QuotationBlock:
    """A paragraph of methods, one of results for each group, and one for what they share."""
    caveat = [provenance.origin.text] if provenance.origin and provenance.origin.caveat else []
    software = f"Analyses used filedrawer {provenance.versions['filedrawer']}."
    paragraphs = [[*caveat, *dict.fromkeys(writer.methods), software]]
    if writer.in_doubt:
        paragraphs.append(["[The results are drafted once you have settled the open questions.]"])
    else:
        for group in [*result.groups, ""]:
            if found := writer.findings.get(group):
                paragraphs.append([f"{group}.", *found] if group else found)
    text = "\n\n".join(" ".join(map(for_reader, sentences)) for sentences in paragraphs)
    text = re.sub(r" *\n *", "\n", text)
    return QuotationBlock(text, cited_in(text))


def _how_to_repeat(run: Run, document: Document, provenance: Provenance) -> Section:
    section = Section("Appendix: repeat this analysis", [CodeBlock(str(run.script))], appendix=True)
    blocks = (block for one in document.numbered() for block in one.blocks)
    if lines := [f"{one.code}  # {one.label}" for one in blocks if isinstance(one, FigureBlock)]:
        section.blocks += ["These lines then draw the figures.", CodeBlock("\n".join(lines))]
    software = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    section.blocks.append(
        f"Seed: {run.seed}. Versions: {software}. SHA-256 of the file: {provenance.sha256}"
    )
    return section
