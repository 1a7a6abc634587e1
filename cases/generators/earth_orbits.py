"""Satellites of the Earth, and a receiver that listens to them."""

import numpy as np

from ..case import Case
from ..orbits import forces
from ..orbits.bodies import (
    AU,
    EARTH_J2,
    EARTH_RADIUS,
    EARTH_SPIN,
    GM_EARTH,
    GM_SUN,
    HOUR,
    Circle,
    rotated_about_z,
)
from ..orbits.linearise import linearised, simulated
from ..orbits.model import XYZ, Block, Model, Rows, State, Values, norm, orbit
from ..orbits.tracking import range_and_rate, sine_of_elevation, site
from .recipe import single


def gravity(t: float, s: State) -> Values:
    """The Earth's pull, with J2, on a satellite in the state `s`. It does not depend on the time `t`."""
    return forces.oblate(GM_EARTH, EARTH_RADIUS, EARTH_J2, s["position"])


def short_arc_model() -> Model:
    """The model of ``low-orbit-short-arc``."""

    def force(t: float, s: State) -> Values:
        return gravity(t, s) + forces.drag(s["drag"] * (1 + s["density"]), s["position"], s["velocity"])

    def observe(t: float, s: State) -> Rows:
        distance, rate = range_and_rate(site(38, 27, t), s["position"], s["velocity"])
        return [(distance + s["range-bias"], 2e-3), (rate, 1e-6)]

    return Model(
        p=[Block("density", 0.2, tau=600)],
        x=orbit(*Circle(GM_EARTH, EARTH_RADIUS + 300, phase=0.56, inclination=0.9).at(0), 10, 1e-2),
        y=[Block("drag", 0.01, 0.022), Block("range-bias", 1e-2)],
        times=10.0 * np.arange(40),
        force=force,
        observe=observe,
    )


@single("conditioning")
def low_orbit_short_arc() -> Case:
    """One pass of range and Doppler from one station, on a satellite at 300 km with uncertain drag.

    The orbit can almost turn about the station unseen, which exposes digits lost along that direction.
    """
    return simulated(linearised(short_arc_model(), "general"), 121)


def geostationary_model() -> Model:
    """The model of ``geostationary-range-only``."""
    sun = Circle(GM_SUN, AU, phase=1.0)

    def force(t: float, s: State) -> Values:
        r = s["position"]
        r_sun = sun.position(t)
        solar = forces.third_body(GM_SUN, r_sun, r) + forces.radiation(s["radiation"], r - r_sun)
        return gravity(t, s) + solar + s["acceleration"]

    def observe(t: float, s: State) -> Rows:
        return [(norm(s["position"] - site(48, 11, t)) + s["range-bias"], 1e-3)]

    return Model(
        p=[Block("acceleration", 1e-12, components=XYZ, tau=6 * HOUR)],
        x=orbit(*Circle(GM_EARTH, 42_165, phase=0.33, inclination=5e-4).at(0), 100, 1e-2),
        y=[Block("radiation", 2e-11, 1e-10), Block("range-bias", 2e-2)],
        times=HOUR * np.arange(48),
        force=force,
        observe=observe,
    )


@single("conditioning")
def geostationary_range_only() -> Case:
    """Two days of ranging from one station to a geostationary satellite, whose geometry hardly changes.

    Nearly the same row comes again and again, which exposes a covariance that drifts from positive definite.
    """
    return simulated(linearised(geostationary_model(), "general"), 122)


def navigation_satellites() -> list[Circle]:
    """Six planes of five."""
    slots = [
        (plane * np.pi / 3, slot * 2 * np.pi / 5 + plane * 0.4) for plane in range(6) for slot in range(5)
    ]
    return [Circle(GM_EARTH, 26_560, phase, np.radians(55), node) for node, phase in slots]


def gnss_model() -> Model:
    """The model of ``gnss-positioning``."""
    receiver = site(45, 10, 0)
    circles = navigation_satellites()
    highest = sorted(circles, key=lambda circle: -sine_of_elevation(receiver, circle.position(0)))[:7]

    def observe(t: float, s: State) -> Rows:
        rows: Rows = []
        for k, circle in enumerate(highest):
            satellite = rotated_about_z(circle.position(t), -EARTH_SPIN * t)
            slant = 1 / sine_of_elevation(receiver, satellite)
            path = norm(satellite - s["position"]) + s["clock"] + slant * s["troposphere"]
            rows += [(path, 5e-4 * slant), (path + s["phase-bias"][..., k : k + 1], 2e-6 * slant)]
        return rows

    return Model(
        p=[Block("troposphere", 1e-4, tau=2 * HOUR), Block("clock", 300, tau=0)],
        x=[Block("position", 1, receiver, XYZ)],
        y=[Block("phase-bias", 1, components="1234567")],
        times=30.0 * np.arange(40),
        observe=observe,
    )


@single("conditioning")
def gnss_positioning() -> Case:
    """Code and 2 mm phase from seven satellites at a fixed site, with a white 1 ms clock and phase biases.

    The clock's variance returns at each epoch and must cancel, which exposes a covariance-form update.
    """
    return simulated(linearised(gnss_model(), "epoch-state"), 123)
