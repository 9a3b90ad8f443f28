"""The analysis of trials: each outcome as reported, and as if its gaps were withheld."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from math import inf

import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.unreported.fit import UnreportedFit, fit_unreported
from filedrawer.extensions.unreported.table import SUSPECT, pair_outcomes
from filedrawer.notes import Note, Option, code_of, listing
from filedrawer.report.analyse import outcomes
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.shared import SMALL_SAMPLE
from filedrawer.report.questions import without_excused_gaps
from filedrawer.standard.effects import RATIOS

#: A conclusion needs three trials, and the first page has room for six outcomes.
FEWEST_TRIALS, MOST_DETAILED = 3, 6
WAYS = {"higher": 1, "lower": -1}
#: The z of a withheld result, by whether the outcome is a harm and by the way that is better.
HIDDEN = {
    (False, 0): (-1.96, 1.96),
    (False, 1): (-inf, 1.645),
    (False, -1): (-1.645, inf),
    (True, 1): (-inf, 0),
    (True, -1): (0, inf),
}


def analyse(analysis: Analysis, studies: pd.DataFrame) -> None:
    """Analyse a table with a row for each trial and outcome."""
    names = studies["outcome"].unique().tolist()
    _settle_choices(analysis, studies, names)
    studies = _mark_innocent(analysis, studies, names)
    analysis.questions = without_excused_gaps(analysis.questions, studies)
    analysis.lines.insert(0, "from math import inf")
    analysis.begin("outcomes")
    results = studies[studies["se"] < inf].groupby("outcome")["study"].nunique()
    fits = {}
    for j, name in enumerate(names, 1):
        if name in results:
            with analysis.optional_step(f"Pooling {name}"):
                fits[f"fit_{j}"] = _fit(analysis, f"fit_{j}", name, results[name])
    with analysis.essential_step("The tipping points"):
        analysis.keep("fits", f"tuple([{', '.join(fits)}])", tuple(fits.values()))
        _keep_results(analysis)
        _keep_tipping_points(analysis)
    analysis.begin("details")
    if analysis.settings.pair:
        analysis.main_result_ready()
        pair = analysis.call("pair", pair_outcomes, studies, *analysis.used["pair"])
        outcomes.absorb(analysis, pair, "adjusted")


def side_of(limits: Sequence[float], measure: str) -> int:
    """1 if an estimate's limits are both above no effect, -1 if both are below, and otherwise 0."""
    _, lower, upper = limits
    return int(lower > (measure in RATIOS)) - int(upper < (measure in RATIOS))


def _named(option: str, wanted: Iterable[str], names: list[str]) -> list[str]:
    """The names that the user means: in any letter case, by a part that fits one, or all by "*"."""
    found: list[str] = []
    for text in map(str.casefold, wanted):
        fitting = [name for name in names if name.casefold() == text]
        fitting = fitting or [name for name in names if text in name.casefold()]
        if text != "*" and len(fitting) != 1:
            fault = f"{text!r} fits {'several names' if fitting else 'no name'}. For "
            offer = f", choose from: {listing(fitting or names, 100)}."
            raise DataError(Note(fault, Option(option, among=tuple(names)), offer))
        found += names if text == "*" else fitting
    return list(dict.fromkeys(found))


def _settle_choices(analysis: Analysis, studies: pd.DataFrame, names: list[str]) -> None:
    """Give the outcomes in each option their full names. A column may mark the harms too."""
    given, used = analysis.settings, analysis.used
    marked = []
    for column in studies.columns[7:]:
        kinds = studies[column].dropna().astype(str).str.casefold()
        if set(kinds) <= {"benefit", "harm"}:
            marked += studies["outcome"][kinds.index[kinds == "harm"]].tolist()
    used["harms"] = _named("harms", given.harms or dict.fromkeys(marked), names)
    used["better"] = dict.fromkeys(used["harms"], "lower") | {
        name: way
        for text, way in (given.better or {}).items()
        for name in _named("better", [text], names)
    }
    used["outcomes"] = _named("outcomes", given.outcomes or names[:MOST_DETAILED], names)
    if given.pair:
        used["pair"] = _named("pair", given.pair, names)
        if len(used["pair"]) != 2:
            raise DataError(Note("Give ", Option("pair"), " two different outcomes."))


