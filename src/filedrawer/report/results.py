"""Version 1 of the JSON. No other module knows its keys.

Under ``results``, each key is also a variable of the report's Python lines. Some are no longer on
any page, and are fitted here, when the JSON is first read.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from math import inf, isfinite
from typing import Any

import numpy as np
import pandas as pd

from filedrawer.errors import DataError
from filedrawer.extensions.stress import stress_test
from filedrawer.extensions.unreported.fit import UnreportedFit, fit_unreported
from filedrawer.notes import code_of
from filedrawer.papers.publication.scan import Scan
from filedrawer.papers.thresholds.fit import restated
from filedrawer.report.analyse import AnyResult, studies, survival
from filedrawer.report.analyse.index_test import Comparison, IndexTest, Model, with_both_arms
from filedrawer.report.analyse.outcomes import Joint, OutcomesResult
from filedrawer.report.analyse.run import Run, Stage
from filedrawer.report.analyse.shared import SMALL_SAMPLE, Side, by_label
from filedrawer.report.analyse.thresholds import Curves, ThresholdsResult
from filedrawer.report.analyse.trial_outcome import FEWEST_TRIALS, TrialOutcome
from filedrawer.report.analyse.trials import TrialsResult
from filedrawer.report.document.blocks import Document, Section
from filedrawer.report.messages import for_reader
from filedrawer.report.provenance import Provenance
from filedrawer.report.reading import Reading
from filedrawer.standard.few_studies import ENOUGH_FOR_CORRELATION
from filedrawer.standard.funnel import funnel_tests
from filedrawer.standard.glmm.fit import fit_glmm
from filedrawer.standard.measures import HSROC, MEASURES
from filedrawer.tables import original_labels, without_facts
from filedrawer.tables.questions import open_questions

#: Raised when a key is removed or changes its meaning, but not when one is added.
FORMAT_VERSION = 1

Keys = dict[str, Any]

# The z of a withheld result, by the side that is better.
_NO_CLEAR_BENEFIT = {Side.ABOVE: (-inf, 1.645), Side.BELOW: (-1.645, inf)}
_UNFAVOURABLE = {Side.ABOVE: (-inf, 0.0), Side.BELOW: (0.0, inf)}
_FURTHER = "Further results for the JSON"
_NO_INTERVAL = dict.fromkeys(["estimate", "lower", "upper"])
_INFLUENCE = [name + end for name in (*MEASURES, "sauc") for end in ("", "_lower", "_upper")]


def results_of(
    reading: Reading, run: Run, result: AnyResult, document: Document, provenance: Provenance
) -> Keys:
    """The JSON."""
    further = run.continued("# For the JSON alone")
    numbers, defaults = _of_kind(further, result)
    if result.groups:
        defaults["groups"] = result.groups
    sections = [
        Section("Open questions", notes=dict.fromkeys(document.questions, True)),
        *document.sections,
        _not_printed(document, run.stages, further.stages),
    ]
    origin = document.origin
    results = {
        "format": "filedrawer-report",
        "format_version": FORMAT_VERSION,
        "kind": reading.kind,
        "source": {
            "name": provenance.name,
            "sha256": provenance.sha256,
            "rows": len(result.studies),
            "origin": origin.text if origin else None,
            "caveat": bool(origin and origin.caveat),
        },
        "options": reading.options | run.settings.given() | defaults,
        "seed": run.seed,
        "versions": provenance.versions,
        "questions": [
            {"key": one.key, "text": one, "choices": one.choices, "outcomes": one.outcomes}
            for one in document.questions
        ],
        "results": {"studies": result.studies} | numbers,
        "notes": [
            {"section": section.title, "text": text, "warning": warning}
            for section in sections
            for text, warning in section.notes.items()
        ],
        "skipped": [
            {"section": section.title, **skipped._asdict()}
            for section in sections
            for skipped in section.skipped
        ],
        "paragraph": document.paragraph.text,
        "references": document.paragraph.references,
        "python": str(further.script),
    }
    return {key: plain(value) for key, value in results.items()}


def _not_printed(document: Document, stages: Sequence[Stage], further: Sequence[Stage]) -> Section:
    """The notes that the page rewords or omits, and whatever went wrong in the further fits."""
    notes = [note for section in document.sections for note in section.notes]
    printed = "\n".join([*notes, *open_questions(stages[0].notes)])  # if only as settled
    section = Section(_FURTHER, skipped=[one for stage in further for one in stage.skipped])
    for stage in (*stages, *further):
        lead = f"{stage.about}: " if stage.about else ""
        section.notes |= {lead + n: warns for n, warns in stage.notes.items() if n not in printed}
    return section


def _of_kind(run: Run, result: AnyResult) -> tuple[Keys, Keys]:
    """The keys of ``results``, and those of ``options`` that have a default or a fuller form."""
    match result:
        case studies.StudiesResult():
            return _studies(run, result)
        case survival.SurvivalResult():
            return _survival(run, result)
        case ThresholdsResult():
            return _thresholds(run, result)
        case OutcomesResult():
            return _outcomes(run, result)
        case TrialsResult():
            return _trials(run, result)


def _further(run: Run, work: Callable[..., Keys], *args: object) -> Keys:
    """The keys that more fitting gives, or none if it fails."""
    run.begin("further")
    with run.optional_step(_FURTHER):
        return work(run, *args)
    return {}


def _present(**values: object) -> Keys:
    return {key: value for key, value in values.items() if value is not None}


def _by_test(tests: Sequence[IndexTest], each: Sequence[Keys]) -> Keys:
    pairs = zip(tests, each, strict=True)
    return {"tests": {test.name: {"studies": test.studies} | keys for test, keys in pairs}}


# One test, of 2x2 tables or of survival


def _studies(run: Run, result: studies.StudiesResult) -> tuple[Keys, Keys]:
    runs = run.of_groups(result.groups)
    each = [_of_tables(own, test) for own, test in zip(runs, result.tests, strict=True)]
    keys = each[0]
    if result.groups:
        keys = _further(run, _all_tests_pooled, result) | _by_test(result.tests, each)
    model = next((test.model.name for test in result.tests if test.model), None)
    defaults = {"subgroup": result.subgroup, "curve": run.settings.summary_curve}
    defaults |= _present(prevalence=result.prevalences or None, reference=result.reference)
    return keys, defaults | _present(model=model) | _default_tipping(run, [keys, *each])


def _all_tests_pooled(run: Run, result: studies.StudiesResult) -> Keys:
    """Version 1 pooled the rows of all tests, as if they were of one."""
    pooled = studies.one_test(run, result.studies, result.subgroup, result.prevalences)
    return _of_accuracy(run, pooled) | _further(run, _normal_selection, pooled)


def _of_tables(run: Run, test: IndexTest) -> Keys:
    keys = _of_accuracy(run, test)
    if test.model is None or len(test.studies) < ENOUGH_FOR_CORRELATION:
        return keys
    if test.binomial_scan:
        keys["binomial_selection"] = test.binomial_scan.table
        if run.settings.minimums():
            keys |= _further(run, _binomial_tipping_points, test)
    elif test.normal_scan and test.model.name == "reitsma":
        keys |= _further(run, _tipping_points, test.normal_scan)
    return keys | _further(run, _normal_selection, test)


def _of_accuracy(run: Run, test: IndexTest) -> Keys:
    """All but the selection models."""
    if test.model is None:
        return {}
    keys = _of_summary(test) | _present(
        ratios=test.ratios, ratios_wald=test.ratios_wald, revman=test.revman, hsroc=test.hsroc
    )
    if test.findings:
        keys |= {"findings": test.findings.people, "predictive": test.findings.predictive}
    keys |= _compared(test.subgroups, "groups", "differences", "group_tests")
    keys |= _compared(test.paired_subgroups, "paired_groups", "paired_differences", "paired_tests")
    if test.versus:
        names = ("versus_groups", "versus_differences", "versus_tests")
        keys |= _compared(test.versus.comparison, *names)
        keys |= _present(versus_studies=test.versus.rows)
    if test.regression:
        keys["coefficients"] = test.regression.coefficients()
        keys["regression_tests"] = test.regression.tests
    if test.influence:
        keys["influence"] = test.influence.table
    elif test.distinct < 3:
        keys["influence"] = run.keep("influence", "[]", [])
    keys |= _present(without=test.without or None)
    if test.quadas:
        keys["quadas"] = test.quadas.summary()
    if test.low_risk and test.low_risk.model:
        keys |= {"low_risk": test.low_risk.studies, "low_risk_summary": test.low_risk.model.summary}
    if test.model.on_bound:
        keys |= _further(run, _on_the_bound, test, test.model)
    if test.asymmetry:
        keys |= _further(run, _every_funnel_test, test)
    return keys


def _of_summary(test: IndexTest) -> Keys:
    if (model := test.model) is None:
        return {}
    keys = _present(
        summary=model.summary,
        summary_wald=model.summary_wald,
        parameters=model.fit.parameters,
        log_likelihood=model.fit.log_likelihood,
        converged=model.fit.converged,
        heterogeneity=model.heterogeneity,
    )
    if test.stress:
        keys["stress_test"] = test.stress.test.table
        keys |= _present(stress_tipping_points=test.stress.tipping_points or None)
    return keys


def _compared(comparison: Comparison | None, groups: str, differences: str, tests: str) -> Keys:
    if comparison is None:
        return {}
    return {
        groups: comparison.groups,
        differences: comparison.differences,
        tests: comparison.fit.tests,
    }


def _every_funnel_test(run: Run, test: IndexTest) -> Keys:
    code = f"fd.funnel_tests({run.script.value(test.studies)}).table"
    return {"funnel": run.keep("funnel", code, funnel_tests(test.studies).table)}


def _on_the_bound(run: Run, test: IndexTest, model: Model) -> Keys:
    """The keys that a finite logit would give, with ``None`` where there is no value."""
    code = f"{run.script.value(model.fit)}._small_sample.revman()"
    revman = run.keep("revman", code, model.fit._small_sample.revman()).copy()
    for measure in model.measures_on_bound:
        revman[revman.index.str.contains(f"logit{measure[:2].capitalize()}|Co")] = np.nan
    keys: Keys = {
        "summary": model.summary.to_dict("index") | {"sauc": _NO_INTERVAL},
        "revman": revman,
        "hsroc": dict.fromkeys(HSROC, _NO_INTERVAL),
    }
    if test.distinct > 2:
        keys["influence"] = _influence_on_the_bound(run, test.studies)
    if model.both_on_bound and with_both_arms(test.studies) >= 3:
        tests = _every_funnel_test(run, test)["funnel"]
        keys["funnel"] = tests[["measure", "test"]].reindex(columns=tests.columns)
    return keys


def _influence_on_the_bound(run: Run, table: pd.DataFrame) -> list[Keys]:
    """`leave_one_out` needs a curve, so each summary point is fitted here."""
    rows, summaries = studies.rows_by_study(table, original_labels(table)), {}
    for study, index in rows.items():
        with suppress(DataError):
            summaries[study] = fit_glmm(table.drop(index=index)).summary().head(2)
    fitted = {study: rows[study] for study in summaries}
    code = f"fd.fit_glmm({run.script.value(table)}.drop(index=i)).summary().head(2)"
    run.keep("refits", f"{{s: {code} for s, i in {fitted!r}.items()}}", summaries)
    code = f"dict(zip({_INFLUENCE[:6]}, x.to_numpy().ravel()), study=s, converged=True)"
    found = [
        dict(zip(_INFLUENCE, x.to_numpy().ravel(), strict=False), study=s, converged=True)
        for s, x in summaries.items()
    ]
    run.keep("influence", f"[{code} for s, x in refits{run.suffix}.items()]", found)
    blank = dict.fromkeys(["study", *_INFLUENCE, "distance", "influential"]) | {"converged": False}
    by_study = {row["study"]: row for row in found}
    return [blank | {"study": study} | by_study.get(study, {}) for study in rows]


def _binomial_tipping_points(run: Run, test: IndexTest) -> Keys:
    scan = studies.binomial_scan(run, test.studies, studies.SHARES)
    return {"binomial_selection": scan.table} | _tipping_points(run, scan)


def _tipping_points(run: Run, scan: Scan) -> Keys:
    """The selection model's tipping point for each minimum that it has."""
    named = run.settings.minimums().items()
    minimums = {measure: value for measure, value in named if scan.table[measure].count()}
    if not minimums:
        return {}
    call = f"{run.script.value(scan)}.tipping_point(x, measure=m)"
    points = {m: scan.tipping_point(x, measure=m) for m, x in minimums.items()}
    run.keep("tipping_points", f"{{m: {call} for m, x in {minimums!r}.items()}}", points)
    return {"tipping_points": points}


