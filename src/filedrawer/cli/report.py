"""``filedrawer report``: a review's table in, a finished analysis out."""

import argparse
import json
import re
from pathlib import Path
from typing import Any

from filedrawer.cli.terminal import tell
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, name_and_values
from filedrawer.report.files import check_target
from filedrawer.report.messages import explain
from filedrawer.report.options import OPTIONS, Form, Spec
from filedrawer.report.pipeline import document_of, make_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's options."""
    add = parser.add_argument
    add(
        "file",
        metavar="FILE",
        help="a spreadsheet or text file with the studies, or a saved review",
    )
    add(
        "-o",
        "--output",
        metavar="PAGE",
        help="the file to write: .html, .docx for Word, or .zip for every figure and table "
        "(default: NAME-report.html)",
    )
    add("--json", action="store_true", help="print the results; write a page only with -o")
    add("-q", "--quiet", action="store_true", help="show no progress or warnings")

    reading, analysis = (parser.add_argument_group(name) for name in ("reading", "analysis"))
    trials = parser.add_argument_group("trials", "Part of an outcome's name will do.")
    for spec in OPTIONS.values():
        group = reading if spec.for_reading else analysis
        if list(spec.kinds) == ["trials"]:
            group = trials
        flag, _ = name_and_values(Option(spec.name))
        how = _how_to_parse(spec)
        purpose = spec.help.replace("%", "%%")
        if how.get("action") == "append":
            purpose += "; may be repeated"
        group.add_argument(f"--{flag}", dest=spec.name, help=purpose, **how)


def _how_to_parse(spec: Spec) -> dict[str, Any]:
    if spec.form is Form.FLAG:
        return {"action": "store_true", "default": None}
    if spec.name == "measure":  # The library checks it, since it may name an outcome too.
        return {"action": "append", "metavar": "{" + ",".join(spec.choices) + "}"}
    by_form: dict[Form, dict[str, Any]] = {
        Form.TEXT: {"choices": spec.choices or None},
        Form.TEXTS: {"action": "append", "choices": spec.choices or None},
        Form.TWO_TEXTS: {"nargs": 2},
        Form.SEED: {"type": int, "default": 1},
        Form.NUMBER: {"type": float},
        Form.POSITIVE: {"type": float},
        Form.PROPORTION: {"type": _number},
        Form.NUMBERS: {"action": "extend", "type": _numbers},
        Form.PROPORTIONS: {"action": "extend", "type": _numbers},
        Form.TEXT_BY_NAME: {"action": "append", "type": _pair},
        Form.TEXTS_BY_NAME: {"action": "append", "type": _pair},
        Form.NUMBER_BY_OUTCOME: {"action": "append", "type": _number_of_outcome},
        Form.TEXT_BY_OUTCOME: {"action": "append", "type": _of_outcome},
        Form.TEXTS_BY_OUTCOME: {"action": "append", "type": _of_outcome},
    }
    return {"metavar": spec.placeholder, **by_form[spec.form]}


def _value_of(spec: Spec, parsed: Any) -> Any:
    """An argument of `make_report`. The flags of a dictionary come as a list of pairs."""
    if parsed is None:
        return None
    if spec.name == "columns":
        return _columns(parsed)
    if spec.name == "measure":
        return _measures(parsed)
    if spec.form in (Form.TEXT_BY_NAME, Form.TEXT_BY_OUTCOME, Form.NUMBER_BY_OUTCOME):
        return dict(parsed)
    if spec.form in (Form.TEXTS_BY_NAME, Form.TEXTS_BY_OUTCOME):
        return {name: [value for key, value in parsed if key == name] for name, _ in parsed}
    return parsed


def run(args: argparse.Namespace) -> int:
    """Make the report. Only the JSON goes to standard output."""
    try:
        _report(args)
    except OSError:
        raise
    except Exception as error:
        raise DataError(explain(error)) from error
    return 0


def _report(args: argparse.Namespace) -> None:
    output = args.output
    if output is None and not args.json:
        output = f"{Path(args.file).stem}-report.html"
    if output is not None:
        check_target(output, Path(args.file).expanduser())  # before the long work, not after
    options = {name: _value_of(spec, getattr(args, name)) for name, spec in OPTIONS.items()}
    report = make_report(args.file, progress=not args.quiet, **options)
    sections = document_of(report).sections
    notes = (note for section in sections for note, warning in section.notes.items() if warning)
    messages = ["warning: " + note for note in notes]
    skipped = (one for section in sections for one in section.skipped)
    messages += [f"skipped: {one.part}. " + one.reason for one in skipped]
    messages += ["question: " + question for question in document_of(report).questions]
    if output is not None:
        import matplotlib

        matplotlib.use("agg")  # no window, whatever the user's own settings
        report.save(output)
        messages.append(f"wrote {output}")
    if not args.quiet:
        for message in messages:
            tell(message)
    if args.json:
        print(json.dumps(report.results, indent=1, allow_nan=False), flush=True)


def _pair(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (sign and name.strip()):
        raise argparse.ArgumentTypeError(f"{text!r} needs a name, an equals sign and a value")
    return name.strip(), value.strip()


def _of_outcome(text: str) -> tuple[str, str]:
    """Divide at the last equals sign, since an outcome may be "Pain relief >= 50%"."""
    _pair(text)
    outcome, _, value = text.rpartition("=")
    return outcome.strip(), value.strip()


def _number_of_outcome(text: str) -> tuple[str, float]:
    outcome, value = _of_outcome(text)
    return outcome, _number(value)


def _measures(texts: list[str]) -> str | dict[str, str]:
    """One measure for all, or else one for each outcome that is named."""
    named = [text for text in texts if "=" in text]
    if not named:
        return texts[-1]
    if len(named) < len(texts):
        raise DataError(Note("Give ", Option("measure"), " once, or name an outcome each time."))
    return {outcome: measure for outcome, _, measure in (one.rpartition("=") for one in named)}


def _columns(pairs: list[tuple[str, str]]) -> dict[str, str]:
    """Also accept ``tp=Hits,fp=Alarms``. A comma that no name follows is part of a header."""
    parts = [part for pair in pairs for part in re.split(r",\s*(?=[a-z]\w*=)", "=".join(pair))]
    columns = dict(map(_pair, parts))
    if len(columns) < len(parts):
        raise DataError(Note(Option("columns"), " gives one name two headers. Choose one."))
    return columns


def _numbers(text: str) -> list[float]:
    return [_number(part) for part in text.split(",")]


def _number(text: str) -> float:
    text = text.strip()
    try:
        return float(f"{text[:-1]}e-2" if text.endswith("%") else text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 0.2 or 20%") from None
