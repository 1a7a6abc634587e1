"""pykalman's `CholeskyKalmanFilter`."""

from ...cases.case import Case
from ...cases.linalg.exact import rank
from ...cases.support.errors import import_extra
from ._adapter import Work, runner
from ._pykalman import factored

_sqrt = import_extra("pykalman.sqrt", "peers")


def prepare(case: Case, in_full: bool = False) -> Work:
    if any(rank(root) < case.n for root in case.factor_form().Q_root):
        raise NotImplementedError("Q is singular, and the library takes its Cholesky factor")
    return factored(_sqrt.CholeskyKalmanFilter, case, in_full)


run = runner(prepare, "square-root+rts", lacks=("exact",))