def _normal_selection(run: Run, test: IndexTest) -> Keys:
    scan = test.normal_scan or studies.normal_scan(run, test.studies)
    if scan is None:
        return {}
    return {"selection": scan.table} | _further(run, _default_tipping_point, scan)


def _watched(run: Run, default_measure: str) -> tuple[str, float]:
    """The measure that version 1 watched, and the value that it had to stay above."""
    given = run.settings.tipping
    return run.settings.measure or default_measure, given[0] if given else 0.5


def _default_tipping_point(run: Run, scan: Scan) -> Keys:
    measure, value = _watched(run, "sauc")
    return {"tipping_point": run.call("tipping_point", scan.tipping_point, value, measure=measure)}


def _tipping_options(run: Run, default_measure: str) -> Keys:
    measure, value = _watched(run, default_measure)
    return {"measure": measure, "tipping": [value], "tipping_is_default": not run.settings.tipping}


def _default_tipping(run: Run, results: Sequence[Keys]) -> Keys:
    """The options that say what ``tipping_point`` is for, if any of these results has its scan."""
    return _tipping_options(run, "sauc") if any("selection" in one for one in results) else {}


def _survival(run: Run, result: survival.SurvivalResult) -> tuple[Keys, Keys]:
    runs = run.of_groups(result.groups)
    each = [_of_marker(own, marker) for own, marker in zip(runs, result.tests, strict=True)]
    keys = each[0]
    if result.groups:
        keys = _further(run, _all_markers_pooled, result) | _by_test(result.tests, each)
    defaults: Keys = {"time": result.time}
    if any("summary" in one for one in (keys, *each)):
        defaults["curve"] = run.settings.summary_curve
    return keys, defaults | _default_tipping(run, [keys, *each])


