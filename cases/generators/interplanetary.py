"""Spacecraft and an asteroid in orbit about the Sun, tracked from the Earth."""

import numpy as np

from ..case import Case
from ..orbits import forces
from ..orbits.bodies import AU, DAY, GM_SUN, HOUR, Circle
from ..orbits.linearise import linearised, simulated
from ..orbits.model import XYZ, Block, Model, Rows, State, Values, dot, orbit, unit
from ..orbits.tracking import STATIONS, deep_space, site
from .recipe import single

EARTH = Circle(GM_SUN, AU, phase=0.6)


def cruise_model() -> Model:
    """The model of ``deep-space-cruise``."""

    def force(t: float, s: State) -> Values:
        return forces.point_mass(GM_SUN, s["position"]) + s["acceleration"]

    def observe(t: float, s: State) -> Rows:
        r, v = EARTH.at(t)
        distance, rate = deep_space(t, s, s["position"] - r, s["velocity"] - v)
        return [(distance, 3e-3), (rate, 1e-6)]

    r, v = Circle(GM_SUN, 1.3 * AU, phase=0.45, inclination=0.45).at(0)
    return Model(
        p=[Block("acceleration", 1e-11, components=XYZ, tau=12 * HOUR)],
        x=orbit(r, 0.97 * v + 4 * unit(r), 1000, 0.1),
        y=[STATIONS],
        times=2 * HOUR * np.arange(600),
        force=force,
        observe=observe,
    )


@single("conditioning")
def deep_space_cruise() -> Case:
    """Fifty days of range and Doppler on the way to Mars, with coloured accelerations and station errors.

    Metre ranging against a 1000 km prior exposes the digits that normal equations and Kalman filters lose.
    """
    return simulated(linearised(cruise_model(), "epoch-state"), 101)


def zero_declination_model() -> Model:
    """The model of ``zero-declination-doppler``."""

    def observe(t: float, s: State) -> Rows:
        r, v = EARTH.at(t)
        _, rate = deep_space(t, s, s["position"] - r, s["velocity"] - v)
        return [(rate, 1e-6)]

    r, v = EARTH.at(0)
    return Model(
        x=orbit(r + np.array([9e7, 8e7, -1e4]), v + np.array([9, -3, 0]), 1e4, 0.01),
        y=[STATIONS],
        times=HOUR * np.arange(60),
        force=lambda t, s: forces.point_mass(GM_SUN, s["position"]),
        observe=observe,
    )


@single("conditioning")
def zero_declination_doppler() -> Case:
    """Doppler alone on a spacecraft near the celestial equator, where the daily signature loses declination.

    Exposes a filter that drops or inflates a direction that the data barely see.
    """
    return simulated(linearised(zero_declination_model(), "epoch-state"), 102)


def asteroid_model() -> Model:
    """The model of ``asteroid-angles-only``."""
    r, v = Circle(GM_SUN, 2.4 * AU, phase=0.65, inclination=0.5).at(0)
    centre = unit(r - EARTH.position(0))
    east = unit(np.cross([0, 0, 1], centre))
    north = np.cross(centre, east)

    def observe(t: float, s: State) -> Rows:
        line = s["position"] - EARTH.position(t) - site(32, 20, t)
        return [(dot(line, axis) / dot(line, centre), 1e-6) for axis in (east, north)]

    return Model(
        x=orbit(r, 1.05 * v, 0.3 * AU, 10),
        times=(DAY * np.arange(3)[:, None] + 900 * np.arange(10)).ravel(),
        force=lambda t, s: forces.point_mass(GM_SUN, s["position"]),
        observe=observe,
    )


@single("conditioning")
def asteroid_angles_only() -> Case:
    """Three nights of 0.2″ astrometry of a main-belt asteroid, which leave its distance poorly known.

    Exposes a covariance update that cannot hold a long, thin error ellipsoid.
    """
    return simulated(linearised(asteroid_model(), "general"), 103)
