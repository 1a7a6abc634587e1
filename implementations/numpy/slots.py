"""States that come and go, such as phase ambiguities and the biases of one pass."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...cases.support.errors import InputError
from .arguments import distinct_names, positive, vector
from .dynamics import Step, propagate, require_recoverable
from .information import InformationArray
from .substitution import substitution


def add_states(
    info: InformationArray, names: Sequence[str], sigma: ArrayLike | None = None, mean: ArrayLike = 0.0
) -> tuple[InformationArray, Step]:
    """Bring in new parameters, independent of the others. They go first, so that any y stay last.

    Args:
        info: The array so far.
        names: The k new parameters.
        sigma: Their prior standard deviations, (k,); or one number for all. ``None`` is no prior.
        mean: Their prior means, (k,); or one number for all. Without a prior there is none.

    Returns:
        The larger array, and what `smoothing_step` needs to come back to the smaller.
    """
    new = distinct_names(names)
    for name in new:
        if name in info.names:
            raise InputError(f"names: there is a parameter {name!r} already")
    k = len(new)
    n = len(info.names)
    weights = np.zeros(k) if sigma is None else 1 / positive("sigma", sigma, k)
    columns = np.eye(n + k)[:, np.roll(np.arange(n + k), -k)]
    means = vector("mean", mean, k)
    if sigma is None and means.any():
        raise InputError("mean: a parameter with no prior has none; give sigma too")
    zw = weights * means
    return propagate(
        info, substitution(info, (*new, *info.names), columns, np.zeros(n + k), np.diag(weights), zw)
    )


def marginalise(info: InformationArray, names: Sequence[str]) -> tuple[InformationArray, Step]:
    """Remove parameters, and keep what the data say of the others. `drop` would take them as exactly 0.

    Args:
        info: The array so far.
        names: The parameters to remove. The data must determine them once the others are known; one that no
            row has touched can be dropped instead.

    Returns:
        The smaller array, and what `smoothing_step` needs to bring them back.
    """
    removed = info.columns(names)
    kept = [k for k in range(len(info.names)) if k not in removed]
    if not kept:
        raise InputError("names: these are all the parameters, but an information array needs at least one")
    remaining = tuple(info.names[k] for k in kept)
    columns = np.eye(len(info.names))[kept]
    later, step = propagate(
        info, substitution(info, remaining, columns, np.zeros(len(kept)), np.zeros((0, 0)), np.zeros(0))
    )
    require_recoverable(step)
    return later, step
