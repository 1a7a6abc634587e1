"""The plots of one run, as SVG text. A long run is drawn by the worst epoch of each stretch."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ....cases.support.arrays import Array
from ....reference.budget import THRESHOLD
from ..plots import as_svg, line_styles, new_axes, power_of_ten, worst_of_each_stretch

_FEW_POINTS = 40
_MOST_ROWS_DRAWN = 1500
_EXPONENTS = (-18, 18)
_BAND = 3.0
_GUIDE = {"color": "#666", "linestyle": ":", "linewidth": 1, "zorder": 1}


def digits_by_epoch(errors: Array, others: Mapping[str, Array], full: float) -> str:
    """The digits that an output kept, beside those of `others`. `full` is those of the working precision."""
    with np.errstate(divide="ignore"):
        own = np.clip(-np.log10(errors), 0, full)
    with new_axes("epoch", "correct digits") as axes:
        _draw(axes, *worst_of_each_stretch(own), color="#000", linewidth=2, zorder=3, marker="o")
        for digits, style in zip(others.values(), line_styles(skip_black=True), strict=False):
            _draw(
                axes, *worst_of_each_stretch(_until_breakdown(digits)), linewidth=1, fillstyle="none", **style
            )
        axes.set(xlim=(-0.5, len(own) - 0.5), ylim=(0, full + 0.5))
        return as_svg(axes, ["this code", *others], list(axes.lines), columns=2)


def sigmas_by_epoch(sigmas: Array) -> str:
    """The estimate's largest error in true standard deviations."""
    return _logarithmic({"the worst state": sigmas}, "error / σ", 1.0, "1 σ")


def ratios_by_epoch(ratios: Mapping[str, Array]) -> str:
    """By output, its error over what rounding explains."""
    floored = {name: np.maximum(values, 1e-3) for name, values in ratios.items()}
    return _logarithmic(floored, "error / budget", THRESHOLD, f"fails above {THRESHOLD:g}")


def _logarithmic(series: Mapping[str, Array], label: str, guide: float, meaning: str) -> str:
    n_epochs = max(map(len, series.values()))
    with new_axes("epoch", label) as axes, np.errstate(divide="ignore"):
        for values, style in zip(series.values(), line_styles(), strict=False):
            epochs, smallness = worst_of_each_stretch(-np.log10(values).clip(*_EXPONENTS))
            _draw(axes, epochs, -smallness, linewidth=1, **style)
        axes.axhline(np.log10(guide), **_GUIDE)
        axes.set_xlim(-0.5, n_epochs - 0.5)
        axes.yaxis.set_major_formatter(power_of_ten)
        return as_svg(axes, [*series, meaning], list(axes.lines), columns=2)


def normalised_innovations(epochs: NDArray[np.int64], values: Array, by_epoch: Array, name: str) -> str:
    """A point for each row, and a line for each epoch's rows together. One epoch is drawn against its rows.

    Args:
        epochs, values: Of each row. Of many rows, only the extremes of each stretch are drawn.
        by_epoch: The root mean square of each epoch's whitened innovations.
        name: What the `values` are.
    """
    rows = np.flatnonzero(~np.isnan(values))
    is_thinned = len(rows) > _MOST_ROWS_DRAWN
    if is_thinned:
        stretches = np.array_split(rows, _MOST_ROWS_DRAWN // 2)
        rows = np.array([(one[values[one].argmin()], one[values[one].argmax()]) for one in stretches]).ravel()
    has_epochs = len(by_epoch) > 1
    labels = ["the extreme rows" if is_thinned else "each row"]
    styles = line_styles()
    with new_axes("epoch" if has_epochs else "row", f"{name} / σ") as axes:
        size = 4 if len(rows) < _FEW_POINTS else 1.5
        axes.plot(
            epochs[rows] if has_epochs else rows, values[rows], linestyle="", markersize=size, **next(styles)
        )
        if has_epochs and not np.isnan(by_epoch).all():
            places, negated = worst_of_each_stretch(-by_epoch)
            axes.plot(places, -negated, linewidth=1, color=next(styles)["color"])
            labels.append("an epoch's rows together, rms")
        band = axes.axhspan(-_BAND, _BAND, color="#e3f1f8", linewidth=0, zorder=0)
        return as_svg(axes, [*labels, f"±{_BAND:g} σ"], [*axes.lines, band], columns=2)


def _until_breakdown(digits: Array) -> Array:
    """NaN after the epoch from which there is never a digit again."""
    is_lost = np.logical_and.accumulate(~(digits[::-1] > 0))[::-1] & ~np.isnan(digits)
    return np.where(np.cumsum(is_lost) > 1, np.nan, digits)


def _draw(axes: Axes, epochs: Array, values: Array, **style: Any) -> None:
    """Markers show the points of a short run, and only tell the lines of a long one apart."""
    spacing = 1 if len(epochs) < _FEW_POINTS else len(epochs) // 5
    first = len(axes.lines) * spacing // 7
    axes.plot(epochs, values, markersize=4, markevery=(first, spacing), clip_on=False, **style)
