"""What all figures share: the style, axes and bands, thinning of long curves, and embedding in a page."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline._text import printable
from driftline.report.text import drift_heading
from driftline.report.units import shown
from driftline.workflows.compare.result import Assessment
from driftline.workflows.results.schema import Z95, Analysis, Estimate

BLUE, ORANGE, GREY, DARK = "#1f5fa8", "#d9730d", "#9aa3ad", "#22272e"
RED = "#b23a48"
COLOURS = [BLUE, ORANGE, "#2e8b57", "#8e5aa8", RED, "#6b7280"]
_PAGE_WIDTH, _LINE, _LETTER = 9.6, 0.18, 0.08  # inches
_NO_LAYOUT: Any = {"figure.constrained_layout.use": False, "figure.autolayout": False}

NewFigure = Callable[..., Figure]  # `Figure` for a page, or `pyplot.figure` for the screen


@contextmanager
def _style() -> Iterator[None]:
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
        "svg.fonttype": "none",  # the browser's fonts have the letters of every language
        "svg.hashsalt": "driftline",
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def canvas(height: float, new_figure: NewFigure = Figure) -> Iterator[Figure]:
    """Yield a figure as wide as the page and `height` inches high, to be drawn in the report's style."""
    with _style():
        yield new_figure(figsize=(_PAGE_WIDTH, height))


def space_panels(figure: Figure, above: float = 0.0) -> Figure:
    """Give a plain grid of panels margins from the length of its labels, and `above` inches for a legend.

    Matplotlib's own layout would measure every label twice, which takes as long as drawing the figure.
    """
    with matplotlib.rc_context(_NO_LAYOUT):
        figure.set_layout_engine(None)
    place, (width, height) = figure.axes[0].get_subplotspec(), figure.get_size_inches()
    assert place is not None
    rows, across, *_ = place.get_geometry()
    with _style():
        lefts = [_left_margin(axes) for axes in figure.axes]
    left, gap = max(lefts[::across]), max((one for n, one in enumerate(lefts) if n % across), default=0) + 0.1
    top = 0.1 + _LINE * any(axes.get_title("left") for axes in figure.axes)
    bottom = 0.35 + _LINE * max(len(axes.get_xlabel().splitlines()) for axes in figure.axes)
    panel = (width - left - 0.2 - (across - 1) * gap) / across, (height - above) / rows - top - bottom
    edges = left / width, bottom / height, 1 - 0.2 / width, 1 - (top + above) / height
    figure.subplots_adjust(*edges, wspace=gap / panel[0], hspace=(top + bottom) / panel[1])
    return figure


def _left_margin(axes: Axes) -> float:
    axis, (low, high) = axes.yaxis, sorted(axes.get_ylim())
    ticks = [one for one in axis.get_majorticklocs() if low <= one <= high]
    labels = axis.get_major_formatter().format_ticks(ticks) if axis.get_tick_params()["labelleft"] else []
    return 0.2 + _LETTER * max(map(len, labels), default=0) + _LINE * bool(axes.get_ylabel())


def integer_ticks(axis: Axis) -> None:
    """Put the ticks at round whole numbers."""
    axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))


def label_depth(axes: Axes) -> None:
    """Label a vertical axis whose data are depths in m, with round ticks in the unit that is shown."""
    (scale, name), limits = shown("m"), sorted(axes.get_ylim())
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(max(limits[0], 0) * scale, limits[1] * scale)
    ticks = [tick for tick in ticks if limits[0] <= tick / scale <= limits[1]]
    axes.set_yticks(np.array(ticks) / scale, [f"{tick:g}" for tick in ticks])
    axes.set_ylabel(f"Depth ({name})")


def log_ticks(axis: Axis, low: float, high: float, multiples: tuple[int, ...]) -> None:
    """Label a logarithmic axis in plain numbers: at powers of ten, and their `multiples` if it is short."""
    axis.set_major_locator(LogLocator(subs=multiples if high < 300 * low else (1,)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def shade_outside(axes: Axes, band: tuple[float, float], limits: tuple[float, float]) -> None:
    """Shade the frequencies from each end of the band to the limit of the axis."""
    for span in ((min(limits[0], band[0]), band[0]), (band[1], max(limits[1], band[1]))):
        axes.axvspan(*span, color=GREY, alpha=0.2, linewidth=0)


def draw_history(axes: Axes, time: Array, values: Array, deviation: Array) -> None:
    """Draw a history with its 95 % band."""
    kept, curve = thin(time, values)
    reach = Z95 * np.interp(kept, time, deviation)
    axes.fill_between(kept, curve - reach, curve + reach, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(kept, curve, color=BLUE, linewidth=0.7)
    axes.margins(x=0)


def draw_profile(axes: Axes, heights: ArrayLike, rows: Array, label: str, size: float, ticks: int) -> None:
    """Draw the `columns` of estimates against height, with markers of this `size` and a band."""
    value, low, high = rows
    axes.fill_betweenx(heights, low, high, color=BLUE, alpha=0.2, linewidth=0)
    axes.plot(value, heights, color=BLUE, marker=".", markersize=size)
    axes.set(xlabel=label, xlim=(0, None))
    axes.locator_params(axis="x", nbins=ticks)


def columns(estimates: list[Estimate], scale: float = 1.0) -> Array:
    """Return the values, the lows and the highs of estimates, times `scale`, as three rows."""
    return scale * np.array([(one.value, one.low, one.high) for one in estimates]).T


def peak_deformation(found: Analysis | Assessment) -> tuple[list[Estimate], str]:
    """Return the peak drift ratio of each storey or the peak strain of each layer, and its label in %."""
    if found.storeys:
        return [one.worst_drift_ratio for one in found.storeys], drift_heading(found.storeys)
    return [one.peak_strain for one in found.layers], "Peak shear strain (%)"


def literal(text: str, most: int = 60) -> str:
    """Return users' text so that Matplotlib shows it as it is, cut to `most` characters."""
    text = printable(text)
    return (text if len(text) <= most else text[: most - 1] + "…").replace("$", r"\$")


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
    with _style():
        # Saving would draw the whole figure once more just to lay it out.
        if isinstance(engine := figure.get_layout_engine(), ConstrainedLayoutEngine):
            FigureCanvasSVG(figure)
            figure.set_dpi(72)
            engine.execute(figure)
        with matplotlib.rc_context(_NO_LAYOUT):
            figure.set_layout_engine(None)
            figure.savefig(buffer, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
