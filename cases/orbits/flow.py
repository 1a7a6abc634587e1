"""Integrate an orbit together with its variational equations."""

import numpy as np
from scipy.integrate import solve_ivp

from ..support.arrays import Array
from .model import Model, complex_steps, derivatives

_TOLERANCE = 1e-12


def flow(model: Model, X: Array, times: Array) -> tuple[Array, Array]:
    """Integrate a state, and its derivative with respect to its first value.

    All but position and velocity is held constant, p included. The derivative S of position and velocity
    obeys ``dS/dt = [S_v; ∂a/∂X · S]``, and the product is taken as a derivative along S's columns.

    Args:
        model: Gives the force.
        X: n. The state at the first time.
        times: N, rising or falling.

    Returns:
        The states (N×n) and their derivatives (N×n×n).
    """
    n_p = model.sizes["n_p"]
    moving = slice(n_p, n_p + 6)
    # Column 0 is the state and the others are its derivative.
    start = np.column_stack([X, np.eye(len(X))])
    history = np.tile(start, (len(times), 1, 1))
    force = model.force

    if force is not None and times[-1] != times[0]:

        def rates(t: float, flat: Array) -> Array:
            now = start.copy()
            now[moving] = flat.reshape(6, -1)
            stepped = force(t, model.state(complex_steps(now[:, 0], now[:, 1:])))
            velocity = now[moving][3:]
            acceleration = np.column_stack([stepped[0].real, derivatives(stepped)])
            return np.vstack([velocity, acceleration]).ravel()

        row_sizes = np.repeat(np.linalg.norm(X[moving].reshape(2, 3), axis=1), 3)
        column_sizes = [1, *(1 / model.vector("sigma"))]
        atol = _TOLERANCE * np.outer(row_sizes, column_sizes).ravel()
        span = (times[0], times[-1])
        solution = solve_ivp(rates, span, start[moving].ravel(), "DOP853", times, rtol=_TOLERANCE, atol=atol)
        if not solution.success:
            raise FloatingPointError(solution.message)
        history[:, moving] = solution.y.T.reshape(len(times), 6, -1)
    return history[:, :, 0], history[:, :, 1:]


def measure(model: Model, t: float, X: Array) -> tuple[Array, Array, Array]:
    """The measurements of one epoch.

    Args:
        model: Gives the measurements.
        t: The time.
        X: n. The state at that time.

    Returns:
        Their values (m), their derivative with respect to `X` (m×n), and their σ (m).
    """
    rows = model.observe(t, model.state(complex_steps(X, np.eye(len(X)))))
    no_rows = np.zeros((len(X), 0))
    values = np.concatenate([no_rows, *(value for value, _ in rows)], axis=1)
    sigma = np.array([sigma for value, sigma in rows for _ in range(value.shape[1])])
    return values[0].real, derivatives(values), sigma
