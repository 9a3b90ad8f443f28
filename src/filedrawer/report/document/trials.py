"""The sections on trials of a treatment."""

from collections.abc import Sequence

from filedrawer.notes import Note, Option, listing
from filedrawer.report.analyse.shared import Interval, Side
from filedrawer.report.analyse.trials import Hidden, TrialOutcome, TrialsResult
from filedrawer.report.document import absorb, details, one_study, verdicts
from filedrawer.report.document.wording import BLANK, count, in_prose, interval, significant
from filedrawer.report.document.writer import Rank, Writer
from filedrawer.standard.effects import EFFECT_MEASURES

#: What a withheld result is supposed to be, and where.
_SUPPOSED = {
    Hidden.NOT_SIGNIFICANT: ("not significant", ""),
    Hidden.NO_CLEAR_BENEFIT: (
        "anything but a significant benefit",
        " where the better direction was given",
    ),
    Hidden.UNFAVOURABLE: ("unfavourable", " for a harm"),
}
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
_NONE_TESTED = "No outcome with gaps shows a clear benefit, so none was tested."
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


def write(writer: Writer, result: TrialsResult, arms: tuple[str, str]) -> None:
    """Write every section, and then the first page."""
    choices = result.choices
    writer.read_back(one_study.trial(result.studies, choices.detailed, arms, choices.better))
    topics = {
        "outcomes": _outcomes,
        "reporting_bias": _pair,
        "details": _details,
        "sampler": _sampler,
    }
    writer.sections(topics, {"": result})
    writer.turn_to_first_page()
    treatment, control = arms
    caption = f"{treatment or 'Treatment'} against {control or 'control'}"
    if len(choices.detailed) < len(result.outcomes):
        caption += f", for {len(choices.detailed)} of the {len(result.outcomes)} outcomes"
    _table(writer, f"{caption}.", result.named(choices.detailed))
    _matrix(writer, result, choices.detailed)
    _tell_verdicts(writer, result)
    _tell_cautions(writer, result)


def _tell_verdicts(writer: Writer, result: TrialsResult) -> None:
    """What the reader must know of all the outcomes that no open question puts in doubt."""
    detailed = result.choices.detailed
    settled = [one for one in result.outcomes if not one.in_doubt]
    tested = [one for one in settled if one.tipping]
    if tipped := [one.name for one in tested if one.tips_at]:
        found = f"Withheld results could change the conclusion on {_so_many(len(tipped))}"
        if unseen := listing((name for name in tipped if name not in detailed), 3):
            found += f" (not shown above: {unseen})"
        writer.tell(f"{found}.", Rank.VERDICT)
    elif not tested and not result.questions:
        if any(one.gaps for one in settled):
            writer.tell(_NONE_TESTED, Rank.VERDICT)
        elif not _apart(writer):
            writer.tell(_NO_GAPS, Rank.ALARM)
    if _apart(writer) and not (result.studies["risk"] == "unclear").any():
        writer.tell(_SETTLED, Rank.ALARM)
    if any(one.pooled and one.results == 2 for one in result.named(detailed)):
        writer.tell(_TWO_TRIALS, Rank.VERDICT)
    if any(one.at_risk for one in settled):
        writer.tell(_AT_RISK, Rank.VERDICT)
    if any(one.tips_at is None for one in tested):
        writer.tell("An effect that survives may still shrink too far to matter.", Rank.VERDICT)


def _tell_cautions(writer: Writer, result: TrialsResult) -> None:
    gaps, harms = any(one.gaps for one in result.outcomes), result.choices.harms
    if gaps:
        writer.tell(
            "Some gaps may be outcomes that were never measured. If so, the test overshoots."
        )
    if harms and not writer.settings.harms:
        writer.tell(f"A column of the file marks {_so_many(len(harms))} as harms.")
    if gaps and not harms:
        writer.tell(Note("Harms need their own test: name any with ", Option("harms"), "."))
    writer.tell("Trials that are not in the file are beyond this test.")
    if writer.reader_noted("unanalysed"):
        writer.tell("So are the included trials that are in no analysis.")
    disputed = (one.name for one in result.outcomes if _classic(one) and not one.in_doubt)
    if names := listing(disputed, 2):
        writer.tell(f"RevMan's usual interval concludes otherwise on: {names}. See the details.")


def _so_many(outcomes: int) -> str:
    return count(outcomes, "outcome", "outcomes")


