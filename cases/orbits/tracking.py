"""Instantaneous measurements from stations on the turning Earth. Light time and refraction are left out."""

import numpy as np

from .bodies import EARTH_RADIUS, EARTH_SPIN, corotation, rotated_about_z
from .model import Block, State, Values, dot, norm, unit

# Distance from the spin axis, longitude, and height above the equator.
_NETWORK = {
    "goldstone": (5204.0, np.radians(243.11), 3677.1),
    "canberra": (5205.3, np.radians(148.98), -3674.7),
    "madrid": (4862.5, np.radians(355.75), 4115.1),
}
STATIONS = Block(
    "station",
    sigma=np.tile([1e-3, 4e-7, 5e-3], 3),
    value=np.ravel(list(_NETWORK.values())),
    components=[f"{name}-{part}" for name in _NETWORK for part in ("radius", "longitude", "height")],
)


def site(latitude: float, longitude: float, t: float) -> Values:
    """The position (3) at time `t` of a place on a spherical Earth, from its coordinates in degrees."""
    meridian = EARTH_RADIUS * np.array([np.cos(np.radians(latitude)), 0, np.sin(np.radians(latitude))])
    return rotated_about_z(meridian, np.radians(longitude) + EARTH_SPIN * t)


def sine_of_elevation(station: Values, r: Values) -> float:
    """How high `r` stands in the sky of `station`. Both are geocentric, …×3; the first evaluation counts."""
    up = unit(np.real(station))
    line = unit(np.real(r - station))
    return float(dot(up, line).flat[0])


def range_and_rate(station: Values, r: Values, v: Values) -> tuple[Values, Values]:
    """Range and range rate (…×1 each) from `station` to a spacecraft at `r`, `v` (geocentric, …×3)."""
    line = r - station
    return norm(line), dot(unit(line), v - corotation(station))


def deep_space(t: float, state: State, r: Values, v: Values) -> tuple[Values, Values]:
    """Range and range rate (…×1 each) from the one of `STATIONS` that sees the spacecraft highest.

    Args:
        t: The time.
        state: Has the block of `STATIONS`.
        r, v: …×3 each. The spacecraft's geocentric position and velocity.
    """
    places = [
        rotated_about_z(place * [1, 0, 1], place[..., 1:2] + EARTH_SPIN * t)
        for place in np.split(state["station"], len(_NETWORK), axis=-1)
    ]
    best = max(places, key=lambda place: sine_of_elevation(place, r))
    return range_and_rate(best, r, v)
