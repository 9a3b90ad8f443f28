"""A report's words: its first page, a draft, and a section for each stage of the analysis.

The module for each kind of table has ``read_back``, ``first_page``, and ``SECTIONS``: the function
that writes each topic, in the order in which they are printed.
"""

import re
from collections.abc import Callable

from filedrawer.reading import KINDS
from filedrawer.report.analyse.analysis import Analysis, Skipped
from filedrawer.report.document import contents, outcomes, studies, survival, thresholds, trials
from filedrawer.report.document.answer import closing_words
from filedrawer.report.document.blocks import CodeBlock, Document, QuotationBlock, Section
from filedrawer.report.document.ranking import merge_sections, rank_notes
from filedrawer.report.document.references import cited_in
from filedrawer.report.document.writer import Writer
from filedrawer.report.messages import explain, for_reader
from filedrawer.report.provenance import Provenance

_BY_KIND = {
    "studies": studies,
    "thresholds": thresholds,
    "survival": survival,
    "outcomes": outcomes,
    "trials": trials,
}


def compose(analysis: Analysis, provenance: Provenance, spell: Callable[[str], str]) -> Document:
    """Write up the stages that the analysis holds, which need not be all that it will have."""
    writer, kind, written = Writer(analysis), _BY_KIND[analysis.kind], []
    topics = {"table": contents.describe, **kind.SECTIONS}
    rows = contents.analysed_rows(analysis)
    writer.front.blocks.append(contents.headline(analysis, rows))
    writer.front.blocks.append("As read: " + kind.read_back(analysis, rows))
    for stage in sorted(analysis.stages, key=lambda stage: list(topics).index(stage.topic)):
        writer.section = Section(stage.topic, [], [*stage.skipped], {**stage.notes})
        writer.group = stage.group
        _write(topics[stage.topic], writer, analysis.of_group(stage.group))
        written.append((stage.group, writer.section))
    writer.group = ""
    with writer.first_page():
        _write(kind.first_page, writer, analysis)
    sections = merge_sections(written)
    paragraph = _draft(writer, analysis, provenance)
    advice = "Edit this draft: it knows your numbers, but not your question or your studies."
    advice += " Square brackets mark what you must settle." * ("[" in paragraph.text)
    further, technical = closing_words(writer), rank_notes([writer.front, *sections])
    return Document(
        title=provenance.name,
        subject=f"Meta-analysis of {KINDS[analysis.kind]}",
        origin=provenance.origin,
        sections=[
            writer.front,
            *further,
            Section("Draft methods and results", [advice, paragraph]),
            *(one for one in sections[1:] if one.blocks or one.notes or one.skipped),
            *technical,
            sections[0],
            _how_to_repeat(analysis, provenance),
        ],
        paragraph=paragraph,
        questions=analysis.questions,
        doubt=_doubt(analysis),
        spell=spell,
    )


def _doubt(analysis: Analysis) -> str:
    """What the open questions mean for the rest of the report."""
    if not analysis.questions:
        return ""
    return (
        "The figures below rest on our guess at how to read your table. No verdict, conclusion or "
        "draft that depends on a guess is given until you settle it."
    )


def _write(write: Callable[[Writer, Analysis], None], writer: Writer, analysis: Analysis) -> None:
    try:
        write(writer, analysis)
    except Exception as error:  # One faulty sentence must not cost the reader the rest.
        writer.section.skipped.append(Skipped("The rest of this section", explain(error)))


def _draft(writer: Writer, analysis: Analysis, provenance: Provenance) -> QuotationBlock:
    """A paragraph of methods, one of results for each group, and one for what they share."""
    caveat = [provenance.origin.text] if provenance.origin and provenance.origin.caveat else []
    software = f"Analyses used filedrawer {provenance.versions['filedrawer']}."
    paragraphs = [[*caveat, *dict.fromkeys(writer.methods), software]]
    if writer.in_doubt:
        paragraphs.append(["[The results are drafted once you have settled the open questions.]"])
    else:
        for group in [*analysis.used.get("groups", ()), ""]:
            if found := writer.findings.get(group):
                paragraphs.append([f"{group}.", *found] if group else found)
    text = "\n\n".join(" ".join(map(for_reader, sentences)) for sentences in paragraphs)
    text = re.sub(r" *\n *", "\n", text)
    return QuotationBlock(text, cited_in(text))


def _how_to_repeat(analysis: Analysis, provenance: Provenance) -> Section:
    software = ", ".join(f"{name} {version}" for name, version in provenance.versions.items())
    return Section(
        "Appendix: repeat this analysis",
        [
            CodeBlock(analysis.script),
            f"Seed: {analysis.seed}. Versions: {software}. "
            f"SHA-256 of the file: {provenance.sha256}",
        ],
        appendix=True,
    )
