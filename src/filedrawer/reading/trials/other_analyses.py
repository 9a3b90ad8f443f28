"""Rate the gaps of a Cochrane review whose trials are in another subgroup or analysis.

If those are times or scales, which a trial chooses to report, the gaps are real. If they are other
treatments or designs, they are innocent. With each trial in only one, the rows look the same either
way. So only "versus" in the names excuses a gap. The rest are "unclear", and stay suspect.
"""

import re
from collections.abc import Iterator

import pandas as pd

from filedrawer.notes import Note
from filedrawer.tables.log import Log
from filedrawer.tables.names import words

_FEW = 0.25  # of rows whose trial is in several subgroups, for those to be kinds of trial
_WARNINGS = {
    "low": (
        "separate_comparisons",
        "Names with “versus” show separate comparisons, so {} were not tested: their trials belong "
        "to another one.",
    ),
    "unclear": (
        "gaps_unclear",
        "We rated {} “unclear”, as their trials are in another subgroup or analysis. They are "
        "real if those are times, scales or outcomes, but not if they are kinds of trial.",
    ),
}

#: A trial, an outcome, and whether the names show that the trial was not meant to give it.
_Gap = tuple[str, str, bool]


def rate_gaps(log: Log, rows: pd.DataFrame, apart: pd.DataFrame) -> pd.DataFrame:
    """Return ``study, outcome, risk``. `apart` has the rows of analyses with subtotals only."""
    found = [*_in_other_analyses(rows), *_in_other_subgroups(apart)]
    gaps = pd.DataFrame(found, columns=["study", "outcome", "excused"])
    excused = gaps.groupby(["study", "outcome"])["excused"].any()
    risks = excused.map({True: "low", False: "unclear"}).rename("risk")
    for risk, (code, sentence) in _WARNINGS.items():
        if number := sum(risks == risk):
            log.warn(Note(sentence.format(f"{number:,} of the gaps"), code=code))
    return risks.reset_index()


def _comparison(name: str) -> str:
    """A name's treatment and the first word of its control. What follows may be a time or scale."""
    treatment, *rest = re.split(r"\b(?:versus|vs)\b", re.sub(r"\([^()]*\)", "", name.casefold()))
    control = words(" ".join(rest)).partition(" ")[0]
    treatment = words(re.split("[:;,]| [-–] ", treatment)[-1])
    return "" if control in ("", "baseline") else f"{treatment} versus {control}"


def _in_other_analyses(rows: pd.DataFrame) -> Iterator[_Gap]:
    """Some reviews give each treatment an analysis. Those then share few trials, or none."""
    compared = {name: _comparison(name) for name in rows["analysis"].unique()}
    homes = rows.groupby("study")["analysis"].agg(set)
    versus = sum(map(bool, compared.values())) > len(compared) / 2
    if (homes.map(len) > 1).mean() <= versus / 2:
        for outcome, analysis in rows[["outcome", "analysis"]].drop_duplicates().to_numpy():
            here = compared[analysis]
            for study, own in homes.items():
                if analysis not in own:
                    names = {compared[one] for one in own}
                    yield str(study), outcome, bool(here and any(names)) and here not in names


def _in_other_subgroups(rows: pd.DataFrame) -> Iterator[_Gap]:
    """Subgroups are alike in kind, so one "versus" between two will do."""
    spans = rows.groupby(["number", "study"])["subgroup"].transform("nunique") > 1
    rows = rows[spans.groupby(rows["number"]).transform("mean") < _FEW]
    compared = {name: _comparison(name) for name in rows["subgroup"].unique()}
    for outcome, subgroup in rows[["outcome", "subgroup"]].drop_duplicates().to_numpy():
        beside = rows["number"].isin(rows["number"][rows["subgroup"] == subgroup])
        rivals = rows[rows["subgroup"].isin(rows["subgroup"][beside])]
        for study, own in rivals.groupby("study")["subgroup"].agg(set).items():
            if subgroup not in own:
                yield str(study), outcome, compared[subgroup] not in {compared[one] for one in own}
