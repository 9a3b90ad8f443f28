"""The sections on trials of a treatment."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from filedrawer.extensions.unreported.fit import UnreportedFit
from filedrawer.extensions.unreported.table import INNOCENT, NO_EVENTS, REPORTED, SUSPECT, Trials
from filedrawer.notes import Note, Option, code_of, listing
from filedrawer.report.analyse.analysis import Analysis
from filedrawer.report.analyse.trials import FEWEST_TRIALS, WAYS, side_of
from filedrawer.report.document import answer, details, one_study, outcomes
from filedrawer.report.document.wording import BLANK, count, in_prose, interval, significant
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.report.questions import bears_on
from filedrawer.standard.effects import EFFECT_MEASURES, RATIOS

#: What a withheld result is supposed to be: by default, if a direction is known, and for a harm.
_SUPPOSED = ("not significant", "anything but a significant benefit", "unfavourable")
_WHERE = ("", " where the better direction was given", " for a harm")
_COLUMNS = ("Outcome", "As reported (95% CI)", "If the gaps were withheld", "Conclusion")
_FOOTNOTE = (
    "A hidden result is taken to be {}. Gaps are tried largest first. The second result has "
    "limits only where it tests a conclusion, since a supposition is no evidence."
)
_AT_RISK = Note(
    "“At risk” means that the result is lost if it is a benefit and the gaps may hide the "
    "opposite. Say which direction is better with ",
    Option("better"),
    ".",
)
_NO_GAPS = (
    "There are no suspect gaps, so nothing was tested. If a trial did not report an outcome, give "
    "it a row with its size alone."
)
_SETTLED = "As you asked, the gaps that were rated “unclear” were not tested."
_TWO_TRIALS = (
    "Two trials cannot show how much trials differ, so their limits may be far too narrow. Read "
    "each trial by itself."
)
_METHODS = (
    "We pooled each outcome in a random-effects model by maximum likelihood, with 95% confidence "
    "intervals (CI) from the profile likelihood, widened to allow for few trials (the software's "
    "own rule, based on Student's t). With fewer than three trials, we did not widen the limits "
    "and drew no conclusion."
)
_ADJUSTING = (
    "As a sensitivity analysis, we supposed that trials with no result for an outcome had withheld "
    "one that was {} (Copas et al. 2019; Saracini and Held 2024). We added these trials to the "
    "likelihood, largest first, to find how many would change the conclusion."
)
_OF_READING = {
    "arms_combined": "Where a trial had several rows for an outcome, we combined their groups.",
    "several_rows": "[Some trials gave several effects, which count as independent.]",
}


class Finding(NamedTuple):
    """What can be said of one outcome. `side` is that of the reported interval, or 0."""

    name: str
    measure: str
    fit: UnreportedFit | None
    status: list[str]  # of each trial
    share: float  # of the patients, in the trials that report it
    side: int
    tipping: int | None
    in_doubt: bool  # whether it depends on an open question
    verdict: str

    @property
    def reporting(self) -> int:
        """The number of trials that report it, with or without events."""
        return self.status.count(REPORTED) + self.status.count(NO_EVENTS)


def _findings(analysis: Analysis, names: Iterable[str] | None = None) -> list[Finding]:
    table, fits = Trials(analysis["studies"]), {fit.outcome: fit for fit in analysis["fits"]}
    findings = []
    for name in names or table.outcomes:
        j, measure = table.outcomes.index(name), table.measure_of(name)
        status, patients = table.status[:, j], table.patients[:, j]
        share = float(patients[np.isin(status, [REPORTED, NO_EVENTS])].sum() / patients.sum())
        enough = name in fits and sum(status == REPORTED) >= FEWEST_TRIALS
        side = side_of(analysis["summary"][name].iloc[0].tolist(), measure) if enough else 0
        tipping = analysis["tipping_points"].get(name)
        doubt = _in_doubt(analysis, name)
        found = Finding(name, measure, fits.get(name), [*status], share, side, tipping, doubt, "")
        findings.append(found._replace(verdict=_verdict(analysis, found)))
    return findings


def _in_doubt(analysis: Analysis, outcome: str) -> bool:
    outcomes = analysis["studies"]["outcome"].unique() if analysis.questions else ()
    return any(bears_on(question, outcome, outcomes) for question in analysis.questions)


def read_back(analysis: Analysis, rows: pd.DataFrame) -> str:
    """One trial in words."""
    used = analysis.used
    return one_study.trial(rows, used["outcomes"], analysis.account.arms, used["better"])


def _verdict(analysis: Analysis, found: Finding) -> str:
    """The conclusion, and whether withheld results could change it."""
    trials, gaps = found.status.count(REPORTED), found.status.count(SUSPECT)
    if found.in_doubt:
        return answer.WAITING
    if not found.fit:
        return "Not pooled" if trials else "No events" if found.reporting else "No result"
    if trials < FEWEST_TRIALS:
        return "Too few trials"
    withheld = f"if {_largest(found.tipping, count(gaps, 'gap', 'gaps'))} hid a result"
    if not found.side:
        return f"Inconclusive, but harm {withheld}" if found.tipping else "Inconclusive already"
    way = WAYS.get(analysis.used["better"].get(found.name), 0)
    words = ("Benefit", "Harm") if way else ("Higher", "Lower")
    conclusion = words[found.side != (way or 1)]
    if gaps and found.name not in analysis["tipping_points"]:
        return "Harm already"
    if found.tipping or not gaps:
        return f"{conclusion}, but lost {withheld}" if gaps else f"{conclusion}; no gaps to test"
    at_risk = analysis["tipping_points_if_benefit"].get(found.name)
    return conclusion + (", but at risk" if at_risk else ", even if every gap hid a result")


def _largest(number: int | None, among: str) -> str:
    return f"the largest of {among}" if number == 1 else f"the largest {number} of {among}"


def _classic(analysis: Analysis, found: Finding) -> list[float]:
    """DerSimonian and Laird's result, which is RevMan's, if it concludes otherwise."""
    if not found.fit or found.status.count(REPORTED) < 2:
        return []
    limits = [*analysis["dersimonian_laird"][found.name]][:3]
    return limits if side_of(limits, found.measure) != found.side else []


def _effects(analysis: Analysis, found: Finding, label: str = "") -> list[str]:
    """The reported and the adjusted result. Narrower limits must not settle an open question."""
    if not found.fit:
        return [BLANK, BLANK]
    reported, *adjusted = analysis["summary"][found.name].to_numpy()
    tested = found.name in analysis["tipping_points"]
    after = (interval(row, significant) if tested else significant(row[0]) for row in adjusted)
    return [interval(reported, significant, label), next(after, BLANK)]


def _supposed(analysis: Analysis, findings: list[Finding]) -> str:
    """What the gaps of these outcomes are supposed to hide."""
    used = analysis.used
    adjusted = (one.name for one in findings if len(analysis["summary"].get(one.name, ())) > 1)
    kinds = sorted({(name in used["better"]) + (name in used["harms"]) for name in adjusted})
    return ", or ".join(_SUPPOSED[kind] + _WHERE[kind] * (len(kinds) > 1) for kind in kinds)


def _apart(analysis: Analysis) -> bool:
    """Whether the trials were not all meant to give each outcome, so that shares mean little."""
    return "gaps_unclear" in map(code_of, analysis.stages[0].notes)


def _table(writer: Writer, analysis: Analysis, caption: str, findings: list[Finding]) -> None:
    rows = []
    for found in findings:
        role = "a harm" * (found.name in analysis.used["harms"])
        marks = "; ".join(filter(None, [found.measure.upper().replace("RATIO", "ratio"), role]))
        who = count(found.reporting, "trial", "trials")
        who += f", {found.share:.0%} of patients" * (found.share > 0.005 and not _apart(analysis))
        name = found.name + f" ({marks})" * bool(marks) + f"\n{who}"
        # Limits go below their estimate, and a line could break at a hyphen.
        effects = (one.replace(" (", "\n(").replace("-", "−") for one in _effects(analysis, found))
        rows.append([name, *effects, found.verdict])
    codes = dict.fromkeys(one.measure for one in findings if one.measure not in ("", "ratio"))
    footnote = "".join(f"{code.upper()}, {EFFECT_MEASURES[code]}. " for code in codes)
    supposed = _supposed(analysis, findings)
    writer.table(
        caption, _COLUMNS, rows, footnote=footnote + (supposed and _FOOTNOTE.format(supposed))
    )


def _matrix(writer: Writer, analysis: Analysis, outcomes: list[str]) -> None:
    caption = (
        "Who reported what. Each column is a trial, as wide as its number of patients, if known."
    )
    alt = "Matrix of the outcomes that each trial reported"
    writer.figure(alt, caption, "reporting", analysis["studies"], labels=outcomes)


def first_page(writer: Writer, analysis: Analysis) -> None:
    """The chosen outcomes, and what the reader must know of them all."""
    every, names = _findings(analysis), analysis.used["outcomes"]
    some = f", for {len(names)} of the {len(every)} outcomes" * (len(names) < len(every))
    treatment, control = analysis.account.arms
    arms = f"{treatment or 'Treatment'} against {control or 'control'}"
    _table(writer, analysis, f"{arms}{some}.", _findings(analysis, names))
    _matrix(writer, analysis, names)
    notes = {code_of(note): note for note in analysis.stages[0].notes}
    gaps = any(SUSPECT in one.status for one in every)
    settled = [one for one in every if not one.in_doubt]
    tested = [one for one in settled if one.name in analysis["tipping_points"]]
    if tipped := [one.name for one in settled if one.tipping]:
        unseen = listing((name for name in tipped if name not in names), 3)
        found = f"Withheld results could change the conclusion on {_so_many(len(tipped))}"
        writer.tell(found + f" (not shown above: {unseen})" * bool(unseen) + ".", Rank.VERDICT)
    elif not gaps and not analysis.questions:
        writer.tell(_NO_GAPS * (not _apart(analysis)), Rank.ALARM)
    elif not tested and not analysis.questions:
        writer.tell("No outcome with gaps shows a clear benefit, so none was tested.", Rank.VERDICT)
    if "gaps_unclear" in notes and not (analysis["studies"]["risk"] == "unclear").any():
        writer.tell(_SETTLED, Rank.ALARM)
    if any(one.fit and one.status.count(REPORTED) == 2 for one in every if one.name in names):
        writer.tell(_TWO_TRIALS, Rank.VERDICT)
    if any(analysis["tipping_points_if_benefit"].get(one.name) for one in settled):
        writer.tell(_AT_RISK, Rank.VERDICT)
    if any(one.tipping is None for one in tested):
        writer.tell("An effect that survives may still shrink too far to matter.", Rank.VERDICT)
    if gaps:
        writer.tell(
            "Some gaps may be outcomes that were never measured. If so, the test overshoots."
        )
    if analysis.used["harms"] and not analysis.settings.harms:
        writer.tell(f"A column of the file marks {_so_many(len(analysis.used['harms']))} as harms.")
    if gaps and not analysis.used["harms"]:
        writer.tell(Note("Harms need their own test: name any with ", Option("harms"), "."))
    writer.tell("Trials that are not in the file are beyond this test.")
    writer.tell("So are the included trials that are in no analysis." * ("unanalysed" in notes))
    if disputed := listing((one.name for one in settled if _classic(analysis, one)), 2):
        writer.tell(f"RevMan's usual interval concludes otherwise on: {disputed}. See the details.")


def _so_many(outcomes: int) -> str:
    return count(outcomes, "outcome", "outcomes")


def _outcomes(writer: Writer, analysis: Analysis) -> None:
    writer.heading("The outcomes")
    writer.keep_notes("blank_size")
    every, chosen = _findings(analysis), _findings(analysis, analysis.used["outcomes"])
    _draft(writer, analysis, every, chosen)
    if others := [one.name for one in every if one.name not in analysis.used["outcomes"]]:
        choose = Note(
            "Every outcome. Choose those to give in detail with ", Option("outcomes"), "."
        )
        _table(writer, analysis, choose, every)
        _matrix(writer, analysis, others)
    if _supposed(analysis, chosen):
        writer.say(
            "In the forest plots, a band shows what a gap is supposed to hide, and the hollow "
            "diamond is the result if every such gap did. It overshoots if some are innocent. "
            "Where it is the narrower, that comes from the supposition, and is not evidence."
        )
    for found in chosen:
        if found.fit and writer.has_room(f"The forest plot of {found.name}", found.reporting):
            alt = f"Forest plot of {found.name}"
            writer.figure(alt, f"{found.name}: each trial, with its patients.", "forest", found.fit)
    if any(SUSPECT in one.status for one in every):
        writer.say(
            "Whether a result was withheld is your judgement, for which ROB-ME gives a method. "
            "Compare each trial's protocol and registry entry with its report, largest trials "
            "first, and ask its authors. A result at another time or on another scale may have "
            "been picked for what it showed. Only if you know that the trial never measured this "
            "one, leave that gap out with " + Note(Option("innocent"), ".")
        )


def _draft(writer: Writer, analysis: Analysis, every: list[Finding], chosen: list[Finding]) -> None:
    codes = set(map(code_of, analysis.stages[0].notes))
    writer.methods += [_METHODS, *(text for code, text in _OF_READING.items() if code in codes)]
    if supposed := _supposed(analysis, every):
        writer.methods.append(_ADJUSTING.format(supposed))
    innocent = sum(one.status.count(INNOCENT) for one in every)
    if not supposed:
        writer.methods.append("We did not test for withheld results.")
    if innocent:
        gaps = count(innocent, "gap", "gaps")
        writer.methods.append(f"We left out {gaps} that we judged innocent [give the reasons].")
    writer.draft(*(_in_words(analysis, one) for one in chosen))
    if others := [one for one in every if one.name not in analysis.used["outcomes"]]:
        tipped = listing((one.name for one in others if one.tipping and not one.in_doubt), None)
        writer.draft(
            f"Withheld results could also change the conclusion on: {tipped}." * bool(tipped)
        )
        writer.draft(f"[Add the other {_so_many(len(others))}, from the table of them all.]")
    if supposed:
        writer.draft(
            "The sensitivity analysis is no evidence that any result was withheld. "
            "[Give your judgement of the missing evidence, by ROB-ME (Page et al. 2023).]"
        )


def _in_words(analysis: Analysis, found: Finding) -> str:
    """One outcome's results, for the draft."""
    if found.in_doubt:
        return f"[“{found.name}” is drafted once you have settled the open questions.]\n"
    of_all = f"{found.reporting} of {len(found.status)} trials"
    trials = count(found.reporting, "trial", "trials") if _apart(analysis) else of_all
    reported, adjusted = _effects(analysis, found, "95% CI")
    text = f"For “{found.name}”, {trials} gave a result"
    if silent := found.status.count(NO_EVENTS):
        text += f" ({silent} with no events to compare)"
    if found.fit:
        text += f"; the {EFFECT_MEASURES.get(found.measure, 'effect')} was {reported}"
    if classic := _classic(analysis, found):
        text += f", or {interval(classic, significant)} by the DerSimonian-Laird method"
        text += " [give first the method that your protocol names]"
    open_harm = found.name in analysis.used["harms"] and not found.side and adjusted != BLANK
    if found.name in analysis["tipping_points"] or open_harm:
        gaps = count(found.status.count(SUSPECT), "other", "others")
        text += f". Had {gaps} withheld a result, it would be {adjusted}"
    if found.tipping:
        change = f"include {int(found.measure in RATIOS)}" if found.side else "show harm"
        text += f"; the interval would {change} if {_largest(found.tipping, 'them')} had"
    if analysis["tipping_points_if_benefit"].get(found.name):
        text += " [say which direction is better before you rely on this]"
    return text + ".\n"


