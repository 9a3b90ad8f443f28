"""The public readers: one for each kind of table."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.reading.formats.sources import NO_FILE, Source
from filedrawer.reading.stages import read_table
from filedrawer.tables.names import Kind


def read_studies(
    path: Source,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    exclude: str | Sequence[str] | None = None,
    counts: str = "exact",
    answers: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    r"""Read the 2x2 tables of a diagnostic review from a file.

    It may be CSV, TSV, xlsx, xls, a Stata data set or a Cochrane data package. Columns are found
    by name, in any order and letter case. The counts may be the four cells, one cell of each arm
    with its total, or sensitivity and specificity with the group sizes. Logits with their
    variances may stand in for them. Tests that stand side by side are given a row each.

    Parameters
    ----------
    path : path, open file or bytes
        At most 20 MB and 50,000 rows.
    sheet : str or int, optional
        A sheet's name, or the number of its tab as text: ``"1"`` is the first. An integer is a
        position from 0 or, if no table is there, the number of a tab. By default, the one sheet
        that holds a table.
    columns : dict, optional
        Headers that are not recognised, or are ambiguous, as in ``{"tp": "Hits"}``. A column may
        be named by its number from 1, as it must be in a file with no headers. A blank says that
        there is no such column, as in ``{"test": ""}``.
    encoding : str, optional
        The code page of a text file that is neither Unicode nor Western European.
    where : dict, optional
        Keep only the rows with these values, in any letter case, as in ``{"test": "CRP"}`` or
        ``{"setting": ["ward", "clinic"]}``. The other rows' figures are not checked.
    exclude : str or list of str, optional
        Studies to leave out, by label, as in ``["Lee 2004"]``. A note names them. ``"row 7"``
        leaves out that row of the file alone, and so does a label such as ``"Lee 2004 (2)"``.
    counts : {"exact", "nearest"}
        With "nearest", fractional counts are rounded, and a sensitivity or specificity that no
        whole count fits gets the nearest one. A warning gives each change.
    answers : dict, optional
        Your answers to the reader's questions, as in ``{"control": "Usual care"}``. Each question
        comes as a warning, which gives its key and the choices.

    Returns
    -------
    DataFrame
        ``study, tp, fp, fn, tn``, then the file's other columns. Repeated labels are told
        apart, and a last column ``row_of_study`` keeps the label that they share. But studies
        that report several thresholds keep their labels, and the thresholds are in column
        ``threshold``. ``attrs["notes"]`` says what was left out or converted, and a fit repeats
        it in its own notes.

    Raises
    ------
    DataError
        If the file cannot be read with certainty. The message names the place and the cure.

    Warns
    -----
    DataWarning
        For each open question, each row left out, and anything else that is doubtful.

    Examples
    --------
    >>> import filedrawer as fd
    >>> fd.read_studies(b"Author;Year;TP;Cases;TN;Controls\nLee;2004;18;20;45;50").iloc[:, :5]
          study  tp  fp  fn  tn
    0  Lee 2004  18   5   2  45
    """
    return _frame_of("studies", **locals())


def read_survival(
    path: Source,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    exclude: str | Sequence[str] | None = None,
    counts: str = "exact",
    answers: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read the survival summaries of a prognostic review, one row for each study and time.

    Survival may be a proportion or a percentage. The hazard ratio, of the high group against
    the low, may be ``hr`` with its 95% limits or ``ln_hr`` with ``se_ln_hr``. It, the group
    sizes and ``median_follow_up`` may be given once for a study or on every row.

    Parameters
    ----------
    path, sheet, columns, encoding, where, exclude, counts, answers
        As for `read_studies`.

    Returns
    -------
    DataFrame
        ``study, time, n_high, n_low, surv_high, surv_low``, any ``var_surv_high`` and
        ``var_surv_low``, ``ln_hr, se_ln_hr``, then the file's other columns. A file of logits
        keeps those in place of group sizes and survival.

    Raises
    ------
    DataError
        If survival rises within a study, or the file cannot be read with certainty.

    Warns
    -----
    DataWarning
        For each open question, each row left out, and anything else that is doubtful.

    Examples
    --------
    >>> import filedrawer as fd
    >>> text = b'''study,time,n_high,n_low,surv_high,surv_low,HR (95% CI)
    ... Lee,1,40,60,90%,95%,2.0 (1.0 to 4.0)
    ... Lee,2,,,70%,85%,'''
    >>> fd.read_survival(text).round(2)
      study  time  n_high  n_low  surv_high  surv_low  ln_hr  se_ln_hr
    0   Lee   1.0      40     60        0.9      0.95   0.69      0.35
    1   Lee   2.0      40     60        0.7      0.85   0.69      0.35
    """
    return _frame_of("survival", **locals())


