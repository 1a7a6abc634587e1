"""Constants, circular ephemerides and rotations. The frame is the Earth's equator and equinox."""

from dataclasses import dataclass

import numpy as np

from ..shapes import Array
from .model import Values

HOUR, DAY = 3600.0, 86400.0
AU = 149_597_870.7
GM_SUN, GM_EARTH, GM_MOON = 1.32712440018e11, 398_600.4415, 4902.8
EARTH_RADIUS, EARTH_SPIN, EARTH_J2 = 6378.1363, 7.292115146706979e-5, 1.08263e-3
OBLIQUITY = np.radians(23.44)


@dataclass(frozen=True)
class Circle:
    """A circular orbit. `phase` is the angle from the ascending node at time 0."""

    gm: float
    radius: float
    phase: float
    inclination: float = OBLIQUITY
    node: float = 0.0

    def at(self, t: float) -> tuple[Array, Array]:
        """Position and velocity."""
        speed = np.sqrt(self.gm / self.radius)
        angle = self.phase + speed / self.radius * t
        plane = np.array([[1, 0, 0], [0, np.cos(self.inclination), np.sin(self.inclination)]])
        c, s = np.cos(angle), np.sin(angle)
        r, v = spun(np.array([[c, s], [-s, c]]) @ plane, self.node)
        return self.radius * r, speed * v


def spun(r: Values, angle: float | Values) -> Values:
    """`r` turned about the z axis."""
    c, s = np.cos(angle), np.sin(angle)
    x, y, z = r[..., :1], r[..., 1:2], r[..., 2:]
    return np.concatenate([c * x - s * y, s * x + c * y, z], axis=-1)


def corotation(r: Values) -> Values:
    """The velocity of a point at `r` that turns with the Earth."""
    return EARTH_SPIN * r[..., [1, 0, 2]] * [-1, 1, 0]
