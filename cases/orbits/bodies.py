"""Constants, circular ephemerides and rotations.

The frame is the Earth's equator and equinox, and the units are kilometres, seconds and radians.
"""

from dataclasses import dataclass

import numpy as np

from ..support.arrays import Array
from .model import Values

HOUR = 3600.0
DAY = 86400.0
AU = 149_597_870.7
GM_SUN = 1.32712440018e11
GM_EARTH = 398_600.4415
GM_MOON = 4902.8
EARTH_RADIUS = 6378.1363
EARTH_SPIN = 7.292115146706979e-5
EARTH_J2 = 1.08263e-3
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
        """Position and velocity at time `t`, of 3 components each."""
        speed = np.sqrt(self.gm / self.radius)
        angle = self.phase + speed / self.radius * t
        plane = np.array([[1, 0, 0], [0, np.cos(self.inclination), np.sin(self.inclination)]])
        in_plane = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        outward, forward = rotated_about_z(in_plane @ plane, self.node)
        return self.radius * outward, speed * forward

    def position(self, t: float) -> Array:
        """The 3 components of the position at time `t`."""
        return self.at(t)[0]


def rotated_about_z(r: Values, angle: float | Values) -> Values:
    """`r` (…×3) turned about the z axis by `angle` (one number, or …×1)."""
    cos = np.cos(angle)
    sin = np.sin(angle)
    x = r[..., :1]
    y = r[..., 1:2]
    z = r[..., 2:]
    return np.concatenate([cos * x - sin * y, sin * x + cos * y, z], axis=-1)


def corotation(r: Values) -> Values:
    """The velocity of a point at `r` (…×3) that turns with the Earth."""
    return EARTH_SPIN * r[..., [1, 0, 2]] * [-1, 1, 0]
