"""Read a file, run the analysis that suits it, and hand back the report."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from filedrawer.checks import check_whole
from filedrawer.reading import Kind, Source
from filedrawer.report.analyse import AnyResult, analyse
from filedrawer.report.analyse.run import Run
from filedrawer.report.document import compose
from filedrawer.report.document.blocks import Document, FigureBlock, TableBlock
from filedrawer.report.files import ZIPPED, check_target, write_whole
from filedrawer.report.messages import for_reader
from filedrawer.report.options import OPTIONS, divide
from filedrawer.report.provenance import provenance_of
from filedrawer.report.reading import Reading, read
from filedrawer.report.results import plain, results_of
from filedrawer.report.review import member_of
from filedrawer.report.settings import ReportSettings
from filedrawer.tables.questions import open_questions

if TYPE_CHECKING:
    from filedrawer.report.figures import Picture

SAVE_FRAME = (
    "# First save your DataFrame in the working folder: table.to_csv({name!r}, index=False)"
)
_READERS = {
    "studies": "fd.read_studies",
    "thresholds": "fd.read_studies",
    "survival": "fd.read_survival",
    "outcomes": "fd.read_outcomes",
    "trials": "fd.read_trials",
}


class Report:
    """The result of `make_report`. As the last line of a notebook cell, it shows the page.

    Attributes
    ----------
    results : dict
        What ``filedrawer report --json`` prints. It holds a few results that no page shows, which
        are fitted when it is first read.
    """

    def __init__(
        self,
        document: Document,
        results: Callable[[], dict[str, Any]],
        source: Path | None,
        on_step: Callable[[str], None],
    ) -> None:
        self._results, self._document = results, document
        self._source, self._on_step = source, on_step
        self._pictures: dict[str, Picture] = {}

    @cached_property
    def results(self) -> dict[str, Any]:
        """The JSON."""
        return self._results()

    @cached_property
    def html(self) -> str:
        """The page. Its figures are drawn when it is first asked for."""
        return bytes_of(self, ".html").decode()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report whole, or not at all, in the format that the name asks for.

        ``.docx`` gives a Word file. ``.zip`` gives every figure as SVG and 300-dpi PNG, and every
        table as CSV. The ending of another format, such as ``.pdf``, is refused, and any other
        name gives the web page. It may replace a web page, or a Word or zip report that has not
        been edited, but no other file.
        """
        target = check_target(path, self._source)
        suffix = target.suffix.lower()
        write_whole(target, bytes_of(self, suffix) if suffix in ZIPPED else self.html.encode())

    def __repr__(self) -> str:
        document, origin = self._document, self._document.origin
        parts = [
            f"Report on {document.title}",
            *([origin.text] if origin and origin.caveat else []),
        ]
        if document.questions:  # with their options as Python's user would type them
            parts += [_wrapped(text) for text in (document.doubt, *document.questions)]
        for block in document.sections[0].blocks:
            if isinstance(block, TableBlock):
                parts.append(block.text())
            elif isinstance(block, str):
                parts.append(_wrapped(for_reader(block)))
        parts += [_wrapped(for_reader(text)) for text in document.alerts()]
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        from filedrawer.report.html import framed

        return framed(self.html, self._document.title)


def _wrapped(text: str) -> str:
    return fill(text, break_on_hyphens=False, break_long_words=False)


def bytes_of(report: Report, suffix: str) -> bytes:
    """A report as the content of a ".html", ".docx" or ".zip" file. Each figure is drawn once."""
    report._on_step("Drawing the figures")
    from filedrawer.report import archive, figures, html, word

    def draw(figure: FigureBlock) -> figures.Picture:
        if figure.label not in report._pictures:
            report._pictures[figure.label] = figures.Picture(figure)
        return report._pictures[figure.label]

    render = {".html": html.render, ".docx": word.render, ".zip": archive.render}[suffix]
    return render(report._document, draw)


def document_of(report: Report) -> Document:
    """A report's document, for the library's own shells: its notes still hold their options."""
    return report._document


