"""The standard headers of a table of trials, and the names of its measures and its controls.

Words such as "Mean" and "Lower" occur in every kind of table, so these roles are looked for only
where no other kind is found. A header is standard only as a whole: see `likely` for the others.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from filedrawer.tables import names
from filedrawer.tables.names import INTERVAL, LOWER, SE, UPPER, VARIANCE, mentions

ARM = ("n", "events", "mean", "sd")
ARMS = tuple(f"{name}_{side}" for side in "tc" for name in ARM)
OF_EFFECT = ("y", "se", "var", "lower", "upper", "ci")

_SIDES = {
    "t": "t|e|1i?|exp(?:erimental)?|treat(?:ment|ed)?|trt|tx|int(?:ervention)?|active|drug",
    "c": "c|[02]i?|con|controls?|ctrl|placebo|comparator|comparison",
}
_EVENTS = "(?:n|no|number)?(?:of)?(?:events?|cases|deaths|responders|resp)"
_FIGURES = {
    "n": "n|totals?|ntotal|totaln|size|samplesize|(?:n|no|number)?(?:of)?(?:patients|participants)",
    "events": f"{_EVENTS}(?:nn|n|total)?|r|e|nn",  # "nn" is "n/N"
    "nonevents": "non?events?",
    "mean": "means?(?:sd|sem?)?|m",
    "sd": "sd|std?dev|standarddeviation",
    "se": "sem?|standarderror",
}
_EFFECT = (
    "(?:ln|log)?(?:yi?|te|effect(?:size)?|es|estimate|[sw]?md|rd|(?:hedges?s?)?g|cohens?d"
    "|a?(?:rr|or|hr)|(?:risk|odds|hazard|rate)?ratio|relativerisk"
    "|(?:risk|(?:standardi[sz]ed)?mean)difference)"
)
_PATTERNS = {
    "outcome": "(?:outcome|endpoint)s?(?:name)?|analysisname",
    "comparison": "comparison|analysisgroup",
    "arm": "(?:treatment|study|trial)?(?:arm|group)|treatment|treat|trt|intervention",
    "measure": "(?:effect)?measure",
    "risk": "(?:orbit|gap)?risk",
    "reason": "(?:orbit|gap)?reason|reason(?:for)?(?:gap|missing)",
    "y": f"{_EFFECT}(?:{INTERVAL})?",
    "se": f"{SE}(?:i|m|{_EFFECT})?|{_EFFECT}{SE}",
    "var": f"vi|{VARIANCE}(?:{_EFFECT})?|{_EFFECT}{VARIANCE}",
    "lower": f"(?:{_EFFECT})?{LOWER}|{LOWER}{_EFFECT}",
    "upper": f"(?:{_EFFECT})?{UPPER}|{UPPER}{_EFFECT}",
    "ci": f"(?:{_EFFECT})?{INTERVAL}",
    **{name: _FIGURES[name] for name in ARM[1:]},
}
for _side, _words in _SIDES.items():
    _arm = f"(?:in)?(?:{_words})(?:group|arm)?"
    for _name, _figure in _FIGURES.items():
        # A letter comes last, or "nc" and "cn" would both be sizes, and "te" a count.
        _PATTERNS[f"{_name}_{_side}"] = f"(?:{_figure}){_arm}|(?=...){_arm}(?:{_figure})"
# metafor's names. Its fourth, "ci", is a count only beside "ai": see `columns`.
for _role, _name in ("events_t", "ai"), ("nonevents_t", "bi"), ("nonevents_c", "di"):
    _PATTERNS[_role] += f"|{_name}"
ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}

# A header row shows trials if it has both roles of one of these pairs.
_SIGNS = [
    *("events_t n_t", "events_t events_c", "events_t nonevents_t", "mean_t sd_t", "mean_t mean_c"),
    *("arm events", "arm sd", "arm mean", "y se", "y var", "y lower", "y ci"),
]
_MEASURE_WORDS = {
    "smd": "smd|(?:std|standardi[sz]ed) mean|hedges?|g|cohens?",
    "md": "w?md|mean difference",
    "rd": "rd|risk difference",
    "rr": "rr|risk ratio|relative risk",
    "or": "or|odds",
    "hr": "hr|hazard",
    "ratio": "irr|ratio",
}
_UNIT = re.compile(
    r"[kmµμun]?(?:g|l|m|mol)|cm|mm ?hg|s|min(?:utes)?|h|hours|days|weeks|months|years|points|bpm"
    r"|\w{1,5}/\w{1,5}|%",
    re.IGNORECASE,
)
_LEVEL = re.compile(r"\d\d ?%(?: ?CI)?", re.IGNORECASE)
_CONTROL = (
    "controls?|ctrl|placebo|comparator|comparison|sham|(?:usual|standard|routine) care"
    "|standard of care|(?:treatment|care) as usual|tau|no (?:treatment|intervention)"
    "|wait(?:ing)? ?list"
)
_LIKE_CONTROL = f"{_CONTROL}|usual|standard|routine|conventional|no|none?|without|saline|vehicle"


@lru_cache(maxsize=4096)
def roles_of(header: str) -> frozenset[str]:
    """Return the roles that a header can have in a table of trials."""
    if len(header) > names.LONGEST_HEADER:
        return frozenset()
    if names.WITH_PERCENT.search(header):  # "Treatment, n (%)" is a count of events
        header = names.WITH_PERCENT.sub("", header)
        return _matching(header) or _matching(f"{header} events")
    remarks = names.BRACKETS.findall(header)
    without_remarks = _matching(names.BRACKETS.sub("", header))
    return _matching(header) or frozenset(
        role for role in without_remarks if all(_suits(role, remark) for remark in remarks)
    )


def _matching(text: str) -> frozenset[str]:
    key = names.key(text)
    return frozenset(role for role, pattern in ROLES.items() if pattern.fullmatch(key))


def _suits(role: str, remark: str) -> bool:
    """Tell whether a remark in brackets leaves a header's meaning as it was, as a unit does."""
    figure, remark = role.partition("_")[0], remark.strip()
    if role in OF_EFFECT and (_LEVEL.fullmatch(remark) or _matching(remark) & {"y", "ci"}):
        return True
    if figure in ("n", "events", "nonevents"):
        return remark.casefold() in ("n", "n/n")
    return figure not in (*ARM, *OF_EFFECT) or bool(_UNIT.fullmatch(remark))


def show_trials(roles: Collection[str]) -> bool:
    """Tell whether headers with these roles are those of a table of trials."""
    return any(set(sign.split()).issubset(roles) for sign in _SIGNS)


@lru_cache(maxsize=4096)
def measure_in(text: str) -> str:
    """Return the measure that a cell or a header names, as in "Odds Ratio" or "logOR", or ""."""
    named = (
        code for code, words in _MEASURE_WORDS.items() if mentions(text, f"(?:ln|log)?(?:{words})")
    )
    return next(named, "")


def is_control(arm: str) -> bool:
    """Tell whether the whole name of an arm says that it is a control. "Tight control" does not."""
    whole = f"(?:{_CONTROL})(?: (?:{_CONTROL}|group|arm|condition))*"
    return bool(re.fullmatch(whole, names.words(arm)))


def likeness_to_control(arm: str) -> int:
    """Score a name: 3 for "Placebo", 2 for "Sham laser", 1 for "Tight control", and else 0."""
    if is_control(arm):
        return 3
    if re.match(rf"(?:{_LIKE_CONTROL})\b|(?:0|c|cg|con)$", names.words(arm)):
        return 2
    return int(mentions(arm, _LIKE_CONTROL))
