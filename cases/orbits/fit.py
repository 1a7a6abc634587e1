"""Fit an orbit to Earth-fixed positions by Gauss–Newton iteration."""

import numpy as np

from ..errors import InputError
from ..shapes import Array
from .bodies import EARTH_RADIUS, GM_EARTH
from .flow import flow, measure
from .model import Model, unit
from .satellite import satellite_model
from .sky import Sky

_ITERATIONS = 12
_GROWTH = 8
_WORST_RMS = 10.0
_FINEST_SIGMA = 1e-4
_INTEGRATOR_NOISE = 5e-4


def fit(sky: Sky, positions: Array) -> tuple[Model, Array, Array]:
    """The model, its fitted state at the first time with p = 0, and the residuals by epoch.

    A guess from two positions is good only near them, so the arc grows from there in stages.
    """
    times, start = sky.times, int(np.argmin(np.round(np.diff(sky.times), 3)))
    model = satellite_model(sky, *_guess(sky, positions, start))
    X, anchor, reach = model.vector("value"), times[start], 1.01 * (times[start + 1] - times[start])
    while True:
        arc = np.flatnonzero(np.abs(times - anchor) <= reach)
        X = flow(model, X, times[[start, arc[0]]])[0][-1]
        X, residuals = _refine(model, X, times[arc], positions[arc])
        if len(arc) == len(times):
            return model, X, residuals
        start, reach = arc[0], _GROWTH * reach


def rms(residuals: Array) -> float:
    """The root mean square of the distance between the positions and the orbit."""
    return float(np.sqrt((residuals**2).sum(axis=1).mean()))


def _guess(sky: Sky, positions: Array, j: int) -> tuple[Array, Array]:
    """Position and velocity at epoch `j`, for a steady turn and climb from there to the next."""
    first, second = (positions[k] @ sky.rotation(sky.times[k]) for k in (j, j + 1))
    radii, interval = np.linalg.norm([first, second], axis=1), sky.times[j + 1] - sky.times[j]
    normal = np.cross(first, second)
    if interval * np.sqrt(GM_EARTH / radii.mean() ** 3) > 2.5 or not normal.any():
        raise InputError("no two positions are near enough, a third of a revolution, to start a fit from")
    angle = np.arctan2(np.linalg.norm(normal), first @ second)
    motion = angle * radii[1] * np.cross(unit(normal), unit(first)) + (radii[1] - radii[0]) * unit(first)
    return first, motion / interval


def _refine(model: Model, X: Array, times: Array, positions: Array) -> tuple[Array, Array]:
    """Iterate until a correction is a thousandth of what is left, or is small and has stopped shrinking.

    The second happens in eclipse seasons, when the shadow's edge costs the integrator some centimetres.
    """
    n_p = model.sizes["n_p"]
    X, scale = X.copy(), model.vector("sigma")[n_p:]
    prior, last = np.eye(len(scale))[6:], np.inf
    for _ in range(_ITERATIONS):
        residuals, A = _residuals(model, X, times, positions)
        A, left = A[:, n_p:] * scale, rms(residuals)
        sigma = max(left, _FINEST_SIGMA)
        data = np.concatenate([residuals.ravel() / sigma, -prior @ (X[n_p:] / scale)])
        step = np.linalg.lstsq(np.vstack([A / sigma, prior]), data, rcond=None)[0]
        moved = rms((A @ step).reshape(-1, 3))
        if moved < 1e-3 * sigma or last / 2 < moved < _INTEGRATOR_NOISE:
            if left > _WORST_RMS:
                raise FloatingPointError(f"the best orbit misses the positions by {left:.0f} km rms")
            return X, residuals
        X[n_p:] += step * scale
        last = moved
    raise FloatingPointError(f"it still moves after {_ITERATIONS} iterations")


def _residuals(model: Model, X: Array, times: Array, positions: Array) -> tuple[Array, Array]:
    """Observed less computed positions, and their derivative with respect to the state at the first time."""
    _require_orbit(model.state(X)["position"], model.state(X)["velocity"])
    states, S = flow(model, X, times)
    computed, H, _ = zip(*(measure(model, t, at) for t, at in zip(times, states, strict=True)), strict=True)
    return positions - np.array(computed), np.vstack(list(np.array(H) @ S))


def _require_orbit(r: Array, v: Array) -> None:
    """An iterate may graze the Earth, but the integrator would crawl through one that nears its centre."""
    h = np.cross(r, v)
    eccentricity = np.linalg.norm(np.cross(v, h) / GM_EARTH - unit(r))
    if not h @ h / GM_EARTH / (1 + eccentricity) > EARTH_RADIUS / 2:
        raise FloatingPointError("the orbit passes through the Earth")