def make_report(
    source: Source | pd.DataFrame,
    *,
    name: str | None = None,
    kind: Kind | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    ratio: str | Sequence[str] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    exclude: str | Sequence[str] | None = None,
    counts: str | None = None,
    comparison: str | int | None = None,
    split: str | Sequence[str] | None = None,
    answers: Mapping[str, str] | None = None,
    subgroup: str | None = None,
    thresholds: float | Iterable[float] | None = None,
    prevalence: float | Iterable[float] | None = None,
    min_sensitivity: float | None = None,
    min_specificity: float | None = None,
    tipping: float | Iterable[float] | None = None,
    measure: str | Mapping[str, str] | None = None,
    curve: str | None = None,
    beta_max: float | None = None,
    normal_model: bool | None = None,
    time: float | None = None,
    censoring_rate: float | None = None,
    likelihood: str | None = None,
    priors: str | None = None,
    outcomes: str | Sequence[str] | None = None,
    model: str | None = None,
    smallest_effect: Mapping[str, float] | None = None,
    better: Mapping[str, str] | None = None,
    harms: str | Sequence[str] | None = None,
    innocent: Mapping[str, str | Sequence[str]] | None = None,
    withheld: Mapping[str, str | Sequence[str]] | None = None,
    pair: Sequence[str] | None = None,
    rng: int | np.random.Generator | None = 1,
    progress: bool = False,
) -> Report:
    """Analyse a review's table from start to finish, as ``filedrawer report`` does.

    Warnings become notes in the report. A part that cannot be fitted is skipped, with the reason.
    A question of the reader stands first, and no verdict that depends on it is given until
    `answers` settles it.

    Parameters
    ----------
    source : path, open file, bytes or DataFrame
        It may be a review that the page saved (``.filedrawer``). Its table then keeps its own
        name, and its answers stand in for each argument that is left at its default.
    name : str, optional
        The file's name, for the title and the Python lines, if `source` is not a path.
    kind : {"studies", "thresholds", "survival", "outcomes", "trials"}, optional
        By default it is recognised from the headers and rows.
    sheet, columns, encoding, ratio, where, exclude, counts, comparison, split, answers
        As for `read_studies`, `read_outcomes` and `read_trials`.
    subgroup : str, optional
        A column of groups to compare. One with over five distinct numbers gets a meta-regression.
        Several tests are told apart and compared without it.
    thresholds : float or list of float, optional
        For several thresholds, those to give on the first page; by default the three that most
        studies report. A test that has none of them keeps its default.
    prevalence : float or list of float, optional
        For the numbers of people missed or falsely alarmed. For 2x2 tables at one threshold, the
        default is the quartiles of the studies' prevalences.
    min_sensitivity, min_specificity : float, optional
        The lowest values at which the test would still be of use. Each gets a verdict, and the
        number of missing studies that would undo it.
    tipping : float or pair of float, optional
        The lowest acceptable value of `measure`. For two outcomes, the effect that would change
        the conclusion, for both or one for each; by default no effect.
    measure : str or dict, optional
        "sauc", "sensitivity" or "specificity": by default the SAUC or, for several thresholds,
        sensitivity. For trials, the effect measure, as for `read_trials`.
    curve : {"hsroc", "sroc"}, optional
        As for `fit_glmm`, but by default the HSROC curve.
    beta_max : float, optional
        The bound on the steepness of selection, as for `scan_selection` and `scan_prognosis`.
    normal_model : bool, optional
        Add an appendix with the normal selection model of Zhou et al. The JSON always has it.
    time, censoring_rate : float, optional
        As for `fit_prognosis`. By default, the time that most studies report.
    likelihood : {"conditional", "full"}, optional
        As for `fit_absorb`.
    priors : {"scaled", "paper"}, optional
        As for `fit_absorb`, but by default scaled, so that the units do not matter.
    outcomes : str or list of str, optional
        For trials, the outcomes to give in detail; by default the first six. Here and below,
        a name may be any part of it that fits only one, and ``"*"`` means all. For a table of two
        outcomes, or of trials whose one outcome has no name, what to call them.
    model : {"reml", "dl", "fixed", "mh", "mh_random", "peto"}, optional
        For trials, as for `pool_trials`. By default the model that a Cochrane file states, or that
        its weights show, or else "reml".
    smallest_effect : dict, optional
        For trials, the smallest effect that matters, as in ``{"Death": 0.9, "Pain": 1.5}``. It
        holds in both directions. Missing evidence is judged against it if the result clears it.
    better : dict, optional
        For trials, the better direction of an outcome, as in ``{"Pain": "lower"}``, or "higher".
    harms : str or list of str, optional
        For trials, the outcomes that are harms. Lower is better for them, unless `better` says not.
    innocent : dict, optional
        For trials, the gaps that hide nothing, as in ``{"Pain": ["Lee 2004"]}``. In place of a
        trial, "unclear" means every gap with that rating.
    withheld : dict, optional
        For trials, the gaps that you rate at high risk of hiding a result, named in the same way.
        Only these are supposed to hide a harm.
    pair : pair of str, optional
        For trials, two outcomes to fit jointly with `fit_absorb`.
    rng : int, Generator or None
        The seed. From a Generator or None one is drawn, and the report states it.
    progress : bool
        Say what was read, and name each step, on standard error.

    Returns
    -------
    Report
        With ``html``, ``results`` and ``save(path)``.

    Raises
    ------
    DataError
        If the file cannot be read or analysed at all, or an option does not suit it.

    Examples
    --------
    >>> import filedrawer as fd
    >>> report = fd.make_report(fd.load("telomerase").head(3), prevalence=0.2)
    >>> round(report.results["results"]["summary"]["sensitivity"]["estimate"], 2)
    0.82
    """
    given = {key: value for key, value in locals().items() if key in OPTIONS}
    how, wanted = divide(given)
    reading = read(source, name=name, subgroup=subgroup, **how)
    for line in reading.account.lines() if progress else ():
        _print_step(line)
    return report_on(
        reading,
        on_step=_print_step if progress else _ignore,
        progress_bar=progress and sys.stderr.isatty(),
        **wanted,
    )


