"""The reader's questions on the page: a menu for each, and how long an answer holds."""

from answers import option_of, without
from controls import Question, ask, in_words
from work import Attempt, Work

from filedrawer.notes import listing
from filedrawer.report.questions import CARRIED
from filedrawer.tables.questions import YES, open_questions


def menus(attempt: Attempt) -> list[Question]:
    """A menu for each question, with the doubt below it."""
    found = []
    for one in attempt.questions:
        if one.choices == (YES,):
            choices = {"": "Not confirmed", YES: "Yes, that reading is right"}
        else:
            choices = {"": f"Not answered (our guess: {one.choices[0]})"}
            choices |= {choice: choice for choice in one.choices}
        found.append(
            ask(f"answers:{one.key}", one.key, choices, place="top", help=in_words(one.doubt))
        )
    return found


def answered(work: Work) -> list[str]:
    """The names of the answers to such questions."""
    return [name for name in work.answers if option_of(name) == "answers"]


def without_stale(old: Work, new: Work) -> tuple[Work, str]:
    """Withdraw each answer that was given to another doubt than the one now raised."""
    held = [name for name in answered(new) if new.answers[name] == old.answers.get(name)]
    before, withdrawn = _doubts(old), []
    while True:  # To withdraw one answer may change another's doubt.
        new = new._replace(answers=without(new.answers, *withdrawn))
        now = _doubts(new)
        stale = [name for name in held if now.get(name) != before.get(name)]
        if not stale:
            break
        withdrawn, held = withdrawn + stale, [name for name in held if name not in stale]
    if not withdrawn:
        return new, ""
    keys = listing(name.removeprefix("answers:") for name in withdrawn)
    return new, f"What was in doubt has changed, so these answers are withdrawn: {keys}."


def _doubts(work: Work) -> dict[str, str]:
    return {f"answers:{one.key}": one.doubt for one in work.attempt().questions}


def lost_in_copy(original: Attempt, copy: Attempt, name: str) -> dict[str, str]:
    """The open questions of a file that its cells alone do not raise, as a review's warnings."""
    still_asked = {one.key for one in copy.questions}
    lost = {}
    for one in open_questions(original.questions):
        if one.key not in still_asked:
            guess = "" if one.choices == (YES,) else f" Our guess was {one.choices[0]!r}."
            lost[f"In {name}, before it was edited: {in_words(one.doubt)}{guess}"] = CARRIED
    return lost
