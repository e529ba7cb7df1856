"""What all the pictures share: axes, colours, plain text, and saving."""

import importlib
import io
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from .._models import AXES, Life, view
from .._support.arguments import shown
from .._support.errors import InputError, missing_extra
from .._support.files import replacing
from .._support.formatting import amount, plain
from .._support.measures import units_of

# From the Okabe-Ito palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, INK = "#0072B2", "#D55E00", "#009E73", "#222222"
FORMATS = (".png", ".svg", ".pdf")
Names = Sequence[str] | None


def library(module: str) -> Any:
    try:
        return importlib.import_module(f"matplotlib.{module}")
    except ImportError:
        raise missing_extra("plot", "matplotlib", "Plotting") from None


def axes_or_new(ax: Any) -> Any:
    if ax is None:
        return library("pyplot").subplots(layout="constrained")[1]
    if not isinstance(ax, library("axes").Axes):
        raise InputError(f"ax is {shown(ax)}. Give matplotlib axes, or None for new ones.")
    return ax


def axis_names(names: Names, *sources: Any) -> list[str]:
    """The names given, or else the units of the columns."""
    listed = [names] if isinstance(names, str) else list(names or units_of(column_names(*sources)))
    return [str(name) for name in (*listed, *AXES[len(listed) :])]


def column_names(*sources: Any) -> list[str]:
    """Those that the first data or posterior remembers."""
    names: Names = None
    for source in sources:
        read = getattr(source, "source", None)
        names = names or (
            read.axes if read else view(source).axis_names if isinstance(source, Life) else None
        )
    return [*(names or ()), *AXES[len(names or ()) :]]


def finish(ax: Any, title: str, x: str, y: str, legend: str | None = "best") -> Any:
    """Labels are drawn as they are: a column named $x^2$ is no formula."""
    for write, text in ((ax.set_title, title), (ax.set_xlabel, x), (ax.set_ylabel, y)):
        write(plain(text), parse_math=False, usetex=False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: amount(value, 6))
        axis.set_minor_formatter("")
        if axis.get_scale() == "linear":
            axis.get_major_locator().set_params(nbins=6)
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.2)
    ax.set_axisbelow(True)
    if legend:
        for text in ax.legend(loc=legend, fontsize="small", framealpha=0.9).get_texts():
            text.set(parse_math=False, usetex=False)
    return ax


def check_picture(path: str) -> None:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"Cannot draw {path}. End its name with one of {', '.join(FORMATS)}.")
    library("figure")


def save_picture(path: str, panels: Sequence[Callable[[Any], object]]) -> None:
    columns = 2 if len(panels) == 4 else len(panels)
    rows = len(panels) // columns
    figure = library("figure").Figure(figsize=(6 * columns, 4.4 * rows), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(rows, columns, squeeze=False).flat, strict=True):
        draw(ax)
    with replacing(path) as file:
        figure.savefig(file, format=Path(path).suffix.lower()[1:], dpi=110)


def as_svg(draw: Callable[[Any], object]) -> tuple[str, bytes]:
    """One panel's title and picture, which has no date or random name in it."""
    figure = library("figure").Figure(figsize=(5.6, 4), layout="constrained")
    draw(ax := figure.subplots())
    with importlib.import_module("matplotlib").rc_context({"svg.hashsalt": "fastwarranty"}):
        figure.savefig(out := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return ax.get_title(), out.getvalue()
