"""The fast SRIF and square-root smoother. Its steps take and return the objects of `numpy`.

Read `steps` first: it sends each step to the compiled `loops`, or to LAPACK.
"""

from ..numpy import InformationArray, Solution, solve
from .steps import epoch_state_time_update, measurement_update, run, smoothing_step, time_update

run.algorithm = "srif"  # pyright: ignore[reportFunctionMemberAccess]

__all__ = [
    "InformationArray",
    "Solution",
    "epoch_state_time_update",
    "measurement_update",
    "run",
    "smoothing_step",
    "solve",
    "time_update",
]