def _all_markers_pooled(run: Run, result: survival.SurvivalResult) -> Keys:
    pooled = survival.one_marker(run, result.studies, result.time)
    return _of_marker(run, survival.with_selection(run, pooled, result.time))


def _of_marker(run: Run, marker: IndexTest) -> Keys:
    keys = _of_summary(marker)
    if marker.logits:
        keys["accuracy"] = marker.logits.table
    if marker.normal_scan:
        keys |= _normal_selection(run, marker) | _further(run, _tipping_points, marker.normal_scan)
    return keys


# Thresholds


def _thresholds(run: Run, result: ThresholdsResult) -> tuple[Keys, Keys]:
    each = {}
    for own, test in zip(run.of_groups(result.groups), result.tests, strict=True):
        each[test.name] = {"studies": test.studies}
        if test.curves:
            each[test.name] |= _of_curves(own, test.curves)
    defaults = _present(subgroup=result.subgroup)
    if any(curves.imputed for curves in result.curves.values()):
        defaults |= _tipping_options(run, "sensitivity")
    if not result.groups:
        return each[""], defaults
    numbered = {
        f"{key}_{j}": value
        for j, keys in enumerate(each.values(), 1)
        for key, value in keys.items()
    }
    return numbered | {"tests": each}, defaults


def _of_curves(run: Run, curves: Curves) -> Keys:
    keys = {"reported": curves.reported.fit.table, "best_reported": curves.reported.ranking}
    keys |= {"pooled": curves.pooled.table, "pooled_stress_test": curves.stress.table}
    if curves.imputed:
        keys |= {"imputed": curves.imputed.fit.table, "best_imputed": curves.imputed.ranking}
        keys |= _further(run, _clearing, curves.reported.fit.table, curves.imputed.fit.table)
    return keys | _further(run, _smoothed, curves)


