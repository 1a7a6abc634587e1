"""Appendix B of the memorandum, loop for loop, in scalar Python.

The listings' names and labels are kept. Subscripts start at 0, and arrays are lists of columns, as FORTRAN
stores them: the listing's ``S(I, K)`` is ``S[K][I]``. As in FORTRAN, each step overwrites its arrays.

Read `driver` first. `measurement`, `mapping` and `smoother` are the three listings.
"""

from .driver import run

# Eqs. B-11 to B-15 carry the smoothed covariance itself, not a square root.
run.algorithm = "srif+covariance"  # pyright: ignore[reportFunctionMemberAccess]

__all__ = ["run"]
