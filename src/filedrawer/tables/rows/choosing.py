"""The user's choice of rows: those that ``where=`` keeps, and those that ``exclude=`` names."""

from collections import Counter

import numpy as np

from filedrawer.errors import DataError
from filedrawer.notes import Note, Option, listing
from filedrawer.tables import cells
from filedrawer.tables.layout import arms, headers
from filedrawer.tables.rows.builder import Mask, Numbers, TableBuilder
from filedrawer.tables.rows.faults import refusal


def select_rows(builder: TableBuilder) -> None:
    """Apply the user's row filter. It follows the labels, which may run on from row to row."""
    for name, wanted in builder.where.items():
        found = column_named(builder, name)
        if not found and name.casefold() != "study":
            raise refusal(
                f"There is no column {name!r} to filter on with ",
                Option("where"),
                f". Choose from: {listing(map(repr, builder.columns), 80)}.",
            )
        texts = builder.texts(found) if found else builder.labels
        folded = {value.casefold() for value in wanted}
        kept = np.array([text.casefold() in folded for text in texts])
        blank = np.zeros(len(builder), dtype=bool)
        if found and found in builder.used:  # the labels, which may be typed once or gain a year
            named = {label for label, keep in zip(builder.labels, kept, strict=True) if keep}
            kept = np.array([one in named or one.casefold() in folded for one in builder.labels])
        else:
            blank = ~kept & (np.array(texts) == "")
        if not kept.any():
            raise DataError(f"No row has {name} = {' or '.join(wanted)}. " + ask_which(name, texts))
        which = f"{kept.sum()} of {len(kept)} rows with {name} = {' or '.join(wanted)}"
        builder.note(Note(f"Kept the {which}.", code="where"))
        advice = " If it is typed once for several rows, fill in every row."
        builder.leave_out(blank, "blank_filter", f"by the filter, as {name} is blank", {}, advice)
        builder.keep(kept[~blank])


def column_named(builder: TableBuilder, name: str) -> str | None:
    """Find a column by its header in any letter case, or else by another name for it."""
    folded = cells.text_of(name).casefold()
    found = [header for header in builder.columns if header.casefold() == folded]
    roles = headers.roles_of(name) or arms.roles_of(name)
    alike = {h for role in roles - {"study"} for h in builder.candidates(role)}
    return found[0] if found else alike.pop() if len(alike) == 1 else None


def ask_which(header: str, texts: list[str]) -> Note:
    """Offer each value of a column as a filter."""
    rows = Counter(filter(None, texts))
    commonest = max(rows, key=rows.__getitem__, default="a value")
    option = Option("where", {header: commonest}, among=tuple(rows))
    each = (f"{value!r} ({count} row{'s' * (count > 1)})" for value, count in rows.items())
    return Note("Choose as in ", option, f", from: {listing(each, 200)}.")


def choose_comparison(builder: TableBuilder, asked: str) -> None:
    """Keep one comparison of a review of trials. It goes by its number or its name."""
    header, titles = builder.find("comparison"), "Analysis group name"
    if not header:
        if asked:
            raise refusal("The table has no comparisons. Leave out ", Option("comparison"), ".")
        return
    builder.used.add(header)
    parts = [builder.texts(name) for name in (header, titles) if name in builder.columns]
    labels = [": ".join(filter(None, one)) or "(blank)" for one in zip(*parts, strict=True)]
    offered = tuple(dict.fromkeys(labels))
    asked = asked or offered[0] * (len(offered) == 1)
    wanted = (np.char.lower([*parts, labels]) == asked.lower()).any(axis=0) & bool(asked)
    if not wanted.any():
        first = dict(
            zip(labels[::-1], builder.texts(builder.find("outcome") or header)[::-1], strict=True)
        )
        trials = Counter(label for label, _ in set(zip(labels, builder.labels, strict=True)))
        each = listing(
            (f"{one} (trials: {trials[one]}; first outcome: {first[one]})" for one in offered), 200
        )
        fault = f"There is no comparison {asked!r}" if asked else "Comparisons must not be pooled"
        option = Option("comparison", parts[0][0], among=offered)
        raise refusal(f"{fault}. Choose one, as in ", option, f", from: {each}.")
    if parts[1:] or offered[1:]:
        builder.note(Note(f"Comparison {labels[wanted.argmax()].rstrip('.')}.", code="comparison"))
    if offered[1:]:
        option = Option("comparison", among=offered)
        builder.explain(header, Note(f"There are {len(offered)} comparisons: see ", option, "."))
    builder.keep(wanted)


def excluded(builder: TableBuilder) -> Mask:
    """Mark the rows that the user named."""
    return np.array([bool(builder.excluded_as(i)) for i in range(len(builder))], dtype=bool)


def exclude_rows(builder: TableBuilder, values: dict[str, Numbers], *, whole: bool = False) -> None:
    """Leave out the rows that the user named or, for now, only the `whole` studies."""
    rows = excluded(builder)
    if rows.any() and rows.all():
        raise refusal(Option("exclude"), " leaves no study. Name fewer.")
    if whole:
        rows &= np.array([label.casefold() in builder.exclude for label in builder.labels])
    builder.leave_out(rows, "excluded", "as you asked", values)


def settle(builder: TableBuilder, values: dict[str, Numbers]) -> None:
    """Once rows have their final labels, such as "Lee (2)", apply the last of ``exclude=``."""
    builder.stop()
    if not builder.exclude:
        return
    names = tuple(dict.fromkeys([*builder.named, *builder.labels]))
    known = {name.casefold() for name in names}
    if unknown := [name for folded, name in builder.exclude.items() if folded not in known]:
        raise refusal(
            f"No study is labelled {listing(map(repr, unknown))}. For ",
            Option("exclude", among=names),
            f", give a row, as in 'row 3', or choose from: {listing(map(repr, names), 100)}.",
        )
    exclude_rows(builder, values)
