"""A Sphinx extension that writes the sample reports to which the chapters link."""

import sys
from pathlib import Path

from chapters import ROOT, wanted
from sphinx.application import Sphinx


def write_reports(app: Sphinx, failure: Exception | None) -> None:
    """Put a report of each kind in the folder ``reports``, beside the chapters' pages."""
    linked = any("reports/" in path.read_text(encoding="utf-8") for path in wanted().values())
    if failure or app.builder.format != "html" or not linked:
        return
    sys.path.append(str(ROOT / "book" / "_app" / "page"))
    from controls import in_words

    from filedrawer.display.upload_form import HEADERS, sample_report
    from filedrawer.report.pipeline import document_of

    folder = Path(app.outdir, "book", "reports")
    folder.mkdir(parents=True, exist_ok=True)
    for kind in HEADERS:
        report = sample_report(kind)
        document_of(report).spell = in_words  # Its readers go on to the page, not to the command.
        report.save(folder / f"{kind}.html")


def setup(app: Sphinx) -> dict[str, bool]:
    """Register the extension."""
    app.connect("build-finished", write_reports)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
