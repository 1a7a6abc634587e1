"""The outputs that are square roots, of the covariance and of its inverse."""

import math

from .dense import copy, invert, multiply
from .jit import Buffer, Source, inlined, subroutine
from .lanes import entry, put
from .reduction import triangularise
from .work import Record, Work


@inlined
def _smooth_information(work: Work, R: Buffer) -> None:
    """Make the rows of `R` that are not of y those of the smoothed state: ``S_c⁻¹ [I, −SEN]``.

    S_c is the root of the computed covariance. Smoothing does not change the rows of y.
    """
    n = work.n
    q = work.q
    copy(work.F, work.V[:q, :q])
    if not work.k:  # A step with no noise leaves that root full.
        triangularise(work.F, (0, q), q, q, (0, 0), work.ratios, work.active)
    invert(work.E, work.F[:q, :q])
    inverse = work.E[:q, :q]
    copy(R, inverse)
    sensitivity = work.V[n + work.k : -3, :q]
    copy(work.F, sensitivity.T)
    multiply(work.B, inverse, work.F[:q, : n - q], -1.0, False)
    copy(R[:, q:], work.B[:q, : n - q])


@inlined
def _invert_by_columns(S: Buffer, R: Source, scratch: Buffer) -> None:
    """``S = R⁻¹``, with each column the solution of its own system. In reverse order, those are the rows.

    Then ``R S`` is near the identity, and S is right in the thin directions. For `Work.V` only ``S R`` is.
    """
    last = len(R) - 1
    invert(scratch, R[::-1, ::-1].T)
    copy(S, scratch[last::-1, last::-1])


@subroutine
def record_roots(work: Work, out: Record, j: int, stepped_back: bool) -> None:
    """Write the roots of epoch `j`, once its covariance is written.

    Until the smoother has `stepped_back`, the information root is the filter's own array.
    """
    n = work.n
    k = work.k
    covariance = out.covariance[j]
    for i in range(n):
        put(out.standard_deviation, j, i, math.sqrt(entry(covariance, i, i)))
    R = work.W[k : k + n, k : k + n]
    copy(out.information_root[j], R)
    if stepped_back:
        copy(out.covariance_root[j], work.V[:n, :n].T)
        _smooth_information(work, out.information_root[j])
    else:
        _invert_by_columns(out.covariance_root[j], R, work.E)
