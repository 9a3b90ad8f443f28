"""Runs of repeated headers, such as TP to TN under the name of each test."""

from collections import Counter

from filedrawer.tables.names import ACCURACY, CELLS, key, roles_of
from filedrawer.tables.side_by_side import PER_TEST, tests_among


def name_blocks(names: list[str], above: list[str]) -> list[str]:
    """Give each run of repeated headers, such as TP to TN, the title above it or a number."""
    roles = [min(roles_of(name) & PER_TEST, default="") for name in names]
    times = Counter(role for role in roles if role)
    count = max(times[role] for role in (*CELLS, *ACCURACY))
    spellings = Counter(role for role, _ in set(zip(roles, map(key, names), strict=True)))
    blocks: list[list[int]] = [[] for _ in range(count)]
    seen: Counter[str] = Counter()
    for j, role in enumerate(roles):
        # "ID" and "Author" could both label a study, but neither repeats the other.
        repeated = role not in ("study", "year") or spellings[role] == 1
        if count > 1 and times[role] == count and repeated:
            blocks[seen[role]].append(j)
            seen[role] += 1
    titles = [next(filter(None, above[b[0] : b[-1] + 1]), "") for b in blocks if b]
    if len(set(filter(None, titles))) < count:
        titles = [f"Test {k + 1}" for k in range(len(titles))]
    named = list(names)
    for title, block in zip(titles, blocks, strict=False):
        for j in block:
            named[j] = f"{title[:80]}: {names[j]}"
    return named if titles and tests_among(named) and not tests_among(names) else names
