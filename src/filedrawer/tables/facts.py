"""What a reader has learnt about a table, and how that travels with a plain DataFrame.

A fact that an analysis depends on is a column, which survives ``merge``, ``concat`` and a round
trip through CSV. Such a column is there only when its fact applies. Notes, the names of two
outcomes and the credit for a shipped data set ride in ``DataFrame.attrs``, which pandas may drop at
any step, so no result depends on them.
"""

from collections.abc import Iterable

import pandas as pd

from filedrawer.tables.cells import text_of

NOTES, CREDIT, OUTCOMES = "notes", "credit", "outcomes"
ROW_OF_STUDY = "row_of_study"
LOG_RATIO = {"y1": "y1_is_log_ratio", "y2": "y2_is_log_ratio"}
KEEP_ZERO = "keep_zero_variance"
SIMULATED, RECONSTRUCTED = "is_simulated", "is_reconstructed"
FLAGS = (KEEP_ZERO, SIMULATED, RECONSTRUCTED)  # true or false, row by row
FACTS = (ROW_OF_STUDY, *LOG_RATIO.values(), *FLAGS)


def carried_notes(frame: pd.DataFrame) -> tuple[str, ...]:
    """Return the notes that a reader or an earlier check left on a frame."""
    notes = frame.attrs.get(NOTES, ())
    notes = notes if isinstance(notes, tuple | list) else ()
    return tuple(note if isinstance(note, str) else str(note) for note in notes)


def without_facts(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the table without the columns of facts, which are no covariates."""
    facts = [name for name in frame.columns.tolist() if name in FACTS]
    return frame.drop(columns=facts) if facts else frame


def repeats_among(labels: Iterable[object], studies: Iterable[object]) -> dict[str, str]:
    """Map each label such as "Lee (2)" to its study. A row relabelled since stands alone."""
    pairs = zip(map(text_of, labels), map(text_of, studies), strict=True)
    return {label: study for label, study in pairs if study and label.startswith(f"{study} (")}


def original_labels(frame: pd.DataFrame) -> list[str]:
    """Return the study of each row, as labelled before repeats were told apart."""
    labels = frame["study"].tolist()
    repeats = repeats_among(labels, frame[ROW_OF_STUDY]) if ROW_OF_STUDY in frame else {}
    return [repeats.get(label, label) for label in labels]


def as_typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the table with its repeated labels as they were typed."""
    if "study" not in frame or ROW_OF_STUDY not in frame:
        return frame
    return frame.assign(study=original_labels(frame)).drop(columns=ROW_OF_STUDY)


def is_log_ratio(frame: pd.DataFrame, effect: str) -> bool:
    """Tell whether "y1" or "y2" of a checked table is the logarithm of a ratio."""
    return LOG_RATIO[effect] in frame
