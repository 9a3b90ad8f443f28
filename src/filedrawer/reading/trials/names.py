"""The headers of a table of trials, and the names of its measures.

Words such as "Mean" and "Lower" occur in every kind of table, so these roles are looked for only
where no other kind is found.
"""

import re
from collections.abc import Collection
from functools import lru_cache

from filedrawer.tables import names
from filedrawer.tables.names import INTERVAL, LOWER, SE, UPPER, VARIANCE, mentions

ARM = ("n", "events", "mean", "sd")
ARMS = tuple(f"{name}_{side}" for side in "tc" for name in ARM)

_SIDES = {
    "t": "t|e|1i?|exp(?:erimental)?|treat(?:ment|ed)?|trt|tx|int(?:ervention)?|active|drug",
    "c": "c|[02]i?|con|controls?|ctrl|placebo|comparator|comparison",
}
_FIGURES = {
    "n": "n|totals?|ntotal|totaln|size|samplesize|(?:n|no|number)?(?:of)?(?:patients|participants)",
    "events": "(?:n|no|number)?(?:of)?(?:events?|cases|deaths|responders|resp)|r|e",
    "mean": "means?|m",
    "sd": "sd|std?dev|standarddeviation",
}
_EFFECT = (
    "(?:ln|log)?(?:yi?|te|effect(?:size)?|es|estimate|[sw]?md|rd|(?:hedges)?g|a?(?:rr|or|hr)"
    "|(?:risk|odds|hazard|rate)?ratio|relativerisk|(?:risk|(?:standardi[sz]ed)?mean)difference)"
)
_PATTERNS = {
    "outcome": "(?:outcome|endpoint)s?(?:name)?|analysisname",
    "comparison": "comparison|analysisgroup",
    "arm": "(?:treatment|study|trial)?(?:arm|group)|treatment|treat|trt|intervention",
    "measure": "(?:effect)?measure",
    "risk": "(?:orbit|gap)?risk",
    "y": f"{_EFFECT}(?:{INTERVAL})?",
    "se": f"{SE}(?:i|{_EFFECT})?|{_EFFECT}{SE}",
    "var": f"vi|{VARIANCE}(?:{_EFFECT})?|{_EFFECT}{VARIANCE}",
    "lower": f"(?:{_EFFECT})?{LOWER}",
    "upper": f"(?:{_EFFECT})?{UPPER}",
    "ci": f"(?:{_EFFECT})?{INTERVAL}",
    **{name: _FIGURES[name] for name in ARM[1:]},
}
for _side, _words in _SIDES.items():
    _arm = f"(?:in)?(?:{_words})(?:group|arm)?"
    for _name, _figure in _FIGURES.items():
        # A letter comes last, or "nc" and "cn" would both be sizes, and "te" a count.
        _PATTERNS[f"{_name}_{_side}"] = f"(?:{_figure}){_arm}|(?=...){_arm}(?:{_figure})"
ROLES = {role: re.compile(pattern) for role, pattern in _PATTERNS.items()}

# A header row shows trials if it has both roles of one of these pairs.
_SIGNS = ["events_t n_t", "mean_t sd_t", "arm events", "arm sd", "y se", "y var", "y lower", "y ci"]
_MEASURE_WORDS = {
    "smd": "smd|(?:std|standardi[sz]ed) mean|hedges|g",
    "md": "w?md|mean difference",
    "rd": "rd|risk difference",
    "rr": "rr|risk ratio|relative risk",
    "or": "or|odds",
    "hr": "hr|hazard",
    "ratio": "irr|ratio",
}


@lru_cache(maxsize=4096)
def roles_of(header: str) -> frozenset[str]:
    """Return the roles that a header can have in a table of trials."""
    for key in names.key(header[: names.LONGEST_HEADER]), names.bare_key(header):
        if roles := frozenset(role for role, pattern in ROLES.items() if pattern.fullmatch(key)):
            return roles - {"events", "events_t", "events_c"} if "%" in header else roles
    return frozenset()


def show_trials(roles: Collection[str]) -> bool:
    """Tell whether headers with these roles are those of a table of trials."""
    return any(set(sign.split()).issubset(roles) for sign in _SIGNS)


def measure_in(text: str) -> str:
    """Return the measure that a cell or a header names, as in "Odds Ratio" or "logOR", or ""."""
    named = (
        code for code, words in _MEASURE_WORDS.items() if mentions(text, f"(?:ln|log)?(?:{words})")
    )
    return next(named, "")
