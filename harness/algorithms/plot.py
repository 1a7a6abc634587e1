"""Digits against epoch, with a line for each algorithm."""

from ..reports.plots import as_svg, line_styles, new_axes, worst_of_each_stretch
from .summary import ENOUGH_DIGITS
from .survey import STANDARDS, WITH_USUAL_SMOOTHER, Survey

_MARKERS_ON_A_LINE = 5
_SIDE_STEP = 0.04
_TOPS = {"double": 16.5, "single": 8.25}


def digits_by_epoch(survey: Survey, precision: str, stage: str) -> str:
    """The plot as SVG text. An algorithm has the same style in every plot."""
    standards = WITH_USUAL_SMOOTHER if stage == "filtered" else STANDARDS
    labels = []
    with new_axes("epoch", "correct digits") as axes:
        for place, (standard, style) in enumerate(zip(standards, line_styles(), strict=False)):
            if standard not in survey.kept:
                continue
            epochs, digits = worst_of_each_stretch(survey.kept[standard][precision, stage].by_epoch)
            # Lines often coincide, so their markers take turns, and those of a lone epoch stand side by side.
            if survey.case.n_epochs == 1:
                epochs = epochs + _SIDE_STEP * (place - (len(standards) - 1) / 2)
            spacing = max(len(epochs) // _MARKERS_ON_A_LINE, 1)
            first = place * spacing // len(standards)
            dashes = "-" if standard in WITH_USUAL_SMOOTHER else "--"
            axes.plot(
                epochs,
                digits,
                linestyle=dashes,
                linewidth=1,
                markevery=(first, spacing),
                fillstyle="none",
                clip_on=False,
                **style,
            )
            labels.append(standard.name)
        axes.axhline(ENOUGH_DIGITS, linestyle=":", color="#666", linewidth=1, zorder=1)
        axes.set_xlim(-0.5, survey.case.n_epochs - 0.5)
        axes.set_ylim(0, _TOPS[precision])
        return as_svg(axes, [*labels, f"{ENOUGH_DIGITS} digits"], list(axes.lines), columns=2)
