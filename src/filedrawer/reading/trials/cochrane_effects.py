"""The measure and the effects of each analysis in a Cochrane review.

Every row has RevMan's ``own`` effect, and the way to reproduce it shows what the analysis is. The
arms are tried first, by each formula. Next come O-E and variance, then an effect that was typed
with its standard error. The confidence limits come last, since they need not be 95% ones.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.notes import Note, listing
from filedrawer.reading.trials.names import measure_in
from filedrawer.standard.effects import OF_EVENTS, OF_MEANS, RATIOS, effects_of
from filedrawer.tables.log import Log
from filedrawer.tables.rows import Mask, Numbers

_EVENTS, _MEANS = ["events_t", "events_c"], ["mean_t", "sd_t", "mean_c", "sd_c"]
_LEVELS = (95, 99, 90)  # all that RevMan offers


class _Formula(NamedTuple):
    """A way from a trial's arms to its effect."""

    measure: str
    peto: bool = False
    swapped: bool = False  # whether the patients without the event are counted


def with_effects(log: Log, data: pd.DataFrame) -> pd.DataFrame:
    """Give every row its ``measure``, and either its arms or its effect in ``y`` and ``se``.

    ``swapped`` marks the rows for which RevMan counted non-events, and ``turned`` those for which
    it did not count what the table now does.
    """
    analyses = data.groupby("number", sort=False)
    data = pd.concat(_read_analysis(log, one) for _, one in analyses).sort_index()
    if names := listing(data["outcome"][data["peto"]].unique(), None):
        fact = f"The odds ratios are Peto's, as in the review, for: {names}. "
        caveat = "They differ from ordinary ones when effects are large or arms are unequal."
        log.note(Note(fact, caveat, code="method"))
    return data.assign(se=data["se"].fillna(_errors_from_limits(log, data)))


def as_revman_counted(analysis: pd.DataFrame) -> pd.DataFrame:
    """Return an analysis with the events that RevMan pooled."""
    return _swapped(analysis) if analysis["turned"].iloc[0] else analysis


def _read_analysis(log: Log, data: pd.DataFrame) -> pd.DataFrame:
    data = _with_unused_arms_blank(data)
    stated = _stated_formula(data)
    formula = _formula_of_own_effects(data, stated)
    if formula is None and _has_effects_of_its_own(log, data):
        return _read_effects(data, stated)
    if formula is None:
        possible = OF_MEANS if data["sd_t"].count() else OF_EVENTS
        formula = stated if stated.measure in possible else _Formula("", swapped=stated.swapped)
    swap_in_doubt = (formula.swapped or stated.swapped) and _has_events(data).any()
    return _read_arms(log, data, formula, bool(swap_in_doubt))


def _with_unused_arms_blank(data: pd.DataFrame) -> pd.DataFrame:
    data = data.copy()
    data[_EVENTS if (data["sd_t"] > 0).any() else _MEANS] = np.nan
    data.loc[data["n_t"].isna() | data["n_c"].isna(), _EVENTS + _MEANS] = np.nan
    return data


def _stated_formula(data: pd.DataFrame) -> _Formula:
    """What the settings say. Without them, the measure is blank."""
    first = data.iloc[0]
    measure = measure_in(first["stated"])
    peto = measure == "or" and "peto" in first["stated"] + first["method"]
    return _Formula(measure, peto, swapped=first["swap"] == "true")


def _matches_own(data: pd.DataFrame, y: Numbers, ratio: bool) -> Mask:
    """Mark the rows whose own effect is `y`, to the six decimals that RevMan gives."""
    with np.errstate(over="ignore"):
        effect = np.exp(y) if ratio else y
    return np.isclose(effect, data["own"].to_numpy(), rtol=1e-4, atol=1e-6)


# Analyses of arms


def _has_events(data: pd.DataFrame) -> Mask:
    return np.asarray((data["events_t"] > 0) | (data["events_c"] > 0))


def _has_arms(data: pd.DataFrame) -> Mask:
    """Mark the rows with results for their arms. Zeros beside a typed effect are unused cells."""
    no_events = data["events_t"].notna() & data["se"].isna() & data["variance"].isna()
    has_means = (data["sd_t"] > 0) & (data["sd_c"] > 0)
    return np.asarray(no_events | has_means | _has_events(data))


def _swapped(data: pd.DataFrame) -> pd.DataFrame:
    without = {f"events_{side}": data[f"n_{side}"] - data[f"events_{side}"] for side in "tc"}
    return data.assign(**without)


