"""Fit an orbit to Earth-fixed positions by Gauss–Newton iteration."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import doing
from .bodies import EARTH_RADIUS, GM_EARTH
from .flow import flow, measure
from .model import Model, State, Values, unit
from .satellite import satellite_model
from .sky import Sky

_ITERATIONS = 12
_REWEIGHTINGS = 30
_GROWTH = 8
_WORST_RMS = 10.0
_FINEST_SIGMA = 1e-4
_INTEGRATOR_NOISE = 5e-4


def fit(sky: Sky, positions: Array) -> tuple[Model, Array, Array]:
    """Fit an orbit. A guess from two positions is good only near them, so the arc grows from there in stages.

    Args:
        sky: Has the N times of the positions.
        positions: N×3, Earth-fixed, in kilometres.

    Returns:
        The model, its fitted state (n) at the first time with p = 0, and the residuals (N×3).
    """
    times = sky.times
    start = int(np.argmin(np.round(np.diff(times), 3)))  # The first of the two closest times.
    model = satellite_model(sky, *_guess(sky, positions, start))
    X = model.vector("value")
    centre = times[start]
    half_width = 1.01 * (times[start + 1] - centre)
    while True:
        arc = np.flatnonzero(np.abs(times - centre) <= half_width)
        if 2 * len(arc) > len(times) and 2 * half_width > np.abs(times - centre).max():
            arc = np.arange(len(times))  # A stage so near the whole would cost as much, and help little.
        states, _ = flow(model, X, times[[start, arc[0]]])
        X, residuals = _refine(model, states[-1], times[arc], positions[arc])
        if len(arc) == len(times):
            return model, X, residuals
        start = arc[0]
        half_width *= _GROWTH


def rms(residuals: Array) -> float:
    """The root mean square of the lengths of N×3 `residuals`."""
    return float(np.sqrt((residuals**2).sum(axis=1).mean()))


@contextmanager
def watched(model: Model, text: str, times: Array) -> Iterator[Model]:
    """The same model, but one integration of it shows its progress among the process's activities.

    Args:
        model: Its force is asked for at each time that the integrator reaches.
        text: What the integration is for.
        times: Those of the integration, rising.
    """
    force = model.force
    assert force is not None

    with doing(text, total=times[-1] - times[0]) as activity:

        def noted_force(t: float, state: State) -> Values:
            activity.done = t - times[0]
            return force(t, state)

        yield replace(model, force=noted_force)


def _guess(sky: Sky, positions: Array, j: int) -> tuple[Array, Array]:
    """Position and velocity at epoch `j`, for a steady turn and climb from there to the next."""
    first = positions[j] @ sky.rotation(sky.times[j])
    second = positions[j + 1] @ sky.rotation(sky.times[j + 1])
    radii = np.linalg.norm([first, second], axis=1)
    interval = sky.times[j + 1] - sky.times[j]
    normal = np.cross(first, second)
    if interval * np.sqrt(GM_EARTH / radii.mean() ** 3) > 2.5 or not normal.any():
        raise InputError("no two positions are near enough, a third of a revolution, to start a fit from")
    angle = np.arctan2(np.linalg.norm(normal), first @ second)
    turn = angle * radii[1] * np.cross(unit(normal), unit(first))
    climb = (radii[1] - radii[0]) * unit(first)
    return first, (turn + climb) / interval


def _refine(model: Model, X: Array, times: Array, positions: Array) -> tuple[Array, Array]:
    """Iterate until a correction is a thousandth of the misfit, or is small and has stopped shrinking.

    The second happens in eclipse seasons, when the shadow's edge costs the integrator some centimetres.
    """
    n_p = model.sizes["n_p"]
    X = X.copy()
    scale = model.vector("sigma")[n_p:]
    last_correction = np.inf
    for iteration in range(1, _ITERATIONS + 1):
        text = f"fitting {len(times)} of {len(model.times)} positions, pass {iteration}"
        with watched(model, text, times) as watched_model:
            residuals, partials = _residuals(watched_model, X, times, positions)
        A = partials[:, n_p:] * scale
        misfit = rms(residuals)
        step = _step(A, residuals, X[n_p:] / scale)
        correction = rms((A @ step).reshape(-1, 3))
        has_stalled = last_correction / 2 < correction < _INTEGRATOR_NOISE
        if correction < 1e-3 * max(misfit, _FINEST_SIGMA) or has_stalled:
            if misfit > _WORST_RMS:
                raise FloatingPointError(f"the best orbit misses the positions by {misfit:.0f} km rms")
            return X, residuals
        X[n_p:] += step * scale
        last_correction = correction
    raise FloatingPointError(f"it still moves after {_ITERATIONS} iterations")


def _step(A: Array, residuals: Array, state: Array) -> Array:
    """The correction to a `state` that is in units of its prior σ, with a prior of zero on y.

    The positions are weighted by the misfit that the correction leaves. Settling that weight on the linear
    problem costs next to nothing, and saves whole integrations.
    """
    prior_on_y = np.eye(len(state))[6:]
    step = np.zeros(len(state))
    sigma = np.inf
    for _ in range(_REWEIGHTINGS):
        left = max(rms(residuals - (A @ step).reshape(-1, 3)), _FINEST_SIGMA)
        if abs(left - sigma) < 1e-4 * left:
            break
        sigma = left
        data = np.concatenate([residuals.ravel() / sigma, -prior_on_y @ state])
        step = np.linalg.lstsq(np.vstack([A / sigma, prior_on_y]), data, rcond=None)[0]
    return step.astype(float)


def _residuals(model: Model, X: Array, times: Array, positions: Array) -> tuple[Array, Array]:
    """Observed less computed positions, and their derivative with respect to the state at the first time."""
    start = model.state(X)
    _require_orbit(start["position"], start["velocity"])
    states, S = flow(model, X, times)
    measured = [measure(model, t, state) for t, state in zip(times, states, strict=True)]
    computed = np.array([values for values, _, _ in measured])
    H = np.array([partials for _, partials, _ in measured])
    return positions - computed, (H @ S).reshape(-1, len(X))


def _require_orbit(r: Array, v: Array) -> None:
    """An iterate may graze the Earth, but the integrator would crawl through one that nears its centre."""
    h = np.cross(r, v)
    eccentricity = np.linalg.norm(np.cross(v, h) / GM_EARTH - unit(r))
    perigee = h @ h / GM_EARTH / (1 + eccentricity)
    if not perigee > EARTH_RADIUS / 2:
        raise FloatingPointError("the orbit passes through the Earth")
