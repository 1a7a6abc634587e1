"""Estimates, covariances and sensitivities from an information array (Eqs. 2-13 to 2-23)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...cases.support.arrays import Array, checked, numbers
from ...cases.support.errors import InputError
from .arguments import count, frozen, positive
from .information import InformationArray
from .linalg import back_substitute


@dataclass(frozen=True, eq=False)
class Solution:
    """A filtered or smoothed state ``[x, y]``; here x stands for all that is not y, p included.

    Attributes:
        names: The n parameters: q of x, then n_y of y.
        estimate: Their estimate, (n,).
        root: A square root S of the covariance ``S Sᵀ``, (n, n). Its lower left n_y × q block is zero.
        computed_estimate: The estimate of x if y is known to be 0, (q,).
        sensitivity: ``∂x/∂y``, how the estimate of x moves with the value taken for y, (q, n_y) (Eq. 2-18).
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
        """The covariance of the whole state, (n, n) (Eq. 2-13)."""
        return self.root @ self.root.T

    @property
    def computed_covariance(self) -> Array:
        """The covariance of x if y is known, (q, q) (Eq. 2-19)."""
        q = len(self.computed_estimate)
        return self.root[:q, :q] @ self.root[:q, :q].T

    def consider_covariance(self, y_root: ArrayLike) -> Array:
        """The true covariance of the computed estimate, (q, q), with y as uncertain as its prior (Eq. 2-20).

        Args:
            y_root: The prior standard deviations of y, (n_y,); or a square root S of their prior covariance
                ``S Sᵀ``, (n_y, n_y).
        """
        spread = self.sensitivity @ self._y_root(y_root)
        return self.computed_covariance + spread @ spread.T

    def perturbation(self, y_root: ArrayLike) -> Array:
        """Γ, (q, n_y): the error in the computed estimate that one prior standard deviation of each y causes.

        Args:
            y_root: The prior standard deviations of y, (n_y,); or a square root S of their prior covariance
                ``S Sᵀ``, (n_y, n_y).
        """
        return self.sensitivity * np.linalg.norm(self._y_root(y_root), axis=1)

    def _y_root(self, y_root: ArrayLike) -> Array:
        n_y = self.sensitivity.shape[1]
        given = numbers("y_root", y_root)
        if given.ndim < 2:
            return np.diag(positive("y_root", given, n_y))
        return checked("y_root", given, n_y, n_y)


def solve(info: InformationArray, n_y: int = 0) -> Solution:
    """The solution so far (Eqs. 2-13, 2-19). Raises `InputError` if a parameter is undetermined.

    Args:
        info: The array.
        n_y: How many parameters, at its end, are the y of the computed and consider outputs.
    """
    n_y = count("n_y", n_y, len(info.names))
    require_determined(info.names, info.R)
    return unchecked_solution(info, n_y)


def unchecked_solution(info: InformationArray, n_y: int) -> Solution:
    """Eqs. 2-13 and 2-19. The numbers mean nothing if the state is undetermined."""
    R = info.R
    z = info.z
    q = len(R) - n_y
    return Solution(
        info.names,
        estimate=back_substitute(R, z),
        root=back_substitute(R, np.eye(len(R))),
        computed_estimate=back_substitute(R[:q, :q], z[:q]),
        sensitivity=-back_substitute(R[:q, :q], R[:q, q:]),
    )


def require_determined(names: tuple[str, ...], R: Array) -> None:
    """Refuse a triangle that is singular to within rounding. Each column is tested in its own units."""
    lost = R.diagonal() == 0
    if len(R) and not lost.any():
        inverse = back_substitute(R / np.abs(R).max(axis=0), np.eye(len(R)))
        relative_error = np.abs(inverse).sum(axis=1) * len(R) * np.finfo(float).eps
        lost = np.isnan(relative_error) | (relative_error >= 0.25)
    if lost.any():
        listed = ", ".join(name for name, is_lost in zip(names, lost, strict=True) if is_lost)
        raise InputError(f"the data do not determine {listed}; add measurements or a prior")
