"""What headers that are not standard are likely to mean, such as "Aspirin deaths".

These are guesses, which are put to the user. Such a header has a word for its figure, and other
words. Those that tell two columns of sizes apart name the arms. Any that are then left over, such
as "change" or "baseline", tell one set of columns from another.
"""

import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from filedrawer.reading.trials.names import likeness_to_control, roles_of
from filedrawer.tables import names

_FIGURE_WORDS = {
    "mean": "mean means m avg average",
    "sd": "sd sds std stdev stddev deviation",
    "se": "se sem sei stderr error",
    "var": "var variance vi",
    "lower": "lower lo lcl lci ll lb",
    "upper": "upper hi ucl uci ul ub",
    "y": "y yi es effect estimate smd md wmd hr rr or ratio loghr logrr logor lnhr lnrr lnor",
    "events": "event events ev cases death deaths responder responders resp",
    "n": "n total totals tot size sample patients participants subjects number num",
}
_FIGURE_OF = {word: figure for figure, words in _FIGURE_WORDS.items() for word in words.split()}
_SIDE_WORDS = {
    "treatment": "t e i 1 ig eg tg trt tx int exp treat treated treatment intervention "
    "experimental",
    "control": "c 0 2 control controls ctrl ctl cont con cg placebo comparator",
}
SIDE_OF = {word: side for side, words in _SIDE_WORDS.items() for word in words.split()}
_FILLERS = {
    "of",
    "in",
    "the",
    "group",
    "arm",
    "standard",
    "ci",
    "95",
    "limit",
    "bound",
    "log",
    "ln",
}
_NO_FIGURE = "medians?|iqr|range|percent(?:age)?|pct|proportion|age|years?|weights?|p|pval(?:ue)?"
_EARLIER = frozenset({"baseline", "base", "bl", "pre", "pretest", "before"})
_LATER = frozenset({"post", "posttest", "after", "final", "end"})
_FRACTION = re.compile(r"\(?\b(?:n|events) ?/ ?(?:n|total)\b\)?", re.IGNORECASE)
_MOST_SIZES = 12


class Parts(NamedTuple):
    """A header taken apart. Its `rest` has "treatment" or "control" for any word that says so."""

    header: str
    figure: str
    rest: frozenset[str]


class Guess(NamedTuple):
    """A full set of columns. The first holds the results, and names the guess."""

    columns: dict[str, str]
    left_over: frozenset[str]
    arms: tuple[str, str] = ("", "")

    @property
    def name(self) -> str:
        """The header of its first column."""
        return next(iter(self.columns.values()))

    @property
    def is_baseline(self) -> bool:
        """Whether its headers speak of the time before treatment."""
        return bool(self.left_over & _EARLIER)


@lru_cache(maxsize=4096)
def parts_of(header: str) -> Parts:
    """Find a header's figure: "" if it names none, and "other" for one such as a median."""
    for role in sorted(roles_of(header)):
        if role.endswith(("_t", "_c")):
            return Parts(header, role[:-2], frozenset({SIDE_OF[role[-1]]}))
    words = names.words(header).split()
    found = [_FIGURE_OF[word] for word in words if word in _FIGURE_OF]
    # In "Number of deaths" and "SE of HR", the word that says least gives way.
    figure = min(found, key=lambda one: (one == "n", one == "y"), default="")
    is_share = figure in ("", "n", "events") and ("%" in header or "rate" in words)
    if is_share or names.mentions(header, _NO_FIGURE) or {"sd", "se"} <= {*found}:
        figure = "other"
    rest = (word for word in words if word not in _FIGURE_OF and word not in _FILLERS)
    return Parts(header, figure, frozenset(SIDE_OF.get(word, word) for word in rest))


def guesses(headers: Sequence[str]) -> list[Guess]:
    """List the full sets of columns that these headers suggest, the most likely first."""
    parts = [parts_of(header) for header in headers if len(header) <= names.LONGEST_HEADER]
    found = _of_two_arms(parts) or _of_two_fractions(headers)
    if not found and any("arm" in roles_of(header) for header in headers):
        found = _of_one_arm(parts)
    found.sort(key=lambda guess: (guess.is_baseline, len(guess.left_over)))
    return found or _of_an_effect(parts)


