"""A report's figures, each drawn once and saved in the forms that are asked for."""

import gc
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import matplotlib as mpl
import matplotlib.pyplot as plt

from filedrawer.plot.style import styled
from filedrawer.report.document.blocks import FigureBlock
from filedrawer.report.messages import FIT_FAILURES, explain
from filedrawer.report.templates import printable

DPI = 300

# Text stays text, so that the viewer finds a font for any script. The salt fixes the ids.
_SAVING: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "filedrawer",
    "text.usetex": False,
    "savefig.bbox": None,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
}


class Picture:
    """A drawn figure with its size in inches, or else the `failure` that prevented it."""

    @styled
    def __init__(self, block: FigureBlock) -> None:
        self.failure = ""
        before = set(plt.get_fignums())
        try:
            with _quietly():
                block.draw()
                self._figure = plt.gcf()
                # Laid out here, once. A layout engine would cost a second drawing at each save.
                if engine := self._figure.get_layout_engine():
                    engine.execute(self._figure)
                self._figure.set_layout_engine(None)
            self.width, self.height = self._figure.get_size_inches().tolist()
            svg = self._saved(format="svg", metadata={"Date": None, "Creator": None})
            self.svg = printable(svg.decode()).encode()
        except FIT_FAILURES as error:
            self.failure = explain(error)
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)

    @cached_property
    def png(self) -> bytes:
        """The figure at the resolution that journals ask for."""
        png = self._saved(format="png", dpi=DPI, metadata={"Software": None})
        # The figure keeps its pixels, 100 MB for a long forest plot, in a cycle of references.
        del self._figure
        gc.collect()
        return png

    @styled
    def _saved(self, **options: Any) -> bytes:
        file = io.BytesIO()
        with _quietly():
            self._figure.savefig(file, **options)
        return file.getvalue()


@contextmanager
def _quietly() -> Iterator[None]:
    """Show no window, and no warning of letters that matplotlib's own font lacks."""
    with plt.ioff(), mpl.rc_context(_SAVING), warnings.catch_warnings(action="ignore"):
        yield
