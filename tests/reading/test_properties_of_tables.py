"""Start from a known review, and change what must not matter.

The reading is then the truth, a question or a refusal. With changes that leave no doubt, it is the
truth alone.
"""

import numpy as np
import pandas as pd
import pytest

import filedrawer as fd
from filedrawer.reading import read_table
from filedrawer.tables import CELLS, original_labels

pytestmark = pytest.mark.filterwarnings("ignore::filedrawer.errors.DataWarning")
NAMES = ["Alder", "Birch", "Cedar", "Hazel", "Larch", "Maple", "Rowan", "Willow"]
FIGURES = {
    "studies": [*CELLS],
    "tests": ["test", *CELLS],
    "thresholds": ["threshold", *CELLS],
    "survival": ["time", "n_high", "n_low", "surv_high", "surv_low", "ln_hr", "se_ln_hr"],
    "outcomes": ["n", "y1", "se1", "y2", "se2"],
}
SIZES = [*CELLS, "n", "n_high", "n_low"]
SEEDS = {"studies": 60, "tests": 60, "thresholds": 30, "survival": 30, "outcomes": 30}


def rows_of_study(kind, rng, k):
    ill, well = rng.normal(2.6, 0.8, 30 + 11 * k), rng.normal(1.6, 0.8, rng.integers(60, 300))

    def table(cut):
        tp, fp = (int((arm > np.log(cut)).sum()) for arm in (ill, well))
        return [tp, fp, len(ill) - tp, len(well) - fp]

    if kind == "studies":
        return [table(8)]
    if kind == "tests":
        return [["CT scan", *table(7)], ["MRI", *table(10)]]
    if kind == "thresholds":
        return [[cut, *table(cut)] for cut in np.sort(rng.choice([3, 5, 10, 20], 3, replace=False))]
    if kind == "survival":
        ln_hr, rate = rng.normal(0.7, 0.2), rng.uniform(0.04, 0.1)
        curves = {t: np.exp(-rate * t * np.exp([ln_hr, 0])).round(3) for t in (1, 3)}
        return [[t, len(ill), len(well), *curves[t], round(ln_hr, 2), 0.25] for t in curves]
    effects = [round(rng.normal(-2, 1), 2), 0.8, round(rng.normal(-3, 1), 2), 1.1]
    return [[len(ill) + len(well), *effects[:2], *(effects[2:] if k != 1 else [np.nan] * 2)]]


def review(kind, rng):
    names = NAMES[: rng.integers(3, 9)]
    rows = [
        [f"{name} {2001 + 2 * k}", *row]
        for k, name in enumerate(names)
        for row in rows_of_study(kind, rng, k)
    ]
    return pd.DataFrame(rows, columns=["study", *FIGURES[kind]])


def with_row(table, rng, cells):
    """Add a row, most often at the end."""
    place = rng.choice([0, rng.integers(len(table)), len(table), len(table)])
    row = pd.DataFrame([cells], dtype=object)
    return pd.concat([table[:place], row, table[place:]], ignore_index=True)


def studies_in(table):
    return table[table["real"].eq(True)]


def sums(table):
    return {name: studies_in(table)[name].sum() for name in SIZES if name in table}


def shuffled_rows(table, rng):
    return table.sample(frac=1, random_state=rng).reset_index(drop=True)


def percentages(table, rng):
    if "tp" not in table:
        return table.assign(**{"Women (%)": rng.integers(30, 70, len(table))})
    people = table[list(CELLS)].astype(float).sum(axis=1).replace(0, np.nan)
    return table.assign(
        **{f"{c} (%)": (100 * table[c].astype(float) / people).round(1) for c in CELLS}
    )


def copied_counts(table, rng):
    form = rng.choice(["{upper}", "{cell}.1", "{cell}_copy"])
    copies = {form.format(cell=c, upper=c.upper()): table[c] for c in CELLS if c in table}
    return table.assign(**copies)


def row_numbers(table, rng):
    return table.assign(**{rng.choice(["ID", "No.", "Ref"]): range(1, len(table) + 1)})


