"""The report of ``algorithms`` as a web page."""

from pathlib import Path

from ..records.environment import environment
from ..records.text import count
from ..reports.page import render
from . import summary
from .plot import digits_by_epoch
from .survey import COLUMNS, STANDARDS, Survey

_MOST_PLOTTED = 10
"""Of cases: it bounds the size of the page and the time to make it."""


def as_html(surveys: list[Survey]) -> str:
    plots = {
        survey.case.name: {column: digits_by_epoch(survey, *column) for column in COLUMNS}
        for survey in surveys[:_MOST_PLOTTED]
    }
    subject = surveys[0].case.name if len(surveys) == 1 else count(len(surveys), "case")
    return render(
        Path(__file__).with_name("algorithms.html"),
        report={"exit_status": 0},
        headline=f"The digits that each algorithm keeps on {subject}",
        notes=[],
        summary=summary,
        surveys=surveys,
        standards=STANDARDS,
        columns=COLUMNS,
        plots=plots,
        most_plotted=_MOST_PLOTTED,
        record=environment(),
    )
