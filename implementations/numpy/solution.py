"""Estimates, covariances and sensitivities from an information array (Eqs. 2-13 to 2-23)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...cases.errors import InputError
from ...cases.shapes import Array, numbers
from .arguments import checked, count, frozen, positive
from .information import InformationArray
from .linalg import back_substitute


@dataclass(frozen=True, eq=False)
class Solution:
    """A filtered or smoothed state ``[x, y]``; here x stands for all that is not y, p included.

    `root` is a square root of the covariance, whose lower left block is zero. The computed estimate and
    covariance are those of x if y is known to be 0, and `sensitivity` is ``∂x/∂y`` (Eq. 2-18).
    """

    names: tuple[str, ...]
    estimate: Array
    root: Array
    computed_estimate: Array
    sensitivity: Array

    def __post_init__(self) -> None:
        vars(self).update({key: frozen(value) for key, value in vars(self).items() if key != "names"})

    @property
    def covariance(self) -> Array:
        """Eq. 2-13."""
        return self.root @ self.root.T

    @property
    def computed_covariance(self) -> Array:
        """Eq. 2-19."""
        q = len(self.computed_estimate)
        return self.root[:q, :q] @ self.root[:q, :q].T

    def consider_covariance(self, y_root: ArrayLike) -> Array:
        """The true covariance of the computed estimate (Eqs. 2-20, 4-10).

        `y_root` holds the prior standard deviations of y, or is a square root of their prior covariance.
        """
        spread = self.sensitivity @ self._y_root(y_root)
        return self.computed_covariance + spread @ spread.T

    def perturbation(self, y_root: ArrayLike) -> Array:
        """Γ: the error in the computed estimate that one prior standard deviation of each y causes."""
        return self.sensitivity * np.linalg.norm(self._y_root(y_root), axis=1)

    def _y_root(self, y_root: ArrayLike) -> Array:
        n_y, given = self.sensitivity.shape[1], numbers("y_root", y_root)
        if given.ndim < 2:
            return np.diag(positive("y_root", given, n_y))
        return checked("y_root", given, n_y, n_y)


def solve(info: InformationArray, n_y: int = 0) -> Solution:
    """The solution so far, with the last `n_y` parameters as y. Raises `InputError` if it is undetermined."""
    n_y = count("n_y", n_y, len(info.names))
    require_determined(info.names, info.R)
    return unchecked_solution(info, n_y)


def unchecked_solution(info: InformationArray, n_y: int) -> Solution:
    """Eqs. 2-13 and 2-19. The numbers mean nothing if the state is undetermined."""
    R, z, q = info.R, info.z, len(info.names) - n_y
    return Solution(
        info.names,
        estimate=back_substitute(R, z),
        root=back_substitute(R, np.eye(len(R))),
        computed_estimate=back_substitute(R[:q, :q], z[:q]),
        sensitivity=-back_substitute(R[:q, :q], R[:q, q:]),
    )


def require_determined(names: tuple[str, ...], R: Array) -> None:
    """Refuse a triangle that is within rounding of a singular one, column by column, so in any units."""
    lost = R.diagonal() == 0
    if len(R) and not lost.any():
        inverse = back_substitute(R / np.abs(R).max(axis=0), np.eye(len(R)))
        lost = ~(np.abs(inverse).sum(axis=1) * len(R) * np.finfo(float).eps < 0.25)
    if lost.any():
        listed = ", ".join(name for name, is_lost in zip(names, lost, strict=True) if is_lost)
        raise InputError(f"the data do not determine {listed}; add measurements or a prior")