def _of_one_arm(parts: Sequence[Parts]) -> list[Guess]:
    """Join each column of events or means to the size, and any spread, that is most like it."""
    found = []
    for result in (one for one in parts if one.figure in ("events", "mean")):
        columns = {result.figure: result.header}
        alike = [one for one in parts if one.rest <= result.rest]
        spreads = [one for one in alike if one.figure in ("sd", "se")]
        if result.figure == "mean" and spreads:
            spread = max(spreads, key=lambda one: (len(one.rest), one.figure == "sd"))
            columns[spread.figure] = spread.header
        elif result.figure == "mean" and not names.mentions(result.header, "sd|sem?"):
            continue
        if sizes := [one for one in parts if one.figure == "n"]:
            size = min(sizes, key=lambda one: len(one.rest ^ result.rest))
            found.append(Guess(columns | {"n": size.header}, result.rest))
    return found


def _of_two_arms(parts: Sequence[Parts]) -> list[Guess]:
    """Try each pair of sizes as the two arms. The pair with the shortest names is the one."""
    sizes = [one for one in parts if one.figure == "n" and one.rest][:_MOST_SIZES]
    found: dict[frozenset[frozenset[str]], list[Guess]] = {}
    for first, second in combinations(sizes, 2):
        tags = first.rest - second.rest, second.rest - first.rest
        if not all(tags):  # as for "Tight control" and "Control"
            tags = first.rest, second.rest
        elif first.rest & second.rest & _SIDE_WORDS.keys():
            continue  # These are two sizes of one arm.
        if tags[0] == tags[1] or (tags[0] | tags[1]) & (_EARLIER | _LATER):
            continue
        arms = [
            (_name_of_arm(size, tag), tag) for size, tag in zip((first, second), tags, strict=True)
        ]
        arms.sort(key=lambda arm: (likeness_to_control(arm[0]), arm[1] == {"control"}))
        if paired := list(_paired(parts, arms[0], arms[1])):
            found.setdefault(frozenset(tags), paired)
    shortest = min((sum(map(len, tags)) for tags in found), default=0)
    best = [paired for tags, paired in found.items() if sum(map(len, tags)) == shortest]
    return best[0] if len(best) == 1 else []  # More would be three arms side by side.


def _of_two_fractions(headers: Sequence[str]) -> list[Guess]:
    """Two columns such as "Aspirin n/N" each hold a whole arm."""
    arms = {_FRACTION.sub("", one).strip(" _,:"): one for one in headers if _FRACTION.search(one)}
    if len(arms) != 2 or not all(arms):
        return []
    treated, control = sorted(arms, key=likeness_to_control)
    columns = {"events_t": arms[treated], "events_c": arms[control]}
    return [Guess(columns, frozenset(), (treated, control))]


def _name_of_arm(size: Parts, tag: frozenset[str]) -> str:
    """The arm's name in the header's own words."""
    words = [word for word in names.words(size.header).split() if SIDE_OF.get(word, word) in tag]
    return " ".join(words) or " ".join(sorted(tag))


def _paired(
    parts: Sequence[Parts], treated: tuple[str, frozenset[str]], control: tuple[str, frozenset[str]]
) -> Iterator[Guess]:
    """Yield the sets of columns that both arms have. Each arm is a name, and the words of it."""

    def of_arm(own: frozenset[str], other: frozenset[str]) -> list[Guess]:
        mine = (one for one in parts if own <= one.rest and not own < other <= one.rest)
        return _of_one_arm([one._replace(rest=one.rest - own) for one in mine])

    of_control = {(*one.columns, one.left_over): one for one in of_arm(control[1], treated[1])}
    for one in of_arm(treated[1], control[1]):
        if other := of_control.get((*one.columns, one.left_over)):
            columns = {f"{figure}_t": header for figure, header in one.columns.items()}
            columns |= {f"{figure}_c": header for figure, header in other.columns.items()}
            if len(set(columns.values())) == len(columns):
                yield Guess(columns, one.left_over, (treated[0], control[0]))


def _of_an_effect(parts: Sequence[Parts]) -> list[Guess]:
    """Join an effect to its precision. Effects with different names may be two outcomes."""
    effects = [one for one in parts if one.figure == "y"]
    if len({one.rest for one in effects}) != 1:
        return []
    alike = {one.figure: one.header for one in reversed(parts) if one.rest <= effects[0].rest}
    precisions = (("se",), ("lower", "upper"), ("var",))
    precision = next((roles for roles in precisions if alike.keys() >= {*roles}), ())
    columns = {role: alike[role] for role in precision}
    return [Guess({"y": one.header, **columns}, one.rest) for one in effects if precision]