def _clearing(run: Run, reported: pd.DataFrame, imputed: pd.DataFrame) -> Keys:
    """The thresholds whose Wald limits reach a value that has a default."""
    measure, value = _watched(run, "sensitivity")
    clears, keys = f"{measure}_lower >= {value!r}", {}
    for name, table in ("clears_reported", reported), ("clears_imputed", imputed):
        code = f"{run.script.value(table)}.query({clears!r})['threshold'].tolist()"
        keys[name] = run.keep(name, code, table.query(clears)["threshold"].tolist())
    return keys


def _smoothed(run: Run, curves: Curves) -> Keys:
    """The curves made monotone, if the counts show which way they should run."""
    monotone = curves.positive is not None
    smooth = run.call("smooth", restated, curves.pooled, monotone=monotone, intervals=SMALL_SAMPLE)
    run.show("monotone", smooth, "table")
    stress = run.call("smooth_stress", stress_test, smooth)
    run.show("stress_test", stress, "table")
    return {"monotone": smooth.table, "stress_test": stress.table}


# Two outcomes, and trials


def _outcomes(run: Run, result: OutcomesResult) -> tuple[Keys, Keys]:
    keys, defaults = _of_joint(run, result.joint, "summary")
    defaults["outcomes"] = [one.name for one in result.joint.outcomes]
    keys |= {f"gaps_to_tip_{number}": gaps for number, gaps in result.gaps_to_tip.items()}
    return keys | _present(funnel=result.funnel), defaults