def read_outcomes(
    path: Source,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    exclude: str | Sequence[str] | None = None,
    counts: str = "exact",
    ratio: str | Sequence[str] = (),
    answers: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read the effects of a treatment on two outcomes, one row for each study.

    Each study has its size ``n``, and effects ``y1`` and ``y2`` with standard errors (``se1``,
    ``se2``), variances (``var1``, ``var2``) or 95% limits (``lower1``, ``upper1``, ``lower2``,
    ``upper2``). Leave an outcome blank where it was not reported.

    Parameters
    ----------
    path, sheet, columns, encoding, where, exclude, counts, answers
        As for `read_studies`.
    ratio : "y1", "y2" or a list of both, optional
        The outcomes that are risk, odds or hazard ratios. They and their limits are moved to
        the natural log scale; a standard error must be that of the logarithm. A header such
        as ``RR1`` or ``HR death`` declares a ratio too, and so do limits that are symmetric only
        in the logarithm.

    Returns
    -------
    DataFrame
        ``study, n, y1, se1, y2, se2``, then the file's other columns. Unreported outcomes
        are NaN. A ratio is marked by a column ``y1_is_log_ratio`` or ``y2_is_log_ratio``.

    Raises
    ------
    DataError
        For an effect without a standard error, a standard error of zero or two identical
        outcomes; or if the file cannot be read with certainty.

    Warns
    -----
    DataWarning
        For each open question, each row left out, and anything else that is doubtful.

    Examples
    --------
    >>> import filedrawer as fd
    >>> text = b'''study,n,y1,lower1,upper1,y2,se2
    ... Lee,120,0.5,0.25,1.0,-3.1,1.2
    ... Roy,80,0.8,0.4,1.6,,'''
    >>> fd.read_outcomes(text, ratio="y1").round(2)
      study    n    y1   se1   y2  se2  y1_is_log_ratio
    0   Lee  120 -0.69  0.35 -3.1  1.2             True
    1   Roy   80 -0.22  0.35  NaN  NaN             True
    """
    return _frame_of("outcomes", **locals())


def read_trials(
    path: Source,
    *,
    sheet: str | int | None = None,
    columns: Mapping[str, str | int] | None = None,
    encoding: str | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    exclude: str | Sequence[str] | None = None,
    counts: str = "exact",
    comparison: str | int | None = None,
    measure: str | Mapping[str, str] | None = None,
    split: str | Sequence[str] | None = None,
    answers: Mapping[str, str] | None = None,
) -> pd.DataFrame:
    """Read the trials of one comparison, and work out their effects as RevMan does.

    The file may be a Cochrane data package, its data-rows file or a RevMan 5 file. Or it is a table
    with a row for each trial and outcome, or for each arm, which holds events and totals, means
    with SDs and sizes, or effects with their standard errors, variances or limits. The arms of one
    trial are combined. :func:`pool_trials` pools the result in any of RevMan's models. Networks
    need another tool.

    Parameters
    ----------
    path, sheet, columns, encoding, where, exclude, counts, answers
        As for `read_studies`.
    comparison : str or int, optional
        Its number or name, if there are several. With a row for each arm, the name of the control
        arm, unless that is a word such as "placebo".
    measure : {"rr", "or", "rd", "md", "smd", "hr", "ratio"} or dict, optional
        For every outcome whose arms can give it; or what a table's own effects are. By default the
        file's measure, or else the risk ratio for events and the mean difference for means. A
        dictionary gives outcomes their own, as in ``{"relapse": "or", "pain": "smd"}``. A key is
        any part of a name that fits only one, or ``"*"`` for the rest.
    split : str or list of str, optional
        Trials whose shared arm was divided equally between their rows. In any other trial, an arm
        that is the same in several rows is counted once.

    Returns
    -------
    DataFrame
        A row for each trial and outcome, as :func:`pool_trials`, :func:`fit_unreported` and
        :func:`fit_unpublished` take it: ``study, outcome, n, y, se, measure, risk``; then any of
        ``n_t, events_t, mean_t, sd_t`` and the same with ``_c``; then any ``reason`` for a gap's
        rating, and the other columns of your own table. Ratios are logarithms. A gap has no ``y``
        or ``se``, and a result with no events to compare has an infinite ``se``. An unknown ``n``
        is the trial's largest. Effects that cannot be combined keep a row each.
        ``attrs["notes"]`` says what was left out or converted.

    Raises
    ------
    DataError
        If a choice is needed, or the file cannot be read with certainty.

    Warns
    -----
    DataWarning
        For each open question, each row left out, and anything else that is doubtful.

    Examples
    --------
    >>> import filedrawer as fd
    >>> text = b'''study,outcome,events_t,n_t,events_c,n_c
    ... Lee,Relapse,10,80,20,80
    ... Lee,Death,2,80,4,80
    ... Roy,Relapse,15,60,20,60'''
    >>> fd.read_trials(text).iloc[:, :6].round(2)
      study  outcome      n     y    se measure
    0   Lee  Relapse  160.0 -0.69  0.35      rr
    1   Roy  Relapse  120.0 -0.29  0.29      rr
    2   Lee    Death  160.0 -0.69  0.85      rr
    3   Roy    Death  120.0   NaN   NaN      rr
    """
    return _frame_of("trials", **locals())


def _frame_of(kind: Kind, path: Source, **options: Any) -> pd.DataFrame:
    """What every public reader does with its arguments."""
    if isinstance(path, pd.DataFrame):
        raise DataError(NO_FILE.format("DataFrame"))
    return read_table(path, kind=kind, **options).table.frame
