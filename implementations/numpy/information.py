"""The information array and its measurement update (Section II)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...cases.linalg.factors import information_prior
from ...cases.support.arrays import Array, checked
from ...cases.support.errors import InputError, suggestion
from .arguments import distinct_names, frozen, measurements, vector
from .linalg import triangle


@dataclass(frozen=True, eq=False)
class InformationArray:
    """The data equation ``R X = z − ν`` (Eq. 2-9) of named parameters X, where ν has unit covariance.

    Attributes:
        names: A different name for each of the n parameters.
        R: The upper triangular square root of the information matrix, (n, n). Read-only.
        z: The right-hand side, (n,). Read-only.
        residual_sum: Σ, the sum of the squared, whitened residuals so far (Eq. 2-12).
    """

    names: tuple[str, ...]
    R: Array
    z: Array
    residual_sum: float = 0.0

    def __post_init__(self) -> None:
        names = distinct_names(self.names)
        if not names:
            raise InputError("names: an information array needs at least one parameter")
        R = checked("R", self.R, len(names), len(names))
        z = checked("z", self.z, len(names))
        if np.tril(R, -1).any():
            raise InputError("R: must be upper triangular; InformationArray.from_rows takes any matrix")
        residual_sum = float(checked("residual_sum", self.residual_sum))
        if residual_sum < 0:
            raise InputError("residual_sum: a sum of squares cannot be negative")
        vars(self).update(names=names, R=frozen(R), z=frozen(z), residual_sum=residual_sum)

    @staticmethod
    def empty(names: Sequence[str]) -> "InformationArray":
        """No prior: nothing is known yet.

        Args:
            names: A different name for each parameter.
        """
        listed = distinct_names(names)
        return InformationArray(listed, np.zeros((len(listed), len(listed))), np.zeros(len(listed)))

    @staticmethod
    def from_rows(names: Sequence[str], R0: ArrayLike, z0: ArrayLike) -> "InformationArray":
        """The prior ``R0 X = z0 − ν``, with any number of rows, of any rank.

        Args:
            names: A different name for each of the n parameters.
            R0: The rows, (m, n). They need not be triangular.
            z0: Their right-hand side, (m,).
        """
        listed = distinct_names(names)
        rows = checked("R0", R0, None, len(listed))
        return reduced(listed, np.column_stack([rows, checked("z0", z0, len(rows))]), 0.0)

    @staticmethod
    def from_covariance(names: Sequence[str], x0: ArrayLike, P0: ArrayLike) -> "InformationArray":
        """The prior with this mean and covariance.

        Args:
            names: A different name for each of the n parameters.
            x0: The mean, (n,); or one number for all.
            P0: The covariance, (n, n), which must be positive definite.
        """
        listed = distinct_names(names)
        n = len(listed)
        return InformationArray(listed, *information_prior(vector("x0", x0, n), checked("P0", P0, n, n)))

    @property
    def rows(self) -> Array:
        """``[R z]``, (n, n + 1)."""
        return np.column_stack([self.R, self.z])

    def columns(self, names: Sequence[str]) -> list[int]:
        """The column of `R` that each of these parameters has.

        Args:
            names: Any of the array's names, in any order, each at most once.
        """
        listed = distinct_names(names)
        for name in listed:
            if name not in self.names:
                raise InputError(f"names: there is no parameter {name!r}{suggestion(name, self.names)}")
        return [self.names.index(name) for name in listed]


def successor(info: InformationArray, R: Array, z: Array, unfitted: float = 0.0) -> InformationArray:
    """The array after a step on `info`. It is valid by construction, so it is not checked."""
    return _unchecked(info.names, R, z, info.residual_sum + unfitted)


def from_triangle(names: tuple[str, ...], T: Array, residual_sum: float = 0.0) -> InformationArray:
    """The array, unchecked, from the `triangle` of data equations. It may have no parameters."""
    return _unchecked(names, T[:-1, :-1], T[:-1, -1], residual_sum + float(T[-1, -1] ** 2))


def _unchecked(names: tuple[str, ...], R: Array, z: Array, residual_sum: float) -> InformationArray:
    result = object.__new__(InformationArray)
    vars(result).update(names=names, R=frozen(R), z=frozen(z), residual_sum=residual_sum)
    return result


def reduced(names: tuple[str, ...], rows: Array, residual_sum: float) -> InformationArray:
    """Triangularise the data equations ``[A z]``, and add what they cannot fit to Σ (Eqs. 2-11, 2-12)."""
    T = triangle(rows)
    return InformationArray(names, T[:-1, :-1], T[:-1, -1], residual_sum + float(T[-1, -1] ** 2))


def measurement_update(
    info: InformationArray, A: ArrayLike, z: ArrayLike, sigma: ArrayLike = 1.0
) -> InformationArray:
    """Include ``A X = z − ν``, one row or many, with independent errors.

    ::

        Q [ R  z ] = [ R'  z' ]      Σ' = Σ + |e|²      (Eqs. 2-11, 2-12)
          [ A  z ]   [ 0   e  ]

    Args:
        info: The array so far, on n parameters.
        A: The partials, (m, n); or (n,) for one row.
        z: The measurements, (m,).
        sigma: The standard deviation of each error ν, (m,); or one number for all.

    Returns:
        The array with these rows in it. Its `residual_sum` has grown by what they leave unfitted.
    """
    A, z, sigma = measurements(len(info.names), A, z, sigma)
    return unchecked_update(info, A / sigma[:, None], z / sigma)


def unchecked_update(info: InformationArray, A: Array, z: Array) -> InformationArray:
    """`measurement_update` for rows with errors of unit variance, without its checks."""
    T = triangle(np.vstack([info.rows, np.column_stack([A, z])]))
    return from_triangle(info.names, T, info.residual_sum)
