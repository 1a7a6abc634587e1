"""Accelerations of a spacecraft at `r`, with velocity `v`, relative to the central body.

Vectors are …×3 and scalars are numbers or …×1, in kilometres and seconds. `gm` is a gravitational parameter.
"""

import numpy as np

from .bodies import AU, EARTH_RADIUS, corotation
from .model import Values, norm, unit


def point_mass(gm: float | Values, r: Values) -> Values:
    """The pull of a point mass at the origin."""
    return -gm * r / norm(r) ** 3


def third_body(gm: float, body: Values, r: Values) -> Values:
    """The pull of a mass at `body` on the spacecraft, less that on the central body."""
    return point_mass(gm, r - body) + point_mass(gm, body)


def oblate(gm: float | Values, radius: float, j2: float | Values, r: Values) -> Values:
    """The pull of a body of equatorial `radius` whose oblateness about the z axis is `j2`."""
    distance = norm(r)
    sine_of_latitude = r[..., 2:] / distance
    bulge = 1.5 * j2 * (radius / distance) ** 2 * (np.array([1, 1, 3]) - 5 * sine_of_latitude**2)
    return point_mass(gm, r) * (1 + bulge)


def radiation(at_one_au: Values, from_sun: Values) -> Values:
    """Radiation pressure at the position `from_sun`, given the acceleration's size `at_one_au`."""
    return at_one_au * AU**2 * from_sun / norm(from_sun) ** 3


def drag(area_per_mass: Values, r: Values, v: Values) -> Values:
    """Drag in an exponential atmosphere fitted at 300 km. `area_per_mass`, in m²/kg, includes C_D."""
    density = 2.4e-11 * np.exp((EARTH_RADIUS + 300 - norm(r)) / 53.6)
    wind = v - corotation(r)
    return -500 * area_per_mass * density * norm(wind) * wind


def along_axes(components: Values, first: Values, second: Values) -> Values:
    """A vector from its components along `first`, across it towards `second`, and normal to both."""
    along = unit(first)
    normal = unit(np.cross(first, second))
    across = np.cross(normal, along)
    return components[..., :1] * along + components[..., 1:2] * across + components[..., 2:] * normal
