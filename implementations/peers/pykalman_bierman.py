"""pykalman's `BiermanKalmanFilter`, on U-D factors. Its smoother is the standard one, on the covariances."""

from ...cases.case import Case
from ...cases.support.errors import import_extra
from ._adapter import Work, runner
from ._pykalman import factored

_sqrt = import_extra("pykalman.sqrt", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    return factored(_sqrt.BiermanKalmanFilter, case, in_full)


run = runner(prepare, "ud+rts")