def _of_joint(run: Run, joint: Joint, adjusted: str) -> tuple[Keys, Keys]:
    defaults = {
        "tipping": [one.bar for one in joint.outcomes],
        "tipping_is_default": not run.settings.tipping,
        "ratio": [one.effect for one in joint.outcomes if one.is_ratio],
        "priors": joint.priors,
    }
    if (absorb := joint.absorb) is None:
        return {}, defaults
    keys = {
        "unadjusted": absorb.unadjusted,
        adjusted: absorb.adjusted,
        "impact": absorb.impact,
        "converged": absorb.fit.converged,
        "diagnostics": absorb.fit.diagnostics,
    }
    return keys, defaults | {"likelihood": joint.likelihood}


def _trials(run: Run, result: TrialsResult) -> tuple[Keys, Keys]:
    fits = [one.pooled.fit for one in result.outcomes if one.pooled]
    each = "fit.outcome: {**fit.summary().loc['pooled'], 'model': fit.model}"
    pooled = {fit.outcome: {**fit.summary().iloc[0], "model": fit.model} for fit in fits}
    code = f"{{{each} for fit in [{', '.join(map(run.script.value, fits))}]}}"
    keys: Keys = {"pooled": run.keep("pooled", code, pooled)}
    keys |= _further(run, _trials_by_likelihood, result)
    choices = result.choices
    defaults: Keys = {
        "harms": choices.harms,
        "better": choices.better,
        "outcomes": choices.detailed,
    }
    if result.joint:
        of_pair, options = _of_joint(run, result.joint, "adjusted")
        keys |= {"pair": result.joint.studies} | of_pair
        defaults |= {"pair": choices.pair} | options
    return keys, defaults


