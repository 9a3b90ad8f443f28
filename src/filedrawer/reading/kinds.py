"""The kinds of table that a file can hold, and the roles that their columns can have."""

from collections.abc import Collection

from filedrawer.reading.trials import names as of_trials
from filedrawer.reading.trials.names import ARM, ARMS
from filedrawer.tables.names import CELLS, Kind, hints_at_ratio, mentions, roles_of

KINDS: dict[Kind, str] = {
    "studies": "2x2 tables",
    "thresholds": "2x2 tables at several thresholds",
    "survival": "survival summaries",
    "outcomes": "two outcomes",
    "trials": "trials of a treatment",
}

NEEDED: dict[Kind, tuple[str, ...]] = {
    "studies": CELLS,
    "survival": ("time", "n_high", "n_low", "surv_high", "surv_low"),
    "outcomes": ("n", "y1", "se1", "y2", "se2"),
    "trials": ("events_t", "n_t", "events_c", "n_c"),
}
DESCRIPTIONS = {kind: f"{KINDS[kind]} ({', '.join(roles)})" for kind, roles in NEEDED.items()}
# The roles whose cells are figures in any row that describes a study.
FIGURES = frozenset(
    {"tp", "fp", "fn", "tn", "diseased", "healthy", "n", "y1", "y2", "se1", "se2", "time"}
    | {"n_high", "n_low", "surv_high", "surv_low", "hr", "ln_hr", "var1", "var2"}
    | {"logit_sens", "logit_spec"}
)

# The roles that a column can be given in each kind of table.
_OF_LOGITS = "logit_sens logit_spec var_logit_sens var_logit_spec cov_sens_spec"
_OF_TESTS = "test threshold tp fp fn tn diseased healthy n sensitivity specificity prevalence"
_OFFERED: dict[Kind, str] = {
    "studies": f"{_OF_TESTS} {_OF_LOGITS}",
    "thresholds": _OF_TESTS,
    "survival": "time n_high n_low surv_high surv_low var_surv_high var_surv_low se_surv_high "
    "se_surv_low hr hr_lower hr_upper hr_interval ln_hr se_ln_hr var_ln_hr median_follow_up "
    + _OF_LOGITS,
    "outcomes": "n y1 se1 var1 lower1 upper1 ci1 y2 se2 var2 lower2 upper2 ci2",
    "trials": f"outcome comparison {' '.join(ARMS)} se_t se_c "
    f"nonevents_t nonevents_c arm {' '.join(ARM)} "
    "y se var lower upper ci measure risk reason",
}
OFFERED = {kind: ("study", "year", *roles.split()) for kind, roles in _OFFERED.items()}


def roles_of_any_kind(header: str) -> frozenset[str]:
    """Return the roles that a header can stand for, in trials or in another kind of table."""
    return roles_of(header) | of_trials.roles_of(header)


def nearest_kind(names: Collection[str]) -> Kind:
    """Guess what unknown headers are meant for, so that advice can speak of the right columns."""
    estimates = (name for name in names if not mentions(name, "se|var|ci|lower|upper"))
    effects = sum(hints_at_ratio(one) or mentions(one, "s?md|y|effect") for one in estimates)
    curves = sum(mentions(name, "surv(?:ival)?|km") for name in names)
    curves += sum(bool(roles_of(name) & {"n_high", "n_low"}) for name in names)
    sizes = sum(mentions(name, "n|total|size") for name in names)
    if sizes > 1 and sum(mentions(name, "events?|deaths?|resp\\w*|means?") for name in names) > 1:
        return "trials"
    if effects > 1:
        return "outcomes"
    return "survival" if curves > 1 else "studies"
