"""What all figures share: the style, thinning of long curves, and embedding in a page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from driftline._arrays import Array
from driftline._text import printable
from driftline.workflows.results.schema import Estimate

BLUE, ORANGE, GREY, DARK = "#1f5fa8", "#d9730d", "#9aa3ad", "#22272e"
RED = "#b23a48"
COLOURS = [BLUE, ORANGE, "#2e8b57", "#8e5aa8", RED, "#6b7280"]
PAGE_WIDTH = 9.6


@contextmanager
def style() -> Iterator[None]:
    """Draw in the report's style, with users' text taken literally."""
    settings = {
        "font.size": 9,
        "axes.titlesize": 9.5,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "grid.color": "#e6e9ed",
        "legend.frameon": False,
        "figure.constrained_layout.use": True,
        "svg.hashsalt": "driftline",
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def columns(estimates: list[Estimate], scale: float = 1.0) -> Array:
    """Return the values, the lows and the highs of estimates, times `scale`, as three rows."""
    return scale * np.array([(one.value, one.low, one.high) for one in estimates]).T


def literal(text: str, most: int = 60) -> str:
    """Return users' text so that Matplotlib shows it as it is, cut to `most` characters."""
    shown = printable(text)
    return (shown if len(shown) <= most else shown[: most - 1] + "…").replace("$", r"\$")


def thin(time: Array, values: Array, most: int = 1600) -> tuple[Array, Array]:
    """Return about `most` points of a curve, keeping the lowest and highest of each stretch."""
    width = 2 * len(time) // most
    if width < 3:
        return time, values
    blocks = np.nan_to_num(np.pad(values, (0, -len(values) % width), mode="edge")).reshape(-1, width)
    picks = np.sort([blocks.argmin(axis=1), blocks.argmax(axis=1)], axis=0) + width * np.arange(len(blocks))
    index = picks.T.ravel().clip(max=len(time) - 1)
    return time[index], values[index]


def embed(figure: Figure) -> str:
    """Return a figure as the address of an SVG image that needs no other file."""
    buffer = io.BytesIO()
    with style():
        figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
