"""Where a report comes from: the file, the software, and what its table says of its origin."""

import hashlib
import platform
from importlib.metadata import version
from typing import NamedTuple

import pandas as pd

from filedrawer import __version__
from filedrawer.reading import Kind
from filedrawer.tables.facts import CREDIT, RECONSTRUCTED, SIMULATED


class Origin(NamedTuple):
    """Where a table comes from. A `caveat` must travel with its results."""

    text: str
    caveat: bool = False


class Provenance(NamedTuple):
    """What identifies the file that was analysed, and the versions of what analysed it."""

    name: str
    sha256: str
    origin: Origin | None
    versions: dict[str, str]


_CAVEATS = {
    SIMULATED: "These data are simulated: no row is a real study.",
    RECONSTRUCTED: "These data are reconstructed from published figures.",
}


def provenance_of(name: str, content: bytes, kind: Kind, frame: pd.DataFrame) -> Provenance:
    """Describe a file, given its content and the table that was read from it."""
    packages = ["numpy", "scipy", "pandas", "matplotlib"]
    packages += ["emcee", "arviz"] if kind == "outcomes" else []
    versions = {"filedrawer": __version__, "Python": platform.python_version()}
    versions |= {package: version(package) for package in packages}
    return Provenance(name, hashlib.sha256(content).hexdigest(), _origin_of(frame), versions)


def _origin_of(frame: pd.DataFrame) -> Origin | None:
    """What a table says of itself: a caveat in a column, and a credit that `load` attached."""
    caveats = []
    for column, sentence in _CAVEATS.items():
        if marked := int(frame[column].sum()) if column in frame else 0:
            some = f"{marked} of the {len(frame)} rows are {column.removeprefix('is_')}."
            caveats.append(sentence if marked == len(frame) else some)
    text = " ".join([*caveats, str(frame.attrs.get(CREDIT, ""))]).strip()
    return Origin(text, bool(caveats)) if text else None
