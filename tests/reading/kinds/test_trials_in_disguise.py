"""A known review, changed in ways that must not matter: the truth, a question or a refusal."""

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.report.reading import read

AUTHORS = ["Müller", "O'Brien", "Roy et al.", "Alder", "van Dijk", "Chen", "Birch", "Núñez"]
ARMS = [
    ("Treatment", "Control"),
    ("Aspirin", "Placebo"),
    ("Tight control", "Conventional"),
    ("Tight control", "Control"),
    ("Exercise + usual care", "Usual care"),
    ("Standard dose", "Low dose"),
    ("Placebo-controlled withdrawal", "Continuation"),
    ("No smoking advice", "Leaflet"),
    ("1", "2"),
    ("2", "1"),
]


def review(rng):
    """A row for each result of a few trials, some of which have gaps."""
    authors = rng.permutation(AUTHORS)[: rng.integers(3, 8)]
    outcomes = ["Death", "Relapse", "Pain"][: rng.integers(1, 4)]
    rows = []
    for author in authors:
        study, n = f"{author} {rng.integers(1990, 2025)}", rng.integers(20, 300, 2)
        for outcome in outcomes:
            if outcome == outcomes[0] or rng.random() < 0.7:
                rows.append([study, outcome, *n, *rng.binomial(n, [0.2, 0.35]).clip(1)])
    return pd.DataFrame(rows, columns=["study", "outcome", "n_t", "n_c", "events_t", "events_c"])


def slip(rng, label):
    name, year = label.rsplit(" ", 1)
    plain = name.replace("ü", "u").replace("ñ", "n").replace(".", "").replace("'", "")
    forms = [label.upper(), f"{plain} {year}", f"{name}, {year}", f"{name} ({year})", name]
    forms += [f"{name} {int(year) + 1}", f"{label}a", f"{name} et al {year}", f"{name} & Co {year}"]
    return rng.choice([*forms, f"x{name[1:]} {year}", f"{name[:-1]}x {year}"])


def with_other_rows(rng, table):
    figures = ["n_t", "n_c", "events_t", "events_c"]
    extra = []
    if rng.random() < 0.3:
        label = rng.choice(["Total", "", "All trials", "Meta-analysis", "Sum 1990-2025"])
        totals = table.groupby("outcome", as_index=False)[figures].sum()
        extra.append(
            totals[totals["outcome"].map(table["outcome"].value_counts()) > 1].assign(study=label)
        )
    if rng.random() < 0.3:
        remark = rng.choice(["check units", "Emailed the authors in 2021", "* per protocol", "?"])
        extra.append(pd.DataFrame({rng.choice(["study", "notes"]): [remark]}))
    return pd.concat([table, *extra], ignore_index=True).convert_dtypes()


def laid_out(rng, table):
    treated, control = ARMS[rng.integers(len(ARMS)) if rng.random() < 0.6 else 0]
    arms = [("t", treated), ("c", control)][:: rng.choice([1, -1])]
    rest = table.drop(columns=["n_t", "n_c", "events_t", "events_c"])
    form = rng.choice(["standard", "named", "fractions", "by arm"])
    if form == "standard":
        return table
    if form == "by arm":
        each = (
            rest.assign(arm=name, events=table[f"events_{side}"], n=table[f"n_{side}"])
            for side, name in arms
        )
        rows = pd.concat(each).sort_index(kind="stable")
        return rows.assign(arm=rows["arm"].where(rows["n"].notna()))
    for side, name in arms:
        events, n = table[f"events_{side}"], table[f"n_{side}"]
        if form == "fractions":
            rest[f"{name} n/N"] = events.astype("string") + "/" + n.astype("string")
        else:
            rest[f"{name} events"], rest[f"{name} total"] = events, n
    return rest


def disguised(rng, truth):
    table = truth.sample(frac=1, random_state=rng).reset_index(drop=True)
    if rng.random() < 0.3:
        i = rng.integers(len(table))
        table.loc[i, "study"] = slip(rng, table.loc[i, "study"])
    table = laid_out(rng, with_other_rows(rng, table))
    if truth["outcome"].nunique() == 1 and rng.random() < 0.5:
        table = table.drop(columns="outcome")
    decoys = [
        "Total",
        "Mean age",
        "Events (%)",
        "Treatment events (percent)",
        "Control n (baseline)",
    ]
    for decoy in rng.permutation(decoys)[: rng.integers(3)]:
        table[decoy] = pd.Series(rng.integers(1, 9, len(table)), table.index).where(
            table.count(axis=1) > 1
        )
    return table.sample(frac=1, axis=1, random_state=rng)


def facts(table, y):
    """The effects, the people and the gaps, whatever the trials and outcomes are called."""
    trials, outcomes = table["study"].nunique(), table["outcome"].nunique()
    return (
        sorted(y.dropna().round(9)),
        trials,
        outcomes,
        (table["n_t"] + table["n_c"])[y.notna()].sum(),
    )


def fate(seed):
    rng = np.random.default_rng(seed)
    truth = review(rng)
    content = disguised(rng, truth).to_csv(index=False).encode()
    try:
        found = read(content)
    except fd.DataError:
        return "refusal"
    if found.account.questions:
        return "question"
    y = np.log(truth["events_t"] / truth["n_t"] / (truth["events_c"] / truth["n_c"]))
    assert facts(found.frame, found.frame["y"]) == facts(truth, y), content.decode()
    return "truth"


@pytest.mark.parametrize("batch", range(4))
def test_a_reading_is_the_truth_a_question_or_a_refusal(batch):
    fates = [fate(seed) for seed in range(60 * batch, 60 * (batch + 1))]
    assert fates.count("truth") >= 10 and fates.count("refusal") <= 20


@pytest.mark.parametrize("seed", range(20))
def test_a_clean_review_raises_no_question(seed):
    content = review(np.random.default_rng(seed)).to_csv(index=False).encode()
    assert read(content).account.questions == ()
