"""Other models from one information array, without reading the data again (Section II, notes 1 to 4)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...cases.support.errors import InputError
from .arguments import count, vector
from .information import InformationArray, measurement_update, reduced
from .linalg import back_substitute
from .solution import Solution, require_determined, solve


def reorder(info: InformationArray, names: Sequence[str]) -> InformationArray:
    """Put these parameters first, and retriangularise.

    Args:
        info: The array.
        names: Some or all of its parameters, in the order wanted. The others follow as they were.
    """
    first = info.columns(names)
    return _with_columns(info, first + _others(info, first))


def drop(info: InformationArray, names: Sequence[str]) -> InformationArray:
    """The model without these parameters, which takes them as exactly 0. Σ grows by the fit lost.

    Args:
        info: The array.
        names: The parameters to leave out.
    """
    return _with_columns(info, _others(info, info.columns(names)))


def add_prior(
    info: InformationArray, names: Sequence[str], sigma: ArrayLike, mean: ArrayLike = 0.0
) -> InformationArray:
    """Include an independent prior on each of these parameters.

    For constant parameters this may be done at any time, with the same result. A correlated prior is rows
    for `measurement_update`.

    Args:
        info: The array.
        names: The m parameters that get a prior.
        sigma: Their prior standard deviations, (m,); or one number for all.
        mean: Their prior means, (m,); or one number for all.
    """
    rows = np.eye(len(info.names))[info.columns(names)]
    return measurement_update(info, rows, vector("mean", mean, len(rows)), sigma)


def consider(info: InformationArray, estimated: int, considered: int = 0) -> Solution:
    """Estimate the first parameters, consider the next and ignore the rest.

    The answer is in `computed_estimate`, `computed_covariance` and `consider_covariance(sigma)`. Only the
    estimated parameters need be determined; `estimate` and `covariance` are NaN if the others are not.

    Args:
        info: The array. Use `reorder` to bring the parameters into the order wanted.
        estimated: How many parameters, from the first, are estimated. They are the solution's x.
        considered: How many after those are considered. They are the solution's y.
    """
    k = count("estimated", estimated, len(info.names))
    n = k + count("considered", considered, len(info.names) - k)
    if not n:
        raise InputError("estimated, considered: both are 0, which leaves no parameter")
    require_determined(info.names[:k], info.R[:k, :k])
    try:
        return solve(InformationArray(info.names[:n], info.R[:n, :n], info.z[:n]), n - k)
    except InputError:
        root = np.full((n, n), np.nan)
        root[:k, :k] = back_substitute(info.R[:k, :k], np.eye(k))
        root[k:, :k] = 0
        computed = back_substitute(info.R[:k, :k], info.rows[:k, [*range(k, n), -1]])
        return Solution(info.names[:n], np.full(n, np.nan), root, computed[:, -1], -computed[:, :-1])


def grow(solution: Solution, info: InformationArray, more: int) -> Solution:
    """Move some of a solution's considered parameters into the estimated set.

    By the block inverse of Section II, note 1, only their own triangle is inverted.

    Args:
        solution: What `consider`, `solve` or `grow` gave for `info`.
        info: The array.
        more: How many of the solution's y, from the first, are to be estimated too.
    """
    q, n_y = solution.sensitivity.shape
    n = q + n_y
    if solution.names != info.names[:n]:
        raise InputError("solution: its parameters are not the first of the information array, in order")
    new = slice(q, q + count("more", more, n_y))
    require_determined(info.names[: new.stop], info.R[: new.stop, : new.stop])
    R = info.R[new, new]
    # How the old and the new estimated parameters move with the new.
    response = np.vstack([solution.sensitivity[:, :more], np.eye(more)])
    computed = np.append(solution.computed_estimate, np.zeros(more))
    computed += response @ back_substitute(R, info.z[new])
    sensitivity = np.vstack([solution.sensitivity[:, more:], np.zeros((more, n_y - more))])
    sensitivity -= response @ back_substitute(R, info.R[new, new.stop : n])
    root = solution.root.copy()
    root[: new.stop, new] = response @ back_substitute(R, np.eye(more))
    root[new.stop :, new] = 0
    return Solution(solution.names, solution.estimate, root, computed, sensitivity)


def _others(info: InformationArray, columns: list[int]) -> list[int]:
    return sorted(set(range(len(info.names))) - set(columns))


def _with_columns(info: InformationArray, columns: list[int]) -> InformationArray:
    names = tuple(info.names[i] for i in columns)
    return reduced(names, info.rows[:, [*columns, -1]], info.residual_sum)
