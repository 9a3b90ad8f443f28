"""A report as plain data that is valid JSON."""

from collections.abc import Mapping
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.document.blocks import Document, Section
from filedrawer.report.messages import for_reader
from filedrawer.report.provenance import Provenance
from filedrawer.tables import without_facts
from filedrawer.tables.questions import open_questions

#: Raised when a key is removed or changes its meaning, but not when one is added.
FORMAT_VERSION = 1


def results_of(analysis: Analysis, document: Document, provenance: Provenance) -> dict[str, Any]:
    """The JSON. Its ``results`` are the tables and numbers among the Python lines' variables."""
    stages, analysis = analysis.stages, analysis.completed()
    unseen = Section("Further results for the JSON")
    asked = Section("Open questions", notes=dict.fromkeys(document.questions, True))
    printed = "\n".join(note for section in document.sections for note in section.notes)
    printed += "\n".join(open_questions(stages[0].notes))  # Each is listed below, or is settled.
    for stage in (*stages, *analysis.stages):
        lead = f"{stage.group}: " if stage.group else ""
        unseen.notes |= {lead + n: warns for n, warns in stage.notes.items() if n not in printed}
    unseen.skipped = [one for stage in analysis.stages for one in stage.skipped]
    numbers, origin = _numbers(analysis.variables), document.origin
    if "groups" in analysis.used:
        # Version 1 gave each group of thresholds numbered keys, such as ``reported_2``.
        numbers = (numbers if analysis.kind == "thresholds" else _numbers(analysis.results())) | {
            "tests": {
                name: _numbers(analysis.of_group(name).results())
                for name in analysis.used["groups"]
            }
        }
    results = {
        "format": "filedrawer-report",
        "format_version": FORMAT_VERSION,
        "kind": analysis.kind,
        "source": {
            "name": provenance.name,
            "sha256": provenance.sha256,
            "rows": len(analysis["studies"]),
            "origin": origin.text if origin else None,
            "caveat": bool(origin and origin.caveat),
        },
        "options": analysis.used,
        "seed": analysis.seed,
        "versions": provenance.versions,
        "questions": [
            {"key": one.key, "text": one, "choices": one.choices, "outcomes": one.outcomes}
            for one in document.questions
        ],
        "results": numbers,
        "notes": [
            {"section": section.title, "text": text, "warning": warning}
            for section in (asked, *document.sections, unseen)
            for text, warning in section.notes.items()
        ],
        "skipped": [
            {"section": section.title, **skipped._asdict()}
            for section in (*document.sections, unseen)
            for skipped in section.skipped
        ],
        "paragraph": document.paragraph.text,
        "references": document.paragraph.references,
        "python": analysis.script,
    }
    return {key: plain(value) for key, value in results.items()}


def _numbers(variables: Mapping[str, Any]) -> dict[str, Any]:
    data = (pd.DataFrame, pd.Series, dict, list, float, bool, np.generic)
    return {name: value for name, value in variables.items() if isinstance(value, data)}


def plain(value: Any) -> Any:
    """Convert tables to lists and dictionaries, and what is missing or infinite to ``None``."""
    if isinstance(value, pd.DataFrame):
        value = without_facts(value)
        if isinstance(value.index, pd.MultiIndex):
            return plain(value.reset_index().to_dict("records"))
        numbered = pd.api.types.is_integer_dtype(value.index.dtype)
        return plain(value.to_dict("records") if numbered else value.to_dict("index"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or value is pd.NA or (isinstance(value, float) and not isfinite(value)):
        return None
    if isinstance(value, str):
        return for_reader(value)
    return value if isinstance(value, int | float) else str(value)
