"""``filedrawer report``: a review's table in, a finished analysis out."""

import argparse
import json
import re
from pathlib import Path

from filedrawer.cli.terminal import tell
from filedrawer.errors import DataError
from filedrawer.notes import Note, Option

_PASSED_ON = [
    "kind",
    "sheet",
    "encoding",
    "ratio",
    "exclude",
    "counts",
    "subgroup",
    "prevalence",
    "min_sensitivity",
    "min_specificity",
    "tipping",
    "measure",
    "curve",
    "beta_max",
    "normal_model",
    "time",
    "censoring_rate",
    "likelihood",
    "priors",
    "comparison",
    "split",
    "outcomes",
    "harms",
    "pair",
]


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

    add = parser.add_argument_group("reading").add_argument
    kinds = ["studies", "thresholds", "survival", "outcomes", "trials"]
    add("--kind", choices=kinds, help="the kind of table (default: recognised)")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add(
        "--columns",
        action="append",
        type=_pair,
        metavar="NAME=HEADER",
        help="say what a header means, as in tp=Hits; may be repeated",
    )
    add(
        "--where",
        action="append",
        type=_pair,
        metavar="COLUMN=VALUE",
        help="keep only these rows, as in test=CRP; may be repeated",
    )
    add("--exclude", action="append", metavar="STUDY", help="leave a study out; may be repeated")
    add(
        "--counts",
        choices=["exact", "nearest"],
        help="nearest accepts figures that fit no table of whole counts (default: exact)",
    )
    add(
        "--answers",
        action="append",
        type=_pair,
        metavar="KEY=CHOICE",
        help="answer one of the reader's questions; may be repeated",
    )
    add("--encoding", help="the code page of a text file, such as cp1250")
    add("--ratio", action="append", choices=["y1", "y2"], help="an outcome that is a ratio")

    add = parser.add_argument_group("analysis").add_argument
    add("--subgroup", metavar="COLUMN", help="groups or tests to compare, or a quantity")
    add(
        "--prevalence",
        action="extend",
        type=_numbers,
        metavar="P[,P...]",
        help="for the summary of findings, as in 0.05,0.2 or 5%%,20%%",
    )
    for measure in ("sensitivity", "specificity"):
        purpose = f"the lowest {measure} that would be of use, as in 0.8 or 80%%"
        add(f"--min-{measure}", type=_number, metavar="VALUE", help=purpose)
    add(
        "--tipping",
        action="extend",
        type=_numbers,
        metavar="VALUE",
        help="the lowest acceptable value of --measure; for two outcomes, the effect that matters",
    )
    measures = ["sauc", "sensitivity", "specificity", "rr", "or", "rd", "md", "smd", "hr", "ratio"]
    add("--measure", choices=measures, help="what --tipping is a value of; for trials, the effect")
    add("--curve", choices=["sroc", "hsroc"], help="the summary curve (default: hsroc)")
    add(
        "--beta-max",
        type=float,
        metavar="BOUND",
        help="the steepest selection that is allowed (default: 2; for survival, 5)",
    )
    appendix = "add the normal selection model of Zhou et al. as an appendix"
    add("--normal-model", action="store_true", default=None, help=appendix)
    add("--time", type=float, help="for survival (default: the time that most studies report)")
    add("--censoring-rate", type=float, metavar="RATE", help="for survival with no follow-up")
    add("--likelihood", choices=["conditional", "full"], help="for two outcomes")
    add("--priors", choices=["scaled", "paper"], help="for two outcomes (default: scaled)")
    add("--seed", type=int, default=1, help="for imputation and sampling (default: %(default)s)")

    about = "All but --comparison and --pair may be repeated. Part of an outcome's name will do."
    add = parser.add_argument_group("trials", about).add_argument
    add("--comparison", help="its number or name; with a row for each arm, the control")
    add("--split", action="append", metavar="TRIAL", help="its shared arm was divided between rows")
    detail = "an outcome to give in detail; for a table of two outcomes, what to call each"
    add("--outcomes", action="append", metavar="OUTCOME", help=detail)
    add("--harms", action="append", metavar="OUTCOME", help="an outcome that is a harm")
    for flag, value, purpose in (
        ("--better", "WAY", "the better direction: higher or lower"),
        ("--innocent", "TRIAL", "a gap that hides nothing; * means all, unclear those so rated"),
    ):
        add(flag, action="append", type=_of_outcome, metavar=f"OUTCOME={value}", help=purpose)
    add("--pair", nargs=2, metavar="OUTCOME", help="two outcomes to fit jointly with ABSORB")


def run(args: argparse.Namespace) -> int:
    """Make the report. Only the JSON goes to standard output."""
    from filedrawer.report.messages import explain

    try:
        _report(args)
    except OSError:
        raise
    except Exception as error:
        raise DataError(explain(error)) from error
    return 0


def _report(args: argparse.Namespace) -> None:
    from filedrawer.report.files import check_target
    from filedrawer.report.pipeline import document_of, make_report

    output = args.output
    if output is None and not args.json:
        output = f"{Path(args.file).stem}-report.html"
    if output is not None:
        check_target(output, Path(args.file).expanduser())  # before the long work, not after
    report = make_report(
        args.file,
        columns=_columns(args.columns or []) or None,
        where=_gathered(args.where),
        answers=dict(args.answers or ()) or None,
        better=dict(args.better or ()) or None,
        innocent=_gathered(args.innocent),
        rng=args.seed,
        progress=not args.quiet,
        **{name: getattr(args, name) for name in _PASSED_ON},
    )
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


def _gathered(pairs: list[tuple[str, str]] | None) -> dict[str, list[str]] | None:
    """The values that a repeated flag gave to each name."""
    return {name: [v for n, v in pairs if n == name] for name, _ in pairs} if pairs else None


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
