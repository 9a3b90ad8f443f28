"""What a Cochrane review says beside its trials' results: how it pooled them, and who is absent."""

from typing import Literal, NamedTuple


class Stated(NamedTuple):
    """How a review pooled one outcome.

    Attributes
    ----------
    model, intervals : str
        Arguments that `pool_trials` accepts for this outcome. ``intervals`` is None if unknown.
    source : {"settings", "weights"}
        Whether the file states the model, or only has weights that fit it.
    result : three floats, or None
        RevMan's stored estimate and 95% limits, with ratios as ratios. None if there is none, or
        if it is at another level, or of other events or another measure than the table's.
    """

    model: str
    intervals: str | None
    source: Literal["settings", "weights"]
    result: tuple[float, float, float] | None


class Listed(NamedTuple):
    """The studies that a review names but does not analyse. None if the file does not say."""

    no_results: tuple[str, ...] | None = None  # included, but in no analysis
    ongoing: tuple[str, ...] | None = None
    awaiting: tuple[str, ...] | None = None  # classification