def _apply(formula: _Formula, data: pd.DataFrame) -> tuple[Numbers, Numbers]:
    """Return each row's effect and standard error.

    For Peto's log odds ratio, take a of n1 events on treatment, c of n2 on control, N = n1 + n2
    and m = a + c. It is (O - E) / V, with a variance of 1 / V, where::

        O - E = a - m n1 / N        V = n1 n2 m (N - m) / (N^2 (N - 1))
    """
    arms = _swapped(data) if formula.swapped else data
    if not formula.peto:
        return effects_of(formula.measure, arms)
    a, n1, c, n2 = (arms[name].to_numpy() for name in ("events_t", "n_t", "events_c", "n_c"))
    n, m = n1 + n2, a + c
    v = n1 * n2 * m * (n - m) / (n**2 * (n - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(v == 0, 0, (a - m * n1 / n) / v), 1 / np.sqrt(v)


def _agrees(formula: _Formula, data: pd.DataFrame) -> Mask:
    y, se = _apply(formula, data)
    return _matches_own(data, y, formula.measure in RATIOS) & np.isfinite(se)


def _formula_of_own_effects(data: pd.DataFrame, stated: _Formula) -> _Formula | None:
    """Find the formula that gives most of RevMan's effects. In a tie, the stated one wins."""
    data = data[_has_arms(data) & data["own"].notna()]
    if data["sd_t"].count():
        formulas = [_Formula(measure) for measure in OF_MEANS]
    else:
        formulas = [*map(_Formula, OF_EVENTS), _Formula("or", peto=True)]
        formulas += [formula._replace(swapped=True) for formula in formulas]
    best, most = None, len(data) // 2
    for formula in sorted(formulas, key=lambda one: one != stated):
        if most == len(data):
            break
        if (agreeing := int(_agrees(formula, data).sum())) > most:
            best, most = formula, agreeing
    return best


def _read_arms(
    log: Log, data: pd.DataFrame, formula: _Formula, swap_in_doubt: bool
) -> pd.DataFrame:
    """Keep the arms. A row that was given as an effect, among rows of arms, keeps that effect."""
    ratio = formula.measure in RATIOS
    has_own, has_arms = np.asarray(data["own"].notna()), _has_arms(data)
    is_typed = _is_typed(data, ratio)
    by_arms = np.full(len(data), np.nan)
    odd = np.zeros(len(data), dtype=bool)
    if formula.measure:
        by_arms = _apply(formula, data)[1]
        odd = has_own & ~_agrees(formula, data)
    as_effect = (odd & (is_typed | ~has_arms)) | (is_typed & ~has_arms)
    if names := listing(data["study"][odd & ~as_effect]):
        where = f"In {data['analysis'].iloc[0]!r}, the arms of {names}"
        log.warn(f"{where} do not give the effect in 'Mean'. The arms were used.")
    data = _with_typed_effects(data, ratio).assign(measure=formula.measure, peto=formula.peto)
    data = data.assign(swapped=formula.swapped, turned=formula.swapped)
    data["known_se"] = data["se"].where(as_effect, by_arms)
    data.loc[~as_effect, ["y", "se"]] = np.nan
    data.loc[as_effect, _EVENTS + _MEANS] = np.nan
    if swap_in_doubt:
        data = _settle_swap(log, data, formula)
    if formula.peto:
        y, se = _apply(formula._replace(swapped=False), data)
        data = data.assign(y=data["y"].where(as_effect, y), se=data["se"].where(as_effect, se))
    return data


def _settle_swap(log: Log, data: pd.DataFrame, formula: _Formula) -> pd.DataFrame:
    """Ask what the name refers to. Authors may enter cures, and then swap them for "No cure"."""
    row = data[_has_events(data)].sort_values("study").iloc[0]
    name, events, n = row["analysis"], int(row["events_t"]), int(row["n_t"])
    key, outcomes = f"events in analysis {row['number']}", data["outcome"].unique()
    doubt = Note(
        f"The review swapped events and non-events in {name!r}, so the name may refer to either, "
        f"and the wrong one turns the result round. Of the {n:,} who were treated in "
        f"{row['study']}, {events:,} had this outcome as entered, and {n - events:,} if swapped.",
        code="swapped_events",
    )
    if data["y"].count():  # These were pooled with the review's own effects, and must match them.
        choice = "swapped" if formula.swapped else "as entered"
        reading = (
            f" Some trials have an effect and no counts, so the counts were used {choice}, as in "
            "the review. If the name does not fit those, change it in the file."
        )
        log.confirm(key, doubt + reading, outcomes)
    else:
        choice = log.ask(key, doubt, ["as entered", "swapped"], outcomes)
    return _swapped(data).assign(turned=not formula.swapped) if choice == "swapped" else data


# Analyses of effects


def _is_typed(data: pd.DataFrame, ratio: bool) -> Mask:
    """Mark the rows whose effect is the typed one. RevMan leaves stale figures in those cells."""
    y = data["y"].to_numpy()
    is_the_only_one = data["own"].isna() & (data["y"].fillna(0) != 0)
    return np.asarray(data["se"].notna() & (_matches_own(data, y, ratio) | is_the_only_one))


def _is_o_e(data: pd.DataFrame) -> bool:
    """Tell whether an analysis is one of O-E and variance. Others may have stale variances."""
    y = (data["o_e"] / data["variance"]).to_numpy()
    if data["own"].count():
        return bool((_matches_own(data, y, ratio=True) & (y != 0)).any())
    has_no_rival = _stated_formula(data).measure == "hr" or not _has_events(data).any()
    return has_no_rival and bool(np.nan_to_num(y).any())


def _has_effects_of_its_own(log: Log, data: pd.DataFrame) -> bool:
    """Tell whether to use an analysis's effects, once no formula has given them from its arms."""
    has_results = _has_events(data).any() or data["sd_t"].count() > 0
    if _is_o_e(data):
        return True
    if not data["own"].count():
        return not has_results and bool(_is_typed(data, ratio=False).any())
    if not has_results or (_is_typed(data, True) | _is_typed(data, False)).any():
        return True
    doubt = (
        f"In {data['analysis'].iloc[0]!r}, the arms do not give the effects in 'Mean', by any of "
        "RevMan's formulas. One or the other may have been edited or rounded."
    )
    key = f"figures in analysis {data['number'].iloc[0]}"
    return log.ask(key, doubt, ["effects", "arms"], data["outcome"].unique()) == "effects"


def _read_effects(data: pd.DataFrame, stated: _Formula) -> pd.DataFrame:
    """Keep the effects, and of the arms only their sizes."""
    o_e = _is_o_e(data)
    ratio = o_e or _has_ratios(data, stated)
    data = _with_typed_effects(data, ratio)
    if o_e:
        data["y"] = (data["o_e"] / data["variance"]).fillna(data["y"])
        data["se"] = (data["variance"] ** -0.5).where(data["o_e"].notna(), data["se"])
    if _has_events(data).any():  # A trial with counts and no effect did report, but has no weight.
        data.loc[data["y"].isna() & data["events_t"].notna(), ["y", "se"]] = 0, np.inf
    data[_EVENTS + _MEANS] = np.nan
    measure = stated.measure
    if (measure in RATIOS) != ratio:
        measure = "ratio" if ratio else ""
    data = data.assign(swapped=stated.swapped, turned=False)
    return data.assign(measure=measure, peto=stated.peto and ratio, known_se=data["se"])


def _has_ratios(data: pd.DataFrame, stated: _Formula) -> bool:
    """Tell ratios from differences by the lower limits, which follow from the upper ones."""
    own, lower, upper = data[["own", "lower", "upper"]].dropna().to_numpy().T
    if (lower < 0).any():
        return False
    if (_is_typed(data, ratio=True) & data["own"].notna()).any():
        return True
    misfit_of_ratios = np.abs(own**2 / upper - lower).sum()
    misfit_of_differences = np.abs(2 * own - upper - lower).sum()
    if stated.measure in RATIOS:
        return not misfit_of_differences < misfit_of_ratios / 10
    return bool(misfit_of_ratios < misfit_of_differences / 10)


def _with_typed_effects(data: pd.DataFrame, ratio: bool) -> pd.DataFrame:
    """Put each effect in ``y``, and keep ``se`` only where it is not stale.

    ``reach`` is the distance from an effect to its limits. Ratios are moved to the log scale.
    """
    limits = np.array([data["lower"], data["own"], data["upper"]])
    if ratio:
        limits = np.log(np.where(limits > 0, limits, np.nan))
    lower, own, upper = limits
    is_typed = _is_typed(data, ratio)
    y = data["y"].where(is_typed, own)
    stale = (_has_events(data) | np.asarray(data["sd_t"] > 0)) & ~is_typed
    if not data["own"].count():  # Here a typed 0 is a result.
        y = data["y"].mask(stale | data["se"].isna())
    reach = np.where(np.isnan(lower), upper - y, (upper - lower) / 2)  # A limit can round to 0.
    return data.assign(y=y, se=data["se"].mask(stale | y.isna()), reach=reach)


# Confidence limits


def _errors_from_limits(log: Log, data: pd.DataFrame) -> "pd.Series[float]":
    """Return the standard error of each row that has only an effect and its limits."""
    errors = pd.Series(np.nan, data.index)
    for number, rows in data[data["y"].notna() & data["se"].isna()].groupby("number"):
        stated = rows["level"].iloc[0]
        level = stated if stated in _LEVELS else _unstated_level(log, data, str(number))
        errors[rows.index] = rows["reach"] / _critical_value(level)
    return errors


def _unstated_level(log: Log, data: pd.DataFrame, number: str) -> int:
    """Take the level that an analysis's other rows show. Ask if only other analyses show one."""
    analysis = data[data["number"] == number]
    if len(shown := _levels_shown(analysis)) == 1:
        return shown[0]
    lead = f"The file does not give the level of the limits in {analysis['analysis'].iloc[0]!r}"
    shown = _levels_shown(data)
    if shown in ([], [95]):
        log.note(f"{lead}, so it was taken to be 95%.")
        return 95
    doubt = f"{lead}. Other rows have {' and '.join(f'{level}%' for level in shown)} limits."
    choices = [str(level) for level in dict.fromkeys([*shown, *_LEVELS])]
    return int(log.ask(f"level in analysis {number}", doubt, choices, analysis["outcome"].unique()))


def _levels_shown(data: pd.DataFrame) -> list[int]:
    """List the levels of those rows that have both limits and a known standard error."""
    z = data["reach"] / data["known_se"]
    return [level for level in _LEVELS if np.isclose(z, _critical_value(level), rtol=0.01).any()]


def _critical_value(level: float) -> float:
    return NormalDist().inv_cdf(0.5 + level / 200)
