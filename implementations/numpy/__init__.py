"""The plain SRIF and square-root smoother of Sections II to V, and its steps as a library.

Read `information` first, for the measurement update, and then `dynamics`, `solution` and `smoother`. `epochs`
and `whole_case` run those steps over a case.
"""

from .analysis import add_prior, consider, drop, grow, reorder
from .dynamics import epoch_state_time_update, time_update
from .information import InformationArray, measurement_update
from .slots import add_states, marginalise
from .smoother import smoothing_step
from .solution import Solution, solve
from .whole_case import run

run.algorithm = "srif"  # pyright: ignore[reportFunctionMemberAccess]
run.accepts = ("all",)  # pyright: ignore[reportFunctionMemberAccess]

__all__ = [
    "InformationArray",
    "Solution",
    "add_prior",
    "add_states",
    "consider",
    "drop",
    "epoch_state_time_update",
    "grow",
    "marginalise",
    "measurement_update",
    "reorder",
    "run",
    "smoothing_step",
    "solve",
    "time_update",
]