def _mark_innocent(analysis: Analysis, studies: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    studies = analysis.variables["studies"] = studies.copy()
    for text, trials in (analysis.settings.innocent or {}).items():
        these = _named("innocent", [text], names)
        named = (one for one in trials if one != "unclear")
        chosen = {"study": _named("innocent", named, studies["study"].unique().tolist())}
        chosen["risk"] = ["unclear"] * ("unclear" in trials)
        for column, who in chosen.items():
            rows = f"studies['outcome'].isin({these!r}) & studies[{column!r}].isin({who!r})"
            analysis.lines += [f"studies.loc[{rows}, 'risk'] = 'low'"] * bool(who)
            studies.loc[studies["outcome"].isin(these) & studies[column].isin(who), "risk"] = "low"
    return studies


def _fit(analysis: Analysis, variable: str, name: str, trials: int) -> UnreportedFit:
    """Fit one outcome. Too few trials are not adjusted, and widened limits would be useless."""
    rows, code = analysis["studies"], "studies"
    way = WAYS.get(analysis.used["better"].get(name), 0)
    hidden = HIDDEN[name in analysis.used["harms"], way]
    intervals = SMALL_SAMPLE if trials >= FEWEST_TRIALS else "profile"
    if trials < FEWEST_TRIALS:
        rows = rows[(rows["outcome"] == name) & rows["y"].notna()]
        code = f"studies[(studies['outcome'] == {name!r}) & studies['y'].notna()]"
    code = f"fd.fit_unreported({code}, {name!r}, hidden={hidden}, intervals={intervals!r})"
    fit = fit_unreported(rows, name, hidden=hidden, intervals=intervals)
    notes = tuple(note for note in fit.notes if code_of(note) != "few_trials")
    return analysis.keep(variable, code, replace(fit, notes=notes))


def _keep_results(analysis: Analysis) -> None:
    """Keep each result under its outcome's name."""
    studies, fits = analysis["studies"], analysis["fits"]

    def keep(variable: str, code: str, values: Iterable[object]) -> None:
        by_name = {fit.outcome: value for fit, value in zip(fits, values, strict=True)}
        analysis.keep(variable, f"{{fit.outcome: {code} for fit in fits}}", by_name)

    keep(
        "summary", "fit.summary().drop_duplicates()", (f.summary().drop_duplicates() for f in fits)
    )
    keep("dersimonian_laird", "fit.dersimonian_laird()", (fit.dersimonian_laird() for fit in fits))
    profile = (fit_unreported(studies, fit.outcome).summary().iloc[0] for fit in fits)
    keep("summary_profile", "fd.fit_unreported(studies, fit.outcome).summary().iloc[0]", profile)


def _keep_tipping_points(analysis: Analysis) -> None:
    """Test each clear result that its gaps could undo, and each harm that they could reveal."""
    studies, tips, harsher = analysis["studies"], {}, {}
    for fit in analysis["fits"]:
        way = WAYS.get(analysis.used["better"].get(fit.outcome), 0)
        sides = [side_of(row, fit.measure) for row in analysis["summary"][fit.outcome].to_numpy()]
        revealed = fit.outcome in analysis.used["harms"] and not sides[0] and sides[-1] == -way
        if SUSPECT in set(fit.studies["status"]) and (revealed or sides[0] not in (0, -way)):
            tips[fit.outcome] = fit.tipping_point()
            if not way and tips[fit.outcome] is None:  # It might not hold if it is a benefit.
                harsher[fit.outcome] = HIDDEN[False, sides[0]]
    code = f"{{fit.outcome: fit.tipping_point() for fit in fits if fit.outcome in {[*tips]}}}"
    analysis.keep("tipping_points", code, tips)
    call = f"fd.fit_unreported(studies, name, hidden=z, intervals={SMALL_SAMPLE!r}).tipping_point()"
    refit = partial(fit_unreported, studies, intervals=SMALL_SAMPLE)
    tips = {name: refit(name, hidden=z).tipping_point() for name, z in harsher.items()}
    code = f"{{name: {call} for name, z in {harsher}.items()}}"
    analysis.keep("tipping_points_if_benefit", code, tips)
