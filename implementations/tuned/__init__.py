"""The fast SRIF and square-root smoother. Its steps take and give the objects of `numpy`."""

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
