"""Earth orbits in which one thing is pushed far: the prior, the weights, the time constants, the length."""

from dataclasses import replace

import numpy as np

from ..case import Case
from ..orbits import forces
from ..orbits.bodies import GM_EARTH, HOUR, Circle
from ..orbits.linearise import linearised, simulated
from ..orbits.model import Block, Model, Rows, State, Values, norm, orbit, unit
from ..orbits.tracking import sine_of_elevation, site
from .earth_orbits import gravity
from .recipe import single

_LASER_TARGET = Circle(GM_EARTH, 12_270, phase=0.2, inclination=1.92)
_SITES = [
    (latitude, longitude + latitude) for latitude in (-55, -20, 20, 55) for longitude in range(0, 360, 60)
]


def _ranges(t: float, s: State, count: int) -> list[Values]:
    """From the stations of a worldwide network that see the satellite highest."""
    r = s["position"]
    stations = [site(latitude, longitude, t) for latitude, longitude in _SITES]
    stations.sort(key=lambda station: -sine_of_elevation(station, r))
    return [norm(r - station) for station in stations[:count]]


def laser_model() -> Model:
    """The model of ``loose-prior-precise-data``."""
    return Model(
        p=[Block("along-track", 1e-12, tau=HOUR)],
        x=orbit(*_LASER_TARGET.at(0), 1000, 1),
        times=300.0 * np.arange(30),
        force=lambda t, s: gravity(t, s) + s["along-track"] * unit(s["velocity"]),
        observe=lambda t, s: [(distance, 1e-6) for distance in _ranges(t, s, 2)],
    )


@single("conditioning")
def loose_prior_precise_data() -> Case:
    """Millimetre laser ranges to a geodetic satellite whose prior is 1000 km and 1 km/s.

    Variances fall by 18 decades in three epochs, which exposes an update that subtracts covariances.
    """
    return simulated(linearised(laser_model(), "epoch-state"), 131)


def weights_model() -> Model:
    """The model of ``wide-weights``."""

    def observe(t: float, s: State) -> Rows:
        sigmas = np.roll([1e3, 1e-1, 1e-5, 1e-9], round(t / 300))
        return list(zip(_ranges(t, s, 4), sigmas, strict=True))

    return replace(laser_model(), x=orbit(*_LASER_TARGET.at(0), 1, 1e-3), observe=observe)


@single("conditioning")
def wide_weights() -> Case:
    """Four ranges an epoch with σ from 1000 km to a micrometre, 12 decades, in an order that rotates.

    Exposes light rows swamped by heavy ones when information is summed or orthogonality is lost.
    """
    return simulated(linearised(weights_model(), "general"), 132)


def time_constants_model() -> Model:
    """The model of ``wide-time-constants``."""

    def force(t: float, s: State) -> Values:
        local = s["lasting"] + s["fleeting"]
        return gravity(t, s) + forces.along_axes(local, s["position"], s["velocity"])

    axes = ("radial", "along-track", "cross-track")
    slow = Block("lasting", 1e-9, components=axes, tau=[1e16, 1e10, 1e5])
    fast = Block("fleeting", 1e-9, components=axes, tau=[1e3, 5, 0])
    return replace(
        laser_model(),
        p=[slow, fast],
        x=orbit(*_LASER_TARGET.at(0), 1, 1e-3),
        force=force,
        observe=lambda t, s: [(distance, 1e-5) for distance in _ranges(t, s, 3)],
    )


@single("conditioning")
def wide_time_constants() -> Case:
    """Six accelerations on a laser-ranged satellite, with time constants from 0 to 1e16 s.

    M runs from 0 through 1e-26 to within 3e-14 of 1, which exposes a division by M or by 1 − M².
    """
    return simulated(linearised(time_constants_model(), "epoch-state"), 133)


def long_arc_model() -> Model:
    """The model of ``long-arc``."""
    return replace(
        laser_model(),
        x=orbit(*_LASER_TARGET.at(0), 1, 1e-3),
        times=300.0 * np.arange(2000),
        observe=lambda t, s: [(distance, 1e-5) for distance in _ranges(t, s, 1)],
    )


@single("conditioning")
def long_arc() -> Case:
    """A week of centimetre laser ranges, 2000 epochs and 44 revolutions, with an along-track acceleration.

    Exposes rounding that accumulates from epoch to epoch, such as a covariance that drifts from symmetric.
    """
    return simulated(linearised(long_arc_model(), "epoch-state"), 134)
