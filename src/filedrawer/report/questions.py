"""The reader's questions as a report meets them: which are open, and what each puts in doubt."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy

import pandas as pd

from filedrawer.checks import refusal
from filedrawer.notes import Note, Option, code_of
from filedrawer.tables.questions import YES, Question, pose

#: The code of a saved review's warning that was an open question of the file before it was edited.
CARRIED = "question_before_editing"
#: Release 0.2 saved the doubt on formulas with no value under its own code.
_WERE_QUESTIONS = (CARRIED, "uncalculated")
_CARRIED_KEY = "before editing"


def carried_warnings(saved: Mapping[str, str], answers: Mapping[str, str]) -> list[str]:
    """A saved review's warnings. Those that were questions become one, which asks for a "yes"."""
    doubts = [text for text, code in saved.items() if code in _WERE_QUESTIONS]
    warnings: list[str] = [Note(text, code=saved[text]) for text in saved if text not in doubts]
    if doubts:
        doubt = " ".join([*doubts, "To choose otherwise, open that file again."])
        warnings.append(pose(_CARRIED_KEY, doubt, [YES], answers.get(_CARRIED_KEY, "")))
    return warnings


def with_earlier_notes(
    earlier: Sequence[str], notes: Sequence[str], answers: Mapping[str, str]
) -> tuple[str, ...]:
    """The notes that a reader left on a DataFrame, and then the new ones, with each question once.

    The DataFrame rests on the earlier reader's guesses, so its open questions are open still.
    """
    before = [_asked_again(one, answers) if isinstance(one, Question) else one for one in earlier]
    known = {(one.key, one.doubt) for one in before if isinstance(one, Question)}
    new = [
        one for one in notes if not (isinstance(one, Question) and (one.key, one.doubt) in known)
    ]
    return tuple(dict.fromkeys([*before, *new]))


def _asked_again(question: Question, answers: Mapping[str, str]) -> Question:
    """A guess can be confirmed now. Any other answer needs the file."""
    given = answers.get(question.key.casefold())
    if not given:
        return question
    again = pose(question.key, question.doubt, question.choices, given, question.outcomes)
    if again.answer != (question.answer or question.choices[0]):
        option = Option("answers", {question.key: again.answer})
        raise refusal("This table has been read already. Read its file again with ", option, ".")
    return again


def without_excused_gaps(questions: Iterable[Question], trials: pd.DataFrame) -> list[Question]:
    """Keep the question on gaps rated "unclear" only for the outcomes that still have one."""
    unclear = trials["outcome"][trials["y"].isna() & (trials["risk"] == "unclear")].unique()
    still_open = []
    for question in questions:
        if code_of(question) != "gaps_unclear":
            still_open.append(question)
        elif outcomes := [name for name in unclear if bears_on(question, name, trials["outcome"])]:
            narrowed = copy(question)
            narrowed.outcomes = tuple(outcomes)
            still_open.append(narrowed)
    return still_open


def bears_on(question: Question, outcome: str, outcomes: Iterable[str]) -> bool:
    """Whether an outcome depends on a question. If that names one unknown to us, any may."""
    named = set(question.outcomes)
    return not named or outcome in named or not named <= set(outcomes)
