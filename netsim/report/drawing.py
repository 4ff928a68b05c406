"""The look that all figures share, and keeping users' names as plain text in them."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator
from numpy.typing import ArrayLike

from netsim.report.page import Picture
from station.wording import printable

# The Okabe-Ito colours, which stay apart in the common kinds of colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9", "#000000", "#f0e442")
BLUE, VERMILION, GREEN, ORANGE = COLOURS[:4]
GREY, INK = "#8a939c", "#1d2228"
MARKERS = "os^Dv"
WIDTH_IN = 10.5
LOG_SPAN = 8
"""An axis whose values span this factor or more is logarithmic."""

_STYLE: dict[str, Any] = {
    # Text stays text, so the reader's browser supplies any glyph that Matplotlib's font lacks.
    "svg.fonttype": "none",
    "svg.hashsalt": "bitvar",
    "text.parse_math": False,
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6eaee",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(height_in: float, width_in: float = WIDTH_IN) -> Figure:
    return Figure(figsize=(width_in, height_in))


def picture(figure: Figure, name: str, caption: str) -> Picture:
    stream = io.BytesIO()
    figure.savefig(stream, format="svg", dpi=144, metadata={"Date": None, "Creator": None})
    return Picture(name, stream.getvalue(), caption)


def short(name: str, most: int = 16) -> str:
    """One line of text. A long name loses its middle, as names often differ only at the end."""
    text = printable(name.replace("\n", " "))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def legend(figure: Figure, entries: Sequence[tuple[Any, str]], columns: int = 5) -> None:
    """Below the figure: each artist with its label."""
    handles = [handle for handle, _ in entries]
    # Matplotlib drops a label that starts with an underscore, so the real ones go in afterwards.
    box = figure.legend(handles, ["-"] * len(handles), loc="outside lower center", ncols=columns)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(label)


def name_ticks(axis: Axis, names: Sequence[str], most: int, room: int) -> None:
    """Name up to `most` evenly spaced nodes, upright if they fit in `room` characters."""
    places = range(0, len(names), -(-len(names) // most))
    labels = [short(names[place]) for place in places]
    crowded = (max(map(len, labels)) + 1) * len(labels) > room
    axis.set_ticks(places, labels, rotation=90 if crowded else 0, fontsize=8.5)


def _plain(value: float, _: int | None = None) -> str:
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.6g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def plain_ticks(axis: Axis, whole: bool = False) -> None:
    axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=whole))
    axis.set_major_formatter(FuncFormatter(_plain))


def scale_to(axes: Axes, which: str, values: ArrayLike) -> None:
    """Make the "x" or "y" axis logarithmic if that suits the values."""
    axis, finite = getattr(axes, f"{which}axis"), np.ma.masked_invalid(values).compressed()
    if not finite.size or finite.min() <= 0 or finite.max() < LOG_SPAN * finite.min():
        plain_ticks(axis)
        return
    axes.set(**{f"{which}scale": "log"})
    narrow = finite.max() < 300 * finite.min()
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if narrow else (1,), numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(_plain))
