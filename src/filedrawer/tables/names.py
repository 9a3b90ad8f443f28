"""The standard names of columns, and the synonyms that reviewers use for them."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Literal

from filedrawer.tables import languages

Kind = Literal["studies", "thresholds", "survival", "outcomes", "trials"]

CELLS = ("tp", "fp", "fn", "tn")
ACCURACY = frozenset({"sensitivity", "specificity"})
LOGITS = ("logit_sens", "logit_spec", "var_logit_sens", "var_logit_spec")
# A header row shows a kind if it has all of one of these sets. Each kind's own check then
# says exactly what else is lacking. Logits with a time are survival data, so survival is first.
_SIGNS: dict[Kind, list[set[str]]] = {
    "survival": [{"surv_high", "surv_low"}, {"time", "logit_sens", "logit_spec"}],
    "outcomes": [{"y1", "y2"}],
    "studies": [
        {"tp", "tn"},
        {"tp", "fp"},
        {"fn", "tn"},
        {"fn", "fp"},
        {"logit_sens", "logit_spec"},
    ],
}


def _spell(*patterns: str) -> re.Pattern[str]:
    return re.compile("|".join(patterns))


# Patterns match a header's key: lower case, with only its letters and digits (see `key`).
_COUNT = "(?:n|no|num|number|total)?(?:of)?"
_POSITIVE, _NEGATIVE = "pos(?:itives?)?", "neg(?:atives?)?"
LOWER = "(?:95)?(?:pct)?(?:ci)?(?:lower|low|lo|lcl|lci|ll|lb)(?:95)?(?:pct)?(?:ci|limit|bound)*"
UPPER = "(?:95)?(?:pct)?(?:ci)?(?:upper|high|hi|ucl|uci|ul|ub)(?:95)?(?:pct)?(?:ci|limit|bound)*"
INTERVAL = "(?:95)?(?:pct)?(?:ci|confidenceinterval|interval)(?:95)?"
SE = "(?:se|stderr|standarderror)(?:of)?"
VARIANCE = "var(?:iance)?(?:of)?"
_HR = "(?:hr|hazardratio)"
_LN_HR = f"(?:ln|log){_HR}"
_SURVIVAL = "(?:s|surv|survival|km)"
_RATIO = "(?:rr|or|hr|ratio|riskratio|oddsratio|hazardratio)"
_EFFECT = f"(?:y|yi|effect|effectsize|estimate|outcome|md|smd|(?:ln|log){_RATIO})"

# Columns that can label a study, best first.
LABELS = (
    _spell("study"),
    _spell("study(?:name|label)s?", "studlab", "slab", "studies", "(?:study|author)(?:and)?year"),
    _spell("(?:study|trial)id(?:entifier)?", "trial(?:name)?", languages.STUDY),
    _spell(
        "(?:article|paper|study)?(?:first|1st|lead)?authors?(?:(?:sur|last)?name)?",
        "firstauthor(?:and)?year",
        languages.AUTHOR,
    ),
    _spell("label", "names?", "citation", "reference", "paper(?:link|id)?", "publication"),
    _spell("identifier", languages.NAME),
    _spell("(?:article|paper)(?:id|nr|no|number)?|source|ref(?:id)?|id|study(?:nr|no|number)"),
)
AUTHOR = LABELS[3]

ROLES: dict[str, re.Pattern[str]] = {
    "study": _spell(*(pattern.pattern for pattern in LABELS)),
    "year": _spell("(?:pub|publication|study)?(?:year|yr)(?:ofpublication|published)?", "jahr"),
    "test": _spell("(?:index)?test(?:name|type)?", "(?:bio)?marker"),
    "threshold": _spell(
        "(?:index|test|indextest|positivity)?(?:threshold|cutoff|cutpoint)s?(?:value|level)?"
    ),
    "tp": _spell(f"{_COUNT}(?:tps?|(?:t|true){_POSITIVE})n?"),
    "fp": _spell(f"{_COUNT}(?:fps?|(?:f|false){_POSITIVE})n?"),
    "fn": _spell(f"{_COUNT}(?:fns?|(?:f|false){_NEGATIVE})n?"),
    "tn": _spell(f"{_COUNT}(?:tns?|(?:t|true){_NEGATIVE})n?"),
    "diseased": _spell(
        f"{_COUNT}(?:diseased|cases|dis|withdisease|(?:d|disease|ref|reference){_POSITIVE})"
        "(?:n|total)?",
        "np|nd|tpfn|ndisease|diseasepresent",
    ),
    "healthy": _spell(
        f"{_COUNT}(?:(?:non|not)diseased|healthy|controls|noncases|nondis|withoutdisease|"
        f"(?:d|disease|ref|reference){_NEGATIVE})(?:n|total)?",
        "nn|nnd|fptn|tnfp|nodisease|diseaseabsent",
    ),
    "n": _spell(
        "n|ni|total|ntotal|totaln|(?:total)?samplesize",
        "(?:n|no|number|total)(?:of)?(?:patients|participants)",
    ),
    "sensitivity": _spell("sens(?:itivity)?(?:pct)?"),
    "specificity": _spell("spec(?:ificity)?(?:pct)?"),
    "logit_sens": _spell("logit(?:se|sens|sensitivity)"),
    "logit_spec": _spell("logit(?:sp|spec|specificity)"),
    "var_logit_sens": _spell("var(?:iance)?(?:of)?logit(?:se|sens|sensitivity)"),
    "var_logit_spec": _spell("var(?:iance)?(?:of)?logit(?:sp|spec|specificity)"),
    "cov_sens_spec": _spell("cov(?:ariance)?(?:logit)?sens(?:logit)?spec"),
    "time": _spell("t|time(?:point)?(?:in)?(?:years?|months?|days?)?|years|months"),
    "ln_hr": _spell(_LN_HR),
    "se_ln_hr": _spell(f"{SE}{_LN_HR}|{_LN_HR}{SE}|{SE}"),
    "var_ln_hr": _spell(f"{VARIANCE}{_LN_HR}|{_LN_HR}{VARIANCE}"),
    "hr": _spell(f"{_HR}(?:{INTERVAL})?"),
    "hr_lower": _spell(f"{_HR}?{LOWER}|{LOWER}{_HR}"),
    "hr_upper": _spell(f"{_HR}?{UPPER}|{UPPER}{_HR}"),
    "hr_interval": _spell(INTERVAL, f"{_HR}{INTERVAL}"),
    "median_follow_up": _spell("median(?:followup|fu)(?:time)?(?:years|months|days)?"),
}
for _group in ("high", "low"):
    _named = f"(?:in)?{_group}(?:group|risk|expression)?"
    _value = f"(?:{_SURVIVAL}{_named}|{_named}{_SURVIVAL})"
    ROLES[f"n_{_group}"] = _spell(f"(?:n|number|size|patients){_named}|{_named}n")
    ROLES[f"surv_{_group}"] = _spell(f"{_value}(?:pct)?")
    ROLES[f"var_surv_{_group}"] = _spell(f"var(?:iance)?(?:of)?{_value}")
    ROLES[f"se_surv_{_group}"] = _spell(f"{SE}{_value}")
for _j in "12":
    _of = f"(?:{_EFFECT}|{_RATIO})"
    ROLES[f"y{_j}"] = _spell(f"{_of}{_j}", f"outcome{_j}{_of}")
    for _role, _word in ("se", SE), ("lower", LOWER), ("upper", UPPER), ("ci", INTERVAL):
        ROLES[f"{_role}{_j}"] = _spell(f"{_word}{_of}?{_j}", f"{_of}{_j}{_word}")
    ROLES[f"var{_j}"] = _spell(
        f"(?:{VARIANCE}|vi?){_of}?{_j}", f"{_of}{_j}(?:{VARIANCE}|v)", f"(?:var|v|s){_j}{_j}"
    )
_USUAL = dict(ROLES)
for _role, _others in languages.SPELLINGS.items():
    ROLES[_role] = _spell(*([ROLES[_role].pattern] if _role in ROLES else []), _others)

_LOGGED = "(?:ln|log)(?! rank)(?:[ar]?(?:rr|or|hr))?"
_A_RATIO = "a?(?:rr|or|hr)|irr|relative risk|(?:risk|odds|hazard|rate) ?ratio"
_RATIO_HEADER = _spell(f"(?:outcome[12])?{_RATIO}[12]?(?:{INTERVAL})?")
_RATIO_REMARK = _spell(f"(?:a|adjusted)?(?:{_RATIO}|relativerisk)(?:(?:\\d\\dpct)?ci)?")
WITH_PERCENT = re.compile(
    r",? *\b(?:n|no\.?) ?[(\uff08][%\uff05][)\uff09]", re.IGNORECASE
)  # "TP, n (%)" is a count
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\da-zA-Z_]+")
BRACKETS = re.compile(r"[(\[\uff08]([^()\[\]\uff08\uff09]*)[)\]\uff09]")
LONGEST_HEADER = 120


def key(header: str) -> str:
    """Reduce a header to lower-case letters and digits: ``"True +ve"`` gives ``"truepos"``."""
    text = unicodedata.normalize("NFKD", re.sub("[¹²³ᵃᵇᶜ]", "", header)).casefold().strip()
    text = re.sub(r"\+(?:ves?)?$", "pos", text)
    text = re.sub("[-\u2212\u2013](?:ves?)?$", "neg", text)
    return "".join(filter(str.isalnum, text.replace("%", "pct")))


def words(header: str) -> str:
    """Split a header into lower-case words: ``"SE_logHR2"`` gives ``"se log hr 2"``."""
    return " ".join(_WORD.findall(header[: 3 * LONGEST_HEADER])).casefold()


def mentions(header: str, pattern: str) -> bool:
    """Tell whether whole words of a header match a pattern."""
    return bool(pattern and re.search(rf"\b(?:{pattern})\b", words(header)))


@lru_cache(maxsize=4096)
def roles_of(header: str) -> frozenset[str]:
    """Return the roles that a header can stand for.

    The whole header is tried first, so that "SE (ln HR)" is a standard error; then the part
    outside any brackets, as in "Time (years)"; then the part inside, as in "Hits (TP)".
    """
    if len(header) > LONGEST_HEADER:
        return frozenset()
    header = WITH_PERCENT.sub("", header)
    roles = _matching(header) or _matching(BRACKETS.sub("", header))
    if not roles:
        inside = _matching(" ".join(BRACKETS.findall(header)))
        roles = inside & set(CELLS)
    if re.search(r"[%\uff05率]|\b(rate|percent|fraction|ta[sx]a|taux)", header, re.IGNORECASE):
        roles -= {*CELLS, "diseased", "healthy", "n"}
    if roles & {"ci1", "ci2"}:  # "y1 (95% CI)" holds the effect too
        roles |= _matching(BRACKETS.sub("", header))
    if "hr" in roles and BRACKETS.search(header):
        roles -= {"hr_interval"}
        if mentions(header, _LOGGED):
            return frozenset({"ln_hr"})
    return roles


def is_usual(header: str, role: str) -> bool:
    """Tell whether a header is one of a role's usual English names."""
    keys = key(header), bare_key(header), key(" ".join(BRACKETS.findall(header)))
    return role in _USUAL and any(map(_USUAL[role].fullmatch, keys))


