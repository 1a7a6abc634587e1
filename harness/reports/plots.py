"""The plots, as SVG text. A logarithmic axis is a linear one over exponents, so no label needs mathtext."""

import contextlib
import io
import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...cases.support.arrays import Array
from ...reference.budget import THRESHOLD
from ..records.result import Evidence
from ..records.text import duration, one_line, shortened

Point = tuple[float, float]

_STYLE = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "srifcheck",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
    "lines.markersize": 5,
    "legend.fontsize": 8.5,
}
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#000000", "#e69f00", "#56b4e9")
_MARKERS = "os^DvPX*"
_MOST_POINTS = 150
_EXPONENTS = (-18, 6)
_LONGEST_LABEL = 44


def error_by_epoch(evidence: Evidence) -> str:
    """A long run is drawn by the worst epoch of each stretch, so that no failure is lost."""
    with np.errstate(all="ignore"):
        ratios = np.nan_to_num(evidence.errors / evidence.budget, nan=-1.0)
        stretches = np.array_split(np.arange(len(ratios)), min(len(ratios), _MOST_POINTS))
        epochs = np.array([stretch[ratios[stretch].argmax()] for stretch in stretches])
        errors = np.log10(evidence.errors[epochs]).clip(*_EXPONENTS)
        budget = np.log10(evidence.budget[epochs]).clip(*_EXPONENTS)
    edges = [stretch[0] - 0.5 for stretch in stretches] + [len(ratios) - 0.5]
    low = np.append(budget, budget[-1])
    with new_axes("epoch", "error") as axes:
        axes.fill_between(edges, low, low + np.log10(THRESHOLD), step="post", color="#bcdcef", linewidth=0)
        axes.plot(epochs, errors, color=_COLOURS[1], marker="o", markersize=4 if len(epochs) < 40 else 1.5)
        axes.set_xlim(edges[0], edges[-1])
        axes.yaxis.set_major_formatter(power_of_ten)
        labels = ["error", f"budget, to {THRESHOLD:g} × budget"]
        return as_svg(axes, labels, [*axes.lines, *axes.collections], columns=2)


def digits_by_condition(series: Mapping[str, Sequence[Point]], full: float) -> str:
    """Points are ``(condition number, digits)``, and `full` is the digits of the working precision.

    NaN digits are not drawn, but keep the styles and the axes alike from plot to plot.
    """
    largest = max(condition for points in series.values() for condition, _ in points)
    right = np.log10(largest) + 0.5
    labels = []
    with new_axes("condition number κ", "correct digits") as axes:
        for (label, points), style in zip(series.items(), line_styles(), strict=False):
            conditions, digits = np.transpose(sorted(points))
            if not np.isnan(digits).all():
                axes.plot(np.log10(conditions), digits, **style)
                labels.append(label)
        for slope, dashes in ((1, "--"), (2, ":")):
            axes.plot([0, right], [full, full - slope * right], dashes, color="#666", linewidth=1, zorder=1)
        axes.set(xlim=(0, right), ylim=(-0.5, full + 1))
        axes.xaxis.set_major_formatter(power_of_ten)
        return as_svg(axes, [*labels, "loses log κ", "loses 2 log κ"], list(axes.lines), columns=2)


def time_by_digits(points: Mapping[str, Point], attainable: float) -> str:
    """Points are ``(digits, seconds)``."""
    with new_axes("correct digits", "time of one call") as axes:
        for (digits, seconds), style in zip(points.values(), line_styles(), strict=False):
            axes.plot(max(digits, 0), np.log10(seconds), linestyle="", markersize=8, clip_on=False, **style)
        axes.axvline(attainable, linestyle="--", color="#666", linewidth=1, zorder=1)
        low, high = axes.get_ylim()
        axes.set(xlim=(0, 16.5), ylim=(np.floor(low), np.ceil(high)))
        axes.yaxis.set_major_formatter(lambda exponent, _: duration(10.0**exponent))
        return as_svg(axes, [*points, "attainable digits"], list(axes.lines), columns=1)


def worst_of_each_stretch(digits: Array) -> tuple[Array, Array]:
    """Epochs and their digits. A long run is thinned so that no dip is lost."""
    defined = np.flatnonzero(~np.isnan(digits))
    stretches = np.array_split(defined, min(len(defined), _MOST_POINTS))
    epochs = np.array([stretch[digits[stretch].argmin()] for stretch in stretches])
    return epochs, digits[epochs]


@contextlib.contextmanager
def new_axes(xlabel: str, ylabel: str) -> Iterator[Axes]:
    """The user's own matplotlib settings do not apply."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        axes = Figure(figsize=(3.8, 2.1)).add_axes((0, 0, 0.85, 0.9), xlabel=xlabel, ylabel=ylabel)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 5, 10], integer=True, min_n_ticks=1))
        axes.grid(color="#eee")
        axes.set_axisbelow(True)
        yield axes


def line_styles(*, skip_black: bool = False) -> Iterator[dict[str, Any]]:
    colours = [colour for colour in _COLOURS if not (skip_black and colour == "#000000")]
    for colour, marker in zip(itertools.cycle(colours), itertools.cycle(_MARKERS)):
        yield {"color": colour, "marker": marker}


def power_of_ten(exponent: float, _: float) -> str:
    return f"1e{round(exponent)}" if exponent else "1"


def as_svg(axes: Axes, labels: list[str], artists: list[Any], columns: int) -> str:
    # The space keeps matplotlib from dropping a label that starts with an underscore.
    labels = [f" {shortened(one_line(label), _LONGEST_LABEL)}" for label in labels]
    axes.legend(artists, labels, loc="upper left", bbox_to_anchor=(-0.12, -0.22), ncols=columns)
    buffer = io.StringIO()
    figure = axes.figure
    assert isinstance(figure, Figure)
    figure.savefig(buffer, format="svg", bbox_inches="tight", metadata={"Date": None, "Creator": None})
    return buffer.getvalue()
