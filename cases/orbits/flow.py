"""Integrate an orbit together with its variational equations."""

import numpy as np
from scipy.integrate import solve_ivp

from ..shapes import Array
from .model import Model, nudged, slopes

_TOLERANCE = 1e-12


def flow(model: Model, X: Array, times: Array) -> tuple[Array, Array]:
    """The state at each of `times`, starting from `X` at the first, and its derivative with respect to `X`.

    All but position and velocity is held constant, p included. The derivative S of position and velocity
    obeys ``dS/dt = [S_v; ∂a/∂X · S]``, and the product is taken as a derivative along S's columns.
    """
    n, moving = len(X), slice(model.sizes["n_p"], model.sizes["n_p"] + 6)
    # Column 0 is the state and the others are its derivative.
    start = np.column_stack([X, np.eye(n)])
    history = np.tile(start, (len(times), 1, 1))
    force = model.force

    if force is not None and times[-1] != times[0]:

        def rates(t: float, flat: Array) -> Array:
            now = start.copy()
            now[moving] = flat.reshape(6, -1)
            a = force(t, model.state(nudged(now[:, 0], now[:, 1:])))
            return np.vstack([now[moving][3:], np.column_stack([a[0].real, slopes(a)])]).ravel()

        size = np.repeat(np.linalg.norm(X[moving].reshape(2, 3), axis=1), 3)
        atol = _TOLERANCE * np.outer(size, [1, *(1 / model.vector("sigma"))]).ravel()
        span, first = (times[0], times[-1]), start[moving].ravel()
        solution = solve_ivp(rates, span, first, "DOP853", times, rtol=_TOLERANCE, atol=atol)
        if not solution.success:
            raise FloatingPointError(solution.message)
        history[:, moving] = solution.y.T.reshape(len(times), 6, -1)
    return history[:, :, 0], history[:, :, 1:]


def measure(model: Model, t: float, X: Array) -> tuple[Array, Array, Array]:
    """The values of the measurements at time `t`, their derivative with respect to `X`, and their σ."""
    rows = model.observe(t, model.state(nudged(X, np.eye(len(X)))))
    values = np.concatenate([np.zeros((len(X), 0)), *(value for value, _ in rows)], axis=1)
    sigma = np.array([sigma for value, sigma in rows for _ in range(value.shape[1])])
    return values[0].real, slopes(values), sigma