def _matching(text: str) -> frozenset[str]:
    reduced = key(text)
    return frozenset(role for role, pattern in ROLES.items() if pattern.fullmatch(reduced))


def names_ratio(header: str) -> bool:
    """Tell whether a header, such as "RR1" or "Effect 2 (OR)", declares a ratio."""
    named = _RATIO_HEADER.fullmatch(key(header)) or _RATIO_HEADER.fullmatch(bare_key(header))
    remark = _RATIO_REMARK.fullmatch(key(" ".join(BRACKETS.findall(header))))
    return bool(named or remark) and not mentions(header, _LOGGED)


def hints_at_ratio(header: str) -> bool:
    """Tell "aHR death" and "Mortality RR" from "death or stroke" and "pain at 24 hr"."""
    return mentions(re.sub(r"(?<=\w[ _])or(?=[ _][^\W\d])|\b\d+[ -]?hr\b", "", header), _A_RATIO)


def names_log_ratio(header: str) -> bool:
    """Tell whether a header, such as "logRR1" or "y1 (ln OR)", declares a ratio's logarithm."""
    return mentions(header, f"(?:ln|log) ?(?:{_A_RATIO}|ratio)")


def bare_key(header: str) -> str:
    """Return the key of a header without its bracketed remarks."""
    return key(BRACKETS.sub("", header))


def kinds_shown(roles: Collection[str]) -> list[Kind]:
    """List the kinds of table that headers with these roles could belong to."""
    return [kind for kind, signs in _SIGNS.items() if any(sign.issubset(roles) for sign in signs)]


def distinct(names: Sequence[str]) -> list[str]:
    """Make names differ: a second "TP" becomes "TP (2)"."""
    taken, last = set(names), dict.fromkeys(names, 0)
    result = []
    for name in names:
        last[name] += 1
        while last[name] > 1 and f"{name} ({last[name]})" in taken:
            last[name] += 1
        result.append(name if last[name] == 1 else f"{name} ({last[name]})")
    return result
