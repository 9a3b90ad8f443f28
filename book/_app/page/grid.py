"""What the page shows of a table: its cells as they were typed, and its rows as they were read."""

import json
from typing import Any

import numpy as np
import pandas as pd
from work import Attempt, Work

from filedrawer.reading import KINDS
from filedrawer.reading.kinds import OFFERED
from filedrawer.report.reading import Reading
from filedrawer.standard.effects import RATIOS
from filedrawer.tables import is_log_ratio, without_facts

#: Each cell is a control of its own, so a long table is shown in parts.
MOST_CELLS, FEWEST_LINES, MOST_LINES = 2500, 20, 200
BLANK_LINES, LINES_AT_FIRST, COLUMNS_IN_VIEW = 3, 8, 8
MOST_FAULTS, MOST_ROWS_READ, MOST_COLUMNS_READ = 12, 500, 12

ROLES = {
    "study": "Study",
    "year": "Year",
    "test": "Test",
    "threshold": "Threshold",
    "tp": "True positives",
    "fp": "False positives",
    "fn": "False negatives",
    "tn": "True negatives",
    "diseased": "With the condition",
    "healthy": "Without the condition",
    "n": "Patients",
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "prevalence": "Prevalence",
    "logit_sens": "Logit sensitivity",
    "logit_spec": "Logit specificity",
    "var_logit_sens": "Variance of logit sensitivity",
    "var_logit_spec": "Variance of logit specificity",
    "cov_sens_spec": "Covariance of the logits",
    "time": "Time",
    "hr": "Hazard ratio",
    "hr_lower": "Its lower limit",
    "hr_upper": "Its upper limit",
    "hr_interval": "Its interval",
    "ln_hr": "Log hazard ratio",
    "se_ln_hr": "SE of log hazard ratio",
    "var_ln_hr": "Variance of log hazard ratio",
    "median_follow_up": "Median follow-up",
}
for _group in ("high", "low"):
    _words = {"n": "Patients", "surv": "Survival"}
    _words |= {"var_surv": "Variance of survival", "se_surv": "SE of survival"}
    ROLES |= {f"{role}_{_group}": f"{text}, {_group} marker" for role, text in _words.items()}
_OF_AN_EFFECT = {"y": "Effect", "se": "Standard error", "var": "Variance"}
_OF_AN_EFFECT |= {"lower": "Lower limit", "upper": "Upper limit", "ci": "Interval"}
for _j in "12":
    ROLES |= {f"{role}{_j}": f"{text}, outcome {_j}" for role, text in _OF_AN_EFFECT.items()}
ROLES |= _OF_AN_EFFECT | {"outcome": "Outcome", "comparison": "Comparison", "arm": "Arm"}
ROLES |= {"measure": "Effect measure", "risk": "Risk of a gap", "reason": "Reason for a gap"}
for _role, _text in {"events": "Events", "n": "Patients", "mean": "Mean", "sd": "SD"}.items():
    ROLES |= {_role: _text, f"{_role}_t": f"{_text}, treatment", f"{_role}_c": f"{_text}, control"}
for _role, _text in {"nonevents": "No event", "se": "SE of the mean"}.items():
    ROLES |= {f"{_role}_t": f"{_text}, treatment", f"{_role}_c": f"{_text}, control"}

_REASONS = {
    "excluded": "its study is excluded",
    "missing": "figures are missing",
    "zeros": "every count is 0",
    "one_arm": "it has only one group",
    "total": "it is a total",
    "text": "it holds no figures",
    "label_only": "it holds no figures",
    "blank_filter": "the column that chooses the rows is blank",
}


