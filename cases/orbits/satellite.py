"""The model of an Earth satellite whose Earth-fixed position is measured."""

import numpy as np

from ..support.arrays import Array
from . import forces, harmonics
from .bodies import EARTH_RADIUS, GM_EARTH, GM_MOON, GM_SUN
from .model import XYZ, Block, Model, Rows, State, Values, dot, norm, orbit, unit
from .sky import Sky

# EGM96 to degree and order 4, in the order of `harmonics.terms`.
_FIELD = 1e-6 * np.array([
    *(-484.165372, 0, 0, 2.439144, -1.400167),
    *(0.957254, 2.029989, 0.248513, 0.904628, -0.619026, 0.721073, 1.414356),
    *(0.539874, -0.536322, -0.473440, 0.350694, 0.662672, 0.990772, -0.200928, -0.188561, 0.308853),
])  # fmt: skip
_PENUMBRA = 100.0
_POSITION_SIGMA = 5e-5


def satellite_model(sky: Sky, r: Array, v: Array) -> Model:
    """Gravity to degree 4, Sun and Moon. The y are radiation pressure, drag and the Earth's orientation.

    Args:
        sky: The times, with the Earth's orientation and the Sun and Moon over their span.
        r, v: 3 each. The nominal inertial position and velocity.
    """

    def force(t: float, s: State) -> Values:
        r = s["position"]
        v = s["velocity"]
        sun, moon = sky.sun_and_moon(t)
        to_fixed = sky.rotation(t)
        uneven = harmonics.field(GM_EARTH, EARTH_RADIUS, _FIELD, r @ to_fixed.T) @ to_fixed
        tides = forces.third_body(GM_SUN, sun, r) + forces.third_body(GM_MOON, moon, r)
        light = _sunlit(r, sun) * s["radiation"] * unit(r - sun)
        empirical = forces.along_axes(s["empirical"], r, v) + s["along-track"] * unit(v)
        return forces.point_mass(GM_EARTH, r) + uneven + tides + light + empirical

    def observe(t: float, s: State) -> Rows:
        fixed = s["position"] @ sky.rotation(t).T
        # A small rotation: the pole's x turns about the y axis and its y about the x axis.
        turn = np.concatenate([s["pole"][..., ::-1], -t * s["spin-rate"]], axis=-1)
        return [(fixed + np.cross(turn, fixed), _POSITION_SIGMA)]

    accelerations = [Block("radiation", 2e-10), Block("along-track", 1e-9)]
    return Model(
        p=[Block("empirical", 1e-10, components=("radial", "along-track", "cross-track"))],
        x=orbit(r, v, 1, 1e-3),
        y=[*accelerations, Block("pole", 2e-6, components=XYZ[:2]), Block("spin-rate", 2e-12)],
        times=sky.times,
        force=force,
        observe=observe,
    )


def _sunlit(r: Values, sun: Array) -> Values:
    """From 0 in the Earth's cylindrical shadow to 1 outside it, smoothly, as the integrator needs."""
    behind = dot(r, unit(sun))
    off_axis = np.where(np.real(behind) < 0, norm(r - behind * unit(sun)), norm(r))
    return (1 + np.tanh((off_axis - EARTH_RADIUS) / _PENUMBRA)) / 2