def _ignore(step: str) -> None:
    pass


def report_on(
    reading: Reading,
    *,
    rng: int | np.random.Generator | None = 1,
    on_step: Callable[[str], None] = _ignore,
    on_early: Callable[[Report], None] | None = None,
    progress_bar: bool = False,
    spell: Callable[[str], str] = for_reader,
    **options: Any,
) -> Report:
    """The second half of `make_report`, whose analysis `options` it takes.

    `on_step` is told the name of each step as it starts. `on_early` is given the first page before
    any selection model is fitted, if the kind of table has a result by then. `spell` names options.
    """
    options = reading.saved_options | {key: one for key, one in options.items() if one is not None}
    saved_seed = options.pop("rng", rng)
    rng = saved_seed if isinstance(rng, int) and rng == 1 else rng
    settings = ReportSettings.of(reading.kind, **options)
    if rng is None or isinstance(rng, np.random.Generator):
        rng = int(np.random.default_rng(rng).integers(2**32))
    sampled = "outcomes" if settings.pair else reading.kind
    provenance = provenance_of(reading.name, reading.content, sampled, reading.frame)
    guarded = Path(reading.path).expanduser().resolve() if reading.path else None

    pictures: dict[str, Picture] = {}

    def report_of(result: AnyResult, *, first_page: bool = False) -> Report:
        document = compose(reading, run, result, provenance, spell)
        if first_page:
            document = replace(document, sections=document.sections[:1])
        results = partial(results_of, reading, run, result, document, provenance)
        report = Report(document, results, guarded, on_step)
        report._pictures = pictures  # The first page's figure is drawn once.
        return report

    def show_early(result: AnyResult) -> None:
        if on_early:
            on_early(report_of(result, first_page=True))

    run = Run(
        settings=settings,
        seed=check_whole("rng", rng, 0),
        questions=open_questions(reading.notes),
        on_step=on_step,
        progress_bar=progress_bar,
    )
    _record_reading(run, reading)
    return report_of(analyse(run, reading, show_early))


def _record_reading(run: Run, reading: Reading) -> None:
    """The first stage of a run has the reader's notes, and the line that reads the table."""
    run.begin("table")
    run.note(reading.notes)
    run.note(reading.warnings, warning=True)
    script = run.script
    table: str | bytes = reading.name
    if reading.is_frame:
        script.write(SAVE_FRAME.format(name=reading.name))
    elif reading.saved_as:
        script.needs("from zipfile import ZipFile")
        script.write(
            "# The saved table and answers must be in the working folder, under this name."
        )
        table = reading.content
        unpack = f"ZipFile({reading.saved_as!r}).read({member_of(reading.name)!r})"
        script.assign("table", unpack, table)
    else:
        script.write("# The table must be in the working folder, under this name.")
    code = script.call(_READERS[reading.kind], [table], plain(reading.options))
    run.keep("studies", code, reading.frame)


def _print_step(step: str) -> None:
    print(f"filedrawer: {step}", file=sys.stderr, flush=True)