def describe(work: Work, line: int, column: int) -> dict[str, Any] | None:
    """The part of the grid that has this line, wide enough to have this column."""
    attempt = work.attempt()
    if attempt.sheet is None:
        return None
    used = max([len(attempt.columns), *map(len, attempt.lines.values())])
    width, last = max(used, column + 1, 2), max(attempt.lines, default=0)
    size = min(max(MOST_CELLS // max(used, 1), FEWEST_LINES), MOST_LINES)
    first = max(min(line, last + 1) - 1, 0) // size * size + 1
    end = max(last + BLANK_LINES, LINES_AT_FIRST)
    lines = [*range(first, end + 1 if last < first + size else first + size)]
    if 0 < attempt.header_line < first:
        lines.insert(0, attempt.header_line)
    starts = sorted({(at - 1) // size * size + 1 for at in [*attempt.lines, first]})
    chosen = {
        one: name.removeprefix("columns:")
        for name, one in work.answers.items()
        if name.startswith("columns:")
    }
    columns = [
        {"header": one.header, "role": chosen.get(one.header, one.role)} for one in attempt.columns
    ]
    faults = _faults(attempt)
    return {
        "roles": _roles(attempt, {one["role"] for one in columns}),
        "columns": columns + [None] * (width - len(columns)),
        "rows": [_row(work, attempt, at, width, faults.get(at, {})) for at in lines],
        "parts": [
            (at, f"{at - attempt.shift} to {max(min(at + size - 1, last), at) - attempt.shift}")
            for at in starts
        ],
        "first": first,
        "faults": [
            {"line": at, "column": j, "text": f"Go to {attempt.place(at)}, {_name(attempt, j)}"}
            for at, j in [(at, j) for at in faults for j in faults[at]][:MOST_FAULTS]
        ],
        "newRow": {"line": last + 1, "column": 0},
        "newColumn": {"line": attempt.header_line or first, "column": used},
    }


def _name(attempt: Attempt, column: int) -> str:
    return attempt.columns[column].header


def _faults(attempt: Attempt) -> dict[int, dict[int, str]]:
    """What is wrong, by line and column. A fault of a whole row goes in its first."""
    position = {one.header: j for j, one in enumerate(attempt.columns)}
    faults: dict[int, dict[int, str]] = {}
    for one in attempt.account.faults if attempt.account else ():
        text = f"{one.found}{one.problem}."
        of_line = faults.setdefault(one.row + attempt.shift, {})
        of_line[position.get(one.header, 0)] = text[0].upper() + text[1:]
    return faults


def _roles(attempt: Attempt, shown: set[str]) -> list[tuple[str, list[tuple[str, str]]]]:
    """The roles on offer: those of the table's kind, and then, until it is read, the others."""
    own = dict.fromkeys([*(attempt.account.roles if attempt.account else ()), *sorted(shown)])
    groups = {"": [role for role in own if role]}
    for kind, roles in OFFERED.items() if attempt.refusal else ():
        groups[f"For {KINDS[kind]}"] = [role for role in roles if role not in own]
        own |= dict.fromkeys(roles)
    return [
        (title, [(role, ROLES.get(role, role)) for role in roles])
        for title, roles in groups.items()
        if roles
    ]


def _row(work: Work, attempt: Attempt, line: int, width: int, faults: dict[int, str]) -> dict:
    """A line's cells. `counted` is None if it has no tick, and `why` says what is amiss."""
    cells = attempt.lines.get(line, [])
    unticked = attempt.row(line) in work.answers.get("exclude", ())
    reason = attempt.left_out.get(line, "")
    why = f"Left out: {_REASONS.get(reason, reason)}." if reason and not unticked else ""
    if line in attempt.body and not _is_chosen(work, attempt, cells):
        why = "Not among the rows chosen."
    is_study = line in attempt.body and (sum(map(bool, cells)) > 1 or bool(faults))
    has_tick = unticked or (is_study and not why)
    is_wide = width > COLUMNS_IN_VIEW  # so the study is named again, where it cannot scroll away
    return {
        "line": line,
        "number": line - attempt.shift,
        "place": attempt.place(line) if line in attempt.body else attempt.row(line),
        "study": attempt.label(line) if line in attempt.body and is_wide else "",
        "cells": cells + [""] * (width - len(cells)),
        "look": _look(attempt, line, unticked or bool(why)),
        "counted": not unticked if has_tick else None,
        "faults": [*faults],
        "why": " ".join(faults.values()) or why,
    }


def _look(attempt: Attempt, line: int, is_left_out: bool) -> str:
    if line <= attempt.header_line:
        return "headers" if line == attempt.header_line else "title"
    return "left-out" if is_left_out else ""


def _is_chosen(work: Work, attempt: Attempt, cells: list[str]) -> bool:
    """Tell a row that a choice of rows passes over. A blank cell may continue the one above."""
    header, value = json.loads(work.answers.get("where", "[null, null]"))
    for column, text in zip(attempt.columns, cells, strict=False):
        of_tests = work.answers.get("where:test") if column.role == "test" else None
        wanted = value if column.header == header else of_tests
        if wanted and text and text.casefold() != str(wanted).casefold():
            return False
        comparison = work.answers.get("comparison") if column.role == "comparison" else None
        if comparison and text and not f"{comparison}: ".startswith(f"{text}: "):
            return False
    return True


def first_chosen(work: Work) -> int:
    """The first line that no choice of rows passes over."""
    attempt = work.attempt()
    return next((at for at, cells in attempt.body.items() if _is_chosen(work, attempt, cells)), 1)


def as_read(reading: Reading) -> dict[str, Any]:
    """The rows that will be analysed. A ratio is shown as one, though its logarithm is used."""
    frame = without_facts(reading.frame).iloc[:MOST_ROWS_READ, :MOST_COLUMNS_READ].copy()
    headers = {name: ROLES.get(name, name) for name in frame}
    if reading.kind == "survival" and "ln_hr" in frame:
        frame["ln_hr"], headers["ln_hr"] = np.exp(frame["ln_hr"]), ROLES["hr"]
    if reading.kind == "trials":
        ratios = frame["measure"].isin(RATIOS)
        frame.loc[ratios, "y"] = np.exp(frame["y"][ratios])
        headers["se"] = "SE (for a ratio, of its logarithm)"
    for j in "12":
        if is_log_ratio(reading.frame, f"y{j}"):
            frame[f"y{j}"] = np.exp(frame[f"y{j}"])
            headers |= {f"y{j}": f"Ratio, outcome {j}", f"se{j}": "SE of its logarithm"}
    title = f"The {len(reading.frame):,} rows as they will be analysed"
    if len(frame) < len(reading.frame):
        title += f" (the first {MOST_ROWS_READ})"
    return {
        "title": title,
        "headers": [*headers.values()],
        "rows": [[*map(_figure, row)] for row in frame.to_numpy(object).tolist()],
    }


def _figure(value: object) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.4g}"
    return str(value)
