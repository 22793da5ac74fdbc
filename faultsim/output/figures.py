"""A matplotlib figure in the style that all pictures share. Import this late, since matplotlib takes long to load."""

from __future__ import annotations

import io
import logging
import warnings
from contextlib import AbstractContextManager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from faultsim.output.figure_choices import Look

log = logging.getLogger("faultsim")
_SCREEN_DPI, PRINT_DPI = 130, 300
_STYLE: Any = {
    "text.parse_math": False,
    "svg.hashsalt": "faultsim",
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_NO_DATES: Any = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {"Software": None}}


def styled(look: Look) -> AbstractContextManager[None]:
    """A picture is both made and saved within this."""
    return matplotlib.rc_context(_STYLE | {"font.size": look.font_size})


class StyledFigure(Figure):
    """It keeps its style whenever it is saved, which may be by a user's own call, long after it was made."""

    look = Look()
    saved_dpi = _SCREEN_DPI

    def savefig(self, *arguments: Any, **options: Any) -> None:
        options.setdefault("dpi", self.saved_dpi)
        with styled(self.look):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return to_bytes(self, "png")


def to_bytes(figure: Figure, file_format: str) -> bytes:
    """The same results give the same file."""
    output = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(output, format=file_format, metadata=_NO_DATES[file_format])
    if file_format != "svg" and any(str(each.message).startswith("Glyph") for each in caught):
        log.warning("The font lacks some letters of the labels. SVG keeps them as text.")
    if any("constrained_layout" in str(each.message) for each in caught):
        log.warning("The labels do not fit the figure. Raise its width or height, or lower its font_size.")
    return output.getvalue()