def _apart(writer: Writer) -> bool:
    """Whether the trials were not all meant to give each outcome, so that shares mean little."""
    return writer.reader_noted("gaps_unclear")


def _classic(outcome: TrialOutcome) -> Interval | None:
    """DerSimonian and Laird's result, which is RevMan's, if it concludes otherwise."""
    if outcome.pooled is None or outcome.results < 2:
        return None
    limits = outcome.pooled.classic_limits
    return None if limits.side_of(outcome.no_effect) is outcome.side else limits


def _reported(outcome: TrialOutcome, label: str = "") -> str:
    return interval(outcome.pooled.reported, significant, label) if outcome.pooled else BLANK


def _adjusted(outcome: TrialOutcome) -> str:
    """The adjusted result. Its narrower limits are given only where they test a conclusion."""
    if outcome.pooled is None or (found := outcome.pooled.adjusted) is None:
        return BLANK
    return interval(found, significant) if outcome.tipping else significant(found.estimate)


def _supposed(outcomes: Sequence[TrialOutcome]) -> str:
    """What the gaps of these outcomes are supposed to hide."""
    kinds = {one.hidden for one in outcomes if one.pooled and one.pooled.adjusted}
    words = [words for kind, words in _SUPPOSED.items() if kind in kinds]
    return ", or ".join(what + where if len(words) > 1 else what for what, where in words)


def _label(writer: Writer, outcome: TrialOutcome) -> str:
    """An outcome's name and measure, above the trials that report it."""
    marks = []
    if outcome.measure:
        marks.append("ratio" if outcome.measure == "ratio" else outcome.measure.upper())
    if outcome.is_harm:
        marks.append("a harm")
    name = f"{outcome.name} ({'; '.join(marks)})" if marks else outcome.name
    who = count(outcome.reporting, "trial", "trials")
    if outcome.share > 0.005 and not _apart(writer):
        who += f", {outcome.share:.0%} of patients"
    return f"{name}\n{who}"


def _table(writer: Writer, caption: str, outcomes: Sequence[TrialOutcome]) -> None:
    rows = []
    for one in outcomes:
        # Limits go below their estimate, and a line could break at a hyphen.
        effects = (
            x.replace(" (", "\n(").replace("-", "−") for x in (_reported(one), _adjusted(one))
        )
        rows.append([_label(writer, one), *effects, verdicts.conclusion(one)])
    codes = dict.fromkeys(one.measure for one in outcomes if one.measure not in ("", "ratio"))
    footnote = "".join(f"{code.upper()}, {EFFECT_MEASURES[code]}. " for code in codes)
    if supposed := _supposed(outcomes):
        footnote += _FOOTNOTE.format(supposed)
    writer.table(caption, _COLUMNS, rows, footnote=footnote)


def _matrix(writer: Writer, result: TrialsResult, outcomes: list[str]) -> None:
    caption = (
        "Who reported what. Each column is a trial, as wide as its number of patients, if known."
    )
    alt = "Matrix of the outcomes that each trial reported"
    writer.figure(alt, caption, "reporting", result.studies, labels=outcomes)


def _outcomes(writer: Writer, result: TrialsResult) -> None:
    writer.heading("The outcomes")
    writer.keep_notes("blank_size")
    chosen = result.named(result.choices.detailed)
    others = [one for one in result.outcomes if one.name not in result.choices.detailed]
    _draft(writer, chosen, others)
    if others:
        choose = Note(
            "Every outcome. Choose those to give in detail with ", Option("outcomes"), "."
        )
        _table(writer, choose, result.outcomes)
        _matrix(writer, result, [one.name for one in others])
    if _supposed(chosen):
        writer.say(
            "In the forest plots, a band shows what a gap is supposed to hide, and the hollow "
            "diamond is the result if every such gap did. It overshoots if some are innocent. "
            "Where it is the narrower, that comes from the supposition, and is not evidence."
        )
    for one in chosen:
        if one.pooled and writer.has_room(f"The forest plot of {one.name}", one.reporting):
            caption = f"{one.name}: each trial, with its patients."
            writer.figure(f"Forest plot of {one.name}", caption, "forest", one.pooled.fit)
    if any(one.gaps for one in result.outcomes):
        writer.say(
            "Whether a result was withheld is your judgement, for which ROB-ME gives a method. "
            "Compare each trial's protocol and registry entry with its report, largest trials "
            "first, and ask its authors. A result at another time or on another scale may have "
            "been picked for what it showed. Only if you know that the trial never measured this "
            "one, leave that gap out with " + Note(Option("innocent"), ".")
        )


