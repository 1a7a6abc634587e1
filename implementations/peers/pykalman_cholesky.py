"""pykalman's `CholeskyKalmanFilter`."""

from ...cases.case import Case
from ...cases.errors import import_extra
from ...cases.exact import rank
from ._adapter import Work, runner
from ._pykalman import factored

_sqrt = import_extra("pykalman.sqrt", "peers")


def prepare(case: Case) -> Work:
    if any(rank(G) < case.n for G in case.information_form().G):
        raise NotImplementedError("Q is singular, and the library takes its Cholesky factor")
    return factored(_sqrt.CholeskyKalmanFilter, case)


run = runner(prepare, "square-root+rts")