def _details(writer: Writer, analysis: Analysis) -> None:
    writer.heading(details.TITLE)
    writer.say(
        "DerSimonian and Laird's method is RevMan's usual random-effects one. It takes the spread "
        "between trials as known, and the profile likelihood of the published method allows only "
        "partly for it. With few trials both are too narrow, so this report widens the profile "
        "limits. Your own figure may differ if it is fixed-effect or Mantel-Haenszel, neither of "
        "which is given here, or if a trial's arms were separate rows."
    )
    rows = []
    for name, classic in analysis["dersimonian_laird"].items():
        *limits, tau2, i2 = classic
        both = (interval(one, significant) for one in (limits, analysis["summary_profile"][name]))
        rows.append([name, *both, significant(tau2), f"{i2:.0%}"])
    writer.table(
        "The reported trials by two other methods, with 95% limits.",
        ["Outcome", "DerSimonian-Laird", "Profile likelihood", "Tau²", "I²"],
        rows,
        footnote="Tau² and I² are by the first method. With few trials, 0 does not show agreement.",
    )


def _pair(writer: Writer, analysis: Analysis) -> None:
    """ABSORB on the two outcomes that the user named."""
    settled = not any(_in_doubt(analysis, name) for name in analysis.used["pair"])
    outcomes.reporting_bias(writer, analysis, settled=settled)
    writer.heading(f"A joint model of {in_prose(analysis.used['pair'])}")
    outcomes.first_page(writer, analysis)
    writer.say(
        "This model is Bayesian, and lets each outcome inform the other. So its unadjusted "
        "effects differ from those on the first page."
    )


SECTIONS = {
    "outcomes": _outcomes,
    "reporting_bias": _pair,
    "details": _details,
    "sampler": outcomes.SECTIONS["sampler"],
}