def covariates(table, rng):
    about = {study: rng.choice(["UK", "Peru"]) for study in studies_in(table)["study"]}
    return table.assign(Country=table["study"].map(about), Notes="")


def labelled_total(table, rng):
    return with_row(table, rng, {"study": rng.choice(["Total", "Overall", "Sum"]), **sums(table)})


def footnote(table, rng):
    remark = rng.choice(["* Figures from the authors", "Note: checked twice", "Source: Table 2"])
    return pd.concat([table, pd.DataFrame([{"study": remark}])], ignore_index=True)


def unlabelled_total(table, rng):
    return with_row(table, rng, sums(table))


def total_in_another_language(table, rng):
    return with_row(table, rng, {"study": "Yhteensä", **sums(table)})


def total_of_each_block(table, rng):
    by = next((name for name in ("test", "threshold") if name in table), None)
    for value, block in studies_in(table).groupby(by) if by else ():
        if len(block) > 1:
            table = with_row(table, rng, {by: value, **sums(block)})
    return table


def remark(table, rng):
    column = rng.choice(["study", "Notes"])
    return with_row(table, rng, {column: rng.choice(["Children", "ask Sam", "2 more to come"])})


def respelled(column):
    def change(table, rng):
        if column not in table:
            return table
        table, i = table.copy(), rng.choice(studies_in(table).index)
        text = table.loc[i, column]
        forms = [text.upper(), text.replace(" ", ""), text.replace(" ", "-"), text + "."]
        if column == "study":
            forms += [text.replace(" ", " et al. "), text[:2] + text[3:], text[:-1] + "0"]
        table.loc[i, column] = rng.choice(forms)
        return table

    return change


def pasted_twice(table, rng):
    return with_row(table, rng, dict(studies_in(table).iloc[0]) | {"real": False})


PLAIN = [shuffled_rows, percentages, copied_counts, row_numbers, covariates, labelled_total]
AWKWARD = [
    *(unlabelled_total, total_in_another_language, total_of_each_block, remark, pasted_twice),
    *(respelled("study"), respelled("test")),
]


def changed(truth, rng, changes):
    table = truth.astype(object).assign(real=True)
    for change in changes:
        table = change(table, rng)
    table = table.drop(columns="real")
    if "tp.1" not in table and "TP" not in table:  # A copy stands to the right of its original.
        table = table[rng.permutation(table.columns)]
    return table.to_csv(index=False, sep=rng.choice([",", ";", "\t"])).encode()


def content(frame, kind):
    """Each study's rows, whatever it is called."""
    table = frame[FIGURES[kind]].astype({name: float for name in FIGURES[kind] if name != "test"})
    rows = table.round(6).map(lambda cell: str(cell).casefold()).agg(tuple, axis=1)
    return sorted(sorted(study) for _, study in rows.groupby(np.array(original_labels(frame))))


def reviews(kind):
    for seed in range(SEEDS[kind]):
        rng = np.random.default_rng(seed)
        yield review(kind, rng), rng


@pytest.mark.parametrize("kind", FIGURES)
def test_what_leaves_no_doubt_gives_the_truth_and_no_question(kind):
    for truth, rng in reviews(kind):
        source = changed(truth, rng, [*rng.permutation(PLAIN)[:4], footnote])
        _, table, account = read_table(source)
        assert not account.questions, source.decode()
        assert content(table.frame, kind) == content(truth, kind), source.decode()


@pytest.mark.parametrize("kind", FIGURES)
def test_anything_else_gives_the_truth_a_question_or_a_refusal(kind):
    unasked = 0
    for truth, rng in reviews(kind):
        changes = [*rng.permutation(AWKWARD)[: rng.integers(1, 3)], *rng.permutation(PLAIN)[:2]]
        source = changed(truth, rng, changes)
        try:
            _, table, account = read_table(source)
        except fd.DataError:
            continue
        if not account.questions:
            unasked += 1
            assert content(table.frame, kind) == content(truth, kind), source.decode()
    assert unasked > SEEDS[kind] / 5  # A reader that always asked would prove nothing.
