"""Spacecraft near another planet or the Moon, with states relative to that body."""

from dataclasses import replace

import numpy as np

from ..case import Case
from ..orbits import forces, harmonics
from ..orbits.bodies import AU, DAY, GM_EARTH, GM_MOON, GM_SUN, HOUR, Circle, rotated_about_z
from ..orbits.linearise import linearised, simulated
from ..orbits.model import XYZ, Block, Model, Rows, State, Values, orbit
from ..orbits.tracking import STATIONS, deep_space, range_and_rate, site
from .recipe import single


def flyby_model() -> Model:
    """The model of ``mercury-flyby``."""
    earth = Circle(GM_SUN, AU, phase=3.3)
    mercury = Circle(GM_SUN, 0.46 * AU, phase=4.4, inclination=0.5)

    def offset(t: float, s: State) -> Values:
        return s["ephemeris"] + t * s["ephemeris-rate"]

    def force(t: float, s: State) -> Values:
        r = s["position"]
        sun = -mercury.position(t) - offset(t, s)
        solar = forces.third_body(GM_SUN, sun, r) + forces.radiation(s["radiation"], r - sun)
        return forces.oblate(s["gm"], 2440, s["j2"], r) + solar

    def observe(t: float, s: State) -> Rows:
        r, v = np.subtract(mercury.at(t), earth.at(t))
        r = r + offset(t, s) + s["position"]
        v = v + s["ephemeris-rate"] + s["velocity"]
        distance, rate = range_and_rate(site(35, -25, t), r, v)
        # The planet hides the spacecraft for a quarter of an hour after closest approach.
        return [] if 7300 < t < 8200 else [(distance, 1e-2), (rate, 1e-6)]

    ephemeris = [Block("ephemeris", 50, components=XYZ), Block("ephemeris-rate", 5e-5, components=XYZ)]
    return Model(
        x=orbit([-76_300, 3050, 1200], [10.5, 0, 0], 100, 1e-3),
        y=[Block("gm", 100, 22_032), Block("j2", 1e-4, 6e-5), *ephemeris, Block("radiation", 1e-11, 1e-10)],
        times=240.0 * np.arange(60),
        force=force,
        observe=observe,
    )


@single("conditioning")
def mercury_flyby() -> Case:
    """A flyby after Mariner 10, 700 km above Mercury, solving for its GM, J2 and ephemeris.

    Information arrives in a burst at closest approach, which exposes a smoother that subtracts covariances.
    """
    return simulated(linearised(flyby_model(), "general"), 111)


def approach_model() -> Model:
    """The model of ``mars-approach``."""
    earth = Circle(GM_SUN, AU, phase=4.6)
    mars = Circle(GM_SUN, 1.66 * AU, phase=2.9, inclination=0.43)

    def force(t: float, s: State) -> Values:
        r = s["position"]
        sun = -mars.position(t) - s["ephemeris"]
        return forces.point_mass(s["gm"], r) + forces.third_body(GM_SUN, sun, r) + s["acceleration"]

    def observe(t: float, s: State) -> Rows:
        r, v = np.subtract(mars.at(t), earth.at(t))
        distance, rate = deep_space(t, s, r + s["ephemeris"] + s["position"], v + s["velocity"])
        return [(rate, 1e-6)] if t % (12 * HOUR) else [(rate, 1e-6), (distance, 1.5e-2)]

    return Model(
        p=[Block("acceleration", 1e-12, components=XYZ, tau=2 * DAY)],
        x=orbit([-1.12e6, -8.3e5, 9000], [2.08, 1.56, 0], 1000, 1e-2),
        y=[Block("gm", 1, 42_828.4), Block("ephemeris", 50, components=XYZ), STATIONS],
        times=3 * HOUR * np.arange(48),
        force=force,
        observe=observe,
    )


@single("conditioning")
def mars_approach() -> Case:
    """The last six days before Mars, after Viking, with gas leaks and station errors larger than assumed.

    Exposes consider and actual covariances that lose digits where the filter's own do not.
    """
    case = linearised(approach_model(), "epoch-state")
    is_station = np.char.startswith(case.parameters, "station")
    actual = {"actual_R0": case.R0 / np.where(is_station, 2, 1), "actual_sigma": 0.7 * case.sigma}
    return simulated(case.replace(**actual, actual_Rw=case.arrays()["Rw"] / 3), 112)


def gravity_model() -> Model:
    """The model of ``gravity-field``."""
    moon = Circle(GM_EARTH, 384_400, phase=0.3)
    terms = harmonics.terms(11)
    kaula = np.array([2.5e-4 / n**2 for _, n, _ in terms])
    coefficients = Block("field", kaula, components=[f"{kind}{n}-{m}" for kind, n, m in terms])

    def force(t: float, s: State) -> Values:
        r = s["position"]
        angle = 2.6617e-6 * t  # The Moon's rotation.
        body_fixed = harmonics.field(s["gm"], 1738, s["field"], rotated_about_z(r, -angle))
        uneven = rotated_about_z(body_fixed, angle)
        earth = forces.third_body(GM_EARTH, -moon.position(t), r)
        return forces.point_mass(s["gm"], r) + uneven + earth + s["acceleration"]

    def observe(t: float, s: State) -> Rows:
        r, v = moon.at(t)
        stations = {"station": np.asarray(STATIONS.value)}
        _, rate = deep_space(t, stations, r + s["position"], v + s["velocity"])
        return [(rate, 1e-6)]

    # The orbit's plane faces the Earth, so the Moon never hides the spacecraft.
    r, v = Circle(GM_MOON, 1950, phase=0, inclination=1.45, node=1.95).at(0)
    constants = [Block("gm", 0.1, GM_MOON), Block("acceleration", 1e-10, components=XYZ)]
    return Model(
        x=[*orbit(r, 1.02 * v, 10, 1e-2), *constants],
        y=[replace(coefficients, value=kaula * np.random.default_rng(113).standard_normal(len(terms)))],
        times=30.0 * np.arange(3000),
        force=force,
        observe=observe,
    )


@single("conditioning")
def gravity_field() -> Case:
    """A day of Doppler from a lunar orbiter, 3000 points, fitting 10 states and 140 harmonics to degree 11.

    The coefficients are nearly dependent on so short an arc, which exposes loss of orthogonality at size.
    """
    return simulated(linearised(gravity_model(), "constant"), 114)