def _trials_by_likelihood(run: Run, result: TrialsResult) -> Keys:
    """Each outcome by `fit_unreported` alone, with every suspect gap in a harm unfavourable."""
    studies, outcomes = result.studies, [one for one in result.outcomes if one.results]
    run.script.write("from math import inf")
    fits = tuple(_by_likelihood(run, studies, one, j) for j, one in enumerate(outcomes, 1))
    run.keep("fits", f"tuple([{', '.join(map(run.script.value, fits))}])", fits)
    summary = {fit.outcome: fit.summary().drop_duplicates() for fit in fits}
    tipping: dict[str, int | None] = {}
    as_benefit = {}
    for one, fit in zip(outcomes, fits, strict=True):
        sides = [found.side_of(one.no_effect) for found in by_label(summary[one.name]).values()]
        worse = [one.better is not None and side not in (Side.ACROSS, one.better) for side in sides]
        tested = one.is_harm and worse[-1] if sides[0] is Side.ACROSS else not worse[0]
        if tested and one.gaps and one.results >= FEWEST_TRIALS:
            tipping[one.name] = fit.tipping_point()
            if one.better is None and tipping[one.name] is None:
                as_benefit[one.name] = _NO_CLEAR_BENEFIT[sides[0]]
    harsher = "fd.fit_unreported(studies, name, hidden=z, intervals='small_sample').tipping_point()"
    found = {
        "summary": ("{fit.outcome: fit.summary().drop_duplicates() for fit in fits}", summary),
        "dersimonian_laird": (
            "{fit.outcome: fit.dersimonian_laird() for fit in fits}",
            {fit.outcome: fit.dersimonian_laird() for fit in fits},
        ),
        "summary_profile": (
            "{fit.outcome: fd.fit_unreported(studies, fit.outcome).summary().iloc[0] "
            "for fit in fits}",
            {fit.outcome: fit_unreported(studies, fit.outcome).summary().iloc[0] for fit in fits},
        ),
        "tipping_points": (
            f"{{fit.outcome: fit.tipping_point() for fit in fits if fit.outcome in {[*tipping]}}}",
            tipping,
        ),
        "tipping_points_if_benefit": (
            f"{{name: {harsher} for name, z in {as_benefit}.items()}}",
            {
                name: fit_unreported(
                    studies, name, hidden=z, intervals=SMALL_SAMPLE
                ).tipping_point()
                for name, z in as_benefit.items()
            },
        ),
    }
    return {key: run.keep(key, code, value) for key, (code, value) in found.items()}


def _by_likelihood(run: Run, studies: pd.DataFrame, one: TrialOutcome, j: int) -> UnreportedFit:
    """Fit one outcome. Too few trials are not adjusted, and widened limits would be useless."""
    hidden = (-1.96, 1.96)
    if one.better:
        hidden = (_UNFAVOURABLE if one.is_harm else _NO_CLEAR_BENEFIT)[one.better]
    rows, code, intervals = studies, "studies", SMALL_SAMPLE
    if one.results < FEWEST_TRIALS:
        rows = studies[(studies["outcome"] == one.name) & studies["y"].notna()]
        code = f"studies[(studies['outcome'] == {one.name!r}) & studies['y'].notna()]"
        intervals = "profile"
    code = f"fd.fit_unreported({code}, {one.name!r}, hidden={hidden}, intervals={intervals!r})"
    fit = fit_unreported(rows, one.name, hidden=hidden, intervals=intervals)
    notes = tuple(note for note in fit.notes if code_of(note) != "few_trials")
    return run.keep(f"fit_{j}", code, replace(fit, notes=notes))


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