def _draft(writer: Writer, chosen: list[TrialOutcome], others: list[TrialOutcome]) -> None:
    supposed = _supposed(chosen + others)
    writer.methods.append(_METHODS)
    writer.methods += [text for code, text in _OF_READING.items() if writer.reader_noted(code)]
    writer.methods.append(
        _ADJUSTING.format(supposed) if supposed else "We did not test for withheld results."
    )
    if innocent := sum(one.innocent_gaps for one in chosen + others):
        gaps = count(innocent, "gap", "gaps")
        writer.methods.append(f"We left out {gaps} that we judged innocent [give the reasons].")
    writer.draft(*(_in_words(writer, one) for one in chosen))
    if tipped := listing((one.name for one in others if one.tips_at and not one.in_doubt), None):
        writer.draft(f"Withheld results could also change the conclusion on: {tipped}.")
    if others:
        writer.draft(f"[Add the other {_so_many(len(others))}, from the table of them all.]")
    if supposed:
        writer.draft(
            "The sensitivity analysis is no evidence that any result was withheld. "
            "[Give your judgement of the missing evidence, by ROB-ME (Page et al. 2023).]"
        )


def _in_words(writer: Writer, one: TrialOutcome) -> str:
    """One outcome's results, for the draft."""
    if one.in_doubt:
        return f"[“{one.name}” is drafted once you have settled the open questions.]\n"
    of_all = f"{one.reporting} of {len(one.status)} trials"
    trials = count(one.reporting, "trial", "trials") if _apart(writer) else of_all
    text, adjusted = f"For “{one.name}”, {trials} gave a result", _adjusted(one)
    if one.without_events:
        text += f" ({one.without_events} with no events to compare)"
    if one.pooled:
        text += f"; the {EFFECT_MEASURES.get(one.measure, 'effect')} was {_reported(one, '95% CI')}"
    if classic := _classic(one):
        text += f", or {interval(classic, significant)} by the DerSimonian-Laird method"
        text += " [give first the method that your protocol names]"
    open_harm = one.is_harm and one.side is Side.ACROSS and adjusted != BLANK
    if one.tipping or open_harm:
        text += (
            f". Had {count(one.gaps, 'other', 'others')} withheld a result, it would be {adjusted}"
        )
    if one.tips_at:
        change = "show harm" if one.side is Side.ACROSS else f"include {one.no_effect}"
        text += f"; the interval would {change} if {verdicts.largest(one.tips_at, 'them')} had"
    if one.at_risk:
        text += " [say which direction is better before you rely on this]"
    return text + ".\n"


def _details(writer: Writer, result: TrialsResult) -> None:
    writer.heading(details.TITLE)
    writer.say(
        "DerSimonian and Laird's method is RevMan's usual random-effects one. It takes the spread "
        "between trials as known, and the profile likelihood of the published method allows only "
        "partly for it. With few trials both are too narrow, so this report widens the profile "
        "limits. Your own figure may differ if it is fixed-effect or Mantel-Haenszel, neither of "
        "which is given here, or if a trial's arms were separate rows."
    )
    rows = []
    for one in result.outcomes:
        if pooled := one.pooled:
            both = (interval(x, significant) for x in (pooled.classic_limits, pooled.profile))
            spread = significant(pooled.classic["tau2"]), f"{pooled.classic['i2']:.0%}"
            rows.append([one.name, *both, *spread])
    writer.table(
        "The reported trials by two other methods, with 95% limits.",
        ["Outcome", "DerSimonian-Laird", "Profile likelihood", "Tau²", "I²"],
        rows,
        footnote="Tau² and I² are by the first method. With few trials, 0 does not show agreement.",
    )


def _pair(writer: Writer, result: TrialsResult) -> None:
    """ABSORB on the two outcomes that the user named. Its findings stay off the first page."""
    if result.joint is None:
        return
    names = [one.name for one in result.joint.outcomes]
    writer.heading(f"A joint model of {in_prose(names)}")
    in_doubt = any(one.in_doubt for one in result.named(names))
    absorb.describe(writer, result.joint, lambda text, _: writer.draft(text), in_doubt=in_doubt)
    absorb.table(writer, result.joint)
    writer.say(
        "This model is Bayesian, and lets each outcome inform the other. So its unadjusted "
        "effects differ from those on the first page."
    )


def _sampler(writer: Writer, result: TrialsResult) -> None:
    if result.joint:
        absorb.sampler(writer, result.joint)
